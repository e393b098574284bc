//! The hash-consed arena of terms.
//!
//! Interning is exact, yet seldom hashes. A node is listed under its younger child, and only when
//! that has [`LISTED`] parents already does it go to the table. An empty list proves that a node is
//! new, and a short one is near in memory. A long result is thus written in order. A node
//! whose children are all small indices has a cell of its own.
//!
//! Invariants: children are older than their parents, and a node is in just one list, in its cell,
//! or in the table. A store may extend a frozen one, which it only reads.

use std::hash::RandomState;
use std::hint::select_unpredictable;
use std::sync::Arc;

use super::{Facts, Name, Node, TermId};
use crate::Stop;
use crate::arena::{Budget, Buffer, ListInterner, Table, handle, hash};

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

/// The most parents that are listed under one node.
const LISTED: usize = 3;

/// The indices that are small, and the nodes that can be made of them.
const SMALL: usize = 32;
const TWIGS: usize = (SMALL + 1) * SMALL;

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
                let Entry {
                    children, sibling, ..
                } = self.nodes[own];
                let slot = Some(self.frozen_nodes + own);
                match self.own_mut(younger(children)) {
                    Some(child) if child.parent.and_then(TermId::slot) == slot => {
                        child.parent = sibling
                    }
                    None if twig(children).is_some() => {}
                    Some(_) | None => self
                        .table
                        .remove(place(children), |term| term.slot() == slot),
                }
            }
        }
        self.nodes.truncate(keep);
        self.names.truncate(mark.names - self.frozen_names as usize);
    }

    /// Gives back the memory that rollbacks left unused.
    pub(crate) fn trim(&mut self) {
        self.nodes.trim();
        self.names.trim();
        self.table
            .trim(|term| place(own_entry(&self.nodes, self.frozen_nodes, term).children));
    }

    #[inline(always)]
    fn intern(&mut self, children: Children) -> Result<TermId, Stop> {
        let child = younger(children);
        let Some((newest, of_child)) = self.own_mut(child).map(|it| (it.parent, it.facts)) else {
            return match twig(children) {
                Some(cell) => self.intern_twig(children, cell),
                None => self.intern_hashed(children),
            };
        };
        let mut next = newest;
        for _ in 0..LISTED {
            let Some(parent) = next else {
                let facts = self.facts_above(children, child, of_child);
                let term = self.append(children, facts, newest)?;
                self.own_mut(child)
                    .expect("it was there a moment ago")
                    .parent = Some(term);
                return Ok(term);
            };
            let entry = own_entry(&self.nodes, self.frozen_nodes, parent);
            if entry.children == children {
                return Ok(parent);
            }
            next = entry.sibling;
        }
        self.intern_hashed(children)
    }

    /// The facts of a node, given those of its younger child, which is in this store.
    #[inline(always)]
    fn facts_above(&self, (fun, arg): Children, younger: TermId, of_younger: Facts) -> Facts {
        let Some(fun) = fun else {
            return Facts::of_lam(of_younger);
        };
        // Whether the other child is a variable cannot be predicted, so both cases are worked out.
        let older = fun.min(arg);
        let is_stored = older.slot().is_some();
        let stored = select_unpredictable(is_stored, older, younger);
        let of_stored = self.entry(stored.payload() as usize).facts;
        let of_older = select_unpredictable(is_stored, of_stored, Facts::of_leaf(older));
        Facts::of_app(of_younger, of_older, fun.is_lam())
    }

    #[inline(always)]
    fn intern_twig(&mut self, children: Children, cell: usize) -> Result<TermId, Stop> {
        let frozen = || self.frozen.as_ref()?.find(children);
        if let Some(known) = self.find_twig(children, cell).or_else(frozen) {
            return Ok(known);
        }
        let facts = match children {
            (None, body) => Facts::of_lam(Facts::of_leaf(body)),
            (Some(fun), arg) => Facts::of_app(Facts::of_leaf(fun), Facts::of_leaf(arg), false),
        };
        let term = self.append(children, facts, None)?;
        self.twigs[cell] = Some(term);
        Ok(term)
    }

    #[inline(always)]
    fn find_twig(&self, children: Children, cell: usize) -> Option<TermId> {
        let term = self.twigs[cell]?;
        let entry = self
            .nodes
            .get(term.payload() as usize - self.frozen_nodes)?;
        (entry.children == children).then_some(term)
    }

    /// Interns a node that is in no list of this store, and cannot join one.
    fn intern_hashed(&mut self, children: Children) -> Result<TermId, Stop> {
        let frozen = self
            .frozen
            .as_ref()
            .filter(|_| younger(children).slot() < Some(self.frozen_nodes));
        if let Some(known) = self
            .find_hashed(children)
            .or_else(|| frozen?.find(children))
        {
            return Ok(known);
        }
        let facts = match children {
            (None, body) => Facts::of_lam(self.facts(body)),
            (Some(fun), arg) => Facts::of_app(self.facts(fun), self.facts(arg), fun.is_lam()),
        };
        let term = self.append(children, facts, None)?;
        let rehash = |term| place(own_entry(&self.nodes, self.frozen_nodes, term).children);
        let inserted = self.table.insert(place(children), term, rehash);
        inserted
            .map(|()| term)
            .inspect_err(|_| _ = self.nodes.pop())
    }

    #[inline(always)]
    fn append(
        &mut self,
        children: Children,
        facts: Facts,
        sibling: Option<TermId>,
    ) -> Result<TermId, Stop> {
        let slot = self.len();
        if slot >= TermId::CAPACITY {
            return Err(Stop::Handles);
        }
        self.nodes.push(Entry {
            children,
            facts,
            parent: None,
            sibling,
        })?;
        Ok(TermId::stored(handle(slot)?, children.0.is_none()))
    }

    #[inline]
    fn find_hashed(&self, children: Children) -> Option<TermId> {
        self.table.find(place(children), |term| {
            own_entry(&self.nodes, self.frozen_nodes, term).children == children
        })
    }

    /// Looks a node up without writing, as a frozen store must.
    fn find(&self, children: Children) -> Option<TermId> {
        if let Some(cell) = twig(children) {
            return self
                .layers()
                .find_map(|layer| layer.find_twig(children, cell));
        }
        let entry = |term: TermId| term.slot().map(|slot| self.entry(slot));
        let newest = entry(younger(children)).and_then(|child| child.parent);
        std::iter::successors(newest, |&parent| entry(parent)?.sibling)
            .find(|&parent| entry(parent).is_some_and(|entry| entry.children == children))
            .or_else(|| self.layers().find_map(|layer| layer.find_hashed(children)))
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

    #[inline(always)]
    fn own_mut(&mut self, term: TermId) -> Option<&mut Entry> {
        self.nodes
            .get_mut(term.slot()?.wrapping_sub(self.frozen_nodes))
    }

    /// This store, then those that it extends.
    fn layers(&self) -> impl Iterator<Item = &Store> {
        std::iter::successors(Some(self), |layer| layer.frozen.as_deref())
    }
}

