//! Evaluation to weak head normal form: Krivine's machine with updates.
//!
//! A state is an object to enter and a stack. In the rules, `⟨B, v̄⟩` is a closure of the block `B`,
//! `ā` are the operands above the topmost frame, and `#t` is the frame that updates the thunk `t`.

use super::Shared;
use super::heap::{Header, Kind, Ref};
use super::stack::Continuation;
use crate::Stop;
use crate::machine::Run;

/// What [`Shared::evaluate`] does with the operands of a result that never reduces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spine {
    /// It returns the head, and leaves them pending.
    OnStack,
    /// It returns one value that holds them.
    OnHeap,
}

/// Why an evaluation has no value yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Halt {
    Stop(Stop),
    /// A rule needs a comparison or a normal form first: see `jobs`.
    Asks,
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

impl Halt {
    /// The stop of an evaluation that is part of no job, and so has had its questions answered.
    pub(super) fn outermost(self) -> Stop {
        match self {
            Self::Stop(stop) => stop,
            Self::Asks => unreachable!("only an inner job is interrupted"),
        }
    }
}

impl Shared {
    /// Applies `at` to the pending operands, and evaluates until no frame is left above the floor.
    ///
    /// If the spine is to go on the heap, that is not full on return.
    #[inline(always)]
    pub(super) fn evaluate(
        &mut self,
        run: &mut Run,
        mut at: Ref,
        spine: Spine,
    ) -> Result<Ref, Halt> {
        // Reading a large normal form back comes here once for each of its variables.
        if spine == Spine::OnStack && self.native.has_code() && !self.must_pause() {
            at = self.run_native(at);
            if self.has_ended_in(at, Kind::Variable) {
                return Ok(at);
            }
        }
        self.enter(run, at, spine)
    }

    /// Starts on the flat thunk `at`, as far as compiled code goes. [`evaluate`](Self::evaluate) can do the rest.
    #[inline(always)]
    pub(super) fn try_native(&mut self, at: Ref) -> Ref {
        self.stack.base = self.stack.top;
        if self.must_pause() {
            at
        } else {
            self.run_native(at)
        }
    }

    /// Whether an evaluation that has come to `at` has ended, in a variable with one operand.
    #[inline(always)]
    pub(super) fn is_unary_variable(&self, at: Ref) -> bool {
        self.has_ended_in(at, Kind::Variable) && self.stack.pending() == 1
    }

    /// Whether an evaluation that has come to `at` has ended, in an object of this kind.
    #[inline(always)]
    pub(super) fn has_ended_in(&self, at: Ref, kind: Kind) -> bool {
        self.heap.is(at, kind) && self.stack.frames.len() == self.stack.floor && self.fuel.left >= 0
    }

    #[inline(never)]
    fn enter(&mut self, run: &mut Run, mut at: Ref, spine: Spine) -> Result<Ref, Halt> {
        loop {
            match self.take_steps(run, at, spine) {
                Err(Halt::Asks) if self.jobs.is_empty() => at = self.answer(run)?,
                result => return result,
            }
        }
    }

