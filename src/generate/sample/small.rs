//! Uniform terms of small size, by the recursive method: each constructor is chosen in proportion to
//! the terms that begin with it.
//!
//! In place of a hole's count stands the total of its [`Lottery`], which is a little more. A choice
//! wins with the product of the totals that it leaves, over the total of its own hole. Along a whole
//! term those cancel, so each term comes up with the same chance: one over the root's total.

use super::dice::Dice;
use super::lottery::Lottery;
use super::weight::{Estimate, Fraction};
use super::word::{Token, Word};
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::generate::Terms;
use crate::generate::grammar::{Choice, Hole, Table};
use crate::limits::Meter;

/// The lottery of each hole that some term fills.
type Lotteries = Table<Option<Lottery>>;

#[derive(Clone, Debug)]
pub(super) struct Small {
    terms: Terms,
    lotteries: Lotteries,
}

impl Small {
    /// A sampler for all sizes up to `size`. What it draws does not depend on that bound.
    pub(super) fn new(terms: Terms, size: u32, meter: &Meter) -> Result<Self, Stop> {
        let budget = Budget::new(meter.limits().memory);
        let lotteries = Table::fill(terms.measure, size, &budget, meter, |table, hole| {
            let weights = entrants(terms, table, hole).map(|(_, weight)| weight);
            Ok(Lottery::new(weights))
        })?;
        Ok(Self { terms, lotteries })
    }

    /// One try at a term of a `size` that has some. It almost never fails.
    pub(super) fn attempt(
        &self,
        size: u32,
        dice: &mut Dice,
        word: &mut Word,
    ) -> Result<bool, Stop> {
        let Self { terms, lotteries } = self;
        let mut holes = Buffer::new(word.budget());
        holes.push(Hole::root(size))?;
        while let Some(hole) = holes.pop() {
            let lottery = lotteries[hole].expect("only holes that can be filled are chosen");
            let exact = |choice| {
                let factors = factors(*terms, lotteries, hole, choice);
                Fraction::product(&factors.expect("an entrant has a weight"))
            };
            match lottery.draw(dice, entrants(*terms, lotteries, hole), exact) {
                None => return Ok(false),
                Some(Choice::Var) => {
                    let indices = terms.indices(hole);
                    let index = indices.start + dice.pick(indices.end - indices.start);
                    word.push(Token::Var(index))?;
                }
                Some(Choice::Lam(body)) => {
                    word.push(Token::Lam)?;
                    holes.push(body)?;
                }
                Some(Choice::App(fun, arg)) => {
                    word.push(Token::App)?;
                    holes.extend_from_slice(&[arg, fun])?;
                }
            }
        }
        Ok(true)
    }
}

#[inline]
fn entrants(
    terms: Terms,
    lotteries: &Lotteries,
    hole: Hole,
) -> impl Iterator<Item = (Choice, Estimate)> + Clone {
    terms.choices(hole).filter_map(move |choice| {
        let [left, right] = factors(terms, lotteries, hole, choice)?;
        Some((choice, left * right))
    })
}

/// Two exact numbers whose product is the weight of `choice`, unless no term begins with it.
#[inline]
fn factors(terms: Terms, table: &Lotteries, hole: Hole, choice: Choice) -> Option<[Estimate; 2]> {
    let one = Estimate::new(1, 0);
    match choice {
        Choice::Var => match terms.indices(hole).len() {
            0 => None,
            indices => Some([Estimate::new(indices as u128, 0), one]),
        },
        Choice::Lam(body) => Some([table[body]?.total(), one]),
        Choice::App(fun, arg) => Some([table[fun]?.total(), table[arg]?.total()]),
    }
}
