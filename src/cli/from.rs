//! The values of `--from`, and what each does to an input.

use crate::batch::input::{Guess, Input};
use crate::batch::table::Table;
use crate::{IndexBase, Syntax};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum SyntaxName {
    /// Named variables, `let` and numerals
    Lam,
    /// As lam, but each letter is a name: λxy.x(yz)
    Textbook,
    /// S-expressions: (lambda (x y) e)
    Sexpr,
    /// Krivine's notation: (f)(f)x is f (f x)
    Krivine,
    /// John Tromp's dialect: one term a file, with recursive `let`
    Tromp,
    /// De Bruijn indices
    Debruijn,
    /// De Bruijn indices of one digit each: λλ2(21)
    Digits,
    /// The binary λ-calculus, as `0` and `1`
    Blc,
    /// The binary λ-calculus, packed into bytes
    Blc8,
    /// One JSON object a line, with a `term` and an optional `id`
    Jsonl,
    /// An array of such objects
    Json,
    /// A table with a column `term` and an optional `id`
    Csv,
    /// Such a table, with tabs
    Tsv,
}

impl SyntaxName {
    /// The notation of terms that it names, unless it names what holds them.
    pub(super) fn syntax(self, base: IndexBase) -> Option<Syntax> {
        Some(match self {
            Self::Lam => Syntax::Lam,
            Self::Textbook => Syntax::Textbook,
            Self::Sexpr => Syntax::Sexpr,
            Self::Krivine => Syntax::Krivine,
            Self::Tromp => Syntax::Tromp,
            Self::Debruijn => Syntax::DeBruijn(base),
            Self::Digits => Syntax::Digits(base),
            Self::Blc => Syntax::Blc,
            Self::Blc8 => Syntax::Blc8,
            Self::Jsonl | Self::Json | Self::Csv | Self::Tsv => return None,
        })
    }
}

/// How inputs of terms are to be read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub(super) from: Option<SyntaxName>,
    pub(super) index_base: IndexBase,
    pub(super) is_strict: bool,
}

impl Reading {
    /// The same, for a file that goes by its extension.
    pub(super) fn by_extension(self) -> Self {
        Self { from: None, ..self }
    }

    pub(super) fn apply(self, input: &mut Input) {
        let (origin, base) = (&mut input.origin, self.index_base);
        origin.is_strict = self.is_strict;
        origin.syntax = origin.syntax.counting_from(base);
        let Some(from) = self.from else { return };
        origin.syntax = from.syntax(base).unwrap_or(origin.syntax);
        origin.json |= from == SyntaxName::Jsonl;
        input.table = match from {
            SyntaxName::Jsonl | SyntaxName::Blc8 => None,
            SyntaxName::Json => Some(Table::Objects),
            SyntaxName::Csv => Some(Table::CSV),
            SyntaxName::Tsv => Some(Table::TSV),
            _ => input.table,
        };
        input.guess = Guess::None;
    }
}
