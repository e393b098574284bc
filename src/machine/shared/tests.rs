use super::*;
use crate::generate::specimen;
use crate::limits::Meter;
use crate::reducer::Reducer;
use crate::syntax::Reader;
use crate::{Error, Limits, Machine, Reduction, Syntax};

impl Tuning {
    /// Sizes that put the rare paths in common use: conversion at once, a collection at nearly every
    /// allocation, and flat and linked closures mixed.
    pub(crate) fn stressed(seed: u64) -> Self {
        Self {
            nursery: [1, 1, 40, 4_000, 1, 40, 4_000, 4_000][seed as usize % 8],
            linked_steps: 0,
            steps_per_node: u64::from(seed.is_multiple_of(7)),
            fuses_always: seed % 8 == 3 || seed % 8 == 6,
            hot_after: [0, 2, 64][seed as usize % 3],
            compile_after: [1, u64::MAX, 8][seed as usize / 20 % 3],
            width: [MAX_CAPTURES, 0, 1, 2, MAX_CAPTURES][seed as usize % 5],
        }
    }
}

struct Bench {
    store: Store,
    reducer: Reducer,
    limits: Limits,
}

impl Bench {
    fn new(steps: u64, memory: usize) -> Self {
        let budget = Budget::new(memory);
        Self {
            store: Store::new(&budget),
            reducer: Reducer::new(&budget),
            limits: Limits::default().with_steps(steps),
        }
    }

    fn tune(&mut self, tuning: Tuning) {
        self.reducer.shared = Shared::new(self.store.budget(), tuning);
    }

    fn parse(&mut self, text: &str) -> TermId {
        let (mut reader, mut meter) = (Reader::new(self.store.budget()), Meter::new(&self.limits));
        reader
            .term(&mut self.store, text, Syntax::Lam, &mut meter)
            .unwrap()
    }

    fn reduce(&mut self, term: TermId, how: Reduction) -> (Result<TermId, Error>, u64) {
        let mut meter = Meter::new(&self.limits);
        (
            self.reducer.reduce(&mut self.store, term, how, &mut meter),
            meter.steps(),
        )
    }

    fn normalize(&mut self, text: &str) -> (Result<TermId, Error>, u64) {
        let term = self.parse(text);
        self.reduce(term, UNPROVED)
    }

    fn convertible(&mut self, [left, right]: [TermId; 2], eta: bool) -> Result<bool, Error> {
        let (how, mut meter) = (Reduction::default().with_eta(eta), Meter::new(&self.limits));
        self.reducer
            .convertible(&mut self.store, left, right, how, &mut meter)
    }

    fn compare(&mut self, left: &str, right: &str) -> Result<bool, Error> {
        let pair = [self.parse(left), self.parse(right)];
        self.convertible(pair, false)
    }

    fn specimen(&mut self, seed: u64) -> TermId {
        let grow = if seed.is_multiple_of(3) {
            specimen::open
        } else {
            specimen::closed
        };
        grow(&mut self.store, seed, 5 + (seed % 97) as u32)
    }
}

const UNPROVED: Reduction = Reduction {
    machine: Machine::Shared,
    strategy: crate::Strategy::Normal,
    eta: false,
    prove_divergence: false,
};
const OMEGA: &str = r"((\x. x x) (\x. x x))";

#[test]
fn the_three_machines_agree_however_often_they_collect() {
    let (mut plain, mut normalizing) = (Bench::new(400, 16 << 20), 0);
    let mut stressed = Reducer::new(plain.store.budget());
    stressed.kn.envs.stress();
    for seed in 0..6_000 {
        let mark = plain.store.mark();
        let term = plain.specimen(seed);
        let kn = plain.reduce(term, UNPROVED.with_machine(Machine::Kn));
        let shared = plain.reduce(term, UNPROVED);
        stressed.shared = Shared::new(plain.store.budget(), Tuning::stressed(seed));
        std::mem::swap(&mut plain.reducer, &mut stressed);
        assert_eq!(
            plain.reduce(term, UNPROVED.with_machine(Machine::Kn)),
            kn,
            "seed {seed}"
        );
        let collecting = plain.reduce(term, UNPROVED);
        std::mem::swap(&mut plain.reducer, &mut stressed);
        if let Ok(normal) = kn.0 {
            normalizing += 1;
            for (result, steps) in [shared, collecting] {
                assert!(
                    result == kn.0 && steps <= kn.1,
                    "seed {seed}: {result:?} in {steps}, not {kn:?}"
                );
            }
            if plain.store.facts(normal).size() < Some(2_000) && kn.1 < 60 {
                let reference = plain.reduce(term, UNPROVED.with_machine(Machine::Reference));
                assert_eq!(reference, kn, "seed {seed}");
            }
        } else if let (Ok(one), Ok(other)) = (shared.0, collecting.0) {
            assert_eq!(one, other, "seed {seed}");
        }
        plain.store.rollback(mark);
    }
    assert!(
        normalizing > 4_000,
        "only {normalizing} terms had a normal form"
    );
}

