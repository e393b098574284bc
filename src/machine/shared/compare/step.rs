//! One pair of a comparison: evaluating its sides, and taking them apart.

use super::super::Shared;
use super::super::blocked::Reason;
use super::super::eval::{Halt, Spine};
use super::super::heap::{Header, Kind, Ref};
use super::sides::Sides;
use super::{Comparison, Progress, Task, Verdict, guess};
use crate::Stop;
use crate::machine::Run;
use crate::term::TermId;

impl Comparison {
    /// Compares the outermost layer of the pair on the stack. If that is `Equal`, the pair has made way
    /// for the tasks that are left of it.
    #[inline(always)]
    pub(super) fn step(&mut self, machine: &mut Shared, run: &mut Run) -> Result<Verdict, Halt> {
        self.pairs += 1;
        if self.pairs >= self.next_trust {
            (self.first_meetings, self.next_trust) = (true, 2 * self.pairs);
        }
        run.meter.visit()?;
        if machine.heap.is_full() || machine.fuel.left < 0 {
            machine.pause(run, Ref::NULL)?;
        }
        if self.task.1 == Progress::Nothing {
            self.task.1 = Progress::Thunks;
            self.pass_chain(machine, run)?;
            if !machine.heap.are_alike(machine.pair()) && self.step_thunks(machine, run)? {
                return Ok(Verdict::Equal);
            }
        }
        let mut names = None;
        let (pair, values) = loop {
            let pair = machine.pair().both(|side| machine.heap.follow(side));
            if machine.heap.are_alike(pair) {
                machine.pop_pair();
                return Ok(Verdict::Equal);
            }
            let are_values = pair.both(|side| machine.is_value(side, false));
            if are_values != [true; 2] {
                let first = usize::from(are_values[0]);
                self.evaluate_against(machine, run, first)?;
                if are_values == [false; 2] {
                    self.evaluate_against(machine, run, 1)?;
                }
                continue;
            }
            if self.asks && self.task.1 < Progress::Embedder {
                return Ok(Verdict::Before);
            }
            if self.trusts() && self.take_glued(machine, pair)? {
                continue;
            }
            let values = pair.both(|side| machine.heap.past_memo(side));
            let Some(side) = self.side_to_unfold_fully(machine, values, &mut names) else {
                break (pair, values);
            };
            self.task.1 = Progress::Thunks;
            self.evaluate(machine, run, side, true)?;
        };
        machine.pop_pair();

        let headers = values.both(|side| machine.heap.header(side));
        let is_glued = headers
            .first_that(|header| header.is(Kind::Glued))
            .is_some();
        if self.task.1 < Progress::Operands && (pair[0].is_shared() || pair[1].is_shared()) {
            match self.recall(machine, pair, !is_glued)? {
                Some(true) => return Ok(Verdict::Equal),
                Some(false) => return Ok(machine.push_pair(pair).map(|()| Verdict::Different)?),
                None => {}
            }
        }
        // A note has moved its value.
        let values = pair.both(|side| machine.heap.past_memo(side));
        // With η, a call that a rule may take with more operands is as good as a λ.
        let is_lambda = |it: Header| {
            it.is_lambda() || self.eta && it.is(Kind::Blocked) && Reason::of(it).missing > 0
        };
        let agree = match headers.both(is_lambda) {
            [false, false] if let Some(names) = names => self
                .step_glued(machine, run, [pair, values], names)
                .map(|()| true)?,
            [false, false] => self.step_neutral(machine, run, values)?,
            [true, true] => self.step_under(machine, run, values).map(|()| true)?,
            [true, false] | [false, true] if self.eta => {
                self.step_under(machine, run, values).map(|()| true)?
            }
            [true, false] | [false, true] => false,
        };
        if agree {
            return Ok(Verdict::Equal);
        }
        machine.push_pair(pair)?;
        self.top = machine.stack.top;
        Ok(if self.asks {
            Verdict::Mismatch
        } else {
            Verdict::Different
        })
    }

