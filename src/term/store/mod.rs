//! The hash-consed arena of terms.
//!
//! Invariant: children are older than their parents. A store may extend a frozen one, which it only reads.

mod intern;
#[cfg(test)]
mod tests;

use std::hash::RandomState;
use std::sync::Arc;

use self::intern::TWIGS;
use super::{Facts, Name, Node, TermId};
use crate::Stop;
use crate::arena::{Budget, Buffer, ListInterner, Table, handle};

/// The terms and free names of one worker.
#[derive(Debug)]
pub(crate) struct Store {
    frozen: Option<Arc<Store>>,
    /// How many nodes and names the frozen store has. Ours are numbered after them.
    frozen_nodes: usize,
    frozen_names: u32,
    nodes: Buffer<Entry>,
    /// A cell may be stale, so that rolling back need not clear it. Its node is checked.
    twigs: Box<[Option<TermId>; TWIGS]>,
    table: Table<TermId>,
    names: ListInterner<u8, RandomState>,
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
    names: usize,
}

impl Mark {
    /// Whether the store had grown at least as far as `other` when this mark was taken.
    pub(crate) fn includes(self, other: Mark) -> bool {
        self.nodes >= other.nodes && self.names >= other.names
    }

    /// Whether `term` was in the store when the mark was taken.
    pub(crate) fn covers(self, term: TermId) -> bool {
        match (term.slot(), term.as_var()) {
            (Some(slot), _) => slot < self.nodes,
            (None, Some(_)) => true,
            (None, None) => {
                matches!(term.leaf(), Node::Free(name) if (name.0 as usize) < self.names)
            }
        }
    }
}

impl Store {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            frozen: None,
            frozen_nodes: 0,
            frozen_names: 0,
            nodes: Buffer::new(budget),
            twigs: Box::new([None; _]),
            table: Table::new(budget),
            names: ListInterner::new(budget),
        }
    }

    /// A store in which the handles of `frozen` are valid too.
    pub(crate) fn extending(frozen: Arc<Store>, budget: &Budget) -> Self {
        Self {
            frozen_nodes: frozen.len(),
            frozen_names: frozen.name_count(),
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

    /// The name spelled `text`. [`TermId::free`] makes a term of it.
    pub(crate) fn name(&mut self, text: &str) -> Result<Name, Stop> {
        if let Some(name) = self
            .frozen
            .as_ref()
            .and_then(|frozen| frozen.find_name(text))
        {
            return Ok(name);
        }
        if self.name_count() as usize == TermId::CAPACITY {
            return Err(Stop::Handles);
        }
        Ok(Name(
            self.frozen_names + self.names.intern(text.as_bytes())?,
        ))
    }

    /// The name spelled `text`, if the store has it.
    pub(crate) fn find_name(&self, text: &str) -> Option<Name> {
        self.layers().find_map(|layer| {
            Some(Name(
                layer.frozen_names + layer.names.find(text.as_bytes())?,
            ))
        })
    }

    pub(crate) fn spelling(&self, name: Name) -> &str {
        let bytes = self
            .layers()
            .find_map(|layer| Some(&layer.names[name.0.checked_sub(layer.frozen_names)?]));
        bytes
            .and_then(|bytes| str::from_utf8(bytes).ok())
            .expect("names are interned from text")
    }

    /// How many names there are: they are numbered from 0.
    pub(crate) fn name_count(&self) -> u32 {
        self.frozen_names + handle(self.names.len()).expect("names are counted in handles")
    }

    pub(crate) fn mark(&self) -> Mark {
        Mark {
            nodes: self.len(),
            names: self.name_count() as usize,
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
        self.names.truncate(mark.names - self.frozen_names as usize);
    }

    /// Gives back the memory that rollbacks left unused.
    pub(crate) fn trim(&mut self) {
        self.nodes.trim();
        self.names.trim();
        self.trim_table();
    }

    /// The bounds check doubles as the test for a frozen node, which makes that test free.
    #[inline(always)]
    fn entry(&self, slot: usize) -> &Entry {
        self.nodes
            .get(slot.wrapping_sub(self.frozen_nodes))
            .unwrap_or_else(|| self.frozen_entry(slot))
    }

    #[cold]
    fn frozen_entry(&self, slot: usize) -> &Entry {
        let entry = self
            .layers()
            .find_map(|layer| layer.nodes.get(slot.checked_sub(layer.frozen_nodes)?));
        entry.expect("a term handle was used after its rollback, or with another store")
    }

    /// This store, then those that it extends.
    fn layers(&self) -> impl Iterator<Item = &Store> {
        std::iter::successors(Some(self), |layer| layer.frozen.as_deref())
    }
}
