//! The semantics on closures, one rule at a time, for those who watch ([`trace`]) or compare
//! ([`check`]) reductions.
//!
//! A `step` takes one transition and returns its rule's name, or `None` once there is no rule. It
//! charges the meter a step for β and a tick for anything else. Nothing is collected during a run.

mod cbv;
mod closure;
mod ephemeral;
mod heap;
mod kn;
mod kn_original;
mod lockstep;
mod notation;
mod plan;
mod trace;
mod written;

pub(crate) use lockstep::check;
pub use notation::Detail;
pub use plan::Plan;
pub(crate) use plan::reducts;
pub use trace::{Semantics, Step};
