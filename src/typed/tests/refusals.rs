//! What is refused, where the error points, and what it says.

use super::{source, stages, value};
use crate::typed::Language::{self, Hoisted, Source, Target};
use crate::typed::{Program, Style};
use crate::{Diagnostic, Error, Limits};

/// Reads `marked`, in which `«` and `»` enclose the text at fault.
#[track_caller]
fn refusal(language: Language, marked: &str) -> Error {
    let text = marked.replace(['«', '»'], "");
    let error = Program::parse(&text, language, &Limits::default()).expect_err(marked);
    let (Error::Invalid(fault) | Error::IllTyped(fault)) = &error else {
        panic!("{marked}: {error}");
    };
    let span = fault.span().unwrap();
    let (before, after) = (&text[..span.start], &text[span.end..]);
    assert_eq!(
        format!("{before}«{}»{after}", &text[span]),
        marked,
        "{error}"
    );
    error
}

#[track_caller]
fn ill_typed(language: Language, marked: &str, message: &str) {
    let error = refusal(language, marked);
    let right = matches!(&error, Error::IllTyped(fault) if fault.message().contains(message));
    assert!(right, "{marked}: {error:?}");
}

#[test]
fn ill_typed_source_is_refused_with_both_types() {
    for (marked, message) in [
        ("pred «()»", "expected `nat`, found `unit`"),
        ("«(1, 2)» + 3", "expected `nat`, found `nat * nat`"),
        ("«1» 2", "expected `'a -> 'b`, found `nat`"),
        ("fst «(fun x. x)»", "expected `'b * 'c`, found `'a -> 'a`"),
        ("ifz «()» then 1 else 2", "expected `nat`, found `unit`"),
        (
            "ifz 0 then (1, (2, 3)) else «(1, (2, ()))»",
            "expected `nat * (nat * nat)`, found `nat * (nat * unit)`",
        ),
        (
            "let id = fun x. x in (id 1, id «()»)",
            "expected `nat`, found `unit`",
        ),
        (
            "fix f x. «(f x + 1, 0)»",
            "expected `nat`, found `nat * nat`",
        ),
        (
            "fun x. x «x»",
            "infinite type: expected `'a`, found `'a -> 'b`",
        ),
        (
            "fix f x. «f»",
            "infinite type: expected `'b`, found `'a -> 'b`",
        ),
        // The cycle is in no type that the program's own mentions, and comes before a clash.
        ("let w = fun x. x «x» in 1", "infinite type"),
        ("let w = fun x. x «x» in 1 + w", "infinite type"),
    ] {
        ill_typed(Source, marked, message);
    }
}

#[test]
fn ill_typed_target_programs_are_refused() {
    const ESCAPES: &str = "environment escapes its `open`";
    for (marked, message) in [
        ("open c as f, e in «e»", ESCAPES),
        ("open c as f, e in «f»", ESCAPES),
        ("let x = open c as f, e in «(1, e)» in 0", ESCAPES),
        (
            "let id = code x. x in open c as f, e in let x = id «e» in 0",
            ESCAPES,
        ),
        ("open c as f, e in «e» + 1", "expected `nat`, found `env1`"),
        ("open c as f, e in f «(c, (1, 5))»", "(nat * env1)`, found"),
        (
            "open c as f, e in open c as g, d in f «(c, (1, d))»",
            "env2",
        ),
        ("«c» 1", "expected `'a => 'b`, found `nat -> nat`"),
        ("open «1» as f, e in 0", "expected `'a -> 'b`, found `nat`"),
        ("<«code p. pred (snd (snd p))», ()>", "mismatched types"),
        (
            "let y = 1 in <code p. «y», ()>",
            "uses `y`, which is bound outside it",
        ),
        ("code a. code b. «a»", "uses `a`"),
    ] {
        let closure = "let c = <code p. fst (snd p) + snd (snd p), 5> in";
        ill_typed(Target, &format!("{closure} {marked}"), message);
    }
    ill_typed(
        Hoisted,
        "let f = code x. x in let g = code y. «f» y in 0",
        "uses `f`",
    );
    ill_typed(
        Hoisted,
        "let n = 1 in let f = «code x. x» in n",
        "not at the top",
    );
    ill_typed(
        Hoisted,
        "let f = code a. code b. «code c. c» in 0",
        "not at the top",
    );
}

