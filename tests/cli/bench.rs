//! `knorm bench`, on a tiny corpus and with shell scripts for normalizers.
#![cfg(unix)]

use std::process::Stdio;
use std::time::Duration;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::harness::{Ran, Scratch, command, run, stdout};

/// `\x. x`, which is the normal form of the entries `id` and `again`.
const ID: &str = "0010";

fn digest(blc: &str) -> String {
    format!("{:x}", Sha256::digest(format!("{blc}\n")))[..16].into()
}

fn corpus() -> Scratch {
    let (scratch, id) = (Scratch::new(), digest(ID));
    scratch.file("id.lam", "twice = \\f x. f (f x)\ntwice (\\y. y)\n");
    scratch.file("k.lam", r"\x y. x");
    let manifest = format!(
        "# knorm corpus 1\n\
         name\tgroup\tanswer\tnodes\tnormal_order_beta\tsource\tother\n\
         id\tterms\t{id}\t2\t3\n\
         again\tterms\t{id}\t2\t-\tid.lam\n\
         two\tfamilies\t{}\t7\t6\tfamily:sum:1\n\
         same\tpairs\tequal\t-\t-\tfamily:equal:2\n\
         apart\tpairs\tdifferent\t-\t3\tid.lam\tk.lam\n",
        digest("0000011100111010")
    );
    scratch.file("manifest.tsv", manifest);
    scratch
}

/// One run of each normalizer, unless `args` say otherwise.
fn bench(corpus: &Scratch, args: &[&str]) -> Ran {
    let runs: &[_] = if args.contains(&"--runs") {
        &[]
    } else {
        &["--runs", "1"]
    };
    run(&[&["bench", &corpus.path("")], runs, args].concat(), "")
}

/// The command line of a mock normalizer.
fn mock(script: &str) -> String {
    shlex::try_join(["sh", "-c", script]).unwrap()
}

/// The exit code and the one result of an outside normalizer on `entry`.
fn outside(
    corpus: &Scratch,
    entry: &str,
    [from, to, command]: [&str; 3],
    more: &[&str],
) -> (i32, Value) {
    let args = [
        "--json",
        "--no-machines",
        "--only",
        entry,
        "--normalizer",
        "mock",
        from,
        to,
        command,
    ];
    let ran = bench(corpus, &[&args, more].concat());
    (ran.code, document(&ran)["results"][0].take())
}

fn document(ran: &Ran) -> Value {
    serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:?}"))
}

#[test]
fn our_machines_run_by_default_and_kn_only_where_it_has_a_count() {
    let ran = bench(&corpus(), &["--json"]);
    let results = document(&ran)["results"].take();
    let row = |it: &Value| {
        assert_eq!(it["clock"], "reduction", "{it}");
        assert!(it["peak_bytes"].as_u64().unwrap() > 1 << 20);
        format!("{} {}", it["entry"], it["normalizer"]).replace('"', "")
    };
    let rows: Vec<_> = results.as_array().unwrap().iter().map(row).collect();
    let expected =
        "id shared, id kn, again shared, two shared, two kn, same shared, apart shared, apart kn";
    assert_eq!((ran.code, rows.join(", ")), (0, expected.into()));
    assert_eq!(results[1]["beta"], 3);
}

#[test]
fn a_repeat_does_all_of_the_work_again() {
    let beta = |repeats| {
        let args = ["--only", "two", "--json", "--repeats", repeats];
        document(&bench(&corpus(), &args))["results"][0]["beta"]
            .as_u64()
            .unwrap()
    };
    assert_eq!(beta("3"), beta("1"));
}

#[test]
fn our_machines_are_checked_too() {
    let corpus = corpus();
    let manifest = format!(
        "name\tsource\tanswer\tnormal_order_beta\nterm\tk.lam\t{0}\ncount\tid.lam\t{0}\t4\npair\tfamily:different:2\tequal",
        digest(ID)
    );
    corpus.file("manifest.tsv", manifest);
    let ran = bench(&corpus, &["--machine", "kn"]);
    assert_eq!(
        (ran.code, ran.stdout.matches("wrong: ").count()),
        (1, 3),
        "{ran:?}"
    );
    assert!(ran.stdout.contains("expected 4 β steps, got 3"));
}

