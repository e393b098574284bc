//! The job for λ-terms: normalizing, converting or comparing them.

use std::time::Instant;

use super::job::{Job, Reply, Text};
use crate::arena::Budget;
use crate::limits::Meter;
use crate::machine::shared;
use crate::reducer::Reducer;
use crate::syntax::{Printer, Reader, layout};
use crate::term::{self, Mark, Store, TermId};
use crate::{Error, Format, Reduction};

#[derive(Clone, Copy, Debug)]
pub(crate) struct TermJob {
    /// With none, terms are taken as they are.
    pub(crate) reduction: Option<Reduction>,
    pub(crate) goal: Goal,
    /// Whether to report the size of each result, and the time of each reduction.
    pub(crate) is_sized: bool,
    pub(crate) is_timed: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Goal {
    Print(Format),
    /// Listing the functions and closures that the sharing machine would run.
    Describe,
    /// Saying whether two terms are `equal` or `different`.
    Compare,
}

pub(crate) struct TermWorker {
    store: Store,
    /// One for each side.
    readers: [Reader; 2],
    reducer: Reducer,
    printer: Printer,
}

impl TermJob {
    /// Runs a reduction, and notes what it took.
    fn measure<T>(
        &self,
        meter: &mut Meter,
        reply: &mut Reply,
        reduce: impl FnOnce(&mut Meter) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let start = self.is_timed.then(Instant::now);
        let result = reduce(meter);
        reply.figures.time = start.map(|start| start.elapsed());
        reply.figures.beta = Some(meter.steps());
        result
    }
}

impl Job for TermJob {
    type Worker = TermWorker;
    type Mark = (Mark, [usize; 2]);
    type Term = TermId;

    fn is_definition(item: &str) -> bool {
        layout::is_definition(item)
    }

    fn worker(&self, budget: &Budget) -> TermWorker {
        TermWorker {
            store: Store::new(budget),
            readers: [Reader::new(budget), Reader::new(budget)],
            reducer: Reducer::new(budget),
            printer: Printer::default(),
        }
    }

    fn mark(worker: &mut TermWorker) -> Self::Mark {
        let definitions = worker.readers.each_ref().map(Reader::definitions);
        (worker.store.mark(), definitions)
    }

    fn rollback(worker: &mut TermWorker, (mark, definitions): Self::Mark) {
        for (reader, keep) in worker.readers.iter_mut().zip(definitions) {
            reader.forget(keep);
        }
        worker.store.rollback(mark);
    }

    fn define(&self, worker: &mut TermWorker, item: Text, meter: &mut Meter) -> Result<(), Error> {
        worker.readers[item.side].define(&mut worker.store, item.text, item.syntax, meter)
    }

    fn read(
        &self,
        worker: &mut TermWorker,
        item: Text,
        meter: &mut Meter,
    ) -> Result<TermId, Error> {
        worker.readers[item.side].term(&mut worker.store, item.text, item.syntax, meter)
    }

    fn answer(
        &self,
        worker: &mut TermWorker,
        terms: &[TermId],
        meter: &mut Meter,
        reply: &mut Reply,
    ) -> Result<(), Error> {
        let TermWorker { store, reducer, .. } = worker;
        let _dealt_with = match self.goal {
            Goal::Print(format) => {
                let term = self.reduction.map_or(Ok(terms[0]), |how| {
                    self.measure(meter, reply, |it| reducer.reduce(store, terms[0], how, it))
                })?;
                if self.is_sized {
                    reply.figures.size = Some(term::size(store, term, meter)?);
                }
                let scope = &mut worker.readers[0];
                worker
                    .printer
                    .print_in(scope, store, term, format, meter, reply.out)?
            }
            Goal::Describe => {
                let listing = shared::describe(store, terms[0], meter)?;
                reply.out.write_all(listing.as_bytes())
            }
            Goal::Compare => {
                let (left, right) = (terms[0], terms[1]);
                let is_equal = self.reduction.map_or(Ok(left == right), |how| {
                    self.measure(meter, reply, |it| {
                        reducer.convertible(store, left, right, how, it)
                    })
                })?;
                reply.figures.is_negative = !is_equal;
                let verdict = if is_equal { "equal" } else { "different" };
                reply.out.write_all(verdict.as_bytes())
            }
        };
        Ok(())
    }
}
