//! Deciding conversion lazily, by comparing values one weak head normal form at a time.
//!
//! Shared values that have been found equal are joined in a union-find forest of their notes, so no
//! pair is walked twice. They are joined only after their comparison has ended: assuming it on the way
//! down would equate all fixed-point combinators, which have one Böhm tree and are not convertible.
//!
//! Two applications of one defined name are first compared operand by operand. That is only a guess,
//! since the name may ignore an operand, and all failed guesses together draw on a bounded patience.

use super::Shared;
use super::eval::Spine;
use super::heap::{Kind, Ref};
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::machine::Run;
use crate::term::Depth;

/// Work to be done. Each task owns two slots of the stack, with the left side on top.
#[derive(Clone, Copy, Debug)]
enum Task {
    /// Two values or thunks, under so many binders.
    Compare(Depth),
    /// The notes of two values, which are equal if this task is reached.
    /// Unless one is glued, they count as `open` until then.
    Join { open: bool },
    /// Two glued values, which are equal if this task is reached, and are unfolded otherwise.
    Guess(Depth),
}

/// Scratch space for comparisons.
#[derive(Debug)]
pub(super) struct Comparer {
    tasks: Buffer<Task>,
    /// The operands of two neutral values, last first.
    spines: [Buffer<Ref>; 2],
}

impl Comparer {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            tasks: Buffer::new(budget),
            spines: [Buffer::new(budget), Buffer::new(budget)],
        }
    }
}

/// The pairs and β steps that failed guesses may cost at first. Each sure pair adds one.
const PATIENCE: u64 = 1 << 16;
/// With less patience than this, no guess is begun.
const LEAST_PATIENCE: u64 = 64;

/// A field of a note: how many comparisons of its value are under way.
const OPEN: usize = 1;

/// One comparison in progress.
struct Comparison<'a, 'run, 'limits> {
    machine: &'a mut Shared,
    run: &'a mut Run<'run, 'limits>,
    eta: bool,
    /// Whether a pair was passed over because its values contain themselves.
    doubt: bool,
    /// Until some value is met a second time, the operands of a shared one need no update. So two long
    /// chains are compared in constant space, and no thunk is evaluated more than twice.
    first_meetings: bool,
    pairs: u64,
    guesses: usize,
    patience: u64,
    /// The work done when the outermost open guess began.
    guessing_since: u64,
    /// The ceiling on steps outside guesses.
    ceiling: u64,
}

impl Shared {
    /// Whether two values are convertible. Their variables must have levels below `depth`.
    pub(super) fn compare(
        &mut self,
        run: &mut Run,
        pair: [Ref; 2],
        depth: Depth,
        eta: bool,
    ) -> Result<bool, Stop> {
        self.comparer.tasks.clear();
        let mut comparison = Comparison {
            eta,
            doubt: false,
            first_meetings: !self.restartable,
            pairs: 0,
            guesses: 0,
            patience: PATIENCE,
            guessing_since: 0,
            ceiling: self.fuel.ceiling,
            machine: self,
            run,
        };
        comparison.push(Task::Compare(depth), pair)?;
        comparison.finish()
    }

    /// If the pair on the stack is two unshared thunks that are not alike, replaces them by their
    /// heads, and pushes their operands. Returns where those of the right side start.
    ///
    /// While compiled code finds one variable on one operand on both sides, those operands take the
    /// place of the pair, if there is a count of such pairs to add to. `nat-pair` shows the gain.
    #[inline(always)]
    fn evaluate_thunks(
        &mut self,
        run: &mut Run,
        mut passed: Option<&mut u64>,
    ) -> Result<Option<usize>, Stop> {
        let floor = self.stack.top;
        let (left, right) = (floor - 1, floor - 2);
        let mut pair = [self.stack.slots[left], self.stack.slots[right]];
        loop {
            let is_fresh = |at: Ref| !at.is_shared() && self.heap.kind(at) == Kind::Thunk;
            let is_due = is_fresh(pair[0]) && is_fresh(pair[1]) && !self.heap.are_copies(pair);
            if !is_due {
                self.stack.replace(left, pair[0]);
                self.stack.replace(right, pair[1]);
                return Ok(None);
            }
            let first = self.try_native(pair[0]);
            let Some(passed) = passed.as_mut().filter(|_| self.is_unary_variable(first)) else {
                self.stack.replace(right, pair[1]);
                self.finish_slot(run, left, first, Spine::OnStack)?;
                let middle = self.stack.top;
                self.evaluate_slot(run, right, middle, Spine::OnStack)?;
                return Ok(Some(middle));
            };
            let second = self.try_native(pair[1]);
            if !self.is_unary_variable(second)
                || self.heap.word(first, 0) != self.heap.word(second, 0)
            {
                self.stack.replace(left, first);
                self.finish_slot(run, right, second, Spine::OnStack)?;
                return Ok(Some(floor + 1));
            }
            run.meter.visit()?;
            **passed += 1;
            pair = [self.stack.slots[floor], self.stack.slots[floor + 1]];
            self.stack.truncate(floor);
        }
    }

