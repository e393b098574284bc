//! The verdict on one term of an enumeration, for a census of millions.
//!
//! Nearly all small terms normalize in a few steps, and nearly all others have a short proof of
//! divergence. So a term first gets a few steps, after which the prover has its say. Only what is left
//! gets the full limits.

use std::collections::HashMap;

use num_bigint::BigUint;

use super::{Enumeration, Measure};
use crate::arena::Budget;
use crate::limits::Meter;
use crate::linear::{Entry, Small};
use crate::machine::brief::Brief;
use crate::reducer::Reducer;
use crate::term::{Node, Store, TermId};
use crate::{Error, Limits, Reduction, Stop};

/// The scratch space of one thread.
#[derive(Debug)]
pub(crate) struct Judge {
    store: Store,
    reducer: Reducer,
    small: Small,
    brief: Box<Brief>,
}

impl Judge {
    const FIRST_STEPS: u64 = 64;

    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            store: Store::new(budget),
            reducer: Reducer::new(budget),
            small: Small::new(),
            brief: Brief::new(),
        }
    }

    /// Normalizes the term at `position` of `all`, which have `bits` each, and raises `largest` to the
    /// bits of its normal form.
    pub(crate) fn normalize(
        &mut self,
        all: &Enumeration,
        position: u64,
        bits: u32,
        largest: &mut BigUint,
        limits: &Limits,
    ) -> Result<(), Error> {
        let mark = self.store.mark();
        let result = (|| {
            let term = all.build(&mut self.store, position)?;
            let meter = &mut Meter::new(limits);
            let small = match self.store.facts(term).is_normal() {
                true => Some(bits),
                false => self.briefly(term, limits),
            };
            match small {
                Some(bits) if u32::try_from(&*largest).is_ok_and(|it| it < bits) => {
                    *largest = bits.into();
                }
                Some(_) => {}
                None => {
                    let normal = self.reduce(term, meter)?;
                    *largest = bits_of(&self.store, normal, meter)?.max(largest.clone());
                }
            }
            Ok(())
        })();
        self.store.rollback(mark);
        result
    }

    /// The bits of the normal form of `term`, if the machine for small terms finds it.
    fn briefly(&mut self, term: TermId, limits: &Limits) -> Option<u32> {
        self.small.copy(&self.store, term)?;
        let outcome = self.brief.normalize(&self.small)?;
        let bits = |spine: &Entry| {
            let constructors = u32::from(spine.binders) + u32::from(spine.operands);
            constructors * Measure::Bits.of_constructor()
                + Measure::Bits.of_var((spine.depth - 1 - spine.head).into())
        };
        (outcome.steps <= limits.steps)
            .then(|| outcome.normal_form.entries().iter().map(bits).sum())
    }

    fn reduce(&mut self, term: TermId, meter: &mut Meter) -> Result<TermId, Error> {
        let Self { store, reducer, .. } = self;
        let (fuel, mark) = (meter.fuel(), store.mark());
        meter.set_fuel(fuel.min(Self::FIRST_STEPS));
        match reducer.reduce(store, term, Reduction::default(), meter) {
            Err(Error::Stopped(Stop::Steps | Stop::Memory)) => {
                store.rollback(mark);
                meter.set_fuel(fuel);
                reducer.reduce(store, term, Reduction::default(), meter)
            }
            verdict => verdict,
        }
    }
}

/// The bits of a node, without its children's.
fn own_bits(node: Node) -> u32 {
    match node {
        Node::Var(index) => Measure::Bits.of_var(index.get()),
        Node::Free(_) => unreachable!("closed terms have no names"),
        Node::Lam(_) | Node::App(..) => Measure::Bits.of_constructor(),
    }
}

/// The bits of any closed term: each node's own, times the paths that lead to it.
fn bits_of(store: &Store, root: TermId, meter: &mut Meter) -> Result<BigUint, Stop> {
    let mut paths = HashMap::from([(root, BigUint::from(1_u8))]);
    let mut bits = BigUint::ZERO;
    store.walk(root, meter, |term, _| {
        // Stored nodes come before variables, so all the paths to a term are known by its turn.
        let here = paths.remove(&term).expect("a parent came first");
        let node = store.node(term);
        for child in node.children() {
            *paths.entry(child).or_default() += &here;
        }
        bits += here * own_bits(node);
        Ok(true)
    })?;
    Ok(bits)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::{Family, specimen};

    #[test]
    fn counting_bits_gives_the_size_in_blc() {
        let (store, limits) = (&mut Store::new(&Budget::new(1 << 30)), Limits::default());
        let meter = &mut Meter::new(&limits);
        for term in specimen::all_closed(store, 21) {
            assert_eq!(bits_of(store, term, meter), Ok(21_u8.into()));
        }
        // Two λs, 3 bits for each leaf, and 6 for each fork.
        let tree = Family::Tree.members(200)[0]
            .normal_form(store, meter)
            .unwrap();
        let bits = (BigUint::from(9_u8) << 200) - 2_u8;
        assert_eq!(bits_of(store, tree, meter), Ok(bits));
    }

    #[test]
    fn a_brief_run_finds_the_bits_of_the_normal_form() {
        let (mut judge, limits, mut answered) =
            (Judge::new(&Budget::new(usize::MAX)), Limits::default(), 0);
        for term in crate::generate::specimen::all_closed(&mut judge.store, 24) {
            if let Some(bits) = judge.briefly(term, &limits) {
                let meter = &mut Meter::new(&limits);
                let normal = judge.reduce(term, meter).unwrap();
                assert_eq!(bits_of(&judge.store, normal, meter), Ok(bits.into()));
                answered += 1;
            }
        }
        assert!(answered > 8_000, "only {answered}");
    }
}
