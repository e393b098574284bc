//! The hash-consed arena of nodes, with one memo link for each.
//!
//! Interning is exact, yet seldom hashes. A node is listed under the youngest node that it
//! mentions, and only when that list is full does it go to the table. A reduction mostly builds on
//! what it has just built, so it touches recent memory alone and its time stays linear when the
//! store outgrows the cache (see `church` in `benches/tyc.rs`).
//!
//! Every memo table is a link, and a link written into a node older than the last mark is logged.
//! So a rollback restores the store exactly, and later work cannot tell what came before.

use std::hash::RandomState;
use std::ops::Index;

use super::facts::Facts;
use super::node::{Atom, Id, Node};
use crate::Stop;
use crate::arena::{Budget, Buffer, ListInterner, Table, hash};

/// How many parents a node lists. More would make each look-up scan for longer than a hash takes.
const LISTED: usize = 16;

#[derive(Debug)]
pub(crate) struct Store {
    entries: Buffer<Entry>,
    /// The nodes that are in no list. Each keeps its hash, so growth never reads a node again.
    table: Table<(u32, Id)>,
    names: ListInterner<u8, RandomState>,
    /// The former links of the nodes below `floor`.
    trail: Buffer<(Id, Option<Id>)>,
    floor: usize,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    node: Node,
    facts: Facts,
    link: Option<Id>,
    last_parent: Option<Id>,
    /// The parent that was listed before this one, under the same node.
    sibling: Option<Id>,
}

const _: () = assert!(size_of::<Entry>() == 40);

/// A state of the store, to which it can roll back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mark {
    nodes: usize,
    names: usize,
    trail: usize,
}

impl Mark {
    /// Whether `id` was in the store when the mark was taken.
    pub(super) fn covers(self, id: Id) -> bool {
        id.position() < self.nodes
    }
}

impl Store {
    pub(crate) fn new(budget: &Budget) -> Result<Self, Stop> {
        let mut store = Self {
            entries: Buffer::new(budget),
            table: Table::new(budget),
            names: ListInterner::new(budget),
            trail: Buffer::new(budget),
            floor: 0,
        };
        for atom in Atom::ALL {
            store.intern(Node::Atom(atom))?;
        }
        Ok(store)
    }

    pub(crate) fn budget(&self) -> &Budget {
        self.entries.budget()
    }

    /// How many nodes there are.
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Refuses at once so many distinct `nodes` that the store could never hold them.
    pub(super) fn has_room_for(&self, nodes: usize) -> Result<(), Stop> {
        let total = self.budget().room().saturating_add(self.budget().used());
        let fits = nodes <= total / size_of::<Entry>();
        fits.then_some(()).ok_or(Stop::Memory)
    }

    #[inline(always)]
    pub(super) fn facts(&self, id: Id) -> Facts {
        self.entries[id.position()].facts
    }

    /// What is remembered about a node:
    ///
    /// | Node                    | Link                                           |
    /// |-------------------------|------------------------------------------------|
    /// | a redex or a suspension | its weak head form                             |
    /// | a weak head form        | its normal form                                |
    /// | a query                 | its answer                                     |
    /// | a name                  | what it stands for                             |
    /// | an environment          | one of its tails, for look-ups that skip ahead |
    #[inline(always)]
    pub(super) fn link(&self, id: Id) -> Option<Id> {
        self.entries[id.position()].link
    }

    #[inline(always)]
    pub(super) fn set_link(&mut self, id: Id, link: Id) -> Result<(), Stop> {
        if id.position() < self.floor {
            self.trail.push((id, self.link(id)))?;
        }
        self.entries[id.position()].link = Some(link);
        Ok(())
    }

    #[inline]
    pub(super) fn intern(&mut self, node: Node) -> Result<Id, Stop> {
        let Some(owner) = node.youngest() else {
            return self.intern_hashed(node);
        };
        let last_parent = self.entries[owner.position()].last_parent;
        let mut next = last_parent;
        for _ in 0..LISTED {
            let Some(parent) = next else {
                let id = self.push(node, last_parent)?;
                self.entries[owner.position()].last_parent = Some(id);
                return Ok(id);
            };
            let entry = &self.entries[parent.position()];
            if entry.node == node {
                return Ok(parent);
            }
            next = entry.sibling;
        }
        self.intern_hashed(node)
    }

    fn intern_hashed(&mut self, node: Node) -> Result<Id, Stop> {
        let key = key(node);
        let is_node = |(other, id)| other == key && self[id] == node;
        if let Some((_, known)) = self.table.find(hash(key), is_node) {
            return Ok(known);
        }
        self.entries.reserve(1)?;
        let id = Id::at(self.entries.len())?;
        self.table
            .insert(hash(key), (key, id), |(key, _)| hash(key))?;
        self.push(node, None)
    }

