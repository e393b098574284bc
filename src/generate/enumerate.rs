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
    /// How many terms fill each hole, saturating.
    counts: Table<u64>,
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
        let counts = Table::fill(terms.measure, size, &budget, meter, |counts, hole| {
            let each = terms.choices(hole).map(|it| count(terms, counts, hole, it));
            Ok(each.fold(0, u64::saturating_add))
        })?;
        let root = Hole::root(size);
        if counts[root] == u64::MAX {
            return Err(too_many().into());
        }
        Ok(Self {
            terms,
            root,
            counts,
        })
    }

    /// How many terms there are.
    pub fn len(&self) -> u64 {
        self.counts[self.root]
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

    fn fill(&self, store: &mut Store, hole: Hole, mut position: u64) -> Result<TermId, Stop> {
        for choice in self.terms.choices(hole) {
            let count = count(self.terms, &self.counts, hole, choice);
            if position >= count {
                position -= count;
                continue;
            }
            return match choice {
                Choice::Var => {
                    let offset = u32::try_from(position).expect("indices are counted in a u32");
                    Index::new(self.terms.indices(hole).start + offset).map(TermId::var)
                }
                Choice::Lam(body) => {
                    let body = self.fill(store, body, position)?;
                    store.lam(body)
                }
                Choice::App(fun, arg) => {
                    let args = self.counts[arg];
                    let fun = self.fill(store, fun, position / args)?;
                    let arg = self.fill(store, arg, position % args)?;
                    store.app(fun, arg)
                }
            };
        }
        unreachable!("a position is below the count of its hole")
    }
}

/// How many terms fill `hole` and begin with `choice`.
#[inline]
fn count(terms: Terms, counts: &Table<u64>, hole: Hole, choice: Choice) -> u64 {
    match choice {
        Choice::Var => terms.indices(hole).len() as u64,
        Choice::Lam(body) => counts[body],
        Choice::App(fun, arg) => counts[fun].saturating_mul(counts[arg]),
    }
}
