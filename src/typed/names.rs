//! The spellings of variables. They are only hints: a variable's identity is its number.

use std::hash::RandomState;

use crate::Stop;
use crate::arena::{Budget, ListInterner};
use crate::syntax::lexer::canonical;

/// A spelling in some [`Names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Hint(u32);

impl Hint {
    pub(super) const FUNCTION: Self = Self(0);
    pub(super) const VALUE: Self = Self(1);
    pub(super) const CONTINUATION: Self = Self(2);
    pub(super) const JOIN: Self = Self(3);
    pub(super) const ARGUMENTS: Self = Self(4);
    pub(super) const CLOSURE: Self = Self(5);
    pub(super) const ENVIRONMENT: Self = Self(6);
    pub(super) const LINKS: Self = Self(7);
    pub(super) const LINK: Self = Self(8);
    /// The spellings of the hints above, which every table starts with.
    const OURS: [&str; 9] = ["f", "v", "k", "j", "p", "c", "e", "l", "g"];

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The spellings of a program, and of all that are compiled from it.
#[derive(Debug)]
pub(super) struct Names(ListInterner<u8, RandomState>);

impl Names {
    pub(super) fn new(budget: &Budget) -> Result<Self, Stop> {
        let mut names = Self(ListInterner::new(budget));
        for spelling in Hint::OURS {
            names.intern(spelling)?;
        }
        Ok(names)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn intern(&mut self, spelling: &str) -> Result<Hint, Stop> {
        self.0.intern(canonical(spelling).as_bytes()).map(Hint)
    }

    pub(super) fn spelling(&self, hint: Hint) -> &str {
        str::from_utf8(&self.0[hint.0]).expect("names are interned from text")
    }

    /// Every spelling, in the order of [`Hint::index`].
    pub(super) fn spellings(&self) -> impl Iterator<Item = &str> {
        (0..).take(self.len()).map(|id| self.spelling(Hint(id)))
    }
}
