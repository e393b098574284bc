//! The signs that a text counts on the prelude, which is not there.
//!
//! Its names are also what people call the constants of an open term, as in `\x. cons x nil`. So
//! a name is doubted only where it is expected to compute.

use std::ops::Range;

use super::{Doubts, Site};
use crate::syntax::DoubtKind;
use crate::syntax::lexer::{Lexer, Token};

/// What an item has shown so far.
#[derive(Debug, Default)]
pub(super) struct Evidence {
    names: u32,
    has_numeral: bool,
    /// The first of the strongest signs.
    best: Option<(Sign, Range<usize>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Sign {
    /// A function is passed, which counts beside a numeral.
    Passed,
    /// A function is applied under a λ, which counts beside a numeral or another such name.
    Applied,
    Sure,
}

/// Whether the prelude defines `name`.
#[rustfmt::skip]
pub(super) fn has(name: &str) -> bool {
    matches!(
        name,
        "id" | "const" | "flip" | "compose" | "fix" | "I" | "K" | "S" | "B" | "C" | "Y"
            | "true" | "false" | "if" | "not" | "and" | "or" | "xor" | "pair" | "fst" | "snd"
            | "succ" | "pred" | "add" | "sub" | "mul" | "pow" | "iszero" | "leq" | "eq"
            | "nil" | "cons" | "isnil" | "head" | "tail" | "foldr" | "map" | "filter"
            | "append" | "reverse" | "length" | "sum" | "range"
    )
}

impl Evidence {
    /// Weighs a free name, and tells whether it is one of the prelude's.
    #[inline]
    pub(super) fn take(&mut self, site: Site, is_definition: bool) -> bool {
        let name = site.lexer.text();
        if !has(name) {
            return false;
        }
        self.names = self.names.saturating_add(1);
        let mut next = *site.lexer;
        let next = (next.next(), next.is_digits());
        let sign = match name {
            "succ" | "pair" | "cons" | "nil" => {
                (next == (Token::Name, true) && site.is_applied()).then_some(Sign::Sure)
            }
            _ if site.is_applied() && (is_definition || site.scope.depth().get() == 0) => {
                Some(Sign::Sure)
            }
            _ if site.is_applied() => Some(Sign::Applied),
            "true" | "false" => None,
            // A capital by itself is as likely to stand for any term.
            _ if name.len() == 1 => None,
            _ if (site.previous, next.0) == (Token::End, Token::End) => Some(Sign::Sure),
            _ => Some(Sign::Passed),
        };
        if sign > self.best.as_ref().map(|it| it.0) {
            self.best = sign.map(|sign| (sign, site.lexer.span()));
        }
        true
    }
}

impl Doubts {
    pub(in super::super) fn numeral(&mut self) {
        self.prelude.has_numeral = true;
    }

    /// Looks at the word that `lexer` has just read, which is about to be cut into letters.
    pub(in super::super) fn word(&mut self, lexer: &Lexer) {
        if lexer.text().len() > 2 && has(lexer.text()) {
            self.prelude.best.get_or_insert((Sign::Sure, lexer.span()));
        }
    }

    pub(super) fn finish_prelude(&mut self, text: &str) {
        let evidence = &mut self.prelude;
        if let Some((sign, span)) = evidence.best.take()
            && (sign == Sign::Sure
                || evidence.has_numeral
                || sign == Sign::Applied && evidence.names > 1)
        {
            let help = "for the prelude's, pass `--prelude`; or define it above";
            self.raise(DoubtKind::Prelude, span.clone(), help, || {
                format!("`{}` is not defined, so it does not compute", &text[span])
            });
        }
    }
}

#[test]
fn the_names_are_those_of_the_prelude() {
    let names = include_str!("../../prelude.lam").lines();
    let names = Vec::from_iter(names.filter_map(|line| Some(line.split_once(" = ")?.0)));
    assert!(names.len() > 40 && names.into_iter().all(has));
}
