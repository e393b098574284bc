//! Notes on shared values, by which a traversal visits each of them once.
//!
//! A value is overwritten with an indirection to a memo, which holds a copy of it and a note. So there
//! is no table to rehash when objects move, and a note dies with its value. A traversal that waits to
//! fill in a note holds only the note, and lets the value go.

use super::Shared;
use super::heap::{Header, Kind, Ref};
use crate::Stop;

/// A shared value, as the current traversal finds it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Noted {
    /// The value itself, past the memo.
    pub(super) value: Ref,
    /// A null link and two zeros, at first.
    pub(super) note: Ref,
    pub(super) is_new: bool,
}

impl Shared {
    /// Makes every note blank.
    pub(super) fn start_traversal(&mut self) -> Result<(), Stop> {
        if self.traversal == Header::MAX_TAG {
            // Tags are about to be used again. No memo has the tag 0, so this drops them all.
            let last = std::mem::replace(&mut self.traversal, 0);
            self.collect(Ref::NULL, true)
                .inspect_err(|_| self.traversal = last)?;
        }
        self.traversal += 1;
        Ok(())
    }

    /// The note on the value or memo at `at`. The heap must not be full.
    #[inline]
    pub(super) fn note(&mut self, at: Ref) -> Result<Noted, Stop> {
        let heap = &mut self.heap;
        let (header, current) = (heap.header(at), Header::new(Kind::Memo, 2, self.traversal));
        if header == current {
            let (value, note) = (heap.handle(at, 0), heap.handle(at, 1));
            return Ok(Noted {
                value,
                note,
                is_new: false,
            });
        }
        let note = heap
            .alloc(Header::new(Kind::Note, 1, 0), &[Ref::NULL.bits(), 0, 0])
            .share();
        let value = if header.kind() == Kind::Memo {
            heap.set_handle(at, 1, note)?;
            heap.set_header(at, current);
            heap.handle(at, 0)
        } else {
            let value = heap.duplicate(at).share();
            let memo = heap.alloc(current, &[value.bits(), note.bits()]);
            heap.redirect(at, memo)?;
            value
        };
        Ok(Noted {
            value,
            note,
            is_new: true,
        })
    }
}
