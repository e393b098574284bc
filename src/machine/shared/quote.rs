//! Reading a value back as its normal form: the rules of KN that go under λ and into operands.
//!
//! A shared value's normal form is remembered with the depth that it was read at. At another depth
//! it differs only by a shift.

use super::Shared;
use super::eval::{Halt, Spine};
use super::heap::{Kind, Ref};
use crate::Stop;
use crate::arena::handle;
use crate::machine::Run;
use crate::term::{Depth, Index, Level, Node, TermId};

/// What is to be done with the next result.
#[derive(Clone, Copy, Debug)]
pub(super) enum Frame {
    /// Put so many λs around it.
    Binders(u32),
    /// Put a λ around it, with the binder's name of this one.
    Named(TermId),
    /// Apply it to so many operands, which are on the stack.
    Operands(u32),
    /// Apply `fun` to it so many times over, as a numeral does, which thus needs no deep stack.
    Operator { fun: TermId, times: u16 },
    /// Write it in the note that is on the stack.
    Remember,
    /// It is the whole normal form.
    Return,
}

const _: () = assert!(size_of::<Frame>() == 8);

/// The fields of a note: the normal form, and the depth that it was read at.
const TERM: usize = 2;
const DEPTH: usize = 3;

/// A normal form, or the level of a variable that the binders around it do not bind.
pub(crate) type Quoted = Result<TermId, Level>;

/// One reading in progress.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quotation {
    /// The binders around the result.
    outer: Depth,
    /// The level of the first variable that the reading makes, above all others.
    first: Depth,
    depth: Depth,
    /// Whether a term with no β-redex is normal, whatever names it has.
    names_are_final: bool,
}

impl Shared {
    /// The normal form of `at`, under `outer` binders. Defined names stay unless it is to `unfold`.
    pub(crate) fn quote(
        &mut self,
        run: &mut Run,
        at: Ref,
        outer: Depth,
        unfold: bool,
    ) -> Result<Quoted, Stop> {
        let mut quotation = self.start_quotation(run, outer, unfold)?;
        let quoted = quotation.read(self, run, at, false);
        quoted.map_err(Halt::outermost)
    }

    pub(super) fn start_quotation(
        &mut self,
        run: &Run,
        outer: Depth,
        unfold: bool,
    ) -> Result<Quotation, Stop> {
        self.frames.push(Frame::Return)?;
        self.shifter.clear();
        self.unfolds = unfold;
        let (features, first) = (self.signature.features, self.depth.max(outer));
        let has_rules = features.functions && !self.epochs.are_rules_off;
        let reduce = unfold && features.definitions || has_rules || run.store.has_atoms();
        Ok(Quotation {
            outer,
            first,
            depth: first,
            names_are_final: !reduce,
        })
    }
}

