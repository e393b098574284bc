use std::collections::HashMap;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use super::*;
use crate::term::Index;

/// Builds random nodes, and holds the store to a plain map of them.
fn grow(
    store: &mut Store,
    model: &mut HashMap<Children, TermId>,
    terms: &mut Vec<TermId>,
    seed: u64,
) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    for _ in 0..300 {
        let mut pick =
            || terms[(rng.next_u32() as usize % terms.len()).min(rng.next_u32() as usize % 40)];
        let (fun, arg) = (pick(), pick());
        let fun = (rng.next_u32() % 3 > 0).then_some(fun);
        let fresh = store.len();
        let term = fun
            .map_or_else(|| None, |fun| store.app(fun, arg).ok())
            .or_else(|| store.lam(arg).ok());
        let term = term.unwrap();
        assert_eq!(
            store.node(term),
            fun.map_or(Node::Lam(arg), |fun| Node::App(fun, arg))
        );
        if let Some(known) = model.insert((fun, arg), term) {
            assert_eq!(known, term, "seed {seed}");
        } else {
            assert_eq!(term.slot(), Some(fresh), "seed {seed}");
            terms.push(term);
        }
    }
}

#[test]
fn interning_stays_exact_through_rollback_and_freezing() {
    let budget = Budget::new(usize::MAX);
    let mut store = Store::new(&budget);
    let mut terms = vec![
        TermId::var(Index::ZERO),
        TermId::free(store.name("p").unwrap()),
    ];
    terms.extend([1, 31, 32].map(|index| TermId::var(Index::new(index).unwrap())));
    let mut model = HashMap::new();
    for seed in 0..60 {
        let mark = store.mark();
        grow(&mut store, &mut model, &mut terms, seed);
        if seed % 10 != 9 {
            store.rollback(mark);
            store.trim();
            model.retain(|_, term| mark.covers(*term));
            terms.retain(|&term| mark.covers(term));
        } else if seed % 20 == 19 {
            store = Store::extending(Arc::new(store), &budget);
        }
    }
    let (p, q) = (store.name("p").unwrap(), store.name("q").unwrap());
    assert_eq!(
        (TermId::free(p), store.spelling(p), store.spelling(q)),
        (terms[1], "p", "q")
    );
}

#[test]
fn iterating_interns_what_applying_does() {
    let mut store = Store::new(&Budget::new(usize::MAX));
    let (fun, start) = (
        store.lam(TermId::var(Index::ZERO)).unwrap(),
        TermId::var(Index::ZERO),
    );
    for times in [0, 1, 5, 3, 9, 10] {
        let iterated = store.iterate(fun, times, start).unwrap();
        let applied = (0..times).fold(start, |arg, _| store.app(fun, arg).unwrap());
        let facts = store.facts(iterated);
        assert_eq!(
            (iterated, facts.size()),
            (applied, Some(3 * times as u32 + 1))
        );
        assert_eq!(facts.is_normal(), times == 0);
    }
}

#[test]
fn facts_summarize_the_term() {
    let mut store = Store::new(&Budget::new(usize::MAX));
    let far = TermId::var(Index::new(70).unwrap());
    let id = store.lam(TermId::var(Index::ZERO)).unwrap();
    let redex = store.app(id, far).unwrap();
    let term = store.lam(redex).unwrap();
    let (id, term) = (store.facts(id), store.facts(term));
    assert!(id.is_closed() && id.is_normal() && id.index_bound() == 8 && id.size() == Some(2));
    assert!(
        term.loose() == 70 && !term.is_normal() && term.index_bound() > 70 && !term.has_names()
    );
}
