//! `knorm run`, and the programs of the corpus.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::harness::{Running, Scratch, command, run, stdout};

const CAT: &str = r"\input. input";

#[test]
fn every_byte_passes_through() {
    let scratch = Scratch::new();
    let (bytes, out) = (
        Vec::from_iter((0..=255).cycle().take(20_000)),
        scratch.path("out"),
    );
    stdout(&["run", "-e", CAT, "-o", &out], &bytes);
    assert_eq!(std::fs::read(out).unwrap(), bytes);
    assert_eq!(stdout(&["run", "-e", CAT], ""), "");
    assert_eq!(stdout(&["run", "-e", CAT, "--bits"], "01ab\n"), "01100");
}

#[test]
fn a_byte_is_eight_bits_with_the_highest_first() {
    let letter = "01000011"
        .chars()
        .rev()
        .fold("false".into(), |rest: String, bit| {
            format!(
                "pair {} ({rest})",
                if bit == '0' { "true" } else { "false" }
            )
        });
    let program = format!(r"\input. pair ({letter}) false");
    assert_eq!(stdout(&["run", "--prelude", "-e", &program], ""), "C");
}

#[test]
fn a_program_may_be_in_any_format_and_a_packed_one_brings_input() {
    let scratch = Scratch::new();
    for (format, name) in [
        ("blc", "p.blc"),
        ("blc8", "p.blc8"),
        ("debruijn", "p.db"),
        ("let", "p.tromp"),
    ] {
        let path = scratch.path(name);
        stdout(
            &[
                "convert",
                "corpus/run/mirror.lam",
                "--to",
                format,
                "-o",
                &path,
            ],
            "",
        );
        assert_eq!(stdout(&["run", &path], "abc\nde"), "cba\ned");
    }
    let mut packed = std::fs::read(scratch.path("p.blc8")).unwrap();
    packed.extend(b"12");
    let path = scratch.file("program", &packed);
    assert_eq!(stdout(&["run", "--from", "blc8", &path], "3\n"), "321\n");
    assert_eq!(stdout(&["run", "--from", "blc8", "-"], packed), "21");
}

#[test]
fn each_line_is_answered_before_the_next_is_typed() {
    let mut running = Running::start(&["run", "corpus/run/mirror.lam"]);
    for (question, answer) in [("ping\n", "gnip"), ("\n", ""), ("level up\n", "pu level")] {
        running.send(question);
        assert_eq!(running.line(), answer);
    }
    #[cfg(unix)]
    {
        running.signal("INT");
        assert_eq!(running.child.wait().unwrap().code(), Some(130));
    }
}

