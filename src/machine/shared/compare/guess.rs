//! Trying the operands of two applications of one function, before either is computed.
//!
//! That is only a guess, since the function may ignore an operand. So it has an allowance of work:
//! half of what is left of a common fund, which sure work refills. Once that is spent, a guess still
//! gets a small allowance of its own, unless one on the same function has failed on the way down to
//! it. So its neighbours cannot starve it, and a chain of failures costs a share of the chain.

use super::super::Shared;
use super::super::heap::{Kind, Ref};
use super::super::signature::Meaning;
use super::sides::Sides;
use super::{Comparison, Place, Progress, Task};
use crate::Stop;
use crate::machine::Run;
use crate::term::{Node, Store, TermId};

/// The fund at first, in pairs and β steps.
const FUND: u64 = 1 << 17;
/// So many pairs outside guesses add one to it.
const PAIRS_PER_UNIT: u64 = 8;
const OWN_ALLOWANCE: u64 = 1 << 12;
/// With less than this, no guess is begun.
const LEAST_ALLOWANCE: u64 = 32;
/// The most operands that are taken off a thunk in search of its function.
const MAX_PEELED: usize = 16;

/// The guesses of one comparison.
#[derive(Clone, Copy, Debug)]
pub(super) struct Guesses {
    /// How many are open, one within the other.
    open: u32,
    /// Whether the embedder has refuted the innermost.
    pub(super) is_refuted: bool,
    /// The work of all that have failed.
    wasted: u64,
    /// The work done when the outermost began, and when it is given up.
    since: u64,
    until: u64,
    /// The steps among that work.
    steps: u64,
    /// The machine's settings outside guesses.
    ceiling: u64,
    restartable: bool,
}

impl Guesses {
    pub(super) fn new() -> Self {
        Self {
            open: 0,
            is_refuted: false,
            wasted: 0,
            since: 0,
            until: 0,
            steps: 0,
            ceiling: 0,
            restartable: false,
        }
    }
}

impl Comparison {
    #[inline(always)]
    pub(crate) fn is_guessing(&self) -> bool {
        self.guesses.open > 0
    }

    #[inline(always)]
    pub(super) fn is_overdue(&self, machine: &Shared, run: &Run) -> bool {
        self.is_guessing()
            && (self.guesses.is_refuted || self.work(machine, run) > self.guesses.until)
    }

    /// Opens a guess that `pair` is equal, unless it may not. `function` is any hash of what both apply.
    #[inline(always)]
    pub(super) fn begin_guess(
        &mut self,
        machine: &mut Shared,
        run: &Run,
        function: u32,
        pair: [Ref; 2],
        progress: Progress,
    ) -> Result<bool, Stop> {
        let (place, bit) = (self.task.0, 1 << (function.wrapping_mul(0x9e37_79b9) >> 27));
        let is_suspect = place.suspects & bit != 0;
        if self.is_guessing() && is_suspect {
            return Ok(false);
        }
        if !self.is_guessing() {
            let fund = (FUND + self.pairs / PAIRS_PER_UNIT).saturating_sub(self.guesses.wasted);
            let allowance = (fund / 2).max(if is_suspect { 0 } else { OWN_ALLOWANCE });
            if allowance < LEAST_ALLOWANCE {
                return Ok(false);
            }
            let (steps, guesses) = (machine.fuel.steps(run.meter), &mut self.guesses);
            (guesses.since, guesses.until) = (self.pairs + steps, self.pairs + steps + allowance);
            guesses.ceiling = machine.fuel.ceiling();
            guesses.restartable = std::mem::replace(&mut machine.restartable, true);
            // Half of the steps that are left stay for the sure way.
            let left = run
                .meter
                .limits()
                .steps
                .min(guesses.ceiling)
                .saturating_sub(steps);
            guesses.steps = steps;
            machine
                .fuel
                .set_ceiling(run.meter, steps + allowance.min(left.div_ceil(2)));
        }
        self.guesses.open += 1;
        let suspects = place.suspects | bit;
        machine.push_task(Task::Guess(Place { suspects, ..place }, progress), pair)?;
        Ok(true)
    }

