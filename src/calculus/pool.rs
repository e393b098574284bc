//! An arena of plain references that charges a budget.

use std::cell::Cell;

use typed_arena::Arena;

use crate::Stop;
use crate::arena::{Budget, Charge};

/// Values that live until the pool is dropped, which takes no recursion however they are linked.
pub(super) struct Pool<T> {
    arena: Arena<T>,
    /// The slots that have been paid for and not yet filled.
    vacant: Cell<usize>,
    /// A `Drop` on the pool itself would forbid its values to refer to one another.
    charge: Charge,
}

impl<T> Pool<T> {
    /// The slots of the arena's first chunk. It makes each later one twice as long as the last.
    const FIRST_CHUNK: usize = 64;

    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            arena: Arena::with_capacity(Self::FIRST_CHUNK),
            vacant: Cell::new(0),
            charge: Charge::new(budget),
        }
    }

    pub(super) fn budget(&self) -> &Budget {
        self.charge.budget()
    }

    pub(super) fn len(&self) -> usize {
        self.charge.bytes() / size_of::<T>() - self.vacant.get()
    }

    pub(super) fn alloc(&self, value: T) -> Result<&T, Stop> {
        if self.vacant.get() == 0 {
            let chunk = self.len() + Self::FIRST_CHUNK;
            self.charge.add(chunk.saturating_mul(size_of::<T>()))?;
            self.vacant.set(chunk);
        }
        self.vacant.update(|vacant| vacant - 1);
        Ok(self.arena.alloc(value))
    }
}
