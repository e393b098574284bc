//! The fast machines. Each takes a [`Run`] to its end.

pub(crate) mod brief;
pub(crate) mod cbv;
pub(crate) mod closure;
pub(crate) mod divergence;
pub(crate) mod env;
pub(crate) mod kn;
mod listing;
mod run;
pub(crate) mod shared;
mod strategy;
mod unload;

pub(crate) use self::run::Run;
pub use self::strategy::Strategy;
pub(crate) use self::strategy::require_closed;
