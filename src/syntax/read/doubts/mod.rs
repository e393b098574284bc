//! Looking out for likely misreadings, as the readers report names to it.
//!
//! A doubt never changes the term. An ordinary open term must draw none, so each check asks for
//! more than one sign, and gives up on an innocent name after a few comparisons.

mod letters;
mod prelude;

use std::ops::Range;

use super::scope::Scope;
use crate::limits::Meter;
use crate::syntax::lexer::{Lexer, Token, abbreviate};
use crate::syntax::{Doubt, DoubtKind};
use crate::term::{Node, Store, TermId};
use crate::{Diagnostic, Stop, Syntax};

#[derive(Debug, Default)]
pub(super) struct Doubts {
    /// Those of the last item, at most one of a kind.
    found: Vec<Doubt>,
    letters: letters::Letters,
    prelude: prelude::Evidence,
    /// The number of the definition being read, if the item is one.
    defining: Option<usize>,
    /// The free variables of definitions, each after the number of the first that mentions it.
    mentions: Vec<(usize, TermId)>,
    /// A term that holds one of these takes on the doubt, which that definition drew.
    suspects: Vec<(usize, TermId, Doubt)>,
}

/// Where a free name stands.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    /// It has just read the name.
    pub(super) lexer: &'a Lexer<'a>,
    pub(super) previous: Token,
    pub(super) scope: &'a Scope,
    pub(super) syntax: Syntax,
}

impl Site<'_> {
    /// Whether the name is at the head of an application.
    fn is_applied(self) -> bool {
        !matches!(self.previous, Token::Name | Token::Close)
            && matches!(self.lexer.peek(), Token::Name | Token::Open | Token::Lambda)
    }
}

impl Doubts {
    /// Bounds on what is remembered of definitions, since each is searched from end to end.
    const MENTIONS: usize = 1024;
    const SUSPECTS: usize = 64;

    pub(super) fn found(&self) -> &[Doubt] {
        &self.found
    }

    pub(super) fn replace(&mut self, found: Vec<Doubt>) {
        self.found = found;
    }

    /// Starts on a term, or on the definition with this number.
    #[inline]
    pub(super) fn start_item(&mut self, defining: Option<usize>) {
        self.found.clear();
        (self.letters, self.prelude) = Default::default();
        self.defining = defining;
    }

    /// Drops what is known of all but the first `keep` definitions.
    #[inline]
    pub(super) fn forget(&mut self, keep: usize) {
        while self.mentions.pop_if(|it| it.0 >= keep).is_some() {}
        while self.suspects.pop_if(|it| it.0 >= keep).is_some() {}
    }

    #[cold]
    pub(super) fn raise(
        &mut self,
        kind: DoubtKind,
        span: Range<usize>,
        help: &str,
        message: impl FnOnce() -> String,
    ) {
        if !self.has(kind) {
            self.found.push(Doubt::new(kind, message(), help, span));
        }
    }

    fn has(&self, kind: DoubtKind) -> bool {
        self.found.iter().any(|doubt| doubt.kind == kind)
    }

    /// Takes note of the free variable `term`, in any notation.
    #[inline]
    pub(super) fn mention(&mut self, term: TermId, lexer: &Lexer) {
        if let Some(number) = self.defining
            && self.mentions.len() < Self::MENTIONS
            && self.mentions.iter().all(|it| it.1 != term)
        {
            self.mentions.push((number, term));
        }
        if lexer.is_digits() {
            let help = "bind it or rename it; for numerals, pass `--from lam`";
            self.raise(DoubtKind::Numeral, lexer.span(), help, || {
                let name = abbreviate(lexer.text());
                format!("`{name}` is a free name here, though it would be read back as a numeral")
            });
        }
    }

    /// Looks at a free name of a named dialect.
    #[inline]
    pub(super) fn free(&mut self, site: Site) {
        let (name, span) = (site.lexer.text(), site.lexer.span());
        if self.prelude.take(site, self.defining.is_some()) || site.syntax == Syntax::Sexpr {
        } else if matches!(name, "lambda" | "define") && site.is_applied() {
            let help = "for s-expressions, pass `--from sexpr`";
            self.raise(DoubtKind::Sexpr, span, help, || {
                format!("`{name}` was read as a free variable")
            });
        } else if !name.is_ascii() && site.lexer.after_math_lambda().is_some() {
            self.math_lambda(site.lexer);
        } else if site.syntax != Syntax::Textbook {
            self.free_letters(site);
        }
    }