#[test]
fn machine_code_takes_the_steps_of_the_interpreter() {
    let (mut bench, mut long) = (Bench::new(5_000, 4 << 20), 0);
    for seed in 0..600 {
        let mark = bench.store.mark();
        let (numeral, step) = (bench.parse("3 4"), bench.specimen(seed));
        let term = bench.store.app(numeral, step).unwrap();
        let [compiled, interpreted] = [1, u64::MAX].map(|compile_after| {
            bench.tune(Tuning {
                compile_after,
                ..Tuning::stressed(seed)
            });
            bench.reduce(term, UNPROVED)
        });
        // The second run finds the nodes of the first in the store, and so has other room.
        if ![&compiled.0, &interpreted.0].contains(&&Err(Stop::Memory.into())) {
            assert_eq!(compiled, interpreted, "seed {seed}");
            long += u32::from(compiled.0.is_ok() && compiled.1 > 100);
        }
        bench.store.rollback(mark);
    }
    assert!(long > 100, "only {long} reductions were long");
}

#[test]
fn lazy_comparison_agrees_with_normal_forms() {
    let (mut bench, mut verdicts) = (Bench::new(2_000, 16 << 20), [0; 2]);
    for seed in 0..4_000 {
        bench.tune(if seed % 7 == 0 {
            Tuning::default()
        } else {
            Tuning::stressed(seed)
        });
        let (mark, eta) = (bench.store.mark(), seed % 2 == 0);
        let kn = UNPROVED.with_machine(Machine::Kn);
        let (context, left) = (bench.specimen(seed), bench.specimen(seed + 1));
        let right = match seed % 3 {
            0 => bench.reduce(left, kn.with_eta(true)).0.unwrap_or(left),
            _ => bench.specimen(seed + 2),
        };
        let pair = [left, right].map(|term| bench.store.app(context, term).unwrap());
        if let [Ok(left), Ok(right)] = pair.map(|term| bench.reduce(term, kn.with_eta(eta)).0) {
            bench.limits.steps *= 4;
            assert_eq!(
                bench.convertible(pair, eta),
                Ok(left == right),
                "seed {seed}"
            );
            assert_eq!(
                bench.convertible([right, pair[0]], eta),
                Ok(left == right),
                "seed {seed}"
            );
            bench.limits.steps /= 4;
            verdicts[usize::from(left == right)] += 1;
        }
        bench.store.rollback(mark);
    }
    assert!(verdicts.iter().all(|&count| count > 500), "{verdicts:?}");
}

#[test]
fn comparison_needs_no_normal_form() {
    let mut bench = Bench::new(100_000, 16 << 20);
    let turing = r"(\x f. f (x x f)) (\x f. f (x x f))";
    assert_eq!(
        bench.compare(&format!("f p {OMEGA}"), "f q (9 9 9)"),
        Ok(false)
    );
    assert_eq!(
        bench.compare(&format!("f {OMEGA} (1 p q)"), &format!("f {OMEGA} (p q)")),
        Ok(true)
    );
    assert_eq!(
        bench.compare("let rec s = c s in s", "c (c (c d))"),
        Ok(false)
    );
    assert_eq!(bench.compare(r"200 (\t. p t t) z", r"\x. x"), Ok(false));
    assert_eq!(
        bench.compare(r"200 (\t. p t t) z", r"100 (2 (\t. p t t)) z"),
        Ok(true)
    );
    assert_eq!(
        bench.compare(r"200 (\t. p t t) z", r"100 (2 (\t. p t t)) y"),
        Ok(false)
    );
    // One Böhm tree, and yet not convertible.
    assert!(
        bench
            .compare("let rec s = c s in s", &format!("{turing} c"))
            .is_err()
    );
    assert_eq!(bench.compare(OMEGA, "p"), Err(Stop::Diverges.into()));
}

