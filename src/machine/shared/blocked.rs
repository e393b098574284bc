//! Values that are stuck for now, and values that hold for now.
//!
//! Time is counted in epochs, and each solution, rule or undoing starts one. A *blocked* value is a
//! call that no rule matched, or an unsolved metavariable. It remembers its epoch and whether a
//! metavariable was in the way, and is tried again once something has changed that could matter.
//!
//! An evaluation that uses a solution or a rule which may be undone *taints* all the frames that wait
//! for it. Their thunks get *provisional* values, which keep the thunk beside them, and which every
//! undoing voids. So undoing takes no walk of the heap, and keeps all work that did not rest on it.

use super::Shared;
use super::heap::{Header, Kind, Ref};
use crate::Stop;
use crate::machine::Run;

/// When things last changed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Epochs {
    now: u32,
    /// The epoch that the last new rule or undoing started.
    rules: u32,
    /// The epoch that the last undoing started.
    pub(super) undone: u32,
    /// How often frames were tainted.
    pub(super) taints: u64,
    /// Whether every call is blocked for now, as if its rules were yet to come.
    pub(super) are_rules_off: bool,
}

impl Epochs {
    /// Undoing must not fail, so half of all epochs are set aside for it.
    const LAST: u32 = u32::MAX / 2;

    pub(super) fn solve(&mut self) -> Result<(), Stop> {
        self.now = Some(self.now + 1)
            .filter(|&next| next < Self::LAST)
            .ok_or(Stop::Handles)?;
        Ok(())
    }

    pub(super) fn add_rule(&mut self) -> Result<(), Stop> {
        self.solve().map(|()| self.rules = self.now)
    }

    pub(super) fn undo(&mut self) {
        self.now = self.now.checked_add(1).expect("fewer than 2³¹ undoings");
        (self.rules, self.undone) = (self.now, self.now);
    }
}

/// The tag of a blocked value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reason {
    /// How many more operands some rule would take.
    pub(super) missing: usize,
    /// Whether solving a metavariable could unblock it.
    pub(super) is_flexible: bool,
}

impl Reason {
    pub(super) fn of(header: Header) -> Self {
        Self {
            missing: header.tag() >> 1,
            is_flexible: header.tag() & 1 == 1,
        }
    }

    fn header(self, operands: usize) -> Header {
        let tag = self.missing.min(Header::MAX_TAG >> 1) << 1 | usize::from(self.is_flexible);
        Header::new(Kind::Blocked, 1 + operands, tag)
    }
}

impl Shared {
    /// Does `job` with no rule in force. The calls that it leaves blocked go on afterwards.
    pub(crate) fn without_rules<T>(
        &mut self,
        job: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let mut after = self.epochs;
        after.add_rule()?;
        self.epochs.are_rules_off = true;
        let result = job(self);
        self.epochs = Epochs {
            taints: self.epochs.taints,
            ..after
        };
        result
    }

    /// The function at `at`, applied to the pending operands, while rules are off.
    #[cold]
    pub(super) fn postpone(&mut self, run: &mut Run, at: Ref) -> Result<Ref, Stop> {
        let reason = Reason {
            missing: 0,
            is_flexible: false,
        };
        self.block(run, at, reason, None)
    }

    /// The blocked value that applies `head` to all the pending operands.
    pub(super) fn block(
        &mut self,
        run: &mut Run,
        mut head: Ref,
        mut reason: Reason,
        epoch: Option<u32>,
    ) -> Result<Ref, Stop> {
        loop {
            let count = self.stack.pending().min(Header::MAX_HANDLES - 1);
            reason.missing = reason.missing.saturating_sub(count);
            head = self.gather(reason.header(count), 0, head);
            self.heap
                .set_word(head, 1 + count, epoch.unwrap_or(self.epochs.now));
            if self.stack.pending() == 0 {
                return Ok(head);
            }
            head = self.make_room(run, head)?;
        }
    }

    /// Applies the blocked value at `at` to the pending operands, with which a rule may match after all.
    pub(super) fn extend_blocked(&mut self, run: &mut Run, at: Ref) -> Result<Ref, Stop> {
        let header = self.heap.header(at);
        let reason = Reason::of(header);
        if reason.missing > 0 {
            return Ok(self
                .push_spine(at, usize::MAX)?
                .expect("no spine is too long"));
        }
        self.block(run, at, reason, Some(self.heap.word(at, header.handles())))
    }

    /// Whether the blocked value at `at` may reduce by now.
    #[inline]
    pub(super) fn is_stale(&self, at: Ref) -> bool {
        let (header, Epochs { now, rules, .. }) = (self.heap.header(at), self.epochs);
        let changed = if Reason::of(header).is_flexible {
            now
        } else {
            rules
        };
        self.heap.word(at, header.handles()) < changed
    }

    /// Turns the blocked value at `at` back into a thunk.
    pub(super) fn wake(&mut self, at: Ref) -> Result<Ref, Stop> {
        let thunk = self.reapply(at.share(), self.heap.handle(at, 0), 0);
        self.heap.redirect(at, thunk).map(|()| thunk)
    }

    /// (?m ↦ v, S) → (v, S). That costs a step, since nothing keeps a solution from mentioning itself.
    pub(super) fn enter_meta(&mut self, run: &mut Run, at: Ref) -> Result<Ref, Stop> {
        let solution = self.heap.handle(at, 0);
        if solution == Ref::NULL {
            let reason = Reason {
                missing: 0,
                is_flexible: true,
            };
            return self.block(run, at, reason, None);
        }
        if self.heap.header(at).tag() == Header::REVOCABLE {
            self.taint();
        }
        self.fuel.left -= 1;
        Ok(solution)
    }

    /// Notes that the evaluation under way rests on something that may be undone.
    pub(super) fn taint(&mut self) {
        self.stack.tainted = self.stack.frames.len();
        self.epochs.taints += 1;
    }

    /// What the tainted `thunk` is overwritten with.
    #[cold]
    pub(super) fn provisional(&mut self, thunk: Ref, value: Ref) -> Ref {
        let again = self.heap.duplicate(thunk).share();
        self.heap
            .set_header(again, self.heap.header(thunk).restarted());
        let fields = [value.share().bits(), again.bits(), self.epochs.now];
        self.heap
            .alloc(Header::new(Kind::Provisional, 2, 0), &fields)
    }

    pub(super) fn enter_provisional(&mut self, at: Ref) -> Result<Ref, Stop> {
        if self.heap.word(at, 2) >= self.epochs.undone {
            self.taint();
            return Ok(self.heap.handle(at, 0));
        }
        let thunk = self.heap.handle(at, 1);
        self.heap.redirect(at, thunk).map(|()| thunk)
    }
}
