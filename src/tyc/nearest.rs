//! The nearest binder that a constructor depends on. Its facts give only a lower bound.

use super::node::{Id, Node};
use super::store::Store;
use crate::Stop;
use crate::arena::{Buffer, Map};
use crate::limits::Meter;

/// The answer where no index is free.
const NONE: u32 = u32::MAX;

/// Finds least free indices, as `term::LeastLoose` does for λ-terms, and remembers them.
pub(super) struct Nearest {
    /// For a node: a lower bound, and the least free index at or above it.
    known: Map<Id, (u32, u32)>,
    path: Buffer<(Id, u32)>,
}

impl Nearest {
    pub(super) fn new(store: &Store) -> Self {
        Self {
            known: Map::new(store.budget()),
            path: Buffer::new(store.budget()),
        }
    }

    /// The least index that is free in `root`, which holds no suspension.
    pub(super) fn find(
        &mut self,
        store: &Store,
        root: Id,
        meter: &mut Meter,
    ) -> Result<Option<u32>, Stop> {
        loop {
            meter.tick()?;
            let Some(&(id, from)) = self.path.last() else {
                match self.recall(store, root, 1) {
                    Ok(least) => return Ok((least != NONE).then_some(least)),
                    Err(query) => self.path.push(query)?,
                }
                continue;
            };
            let least = match store[id] {
                Node::Bind(_, _, body) => self
                    .recall(store, body, from + 1)
                    .map(|least| least - u32::from(least != NONE)),
                node => (node.children().into_iter().flatten()).try_fold(NONE, |least, child| {
                    Ok(least.min(self.recall(store, child, from)?))
                }),
            };
            match least {
                Ok(least) => {
                    self.known.insert(id, (from, least))?;
                    self.path.pop();
                }
                Err(query) => self.path.push(query)?,
            }
        }
    }

    /// The least free index of `id` from `from` up if that needs no walk, or else the query.
    fn recall(&self, store: &Store, id: Id, from: u32) -> Result<u32, (Id, u32)> {
        let free = store.facts(id).free();
        if free.farthest < from {
            Ok(NONE)
        } else if free.farthest == from.max(free.nearest) || matches!(store[id], Node::Var { .. }) {
            Ok(free.farthest)
        } else {
            let holds = |&(lowest, least): &(u32, u32)| (lowest..=least).contains(&from);
            let known = self.known.get(id).filter(holds);
            known.map(|(_, least)| least).ok_or((id, from))
        }
    }
}
