//! `knorm tyc` on large and numerous constructors, and `tyc gen`.

use std::path::Path;

use num_bigint::BigUint;
use serde_json::Value;

use crate::harness::{Scratch, run, stdout};

fn norm(options: &[&str], input: &str) -> String {
    let defs = ["tyc", "norm", "--defs", "corpus/tyc/numerals.tyc"];
    stdout(&[&defs, options].concat(), input)
}

#[test]
fn a_numeral_takes_under_32_bytes_a_node() {
    for (numeral, n) in [
        ("Mul(Five)(Mul(Hundred)(Thousand))", 500_000),
        (&("Mul(Two)(".repeat(18) + "Two" + &")".repeat(18)), 1 << 19),
    ] {
        let limit = (32 * 2 * n).to_string();
        let text = norm(&["--max-memory", &limit], &format!("{numeral}(list)(int)"));
        assert!(text == format!("{}int{}\n", "list(".repeat(n), ")".repeat(n)));
    }
}

#[test]
fn a_long_reduction_keeps_its_binders_and_its_lets() {
    let input = r"\(a : *). let A = {a, a} in \(b : *). Mul(Ten)(Thousand)(\(c : *). [A, b, c])(a)";
    let body = format!("{}a{}", "[{a, a}, b, ".repeat(10_000), "]".repeat(10_000));
    assert!(norm(&[], input) == format!("\\(a : *). \\(b : *). {body}\n"));
}

#[test]
fn a_long_reduction_that_needs_sharing_still_has_it() {
    // Each level is used twice, and the tree has 2^20,001 - 1 nodes.
    let tower = "Mul(Two)(Mul(Ten)(Thousand))(Dup)(int)";
    let limits = ["--max-steps", "30000", "--max-memory", "32MiB"];
    let size = norm(&[&limits[..], &["--to", "size"]].concat(), tower);
    assert_eq!(
        size,
        format!("{}\n", (BigUint::from(2_u8) << 20_000_u32) - 1_u8)
    );
}

#[test]
fn every_file_of_the_corpus_runs_as_it_stands() {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus/tyc");
    let paths = directory.read_dir().unwrap().map(|it| it.unwrap().path());
    let files = Vec::from_iter(paths.filter(|it| it.extension().unwrap() == "tyc"));
    assert!(files.len() >= 7);
    for file in files {
        let ran = run(&["tyc", "kind", file.to_str().unwrap()], "");
        assert!(ran.code == 0 && !ran.stderr.contains("error"), "{ran:?}");
    }
}

#[test]
fn bench_checks_type_level_entries() {
    let bench = |args: &[&str]| {
        let ran = run(&[&["bench", "--json", "--runs", "1"], args].concat(), "");
        let document: Value = serde_json::from_str(&ran.stdout).unwrap();
        let results = document["results"].as_array().unwrap().iter();
        let rows = results.map(|it| format!("{} {}", it["normalizer"], it["status"]));
        (ran.code, Vec::from_iter(rows).join(", ").replace('"', ""))
    };
    let both = (0, "tyc ok, tyc ok".to_owned());
    assert_eq!(bench(&["--only", "tyc-church,tyc-towers"]), both);
    let scratch = Scratch::new();
    scratch.file("a.tyc", "{}");
    let manifest = "name\tsource\tanswer\na\ttyc:norm:a.tyc\t0123456789abcdef";
    let manifest = scratch.file("manifest.tsv", manifest);
    assert_eq!(bench(&[&manifest]), (1, "tyc wrong".into()));
}

#[test]
fn generated_constructors_are_read_as_they_stand() {
    let generate = |more: &[&str]| {
        let args = ["tyc", "gen", "--count", "300", "--size", "1..60"];
        stdout(&[&args, more].concat(), "")
    };
    let text = generate(&["--seed", "5"]);
    assert_eq!(stdout(&["tyc", "norm"], &text).lines().count(), 300);
    assert_eq!(generate(&["--seed", "5", "-j", "1"]), text);
    assert_ne!(generate(&["--seed", "6"]), text);
    let shard = generate(&["--seed", "5", "--shard", "2/3"]);
    assert_eq!(stdout(&["tyc", "kind"], &shard).lines().count(), 100);
    assert_eq!(run(&["tyc", "gen", "--size", "0"], "").code, 2);
}
