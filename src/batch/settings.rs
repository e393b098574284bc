//! What a batch is told before it starts.

use std::num::NonZero;

use crate::{Format, Limits, Reduction, Syntax};

/// How to normalize many terms. By default they are read and written in `lam`, on every core.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    pub(super) reduction: Reduction,
    pub(super) limits: Limits,
    pub(super) syntax: Syntax,
    pub(super) format: Format,
    pub(super) definitions: String,
    threads: Option<NonZero<usize>>,
}

impl Batch {
    /// The same, reducing as `reduction` says.
    #[must_use]
    pub fn with_reduction(self, reduction: Reduction) -> Self {
        Self { reduction, ..self }
    }

    /// The same, within `limits`. The memory is for all threads together; the rest is for each term.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// The same, reading terms in `syntax`.
    #[must_use]
    pub fn with_syntax(self, syntax: Syntax) -> Self {
        Self { syntax, ..self }
    }

    /// The same, writing results in `format`.
    #[must_use]
    pub fn with_format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// The same, with `definitions` in scope for every term: items `name = term`, in `lam`.
    #[must_use]
    pub fn with_definitions(self, definitions: impl Into<String>) -> Self {
        Self {
            definitions: definitions.into(),
            ..self
        }
    }

    /// The same, on this many threads.
    #[must_use]
    pub fn with_threads(self, threads: NonZero<usize>) -> Self {
        Self {
            threads: Some(threads),
            ..self
        }
    }

    pub(super) fn threads(&self) -> NonZero<usize> {
        let cores = || std::thread::available_parallelism().unwrap_or(NonZero::<usize>::MIN);
        self.threads.unwrap_or_else(cores)
    }
}