    /// Replaces the object in `slot` by its value, when applied to the operands from `base` on.
    #[inline(always)]
    fn evaluate_slot(
        &mut self,
        run: &mut Run,
        slot: usize,
        base: usize,
        spine: Spine,
    ) -> Result<(), Stop> {
        self.stack.base = base;
        self.finish_slot(run, slot, self.stack.slots[slot], spine)
    }

    /// Goes on with an evaluation that has come to `at`, and puts its value in `slot`.
    #[inline(always)]
    fn finish_slot(
        &mut self,
        run: &mut Run,
        slot: usize,
        at: Ref,
        spine: Spine,
    ) -> Result<(), Stop> {
        // Left in its slot, a thunk would keep its inputs alive.
        self.stack.replace(slot, Ref::NULL);
        let value = self.whnf(run, at, spine)?;
        self.stack.replace(slot, value);
        Ok(())
    }
}

impl Comparison<'_, '_, '_> {
    fn finish(&mut self) -> Result<bool, Stop> {
        while let Some(task) = self.machine.comparer.tasks.pop() {
            self.run.meter.visit()?;
            match task {
                Task::Join { open } => {
                    let notes = self.close_notes(open);
                    let [left, right] = [self.class(notes[0])?, self.class(notes[1])?];
                    if left != right {
                        self.machine.heap.set_handle(left, 0, right)?;
                    }
                }
                Task::Guess(_) => {
                    self.pop();
                    self.end_guess(0)?;
                }
                Task::Compare(depth) => {
                    let floor = self.machine.stack.top - 2;
                    let outcome = self.step(depth);
                    let guessing = self.guesses > 0;
                    match outcome {
                        Ok(true) if guessing && self.guesswork() > self.patience => {
                            self.backtrack(self.guesses)?;
                        }
                        Ok(true) => {}
                        Ok(false) if guessing => self.backtrack(1)?,
                        Err(Stop::Steps | Stop::Diverges) if guessing => {
                            self.machine.stack.abandon(&mut self.machine.heap);
                            self.machine.stack.truncate(floor);
                            self.backtrack(self.guesses)?;
                        }
                        Ok(false) | Err(_) => return outcome,
                    }
                }
            }
        }
        if self.doubt {
            Err(Stop::Diverges)
        } else {
            Ok(true)
        }
    }

    /// Compares the outermost layer of the pair on the stack, and adds tasks for the rest.
    #[inline(always)]
    fn step(&mut self, mut depth: Depth) -> Result<bool, Stop> {
        self.pairs += 1;
        self.patience += u64::from(self.guesses == 0);
        if let Some(heads) = self.unwind_in_place()? {
            return self.step_spines(heads, depth);
        }
        let Some(outer) = self.evaluate()? else {
            return Ok(true);
        };

        // A pair that is only unfolded gets no notes: those of the pair that it ends in will do.
        let values = outer.map(|side| self.machine.heap.past_memo(side));
        let kinds = values.map(|side| self.machine.heap.kind(side));
        let glued = kinds.contains(&Kind::Glued);
        if glued && let Some(unfolded) = self.unfold_unless_guessing(outer, values)? {
            return self.push(Task::Compare(depth), unfolded).map(|()| true);
        }

        let (mut pair, mut notes) = (outer, [None; 2]);
        for (side, note) in pair.iter_mut().zip(&mut notes) {
            let at = self.machine.heap.follow(*side);
            if at.is_shared() && !matches!(self.machine.heap.kind(at), Kind::Variable | Kind::Name)
            {
                let noted = self.machine.note(at)?;
                (*side, *note) = (noted.value, Some(noted.note));
                self.first_meetings &= noted.is_new || self.machine.heap.kind(*side) != Kind::Stuck;
            }
        }
        if let [Some(left), Some(right)] = notes {
            if self.class(left)? == self.class(right)? {
                return Ok(true);
            }
            let heap = &mut self.machine.heap;
            if !glued && heap.word(left, OPEN) > 0 && heap.word(right, OPEN) > 0 {
                // No normal form: only a difference elsewhere can still give an answer.
                self.doubt |= self.guesses == 0;
                return Ok(self.guesses == 0);
            }
            for note in [left, right] {
                heap.set_word(note, OPEN, heap.word(note, OPEN) + u32::from(!glued));
            }
            self.push(Task::Join { open: !glued }, [left, right])?;
        }

        if glued {
            self.begin_guess()?;
            self.push(Task::Guess(depth), outer)?;
            let folded = pair.map(|side| self.machine.heap.handle(side, 0));
            return self.step_neutral(folded, depth);
        }
        let lambdas = kinds
            .iter()
            .filter(|kind| matches!(kind, Kind::Fun | Kind::Lam))
            .count();
        if lambdas == 0 {
            return self.step_neutral(pair, depth);
        }
        if lambdas == 1 && !self.eta {
            return Ok(false);
        }
        let Shared {
            heap,
            converter,
            fuel,
            ..
        } = &mut *self.machine;
        let (variable, apply) = (heap.variable(depth.enter()?), converter.code.application(1));
        let bodies = pair.map(|side| heap.alloc(apply, &[side.bits(), variable.bits()]));
        fuel.left += lambdas as i64;
        self.push(Task::Compare(depth), bodies).map(|()| true)
    }

    /// If the pair on the stack is two unshared thunks that come to variables with operands, takes it
    /// off, fills the spines and returns the heads. Such values need never be built, which halves the
    /// time for `nat-pair` in the corpus. Any other pair stays, perhaps evaluated.
    #[inline(always)]
    fn unwind_in_place(&mut self) -> Result<Option<[Ref; 2]>, Stop> {
        let (machine, run) = (&mut *self.machine, &mut *self.run);
        let floor = machine.stack.top;
        let (left, right) = (floor - 1, floor - 2);
        loop {
            let passed = (self.guesses == 0).then_some(&mut self.patience);
            let Some(middle) = machine.evaluate_thunks(run, passed)? else {
                return Ok(None);
            };
            let Shared {
                stack,
                heap,
                comparer,
                ..
            } = machine;
            let heads = [stack.slots[left], stack.slots[right]];
            let is_rigid = |head| matches!(heap.kind(head), Kind::Variable | Kind::Name);
            if !is_rigid(heads[0]) || !is_rigid(heads[1]) {
                machine.evaluate_slot(run, right, middle, Spine::OnHeap)?;
                machine.evaluate_slot(run, left, floor, Spine::OnHeap)?;
                return Ok(None);
            }
            // The only pair of operands would be the next task, so it takes the place of this one.
            if (middle, stack.top, self.guesses) == (floor + 1, floor + 2, 0)
                && heap.are_copies(heads)
            {
                run.meter.visit()?;
                self.patience += 1;
                let pair = [stack.slots[floor], stack.slots[middle]];
                stack.truncate(floor);
                stack.replace(left, pair[0]);
                stack.replace(right, pair[1]);
                continue;
            }
            for (spine, slots) in comparer
                .spines
                .iter_mut()
                .zip([floor..middle, middle..stack.top])
            {
                spine.clear();
                spine.extend_from_slice(&stack.slots[slots])?;
            }
            stack.truncate(right);
            return Ok(Some(heads));
        }
    }

    /// Takes the pair off the stack in weak head normal form, unless it is plainly equal.
    #[inline(always)]
    fn evaluate(&mut self) -> Result<Option<[Ref; 2]>, Stop> {
        let mut pair = self.pop();
        for _ in 0..2 {
            if self.alike(pair) {
                return Ok(None);
            }
            let machine = &mut *self.machine;
            machine.stack.push(pair[1])?;
            machine.stack.base = machine.stack.top;
            let value = machine.whnf(self.run, pair[0], Spine::OnHeap)?;
            pair = [machine.stack.pop(), value];
        }
        Ok((!self.alike(pair)).then_some(pair))
    }

    /// Whether two objects are one, or are the same word for word.
    #[inline(always)]
    fn alike(&self, pair: [Ref; 2]) -> bool {
        let heap = &self.machine.heap;
        heap.are_copies([heap.follow(pair[0]), heap.follow(pair[1])])
    }

    /// Compares the heads of two neutral values, and adds a task for each pair of operands.
    #[inline(always)]
    fn step_neutral(&mut self, pair: [Ref; 2], depth: Depth) -> Result<bool, Stop> {
        let heads = [self.unwind(pair[0], 0)?, self.unwind(pair[1], 1)?];
        self.step_spines(heads, depth)
    }

    /// As [`step_neutral`](Self::step_neutral), for values that have been unwound.
    #[inline(always)]
    fn step_spines(&mut self, heads: [Ref; 2], depth: Depth) -> Result<bool, Stop> {
        let [left, right] = &self.machine.comparer.spines;
        let operands = left.len();
        if operands != right.len() || !self.alike(heads) {
            return Ok(false);
        }
        for position in 0..operands {
            let [left, right] = &self.machine.comparer.spines;
            self.push(Task::Compare(depth), [left[position], right[position]])?;
        }
        Ok(true)
    }

    /// `pair` with its later name unfolded, unless its `values` apply one name and are worth a guess.
    fn unfold_unless_guessing(
        &mut self,
        mut pair: [Ref; 2],
        values: [Ref; 2],
    ) -> Result<Option<[Ref; 2]>, Stop> {
        let mut names = [None; 2];
        for side in 0..2 {
            if self.machine.heap.kind(values[side]) == Kind::Glued {
                let head = self.unwind(self.machine.heap.handle(values[side], 0), side)?;
                names[side] = Some(self.machine.heap.word(head, 0));
            }
        }
        let [left, right] = &self.machine.comparer.spines;
        if names[0] == names[1] && left.len() == right.len() && self.patience >= LEAST_PATIENCE {
            return Ok(None);
        }
        for side in 0..2 {
            if names[side] >= names[1 - side] {
                pair[side] = self.machine.unfold(values[side]);
            }
        }
        Ok(Some(pair))
    }

    /// Puts the operands of a neutral value in the spine of `side`, and returns its head.
    #[inline(always)]
    fn unwind(&mut self, at: Ref, side: usize) -> Result<Ref, Stop> {
        let Shared { heap, comparer, .. } = &mut *self.machine;
        let shared = at.is_shared() && !self.first_meetings;
        heap.unwind(at, shared, &mut comparer.spines[side])
    }

    fn begin_guess(&mut self) -> Result<(), Stop> {
        if self.guesses == 0 {
            self.machine.fuel.book(self.run.meter)?;
            self.guessing_since = self.work();
            self.machine.fuel.ceiling = self
                .ceiling
                .min(self.run.meter.steps().saturating_add(self.patience));
        }
        self.guesses += 1;
        Ok(())
    }

    /// Ends the innermost guess. If it was the only one, it has cost this much patience.
    fn end_guess(&mut self, cost: u64) -> Result<(), Stop> {
        self.guesses -= 1;
        if self.guesses == 0 {
            self.patience = self.patience.saturating_sub(cost);
            self.machine.fuel.ceiling = self.ceiling;
            self.machine.fuel.book(self.run.meter)?;
        }
        Ok(())
    }

    /// Drops the tasks of the innermost `guesses`, and unfolds the values that the last was about.
    fn backtrack(&mut self, mut guesses: usize) -> Result<(), Stop> {
        loop {
            match self
                .machine
                .comparer
                .tasks
                .pop()
                .expect("each open guess has its task")
            {
                Task::Compare(_) => _ = self.pop(),
                Task::Join { open } => _ = self.close_notes(open),
                Task::Guess(depth) => {
                    let pair = self.pop();
                    self.end_guess(self.guesswork())?;
                    guesses -= 1;
                    if guesses == 0 {
                        let machine = &mut *self.machine;
                        let unfolded =
                            pair.map(|side| machine.unfold(machine.heap.past_memo(side)));
                        return self.push(Task::Compare(depth), unfolded);
                    }
                }
            }
        }
    }

    fn work(&self) -> u64 {
        self.pairs + self.run.meter.steps()
    }

    fn guesswork(&self) -> u64 {
        self.work() - self.guessing_since
    }

    /// Takes two notes off the stack, and counts their comparison as ended.
    fn close_notes(&mut self, open: bool) -> [Ref; 2] {
        let notes = self.pop();
        let heap = &mut self.machine.heap;
        for note in notes {
            heap.set_word(note, OPEN, heap.word(note, OPEN) - u32::from(open));
        }
        notes
    }

    /// The root of the tree that `note` is in. The path to it is halved on the way.
    fn class(&mut self, mut note: Ref) -> Result<Ref, Stop> {
        let heap = &mut self.machine.heap;
        loop {
            let parent = heap.handle(note, 0);
            if parent == Ref::NULL {
                return Ok(note);
            }
            let grandparent = heap.handle(parent, 0);
            if grandparent == Ref::NULL {
                return Ok(parent);
            }
            heap.set_handle(note, 0, grandparent)?;
            note = grandparent;
        }
    }

    #[inline(always)]
    fn push(&mut self, task: Task, [left, right]: [Ref; 2]) -> Result<(), Stop> {
        self.machine.comparer.tasks.push(task)?;
        self.machine.stack.push(right)?;
        self.machine.stack.push(left)
    }

    #[inline(always)]
    fn pop(&mut self) -> [Ref; 2] {
        [self.machine.stack.pop(), self.machine.stack.pop()]
    }
}
