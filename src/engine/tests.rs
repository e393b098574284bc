use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use super::*;
use crate::machine::shared::Tuning;
use crate::{Cancel, Machine, Unfold};

const OMEGA: &str = r"((\x. x x) (\x. x x))";

fn limits() -> Limits {
    Limits::default()
        .with_steps(10_000_000)
        .with_memory(256 << 20)
}

fn value(engine: &mut Engine, text: &str) -> Value {
    let term = engine.parse(text, &limits()).unwrap();
    engine.eval(term, &Env::default()).unwrap()
}

/// An engine with each `name = body` line as a constant.
fn defining(lines: &str) -> Engine {
    let mut engine = Engine::new();
    for (name, body) in lines
        .lines()
        .filter_map(|line| line.trim().split_once(" = "))
    {
        let body = engine.parse(body, &limits()).unwrap();
        engine.define(name, body).unwrap();
    }
    engine
}

fn equal(engine: &mut Engine, left: &str, right: &str) -> Result<bool, Error> {
    let (left, right) = (value(engine, left), value(engine, right));
    engine.equal(&left, &right, &limits())
}

fn is_invalid<T>(result: Result<T, Error>) -> bool {
    matches!(result, Err(Error::Invalid(_)))
}

#[test]
fn stale_and_foreign_handles_are_refused() {
    let (mut engine, mut other) = (Engine::new(), Engine::new());
    let kept = engine.parse(r"\x. x", &limits()).unwrap();
    let (stale, name) = engine.scoped(|engine| {
        assert_eq!(engine.parse(r"\y. y", &limits()), Ok(kept));
        (
            engine.parse(r"\x. x x", &limits()).unwrap(),
            engine.free("p").unwrap(),
        )
    });
    engine.parse(r"\x. q (x q)", &limits()).unwrap();
    other.parse(r"\x. x", &limits()).unwrap();
    assert!(is_invalid(engine.view(stale)) && is_invalid(engine.lam(name)));
    assert!(is_invalid(other.normalize(kept, &limits())));
    assert_eq!(engine.normalize(kept, &limits()), Ok(kept));

    let held = value(&mut engine, "p");
    value(&mut other, "p");
    assert!(is_invalid(other.apply(&held, &held)));
    engine.scoped(|engine| engine.parse("r r", &limits()).unwrap());
    assert!(engine.apply(&held, &held).is_ok());
    engine.scoped(|engine| value(engine, "r r"));
    assert!(is_invalid(engine.apply(&held, &held)));
}

#[test]
fn engines_of_one_frozen_store_share_its_terms_and_no_others() {
    let mut engine = defining(r"id = \x. x");
    engine.load(r"k = \x y. x", &limits()).unwrap();
    let shared = engine.parse("k id", &limits()).unwrap();
    let frozen = engine.freeze();
    let (mut first, mut second) = (frozen.engine().unwrap(), frozen.engine().unwrap());
    assert_eq!(first.parse("k id", &limits()), Ok(shared));
    let own = first.normalize(shared, &limits()).unwrap();
    assert_eq!(first.parse(r"\a b. b", &limits()), Ok(own));
    second.parse(r"\a b. b", &limits()).unwrap();
    assert!(is_invalid(second.view(own)));
    assert_eq!(equal(&mut second, "k id p", r"\x. x"), Ok(true));
}

#[test]
fn misuse_is_explained() {
    let mut engine = defining(r"id = \x. x");
    let (open, closed) = (engine.var(0).unwrap(), engine.free("p").unwrap());
    for name in ["", "12", "let", "a b", "λ", "a.b"] {
        assert!(is_invalid(engine.free(name)), "{name}");
    }
    assert!(is_invalid(engine.define("id", closed)) && is_invalid(engine.define("p", closed)));
    assert!(is_invalid(engine.define("q", open)) && is_invalid(engine.eval(open, &Env::default())));
    assert!(is_invalid(engine.load("a = p\nb = (", &limits())));
    assert_eq!(engine.parse("a", &limits()), engine.free("a"));

    let (constant, outside) = (value(&mut engine, r"\x y. x"), engine.variable(2).unwrap());
    let escaping = engine.apply(&constant, &outside).unwrap();
    assert!(is_invalid(engine.quote(
        &escaping,
        2,
        Unfold::Nothing,
        &limits()
    )));
    let term = engine
        .quote(&escaping, 4, Unfold::Nothing, &limits())
        .unwrap();
    assert_eq!(engine.view(term), Ok(View::Lam(engine.var(2).unwrap())));
}

