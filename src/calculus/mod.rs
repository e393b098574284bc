//! The slow, literal semantics, written to be checked against their papers by eye.
//!
//! "The KN paper" is García-Pérez and Nogueira, "The full-reducing Krivine abstract machine KN
//! simulates pure normal-order reduction in lockstep". Figures and definitions are numbered as there.

mod pool;
mod pure;
pub(crate) mod reference;
#[cfg(feature = "batch")]
pub(crate) mod stepwise;
#[cfg(test)]
pub(crate) mod testing;
