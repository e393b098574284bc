//! Uniform terms of many bits, in about linear time.
//!
//! Closed terms are over one in a hundred of all terms of a size in bits, with any indices. So this
//! draws from all of those, and rejects the ones with an index out of scope.
//!
//! A term with `a` applications and `l` λs has `a + 1` variables, and `e = n − 4a − 2l − 2` bits to
//! spare for their indices. By the cycle lemma, exactly one rotation of any arrangement of its
//! `2a + l + 1` nodes is a term. The number of such terms is thus
//!
//! ```text
//!              (2a + l)!        (e + a)!
//! w(a, l) = ─────────────── · ──────────
//!           a! (a + 1)! l!       e! a!
//! ```
//!
//! An attempt draws `a` by the greatest `w(a, l)`, draws `l` evenly, and keeps the pair with the share
//! that it has of that greatest. It then shuffles the nodes, and deals the spare bits to the variables.

use super::dice::{Dealer, Dice, Hill};
use super::lottery::Urn;
use super::weight::{Factor, Formula, Products};
use super::word::{Token, Word};
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::generate::Terms;
use crate::limits::Meter;

#[derive(Debug)]
pub(super) struct ManyBits {
    terms: Terms,
    counts: Counts,
    apps: Urn,
}

/// `w` for one size.
#[derive(Debug)]
struct Counts {
    bits: u32,
    factorials: Products,
}

impl Counts {
    fn spare(&self, apps: u32, lams: u32) -> Option<u32> {
        self.bits.checked_sub(4 * apps + 2 * lams + 2)
    }

    /// `w(apps, l)` as a function of `l`.
    fn row(&self, apps: u32) -> Hill<impl Fn(u128) -> (u128, u128)> {
        let most_spare = self.spare(apps, 0).expect("the applications fit");
        let a = u128::from(apps);
        Hill::new(most_spare / 2, move |l| {
            let e = u128::from(most_spare) - 2 * l;
            let next = (2 * a + l + 1) * e * (e - 1);
            (next, (l + 1) * (e + a) * (e + a - 1))
        })
    }

    /// The greatest `w(apps, l)`.
    fn greatest(&self, apps: u32) -> Formula<'_, 2, 5> {
        let (a, l) = (apps, self.row(apps).peak);
        let e = self.spare(a, l).expect("the peak is in its row");
        let factorial = |n| Factor::Prefix(&self.factorials, n);
        Formula {
            above: [2 * a + l, e + a].map(factorial),
            below: [a, a + 1, l, e, a].map(factorial),
        }
    }
}

impl ManyBits {
    pub(super) fn new(
        terms: Terms,
        bits: u32,
        budget: &Budget,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let factorials = Products::factorials(bits, budget)?;
        let counts = Counts { bits, factorials };
        let weight = |apps| counts.greatest(apps).estimate();
        let apps = Urn::new((bits - 2) / 4, weight, budget, meter)?;
        Ok(Self {
            terms,
            counts,
            apps,
        })
    }

    pub(super) fn attempt(&self, dice: &mut Dice, word: &mut Word) -> Result<bool, Stop> {
        let counts = &self.counts;
        let Some(apps) = self.apps.draw(dice, |apps| counts.greatest(apps).exact()) else {
            return Ok(false);
        };
        let lams = dice.pick(counts.bits / 2);
        match counts.spare(apps, lams) {
            Some(spare) if counts.row(apps).accepts(lams, dice) => {
                shuffle(apps, lams, dice, word)?;
                let indices = Dealer {
                    things: spare,
                    bins: apps + 1,
                };
                self.number(indices, dice, word)
            }
            Some(_) | None => Ok(false),
        }
    }

    /// Gives the variables their indices, unless one is out of scope.
    fn number(&self, mut indices: Dealer, dice: &mut Dice, word: &mut Word) -> Result<bool, Stop> {
        let mut operands = Buffer::new(word.budget());
        let mut scope = self.terms.scope(0);
        for token in word.iter_mut() {
            match token {
                Token::Lam => scope += 1,
                Token::App => operands.push(scope)?,
                Token::Var(index) => {
                    *index = indices.deal(dice);
                    if *index >= scope {
                        return Ok(false);
                    }
                    scope = operands.pop().unwrap_or(0);
                }
            }
        }
        Ok(true)
    }

    #[cfg(test)]
    pub(super) fn assert_brackets(&self) {
        (self.apps).assert_brackets(|apps| self.counts.greatest(apps).exact());
    }
}

/// Writes a uniform tree with so many applications and λs.
fn shuffle(mut apps: u32, mut lams: u32, dice: &mut Dice, word: &mut Word) -> Result<(), Stop> {
    // The term starts after the first point at which variables are furthest ahead of applications.
    let (mut lead, mut greatest_lead, mut start) = (0, 0, 0);
    for left in (1..=2 * apps + lams + 1).rev() {
        let drawn = dice.pick(left);
        if drawn < apps {
            (apps, lead) = (apps - 1, lead - 1);
            word.push(Token::App)?;
        } else if drawn < apps + lams {
            lams -= 1;
            word.push(Token::Lam)?;
        } else {
            lead += 1;
            word.push(Token::Var(0))?;
            if lead > greatest_lead {
                (greatest_lead, start) = (lead, word.len());
            }
        }
    }
    word.rotate_left(start);
    Ok(())
}