#[test]
fn forcing_shows_the_head_and_whether_an_argument_is_used() {
    let mut engine = defining(r"flip = \f x y. f y x");
    let applied = value(&mut engine, "flip p q r");
    for (unfold, name, first) in [
        (Unfold::Nothing, "flip", "p"),
        (Unfold::Definitions, "p", "r"),
    ] {
        let Ok(Shape::Neutral(head, arguments)) = engine.force(&applied, unfold, &limits()) else {
            panic!("it is neutral");
        };
        assert_eq!(head, Head::Constant(engine.free(name).unwrap()));
        assert_eq!(
            engine.quote(&arguments[0], 0, unfold, &limits()),
            engine.free(first)
        );
    }
    for (text, uses_argument) in [
        (r"\x y. x", true),
        (r"\x y. y", false),
        (r"(\x y. x) p", false),
        ("9999", true),
    ] {
        let lambda = value(&mut engine, text);
        let shape = engine.force(&lambda, Unfold::Definitions, &limits());
        assert!(
            matches!(shape, Ok(Shape::Lambda(found)) if found == Lambda { uses_argument }),
            "{text}"
        );
    }
}

#[test]
fn equal_heads_are_tried_before_unfolding_and_never_trusted() {
    let mut engine = defining(&format!(
        r"id = \x. x
          first = \x y. x
          heavy = \x. 9 9 9 id x
          stuck = \x. {OMEGA}"
    ));
    assert_eq!(equal(&mut engine, "heavy (id p)", "heavy p"), Ok(true));
    assert_eq!(equal(&mut engine, "stuck (id p)", "stuck p"), Ok(true));
    assert!(engine.steps() < 10);
    assert_eq!(equal(&mut engine, "first p q", "first p r"), Ok(true));
    assert_eq!(equal(&mut engine, "first p q", "first r q"), Ok(false));
    assert_eq!(
        equal(&mut engine, &format!("first p {OMEGA}"), "first p q"),
        Ok(true)
    );
    assert_eq!(
        equal(&mut engine, "first p (heavy q)", "first p q"),
        Ok(true)
    );
}

#[test]
fn failed_guesses_cost_a_bounded_share() {
    let mut engine = defining(r"wrap = \x. box x");
    assert_eq!(
        equal(&mut engine, "20000 wrap p", "20000 wrap q"),
        Ok(false)
    );
    assert!(engine.steps() < 500_000, "{} steps", engine.steps());
}

#[test]
fn a_name_that_unfolds_to_itself_meets_a_limit() {
    let mut engine = defining(r"id = \x. x");
    let (looping, other) = (
        value(&mut engine, "let rec x = id x in x"),
        value(&mut engine, "p"),
    );
    let applied = engine.apply(&looping, &other).unwrap();
    let limits = limits().with_steps(100_000);
    for value in [&looping, &applied] {
        assert!(matches!(
            engine.force(value, Unfold::Definitions, &limits),
            Err(Error::Stopped(_))
        ));
        assert!(matches!(
            engine.quote(value, 0, Unfold::Definitions, &limits),
            Err(Error::Stopped(_))
        ));
        assert!(matches!(
            engine.equal(value, &other, &limits),
            Err(Error::Stopped(_))
        ));
    }
}

#[test]
fn a_stopped_call_leaves_values_whole() {
    let mut engine = Engine::new();
    let (held, same) = (
        value(&mut engine, r"2 10 (\x. x) (p q)"),
        value(&mut engine, "p q"),
    );
    let growing = value(&mut engine, r"(\x. x x x) (\x. x x x)");
    let small = limits().with_memory(8 << 20);
    assert_eq!(
        engine.equal(&held, &same, &small.clone().with_steps(50)),
        Err(Stop::Steps.into())
    );
    assert_eq!(
        engine.equal(&growing, &same, &small),
        Err(Stop::Memory.into())
    );
    assert_eq!(engine.equal(&held, &same, &small), Ok(true));

    let (cancel, endless) = (Cancel::new(), value(&mut engine, OMEGA));
    let cancellable = Limits::default()
        .with_steps(u64::MAX)
        .with_cancel(cancel.clone());
    let result = std::thread::scope(|threads| {
        threads.spawn(|| cancel.cancel());
        engine.quote(&endless, 0, Unfold::Nothing, &cancellable)
    });
    assert_eq!(result, Err(Stop::Cancelled.into()));
    assert_eq!(engine.equal(&held, &same, &small), Ok(true));
}

#[test]
fn many_definitions_take_linear_work() {
    let mut engine = defining(r"d0 = \x. x");
    let mut steps = 0;
    for n in 1..20_000 {
        let body = engine
            .parse(&format!(r"\x. d{} x", n - 1), &limits())
            .unwrap();
        engine.define(&format!("d{n}"), body).unwrap();
        assert_eq!(
            equal(&mut engine, &format!("d{n} p"), &format!("d{} p", n - 1)),
            Ok(true)
        );
        steps += engine.steps();
    }
    assert!(steps < 200_000, "{steps} steps");
    let last = engine.parse("d19999 p", &limits()).unwrap();
    assert_eq!(engine.normalize(last, &limits()), engine.free("p"));
}

