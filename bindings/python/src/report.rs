//! What Python is told of a call when it has no result: a verdict, or an exception.

use knorm::{Diagnostic, Error, Stop};
use pyo3::exceptions::PyValueError;
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(knorm._answers, KindError);
import_exception!(knorm._answers, LimitError);
import_exception!(knorm._answers, ParseError);

/// An error, with what only the failing call knew.
#[derive(Debug)]
pub(crate) struct Failure {
    error: Error,
    /// The name of the argument at fault, and the line and column in it.
    pub(crate) place: Option<(&'static str, usize, usize)>,
    pub(crate) beta: u64,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self {
            error,
            place: None,
            beta: 0,
        }
    }
}

impl Failure {
    /// An `error` in reading `text`, which is the argument called `name`.
    pub(crate) fn reading(name: &'static str, text: &str, error: Error) -> Self {
        let position = match &error {
            Error::Invalid(fault) | Error::IllTyped(fault) => fault.position(text),
            _ => None,
        };
        Self {
            place: position.map(|(line, column)| (name, line, column)),
            ..error.into()
        }
    }

    /// The same, met after `beta` steps.
    pub(crate) fn after(self, beta: u64) -> Self {
        Self { beta, ..self }
    }

    pub(crate) fn stop(&self) -> Option<Stop> {
        match self.error {
            Error::Stopped(stop) => Some(stop),
            _ => None,
        }
    }

    pub(crate) fn message(&self) -> String {
        match &self.error {
            Error::Invalid(fault) | Error::IllTyped(fault) => reword(fault),
            Error::Stopped(stop) => {
                let advice = match stop {
                    Stop::Steps => "; raise `max_steps`",
                    Stop::Memory => "; raise `max_memory`",
                    Stop::Output => r#"; try `.to("let")` or `.size`, or raise `max_output`"#,
                    Stop::Time => "; raise `timeout`",
                    Stop::Depth => r#"; use `machine="kn"`"#,
                    _ => "",
                };
                format!("{stop}{advice}")
            }
            other => other.to_string(),
        }
    }
}

/// The text of `fault`, with Python's spelling of each flag that it advises.
fn reword(fault: &Diagnostic) -> String {
    let Some(help) = fault.help() else {
        return fault.message().into();
    };
    let respell = |piece: &str| match piece.split_once(' ') {
        Some(("--from", syntax)) => format!("syntax={syntax:?}"),
        Some(("--to", format)) => format!("format={format:?}"),
        Some(("--index-base", base)) => format!("index_base={base}"),
        _ => piece.into(),
    };
    let pieces: Vec<_> = help.split('`').map(respell).collect();
    format!("{}; {}", fault.message(), pieces.join("`"))
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let message = failure.message();
        match (&failure.error, failure.place) {
            (Error::Stopped(stop), _) => LimitError::new_err((message, stop.limit())),
            (Error::IllTyped(_), Some((name, line, column))) => {
                KindError::new_err((message, name, line, column))
            }
            (_, Some((name, line, column))) => ParseError::new_err((message, name, line, column)),
            (_, None) => PyValueError::new_err(message),
        }
    }
}

/// Keeps a stop as a verdict, and raises any other failure.
pub(crate) fn verdict<T>(result: Result<T, Failure>) -> PyResult<Result<T, Failure>> {
    match result {
        Err(failure) if failure.stop().is_none() => Err(failure.into()),
        result => Ok(result),
    }
}
