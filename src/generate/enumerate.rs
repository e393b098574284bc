//! All the terms of one size, each found from its position.

use super::Terms;
use super::grammar::{Choice, Hole, Table};
use crate::arena::Budget;
use crate::limits::Meter;
use crate::term::{Index, Store, TermId};
use crate::{Diagnostic, Engine, Error, Limits, Stop, Term};

/// All the terms of one size, in a fixed order. [`Terms::enumerate`] makes one.
///
/// Any term is found without those before it, so threads and shards can divide the positions.
#[derive(Clone, Debug)]
pub struct Enumeration {
    terms: Terms,
    root: Hole,
    runs: Table<Vec<Run>>,
}

/// The terms of a hole that begin with one choice, if there are any.
///
/// Counting them anew for each term would take half the time of a census.
#[derive(Clone, Copy, Debug)]
struct Run {
    choice: Choice,
    /// Their positions among the terms of the hole, saturating.
    start: u64,
    end: u64,
}

impl Enumeration {
    /// In every measure, sizes well below this have too many terms. So it bounds the recursion.
    const MAX_SIZE: u32 = 100;

    pub(super) fn new(terms: Terms, size: u32, meter: &Meter) -> Result<Self, Error> {
        let too_many = || {
            Diagnostic::new(format!("there are over 2^64 terms of size {size}"))
                .with_help("list a smaller size, or draw a sample")
        };
        if size > Self::MAX_SIZE {
            return Err(too_many().into());
        }
        let budget = Budget::new(meter.limits().memory);
        let runs = Table::fill(terms.measure, size, &budget, meter, |table, hole| {
            let (mut runs, mut start) = (Vec::new(), 0_u64);
            for choice in terms.choices(hole) {
                let end = start.saturating_add(match choice {
                    Choice::Var => terms.indices(hole).len() as u64,
                    Choice::Lam(body) => count(table, body),
                    Choice::App(fun, arg) => count(table, fun).saturating_mul(count(table, arg)),
                });
                runs.extend((start < end).then_some(Run { choice, start, end }));
                start = end;
            }
            budget.charge(size_of_val(&runs[..]))?;
            Ok(runs)
        })?;
        let root = Hole::root(size);
        if count(&runs, root) == u64::MAX {
            return Err(too_many().into());
        }
        Ok(Self { terms, root, runs })
    }

    /// How many terms there are.
    pub fn len(&self) -> u64 {
        count(&self.runs, self.root)
    }

    /// Whether there is no term of this size.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The term at `position`, from 0.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless `position` is below [`len`](Self::len), and [`Error::Stopped`] at one
    /// of `limits`.
    pub fn term(&self, engine: &mut Engine, position: u64, limits: &Limits) -> Result<Term, Error> {
        if position >= self.len() {
            let fault = Diagnostic::new(format!("there is no term at position {position}"));
            let help = format!("there are {} terms, counted from 0", self.len());
            return Err(fault.with_help(help).into());
        }
        engine.build(limits, |store, _| Ok(self.build(store, position)?))
    }

    /// The term at `position`, which is below [`len`](Self::len).
    pub(crate) fn build(&self, store: &mut Store, position: u64) -> Result<TermId, Stop> {
        self.fill(store, self.root, position)
    }

    fn fill(&self, store: &mut Store, hole: Hole, position: u64) -> Result<TermId, Stop> {
        let run = self.runs[hole].iter().find(|run| position < run.end);
        let run = run.expect("a position is below the count of its hole");
        let position = position - run.start;
        match run.choice {
            Choice::Var => {
                let offset = u32::try_from(position).expect("indices are counted in a u32");
                Index::new(self.terms.indices(hole).start + offset).map(TermId::var)
            }
            Choice::Lam(body) => {
                let body = self.fill(store, body, position)?;
                store.lam(body)
            }
            Choice::App(fun, arg) => {
                let args = count(&self.runs, arg);
                let fun = self.fill(store, fun, position / args)?;
                let arg = self.fill(store, arg, position % args)?;
                store.app(fun, arg)
            }
        }
    }
}

/// How many terms fill `hole`, saturating.
#[inline]
fn count(runs: &Table<Vec<Run>>, hole: Hole) -> u64 {
    runs[hole].last().map_or(0, |run| run.end)
}
