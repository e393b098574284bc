//! Long runs: threads, pipes, shards, interruptions and memory.

use std::fs;

use crate::harness::{Running, Scratch, records, run, stdout, wait_until};
use crate::norm::{GROWING, OMEGA};

/// Items of every kind, with definitions that change among them.
fn mixture(count: usize) -> String {
    let item = |n: usize| match n % 97 {
        0 => format!("f = \\x. g{n} x x\nf a\n"),
        1 => format!("(t{n}\n"),
        2 => format!("{GROWING}\n"),
        3 => format!("{} f\n  z\n", n % 13),
        _ => format!("{} f t{n}\n", n % 3),
    };
    (0..count).map(item).collect()
}

const NORM: [&str; 4] = ["norm", "--json", "--max-steps=200", "--no-divergence-check"];

fn with<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&NORM, more].concat()
}

#[test]
fn output_is_the_same_for_any_number_of_threads() {
    let scratch = Scratch::new();
    let (long, short) = (
        scratch.file("a", mixture(3000)),
        scratch.file("b", "f\nf = b\nf"),
    );
    let on = |jobs| run(&with(&["-j", jobs, &long, &short, &long]), "");
    let one = on("1");
    assert_eq!(records(&one.stdout).len(), 6002);
    for many in [on("2"), on("7")] {
        assert!(
            (many.code, many.stdout, many.stderr) == (2, one.stdout.clone(), one.stderr.clone())
        );
    }
}

#[test]
fn a_term_that_fits_alone_is_answered_beside_others() {
    // Each numeral takes more than half of the memory, and has a text that is written in parts.
    let input = format!("400000\na\n{GROWING}\n400001\n400002\nb\n").repeat(2);
    let on = |jobs| {
        run(
            &[
                "norm",
                "--no-divergence-check",
                "--max-memory=16MiB",
                "-j",
                jobs,
            ],
            &input,
        )
    };
    let one = on("1").stdout;
    let lengths: Vec<_> = one.lines().map(str::len).collect();
    assert_eq!(
        lengths,
        [1_600_005, 1, 16, 1_600_009, 1_600_013, 1].repeat(2)
    );
    assert!(on("2").stdout == one && on("5").stdout == one);
}

#[test]
fn a_pipe_is_answered_line_by_line() {
    let mut running = Running::start(&["norm", "--no-divergence-check", "--max-steps=1e18"]);
    running.send("f = \\x.\n  g x\n");
    for n in 0..20 {
        running.send(&format!("f t{n}\n"));
        assert_eq!(running.line(), format!("g t{n}"));
    }
    running.send("  late\n");
    assert!(
        running
            .line()
            .starts_with("-- error: this indented line came after")
    );
    running.send(&format!("f\n  a\n{OMEGA}\nb\n"));
    assert_eq!(running.line(), "g a");
}

#[test]
fn memory_does_not_grow_with_the_input() {
    let mut running = Running::start(&["norm", "-j2"]);
    let mut peak_after = |rounds: std::ops::Range<usize>| {
        for round in rounds {
            let name = |n| format!("(\\x{round}_{n}. x{round}_{n}) {round}_{n:050}\n");
            running.send(&(0..10_000).map(name).collect::<String>());
            assert!((0..10_000).all(|n| running.line() == format!("{round}_{n:050}")));
        }
        running.peak_memory().unwrap_or(0)
    };
    assert!(peak_after(0..4) + (12 << 20) > peak_after(4..30));
}

#[test]
fn shards_join_into_the_whole() {
    let input = mixture(500);
    let whole = run(&NORM, &input).stdout;
    for (first, shard) in ["1/3", "2/3", "3/3"].into_iter().enumerate() {
        let part = run(&with(&["--shard", shard]), &input).stdout;
        assert!(part.lines().eq(whole.lines().skip(first).step_by(3)));
    }
}

#[test]
fn distinct_answers_are_counted() {
    let input = format!("2 2\n\\x. x\n{OMEGA}\n4\n\\y. y\n{OMEGA}\n(\\x. x) 4");
    let expected = "\\a b. a (a (a (a b)))  -- 3\n\\a. a  -- 2\n-- diverges  -- 2\n";
    assert_eq!(run(&["norm", "--distinct"], &input).stdout, expected);
    let found = records(&run(&["norm", "--distinct", "--json"], &input).stdout);
    assert!(found.iter().map(|it| &it["count"]).eq(&[3, 2, 2]));
}

#[test]
fn a_killed_run_resumes_to_the_same_bytes() {
    let (scratch, input) = (Scratch::new(), mixture(2000));
    let (whole, out) = (run(&NORM, &input), scratch.path("out"));
    let args = with(&["-o", &out, "--resume"]);
    let saved = || {
        let checkpoint = fs::read_to_string(scratch.path("out.resume")).unwrap_or_default();
        records(&checkpoint)
            .first()
            .map_or(0, |it| it["length"].as_u64().unwrap())
    };
    // Each run gets more of the input, a line at a time, until it has saved a later checkpoint.
    let mut lines = input.split_inclusive('\n');
    let mut given = String::new();
    for burst in [0, 300, 500] {
        let (mut running, before) = (Running::start(&args), saved());
        given.extend(lines.by_ref().take(burst));
        running.send(&given);
        wait_until("a checkpoint", || {
            let line = lines.next().unwrap();
            let indented = lines.clone().next().unwrap().starts_with(' ');
            let item = line.to_owned() + indented.then(|| lines.next()).flatten().unwrap_or("");
            running.send(&item);
            given += &item;
            saved() > before
        });
        drop(running);
        let torn = fs::read_to_string(&out).unwrap() + r#"{"index":"#;
        fs::write(&out, torn).unwrap();
    }
    let before = fs::read(&out).unwrap();
    let changed = run(&args, input.replacen("t4", "u4", 1));
    assert!(changed.code == 2 && changed.stderr.contains("the input has changed"));
    assert_eq!(fs::read(&out).unwrap(), before);

    let resumed = run(&args, &input);
    assert!(whole.stderr.ends_with(&resumed.stderr) && resumed.stderr != whole.stderr);
    assert!((resumed.code, fs::read_to_string(&out).unwrap()) == (whole.code, whole.stdout));
}

