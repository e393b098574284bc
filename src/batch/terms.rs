//! The job for λ-terms: normalizing, converting or comparing them.

use std::time::Instant;

use super::job::{Job, Reply, Text};
use crate::arena::Budget;
use crate::limits::Meter;
use crate::linear::Linear;
use crate::machine::brief::Brief;
use crate::machine::shared;
use crate::reducer::Reducer;
use crate::syntax::{Doubt, Printer, Reader, layout};
use crate::term::{self, Index, Mark, Store, TermId};
use crate::{Error, Format, Machine, Reduction, Stop, Syntax};

#[derive(Clone, Copy, Debug)]
pub(crate) struct TermJob {
    /// With none, terms are taken as they are.
    pub(crate) reduction: Option<Reduction>,
    pub(crate) goal: Goal,
    /// Whether the size and the β steps of each result are reported, and the time of each reduction.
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
    brief: Box<Brief>,
    printer: Printer,
}

/// A term that has been read.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Read {
    Stored(TermId),
    /// It is the [`Reader::last_small`] of the first reader.
    Small,
}

impl TermJob {
    /// Runs a reduction or an attempt at one, and notes what it took.
    fn measure<T>(
        &self,
        meter: &mut Meter,
        reply: &mut Reply,
        reduce: impl FnOnce(&mut Meter) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let start = self.is_timed.then(Instant::now);
        let result = reduce(meter);
        let before = reply.figures.time.unwrap_or_default();
        reply.figures.time = start.map(|start| before + start.elapsed());
        reply.figures.beta = Some(meter.steps());
        result
    }

    /// Prints the result for `term` if that can be done without interning it, and else returns it.
    #[inline(always)]
    fn reduce(
        &self,
        worker: &mut TermWorker,
        (term, format): (Read, Format),
        meter: &mut Meter,
        reply: &mut Reply,
    ) -> Result<Option<TermId>, Error> {
        let TermWorker {
            store,
            readers,
            reducer,
            brief,
            printer,
        } = worker;
        let Some(how) = self.reduction else {
            return Ok(Some(term.stored(&readers[0], store, meter)?));
        };
        if matches!(term, Read::Small) && how.is_beta_normal() && how.machine != Machine::Reference
        {
            // The steps of normal order are at least those of sharing, so they decide the limit too.
            let needs_count = how.machine == Machine::Shared && self.is_sized;
            let normal = self.measure(meter, reply, |meter| {
                let outcome = brief.normalize(readers[0].last_small());
                let outcome =
                    outcome.filter(|it| it.steps <= meter.fuel() && !(it.may_share && needs_count));
                meter.steps_unpolled(outcome.map_or(0, |it| it.steps))?;
                Ok(outcome.map(|it| it.normal_form))
            })?;
            if let Some(normal) = normal {
                return Ok(self.print(printer, store, (normal, format), meter, reply)?);
            }
        }
        let term = term.stored(&readers[0], store, meter)?;
        let to_tape = |it: &mut Meter| Ok(reducer.reduce_to_tape(store, term, how, it)?);
        if Printer::is_linear(format)
            && let Some(tape) = self.measure(meter, reply, to_tape)?
        {
            return Ok(self.print(printer, store, (&tape, format), meter, reply)?);
        }
        self.measure(meter, reply, |it| {
            reducer.reduce(store, term, how, it).map(Some)
        })
    }

    /// Prints `normal`, or interns it if the printer declines.
    #[inline(always)]
    fn print(
        &self,
        printer: &mut Printer,
        store: &mut Store,
        (normal, format): (&impl Linear, Format),
        meter: &mut Meter,
        reply: &mut Reply,
    ) -> Result<Option<TermId>, Stop> {
        if self.is_sized {
            reply.figures.size = Some(normal.size().into());
        }
        match printer.print_linear(store, normal, format, meter, reply.out)? {
            Some(_dealt_with) => Ok(None),
            None => normal.intern(store, meter).map(Some),
        }
    }
}

impl Read {
    fn stored(self, reader: &Reader, store: &mut Store, meter: &mut Meter) -> Result<TermId, Stop> {
        match self {
            Self::Stored(term) => Ok(term),
            Self::Small => reader.last_small().intern(store, meter),
        }
    }
}

impl Job for TermJob {
    type Worker = TermWorker;
    type Mark = (Mark, [usize; 2]);
    type Term = Read;

    fn is_definition(item: &str, syntax: Syntax) -> bool {
        layout::is_definition(item, syntax)
    }

    fn worker(&self, budget: &Budget) -> TermWorker {
        TermWorker {
            store: Store::new(budget),
            readers: [Reader::new(budget), Reader::new(budget)],
            reducer: Reducer::new(budget),
            brief: Brief::new(),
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

    fn read(&self, worker: &mut TermWorker, item: Text, meter: &mut Meter) -> Result<Read, Error> {
        let (reader, store) = (&mut worker.readers[item.side], &mut worker.store);
        let term = match self.goal {
            Goal::Print(_) if reader.small(store, item.text, item.syntax).is_some() => {
                return Ok(Read::Small);
            }
            Goal::Print(_) => reader.any_term(store, item.text, item.syntax, meter)?,
            Goal::Describe | Goal::Compare => reader.term(store, item.text, item.syntax, meter)?,
        };
        Ok(Read::Stored(term))
    }

    fn doubts(worker: &TermWorker, side: usize) -> &[Doubt] {
        worker.readers[side].doubts()
    }

    fn answer(
        &self,
        worker: &mut TermWorker,
        terms: &[Read],
        meter: &mut Meter,
        reply: &mut Reply,
    ) -> Result<(), Error> {
        let _dealt_with = match self.goal {
            Goal::Print(format) => {
                let Some(term) = self.reduce(worker, (terms[0], format), meter, reply)? else {
                    return Ok(());
                };
                let store = &mut worker.store;
                if self.is_sized {
                    reply.figures.size = Some(term::size(store, term, meter)?);
                }
                let term = match format == Format::Number && self.reduction.is_some_and(|it| it.eta)
                {
                    true => numeral_up_to_eta(store, term)?,
                    false => term,
                };
                let scope = &mut worker.readers[0];
                worker
                    .printer
                    .print_in(scope, store, term, format, meter, reply.out)?
            }
            Goal::Describe => {
                let term = terms[0].stored(&worker.readers[0], &mut worker.store, meter)?;
                let listing = shared::describe(&mut worker.store, term, meter)?;
                reply.out.write_all(listing.as_bytes())
            }
            Goal::Compare => {
                let TermWorker { store, reducer, .. } = worker;
                let mut stored = |term: Read| term.stored(&worker.readers[0], store, meter);
                let (left, right) = (stored(terms[0])?, stored(terms[1])?);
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

/// `term`, or the numeral 1 if it is `\s. s`. No other numeral has an η-redex.
fn numeral_up_to_eta(store: &mut Store, term: TermId) -> Result<TermId, Stop> {
    let (outer, inner) = (TermId::var(Index::new(1)?), TermId::var(Index::ZERO));
    if term != store.lam(inner)? {
        return Ok(term);
    }
    let body = store.app(outer, inner)?;
    let expanded = store.lam(body)?;
    store.lam(expanded)
}
