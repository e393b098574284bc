//! Under a strict system: capped memory, signals, and a terminal.

#![expect(unsafe_code, reason = "the standard library opens no terminal")]

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::FromRawFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::ptr::null_mut;

use crate::harness::{Scratch, command, run, wait_until};

/// A script in which `$0` is the binary.
fn shell(script: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_knorm")]);
    shell
}

/// The exit code, standard output and standard error of a script.
fn outcome(script: &str) -> (Option<i32>, String, String) {
    let Output {
        status,
        stdout,
        stderr,
    } = shell(script).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (status.code(), text(stdout), text(stderr))
}

#[test]
fn memory_that_the_system_refuses_is_a_verdict_that_says_so() {
    for cap in ["-v", "-d"] {
        let (code, stdout, stderr) = outcome(&format!(
            r#"ulimit {cap} 100000; "$0" norm -j16 --to size -e '2 2' -e '9 9' -e '3 3'"#
        ));
        assert_eq!((code, &*stdout), (Some(3), "11\n-- limit: memory\n57\n"));
        assert!(stderr.contains("the system refused memory"), "{stderr}");
        assert!(stderr.contains(&format!("ulimit {cap}")), "{stderr}");
    }
    let (_, _, stderr) = outcome(r#"ulimit -v 100000; "$0" norm -e '9 9' --max-memory 8MiB"#);
    assert!(stderr.contains("raise `--max-memory`"), "{stderr}");
}

#[test]
fn under_a_cap_answers_do_not_depend_on_the_threads() {
    // Each needs more than half of the room.
    let terms = " -e '7 9'".repeat(4);
    for jobs in [1, 2, 16] {
        let script = format!(r#"ulimit -v 250000; "$0" norm -j{jobs} --to number {terms}"#);
        assert_eq!(
            outcome(&script),
            (Some(0), "4782969\n".repeat(4), "".into())
        );
    }
}

#[test]
fn a_line_longer_than_the_cap_costs_only_its_own_answer() {
    let input = r"(echo a; head -c 120000000 /dev/zero | tr '\0' x; echo; echo b)";
    let (code, stdout, _) = outcome(&format!(r#"{input} | (ulimit -v 100000; "$0" norm)"#));
    assert_eq!((code, &*stdout), (Some(3), "a\n-- limit: memory\nb\n"));
}

#[test]
fn a_long_item_counts_against_the_limit() {
    // Alone, the answer of 24 MB fits.
    let padded = |spaces| format!("(6{}10)\n", " ".repeat(spaces));
    let args = ["norm", "--to=size", "--max-memory=40MiB"];
    assert_eq!(run(&args, padded(1)).stdout, "2000003\n");
    assert_eq!(run(&args, padded(5_000_000)).stdout, "-- limit: memory\n");
}

#[test]
fn a_refusal_that_was_not_foreseen_is_no_abort() {
    let scratch = Scratch::new();
    let out = scratch.path("out");
    let mut norm = shell(&format!(
        r#"ulimit -v 4000000; exec "$0" norm -j1 -o {out}"#
    ));
    norm.stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut child = norm.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let mut ask = |term: &str, answers: &str| {
        // The last term is not read to its end.
        stdin.write_all(term.as_bytes()).ok();
        wait_until("an answer", || {
            fs::read_to_string(&out).is_ok_and(|it| it == answers)
        });
    };
    ask("a\n", "a\n");
    let bytes = 64 << 20;
    let cap = libc::rlimit {
        rlim_cur: bytes,
        rlim_max: bytes,
    };
    // SAFETY: the call reads one `rlimit`, and is given nowhere to write.
    let lowered =
        unsafe { libc::prlimit(child.id().cast_signed(), libc::RLIMIT_AS, &cap, null_mut()) };
    assert_eq!(lowered, 0);
    let answers = "a\n-- limit: memory\nb\n";
    ask("9 9\nb\n", answers);
    ask(&"x".repeat(64 << 20), answers);
    let ended = child.wait_with_output().unwrap();
    let stderr = String::from_utf8_lossy(&ended.stderr);
    let refusals = stderr.matches("the system refused memory").count();
    assert_eq!((ended.status.code(), refusals), (Some(3), 2), "{stderr}");
}

#[test]
fn quiet_leaves_the_verdicts_and_the_faults_of_definitions() {
    let terms = "(\\x. x x) (\\x. x x)\n9 9 9\n)\na\n";
    let loud = run(&["norm", "--max-steps=99"], terms);
    let quiet = run(&["norm", "--max-steps=99", "--quiet"], terms);
    assert_eq!((quiet.code, &quiet.stdout), (loud.code, &loud.stdout));
    assert_eq!((loud.stderr.is_empty(), &*quiet.stderr), (false, ""));
    let ran = run(&["norm", "--quiet"], "f = )\na\n");
    assert!(ran.stderr.starts_with("error"), "{ran:?}");
}

/// A process that reads from a terminal of its own. Dropping it kills it.
struct Session {
    keyboard: File,
    child: Child,
}

impl Session {
    fn start(mut command: Command) -> Self {
        let (mut ours, mut theirs) = (0, 0);
        // SAFETY: the call writes two descriptors, which nothing else owns.
        let (keyboard, terminal) = unsafe {
            let opened = libc::openpty(&mut ours, &mut theirs, null_mut(), null_mut(), null_mut());
            assert_eq!(opened, 0);
            (File::from_raw_fd(ours), File::from_raw_fd(theirs))
        };
        // SAFETY: these calls take only numbers, and may be made between `fork` and `exec`.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY, 0);
                Ok(())
            });
        }
        command.stdin(terminal).stderr(Stdio::piped());
        let child = command.spawn().unwrap();
        Self { keyboard, child }
    }

    fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    /// Types a term, and waits for its answer to be in the file `out`.
    fn ask(&mut self, out: &str) {
        self.press("a\n");
        wait_until("an answer", || fs::read(out).is_ok_and(|it| it == b"a\n"));
    }

    fn end(mut self) -> (ExitStatus, String) {
        wait_until("the end", || self.child.try_wait().unwrap().is_some());
        let stderr = std::io::read_to_string(self.child.stderr.take().unwrap());
        (self.child.wait().unwrap(), stderr.unwrap())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

#[test]
fn ctrl_c_saves_a_checkpoint_and_then_ends_the_process_by_its_signal() {
    let scratch = Scratch::new();
    let out = scratch.path("out");
    let mut session = Session::start(command(&["norm", "-o", &out]));
    session.ask(&out);
    session.press("\x03");
    let (status, stderr) = session.end();
    assert_eq!(status.signal(), Some(libc::SIGINT));
    assert!(stderr.contains("`--resume`"), "{stderr}");
    let resumed = run(&["norm", "-o", &out, "--resume", "--quiet"], "a\nb\n");
    assert_eq!(resumed.code, 0, "{resumed:?}");
    assert_eq!(fs::read_to_string(&out).unwrap(), "a\nb\n");
}

#[test]
fn an_ignored_interrupt_stays_ignored() {
    let scratch = Scratch::new();
    let out = scratch.path("out");
    let mut session = Session::start(shell(&format!(r#"trap '' INT; exec "$0" norm -o {out}"#)));
    session.ask(&out);
    session.press("\x03");
    session.press("b\n\x04");
    assert_eq!(session.end().0.code(), Some(0));
    assert_eq!(fs::read_to_string(&out).unwrap(), "a\nb\n");
}

#[test]
fn one_ctrl_d_ends_typed_input() {
    for keys in ["\x04", "-- nothing\n\x04"] {
        let mut session = Session::start(command(&["norm"]));
        session.press(keys);
        assert_eq!(session.end().0.code(), Some(0));
    }
}