#[test]
fn output_comes_while_the_program_thinks_and_input_waits_until_it_is_needed() {
    let scratch = Scratch::new();
    let mut running = Running::start(&["run", "corpus/run/brainfuck.lam"]);
    running.send("++++++++++.[>+<]!");
    assert_eq!(running.line(), "");

    let input = std::fs::File::open(scratch.file("input", "unread")).unwrap();
    let mut child = command(&["run", "-e", r"\input x y. y"]);
    assert!(
        child
            .stdin(input.try_clone().unwrap())
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(std::io::read_to_string(input).unwrap(), "unread");
}

#[test]
fn endless_streams_run_in_constant_memory() {
    const CELLS: usize = 1_500_000;
    let endless = r"\input. let rec from = \bit z. z bit (from bit) in from (\x y. x)";
    let skip = r"let rec skip = \list. list (\head tail end. head (skip tail) tail) list in skip";
    for program in [endless, CAT, skip] {
        // If cells were kept, each would have only 8 bytes.
        let mut child = command(&["run", "--bits", "--max-memory", "12MB", "-e", program]);
        let child = child.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = child.spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        std::thread::spawn(move || {
            let _ = input.write_all(&vec![b'0'; CELLS]);
            while input.write_all(&[b'1'; 4096]).is_ok() {}
        });
        let mut output = child.stdout.take().unwrap().take(CELLS as u64);
        let count = std::io::copy(&mut output, &mut std::io::sink()).unwrap();
        drop(output);
        assert_eq!(
            (count, child.wait().unwrap().code()),
            (CELLS as u64, Some(0)),
            "{program:?}"
        );
    }
}

#[test]
fn output_that_is_no_list_is_an_error_that_says_where() {
    let bits = |count| format!("({count} (pair true) false)");
    for (rest, message) in [
        (
            "7".into(),
            "what should hold byte 2 of the output is neither a cell",
        ),
        (r"(\z. z false)".into(), "what should hold byte 2"),
        (r"(\z w. z false false z)".into(), "what should hold byte 2"),
        ("more".into(), "the free variable `more`"),
        ("(pair true false)".into(), "pass `--bits`"),
        (
            format!("(pair {} false)", bits(7)),
            "byte 2 of the output has 7 of its 8 bits",
        ),
        (
            format!("(pair {} false)", bits(9)),
            "byte 2 of the output has more than 8",
        ),
        (
            "(pair (pair true (pair 3 false)) false)".into(),
            "bit 2 of byte 2 of the output is neither",
        ),
        (
            "(pair (pair true 3) false)".into(),
            "what follows bit 1 of byte 2",
        ),
    ] {
        let program = format!(r"\input. pair (fst input) {rest}");
        let ran = run(&["run", "--prelude", "-e", &program], "x");
        assert_eq!((ran.code, &*ran.stdout), (2, "x"), "{ran:?}");
        assert!(ran.stderr.contains(message), "{message}: {ran:?}");
    }
}

#[test]
fn limits_bound_the_whole_run() {
    for (option, value) in [
        ("--max-steps", "5000"),
        ("--max-output", "50"),
        ("--timeout", "0.2"),
    ] {
        let ran = run(&["run", "corpus/run/count.lam", option, value], "");
        assert!(
            ran.code == 3 && ran.stderr.contains(option),
            "{}",
            ran.stderr
        );
        assert!(option == "--timeout" || ran.stdout.starts_with("1\n2\n"));
    }
    let mut waiting = Running::start(&["run", "-e", CAT, "--timeout", "0.1"]);
    let _open = waiting.child.stdin.take();
    assert_eq!(waiting.child.wait().unwrap().code(), Some(3));
    let grows = r"let rec f = \n. f (\z. z n n) in f";
    let ran = run(&["run", "-e", grows, "--max-memory", "8MiB"], "");
    assert!(
        ran.code == 3 && ran.stderr.contains("--max-memory"),
        "{ran:?}"
    );
}

#[test]
fn a_program_is_one_term() {
    for (args, input, message) in [
        (&[][..], "", "name a program"),
        (&["-e", "main = x"], "", "there is no program"),
        (&["-e", CAT, "-e", CAT], "", "a second term"),
        (&["-e", "("], "", "<-e>:1"),
        (&["--from", "blc8", "-"], "\0", "<stdin>:1"),
    ] {
        let ran = run(&[&["run"], args].concat(), input);
        assert!(ran.code == 2 && ran.stderr.contains(message), "{ran:?}");
    }
}

#[test]
fn the_programs_of_the_corpus_compute_what_they_say() {
    let counted = run(&["run", "corpus/run/count.lam", "--max-output", "3893"], "").stdout;
    assert!(
        counted
            .lines()
            .map(|it| it.parse::<u32>().unwrap())
            .eq(1..=1000)
    );
    let sieved = run(
        &[
            "run",
            "--bits",
            "corpus/run/sieve.lam",
            "--max-output",
            "200",
        ],
        "",
    )
    .stdout;
    let is_prime = |n| n > 1 && (2..n).all(|divisor| n % divisor != 0);
    assert!(
        sieved
            .chars()
            .map(|it| it == '1')
            .eq((0..200).map(is_prime))
    );
    let script = "++++++++[>++++++++<-]>+. wraps [-]-[>+<-]>+ +[,.[-]]!z";
    assert_eq!(stdout(&["run", "corpus/run/brainfuck.lam"], script), "Az");

    let large = stdout(
        &[
            "norm",
            "--to",
            "folded",
            "corpus/lisp.lam",
            "corpus/compiler.lam",
        ],
        "",
    );
    let numbers: Vec<_> = large
        .split([' ', ')'])
        .filter_map(|it| it.parse::<u32>().ok())
        .collect();
    assert_eq!(numbers, [1, 92, 95, 84, 377, 303, 1917, 2519, 276, 693]);
}
