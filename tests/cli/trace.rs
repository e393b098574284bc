//! `knorm trace`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::harness::{command, run, stdout};

/// Example 3.1 of the KN paper, which Figures 5, 9 and 11 reduce.
const EXAMPLE: &str = r"\x. x ((\y. y) ((\t. t) x))";
const OMEGA: &str = r"(\x. x x) (\x. x x)";
const MACHINES: [&str; 5] = ["normal", "kn", "kn-original", "closures", "cbv"];

fn records(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// The `fields` of each step, joined by ` | `.
fn steps(machine: &str, term: &str, fields: &[&str]) -> Vec<String> {
    let text = stdout(&["trace", "--json", "--machine", machine, "-e", term], "");
    let line = |step: &Value| {
        fields
            .iter()
            .map(|field| step[field].as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" | ")
    };
    records(&text).iter().map(line).collect()
}

#[test]
fn normal_order_marks_the_redexes_of_example_3_1() {
    assert_eq!(
        steps("normal", EXAMPLE, &["derivation", "from", "state"]),
        [
            r"ξ ν β | \a. a {(\b. b) ((\b. b) a)} | \a. a ((\b. b) a)",
            r"ξ ν β | \a. a {(\b. b) a} | \a. a a",
        ]
    );
}

#[test]
fn a_derivation_tells_the_two_operator_rules_apart() {
    let term = r"(\x. x) f ((\x. x) (\x. x) y) z";
    assert_eq!(
        steps("normal", term, &["derivation"]),
        ["μ1 μ1 β", "μ2 ν μ1 β", "μ2 ν β"]
    );
}

/// The paper labels each use of rule 3 as (2), here and in Figure 9.
#[test]
fn the_original_machine_reproduces_figure_5() {
    assert_eq!(
        steps("kn-original", EXAMPLE, &["rule", "state"]),
        [
            "1 | ((λ.0 ((λ.0) ((λ.0) 0)))[ε], ε, 0)",
            "6 | ((0 ((λ.0) ((λ.0) 0)))[#1], λ, 1)",
            "4 | (0[#1], ((λ.0) ((λ.0) 0))[#1] : λ, 1)",
            "3 | (#1, ((λ.0) ((λ.0) 0))[#1] : λ, 1)",
            "7 | (⌊0, 1⌋, ((λ.0) ((λ.0) 0))[#1] : λ, 1)",
            "8 | (((λ.0) ((λ.0) 0))[#1], ⌊0, 1⌋ : λ, 1)",
            "4 | ((λ.0)[#1], ((λ.0) 0)[#1] : ⌊0, 1⌋ : λ, 1)",
            "5 | (0[((λ.0) 0)[#1] : #1], ⌊0, 1⌋ : λ, 1)",
            "3 | (((λ.0) 0)[#1], ⌊0, 1⌋ : λ, 1)",
            "4 | ((λ.0)[#1], 0[#1] : ⌊0, 1⌋ : λ, 1)",
            "5 | (0[0[#1] : #1], ⌊0, 1⌋ : λ, 1)",
            "3 | (0[#1], ⌊0, 1⌋ : λ, 1)",
            "3 | (#1, ⌊0, 1⌋ : λ, 1)",
            "7 | (⌊0, 1⌋, ⌊0, 1⌋ : λ, 1)",
            "10 | (⌊0 0, 1⌋, λ, 1)",
            "9 | (⌊λ.0 0, 1⌋, ε, 1)",
            "11 | λ.0 0",
        ]
    );
}

#[test]
fn the_improved_machine_reproduces_figure_9() {
    assert_eq!(
        steps("kn", EXAMPLE, &["rule", "state"]),
        [
            "1 | ((λ.0 ((λ.0) ((λ.0) 0)))[ε], ε, 0)",
            "6 | ((0 ((λ.0) ((λ.0) 0)))[#1], λ, 1)",
            "4 | (0[#1], ((λ.0) ((λ.0) 0))[#1] : λ, 1)",
            "3 | (#1, ((λ.0) ((λ.0) 0))[#1] : λ, 1)",
            "7 | (⌊0⌋, ((λ.0) ((λ.0) 0))[#1] : λ, 1)",
            "8 | (((λ.0) ((λ.0) 0))[#1], ⌊0⌋ : λ, 1)",
            "4 | ((λ.0)[#1], ((λ.0) 0)[#1] : ⌊0⌋ : λ, 1)",
            "5 | (0[((λ.0) 0)[#1] : #1], ⌊0⌋ : λ, 1)",
            "3 | (((λ.0) 0)[#1], ⌊0⌋ : λ, 1)",
            "4 | ((λ.0)[#1], 0[#1] : ⌊0⌋ : λ, 1)",
            "5 | (0[0[#1] : #1], ⌊0⌋ : λ, 1)",
            "3 | (0[#1], ⌊0⌋ : λ, 1)",
            "3 | (#1, ⌊0⌋ : λ, 1)",
            "7 | (⌊0⌋, ⌊0⌋ : λ, 1)",
            "10 | (⌊0 0⌋, λ, 1)",
            "9 | (⌊λ.0 0⌋, ε, 0)",
            "11 | λ.0 0",
        ]
    );
}

/// The paper has `⌊1⌋` for `⌊0⌋` after the second β.
#[test]
fn the_calculus_of_closures_reproduces_figure_11() {
    assert_eq!(
        steps("closures", EXAMPLE, &["derivation", "from"]),
        [
            "LAM | {(λ.0 ((λ.0) ((λ.0) 0)))[ε]}",
            "ξ APP | λ.{(0 ((λ.0) ((λ.0) 0)))[#1]}",
            "ξ μ1 VAR | λ.{0[#1]} · ((λ.0) ((λ.0) 0))[#1]",
            "ξ μ1 PAR | λ.{#1} · ((λ.0) ((λ.0) 0))[#1]",
            "ξ ν APP | λ.⌊0⌋ · {((λ.0) ((λ.0) 0))[#1]}",
            "ξ ν μ1 LAM | λ.⌊0⌋ · ({(λ.0)[#1]} · ((λ.0) 0)[#1])",
            "ξ ν β | λ.⌊0⌋ · {(λ.0[#2 : #1]) · ((λ.0) 0)[#1]}",
            "ξ ν VAR | λ.⌊0⌋ · {0[((λ.0) 0)[#1] : #1]}",
            "ξ ν APP | λ.⌊0⌋ · {((λ.0) 0)[#1]}",
            "ξ ν μ1 LAM | λ.⌊0⌋ · ({(λ.0)[#1]} · 0[#1])",
            "ξ ν β | λ.⌊0⌋ · {(λ.0[#2 : #1]) · 0[#1]}",
            "ξ ν VAR | λ.⌊0⌋ · {0[0[#1] : #1]}",
            "ξ ν VAR | λ.⌊0⌋ · {0[#1]}",
            "ξ ν PAR | λ.⌊0⌋ · {#1}",
        ]
    );
    assert_eq!(steps("closures", EXAMPLE, &["state"])[13], "λ.⌊0⌋ · ⌊0⌋");
}

#[test]
fn the_two_machines_agree_after_an_operand_that_is_a_lambda() {
    // The case of Figures 4 and 8: the original must recover the level that rule 6 raised.
    let term = r"\x. x (\y. y x) x";
    for machine in ["kn", "kn-original"] {
        assert_eq!(
            steps(machine, term, &["state"]).last().unwrap(),
            "λ.0 (λ.0 1) 0"
        );
    }
    assert_eq!(
        steps("kn", term, &["rule"]),
        steps("kn-original", term, &["rule"])
    );
}

#[test]
fn a_free_variable_takes_rule_a_or_is_refused_by_name() {
    assert_eq!(
        steps("kn", r"\x. y", &["rule"]),
        ["1", "6", "2", "A", "9", "11"]
    );
    assert_eq!(steps("closures", r"\x. y", &["rule"]), ["LAM", "FRE"]);
    for machine in ["kn-original", "cbv"] {
        let ran = run(&["trace", "--machine", machine, "-e", r"\x. x loose"], "");
        assert_eq!(ran.code, 2);
        assert!(ran.stderr.contains("`loose` is free"), "{}", ran.stderr);
    }
}

#[test]
fn call_by_value_evaluates_the_operand_first() {
    let term = r"(\x y. x) ((\z. z) (\z. z))";
    assert_eq!(
        steps("cbv", term, &["rule"]).join(" "),
        "start app lam arg app lam arg lam β var β lam F"
    );
    assert_eq!(steps("cbv", term, &["state"])[12], "λ.λ.0");
}

#[test]
fn a_term_may_have_a_normal_form_and_no_value() {
    let term = format!(r"(\x y. y) ({OMEGA})");
    for machine in ["shared", "kn", "reference"] {
        assert_eq!(
            stdout(&["norm", "--machine", machine, "-e", &term], ""),
            "\\a. a\n"
        );
        let ran = run(
            &[
                "norm",
                "--machine",
                machine,
                "--strategy",
                "cbv",
                "-e",
                &term,
            ],
            "",
        );
        assert_eq!((ran.code, &*ran.stdout), (3, "-- diverges\n"));
    }
}

#[test]
fn every_machine_obeys_the_limits() {
    for machine in MACHINES {
        let trace = |options: &[&str]| {
            let ran = run(
                &[&["trace", "--machine", machine, "-e", OMEGA], options].concat(),
                "",
            );
            assert_eq!(ran.code, 3, "{machine} {options:?}");
            ran.stdout
        };
        let last = records(&trace(&["--json", "--max-steps", "5"]))
            .pop()
            .unwrap();
        assert_eq!(last["beta"], 5);
        let cut = trace(&["--max-steps", "1e9", "--max-output", "20000"]);
        let shown = cut.strip_suffix("-- limit: output\n").unwrap();
        assert!(
            (19_000..=20_000).contains(&shown.len()),
            "{machine}: {}",
            shown.len()
        );
        assert!(trace(&["--max-steps", "1e9", "--timeout", "0.02"]).ends_with("-- limit: time\n"));
        assert!(trace(&[]).ends_with("-- diverges\n"));
    }
}

#[test]
fn an_exploding_term_meets_the_memory_limit() {
    let definitions: String = (1..70)
        .map(|n| format!("t{n} = \\p. p t{0} t{0}\n", n - 1))
        .collect();
    for machine in MACHINES {
        let ran = run(
            &["trace", "--machine", machine],
            format!("t0 = \\x. x\n{definitions}t69"),
        );
        assert_eq!(
            (ran.code, &*ran.stdout),
            (3, "-- limit: memory\n"),
            "{machine}"
        );
    }
}

#[test]
fn huge_states_are_cut_unless_they_are_wanted_in_full() {
    let term = format!(r"f {}((\x. x) y)", "padding ".repeat(300));
    let brief = stdout(&["trace", "-e", &term], "");
    assert!(
        brief.len() < 1_000 && brief.contains(r"… {(\a. a) y}"),
        "{brief}"
    );
    let full = records(&stdout(&["trace", "--full", "--json", "-e", &term], ""));
    assert_eq!(
        full[0]["state"],
        stdout(&["norm", "-e", &term], "").trim_end()
    );
}

#[test]
fn deep_terms_are_traced_or_refused() {
    let depth = 100_000;
    let terms = [
        format!(r"{}(\y. y) x", r"\x. ".repeat(depth)),
        format!(r"(\y. y) {}", r"(\x. x) ".repeat(depth)),
        format!(r"{}\y. y{}", r"(\x. x) (".repeat(depth), ")".repeat(depth)),
    ];
    for machine in MACHINES {
        let ran = run(
            &[
                "trace",
                "--machine",
                machine,
                "--max-steps",
                "3",
                "--max-output",
                "8KiB",
            ],
            terms.join("\n"),
        );
        assert_eq!(ran.code, 3, "{machine}: {}", ran.stderr);
        assert!(ran.stdout.lines().all(|line| line.len() < 600));
    }
}

#[test]
fn an_endless_trace_streams_and_ends_quietly_with_its_reader() {
    let mut command = command(&[
        "trace",
        "--machine",
        "kn",
        "--max-steps",
        "1e18",
        "--max-output",
        "1TiB",
        "-e",
        OMEGA,
    ]);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    assert_eq!(
        BufReader::new(child.stdout.take().unwrap())
            .lines()
            .take(2_000)
            .count(),
        2_000
    );
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
}

#[test]
fn the_check_gives_a_verdict_on_each_term() {
    let input = format!("{EXAMPLE}\n{OMEGA}\n(\n");
    let ran = run(&["trace", "--check", "--json", "--max-steps", "7"], input);
    let verdicts: Vec<_> = records(&ran.stdout)
        .iter()
        .map(|it| format!("{} {}", it["status"], it["beta"]))
        .collect();
    assert_eq!(verdicts, [r#""normal" 2"#, r#""limit" 7"#, r#""error" 0"#]);
    assert_eq!(ran.code, 2);
}

#[test]
fn options_that_would_be_ignored_are_refused() {
    for options in [
        ["--machine=kn", "--strategy=head"],
        ["--check", "--machine=cbv"],
        ["--check", "--strategy=weak"],
    ] {
        let ran = run(&[&["trace", "-e", "x"], &options[..]].concat(), "");
        assert_eq!((ran.code, &*ran.stdout), (2, ""), "{options:?}");
    }
    assert_eq!(run(&["trace"], "only = definitions").code, 2);
}
