//! The continuation: operands on one stack, and the thunks that wait for a value on another.
//!
//! With the two apart, a λ finds all its operands side by side, and an update moves none of them.

use super::code::STRIDE;
use super::heap::{Copier, Heap, Kind, Ref};
use crate::Stop;
use crate::arena::{Budget, Buffer};

/// The most operands that are pushed between two tests for a full stack.
pub(super) const MARGIN: usize = 32;

/// Spare slots at the bottom, so that the machine can read a fixed number below any top.
const FLOOR: usize = STRIDE;

#[derive(Debug)]
pub(super) struct Stack {
    /// The first operand is at `top - 1`. The slots from `top` on are spare.
    pub(super) slots: Buffer<Ref>,
    pub(super) top: usize,
    /// The operands below this belong to whatever waits for the current value.
    pub(super) base: usize,
    pub(super) updates: Buffer<Update>,
    /// The slots and the updates below these are as the last collection left them, and so are old.
    pub(super) old_slots: usize,
    pub(super) old_updates: usize,
}

/// A thunk that is to be overwritten with the next value, and the `base` that then comes back.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(super) struct Update {
    pub(super) thunk: Ref,
    pub(super) base: u32,
}

impl Stack {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            slots: Buffer::new(budget),
            top: FLOOR,
            base: FLOOR,
            updates: Buffer::new(budget),
            old_slots: FLOOR,
            old_updates: 0,
        }
    }

    pub(super) fn clear(&mut self) {
        self.updates.clear();
        (self.top, self.base, self.old_slots, self.old_updates) = (FLOOR, FLOOR, FLOOR, 0);
    }

    /// How many operands the current value is applied to.
    #[inline(always)]
    pub(super) fn pending(&self) -> usize {
        self.top - self.base
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.top + MARGIN > self.slots.len()
    }

    /// Makes room for [`MARGIN`] operands.
    #[inline(always)]
    pub(super) fn make_room(&mut self) -> Result<(), Stop> {
        if self.is_full() {
            self.grow()?;
        }
        Ok(())
    }

    #[cold]
    fn grow(&mut self) -> Result<(), Stop> {
        let len = crate::arena::handle(self.top + 32 * MARGIN)?;
        self.slots.resize(len as usize, Ref::NULL)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, operand: Ref) -> Result<(), Stop> {
        self.make_room()?;
        self.slots[self.top] = operand;
        self.top += 1;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> Ref {
        self.truncate(self.top - 1);
        self.slots[self.top]
    }

    /// Puts `new` in `slot`, and returns what was there.
    #[inline(always)]
    pub(super) fn replace(&mut self, slot: usize, new: Ref) -> Ref {
        self.old_slots = self.old_slots.min(slot);
        std::mem::replace(&mut self.slots[slot], new)
    }

    #[inline(always)]
    pub(super) fn truncate(&mut self, top: usize) {
        self.top = top;
        self.old_slots = self.old_slots.min(top);
    }

    /// Arranges for `thunk` to be overwritten with the next value.
    #[inline(always)]
    pub(super) fn await_value(&mut self, thunk: Ref) -> Result<(), Stop> {
        let base = self.base as u32;
        self.updates.push(Update { thunk, base })?;
        self.base = self.top;
        Ok(())
    }

    /// Overwrites the thunk that waits for `value`, and says whether there was one.
    #[inline(always)]
    pub(super) fn update(&mut self, heap: &mut Heap, value: Ref) -> Result<bool, Stop> {
        let Some(&Update { thunk, base }) = self.updates.last() else {
            return Ok(false);
        };
        heap.redirect(thunk, value)?;
        self.updates.pop();
        self.old_updates = self.old_updates.min(self.updates.len());
        self.base = base as usize;
        Ok(true)
    }

    /// If the two topmost updates wait for the same value, points the upper thunk to the lower one.
    pub(super) fn merge_updates(&mut self, heap: &mut Heap) -> Result<(), Stop> {
        if let [.., lower, upper] = self.updates[..]
            && upper.base as usize == self.base
        {
            heap.redirect(upper.thunk, lower.thunk)?;
            self.updates.pop();
            self.old_updates = self.old_updates.min(self.updates.len());
        }
        Ok(())
    }

    /// Gives up the evaluation under way. Its thunks become as they were, if they kept their inputs.
    pub(super) fn abandon(&mut self, heap: &mut Heap) {
        while let Some(Update { thunk, .. }) = self.updates.pop() {
            let header = heap.header(thunk);
            let linked = header.kind() == Kind::RunningLinked;
            let kind = if linked { Kind::Delayed } else { Kind::Thunk };
            heap.set_header(thunk, header.with_kind(kind));
        }
        self.old_updates = 0;
    }

    /// Shows the collector the roots. A minor collection skips the old part, however deep that is.
    pub(super) fn keep(&mut self, copier: &mut Copier, major: bool) {
        if major {
            (self.old_slots, self.old_updates) = (FLOOR, 0);
        }
        for slot in self.slots.iter_mut().take(self.top).skip(self.old_slots) {
            *slot = copier.keep(*slot);
        }
        for update in &mut self.updates[self.old_updates..] {
            update.thunk = copier.keep(update.thunk);
        }
        (self.old_slots, self.old_updates) = (self.top, self.updates.len());
    }
}
