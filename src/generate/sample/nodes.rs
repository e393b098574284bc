//! Uniform terms of many nodes, in time of the order of `n^1.5`.
//!
//! A variable may name any binder in scope at no cost, so depth pays, and the generating function of
//! all terms diverges. That of the terms of one height, with `D` λs on their deepest path, does not.
//! So an attempt draws the height, and then runs a Boltzmann sampler for that height.
//!
//! # The sampler of one height
//!
//! Let `m` indices be in scope, `k` λs above the greatest depth, so that `m + k` is a constant `H`.
//! With the weight `1/q` for a node, any numbers `T` will serve as generating functions if
//!
//! ```text
//! q T(k) ≥ T(k)² + T(k − 1) + m
//! ```
//!
//! The three summands are the odds of an application, a λ and a variable, and what is left over makes
//! the attempt fail. `T(k) = q/2 − s(k)` does it if, for some constant `c`, `s(k)² ≤ k − c + s(k − 1)`,
//! `s(0)² + c ≤ q/2` and `q² − 2q ≥ 4 (H − c)`. One sequence `s` thus serves for every height.
//!
//! Left alone, that sampler would never get deep. So the path to the first λ of depth `D`, the
//! *spine*, is drawn apart: at each node it goes left or right of an application with odds `T(k)`
//! each, and under a λ with odds `2 s(k)`. A term of `n` nodes then has the chance
//! `q⁻ⁿ · ∏ 2 s(k) / T(0)`, and heights are drawn by the inverse of that, which evens them out.
//!
//! # Hitting the size
//!
//! The size varies by about `n / ln n`, and waiting for the right one would take quadratic time. But
//! at each depth in the deeper half of the spine, it begins with a run of `x (…)`, for variables `x`
//! of the outer half. Those runs are independent of the rest, and their total length has a negative
//! binomial law. So they are left out at first, and the rest is kept in proportion to the chance that
//! they would have made up the size. This is Arratia and DeSalvo's probabilistic divide and conquer.

use std::iter::successors;

use super::dice::{Dealer, Dice, Hill};
use super::lottery::Urn;
use super::weight::Factor::{Power, Prefix};
use super::weight::{Formula, Products};
use super::word::{Token, Word};
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::generate::Terms;
use crate::limits::Meter;

/// `q`, `s` and `T` are fixed-point numbers, in which this is 1.
const ONE: u64 = 1 << 16;

#[derive(Debug)]
pub(super) struct ManyNodes {
    tables: Tables,
    heights: Urn,
}

/// What the heights of one size have in common.
#[derive(Debug)]
struct Tables {
    terms: Terms,
    nodes: u32,
    c: u64,
    s: Buffer<u64>,
    /// Of `2 s(1)`, `2 s(2)`, and so on.
    spine_odds: Products,
    factorials: Products,
}

/// The sampler of one height.
#[derive(Clone, Copy, Debug)]
struct Height<'a> {
    tables: &'a Tables,
    /// `D`
    lams: u32,
    q: u64,
}

impl ManyNodes {
    pub(super) fn new(
        terms: Terms,
        nodes: u32,
        budget: &Budget,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        // Any `s(0)` and `c` that keep `s` positive are right. With these, few attempts fail.
        let start = ((u64::from(nodes) * ONE * ONE / 128).isqrt() * ONE).isqrt();
        let c = (start / ONE).min(2);
        let next = |&(k, s): &(u64, u64)| {
            let square = (k + 1) * ONE + s - c * ONE;
            Some((k + 1, (square * ONE).isqrt()))
        };
        let mut s = Buffer::new(budget);
        let mut sequence = successors(Some((0, start)), next).take(nodes as usize);
        sequence.try_for_each(|(_, value)| s.push(value))?;
        let tables = Tables {
            terms,
            nodes,
            c,
            spine_odds: Products::new(s[1..].iter().map(|s| 2 * s), budget)?,
            factorials: Products::factorials(nodes, budget)?,
            s,
        };
        let weight = |lams| tables.height(lams).weight().estimate();
        let heights = Urn::new(nodes - 1, weight, budget, meter)?;
        Ok(Self { tables, heights })
    }

