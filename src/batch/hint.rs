//! The likely misreadings that no item shows by itself, but only its place in a file.

use std::collections::HashMap;

use crate::Syntax;
use crate::syntax::layout;
use crate::syntax::lexer::{Lexer, Token, abbreviate};
use crate::syntax::{Doubt, DoubtKind};

/// A [`Doubt`] that has yet to be put into words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hint {
    /// This line was joined to the item for its indentation, and could as well have been an item.
    Indented(u64),
    /// The term at this line mentions the name that the item defines.
    UsedAbove(u64),
    /// The file's extension says that it is for this command.
    OtherCommand(&'static str),
    /// The file is read as terms, but its extension or its first line says that it is a table.
    Table,
}

impl Hint {
    /// The doubt about the item with this `text`, which starts at `line`.
    pub(crate) fn doubt(self, text: &str, line: u64, syntax: Syntax) -> Doubt {
        let (kind, message, help, at) = match self {
            Self::Indented(indented) => {
                let above = text.split_inclusive('\n').zip(line..indented);
                (
                    DoubtKind::Indented,
                    "this line is indented, so it was read as part of the item above".into(),
                    "for one term a line, pass `--layout lines`".into(),
                    above.map(|it| it.0.len()).sum(),
                )
            }
            Self::UsedAbove(above) => {
                let name = layout::heading(text, syntax).map_or("", |name| name.text());
                let name = abbreviate(name);
                (
                    DoubtKind::Order,
                    format!(
                        "`{name}` is used at line {above}, where this definition does not hold"
                    ),
                    "move the definition above its first use".into(),
                    0,
                )
            }
            Self::OtherCommand(command) => (
                DoubtKind::File,
                "this file was read as λ-terms, against its extension".into(),
                format!("give it to `knorm {command}`, or pass `--from lam`"),
                0,
            ),
            Self::Table => (
                DoubtKind::File,
                "this looks like a row of a table, but all of it was read as a term".into(),
                "head the column of terms `term` and pass `--from tsv` or `--from csv`, \
                 or pass `--from lam`"
                    .into(),
                0,
            ),
        };
        Doubt::new(kind, message, help, at..at)
    }

    /// Whether `line`, the first of a file, looks like part of a table. It takes less in a file
    /// that is `named` as one.
    pub(super) fn of_first_line(line: &str, named: bool) -> Option<Self> {
        let line = line.trim();
        let is_heading = |cell: &str| cell.trim().eq_ignore_ascii_case("term");
        let is_table = match line.contains('\t') {
            true => named || line.split('\t').any(is_heading),
            false => named && line.len() > 2 && line.bytes().all(|it| it.is_ascii_alphabetic()),
        };
        is_table.then_some(Self::Table)
    }
}

/// The names that the terms of a file have used, to be held against its later definitions.
///
/// A long stream of terms must cost nothing, so only the top of a file is kept, and that is looked
/// at only when a definition follows it.
#[derive(Debug, Default)]
pub(super) struct Above {
    bytes: usize,
    unread: Vec<(u64, String)>,
    /// The line of each name's first use, or none once it is defined.
    names: HashMap<String, Option<u64>>,
}

impl Above {
    const TOP: usize = 64 << 10;

    #[inline]
    pub(super) fn term(&mut self, text: &str, line: u64) {
        self.bytes = self.bytes.saturating_add(text.len() + 32);
        if self.bytes < Self::TOP {
            self.unread.push((line, text.into()));
        }
    }

    pub(super) fn definition(&mut self, name: &str, syntax: Syntax) -> Option<Hint> {
        for (line, text) in self.unread.drain(..) {
            for name in mentions(&text, syntax) {
                self.names.entry(name.into()).or_insert(Some(line));
            }
        }
        self.bytes = self.bytes.saturating_add(name.len());
        if self.bytes < Self::TOP {
            self.names.entry(name.into()).or_default();
        }
        self.names.get_mut(name)?.take().map(Hint::UsedAbove)
    }
}

/// The names in a term that it nowhere binds. A name by itself has none: its answer says as much.
fn mentions(text: &str, syntax: Syntax) -> Vec<&str> {
    let is_sexpr = syntax == Syntax::Sexpr;
    let (mut lexer, mut used, mut bound) = (Lexer::of_terms(text), Vec::new(), Vec::new());
    // The names since the last other token, and whether they are in a list of binders.
    let (mut run, mut binds) = (Vec::<&str>::new(), false);
    loop {
        let token = if is_sexpr {
            lexer.next_datum()
        } else {
            lexer.next()
        };
        match (token, lexer.text()) {
            (Token::End, _) if lexer.span().end == run.concat().len() => return Vec::new(),
            (Token::Name, "lambda" | "λ" | "let" | "let*" | "letrec") if is_sexpr => binds = true,
            (Token::Name, name) => run.push(name),
            (Token::Other(','), _) => {}
            (Token::Open, _) if is_sexpr && run.is_empty() => {}
            (Token::Dot | Token::Equals | Token::Other(':'), _) => {
                bound.append(&mut run);
                binds = false;
            }
            _ => {
                // With no dot, only the first name after a λ is bound.
                let count = if is_sexpr {
                    run.len()
                } else {
                    run.len().min(1)
                };
                bound.extend(run.drain(..if binds { count } else { 0 }));
                used.append(&mut run);
                binds = token == Token::Lambda;
            }
        }
        if token == Token::End {
            bound.sort_unstable();
            used.retain(|name| bound.binary_search(name).is_err());
            return used;
        }
    }
}
