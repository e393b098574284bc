use std::collections::HashMap;

use super::*;
use crate::arena::Budget;
use crate::generate::is_typable;
use crate::generate::tests::{MEASURES, all, belongs, new_store};
use crate::{Machine, Reduction};

/// Draws 60 times as many terms as there are, and holds their frequencies to a χ² test.
#[track_caller]
fn check_uniform(
    terms: Terms,
    size: u32,
    attempt: impl Fn(&mut Dice, &mut Word) -> Result<bool, Stop>,
) {
    const EXPECTED: u64 = 60;
    let (store, limits) = (&mut new_store(), Limits::default());
    let (meter, dice) = (&mut Meter::new(&limits), &mut Dice::new(1, size.into()));
    let mut seen: HashMap<_, u64> = all(store, terms, size).iter().map(|&it| (it, 0)).collect();
    let (count, word) = (seen.len() as u64, &mut Word::new(store.budget()));
    for _ in 0..count * EXPECTED {
        word.clear();
        persist(word, meter, |word, _| attempt(dice, word)).unwrap();
        let term = intern(store, word, meter).unwrap();
        *seen.get_mut(&term).expect("the term is of the set") += 1;
    }
    let squares = seen.values().map(|seen| seen.abs_diff(EXPECTED).pow(2));
    let chi_squared = squares.sum::<u64>() / EXPECTED;
    // Four standard deviations above the mean.
    let bound = count + 4 * (2 * count).isqrt();
    assert!(
        chi_squared <= bound,
        "{terms:?}: χ² = {chi_squared} for {count} terms"
    );
    assert!(seen.values().all(|&seen| seen > 0));
}

#[test]
fn the_recursive_method_is_uniform() {
    let limits = Limits::default();
    for (measure, size, free) in [
        (Measure::Bits, 19, 0),
        (Measure::Bits, 15, 2),
        (Measure::Nodes, 8, 0),
        (Measure::Inner, 3, 2),
    ] {
        let terms = Terms::new(measure).with_free(free);
        let small = Small::new(terms, size, &Meter::new(&limits)).unwrap();
        check_uniform(terms, size, |dice, word| small.attempt(size, dice, word));
    }
}

#[test]
fn the_method_for_many_bits_is_uniform() {
    let (budget, limits) = (Budget::new(usize::MAX), Limits::default());
    for (size, free) in [(19, 0), (16, 2)] {
        let terms = Terms::new(Measure::Bits).with_free(free);
        let sampler = ManyBits::new(terms, size, &budget, &mut Meter::new(&limits)).unwrap();
        check_uniform(terms, size, |dice, word| sampler.attempt(dice, word));
    }
}

#[test]
fn the_method_for_many_nodes_is_uniform() {
    let (budget, limits) = (Budget::new(usize::MAX), Limits::default());
    for (size, free) in [(8, 0), (6, 2)] {
        let terms = Terms::new(Measure::Nodes).with_free(free);
        let sampler = ManyNodes::new(terms, size, &budget, &mut Meter::new(&limits)).unwrap();
        check_uniform(terms, size, |dice, word| sampler.attempt(dice, word));
    }
}

