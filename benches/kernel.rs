//! The kernel: rules against their encoding as λ-terms, and what scopes and frozen stores cost.

#![expect(missing_docs, reason = "Criterion's macros make public functions")]

use criterion::{Criterion, criterion_group, criterion_main};
use knorm::kernel::{Env, Form, Head, Kernel};
use knorm::{Limits, Term, Unfold};

/// Whether the `N`th Fibonacci number is even, on unary numbers.
const N: usize = 27;

const RULES: [(&str, &str); 8] = [
    (r"\y. add zero y", r"\y. y"),
    (r"\x y. add (succ x) y", r"\x y. succ (add x y)"),
    ("fib zero", "zero"),
    ("fib (succ zero)", "succ zero"),
    (
        r"\x. fib (succ (succ x))",
        r"\x. add (fib (succ x)) (fib x)",
    ),
    ("even zero", "yes"),
    ("even (succ zero)", "no"),
    (r"\x. even (succ (succ x))", r"\x. even x"),
];

const SCOTT: &str = r"
    let zero = \z s. z; succ = \n z s. s n;
        rec add = \x y. x y (\p. succ (add p y));
        rec fib = \n. n zero (\m. m (succ zero) (\x. add (fib (succ x)) (fib x)));
        rec even = \n. n yes (\m. m no even)
    in ";

fn run(kernel: &mut Kernel, program: Term) {
    kernel.scoped(|kernel| {
        let value = kernel.eval(program, Env::EMPTY).unwrap();
        let form = kernel.force(value, Unfold::Definitions).unwrap();
        assert!(
            matches!(form, Form::Neutral(Head::Constant(it), _) if kernel.name(it) == Some("yes"))
        );
    });
}

fn fibonacci(criterion: &mut Criterion) {
    let call = format!("even (fib ({N} succ zero))");
    let by_rules = || {
        let mut kernel = Kernel::new(Limits::default());
        for name in ["zero", "succ", "yes", "no"] {
            kernel.declare(name).unwrap();
        }
        for name in ["add", "fib", "even"] {
            kernel.function(name).unwrap();
        }
        for sides in RULES {
            let [left, right] =
                <[_; 2]>::from(sides).map(|it| kernel.parse(it).map(|it| kernel.body(it)).unwrap());
            kernel.rule(left, right).unwrap();
        }
        let program = kernel.parse(&call).unwrap();
        run(&mut kernel, program);
    };
    let by_scott = || {
        let mut kernel = Kernel::new(Limits::default());
        let program = kernel.parse(&format!("{SCOTT}{call}")).unwrap();
        run(&mut kernel, program);
    };
    let mut group = criterion.benchmark_group("fibonacci");
    group.sample_size(10);
    group.bench_function("rules", |bencher| bencher.iter(by_rules));
    group.bench_function("scott", |bencher| bencher.iter(by_scott));
}

fn starting(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("start");
    for count in [10, 100_000] {
        let mut kernel = Kernel::new(Limits::default());
        let body = kernel.parse(r"\x. x").unwrap();
        for number in 0..count {
            kernel.define(&format!("d{number}"), body).unwrap();
        }
        let scope = |bencher: &mut criterion::Bencher| {
            bencher.iter(|| kernel.scoped(|it| it.eval(body, Env::EMPTY)))
        };
        group.bench_function(format!("scope/{count}"), scope);
        let frozen = kernel.freeze();
        group.bench_function(format!("engine/{count}"), |bencher| {
            bencher.iter(|| frozen.engine())
        });
    }
}

criterion_group!(benches, fibonacci, starting);
criterion_main!(benches);
