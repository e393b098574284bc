//! Deciding conversion lazily, by comparing values one weak head normal form at a time.
//!
//! A comparison is a stack of tasks. It walks no shared pair twice (`classes`), and where two sides
//! apply one function, it tries their operands before it computes (`guess`).

mod classes;
mod guess;
mod sides;
mod step;

use self::guess::Guesses;
use self::sides::Sides;
use super::Shared;
use super::eval::Halt;
use super::heap::Ref;
use crate::Stop;
use crate::machine::Run;
use crate::term::Depth;

/// Work to be done. Each task owns two slots of the stack, with the left side on top.
#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    /// Two values or thunks.
    Pair(Place, Progress),
    /// A ticket, whose pairs are equal if this task is reached.
    Join,
    /// A pair that is equal if this task is reached, and is otherwise taken up again, this far along.
    Guess(Place, Progress),
}

/// What a pair inherits from those above it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    /// The level of the next fresh variable.
    depth: Depth,
    /// A bit for each function on which a guess has failed.
    suspects: u32,
}

/// What has been tried on a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Progress {
    Nothing,
    /// Comparing it without evaluating it.
    Thunks,
    /// Asking the embedder.
    Embedder,
    /// Comparing the operands of one defined name.
    Operands,
}

/// What a comparison goes on with.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Input {
    /// Its next task.
    Start,
    /// The evaluation that was interrupted, which has come to this object.
    Enter(Ref),
    /// The failure of that evaluation, or of the embedder.
    Stopped(Stop),
}

/// Why a comparison returns. Unless it is `Equal`, the pair in question is on top of the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Equal,
    Different,
    /// The embedder is to see the pair before it is compared.
    Before,
    /// The embedder is to see the pair, whose heads differ.
    Mismatch,
}

/// One comparison in progress.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Comparison {
    /// The tasks below this are another comparison's.
    floor: usize,
    eta: bool,
    /// Whether the embedder is asked.
    asks: bool,
    /// The pair at hand, where its slots end, and which of them is being evaluated.
    task: (Place, Progress),
    top: usize,
    slot: usize,
    pairs: u64,
    guesses: Guesses,
    /// The age of its last note.
    notes: u32,
    /// Whether a pair was passed over because its values contain themselves.
    doubt: bool,
    /// Until some value is met a second time, the operands of a shared one need no update. So two long
    /// chains are compared in constant space, and no thunk is evaluated more than twice.
    first_meetings: bool,
    /// The count of pairs at which that is switched on again, or first, where later calls could use the updates.
    next_trust: u64,
}

impl Shared {
    /// Whether two values are convertible.
    pub(crate) fn compare(
        &mut self,
        run: &mut Run,
        pair: [Ref; 2],
        eta: bool,
    ) -> Result<bool, Stop> {
        let verdict = self
            .start_comparison(pair, eta, false)?
            .run(self, run, Input::Start);
        Ok(verdict.map_err(Halt::outermost)? == Verdict::Equal)
    }

    #[inline]
    pub(crate) fn start_comparison(
        &mut self,
        pair: [Ref; 2],
        eta: bool,
        asks: bool,
    ) -> Result<Comparison, Stop> {
        let (floor, place) = (
            self.tasks.len(),
            Place {
                depth: self.depth,
                suspects: 0,
            },
        );
        self.compares = true;
        self.push_task(Task::Pair(place, Progress::Nothing), pair)?;
        Ok(Comparison {
            floor,
            eta,
            asks,
            task: (place, Progress::Nothing),
            top: 0,
            slot: 0,
            pairs: 0,
            guesses: Guesses::new(),
            notes: 0,
            doubt: false,
            first_meetings: !self.keeps_values,
            next_trust: 1 << 14,
        })
    }

    #[inline(always)]
    fn push_task(&mut self, task: Task, pair: [Ref; 2]) -> Result<(), Stop> {
        self.tasks.push(task)?;
        self.push_pair(pair)
    }

