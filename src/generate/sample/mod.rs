//! Random terms. Every sampler makes attempts until one succeeds, and all use integers alone.
//!
//! The term for a seed and a position is part of the interface: the tests pin some, and a change to
//! the order or the number of draws breaks them.

mod bits;
mod dice;
mod lottery;
mod nodes;
mod small;
#[cfg(test)]
mod tests;
mod typed;
mod weight;
mod word;

use std::ops::RangeInclusive;

use self::bits::ManyBits;
pub(super) use self::dice::Dice;
use self::nodes::ManyNodes;
use self::small::Small;
use self::word::{Token, Word};
use super::{Measure, Terms, grammar};
use crate::arena::Buffer;
use crate::limits::Meter;
use crate::term::{Index, Store, TermId};
use crate::{Diagnostic, Engine, Error, Limits, Stop, Term};

/// An endless sequence of random terms. [`Terms::sample`] and [`Terms::sample_typed`] make one.
///
/// A term depends only on how the sample was made and on its position, so threads, shards and
/// machines all agree on it.
#[derive(Clone, Debug)]
pub struct Sample {
    terms: Terms,
    sizes: RangeInclusive<u32>,
    /// The sizes in the range that no term has.
    gaps: Vec<u32>,
    seed: u64,
    law: Law,
}

#[derive(Clone, Debug)]
enum Law {
    Uniform(Small),
    Typed,
}

impl Measure {
    /// The greatest size that [`Small`] draws. Its table takes cubic time, and then it is fastest.
    fn small(self) -> u32 {
        match self {
            Self::Bits => 600,
            Self::Nodes => 400,
            Self::Inner => 1_000,
        }
    }
}

impl Sample {
    /// Estimates are trusted, and fixed-point numbers fit, up to this size.
    const MAX_SIZE: u32 = 10_000_000;
    /// From this size on, `λ…λx` shows that there is a term, and a typed one, in every measure.
    const GAPLESS: u32 = 6;

    pub(super) fn new(
        terms: Terms,
        sizes: RangeInclusive<u32>,
        seed: u64,
        typed: bool,
        meter: &Meter,
    ) -> Result<Self, Error> {
        let (least, most) = (*sizes.start(), *sizes.end());
        let limit = match terms.measure {
            Measure::Inner if !typed => Measure::Inner.small(),
            Measure::Bits | Measure::Nodes | Measure::Inner => Self::MAX_SIZE,
        };
        if most > limit {
            let fault = Diagnostic::new(format!("size {most} is too large to sample"));
            let help = format!("in this measure, sizes go up to {limit}");
            return Err(fault.with_help(help).into());
        }
        let mut gaps = Vec::new();
        for size in least..Self::GAPLESS.min(most + 1) {
            if grammar::count(terms, size, meter)?.bits() == 0 {
                gaps.push(size);
            }
        }
        if gaps.len() == sizes.clone().count() {
            let fault = Diagnostic::new(match least == most {
                true => format!("no term has size {least}"),
                false => format!("no term has a size from {least} to {most}"),
            });
            return Err(fault.with_help("ask for a larger size").into());
        }
        let small = terms.measure.small();
        let law = match typed {
            true => Law::Typed,
            false if least > small => Law::Uniform(Small::new(terms, 0, meter)?),
            false => Law::Uniform(Small::new(terms, most.min(small), meter)?),
        };
        Ok(Self {
            terms,
            sizes,
            gaps,
            seed,
            law,
        })
    }

    /// The term at `position`.
    ///
    /// # Errors
    ///
    /// [`Error::Stopped`] at one of `limits`.
    pub fn term(&self, engine: &mut Engine, position: u64, limits: &Limits) -> Result<Term, Error> {
        engine.build(limits, |store, meter| {
            Ok(self.build(store, position, meter)?)
        })
    }

    pub(crate) fn build(
        &self,
        store: &mut Store,
        position: u64,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        let (terms, budget) = (self.terms, store.budget());
        let dice = &mut Dice::new(self.seed, position);
        let size = self.size(dice);
        let mut word = Word::new(budget);
        match &self.law {
            Law::Typed => persist(&mut word, meter, |word, meter| {
                typed::attempt(terms, size, dice, word, meter)
            }),
            Law::Uniform(small) if size <= terms.measure.small() => {
                persist(&mut word, meter, |word, _| small.attempt(size, dice, word))
            }
            Law::Uniform(_) if terms.measure == Measure::Bits => {
                let sampler = ManyBits::new(terms, size, budget, meter)?;
                persist(&mut word, meter, |word, _| sampler.attempt(dice, word))
            }
            Law::Uniform(_) => {
                let sampler = ManyNodes::new(terms, size, budget, meter)?;
                persist(&mut word, meter, |word, _| sampler.attempt(dice, word))
            }
        }?;
        intern(store, &word, meter)
    }

    fn size(&self, dice: &mut Dice) -> u32 {
        let (least, most) = (*self.sizes.start(), *self.sizes.end());
        loop {
            let size = least + dice.pick(most - least + 1);
            if !self.gaps.contains(&size) {
                return size;
            }
        }
    }
}

/// Leaves in `word` what the first successful attempt writes.
fn persist(
    word: &mut Word,
    meter: &mut Meter,
    mut attempt: impl FnMut(&mut Word, &mut Meter) -> Result<bool, Stop>,
) -> Result<(), Stop> {
    while !attempt(word, meter)? {
        word.clear();
        meter.poll()?;
    }
    Ok(())
}

fn intern(store: &mut Store, word: &[Token], meter: &mut Meter) -> Result<TermId, Stop> {
    let mut terms = Buffer::new(store.budget());
    let pop = |terms: &mut Buffer<TermId>| terms.pop().expect("a word spells a term");
    for &token in word.iter().rev() {
        meter.tick()?;
        let term = match token {
            Token::Var(index) => TermId::var(Index::new(index)?),
            Token::Lam => store.lam(pop(&mut terms))?,
            Token::App => store.app(pop(&mut terms), pop(&mut terms))?,
        };
        terms.push(term)?;
    }
    Ok(pop(&mut terms))
}
