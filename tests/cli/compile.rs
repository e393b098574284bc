//! `knorm compile`.

use std::fs;
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::harness::{run, stdout};

const SUM: &str = "let sum = fix f n. ifz n then 0 else n + f (pred n) in
let twice = fun g. fun x. g (g x) in
fst (twice sum 3, ())            -- 21
";

/// The output of `knorm compile OPTIONS` on `program`.
#[track_caller]
fn compile(options: &str, program: &str) -> String {
    stdout(&arguments(options), program)
}

fn arguments(options: &str) -> Vec<&str> {
    let words = options.split_whitespace();
    ["compile"].into_iter().chain(words).collect()
}

#[test]
fn every_route_gives_the_value() {
    assert_eq!(compile("--emit type", SUM), "nat\n");
    for options in ["", "--emit value --check", "--emit value --run cps"] {
        assert_eq!(compile(options, SUM), "21\n", "{options}");
    }
    for style in ["", "--literal"] {
        for (route, language) in [
            ("cps", "source"),
            ("cc", "target"),
            ("hoist", "hoisted"),
            ("cc --no-cps", "target"),
            ("hoist --no-cps", "hoisted"),
        ] {
            let with = |option| compile(&format!("--check {style} {option} {route}"), SUM);
            assert_eq!(with("--run"), "21\n");
            let read_back = compile(&format!("--from {language} --run hoist"), &with("--emit"));
            assert_eq!(read_back, "21\n");
            let lowered = with("--emit lam --after");
            assert_eq!(stdout(&["norm", "--to", "number"], lowered), "21\n");
        }
    }
}

#[test]
fn the_options_choose_the_passes() {
    let program = "let x = ifz 0 then 1 else 2 in fun y. (x, y)";
    for (options, expected) in [
        ("", "'a -> nat * 'a"),
        ("--literal", "nat -> nat * nat"),
        ("--after cc --no-cps", "'a -> nat * 'a"),
        ("--after cc", "(nat * 'a -> answer) * 'a -> answer"),
    ] {
        let ty = compile(&format!("--check --emit type {options}"), program);
        assert_eq!(ty.trim_end(), expected, "{options}");
    }
    for (options, functions) in [
        ("cc", 2),
        ("cc --no-cps", 1),
        ("cc --literal", 2),
        ("hoist --no-cps --literal", 2),
    ] {
        let text = compile(&format!("--emit {options}"), program);
        assert_eq!(text.matches("code").count(), functions, "{options}");
    }
}

#[test]
fn each_failure_has_its_exit_code_and_its_line() {
    let doubled = format!("let x = 0 in {} x", "let x = (x, x) in ".repeat(80));
    let branching = "let x = ifz 0 then 1 else 2 in ".repeat(80) + "x";
    let (endless, growing) = ("(fix f x. f x) 0", "(fix f x. 1 + f x) 0");
    let leak = "open <code p. 0, 1> as f, e in e";
    for (options, program, code, line, explanation) in [
        ("", "\n1 +\n  ()", 1, "error: mismatched", "<stdin>:3:3"),
        ("--from target", leak, 1, "error: a closure's", "hidden"),
        ("", "1 +", 2, "error: expected", "<stdin>:1:4"),
        ("", "", 2, "error: expected", "one whole expression"),
        ("", "18446744073709551615 + 1", 2, "error: overflow", ":1:1"),
        (
            "--max-steps 1000",
            endless,
            3,
            "limit: steps",
            "--max-steps",
        ),
        ("--timeout 0.01", endless, 3, "limit: time", "--timeout"),
        ("--max-memory 8MiB", growing, 3, "limit: memory", "8MiB"),
        ("", &doubled, 3, "limit: output", "1GiB; raise"),
        ("--emit lam", &doubled, 3, "limit: output", "--to let"),
        (
            "--emit cps --literal --max-memory 8MiB",
            &branching,
            3,
            "limit: memory",
            "try without",
        ),
    ] {
        let ran = run(&arguments(options), program);
        let right = ran.code == code
            && ran.stdout.starts_with(&format!("-- {line}"))
            && ran.stdout.lines().count() == 1
            && ran.stderr.contains(explanation);
        assert!(right, "{options} on {program}: {ran:?}");
    }
}

#[test]
fn a_failing_program_does_not_end_the_run() {
    let ran = run(&["compile", "-", "-e", "fst 1", "-e", "((), 2)"], "1 + 1");
    let mismatch = "-- error: mismatched types: expected `'a * 'b`, found `nat`";
    assert_eq!(ran.stdout, format!("2\n{mismatch}\n((), 2)\n"));
    assert_eq!(ran.code, 1);
}

#[test]
fn options_that_contradict_each_other_are_refused() {
    for options in [
        "--emit cps --run cc",
        "--emit cc --after cps",
        "--run cps --after cps",
        "--to let",
        "--emit cps --no-cps",
        "--from target --run cps",
        "--from hoisted --emit cc",
    ] {
        let ran = run(&arguments(options), "1");
        assert_eq!((ran.code, ran.stdout.as_str()), (2, ""), "{options}");
    }
}

#[test]
fn the_corpus_holds_each_programs_value_and_lowered_terms() {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus/typed");
    let read = |file: String| fs::read_to_string(corpus.join(file)).unwrap();
    let (values, answers) = (read("values.tsv".into()), read("expected.tsv".into()));
    for (name, value) in values.lines().skip(1).flat_map(|row| row.split_once('\t')) {
        let program = read(format!("{name}.pcf"));
        assert_eq!(compile("--check", &program).trim_end(), value, "{name}");
        for (suffix, options) in [("", ""), ("-cps", "--after cps")] {
            let lowered = compile(&format!("--emit lam {options}"), &program);
            let stored = format!("corpus/typed/{name}{suffix}.lam");
            let verdict = stdout(&["eq", "--alpha", "-", &stored], lowered);
            assert_eq!(verdict, "equal\n", "{stored}");

            let row = format!("{name}{suffix}\t");
            let row = answers.lines().find(|line| line.starts_with(&row)).unwrap();
            let encoding = value.replace('(', r"(\s. s ").replace(',', "");
            let digest = Sha256::digest(stdout(&["convert", "--to", "blc"], encoding));
            assert!(row.ends_with(&format!("{digest:x}")[..16]), "{row}");
        }
    }
}
