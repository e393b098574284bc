//! The nearest binder that a constructor depends on. Its facts lose that at any binder that is used.

use super::node::{Id, Node};
use super::store::Store;
use crate::Stop;
use crate::arena::{Buffer, Map};
use crate::limits::Meter;

/// For each open node of one constructor, the indices that may be free in it.
pub(super) struct Nearest(Map<Id, Indices>);

/// A set of indices that is exact up to 64, and has all from `far` on. Exact sets would be quadratic.
#[derive(Clone, Copy)]
struct Indices {
    near: u64,
    far: u32,
}

impl Indices {
    const NONE: Self = Self {
        near: 0,
        far: u32::MAX,
    };

    fn only(index: u32) -> Self {
        match 1_u64.checked_shl(index - 1) {
            Some(near) => Self { near, ..Self::NONE },
            None => Self {
                near: 0,
                far: index,
            },
        }
    }

    fn union(self, other: Self) -> Self {
        Self {
            near: self.near | other.near,
            far: self.far.min(other.far),
        }
    }

    /// As seen from outside a binder.
    fn outside(self) -> Self {
        let arrives = self.far == u64::BITS + 1;
        Self {
            near: self.near >> 1 | u64::from(arrives) << (u64::BITS - 1),
            far: self.far - u32::from(!arrives),
        }
    }
}

impl Nearest {
    /// Surveys `root`, which holds no suspension.
    pub(super) fn of(root: Id, store: &Store, meter: &mut Meter) -> Result<Self, Stop> {
        let (mut this, mut tasks) = (Self(Map::new(store.budget())), Buffer::new(store.budget()));
        let mut seen = Map::new(store.budget());
        tasks.push((root, false))?;
        while let Some((id, has_children_done)) = tasks.pop() {
            meter.tick()?;
            let children = store[id].children().into_iter().flatten();
            if !has_children_done {
                if seen.insert(id, ())?.is_none() {
                    tasks.push((id, true))?;
                    children
                        .clone()
                        .try_for_each(|child| tasks.push((child, false)))?;
                }
            } else if !store.facts(id).free().is_empty() {
                let below = children.filter_map(|child| this.0.get(child));
                let below = below.fold(Indices::NONE, Indices::union);
                let indices = match store[id] {
                    Node::Var { index, .. } => Indices::only(index),
                    Node::Bind(..) => below.outside(),
                    _ => below,
                };
                this.0.insert(id, indices)?;
            }
        }
        Ok(this)
    }

    /// A bound below the free indices of `id`, if it has any. Outside binders, a child's is no less.
    pub(super) fn get(&self, id: Id) -> Option<u32> {
        let Indices { near, far } = self.0.get(id)?;
        Some(if near == 0 {
            far
        } else {
            near.trailing_zeros() + 1
        })
    }
}
