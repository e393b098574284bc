//! The nearest binder that a term depends on. Nodes cache only the farthest.

use super::{Node, Store, TermId};
use crate::Stop;
use crate::arena::{Budget, Buffer, Map};
use crate::limits::Meter;

/// Answers "which is the least loose index from here up?", and remembers its answers.
///
/// An answer holds for every lower bound between the one asked and itself. So the binders around a
/// term can ask in turn, and it is walked again only when one of them does bind something in it.
#[derive(Debug)]
pub(crate) struct LeastLoose {
    /// For a node: a lower bound, and the least loose index at or above it.
    known: Map<TermId, (u32, u32)>,
    path: Buffer<Query>,
}

#[derive(Clone, Copy)]
struct Query {
    term: TermId,
    from: u32,
}

impl LeastLoose {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            known: Map::new(budget),
            path: Buffer::new(budget),
        }
    }

    /// The least index that is loose in `term` and is at least `from`.
    pub(crate) fn find(
        &mut self,
        store: &Store,
        term: TermId,
        from: u32,
        meter: &mut Meter,
    ) -> Result<Option<u32>, Stop> {
        let root = Query { term, from };
        self.path.clear();
        loop {
            meter.tick()?;
            let Some(&Query { term, from }) = self.path.last() else {
                match self.recall(store, root) {
                    Ok(least) => return Ok((least != u32::MAX).then_some(least)),
                    Err(query) => self.path.push(query)?,
                }
                continue;
            };
            let least = match store.node(term) {
                Node::Var(_) | Node::Free(_) => unreachable!("a variable is answered at once"),
                Node::Lam(body) => self
                    .recall(
                        store,
                        Query {
                            term: body,
                            from: from + 1,
                        },
                    )
                    .map(|least| least - 1),
                Node::App(fun, arg) => {
                    self.recall(store, Query { term: fun, from })
                        .and_then(|least| {
                            Ok(least.min(self.recall(store, Query { term: arg, from })?))
                        })
                }
            };
            match least {
                Ok(least) => {
                    self.known.insert(term, (from, least))?;
                    self.path.pop();
                }
                Err(child) => self.path.push(child)?,
            }
        }
    }

    /// The answer if it needs no walk, with `u32::MAX` for none, or else the query.
    fn recall(&self, store: &Store, query: Query) -> Result<u32, Query> {
        let loose = store.facts(query.term).loose();
        if loose <= query.from {
            Ok(u32::MAX)
        } else if query.term.slot().is_none() || loose == query.from + 1 {
            Ok(loose - 1)
        } else {
            let known = self
                .known
                .get(query.term)
                .filter(|&(from, least)| (from..=least).contains(&query.from));
            known.map(|(_, least)| least).ok_or(query)
        }
    }
}
