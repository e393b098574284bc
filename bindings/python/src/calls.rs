//! Calls on one term or two.

use knorm::{Machine, Reduction};
use pyo3::prelude::*;

use crate::answer::{Answer, Normal};
use crate::interrupt::{self, Allowance};
use crate::options::{Bounds, How};
use crate::reading::Reading;
use crate::report::{self, Failure};
use crate::session::{Call, Session};
use crate::term::{Given, Term};

/// Runs a `job` that reduces as `how` says. With its verdict comes the `note` on its texts.
fn reduce<T: Send>(
    py: Python,
    reading: &Reading,
    how: Reduction,
    Bounds(limits): Bounds,
    job: impl Fn(&mut Call) -> Result<T, Failure> + Sync,
) -> PyResult<(Result<T, Failure>, Option<String>)> {
    let mut session = Session::open(reading, &limits);
    let call = |allowance: &mut Allowance| session.call(allowance, &job);
    let result = match how.machine {
        Machine::Reference => interrupt::run_apart(py, Allowance::new(limits), call)?,
        _ => interrupt::run(py, limits, call)?,
    };
    let note = session.warn(py)?;
    Ok((report::verdict(result)?, note))
}

#[pyfunction]
pub(crate) fn parse(text: &Bound<PyAny>, reading: Reading, bounds: Bounds) -> PyResult<Term> {
    let (py, text) = (text.py(), &Given::of(text)?);
    Ok(Session::run(py, &reading, bounds.0, |call| {
        let term = call.read("term", text, reading.syntax)?;
        Ok(Term(call.export(term)?))
    })??)
}

#[pyfunction]
pub(crate) fn normalize(
    term: &Bound<PyAny>,
    reading: Reading,
    how: How,
    bounds: Bounds,
) -> PyResult<Answer> {
    let (py, term, How(how)) = (term.py(), &Given::of(term)?, how);
    let max_steps = bounds.0.steps;
    let (result, note) = reduce(py, &reading, how, bounds, |call| {
        let term = call.read("term", term, reading.syntax)?;
        let normal = call.engine.reduce(term, how, call.allowance.left());
        let beta = call.engine.steps();
        let normal = normal.and_then(|normal| {
            let (term, size) = (Term(call.export(normal)?), call.size(normal)?);
            Ok(Normal { term, beta, size })
        });
        normal.map_err(|error| Failure::from(error).after(beta).within(max_steps))
    })?;
    Ok(Answer::of(py, result)?.with_note(note))
}

/// Whether the terms are convertible, if that can be told.
#[pyfunction]
pub(crate) fn compare(
    left: &Bound<PyAny>,
    right: &Bound<PyAny>,
    reading: Reading,
    how: How,
    bounds: Bounds,
) -> PyResult<Option<bool>> {
    let (py, How(how)) = (left.py(), how);
    let (left, right) = (&Given::of(left)?, &Given::of(right)?);
    let (result, _) = reduce(py, &reading, how, bounds, |call| {
        let left = call.read("left", left, reading.syntax)?;
        let right = call.read("right", right, reading.syntax)?;
        Ok((call.engine).convertible(left, right, how, call.allowance.left())?)
    })?;
    Ok(result.ok())
}
