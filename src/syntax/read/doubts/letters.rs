//! The signs that a text is written as in textbooks, with names of one letter run together.

use std::ops::Range;

use super::super::scope::{Meaning, Scope};
use super::{Doubts, Site, prelude};
use crate::syntax::DoubtKind;
use crate::syntax::lexer::{Lexer, Token, abbreviate, first_letter};

const HELP: &str = "if each letter is a name, pass `--from textbook`, or put spaces between them";

/// The letters that textbooks leave free. Few words are spelled with these alone.
const USUAL: Set = Set::of(b"abcfguvwxyzMNPQ");
const CAPITALS: Set = Set::of(b"ABCDEFGHIJKLMNOPQRSTUVWXYZ");

/// What is known of an item's binders.
#[derive(Debug, Default)]
pub(super) struct Letters {
    /// The first letters of all binders so far, and all the letters of those that could be several.
    bound: Set,
    joined: Set,
    /// How often the item has been read again.
    searches: u8,
}

/// A set of letters, in which all beyond ASCII are one.
#[derive(Clone, Copy, Debug, Default)]
struct Set(u64);

impl Set {
    #[inline(always)]
    const fn of(mut name: &[u8]) -> Self {
        let mut set = 0;
        while let [byte, rest @ ..] = name {
            set |= match *byte {
                ..b'@' => 0,
                letter @ ..0x80 => 1 << (letter & 63),
                0x80.. => 1,
            };
            name = rest;
        }
        Self(set)
    }
}

/// Whether `name` is a row of letters that textbooks bind together, such as `xy` or `nfx`.
#[inline]
fn is_customary(name: &[u8]) -> bool {
    const LETTERS: Set = Set::of(b"abcdfgmnpqsuvwxyz");
    if Set::of(name).0 & !LETTERS.0 != 0 || name.iter().any(u8::is_ascii_digit) {
        return false;
    }
    let is_in = |row: &str| {
        let mut row = row.bytes();
        name.iter().all(|&letter| row.any(|it| it == letter))
    };
    ["mnfgxyzw", "abcd", "pq", "uvw"].into_iter().any(is_in)
        || is_in("mnsz") && name.ends_with(b"sz")
}

fn letters(mut name: &str) -> impl Iterator<Item = &str> + Clone {
    std::iter::from_fn(move || {
        let letter;
        (letter, name) = name.split_at(first_letter(name));
        (!letter.is_empty()).then_some(letter)
    })
}

impl Doubts {
    /// Takes note of the name that `lexer` has just read, which is being bound.
    #[inline(always)]
    pub(in super::super) fn binder(&mut self, lexer: &Lexer) {
        let first = lexer.source().as_bytes()[lexer.span().start];
        self.letters.bound.0 |= Set::of(&[first]).0;
    }

    /// Looks at the name of several bytes at `span` of `text`, the first or the only one of its λ.
    #[inline]
    pub(in super::super) fn long_binder(
        &mut self,
        text: &str,
        span: Range<usize>,
        is_only: bool,
        scope: &Scope,
    ) {
        let name = &text.as_bytes()[span.clone()];
        if is_only && !name[1..].iter().all(u8::is_ascii_digit) {
            self.letters.joined.0 |= Set::of(name).0;
        }
        // Large terms come from programs, which run out of letters and go on to `aa` and `ab`.
        let is_typed = || is_only && text.len() <= 256 && scope.depth().get() <= 4;
        if name == b"lambda" || is_typed() && is_customary(name) {
            self.look_at_binder(text, span);
        }
    }

    #[cold]
    fn look_at_binder(&mut self, text: &str, span: Range<usize>) {
        let (name, mut ahead) = (&text[span.clone()], Lexer::of_terms(&text[span.end..]));
        if name == "lambda" {
            if text[..span.start].ends_with('\\') && ahead.next() == Token::Name {
                let help =
                    "write `\\` or `λ` alone, or if each letter is a name, pass `--from textbook`";
                self.raise(DoubtKind::Lambda, span, help, || {
                    "`\\lambda` was read as a λ that binds the name `lambda`".into()
                });
            }
        } else if (ahead.next(), ahead.next(), ahead.text()) == (Token::Dot, Token::Name, name)
            && ahead.next() != Token::Name
        {
            self.raise(DoubtKind::Spacing, span, HELP, || {
                format!("`{name}` was read as one name")
            });
        }
    }

