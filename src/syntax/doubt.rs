//! A reading that is well defined, and yet likely not what was meant.

use std::ops::Range;

use crate::Diagnostic;

/// What was read, where, and what would mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Doubt {
    pub(crate) kind: DoubtKind,
    pub(crate) fault: Diagnostic,
}

/// The likely cause. Each is told once for a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum DoubtKind {
    /// Names of one letter, or indices of one digit, were run together.
    Spacing,
    /// A λ was written as `\lambda` or `𝜆`, and not read as one.
    Lambda,
    Sexpr,
    /// A name is used above its definition.
    Order,
    Prelude,
    /// A free name looks like a numeral.
    Numeral,
    /// A string literal took a backslash and a letter for a control character.
    Backslash,
    /// Names follow one another where Krivine's notation is read in two ways.
    Krivine,
    #[cfg(feature = "batch")]
    Indented,
    /// The whole file is of another sort.
    #[cfg(feature = "batch")]
    File,
}

impl Doubt {
    pub(crate) fn new(
        kind: DoubtKind,
        message: impl Into<String>,
        help: impl Into<String>,
        span: Range<usize>,
    ) -> Self {
        let fault = Diagnostic::new(message).with_help(help).at(span);
        Self { kind, fault }
    }
}
