//! A normalization engine for the λ-calculus.
//!
//! An [`Engine`] reads, reduces, compares and prints terms. It keeps each distinct term once, so a
//! [`Term`] is a small handle, and `==` on handles is α-equivalence.
//!
//! ```
//! use knorm::{Engine, Format, Limits};
//!
//! let (mut engine, limits) = (Engine::new(), Limits::default());
//! engine.load(r"mul = \a b s. a (b s)", &limits)?;
//! let product = engine.parse("mul 6 7", &limits)?;
//! let normal = engine.normalize(product, &limits)?;
//! assert_eq!(normal, engine.parse("42", &limits)?);
//! assert_eq!(engine.print(normal, Format::Number, &limits)?, "42");
//! # Ok::<(), knorm::Error>(())
//! ```
//!
//! # Limits are answers
//!
//! Many terms have no normal form, and others have one that no machine can hold. So every call that
//! can take long takes [`Limits`], and may end with a [`Stop`]. The engine is then as good as before.
//!
//! ```
//! use knorm::{Engine, Error, Limits, Stop};
//!
//! let (mut engine, limits) = (Engine::new(), Limits::default().with_steps(10_000));
//! let omega = engine.parse(r"(\x. x x) (\x. x x)", &limits)?;
//! assert_eq!(engine.normalize(omega, &limits), Err(Error::Stopped(Stop::Diverges)));
//! let tower = engine.parse("9 9 9", &limits)?;
//! assert_eq!(engine.normalize(tower, &limits), Err(Error::Stopped(Stop::Steps)));
//! # Ok::<(), knorm::Error>(())
//! ```
//!
//! # Where to go from here
//!
//! | To | See |
//! |---|---|
//! | choose a machine, a strategy or η | [`Engine::reduce`], [`Reduction`] |
//! | reuse memory between terms | [`Engine::scoped`] |
//! | share definitions between threads | [`Engine::freeze`] |
//! | write a checker for dependent types | [`kernel`] |
//! | write a checker for Fω | [`tyc`] |
//! | count, enumerate or sample terms | [`generate`] |
//! | compile a typed program | [`typed`] |
//! | check a library of proofs | the module `dedukti`, with the feature of that name |
//! | normalize millions of terms on all cores | the module `batch`, with the feature of that name |
//!
//! The library never prints, exits, reads the environment or sets an allocator. With default features
//! off it leaves out the command line and the parallel driver, with their dependencies.

#![cfg_attr(
    not(all(
        feature = "cli",
        feature = "native",
        target_arch = "x86_64",
        target_pointer_width = "64",
        unix
    )),
    allow(
        dead_code,
        unused_imports,
        reason = "only the full build can tell what is unused"
    )
)]

// The Dedukti checker names the public interface as any other crate would.
#[cfg(feature = "dedukti")]
extern crate self as knorm;

mod arena;
#[cfg(feature = "batch")]
pub mod batch;
mod calculus;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "dedukti")]
pub mod dedukti;
mod engine;
mod error;
pub mod generate;
#[cfg(feature = "batch")]
#[doc(hidden)]
pub mod host;
pub mod kernel;
mod limits;
mod linear;
mod machine;
mod reducer;
mod syntax;
mod term;
pub mod tyc;
pub mod typed;
mod units;

pub use engine::{Engine, Env, Head, Lambda, Shape, Value, View};
pub use error::{Diagnostic, Error};
pub use kernel::{Facts, Frozen, Unfold};
pub use limits::{Cancel, Limits, Stop};
pub use machine::Strategy;
pub use reducer::{Machine, Reduction};
pub use syntax::{Format, IndexBase, Syntax};
pub use term::Term;

/// The Rust examples of the manual, as tests.
#[cfg(all(doctest, feature = "batch"))]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/batches.md")]
    struct Batches;
    #[doc = include_str!("../docs/constructors.md")]
    struct Constructors;
    #[doc = include_str!("../docs/embedding.md")]
    struct Embedding;
    #[doc = include_str!("../docs/generating.md")]
    struct Generating;
    #[doc = include_str!("../docs/typed.md")]
    struct Typed;
    #[doc = include_str!("../docs/tutorial.md")]
    struct Tutorial;
}
