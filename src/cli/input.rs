//! The options that name inputs, and simple ways to read them for commands that run no batch.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::ValueEnum;

use super::files::{STDIN, as_file};
use super::from::{Reading, SyntaxName};
use super::notes::Told;
use super::options::parse_index_base;
use super::report::{self, Place};
use super::{Exit, Failure, interrupt};
use crate::batch::bytes::{Bytes, Next};
use crate::batch::input::{Input, Origin};
use crate::batch::item::{Item, Rules};
use crate::batch::items::Items;
use crate::batch::json::Record;
use crate::batch::tasks::Inputs;
use crate::limits::Meter;
use crate::syntax::layout::{self, Layout};
use crate::syntax::{PRELUDE, Reader};
use crate::term::{Store, TermId};
use crate::{Error, IndexBase, Limits};

/// Files and `-e`, in any language.
#[derive(Clone, Debug, clap::Args)]
pub(super) struct SourceArgs {
    /// Files to read; none, or `-`, is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Text to read, after any files; may be repeated
    #[arg(short, long, value_name = "TERM", allow_hyphen_values = true)]
    expr: Vec<String>,
}

impl SourceArgs {
    /// The files that will be read, with `-` for standard input.
    pub(super) fn paths(&self) -> Vec<&Path> {
        if self.files.is_empty() && self.expr.is_empty() {
            return vec![Path::new(STDIN)];
        }
        self.files.iter().map(PathBuf::as_path).collect()
    }

    /// How many inputs were named.
    pub(super) fn count(&self) -> usize {
        self.files.len() + self.expr.len()
    }

    /// Each file, then each `-e`. The latter share their definitions.
    pub(super) fn inputs(&self) -> Result<Vec<Input>, Failure> {
        let paths = self.paths();
        read_once(&paths)?;
        let texts = self.expr.iter().zip(1..).map(|(text, number)| {
            if layout::items(text, None).is_empty() {
                return Err(Failure::new(
                    "`-e` was given no term; quote one, as in -e '\\x. x'",
                ));
            }
            let name = match self.expr.len() {
                1 => "<-e>".into(),
                _ => format!("<-e {number}>"),
            };
            Ok(Input {
                continues: number > 1,
                ..Input::of_text(name, text)
            })
        });
        paths.into_iter().map(open).chain(texts).collect()
    }
}

/// Inputs that divide into items, in any language.
#[derive(Clone, Debug, clap::Args)]
pub(super) struct ItemArgs {
    #[command(flatten)]
    pub(super) sources: SourceArgs,
    /// How a file divides into items
    #[arg(long, value_enum, default_value_t)]
    layout: LayoutName,
    /// A file of definitions that are in scope everywhere; may be repeated
    #[arg(long, value_name = "FILE")]
    defs: Vec<PathBuf>,
}

impl ItemArgs {
    /// Every file that will be read, with `-` for standard input.
    pub(super) fn paths(&self) -> Vec<&Path> {
        let defs = self.defs.iter().map(PathBuf::as_path);
        defs.chain(self.sources.paths()).collect()
    }

    /// The inputs, in a language other than λ-terms.
    pub(super) fn inputs(&self) -> Result<Inputs, Failure> {
        let Inputs { definitions, items } = self.open()?;
        Ok(Inputs {
            definitions: definitions.into_iter().map(Input::foreign).collect(),
            items: items.into_iter().map(Input::foreign).collect(),
        })
    }

    fn open(&self) -> Result<Inputs, Failure> {
        read_once(&self.paths())?;
        let mut items = self.sources.inputs()?;
        for input in &mut items {
            input.layout = match self.layout {
                LayoutName::Auto => Layout::Auto,
                LayoutName::Lines => Layout::Lines,
                LayoutName::Single => Layout::Single,
            };
        }
        let definitions = self.defs.iter().map(|path| open(path));
        Ok(Inputs {
            definitions: definitions.collect::<Result<_, _>>()?,
            items,
        })
    }
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum LayoutName {
    /// An unindented line starts an item, unless the last one is plainly unfinished
    #[default]
    Auto,
    /// One item a line
    Lines,
    /// One item a file
    Single,
}

/// Inputs of λ-terms.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Input")]
pub(super) struct TermArgs {
    #[command(flatten)]
    pub(super) items: ItemArgs,
    /// Define booleans, pairs, numerals and lists
    #[arg(long)]
    prelude: bool,
    /// The notation of the input [default: by the extension, else lam]
    #[arg(long, value_enum, value_name = "SYNTAX")]
    from: Option<SyntaxName>,
    /// The de Bruijn index of the innermost binder, in input and output
    #[arg(long, value_name = "0|1", default_value = "1", value_parser = parse_index_base)]
    pub(super) index_base: IndexBase,
    /// Refuse what would draw a note about a likely misreading
    #[arg(long)]
    strict: bool,
}

impl TermArgs {
    /// Every file that will be read, with `-` for standard input.
    pub(super) fn paths(&self) -> Vec<&Path> {
        self.items.paths()
    }

    pub(super) fn inputs(&self) -> Result<Inputs, Failure> {
        let mut inputs = self.items.open()?;
        let reading = Reading {
            from: self.from,
            index_base: self.index_base,
            is_strict: self.strict,
        };
        inputs.items.iter_mut().for_each(|it| reading.apply(it));
        let definitions = inputs.definitions.iter_mut();
        definitions.for_each(|it| reading.by_extension().apply(it));
        if self.prelude {
            let prelude = Input::of_text("<prelude>", PRELUDE);
            inputs.definitions.insert(0, prelude);
        }
        Ok(inputs)
    }

