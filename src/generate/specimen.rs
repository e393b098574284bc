//! Terms for the crate's property tests: random ones that are rich in redexes, and all small ones.
//!
//! Nothing here shares code with the real generators, so it also serves as their oracle.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use crate::term::{Index, Store, TermId};

/// A random closed term of about `nodes` nodes.
pub(crate) fn closed(store: &mut Store, seed: u64, nodes: u32) -> TermId {
    Grower::new(store, seed, false).term(nodes, 0)
}

/// A random term of about `nodes` nodes, which may have free names and loose indices.
pub(crate) fn open(store: &mut Store, seed: u64, nodes: u32) -> TermId {
    Grower::new(store, seed, true).term(nodes, 0)
}

/// Every closed term of exactly `bits` bits of BLC.
pub(crate) fn all_closed(store: &mut Store, bits: u32) -> Vec<TermId> {
    all_under(store, bits, 0)
}

fn all_under(store: &mut Store, bits: u32, binders: u32) -> Vec<TermId> {
    let mut terms = Vec::new();
    let Some(rest) = bits.checked_sub(2) else {
        return terms;
    };
    for body in all_under(store, rest, binders + 1) {
        terms.push(store.lam(body).unwrap());
    }
    for fun_bits in 2..rest.saturating_sub(1) {
        let args = all_under(store, rest - fun_bits, binders);
        for fun in all_under(store, fun_bits, binders) {
            terms.extend(args.iter().map(|&arg| store.app(fun, arg).unwrap()));
        }
    }
    if rest < binders {
        terms.push(var(rest));
    }
    terms
}

fn var(index: u32) -> TermId {
    TermId::var(Index::new(index).unwrap())
}

struct Grower<'a> {
    store: &'a mut Store,
    rng: Xoshiro256PlusPlus,
    open: bool,
}

impl<'a> Grower<'a> {
    fn new(store: &'a mut Store, seed: u64, open: bool) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { store, rng, open }
    }

    fn below(&mut self, bound: u32) -> u32 {
        self.rng.next_u32() % bound
    }

    fn term(&mut self, nodes: u32, binders: u32) -> TermId {
        if nodes <= 1 {
            return self.leaf(binders);
        }
        if nodes == 2 || self.below(if binders == 0 { 8 } else { 3 }) == 0 {
            return self.lam(nodes, binders);
        }
        let fun_nodes = 1 + self.below(nodes - 2);
        let fun = if fun_nodes > 1 && self.below(3) == 0 {
            self.lam(fun_nodes, binders)
        } else {
            self.term(fun_nodes, binders)
        };
        let arg = self.term(nodes - 1 - fun_nodes, binders);
        self.store.app(fun, arg).unwrap()
    }

    fn lam(&mut self, nodes: u32, binders: u32) -> TermId {
        let body = self.term(nodes - 1, binders + 1);
        self.store.lam(body).unwrap()
    }

    fn leaf(&mut self, binders: u32) -> TermId {
        if self.open && (binders == 0 || self.below(6) == 0) {
            match self.below(6) {
                // The printer would like `a` for a binder, so this name provokes a clash.
                0 => TermId::free(self.store.name("a").unwrap()),
                1 => TermId::free(self.store.name("x").unwrap()),
                2 => TermId::free(self.store.name("free").unwrap()),
                loose => var(binders + loose - 3),
            }
        } else if binders == 0 {
            self.lam(2, 0)
        } else {
            // Near binders are likelier, so that arguments are used, and often twice.
            var(self.below(binders).min(self.below(binders)))
        }
    }
}