#[test]
fn sharing_keeps_exponential_trees_small() {
    let mut bench = Bench::new(20_000, 16 << 20);
    for text in [
        r"300 (\t. p t t) z",
        r"300 (\t x. x t (\y. t)) z",
        r"\q. 40 (\t x. x t (\y. t)) q",
        r"let node = \a b l n. n (a l n) (b l n) in 60 (\t. node t t) (\l n. l)",
    ] {
        let normal = bench.normalize(text).0.unwrap();
        assert_eq!(bench.store.facts(normal).size(), None, "{text}");
    }
}

#[test]
fn a_tree_that_takes_few_steps_and_has_no_end_meets_the_limit() {
    let mut bench = Bench::new(1_000, 16 << 20);
    let tower = bench.parse(&format!("let t = z; {} in t", "t = p t t;".repeat(64)));
    let shared = bench.reduce(tower, UNPROVED).0.unwrap();
    let mut meter = Meter::new(&bench.limits).with_operands(100_000);
    let kn = UNPROVED.with_machine(Machine::Kn);
    let result = bench
        .reducer
        .reduce(&mut bench.store, tower, kn, &mut meter);
    assert_eq!(result, Err(Stop::Steps.into()));

    // The same tree as a closed subterm is not read at all.
    let identity = bench.parse(r"\x. x");
    let redex = bench.store.app(identity, shared).unwrap();
    assert_eq!(bench.reduce(redex, kn), (Ok(shared), 1));
}

#[test]
fn few_steps_cannot_fill_the_memory_with_shifted_copies() {
    let mut bench = Bench::new(100_000, 48 << 20);
    let text = r"(\a. a (a (\b. a))) (\a. a (\b c. b (a c) (b (c a))))";
    assert_eq!(bench.normalize(text).0, Err(Stop::Steps.into()));
}

#[test]
fn a_step_count_does_not_depend_on_earlier_terms() {
    let mut bench = Bench::new(1_000_000, 16 << 20);
    let texts = [
        r"let node = \a b l n. n (a l n) (b l n) in 40 (\t. node t t) (\l n. l)",
        "5 7 (\\x. x)",
        "3 3",
    ];
    let first = texts.map(|text| bench.normalize(text));
    for at in [2, 1, 0, 0, 2] {
        assert_eq!(bench.normalize(texts[at]), first[at]);
    }
}

#[test]
fn the_step_limit_is_exact() {
    for text in ["2 2", "5 6", r"\a b c. 4 (\x y. x) a b c"] {
        let steps = Bench::new(u64::MAX, 16 << 20).normalize(text).1;
        assert!(
            Bench::new(steps, 16 << 20).normalize(text).0.is_ok(),
            "{text}"
        );
        assert_eq!(
            Bench::new(steps / 2, 16 << 20).normalize(text),
            (Err(Stop::Steps.into()), steps / 2)
        );
    }
}

#[test]
fn loops_and_streams_run_in_constant_space() {
    let mut bench = Bench::new(3_000_000, 6 << 20);
    for text in [
        OMEGA,
        r"let rec spin = \x. spin x in spin p",
        r"let rec spin = \x. (\y. y y) (spin x) in (\y. y y y) (let rec z = (\i. i) z in z)",
        r"let rec from = \b k. k b (b (from (\t f. f)) (from (\t f. t)));
              rec skip = \s. s (\h t. skip t) in skip (from (\t f. t))",
    ] {
        assert_eq!(bench.normalize(text).0, Err(Stop::Steps.into()), "{text}");
    }
}

#[test]
fn a_value_that_contains_itself_diverges() {
    let mut bench = Bench::new(u64::MAX, 16 << 20);
    for text in [
        "let rec s = c s in s",
        r"let rec f = \x. f in f",
        "let rec x = x x in x",
    ] {
        let term = bench.parse(text);
        assert_eq!(
            bench.reduce(term, Reduction::default()).0,
            Err(Stop::Diverges.into()),
            "{text}"
        );
    }
}

#[test]
fn closure_conversion_gives_the_worked_example() {
    let mut bench = Bench::new(0, 1 << 20);
    let term = bench.parse(r"\b c. k (\x y. let z = x y c in \a. a z y b)");
    let text = describe(&mut bench.store, term, &mut Meter::new(&bench.limits)).unwrap();
    let expected = [
        "mk_clo(f0, [], 2)",
        "def f0 ! ! = let ! = mk_clo(f1, [#0b, #1b], 2) in k #0b",
        "def f1 ! ! = let ! = mk_clo(f2, [#1b, #0b, #0e], 0) in mk_clo(f3, [#0b, #1b, #1e], 1)",
        "def f2 = #0e #1e #2e",
        "def f3 ! = #0b #0e #1e #2e",
    ];
    assert_eq!(text.split("; ").collect::<Vec<_>>(), expected);
}

