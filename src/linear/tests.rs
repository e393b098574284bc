//! The paths around the store are held to the ones through it.

use super::*;
use crate::arena::Budget;
use crate::calculus::testing::parse;
use crate::generate::specimen;
use crate::limits::Meter;
use crate::machine::brief::Brief;
use crate::reducer::Reducer;
use crate::syntax::{Printer, Reader};
use crate::term::{Store, TermId};
use crate::{Format, IndexBase, Limits, Machine, Reduction, Stop, Syntax};

const FORMATS: [Format; 7] = [
    Format::Lam,
    Format::DeBruijn(IndexBase::Zero),
    Format::DeBruijn(IndexBase::One),
    Format::Blc,
    Format::Blc8,
    Format::Size,
    Format::Number,
];

struct Bench {
    store: Store,
    reducer: Reducer,
    printer: Printer,
    limits: Limits,
}

fn on(machine: Machine) -> Reduction {
    Reduction::default().with_machine(machine)
}

impl Bench {
    fn new(steps: u64) -> Self {
        let budget = Budget::new(64 << 20);
        Self {
            store: Store::new(&budget),
            reducer: Reducer::new(&budget),
            printer: Printer::default(),
            limits: Limits::default().with_steps(steps).with_memory(64 << 20),
        }
    }

    fn reduce(&mut self, term: TermId, machine: Machine) -> (Result<TermId, crate::Error>, u64) {
        let meter = &mut Meter::new(&self.limits);
        let result = (self.reducer).reduce(&mut self.store, term, on(machine), meter);
        (result, meter.steps())
    }

    fn tape(&mut self, term: TermId) -> (Result<Option<Tape>, Stop>, u64) {
        let meter = &mut Meter::new(&self.limits);
        let result = (self.reducer).reduce_to_tape(&mut self.store, term, on(Machine::Kn), meter);
        (result, meter.steps())
    }

    /// Checks that `linear` is `term`, with the same text under the same limit, to the byte.
    #[track_caller]
    fn check(&mut self, linear: &impl Linear, term: TermId) {
        let Self { store, printer, .. } = self;
        let meter = &mut Meter::new(&self.limits);
        assert_eq!(linear.intern(store, meter), Ok(term));
        for format in FORMATS {
            let mut expected = Vec::new();
            let is_printed = (printer.print(store, term, format, meter, &mut expected)).is_ok();
            for short in [0, 1] {
                let limit = (expected.len() as u64).saturating_sub(short);
                let (limits, mut text) = (Limits::default().with_output(limit), Vec::new());
                let meter = &mut Meter::new(&limits);
                let result = printer.print_linear(store, linear, format, meter, &mut text);
                let outcome = (result.map(|it| it.is_some()), &text[..]);
                match (is_printed, short) {
                    (false, _) => assert_eq!(outcome, (Ok(false), &[][..]), "{format:?}"),
                    (true, 0) => assert_eq!(outcome, (Ok(true), &expected[..]), "{format:?}"),
                    (true, _) => assert_eq!(outcome, (Err(Stop::Output), &[][..]), "{format:?}"),
                }
            }
        }
    }
}

/// Each of these outgrows an array, a code or a table, part of the way through the range.
fn growing(count: usize) -> [String; 8] {
    [
        r"\x. ".repeat(count) + r"(\y. y) x",
        format!(
            r"\y. (\k. {}k) ({}y)",
            r"\x. ".repeat(count / 2),
            r"\x. ".repeat(count / 2)
        ),
        r"\f. (\y. y) f".to_owned() + &" (f f)".repeat(count),
        r"\f. (\y. f y y y) (f".to_owned() + &" f".repeat(count) + ")",
        r"\f. (\g. g".to_owned() + &" (g f)".repeat(count) + r") (\y. y)",
        format!(r"\z. {count} (\k x. k) z"),
        format!(r"\z. {count} (\k x. k z) z"),
        format!(r"\f z. {count} f z"),
    ]
}

