//! One measured process, which leaves no other behind.
//!
//! A small supervisor, this program again, leads a process group and starts the command in it. It is
//! there for two reasons. Linux counts a parent's peak memory in that of its child, so the parent has
//! to be small. And it ends the group when its standard input closes, so that even killing
//! `knorm bench` leaves no normalizer running.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::rules::Rules;
use crate::Stop;
use crate::cli::{Exit, Failure};

/// How often the limits are looked at.
const POLL: Duration = Duration::from_millis(20);

/// A process's standard input, output and error. Files, unlike pipes, never make it wait for us.
pub(super) type Streams<'a> = [&'a Path; 3];

/// A process that ended by itself.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Ended {
    /// None, if a signal ended it.
    pub(super) code: Option<i32>,
    /// The code or the signal, in words.
    pub(super) status: String,
    pub(super) time: Duration,
    pub(super) peak_bytes: Option<u64>,
}

#[derive(Debug)]
pub(super) enum Fate {
    Ended(Ended),
    /// It could not be started or followed, for this reason.
    Lost(String),
    Stopped(Stop),
}

pub(super) fn run(words: &[OsString], streams: Streams, rules: &Rules) -> io::Result<Fate> {
    let [_, written @ ..] = streams;
    for path in written {
        File::create(path)?;
    }
    let mut command = Command::new(std::env::current_exe()?);
    command
        .args(["bench", "--supervise"])
        .args(streams)
        .args(words);
    system::lead_group(&mut command);
    let mut supervisor = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let pipe = BufReader::new(supervisor.stdout.take().expect("it is piped"));
    let (sender, reports) = mpsc::channel();
    std::thread::spawn(move || pipe.lines().next().map(|line| sender.send(line)));

    let start = Instant::now();
    let is_flooded = || {
        written
            .iter()
            .any(|it| fs::metadata(it).is_ok_and(|it| it.len() > rules.output))
    };
    let fate = loop {
        match reports.recv_timeout(POLL) {
            _ if rules.cancel.is_cancelled() => break Fate::Stopped(Stop::Cancelled),
            _ if is_flooded() => break Fate::Stopped(Stop::Output),
            Err(RecvTimeoutError::Timeout) if start.elapsed() <= rules.time => {}
            Err(RecvTimeoutError::Timeout) => break Fate::Stopped(Stop::Time),
            Ok(Ok(line)) => match serde_json::from_str::<Result<Ended, String>>(&line) {
                Ok(Ok(ended)) if ended.time > rules.time => break Fate::Stopped(Stop::Time),
                Ok(Ok(ended)) => break Fate::Ended(ended),
                Ok(Err(reason)) => break Fate::Lost(reason),
                Err(error) => break Fate::Lost(error.to_string()),
            },
            Ok(Err(_)) | Err(RecvTimeoutError::Disconnected) => {
                break Fate::Lost("its process group was killed".into());
            }
        }
    };
    // The supervisor has not been waited for, so the group's number still belongs to it.
    system::kill_group(supervisor.id());
    supervisor.wait()?;
    Ok(fate)
}

/// The supervisor: runs the command, and writes a line of JSON on how it ended.
pub(super) fn supervise(
    streams: Streams,
    program: &OsStr,
    arguments: &[OsString],
) -> Result<Exit, Failure> {
    let watchdog = std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        system::kill_group(std::process::id());
    });
    let ended = measure(Command::new(program).args(arguments), streams);
    let ended = ended.map_err(|error| format!("cannot start `{}`: {error}", program.display()));
    // If nobody reads this, standard input has closed too, and the watchdog still has its job to do.
    let _ = writeln!(io::stdout(), "{}", serde_json::json!(ended));
    let _ = watchdog.join();
    Ok(Exit::Success)
}

fn measure(command: &mut Command, [input, output, log]: Streams) -> io::Result<Ended> {
    command
        .stdin(File::open(input)?)
        .stdout(File::create(output)?)
        .stderr(File::create(log)?);
    let start = Instant::now();
    let status = command.status()?;
    Ok(Ended {
        time: start.elapsed(),
        code: status.code(),
        status: status.to_string(),
        peak_bytes: system::peak_bytes_of_children(),
    })
}

#[cfg(unix)]
#[expect(
    unsafe_code,
    reason = "the standard library has neither of two system calls"
)]
mod system {
    use std::os::unix::process::CommandExt;
    use std::process::Command;

    pub(super) fn lead_group(command: &mut Command) {
        command.process_group(0);
    }

    /// Kills the group that the process `leader` leads, if there is one.
    pub(super) fn kill_group(leader: u32) {
        // To the system, 0 and 1 mean other processes than those of one group.
        if let Ok(group @ 2..) = libc::pid_t::try_from(leader) {
            // SAFETY: the call takes two numbers, and touches no memory.
            unsafe { libc::killpg(group, libc::SIGKILL) };
        }
    }

    /// The largest resident size that a descendant had, of those that were waited for.
    pub(super) fn peak_bytes_of_children() -> Option<u64> {
        let mut usage = std::mem::MaybeUninit::<libc::rusage>::zeroed();
        // SAFETY: the pointer is to one `rusage`, which is all that the call writes. That holds
        // only integers, so it is valid with the zeros too.
        let (status, usage) = unsafe {
            let status = libc::getrusage(libc::RUSAGE_CHILDREN, usage.as_mut_ptr());
            (status, usage.assume_init())
        };
        let unit = if cfg!(target_vendor = "apple") {
            1
        } else {
            1024
        };
        let peak = u64::try_from(usage.ru_maxrss).ok()?;
        (status == 0).then_some(peak * unit)
    }
}

#[cfg(not(unix))]
mod system {
    use std::process::Command;

    pub(super) fn lead_group(_: &mut Command) {}

    pub(super) fn kill_group(leader: u32) {
        let _ = Command::new("taskkill")
            .args(["/F", "/T", "/PID", &leader.to_string()])
            .output();
    }

    pub(super) fn peak_bytes_of_children() -> Option<u64> {
        None
    }
}
