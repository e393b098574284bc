//! Notes on shared values, by which a traversal visits each of them once.
//!
//! A value is overwritten with an indirection to a memo, which holds a copy of it and a note. So there
//! is no table to rehash when objects move, and a note dies with its value. A traversal that waits to
//! fill in a note holds only the note, and lets the value go.

use super::Shared;
use super::heap::{Header, Kind, Ref};
use crate::Stop;

/// The numbers of traversals, which their memos carry. One that makes no memo takes none.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Traversals {
    /// The one under way, or 0.
    pub(super) current: u64,
    last: u64,
    /// All up to this one have ended.
    ended: u64,
    /// All up to this one have lost their memos, so tags count from here.
    swept: u64,
}

impl Traversals {
    /// Notes that none is under way.
    pub(super) fn end_all(&mut self) {
        (self.current, self.ended) = (0, self.last);
    }

    /// Whether tags will soon run out. Each traversal that takes one fills some of the nursery.
    pub(super) fn need_sweeping(&self) -> bool {
        self.last - self.swept > Header::MAX_TAG as u64 / 2
    }

    /// Notes that a major collection has dropped every memo.
    pub(super) fn sweep(&mut self) {
        self.swept = self.last;
    }

    /// The greatest tag that is of no more use.
    pub(super) fn last_dead_tag(&self) -> usize {
        self.ended.saturating_sub(self.swept) as usize
    }

    /// The header of this traversal's memos. If it has none, no object has it.
    #[inline(always)]
    fn header(&self) -> Header {
        Header::new(
            Kind::Memo,
            2,
            self.current.saturating_sub(self.swept) as usize,
        )
    }
}

impl Shared {
    /// The note that the current traversal has on the object at `at`.
    #[inline(always)]
    pub(super) fn noted(&self, at: Ref) -> Option<Ref> {
        (self.heap.header(at) == self.traversals.header()).then(|| self.heap.handle(at, 1))
    }

    /// A note with null links, and zeros.
    #[inline(always)]
    pub(super) fn blank_note(&mut self) -> Ref {
        let null = Ref::NULL.bits();
        self.heap
            .alloc(Header::new(Kind::Note, 2, 0), &[null, null, 0, 0])
            .share()
    }

    /// Puts a blank note on the value or memo at `at`, which is then an indirection or a memo.
    #[inline]
    pub(super) fn note(&mut self, at: Ref) -> Result<Ref, Stop> {
        let traversals = &mut self.traversals;
        if traversals.current <= traversals.swept {
            traversals.last += 1;
            traversals.current = traversals.last;
        }
        let (header, note) = (traversals.header(), self.blank_note());
        let heap = &mut self.heap;
        if heap.is(at, Kind::Memo) {
            heap.set_handle(at, 1, note)?;
            heap.set_header(at, header);
        } else {
            let value = heap.duplicate(at).share();
            let memo = heap.alloc(header, &[value.bits(), note.bits()]);
            heap.redirect(at, memo)?;
        }
        Ok(note)
    }
}
