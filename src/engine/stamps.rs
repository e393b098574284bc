//! Telling a good handle from a stale or foreign one.
//!
//! A store grows in stretches, and a rollback starts a new one. Each stretch has a stamp that no other
//! in the process has, and a public handle carries the stamp of the stretch that its term lies in.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::term::{Mark, TermId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Stamp(u64);

impl Stamp {
    /// The stamp of bound variables, which are the same in every store.
    const UNIVERSAL: Self = Self(0);

    pub(super) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

/// The stretches of one store, with where each starts.
#[derive(Clone, Debug, Default)]
pub(super) struct Stamps {
    stretches: Vec<(Mark, Stamp)>,
    /// Names the engine itself, which a rollback does not change.
    owner: Option<Stamp>,
}

impl Stamps {
    /// Starts a new stretch at `mark`, where the store now ends.
    pub(super) fn restart(&mut self, mark: Mark) {
        while self
            .stretches
            .pop_if(|(start, _)| start.includes(mark))
            .is_some()
        {}
        self.stretches.push((mark, Stamp::fresh()));
        self.owner.get_or_insert_with(Stamp::fresh);
    }

    /// The same stretches, for an engine that extends this one's store.
    pub(super) fn inherited(&self) -> Self {
        Self {
            stretches: self.stretches.clone(),
            owner: None,
        }
    }

    pub(super) fn owner(&self) -> Option<Stamp> {
        self.owner
    }

    /// The stamp of the stretch that `term` lies in, if the store holds it at all.
    pub(super) fn of(&self, term: TermId) -> Stamp {
        let before = self
            .stretches
            .partition_point(|(start, _)| !start.covers(term));
        before
            .checked_sub(1)
            .map_or(Stamp::UNIVERSAL, |last| self.stretches[last].1)
    }
}
