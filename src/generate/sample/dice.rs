//! Random choices with exactly the stated probabilities, in integers alone.

use num_bigint::BigUint;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

/// The random stream of one term.
#[derive(Debug)]
pub(crate) struct Dice(Xoshiro256PlusPlus);

impl Dice {
    /// The seed is scrambled first, so that neighbouring seeds share no terms.
    pub(crate) fn new(seed: u64, position: u64) -> Self {
        let start = SplitMix64::seed_from_u64(seed).next_u64();
        Self(Xoshiro256PlusPlus::seed_from_u64(
            start.wrapping_add(position),
        ))
    }

    /// A number below `bound`, by Lemire's method: the high half of a product, which is drawn again
    /// if the low half is among the few that would bias it.
    #[inline]
    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        loop {
            let (low, high) = self.0.next_u64().carrying_mul(bound, 0);
            if low >= bound || low >= bound.wrapping_neg() % bound {
                return high;
            }
        }
    }

    /// As [`below`](Self::below), for sizes and indices.
    #[inline]
    pub(crate) fn pick(&mut self, bound: u32) -> u32 {
        u32::try_from(self.below(bound.into())).expect("it is below a u32")
    }

    /// As [`below`](Self::below), for a bound of any length.
    pub(super) fn below_big(&mut self, bound: &BigUint) -> BigUint {
        let mut bytes = bound.to_bytes_le();
        let excess = 8 * bytes.len() as u64 - bound.bits();
        loop {
            self.0.fill_bytes(&mut bytes);
            let number = BigUint::from_bytes_le(&bytes) >> excess;
            if number < *bound {
                return number;
            }
        }
    }

    /// True with probability `favourable / possible`.
    fn chance(&mut self, favourable: u128, possible: u128) -> bool {
        loop {
            let bits = u128::from(self.0.next_u64()) << 64 | u128::from(self.0.next_u64());
            let number = bits >> possible.leading_zeros();
            if number < possible {
                return number < favourable;
            }
        }
    }
}

/// Weights `w(0)`, …, `w(last)` that rise and then fall, known only by their ratios.
#[derive(Debug)]
pub(super) struct Hill<F> {
    /// `w(k + 1) / w(k)` as a fraction. It never grows with `k`.
    slope: F,
    /// Where the weight is greatest.
    pub(super) peak: u32,
}

impl<F: Fn(u128) -> (u128, u128)> Hill<F> {
    pub(super) fn new(last: u32, slope: F) -> Self {
        let (mut peak, mut high) = (0, last);
        while peak < high {
            let middle = peak.midpoint(high);
            let (next, this) = slope(middle.into());
            if next > this {
                peak = middle + 1;
            } else {
                high = middle;
            }
        }
        Self { slope, peak }
    }

    /// True with probability `w(k) / w(peak)`: a coin for each step down from the peak.
    pub(super) fn accepts(&self, k: u32, dice: &mut Dice) -> bool {
        let slope = |k: u32| (self.slope)(k.into());
        let mut left = (k..self.peak).rev().map(slope);
        let mut right = (self.peak..k).map(slope);
        left.all(|(next, this)| dice.chance(this, next))
            && right.all(|(next, this)| dice.chance(next, this))
    }
}

/// Deals things into bins, one bin after another, so that all ways to do it are equally likely.
#[derive(Debug)]
pub(super) struct Dealer {
    pub(super) things: u32,
    pub(super) bins: u32,
}

impl Dealer {
    /// How many go into the next bin.
    pub(super) fn deal(&mut self, dice: &mut Dice) -> u32 {
        let before = self.things;
        self.bins -= 1;
        // Stars and bars, drawn without replacement up to the next bar.
        while self.things > 0 && dice.pick(self.things + self.bins) < self.things {
            self.things -= 1;
        }
        before - self.things
    }
}
