//! Which terms are meant, and how they are measured.

/// What the size of a term counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Measure {
    /// Bits of the binary λ-calculus: 2 for a λ or an application, and `i + 1` for index `i`, from 1.
    #[default]
    Bits,
    /// Variables, λs and applications.
    Nodes,
    /// λs and applications only.
    Inner,
}

/// A set of terms, up to the names of bound variables, and a way to measure them.
///
/// The default is the closed terms, measured in bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Terms {
    pub(super) measure: Measure,
    pub(super) free: u16,
}

impl Terms {
    /// The closed terms.
    pub fn new(measure: Measure) -> Self {
        Self { measure, free: 0 }
    }

    /// The terms that may also use `free` variables: the indices just past their own binders.
    #[must_use]
    pub fn with_free(self, free: u16) -> Self {
        Self { free, ..self }
    }
}
