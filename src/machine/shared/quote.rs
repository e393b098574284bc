//! Reading a value back as its normal form: the rules of KN that go under λ and into operands.
//!
//! A shared value's normal form is remembered with the depth that it was read at. At another depth
//! it differs only by a shift.

use super::Shared;
use super::eval::Spine;
use super::heap::{Kind, Ref};
use crate::Stop;
use crate::arena::handle;
use crate::machine::Run;
use crate::term::{Depth, Level, TermId};

/// What is to be done with the next result.
#[derive(Clone, Copy, Debug)]
pub(super) enum Frame {
    /// Put so many λs around it.
    Binders(u32),
    /// Apply it to so many operands, which are on the stack.
    Operands(u32),
    /// Apply `fun` to it so many times over, as a numeral does, which thus needs no deep stack.
    Operator { fun: TermId, times: u16 },
    /// Write it in the note that is on the stack.
    Remember,
}

const _: () = assert!(size_of::<Frame>() == 8);

impl Shared {
    /// The normal form of `at`, under `outer` binders. Defined names stay unless it is to `unfold`.
    ///
    /// The inner error is the level of an embedder's variable that those binders do not bind.
    pub(super) fn quote(
        &mut self,
        run: &mut Run,
        mut at: Ref,
        outer: Depth,
        unfold: bool,
    ) -> Result<Result<TermId, Level>, Stop> {
        self.frames.clear();
        self.shifter.clear();
        let names_are_final = !unfold || self.globals.definitions.len() == 0;
        let mut depth = outer;
        // How many operands on the stack `at` is applied to.
        let mut operands = 0;
        loop {
            let mut header = self.heap.header(at);
            if header.is_thunk() && self.finished(run, at, names_are_final).is_none() {
                self.stack.base = self.stack.top;
                at = self.whnf(run, at, Spine::OnStack)?;
                operands += self.stack.pending();
                header = self.heap.header(at);
            }
            let mut result = match header.kind() {
                Kind::Variable => {
                    let level = Level::from_bits(self.heap.word(at, 0));
                    if header.tag() == 1 && !outer.binds(level) {
                        return Ok(Err(level));
                    }
                    TermId::var(depth.index_of(level)?)
                }
                Kind::Name => TermId::from_bits(self.heap.word(at, 0)),
                Kind::Lam | Kind::Delayed
                    if let Some(term) = self.finished(run, at, names_are_final) =>
                {
                    term
                }
                Kind::Indirect => {
                    at = self.heap.handle(at, 0);
                    continue;
                }
                Kind::Thunk | Kind::Delayed | Kind::Running | Kind::RunningLinked => {
                    unreachable!("a thunk has been evaluated")
                }
                Kind::Memo if header.tag() == self.traversal => {
                    self.table.reward(self.heap.header(self.heap.handle(at, 0)));
                    self.recall(run, self.heap.handle(at, 1), depth)?
                }
                Kind::Fun | Kind::Lam | Kind::Stuck | Kind::Glued | Kind::Memo => {
                    if self.heap.is_full() {
                        at = self.pause(run, at)?;
                        continue;
                    }
                    if at.is_shared() {
                        let noted = self.note(at)?;
                        self.defer(std::mem::take(&mut operands))?;
                        self.stack.push(noted.note)?;
                        self.frames.push(Frame::Remember)?;
                        at = noted.value;
                    }
                    let pushed;
                    (at, pushed) = self.open(run, at, &mut depth, unfold)?;
                    operands += pushed;
                    continue;
                }
                Kind::Cell | Kind::Note | Kind::Moved | Kind::Null => {
                    unreachable!("only values and thunks are quoted")
                }
            };

            while operands == 0 {
                match self.frames.pop() {
                    None => return Ok(Ok(result)),
                    Some(Frame::Operator { fun, times }) => {
                        result = run.store.iterate(fun, times.into(), result)?;
                    }
                    Some(Frame::Operands(count)) => operands = count as usize,
                    Some(Frame::Binders(count)) => {
                        for _ in 0..count {
                            result = run.store.lam(result)?;
                            depth.leave();
                        }
                    }
                    Some(Frame::Remember) => {
                        let note = self.stack.pop();
                        self.heap.set_word(note, 1, result.bits());
                        self.heap.set_word(note, 2, depth.get());
                    }
                }
            }
            run.meter.visit()?;
            self.defer(operands - 1)?;
            (at, operands) = (self.stack.pop(), 0);
            let mut times = 1;
            if let Some(&Frame::Operator { fun, times: before }) = self.frames.last()
                && fun == result
                && before < u16::MAX
            {
                self.frames.pop();
                times += before;
                if let Some(index) = fun.as_var() {
                    (at, operands) =
                        self.follow_chain(run, at, depth.level_of(index), &mut times)?;
                }
                if times == u16::MAX {
                    self.refuse_hopeless_chain(run)?;
                }
            }
            self.frames.push(Frame::Operator { fun: result, times })?;
        }
    }

