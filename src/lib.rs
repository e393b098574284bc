//! A normalization engine for the λ-calculus.

mod arena;
#[cfg(feature = "batch")]
pub mod batch;
mod calculus;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod error;
pub mod generate;
mod limits;
mod machine;
mod syntax;
mod term;
pub mod tyc;
pub mod typed;

pub use error::{Diagnostic, Error};
pub use limits::{Cancel, Limits, Stop};
pub use machine::{Machine, Reduction, Strategy};
pub use syntax::{Format, IndexBase, Syntax};
