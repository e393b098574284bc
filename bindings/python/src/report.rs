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
    cause: Cause,
    /// The name of the argument at fault, and the line and column in it.
    pub(crate) place: Option<(String, usize, usize)>,
    pub(crate) beta: u64,
    /// The limit on steps, where that bounds the reading back of a result too.
    max_steps: u64,
}

#[derive(Debug)]
enum Cause {
    Engine(Error),
    /// An argument that only the module can tell is wrong.
    Value(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::new(Cause::Engine(error))
    }
}

impl Failure {
    fn new(cause: Cause) -> Self {
        Self {
            cause,
            place: None,
            beta: 0,
            max_steps: 0,
        }
    }

    /// A `ValueError`.
    pub(crate) fn value(message: String) -> Self {
        Self::new(Cause::Value(message))
    }

    /// An `error` in reading `text`, which is the argument called `name`.
    pub(crate) fn reading(name: &str, text: &str, error: Error) -> Self {
        let position = match &error {
            Error::Invalid(fault) | Error::IllTyped(fault) => fault.position(text),
            _ => None,
        };
        Self {
            place: position.map(|(line, column)| (name.into(), line, column)),
            ..error.into()
        }
    }

    /// The same, met after `beta` steps.
    pub(crate) fn after(self, beta: u64) -> Self {
        Self { beta, ..self }
    }

    /// The same, met by a λ-term that was allowed `max_steps`.
    pub(crate) fn within(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }

    pub(crate) fn stop(&self) -> Option<Stop> {
        match self.cause {
            Cause::Engine(Error::Stopped(stop)) => Some(stop),
            _ => None,
        }
    }

    pub(crate) fn message(&self) -> String {
        match &self.cause {
            Cause::Value(message) => message.clone(),
            Cause::Engine(Error::Invalid(fault) | Error::IllTyped(fault)) => reword(fault),
            Cause::Engine(Error::Stopped(Stop::Memory)) if knorm::host::was_refused() => {
                knorm::host::REFUSED.into()
            }
            Cause::Engine(Error::Stopped(Stop::Steps)) if self.beta < self.max_steps => {
                "reading back the result visits or copies more nodes than `max_steps` allows; raise it".into()
            }
            Cause::Engine(Error::Stopped(stop)) => {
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
            Cause::Engine(other) => other.to_string(),
        }
    }
}

/// The text of `fault`, with Python's spelling of each flag that it advises.
fn reword(fault: &Diagnostic) -> String {
    /// These are about files, which the module does not read.
    const USELESS: [&str; 4] = ["`--layout", "`--from csv", "`--from json", "`--from blc8"];
    let respell = |piece: &str| match piece.split_once(' ') {
        Some(("--from", syntax)) => format!("syntax={syntax:?}"),
        Some(("--to", format)) => format!("format={format:?}"),
        Some(("--index-base", base)) => format!("index_base={base}"),
        None if piece == "--prelude" => "prelude=True".into(),
        _ => piece.into(),
    };
    let clauses = fault.help().into_iter().flat_map(|help| help.split("; "));
    let useful = clauses.filter(|clause| !USELESS.iter().any(|flag| clause.contains(flag)));
    let advice = useful.map(|clause| Vec::from_iter(clause.split('`').map(respell)).join("`"));
    advice.fold(fault.message().into(), |text, clause| text + "; " + &clause)
}

/// A likely misreading of a text.
#[derive(Clone)]
pub(crate) struct Note {
    /// The argument, the line and the column.
    place: String,
    message: String,
}

impl Note {
    /// The `doubt` about `text`, which is the argument called `name`.
    pub(crate) fn new(name: &str, text: &str, doubt: &Diagnostic) -> Self {
        let (line, column) = doubt.position(text).unwrap_or((1, 1));
        Self {
            place: format!("{name}:{line}:{column}"),
            message: reword(doubt),
        }
    }

    /// Issues a `ReadingWarning`, which the user may have made an error.
    pub(crate) fn warn(&self, py: Python) -> PyResult<()> {
        let text = format!("{}: {}", self.place, self.message);
        py.import("knorm._answers")?.call_method1("warn", (text,))?;
        Ok(())
    }

    /// The `note` of an answer.
    pub(crate) fn join(notes: &[Self]) -> Option<String> {
        let messages = notes.iter().map(|note| note.message.as_str());
        (!notes.is_empty()).then(|| Vec::from_iter(messages).join(". "))
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let message = failure.message();
        match (failure.cause, failure.place) {
            (Cause::Engine(Error::Stopped(stop)), _) => {
                LimitError::new_err((message, stop.limit()))
            }
            (Cause::Engine(Error::IllTyped(_)), Some((name, line, column))) => {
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
