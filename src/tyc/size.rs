//! The exact size of a constructor as a tree, which can be exponential in its size as a graph.

use num_bigint::BigUint;

use super::machine::{Goal, Machine};
use super::node::{Id, Node};
use crate::Error;
use crate::arena::{Buffer, Map, handle};
use crate::term::{Sum, add_up};

impl Machine<'_, '_> {
    /// The nodes of `id`, counting a shared one at each use. The kinds of parameters do not count.
    pub(crate) fn size(&mut self, id: Id) -> Result<BigUint, Error> {
        let root = self.full_form(id, Goal::Substituted)?;
        let store = &*self.store;
        if let Some(size) = store.facts(root).size() {
            return Ok(size.into());
        }
        // The nodes whose cached size has saturated, children first.
        let (mut sums, mut positions) = (Buffer::new(store.budget()), Map::new(store.budget()));
        let mut open = Buffer::new(store.budget());
        open.push(root)?;
        'top: while let Some(&id) = open.last() {
            self.meter.tick()?;
            let (own, children) = match store[id] {
                Node::List { front, back, .. } => (0, [Some(front), Some(back)]),
                Node::Bind(_, _, body) => (1, [Some(body), None]),
                node => (1, node.children()),
            };
            let mut sum = Sum {
                digit: 0,
                carry: own,
                huge_children: [None; 2],
            };
            for (child, position) in children.into_iter().flatten().zip(&mut sum.huge_children) {
                match (store.facts(child).size(), positions.get(child)) {
                    (Some(size), _) => sum.carry += u64::from(size),
                    (None, Some(known)) => *position = Some(known),
                    (None, None) => {
                        open.push(child)?;
                        continue 'top;
                    }
                }
            }
            positions.insert(id, handle(sums.len())?)?;
            sums.push(sum)?;
            open.pop();
        }
        Ok(add_up(&mut sums, self.meter)?)
    }
}
