//! Comparisons and readings that a rule needs in the middle of an evaluation.
//!
//! A variable used twice needs a comparison, and one under a λ needs a normal form. Both evaluate, and
//! so may need more of the same, to any depth. Hence they are *jobs* on a stack of their own: one that
//! is asked for another returns here with its state, and is resumed when that has ended.

use super::Shared;
use super::compare::{Comparison, Input, Verdict};
use super::eval::Halt;
use super::heap::Ref;
use super::quote::Quotation;
use super::rules::{Action, List, Node, NodeId};
use super::stack::Continuation;
use crate::Stop;
use crate::machine::Run;
use crate::term::{self, Depth, Level, TermId};

/// A job, and the match that waits for it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Job {
    work: Work,
    node: NodeId,
    before: Checkpoint,
}

#[derive(Clone, Copy, Debug)]
enum Work {
    Compare(Comparison),
    /// The reading of a slot at this depth, with definitions unfolded or not.
    Quote(Quotation, Depth, bool),
}

/// What a job or a call changes for its own duration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Checkpoint {
    top: usize,
    base: usize,
    floor: usize,
    height: usize,
    jobs: usize,
    tasks: usize,
    readings: usize,
    traversal: u64,
    ceiling: u64,
    unfolds: bool,
    compares: bool,
    restartable: bool,
}

impl Shared {
    /// Sets the evaluation under way aside, so that another can run above it.
    #[inline]
    pub(crate) fn begin(&mut self) -> Checkpoint {
        let height = self.stack.frames.len();
        Checkpoint {
            top: self.stack.top,
            base: self.stack.base,
            floor: std::mem::replace(&mut self.stack.floor, height),
            height,
            jobs: self.jobs.len(),
            tasks: self.tasks.len(),
            readings: self.frames.len(),
            traversal: std::mem::take(&mut self.traversals.current),
            ceiling: self.fuel.ceiling(),
            unfolds: self.unfolds,
            compares: std::mem::take(&mut self.compares),
            restartable: self.restartable,
        }
    }

    /// Drops what is left of the work since `before`, whether or not that has ended.
    #[inline]
    pub(super) fn end(&mut self, meter: &crate::limits::Meter, before: &Checkpoint) {
        self.stack.floor = before.height;
        self.abandon();
        self.stack.truncate(before.top);
        (self.stack.base, self.stack.floor) = (before.base, before.floor);
        self.jobs.truncate(before.jobs);
        self.tasks.truncate(before.tasks);
        self.frames.truncate(before.readings);
        (self.traversals.current, self.compares) = (before.traversal, before.compares);
        self.fuel.set_ceiling(meter, before.ceiling);
        (self.unfolds, self.restartable) = (before.unfolds, before.restartable);
    }

    /// Answers the question of the match in the topmost frame, and returns what that enters next.
    #[cold]
    pub(super) fn answer(&mut self, run: &mut Run) -> Result<Ref, Stop> {
        // What the match or job that ran last came to.
        let mut last = Err(Halt::Asks);
        loop {
            let input = match last {
                Err(Halt::Asks) => match self.start_job(run, false) {
                    Ok(()) => Input::Start,
                    Err(stop) => {
                        last = Err(stop.into());
                        continue;
                    }
                },
                _ if self.jobs.is_empty() => return last.map_err(Halt::outermost),
                Ok(at) => Input::Enter(at),
                Err(Halt::Stop(stop)) => Input::Stopped(stop),
            };
            last = self.run_job(run, input);
        }
    }

    fn start_job(&mut self, run: &mut Run, unfold: bool) -> Result<(), Stop> {
        let Some(Continuation::Match(node)) = self.stack.waiting() else {
            unreachable!("only a match asks")
        };
        self.jobs.reserve(1)?;
        let before = self.begin();
        let work = match self.trees.nodes[node as usize].action {
            Action::Same(pair) => {
                let pair = pair.map(|slot| self.slot(node, &before, slot));
                self.start_comparison(pair, self.eta, false)
                    .map(Work::Compare)
            }
            _ => {
                let (depth, quotation) =
                    (self.depth, self.start_quotation(run, self.depth, unfold));
                quotation.map(|quotation| Work::Quote(quotation, depth, unfold))
            }
        };
        let work = work.inspect_err(|_| self.end(run.meter, &before))?;
        self.jobs.push(Job { work, node, before })
    }