impl Shared {
    /// The groups of code, live or not.
    pub(crate) fn code_size(&self) -> usize {
        self.converter.code.groups().len()
    }
}

#[test]
fn a_used_machine_equals_a_new_one() {
    let history = include_str!("../../../corpus/history.lam");
    // So many different hot blocks that their machine code overflows its buffer.
    let blocks = (0..6_000).map(|n| {
        let operands = (0..11)
            .map(|digit| [" a", " b", " (a b)"][n / 3_usize.pow(digit) % 3])
            .collect::<String>();
        format!(r"300 (\x. (\a b. x{operands}) x x) (let rec e = \x. e in e)")
    });
    let overflowing = format!(
        r"(\k. k) ({})",
        blocks.map(|it| format!(r"({it}) ")).collect::<String>()
    );
    let texts = [
        history,
        r"200000 (\x. x) p",
        r"let node = \a b l n. n (a l n) (b l n) in 40 (\t. node t t) (\l n. l)",
        r"30000 (\f. f (\x. x)) (\x. x) a",
        r"30 2 (\x. x) a",
        r"(\x. x x x) (\x. x x x)",
        &overflowing,
    ];
    let run = |bench: &mut Bench, text| {
        let mark = bench.store.mark();
        let (result, steps) = bench.normalize(text);
        let size = result.map(|normal| bench.store.facts(normal).size());
        bench.store.rollback(mark);
        (size, steps, bench.reducer.shared.native.has_code())
    };
    let new = texts.map(|text| run(&mut Bench::new(1_000_000, 256 << 20), text));
    let mut used = Bench::new(1_000_000, 256 << 20);
    for seed in 0..30_usize {
        let at = seed.wrapping_mul(0x9e37_79b9) / 7 % texts.len();
        assert_eq!(
            run(&mut used, texts[at]),
            new[at],
            "term {at}, as number {seed}"
        );
    }
}

#[test]
fn towers_are_fused_within_the_stated_share() {
    let rotate = r"(\t k. t (\a b c d e f g. k b c d e f g a))";
    for (text, expected) in [
        (r"30 2 (\x. x) a", "a"),
        (r"10 2 2 (\x. x) a", "a"),
        (r"41 3 (\b t f. b f t) (\t f. t) yes no", "no"),
        (
            r"99 (\f x. (\b t u. b u t) (f (f x))) (\x. x) (\t f. t) yes no",
            "no",
        ),
        (
            r"90 (\p k. p (\f g. k g (\x. f (g x)))) (\k. k 1 1) (\f g. f) a b",
            "a b",
        ),
        (
            &format!(r"30 30 {rotate} (\k. k p q r s t u v) (\a b c d e f g. a)"),
            "q",
        ),
    ] {
        let mut bench = Bench::new(20_000_000, 64 << 20);
        let (result, steps) = bench.normalize(text);
        assert_eq!(result, Ok(bench.parse(expected)), "{text}");
        assert!(bench.reducer.shared.fusion.spent() < steps + (1 << 18));
    }
    let mut bench = Bench::new(u64::MAX, 64 << 20);
    let steps = bench
        .normalize(include_str!("../../../corpus/primes.lam"))
        .1;
    assert!(bench.reducer.shared.fusion.spent() < 8_192 + steps / 256);
}

#[test]
fn fusion_changes_no_answer_and_repeats_no_work() {
    let (mut bench, mut saved) = (Bench::new(3_000, 16 << 20), 0);
    let fusing = Tuning {
        fuses_always: true,
        linked_steps: 0,
        steps_per_node: 0,
        ..Tuning::default()
    };
    for seed in 0..1_500 {
        let mark = bench.store.mark();
        let (numeral, step) = (
            bench.parse(["2 3", "3 2", r"\f. 2 (2 f)"][seed as usize % 3]),
            bench.specimen(seed),
        );
        let term = bench.store.app(numeral, step).unwrap();
        let [plain, fused] = [false, true].map(|fuses_always| {
            bench.tune(Tuning {
                fuses_always,
                ..fusing
            });
            bench.reduce(term, UNPROVED)
        });
        if plain.0.is_ok() {
            assert!(
                fused.0 == plain.0 && fused.1 <= 2 * plain.1,
                "seed {seed}: {fused:?}, {plain:?}"
            );
            saved += u32::from(fused.1 < plain.1);
        }
        bench.store.rollback(mark);
    }
    assert!(saved > 300, "only {saved} took fewer steps");
}