    pub(super) fn attempt(&self, dice: &mut Dice, word: &mut Word) -> Result<bool, Stop> {
        let exact = |lams| self.tables.height(lams).weight().exact();
        match self.heights.draw(dice, exact) {
            Some(lams) => self.tables.height(lams).attempt(dice, word),
            None => Ok(false),
        }
    }

    #[cfg(test)]
    pub(super) fn assert_brackets(&self) {
        (self.heights).assert_brackets(|lams| self.tables.height(lams).weight().exact());
    }
}

impl Tables {
    fn height(&self, lams: u32) -> Height<'_> {
        let bound = u64::from(self.terms.scope(lams)).saturating_sub(self.c);
        let root = ((4 * bound + 1) * ONE * ONE).isqrt();
        let least = self.s[0].pow(2) / ONE + self.c * ONE;
        let half_q = ONE.midpoint(root).max(least) + 1;
        Height {
            tables: self,
            lams,
            q: 2 * half_q,
        }
    }
}

impl<'a> Height<'a> {
    /// `T` for a subterm under `depth` λs.
    fn t(self, depth: u32) -> u64 {
        let k = self.lams.checked_sub(depth);
        k.map_or(0, |k| self.q / 2 - self.tables.s[k as usize])
    }

    fn scope(self, depth: u32) -> u32 {
        self.tables.terms.scope(depth)
    }

    /// How many depths have a run. They are the last before the greatest.
    fn runs(self) -> u32 {
        self.lams / 2
    }

    /// How many variables, from the outermost on, a run is made of.
    fn outer(self) -> u32 {
        self.scope(self.lams - self.runs())
    }

    /// The chance that a run goes on, as a fraction.
    fn run_chance(self) -> (u64, u64) {
        (u64::from(self.outer()) * ONE * ONE, self.q * self.q)
    }

    /// The law of the total length of the runs.
    fn run_lengths(self) -> Hill<impl Fn(u128) -> (u128, u128)> {
        let ((on, all), runs) = (self.run_chance(), self.runs());
        Hill::new(runs, move |length| {
            let next = u128::from(on) * (u128::from(runs) + length);
            (next, u128::from(all) * (length + 1))
        })
    }

