//! What each name means at the point being read.
//!
//! Every spelling is interned to a symbol, which holds its current meaning. A binder saves the old
//! meaning on a trail, so a variable costs the same however many binders surround it.

use std::hash::RandomState;

use crate::Stop;
use crate::arena::{Budget, Buffer, ListInterner, hash};
use crate::syntax::lexer::{Lexer, canonical};
use crate::term::{Depth, Level, TermId};

/// A spelling. Valid until the next item starts, or for good once it is defined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Symbol(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Meaning {
    Unbound,
    Bound(Level),
    Defined(TermId),
    /// Unbound, and its own definition is being read.
    Defining,
    /// Its definition could not be read.
    Broken,
}

#[derive(Debug)]
pub(super) struct Scope {
    spellings: ListInterner<u8, RandomState>,
    meanings: Buffer<Meaning>,
    /// Recent spellings of up to eight bytes, packed. The keyed hash would cost more than the rest
    /// of reading a variable.
    recent: Box<[(u64, Symbol); RECENT]>,
    /// Meanings to restore: first those that definitions hid, then those of the current item.
    trail: Buffer<(Symbol, Meaning)>,
    definitions: usize,
    /// No definition below this has been forgotten since it was last asked for.
    unchanged: usize,
    /// The symbols below this may be defined, and outlive their item.
    lasting: usize,
    depth: Depth,
}

const RECENT: usize = 512;
const NO_RECENT: [(u64, Symbol); RECENT] = [(0, Symbol(0)); RECENT];
/// How many undefined spellings are kept from item to item.
const KEPT: usize = 4096;

impl Scope {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            spellings: ListInterner::new(budget),
            meanings: Buffer::new(budget),
            recent: Box::new(NO_RECENT),
            trail: Buffer::new(budget),
            definitions: 0,
            unchanged: 0,
            lasting: 0,
            depth: Depth::ROOT,
        }
    }

    /// Undoes whatever a faulty item left bound.
    #[inline]
    pub(super) fn start_item(&mut self) {
        self.forget(self.definitions);
        if self.meanings.len() > self.lasting + KEPT {
            self.drop_spellings();
        }
    }

    /// The symbol of the name that `lexer` has just read.
    #[inline(always)]
    pub(super) fn symbol(&mut self, lexer: &Lexer) -> Result<Symbol, Stop> {
        let Some(packed) = lexer.short_name() else {
            return self.intern(lexer);
        };
        #[expect(
            clippy::cast_possible_truncation,
            reason = "any bits of a hash will do"
        )]
        let slot = hash(packed) as usize % RECENT;
        if self.recent[slot].0 != packed {
            self.recent[slot] = (packed, self.intern(lexer)?);
        }
        Ok(self.recent[slot].1)
    }

    #[inline(never)]
    fn intern(&mut self, lexer: &Lexer) -> Result<Symbol, Stop> {
        self.meanings.reserve(1)?;
        let symbol = self.spellings.intern(canonical(lexer.text()).as_bytes())?;
        self.meanings
            .resize(self.spellings.len(), Meaning::Unbound)?;
        Ok(Symbol(symbol))
    }

    #[inline]
    pub(super) fn meaning(&self, symbol: Symbol) -> Meaning {
        self.meanings[symbol.0 as usize]
    }

    pub(super) fn spelling(&self, symbol: Symbol) -> &str {
        str::from_utf8(&self.spellings[symbol.0]).expect("names are interned from text")
    }

    pub(super) fn find(&self, spelling: &str) -> Option<Symbol> {
        self.spellings.find(spelling.as_bytes()).map(Symbol)
    }

    /// The name of the binder that has so many `others` inside it.
    #[inline]
    pub(super) fn binder(&self, others: u32) -> Symbol {
        self.trail[self.trail.len() - 1 - others as usize].0
    }

    /// The name of the definition at `position`, from 0.
    pub(super) fn defined(&self, position: usize) -> Symbol {
        self.trail[position].0
    }

    /// How many definitions have stayed since the last call.
    pub(super) fn take_unchanged(&mut self) -> usize {
        std::mem::replace(&mut self.unchanged, self.definitions)
    }

    #[inline]
    pub(super) fn depth(&self) -> Depth {
        self.depth
    }

    /// Goes under a binder of `symbol`.
    #[inline]
    pub(super) fn bind(&mut self, symbol: Symbol) -> Result<(), Stop> {
        let level = self.depth.enter()?;
        self.hide(symbol, Meaning::Bound(level))
    }

    /// Comes out of the innermost `binders`.
    #[inline]
    pub(super) fn unbind(&mut self, binders: u32) {
        for _ in 0..binders {
            self.restore();
            self.depth.leave();
        }
    }

    /// Starts on the definition of `symbol`, which may mention it only if it has an outer meaning.
    /// [`restore`](Self::restore) ends that.
    pub(super) fn guard(&mut self, symbol: Symbol) -> Result<(), Stop> {
        let outer = self.meaning(symbol);
        self.hide(
            symbol,
            if matches!(outer, Meaning::Unbound) {
                Meaning::Defining
            } else {
                outer
            },
        )
    }

    #[inline]
    pub(super) fn restore(&mut self) {
        let (symbol, meaning) = self.trail.pop().expect("each binder is on the trail");
        self.meanings[symbol.0 as usize] = meaning;
    }

    /// Gives `symbol` a meaning that outlives the item. Cannot fail after a [`guard`](Self::guard).
    pub(super) fn define(&mut self, symbol: Symbol, meaning: Meaning) -> Result<(), Stop> {
        self.forget(self.definitions);
        self.hide(symbol, meaning)?;
        self.definitions += 1;
        self.lasting = self.lasting.max(symbol.0 as usize + 1);
        Ok(())
    }

    pub(super) fn definitions(&self) -> usize {
        self.definitions
    }

    #[inline]
    pub(super) fn forget(&mut self, keep: usize) {
        while self.trail.len() > keep {
            self.restore();
        }
        self.definitions = keep;
        self.unchanged = self.unchanged.min(keep);
        self.depth = Depth::ROOT;
    }

    pub(super) fn trim(&mut self) {
        self.forget(self.definitions);
        self.drop_spellings();
        self.spellings.trim();
        self.meanings.trim();
        self.trail.trim();
    }

    #[inline]
    fn hide(&mut self, symbol: Symbol, meaning: Meaning) -> Result<(), Stop> {
        self.trail.push((symbol, self.meaning(symbol)))?;
        self.meanings[symbol.0 as usize] = meaning;
        Ok(())
    }

    fn drop_spellings(&mut self) {
        self.spellings.truncate(self.lasting);
        self.meanings.truncate(self.lasting);
        *self.recent = NO_RECENT;
    }
}
