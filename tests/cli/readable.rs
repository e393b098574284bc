//! Results for people: `--to folded`, `--to svg`, and names in traces and in the REPL.

use crate::harness::{Scratch, records, run, stdout};

const OMEGA: &str = r"(\x. x x) (\x. x x)";

#[track_caller]
fn folded(options: &[&str], input: &str, expected: &str) {
    let args = [&["norm", "--to", "folded"], options].concat();
    assert_eq!(stdout(&args, input).trim_end(), expected);
}

#[test]
fn numerals_and_definitions_are_put_back() {
    folded(&[], r"(\m n s. m (n s)) 6 7", "42");
    folded(&[], r"\x y. y", "0");
    folded(&[], r"\s. s", r"\a. a");
    folded(&[], "swap = \\p q. q p\nf swap 3", "f swap 3");
    let input = "iszero 0\nnot true\nrange 3\npair false false\nfst";
    let expected = "true\nfalse\n\\a b. a 0 (a 1 (a 2 b))\n\\a. a false false\nfst";
    folded(&["--prelude"], input, expected);
}

#[test]
fn only_names_that_are_in_force_are_used() {
    let input = "p = \\x. x\nq = \\x. x\np\nq = z\np\np = z\n\\x. x\nq = \\x. x\nq";
    folded(&[], input, "q\np\n\\a. a\nq");
    folded(&[], "a = \\x. x x\n\\y. y a", r"\b. b a");
    folded(&[], "2 = \\x. x\n\\f x. f (f x)", r"\a b. a (a b)");
    folded(&["--from", "tromp"], r"1 (\f x. f x)", r"1 (\a b. a b)");
    let scratch = Scratch::new();
    let files = [("a", "i = \\x. x\ni"), ("b", "k = \\x. x x\n\\x. x")];
    let [first, second] = files.map(|(name, text)| scratch.file(name, text));
    folded(&["-j1", &first, &second], "", "i\n\\a. a");
}

#[test]
fn a_folded_term_reads_back_as_itself() {
    let definitions = "a = \\x. x\nb = \\x y. x\nc = \\x. x x\nd = \\x y. y\n1 = \\x. x a\n";
    let terms = stdout(
        &["gen", "--count", "3000", "--size", "4..60", "--seed", "7"],
        "",
    );
    let text = stdout(
        &["convert", "--to", "folded"],
        format!("{definitions}{terms}"),
    );
    assert!(text.len() < terms.len() * 9 / 10);
    assert_eq!(stdout(&["convert"], format!("{definitions}{text}")), terms);
}

#[test]
fn folding_follows_the_graph() {
    folded(&[], "(\\n. n) 1000000", "1000000");
    let list = stdout(&["norm", "--prelude", "--to", "folded"], "range 1000");
    assert!(list.contains("(a 999 b)"));
    let ran = run(&["norm", "--to", "folded"], r"64 (\t. p t t) 3");
    assert_eq!((ran.code, &*ran.stdout), (3, "-- limit: output\n"));
}

#[test]
fn a_diagram_has_a_bar_for_each_lambda_and_a_link_for_each_application() {
    let svg = stdout(&["convert", "--to", "svg"], "2");
    // z and the inner s, linked; that and the outer s; the two bars; the foot.
    let path = r#"d="M20 8V12H12M12 4V16H4M2 8H22M2 4H22M4 4V20""#;
    assert!(svg.contains(path) && svg.lines().count() == 1, "{svg}");
    let svg = stdout(&["convert", "--to", "svg"], "\\x. x café");
    assert!(svg.contains(">café</text>"), "{svg}");
}

#[test]
fn a_diagram_has_a_stated_limit() {
    let deep = |binders| format!("{}x", r"\x. ".repeat(binders));
    assert!(stdout(&["convert", "--to", "svg"], deep(99_999)).ends_with("</svg>\n"));
    let ran = run(&["convert", "--to", "svg"], deep(100_000));
    assert!(ran.code == 2 && ran.stderr.contains("at most 100000 nodes"));
    let ran = run(&["convert", "--to", "svg", "--max-output", "99"], "2");
    assert_eq!(ran.stdout, "-- limit: output\n");
}

/// The last column of a trace.
fn states(options: &[&str], input: &str) -> Vec<String> {
    let table = stdout(&[&["trace"], options].concat(), input);
    let rows = table.lines().filter(|row| !row.is_empty());
    let state = |row: &str| row.rsplit("  ").next().unwrap().to_owned();
    rows.map(state).filter(|it| it != "term").collect()
}

#[test]
fn a_trace_keeps_the_names_of_binders_and_renames_only_to_avoid_capture() {
    assert_eq!(
        states(&[], r"\y. (\x y. x y) y (\y. y)"),
        [
            r"\y. {(\x y. x y) y} (\y. y)",
            r"\y. {(\y'. y y') (\y. y)}",
            r"\y. y (\y. y)"
        ]
    );
    assert_eq!(
        states(&[], r"let i = \x. x in i (\y. y)"),
        [r"{(\i. i (\y. y)) (\x. x)}", r"{(\x. x) (\y. y)}", r"\y. y"]
    );
    assert_eq!(
        states(&[], "k = \\x k. x\nk k"),
        ["{k} k", r"{(\x k. x) k}", r"\k'. k"]
    );
}

