//! An input, and what its name and its start say of how to read it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::bytes::Bytes;
use super::decode::Decoder;
use super::hint::Hint;
use super::table::Table;
use crate::syntax::layout::{self, Layout};
use crate::{IndexBase, Syntax};

/// One file, stream or argument, and how to read it.
pub(crate) struct Input {
    pub(crate) origin: Origin,
    pub(crate) layout: Layout,
    pub(crate) bytes: Bytes,
    pub(crate) table: Option<Table>,
    /// Whether it holds λ-terms, with their comments, and not another language.
    pub(crate) has_terms: bool,
    pub(crate) guess: Guess,
    /// Whether the definitions of the input before this one stay in scope.
    pub(crate) continues: bool,
}

/// How far it is a guess that an input holds plain terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Guess {
    /// The user has said what it holds.
    None,
    Default,
    /// Its extension says otherwise.
    Against(Hint),
}

/// What the items of one input have in common.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    /// What messages call the input.
    pub(crate) name: String,
    pub(crate) syntax: Syntax,
    /// Whether each item is a JSON object that holds a term. A first line that starts so sets this.
    pub(crate) json: bool,
    /// Whether a likely misreading is an error.
    pub(crate) is_strict: bool,
}

impl Input {
    /// An input that is in memory, in the `lam` syntax.
    pub(crate) fn of_text(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self::new(name, Bytes::Stored(Box::new(io::Cursor::new(text.into()))))
    }

    /// A file, in the format that its extension names. Where an extension has other uses, the start
    /// of the file must bear it out.
    pub(crate) fn of_path(path: &Path) -> Self {
        let mut input = Self::new(path.display().to_string(), Bytes::Path(path.to_owned()));
        let fits = |test: &dyn Fn(&[u8]) -> bool| head(path).is_none_or(|head| test(&head));
        let mut as_table = |table: Table| match fits(&|head| table.fits(head)) {
            true => input.table = Some(table),
            false => input.guess = Guess::Against(Hint::Table),
        };
        match &*extension(path).0 {
            "csv" => as_table(Table::CSV),
            "tsv" => as_table(Table::TSV),
            "json" => as_table(Table::Objects),
            "jsonl" | "ndjson" => input.origin.json = true,
            "tromp" => input.origin.syntax = Syntax::Tromp,
            "debruijn" | "db" => input.origin.syntax = Syntax::DeBruijn(IndexBase::One),
            "blc" => input.origin.syntax = Syntax::Blc,
            "blc8" => input.origin.syntax = Syntax::Blc8,
            "scm" | "rkt" | "ss" | "lisp" if fits(&has_s_expressions) => {
                input.origin.syntax = Syntax::Sexpr
            }
            "pcf" => input.guess = Guess::Against(Hint::OtherCommand("compile")),
            "tyc" => input.guess = Guess::Against(Hint::OtherCommand("tyc")),
            "dk" => input.guess = Guess::Against(Hint::OtherCommand("check")),
            _ => {}
        }
        input
    }

    /// The same, as the text of another language than λ-terms.
    pub(crate) fn foreign(self) -> Self {
        Self {
            has_terms: false,
            guess: Guess::None,
            ..self
        }
    }

    /// An input in the `lam` syntax.
    pub(crate) fn new(name: impl Into<String>, bytes: Bytes) -> Self {
        Self {
            origin: Origin {
                name: name.into(),
                ..Origin::default()
            },
            layout: Layout::Auto,
            bytes,
            table: None,
            has_terms: true,
            guess: Guess::Default,
            continues: false,
        }
    }
}

/// The extension of `path` in lower case, under any `.gz`, and whether there is one of those.
pub(crate) fn extension(path: &Path) -> (String, bool) {
    let name = path.file_name().unwrap_or_default();
    let name = name.to_string_lossy().to_ascii_lowercase();
    let plain = name.strip_suffix(".gz");
    let split = plain.unwrap_or(&name).rsplit_once('.');
    (split.map_or("", |it| it.1).into(), plain.is_some())
}

/// The start of the text of a file, if it can be read now and again later.
fn head(path: &Path) -> Option<Vec<u8>> {
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let (text, mut head) = (Decoder::new(Box::new(file), false).ok()?, Vec::new());
    text.take(64 << 10).read_to_end(&mut head).ok()?;
    Some(head)
}

fn has_s_expressions(head: &[u8]) -> bool {
    layout::has_s_expressions(&String::from_utf8_lossy(head))
}
