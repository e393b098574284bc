//! The typed pipeline: its passes at two sizes, and its evaluator at each stage.
//!
//! A pass's throughput counts the bytes read and written, so equal throughput at both sizes means
//! time linear in input plus output.

use std::fs;
use std::path::Path;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use knorm::typed::{Language, Program, Style};
use knorm::{Error, Limits};

/// What `x{n}` is bound to, given the name of `x{n - 1}`. Each adds one.
type Link = fn(&str) -> String;

const CHAINS: [(&str, Link, u64); 3] = [
    ("lets", |x| format!("{x} + 1"), 100_000),
    ("calls", |x| format!("next {x}"), 100_000),
    (
        "conditionals",
        |x| format!("ifz {x} then 1 else {x} + 1"),
        10_000,
    ),
];

/// A program of `length` bindings, whose value is `length`.
fn chain(link: Link, length: u64) -> String {
    let bindings =
        (1..=length).map(|n| format!("let x{n} = {} in\n", link(&format!("x{}", n - 1))));
    let bindings: String = bindings.collect();
    format!("let next = fun n. n + 1; x0 = 0 in\n{bindings}x{length}")
}

/// The program at each stage.
fn stages(text: &str) -> Result<[Program; 4], Error> {
    let (limits, style) = (&Limits::default(), Style::Linear);
    let source = Program::parse(text, Language::Source, limits)?;
    let cps = source.cps(style, limits)?;
    let cc = cps.convert_closures(style, limits)?;
    let hoist = cc.hoist(style, limits)?;
    Ok([source, cps, cc, hoist])
}

/// The work of `knorm compile --check --emit hoist`.
fn compile(text: &str) -> Result<(Program, String), Error> {
    let limits = &Limits::default();
    let [_, cps, cc, hoist] = stages(text)?;
    [&cps, &cc, &hoist]
        .iter()
        .try_for_each(|stage| stage.check(limits))?;
    let output = hoist.to_text(limits)?;
    Ok((hoist, output))
}

fn passes(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("passes");
    for (name, link, length) in CHAINS {
        for length in [length / 10, length] {
            let text = chain(link, length);
            let (hoisted, output) = compile(&text).unwrap();
            let value = hoisted.evaluate(&Limits::default()).unwrap();
            assert_eq!(value.as_nat(), Some(length));
            group.throughput(Throughput::Bytes((text.len() + output.len()) as u64));
            group.bench_function(BenchmarkId::new(name, length), |bencher| {
                bencher.iter(|| compile(&text).unwrap());
            });
        }
    }
}

fn evaluation(criterion: &mut Criterion) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus/typed");
    let values = fs::read_to_string(corpus.join("values.tsv")).unwrap();
    let programs = values.lines().skip(1).map(|line| {
        let (name, value) = line.split_once('\t').unwrap();
        let text = fs::read_to_string(corpus.join(name).with_extension("pcf"));
        (name, text.unwrap(), value)
    });
    let deep = "(fix f n. ifz n then 0 else 1 + f (pred n)) 1000000";
    let (mut group, limits) = (criterion.benchmark_group("evaluate"), &Limits::default());
    for (name, text, expected) in programs.chain([("deep", deep.into(), "1000000")]) {
        let [source, _, _, hoist] = stages(&text).unwrap();
        for (stage, program) in [("source", source), ("hoist", hoist)] {
            let value = program.evaluate(limits).unwrap();
            assert_eq!(value.to_text(limits).unwrap(), expected);
            group.throughput(Throughput::Elements(value.steps()));
            group.bench_function(BenchmarkId::new(name, stage), |bencher| {
                bencher.iter(|| program.evaluate(limits).unwrap());
            });
        }
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    passes(&mut criterion);
    evaluation(&mut criterion);
    criterion.final_summary();
}
