//! Terms as people write them: dialects, tables, notes, and help that names the cause.

use std::fs;
use std::io::Read;

use flate2::read::GzDecoder;
use serde_json::{Value, json};

use crate::formats::gzip;
use crate::harness::{Ran, Running, Scratch, records, run, stdout};

/// Runs `norm` on a file called `name`.
fn norm(name: &str, contents: impl AsRef<[u8]>, args: &[&str]) -> Ran {
    let scratch = Scratch::new();
    run(
        &[&["norm", &scratch.file(name, contents)], args].concat(),
        "",
    )
}

#[track_caller]
fn check(ran: Ran, code: i32, out: &str, said: &str) {
    let is_said = ran.stderr.contains(said) && said.is_empty() == ran.stderr.is_empty();
    assert!(
        (ran.code, &*ran.stdout) == (code, out) && is_said,
        "{ran:?}"
    );
}

fn fields(ran: &Ran, names: [&str; 2]) -> Value {
    let pick = |record: Value| json!(names.map(|name| &record[name]));
    records(&ran.stdout).into_iter().map(pick).collect()
}

#[test]
fn each_case_is_answered_or_has_its_cause_named() {
    let cases = records(include_str!("fixtures/inputs.jsonl"));
    assert!(cases.len() > 30);
    for case in cases {
        let text = |key| case[key].as_str();
        let args = case["args"].as_array().unwrap().iter();
        let args = Vec::from_iter(args.map(|it| it.as_str().unwrap()));
        let ran = norm(text("file").unwrap(), text("text").unwrap(), &args);
        let holds = match text("out") {
            Some(out) => ran.code == 0 && ran.stdout == format!("{out}\n") && ran.stderr.is_empty(),
            None => ran.stderr.contains(text("says").unwrap()),
        };
        assert!(holds, "{case}: {ran:?}");
    }
}

#[test]
fn comments_may_run_over_lines_and_must_end() {
    let text = "k := \\x y -> {- let\n\nf = ( -} x;\n(* a\nb *) k a\n# c\n  b\n";
    check(run(&["norm"], text), 0, "a\n", "");
    check(run(&["repl"], text.replace("\n# c\n ", "")), 0, "a\n", "");
    let expected = "a\n-- error: this comment is never closed\n";
    check(run(&["norm"], "a\n{- b\nc\n"), 2, expected, "<stdin>:2");
    check(run(&["repl"], "a\n{- b\nc\n"), 2, "a\n", "never closed");
    let constructors = "prim a : *\n(\\(f : * -> *). #box({f(a)}))(\\(x : *). x)";
    check(run(&["tyc", "norm"], constructors), 0, "#box({a})\n", "");
}

#[test]
fn a_definition_that_is_too_large_spoils_its_name_however_it_is_spelled() {
    let failed = "-- error: `f` cannot be used, because its definition failed\n";
    for (from, text) in [
        ("lam", "f := 400000\nf"),
        ("lam", "f ≔ 400000\nf"),
        ("sexpr", "(define (f x) 400000) f"),
    ] {
        let ran = run(&["norm", "--max-memory=8MiB", "--from", from], text);
        check(ran, 2, failed, "--max-memory");
    }
}

#[test]
fn dialects_work_in_every_command() {
    for (from, text) in [
        ("textbook", "K = λxy.x\nKab\n"),
        ("sexpr", "(define (K x\ny) x) (K a b)\n"),
        ("krivine", "K = λxλy x\n((K)a)b\n"),
        ("digits", "K = λλ21 (λ1)\nK (λλ2) a\n"),
        ("csv", "term\n(\\x. x) a\n"),
    ] {
        let on = |args: &[&str]| run(&[args, &["--from", from]].concat(), text);
        check(on(&["norm"]), 0, "a\n", "");
        assert_eq!(stdout(&["norm"], on(&["convert"]).stdout), "a\n");
        assert!(on(&["trace"]).stdout.lines().any(|it| it.ends_with(" a")));
        let scratch = Scratch::new();
        let file = scratch.file("terms", text);
        check(on(&["eq", &file, "-"]), 0, "equal\n", "");
        check(run(&["repl", "--from", from, &file], ""), 0, "a\n", "");
        if from != "csv" {
            check(
                run(&["repl"], format!(":set from {from}\n{text}")),
                0,
                "a\n",
                "",
            );
        }
    }
    check(norm("a.RKT", "#lang racket\n(f\na)", &[]), 0, "f a\n", "");
    check(norm("a.lisp", "(\\x. x) a", &[]), 0, "a\n", "");
}

