//! Comparisons whose cost must not depend on an accident.

use super::*;
use crate::limits::Meter;
use crate::{Engine, Reduction};

const DEFINITIONS: &str = r"
    id = \x. x
    same = \x. x
    first = \x y. x
    wrap = \x. box x
    heavy = \x. 9 9 9 (\y. y y) x
    f = \a b. b a
    g = f c";
const COSTLY: &str = r"(9 9 9 (\y. y y))";

#[track_caller]
fn assert_within(kernel: &mut Kernel, [left, right]: [&str; 2], verdict: bool, most: u64) {
    for [left, right] in [[left, right], [right, left]] {
        let (found, steps) = equal(kernel, left, right);
        assert!(
            found == Ok(verdict) && steps <= most,
            "{found:?} in {steps} steps"
        );
    }
}

#[test]
fn a_long_spine_of_definitions_takes_linear_room() {
    for count in [20_000, 200_000] {
        let mut kernel = kernel(DEFINITIONS);
        kernel.set_limits(limits().with_memory((4 << 20) + 400 * count as usize));
        let spine = format!(r"{count} (\f. f id) id a");
        let shared = format!(r"{count} (\f. (\k. k f f) (\x y. x same)) same a");
        for other in ["a", &shared] {
            assert_within(&mut kernel, [&spine, other], true, 20 * count);
        }
    }
}

#[test]
fn a_spine_that_many_values_extend_is_walked_once() {
    for (count, step) in [
        (20_000, "s a a"),
        (200_000, "s a a"),
        (20_000, r"(\u. 1 u a) (s a)"),
    ] {
        let text =
            |step: &str, start| format!(r"{count} (\r s. (\t. p t (r t)) ({step})) {start} f");
        let mut kernel = Kernel::new(limits());
        let [left, right] = [text("s a a", r"(\x. x)"), text(step, r"(1 (\x. x))")]
            .map(|it| kernel.parse(&it).unwrap().id);
        let (limits, mut reducer) = (
            limits(),
            crate::reducer::Reducer::new(kernel.store.budget()),
        );
        let mut meter = Meter::new(&limits).with_operands(40 * count);
        let verdict = reducer.convertible(
            &mut kernel.store,
            left,
            right,
            Reduction::default(),
            &mut meter,
        );
        assert_eq!(verdict, Ok(true));
        // Each link is a word, so this is what a walk of every spine would push.
        assert!(kernel.memory() < (8 << 20) + 600 * count as usize);
    }
}

#[test]
fn an_earlier_call_takes_no_name_away() {
    let mut kernel = kernel(DEFINITIONS);
    for earlier in ["g", "g id", "f c", "g q"] {
        let earlier = value(&mut kernel, earlier);
        show(&mut kernel, earlier);
        assert_within(
            &mut kernel,
            [&format!("g {COSTLY}"), &format!("f c {COSTLY}")],
            true,
            4,
        );
    }
    let applied = value(&mut kernel, "g q");
    show(&mut kernel, applied);
    let folded = kernel.quote(applied, Level::ZERO, Unfold::Nothing).unwrap();
    assert_eq!(kernel.print(folded).unwrap(), "g q");
}

#[test]
fn failed_guesses_do_not_starve_their_neighbours() {
    for failures in [1, 10, 100] {
        let failing = |leaf| format!(" (first a ({COSTLY} {leaf}))").repeat(failures);
        let (left, right) = (failing("b"), failing("d"));
        let most = (1 << 17) + 5_000 * failures as u64;
        for easy in [
            ["(heavy (id a))", "(heavy a)"],
            ["(first (heavy (99 id a)) b)", "(first (heavy a) b)"],
        ] {
            let pair = [
                format!("p {left} {}", easy[0]),
                format!("p {right} {}", easy[1]),
            ];
            assert_within(&mut kernel(DEFINITIONS), [&pair[0], &pair[1]], true, most);
            let pair = [
                format!("p {} {left}", easy[0]),
                format!("p {} {right}", easy[1]),
            ];
            assert_within(&mut kernel(DEFINITIONS), [&pair[0], &pair[1]], true, most);
        }
    }
}