    #[inline(always)]
    fn take_steps(&mut self, run: &mut Run, mut at: Ref, spine: Spine) -> Result<Ref, Halt> {
        loop {
            if self.must_pause() {
                at = self.pause(run, at)?;
            }
            let mut header = self.heap.header(at);
            if self.native.has_code() && (header.is_flat() || header.is(Kind::Function)) {
                at = self.run_native(at);
                if self.must_pause() {
                    continue;
                }
                header = self.heap.header(at);
            }
            let pending = self.stack.pending();
            at = match header.kind() {
                Kind::Thunk => self.run_blocks(at)?,
                Kind::Fun if pending >= self.arity(at) => self.run_blocks(at)?,
                // (⟨B, v̄⟩, ā : #t : S) → (⟨B, v̄ ā⟩, #t : S)
                Kind::Fun if pending > 0 => self.apply_partly(at, pending),
                // (t ↦ v, S) → (v, S)
                Kind::Indirect => self.heap.handle(at, 0),
                // (t ↦ M[ρ], S) → (M[ρ], #t : S)
                Kind::Delayed => {
                    let (term, env) = self.heap.linked(at);
                    self.await_value(at, header.with_kind(Kind::RunningLinked))?;
                    let head = self.run_linked(run, term, env)?;
                    match self.finish_constant(head)? {
                        (value, true) if !self.must_pause() => return Ok(value),
                        (next, _) => next,
                    }
                }
                Kind::Lam if pending > 0 => self.apply_linked(run, at)?,
                // (t ↦ f b̄, S) → (f, b̄ : #t : S)
                Kind::Apply => {
                    let fun = self.heap.handle(at, 0);
                    self.await_value(at, header.with_kind(Kind::RunningApply))?;
                    self.push_operands(at, 1..header.handles(), false)?;
                    fun
                }
                // The thunk stands in head position of its own reduct, so it has no head normal form.
                Kind::Running | Kind::RunningLinked | Kind::RunningApply => {
                    return Err(Stop::Diverges.into());
                }
                Kind::Spoiled => return Err(self.spoiled_by.into()),
                Kind::Provisional => self.enter_provisional(at)?,
                Kind::Glued if self.wants_unfolding() => self.unfold_fully(at)?,
                // (d b̄, ā : #t : S) → (d b̄ ā, #t : S)
                Kind::Glued if pending > 0 => self.extend_glued(at),
                Kind::Function => self.call(run, at)?,
                Kind::Meta => self.enter_meta(run, at)?,
                Kind::Blocked if self.is_stale(at) => self.wake(at)?,
                Kind::Blocked if pending > 0 => self.extend_blocked(run, at)?,
                Kind::Memo if !self.stays_noted(at, pending) => self.heap.past_memo(at),
                // (n, ā : #t : S) → (n ā, #t : S)
                Kind::Variable
                | Kind::Name
                | Kind::Stuck
                | Kind::Small
                | Kind::Big
                | Kind::Text
                | Kind::Memo
                    if pending > 0 =>
                {
                    if spine == Spine::OnStack && self.stack.waiting().is_none() {
                        return Ok(at);
                    }
                    self.extend_spine(at, pending.min(Header::MAX_HANDLES - 1))
                }
                // Machine code enters the null object to leave a node of a decision tree to this loop.
                Kind::Fun
                | Kind::Lam
                | Kind::Glued
                | Kind::Blocked
                | Kind::Memo
                | Kind::Variable
                | Kind::Name
                | Kind::Stuck
                | Kind::Small
                | Kind::Big
                | Kind::Text
                | Kind::Null => match self.stack.waiting() {
                    None => return Ok(at),
                    // (v, #t : S) → (v, S), with t ↦ v
                    Some(Continuation::Update(thunk)) => self.update(thunk, at)?,
                    Some(Continuation::Match(node)) => self.resume_match(run, node, at)?,
                },
                Kind::Cell | Kind::Levels | Kind::Note | Kind::Moved => {
                    unreachable!("only values and thunks are entered")
                }
            };
        }
    }

    /// If `head` is a constant with operands that a thunk waits for, takes the next two steps at once.
    /// Returns what is to be entered, and whether that is the result. Most of a type checker's thunks end so.
    #[inline(always)]
    fn finish_constant(&mut self, head: Ref) -> Result<(Ref, bool), Stop> {
        let (header, pending) = (self.heap.header(head), self.stack.pending());
        let (Some(Continuation::Update(thunk)), 1..16) = (self.stack.waiting(), pending) else {
            return Ok((head, false));
        };
        let (value, is_value) = if header.is(Kind::Name) {
            (self.extend_spine(head, pending), true)
        } else if header.is(Kind::Glued) && !self.wants_unfolding() {
            (self.extend_glued(head), !self.unfolds)
        } else {
            return Ok((head, false));
        };
        let value = self.update(thunk, value)?;
        Ok((
            value,
            is_value && self.stack.pending() == 0 && self.stack.waiting().is_none(),
        ))
    }

    #[inline(always)]
    pub(super) fn must_pause(&self) -> bool {
        self.heap.is_full() || self.stack.is_full() || self.fuel.left < 0
    }