#[test]
fn a_brief_run_has_the_result_and_the_steps_of_a_full_one() {
    let mut bench = Bench::new(20_000);
    let (mut reader, mut brief) = (Reader::new(bench.store.budget()), Brief::new());
    let store = &mut bench.store;
    let mut terms = specimen::all_closed(store, 22);
    terms.extend((0..12_000).map(|seed| specimen::closed(store, seed, 5 + seed as u32 % 100)));
    terms.extend((0..3_000).map(|seed| specimen::open(store, seed, 5 + seed as u32 % 60)));
    terms.extend((1..280).flat_map(growing).map(|text| parse(store, &text)));
    let (mut answered, mut shared) = (0, 0);
    for (seed, term) in terms.into_iter().enumerate() {
        let meter = &mut Meter::new(&bench.limits);
        let text = (bench.printer).text(&bench.store, term, Format::Lam, meter);
        let text = text.unwrap();
        let small = reader.small(&mut bench.store, &text, Syntax::Lam);
        let Some(outcome) = small.and_then(|small| brief.normalize(small)) else {
            continue;
        };
        // Loose indices have been printed as names.
        let term = parse(&mut bench.store, &text);
        let (normal, steps) = bench.reduce(term, Machine::Kn);
        assert_eq!(outcome.steps, steps, "{text}");
        let meter = &mut Meter::new(&bench.limits);
        let interned = outcome.normal_form.intern(&mut bench.store, meter).unwrap();
        assert_eq!(normal, Ok(interned), "{text}");
        if seed % 4 == 0 {
            bench.check(outcome.normal_form, interned);
        }
        let fewer = bench.reduce(term, Machine::Shared).1;
        assert!(
            fewer == steps || fewer < steps && outcome.may_share,
            "{text}"
        );
        answered += usize::from(steps > 0 && !outcome.may_share);
        shared += usize::from(fewer < steps);
    }
    assert!(answered > 8_000 && shared > 50, "{answered}, {shared}");
}

#[test]
fn a_tape_has_the_result_and_the_steps_of_the_store() {
    let mut bench = Bench::new(400);
    let store = &mut bench.store;
    let open = (0..4_000).map(|seed| specimen::open(store, seed, 5 + seed as u32 % 60));
    let mut terms = Vec::from_iter(open);
    terms.extend((1..70).flat_map(growing).map(|text| parse(store, &text)));
    // Free names that binders must avoid, unless they are dropped, and terms that are copied whole.
    let named = [
        r"(\x y z. x z) a b",
        r"9 f (\x. c x)",
        r"(\x. x x 3 x) (g 2 (a a))",
        "2 3",
    ];
    terms.extend(named.map(|text| parse(store, text)));
    let mut answered = 0;
    for term in terms {
        let ((normal, steps), (tape, taken)) = (bench.reduce(term, Machine::Kn), bench.tape(term));
        assert_eq!(taken, steps);
        match tape {
            Ok(Some(tape)) => bench.check(&tape, normal.unwrap()),
            Ok(None) => assert_eq!((normal, steps), (Ok(term), 0)),
            Err(stop) => assert_eq!(normal, Err(stop.into())),
        }
        answered += usize::from(steps > 0);
    }
    assert!(answered > 2_000, "only {answered}");
}

#[test]
fn a_deep_result_takes_a_byte_for_each_variable() {
    let deep = || {
        let mut bench = Bench::new(u64::MAX);
        let term = parse(&mut bench.store, r"\z. 6 10 f z");
        let before = bench.store.budget().used();
        let (tape, _) = bench.tape(term);
        assert!(bench.store.budget().used() - before < 3 << 20);
        let normal = bench.reduce(term, Machine::Kn).0.unwrap();
        bench.check(&tape.unwrap().unwrap(), normal);

        let term = parse(&mut bench.store, r"\f z. 5 10 (\k. f k z) z");
        let (tape, normal) = (bench.tape(term).0, bench.reduce(term, Machine::Kn).0);
        bench.check(&tape.unwrap().unwrap(), normal.unwrap());
    };
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    thread.spawn(deep).unwrap().join().unwrap();
}

#[test]
fn a_tree_that_outgrows_its_tape_is_declined_and_costs_no_step() {
    let mut bench = Bench::new(u64::MAX);
    bench.limits.memory = 64 << 10;
    for text in [
        r"\n l. 14 (\t. n t t) l",
        r"(\x. x) 9000",
        r"9000 (\k x. k) z",
    ] {
        let term = parse(&mut bench.store, text);
        assert!(matches!(bench.tape(term), (Ok(None), 0)), "{text}");
    }
}