#[test]
fn an_opened_closure_may_be_called_and_packed_again() {
    let text = "let c = <code p. fst (snd p) + snd (snd p), 5> in
                let d = open c as f, e in let id = code x. x in <f, id e> in
                open d as f, e in f (d, (2, e))";
    let program = Program::parse(text, Target, &Limits::default()).unwrap();
    assert_eq!(value(&program).unwrap(), "7");
}

#[test]
fn check_refuses_a_tree_that_lacks_its_type() {
    for (claimed, actual) in [
        ("1", "()"),
        ("fun x. x", "fun x. x + 1"),
        ("fun x y. x", "fun x y. y"),
    ] {
        let (claimed, actual) = (source(claimed), source(actual));
        let [claimed, actual] = [claimed, actual].map(|p| stages(&p, Style::Linear).unwrap());
        for (Program { ty, .. }, actual) in claimed.into_iter().zip(actual) {
            let verdict = Program { ty, ..actual }.check(&Limits::default());
            assert!(matches!(verdict, Err(Error::IllTyped(_))), "{verdict:?}");
        }
    }
}

#[test]
fn unreadable_programs_get_advice() {
    for (marked, advice) in [
        ("«»", "the program ends here"),
        ("let x = 1«»", "expected `in`"),
        ("1 + «(»2 + 3", "never closed"),
        ("1 «)»", "expected the end of the program"),
        ("(1, 2«,» 3)", "nest them"),
        ("2 «*» 3", "only `+`"),
        ("ifz 1 «else» 2", "expected `then`"),
        ("«y»", "`y` is not bound"),
        ("(fun x. x) «x»", "`x` is not bound"),
        ("let f = fun n. «f» n in 0", "`let` is not recursive"),
        ("let «rec» f = 1 in f", "fix f x"),
        ("let f «x» = x in f", "fun x"),
        ("fix f«.» f", "then its argument"),
        ("fun «1». 1", "a variable's name"),
        ("fun x «:» nat. x", "inferred"),
        ("(fun f. f 1) «pred»", "(fun x. pred x)"),
        ("«code» p. p", "--from target"),
        ("«18446744073709551616»", "64 bits"),
    ] {
        let error = refusal(Source, marked);
        let right = matches!(error, Error::Invalid(_)) && error.to_string().contains(advice);
        assert!(right, "{marked}: {error}");
    }
    assert!(matches!(refusal(Target, "«fun» x. x"), Error::Invalid(_)));
}

#[test]
fn overflow_is_an_error_at_every_stage() {
    let fault = |program| match value(program) {
        Err(Error::Invalid(fault)) => fault,
        other => panic!("{other:?}"),
    };
    let program = source("let x = 18446744073709551615 in x + 0 + 1");
    assert_eq!(fault(&program).span(), Some(32..41));
    let compiled = stages(&program, Style::Linear).unwrap();
    let faults = compiled.iter().map(fault).collect::<Vec<_>>();
    let mut messages = faults.iter().map(Diagnostic::message);
    assert!(messages.all(|message| message.starts_with("overflow: 18446744073709551615 + 1")));
}

#[test]
fn a_pass_refuses_the_wrong_language() {
    let (limits, style, program) = (&Limits::default(), Style::Linear, source("1"));
    let [target, hoisted, ..] = stages(&program, style).unwrap();
    for refused in [
        program.hoist(style, limits),
        target.cps(style, limits),
        target.convert_closures(style, limits),
        hoisted.hoist(style, limits),
    ] {
        assert!(matches!(refused, Err(Error::Invalid(_))));
    }
}