#[test]
fn every_notation_is_written_and_read() {
    let (corpus, knorm) = (
        corpus(),
        shlex::try_quote(env!("CARGO_BIN_EXE_knorm")).unwrap(),
    );
    for (from, to, options) in [
        ("lam", "blc8", "--to blc8"),
        ("blc8", "lam", "{file}"),
        ("debruijn", "size", "--from debruijn --to size"),
        (
            "debruijn0",
            "debruijn0",
            "{file} --index-base 0 --to debruijn",
        ),
        ("blc", "debruijn", "--from blc --to debruijn"),
    ] {
        let (code, result) = outside(
            &corpus,
            "two",
            [from, to, &format!("{knorm} norm {options}")],
            &[],
        );
        assert_eq!(
            (code, &result["clock"]),
            (0, &json!("process")),
            "{from}: {result}"
        );
    }
    let (code, result) = outside(
        &corpus,
        "apart",
        ["lam", "verdict", &format!("{knorm} eq {{file}} {{other}}")],
        &[],
    );
    assert_eq!(code, 0, "{result}");
}

#[test]
fn a_fault_is_never_a_time() {
    let corpus = corpus();
    for (to, script, status, message) in [
        ("blc", "echo 000010", "wrong", "expected the digest"),
        (
            "blc",
            "echo 0010; echo 0010",
            "wrong",
            "expected the digest",
        ),
        ("blc", "cat", "wrong", "expected the digest"),
        ("blc", "true", "wrong", "has no term"),
        ("lam", "echo '(x'", "wrong", "never closed"),
        ("size", "echo 3", "wrong", "expected 2, got `3`"),
        (
            "blc",
            "echo 0010; echo oops >&2; exit 1",
            "crash",
            "1; oops",
        ),
        ("blc", "echo 0010; kill -9 $$", "crash", "signal: 9"),
        (
            "blc",
            "echo 0010; echo bench: nanos=1.5 >&2",
            "crash",
            "whole number",
        ),
        (
            "blc",
            "echo bench: limit=steps >&2; exit 3",
            "limit",
            "steps",
        ),
        (
            "blc",
            "while echo 0010; do :; done",
            "limit",
            "more than 1KiB",
        ),
    ] {
        let (code, result) = outside(
            &corpus,
            "id",
            ["blc", to, &mock(script)],
            &["--max-output", "1K"],
        );
        let expected = if status == "limit" { 3 } else { 1 };
        assert_eq!(
            (code, &result["status"]),
            (expected, &json!(status)),
            "{script}: {result}"
        );
        assert!(
            result["message"].as_str().unwrap().contains(message),
            "{result}"
        );
        assert!(!result.to_string().contains("_nanos"), "{result}");
    }
    let (_, result) = outside(&corpus, "id", ["blc", "blc", &corpus.path("absent")], &[]);
    assert!(
        result["message"]
            .as_str()
            .unwrap()
            .starts_with("cannot start")
    );
    let (_, result) = outside(
        &corpus,
        "same",
        ["blc", "verdict", &mock("echo equal; exit 1")],
        &[],
    );
    assert_eq!(result["status"], "crash");

    let seen = corpus.path("seen");
    let second_is_wrong = mock(&format!("mkdir {seen} && echo 0010 || echo 000010"));
    let (_, result) = outside(
        &corpus,
        "id",
        ["blc", "blc", &second_is_wrong],
        &["--runs", "2"],
    );
    assert_eq!(result["status"], "wrong");
}

/// Waits for `condition`. The wait is bounded only so that a failure is not a hang.
#[track_caller]
fn eventually(condition: impl Fn() -> bool) {
    let pause = |_| {
        std::thread::sleep(Duration::from_millis(10));
        condition()
    };
    assert!((0..6000).any(pause));
}

