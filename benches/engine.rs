//! The parts of the engine, one at a time: interning, parsing, printing, each machine, and conversion.
//!
//! Every iteration is a scope of its own, so none finds the terms of the one before, and every
//! result is checked. For whole workloads and other normalizers, see `knorm bench`.

use std::time::{Duration, Instant};

use criterion::{Bencher, BenchmarkId, Criterion, Throughput};
use knorm::generate::Family;
use knorm::{Engine, Error, Format, IndexBase, Limits, Machine, Reduction, Syntax, Term, View};

const NOTATIONS: [(&str, Format, Syntax); 3] = [
    ("lam", Format::Lam, Syntax::Lam),
    (
        "debruijn",
        Format::DeBruijn(IndexBase::One),
        Syntax::DeBruijn(IndexBase::One),
    ),
    ("blc", Format::Blc, Syntax::Blc),
];

/// The depth of the tree that is parsed and printed. No two of its subtrees are equal.
const DEPTH: u32 = 12;

/// Times `job` alone, between `prepare` and `check`, all in one scope.
fn measure<Input, Output>(
    bencher: &mut Bencher,
    prepare: impl Fn(&mut Engine) -> Input,
    job: impl Fn(&mut Engine, &Input) -> Result<Output, Error>,
    check: impl Fn(&mut Engine, Input, Output) -> bool,
) {
    let mut engine = Engine::new();
    let once = |engine: &mut Engine| {
        let input = prepare(engine);
        let start = Instant::now();
        let output = job(engine, &input);
        let time = start.elapsed();
        assert!(check(engine, input, output.unwrap()), "the result is wrong");
        time
    };
    bencher.iter_custom(|count| (0..count).map(|_| engine.scoped(once)).sum());
}

fn terms(engine: &mut Engine, family: Family, size: u32) -> Vec<Term> {
    family.terms(engine, size, &Limits::default()).unwrap()
}

fn normal_form(engine: &mut Engine, family: Family, size: u32) -> Term {
    family
        .normal_forms(engine, size, &Limits::default())
        .unwrap()[0]
}

fn interning(criterion: &mut Criterion) {
    const NODES: u32 = 100_000;
    // The body of a Church numeral.
    let chain = |engine: &mut Engine| {
        let (f, x) = (engine.var(1)?, engine.var(0)?);
        (0..NODES).try_fold(x, |term, _| engine.app(f, term))
    };
    let is_chain = |engine: &mut Engine, (), body| {
        let numeral = engine.lam(body).and_then(|it| engine.lam(it));
        numeral == Ok(normal_form(engine, Family::Redexes, NODES))
    };
    let mut group = criterion.benchmark_group("intern");
    group.throughput(Throughput::Elements(NODES.into()));
    group.bench_function("new", |bencher| {
        measure(bencher, |_| (), |engine, ()| chain(engine), is_chain);
    });
    group.bench_function("known", |bencher| {
        let prepare = |engine: &mut Engine| chain(engine).map(drop).unwrap();
        measure(bencher, prepare, |engine, ()| chain(engine), is_chain);
    });
    // A node's first parent is found with no hashing. These are second parents.
    group.bench_function("hashed", |bencher| {
        let children = |engine: &mut Engine| {
            let mut term = engine.var(0).unwrap();
            let grow = |_| {
                term = engine.app(term, term).unwrap();
                term
            };
            (0..NODES).map(grow).collect::<Vec<_>>()
        };
        measure(
            bencher,
            children,
            |engine, children| children.iter().map(|&it| engine.lam(it)).collect(),
            |engine, children, parents: Vec<Term>| {
                let bodies = children.into_iter().map(|it| Ok(View::Lam(it)));
                parents.into_iter().map(|it| engine.view(it)).eq(bodies)
            },
        );
    });
    group.finish();
}

fn syntax(criterion: &mut Criterion) {
    let limits = &Limits::default();
    let tree = |engine: &mut Engine| normal_form(engine, Family::Paths, DEPTH);
    let mut group = criterion.benchmark_group("syntax");
    for (name, format, syntax) in NOTATIONS {
        let mut engine = Engine::new();
        let term = tree(&mut engine);
        let text = engine.print(term, format, limits).unwrap();
        group.throughput(Throughput::Bytes(text.len() as u64));
        group.bench_function(BenchmarkId::new("parse", name), |bencher| {
            measure(
                bencher,
                |_| (),
                |engine, ()| engine.parse_as(&text, syntax, limits),
                |engine, (), term| term == tree(engine),
            );
        });
        group.bench_function(BenchmarkId::new("print", name), |bencher| {
            measure(
                bencher,
                tree,
                |engine, &term| engine.print(term, format, limits),
                |engine, term, text| engine.parse_as(&text, syntax, limits) == Ok(term),
            );
        });
    }
    group.finish();
}

fn machines(criterion: &mut Criterion) {
    let limits = &Limits::default();
    // Each family, with its size for the two fast machines, and for the reference.
    let cases = [
        (Family::Power, 17, 8),
        (Family::Predecessor, 300, 20),
        (Family::Scott, 200, 10),
        (Family::Paths, 14, 7),
        (Family::Interpreter, 10_000, 10),
        (Family::Redexes, 20_000, 200),
    ];
    for (name, machine) in [
        ("shared", Machine::Shared),
        ("kn", Machine::Kn),
        ("reference", Machine::Reference),
    ] {
        let how = Reduction::default().with_machine(machine);
        let mut group = criterion.benchmark_group(name);
        for (family, large, small) in cases {
            let size = if machine == Machine::Reference {
                small
            } else {
                large
            };
            group.bench_function(BenchmarkId::new(family.name(), size), |bencher| {
                measure(
                    bencher,
                    |engine| terms(engine, family, size)[0],
                    |engine, &term| engine.reduce(term, how, limits),
                    |engine, _, normal| normal == normal_form(engine, family, size),
                );
            });
        }
        group.finish();
    }
}

fn conversion(criterion: &mut Criterion) {
    let (how, limits) = (Reduction::default(), &Limits::default());
    let mut group = criterion.benchmark_group("conversion");
    for (family, size, expected) in [
        (Family::Equal, 300, true),
        (Family::Different, 300, false),
        (Family::EqualTrees, 1_000, true),
        (Family::DifferentTrees, 1_000, false),
    ] {
        group.bench_function(BenchmarkId::new(family.name(), size), |bencher| {
            measure(
                bencher,
                |engine| terms(engine, family, size),
                |engine, pair| engine.convertible(pair[0], pair[1], how, limits),
                |_, _, verdict| verdict == expected,
            );
        });
    }
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    for benches in [interning, syntax, machines, conversion] {
        benches(&mut criterion);
    }
    criterion.final_summary();
}
