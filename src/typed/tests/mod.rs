//! Every stage of every program has its source's type and value.

mod deep;
mod elpi;
mod random;
mod refusals;
mod steps;

use self::steps::Stepper;
use super::tree::Node;
use super::{Language, Program, Style};
use crate::arena::Budget;
use crate::limits::Meter;
use crate::reducer::Reducer;
use crate::syntax::{Reader, Syntax};
use crate::term::Store;
use crate::{Error, Limits, Reduction, Stop};

/// Programs, with their types and values.
const WRITTEN: &[(&str, &str, &str)] = &[
    ("7", "nat", "7"),
    (
        "(pred 0, ((), pred 3))",
        "nat * (unit * nat)",
        "(0, ((), 2))",
    ),
    ("fst snd (1, (2, 3)) + 4", "nat", "6"),
    ("let a = 1; b = a + a; in (a, b)", "nat * nat", "(1, 2)"),
    ("1 + ifz 0 then 2 else 3 + 4", "nat", "3"),
    (
        "let sum = fix f n. ifz n then 0 else n + f (pred n) in
         let twice = fun g. fun x. g (g x) in
         fst (twice sum 3, ())",
        "nat",
        "21",
    ),
    // Shadowing.
    ("let x = 1 in (let x = x + 1 in x) + x", "nat", "3"),
    (
        "let x = 1 in let f = fun y. x + y in let x = 10 in f x",
        "nat",
        "11",
    ),
    ("(fix f f. f + 1) 2", "nat", "3"),
    // Captures, through functions that do not use them, and in every order.
    ("(fun a b c. c + a + c + b) 1 2 4", "nat", "11"),
    (
        "let a = 1 in let b = 2 in let c = 4 in
         (fun x. ifz x then b else (fun y. c + (fun z. a + z + x) y + b) x) 8",
        "nat",
        "23",
    ),
    (
        "(fix f n. ifz n then 1 else (fun m. f m + f m) (pred n)) 2",
        "nat",
        "4",
    ),
    // Closures of one type whose environments differ.
    (
        "let a = 5 in (ifz a then fun x. x + 0 else fun x. x + a) 1",
        "nat",
        "6",
    ),
    ("(ifz 0 then 1 else 2) + (ifz 1 then 4 else 8)", "nat", "9"),
    // Results that hold functions, and so make the answer type recursive.
    ("fun x. x", "'a -> 'a", "<fun>"),
    ("fix f x. f x", "'a -> 'b", "<fun>"),
    (
        "(fun x. (x + 1, fun y. x + y)) 1",
        "nat * (nat -> nat)",
        "(2, <fun>)",
    ),
];

fn source(text: &str) -> Program {
    Program::parse(text, Language::Source, &Limits::default())
        .unwrap_or_else(|error| panic!("{error} in {text}"))
}

/// The program after each pass, with CPS and without.
fn stages(source: &Program, style: Style) -> Result<[Program; 5], Error> {
    let limits = &Limits::default();
    let cps = source.cps(style, limits)?;
    let (cc, cps_cc) = (
        source.convert_closures(style, limits)?,
        cps.convert_closures(style, limits)?,
    );
    let (hoisted, cps_hoisted) = (cc.hoist(style, limits)?, cps_cc.hoist(style, limits)?);
    Ok([cc, hoisted, cps, cps_cc, cps_hoisted])
}

fn value(program: &Program) -> Result<String, Error> {
    let limits = &Limits::default();
    Ok(program.evaluate(limits)?.to_text(limits)?)
}

/// Whether the lowered `program` has the normal form that encodes `value`.
fn lowers_to(program: &Program, value: &str) -> Result<bool, Error> {
    let (limits, budget) = (Limits::default(), Budget::new(usize::MAX));
    let (store, meter) = (&mut Store::new(&budget), &mut Meter::new(&limits));
    let term = program.lower_into(store, meter)?;
    let normal = Reducer::new(&budget).reduce(store, term, Reduction::default(), meter)?;
    let encoding = value
        .replace("()", "<fun>")
        .replace('(', r"(\s. s ")
        .replace(',', "")
        .replace("<fun>", r"(\x. x)");
    Ok(normal == Reader::new(&budget).term(store, &encoding, Syntax::Lam, meter)?)
}

