//! A type checker for Martin-Löf type theory, on `knorm::kernel`.
//!
//! ```sh
//! cargo run --example mltt examples/mltt/commutative.mltt
//! ```
//!
//! `theory` tells the kernel how terms compute, `check` and `types` have the typing rules, and `holes`
//! solves for what a program leaves out. None of them substitutes or reduces.

mod check;
#[expect(dead_code, reason = "this parser has atoms and positions of its own")]
#[path = "../common/mod.rs"]
mod common;
mod context;
mod holes;
mod print;
mod refusal;
mod syntax;
#[cfg(test)]
mod tests;
mod theory;
mod types;

use std::process::ExitCode;

use common::Fault;

/// The parser bounds nesting, and this has room for that much even in a build with no optimization.
const STACK_BYTES: usize = 16 << 20;

/// The type of each item of `program`.
fn check(program: &str) -> Result<Vec<String>, Fault> {
    let job = || {
        let mut checker = check::Checker::new()?;
        let items = syntax::parse(program)?;
        let lines: Result<_, _> = items.iter().map(|item| checker.item(item)).collect();
        lines.map_err(|refusal| refusal.within(program))
    };
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = builder
            .spawn_scoped(scope, job)
            .map_err(|error| error.to_string())?;
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn main() -> ExitCode {
    common::main(check)
}
