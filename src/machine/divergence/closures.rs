//! Interned closures, and the addresses at which they are filed.
//!
//! A closure is flat: its code, and an address for each index that is loose in the code, in the order
//! of the indices. So states that differ only in what they cannot reach are the same state.
//!
//! An address is a closure cut off at some depth, below which only the code is kept.

use std::ops::Range;

use crate::Stop;
use crate::arena::{Budget, Buffer, ListInterner, Map, handle};
use crate::term::{Index, Node, Store, TermId};

/// A closure or an address, numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Closure(u32);

impl Closure {
    /// `∙`, and the address that holds just that.
    pub(super) const NEUTRAL: Self = Self(0);

    pub(super) fn position(self) -> usize {
        self.0 as usize
    }
}

/// The closures of one search, and the effort that it has left.
#[derive(Debug)]
pub(super) struct Closures {
    /// The bits of the code, then the addresses. `∙` is the empty list.
    lists: ListInterner<u32>,
    /// How deep each closure's addresses nest.
    heights: Buffer<u32>,
    cuts: Map<(Closure, u32), Closure>,
    /// A stack of the lists that are being built.
    scratch: Buffer<u32>,
    loose: LooseIndices,
    pub(super) effort: Effort,
}

/// The work that a search may still do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort(pub(super) u64);

impl Effort {
    /// Pays for one look-up, of a key that is `words` long.
    pub(super) fn spend(&mut self, words: usize) -> Result<(), Stop> {
        let left = self.0.checked_sub(1 + words as u64 / 4);
        self.0 = left.unwrap_or(0);
        left.map(|_| ()).ok_or(Stop::Steps)
    }
}

impl Closures {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            lists: ListInterner::new(budget),
            heights: Buffer::new(budget),
            cuts: Map::new(budget),
            scratch: Buffer::new(budget),
            loose: LooseIndices::new(budget),
            effort: Effort(0),
        }
    }

    /// Forgets every closure, and returns `term` with `∙` for each of its loose indices.
    pub(super) fn restart(&mut self, store: &Store, term: TermId) -> Result<Closure, Stop> {
        self.lists.truncate(0);
        self.heights.clear();
        self.cuts.clear();
        self.scratch.clear();
        self.loose.clear();
        self.intern(0)?;
        let width = self.loose.of(store, term, &mut self.effort)?.len();
        self.scratch.push(term.bits())?;
        self.scratch.resize(1 + width, Closure::NEUTRAL.0)?;
        self.intern(0)
    }

    /// The code of any closure but `∙`.
    pub(super) fn code(&self, closure: Closure) -> Option<TermId> {
        let code = self.lists[closure.0].first();
        code.map(|&bits| TermId::from_bits(bits))
    }

    /// The addresses that `closure` captures.
    pub(super) fn captures(&self, closure: Closure) -> impl Iterator<Item = Closure> {
        self.lists[closure.0].iter().skip(1).map(|&id| Closure(id))
    }

    /// The closure of a `child` of the code of `parent`. The body of a λ needs an address `bound`.
    pub(super) fn child(
        &mut self,
        store: &Store,
        parent: Closure,
        child: TermId,
        bound: Option<Closure>,
    ) -> Result<Closure, Stop> {
        self.scratch.push(child.bits())?;
        if !store.facts(child).is_closed() {
            let code = self.code(parent).expect("a parent has code");
            let inner = self.loose.of(store, child, &mut self.effort)?;
            let outer = self.loose.of(store, code, &mut self.effort)?;
            let (indices, captures) = (&self.loose.indices, &self.lists[parent.0][1..]);
            for index in &indices[inner] {
                let address = match (index.outside(bound.is_some().into()), bound) {
                    (None, Some(bound)) => bound.0,
                    (index, _) => index
                        .and_then(|index| indices[outer.clone()].binary_search(&index).ok())
                        .map(|position| captures[position])
                        .expect("what is loose in a child is bound or loose in its parent"),
                };
                self.scratch.push(address)?;
            }
        }
        self.intern(0)
    }

    /// `closure` without the addresses that lie more than `depth` deep. Recurses `depth` times.
    pub(super) fn cut(&mut self, closure: Closure, depth: u32) -> Result<Closure, Stop> {
        if self.heights[closure.position()] <= depth {
            return Ok(closure);
        }
        if let Some(cut) = self.cuts.get((closure, depth)) {
            return Ok(cut);
        }
        let start = self.scratch.len();
        self.scratch.push(self.lists[closure.0][0])?;
        if let Some(below) = depth.checked_sub(1) {
            for position in 1..self.lists[closure.0].len() {
                let capture = self.cut(Closure(self.lists[closure.0][position]), below)?;
                self.scratch.push(capture.0)?;
            }
        }
        let cut = self.intern(start)?;
        self.cuts.insert((closure, depth), cut)?;
        Ok(cut)
    }

    /// Pops the list that begins at `start` in the scratch stack.
    fn intern(&mut self, start: usize) -> Result<Closure, Stop> {
        let list = &self.scratch[start..];
        self.effort.spend(list.len())?;
        let closure = Closure(self.lists.intern(list)?);
        if closure.position() == self.heights.len() {
            let heights = list.iter().skip(1).map(|&id| self.heights[id as usize] + 1);
            self.heights.push(heights.max().unwrap_or(0))?;
        }
        self.scratch.truncate(start);
        Ok(closure)
    }
}

