//! The ways to make a term of a given size, and tables with a value for each size and depth.
//!
//! Counting, enumerating and sampling are the same recurrence, read in three ways.

use std::ops::{Index, Range};

use num_bigint::BigUint;

use super::{Measure, Terms};
use crate::Stop;
use crate::arena::Budget;
use crate::limits::Meter;

/// A place for a subterm of this size, under this many λs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hole {
    pub(super) size: u32,
    pub(super) depth: u32,
}

impl Hole {
    pub(super) fn root(size: u32) -> Self {
        Self { size, depth: 0 }
    }
}

/// The outermost constructor of what fills a hole, with the holes that it leaves.
#[derive(Clone, Copy, Debug)]
pub(super) enum Choice {
    Var,
    Lam(Hole),
    App(Hole, Hole),
}

impl Measure {
    /// What a λ or an application adds to the size.
    pub(super) fn of_constructor(self) -> u32 {
        match self {
            Self::Bits => 2,
            Self::Nodes | Self::Inner => 1,
        }
    }

    /// The size of the variable `index`, counted from 0.
    pub(super) fn of_var(self, index: u32) -> u32 {
        match self {
            Self::Bits => index + 2,
            Self::Nodes => 1,
            Self::Inner => 0,
        }
    }
}

impl Terms {
    /// How many indices are in scope under `depth` λs.
    pub(super) fn scope(self, depth: u32) -> u32 {
        depth + u32::from(self.free)
    }

    /// The indices that fill `hole`.
    pub(super) fn indices(self, hole: Hole) -> Range<u32> {
        let scope = self.scope(hole.depth);
        match (self.measure, hole.size.checked_sub(self.measure.of_var(0))) {
            (Measure::Bits, Some(index)) if index < scope => index..index + 1,
            (Measure::Nodes | Measure::Inner, Some(0)) => 0..scope,
            _ => 0..0,
        }
    }

    /// The ways to begin filling `hole`. Their order is that of every enumeration and sample.
    ///
    /// Most applications are lopsided, so the splits go from both ends to the middle.
    pub(super) fn choices(self, hole: Hole) -> impl Iterator<Item = Choice> + Clone {
        let rest = hole.size.checked_sub(self.measure.of_constructor());
        let (size, depth) = (rest.unwrap_or(0), hole.depth);
        let least = self.measure.of_var(0);
        let splits = rest.map_or(0, |rest| (rest + 1).saturating_sub(2 * least));
        let choices = 1 + u32::from(rest.is_some()) + splits;
        (0..choices).map(move |choice| match choice {
            0 => Choice::Var,
            1 => Choice::Lam(Hole {
                size,
                depth: depth + 1,
            }),
            _ => {
                let small = least + choice / 2 - 1;
                let fun = if choice % 2 == 0 { small } else { size - small };
                let [fun, arg] = [fun, size - fun].map(|size| Hole { size, depth });
                Choice::App(fun, arg)
            }
        })
    }
}

/// A value for each hole that can arise in a term up to some size.
#[derive(Clone, Debug)]
pub(super) struct Table<T>(Vec<Vec<T>>);

impl<T> Table<T> {
    /// `value` may look up the holes that its own leaves. The time is cubic in `size`.
    pub(super) fn fill(
        measure: Measure,
        size: u32,
        budget: &Budget,
        meter: &Meter,
        mut value: impl FnMut(&Self, Hole) -> Result<T, Stop>,
    ) -> Result<Self, Stop> {
        let deepest = size / measure.of_constructor();
        let holes = (deepest as usize + 1).saturating_mul(size as usize / 2 + 2);
        budget.charge(holes.saturating_mul(size_of::<T>()))?;
        let row = |depth| 0..=size - depth * measure.of_constructor();
        let rows = (0..=deepest).map(|depth| Vec::with_capacity(row(depth).count()));
        let mut table = Self(rows.collect());
        for depth in (0..=deepest).rev() {
            for size in row(depth) {
                meter.poll()?;
                let value = value(&table, Hole { size, depth })?;
                table.0[depth as usize].push(value);
            }
        }
        Ok(table)
    }
}

impl<T> Index<Hole> for Table<T> {
    type Output = T;

    fn index(&self, hole: Hole) -> &T {
        &self.0[hole.depth as usize][hole.size as usize]
    }
}

/// How many terms have `size`.
pub(super) fn count(terms: Terms, size: u32, meter: &Meter) -> Result<BigUint, Stop> {
    let budget = Budget::new(meter.limits().memory);
    let counts = Table::fill(terms.measure, size, &budget, meter, |counts, hole| {
        let mut count = BigUint::ZERO;
        for choice in terms.choices(hole) {
            match choice {
                Choice::Var => count += terms.indices(hole).len(),
                Choice::Lam(body) => count += &counts[body],
                Choice::App(fun, arg) => count += &counts[fun] * &counts[arg],
            }
        }
        budget.charge(count.iter_u64_digits().len() * size_of::<u64>())?;
        Ok::<BigUint, _>(count)
    })?;
    Ok(counts[Hole::root(size)].clone())
}
