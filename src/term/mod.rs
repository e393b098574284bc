//! λ-terms: the hash-consed store, and the traversals that need no reduction.
//!
//! Bound variables are de Bruijn indices, and free ones are names or indices that point past every
//! binder. So within one store, equal handles mean α-equivalent terms. Every traversal here visits a
//! shared node once, and keeps its own stack.

mod atom;
mod eta;
mod facts;
mod graph;
mod handle;
mod loose;
mod rewrite;
mod size;
mod store;

pub use atom::Literal;
pub(crate) use atom::{Atom, Name};
pub(crate) use eta::eta_reduce;
pub(crate) use facts::Facts;
pub use handle::Term;
pub(crate) use handle::{Depth, Index, Level, Node, TermId};
pub(crate) use loose::LeastLoose;
pub(crate) use rewrite::{Shifter, Substituter, abstract_over, replace_names, substitute_lets};
pub(crate) use size::{Sum, add_up, size};
pub(crate) use store::{Mark, Store};
