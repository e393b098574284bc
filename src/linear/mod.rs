//! Terms outside the store, as the sequence of their spines.
//!
//! A spine is `λ…λ. h M₁ … Mₙ` without its operands, which follow it in order. That is the order in which
//! text is read and written, and in which normal order finishes a result. So a term that is only passed
//! from one of these to the next need not be interned.

mod builder;
mod small;
mod spine;
mod tape;
#[cfg(test)]
mod tests;

pub(crate) use self::builder::Builder;
pub(crate) use self::small::{Entry, Small};
pub(crate) use self::spine::{Linear, Output, Spine};
pub(crate) use self::tape::Tape;
