//! Rules, literals and primitives.

use super::*;
use crate::{Machine, Reduction};

const NATURALS: &str = r"
    rigid zero succ yes no
    function natrec plus eq
    z s: natrec z s zero -> z
    z s n: natrec z s (succ n) -> s n (natrec z s n)
    y: plus zero y -> y
    x y: plus (succ x) y -> succ (plus x y)
    x: eq x x -> yes
    x y: eq x y -> no";

fn with_literals() -> Kernel {
    let mut kernel = kernel(NATURALS);
    let [zero, succ] = ["zero", "succ"].map(|name| kernel.find(name).unwrap());
    kernel.set_naturals(zero, succ).unwrap();
    let times = kernel.function("times").unwrap();
    let multiply = |call: &mut Call| {
        let [a, b] = [0, 1].map(|at| call.literals()[at].natural());
        Ok(a.zip(b).map(|(a, b)| Outcome::Literal((a * b).into())))
    };
    kernel.primitive(times, &[true, true], multiply).unwrap();
    kernel
}

fn literal(kernel: &mut Kernel, literal: impl Into<Literal>) -> Val {
    let term = kernel.literal(&literal.into()).unwrap();
    kernel.eval(term, Env::EMPTY).unwrap()
}

#[test]
fn quoting_a_head_computes_nothing_else_however_hot_the_rules() {
    let mut kernel = kernel(&format!(
        r"{NATURALS}
        function spin
        x: spin x -> spin (succ x)
        one = succ zero
        many = 1000 succ zero
        start = \x. eq (plus many many) (plus many many) (plus one x)"
    ));
    for _ in 0..20 {
        for (text, head) in [
            ("start (spin one)", "yes (plus one (spin one))"),
            (r"plus one ((\x. spin x) a)", "succ (plus zero (spin a))"),
        ] {
            let value = value(&mut kernel, text);
            let term = kernel.quote_head(value, Level::ZERO).unwrap();
            assert_eq!(kernel.print(term).unwrap(), head);
        }
    }
    let value = value(&mut kernel, "plus one one");
    kernel.quote_head(value, Level::ZERO).unwrap();
    assert_eq!(show(&mut kernel, value), "succ (succ zero)");
}

#[test]
fn a_stuck_call_reads_back_as_itself() {
    let mut kernel = kernel(&format!("{NATURALS}\n later = succ m"));
    for text in ["natrec z s n", "natrec z", "plus (plus a b) c d"] {
        assert_eq!(normal(&mut kernel, text), text);
    }
    assert_eq!(
        normal(&mut kernel, "natrec z s later"),
        "s m (natrec z s m)"
    );
    assert_eq!(
        normal(&mut kernel, r"(\f. p (f zero) (f n)) (natrec z s)"),
        "p z (natrec z s n)"
    );
    load(&mut kernel, "unknown = q q");
    let stuck = value(&mut kernel, "natrec z s unknown");
    let folded = kernel.quote(stuck, Level::ZERO, Unfold::Nothing).unwrap();
    assert_eq!(kernel.print(folded).unwrap(), "natrec z s unknown");
}

#[test]
fn an_argument_is_forced_once_and_only_if_needed() {
    let mut kernel = kernel(
        "rigid a b c
         function f
         f a a -> a
         x: f x b -> b
         f c c -> c",
    );
    assert_eq!(normal(&mut kernel, &format!("f {OMEGA} b")), "b");
    let before = kernel.steps();
    assert_eq!(normal(&mut kernel, r"f (40 (\x. x) c) (40 (\x. x) c)"), "c");
    assert_eq!(kernel.steps() - before, 2 * 42 + 1);
}

#[test]
fn patterns_go_under_binders_and_see_stuck_functions() {
    let mut kernel = kernel(
        r"rigid sin cos times one nought
          function d max swap
          ignore = \x y. x
          c: d (\x. c) -> \x. nought
          d (\x. x) -> \x. one
          f: d (\x. sin (f x)) -> \x. times (cos (f x)) (d f x)
          f: swap (\x y. f y x) -> f
          x y z: max (max x y) z -> max x (max y z)",
    );
    for (text, expected) in [
        (
            r"\y. d (\x. sin (sin x)) y",
            r"\a. times (cos (sin a)) (times (cos a) one)",
        ),
        (r"\y. d (\x. ignore y x)", r"\a b. nought"),
        (r"d (\x. cos x)", r"d (\a. cos a)"),
        (r"\z. swap (\x y. x z y y)", r"\a b c. c a b b"),
        ("max (max (max p q) r) s", "max p (max q (max r s))"),
    ] {
        assert_eq!(normal(&mut kernel, text), expected);
    }
}

