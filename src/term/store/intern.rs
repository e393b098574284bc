//! Finding a node by its children.
//!
//! Interning is exact, yet seldom hashes. A node is listed under its younger child, and only when
//! that has [`LISTED`] parents already does it go to the table. An empty list proves that a node is
//! new, and a short one is near in memory. A long result is thus written in order. A node
//! whose children are all small indices has a cell of its own.
//!
//! Invariant: a node is in just one list, in its cell, or in the table.

use std::hint::select_unpredictable;

use super::{Children, Entry, Store};
use crate::Stop;
use crate::arena::{handle, hash};
use crate::term::{Facts, TermId};

/// The most parents that are listed under one node.
const LISTED: usize = 3;

/// The indices that are small, and the nodes that can be made of them.
const SMALL: usize = 32;
pub(super) const TWIGS: usize = (SMALL + 1) * SMALL;

impl Store {
    #[inline(always)]
    pub(super) fn intern(&mut self, children: Children) -> Result<TermId, Stop> {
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

    #[inline(always)]
    fn facts_of(&self, children: Children) -> Facts {
        match children {
            (None, body) => Facts::of_lam(self.facts(body)),
            (Some(fun), arg) => Facts::of_app(self.facts(fun), self.facts(arg), fun.is_lam()),
        }
    }

    /// As [`facts_of`](Self::facts_of), given those of the younger child, which is in this store.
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
        let term = self.append(children, self.facts_of(children), None)?;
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
        let term = self.append(children, self.facts_of(children), None)?;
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

    /// Makes the node at `own` unfindable. All younger ones must be so already.
    #[inline]
    pub(super) fn unlist(&mut self, own: usize) {
        let Entry {
            children, sibling, ..
        } = self.nodes[own];
        let slot = Some(self.frozen_nodes + own);
        match self.own_mut(younger(children)) {
            Some(child) if child.parent.and_then(TermId::slot) == slot => child.parent = sibling,
            None if twig(children).is_some() => {}
            Some(_) | None => self
                .table
                .remove(place(children), |term| term.slot() == slot),
        }
    }

    pub(super) fn trim_table(&mut self) {
        self.table
            .trim(|term| place(own_entry(&self.nodes, self.frozen_nodes, term).children));
    }

    #[inline(always)]
    fn own_mut(&mut self, term: TermId) -> Option<&mut Entry> {
        self.nodes
            .get_mut(term.slot()?.wrapping_sub(self.frozen_nodes))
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