#[inline(always)]
fn younger((fun, arg): Children) -> TermId {
    fun.map_or(arg, |fun| fun.max(arg))
}

/// The cell of a node, if its children are small indices.
#[inline(always)]
fn twig((fun, arg): Children) -> Option<usize> {
    let small = |term: TermId| Some(term.as_var()?.get() as usize).filter(|&it| it < SMALL);
    Some(fun.map_or(Some(SMALL), small)? * SMALL + small(arg)?)
}

/// Where a node goes in the table. Nodes whose younger children are neighbours become neighbours,
/// so a large result whose nodes have many parents stays in cache.
#[inline(always)]
fn place((fun, arg): Children) -> u64 {
    const NEIGHBOURS: u32 = 127;
    let (fun, arg) = (fun.map_or(0, TermId::bits), arg.bits());
    let (older, younger) = (fun.min(arg), fun.max(arg));
    let offset = u64::from(younger & NEIGHBOURS);
    // The table takes the position from the low bits, and a fingerprint from the top seven.
    let spread = hash((older, younger | NEIGHBOURS, fun < arg));
    spread.wrapping_add(offset << 57 | offset >> 1)
}

#[inline(always)]
fn own_entry(nodes: &[Entry], frozen_nodes: usize, parent: TermId) -> &Entry {
    &nodes[parent.slot().expect("a parent is stored") - frozen_nodes]
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{RngCore, SeedableRng};

    use super::*;
    use crate::term::Index;

    /// Builds random nodes, and holds the store to a plain map of them.
    fn grow(
        store: &mut Store,
        model: &mut HashMap<Children, TermId>,
        terms: &mut Vec<TermId>,
        seed: u64,
    ) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        for _ in 0..300 {
            let mut pick =
                || terms[(rng.next_u32() as usize % terms.len()).min(rng.next_u32() as usize % 40)];
            let (fun, arg) = (pick(), pick());
            let fun = (rng.next_u32() % 3 > 0).then_some(fun);
            let fresh = store.len();
            let term = fun
                .map_or_else(|| None, |fun| store.app(fun, arg).ok())
                .or_else(|| store.lam(arg).ok());
            let term = term.unwrap();
            assert_eq!(
                store.node(term),
                fun.map_or(Node::Lam(arg), |fun| Node::App(fun, arg))
            );
            if let Some(known) = model.insert((fun, arg), term) {
                assert_eq!(known, term, "seed {seed}");
            } else {
                assert_eq!(term.slot(), Some(fresh), "seed {seed}");
                terms.push(term);
            }
        }
    }

    #[test]
    fn interning_stays_exact_through_rollback_and_freezing() {
        let budget = Budget::new(usize::MAX);
        let mut store = Store::new(&budget);
        let mut terms = vec![
            TermId::var(Index::ZERO),
            TermId::free(store.name("p").unwrap()),
        ];
        let mut model = HashMap::new();
        for seed in 0..60 {
            let mark = store.mark();
            grow(&mut store, &mut model, &mut terms, seed);
            if seed % 10 != 9 {
                store.rollback(mark);
                store.trim();
                model.retain(|_, term| mark.covers(*term));
                terms.retain(|&term| mark.covers(term));
            } else if seed % 20 == 19 {
                store = Store::extending(Arc::new(store), &budget);
            }
        }
        let (p, q) = (store.name("p").unwrap(), store.name("q").unwrap());
        assert_eq!(
            (TermId::free(p), store.spelling(p), store.spelling(q)),
            (terms[1], "p", "q")
        );
    }

    #[test]
    fn iterating_interns_what_applying_does() {
        let mut store = Store::new(&Budget::new(usize::MAX));
        let (fun, start) = (
            store.lam(TermId::var(Index::ZERO)).unwrap(),
            TermId::var(Index::ZERO),
        );
        for times in [0, 1, 5, 3, 9, 10] {
            let iterated = store.iterate(fun, times, start).unwrap();
            let applied = (0..times).fold(start, |arg, _| store.app(fun, arg).unwrap());
            let facts = store.facts(iterated);
            assert_eq!(
                (iterated, facts.size()),
                (applied, Some(3 * times as u32 + 1))
            );
            assert_eq!(facts.is_normal(), times == 0);
        }
    }

    #[test]
    fn facts_summarize_the_term() {
        let mut store = Store::new(&Budget::new(usize::MAX));
        let far = TermId::var(Index::new(70).unwrap());
        let id = store.lam(TermId::var(Index::ZERO)).unwrap();
        let redex = store.app(id, far).unwrap();
        let term = store.lam(redex).unwrap();
        let (id, term) = (store.facts(id), store.facts(term));
        assert!(id.is_closed() && id.is_normal() && id.index_bound() == 8 && id.size() == Some(2));
        assert!(
            term.loose() == 70 && !term.is_normal() && term.index_bound() > 70 && !term.has_names()
        );
    }
}