#[test]
fn a_late_rule_wakes_stuck_values() {
    let mut kernel = kernel(&format!(
        "{NATURALS}\n function f \n stuck = plus (f zero) zero"
    ));
    let held = value(&mut kernel, "p stuck (f zero a)");
    assert_eq!(show(&mut kernel, held), "p (plus (f zero) zero) (f zero a)");
    kernel.scoped(|kernel| {
        load(kernel, "f zero -> succ inner");
        assert_eq!(
            show(kernel, held),
            "p (succ (plus inner zero)) (succ inner a)"
        );
    });
    load(&mut kernel, "x: f zero x -> x");
    assert_eq!(show(&mut kernel, held), "p (plus (f zero) zero) a");
}

#[test]
fn a_malformed_rule_is_refused_with_the_reason() {
    let mut kernel = kernel(&format!("{NATURALS}\n one = succ zero"));
    for (rule, reason) in [
        ("x: succ x -> x", "does not start with a function"),
        ("x: x zero -> x", "does not start with a function"),
        ("x y: plus x zero -> y", "has the variable 0"),
        ("f: plus (f zero) -> zero", "distinct bound variables"),
        (r"f: plus (\x. f x x) -> zero", "distinct bound variables"),
        (r"f: plus (\x. f x) f -> zero", "two different numbers"),
        (r"plus ((\x. x) zero) -> zero", "β-redex"),
        ("plus one -> zero", "`one` is a definition"),
    ] {
        let fault = add_rule(&mut kernel, rule).unwrap_err().to_string();
        assert!(fault.contains(reason), "{fault}");
    }
}