    /// While two unshared thunks come to one head on one operand, those operands take their place.
    /// Such values need never be built, which halves the time for `nat-pair` in the corpus.
    #[inline(always)]
    fn pass_chain(&mut self, machine: &mut Shared, run: &mut Run) -> Result<(), Halt> {
        let (top, left, right) = (self.top, self.top - 1, self.top - 2);
        let is_unary = |machine: &Shared, at| {
            machine.stack.pending() == 1 && machine.heap.header(at).handles() == 0
        };
        loop {
            let pair = machine.pair();
            let is_fresh = |at: Ref| !at.is_shared() && machine.heap.is(at, Kind::Thunk);
            let is_due = is_fresh(pair[0]) && is_fresh(pair[1]) && !machine.heap.are_copies(pair);
            if !is_due || self.asks || !machine.jobs.is_empty() {
                return Ok(());
            }
            machine.unfolds = false;
            machine.stack.replace(left, Ref::NULL);
            machine.stack.base = top;
            let mut first = machine.evaluate(run, pair[0], Spine::OnStack)?;
            if is_unary(machine, first) {
                machine.stack.replace(left, first);
                (machine.stack.base, machine.unfolds) = (top + 1, true);
                let second = machine.stack.replace(right, Ref::NULL);
                let second = machine.evaluate(run, second, Spine::OnStack)?;
                if is_unary(machine, second)
                    && machine.heap.are_copies([machine.stack.slots[left], second])
                {
                    let operands = [machine.stack.slots[top], machine.stack.slots[top + 1]];
                    machine.stack.truncate(top);
                    machine.stack.replace(left, operands[0]);
                    machine.stack.replace(right, operands[1]);
                    self.pairs += 1;
                    run.meter.visit()?;
                    continue;
                }
                self.slot = right;
                self.finish_slot(machine, run, second)?;
                (first, machine.stack.base) = (machine.stack.slots[left], top);
            }
            self.slot = left;
            return self.finish_slot(machine, run, first);
        }
    }

