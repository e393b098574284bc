//! The job for type constructors: normalizing them, finding their kinds, or comparing them.

use std::time::Instant;

use super::job::{Job, Reply, Text};
use crate::arena::Budget;
use crate::limits::Meter;
use crate::tyc::{self, Id, Machine, Notation, Store, StoreMark};
use crate::{Error, Stop, Syntax};

#[derive(Clone, Copy, Debug)]
pub(crate) struct ConstructorJob {
    pub(crate) goal: Goal,
    /// Whether to report the size of each result, and the time of each reduction.
    pub(crate) is_sized: bool,
    pub(crate) is_timed: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Goal {
    Normalize(Notation),
    Kind(Notation),
    /// Saying whether two constructors are `equal` or `different`.
    Compare {
        eta: bool,
    },
}

/// A store, unless even an empty one was refused its memory.
type Worker = Result<Store, Stop>;

fn machine<'a, 'limits>(
    worker: &'a mut Worker,
    meter: &'a mut Meter<'limits>,
) -> Result<Machine<'a, 'limits>, Stop> {
    Ok(Machine::new(worker.as_mut().map_err(|stop| *stop)?, meter))
}

impl Job for ConstructorJob {
    type Worker = Worker;
    type Mark = Option<StoreMark>;
    type Term = Id;

    fn is_definition(item: &str, _: Syntax) -> bool {
        tyc::is_definition(item)
    }

    fn worker(&self, budget: &Budget) -> Worker {
        Store::new(budget)
    }

    fn mark(worker: &mut Worker) -> Self::Mark {
        worker.as_mut().ok().map(Store::mark)
    }

    fn rollback(worker: &mut Worker, mark: Self::Mark) {
        if let (Ok(store), Some(mark)) = (worker, mark) {
            store.rollback(mark);
        }
    }

    fn define(&self, worker: &mut Worker, item: Text, meter: &mut Meter) -> Result<(), Error> {
        machine(worker, meter)?.define(item.text)
    }

    fn read(&self, worker: &mut Worker, item: Text, meter: &mut Meter) -> Result<Id, Error> {
        machine(worker, meter)?.parse(Id::NIL, item.text)
    }

    fn answer(
        &self,
        worker: &mut Worker,
        ids: &[Id],
        meter: &mut Meter,
        reply: &mut Reply,
    ) -> Result<(), Error> {
        let machine = &mut machine(worker, meter)?;
        let _dealt_with = match self.goal {
            Goal::Normalize(notation) => {
                let normal = self.measure(machine, reply, |it| it.normalize_once(ids[0]))?;
                if self.is_sized {
                    reply.figures.size = Some(machine.size(normal)?);
                }
                machine.print(normal, notation, reply.out)?
            }
            Goal::Kind(notation) => {
                let kind = machine.kind(Id::NIL, ids[0])?;
                machine.print(kind, notation, reply.out)?
            }
            Goal::Compare { eta } => {
                let is_equal = self.measure(machine, reply, |it| match eta {
                    true => it.equivalent_eta(Id::NIL, ids[0], ids[1]),
                    false => it.equivalent(ids[0], ids[1]),
                })?;
                reply.figures.is_negative = !is_equal;
                let verdict = if is_equal { "equal" } else { "different" };
                reply.out.write_all(verdict.as_bytes())
            }
        };
        Ok(())
    }
}

impl ConstructorJob {
    fn measure<T>(
        &self,
        machine: &mut Machine,
        reply: &mut Reply,
        reduce: impl FnOnce(&mut Machine) -> T,
    ) -> T {
        let start = self.is_timed.then(Instant::now);
        let result = reduce(machine);
        reply.figures.time = start.map(|start| start.elapsed());
        reply.figures.beta = Some(machine.meter.steps());
        result
    }
}
