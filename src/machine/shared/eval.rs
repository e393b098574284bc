//! Evaluation to weak head normal form: Krivine's machine with updates, on flat closures.
//!
//! A state is an object to enter and a stack. In the rules, `⟨B, v̄⟩` is a closure of the block `B`,
//! `ā` are the operands above the topmost update, and `#t` is the update of the thunk `t`.

use super::Shared;
use super::heap::{Header, Kind, Ref};
use crate::Stop;
use crate::machine::Run;

/// What [`Shared::whnf`] does with the operands of a neutral result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spine {
    /// It returns the head, and leaves them pending.
    OnStack,
    /// It returns one value that holds them.
    OnHeap,
}

/// Why the inner loop ended, at the object that it had come to.
enum Exit {
    Done,
    /// The heap, the stack or the fuel needs attention.
    Pause,
    Linked,
    Glued,
}

impl Shared {
    /// Applies `at` to the pending operands, and evaluates. No update of another evaluation may be waiting.
    ///
    /// If the spine is to go on the heap, that is not full on return.
    #[inline(always)]
    pub(super) fn whnf(&mut self, run: &mut Run, mut at: Ref, spine: Spine) -> Result<Ref, Stop> {
        loop {
            at = match self.enter(&mut at, spine)? {
                Exit::Done => return Ok(at),
                Exit::Pause => self.pause(run, at)?,
                Exit::Linked => self.run_linked(run, at)?,
                Exit::Glued => self.apply_glued(at)?,
            };
        }
    }

    #[inline(always)]
    fn enter(&mut self, at: &mut Ref, spine: Spine) -> Result<Exit, Stop> {
        loop {
            if self.must_pause() {
                return Ok(Exit::Pause);
            }
            if self.native.has_code() && self.heap.header(*at).is_flat() {
                *at = self.run_native(*at);
                // Reading a large normal form back comes here once for each of its variables.
                let done = spine == Spine::OnStack && self.stack.updates.is_empty();
                if done && self.heap.kind(*at) == Kind::Variable && self.fuel.left >= 0 {
                    return Ok(Exit::Done);
                }
                if self.must_pause() {
                    return Ok(Exit::Pause);
                }
            }
            let (header, pending) = (self.heap.header(*at), self.stack.pending());
            match header.kind() {
                Kind::Thunk => *at = self.run_blocks(*at)?,
                Kind::Fun if pending >= self.arity(*at) => *at = self.run_blocks(*at)?,
                // (⟨B, v̄⟩, ā : #t : S) → (⟨B, v̄ ā⟩, #t : S)
                Kind::Fun if pending > 0 => *at = self.apply_partly(*at, pending),
                // (t ↦ v, S) → (v, S)
                Kind::Indirect => *at = self.heap.handle(*at, 0),
                Kind::Delayed => {
                    if at.is_shared() {
                        self.stack.await_value(*at)?;
                        self.heap
                            .set_header(*at, header.with_kind(Kind::RunningLinked));
                    }
                    return Ok(Exit::Linked);
                }
                // The thunk stands in head position of its own reduct, so it has no head normal form.
                Kind::Running | Kind::RunningLinked => return Err(Stop::Diverges),
                Kind::Lam if pending > 0 => return Ok(Exit::Linked),
                Kind::Glued if pending > 0 => return Ok(Exit::Glued),
                Kind::Memo
                    if pending > 0 && self.heap.kind(self.heap.handle(*at, 0)) != Kind::Stuck =>
                {
                    *at = self.heap.handle(*at, 0);
                }
                // (n, ā : #t : S) → (n ā, #t : S)
                Kind::Variable | Kind::Name | Kind::Stuck | Kind::Memo if pending > 0 => {
                    if self.stack.updates.is_empty() && spine == Spine::OnStack {
                        return Ok(Exit::Done);
                    }
                    *at = self.extend_spine(*at, pending.min(Header::MAX_HANDLES - 1));
                }
                // (v, #t : S) → (v, S), with t ↦ v
                Kind::Fun
                | Kind::Lam
                | Kind::Glued
                | Kind::Memo
                | Kind::Variable
                | Kind::Name
                | Kind::Stuck => {
                    if !self.stack.update(&mut self.heap, *at)? {
                        return Ok(Exit::Done);
                    }
                    *at = at.share();
                }
                Kind::Cell | Kind::Note | Kind::Moved | Kind::Null => {
                    unreachable!("only values and thunks are entered")
                }
            }
        }
    }

    /// Starts on the flat thunk `at`, as far as compiled code goes. [`whnf`](Self::whnf) can do the rest.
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
        self.heap.header(at) == Header::VARIABLE
            && self.stack.updates.is_empty()
            && self.stack.pending() == 1
            && self.fuel.left >= 0
    }

    #[inline(always)]
    fn must_pause(&self) -> bool {
        self.heap.is_full() || self.stack.is_full() || self.fuel.left < 0
    }

    /// Makes a closure of the same block with `count` more inputs, less those that it never reads.
    #[inline(always)]
    fn apply_partly(&mut self, fun: Ref, count: usize) -> Ref {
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
        let neutral = self.heap.start(Header::new(Kind::Stuck, 1 + count, 0));
        self.heap.set_word(neutral, 0, head.bits());
        for position in 1..=count {
            self.heap
                .set_word(neutral, position, self.stack.pop().bits());
        }
        neutral
    }
}