/// Random calls on a pool of handles, of which some go stale. Each value is modelled by a closed
/// term, with a name for each variable, and KN on that term is the oracle.
#[test]
fn any_sequence_of_calls_agrees_with_kn() {
    let (mut answers, mut refusals, mut stops) = (0, 0, 0);
    for seed in 0..150 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut below = |bound: usize| rng.next_u32() as usize % bound;
        let kernel = Kernel::tuned(unlimited(), Tuning::stressed(seed));
        let mut engine = Engine::on(kernel, Arc::default());
        let mut pool: Vec<(Value, Term)> = Vec::new();
        let mut stale = Vec::new();
        let cancel = Cancel::new();
        let kn = Reduction::default().with_machine(Machine::Kn);
        for call in 0..60 {
            let nodes = 2 + below(14) as u32;
            let fresh = engine.build(&limits(), |store, _| {
                Ok(crate::generate::specimen::closed(
                    store,
                    seed * 100 + call,
                    nodes,
                ))
            });
            let fresh = fresh.unwrap();
            if pool.len() < 2 {
                pool.push((engine.eval(fresh, &Env::default()).unwrap(), fresh));
                continue;
            }
            let ((a, a_term), (b, b_term)) = (
                pool[below(pool.len())].clone(),
                pool[below(pool.len())].clone(),
            );
            let tight = limits()
                .with_steps([3, 20, 2_000, 2_000][below(4)])
                .with_cancel(cancel.clone());
            cancel.reset();
            if below(10) == 0 {
                cancel.cancel();
            }
            let oracle = limits().with_steps(2_000);
            match below(12) {
                0 => pool.push((engine.eval(fresh, &Env::default()).unwrap(), fresh)),
                1 | 2 => {
                    let body = if below(2) == 0 { a_term } else { fresh };
                    let name = engine.define(&format!("d{call}"), body).unwrap();
                    pool.push((engine.eval(name, &Env::default()).unwrap(), name));
                }
                3 => {
                    let name = engine.declare(&format!("c{call}")).unwrap();
                    pool.push((engine.eval(name, &Env::default()).unwrap(), name));
                }
                4 | 5 => pool.push((
                    engine.apply(&a, &b).unwrap(),
                    engine.app(a_term, b_term).unwrap(),
                )),
                6 if let Ok(View::Lam(body)) = engine.view(fresh) => {
                    let env = engine.bind(&Env::default(), &a).unwrap();
                    pool.push((
                        engine.eval(body, &env).unwrap(),
                        engine.app(fresh, a_term).unwrap(),
                    ));
                }
                6 => drop(pool.swap_remove(below(pool.len()))),
                7 | 8 => {
                    let unfold = [Unfold::Definitions, Unfold::Nothing][below(2)];
                    let quoted = engine.quote(&a, 0, unfold, &tight);
                    match (quoted, engine.reduce(a_term, kn, &oracle)) {
                        (Ok(quoted), Ok(expected)) => {
                            let unfolded = engine.reduce(quoted, kn, &limits());
                            assert_eq!(unfolded, Ok(expected), "seed {seed}");
                            assert!(
                                unfold == Unfold::Nothing || quoted == expected,
                                "seed {seed}"
                            );
                            answers += 1;
                        }
                        (Err(Error::Stopped(Stop::Diverges)), Ok(_)) => {
                            assert_eq!(unfold, Unfold::Nothing, "seed {seed}");
                        }
                        (quoted, _) => stops += usize::from(quoted.is_err()),
                    }
                }
                9 | 10 => {
                    let eta = below(2) == 0;
                    let verdict = if eta {
                        engine.equal_eta(&a, &b, &tight)
                    } else {
                        engine.equal(&a, &b, &tight)
                    };
                    if let Ok(expected) =
                        engine.convertible(a_term, b_term, kn.with_eta(eta), &oracle)
                    {
                        assert!(verdict != Ok(!expected), "seed {seed}");
                        assert!(
                            verdict != Err(Stop::Diverges.into()) || a_term == b_term,
                            "seed {seed}"
                        );
                        answers += usize::from(verdict.is_ok());
                    }
                }
                _ if below(8) == 0 => {
                    engine.scoped(|engine| engine.force(&a, Unfold::Definitions, &tight).is_ok());
                    stale.extend(pool.drain(..).map(|(value, _)| value));
                }
                _ => {
                    for old in &stale {
                        assert!(is_invalid(engine.equal(old, &a, &tight)), "seed {seed}");
                        refusals += 1;
                    }
                }
            }
        }
    }
    assert!(
        answers > 1_000 && refusals > 100 && stops > 100,
        "{answers} {refusals} {stops}"
    );
}
