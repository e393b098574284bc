//! Normal order by the `lambda_calculus` crate: `lambda-calculus-peer [MAX_STEPS]`.
//!
//! Reads one de Bruijn term a line, with indices from 1, and writes its normal form as
//! `knorm norm --to debruijn` would, or `-- limit: steps`. A last line on standard error gives
//! `knorm bench` the time and the β steps of the reductions alone.

use std::error::Error;
use std::io::{self, BufWriter, Write};
use std::time::{Duration, Instant};

use lambda_calculus::{Abs, App, NOR, Term, Var, abs, app};

/// The crate recurses on the depth of a term, so this program may too.
const STACK_BYTES: usize = 4 << 30;

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// Reads up to a `)` or the end. The crate's own parser takes no index above 15.
fn read(text: &mut &str) -> Fallible<Term> {
    let mut term = None;
    loop {
        *text = text.trim_start();
        let next = if text.is_empty() || text.starts_with(')') {
            return Ok(term.ok_or("a term is missing")?);
        } else if let Some(rest) = text.strip_prefix(['\\', 'λ']) {
            *text = rest;
            abs(read(text)?)
        } else if let Some(rest) = text.strip_prefix('(') {
            *text = rest;
            let inner = read(text)?;
            *text = text.strip_prefix(')').ok_or("a `(` is never closed")?;
            inner
        } else {
            let end = text.find(|c: char| !c.is_ascii_digit());
            let (digits, rest) = text.split_at(end.unwrap_or(text.len()));
            *text = rest;
            let index = digits.parse().ok().filter(|&index| index > 0);
            Var(index.ok_or("write de Bruijn indices, from 1")?)
        };
        term = Some(match term {
            Some(fun) => app(fun, next),
            None => next,
        });
    }
}

fn write(term: &Term, is_enclosed: bool, out: &mut impl Write) -> io::Result<()> {
    out.write_all(if is_enclosed { b"(" } else { b"" })?;
    match term {
        Var(index) => write!(out, "{index}")?,
        Abs(body) => {
            out.write_all(b"\\")?;
            write(body, false, out)?;
        }
        App(pair) => {
            write(&pair.0, matches!(pair.0, Abs(_)), out)?;
            out.write_all(b" ")?;
            write(&pair.1, !matches!(pair.1, Var(_)), out)?;
        }
    }
    out.write_all(if is_enclosed { b")" } else { b"" })
}

fn run() -> Fallible<()> {
    let max_steps: Option<usize> = std::env::args().nth(1).map(|it| it.parse()).transpose()?;
    // To the crate, 0 means no limit. One more step tells a term that needs them all from one that needs more.
    let fuel = max_steps.map_or(0, |steps| steps.saturating_add(1));
    let mut out = BufWriter::new(io::stdout().lock());
    let (mut time, mut beta) = (Duration::ZERO, 0);
    for line in io::stdin().lines() {
        let line = line?;
        let mut rest = line.as_str();
        let mut term = read(&mut rest)?;
        if !rest.is_empty() {
            return Err("a `)` closes nothing".into());
        }
        let start = Instant::now();
        let steps = term.reduce(NOR, fuel);
        time += start.elapsed();
        beta += steps;
        if max_steps.is_some_and(|limit| steps > limit) {
            out.write_all(b"-- limit: steps")?;
        } else {
            write(&term, false, &mut out)?;
        }
        out.write_all(b"\n")?;
    }
    out.flush()?;
    eprintln!("bench: nanos={} beta={beta}", time.as_nanos());
    Ok(())
}

fn main() -> Fallible<()> {
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
    thread
        .spawn(run)?
        .join()
        .map_err(|_| "the reduction panicked")?
}
