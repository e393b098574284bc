//! An exact choice among weights that are known only roughly.
//!
//! Each entrant gets a few more tickets than its estimate asks for. A ticket well within the estimate
//! wins. One near the end is held against the exact weight, and loses if it lies beyond it, whereupon
//! the caller starts again. So the chance to win is exactly the weight over [`Lottery::total`], and
//! the exact weight is needed about once in two billion draws.

use std::cmp::Reverse;

use super::dice::Dice;
use super::weight::{Estimate, Fraction};
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::limits::Meter;

/// The tickets of some entrants, which are not stored.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lottery {
    tickets: u64,
    /// A ticket stands for a weight of `2^unit`.
    unit: i64,
}

impl Lottery {
    /// An estimate must be right to this many bits. That allows for a billion roundings.
    const TRUSTED_BITS: u32 = 32;

    /// `None` if there is no entrant.
    pub(super) fn new(weights: impl Iterator<Item = Estimate> + Clone) -> Option<Self> {
        let (entrants, greatest) = weights
            .clone()
            .fold((0_u64, i64::MIN), |(n, most), weight| {
                (n + 1, most.max(weight.exponent))
            });
        let unit = greatest + i64::from(entrants.checked_ilog2()?) + 2;
        let tickets = weights.map(|weight| Self::share(weight, unit).1).sum();
        Some(Self { tickets, unit })
    }

    /// The weight that all tickets stand for, exactly.
    #[inline]
    pub(super) fn total(self) -> Estimate {
        Estimate::new(self.tickets.into(), self.unit)
    }

    /// The winner among `entrants`, who have the weights that the lottery was made with.
    #[inline]
    pub(super) fn draw<T: Copy>(
        self,
        dice: &mut Dice,
        entrants: impl Iterator<Item = (T, Estimate)>,
        exact: impl FnOnce(T) -> Fraction,
    ) -> Option<T> {
        let mut ticket = dice.below(self.tickets);
        for (entrant, weight) in entrants {
            let (sure, all) = Self::share(weight, self.unit);
            if ticket < all {
                let wins = ticket < sure || self.covers(exact(entrant), ticket, dice);
                return wins.then_some(entrant);
            }
            ticket -= all;
        }
        unreachable!("every ticket has an owner")
    }

    /// Bounds on the tickets that `weight` is worth.
    #[inline]
    fn share(weight: Estimate, unit: i64) -> (u64, u64) {
        let shift = u32::try_from(unit - weight.exponent).unwrap_or(u32::MAX);
        let tickets = weight.mantissa.unbounded_shr(shift);
        let doubt = (tickets >> Self::TRUSTED_BITS) + 2;
        (tickets.saturating_sub(doubt), tickets + doubt)
    }

    /// Whether a random point of an entrant's `ticket` lies within its `weight`.
    #[cold]
    fn covers(self, weight: Fraction, ticket: u64, dice: &mut Dice) -> bool {
        let Fraction { above, below } = weight.scaled(-self.unit);
        dice.below_big(&below) + below * ticket < above
    }
}

/// A lottery among the numbers from 0 to some last, stored heaviest first so that a draw is short.
#[derive(Debug)]
pub(super) struct Urn {
    entrants: Buffer<(u32, Estimate)>,
    lottery: Lottery,
}

impl Urn {
    pub(super) fn new(
        last: u32,
        weight: impl Fn(u32) -> Estimate,
        budget: &Budget,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let mut entrants = Buffer::new(budget);
        for number in 0..=last {
            meter.tick()?;
            entrants.push((number, weight(number)))?;
        }
        entrants.sort_unstable_by_key(|&(number, weight)| (Reverse(weight.exponent), number));
        let lottery = Lottery::new(entrants.iter().map(|&(_, weight)| weight));
        let lottery = lottery.expect("0 is an entrant");
        Ok(Self { entrants, lottery })
    }

    pub(super) fn draw(&self, dice: &mut Dice, exact: impl FnOnce(u32) -> Fraction) -> Option<u32> {
        (self.lottery).draw(dice, self.entrants.iter().copied(), exact)
    }

    /// Checks that every exact weight lies between the bounds that its estimate gives.
    #[cfg(test)]
    pub(super) fn assert_brackets(&self, exact: impl Fn(u32) -> Fraction) {
        for &(number, weight) in self.entrants.iter() {
            let unit = weight.exponent + 2;
            let (sure, all) = Lottery::share(weight, unit);
            let Fraction { above, below } = exact(number).scaled(-unit);
            assert!(&below * sure <= above && above <= below * all, "{number}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With so few tickets, every draw needs the exact weight.
    #[test]
    fn doubtful_tickets_win_in_proportion_to_the_exact_weight() {
        let thirds = [1_u32, 4];
        let entrants = thirds.map(|n| (n, Estimate::new(n.into(), 0) / Estimate::new(3, 0)));
        let lottery = Lottery {
            tickets: 5,
            unit: 0,
        };
        let exact = |n: u32| Fraction {
            above: n.into(),
            below: 3_u8.into(),
        };
        let dice = &mut Dice::new(1, 0);
        let winners: Vec<_> = (0..30_000)
            .filter_map(|_| lottery.draw(dice, entrants.into_iter(), exact))
            .collect();
        for n in thirds {
            let wins = winners.iter().filter(|&&winner| winner == n).count();
            assert!(wins.abs_diff(n as usize * 2_000) < 250, "{n}: {wins}");
        }
    }
}
