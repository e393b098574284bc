//! Keyword arguments, by the names that the command line gives their values.

use std::time::Duration;

use knorm::generate::Measure;
use knorm::{Format, IndexBase, Limits, Machine, Reduction, Strategy, Syntax};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt, PyString};

use crate::reading::Reading;

/// `max_steps`, `max_memory` and `timeout`. Python passes those that were given, in a dict.
pub(crate) struct Bounds(pub(crate) Limits);

impl<'py> FromPyObject<'_, 'py> for Bounds {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let mut limits = Limits::default();
        for (name, value) in given.cast::<PyDict>()?.iter() {
            match name.extract()? {
                name @ "max_steps" => limits.steps = whole(name, &value)?,
                name @ "max_memory" => {
                    limits.memory = size(name, &value)?.try_into().unwrap_or(usize::MAX);
                }
                "timeout" => limits.time = timeout(&value)?,
                _ => {
                    return Err(PyTypeError::new_err(format!(
                        "unexpected keyword argument {name:?}; \
                         the limits are max_steps, max_memory and timeout"
                    )));
                }
            }
        }
        limits.output = limits.memory as u64;
        Ok(Self(limits))
    }
}

/// Python passes `(syntax, index_base, defs, prelude)`.
impl<'a, 'py> FromPyObject<'a, 'py> for Reading {
    type Error = PyErr;

    fn extract(given: Borrowed<'a, 'py, PyAny>) -> PyResult<Self> {
        let (syntax, base, defs, prelude) = given.extract()?;
        let base = index_base(base)?;
        let choices = [
            ("lam", Syntax::Lam),
            ("tromp", Syntax::Tromp),
            ("textbook", Syntax::Textbook),
            ("sexpr", Syntax::Sexpr),
            ("krivine", Syntax::Krivine),
            ("debruijn", Syntax::DeBruijn(base)),
            ("digits", Syntax::Digits(base)),
            ("blc", Syntax::Blc),
        ];
        Ok(Self {
            syntax: choose("syntax", syntax, &choices)?,
            prelude,
            defs,
        })
    }
}

/// How to reduce. Python passes `(machine, strategy, eta)`.
pub(crate) struct How(pub(crate) Reduction);

impl<'a, 'py> FromPyObject<'a, 'py> for How {
    type Error = PyErr;

    fn extract(given: Borrowed<'a, 'py, PyAny>) -> PyResult<Self> {
        let (machine, how_far, eta) = given.extract()?;
        let machines = [
            ("shared", Machine::Shared),
            ("kn", Machine::Kn),
            ("reference", Machine::Reference),
        ];
        let how = Reduction::default().with_machine(choose("machine", machine, &machines)?);
        Ok(Self(how.with_strategy(strategy(how_far)?).with_eta(eta)))
    }
}

pub(crate) fn strategy(name: &str) -> PyResult<Strategy> {
    let choices = [
        ("normal", Strategy::Normal),
        ("head", Strategy::Head),
        ("weak", Strategy::Weak),
        ("cbv", Strategy::Cbv),
    ];
    choose("strategy", name, &choices)
}

pub(crate) fn format(name: &str, base: u64) -> PyResult<Format> {
    let choices = [
        ("lam", Format::Lam),
        ("let", Format::Let),
        ("folded", Format::Folded),
        ("debruijn", Format::DeBruijn(index_base(base)?)),
        ("blc", Format::Blc),
        ("number", Format::Number),
        ("dot", Format::Dot),
        ("svg", Format::Svg),
    ];
    choose("format", name, &choices)
}

pub(crate) fn measure(name: &str) -> PyResult<Measure> {
    let choices = [
        ("bits", Measure::Bits),
        ("nodes", Measure::Nodes),
        ("inner", Measure::Inner),
    ];
    choose("measure", name, &choices)
}

pub(crate) fn max_output(value: &Bound<PyAny>) -> PyResult<u64> {
    size("max_output", value)
}

/// Bytes, or a text such as "1GiB".
fn size(name: &str, value: &Bound<PyAny>) -> PyResult<u64> {
    let Ok(text) = value.cast::<PyString>() else {
        return whole(name, value);
    };
    knorm::host::parse_size(text.to_string_lossy().trim())
        .map_err(|help| PyValueError::new_err(format!("{name} cannot be {value:?}; {help}")))
}

/// As `_options.whole`, which is called only for what is not plainly right.
pub(crate) fn whole(name: &str, value: &Bound<PyAny>) -> PyResult<u64> {
    if let Ok(float) = value.cast::<PyFloat>()
        && (0.0..1e19).contains(&float.value())
        && float.value().fract() == 0.0
    {
        return Ok(float.value() as u64);
    } else if value.is_instance_of::<PyInt>()
        && let Ok(number) = value.extract()
    {
        return Ok(number);
    }
    let options = value.py().import("knorm._options")?;
    options.call_method1("whole", (name, value))?.extract()
}

fn timeout(value: &Bound<PyAny>) -> PyResult<Option<Duration>> {
    let message = || format!("timeout must be a number of seconds above 0, or None, not {value:?}");
    match value.extract::<Option<f64>>() {
        Ok(None) => Ok(None),
        Ok(Some(seconds)) if seconds > 0.0 => Ok(Duration::try_from_secs_f64(seconds).ok()),
        Ok(Some(_)) => Err(PyValueError::new_err(message())),
        Err(_) => Err(PyTypeError::new_err(message())),
    }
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
