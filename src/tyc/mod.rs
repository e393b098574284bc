//! A kernel for compilers in the style of System Fω: kinds, type constructors, and the types above them.
//!
//! It follows FLINT, the typed intermediate language of SML/NJ. Everything is hash-consed,
//! substitution is delayed in suspensions, and each result is remembered. So an equivalence check
//! reduces only what it must look at, and shared constructors cost as graphs, not as trees.
//!
//! ```
//! use knorm::Limits;
//! use knorm::tyc::{Context, Kernel, Kind};
//!
//! let (mut kernel, limits) = (Kernel::new(), Limits::default());
//! kernel.load("prim int : *\nprim list : * -> *", &limits)?;
//! kernel.load(r"Two = \(f : * -> *). \(x : *). f(f(x))", &limits)?;
//!
//! let nested = kernel.parse("Two(list)({int, int})", &limits)?;
//! assert_eq!(kernel.kind(Context::EMPTY, nested, &limits)?, Kind::MONO);
//!
//! let normal = kernel.normalize(nested, &limits)?;
//! assert_eq!(kernel.print(normal, &limits)?, "list(list({int, int}))");
//! assert!(kernel.equivalent(nested, normal, &limits)?);
//! # Ok::<(), knorm::Error>(())
//! ```
//!
//! [`Shape`] lists the forms with their syntax. `examples/fomega` is a whole type checker.

mod compare;
mod derive;
mod facts;
mod handle;
mod item;
mod kernel;
mod kinding;
mod lists;
mod machine;
mod nearest;
mod node;
mod parse;
mod print;
mod printer;
mod rule;
mod rules;
mod scope;
mod shape;
mod sharing;
mod size;
mod store;
#[cfg(test)]
mod tests;
mod unshared;

pub use handle::{Context, Kind, Mark, Tyc};
pub use kernel::Kernel;
pub use rule::Rule;
pub use shape::{KindShape, Shape};

// The batch driver works below the handles, with one meter for a whole item.
#[cfg(feature = "batch")]
pub(crate) use {
    item::is_definition,
    machine::Machine,
    node::Id,
    print::Notation,
    store::{Mark as StoreMark, Store},
};
