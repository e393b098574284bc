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
    /// The runs of each hole in turn. Counting them anew for each term would take most of a census.
    runs: Vec<Run>,
    root: Fillers,
}

/// The terms that fill a hole: how many, saturating, and where their runs start.
#[derive(Clone, Copy, Debug)]
struct Fillers {
    count: u64,
    first_run: usize,
}

/// Those terms of a hole that begin with one choice. No run is empty.
#[derive(Clone, Copy, Debug)]
struct Run {
    count: u64,
    shape: Shape,
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    /// The indices from this one on.
    Var(u32),
    Lam(Fillers),
    App(Fillers, Fillers),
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
        let mut runs = Vec::new();
        let table = Table::fill(terms.measure, size, &budget, meter, |table, hole| {
            let first_run = runs.len();
            let all = terms
                .choices(hole)
                .map(|it| Run::of(terms, table, hole, it));
            runs.extend(all.filter(|run| run.count > 0));
            budget.charge(size_of_val(&runs[first_run..]))?;
            let counts = runs[first_run..].iter().map(|run| run.count);
            let count = counts.fold(0, u64::saturating_add);
            Ok(Fillers { count, first_run })
        })?;
        let root = table[Hole::root(size)];
        if root.count == u64::MAX {
            return Err(too_many().into());
        }
        Ok(Self { runs, root })
    }

    /// How many terms there are.
    pub fn len(&self) -> u64 {
        self.root.count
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

    fn fill(&self, store: &mut Store, of: Fillers, mut position: u64) -> Result<TermId, Stop> {
        let mut at = of.first_run;
        while position >= self.runs[at].count {
            (position, at) = (position - self.runs[at].count, at + 1);
        }
        match self.runs[at].shape {
            Shape::Var(first) => {
                let offset = u32::try_from(position).expect("indices are counted in a u32");
                Index::new(first + offset).map(TermId::var)
            }
            Shape::Lam(bodies) => {
                let body = self.fill(store, bodies, position)?;
                store.lam(body)
            }
            Shape::App(funs, args) => {
                let (fun, arg) = (position / args.count, position % args.count);
                let (fun, arg) = (self.fill(store, funs, fun)?, self.fill(store, args, arg)?);
                store.app(fun, arg)
            }
        }
    }
}

impl Run {
    fn of(terms: Terms, table: &Table<Fillers>, hole: Hole, choice: Choice) -> Self {
        let (count, shape) = match choice {
            Choice::Var => {
                let indices = terms.indices(hole);
                (indices.len() as u64, Shape::Var(indices.start))
            }
            Choice::Lam(body) => (table[body].count, Shape::Lam(table[body])),
            Choice::App(fun, arg) => {
                let (funs, args) = (table[fun], table[arg]);
                (
                    funs.count.saturating_mul(args.count),
                    Shape::App(funs, args),
                )
            }
        };
        Self { count, shape }
    }
}
