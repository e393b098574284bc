//! The account to which containers charge their memory.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crate::Stop;

/// What is said when the system refuses memory below every limit that is known.
pub const REFUSED: &str = "the system refused memory; free some, or raise its limits";

/// A refusal tells of the whole process, and not of the account that happened to meet it.
static WAS_REFUSED: AtomicBool = AtomicBool::new(false);

pub(crate) fn note_refusal() {
    WAS_REFUSED.store(true, Relaxed);
}

/// Whether the system has refused this process memory, so that a larger budget would not help.
pub fn was_refused() -> bool {
    WAS_REFUSED.load(Relaxed)
}

/// A limit on bytes, and the bytes held against it. Clones are the same account.
///
/// A worker's budget may lie [`within`](Self::within) a pool that all workers share. A charge must
/// then fit both, and [`take_crowded`](Self::take_crowded) tells which one refused.
#[derive(Clone, Debug)]
pub(crate) struct Budget(Arc<Account>);

#[derive(Debug)]
struct Account {
    used: AtomicUsize,
    limit: AtomicUsize,
    pool: Option<Budget>,
    crowded: AtomicBool,
}

impl Budget {
    pub(crate) fn new(limit: usize) -> Self {
        Self::open(limit, None)
    }

    /// A budget whose charges also count against `pool`.
    pub(crate) fn within(pool: &Budget, limit: usize) -> Self {
        Self::open(limit, Some(pool.clone()))
    }

    fn open(limit: usize, pool: Option<Budget>) -> Self {
        Self(Arc::new(Account {
            used: 0.into(),
            limit: limit.into(),
            pool,
            crowded: false.into(),
        }))
    }

    /// Changes the limit. What is already held stays, even above it.
    pub(crate) fn set_limit(&self, limit: usize) {
        self.0.limit.store(limit, Relaxed);
    }

    pub(crate) fn used(&self) -> usize {
        self.0.used.load(Relaxed)
    }

    /// The bytes that this budget's own limit still allows.
    pub(crate) fn room(&self) -> usize {
        self.0.limit.load(Relaxed).saturating_sub(self.used())
    }

    /// Whether, since the last call, the pool or the system refused what this budget allowed.
    pub(crate) fn take_crowded(&self) -> bool {
        self.0.crowded.swap(false, Relaxed)
    }

    /// Accounts for `bytes` that are about to be allocated.
    pub(crate) fn charge(&self, bytes: usize) -> Result<(), Stop> {
        let limit = self.0.limit.load(Relaxed);
        let fits = |used: usize| used.checked_add(bytes).filter(|&total| total <= limit);
        self.0
            .used
            .fetch_update(Relaxed, Relaxed, fits)
            .map_err(|_| Stop::Memory)?;
        if let Some(pool) = &self.0.pool
            && let Err(stop) = pool.charge(bytes)
        {
            self.0.used.fetch_sub(bytes, Relaxed);
            self.0.crowded.store(true, Relaxed);
            return Err(stop);
        }
        Ok(())
    }

    /// The verdict when the system refuses what was charged. Other workers may be holding it.
    #[cold]
    pub(crate) fn refused(&self) -> Stop {
        note_refusal();
        self.0.crowded.store(true, Relaxed);
        Stop::Memory
    }

    /// Gives back `bytes` that were charged.
    pub(crate) fn refund(&self, bytes: usize) {
        if bytes > 0 {
            self.0.used.fetch_sub(bytes, Relaxed);
            if let Some(pool) = &self.0.pool {
                pool.refund(bytes);
            }
        }
    }
}

/// A charge for memory that no container of this module holds. Dropping it refunds it.
pub(crate) struct Charge {
    budget: Budget,
    bytes: Cell<usize>,
}

impl Charge {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            budget: budget.clone(),
            bytes: Cell::new(0),
        }
    }

    pub(crate) fn budget(&self) -> &Budget {
        &self.budget
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes.get()
    }

    pub(crate) fn add(&self, bytes: usize) -> Result<(), Stop> {
        self.budget.charge(bytes)?;
        self.bytes.update(|charged| charged + bytes);
        Ok(())
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.budget.refund(self.bytes.get());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_tells_the_pool_from_the_own_limit() {
        let pool = Budget::new(100);
        let (first, second) = (Budget::within(&pool, 100), Budget::within(&pool, 100));
        first.charge(70).unwrap();
        assert_eq!(first.charge(40), Err(Stop::Memory));
        assert!(!first.take_crowded());
        assert_eq!(second.charge(40), Err(Stop::Memory));
        assert!(second.take_crowded());
        first.refund(70);
        second.charge(40).unwrap();
        assert_eq!((first.used(), second.used(), pool.used()), (0, 40, 40));
    }
}
