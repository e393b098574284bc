//! Call by value against the KN machine, on terms that have both a value and a normal form.
//!
//! The two take different numbers of β steps, so the figure to compare is the throughput: β steps a
//! second.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use knorm::{Engine, Limits, Machine, Reduction, Strategy};

const DEFINITIONS: &str = r"
true = \t f. t
false = \t f. f
id = \x. x
not = \b. b false true
fix = \f. (\x. f (\v. x x v)) (\x. f (\v. x x v))
zero = \z s. z id
succ = \n z s. s n
even_fib = fix (\fib n. n (\u. true) (\m. m (\u. false) (\k. (\a b. a b (not b)) (fib m) (fib k))))
";

/// Each term's value and normal form is `true`.
const TERMS: [(&str, &str); 3] = [
    ("iterate", r"6 10 (\k b. k b) id true"),
    ("pending", r"6 10 (\k b. id (k b)) id true"),
    ("recurse", "even_fib (24 succ zero)"),
];

fn machines(criterion: &mut Criterion) {
    let (mut engine, limits) = (Engine::new(), &Limits::default());
    engine.load(DEFINITIONS, limits).unwrap();
    let answer = engine.parse("true", limits).unwrap();
    let mut group = criterion.benchmark_group("cbv");
    for (name, text) in TERMS {
        let term = engine.parse(text, limits).unwrap();
        for (machine, strategy) in [("kn", Strategy::Normal), ("cbv", Strategy::Cbv)] {
            let how = Reduction::default()
                .with_machine(Machine::Kn)
                .with_strategy(strategy);
            assert_eq!(
                engine.reduce(term, how, limits),
                Ok(answer),
                "{name} on {machine}"
            );
            group.throughput(Throughput::Elements(engine.steps()));
            group.bench_function(BenchmarkId::new(name, machine), |bencher| {
                bencher.iter(|| engine.reduce(term, how, limits));
            });
        }
    }
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    machines(&mut criterion);
    criterion.final_summary();
}
