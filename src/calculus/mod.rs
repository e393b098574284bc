//! The slow, literal semantics, written to be checked against their papers by eye.

mod pool;
mod pure;
pub(crate) mod reference;
#[cfg(test)]
mod testing;