    /// Adds to `times` for as long as compiled code finds `at` to be the variable `head` on one operand.
    /// Returns what is to be read next, and the operands pushed for it.
    ///
    /// These are the steps of `quote`, in half the instructions. `nat` in the corpus shows the gain.
    #[inline(never)]
    fn follow_chain(
        &mut self,
        run: &mut Run,
        mut at: Ref,
        head: Level,
        times: &mut u16,
    ) -> Result<(Ref, usize), Stop> {
        while *times < u16::MAX && self.heap.kind(at) == Kind::Thunk {
            at = self.try_native(at);
            if !self.is_unary_variable(at) || self.heap.word(at, 0) != head.bits() {
                return Ok((self.whnf(run, at, Spine::OnStack)?, self.stack.pending()));
            }
            run.meter.visit()?;
            (at, *times) = (self.stack.pop(), *times + 1);
        }
        Ok((at, 0))
    }

    /// Full frames take next to no memory, but each stands for so many distinct nodes of the result.
    #[cold]
    fn refuse_hopeless_chain(&self, run: &Run) -> Result<(), Stop> {
        let is_full = |it: &&Frame| {
            matches!(
                it,
                Frame::Operator {
                    times: u16::MAX,
                    ..
                }
            )
        };
        let frames = self.frames.iter().rev().take_while(is_full).count();
        run.store.has_room_for(frames * usize::from(u16::MAX))
    }

    /// The term of a linked closure, if that is its own normal form.
    #[inline(always)]
    fn finished(&self, run: &Run, at: Ref, names_are_final: bool) -> Option<TermId> {
        let linked = matches!(self.heap.kind(at), Kind::Lam | Kind::Delayed);
        let (term, _) = linked.then(|| self.heap.linked(at))?;
        let facts = run.store.facts(term);
        (facts.is_finished() && (names_are_final || !facts.has_names())).then_some(term)
    }

    /// Takes a value one layer apart: into what is to be read next, and the operands pushed for it.
    #[inline(always)]
    fn open(
        &mut self,
        run: &mut Run,
        at: Ref,
        depth: &mut Depth,
        unfold: bool,
    ) -> Result<(Ref, usize), Stop> {
        let header = self.heap.header(at);
        if header.kind() == Kind::Glued {
            return Ok((
                if unfold {
                    self.unfold(at)
                } else {
                    self.heap.handle(at, 0)
                },
                0,
            ));
        }
        if header.kind() == Kind::Stuck {
            // The note stands for all the handles to this value, unless later calls can meet it too.
            let shared = self.restartable && at.is_shared();
            for operand in (1..header.handles()).rev() {
                self.stack
                    .push(self.heap.handle(at, operand).share_if(shared))?;
            }
            return Ok((
                self.heap.handle(at, 0).share_if(shared),
                header.handles() - 1,
            ));
        }
        let binders = self.arity(at);
        self.frames.push(Frame::Binders(handle(binders)?))?;
        self.stack.base = self.stack.top;
        for _ in 0..binders {
            self.stack.push(self.heap.variable(depth.enter()?))?;
        }
        self.stack.slots[self.stack.base..self.stack.top].reverse();
        self.fuel.left += binders as i64;
        Ok((self.whnf(run, at, Spine::OnStack)?, self.stack.pending()))
    }

    #[inline(always)]
    fn defer(&mut self, operands: usize) -> Result<(), Stop> {
        if operands > 0 {
            self.frames.push(Frame::Operands(handle(operands)?))?;
        }
        Ok(())
    }

    /// The normal form in `note`, as it reads at `depth`.
    fn recall(&mut self, run: &mut Run, note: Ref, depth: Depth) -> Result<TermId, Stop> {
        let bits = self.heap.word(note, 1);
        if bits == 0 {
            // The value is still being read, so its normal form would be a proper part of itself.
            return Err(Stop::Diverges);
        }
        let amount = Depth::new(self.heap.word(note, 2))?.shift_to(depth);
        let term = TermId::from_bits(bits);
        let shifted = self.shifter.shift(run.store, term, amount, run.meter)?;
        // Shifted copies take no steps. Unbounded, they would let a few steps fill all the memory.
        if self.shifter.work() as u64 > most_shifts(run) {
            return Err(Stop::Steps);
        }
        Ok(shifted)
    }
}

/// How many nodes may be copied to another depth, as [`Limits::steps`](crate::Limits::steps) says.
fn most_shifts(run: &Run) -> u64 {
    let nodes = run.store.facts(run.root).size().unwrap_or(u32::MAX);
    let free = (1 << 16) + 16 * u64::from(nodes);
    run.meter.limits().steps.saturating_add(free)
}
