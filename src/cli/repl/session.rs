//! The definitions of a REPL, and what each item and command does.

use std::collections::BTreeSet;
use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use super::settings::Settings;
use crate::arena::Budget;
use crate::batch::input::Input;
use crate::calculus::stepwise::{Detail, Semantics};
use crate::cli::output::Output;
use crate::cli::report::{self, Place};
use crate::cli::trace::Tracer;
use crate::cli::{Exit, Failure, input, interrupt};
use crate::limits::Meter;
use crate::reducer::Reducer;
use crate::syntax::lexer::{Lexer, Token, abbreviate};
use crate::syntax::{Printer, Reader, layout};
use crate::term::{Store, TermId};
use crate::{Diagnostic, Error, Limits, Stop, Strategy, Syntax};

const HELP: &str = r"TERM               normalize it, as in (\x y. y x) a
NAME = TERM        define a name for the lines that follow
:eq TERM = TERM    say whether two terms have the same normal form
:trace TERM        print each step; `:set trace kn` picks another machine
:check TERM        check that normal order, closures and KN keep in step
:load FILE         read a file's definitions, and normalize its terms
:defs              list the defined names
:set               list the settings, which are named as the options are
:set NAME VALUE    change one, as in `:set to number` or `:set max-steps 100`
:help              print this
:quit              leave, as Ctrl-D does

A line goes on to the next if it ends in `.`, `=` or `in`, or has a `let` with no `in`.
Ctrl-C stops a reduction, and keeps the definitions.
";

const COMMANDS: [&str; 8] = [
    "eq", "trace", "check", "load", "defs", "set", "help", "quit",
];

pub(super) struct Session {
    settings: Settings,
    store: Store,
    reader: Reader,
    names: BTreeSet<String>,
    out: Output,
    exit: Exit,
    is_over: bool,
}

impl Session {
    pub(super) fn new(settings: Settings) -> Self {
        let budget = Budget::new(settings.limits.limits().memory);
        Self {
            settings,
            store: Store::new(&budget),
            reader: Reader::new(&budget),
            names: BTreeSet::new(),
            out: Output::stdout(),
            exit: Exit::Success,
            is_over: false,
        }
    }

    pub(super) fn limits(&self) -> Limits {
        self.settings.limits.limits()
    }

    /// The worst of all that has happened.
    pub(super) fn exit(&self) -> Exit {
        self.exit
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_over
    }

    /// Lets work go on after Ctrl-C.
    pub(super) fn forget_interrupt(&self) {
        interrupt::switch().reset();
    }

    pub(super) fn load(&mut self, input: Input) -> Result<(), Failure> {
        input::for_each_item(input, &self.limits(), |origin, item| {
            let (text, flaw) = input::term_text(origin, item);
            let place = Place {
                name: &origin.name,
                line: item.notes.line,
                text: &text,
            };
            let syntax = match origin.syntax {
                Syntax::DeBruijn(_) => Syntax::DeBruijn(self.settings.index_base),
                syntax => syntax,
            };
            self.item(place, syntax, flaw)
        })
    }

    /// Takes a definition, or answers a term. A `flaw` is why it cannot be read.
    pub(super) fn item(
        &mut self,
        place: Place,
        syntax: Syntax,
        flaw: Option<Error>,
    ) -> Result<(), Failure> {
        if self.is_over || interrupt::is_raised() {
            return Ok(());
        }
        let limits = self.limits();
        let meter = &mut Meter::new(&limits);
        if layout::is_definition(place.text) {
            let defined = self
                .reader
                .define(&mut self.store, place.text, syntax, meter);
            let mut name = Lexer::new(place.text);
            name.next();
            if let Some(error) = flaw.or(defined.err()) {
                self.names.remove(name.text());
                self.complain(&error, place);
            } else {
                self.names.insert(name.text().to_owned());
            }
            return Ok(());
        }
        self.scoped(|session| {
            let Self {
                settings,
                store,
                reader,
                out,
                ..
            } = session;
            let term = flaw.map_or_else(|| reader.term(store, place.text, syntax, meter), Err);
            let printed = term.and_then(|term| {
                let result = Reducer::new(store.budget()).reduce(
                    store,
                    term,
                    settings.reduction(),
                    meter,
                )?;
                Printer::default().print(
                    store,
                    result,
                    settings.to.format(settings.index_base),
                    meter,
                    &mut Interruptible(out),
                )
            });
            match printed {
                Ok(Err(_)) if interrupt::is_raised() => {
                    writeln!(out)?;
                    session.unanswered(&Stop::Cancelled.into(), place)
                }
                Ok(written) => {
                    written.and_then(|()| writeln!(out))?;
                    Ok(())
                }
                Err(error) => session.unanswered(&error, place),
            }
        })
    }