impl Quotation {
    /// Reads `at`, or goes on with an evaluation that has come to it, if it `is_resumed`.
    pub(super) fn read(
        &mut self,
        machine: &mut Shared,
        run: &mut Run,
        mut at: Ref,
        is_resumed: bool,
    ) -> Result<Quoted, Halt> {
        // How many operands on the stack `at` is applied to.
        let mut operands;
        (at, operands) = if is_resumed {
            (
                machine.evaluate(run, at, Spine::OnStack)?,
                machine.stack.pending(),
            )
        } else {
            self.force(machine, run, at)?
        };
        loop {
            let header = machine.heap.header(at);
            let mut result = match header.kind() {
                Kind::Variable => {
                    match self.index_of(Level::from_bits(machine.heap.word(at, 0)))? {
                        Ok(index) => TermId::var(index),
                        Err(level) => return Ok(Err(level)),
                    }
                }
                Kind::Name | Kind::Function => machine.heap.symbol(at),
                Kind::Meta => machine.meta_term(at)?,
                Kind::Small | Kind::Big | Kind::Text => run
                    .store
                    .literal(&machine.heap.literal_at(at).expect("it is a literal"))?,
                Kind::Lam | Kind::Delayed if let Some(term) = self.finished(machine, run, at) => {
                    term
                }
                Kind::Indirect => {
                    at = machine.heap.handle(at, 0);
                    continue;
                }
                Kind::Memo if let Some(note) = machine.noted(at) => {
                    self.recall(machine, run, at, note)?
                }
                Kind::Fun | Kind::Lam | Kind::Stuck | Kind::Glued | Kind::Blocked | Kind::Memo => {
                    if machine.heap.is_full() {
                        at = machine.pause(run, at)?;
                        continue;
                    }
                    if at.is_shared() {
                        let note = machine.note(at)?;
                        defer(machine, std::mem::take(&mut operands))?;
                        machine.stack.push(note)?;
                        machine.frames.push(Frame::Remember)?;
                    }
                    let pushed;
                    (at, pushed) = self.open(machine, run, machine.heap.past_memo(at))?;
                    operands += pushed;
                    continue;
                }
                Kind::Thunk
                | Kind::Running
                | Kind::Delayed
                | Kind::RunningLinked
                | Kind::Apply
                | Kind::RunningApply
                | Kind::Spoiled
                | Kind::Provisional
                | Kind::Cell
                | Kind::Levels
                | Kind::Note
                | Kind::Moved
                | Kind::Null => unreachable!("only values are read"),
            };

            while operands == 0 {
                match machine.frames.pop().expect("the lowest frame returns") {
                    Frame::Return => return Ok(Ok(result)),
                    Frame::Operator { fun, times } => {
                        result = run.store.iterate(fun, times.into(), result)?;
                    }
                    Frame::Operands(count) => operands = count as usize,
                    Frame::Binders(count) => {
                        for _ in 0..count {
                            result = run.store.lam(result)?;
                            self.depth.leave();
                        }
                    }
                    Frame::Named(origin) => {
                        result = run.store.lam(result)?;
                        run.store.name_binder_after(result, origin)?;
                        self.depth.leave();
                    }
                    Frame::Remember => {
                        let note = machine.stack.pop();
                        machine.heap.set_word(note, TERM, result.bits());
                        machine.heap.set_word(note, DEPTH, self.depth.get());
                    }
                }
            }
            run.meter.visit()?;
            defer(machine, operands - 1)?;
            at = machine.stack.pop();
            (at, operands) = match machine.frames.last() {
                Some(&Frame::Operator { fun, times }) if fun == result && times < u16::MAX => {
                    machine.frames.pop();
                    self.follow_chain(machine, run, at, fun, times + 1)?
                }
                _ => {
                    machine.frames.push(Frame::Operator {
                        fun: result,
                        times: 1,
                    })?;
                    self.force(machine, run, at)?
                }
            };
        }
    }

    /// What is to be read for the operand `at`, and how many operands were pushed for that.
    #[inline(always)]
    fn force(&self, machine: &mut Shared, run: &mut Run, at: Ref) -> Result<(Ref, usize), Halt> {
        let at = machine.heap.follow(at);
        if !machine.heap.is(at, Kind::Thunk)
            && (machine.is_value(at, machine.unfolds) || self.finished(machine, run, at).is_some())
        {
            return Ok((at, 0));
        }
        machine.stack.base = machine.stack.top;
        Ok((
            machine.evaluate(run, at, Spine::OnStack)?,
            machine.stack.pending(),
        ))
    }

    /// As [`force`](Self::force), for the operand of `fun`, which has just come up so many `times` in a row.
    /// It adds to them for as long as compiled code finds that variable on one operand.
    ///
    /// These are the steps of `read`, in half the instructions. `nat` in the corpus shows the gain.
    #[inline(never)]
    fn follow_chain(
        &self,
        machine: &mut Shared,
        run: &mut Run,
        mut at: Ref,
        fun: TermId,
        mut times: u16,
    ) -> Result<(Ref, usize), Halt> {
        let level = fun.as_var().map(|index| self.depth.level_of(index));
        let level = level.filter(|&level| self.first == self.outer || !self.first.binds(level));
        let mut has_begun = false;
        while let Some(level) = level
            && times < u16::MAX
            && machine.heap.is(at, Kind::Thunk)
        {
            at = machine.try_native(at);
            has_begun = !machine.is_unary_variable(at) || machine.heap.word(at, 0) != level.bits();
            if has_begun {
                break;
            }
            run.meter.visit()?;
            (at, times) = (machine.stack.pop(), times + 1);
        }
        if times == u16::MAX {
            // Full frames take next to no memory, but each stands for so many distinct nodes of the result.
            let is_full = |it: &&Frame| {
                matches!(
                    it,
                    Frame::Operator {
                        times: u16::MAX,
                        ..
                    }
                )
            };
            let frames = machine.frames.iter().rev().take_while(is_full).count();
            run.store.has_room_for(frames * usize::from(u16::MAX))?;
        }
        machine.frames.push(Frame::Operator { fun, times })?;
        if has_begun {
            Ok((
                machine.evaluate(run, at, Spine::OnStack)?,
                machine.stack.pending(),
            ))
        } else {
            self.force(machine, run, at)
        }
    }