#[test]
fn no_process_outlives_its_run() {
    let corpus = corpus();
    let start_child = |name| {
        format!(
            "sleep 100 & echo $! > {0}.new; mv {0}.new {0}",
            corpus.path(name)
        )
    };
    let child = |name| std::fs::read_to_string(corpus.path(name)).ok();
    let is_gone = |name| {
        let state = |id: String| {
            std::process::Command::new("ps")
                .args(["-o", "stat=", "-p", id.trim()])
                .output()
        };
        child(name)
            .is_none_or(|id| matches!(state(id).unwrap().stdout.trim_ascii(), [] | [b'Z', ..]))
    };

    let slow = mock(&format!("{}; wait", start_child("slow")));
    let (code, result) = outside(&corpus, "id", ["blc", "blc", &slow], &["--timeout", "0.5"]);
    assert_eq!((code, &result["status"]), (3, &json!("timeout")));
    eventually(|| is_gone("slow"));

    let untidy = mock(&format!("{}; echo 0010", start_child("untidy")));
    assert_eq!(outside(&corpus, "id", ["blc", "blc", &untidy], &[]).0, 0);
    eventually(|| is_gone("untidy"));

    let orphan = mock(&format!("{}; wait", start_child("orphan")));
    let mut killed = command(&[
        "bench",
        &corpus.path(""),
        "--no-machines",
        "--normalizer",
        "m",
        "blc",
        "blc",
        &orphan,
    ]);
    let mut killed = killed
        .env("TMPDIR", corpus.path(""))
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    eventually(|| child("orphan").is_some());
    killed.kill().unwrap();
    killed.wait().unwrap();
    eventually(|| is_gone("orphan"));
}

#[test]
fn figures_follow_from_the_reported_times() {
    let corpus = corpus();
    let times = corpus.file("times", "4000\n1000\n2000\n2000\n2000\n2000\n");
    let base = mock(&format!(
        "echo 0010; echo bench: nanos=$(head -n 1 {times}) beta=10 >&2; rest=$(tail -n +2 {times}); echo \"$rest\" > {times}"
    ));
    let slow = mock("echo 0010; [ {name} = id ] && n=4000 || n=16000; echo bench: nanos=$n >&2");
    let args = [
        "--only",
        "terms",
        "--no-machines",
        "--runs",
        "3",
        "--baseline",
        "base",
        "--json",
    ];
    let normalizers = [
        "--normalizer",
        "slow",
        "blc",
        "blc",
        &slow,
        "--normalizer",
        "base",
        "blc",
        "blc",
        &base,
    ];
    let document = document(&bench(&corpus, &[&args[..], &normalizers].concat()));
    let base = &document["results"][1];
    assert_eq!(base["nanos"], json!([4000, 1000, 2000]));
    assert_eq!(
        ["min_nanos", "median_nanos", "max_nanos"].map(|it| &base[it]),
        [1000, 2000, 4000]
    );
    assert_eq!(base["beta_per_second"], 5e6);
    assert_eq!(
        [0, 2].map(|at| &document["results"][at]["ratio"]),
        [2.0, 8.0]
    );
    assert!((document["means"][0]["ratio"].as_f64().unwrap() - 4.0).abs() < 1e-9);

    let (_, result) = outside(&corpus, "id", ["blc", "blc", &slow], &["--whole-process"]);
    assert!(result["clock"] == "process" && result["median_nanos"] != 4000);
}

#[test]
fn names_stay_text_in_the_table_the_chart_and_the_command() {
    let (corpus, name) = (corpus(), "<a> $(b) {file};");
    corpus.file(
        "manifest.tsv",
        format!("name\tsource\tanswer\n{name}\tid.lam\t{}", digest(ID)),
    );
    let script = format!(
        "[ \"$0\" = \"$(cat {})\" ] && echo 0010; echo bench: nanos=1500 beta=3 >&2",
        corpus.file("name", name)
    );
    let (good, chart) = (mock(&script) + " {name}", corpus.path("chart.svg"));
    let normalizers = [
        "--normalizer",
        "x&y",
        "blc",
        "blc",
        &good,
        "--normalizer",
        "bad",
        "blc",
        "blc",
        "false",
    ];
    let ran = bench(
        &corpus,
        &[&normalizers[..], &["--no-machines", "--chart", &chart]].concat(),
    );
    let table = ran.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in [
        &format!("{name} x&y 1.50 µs 0% 2.00 M"),
        "bad crash: exit status: 1",
        "all bad - on 0 of 1",
    ] {
        assert!(table.contains(part), "{table}");
    }
    let svg = std::fs::read_to_string(chart).unwrap();
    assert!(
        ["&lt;a&gt;", "x&amp;y", "1.50 µs", "crash"]
            .iter()
            .all(|it| svg.contains(it))
    );
    assert_eq!(svg.matches("<circle").count(), 1);
}

