//! A term as a graph: its distinct subterms.

use std::collections::BinaryHeap;

use super::{Name, Node, Store, TermId};
use crate::Stop;
use crate::arena::{Buffer, Map};
use crate::limits::Meter;

impl Store {
    /// Calls `visit` once on each distinct subterm of `root`, parents first, with the number of
    /// edges that lead to it (1 for a variable). `visit` says whether to go on to the children.
    ///
    /// Handles are ordered by age, so taking the youngest first meets all edges to a node together.
    /// That needs no table of visited nodes, only the frontier, which for a chain is one node.
    pub(crate) fn walk(
        &self,
        root: TermId,
        meter: &mut Meter,
        mut visit: impl FnMut(TermId, u32) -> Result<bool, Stop>,
    ) -> Result<(), Stop> {
        let mut frontier = BinaryHeap::from([root]);
        let mut leaves = Map::new(self.budget());
        while let Some(term) = frontier.pop() {
            meter.tick()?;
            let mut edges = 1_u32;
            while frontier.peek() == Some(&term) {
                frontier.pop();
                edges += 1;
            }
            if !visit(term, edges)? {
                continue;
            }
            for child in self.node(term).children() {
                // A chain has millions of edges to one variable: count that one once.
                if child.slot().is_some() || leaves.insert(child, ())?.is_none() {
                    frontier.push(child);
                }
            }
        }
        Ok(())
    }

    /// The leftmost free name in `term`.
    pub(crate) fn first_name(
        &self,
        mut term: TermId,
        meter: &mut Meter,
    ) -> Result<Option<Name>, Stop> {
        loop {
            meter.tick()?;
            let node = self.node(term);
            match (
                node,
                node.children().find(|&child| self.facts(child).has_names()),
            ) {
                (Node::Free(name), _) => return Ok(Some(name)),
                (_, Some(child)) => term = child,
                (_, None) => return Ok(None),
            }
        }
    }

    /// The distinct subterms of `root`, children first.
    pub(crate) fn subterms(&self, root: TermId, meter: &mut Meter) -> Result<Buffer<TermId>, Stop> {
        let mut terms = Buffer::new(self.budget());
        self.walk(root, meter, |term, _| terms.push(term).map(|()| true))?;
        terms.reverse();
        Ok(terms)
    }
}

impl Node {
    pub(crate) fn children(self) -> impl DoubleEndedIterator<Item = TermId> {
        let children = match self {
            Node::Var(_) | Node::Free(_) => [None, None],
            Node::Lam(body) => [Some(body), None],
            Node::App(fun, arg) => [Some(fun), Some(arg)],
        };
        children.into_iter().flatten()
    }
}
