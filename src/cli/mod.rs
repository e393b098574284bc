//! The command line: one file for each command.

mod bench;
mod census;
mod compile;
mod convert;
mod eq;
mod generate;
mod norm;
mod repl;
mod trace;
mod tyc;

use std::process::ExitCode;

use clap::Parser;

/// A fast, exact normalizer for the λ-calculus
#[derive(Debug, Parser)]
#[command(name = "knorm", version)]
enum Command {
    /// Normalize terms
    Norm(norm::Args),
    /// Rewrite terms in another format, with no reduction
    Convert(convert::Args),
    /// Compare the terms of two inputs, pair by pair
    Eq(eq::Args),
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
    /// Reduce terms interactively
    Repl(repl::Args),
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
}

/// What ends a command early, with a message that says what to change.
#[derive(Debug)]
struct Failure(String);

impl Failure {
    fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Norm(args) => norm::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Eq(args) => eq::run(args),
        Command::Gen(args) => generate::run(args),
        Command::Census(args) => census::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Trace(args) => trace::run(args),
        Command::Tyc(args) => tyc::run(args),
        Command::Compile(args) => compile::run(args),
        Command::Repl(args) => repl::run(args),
    };
    let exit = result.unwrap_or_else(|Failure(message)| {
        eprintln!("error: {message}");
        Exit::BadInput
    });
    ExitCode::from(match exit {
        Exit::Success => 0,
        Exit::Negative => 1,
        Exit::BadInput => 2,
        Exit::Unanswered => 3,
    })
}