    /// Looks for a free name that is made of bound letters, or that is a letter of a long binder.
    #[inline]
    pub(super) fn free_letters(&mut self, site: Site) {
        let (name, Letters { bound, joined, .. }) = (site.lexer.text(), &self.letters);
        let (set, bound) = (Set::of(name.as_bytes()).0, bound.0 | joined.0);
        let known = CAPITALS.0
            | if site.scope.depth().get() > 0 {
                bound
            } else {
                0
            };
        let could_be = match name.bytes().skip(1).all(|byte| byte.is_ascii_digit()) {
            true => set & joined.0 & known != 0,
            false => set & !(known | USUAL.0) == 0 && set & known != 0,
        };
        if could_be && name.len() <= 64 && !self.has(DoubtKind::Spacing) {
            self.look_at_letters(site);
        }
    }

    #[cold]
    fn look_at_letters(&mut self, site: Site) {
        let Site { lexer, scope, .. } = site;
        let (name, long) = (lexer.text(), self.split_binder(site));
        let is_known = |letter: &str| {
            let meaning = scope.find(letter).map(|symbol| scope.meaning(symbol));
            matches!(meaning, Some(Meaning::Bound(_) | Meaning::Defined(_)))
                || long.is_some_and(|binder| letters(binder).any(|it| it == letter))
                || prelude::has(letter)
        };
        let is_usual = |letter: &str| Set::of(letter.as_bytes()).0 & USUAL.0 != 0;
        let (count, known) = (
            letters(name).count(),
            letters(name).filter(|it| is_known(it)).count(),
        );
        // One who puts a space between this name and the next does not run letters together.
        let is_alone = site.previous != Token::Name && lexer.peek() != Token::Name;
        let is_likely = match known == count {
            true => count <= 3 || is_alone,
            false => {
                known > 0
                    && (count == 2 || is_alone)
                    && letters(name).all(|it| is_usual(it) || is_known(it))
            }
        };
        if is_likely {
            self.raise(DoubtKind::Spacing, lexer.span(), HELP, || match long {
                Some(binder) => format!("`{binder}` was read as one binder, so `{name}` is free"),
                None => format!("`{}` was read as one name, which is free", abbreviate(name)),
            });
        }
    }

    /// A binder around `site` that has a letter of the free name, and seems to be several binders.
    fn split_binder<'a>(&mut self, site: Site<'a>) -> Option<&'a str> {
        const REACH: u32 = 32;
        const SEARCHES: u8 = 4;
        let Site { lexer, scope, .. } = site;
        let around = (0..scope.depth().get().min(REACH)).map(|it| scope.spelling(scope.binder(it)));
        let mut sharing = around.filter(|binder| {
            let parts = letters(binder);
            binder.len() <= 24
                && (2..=6).contains(&parts.clone().count())
                && parts
                    .clone()
                    .any(|part| letters(lexer.text()).any(|it| it == part))
                && parts
                    .clone()
                    .all(|part| parts.clone().filter(|&it| it == part).count() == 1)
        });
        sharing.find(|binder| {
            is_customary(binder.as_bytes()) || {
                self.letters.searches = self.letters.searches.saturating_add(1);
                self.letters.searches <= SEARCHES && is_idle(binder, lexer.source())
            }
        })
    }
}

/// Whether `binder` is never used in `text`, and is all that each of its λs binds.
fn is_idle(binder: &str, text: &str) -> bool {
    let (mut lexer, mut token) = (Lexer::of_terms(text), Token::Open);
    while token != Token::End {
        let previous = std::mem::replace(&mut token, lexer.next());
        if lexer.text() == binder && (previous, lexer.peek()) != (Token::Lambda, Token::Dot) {
            return false;
        }
    }
    true
}
