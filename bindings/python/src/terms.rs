//! Calls on one term or two. Each has an engine of its own, so nothing outlives it.

use knorm::{Engine, Error, Format, Limits, Machine, Reduction, Syntax, Term};
use num_bigint::BigUint;
use pyo3::prelude::*;

use crate::interrupt;
use crate::options::{self, Bounds, How, Reading};
use crate::report::{self, Failure, Normal};

/// An engine with definitions, and the limits and the syntax of one call.
struct Call<'a> {
    engine: Engine,
    syntax: Syntax,
    limits: &'a Limits,
}

impl<'a> Call<'a> {
    fn new(syntax: Syntax, defs: &str, limits: &'a Limits) -> Result<Self, Failure> {
        let mut engine = Engine::new();
        let loaded = engine.load(defs, limits);
        loaded.map_err(|error| Failure::reading("defs", defs, error))?;
        Ok(Self {
            engine,
            syntax,
            limits,
        })
    }

    fn read(&mut self, name: &'static str, text: &str) -> Result<Term, Failure> {
        let term = self.engine.parse_as(text, self.syntax, self.limits);
        term.map_err(|error| Failure::reading(name, text, error))
    }

    fn print(&mut self, term: Term, format: Format) -> Result<String, Error> {
        self.engine.print(term, format, self.limits)
    }

    fn size(&mut self, term: Term) -> Result<BigUint, Error> {
        Ok(match self.engine.facts(term)?.size() {
            Some(small) => small.into(),
            None => self
                .print(term, Format::Size)?
                .parse()
                .expect("a size is digits"),
        })
    }
}

/// Runs `job` on a term that exists already, which no limit on memory should keep from being used.
fn inspect<T: Send>(
    py: Python,
    graph: &str,
    max_output: u64,
    job: impl Fn(&mut Call, Term) -> Result<T, Failure> + Sync,
) -> PyResult<T> {
    let limits = Limits::default().with_memory(usize::MAX);
    Ok(interrupt::run(
        py,
        &limits.with_output(max_output),
        |limits| {
            let mut call = Call::new(Syntax::Lam, "", limits)?;
            let term = call.read("term", graph)?;
            job(&mut call, term)
        },
    )??)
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
pub(crate) fn parse(py: Python, text: &str, reading: Reading, bounds: Bounds) -> PyResult<String> {
    let syntax = reading.syntax()?;
    Ok(interrupt::run(py, &bounds.limits(), |limits| {
        let mut call = Call::new(syntax, &reading.2, limits)?;
        let term = call.read("term", text)?;
        Ok(call.print(term, Format::Graph)?)
    })??)
}

#[pyfunction]
pub(crate) fn print(
    py: Python,
    graph: &str,
    format: &str,
    index_base: u64,
    max_output: u64,
) -> PyResult<String> {
    let format = options::format(format, index_base)?;
    inspect(py, graph, max_output, |call, term| {
        Ok(call.print(term, format)?)
    })
}

#[pyfunction]
pub(crate) fn size(py: Python, graph: &str) -> PyResult<BigUint> {
    inspect(py, graph, u64::MAX, |call, term| Ok(call.size(term)?))
}

#[pyfunction]
pub(crate) fn apply(py: Python, graph: &str, arguments: Vec<String>) -> PyResult<String> {
    inspect(py, graph, u64::MAX, |call, mut term| {
        for argument in &arguments {
            let argument = call.read("argument", argument)?;
            term = call.engine.app(term, argument)?;
        }
        Ok(call.print(term, Format::Graph)?)
    })
}

#[pyfunction]
pub(crate) fn normalize<'py>(
    py: Python<'py>,
    text: &str,
    reading: Reading,
    how: How,
    bounds: Bounds,
) -> PyResult<Bound<'py, PyAny>> {
    let (syntax, how) = (reading.syntax()?, how.reduction()?);
    let result = reduce(py, how, &bounds, |limits| {
        let mut call = Call::new(syntax, &reading.2, limits)?;
        let term = call.read("term", text)?;
        let normal = call.engine.reduce(term, how, limits);
        let beta = call.engine.steps();
        let normal = normal.and_then(|normal| {
            let (term, size) = (call.print(normal, Format::Graph)?, call.size(normal)?);
            Ok(Normal { term, beta, size })
        });
        normal.map_err(|error| Failure::from(error).after(beta))
    })?;
    report::fields(py, result)
}

/// Whether the terms are convertible, if that can be told.
#[pyfunction]
pub(crate) fn compare(
    py: Python,
    left: &str,
    right: &str,
    reading: Reading,
    how: How,
    bounds: Bounds,
) -> PyResult<Option<bool>> {
    let (syntax, how) = (reading.syntax()?, how.reduction()?);
    let result = reduce(py, how, &bounds, |limits| {
        let mut call = Call::new(syntax, &reading.2, limits)?;
        let (left, right) = (call.read("left", left)?, call.read("right", right)?);
        Ok(call.engine.convertible(left, right, how, limits)?)
    })?;
    Ok(result.ok())
}
