//! The continuation: operands on one stack, and on another the frames that wait for a value.
//!
//! With the two apart, a λ finds all its operands side by side, and an update moves none of them.

use super::code::STRIDE;
use super::heap::{Copier, Ref};
use crate::Stop;
use crate::arena::{Budget, Buffer};

/// The most operands that are pushed between two tests for a full stack.
pub(super) const MARGIN: usize = 32;

/// Spare slots at the bottom, so that the machine can read a fixed number below any top.
pub(super) const FLOOR: usize = STRIDE;

#[derive(Debug)]
pub(super) struct Stack {
    /// The first operand is at `top - 1`. The slots from `top` on are spare.
    pub(super) slots: Buffer<Ref>,
    pub(super) top: usize,
    /// The operands below this belong to whatever waits for the current value.
    pub(super) base: usize,
    pub(super) frames: Buffer<Frame>,
    /// The frames below this belong to an evaluation that waits for the job under way.
    pub(super) floor: usize,
    /// The frames below this get values that rest on something that may be undone.
    pub(super) tainted: usize,
    /// The slots and the frames below these are as the last collection left them, and so are old.
    pub(super) old_slots: usize,
    pub(super) old_frames: usize,
}

/// What is to be done with the next value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Continuation {
    /// Overwrite this thunk with it.
    Update(Ref),
    /// Go on matching from this node of a decision tree.
    Match(u32),
}

/// A [`Continuation`] in a word, and the `base` that then comes back.
///
/// Only a shared thunk is updated, so the bit [`Ref::SHARED`] tells a handle from a number.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(super) struct Frame {
    pub(super) word: u32,
    pub(super) base: u32,
}

const _: () = assert!(size_of::<Frame>() == 8);

impl Continuation {
    #[inline(always)]
    pub(super) fn bits(self) -> u32 {
        match self {
            Self::Update(thunk) => thunk.share().bits(),
            Self::Match(node) => Ref::unique(node as usize).bits(),
        }
    }
}

impl Frame {
    #[inline(always)]
    pub(super) fn continuation(self) -> Continuation {
        match Ref::from_bits(self.word) {
            thunk if thunk.is_shared() => Continuation::Update(thunk),
            number => Continuation::Match(number.address() as u32),
        }
    }
}

impl Stack {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            slots: Buffer::new(budget),
            top: FLOOR,
            base: FLOOR,
            frames: Buffer::new(budget),
            floor: 0,
            tainted: 0,
            old_slots: FLOOR,
            old_frames: 0,
        }
    }

    pub(super) fn clear(&mut self) {
        self.frames.clear();
        (self.top, self.base, self.old_slots) = (FLOOR, FLOOR, FLOOR);
        (self.floor, self.tainted, self.old_frames) = (0, 0, 0);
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

    /// What waits for the current value, unless that is the job itself.
    #[inline(always)]
    pub(super) fn waiting(&self) -> Option<Continuation> {
        (self.frames.len() > self.floor).then(|| self.frames[self.frames.len() - 1].continuation())
    }

    /// The thunk that waits for the current value as it is, with no operands.
    #[inline(always)]
    pub(super) fn waiting_thunk(&self) -> Option<Ref> {
        match self.waiting().filter(|_| self.pending() == 0)? {
            Continuation::Update(thunk) => Some(thunk),
            Continuation::Match(_) => None,
        }
    }

    /// Sets the pending operands aside until the next value has gone to `continuation`.
    #[inline(always)]
    pub(super) fn push_frame(&mut self, continuation: Continuation) -> Result<(), Stop> {
        let (word, base) = (continuation.bits(), self.base as u32);
        self.frames.push(Frame { word, base })?;
        self.base = self.top;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn pop_frame(&mut self) -> Continuation {
        let frame = self.frames.pop().expect("a frame is waiting");
        self.old_frames = self.old_frames.min(self.frames.len());
        self.tainted = self.tainted.min(self.frames.len());
        self.base = frame.base as usize;
        frame.continuation()
    }

    /// Shows the collector the roots. A minor collection skips the old part, however deep that is.
    pub(super) fn keep(&mut self, copier: &mut Copier, major: bool) {
        if major {
            (self.old_slots, self.old_frames) = (FLOOR, 0);
        }
        for slot in self.slots.iter_mut().take(self.top).skip(self.old_slots) {
            *slot = copier.keep(*slot);
        }
        for frame in &mut self.frames[self.old_frames..] {
            match frame.continuation() {
                Continuation::Update(thunk) => frame.word = copier.keep(thunk).bits(),
                Continuation::Match(_) => {}
            }
        }
        (self.old_slots, self.old_frames) = (self.top, self.frames.len());
    }
}