    /// The inverse of the chance that an attempt gives any one term, up to a common factor.
    fn weight(self) -> Formula<'a, 6, 4> {
        let factorial = |n| Prefix(&self.tables.factorials, n);
        let ((on, all), runs) = (self.run_chance(), self.runs());
        let length = self.run_lengths().peak;
        // After the inverse Boltzmann chance come the factors of the likeliest length's chance.
        Formula {
            above: [
                Power(self.q, self.tables.nodes),
                Power(self.t(self.lams), 1),
                Power(ONE, self.lams),
                factorial((runs + length).saturating_sub(1)),
                Power(on, length),
                Power(all - on, runs),
            ],
            below: [
                Prefix(&self.tables.spine_odds, self.lams),
                factorial(length),
                factorial(runs.saturating_sub(1)),
                Power(all, length + runs),
            ],
        }
    }

    fn attempt(self, dice: &mut Dice, word: &mut Word) -> Result<bool, Stop> {
        let mut run_starts = Buffer::new(word.budget());
        if !self.without_runs(dice, word, &mut run_starts)? {
            return Ok(false);
        }
        let missing = (self.tables.nodes as usize).checked_sub(word.len());
        let length = missing.filter(|missing| missing % 2 == 0);
        let length = length.and_then(|missing| u32::try_from(missing / 2).ok());
        match length {
            Some(length) if self.run_lengths().accepts(length, dice) => {
                *word = self.with_runs(word, &run_starts, length, dice)?;
                Ok(true)
            }
            Some(_) | None => Ok(false),
        }
    }

    /// Writes a term of this height, less its runs, and notes where those belong.
    fn without_runs(
        self,
        dice: &mut Dice,
        word: &mut Word,
        run_starts: &mut Buffer<usize>,
    ) -> Result<bool, Stop> {
        let [mut operands, mut operator] = [(); 2].map(|()| Buffer::new(word.budget()));
        for depth in 0..self.lams {
            let run_start = (depth >= self.lams - self.runs()).then_some(word.len());
            run_starts.extend_from_slice(run_start.as_slice())?;
            loop {
                let drawn = dice.below(self.q);
                if drawn >= 2 * self.t(depth) {
                    break;
                }
                word.push(Token::App)?;
                if drawn < self.t(depth) {
                    operands.push(depth)?;
                    continue;
                }
                // Left of the spine nothing may be as deep, or the term could be drawn in two ways.
                operator.push(depth)?;
                if !self.fill(&mut operator, self.lams - 1, dice, word)? {
                    return Ok(false);
                }
                if let Some(start) = run_start
                    && let [Token::App, Token::Var(index)] = word[start..]
                    && index >= self.scope(depth) - self.outer()
                {
                    word.truncate(start);
                }
            }
            word.push(Token::Lam)?;
        }
        operands.push(self.lams)?;
        self.fill(&mut operands, self.lams, dice, word)
    }

    /// Writes a subterm for each of the depths in `holes`, last first, with none below `deepest`.
    fn fill(
        self,
        holes: &mut Buffer<u32>,
        deepest: u32,
        dice: &mut Dice,
        word: &mut Word,
    ) -> Result<bool, Stop> {
        while let Some(depth) = holes.pop() {
            if depth > deepest || word.len() > self.tables.nodes as usize + 2 {
                return Ok(false);
            }
            let t = self.t(depth);
            let (app, lam) = (t * t, self.t(depth + 1) * ONE);
            let drawn = dice.below(self.q * t);
            if drawn < app {
                word.push(Token::App)?;
                holes.extend_from_slice(&[depth; 2])?;
            } else if drawn < app + lam {
                word.push(Token::Lam)?;
                holes.push(depth + 1)?;
            } else {
                match u32::try_from((drawn - app - lam) / (ONE * ONE)) {
                    Ok(index) if index < self.scope(depth) => word.push(Token::Var(index))?,
                    Ok(_) | Err(_) => return Ok(false),
                }
            }
        }
        Ok(true)
    }

    /// `bare` with runs of `length` in all.
    fn with_runs(
        self,
        bare: &Word,
        starts: &[usize],
        length: u32,
        dice: &mut Dice,
    ) -> Result<Word, Stop> {
        let mut lengths = Dealer {
            things: length,
            bins: self.runs(),
        };
        let (mut word, mut copied) = (Word::new(bare.budget()), 0);
        for (&start, inner_binders) in starts.iter().zip(0..) {
            word.extend_from_slice(&bare[copied..start])?;
            copied = start;
            for _ in 0..lengths.deal(dice) {
                let index = inner_binders + dice.pick(self.outer());
                word.extend_from_slice(&[Token::App, Token::Var(index)])?;
            }
        }
        word.extend_from_slice(&bare[copied..])?;
        Ok(word)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Limits;
    use crate::generate::Measure;

    #[test]
    fn the_odds_of_a_node_never_exceed_what_is_drawn_from() {
        let (budget, limits) = (Budget::new(usize::MAX), Limits::default());
        for (nodes, free) in [(2, 0), (9, 3), (200, 0), (200, u16::MAX), (2_100, 0)] {
            let terms = Terms::new(Measure::Nodes).with_free(free);
            let sampler = ManyNodes::new(terms, nodes, &budget, &mut Meter::new(&limits)).unwrap();
            for height in (0..nodes).map(|lams| sampler.tables.height(lams)) {
                for depth in 0..=height.lams {
                    let (t, scope) = (height.t(depth), u64::from(height.scope(depth)));
                    let odds = t * t + height.t(depth + 1) * ONE + scope * ONE * ONE;
                    assert!(
                        t > 0 && odds <= height.q * t,
                        "{nodes} nodes, depth {depth}"
                    );
                }
            }
        }
    }
}