    /// Runs the topmost job. If it ends, its match goes on, as far as the next thing to enter.
    fn run_job(&mut self, run: &mut Run, mut input: Input) -> Result<Ref, Halt> {
        loop {
            let position = self.jobs.len() - 1;
            let Job {
                mut work,
                node,
                before,
            } = self.jobs[position];
            let Node {
                action,
                height,
                otherwise,
            } = self.trees.nodes[node as usize];
            // Whether the test holds, and the slot that it adds.
            let outcome = match (&mut work, action, input) {
                (Work::Compare(comparison), ..) => {
                    let verdict = comparison.run(self, run, input);
                    verdict.map(|verdict| (verdict == Verdict::Equal, None))
                }
                (Work::Quote(..), _, Input::Stopped(stop)) => Err(stop.into()),
                (
                    Work::Quote(quotation, depth, _),
                    Action::Abstract {
                        slot,
                        bound,
                        binders,
                    },
                    _,
                ) => {
                    let quoted = match input {
                        Input::Enter(at) => quotation.read(self, run, at, true),
                        _ => quotation.read(self, run, self.slot(node, &before, slot), false),
                    };
                    quoted.and_then(|term| {
                        let term = term.expect("every variable is in scope");
                        let closure =
                            self.close_over(run, (node, &before), term, *depth, [bound, binders])?;
                        Ok((closure.is_some(), closure))
                    })
                }
                (Work::Quote(..), ..) => unreachable!("only an abstraction reads a slot"),
            };
            if outcome == Err(Halt::Asks) {
                self.jobs[position].work = work;
                return Err(Halt::Asks);
            }
            self.end(run.meter, &before);
            let (holds, added) = outcome?;
            // A variable that must not occur may do so only in the operands of a defined name.
            if let (false, Work::Quote(.., false), true) =
                (holds, work, self.signature.features.definitions)
            {
                self.start_job(run, true)?;
                input = Input::Start;
                continue;
            }
            self.stack.pop_frame();
            added.map_or(Ok(()), |slot| self.stack.push(slot))?;
            let next = if holds { node + 1 } else { otherwise };
            return self.walk_tree(run, next, before.top - height as usize, None);
        }
    }

    /// A slot of the match that waits at `node`.
    fn slot(&self, node: NodeId, before: &Checkpoint, slot: u32) -> Ref {
        self.stack.slots[before.top - (self.trees.nodes[node as usize].height - slot) as usize]
    }

    /// `λbound. term`, for a `term` that was read at `depth`, unless it mentions another of the `binders`.
    fn close_over(
        &mut self,
        run: &mut Run,
        (node, before): (NodeId, &Checkpoint),
        term: TermId,
        depth: Depth,
        lists: [List; 2],
    ) -> Result<Option<Ref>, Stop> {
        let index = |&slot| {
            depth.index_of(Level::from_bits(
                self.heap.word(self.slot(node, before, slot), 0),
            ))
        };
        let [bound, binders] = lists.map(|list| {
            self.trees
                .slots(list)
                .iter()
                .map(index)
                .collect::<Result<Vec<_>, _>>()
        });
        let (bound, binders) = (bound?, binders?);
        let term = term::abstract_over(
            run.store,
            term,
            &bound,
            |it| !binders.contains(&it),
            run.meter,
        )?;
        let Some(term) = term else {
            return Ok(None);
        };
        // The term is as young as the innermost scope, and values of outer ones may come to hold it.
        self.holds_new_terms = true;
        if self.is_scoped {
            self.taint();
        }
        self.make_room(run, Ref::NULL)?;
        let env = self.heap.levels(depth);
        self.delay(run.store, term, env).map(Some)
    }
}
