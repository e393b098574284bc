//! `knorm repl`, with piped input and in a terminal.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};

use crate::harness::{command, run, stdout};

#[test]
fn definitions_stay_in_scope_and_may_span_lines() {
    let input = "k = \\x y.\nx\nf = k\n  a\nf b\nlet i = \\x. x;\nj = i\nin j c\nf = d\nf\n:defs\n";
    assert_eq!(stdout(&["repl"], input), "a\nc\nd\nf k\n");
}

#[test]
fn a_mistake_costs_only_its_own_line() {
    let input = "id = \\x. x\n(id\n:frob\n:set to roman\n:set colour on\n:eq a b c\n:load no-such.lam\n:trace\nid y\n";
    let ran = run(&["repl"], input);
    assert_eq!((ran.code, ran.stdout.lines().last()), (2, Some("y")));
    for expected in [
        "<repl>:2:1",
        "no command `:frob`",
        "one of lam, let",
        "no setting `colour`",
        "two terms",
        "no-such.lam",
        "<repl>:8:7",
    ] {
        assert!(
            ran.stderr.contains(expected),
            "{expected} is not in {}",
            ran.stderr
        );
    }
}

#[test]
fn settings_hold_until_they_are_changed() {
    let input =
        ":set to let\nx\n:set to number\nmul 6 7\n:set max-steps 2\nmul 6 7\n:set max-steps\n";
    let ran = run(&["repl", "--prelude"], input);
    assert_eq!(
        (ran.code, &*ran.stdout),
        (3, "x\n42\n-- limit: steps\nmax-steps   2\n")
    );
}

#[test]
fn every_listed_setting_can_be_set_to_what_is_listed() {
    let listed = stdout(&["repl", "--timeout", "1.5", "--eta"], ":set");
    let input: String = listed
        .lines()
        .map(|setting| format!(":set {setting}\n"))
        .collect();
    assert_eq!(stdout(&["repl"], input + ":set"), listed);
}

#[test]
fn eq_takes_its_terms_around_a_sign_or_as_two_atoms() {
    let input = ":eq let a = 2 in add a a = 4\n:eq (not true) false\n:eq \\x. f x == f\n:set eta on\n:eq \\x. f x = f\n";
    let ran = run(&["repl", "--prelude"], input);
    assert_eq!(
        (ran.code, &*ran.stdout),
        (1, "equal\nequal\ndifferent\nequal\n")
    );
}

#[test]
fn a_trace_is_the_one_that_the_command_prints() {
    let term = r"(\x. x x) (\y. y)";
    let expected = [
        &["--machine", "normal"][..],
        &["--machine", "kn"],
        &["--check"],
    ]
    .map(|options| stdout(&[&["trace", "-e", term], options].concat(), ""));
    let input = format!(":trace {term}\n:set trace kn\n:t {term}\n:check {term}\n");
    assert_eq!(stdout(&["repl"], input), expected.concat());
}

#[test]
fn a_loaded_file_leaves_its_definitions_and_quit_ends_the_input() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("my lists.lam");
    std::fs::write(&file, "swap = \\a b. b a\nswap p q\nlast = swap r\n").unwrap();
    let input = format!(
        ":load {}\nfiller filler\nlast s\n:quit\nnot reached (\n",
        file.display()
    );
    assert_eq!(stdout(&["repl"], input), "q p\nfiller filler\ns r\n");
    assert_eq!(
        stdout(&["repl", file.to_str().unwrap()], "last s"),
        "q p\ns r\n"
    );
}

#[test]
fn memory_comes_back_after_a_limit() {
    let input = "id = \\x. x\n9 9\n:set to size\nid 1000\n";
    let ran = run(&["repl", "--max-memory", "16MiB"], input);
    assert_eq!((ran.code, &*ran.stdout), (3, "-- limit: memory\n2003\n"));
}

#[test]
fn each_answer_comes_before_the_next_line_is_written() {
    let mut child = command(&["repl"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for (question, answer) in [("id = \\x. x\nid a", "a"), (":eq id = id id", "equal")] {
        writeln!(input, "{question}").unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), answer);
    }
    writeln!(input, ":quit").unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn in_a_terminal_ctrl_c_stops_a_reduction_and_keeps_the_definitions() {
    let state = tempfile::tempdir().unwrap();
    let mut script = Command::new("script");
    script
        .args([
            "-qfec",
            r#"exec "$KNORM" repl --max-steps 1e18 --timeout 20"#,
            "/dev/null",
        ])
        .envs([
            ("KNORM", env!("CARGO_BIN_EXE_knorm")),
            ("TERM", "xterm"),
            ("SHELL", "/bin/sh"),
        ])
        .env("XDG_STATE_HOME", state.path());
    let spawned = script.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
    let (true, Ok(mut child)) = (cfg!(target_os = "linux"), spawned) else {
        writeln!(
            std::io::stderr(),
            "skipped: util-linux's `script` is not here"
        )
        .unwrap();
        return;
    };
    let mut keys = child.stdin.take().unwrap();
    let mut screen = BufReader::new(child.stdout.take().unwrap()).bytes();
    // Types `text`, and gives what the screen shows until `end`.
    let mut exchange = |text: &str, end: &str| {
        keys.write_all(text.as_bytes()).unwrap();
        let mut shown = Vec::new();
        while !shown.ends_with(end.as_bytes()) {
            shown.push(screen.next().expect("the session ended early").unwrap());
        }
        String::from_utf8_lossy(&shown).into_owned()
    };
    exchange("", "λ> ");
    // Two lines at once, as when they are typed ahead.
    exchange("w = \\x. x x\r:trace w w\r", "β");
    assert!(exchange("\x03", "λ> ").contains("-- interrupted"));
    assert!(exchange("w kept\r", " kept\r\n").contains("kept kept"));
    exchange("", "λ> ");
    exchange("\x04", "\n");
    assert!(child.wait().unwrap().success());
    let history = std::fs::read_to_string(state.path().join("knorm/history")).unwrap();
    assert!(history.ends_with(":trace w w\nw kept\n"), "{history}");
}
