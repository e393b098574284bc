//! Proofs that a reduction never ends.

use super::Strategy;
use crate::term::{Store, TermId};

/// Scratch space for proofs.
#[derive(Debug)]
pub(crate) struct Prover;

impl Prover {
    pub(crate) fn new() -> Self {
        Self
    }

    /// Whether `term` provably has no result under `strategy`. `false` proves nothing.
    pub(crate) fn diverges(
        &mut self,
        _store: &Store,
        _term: TermId,
        _strategy: Strategy,
        _effort: u64,
    ) -> bool {
        false
    }
}
