//! The kernel for type constructors. Every answer is checked, and every run starts with no memo.
//!
//! `scripts/peers/flint-compare` times `church` and `towers` beside SML/NJ's kernel.

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use knorm::Limits;
use knorm::tyc::{Kernel, Tyc};

fn corpus_file(name: &str) -> String {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus/tyc");
    std::fs::read_to_string(directory.join(name)).unwrap()
}

/// A kernel with the corpus's numerals, and the expressions of `text`.
fn load(text: &str) -> (Kernel, Vec<Tyc>) {
    let (mut kernel, limits) = (Kernel::new(), Limits::default());
    kernel.load(&corpus_file("numerals.tyc"), &limits).unwrap();
    let expressions = kernel.load(text, &limits).unwrap();
    (kernel, expressions)
}

/// The size of each normal form, a line each.
fn sizes(kernel: &mut Kernel, expressions: &[Tyc]) -> String {
    let limits = Limits::default();
    let size = |&tyc| {
        let normal = kernel.normalize(tyc, &limits).unwrap();
        format!("{}\n", kernel.size(normal, &limits).unwrap())
    };
    expressions.iter().map(size).collect()
}

/// The verdict on each pair, a line each.
fn verdicts(kernel: &mut Kernel, expressions: &[Tyc]) -> String {
    let verdict = |pair: &[Tyc]| match kernel.equivalent(pair[0], pair[1], &Limits::default()) {
        Ok(true) => "equal\n",
        Ok(false) => "different\n",
        Err(error) => panic!("{error}"),
    };
    expressions.chunks(2).map(verdict).collect()
}

type Answer = fn(&mut Kernel, &[Tyc]) -> String;

/// Times `answer` on a fresh kernel, so that the cost of fresh memory counts.
fn time(bencher: &mut criterion::Bencher, text: &str, answer: Answer, expected: &str) {
    bencher.iter_batched_ref(
        || load(text),
        |(kernel, expressions)| assert_eq!(answer(kernel, expressions), expected),
        criterion::BatchSize::PerIteration,
    );
}

fn corpus(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("corpus");
    for (name, extension, answer) in [
        ("church", "size", sizes as Answer),
        ("functors", "size", sizes),
        ("towers", "eq", verdicts),
        ("families", "eq", verdicts),
    ] {
        let [text, expected] = ["tyc", extension].map(|it| corpus_file(&format!("{name}.{it}")));
        group.bench_function(name, |bencher| time(bencher, &text, answer, &expected));
    }
}

/// A group over powers of ten. Time is linear if its throughput is level.
fn scaling(
    criterion: &mut Criterion,
    name: &str,
    powers: std::ops::RangeInclusive<u32>,
    run: impl Fn(&mut criterion::Bencher, usize),
) {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    for n in powers.map(|power| 10_usize.pow(power)) {
        group.throughput(Throughput::Elements(n as u64));
        group.bench_function(BenchmarkId::from_parameter(n), |bencher| run(bencher, n));
    }
}

/// `list`, applied n times by a product of tens.
fn church(criterion: &mut Criterion) {
    scaling(criterion, "church", 4..=7, |bencher, n| {
        let factors = n.ilog10() as usize - 1;
        let numeral = format!("{}Ten{}", "Mul(Ten)(".repeat(factors), ")".repeat(factors));
        time(
            bencher,
            &format!("{numeral}(list)(int)"),
            sizes,
            &format!("{}\n", 2 * n + 1),
        );
    });
}

/// Two doubling towers of depth n, built in different ways.
fn towers(criterion: &mut Criterion) {
    let numeral = |n| {
        format!(
            r"(\(f : * -> *). \(x : *). {}x{})",
            "f(".repeat(n),
            ")".repeat(n)
        )
    };
    scaling(criterion, "towers", 2..=5, |bencher, n| {
        let text = format!(
            "{}(Dup)(int)\nMul(Two)({})(Dup)(int)",
            numeral(n),
            numeral(n / 2)
        );
        time(bencher, &text, verdicts, "equal\n");
    });
}

/// Reading and kind-checking n definitions that each use two earlier ones, then reducing the last.
fn definitions(criterion: &mut Criterion) {
    scaling(criterion, "definitions", 3..=5, |bencher, n| {
        let mut text = "F0 = list\n".to_owned();
        for at in 1..=n {
            writeln!(
                text,
                r"F{at} = \(a : *). <F{}(list(a)), F{}>.0",
                at - 1,
                at / 2
            )
            .unwrap();
        }
        writeln!(text, "F{n}(int)").unwrap();
        bencher.iter(|| {
            let (mut kernel, last) = load(&text);
            assert_eq!(sizes(&mut kernel, &last), format!("{}\n", 2 * n + 3));
        });
    });
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    corpus(&mut criterion);
    church(&mut criterion);
    towers(&mut criterion);
    definitions(&mut criterion);
    criterion.final_summary();
}
