//! One of our machines as an outside normalizer: BLC in, BLC or a verdict out, and a report.

use std::io::{self, Write};
use std::num::NonZero;
use std::time::{Duration, Instant};

use crate::cli::options::MachineName;
use crate::cli::output::Output;
use crate::cli::report::say;
use crate::cli::{Exit, Failure};
use crate::{Engine, Error, Format, Limits, Reduction, Syntax};

pub(super) fn run(machine: MachineName, repeats: NonZero<u32>) -> Result<Exit, Failure> {
    let text = io::read_to_string(io::stdin())?;
    let how = Reduction::default().with_machine(machine.into());
    let (mut engine, mut out, mut best) = (Engine::new(), Output::stdout(), Duration::MAX);
    for left in (0..repeats.get()).rev() {
        // Each repeat reads the terms again in a scope of its own, so it finds no earlier work.
        match engine.scoped(|engine| answer(engine, &text, how, (left == 0).then_some(&mut out))) {
            Ok(time) => best = best.min(time?),
            Err(Error::Stopped(stop)) if let Some(limit) = stop.limit() => {
                say(&format!("{stop}\nbench: limit={limit}\n"));
                return Ok(Exit::Unanswered);
            }
            Err(error) => return Err(Failure::new(error.to_string())),
        }
    }
    out.finish()?;
    say(&format!(
        "bench: nanos={} beta={}\n",
        best.as_nanos(),
        engine.steps()
    ));
    Ok(Exit::Success)
}

/// Normalizes one term or compares two, and gives the time of that alone.
fn answer(
    engine: &mut Engine,
    text: &str,
    how: Reduction,
    out: Option<&mut Output>,
) -> Result<io::Result<Duration>, Error> {
    // Time and output are limited from outside.
    let limits = &Limits::default().with_steps(u64::MAX).with_output(u64::MAX);
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    let mut read = |line: &str| engine.parse_as(line.trim_end(), Syntax::Blc, limits);
    let (term, other) = (
        read(first)?,
        (!rest.is_empty()).then(|| read(rest)).transpose()?,
    );

    let start = Instant::now();
    if let Some(other) = other {
        let is_equal = engine.convertible(term, other, how, limits)?;
        let (time, verdict) = (
            start.elapsed(),
            if is_equal { "equal" } else { "different" },
        );
        return Ok(out
            .map_or(Ok(()), |out| writeln!(out, "{verdict}"))
            .map(|()| time));
    }
    let normal = engine.reduce(term, how, limits)?;
    let time = start.elapsed();
    let Some(out) = out else { return Ok(Ok(time)) };
    let written = engine.write(normal, Format::Blc, limits, &mut *out)?;
    Ok(written.and_then(|()| writeln!(out)).map(|()| time))
}
