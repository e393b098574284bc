//! `norm`, `convert` and `eq`: answers, verdicts, exit codes and messages.

use std::process::Stdio;

use serde_json::json;

use crate::harness::{Running, Scratch, command, records, run, stdout};

pub const OMEGA: &str = r"(\x. x x) (\x. x x)";
pub const GROWING: &str = r"(\x. x x x) (\x. x x x)";
const TOWER: &str = r"64 (\t. p t t) z";

#[track_caller]
fn check(args: &[&str], input: &str, code: i32, expected: &str, said: &[&str]) {
    let ran = run(args, input);
    assert_eq!((ran.code, &*ran.stdout), (code, expected), "{}", ran.stderr);
    for words in said {
        assert!(ran.stderr.contains(words), "no {words} in {}", ran.stderr);
    }
    assert_eq!(said.is_empty(), ran.stderr.is_empty(), "{}", ran.stderr);
}

#[test]
fn cases_that_other_normalizers_get_wrong() {
    let cases = include_str!("fixtures/cases.tsv").lines().skip(1);
    let cases: Vec<Vec<_>> = cases.map(|line| line.split('\t').collect()).collect();
    let column = |at: usize| {
        cases
            .iter()
            .map(|it| it[at].to_owned() + "\n")
            .collect::<String>()
    };
    let expected = stdout(&["convert"], column(2));
    for machine in ["shared", "kn", "reference"] {
        let answers = records(&stdout(
            &["norm", "--json", "--machine", machine],
            column(1),
        ));
        assert_eq!(answers.len(), cases.len());
        for ((answer, case), term) in answers.iter().zip(&cases).zip(expected.lines()) {
            assert_eq!(answer["term"], term, "{} on {machine}", case[0]);
            assert!(machine == "shared" || answer["beta"] == case[3].parse::<u64>().unwrap());
        }
    }
}

#[test]
fn a_fault_costs_only_its_own_term() {
    let input = format!("a\n\n(b\n  -- why\n  c d\n{GROWING}\ne\n");
    let expected = "a\n-- error: this `(` is never closed\n-- limit: steps\ne\n";
    let said = [
        "<stdin>:3:1",
        "3 | (b",
        "add a `)`",
        "<stdin>:6",
        "--max-steps",
    ];
    let args = ["norm", "--max-steps", "10", "--no-divergence-check"];
    check(&args, &input, 2, expected, &said);
}

#[test]
fn the_spot_in_a_long_line_keeps_its_column() {
    let ran = run(&["norm"], format!("{0}) {0}", "é ".repeat(5000)));
    assert!(ran.stderr.contains("<stdin>:1:10001\n"), "{}", ran.stderr);
    assert!(ran.stderr.len() < 1000);
}

#[test]
fn each_limit_names_itself_and_its_flag() {
    for (term, flag, value, limit) in [
        (OMEGA, "--max-steps", "1e3", "steps"),
        (OMEGA, "--timeout", "0.01", "time"),
        (GROWING, "--max-memory", "8MiB", "memory"),
        ("1000", "--max-output", "1KiB", "output"),
    ] {
        let args = ["norm", "--no-divergence-check", flag, value];
        check(&args, term, 3, &format!("-- limit: {limit}\n"), &[flag]);
    }
    check(&["norm"], OMEGA, 3, "-- diverges\n", &["never ends"]);
}

#[test]
fn json_has_a_record_for_every_outcome() {
    let input = format!("k = \\x y. x\nk a\n{OMEGA}\n9 9\n a )\n3 3");
    let args = ["norm", "--json", "--machine", "kn", "--max-steps", "20"];
    let mut found = records(&run(&args, input).stdout);
    for record in &mut found[1..] {
        assert!(record.as_object_mut().unwrap().remove("message").is_some());
    }
    let expected = [
        json!({"index": 0, "status": "normal", "term": r"\b. a", "beta": 1, "size": 2}),
        json!({"index": 1, "status": "diverges"}),
        json!({"index": 2, "status": "error", "line": 5, "column": 4}),
        json!({"index": 3, "status": "limit", "limit": "steps", "beta": 20}),
    ];
    assert_eq!(found, expected);
    assert!(records(&stdout(&["norm", "--json", "--time"], "2 2"))[0]["nanos"].is_u64());
}