/// Long runs and long spines do not occur at sizes that can be listed.
#[test]
fn the_methods_agree_on_the_shape_of_larger_terms() {
    const DRAWS: u64 = 1_500;
    type Attempt<'a> = &'a dyn Fn(&mut Dice, &mut Word) -> Result<bool, Stop>;
    let (budget, limits) = (Budget::new(usize::MAX), Limits::default());
    // For a few statistics of a term: their sum over the draws, and the sum of their squares.
    let moments = |attempt: Attempt| {
        let (dice, mut sums) = (&mut Dice::new(2, 0), [(0, 0); 4]);
        for _ in 0..DRAWS {
            let word = &mut Word::new(&budget);
            persist(word, &mut Meter::new(&limits), |word, _| {
                attempt(dice, word)
            })
            .unwrap();
            let count = |is: fn(&[Token]) -> bool| word.windows(2).filter(|pair| is(pair)).count();
            let statistics = [
                word.iter().take_while(|&&it| it == Token::Lam).count(),
                count(|pair| pair[0] == Token::Lam),
                count(|pair| matches!(pair, [Token::App, Token::Var(..4)])),
                count(|pair| matches!(pair, [Token::App, Token::Var(4..)])),
            ];
            for (sum, value) in sums.iter_mut().zip(statistics.map(|it| it as u64)) {
                *sum = (sum.0 + value, sum.1 + value * value);
            }
        }
        sums
    };
    let meter = &mut Meter::new(&limits);
    let [bits, nodes] = [Measure::Bits, Measure::Nodes].map(Terms::new);
    let many_bits = ManyBits::new(bits, 80, &budget, meter).unwrap();
    let many_nodes = ManyNodes::new(nodes, 80, &budget, meter).unwrap();
    let methods: [(_, Attempt); 2] = [
        (bits, &|dice, word| many_bits.attempt(dice, word)),
        (nodes, &|dice, word| many_nodes.attempt(dice, word)),
    ];
    for (terms, attempt) in methods {
        let small = Small::new(terms, 80, meter).unwrap();
        let expected = moments(&|dice, word| small.attempt(80, dice, word));
        for ((sum, squares), (found, _)) in expected.into_iter().zip(moments(attempt)) {
            let deviation = (2 * (squares - sum * sum / DRAWS)).isqrt();
            assert!(
                sum.abs_diff(found) <= 4 * deviation,
                "{terms:?}: {sum}, {found}"
            );
        }
    }
}

#[test]
fn estimates_are_as_close_as_the_lottery_needs() {
    let (budget, limits) = (Budget::new(usize::MAX), Limits::default());
    let meter = &mut Meter::new(&limits);
    let bits = ManyBits::new(Terms::new(Measure::Bits), 700, &budget, meter);
    bits.unwrap().assert_brackets();
    let nodes = ManyNodes::new(Terms::new(Measure::Nodes), 450, &budget, meter);
    nodes.unwrap().assert_brackets();
}

#[test]
fn sizes_are_exact_on_both_sides_of_every_change_of_method() {
    let (store, limits) = (&mut new_store(), Limits::default());
    let sizes = [
        &[4, 6, 7, 300, 301, 20_001][..],
        &[2, 3, 200, 201, 2_500],
        &[1, 60],
    ];
    for (measure, sizes) in MEASURES.into_iter().zip(sizes) {
        for (&size, free) in sizes.iter().zip([0, 2].into_iter().cycle()) {
            let terms = Terms::new(measure).with_free(free);
            for sample in [Terms::sample, Terms::sample_typed] {
                let sample = sample(terms, size..=size, 5, &limits).unwrap();
                let term = sample.build(store, 0, &mut Meter::new(&limits)).unwrap();
                assert!(belongs(store, term, terms, size), "{terms:?}, size {size}");
            }
        }
    }
}

#[test]
fn only_sizes_that_have_terms_are_drawn() {
    let (terms, limits) = (Terms::default(), Limits::default());
    let (sample, dice) = (
        terms.sample(0..=7, 0, &limits).unwrap(),
        &mut Dice::new(0, 0),
    );
    let mut sizes: Vec<_> = (0..100).map(|_| sample.size(dice)).collect();
    sizes.sort_unstable();
    sizes.dedup();
    assert_eq!(sizes, [4, 6, 7]);
    for sizes in [0..=3, 5..=5, RangeInclusive::new(9, 8), 9..=u32::MAX] {
        assert!(matches!(
            terms.sample(sizes, 0, &limits),
            Err(Error::Invalid(_))
        ));
    }
}

#[test]
fn typed_terms_are_typable_and_have_work_to_do() {
    let (store, limits) = (&mut new_store(), Limits::default());
    let mut reducer = crate::reducer::Reducer::new(store.budget());
    let how = Reduction::default().with_machine(Machine::Kn);
    for (measure, free) in MEASURES.into_iter().zip([0, 0, 2]) {
        let terms = Terms::new(measure).with_free(free);
        let sample = terms.sample_typed(0..=120, 9, &limits).unwrap();
        let meter = &mut Meter::new(&limits);
        for position in 0..400 {
            let term = sample.build(store, position, meter).unwrap();
            assert_eq!(is_typable(store, term), Ok(true), "{measure:?} {position}");
            reducer.reduce(store, term, how, meter).unwrap();
        }
        assert!(meter.steps() > 400, "{measure:?}: {}", meter.steps());
    }
}