    /// Whether entering `at` with no operands, and with definitions to `unfold` or not, would do nothing.
    #[inline(always)]
    pub(super) fn is_value(&self, at: Ref, unfold: bool) -> bool {
        let at = self.heap.past_memo(at);
        match self.heap.kind(at) {
            Kind::Fun
            | Kind::Lam
            | Kind::Variable
            | Kind::Name
            | Kind::Stuck
            | Kind::Small
            | Kind::Big
            | Kind::Text => true,
            Kind::Glued => !unfold,
            Kind::Blocked => !self.is_stale(at),
            Kind::Thunk
            | Kind::Running
            | Kind::Delayed
            | Kind::RunningLinked
            | Kind::Apply
            | Kind::RunningApply
            | Kind::Spoiled
            | Kind::Provisional
            | Kind::Function
            | Kind::Meta => false,
            Kind::Indirect
            | Kind::Memo
            | Kind::Cell
            | Kind::Levels
            | Kind::Note
            | Kind::Moved
            | Kind::Null => unreachable!("it is a value or a thunk"),
        }
    }

    /// Whether the memo at `at` can stand for its value, so that the note is found again.
    fn stays_noted(&self, at: Ref, pending: usize) -> bool {
        if pending > 0 {
            self.heap.is(self.heap.past_memo(at), Kind::Stuck)
        } else {
            self.is_value(at, self.wants_unfolding())
        }
    }

    /// Arranges for the thunk at `at`, if it is shared, to be overwritten with the next value.
    #[inline(always)]
    fn await_value(&mut self, at: Ref, running: Header) -> Result<(), Stop> {
        if !at.is_shared() {
            return Ok(());
        }
        // Two updates in a row would get the same value, and in a loop would grow the stack.
        if !self.restartable
            && running.is(Kind::RunningLinked)
            && let Some(waiting) = self.stack.waiting_thunk()
        {
            return self.heap.redirect(at, waiting);
        }
        self.stack.push_frame(Continuation::Update(at))?;
        self.heap.set_header(at, running);
        Ok(())
    }

    #[inline(always)]
    fn update(&mut self, thunk: Ref, value: Ref) -> Result<Ref, Stop> {
        let mut result = value;
        if self.stack.frames.len() <= self.stack.tainted {
            result = self.provisional(thunk, value);
        }
        self.heap.redirect(thunk, result)?;
        self.stack.pop_frame();
        Ok(value.share())
    }

    /// Gives up the evaluation under way. Its thunks become as they were, if they kept their inputs.
    pub(super) fn abandon(&mut self) {
        while self.stack.frames.len() > self.stack.floor {
            match self.stack.pop_frame() {
                Continuation::Update(thunk) if self.restartable => {
                    self.heap
                        .set_header(thunk, self.heap.header(thunk).restarted());
                }
                Continuation::Update(thunk) => {
                    self.heap
                        .set_header(thunk, Header::new(Kind::Spoiled, 0, 0));
                }
                Continuation::Match(_) => {}
            }
        }
    }

    /// Makes a closure of the same block with `count` more inputs, less those that it never reads.
    #[inline(always)]
    fn apply_partly(&mut self, fun: Ref, count: usize) -> Ref {
        self.fusion.enter(fun);
        let header = self.heap.header(fun);
        let (held, unused) = (header.handles(), self.converter.code.shape(header).unused);
        let closure = self
            .heap
            .start(Header::new(Kind::Fun, held + count, header.tag()));
        for position in 0..held + count {
            let input = if position < held {
                self.heap.handle(fun, position).share_if(fun.is_shared())
            } else {
                self.stack.pop()
            };
            let read = unused >> position & 1 == 0;
            self.heap.set_word(
                closure,
                position,
                if read { input } else { Ref::NULL }.bits(),
            );
        }
        self.fuel.left -= count as i64;
        closure
    }

    /// Makes the neutral value that applies `head` to `count` operands.
    #[inline(always)]
    fn extend_spine(&mut self, head: Ref, count: usize) -> Ref {
        self.gather(self.heap.header(head).applied(count), 0, head)
    }

    /// An object with `head` as its field `first`, and pending operands as the handles after it.
    #[inline(always)]
    pub(super) fn gather(&mut self, header: Header, first: usize, head: Ref) -> Ref {
        let object = self.heap.start(header);
        self.heap.set_word(object, first, head.bits());
        for position in first + 1..header.handles() {
            self.heap
                .set_word(object, position, self.stack.pop().bits());
        }
        object
    }

    /// Pushes those fields of the object at `at`, the last one first.
    #[inline(always)]
    pub(super) fn push_operands(
        &mut self,
        at: Ref,
        fields: std::ops::Range<usize>,
        shared: bool,
    ) -> Result<(), Stop> {
        for field in fields.rev() {
            self.stack
                .push(self.heap.handle(at, field).share_if(shared))?;
        }
        Ok(())
    }
}