#[test]
fn literals_are_zero_or_a_successor() {
    let mut kernel = with_literals();
    let big = BigUint::from(u64::MAX) + 1_u32;
    let values = [
        literal(&mut kernel, 2),
        literal(&mut kernel, big),
        literal(&mut kernel, Literal::Text("é\"".into())),
        literal(&mut kernel, 0),
    ];
    for (text, expected) in [
        ("natrec z s two", "s 1 (s 0 z)"),
        (r"natrec z (\n r. n) big", "18446744073709551615"),
        ("times big (succ (succ two))", "73786976294838206464"),
        ("times zero big", "0"),
        ("times two n", "times 2 n"),
        ("times two text", r#"times 2 "é\"""#),
        (
            "p (eq two (succ (succ zero))) (eq two (succ zero)) (eq zero nought)",
            "p yes no yes",
        ),
        (
            "p (eq (times big two) (times two big)) (eq big two) (eq text two)",
            "p yes no no",
        ),
    ] {
        let value = value_in(&mut kernel, "two big text nought", &values, text);
        assert_eq!(show(&mut kernel, value), expected);
    }
    let (is_two, two, yes) = (
        kernel.function("is_two").unwrap(),
        kernel.literal(&2.into()).unwrap(),
        kernel.find("yes").unwrap(),
    );
    let left = kernel.app(is_two, two).unwrap();
    kernel.rule(left, yes).unwrap();
    assert_eq!(
        normal(&mut kernel, "p (is_two (2 succ zero)) (is_two zero)"),
        "p yes (is_two zero)"
    );
}

#[test]
fn a_primitive_may_pick_a_lazy_argument_or_decline() {
    let mut kernel = with_literals();
    let (pick, no) = (kernel.function("pick").unwrap(), kernel.find("no").unwrap());
    let code = move |call: &mut Call| match call.literals() {
        [Literal::Small(0)] => Ok(Some(Outcome::Argument(2))),
        [Literal::Small(1)] => Ok(Some(Outcome::Term(no))),
        [Literal::Small(2)] => panic!("two"),
        _ => Ok(None),
    };
    kernel.primitive(pick, &[false, true, false], code).unwrap();
    load(&mut kernel, "x n y: pick x (succ n) y -> n");
    assert_eq!(
        normal(&mut kernel, &format!("pick {OMEGA} zero f x")),
        "f x"
    );
    assert_eq!(
        normal(&mut kernel, "p (pick a (succ zero) b) (pick a (succ k) b)"),
        "p no k"
    );
    let panics = value(&mut kernel, "plus (pick a (2 succ zero) b) zero");
    for _ in 0..2 {
        assert_eq!(panic_message(|| show(&mut kernel, panics)), "two");
    }
    assert_eq!(normal(&mut kernel, "plus (succ zero) zero"), "succ zero");
}

#[test]
fn nothing_recurses_on_depth() {
    on_small_stack(|| {
        let mut kernel = with_literals();
        kernel.set_limits(Limits::default());
        load(
            &mut kernel,
            "function not under\n not yes -> no\n not no -> yes\n c: under (\\x. c) -> c",
        );
        let counts = [
            literal(&mut kernel, 1_000_000),
            literal(&mut kernel, 100_000),
        ];
        for text in [
            r"natrec yes (\n r. not r) million",
            r"natrec yes (\n r. eq (succ r) (succ yes)) many",
            r"natrec yes (\n r. under (\x. r)) many",
        ] {
            let deep = value_in(&mut kernel, "million many", &counts, text);
            assert_eq!(show(&mut kernel, deep), "yes");
        }
    });
}

#[test]
fn runaway_rules_meet_the_limits_and_leave_the_kernel_usable() {
    let mut kernel = with_literals();
    load(
        &mut kernel,
        "function spin square\n x: spin x -> spin x\n n: square (succ n) -> square (times (succ n) (succ n))",
    );
    kernel.set_limits(limits().with_steps(1_000_000).with_memory(1 << 20));
    let three = literal(&mut kernel, 3);
    for (text, stop) in [("spin zero", Stop::Steps), ("square three", Stop::Memory)] {
        let runaway = value_in(&mut kernel, "three", &[three], text);
        assert_eq!(kernel.force(runaway, Unfold::Definitions), Err(stop.into()));
        assert_eq!(normal(&mut kernel, "plus (succ zero) zero"), "succ zero");
    }
}

#[test]
fn an_engine_uses_rules_or_refuses_them() {
    let frozen = kernel(&format!("{NATURALS}\n two = plus (succ zero) (succ zero)")).freeze();
    let (mut engine, limits) = (frozen.engine().unwrap(), limits());
    let [term, normal] = [r"\x. x two", r"\x. x (succ (succ zero))"]
        .map(|text| engine.parse(text, &limits).unwrap());
    assert_eq!(engine.normalize(term, &limits), Ok(normal));
    assert_eq!(
        engine.convertible(term, normal, Reduction::default(), &limits),
        Ok(true)
    );
    let refusal = engine.reduce(
        term,
        Reduction::default().with_machine(Machine::Kn),
        &limits,
    );
    assert!(refusal.unwrap_err().to_string().contains("knows only β"));
    // Were `natrec` inert, the prover would call this divergent.
    let lazy = engine
        .parse(&format!("natrec zero {OMEGA} zero"), &limits)
        .unwrap();
    assert_eq!(engine.normalize(lazy, &limits), engine.free("zero"));
}

#[test]
fn quoting_passes_binder_names_on() {
    let mut kernel = kernel("");
    let body = open(&mut kernel, "k n", r"(\x. x) n k");
    let inner = kernel.lam_named("n", body).unwrap();
    let outer = kernel.lam_named("k", inner).unwrap();
    assert_eq!(kernel.lam(body), Ok(inner));
    let function = kernel.eval(outer, Env::EMPTY).unwrap();
    // By the end the function is hot, and has been converted.
    for round in 0..100 {
        let applied = value_in(&mut kernel, "f", &[function], &format!("f k{round}"));
        let term = kernel.quote(applied, Level::ZERO, Unfold::Nothing).unwrap();
        assert_eq!(kernel.binder_name(term), Some("n"), "{round}");
    }
}
