//! The names of the rules.

use std::fmt;

/// A rule of the suspension calculus. It displays as its name: `r1` to `r12`, or `proj`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// `r1`: a β-redex becomes a suspension.
    Beta,
    /// `r2`: a suspension that neither substitutes nor shifts is dropped.
    Empty,
    /// `r3`: a suspension that affects no free variable of its body is dropped.
    Unaffected,
    /// `r4`: a variable bound outside the environment is renumbered.
    Outer,
    /// `r5`: a variable whose binder the suspension has crossed is renumbered.
    Crossed,
    /// `r6`: a variable is replaced by its argument.
    Substitute,
    /// `r7`: a suspension of a primitive or a named variable is dropped.
    Constant,
    /// `r8a`: a suspension enters a box or a projection.
    Enter,
    /// `r8b`: a suspension spreads over an application or another n-ary node.
    Distribute,
    /// `r10`: a suspension crosses a binder.
    Cross,
    /// `r11`: a shift merges into the suspension under it.
    Merge,
    /// `r12`: a β-redex reuses the suspension that is its body.
    Reuse,
    /// `proj`: a component is taken from a sequence.
    Project,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Beta => "r1",
            Self::Empty => "r2",
            Self::Unaffected => "r3",
            Self::Outer => "r4",
            Self::Crossed => "r5",
            Self::Substitute => "r6",
            Self::Constant => "r7",
            Self::Enter => "r8a",
            Self::Distribute => "r8b",
            Self::Cross => "r10",
            Self::Merge => "r11",
            Self::Reuse => "r12",
            Self::Project => "proj",
        })
    }
}
