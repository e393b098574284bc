//! Terms to test and measure with: counted, listed, drawn at random, or from a benchmark family.
//!
//! [`Terms`] names a set of terms. Its [`Enumeration`]s and [`Sample`]s give the term at any position
//! without those before it, so work divides among threads or machines by dividing the positions.
//!
//! ```
//! use knorm::generate::{Measure, Terms};
//! use knorm::{Engine, Format, Limits};
//!
//! let (mut engine, limits) = (Engine::new(), Limits::default());
//! let closed = Terms::new(Measure::Bits);
//! assert_eq!(closed.count(40, &limits)?.to_string(), "130880047");
//!
//! let all = closed.enumerate(8, &limits)?;
//! let last = all.term(&mut engine, all.len() - 1, &limits)?;
//! assert_eq!(engine.print(last, Format::Lam, &limits)?, r"\a. a a");
//!
//! let sample = Terms::new(Measure::Nodes).sample_typed(50..=50, 7, &limits)?;
//! for position in 0..100 {
//!     engine.scoped(|engine| {
//!         let term = sample.term(engine, position, &limits)?;
//!         assert_eq!(engine.print(term, Format::Size, &limits)?, "50");
//!         engine.normalize(term, &limits).map(drop)
//!     })?;
//! }
//! # Ok::<(), knorm::Error>(())
//! ```

#[cfg(feature = "batch")]
pub(crate) mod census;
#[cfg(feature = "cli")]
pub(crate) mod constructors;
mod enumerate;
mod family;
mod grammar;
mod sample;
#[cfg(test)]
pub(crate) mod specimen;
mod terms;
#[cfg(test)]
mod tests;
mod types;

use std::ops::RangeInclusive;

use num_bigint::BigUint;

pub use self::enumerate::Enumeration;
pub use self::family::Family;
pub use self::sample::Sample;
pub use self::terms::{Measure, Terms};
#[cfg(any(test, feature = "cli"))]
pub(crate) use self::types::is_typable;
use crate::limits::Meter;
use crate::{Error, Limits};

impl Terms {
    /// How many terms have `size`. The time is at least cubic in it: seconds at a thousand.
    ///
    /// # Errors
    ///
    /// [`Error::Stopped`] if the table of counts meets one of `limits`.
    pub fn count(self, size: u32, limits: &Limits) -> Result<BigUint, Error> {
        Ok(grammar::count(self, size, &Meter::new(limits))?)
    }

    /// All the terms of `size`.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if a `u64` cannot count them, and [`Error::Stopped`] at one of `limits`.
    pub fn enumerate(self, size: u32, limits: &Limits) -> Result<Enumeration, Error> {
        Enumeration::new(self, size, &Meter::new(limits))
    }

    /// Random terms. Each takes a size evenly from those of `sizes` that some term has, and is then
    /// exactly uniform among the terms of that size.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if no term has one of `sizes`, or they go beyond ten million (a thousand
    /// for [`Measure::Inner`]), and [`Error::Stopped`] at one of `limits`.
    pub fn sample(
        self,
        sizes: RangeInclusive<u32>,
        seed: u64,
        limits: &Limits,
    ) -> Result<Sample, Error> {
        Sample::new(self, sizes, seed, false, &Meter::new(limits))
    }

    /// Random simply typed terms, whose every reduction ends. Sizes are drawn as by
    /// [`sample`](Self::sample), but the terms of one size are not equally likely.
    ///
    /// # Errors
    ///
    /// As for [`sample`](Self::sample), with sizes up to ten million in every measure.
    pub fn sample_typed(
        self,
        sizes: RangeInclusive<u32>,
        seed: u64,
        limits: &Limits,
    ) -> Result<Sample, Error> {
        Sample::new(self, sizes, seed, true, &Meter::new(limits))
    }
}