#[test]
fn bad_usage_and_bad_manifests_are_explained() {
    let corpus = corpus();
    let refused = |args: &[&str], message: &str| {
        let ran = bench(&corpus, args);
        assert!(
            ran.code == 2 && ran.stderr.contains(message),
            "{message}: {ran:?}"
        );
    };
    refused(&["--only", "absent"], "the entries are id, again");
    refused(&["--baseline", "absent"], "one of shared, kn");
    refused(&["--normalizer", "kn", "blc", "blc", "cat"], "rename");
    refused(
        &["--normalizer", "a", "size", "blc", "cat"],
        "cannot read `size`",
    );
    refused(&["--normalizer", "a", "blc", "blc", "'cat"], "never closed");
    refused(&["--chart", &corpus.path("id.lam")], "is an input");
    refused(
        &["--chart", &corpus.path("absent/chart.svg")],
        "cannot write",
    );

    corpus.file("several.lam", "1\n2\n");
    corpus.file("open.lam", "x");
    let entry = |source| format!("name\tsource\tanswer\na\t{source}\t{}\n", digest(ID));
    for (manifest, message) in [
        (
            "# knorm corpus 2\n".into(),
            "manifest.tsv:1: this manifest has version 2",
        ),
        ("name\tanswr\n".into(), "`answr` cannot be a column"),
        (
            "name\tanswer\n\nid\n".into(),
            "manifest.tsv:3: this entry has no `answer`",
        ),
        ("name\tanswer\nid\tequal\n".into(), "is no digest"),
        (String::new(), "no entries"),
        (entry("family:equal:1"), "no answer for a pair"),
        (entry("family:summ:1"), "is no family"),
        (entry("absent.lam"), "is not there"),
        (entry("several.lam"), "exactly one term"),
        (entry("open.lam"), "cannot use the entry `a`"),
    ] {
        corpus.file("manifest.tsv", manifest);
        refused(&[], message);
    }

    corpus.file(
        "manifest.tsv",
        format!("{}b\t?absent.lam\t{}", entry("id.lam"), digest(ID)),
    );
    let ran = bench(&corpus, &[]);
    assert!(
        ran.code == 0 && ran.stderr.starts_with("skipped: `b` needs"),
        "{ran:?}"
    );
}

#[test]
fn the_shipped_corpora_are_found_and_read() {
    let args = ["--machine", "shared", "--runs", "1", "--only", "queens"];
    for corpus in [&[][..], &["corpus/typed"]] {
        let table = stdout(&[&["bench"], corpus, &args].concat(), "");
        assert!(
            table.lines().nth(1).unwrap().starts_with("queens "),
            "{table}"
        );
    }
}

#[test]
fn a_manifest_may_be_saved_by_a_spreadsheet_and_results_go_to_a_file() {
    let corpus = corpus();
    let (manifest, results) = (corpus.path("manifest.tsv"), corpus.path("results.json"));
    let text = std::fs::read_to_string(&manifest).unwrap();
    let text = format!("\u{FEFF}{}", text.replace('\n', "\r"));
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    corpus.file("manifest.tsv", bytes);
    let ran = bench(&corpus, &["--only", "id", "--json", "-o", &results]);
    assert_eq!((ran.code, &*ran.stdout), (0, ""), "{ran:?}");
    let written: Value = serde_json::from_slice(&std::fs::read(results).unwrap()).unwrap();
    assert_eq!(written["results"][0]["status"], "ok");
    assert_eq!(bench(&corpus, &["-o", &manifest]).code, 2);
}