    /// Obeys a line that starts with `:`. A command may be shortened to any prefix.
    pub(super) fn command(&mut self, place: Place) -> Result<(), Failure> {
        if self.is_over || interrupt::is_raised() {
            return Ok(());
        }
        let line = place.text;
        let start = line.find(':').unwrap_or_default();
        let word = line[start + 1..]
            .split(|c: char| !c.is_ascii_alphabetic())
            .next()
            .unwrap_or_default();
        let word_span = start..start + 1 + word.len();
        let rest = word_span.end..line.len();
        let command = COMMANDS
            .into_iter()
            .find(|command| !word.is_empty() && command.starts_with(word));
        let refusal = |message: &str, help: &str| {
            Diagnostic::new(message)
                .with_help(help)
                .at(word_span.clone())
        };
        self.scoped(|session| {
            let refusal = match command {
                Some("eq") => match sides(line, rest) {
                    Some(sides) => return session.eq(sides, place),
                    None => refusal(
                        "`:eq` needs two terms",
                        r"put `=` between them, as in `:eq (\x. x) a = a`",
                    ),
                },
                Some(command @ ("trace" | "check")) => {
                    return session.trace(command == "check", rest, place);
                }
                Some("load") => match path(&line[rest]) {
                    Some(path) => return session.load_file(path),
                    None => refusal("`:load` needs a file", "name one, as in `:load lists.lam`"),
                },
                Some("defs") => return session.list_definitions(),
                Some("set") => return session.set(rest, place),
                Some("quit") => {
                    session.is_over = true;
                    return Ok(());
                }
                Some(_) => return Ok(session.out.write_all(HELP.as_bytes())?),
                None if line[rest].trim() == "?" => {
                    return Ok(session.out.write_all(HELP.as_bytes())?);
                }
                None => refusal(
                    &format!("there is no command `:{}`", abbreviate(word)),
                    "`:help` lists them",
                ),
            };
            session.complain(&refusal.into(), place);
            Ok(())
        })
    }

    fn eq(&mut self, [left, right]: [Range<usize>; 2], place: Place) -> Result<(), Failure> {
        let limits = self.limits();
        let meter = &mut Meter::new(&limits);
        let how = self.settings.reduction().with_strategy(Strategy::Normal);
        let equal = self.term(place, left, meter).and_then(|left| {
            let right = self.term(place, right, meter)?;
            Reducer::new(self.store.budget()).convertible(&mut self.store, left, right, how, meter)
        });
        match equal {
            Ok(true) => writeln!(self.out, "equal")?,
            Ok(false) => {
                writeln!(self.out, "different")?;
                self.exit = self.exit.max(Exit::Negative);
            }
            Err(error) => {
                writeln!(self.out, "unknown")?;
                self.out.flush()?;
                self.complain(&error, place);
            }
        }
        Ok(())
    }

    fn trace(&mut self, is_check: bool, span: Range<usize>, place: Place) -> Result<(), Failure> {
        let limits = self.limits();
        let term = self.term(place, span, &mut Meter::new(&limits));
        let Settings {
            trace: semantics,
            full,
            ..
        } = self.settings;
        let tracer = Tracer {
            semantics,
            strategy: match semantics {
                _ if is_check => Strategy::Normal,
                Semantics::Normal => self.settings.reduction().strategy,
                Semantics::Kn | Semantics::KnOriginal | Semantics::Closures => Strategy::Normal,
                Semantics::Cbv => Strategy::Cbv,
            },
            detail: if full { Detail::Full } else { Detail::Brief },
            json: false,
            index: 0,
            limits: &limits,
            cuts_loops_short: self.settings.limits.max_steps.is_none(),
        };
        let follow = if is_check {
            Tracer::check
        } else {
            Tracer::trace
        };
        let exit = follow(&tracer, &mut self.store, term, place, &mut self.out)?;
        self.exit = self.exit.max(exit);
        Ok(())
    }

    fn load_file(&mut self, path: PathBuf) -> Result<(), Failure> {
        let before = self.reader.definitions();
        match input::open(&path).and_then(|input| self.load(input)) {
            Ok(()) => {
                let count = self.reader.definitions() - before;
                report::say(&format!(
                    "read {count} definition{}\n",
                    if count == 1 { "" } else { "s" }
                ));
            }
            Err(Failure::Message(message)) => {
                report::say(&format!("error: {message}\n"));
                self.exit = self.exit.max(Exit::BadInput);
            }
            Err(closed @ Failure::ClosedPipe) => return Err(closed),
        }
        Ok(())
    }

