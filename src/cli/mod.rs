//! The command line: one file for each command.

mod bench;
mod census;
mod check;
mod compile;
mod convert;
mod distinct;
mod drive;
mod eq;
mod files;
mod from;
mod generate;
mod indexed;
mod input;
mod interrupt;
mod invocation;
mod lines;
mod norm;
mod notes;
mod options;
mod output;
mod progress;
mod repl;
mod report;
mod resume;
mod run;
mod system;
mod trace;
mod tyc;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

pub use self::system::Allocator;

const EXAMPLES: &str = r"Examples:
  knorm norm -e '(\x y. x) a b'
  knorm norm --prelude -e 'mul 6 7' --to number
  knorm eq -e '2 2' -e 4
  knorm gen --count 1000 --size 20..60 --seed 1 | knorm norm --max-steps 1e5 --json

Exit codes: 0 success; 1 a negative answer; 2 bad usage or input; 3 a term diverged or met a limit.";

/// A fast, exact normalizer for the λ-calculus
#[derive(Debug, Parser)]
#[command(name = "knorm", version, after_help = EXAMPLES)]
enum Command {
    /// Normalize terms
    Norm(norm::Args),
    /// Rewrite terms in another format, with no reduction
    Convert(convert::Args),
    /// Compare the terms of two inputs, pair by pair
    Eq(eq::Args),
    /// Run a term as a program, on standard input
    Run(run::Args),
    /// Write generated terms
    Gen(generate::Args),
    /// Normalize every closed term of each size
    Census(census::Args),
    /// Time normalizers on a corpus, and check their answers
    Bench(bench::Args),
    /// Print each step of one reduction
    Trace(trace::Args),
    /// Normalize, kind-check and compare type constructors
    Tyc(tyc::Args),
    /// Type-check, evaluate and compile a typed program
    Compile(compile::Args),
    /// Check Dedukti modules
    Check(check::Args),
    /// Reduce terms interactively
    Repl(repl::Args),
    /// Print a script that completes these commands in a shell
    #[command(after_help = "Example:\n  source <(knorm completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// How a command ended. Of several, the greatest decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Success,
    /// Different, ill-kinded or ill-typed.
    Negative,
    /// Some term diverged or met a limit.
    Unanswered,
    BadInput,
    Interrupted,
}

impl Exit {
    fn code(self) -> u8 {
        match self {
            Self::Success => 0,
            Self::Negative => 1,
            Self::BadInput => 2,
            Self::Unanswered => 3,
            Self::Interrupted => 130,
        }
    }
}

/// What ends a command early.
#[derive(Debug)]
enum Failure {
    /// The message says what to change.
    Message(String),
    /// Whoever was reading the output has had enough.
    ClosedPipe,
}

impl Failure {
    fn new(message: impl Into<String>) -> Self {
        Self::Message(message.into())
    }
}

/// For the errors of inputs and outputs, which name their file.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Self::ClosedPipe
        } else {
            Self::new(error.to_string())
        }
    }
}

fn complete(shell: clap_complete::Shell) -> Result<Exit, Failure> {
    // The generator panics when a write fails, so it writes to memory.
    let (mut script, mut output) = (Vec::new(), output::Output::stdout());
    clap_complete::generate(shell, &mut Command::command(), "knorm", &mut script);
    output.write_all(&script)?;
    output.finish()?;
    Ok(Exit::Success)
}

/// Shows the help, the version, or what is wrong with the arguments. Clap's own `exit` hides a full disk.
fn usage(text: &clap::Error) -> Result<Exit, Failure> {
    let printed = text.print().and_then(|()| io::stdout().flush());
    if text.use_stderr() {
        return Ok(Exit::BadInput);
    }
    printed.map_err(|error| files::unwritable("standard output".as_ref(), &error))?;
    Ok(Exit::Success)
}

fn run(command: Command) -> Result<Exit, Failure> {
    match command {
        Command::Norm(args) => norm::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Eq(args) => eq::run(args),
        Command::Run(args) => run::run(args),
        Command::Gen(args) => generate::run(args),
        Command::Census(args) => census::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Trace(args) => trace::run(args),
        Command::Tyc(args) => tyc::run(args),
        Command::Compile(args) => compile::run(args),
        Command::Check(args) => check::run(args),
        Command::Repl(args) => repl::run(args),
        Command::Completions { shell } => complete(shell),
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let result = Command::try_parse().map_or_else(|it| usage(&it), run);
    let exit = match result {
        _ if interrupt::is_raised() => {
            interrupt::pass_on();
            Exit::Interrupted
        }
        Ok(exit) => exit,
        Err(Failure::ClosedPipe) => Exit::Success,
        Err(Failure::Message(message)) => {
            report::say(&format!("error: {message}\n"));
            // Raising the option would not help.
            if message.contains("`--max-memory`")
                && let Some(refusal) = system::refusal()
            {
                report::say(&format!("note: {refusal}\n"));
            }
            Exit::BadInput
        }
    };
    exit.code().into()
}
