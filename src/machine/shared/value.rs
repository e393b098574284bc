//! Looking inside values.

use std::ops::Range;

use super::Shared;
use super::heap::{Header, Heap, Kind, Ref};
use crate::Stop;
use crate::term::TermId;

impl Shared {
    /// How many operands the λ at `at` takes before it does any work.
    #[inline(always)]
    pub(super) fn arity(&self, at: Ref) -> usize {
        let header = self.heap.header(at);
        if header.is(Kind::Fun) {
            usize::from(self.converter.code.shape(header).inputs) - header.handles()
        } else {
            1
        }
    }

    /// Pushes all operands of the neutral value at `at`, the last one first, and returns its head.
    /// It gives up once there are more than `most`.
    #[inline(always)]
    pub(super) fn push_spine(&mut self, mut at: Ref, most: usize) -> Result<Option<Ref>, Stop> {
        let (start, mut shared) = (self.stack.top, false);
        while self.stack.top - start <= most {
            at = self.heap.past_memo(at);
            shared |= at.is_shared();
            let Some((head, operands)) = self.heap.link(at) else {
                return Ok(Some(at));
            };
            self.push_operands(at, operands, shared)?;
            at = head;
        }
        Ok(None)
    }
}

impl Header {
    /// Which field holds the head, if the object is a link of a spine. The operands follow it.
    #[inline(always)]
    pub(super) fn head_field(self) -> Option<usize> {
        if self.is(Kind::Stuck) || self.is(Kind::Blocked) {
            Some(0)
        } else {
            self.is(Kind::Glued).then_some(super::unfold::HEAD)
        }
    }
}

impl Heap {
    /// `at`, past any indirections and memos.
    #[inline(always)]
    pub(super) fn past_memo(&self, mut at: Ref) -> Ref {
        while self.is(at, Kind::Indirect) || self.is(at, Kind::Memo) {
            at = self.handle(at, 0);
        }
        at
    }

    /// What the object at `at` applies, and which of its fields are the operands, if it is a link.
    #[inline(always)]
    pub(super) fn link(&self, at: Ref) -> Option<(Ref, Range<usize>)> {
        let header = self.header(at);
        let head = header.head_field()?;
        Some((self.handle(at, head), head + 1..header.handles()))
    }

    /// The term of a `Name` or a `Function`.
    #[inline(always)]
    pub(super) fn symbol(&self, at: Ref) -> TermId {
        TermId::from_bits(self.word(at, 0))
    }

    /// Whether two objects are one, or are the same word for word.
    #[inline(always)]
    pub(super) fn are_alike(&self, [left, right]: [Ref; 2]) -> bool {
        let pair = [self.follow(left), self.follow(right)];
        // Thunks that have let go of their inputs all look the same.
        pair[0].address() == pair[1].address()
            || self.are_copies(pair)
                && !self.is(pair[0], Kind::Running)
                && !self.is(pair[0], Kind::Spoiled)
    }
}