#[test]
fn definitions_are_in_scope_below_them_in_their_own_file() {
    let scratch = Scratch::new();
    let defs = scratch.file("defs.lam", "g = global");
    let first = scratch.file("first.lam", "f\nf = one g\nf\nf = two f\ng = local\nf g");
    let second = scratch.file("second.lam", "f g");
    let args = [
        "norm", "--defs", &defs, &first, &second, "-e", "h = g", "-e", "h f",
    ];
    let expected = "f\none global\ntwo (one global) local\nf global\nglobal f\n";
    check(&args, "", 0, expected, &[]);
    check(
        &["norm", "--defs", &second],
        "a",
        2,
        "a\n",
        &["expected a definition"],
    );
}

#[test]
fn a_failed_definition_fails_its_users() {
    let failed = "-- error: `f` cannot be used, because its definition failed\nb\n";
    check(&["norm"], "f = a\nf = (\nf\nb", 2, failed, &["<stdin>:2"]);
    check(&["norm"], "f = g f\nf\nb", 2, failed, &["let rec"]);
    let args = ["norm", "--max-memory", "8MiB"];
    check(&args, "f = 400000\nf\nb", 2, failed, &["--max-memory"]);
}

#[test]
fn the_prelude_computes() {
    let cases = [
        ("mul 6 7", 42),
        ("add (pow 2 5) (pow 3 0)", 33),
        ("sub (succ 9) (pred 4)", 7),
        ("if (and (eq 3 3) (or (leq 4 3) (not (iszero 1)))) 1 2", 1),
        ("if (xor true true) 1 (snd (pair 1 (fst (pair 5 6))))", 5),
        ("sum (map (mul 2) (filter (leq 2) (range 5)))", 18),
        ("head (tail (reverse (append (range 3) (cons 7 nil))))", 2),
        ("isnil nil (isnil (range 1) 0 (length (range 4))) 0", 4),
        ("foldr mul 1 (cons 2 (cons 3 nil))", 6),
        (r"Y (\f n. iszero n 1 (mul n (f (pred n)))) 4", 24),
        ("S K I (B succ (C sub 1) 3)", 3),
    ];
    let input = cases.map(|case| case.0).join("\n");
    let expected = cases.map(|case| format!("{}\n", case.1)).concat();
    check(
        &["norm", "--prelude", "--to", "number"],
        &input,
        0,
        &expected,
        &[],
    );
}

#[test]
fn strategies_stop_where_they_say() {
    let term = r"(\i. \f. i f (\x. i f x)) (\x. x)";
    for (option, expected) in [
        ("--strategy=normal", r"\a. a (\b. a b)"),
        ("--eta", r"\a. a a"),
        ("--strategy=head", r"\a. a (\b. (\c. c) a b)"),
        ("--strategy=weak", r"\a. (\b. b) a (\b. (\c. c) a b)"),
    ] {
        assert_eq!(stdout(&["norm", option], term).trim_end(), expected);
    }
}

#[test]
fn eq_compares_pair_by_pair() {
    let scratch = Scratch::new();
    let left = scratch.file("left.lam", "n = 2 2\nn\n\\x. f x\nn = a\nn");
    let right = "n = 4\nn\nf\nn";
    check(
        &["eq", &left, "-"],
        right,
        1,
        "equal\ndifferent\ndifferent\n",
        &[],
    );
    check(
        &["eq", "--eta", &left, "-"],
        right,
        1,
        "equal\nequal\ndifferent\n",
        &[],
    );
    check(
        &["eq", "--alpha", "-e", "2 2", "-e", "4"],
        "",
        1,
        "different\n",
        &[],
    );
    check(
        &["eq", "--prelude", "-e", "add 1 3", "-e", "mul 2 2"],
        "",
        0,
        "equal\n",
        &[],
    );
    check(
        &["eq", "-e", OMEGA, "-e", "a"],
        "",
        3,
        "unknown\n",
        &["never ends"],
    );
    check(
        &["eq", "-e", "a", "-"],
        "a\nb",
        2,
        "equal\n",
        &["<stdin>:2", "same number"],
    );
    check(
        &["eq", "-", "-e", "a"],
        "a\nb",
        2,
        "equal\n",
        &["<stdin>:2", "same number"],
    );
    check(
        &["eq", "-", "-e", "a\nb"],
        "a",
        2,
        "equal\n",
        &["<-e>:2", "same number"],
    );
    check(&["eq", "-e", "a"], "", 2, "", &["two inputs"]);
    let closes = "-- error: this `)` closes nothing\n";
    check(
        &["eq", "-e", "a", "-e", "b)"],
        "",
        2,
        closes,
        &["<-e 2>:1:2"],
    );
}

