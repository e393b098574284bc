//! The options that reach a single run.

use std::num::NonZero;
use std::time::Duration;

use crate::Cancel;

/// What holds for every run.
#[derive(Debug)]
pub(super) struct Rules {
    pub(super) runs: NonZero<u32>,
    /// With none, a small entry gets enough to warm up.
    pub(super) repeats: Option<NonZero<u32>>,
    pub(super) is_whole_process: bool,
    pub(super) time: Duration,
    pub(super) output: u64,
    pub(super) cancel: Cancel,
}