/// The loose indices of terms, as sorted runs of one array.
#[derive(Debug)]
struct LooseIndices {
    indices: Buffer<Index>,
    runs: Map<TermId, (u32, u32)>,
    path: Buffer<TermId>,
}

impl LooseIndices {
    fn new(budget: &Budget) -> Self {
        Self {
            indices: Buffer::new(budget),
            runs: Map::new(budget),
            path: Buffer::new(budget),
        }
    }

    fn clear(&mut self) {
        self.indices.clear();
        self.runs.clear();
        self.path.clear();
    }

    /// Where in `indices` those of `root` are.
    fn of(
        &mut self,
        store: &Store,
        root: TermId,
        effort: &mut Effort,
    ) -> Result<Range<usize>, Stop> {
        if self.indices.is_empty() {
            self.indices.push(Index::ZERO)?;
        }
        loop {
            if let Some(run) = self.known(store, root) {
                return Ok(run);
            }
            let term = self.path.pop().unwrap_or(root);
            let node = store.node(term);
            if let Some(child) = node.children().find(|&c| self.known(store, c).is_none()) {
                effort.spend(0)?;
                self.path.extend_from_slice(&[term, child])?;
                continue;
            }
            let start = self.indices.len();
            if let Node::Var(index) = node {
                self.indices.push(index)?;
            }
            for child in node.children() {
                for position in self.known(store, child).expect("children come first") {
                    if let Some(index) = self.indices[position].outside(term.is_lam().into()) {
                        self.indices.push(index)?;
                    }
                }
            }
            effort.spend(self.indices.len() - start)?;
            self.sort_from(start);
            let run = (handle(start)?, handle(self.indices.len())?);
            self.runs.insert(term, run)?;
        }
    }

    fn known(&self, store: &Store, term: TermId) -> Option<Range<usize>> {
        match store.facts(term).loose() {
            // The array starts with index 0, so the two commonest answers need no walk.
            count @ (0 | 1) => Some(0..count as usize),
            _ => (self.runs.get(term)).map(|(start, end)| start as usize..end as usize),
        }
    }

    /// Sorts the indices from `start` on, and drops the repeated ones.
    fn sort_from(&mut self, start: usize) {
        let run = &mut self.indices[start..];
        run.sort_unstable();
        let mut kept = 0;
        for position in 0..run.len() {
            if kept == 0 || run[kept - 1] != run[position] {
                run[kept] = run[position];
                kept += 1;
            }
        }
        self.indices.truncate(start + kept);
    }
}