#[test]
fn resuming_never_overwrites_another_run() {
    let scratch = Scratch::new();
    let (input, out) = (scratch.file("in", "a\n2 2\nc\n"), scratch.path("out"));
    let whole = stdout(&["norm", &input], "");
    let resume = |more: &[&str]| {
        run(
            &[&["norm", &input, "-o", &out, "--resume"], more].concat(),
            "",
        )
    };
    let refuse = |more: &[&str], reason: &str| {
        let (before, ran) = (fs::read(&out).unwrap(), resume(more));
        assert!(ran.code == 2 && ran.stderr.contains(reason), "{ran:?}");
        assert_eq!(fs::read(&out).unwrap(), before);
    };
    for foreign in ["a\nb\n".into(), whole.clone() + "d\n"] {
        scratch.file("out", foreign);
        refuse(&[], "another input");
    }
    // From no checkpoint, then from ones that promise more than the file holds, then from a sound one.
    for cut in [3, 0, 1, 7, whole.len()] {
        scratch.file("out", &whole[..cut]);
        assert_eq!(resume(&["-j3"]).code, 0);
        assert_eq!(fs::read_to_string(&out).unwrap(), whole);
    }
    refuse(&["--to", "size"], "options");
    refuse(&["--max-steps", "99"], "options");
    assert_eq!(resume(&["--to", "lam"]).code, 0);
    for (name, code) in [("moved", 0), ("in.tromp", 2)] {
        let moved = scratch.file(name, "a\n2 2\nc\n");
        assert_eq!(
            run(&["norm", &moved, "-o", &out, "--resume"], "").code,
            code
        );
    }
    scratch.file("in", "a\n2 2\nd\n");
    refuse(&[], "the input has changed");
    stdout(&["norm", &input, "-o", &out], "");
    assert!(!fs::exists(scratch.path("out.resume")).unwrap());
}

#[test]
fn stored_checkpoints_are_resumed() {
    let samples = records(include_str!("fixtures/checkpoints.jsonl"));
    assert!(samples.len() >= 5);
    for sample in samples {
        let (scratch, text) = (Scratch::new(), |key| sample[key].as_str().unwrap());
        let input = scratch.file("in.lam", text("input"));
        let args = sample["args"].as_array().unwrap().iter();
        let mut args: Vec<_> = args
            .map(|it| it.as_str().unwrap())
            .map(|it| if it == "in.lam" { &input } else { it })
            .collect();
        let whole = run(&args, text("input"));

        // A run that passed over the checkpoint would refuse this tail.
        let out = scratch.file("out", format!("{}torn", text("output")));
        args.extend(["-o", &out, "--resume"]);
        let later = text("checkpoint").replace(r#""version":1"#, r#""version":99"#);
        scratch.file("out.resume", later);
        let refused = run(&args, text("input"));
        assert!(refused.stderr.contains("a later release"), "{refused:?}");

        scratch.file("out.resume", text("checkpoint"));
        let resumed = run(&args, text("input"));
        assert_eq!(resumed.code, whole.code, "{args:?}: {resumed:?}");
        assert_eq!(fs::read_to_string(&out).unwrap(), whole.stdout);
    }
}

#[test]
fn the_output_is_never_an_input() {
    let scratch = Scratch::new();
    let (input, link) = (scratch.file("in", "a = b\n"), scratch.path("link"));
    fs::hard_link(&input, &link).unwrap();
    for args in [
        &["norm", &input, "-o", &link][..],
        &["norm", "--defs", &input, "-o", &input],
    ] {
        let ran = run(args, "");
        assert!(
            ran.code == 2 && ran.stderr.contains("is an input"),
            "{ran:?}"
        );
    }
    let open = || {
        fs::File::options()
            .read(true)
            .append(true)
            .open(&input)
            .unwrap()
    };
    let mut redirected = crate::harness::command(&["norm", "-o", &input]);
    assert_eq!(
        redirected.stdin(open()).output().unwrap().status.code(),
        Some(2)
    );
    let mut appended = crate::harness::command(&["norm", &input]);
    assert_eq!(
        appended.stdout(open()).output().unwrap().status.code(),
        Some(2)
    );
    assert_eq!(fs::read_to_string(&input).unwrap(), "a = b\n");
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_whole_lines_and_a_checkpoint() {
    let scratch = Scratch::new();
    let (input, out) = (
        scratch.file("in", format!("a\nb\n{OMEGA}\nc\n")),
        scratch.path("out"),
    );
    let args = [
        "norm",
        "--no-divergence-check",
        "--max-steps=1e18",
        &input,
        "-o",
        &out,
    ];
    let mut running = Running::start(&args);
    wait_until("two answers", || {
        fs::read(&out).is_ok_and(|it| it.len() == 4)
    });
    running.signal("INT");
    assert_eq!(running.child.wait().unwrap().code(), Some(130));
    assert_eq!(fs::read_to_string(&out).unwrap(), "a\nb\n");
    let checkpoint = fs::read_to_string(scratch.path("out.resume")).unwrap();
    assert_eq!(records(&checkpoint)[0]["length"], 4);
}