    #[inline(always)]
    fn push_pair(&mut self, [left, right]: [Ref; 2]) -> Result<(), Stop> {
        self.stack.push(right)?;
        self.stack.push(left)
    }

    #[inline(always)]
    fn pop_pair(&mut self) -> [Ref; 2] {
        [self.stack.pop(), self.stack.pop()]
    }

    /// The pair on top of the stack.
    #[inline(always)]
    pub(crate) fn pair(&self) -> [Ref; 2] {
        [1, 2].both(|below| self.stack.slots[self.stack.top - below])
    }
}

impl Comparison {
    /// Works until there is a verdict, or a question for the embedder or for another job.
    pub(super) fn run(
        &mut self,
        machine: &mut Shared,
        run: &mut Run,
        input: Input,
    ) -> Result<Verdict, Halt> {
        let mut outcome = match input {
            Input::Start => Ok(Verdict::Equal),
            Input::Enter(at) => self
                .finish_slot(machine, run, at)
                .and_then(|()| self.step(machine, run)),
            Input::Stopped(stop) => Err(stop.into()),
        };
        loop {
            match outcome {
                Ok(Verdict::Equal) if self.is_overdue(machine, run) => self.give_up(machine, run),
                Ok(Verdict::Equal) => {}
                Ok(Verdict::Different) if self.is_guessing() => {
                    machine.pop_pair();
                    self.refute(machine, run);
                }
                Err(Halt::Stop(Stop::Steps | Stop::Diverges)) if self.is_guessing() => {
                    machine.abandon();
                    machine.stack.truncate(self.top - 2);
                    self.give_up(machine, run);
                }
                Ok(Verdict::Different | Verdict::Before | Verdict::Mismatch) | Err(_) => {
                    return outcome;
                }
            }
            if machine.tasks.len() == self.floor {
                return if self.doubt {
                    Err(Stop::Diverges.into())
                } else {
                    Ok(Verdict::Equal)
                };
            }
            outcome = Ok(Verdict::Equal);
            match machine.tasks.pop().expect("it is above the floor") {
                Task::Pair(place, progress) => {
                    (self.task, self.top) = ((place, progress), machine.stack.top);
                    outcome = self.step(machine, run);
                }
                Task::Join => self.close_ticket(machine, true),
                Task::Guess(..) => {
                    machine.pop_pair();
                    self.end_guess(machine, run, true);
                }
            }
        }
    }

    /// Goes on after a question, with the pair in question treated as if nobody had been asked.
    pub(crate) fn decline(
        &mut self,
        machine: &mut Shared,
        question: Verdict,
    ) -> Result<Verdict, Stop> {
        if question == Verdict::Mismatch {
            return Ok(self.differ(machine));
        }
        machine
            .tasks
            .push(Task::Pair(self.task.0, Progress::Embedder))?;
        Ok(Verdict::Equal)
    }

    /// Takes the pair in question to be different. That is the verdict, unless it is part of a guess.
    pub(crate) fn differ(&mut self, machine: &mut Shared) -> Verdict {
        if !self.is_guessing() {
            return Verdict::Different;
        }
        machine.pop_pair();
        self.guesses.is_refuted = true;
        Verdict::Equal
    }

    /// Takes the pair in question to be equal if these `pairs` are. Handing any back costs a step.
    pub(crate) fn replace(
        &mut self,
        machine: &mut Shared,
        question: Verdict,
        pairs: &[[Ref; 2]],
    ) -> Result<Verdict, Stop> {
        machine.pop_pair();
        machine.fuel.left -= i64::from(!pairs.is_empty());
        // Projections of a mismatch have that mismatch as their operands, so guesses would go round in circles.
        let suspects = if question == Verdict::Mismatch {
            u32::MAX
        } else {
            self.task.0.suspects
        };
        let place = Place {
            depth: machine.depth,
            suspects,
        };
        for &pair in pairs.iter().rev() {
            machine.push_task(Task::Pair(place, Progress::Thunks), pair)?;
        }
        Ok(Verdict::Equal)
    }
}