#[test]
fn a_chain_of_failed_guesses_costs_a_share_of_the_chain() {
    for count in [20_000, 200_000] {
        let pair = ["heavy (id a)", "heavy a", "q"].map(|end| format!("{count} wrap ({end})"));
        assert_within(
            &mut kernel(DEFINITIONS),
            [&pair[0], &pair[1]],
            true,
            (1 << 18) + 8 * count,
        );
    }
}

#[test]
fn a_function_that_both_sides_apply_is_not_evaluated() {
    let (mut engine, eta) = (Engine::new(), Reduction::default().with_eta(true));
    for costly in [COSTLY, r"(\x. 9 9 9 (\y. y y) x)", OMEGA] {
        for [left, right] in [
            ["H", r"\y. H y"],
            ["H", r"\y z. H ((\x. x) y) z"],
            ["H a", r"H ((\x. x) a)"],
            ["p (H a b)", r"p (H (1 (\x. x) a) b)"],
            [
                r"2000 (\x. x) (p (H a))",
                r"20000 (\x. x) (p (H ((\x. x) a)))",
            ],
        ] {
            let [left, right] = [left, right].map(|side| side.replace('H', costly));
            let terms = [&left, &right].map(|side| engine.parse(side, &limits()).unwrap());
            assert_eq!(
                engine.convertible(terms[0], terms[1], eta, &limits()),
                Ok(true),
                "{right}"
            );
            let most = if left.starts_with("2000") { 25_000 } else { 10 };
            assert!(
                engine.steps() < most,
                "{} steps for {right}",
                engine.steps()
            );
            let mut kernel = kernel("");
            kernel.set_eta(true);
            assert_within(&mut kernel, [&left, &right], true, most);
        }
    }
}

#[test]
fn numerals_are_compared_through_definitions_in_constant_room() {
    let mut kernel = kernel(
        r"mul = \a b s. a (b s)
          ten = mul 2 5
          zehn = mul 5 2
          hundred = mul ten ten
          thousand = mul zehn hundred",
    );
    kernel.set_limits(Limits::default().with_memory(48 << 20));
    for [left, right] in [
        [
            "mul thousand thousand",
            "mul hundred (mul hundred (mul zehn ten))",
        ],
        [
            "mul ten (mul thousand thousand)",
            "mul (mul hundred thousand) hundred",
        ],
    ] {
        assert_eq!(equal(&mut kernel, left, right).0, Ok(true));
        assert_eq!(
            equal(&mut kernel, &format!("{left} s z"), &format!("{right} s z")).0,
            Ok(true)
        );
    }
}

#[test]
fn the_name_with_the_greater_priority_unfolds_first() {
    for (priority, is_cheap) in [(0, false), (1, true)] {
        let mut kernel = kernel(DEFINITIONS);
        let body = kernel.parse(r"\k. k a").unwrap();
        kernel
            .define_as("early", body, Unfolding::Priority(priority))
            .unwrap();
        load(&mut kernel, &format!(r"late = \x. {COSTLY} x"));
        assert_eq!(equal(&mut kernel, "early late", "late a").1 < 4, is_cheap);
    }
    let mut kernel = kernel("");
    let body = kernel.parse("a").unwrap();
    kernel
        .define_as("theorem", body, Unfolding::Opaque)
        .unwrap();
    assert_eq!(equal(&mut kernel, "theorem", "a").0, Ok(false));
}

#[test]
fn a_tower_of_definitions_is_fused() {
    let mut kernel = kernel(&format!("{DEFINITIONS}\n two = \\f x. f (f x)"));
    assert_eq!(normal(&mut kernel, "60 two id a"), "a");
    assert_eq!(
        equal(&mut kernel, "8 two two id a", "50 two same a").0,
        Ok(true)
    );
}