/// Holds every stage of `text` to the type and the value of `text`.
fn check(text: &str) -> Result<(), Error> {
    let (limits, source) = (&Limits::default(), source(text));
    let expected = value(&source)?;
    let compiled = [
        stages(&source, Style::Linear)?,
        stages(&source, Style::Literal)?,
    ];
    for stage in compiled.iter().flatten().chain([&source]) {
        let printed = stage.to_text(limits)?;
        let context = format!("{text}\ncompiled to\n{printed}");
        assert_eq!(stage.check(limits), Ok(()), "{context}");
        assert_eq!(value(stage)?, expected, "{context}");
        assert!(lowers_to(stage, &expected)?, "{context}");

        let mut oracle = Stepper::new(&stage.tree);
        assert_eq!(oracle.run(), stage.evaluate(limits)?.steps(), "{context}");
        assert_eq!(oracle.text(oracle.term), expected, "{context}");

        // A recursive answer type cannot be inferred, only checked.
        if !stage.ty().to_text(limits)?.contains("answer") {
            let read = Program::parse(&printed, stage.language(), limits);
            let read = read.unwrap_or_else(|error| panic!("{error}: {context}"));
            assert_eq!(value(&read)?, expected, "{context}");
            assert_eq!(
                read.tree.nodes().len(),
                stage.tree.nodes().len(),
                "{context}"
            );
        }
    }
    Ok(())
}

#[test]
fn written_programs_keep_their_type_and_value() -> Result<(), Error> {
    for &(text, ty, expected) in WRITTEN {
        let program = source(text);
        assert_eq!(program.ty().to_text(&Limits::default())?, ty, "{text}");
        assert_eq!(value(&program)?, expected, "{text}");
        check(text)?;
    }
    Ok(())
}

#[test]
fn random_programs_keep_their_type_and_value() {
    for seed in 0..150 {
        let text = random::program(seed, 16, false);
        let outcome = std::panic::catch_unwind(|| check(&text));
        assert!(matches!(outcome, Ok(Ok(()))), "seed {seed}: {outcome:?}");
    }
}

#[test]
fn cps_can_be_applied_twice() -> Result<(), Error> {
    let limits = &Limits::default();
    for &(text, _, expected) in WRITTEN {
        let twice = source(text).cps(Style::Linear, limits)?;
        let twice = twice.cps(Style::Linear, limits)?;
        assert_eq!(twice.check(limits), Ok(()), "{text}");
        assert_eq!(value(&twice)?, expected, "{text}");
    }
    Ok(())
}

#[test]
fn an_environment_holds_only_what_its_code_uses() -> Result<(), Error> {
    let limits = &Limits::default();
    let program = source("let a = 1; b = 2; c = 3 in fix f x. c + a + c + f x");
    for style in [Style::Linear, Style::Literal] {
        let text = program.convert_closures(style, limits)?.to_text(limits)?;
        assert!(text.ends_with(", (a, (c, ()))>"), "{text}");
    }
    Ok(())
}

#[test]
fn only_the_literal_style_copies_a_continuation() -> Result<(), Error> {
    let program = source(&("let x = ifz 0 then 1 else 2 in ".repeat(10) + "77"));
    for (style, copies) in [(Style::Linear, 1), (Style::Literal, 1024)] {
        let cps = program.cps(style, &Limits::default())?;
        let found = cps
            .tree
            .nodes()
            .iter()
            .filter(|&&node| node == Node::Nat(77));
        assert_eq!(found.count(), copies);
    }
    let program = source(&("let x = ifz 0 then 1 else 2 in ".repeat(100) + "x"));
    let refused = program.cps(Style::Literal, &Limits::default().with_memory(1 << 20));
    assert_eq!(refused.err(), Some(Stop::Memory.into()));
    Ok(())
}

#[test]
fn a_lowered_literal_is_unfolded_only_as_far_as_it_is_used() {
    let program = source("ifz pred (18446744073709551614 + 1) then 0 else 37");
    assert_eq!(lowers_to(&program, "37"), Ok(true));
}
