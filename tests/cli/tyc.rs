//! `knorm tyc`.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::harness::{run, stdout};

const NUMERALS: &str = "corpus/tyc/numerals.tyc";

/// Runs a subcommand on `input`, with the corpus's numerals in scope.
fn tyc(args: &[&str], input: &str) -> crate::harness::Ran {
    run(&[&["tyc"], args, &["--defs", NUMERALS]].concat(), input)
}

#[track_caller]
fn check(args: &[&str], input: &str, expected: &str, code: i32) {
    let ran = tyc(args, input);
    assert_eq!(
        (ran.stdout.as_str(), ran.code),
        (expected, code),
        "{}",
        ran.stderr
    );
}

fn records(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn the_corpus_has_its_stored_answers() {
    let directory = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus/tyc");
    let mut checked = 0;
    for entry in directory.read_dir().unwrap() {
        let answers = entry.unwrap().path();
        let (args, code): (&[_], _) = match answers.extension().unwrap().to_str().unwrap() {
            "norm" => (&["norm"], 0),
            "kind" => (&["kind"], 0),
            "size" => (&["norm", "--to", "size"], 0),
            "eq" => (&["eq"], 1),
            _ => continue,
        };
        let read = |path| std::fs::read_to_string(path).unwrap();
        check(
            args,
            &read(answers.with_extension("tyc")),
            &read(answers),
            code,
        );
        checked += 1;
    }
    assert_eq!(checked, 6);
}

#[test]
fn exit_codes_tell_a_negative_answer_from_bad_input_and_limits() {
    check(&["eq"], "\\(a : *). list(a)\nlist", "different\n", 1);
    check(&["eq", "--eta"], "\\(a : *). list(a)\nlist", "equal\n", 0);
    check(
        &["norm"],
        "list(int, int)\nint",
        "-- error: expected 1 argument, found 2\nint\n",
        1,
    );
    check(&["kind"], "lst", "-- error: `lst` is not in scope\n", 2);
    check(
        &["norm", "--max-steps", "3"],
        "Hundred(list)\nDup(int)",
        "-- limit: steps\n{int, int}\n",
        3,
    );
    check(
        &["eq", "--max-steps", "1"],
        "Two(list)(int)\nint",
        "unknown\n",
        3,
    );
    check(&["eq"], "int\nint\nint", "equal\n", 2);
    check(&["eq", NUMERALS, NUMERALS], "", "", 2);
    let endless = "Thousand(Thousand(Thousand(Thousand(list))))(int)\nint";
    check(
        &["norm", "--max-memory", "16MiB"],
        endless,
        "-- limit: memory\nint\n",
        3,
    );
    check(
        &["norm", "--timeout", "0.02"],
        endless,
        "-- limit: time\nint\n",
        3,
    );
}

#[test]
fn a_kind_error_shows_its_spot() {
    let ran = tyc(&["kind"], "int\n{int,\n  Two(int)}");
    assert!(ran.stderr.contains("<stdin>:3:7"), "{}", ran.stderr);
    assert!(
        ran.stderr.contains("expected kind `* -> *`, found `*`"),
        "{}",
        ran.stderr
    );
}

#[test]
fn a_failed_definition_hides_the_one_before_it() {
    let input = "A = int\nA = list(list)\nA\nA = real\nA";
    check(
        &["norm"],
        input,
        "-- error: the definition of `A` failed\nreal\n",
        1,
    );
    let ran = run(
        &[
            "tyc",
            "norm",
            "--defs",
            "corpus/tyc/basics.norm",
            "-e",
            "{}",
        ],
        "",
    );
    assert!(
        ran.stderr
            .contains("expected a declaration or a definition"),
        "{}",
        ran.stderr
    );
    assert_eq!(ran.code, 2);
}

#[test]
fn a_tower_is_refused_as_a_tree_and_reads_back_from_its_shared_form() {
    let tower = r"\(t : *). {Hundred(Dup)(t), Hundred(Dup)(int)}";
    let refused = tyc(&["norm"], tower);
    assert_eq!(
        (refused.stdout.as_str(), refused.code),
        ("-- limit: output\n", 3)
    );
    assert!(refused.stderr.contains("--to let"));
    check(
        &["norm", "--to", "size"],
        tower,
        &format!("{}\n", 1_u128 << 102),
        0,
    );
    let shared = tyc(&["norm", "--to", "let"], tower).stdout;
    assert!(shared.len() < 5000);
    check(&["eq"], &format!("{shared}{tower}"), "equal\n", 0);
}

#[test]
fn an_answer_depends_neither_on_earlier_items_nor_on_threads() {
    let mut input = String::new();
    for at in 0..300 {
        writeln!(input, "D{at} = Hundred(list)\nD{}(Dup(int))", at / 2).unwrap();
    }
    let single = tyc(&["norm", "--json", "--to", "size", "-j", "1"], &input).stdout;
    check(
        &["norm", "--json", "--to", "size", "-j", "4"],
        &input,
        &single,
        0,
    );
    let records = records(&single);
    assert_eq!((records.len(), &records[0]["size"]), (300, &json!(203)));
    assert!(records[0]["beta"].as_u64() > Some(10));
    assert!(
        records
            .iter()
            .all(|record| record["beta"] == records[0]["beta"])
    );
}

#[test]
fn a_trace_names_its_rules_and_ends_in_the_normal_form() {
    let steps = records(&tyc(&["trace", "--json"], "Two(list)(int)").stdout);
    let rules: Vec<_> = steps
        .iter()
        .map(|step| step["rule"].as_str().unwrap())
        .collect();
    assert_eq!(
        rules,
        [
            "r1", "r10", "r12", "r8b", "r6", "r2", "r8b", "r6", "r2", "r6", "r2"
        ]
    );
    let last = json!({"index": 0, "step": 11, "rule": "r2", "beta": 2, "state": "list(list(int))"});
    assert_eq!(steps[10], last);

    let traced = stdout(
        &[
            "tyc",
            "trace",
            "-e",
            "prim int : *",
            "-e",
            "<int>.0",
            "-e",
            "int",
        ],
        "",
    );
    assert_eq!(
        traced,
        "0          <int>.0\n1    proj  int\n\n0          int\n"
    );
    for (option, value, limit) in [
        ("--max-steps", "1", "steps"),
        ("--max-output", "300", "output"),
    ] {
        let ran = tyc(&["trace", option, value], "Two(list)(int)");
        assert!(
            ran.stdout.ends_with(&format!("\n-- limit: {limit}\n")),
            "{}",
            ran.stdout
        );
        assert_eq!(ran.code, 3);
    }
    check(
        &["trace"],
        "int(int)",
        "-- error: expected a function, found kind `*`\n",
        1,
    );
}
