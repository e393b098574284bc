//! The hash-consed arena of terms.
//!
//! Invariant: children are older than their parents. A store may extend a frozen one, which it only reads.

mod atoms;
mod intern;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::atoms::{Hints, Strings};
use self::intern::TWIGS;
use super::{Atom, Facts, Name, Node, TermId};
use crate::Stop;
use crate::arena::{Budget, Buffer, Table, handle};

/// The terms and free names of one worker.
#[derive(Debug)]
pub(crate) struct Store {
    frozen: Option<Arc<Store>>,
    /// How many nodes the frozen store has. Ours are numbered after them.
    frozen_nodes: usize,
    nodes: Buffer<Entry>,
    /// A cell may be stale, so that rolling back need not clear it. Its node is checked.
    twigs: Box<[Option<TermId>; TWIGS]>,
    table: Table<TermId>,
    /// The spellings of symbols.
    names: Strings,
    /// The bytes of literals, and the names of binders.
    texts: Strings,
    hints: Hints,
    metas: u32,
    has_atoms: bool,
    has_hints: bool,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    children: Children,
    facts: Facts,
    /// The newest node that is listed under this one.
    parent: Option<TermId>,
    /// The next older node of the list that this one is in.
    sibling: Option<TermId>,
}

const _: () = assert!(size_of::<Entry>() == 24);

/// An application's function and argument, or no function and an abstraction's body.
type Children = (Option<TermId>, TermId);

/// A point in a store's growth, to which it can roll back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mark {
    nodes: usize,
    names: u32,
    texts: u32,
    metas: u32,
    hints: usize,
}

impl Mark {
    /// Whether `term` was in the store when the mark was taken.
    #[inline]
    pub(crate) fn covers(&self, term: TermId) -> bool {
        if let Some(slot) = term.slot() {
            return slot < self.nodes;
        }
        term.as_name().is_none_or(|name| match name.atom() {
            Atom::Symbol(number) => number < self.names,
            Atom::Small(_) => true,
            Atom::Natural(number) | Atom::Text(number) => number < self.texts,
            Atom::Meta(number) => number < self.metas,
        })
    }

    /// How many symbols the store had.
    pub(crate) fn symbols(&self) -> usize {
        self.names as usize
    }

    /// The symbols that were made between this mark and a `later` one.
    pub(crate) fn symbols_until(&self, later: &Mark) -> impl Iterator<Item = TermId> {
        (self.names..later.names)
            .flat_map(|number| Name::new(Atom::Symbol(number)).map(TermId::free))
    }

    /// How many metavariables the store had.
    pub(crate) fn metas(&self) -> u32 {
        self.metas
    }
}

