use super::*;
use crate::generate::specimen;
use crate::limits::Meter;
use crate::reducer::{Machine, Reducer, Reduction};
use crate::syntax::{Printer, Reader};
use crate::{Format, Limits, Syntax};

const STRATEGIES: [Strategy; 4] = [
    Strategy::Normal,
    Strategy::Head,
    Strategy::Weak,
    Strategy::Cbv,
];

struct Bench {
    store: Store,
    reducer: Reducer,
    prover: Prover,
}

impl Bench {
    fn new() -> Self {
        let budget = Budget::new(1 << 30);
        Self {
            store: Store::new(&budget),
            reducer: Reducer::new(&budget),
            prover: Prover::new(),
        }
    }

    fn read(&mut self, text: &str) -> TermId {
        let definitions = [
            r"W = (\x. x x) (\x. x x)",
            r"Y = \f. (\x. f (x x)) (\x. f (x x))",
            r"succ = \n s z. s (n s z)",
        ];
        let (store, limits) = (&mut self.store, Limits::default());
        let (mut reader, meter) = (Reader::new(store.budget()), &mut Meter::new(&limits));
        (reader.define_all(store, &definitions.join("\n"), meter)).unwrap();
        reader.term(store, text, Syntax::Lam, meter).unwrap()
    }

    fn proves(&mut self, term: TermId, strategy: Strategy) -> bool {
        (self.prover).diverges(&self.store, term, strategy, 20_000)
    }

    /// Whether the exact machine, with no prover, finds a result soon.
    fn ends(&mut self, term: TermId, strategy: Strategy) -> bool {
        let how = Reduction::default()
            .with_machine(Machine::Kn)
            .with_strategy(strategy)
            .with_prove_divergence(false);
        let (limits, mark) = (Limits::default().with_steps(500), self.store.mark());
        let meter = &mut Meter::new(&limits);
        let result = self.reducer.reduce(&mut self.store, term, how, meter);
        self.store.rollback(mark);
        result.is_ok()
    }

    fn text(&self, term: TermId) -> String {
        let limits = Limits::default();
        let text =
            Printer::default().text(&self.store, term, Format::Lam, &mut Meter::new(&limits));
        text.unwrap()
    }
}

/// `verdicts` has a letter for each of normal, head, weak and cbv: `D` for a proof, `.` for none.
#[track_caller]
fn check(text: &str, verdicts: &str) {
    let mut bench = Bench::new();
    let term = bench.read(text);
    let letter = |strategy| ['.', 'D'][usize::from(bench.proves(term, strategy))];
    assert_eq!(
        String::from_iter(STRATEGIES.map(letter)),
        verdicts,
        "{text}"
    );
}

#[test]
fn each_strategy_has_its_own_verdict() {
    check("W", "DDDD");
    check(r"\x. W", "DD..");
    check(r"\x. x W", "D...");
    check(r"(\x y. y) W", "...D");
    check(r"(\x y. y x) W", "D..D");
    check(r"Y (\f x. f)", "DD.D");
    check(r"\f. Y f", "D...");
    check("free 100000 W", "D...");
    check("3 3", "....");
}

#[test]
fn loops_that_grow_are_proved() {
    check(r"(\x. x x x) (\x. x x x)", "DDDD");
    check(r"Y (\f n. f (succ n)) 0", "DDDD");
    check(r"Y (\f n c. c n (f (succ n))) 0", "D..D");
    check(r"(\x. x x) (\x. x (\y. x y))", "DDDD");
}

#[test]
fn a_long_period_is_proved() {
    let rotate = r"Y (\f a b c d e g. a f b c d e g a)";
    check(&format!("{rotate}{}", r" (\i. i)".repeat(6)), "DDDD");
}

#[test]
fn a_deep_term_only_uses_up_the_effort() {
    let mut bench = Bench::new();
    let text = format!(
        r"\a b. {}W a b{}",
        "b (".repeat(200_000),
        ")".repeat(200_000)
    );
    let term = bench.read(&text);
    let mut search = Search::new(&Budget::new(usize::MAX));
    for depth in [Some(1), None] {
        let effort = &mut Prover::MAX_EFFORT.clone();
        let outcome = search.run(&bench.store, term, Strategy::Normal, depth, effort);
        assert_eq!(outcome, Outcome::Exhausted);
    }
}

#[test]
fn the_effort_bounds_the_memory() {
    let mut bench = Bench::new();
    for text in [
        "5 5 5",
        r"Y (\f n. f (succ n)) 0",
        r"(\x. x x) (\x. x (x x))",
    ] {
        let term = bench.read(text);
        let mut search = Search::new(&Budget::new(usize::MAX));
        let effort = &mut Prover::MAX_EFFORT.clone();
        search.run(&bench.store, term, Strategy::Normal, None, effort);
        assert!(search.bytes() < 4 << 20, "{text}: {}", search.bytes());
    }
}

/// The prover is asked directly, since a machine would finish before its first turn.
#[test]
fn a_closed_term_up_to_28_bits_is_proved_divergent_exactly_if_it_has_no_result() {
    let mut bench = Bench::new();
    for bits in 4..=28 {
        for term in specimen::all_closed(&mut bench.store, bits) {
            for strategy in STRATEGIES {
                let (proved, ends) = (bench.proves(term, strategy), bench.ends(term, strategy));
                assert_ne!(proved, ends, "{strategy:?}: {}", bench.text(term));
            }
        }
    }
}

#[test]
fn no_random_term_that_has_a_result_is_proved_divergent() {
    let mut bench = Bench::new();
    let (mut proofs, mut long_runs) = (0, 0);
    for seed in 0..6_000 {
        let nodes = 15 + u32::try_from(seed % 90).unwrap();
        let closed = specimen::closed(&mut bench.store, seed, nodes);
        let open = specimen::open(&mut bench.store, seed, nodes);
        let cases = STRATEGIES.map(|strategy| (closed, strategy));
        for (term, strategy) in cases.into_iter().chain([(open, Strategy::Normal)]) {
            let (proved, ends) = (bench.proves(term, strategy), bench.ends(term, strategy));
            assert!(!(proved && ends), "seed {seed}, {strategy:?}");
            proofs += u32::from(proved);
            long_runs += u32::from(!ends);
        }
    }
    assert!(
        proofs > 500 && proofs * 100 > long_runs * 95,
        "{proofs} of {long_runs}"
    );
}
