//! What a sampler writes.

use crate::arena::Buffer;

/// A term as its constructors, parents first and from left to right.
pub(super) type Word = Buffer<Token>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Token {
    Lam,
    App,
    Var(u32),
}
