//! One definition or term as text, and what is known of it before it is read.

use super::hint::Hint;
use crate::syntax::lexer::{bad_encoding, open_comment};
use crate::syntax::{Doubt, layout};
use crate::{Diagnostic, Error, Stop, Syntax};

/// The most bytes that one item may have.
pub(crate) const LONGEST_ITEM: usize = 256 << 20;

/// What a language and a run ask of items.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules {
    pub(crate) is_definition: fn(&str, Syntax) -> bool,
    /// The memory limit, an eighth of which bounds an item.
    pub(crate) memory: usize,
}

/// A definition or a term, as text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Item {
    pub(crate) text: String,
    pub(crate) notes: Notes,
}

/// What is known of an item besides its text.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Notes {
    /// Where it starts, from 1.
    pub(crate) line: u64,
    pub(crate) is_definition: bool,
    pub(crate) flaw: Option<Flaw>,
    pub(crate) hint: Option<Hint>,
}

impl Notes {
    /// What the [`hint`](Self::hint) says of the item with this `text`.
    pub(crate) fn doubt(&self, text: &str, syntax: Syntax) -> Option<Doubt> {
        Some(self.hint?.doubt(text, self.line, syntax))
    }
}

/// Why an item cannot be read, whatever its text says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    TooLong,
    TooLongForMemory,
    Late,
    /// It is a comment that swallows the rest of the input.
    OpenComment,
    /// It is a row with more cells than the heading.
    Ragged,
    /// Its `id` is not UTF-8.
    Id,
}

impl From<Flaw> for Error {
    fn from(flaw: Flaw) -> Self {
        let (message, help) = match flaw {
            Flaw::TooLongForMemory => return Stop::Memory.into(),
            Flaw::OpenComment => return open_comment().at(0..0).into(),
            Flaw::Id => return bad_encoding().at(0..0).into(),
            Flaw::Ragged => (
                "this row has more cells than the heading",
                "put double quotes around a cell that holds the separator",
            ),
            Flaw::TooLong => (
                "this item is longer than the limit of 256 MiB",
                "name its repeated parts in definitions, and look for a `let` with no `in`",
            ),
            Flaw::Late => (
                "this indented line came after the item before it had been answered",
                "write an item's lines together, or pass `--layout lines` for one item a line",
            ),
        };
        Diagnostic::new(message).with_help(help).at(0..0).into()
    }
}

impl Rules {
    pub(super) fn longest(self) -> usize {
        LONGEST_ITEM.min(self.memory / 8)
    }

    /// What is wrong with an item of `length` bytes.
    pub(super) fn flaw(self, length: u64) -> Option<Flaw> {
        if length > LONGEST_ITEM as u64 {
            Some(Flaw::TooLong)
        } else {
            (length > self.longest() as u64).then_some(Flaw::TooLongForMemory)
        }
    }
}

/// The start of an item that cannot be had. That of a definition fails to be read, which spoils its name.
pub(super) fn stump(text: &str, is_definition: bool) -> &str {
    let end = if !is_definition {
        None
    } else if let Some(mut name) = layout::heading(text, Syntax::Lam) {
        name.next();
        Some(name.span().end)
    } else if let Some(name) = layout::heading(text, Syntax::Sexpr) {
        Some(name.span().end)
    } else {
        text.find(['=', ':']).map(|at| at + 1)
    };
    &text[..end.unwrap_or_else(|| text.floor_char_boundary(80))]
}