#[test]
fn an_exponential_answer_is_measured_shared_or_refused() {
    let size = format!("{}\n", (1_u128 << 66) - 3);
    check(&["norm", "--to", "size"], TOWER, 0, &size, &[]);
    let shared = stdout(&["norm", "--to", "let"], TOWER);
    assert!(shared.len() < 4096);
    check(&["norm", "--to", "size"], &shared, 0, &size, &[]);
    check(&["norm"], TOWER, 3, "-- limit: output\n", &["--to let"]);
}

#[test]
fn deep_terms_normalize_and_print() {
    const DEEP: usize = 1_000_000;
    let nest = |before: &str, after: &str| {
        format!(r"{}((\y. y) x){}", before.repeat(DEEP), after.repeat(DEEP)) + "\n"
    };
    let lets = format!("let x = z; {}in x\n", "x = s x; ".repeat(100_000));
    let input = nest(r"\x.", "") + &nest("", " x") + &nest("f (", ")") + &nest("(", ")") + &lets;
    let spine = |head: &str, depth, last| {
        let open = format!("{head} (").repeat(depth - 1);
        format!("{open}{head} {last}{}\n", ")".repeat(depth - 1))
    };
    let expected = [
        r"\".repeat(DEEP) + "1\n",
        "x".to_owned() + &" x".repeat(DEEP) + "\n",
        spine("f", DEEP, "x"),
        "x\n".into(),
        spine("s", 100_000, "z"),
    ];
    for machine in ["shared", "kn"] {
        let found = stdout(&["norm", "--machine", machine, "--to", "debruijn"], &input);
        assert!(found == expected.concat(), "{machine}");
    }
}

#[test]
fn loops_stay_within_their_memory() {
    for machine in ["shared", "kn"] {
        for (term, limit, verdict, most) in [
            (OMEGA, "--max-steps=1e7", "-- limit: steps", 64 << 20),
            (GROWING, "--max-memory=64MiB", "-- limit: memory", 96 << 20),
        ] {
            let args = ["norm", "--no-divergence-check", "--machine", machine, limit];
            let mut running = Running::start(&args);
            running.send(&format!("{term}\n"));
            assert_eq!(running.line(), verdict);
            assert!(running.peak_memory().is_none_or(|peak| peak < most));
        }
    }
}

#[test]
fn a_numeral_that_cannot_fit_is_given_up_early() {
    for machine in ["shared", "kn"] {
        let limited = ["norm", "--max-memory=16MiB", "--to=size", "--json"];
        let ran = run(
            &[&limited[..], &["--machine", machine]].concat(),
            "9 9\n6 8\n",
        );
        let [huge, fitting] = &records(&ran.stdout)[..] else {
            panic!("{ran:?}");
        };
        // The whole reduction takes over 48 million steps.
        assert!(huge["limit"] == "memory" && huge["beta"].as_u64() < Some(1_000_000));
        assert_eq!(fitting["size"], 2 * 262_144 + 3);
    }
}

#[test]
fn slips_get_a_message_that_says_what_to_do() {
    for (args, said) in [
        (&["norm", "missing.lam"][..], "check its name"),
        (&["norm", r"\x. x"], "put `-e` before it"),
        (&["norm", "src"], "it is a directory"),
        (&["norm", "-e", ""], "no term"),
        (&["norm", "--defs", "-"], "read once"),
        (&["norm", "--max-memory", "lots"], "256MiB"),
        (&["norm", "--shard", "0/2"], "from 1 to N"),
        (&["norm", "-j", "0"], "from 1"),
        (&["norm", "--resume"], "--output"),
        (&["norm", "--to", "blc8", "--json"], "--to blc"),
        (&["norm", "-o", "missing/out.lam"], "make its directory"),
    ] {
        check(args, "a", 2, "", &[said]);
    }
    check(&["norm"], "-- nothing\n", 0, "", &["no term"]);
}

#[test]
fn a_closed_pipe_is_quiet_and_a_full_disk_is_not() {
    let mut norm = command(&["norm", "--no-divergence-check", "-e", "a", "-e", OMEGA]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = norm.stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!(
        (output.status.code(), &output.stderr[..]),
        (Some(0), &b""[..])
    );
    if cfg!(target_os = "linux") {
        check(
            &["norm", "-o", "/dev/full"],
            "a",
            2,
            "",
            &["free some space"],
        );
        let full = std::fs::File::create("/dev/full").unwrap();
        let output = command(&["--help"]).stdout(full).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
    }
}

#[test]
fn a_term_on_the_command_line_may_start_with_a_comment() {
    assert_eq!(stdout(&["norm", "-e", "-- twice\n2 f a"], ""), "f (f a)\n");
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(stdout(&["completions", shell], "").contains("max-steps"));
    }
}
