//! Remembering which shared values are equal, in a union-find forest of their notes.
//!
//! Two values are joined only after their comparison has ended: assuming it on the way down would
//! equate all fixed-point combinators, which have one Böhm tree and are not convertible. So an edge
//! has a *ticket*, and counts once that is closed. All pairs that end together have one ticket, and a
//! chain of them takes no stack.
//!
//! Invariant: an edge leads from a younger note to an older one.

use super::super::Shared;
use super::super::heap::{Kind, Ref};
use super::super::unfold::HEAD;
use super::sides::Sides;
use super::{Comparison, Task};
use crate::Stop;

/// The fields of a value's note.
const PARENT: usize = 0;
const TICKET: usize = 1;
const AGE: usize = 2;
/// The lowest bit of the age: whether only guesses have met the value.
const WAS_GUESSED: u32 = 1;
/// Whether the edge is between two values that are not glued.
const IS_RIGID: usize = 3;

/// The field of a ticket, and what it holds.
const STATE: usize = 2;
const OPEN: u32 = 0;
const EQUAL: u32 = 1;
const DROPPED: u32 = 2;

/// A comparison of fewer pairs than this makes no notes. Most of a type checker's are that short.
const GRACE: u64 = 48;

impl Comparison {
    /// Whether the operands of a value that has just been met need no update. A guess may well meet it again.
    #[inline(always)]
    pub(super) fn trusts(&self) -> bool {
        self.first_meetings && !self.is_guessing()
    }

    /// The verdict on `pair`, if that is known. Otherwise it may arrange for it to be known next time.
    #[inline(always)]
    pub(super) fn recall(
        &mut self,
        machine: &mut Shared,
        pair: [Ref; 2],
        is_rigid: bool,
    ) -> Result<Option<bool>, Stop> {
        let are_shared = pair.both(Ref::is_shared);
        if self.trusts() && are_shared != [false; 2]
            || self.pairs > GRACE && are_shared == [true; 2]
        {
            self.look_up(machine, pair, is_rigid)
        } else {
            Ok(None)
        }
    }

    /// Replaces a shared glued side of the `pair` on the stack by a copy that is not shared, if it has never
    /// been met, and says whether it has. Or else its operands would be shared, and theirs, all down a chain.
    #[inline(always)]
    pub(super) fn take_glued(
        &mut self,
        machine: &mut Shared,
        pair: [Ref; 2],
    ) -> Result<bool, Stop> {
        let is_due = |at: Ref| {
            let value = machine.heap.past_memo(at);
            at.is_shared()
                && machine.heap.is(value, Kind::Glued)
                && machine.heap.header(value).handles() > HEAD + 1
        };
        let Some(side) = pair.first_that(is_due) else {
            return Ok(false);
        };
        match machine.noted(pair[side]) {
            Some(note) => self.meet_again(machine, note),
            None => _ = self.new_note(machine, pair[side])?,
        }
        if !self.first_meetings {
            return Ok(false);
        }
        let copy = machine.heap.duplicate(machine.heap.past_memo(pair[side]));
        machine.stack.replace(self.top - 1 - side, copy);
        Ok(true)
    }

    fn meet_again(&mut self, machine: &mut Shared, note: Ref) {
        let age = machine.heap.word(note, AGE);
        self.first_meetings = age & WAS_GUESSED != 0;
        machine.heap.set_word(note, AGE, age & !WAS_GUESSED);
    }

    fn new_note(&mut self, machine: &mut Shared, at: Ref) -> Result<Ref, Stop> {
        let note = machine.note(at)?;
        self.notes = self.notes.checked_add(2).unwrap_or(self.notes);
        machine.heap.set_word(
            note,
            AGE,
            self.notes | (u32::from(self.is_guessing()) * WAS_GUESSED),
        );
        Ok(note)
    }

    fn look_up(
        &mut self,
        machine: &mut Shared,
        pair: [Ref; 2],
        is_rigid: bool,
    ) -> Result<Option<bool>, Stop> {
        let next = machine.tasks[self.floor..].last();
        let joins = matches!(next, Some(Task::Join));
        // Along a chain one pair in sixteen gets notes, so each is still walked a few times at most.
        let is_sampled = self.pairs.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 60 == 0;
        let is_worth = self.trusts() || is_sampled || !joins && next.is_some();
        let mut notes = [None; 2];
        for (&at, note) in pair.iter().zip(&mut notes) {
            let header = machine.heap.header(at);
            *note = machine.noted(at);
            if let Some(note) = *note {
                if self.trusts() && machine.heap.is(machine.heap.past_memo(at), Kind::Stuck) {
                    self.meet_again(machine, note);
                }
            } else if is_worth
                && at.is_shared()
                && (header.handles() > 0 || header.is_lambda())
                && !header.is_long()
            {
                *note = Some(self.new_note(machine, at)?);
            }
        }
        let [Some(left), Some(right)] = notes else {
            return Ok(None);
        };
        let mut roots = [root(machine, left)?, root(machine, right)?];
        if roots[0] == roots[1] {
            return Ok(Some(true));
        }
        let heap = &machine.heap;
        roots.sort_unstable_by_key(|&note| heap.word(note, AGE));
        let [older, younger] = roots;
        if state(machine, younger) == OPEN {
            let is_cycle =
                heap.handle(younger, PARENT) == older && heap.word(younger, IS_RIGID) == 1;
            if !is_cycle || !is_rigid || self.asks {
                return Ok(None);
            }
            // No normal form: only a difference elsewhere can still give an answer.
            self.doubt |= !self.is_guessing();
            return Ok(Some(!self.is_guessing()));
        }
        if heap.word(older, AGE) | WAS_GUESSED < heap.word(younger, AGE) {
            if !joins {
                let ticket = machine.blank_note();
                machine.push_task(Task::Join, [ticket, Ref::NULL])?;
            }
            let ticket = machine.pair()[0];
            machine.heap.set_handle(younger, TICKET, ticket)?;
            machine.heap.set_handle(younger, PARENT, older)?;
            machine.heap.set_word(younger, IS_RIGID, is_rigid.into());
        }
        Ok(None)
    }

    /// Takes a ticket off the stack.
    pub(super) fn close_ticket(&mut self, machine: &mut Shared, are_equal: bool) {
        let [ticket, _] = machine.pop_pair();
        machine
            .heap
            .set_word(ticket, STATE, if are_equal { EQUAL } else { DROPPED });
    }
}

/// The state of the edge from `note`.
fn state(machine: &Shared, note: Ref) -> u32 {
    match machine.heap.handle(note, TICKET) {
        Ref::NULL => DROPPED,
        ticket => machine.heap.word(ticket, STATE),
    }
}

/// The root of the tree that `note` is in. The path to it is halved on the way.
fn root(machine: &mut Shared, mut note: Ref) -> Result<Ref, Stop> {
    while state(machine, note) == EQUAL {
        let mut next = machine.heap.handle(note, PARENT);
        if state(machine, next) == EQUAL {
            next = machine.heap.handle(next, PARENT);
            machine.heap.set_handle(note, PARENT, next)?;
        }
        note = next;
    }
    Ok(note)
}
