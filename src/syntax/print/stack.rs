//! Paying for a printer's stack beforehand, so that nothing can fail half-way through a text.

use crate::Stop;
use crate::arena::Charge;
use crate::limits::Meter;
use crate::term::{Node, Store, TermId};

/// A stack of up to so many entries is part of a worker's fixed cost.
const FREE: u32 = 1 << 14;

/// A stack that holds the operand of each application whose operator is being printed.
pub(super) struct Paid<'a, T> {
    pub(super) stack: &'a mut Vec<T>,
    charge: Option<Charge>,
}

impl<'a, T> Paid<'a, T> {
    #[inline]
    pub(super) fn new(
        stack: &'a mut Vec<T>,
        store: &Store,
        term: TermId,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let mut this = Self {
            stack,
            charge: None,
        };
        if is_large(store, term) {
            let height = height(store, term, size_of::<T>(), meter)?;
            let charge = this.charge.insert(Charge::new(store.budget()));
            charge.add(height * size_of::<T>())?;
            this.stack.clear();
            let reserved = this.stack.try_reserve_exact(height);
            reserved.map_err(|_| store.budget().refused())?;
        }
        Ok(this)
    }
}

impl<T> Drop for Paid<'_, T> {
    fn drop(&mut self) {
        if self.charge.is_some() {
            *self.stack = Vec::new();
        }
    }
}

fn is_large(store: &Store, term: TermId) -> bool {
    store.facts(term).size().is_none_or(|nodes| nodes > FREE)
}

/// A bound on the stack's entries of so many `bytes`. The operators on it lie one within another.
fn height(store: &Store, term: TermId, bytes: usize, meter: &mut Meter) -> Result<usize, Stop> {
    // A closer bound takes a walk, which is worth it only when memory is short.
    if store.len() * bytes <= store.budget().room() / 8 {
        return Ok(store.len());
    }
    let mut height = FREE as usize;
    store.walk(term, meter, |term, _| {
        height +=
            usize::from(matches!(store.node(term), Node::App(fun, _) if is_large(store, fun)));
        Ok(is_large(store, term))
    })?;
    Ok(height)
}

#[cfg(test)]
mod tests {
    use crate::{Engine, Format, Limits, Stop};

    #[test]
    fn only_a_term_that_leans_left_pays_for_a_tall_stack() {
        let (mut engine, roomy) = (Engine::new(), Limits::default());
        let x = engine.free("x").unwrap();
        let (mut left, mut right) = (x, x);
        for _ in 0..174_000 {
            (left, right) = (engine.app(left, x).unwrap(), engine.app(x, right).unwrap());
        }
        // The store takes 8 MiB.
        let tight = roomy.clone().with_memory(9 << 20);
        assert!(engine.print(right, Format::Lam, &tight).is_ok());
        assert_eq!(
            engine.print(left, Format::Lam, &tight),
            Err(Stop::Memory.into())
        );
        assert_eq!(
            engine.print(left, Format::Lam, &roomy).unwrap().len(),
            348_001
        );
    }
}
