//! Telling a good handle from a stale or foreign one.
//!
//! A store grows in regions, and a rollback ends the youngest. Each region has a stamp of its own,
//! and a public handle carries the stamp of the region that its node lies in.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// A number that comes up again only after four billion others in the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stamp(u32);

impl Stamp {
    /// The stamp of handles that are valid in every store.
    pub(crate) const FIXED: Self = Self(0);
}

/// The regions of one store, oldest first, each with the mark `M` at which it starts.
#[derive(Debug)]
pub(crate) struct Regions<M> {
    older: Vec<(M, Stamp)>,
    youngest: (M, Stamp),
    /// The stamp that was given out last.
    last: u32,
}

impl<M: Copy> Regions<M> {
    /// Stamps are drawn so many at a time, so that threads seldom meet at the counter.
    const BATCH: u32 = 64;

    /// One region, which begins at `start`.
    pub(crate) fn new(start: M) -> Self {
        let mut regions = Self {
            older: Vec::new(),
            youngest: (start, Stamp::FIXED),
            last: Self::BATCH - 1,
        };
        regions.renew();
        regions
    }

    /// The same regions and one more, for a store that extends this one from `start` on.
    pub(crate) fn extended(&self, start: M) -> Self {
        let mut regions = Self::new(start);
        regions.older = [&self.older[..], &[self.youngest]].concat();
        regions
    }

    /// A stamp that no region has.
    #[inline]
    pub(crate) fn fresh(&mut self) -> Stamp {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        if self.last % Self::BATCH == Self::BATCH - 1 {
            self.last = NEXT.fetch_add(Self::BATCH, Relaxed);
        }
        self.last += 1;
        Stamp(self.last)
    }

    /// Begins a region at `start`, where the store now ends.
    pub(crate) fn open(&mut self, start: M) {
        self.older.push(self.youngest);
        self.youngest = (start, self.fresh());
    }

    /// Ends the youngest region, which must not be the only one.
    pub(crate) fn close(&mut self) {
        self.youngest = self.older.pop().expect("the first region never ends");
    }

    /// Makes the handles of the youngest region stale.
    pub(crate) fn renew(&mut self) {
        self.youngest.1 = self.fresh();
    }

    /// Where the youngest region starts, and its stamp.
    #[inline]
    pub(crate) fn youngest(&self) -> (M, Stamp) {
        self.youngest
    }

    /// The stamp for a node, given which marks were taken after it was made.
    #[inline]
    pub(crate) fn stamp(&self, covers: impl Fn(&M) -> bool) -> Stamp {
        if !covers(&self.youngest.0) {
            return self.youngest.1;
        }
        let before = self.older.partition_point(|(start, _)| !covers(start));
        before
            .checked_sub(1)
            .map_or(Stamp::FIXED, |region| self.older[region].1)
    }

    /// Whether a handle with `stamp` is good for that node.
    #[inline]
    pub(crate) fn is_good(&self, stamp: Stamp, covers: impl Fn(&M) -> bool) -> bool {
        stamp == self.youngest.1 || stamp == Stamp::FIXED || stamp == self.stamp(covers)
    }
}