    fn list_definitions(&mut self) -> Result<(), Failure> {
        if self.names.is_empty() {
            report::say(
                "nothing is defined; write `name = term`, or start with `knorm repl --prelude`\n",
            );
        } else {
            let names: Vec<_> = self.names.iter().map(String::as_str).collect();
            writeln!(self.out, "{}", names.join(" "))?;
        }
        Ok(())
    }

    fn set(&mut self, span: Range<usize>, place: Place) -> Result<(), Failure> {
        let text = place.text[span.clone()].trim();
        let (name, value) = text.split_once([' ', '\t', '=']).unwrap_or((text, ""));
        let (name, value) = (
            name.trim_start_matches('-'),
            value.trim_start_matches([' ', '\t', '=']),
        );
        let listed = self.settings.list();
        let mut chosen = listed
            .iter()
            .filter(|setting| text.is_empty() || setting.0 == name)
            .peekable();
        let refusal = if chosen.peek().is_none() {
            Diagnostic::new(format!("there is no setting `{}`", abbreviate(name)))
                .with_help("`:set` lists them")
        } else if value.is_empty() {
            return Ok(chosen.try_for_each(|(name, value)| writeln!(self.out, "{name:12}{value}"))?);
        } else if let Err(help) = self.settings.set(name, value) {
            Diagnostic::new(format!("`{name}` cannot be `{}`", abbreviate(value))).with_help(help)
        } else {
            self.store.budget().set_limit(self.limits().memory);
            return Ok(());
        };
        let start = span.end - place.text[span].trim_start().len();
        self.complain(&refusal.at(start..start + text.len()).into(), place);
        Ok(())
    }

    /// Reads the term at `span` of a command.
    fn term(
        &mut self,
        place: Place,
        span: Range<usize>,
        meter: &mut Meter,
    ) -> Result<TermId, Error> {
        let term = self.reader.term(
            &mut self.store,
            &place.text[span.clone()],
            Syntax::Lam,
            meter,
        );
        term.map_err(|error| error.offset(span.start))
    }

    /// Runs `work`, and gives back the memory that it took, unless that holds new definitions.
    fn scoped(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (mark, definitions) = (self.store.mark(), self.reader.definitions());
        work(self)?;
        if self.reader.definitions() == definitions {
            self.store.rollback(mark);
            self.store.trim();
            self.reader.trim();
        }
        Ok(self.out.flush()?)
    }

    fn unanswered(&mut self, error: &Error, place: Place) -> Result<(), Failure> {
        if let Error::Stopped(_) = error {
            writeln!(self.out, "{}", report::verdict(error))?;
            self.out.flush()?;
        }
        self.complain(error, place);
        Ok(())
    }

    fn complain(&mut self, error: &Error, place: Place) {
        self.exit = self
            .exit
            .max(report::complain(error, place, &self.limits()));
    }
}

/// Fails once Ctrl-C is pressed, as a printer polls nothing while it writes.
struct Interruptible<'a>(&'a mut Output);

impl Write for Interruptible<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        if interrupt::is_raised() {
            return Err(std::io::Error::other(Stop::Cancelled));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

/// The two terms at `span` of `line`: on either side of an `=`, or else two names or bracketed terms.
fn sides(line: &str, span: Range<usize>) -> Option<[Range<usize>; 2]> {
    let mut lexer = Lexer::new(&line[span.clone()]);
    let (mut parentheses, mut lets, mut atom_ends, mut only_atoms) =
        (0_usize, 0_usize, Vec::new(), true);
    loop {
        let token = lexer.next();
        let at = span.start + lexer.span().start..span.start + lexer.span().end;
        match token {
            Token::End => break,
            Token::Equals if lets == 0 => {
                let right = at.end + usize::from(line[at.end..].starts_with('='));
                return Some([span.start..at.start, right..span.end]);
            }
            Token::Open => parentheses += 1,
            Token::Close => parentheses = parentheses.saturating_sub(1),
            Token::Let => lets += 1,
            Token::In => lets = lets.saturating_sub(1),
            _ => {}
        }
        if parentheses == 0 {
            only_atoms &= matches!(token, Token::Name | Token::Close);
            atom_ends.push(at.end);
        }
    }
    match atom_ends[..] {
        [middle, _] if only_atoms => Some([span.start..middle, middle..span.end]),
        _ => None,
    }
}

/// The file that `text` names, in quotes or not, with `~/` for the home directory.
fn path(text: &str) -> Option<PathBuf> {
    let text = text.trim();
    let unquoted = ['"', '\'']
        .into_iter()
        .find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
    let text =
        Some(unquoted.unwrap_or(text)).filter(|&text| !text.is_empty() && text != input::STDIN)?;
    let at_home = text
        .strip_prefix("~/")
        .and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    Some(at_home.unwrap_or_else(|| text.into()))
}