    /// Deals with a pair without evaluating it, and says whether it has.
    #[inline(always)]
    fn step_thunks(&mut self, machine: &mut Shared, run: &mut Run) -> Result<bool, Stop> {
        let pair = machine.pair().both(|side| machine.heap.follow(side));
        let headers = pair.both(|side| machine.heap.header(side));
        let is_thunk =
            |it: Header| it.is(Kind::Delayed) || it.is(Kind::Apply) || it.is(Kind::Thunk);
        match headers.both(is_thunk) {
            [true, true] => self.guess_thunks(machine, run, pair),
            // `M` is `λx. N` exactly if `M x` is `N`, which may be seen without evaluating `M`.
            [true, false] | [false, true]
                if self.eta && !self.asks && headers.first_that(|it| it.is_lambda()).is_some() =>
            {
                machine.pop_pair();
                self.step_under(machine, run, pair).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    /// Evaluates one side. Against a head that never reduces, a defined name would be of no use.
    #[inline(always)]
    fn evaluate_against(
        &mut self,
        machine: &mut Shared,
        run: &mut Run,
        side: usize,
    ) -> Result<(), Halt> {
        let other = machine.stack.slots[self.top - 2 + side];
        self.evaluate(
            machine,
            run,
            side,
            !self.asks && machine.heap.is(other, Kind::Stuck),
        )
    }

    /// Replaces one side of the pair by its value.
    #[inline(always)]
    fn evaluate(
        &mut self,
        machine: &mut Shared,
        run: &mut Run,
        side: usize,
        unfold: bool,
    ) -> Result<(), Halt> {
        (self.slot, machine.stack.base, machine.unfolds) = (self.top - 1 - side, self.top, unfold);
        // Left in its slot, a thunk would keep its inputs alive.
        let at = machine.stack.replace(self.slot, Ref::NULL);
        self.finish_slot(machine, run, at)
    }

    #[inline(always)]
    pub(super) fn finish_slot(
        &mut self,
        machine: &mut Shared,
        run: &mut Run,
        at: Ref,
    ) -> Result<(), Halt> {
        let value = machine.evaluate(run, at, Spine::OnHeap)?;
        machine.stack.replace(self.slot, value);
        Ok(())
    }

    /// A glued side that gains nothing by being unfolded one name at a time. If both sides are glued and
    /// neither is such, it leaves their `names`, each with the count of its operands.
    #[inline(always)]
    fn side_to_unfold_fully(
        &self,
        machine: &Shared,
        values: [Ref; 2],
        names: &mut Option<[(TermId, usize); 2]>,
    ) -> Option<usize> {
        let headers = values.both(|side| machine.heap.header(side));
        match headers.both(|header| header.is(Kind::Glued)) {
            [false, false] => None,
            [true, true] => match [
                machine.defined_head(values[0]),
                machine.defined_head(values[1]),
            ] {
                [Some(left), Some(right)] => {
                    *names = Some([left, right]);
                    None
                }
                [left, _] => Some(usize::from(left.is_some())),
            },
            _ if self.eta && headers.first_that(Header::is_lambda).is_some() => None,
            [is_left, _] => Some(usize::from(!is_left)),
        }
    }

    /// Applies both sides to a fresh variable.
    #[inline(always)]
    fn step_under(
        &mut self,
        machine: &mut Shared,
        run: &Run,
        values: [Ref; 2],
    ) -> Result<(), Stop> {
        let mut place = self.task.0;
        let variable = machine.heap.variable(place.depth.enter()?);
        machine.depth = machine.depth.max(place.depth);
        let mut bodies = values;
        for (side, body) in bodies.iter_mut().enumerate() {
            let value = values[side];
            // Against `λx. M x`, the λ `M` is left whole, so that it can be seen on both sides.
            let is_whole = guess::wraps(machine, run.store, values[1 - side], value);
            machine.fuel.left += i64::from(is_whole || machine.heap.is(value, Kind::Fun));
            *body = if is_whole {
                machine.heap.application(value, variable)
            } else {
                machine.apply(run.store, value, variable)?
            };
        }
        machine.push_task(Task::Pair(place, Progress::Nothing), bodies)
    }

    /// Guesses that two applications of one name have equal operands, or else unfolds the later name.
    #[inline(always)]
    fn step_glued(
        &mut self,
        machine: &mut Shared,
        run: &mut Run,
        [pair, values]: [[Ref; 2]; 2],
        heads: [(TermId, usize); 2],
    ) -> Result<(), Stop> {
        if heads[0] == heads[1]
            && self.task.1 < Progress::Operands
            && self.begin_guess(machine, run, heads[0].0.bits(), pair, Progress::Operands)?
        {
            return self
                .step_spines(machine, values.both(Ref::share), true)
                .map(drop);
        }
        let rank = |(name, _)| (machine.signature.priority(name), name);
        let ranks = [rank(heads[0]), rank(heads[1])];
        let mut unfolded = pair;
        for side in 0..2 {
            if ranks[side] >= ranks[1 - side] {
                unfolded[side] = machine.unfold_once(run, values[side])?;
            }
        }
        machine.push_task(Task::Pair(self.task.0, Progress::Thunks), unfolded)
    }

    /// Compares two values that are neither λs nor glued.
    #[inline(always)]
    fn step_neutral(
        &mut self,
        machine: &mut Shared,
        run: &Run,
        mut values: [Ref; 2],
    ) -> Result<bool, Stop> {
        if let Some(side) = values.first_that(|side| machine.heap.header(side).is_literal())
            && !machine.heap.header(values[1 - side]).is_literal()
        {
            values[side] = machine.as_constructor(run, values[side])?;
        }
        self.step_spines(machine, values, self.asks)
    }

    /// If two neutral values have one head, adds a task for each pair of operands.
    ///
    /// Unless they are to be taken apart `wholly`, what two links apply is a pair like any other. So a
    /// spine that many values extend is walked once.
    #[inline(always)]
    fn step_spines(
        &mut self,
        machine: &mut Shared,
        values: [Ref; 2],
        wholly: bool,
    ) -> Result<bool, Stop> {
        let (task, before) = (
            Task::Pair(self.task.0, Progress::Nothing),
            (machine.tasks.len(), machine.stack.top),
        );
        let (mut heads, mut links, mut fields, mut shared) =
            (values, values, [0..0, 0..0], [false; 2]);
        let mut is_first = true;
        let agree = 'walk: loop {
            if fields[0].is_empty() && fields[1].is_empty() {
                if machine.heap.are_alike(heads) {
                    break true;
                }
                let is_link = |at| {
                    machine
                        .heap
                        .header(machine.heap.past_memo(at))
                        .head_field()
                        .is_some()
                };
                if !is_link(heads[0]) || !is_link(heads[1]) {
                    let is_empty = |at| {
                        machine
                            .heap
                            .link(machine.heap.past_memo(at))
                            .is_some_and(|it| it.1.is_empty())
                    };
                    if !is_empty(heads[0]) && !is_empty(heads[1]) {
                        break machine
                            .heap
                            .are_one_long_literal(heads.both(|at| machine.heap.past_memo(at)));
                    }
                } else if !wholly && !std::mem::take(&mut is_first) {
                    machine
                        .push_task(task, [0, 1].both(|side| heads[side].share_if(shared[side])))?;
                    break true;
                }
            }
            let mut is_ready = true;
            for side in 0..2 {
                if fields[side].is_empty() {
                    let link = machine.heap.past_memo(heads[side]);
                    if let Some((head, operands)) = machine.heap.link(link) {
                        shared[side] |=
                            link.is_shared() && !(self.trusts() && link == values[side]);
                        (links[side], heads[side], fields[side]) = (link, head, operands);
                    } else if !fields[1 - side].is_empty() {
                        break 'walk false;
                    }
                    is_ready &= !fields[side].is_empty();
                }
            }
            while is_ready && !fields[0].is_empty() && !fields[1].is_empty() {
                let operands = [0, 1].both(|side| {
                    fields[side].end -= 1;
                    machine
                        .heap
                        .handle(links[side], fields[side].end)
                        .share_if(shared[side])
                });
                if operands[0] != operands[1] {
                    machine.push_task(task, operands)?;
                }
            }
        };
        if !agree {
            machine.tasks.truncate(before.0);
            machine.stack.truncate(before.1);
        }
        Ok(agree)
    }
}
