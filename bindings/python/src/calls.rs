//! Calls on one term or two. Each has an engine of its own, so nothing outlives it.

use knorm::{Engine, Error, Format, Limits, Machine, Reduction, Syntax, Term};
use num_bigint::BigUint;
use pyo3::prelude::*;

use crate::answer::{Answer, Normal};
use crate::interrupt;
use crate::options::{Bounds, How, Reading};
use crate::report::{self, Failure};
use crate::term::{self, text_of};

/// An engine with definitions, and the limits and the syntax of one call.
pub(crate) struct Call<'a> {
    pub(crate) engine: Engine,
    syntax: Syntax,
    limits: &'a Limits,
}

impl<'a> Call<'a> {
    pub(crate) fn new(syntax: Syntax, defs: &str, limits: &'a Limits) -> Result<Self, Failure> {
        let mut engine = Engine::new();
        let loaded = engine.load(defs, limits);
        loaded.map_err(|error| Failure::reading("defs", defs, error))?;
        Ok(Self {
            engine,
            syntax,
            limits,
        })
    }

    pub(crate) fn read(&mut self, name: &'static str, text: &str) -> Result<Term, Failure> {
        let term = self.engine.parse_as(text, self.syntax, self.limits);
        term.map_err(|error| Failure::reading(name, text, error))
    }

    pub(crate) fn print(&mut self, term: Term, format: Format) -> Result<String, Error> {
        self.engine.print(term, format, self.limits)
    }

    pub(crate) fn size(&mut self, term: Term) -> Result<BigUint, Error> {
        Ok(match self.engine.facts(term)?.size() {
            Some(small) => small.into(),
            None => self
                .print(term, Format::Size)?
                .parse()
                .expect("a size is digits"),
        })
    }
}

/// Runs a `job` that reduces as `how` says.
fn reduce<T: Send>(
    py: Python,
    how: Reduction,
    bounds: &Bounds,
    job: impl Fn(&Limits) -> Result<T, Failure> + Sync,
) -> PyResult<Result<T, Failure>> {
    report::verdict(match how.machine {
        Machine::Reference => interrupt::run_apart(py, &bounds.limits(), &job)?,
        _ => interrupt::run(py, &bounds.limits(), job)?,
    })
}

#[pyfunction]
pub(crate) fn parse(
    py: Python,
    text: &Bound<PyAny>,
    reading: Reading,
    bounds: Bounds,
) -> PyResult<term::Term> {
    let (text, syntax) = (&text_of(text)?, reading.syntax()?);
    Ok(interrupt::run(py, &bounds.limits(), |limits| {
        let mut call = Call::new(syntax, &reading.defs, limits)?;
        let term = call.read("term", text)?;
        Ok(term::Term(call.print(term, Format::Graph)?))
    })??)
}

#[pyfunction]
pub(crate) fn normalize(
    py: Python,
    term: &Bound<PyAny>,
    reading: Reading,
    how: How,
    bounds: Bounds,
) -> PyResult<Answer> {
    let (text, syntax, how) = (&text_of(term)?, reading.syntax()?, how.reduction()?);
    let result = reduce(py, how, &bounds, |limits| {
        let mut call = Call::new(syntax, &reading.defs, limits)?;
        let term = call.read("term", text)?;
        let normal = call.engine.reduce(term, how, limits);
        let beta = call.engine.steps();
        let normal = normal.and_then(|normal| {
            let term = term::Term(call.print(normal, Format::Graph)?);
            let size = call.size(normal)?;
            Ok(Normal { term, beta, size })
        });
        normal.map_err(|error| Failure::from(error).after(beta))
    })?;
    Answer::of(py, result)
}

/// Whether the terms are convertible, if that can be told.
#[pyfunction]
pub(crate) fn compare(
    py: Python,
    left: &Bound<PyAny>,
    right: &Bound<PyAny>,
    reading: Reading,
    how: How,
    bounds: Bounds,
) -> PyResult<Option<bool>> {
    let (left, right) = (&text_of(left)?, &text_of(right)?);
    let (syntax, how) = (reading.syntax()?, how.reduction()?);
    let result = reduce(py, how, &bounds, |limits| {
        let mut call = Call::new(syntax, &reading.defs, limits)?;
        let (left, right) = (call.read("left", left)?, call.read("right", right)?);
        Ok(call.engine.convertible(left, right, how, limits)?)
    })?;
    Ok(result.ok())
}