    /// Calls `visit` on each term in turn, with its labels, or on the error that stands in its place.
    /// Faulty definitions are reported here. Whatever `visit` adds to the store is forgotten after it.
    pub(super) fn for_each_term(
        &self,
        store: &mut Store,
        limits: &Limits,
        mut visit: impl FnMut(&mut Store, Result<TermId, Error>, Place) -> Result<Exit, Failure>,
    ) -> Result<Exit, Failure> {
        let Inputs { definitions, items } = self.inputs()?;
        let (mut reader, mut exit) = (Reader::keeping_labels(store.budget()), Exit::Success);
        let (global, mut in_scope, mut told) = (definitions.len(), 0, Told::default());
        for (number, input) in definitions.into_iter().chain(items).enumerate() {
            if number <= global {
                in_scope = reader.definitions();
            } else if !input.continues {
                reader.forget(in_scope);
            }
            for_each_item(input, limits, |origin, item| {
                let (text, flaw) = term_text(origin, item);
                let place = Place {
                    name: &origin.name,
                    line: item.notes.line,
                    text: &text,
                };
                let meter = &mut Meter::new(limits);
                let hinted = told.tell(
                    item.notes.doubt(&text, origin.syntax).as_slice(),
                    place,
                    origin.is_strict,
                );
                let flaw = flaw.or(hinted.err());
                let mut tell =
                    |reader: &Reader| told.tell(reader.doubts(), place, origin.is_strict);
                exit = exit.max(if number < global || item.notes.is_definition {
                    let defined = reader.define(store, &text, origin.syntax, meter);
                    let error = flaw.or(defined.and_then(|()| tell(&reader)).err());
                    error.map_or(Exit::Success, |it| report::complain(&it, place, limits))
                } else {
                    let mark = store.mark();
                    let read = || reader.term(store, &text, origin.syntax, meter);
                    let term = flaw.map_or_else(read, Err);
                    let term = term.and_then(|term| tell(&reader).map(|()| term));
                    let exit = visit(store, term, place)?;
                    store.rollback(mark);
                    exit
                });
                Ok(())
            })?;
        }
        Ok(exit)
    }
}

/// The text that `item` holds, in JSON or not, and why it cannot be read whatever that says.
pub(super) fn term_text<'a>(origin: &Origin, item: &'a Item) -> (Cow<'a, str>, Option<Error>) {
    let record = origin.json.then(|| Record::parse(&item.text)?.term());
    let (text, flaw) = match record.transpose() {
        Ok(term) => (term.unwrap_or(item.text.as_str().into()), None),
        Err(fault) => (item.text.as_str().into(), Some(fault.into())),
    };
    (text, item.notes.flaw.map(Error::from).or(flaw))
}

/// Calls `visit` on each item of `input`, until Ctrl-C.
pub(super) fn for_each_item(
    input: Input,
    limits: &Limits,
    mut visit: impl FnMut(&Origin, &mut Item) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let rules = Rules {
        is_definition: layout::is_definition,
        memory: super::system::memory_for_input(limits.memory),
    };
    let mut items = Items::open(input, rules)?;
    while !interrupt::is_raised() {
        match items.advance(Duration::from_millis(20))? {
            Next::Ready(()) => {
                let origin = items.origin().clone();
                visit(&origin, items.item())?;
            }
            Next::Pending => {}
            Next::End => break,
        }
    }
    Ok(())
}

/// All of `input` as one text with LF line ends, in which lines keep their numbers. Lines that are
/// only a comment are left empty.
pub(super) fn read_whole(input: Input, limits: &Limits) -> Result<String, Failure> {
    let (mut whole, layout) = (String::new(), Layout::Single);
    let input = Input {
        layout,
        table: None,
        ..input.foreign()
    };
    for_each_item(input, limits, |origin, item| {
        if let Some(flaw) = item.notes.flaw {
            let message = report::message(&flaw.into(), limits);
            return Err(Failure::new(format!("{}: {message}", origin.name)));
        }
        whole.extend((1..item.notes.line).map(|_| '\n'));
        whole += &item.text;
        Ok(())
    })?;
    match interrupt::is_raised() {
        true => Err(Failure::new("interrupted before the input ended")),
        false => Ok(whole),
    }
}

fn read_once(paths: &[&Path]) -> Result<(), Failure> {
    match paths.iter().filter(|&&path| path == STDIN).count() {
        0 | 1 => Ok(()),
        _ => Err(Failure::new(
            "standard input can only be read once; put one of the inputs in a file",
        )),
    }
}

/// The input at `path`, or standard input for `-`. A file that cannot be read is refused now.
pub(super) fn open(path: &Path) -> Result<Input, Failure> {
    if path == STDIN {
        if io::stdin().is_terminal() {
            report::say("note: reading standard input; end it with Ctrl-D, or see `--help`\n");
        }
        let stream = |_| Bytes::Stream(Box::new(io::stdin()));
        let bytes = as_file(&io::stdin()).map_or_else(stream, Bytes::of_file);
        return Ok(Input::new("<stdin>", bytes));
    }
    let name = path.display().to_string();
    let problem = match path.metadata() {
        Ok(it) if it.is_dir() => format!("it is a directory; name its files, as in {name}/*"),
        Ok(it) => match it.is_file().then(|| File::open(path)) {
            Some(Err(error)) => error.to_string(),
            _ => return Ok(Input::of_path(path)),
        },
        Err(_) if name.contains(['\\', 'λ', '(', ' ']) => {
            "there is no such file; to give a term, put `-e` before it".into()
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            "there is no such file; check its name".into()
        }
        Err(error) => error.to_string(),
    };
    Err(Failure::new(format!("cannot read {name}: {problem}")))
}