    /// The index of the variable of `level` here. The levels between `outer` and `first` have none.
    #[inline(always)]
    fn index_of(&self, level: Level) -> Result<Result<Index, Level>, Stop> {
        if !self.first.binds(level) {
            self.depth.index_of(level).map(Ok)
        } else if self.outer.binds(level) {
            let depth = Depth::new(self.depth.get() - self.first.get() + self.outer.get())?;
            depth.index_of(level).map(Ok)
        } else {
            Ok(Err(level))
        }
    }

    /// The term of a linked closure, if that is its own normal form.
    #[inline(always)]
    fn finished(&self, machine: &Shared, run: &Run, at: Ref) -> Option<TermId> {
        let linked = matches!(machine.heap.kind(at), Kind::Lam | Kind::Delayed);
        let (term, _) = linked.then(|| machine.heap.linked(at))?;
        let facts = run.store.facts(term);
        (facts.is_finished() && (self.names_are_final || !facts.has_names())).then_some(term)
    }

    /// Takes a value one layer apart: into what is to be read next, and the operands pushed for it.
    #[inline(always)]
    fn open(&mut self, machine: &mut Shared, run: &mut Run, at: Ref) -> Result<(Ref, usize), Halt> {
        if let Some((head, operands)) = machine.heap.link(at) {
            // The note stands for all the handles to this value, unless later calls can meet it too.
            let (shared, count) = (machine.keeps_values && at.is_shared(), operands.len());
            machine.push_operands(at, operands, shared)?;
            return Ok((head.share_if(shared), count));
        }
        let binders = machine.arity(at);
        match run
            .store
            .has_hints()
            .then(|| machine.origin(run, at))
            .flatten()
        {
            None => machine.frames.push(Frame::Binders(handle(binders)?))?,
            Some(mut origin) => {
                for _ in 0..binders {
                    machine.frames.push(Frame::Named(origin))?;
                    if let Node::Lam(body) = run.store.node(origin) {
                        origin = body;
                    }
                }
            }
        }
        machine.stack.base = machine.stack.top;
        for _ in 0..binders {
            machine
                .stack
                .push(machine.heap.variable(self.depth.enter()?))?;
        }
        machine.depth = machine.depth.max(self.depth);
        machine.stack.slots[machine.stack.base..machine.stack.top].reverse();
        machine.fuel.left += binders as i64;
        Ok((
            machine.evaluate(run, at, Spine::OnStack)?,
            machine.stack.pending(),
        ))
    }

    /// The normal form in the `note` of the memo at `at`, as it reads here.
    fn recall(
        &self,
        machine: &mut Shared,
        run: &mut Run,
        at: Ref,
        note: Ref,
    ) -> Result<TermId, Stop> {
        let value = machine.heap.header(machine.heap.handle(at, 0));
        machine.table.reward(value);
        let bits = machine.heap.word(note, TERM);
        if bits == 0 {
            // The value is still being read, so its normal form would be a proper part of itself.
            return Err(Stop::Diverges);
        }
        let amount = Depth::new(machine.heap.word(note, DEPTH))?.shift_to(self.depth);
        let term = TermId::from_bits(bits);
        let shifted = machine.shifter.shift(run.store, term, amount, run.meter)?;
        // Shifted copies take no steps. Unbounded, they would let a few steps fill all the memory.
        if machine.shifter.work() as u64 > most_shifts(run) {
            return Err(Stop::Steps);
        }
        Ok(shifted)
    }
}

impl Shared {
    /// The λ of the store that the λ at `at` came from.
    pub(super) fn origin(&self, run: &Run, at: Ref) -> Option<TermId> {
        let header = self.heap.header(at);
        if header.is(Kind::Lam) {
            return Some(self.heap.linked(at).0);
        }
        let (origin, arity) = self.converter.origin(header)?;
        (self.arity(at)..arity).try_fold(origin, |lam, _| run.store.node(lam).children().next())
    }
}

#[inline(always)]
fn defer(machine: &mut Shared, operands: usize) -> Result<(), Stop> {
    if operands > 0 {
        machine.frames.push(Frame::Operands(handle(operands)?))?;
    }
    Ok(())
}

/// How many nodes may be copied to another depth, as [`Limits::steps`](crate::Limits::steps) says.
fn most_shifts(run: &Run) -> u64 {
    let nodes = run.store.facts(run.root).size().unwrap_or(u32::MAX);
    let free = (1 << 16) + 16 * u64::from(nodes);
    run.meter.limits().steps.saturating_add(free)
}
