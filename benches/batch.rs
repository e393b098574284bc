//! Many small terms: reading, reducing and printing them, and the driver that does so in parallel.
//!
//! The figure to compare is terms a second. `scripts/batch-compare` times the binary beside others.

use std::hint::black_box;
use std::num::NonZero;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use knorm::batch::Batch;
use knorm::generate::{Measure, Sample, Terms};
use knorm::{Engine, Error, Format, Limits, Machine, Reduction, Stop};

const COUNT: usize = 20_000;

fn sample() -> Sample {
    let closed = Terms::new(Measure::Nodes);
    closed.sample(20..=120, 1, &Limits::default()).unwrap()
}

/// Uniform terms that normalize, as text, with the normal forms that the exact machine finds.
fn cases() -> (Vec<String>, Vec<String>) {
    let (mut engine, sample) = (Engine::new(), sample());
    let limits = &Limits::default().with_steps(1_000).with_output(10_000);
    let exact = Reduction::default().with_machine(Machine::Kn);
    let case = |position| {
        engine.scoped(|engine| {
            let term = sample.term(engine, position, limits).ok()?;
            let normal = engine.reduce(term, exact, limits).ok()?;
            let mut text = |term| engine.print(term, Format::Lam, limits).ok();
            text(term).zip(text(normal))
        })
    };
    (0..).filter_map(case).take(COUNT).unzip()
}

fn driver(criterion: &mut Criterion) {
    let (texts, answers) = cases();
    let mut group = criterion.benchmark_group("driver");
    group.throughput(Throughput::Elements(COUNT as u64));
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    let on = |threads| Batch::default().with_threads(NonZero::new(threads).unwrap());
    let doublings = (0..=cores.ilog2()).map(|power| 1 << power);
    let scaled = doublings.map(|threads| (BenchmarkId::new("threads", threads), on(threads)));
    let unchecked = on(1).with_reduction(Reduction::default().with_prove_divergence(false));
    for (name, batch) in scaled.chain([(BenchmarkId::new("no_divergence_check", 1), unchecked)]) {
        let run = || batch.normalize(&texts).unwrap();
        assert!(
            run()
                .map(|it| it.into_result().unwrap())
                .eq(answers.clone())
        );
        group.bench_function(name, |bencher| bencher.iter(|| run().count()));
    }
    group.finish();
}

/// Each stage includes the ones before it.
fn stages(criterion: &mut Criterion) {
    let ((texts, answers), limits) = (cases(), &Limits::default());
    let mut group = criterion.benchmark_group("stages");
    group.throughput(Throughput::Elements(COUNT as u64));
    let mut engine = Engine::new();
    for (stages, name) in (1..).zip(["read", "reduce", "print"]) {
        let run = |engine: &mut Engine, text: &str, answer: &str| {
            let mut term = engine.parse(text, limits)?;
            if stages >= 2 {
                term = engine.normalize(term, limits)?;
            }
            if stages >= 3 {
                assert_eq!(engine.print(term, Format::Lam, limits)?, answer);
            }
            black_box(term);
            Ok::<_, Error>(())
        };
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                for (text, answer) in texts.iter().zip(&answers) {
                    engine.scoped(|engine| run(engine, text, answer)).unwrap();
                }
            });
        });
    }
    group.finish();
}

fn generators(criterion: &mut Criterion) {
    let (mut engine, limits) = (Engine::new(), &Limits::default());
    let mut group = criterion.benchmark_group("generate");
    group.throughput(Throughput::Elements(1));
    let typed = Terms::new(Measure::Nodes).sample_typed(20..=120, 1, limits);
    for (name, sample) in [("uniform", sample()), ("typed", typed.unwrap())] {
        let mut positions = 0..;
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                let position = positions.next().unwrap();
                engine.scoped(|engine| sample.term(engine, position, limits).map(drop).unwrap());
            });
        });
    }
    let all = Terms::default().enumerate(32, limits).unwrap();
    let mut positions = (0..all.len()).step_by(997).cycle();
    group.bench_function("listed", |bencher| {
        bencher.iter(|| {
            let position = positions.next().unwrap();
            engine.scoped(|engine| all.term(engine, position, limits).map(drop).unwrap());
        });
    });
    group.finish();
}

/// The time until the verdict, under the default limits.
fn divergence(criterion: &mut Criterion) {
    let (mut engine, limits) = (Engine::new(), &Limits::default());
    let mut group = criterion.benchmark_group("diverges");
    for (name, text) in [
        ("omega", r"(\x. x x) (\x. x x)"),
        ("growing", r"(\x. x x x) (\x. x x x)"),
        ("counting", r"let rec f = \n. f (\s z. s (n s z)) in f 0"),
    ] {
        let term = engine.parse(text, limits).unwrap();
        let mut run = || engine.scoped(|engine| engine.normalize(term, limits).map(drop));
        assert_eq!(run(), Err(Error::Stopped(Stop::Diverges)), "{name}");
        group.bench_function(name, |bencher| bencher.iter(&mut run));
    }
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    for group in [driver, stages, generators, divergence] {
        group(&mut criterion);
    }
    criterion.final_summary();
}