#[test]
fn tables_are_read_as_spreadsheets_and_programs_save_them() {
    let csv = "id,term,remark\n7,\"(\\x,y. x)\n a b\",\n8,b,\"say \"\"b\"\"\"\n";
    let wide = "\u{FEFF}ID\tTerm\r\n7\ta\r\n8\tb";
    let files: [(_, Vec<u8>); _] = [
        ("a.csv", csv.into()),
        ("a.csv", csv.replace('\n', "\r").into()),
        ("a.CSV.gz", gzip(csv.as_bytes())),
        (
            "a.csv",
            "sep=;\nTerms;\n;\n TERM ;Id;\na;7;\n\n# c\nb;8\n;;\n".into(),
        ),
        ("a.csv", "id, remark, term\n7, \"c, d\", a\n8, , b".into()),
        ("a.tsv", "id\tterm\n7\ta\nid\tterm\n8\tb".into()),
        (
            "a.csv",
            wide.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        (
            "a.json",
            r#"[{"Term":"a","ID":"7","x":{"y":"}\""}},{"id":"8","term":"b"},]"#.into(),
        ),
        (
            "a.json",
            "// c\n{\"id\":\n\"7\",\n\"term\": \"a\"}\n{\"id\": \"8\", \"term\": \"b\"}".into(),
        ),
    ];
    for (name, bytes) in files {
        let from = name.split('.').nth(1).unwrap().to_lowercase();
        let piped = run(&["norm", "--json", "--from", &from], &bytes);
        for ran in [norm(name, &bytes, &["--json"]), piped] {
            let expected = json!([["7", "a"], ["8", "b"]]);
            assert_eq!((fields(&ran, ["id", "term"]), &*ran.stderr), (expected, ""));
        }
    }
    check(
        norm("a.csv", "term\nλxy.yx", &["--from=textbook"]),
        0,
        "\\a b. b a\n",
        "",
    );
    check(norm("a.csv", "```csv\nterm\na\n```", &[]), 0, "a\n", "");
    check(norm("a.csv", "f a\nb", &[]), 0, "f a\nb\n", "");
    let ran = norm("a.json", "{\"id\": [1,\n2], \"term\": \"a\"}", &["--json"]);
    assert_eq!(fields(&ran, ["id", "term"]), json!([[[1, 2], "a"]]));
}

#[test]
fn a_row_is_answered_before_the_next_is_written() {
    for (from, text) in [
        ("csv", "term\na\n"),
        ("json", r#"[{"term": "a"}"#),
        ("sexpr", "(a)\n"),
    ] {
        let mut running = Running::start(&["norm", "--from", from]);
        running.send(text);
        assert_eq!(running.line(), "a");
    }
}

#[test]
fn a_faulty_row_costs_only_itself() {
    let ran = norm(
        "a.csv",
        b"id,term\r1,\\x,y.x\r2,\r\r\xE9,a\r4,\"b\r(\"\r5,c",
        &["--json"],
    );
    let expected = json!([[2, null], [3, null], [5, null], [7, null], [null, "c"]]);
    assert_eq!(fields(&ran, ["line", "term"]), expected);
    for cause in ["more cells", "is empty", "not UTF-8"] {
        assert!(ran.stderr.contains(cause), "{ran:?}");
    }
    let lines = "{\"term\": \"a\"}\n{\"term\": \"b\"\n{\"term\": \"c\"}";
    assert!(norm("a.json", lines, &[]).stdout.ends_with("\nc\n"));
    let row = b"{\"id\": \"caf\xE9\", \"term\": \"a\"}\n{\"x\": \"\xE9\", \"term\": \"b\"}";
    for name in ["a.jsonl", "a.json"] {
        let ran = norm(name, row, &["--json"]);
        assert_eq!(
            fields(&ran, ["id", "status"]),
            json!([[null, "error"], [null, "normal"]])
        );
    }
}

#[test]
fn a_broken_table_is_not_cut_short_in_silence() {
    check(
        norm("a.csv", "term\na\n\"b\nc\n", &[]),
        2,
        "a\n",
        "line 3 is never closed",
    );
    check(norm("a.csv", "term,Term\na,b", &[]), 2, "", "two columns");
    check(
        norm("a.txt", "a,b", &["--from=csv"]),
        2,
        "",
        "headed `term`",
    );
    check(
        norm("a.json", r#"[{"term": "a"},"#, &[]),
        2,
        "a\n",
        "cut short",
    );
    check(norm("a.json", r#"["a"]"#, &[]), 2, "", "write an array");
    let long = format!("term\n\"{}", "a\n".repeat(1 << 20));
    check(
        norm("a.csv", long, &["--max-memory=8MiB"]),
        2,
        "",
        "longer than",
    );
    check(norm("a.tsv", "f\ta", &[]), 0, "f a\n", "--from tsv");
    check(run(&["norm"], "key\tterm"), 0, "key term\n", "--from tsv");
}

#[test]
fn a_note_is_said_once_for_each_kind_in_a_file() {
    let scratch = Scratch::new();
    let file = scratch.file("a.lam", "a\n\\x. xx\nadd 1 2\n".repeat(700));
    let other = scratch.file("b.lam", "w = \\x. xx\nw a\nb");
    let on = |jobs| run(&["norm", "--json", "-j", jobs, &file, &other], "");
    let (one, many) = (on("1"), on("5"));
    let places = Vec::from_iter(one.stderr.lines().map(|it| it.split(": ").nth(1).unwrap()));
    assert_eq!(
        places,
        [
            format!("{file}:2"),
            format!("{file}:3"),
            format!("{other}:1")
        ]
    );
    assert!((&one.stdout, &one.stderr) == (&many.stdout, &many.stderr) && one.code == 0);
    let notes = Vec::from_iter(records(&one.stdout).iter().map(|it| it["note"].is_string()));
    assert_eq!(
        notes,
        [[false, true, true].repeat(700), vec![true, false]].concat()
    );
}

#[test]
fn strict_makes_each_note_an_error_in_every_command() {
    for (text, words) in [
        ("λxy.xy", "--from textbook"),
        ("main = twice f\ntwice = 2\nmain", "`twice` is used above"),
        ("twice f\ntwice = 2", "`twice` is used at line 1"),
        ("a\n b", "--layout lines"),
    ] {
        let scratch = Scratch::new();
        let file = scratch.file("a.lam", text);
        for command in [
            &["norm"][..],
            &["convert"],
            &["trace"],
            &["repl"],
            &["eq", &file],
        ] {
            let args = [command, &[&file]].concat();
            let (lenient, strict) = (
                run(&args, ""),
                run(&[&args[..], &["--strict"]].concat(), ""),
            );
            assert!(
                lenient.code == 0 && lenient.stderr.contains(words),
                "{lenient:?}"
            );
            assert!(
                strict.code == 2 && strict.stderr.contains(words),
                "{strict:?}"
            );
        }
    }
    let strict = run(&["norm", "--strict"], "main = twice f\ntwice = 2\nmain\nb");
    assert!(strict.stdout.starts_with("-- error") && strict.stdout.ends_with("\nb\n"));
    for line in ["λx.xx", ":eq a = λx.xx", ":trace λx.xx"] {
        assert!(
            run(&["repl"], line)
                .stderr
                .starts_with("note: <repl>:1: `xx`")
        );
        assert_eq!(run(&["repl", "--strict"], line).code, 2);
    }
    check(
        run(&["norm", "--strict"], "\\f. f a\nf = b"),
        0,
        "\\b. b a\n",
        "",
    );
}

#[test]
fn bytes_of_another_sort_are_named() {
    for (bytes, said) in [
        (&b"\xFD7zXZ\0\0\x04"[..], "xz -dc"),
        (b"BZh91AY&SY..", "bzip2 -dc"),
        (b"PK\x03\x04..", "as CSV"),
    ] {
        check(run(&["norm"], bytes), 2, "", said);
    }
    let ran = run(&["compile"], b"-- caf\xE9\ncaf\xE9");
    assert!(
        ran.stderr.contains("not UTF-8") && ran.stderr.contains(":2:4"),
        "{ran:?}"
    );
    let scratch = Scratch::new();
    let manifest = scratch.file(
        "m.tsv",
        b"name\tsource\tanswer\na\tcaf\xE9.lam\t0123456789abcdef\n",
    );
    let ran = run(&["bench", &manifest], "");
    assert!(
        ran.code == 2 && ran.stderr.contains("m.tsv:2: these bytes are not UTF-8"),
        "{ran:?}"
    );
}

#[test]
fn padding_is_passed_over() {
    let padded = [gzip(b"a\n"), vec![0; 70_000], gzip(b"b\n"), vec![0; 3]].concat();
    check(run(&["norm"], padded), 0, "a\nb\n", "");
    check(
        run(&["norm"], [gzip(b"b"), vec![0, 1]].concat()),
        2,
        "",
        "gzip",
    );
    check(
        run(&["norm", "--from=blc8"], b"*\x0D"),
        0,
        "\\a. a\n\\a b. a\n",
        "",
    );
}

#[test]
fn one_is_a_number_up_to_eta() {
    for command in ["norm", "repl"] {
        let ran = run(&[command, "--eta", "--to=number"], "0\n1\n\\s z. s z\n2");
        check(ran, 0, "0\n1\n1\n2\n", "");
    }
    assert_eq!(run(&["norm", "--to=number"], r"\s. s").code, 2);
}

#[test]
fn a_limit_is_called_by_the_bound_that_was_met() {
    let long = run(&["norm", "--max-memory=8MiB"], "x".repeat(2 << 20));
    check(long, 3, "-- limit: memory\n", "an eighth of `--max-memory`");
    let forms = "(a) ".repeat((1 << 18) + 8);
    let long = run(&["norm", "--max-memory=8MiB", "--from=sexpr"], forms);
    check(long, 3, "-- limit: memory\n", "--max-memory");
    let term = r"\z. 100 (\t u. z t (\v. t)) z";
    for command in ["norm", "repl"] {
        let ran = run(&[command, "--max-steps=1000", "--to=size"], term);
        assert!(
            ran.code == 3 && ran.stderr.contains("reading back"),
            "{ran:?}"
        );
        let ran = run(&[command, "--max-steps=10", "--to=size"], term);
        assert!(ran.stderr.contains("no answer within 10 steps"), "{ran:?}");
    }
}

#[test]
fn an_output_that_belies_its_name_draws_a_note() {
    let scratch = Scratch::new();
    for (name, args, said) in [
        ("a.blc", &["norm"][..], "--to blc"),
        ("a.blc", &["norm", "--to=blc"], ""),
        ("a.lam", &["convert", "--to=debruijn"], "--to lam"),
        ("a.lam", &["norm", "--json"], "leave out `--json`"),
        ("a.jsonl", &["norm"], "--json"),
        ("a.jsonl", &["norm", "--json", "--to=blc"], ""),
        ("a.blc8", &["gen", "--size=10"], "--to blc8"),
        ("a.lam.gz", &["norm"], "--gzip"),
        ("a.txt", &["norm", "--gzip"], "leave out `--gzip`"),
        ("a.txt", &["norm", "--to=blc"], ""),
        ("a.blc.gz", &["norm", "--to=blc", "--gzip"], ""),
    ] {
        check(
            run(&[args, &["-o", &scratch.path(name)]].concat(), "1"),
            0,
            "",
            said,
        );
    }
    let (path, mut text) = (scratch.path("a.blc.gz"), String::new());
    let zipped = fs::File::open(&path).unwrap();
    GzDecoder::new(zipped).read_to_string(&mut text).unwrap();
    assert_eq!(text, "00000111010\n");
    assert_eq!(
        run(&["norm", "--gzip", "--resume", "-o", &path], "1").code,
        2
    );
}

#[test]
fn graphs_that_the_first_release_stored_open_whole() {
    let samples = records(include_str!("fixtures/graphs.jsonl"));
    let column = |key| {
        String::from_iter(
            samples
                .iter()
                .map(|it| format!("{}\n", it[key].as_str().unwrap())),
        )
    };
    assert!(samples.len() >= 5);
    for from in [
        "lam", "debruijn", "blc", "textbook", "sexpr", "krivine", "digits",
    ] {
        let args = ["convert", "--prelude", "--to=let", "--from", from];
        assert_eq!(stdout(&args, column("graph")), column("let"));
    }
}