    #[inline(always)]
    pub(super) fn end_guess(&mut self, machine: &mut Shared, run: &mut Run, was_right: bool) {
        self.guesses.open -= 1;
        if !self.is_guessing() {
            if !was_right {
                self.guesses.wasted += self.work(machine, run).saturating_sub(self.guesses.since);
                // Two terms with no names to guess on keep the verdict that their steps pay for.
                if !machine.keeps_values && self.guesses.wasted <= FUND {
                    machine.fuel.rewind(run.meter, self.guesses.steps);
                }
            }
            machine.restartable = self.guesses.restartable;
            machine.fuel.set_ceiling(run.meter, self.guesses.ceiling);
        }
    }

    /// Drops the tasks of the innermost guess, and takes up again the pair that it was about.
    pub(super) fn refute(&mut self, machine: &mut Shared, run: &mut Run) {
        loop {
            let last = machine.tasks.len() - 1;
            match machine.tasks[last] {
                Task::Pair(..) => _ = machine.pop_pair(),
                Task::Join => self.close_ticket(machine, false),
                Task::Guess(place, progress) => {
                    machine.tasks[last] = Task::Pair(place, progress);
                    return self.end_guess(machine, run, false);
                }
            }
            machine.tasks.pop();
        }
    }

    /// Gives up every guess, or else the one that the embedder has refuted.
    pub(super) fn give_up(&mut self, machine: &mut Shared, run: &mut Run) {
        let is_innermost = std::mem::take(&mut self.guesses.is_refuted);
        self.refute(machine, run);
        while self.is_guessing() && !is_innermost {
            self.refute(machine, run);
        }
    }

    #[inline(always)]
    fn work(&self, machine: &Shared, run: &Run) -> u64 {
        self.pairs + machine.fuel.steps(run.meter)
    }

    /// Opens a guess on the pair of thunks on the stack, if they apply one function that may compute.
    #[inline(always)]
    pub(super) fn guess_thunks(
        &mut self,
        machine: &mut Shared,
        run: &mut Run,
        pair: [Ref; 2],
    ) -> Result<bool, Stop> {
        let header = machine.heap.header(pair[0]);
        let mut operands = [[Part::Object(Ref::NULL); 2]; 32];
        let (function, count) = if header.is(Kind::Thunk) {
            if header != machine.heap.header(pair[1]) {
                return Ok(false);
            }
            for (input, operands) in operands.iter_mut().enumerate().take(header.handles()) {
                *operands = pair.both(|side| Part::Object(machine.heap.handle(side, input)));
            }
            (header.bits(), header.handles())
        } else {
            let mut funs = pair.both(|side| Part::Object(side).resolved(machine));
            let Some(function) = funs[0].computing_head(machine, run.store) else {
                return Ok(false);
            };
            let mut count = 0;
            while count == 0 || !funs[0].is(funs[1], machine, run.store) {
                let peeled = funs.both(|fun| fun.peeled(machine, run.store));
                let ([Some(left), Some(right)], true) = (peeled, count < MAX_PEELED) else {
                    return Ok(false);
                };
                (funs, operands[count], count) = ([left.0, right.0], [left.1, right.1], count + 1);
            }
            (function, count)
        };
        machine.pop_pair();
        if !self.begin_guess(machine, run, function, pair, Progress::Thunks)? {
            return machine.push_pair(pair).map(|()| false);
        }
        for &[left, right] in &operands[..count] {
            let pair = [
                left.object(machine, run.store)?,
                right.object(machine, run.store)?,
            ];
            machine.push_task(Task::Pair(self.task.0, Progress::Nothing), pair)?;
        }
        Ok(true)
    }
}

