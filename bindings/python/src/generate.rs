//! Random terms, all the terms of a size, and the census.

use std::num::NonZero;

use knorm::batch::Batch;
use knorm::generate::{Enumeration, Sample, Terms};
use knorm::{Engine, Error, Format, Limits};
use num_bigint::BigUint;
use pyo3::prelude::*;

use crate::interrupt::{self, Allowance};
use crate::node::Node;
use crate::options::{self, Bounds};
use crate::report::Failure;
use crate::term::Term;

/// Terms that are found by their position.
#[pyclass(frozen, module = "knorm._native")]
pub(crate) struct Listing(Source);

enum Source {
    Random(Sample),
    All(Enumeration),
}

#[pymethods]
impl Listing {
    #[staticmethod]
    fn random(
        py: Python,
        sizes: (u32, u32),
        measure: &str,
        free: u16,
        seed: u64,
        typed: bool,
    ) -> PyResult<Self> {
        let terms = Terms::new(options::measure(measure)?).with_free(free);
        let draw = if typed {
            Terms::sample_typed
        } else {
            Terms::sample
        };
        let sample = interrupt::run(py, Limits::default(), |allowance| {
            Ok(draw(terms, sizes.0..=sizes.1, seed, allowance.left())?)
        })??;
        Ok(Self(Source::Random(sample)))
    }

    #[staticmethod]
    fn all(size: u32, measure: &str, free: u16) -> PyResult<Self> {
        let terms = Terms::new(options::measure(measure)?).with_free(free);
        let all = terms.enumerate(size, &Limits::default());
        Ok(Self(Source::All(all.map_err(Failure::from)?)))
    }

    /// The first few terms from position `start` on, and before `end`: none if there are no more.
    fn take(&self, py: Python, start: u64, end: u64) -> PyResult<Vec<Term>> {
        let end = match &self.0 {
            Source::Random(_) => end,
            Source::All(all) => end.min(all.len()),
        };
        Ok(interrupt::run(py, Limits::default(), |allowance| {
            let (mut engine, mut terms, mut bytes) = (Engine::new(), Vec::new(), 0);
            for position in start..end {
                let graph =
                    engine.scoped(|engine| self.graph(engine, position, allowance.left()))?;
                bytes += graph.len();
                terms.push(Term(Node::of_graph(graph)));
                if bytes >= 16 << 10 {
                    break;
                }
            }
            Ok(terms)
        })??)
    }
}

impl Listing {
    fn graph(&self, engine: &mut Engine, position: u64, limits: &Limits) -> Result<String, Error> {
        let term = match &self.0 {
            Source::Random(sample) => sample.term(engine, position, limits)?,
            Source::All(all) => all.term(engine, position, limits)?,
        };
        engine.print(term, Format::Graph, limits)
    }
}

/// The fields of a `Census` in order.
#[pyfunction]
pub(crate) fn census(
    py: Python,
    size: u32,
    shard: (u64, u64),
    bounds: Bounds,
    jobs: Option<NonZero<usize>>,
) -> PyResult<(u32, u64, u64, u64, u64, BigUint)> {
    let batch = jobs.into_iter().fold(Batch::default(), Batch::with_threads);
    // Here the timeout is for each term, so only the switch is taken from the call's allowance.
    let Bounds(mut limits) = bounds;
    let count = |allowance: &mut Allowance| {
        limits.cancel = allowance.left().cancel.clone();
        batch.with_limits(limits).census(size, shard)
    };
    let row = interrupt::run_apart(py, Allowance::new(Limits::default()), count)?
        .map_err(Failure::from)?;
    Ok((
        size,
        row.closed(),
        row.normalizing,
        row.diverging,
        row.unknown,
        row.largest_bits,
    ))
}
