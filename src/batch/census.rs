//! The work of normalizing every closed term of one size.

use std::ops::Range;

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use super::Batch;
use super::schedule::{self, Threads};
use super::shard::Shard;
use super::work::{Again, Attempt, Piece, Positions, Tally, Work};
use crate::arena::Budget;
use crate::generate::census::Judge;
use crate::generate::{Enumeration, Terms};
use crate::{Diagnostic, Error, Limits, Stop};

/// The verdicts on some terms of one size.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Census {
    /// How many have a normal form.
    pub normalizing: u64,
    /// How many were proved to have none.
    pub diverging: u64,
    /// How many met a limit.
    pub unknown: u64,
    /// The size of the largest normal form, in bits.
    #[serde(with = "digits")]
    pub largest_bits: BigUint,
}

impl Census {
    /// How many terms there are.
    pub fn closed(&self) -> u64 {
        self.normalizing + self.diverging + self.unknown
    }
}

impl Batch {
    /// Normalizes the closed terms of `bits` bits: every `n`th of them, starting with the `k`th.
    ///
    /// Of this batch, only the limits and the threads apply.
    ///
    /// ```
    /// # use knorm::batch::Batch;
    /// let census = Batch::default().census(18, (1, 1))?;
    /// assert_eq!((census.closed(), census.diverging), (298, 1));
    /// # Ok::<(), knorm::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Unless `k` is from 1 to `n`, if a `u64` cannot count the terms, if the threads cannot be
    /// started, or if the run is cancelled.
    pub fn census(&self, bits: u32, (k, n): (u64, u64)) -> Result<Census, Error> {
        let no_shard = || {
            Diagnostic::new(format!("there is no shard {k} of {n}")).with_help("count them from 1")
        };
        let size = Size::new(bits, Shard::new(k, n).ok_or_else(no_shard)?)?;
        let (mut census, mut blocks) = (Census::default(), Positions(size.blocks(0)));
        let mut sink = |mut piece: Piece<Census>| {
            census.append(&mut piece.tally);
            Ok(())
        };
        let threads = Threads::UpTo(self.threads());
        schedule::run(&size, &mut blocks, &mut sink, threads, &self.limits)
            .map_err(|error| Diagnostic::new(error.to_string()))?;
        match census.closed() == size.len() {
            true => Ok(census),
            false => Err(Stop::Cancelled.into()),
        }
    }
}

/// A number of any length in a checkpoint.
mod digits {
    use num_bigint::BigUint;
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(number: &BigUint, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(number.iter_u32_digits())
    }

    pub(super) fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<BigUint, D::Error> {
        Vec::deserialize(from).map(BigUint::new)
    }
}

impl Tally for Census {
    fn append(&mut self, next: &mut Self) {
        let next = std::mem::take(next);
        self.normalizing += next.normalizing;
        self.diverging += next.diverging;
        self.unknown += next.unknown;
        if next.largest_bits > self.largest_bits {
            self.largest_bits = next.largest_bits;
        }
    }

    fn bytes(&self) -> usize {
        self.largest_bits.iter_u64_digits().len() * size_of::<u64>()
    }
}

/// The terms of one size that a shard holds. A task is a block of them.
pub(crate) struct Size {
    all: Enumeration,
    pub(crate) bits: u32,
    shard: Shard,
}

impl Size {
    /// Most terms take less time than it takes to schedule a task.
    const BLOCK: u64 = 128;

    pub(crate) fn new(bits: u32, shard: Shard) -> Result<Self, Error> {
        let all = match Terms::default().enumerate(bits, &Limits::default()) {
            Err(Error::Invalid(fault)) => return Err(fault.with_help("ask for fewer bits").into()),
            all => all?,
        };
        Ok(Self { all, bits, shard })
    }

    pub(crate) fn len(&self) -> u64 {
        self.shard.len(self.all.len())
    }

    pub(crate) fn blocks(&self, from: u64) -> Range<u64> {
        from..self.len().div_ceil(Self::BLOCK)
    }
}

impl Work for Size {
    type Chunk = u64;
    type Worker = Judge;
    type Tally = Census;

    fn worker(&self, budget: &Budget) -> Judge {
        Judge::new(budget)
    }

    fn run(
        &self,
        judge: &mut Judge,
        first: &u64,
        at: usize,
        attempt: &mut Attempt<Census>,
    ) -> Result<(), Again> {
        let start = (first + at as u64) * Self::BLOCK;
        let mut row = Census::default();
        for nth in start..self.len().min(start.saturating_add(Self::BLOCK)) {
            let (position, largest) = (self.shard.index(nth), &mut row.largest_bits);
            let verdict =
                judge.normalize(&self.all, position, self.bits, largest, attempt.limits());
            attempt.accept(&verdict)?;
            *match verdict {
                Ok(()) => &mut row.normalizing,
                Err(Error::Stopped(Stop::Diverges)) => &mut row.diverging,
                Err(_) => &mut row.unknown,
            } += 1;
        }
        attempt.piece.tally = row;
        Ok(())
    }
}
