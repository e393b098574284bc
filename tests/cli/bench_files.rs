//! `knorm bench`: manifests as people save them, stored results, and what a run is told and shown.
#![cfg(unix)]

use serde_json::Value;

use crate::harness::{Ran, Scratch, run};

/// A manifest of version 1, and the results that release 0.1.0 wrote for it.
const STORED: &str = "tests/cli/fixtures/bench";

fn bench(corpus: &str, args: &[&str]) -> Ran {
    run(&[&["bench", corpus, "--runs", "2"], args].concat(), "")
}

fn outside(script: &str, args: &[&str]) -> Ran {
    let command = shlex::try_join(["sh", "-c", script]).unwrap();
    let mock = [
        "--only",
        "four",
        "--no-machines",
        "--normalizer",
        "mock",
        "lam",
        "lam",
        &command,
    ];
    bench(STORED, &[&mock, args].concat())
}

/// Whether `new` has all that `old` has. Figures may differ, and a message may say more.
fn covers(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            (old.iter()).all(|(key, old)| new.get(key).is_some_and(|new| covers(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| covers(new, old))
        }
        (Value::Number(new), Value::Number(old)) => new.is_u64() == old.is_u64(),
        (Value::String(new), Value::String(old)) => new.starts_with(old),
        _ => new == old,
    }
}

#[test]
fn a_stored_manifest_gives_results_of_the_stored_shape() {
    let ran = bench(
        STORED,
        &["--json", "--normalizer", "cat", "blc", "blc", "cat"],
    );
    let new: Value = serde_json::from_str(&ran.stdout).unwrap();
    let old = serde_json::from_str(include_str!("fixtures/bench/results.json")).unwrap();
    assert!(new["version"] == 1 && covers(&new, &old), "{new}");
}

#[test]
fn a_manifest_may_have_other_case_quotes_and_more_columns() {
    let scratch = Scratch::new();
    let saved = "\"# knorm corpus 1\"\t\t\n\n\"Name\"\tNotes\t\"SOURCE\"\tAnswer\tNormal order beta\n\
                 \"a \"\"b\"\"\"\t\"two\nlines\twide\"\tFamily:Equal:2\tEQUAL\t\n\t\t\t\t\nc\t\tfamily:equal:1\tequal";
    for separator in ["\t", ",", ";"] {
        let manifest = scratch.file("manifest.tsv", saved.replace('\t', separator));
        let ran = bench(&manifest, &[]);
        let names: Vec<_> = ran.stdout.lines().map(|line| line[..5].trim()).collect();
        assert_eq!(
            (ran.code, names),
            (0, vec!["entry", "a \"b\"", "c"]),
            "{ran:?}"
        );
        assert!(ran.stderr.ends_with("ignoring the columns Notes\n"));
    }
    let ran = bench(
        &scratch.file("manifest.tsv", format!("{saved}\n\nc\t\t\tx")),
        &[],
    );
    assert!(
        ran.stderr.contains("manifest.tsv:9: `x` is no digest"),
        "{ran:?}"
    );

    let stray =
        "name\tsource\tanswer\tnote\na\tfamily:equal:1\tequal\t\"to do\nb\tfamily:equal:1\tequal";
    let ran = bench(&scratch.file("manifest.tsv", stray), &[]);
    assert_eq!((ran.code, ran.stdout.lines().count()), (0, 3), "{ran:?}");
}

#[test]
fn a_small_entry_is_warmed_up_unless_the_repeats_are_given() {
    let scratch = Scratch::new();
    let repeats = |nanos: &str, args: &[&str]| {
        let log = scratch.file("log", "");
        let script = format!("echo {{repeats}} >> {log}; echo 4; echo bench: nanos={nanos} >&2");
        let ran = outside(&script, &[args, &["--json", "--timeout", "1000"]].concat());
        let results: Value = serde_json::from_str(&ran.stdout).unwrap();
        assert_eq!(results["results"][0]["nanos"].as_array().unwrap().len(), 2);
        let log = std::fs::read_to_string(log).unwrap();
        log.lines()
            .map(|it| it.parse().unwrap())
            .collect::<Vec<u32>>()
    };
    assert!(matches!(repeats("1000", &[])[..], [2, first, second] if first > 2 && first == second));
    assert_eq!(repeats("50000000", &[]), [2, 2]);
    assert_eq!(repeats("1000", &["--repeats", "5"]), [5, 5]);
    assert_eq!(repeats("1000", &["--whole-process"]), [1, 1]);
}

#[test]
fn a_wrong_answer_is_shown_where_it_differs() {
    let shown = r"character 16: `\a b. a (a (a (a b)))` is right, not `\a b. a (a (a (b b)))`";
    let ran = outside(r"printf %s '\s z. s (s (s (z z)))'", &[]);
    assert!(ran.code == 1 && ran.stdout.contains(shown), "{ran:?}");

    let scratch = Scratch::new();
    let manifest = scratch.file(
        "m.tsv",
        "name\tsource\tanswer\na\tfamily:sum:1\t0123456789abcdef",
    );
    assert!(
        bench(&manifest, &[])
            .stdout
            .contains("so check the manifest")
    );
}

#[test]
fn a_time_out_is_drawn_past_every_time() {
    let scratch = Scratch::new();
    let chart = scratch.path("chart.svg");
    let others = [
        "--timeout",
        "1",
        "--chart",
        &chart,
        "--normalizer",
        "quick",
        "lam",
        "lam",
        "echo 4",
    ];
    assert_eq!(outside("sleep 100", &others).code, 3);
    let svg = std::fs::read_to_string(&chart).unwrap();
    let first_number = |after: &str| -> u32 {
        let rest = svg.split_once(after).unwrap().1;
        rest[..rest.find(|c: char| !c.is_ascii_digit()).unwrap()]
            .parse()
            .unwrap()
    };
    let arrow = svg
        .split_once("<polygon")
        .unwrap()
        .1
        .split_once("points=\"")
        .unwrap()
        .0;
    let arrow = first_number(&format!("<polygon{arrow}points=\""));
    assert!(arrow + 5 >= first_number("<circle cx=\"") && svg.contains("timeout"));
}
