//! The two ways in which a call fails: its input is wrong, or it is stopped.

use std::fmt;
use std::ops::Range;

use crate::Stop;

/// Why a call that takes text or builds from parts gave no answer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The input cannot be read, or the operation is not defined on it.
    Invalid(Diagnostic),
    /// The input was read, and is ill-kinded or ill-typed.
    IllTyped(Diagnostic),
    /// The computation met a limit, diverged or was cancelled.
    Stopped(Stop),
}

impl Error {
    /// The same error, for a text in which the one that was read starts at byte `start`.
    pub(crate) fn offset(self, start: usize) -> Self {
        match self {
            Self::Invalid(fault) => Self::Invalid(fault.offset(start)),
            Self::IllTyped(fault) => Self::IllTyped(fault.offset(start)),
            Self::Stopped(_) => self,
        }
    }
}

/// A fault in the input: what is wrong, where, and what to change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    message: String,
    span: Option<Range<usize>>,
    help: Option<String>,
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            message: message.into(),
            span: None,
            help: None,
        }))
    }

    pub(crate) fn at(mut self, span: Range<usize>) -> Self {
        self.0.span = Some(span);
        self
    }

    /// As [`Error::offset`].
    pub(crate) fn offset(mut self, start: usize) -> Self {
        self.0.span = self.span().map(|span| span.start + start..span.end + start);
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to change.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The bytes at fault, in the text that the failing call was given.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.clone()
    }

    /// The line and the column, in characters and both from 1, at which the span starts in `text`.
    pub fn position(&self, text: &str) -> Option<(usize, usize)> {
        let before = text.get(..self.0.span.as_ref()?.start)?;
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        Some((
            before.matches('\n').count() + 1,
            before[line_start..].chars().count() + 1,
        ))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())?;
        self.help().map_or(Ok(()), |help| write!(f, "; {help}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(diagnostic) | Self::IllTyped(diagnostic) => diagnostic.fmt(f),
            Self::Stopped(stop) => stop.fmt(f),
        }
    }
}

impl std::error::Error for Error {}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Invalid(diagnostic)
    }
}