    #[inline(always)]
    fn push(&mut self, node: Node, sibling: Option<Id>) -> Result<Id, Stop> {
        let id = Id::at(self.entries.len())?;
        let facts = self.derive_facts(node);
        self.entries.push(Entry {
            node,
            facts,
            link: None,
            last_parent: None,
            sibling,
        })?;
        Ok(id)
    }

    pub(super) fn name(&mut self, text: &str) -> Result<Id, Stop> {
        let spelling = self.names.intern(text.as_bytes())?;
        self.intern(Node::Name(spelling))
    }

    pub(super) fn spelling(&self, name: Id) -> &str {
        let Node::Name(spelling) = self[name] else {
            unreachable!("only a name is spelled")
        };
        str::from_utf8(&self.names[spelling]).expect("names are interned from text")
    }

    /// The present state. From now on, links written into its nodes are logged.
    pub(crate) fn mark(&mut self) -> Mark {
        self.floor = self.entries.len();
        Mark {
            nodes: self.floor,
            names: self.names.len(),
            trail: self.trail.len(),
        }
    }

    /// Gives up the right to return to `inner`, the last mark. `outer` is the one before it.
    pub(super) fn release(&mut self, inner: Mark, outer: Mark) {
        let mut kept = inner.trail;
        for at in inner.trail..self.trail.len() {
            if outer.covers(self.trail[at].0) {
                self.trail[kept] = self.trail[at];
                kept += 1;
            }
        }
        self.trail.truncate(kept);
        self.floor = outer.nodes;
    }

    /// Undoes all that was done since `mark`, in time proportional to it.
    pub(crate) fn rollback(&mut self, mark: Mark) {
        for &(id, link) in self.trail[mark.trail..].iter().rev() {
            self.entries[id.position()].link = link;
        }
        for position in (mark.nodes..self.entries.len()).rev() {
            let Entry { node, sibling, .. } = self.entries[position];
            let is_this = |id: Id| id.position() == position;
            match node
                .youngest()
                .map(|owner| &mut self.entries[owner.position()])
            {
                Some(owner) if owner.last_parent.is_some_and(is_this) => {
                    owner.last_parent = sibling
                }
                Some(_) | None => self.table.remove(hash(key(node)), |(_, id)| is_this(id)),
            }
        }
        self.trail.truncate(mark.trail);
        self.entries.truncate(mark.nodes);
        self.names.truncate(mark.names);
        self.floor = mark.nodes;
    }

    /// Gives back the memory that rollbacks left unused.
    pub(crate) fn trim(&mut self) {
        self.entries.trim();
        self.trail.trim();
        self.names.trim();
        self.table.trim(|(key, _)| hash(key));
    }
}

/// The part of a node's hash that the table keeps. Equality never rests on it.
fn key(node: Node) -> u32 {
    let [a, b, c, d, ..] = hash(node).to_le_bytes();
    u32::from_le_bytes([a, b, c, d])
}

impl Index<Id> for Store {
    type Output = Node;

    #[inline(always)]
    fn index(&self, id: Id) -> &Node {
        &self.entries[id.position()].node
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{RngCore, SeedableRng};

    use super::*;

    #[test]
    fn interning_and_links_stay_exact_through_rollback() {
        let mut store = Store::new(&Budget::new(usize::MAX)).unwrap();
        let (mut ids, mut model) = (vec![Id::MONO], HashMap::new());
        for seed in 0..40 {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let links: Vec<_> = ids.iter().map(|&id| store.link(id)).collect();
            let mark = store.mark();
            for _ in 0..500 {
                let mut pick = || ids[rng.next_u32() as usize % ids.len().min(60)];
                let (node, linked) = (Node::App(pick(), pick()), pick());
                let id = store.intern(node).unwrap();
                assert_eq!(store[id], node, "seed {seed}");
                match model.insert(node, id) {
                    Some(known) => assert_eq!(known, id, "seed {seed}"),
                    None => ids.push(id),
                }
                store.set_link(linked, id).unwrap();
            }
            if seed % 5 > 0 {
                store.rollback(mark);
                store.trim();
                model.retain(|_, id| mark.covers(*id));
                ids.retain(|&id| mark.covers(id));
                assert!(
                    ids.iter().map(|&id| store.link(id)).eq(links),
                    "seed {seed}"
                );
            }
        }
        assert!(store.table.len() > 100, "some lists must have overflowed");
    }

    #[test]
    fn hashes_of_deep_pairs_differ() {
        let mut store = Store::new(&Budget::new(usize::MAX)).unwrap();
        let (mut tower, mut keys) = (Id::MONO, std::collections::HashSet::new());
        for _ in 0..1000 {
            tower = store
                .tabulate(0..2, &mut |_, _| Ok::<_, Stop>(tower))
                .unwrap();
            assert!(keys.insert(key(store[tower])));
        }
    }
}