impl Store {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            frozen: None,
            frozen_nodes: 0,
            nodes: Buffer::new(budget),
            twigs: Box::new([None; _]),
            table: Table::new(budget),
            names: Strings::new(budget, 0),
            texts: Strings::new(budget, 0),
            hints: Hints::new(budget),
            metas: 0,
            has_atoms: false,
            has_hints: false,
        }
    }

    /// A store in which the handles of `frozen` are valid too.
    pub(crate) fn extending(frozen: Arc<Store>, budget: &Budget) -> Self {
        Self {
            frozen_nodes: frozen.len(),
            names: Strings::new(budget, frozen.names.end()),
            texts: Strings::new(budget, frozen.texts.end()),
            metas: frozen.metas,
            has_atoms: frozen.has_atoms,
            has_hints: frozen.has_hints,
            frozen: Some(frozen),
            ..Self::new(budget)
        }
    }

    /// The budget that this store charges, and that work on its terms should charge too.
    pub(crate) fn budget(&self) -> &Budget {
        self.nodes.budget()
    }

    /// How many abstractions and applications there are: a bound on every [`TermId::slot`].
    pub(crate) fn len(&self) -> usize {
        self.frozen_nodes + self.nodes.len()
    }

    #[inline(always)]
    pub(crate) fn node(&self, term: TermId) -> Node {
        match term.slot().map(|slot| self.entry(slot).children) {
            None => term.leaf(),
            Some((None, body)) => Node::Lam(body),
            Some((Some(fun), arg)) => Node::App(fun, arg),
        }
    }

    #[inline(always)]
    pub(crate) fn facts(&self, term: TermId) -> Facts {
        match term.slot() {
            None => Facts::of_leaf(term),
            Some(slot) => self.entry(slot).facts,
        }
    }

    #[inline]
    pub(crate) fn lam(&mut self, body: TermId) -> Result<TermId, Stop> {
        self.intern((None, body))
    }

    #[inline]
    pub(crate) fn app(&mut self, fun: TermId, arg: TermId) -> Result<TermId, Stop> {
        self.intern((Some(fun), arg))
    }

    /// `fun (… (fun arg))`, with `fun` so many `times`.
    #[inline(always)]
    pub(crate) fn iterate(
        &mut self,
        fun: TermId,
        times: usize,
        arg: TermId,
    ) -> Result<TermId, Stop> {
        if times == 1 {
            self.intern((Some(fun), arg))
        } else {
            self.chain(fun, times, arg)
        }
    }

    #[inline(never)]
    fn chain(&mut self, fun: TermId, times: usize, mut arg: TermId) -> Result<TermId, Stop> {
        let (known, mut left) = (self.len(), times);
        while left > 0 && self.len() == known {
            (arg, left) = (self.app(fun, arg)?, left - 1);
        }
        // `arg` is new, so each further application is new too, and is the only parent of the last.
        if left >= TermId::CAPACITY - self.len() {
            return Err(Stop::Handles);
        }
        self.nodes.reserve(left)?;
        let (of_fun, mut facts) = (self.facts(fun), self.facts(arg));
        for _ in 0..left {
            let (children, term) = ((Some(fun), arg), TermId::stored(handle(self.len())?, false));
            facts = Facts::of_app(of_fun, facts, fun.is_lam());
            self.nodes
                .last_mut()
                .expect("`arg` is the last node")
                .parent = Some(term);
            self.nodes.push(Entry {
                children,
                facts,
                parent: None,
                sibling: None,
            })?;
            arg = term;
        }
        Ok(arg)
    }

    /// Refuses at once a term of `nodes` distinct nodes that the store could never hold.
    pub(crate) fn has_room_for(&self, nodes: usize) -> Result<(), Stop> {
        if nodes >= TermId::CAPACITY {
            return Err(Stop::Handles);
        }
        let total = self.budget().room().saturating_add(self.budget().used());
        if nodes.saturating_sub(self.frozen_nodes) > total / size_of::<Entry>() {
            Err(Stop::Memory)
        } else {
            Ok(())
        }
    }

    #[inline]
    pub(crate) fn mark(&self) -> Mark {
        Mark {
            nodes: self.len(),
            names: self.names.end(),
            texts: self.texts.end(),
            metas: self.metas,
            hints: self.hints.changes.len(),
        }
    }

    /// Forgets the terms and names made since `mark`, in time proportional to their number.
    pub(crate) fn rollback(&mut self, mark: Mark) {
        let keep = mark.nodes - self.frozen_nodes;
        if keep == 0 {
            self.table.clear();
        } else {
            for own in (keep..self.nodes.len()).rev() {
                self.unlist(own);
            }
        }
        self.nodes.truncate(keep);
        self.names.truncate(mark.names);
        self.texts.truncate(mark.texts);
        self.hints.truncate(mark.hints);
        self.metas = mark.metas;
    }

    /// Gives back the memory that rollbacks left unused.
    pub(crate) fn trim(&mut self) {
        self.nodes.trim();
        self.names.own.trim();
        self.texts.own.trim();
        self.trim_table();
    }

    /// The bounds check doubles as the test for a frozen node, which makes that test free.
    #[inline(always)]
    fn entry(&self, slot: usize) -> &Entry {
        self.nodes
            .get(slot.wrapping_sub(self.frozen_nodes))
            .unwrap_or_else(|| self.frozen_entry(slot))
    }

    #[inline(never)]
    fn frozen_entry(&self, slot: usize) -> &Entry {
        let entry = self
            .layers()
            .skip(1)
            .find_map(|layer| layer.nodes.get(slot.checked_sub(layer.frozen_nodes)?));
        entry.expect("a term handle was used after its rollback, or with another store")
    }

    /// This store, then those that it extends.
    fn layers(&self) -> impl Iterator<Item = &Store> {
        std::iter::successors(Some(self), |layer| layer.frozen.as_deref())
    }
}