/// Whether the linked λ at `wrapper` only applies the λ at `inner`, under its binders.
#[inline(always)]
pub(super) fn wraps(machine: &Shared, store: &Store, wrapper: Ref, inner: Ref) -> bool {
    let heap = &machine.heap;
    if !heap.is(wrapper, Kind::Lam) || !heap.is(inner, Kind::Lam) {
        return false;
    }
    let ((mut term, env), mut binders, mut is_applied) = (heap.linked(wrapper), 0, false);
    for _ in 0..MAX_PEELED {
        match store.node(term) {
            Node::Lam(body) if !is_applied => (term, binders) = (body, binders + 1),
            Node::App(fun, _) => (term, is_applied) = (fun, true),
            Node::Lam(_) => return term == heap.linked(inner).0 && store.facts(term).is_closed(),
            Node::Var(index) => {
                let value = index
                    .outside(binders)
                    .and_then(|index| heap.find(index, env).ok());
                return is_applied
                    && value.is_some_and(|value| heap.follow(value).address() == inner.address());
            }
            Node::Free(_) => break,
        }
    }
    false
}

/// A part of a thunk that has not been evaluated.
#[derive(Clone, Copy, Debug)]
enum Part {
    Closure(TermId, Ref),
    /// So many of the first fields of an `Apply`, and at least two.
    Application(Ref, usize),
    Object(Ref),
}

impl Part {
    /// The same, past variables, and with a thunk or a λ laid open.
    #[inline(always)]
    fn resolved(self, machine: &Shared) -> Self {
        let heap = &machine.heap;
        let at = match self {
            Self::Object(at) => heap.follow(at),
            Self::Closure(term, env)
                if let Some(Ok(at)) = term.as_var().map(|it| heap.find(it, env)) =>
            {
                heap.follow(at)
            }
            Self::Closure(..) | Self::Application(..) => return self,
        };
        let header = heap.header(at);
        if header.is(Kind::Delayed) || header.is(Kind::Lam) {
            let (term, env) = heap.linked(at);
            Self::Closure(term, env)
        } else if header.is(Kind::Apply) && header.handles() > 1 {
            Self::Application(at, header.handles())
        } else {
            Self::Object(at)
        }
    }

    /// The function and the last operand, if this is an application.
    #[inline(always)]
    fn peeled(self, machine: &Shared, store: &Store) -> Option<(Self, Self)> {
        let field = |at, field| Self::Object(machine.heap.handle(at, field));
        let (fun, operand) = match self {
            Self::Closure(term, env) if let Node::App(fun, arg) = store.node(term) => {
                (Self::Closure(fun, env), Self::Closure(arg, env))
            }
            Self::Application(at, 2) => (field(at, 0), field(at, 1)),
            Self::Application(at, fields) => {
                (Self::Application(at, fields - 1), field(at, fields - 1))
            }
            Self::Closure(..) | Self::Object(_) => return None,
        };
        Some((fun.resolved(machine), operand))
    }

    /// A hash of the head, unless applying that is known to take no work.
    #[inline(always)]
    fn computing_head(mut self, machine: &Shared, store: &Store) -> Option<u32> {
        for _ in 0..MAX_PEELED {
            match self.peeled(machine, store) {
                Some((fun, _)) => self = fun,
                None => break,
            }
        }
        match self {
            Self::Closure(term, _) => {
                let computes = term.slot().is_some()
                    || machine.signature.features.functions
                        && machine.signature.meaning(term) == Meaning::Function;
                computes.then_some(term.bits())
            }
            Self::Application(..) => Some(0),
            Self::Object(at) => {
                let header = machine.heap.header(machine.heap.past_memo(at));
                (header.is_flat() || header.is(Kind::Lam) || header.is(Kind::Function))
                    .then_some(header.bits())
            }
        }
    }

    /// Whether two resolved parts are plainly one.
    fn is(self, other: Self, machine: &Shared, store: &Store) -> bool {
        match [self, other] {
            [Self::Closure(term, env), Self::Closure(other, its)] => {
                term == other && (env == its || store.facts(term).is_closed())
            }
            [Self::Application(at, fields), Self::Application(other, its)] => {
                (at.address(), fields) == (other.address(), its)
            }
            [Self::Object(at), Self::Object(other)] => machine.heap.are_alike([at, other]),
            _ => false,
        }
    }

    fn object(self, machine: &mut Shared, store: &Store) -> Result<Ref, Stop> {
        match self {
            Self::Closure(term, env) => machine.delay(store, term, env),
            Self::Object(at) => Ok(at.share()),
            Self::Application(..) => unreachable!("an operand is whole"),
        }
    }
}