    /// Looks for a `𝜆` at the start of the free name that `lexer` has just read.
    pub(super) fn math_lambda(&mut self, lexer: &Lexer) {
        if lexer.after_math_lambda().is_some() {
            let help = "`𝜆` is a λ only before names and a dot: write `λ` or `\\`";
            self.raise(DoubtKind::Lambda, lexer.span(), help, || {
                format!("`{}` was read as a free variable", abbreviate(lexer.text()))
            });
        }
    }

    /// Ends an item of a named dialect.
    pub(super) fn finish(&mut self, text: &str) {
        self.finish_prelude(text);
        let is_binder = |&at: &usize| text[at + 1..].starts_with([' ', '\\', 'λ']);
        if let Some(at) = memchr::memchr2_iter(0xB, 0xC, text.as_bytes()).find(is_binder) {
            self.raise(DoubtKind::Backslash, at..at + 1, LOST_BACKSLASH, || {
                "a control character was read as a space".into()
            });
        }
    }

    /// Ends the definition of `name`, which has the meaning `term` if it could be read.
    pub(super) fn defined(
        &mut self,
        store: &Store,
        name: &str,
        at: Range<usize>,
        term: Option<TermId>,
    ) {
        let number = self.defining.take().expect("a definition was started");
        let Some(term) = term else {
            self.found.clear();
            return self.forget(number);
        };
        let own = self.found.len();
        let is_it = |&(_, free): &(usize, TermId)| matches!(store.node(free), Node::Free(it) if store.spelling(it) == name);
        let early = self.mentions.iter().copied().find(is_it).map(|it| it.1);
        if early.is_some_and(|free| self.suspects.iter().all(|it| it.1 != free)) {
            let help = "move the definition above its first use";
            self.raise(DoubtKind::Order, at, help, || {
                let name = abbreviate(name);
                format!("`{name}` is used above its definition, and is a free variable there")
            });
        }
        let witnesses = std::iter::repeat_n(term, own).chain(early);
        let suspects = witnesses.zip(&self.found);
        self.suspects
            .extend(suspects.map(|(witness, doubt)| (number, witness, doubt.clone())));
        self.suspects.truncate(Self::SUSPECTS);
    }

    /// Takes on the doubts of the definitions that `term` uses.
    #[inline]
    pub(super) fn inherit(
        &mut self,
        store: &Store,
        term: TermId,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        if self.suspects.is_empty() {
            return Ok(());
        }
        let has_names = |term| store.facts(term).has_names();
        let all_have_names = self.suspects.iter().all(|it| has_names(it.1));
        store.walk(term, meter, |part, _| {
            for (.., Doubt { kind, fault }) in self.suspects.iter().filter(|it| it.1 == part) {
                if self.found.iter().all(|doubt| doubt.kind != *kind) {
                    let message = format!("in a definition that this uses, {}", fault.message());
                    let help = fault.help().unwrap_or_default();
                    self.found.push(Doubt::new(*kind, message, help, 0..0));
                }
            }
            Ok(!all_have_names || has_names(part))
        })
    }
}

/// The help for text that has been through a string literal.
const LOST_BACKSLASH: &str = "a backslash seems to have been lost: in JSON double each one, \
    in Python write a raw string such as r\"\\f. f\", or write `λ`";

/// `fault`, about the dot at byte `dot`, with other help if the names before that start with a
/// control character: what a string literal makes of `\a`, `\b`, `\f`, `\n`, `\r`, `\t` and `\v`.
pub(super) fn blame_escape(fault: Diagnostic, text: &str, dot: usize) -> Diagnostic {
    let before = text[..dot].trim_end_matches(|c: char| c == ' ' || c.is_alphanumeric());
    let Some(earlier) = before.strip_suffix(|c| matches!(c, '\u{7}'..='\r')) else {
        return fault;
    };
    // A line end or a tab is innocent, unless it stands where a term must start.
    let starts_term = earlier
        .trim_end()
        .chars()
        .next_back()
        .is_none_or(|c| "(.=".contains(c));
    match starts_term || !before.ends_with(['\t', '\n', '\r']) || before.len() == dot {
        true => fault.with_help(LOST_BACKSLASH),
        false => fault,
    }
}

/// `fault`, about a stray `token`, with other help if only an escape would have made that.
pub(super) fn blame_control(fault: Diagnostic, token: Token) -> Diagnostic {
    match token {
        Token::Other('\u{1}'..='\u{8}') => fault.with_help(LOST_BACKSLASH),
        _ => fault,
    }
}
