//! Keyword arguments, by the names that the command line gives their values.

use std::time::Duration;

use knorm::generate::Measure;
use knorm::{Format, IndexBase, Limits, Machine, Reduction, Strategy, Syntax};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// `max_steps`, `max_memory` and `timeout`, which Python has checked.
#[derive(FromPyObject)]
pub(crate) struct Bounds(u64, u64, Option<f64>);

impl Bounds {
    pub(crate) fn limits(&self) -> Limits {
        let Self(steps, memory, timeout) = *self;
        let mut limits = Limits::default()
            .with_steps(steps)
            .with_memory(memory.try_into().unwrap_or(usize::MAX))
            .with_output(memory);
        limits.time = timeout.and_then(|it| Duration::try_from_secs_f64(it).ok());
        limits
    }
}

/// How to read texts. Python passes a tuple.
#[derive(FromPyObject)]
pub(crate) struct Reading {
    #[pyo3(item(0))]
    syntax: String,
    #[pyo3(item(1))]
    index_base: u64,
    #[pyo3(item(2))]
    pub(crate) defs: String,
}

impl Reading {
    pub(crate) fn syntax(&self) -> PyResult<Syntax> {
        let choices = [
            ("lam", Syntax::Lam),
            ("tromp", Syntax::Tromp),
            ("debruijn", Syntax::DeBruijn(index_base(self.index_base)?)),
            ("blc", Syntax::Blc),
        ];
        choose("syntax", &self.syntax, &choices)
    }
}

/// How to reduce. Python passes a tuple.
#[derive(FromPyObject)]
pub(crate) struct How {
    #[pyo3(item(0))]
    machine: String,
    #[pyo3(item(1))]
    strategy: String,
    #[pyo3(item(2))]
    eta: bool,
}

impl How {
    pub(crate) fn reduction(&self) -> PyResult<Reduction> {
        let machines = [
            ("shared", Machine::Shared),
            ("kn", Machine::Kn),
            ("reference", Machine::Reference),
        ];
        let strategies = [
            ("normal", Strategy::Normal),
            ("head", Strategy::Head),
            ("weak", Strategy::Weak),
            ("cbv", Strategy::Cbv),
        ];
        Ok(Reduction::default()
            .with_machine(choose("machine", &self.machine, &machines)?)
            .with_strategy(choose("strategy", &self.strategy, &strategies)?)
            .with_eta(self.eta))
    }
}

pub(crate) fn format(name: &str, base: u64) -> PyResult<Format> {
    let choices = [
        ("lam", Format::Lam),
        ("let", Format::Let),
        ("debruijn", Format::DeBruijn(index_base(base)?)),
        ("blc", Format::Blc),
        ("number", Format::Number),
        ("dot", Format::Dot),
    ];
    choose("format", name, &choices)
}

/// Checked as the other limits are.
pub(crate) fn max_output(value: &Bound<PyAny>) -> PyResult<u64> {
    let options = value.py().import("knorm._options")?;
    options
        .call_method1("whole", ("max_output", value))?
        .extract()
}

pub(crate) fn measure(name: &str) -> PyResult<Measure> {
    let choices = [
        ("bits", Measure::Bits),
        ("nodes", Measure::Nodes),
        ("inner", Measure::Inner),
    ];
    choose("measure", name, &choices)
}

fn index_base(base: u64) -> PyResult<IndexBase> {
    match base {
        0 => Ok(IndexBase::Zero),
        1 => Ok(IndexBase::One),
        _ => Err(PyValueError::new_err("index_base must be 0 or 1")),
    }
}

pub(crate) fn choose<T: Copy>(option: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let chosen = choices.iter().find(|choice| choice.0 == name);
    chosen.map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        PyValueError::new_err(format!("{option} must be one of {names:?}, not {name:?}"))
    })
}