#[test]
fn a_trace_unfolds_a_name_only_when_a_step_needs_it() {
    assert_eq!(
        states(&["--prelude"], "K 7 (fix id)"),
        [
            "{K} 7 (fix id)",
            "{const} 7 (fix id)",
            r"{(\x y. x) 7} (fix id)",
            r"{(\y. 7) (fix id)}",
            "7"
        ]
    );
}

#[test]
fn each_state_with_names_is_the_state_of_the_reduction() {
    let terms =
        "pred 2\nlet rec f = \\n. iszero n x (f 0) in f 1\n\\s z. S s K (add z s)\ntail (range 2)";
    for strategy in ["normal", "head", "weak"] {
        let options = ["--prelude", "--full", "--strategy", strategy];
        let named = states(&options, terms).join("\n");
        let named = named.replace('{', "(").replace('}', ")");
        let read = stdout(&["convert", "--prelude"], named);
        let mut read: Vec<_> = read.lines().collect();
        read.dedup();
        let starts = stdout(&["convert", "--prelude"], terms);
        read.retain(|state| !starts.lines().any(|start| start == *state));
        let steps = records(&stdout(
            &[&["trace", "--json"], &options[..]].concat(),
            terms,
        ));
        let expected: Vec<_> = steps
            .iter()
            .map(|it| it["state"].as_str().unwrap())
            .collect();
        assert_eq!(read, expected);
    }
}

#[test]
fn each_rule_that_is_used_is_explained_once() {
    for machine in ["normal", "kn", "kn-original", "closures", "cbv"] {
        let term = r"(\x. x) (\f. f (f 1) (1 f) (\y. y f))";
        let ran = run(
            &[
                "trace",
                "--full",
                "--machine",
                machine,
                "-e",
                term,
                "-e",
                term,
            ],
            "",
        );
        let rules = ran.stdout.lines().filter(|row| !row.starts_with("step"));
        let cell = |row: &str| {
            row.get(6..)
                .unwrap_or("")
                .split("  ")
                .next()
                .unwrap()
                .to_owned()
        };
        let cells: Vec<_> = rules.map(cell).collect();
        let mut used: Vec<_> = cells.iter().flat_map(|it| it.split_whitespace()).collect();
        let explained = ran
            .stderr
            .lines()
            .map(|line| line[6..].split(' ').next().unwrap());
        let mut explained: Vec<_> = explained.collect();
        used.sort_unstable();
        used.dedup();
        explained.sort_unstable();
        assert_eq!(used, explained, "{machine}");
    }
}

#[test]
fn a_trace_stops_once_a_proved_loop_has_shown() {
    for (term, rows) in [(OMEGA, 3), ("fix f", 5), (r"(\x. x x x) (\x. x x x)", 3)] {
        let ran = run(&["trace", "--prelude"], term);
        assert!(ran.stdout.ends_with("-- diverges\n"));
        assert_eq!(
            (ran.code, ran.stdout.lines().count()),
            (3, rows + 2),
            "{term}"
        );
    }
    let ran = run(&["trace", "--machine", "kn"], OMEGA);
    assert!(ran.stdout.lines().count() < 20, "{}", ran.stdout);
}

#[test]
fn the_repl_folds_its_results_and_keeps_the_last() {
    let input = "it\nmul 6 7\nsucc it\n(\nn = succ it\npair it n\n:eq fst it = 43\nit\n";
    let ran = run(&["repl", "--prelude"], input);
    let expected = "it\n42\n43\n\\a. a 43 44\nequal\n\\a. a 43 44\n";
    assert_eq!(ran.stdout, expected);
    let input = "a\nb = it it\n:trace (\\x. x) b it\nit = it c\nd\nit\n";
    let shown = stdout(&["repl"], input);
    assert!(shown.ends_with("  b a\nd\nit\n"), "{shown}");
}

#[test]
fn the_repl_cuts_a_huge_result_unless_it_is_asked_for() {
    let term = "40 (\\t. é t t) z\n";
    let ran = run(&["repl"], format!("{term}:set to size\nit"));
    let (start, size) = ran.stdout.split_once("…\n").unwrap();
    assert!(start.len() <= 2_000 && start.starts_with("é (é (") && !start.contains('\u{FFFD}'));
    assert!(
        ran.code == 0 && ran.stderr.contains(size.trim()),
        "{}",
        ran.stderr
    );
    let whole = stdout(&["norm"], "2000 f x");
    assert_eq!(stdout(&["repl", "--full"], "2000 f x"), whole);
    assert_eq!(stdout(&["repl", "--to", "lam"], "2000 f x"), whole);
}

#[test]
fn the_repl_takes_a_let_with_no_in_as_definitions() {
    for (input, expected) in [
        ("let i = \\x. x\ni a", "a\n"),
        (
            "let p = a; q = let r = p; s = r in s s -- two\nq\n:defs",
            "a a\np q\n",
        ),
        ("let p = a;\nq = b;\np q", "a b\n"),
        ("let p = f\n  a\np b\n:defs p", "p b\np = f\n  a\n"),
        ("let p = a\nlet q = p in q\np", "a\na\n"),
        (
            "let rec f = \\b. b done (f (\\x y. x))\nf (\\x y. y)",
            "done\n",
        ),
        ("let p = a\nin p\np", "a\np\n"),
        ("let p = a\n; q = b\nin p q\np", "a b\np\n"),
    ] {
        assert_eq!(stdout(&["repl"], input), expected, "{input}");
    }
    let ran = run(&["repl"], "let p = a; q = q\np");
    assert!(
        ran.stdout == "a\n" && ran.stderr.contains("<repl>:1:16"),
        "{ran:?}"
    );
}
