//! Cheney's copying collector, in two generations.
//!
//! A minor collection appends the nursery's survivors to the old objects, and a major one copies all
//! that lives to a new array. Both reserve the worst case first, so neither can fail half-way.

use super::{Header, Heap, Kind, PADDING, RESERVED, Ref, reserve};
use crate::Stop;
use crate::arena::Buffer;

/// An abandoned array of up to so many bytes is kept for the next major collection. Where fresh pages
/// are slow to get, they would cost `parigot` and `automaton` in the corpus a fifth of their time or more.
const SPARE: usize = 16 << 20;

/// A collection under way. Show it every root, and let it [`finish`](Self::finish).
pub(crate) struct Copier<'a> {
    heap: &'a mut Heap,
    /// In a major collection, the array that is being abandoned.
    from: Option<Buffer<u32>>,
    /// The objects below this address are being collected.
    end: usize,
    /// The copies from this address on still hold handles to the originals.
    scanned: usize,
    /// Whether a thunk under evaluation keeps its inputs, so that it can be started over.
    restartable: bool,
    /// The tag of the memos that are still of use.
    traversal: usize,
}

impl Heap {
    /// Whether the old objects have grown enough to be worth collecting.
    pub(crate) fn wants_major(&self) -> bool {
        self.words.len() >= self.major_at
    }

    /// Lets the old objects grow by as much as the last major collection had to look at.
    pub(crate) fn plan_major(&mut self, roots: usize) {
        let live = self.words.len() - self.old;
        let nursery = self.limit - RESERVED;
        self.major_at = self.words.len() + live + roots + 8 * nursery;
    }

    pub(crate) fn collect(
        &mut self,
        major: bool,
        restartable: bool,
        traversal: usize,
    ) -> Result<Copier<'_>, Stop> {
        let from = if major {
            let budget = self.words.budget();
            let mut to = self.spare.take().unwrap_or_else(|| Buffer::new(budget));
            to.clear();
            reserve(&mut to, self.words.len() + self.top + PADDING.len())?;
            to.resize(self.old, self.words[0])?;
            self.remembered.clear();
            Some(std::mem::replace(&mut self.words, to))
        } else {
            reserve(&mut self.words, self.top)?;
            self.words.truncate(self.words.len() - PADDING.len());
            None
        };
        self.top = RESERVED;
        let mut copier = Copier {
            end: from.as_ref().map_or(self.old, |from| from.len()),
            scanned: self.words.len(),
            heap: self,
            from,
            restartable,
            traversal,
        };
        while let Some(field) = copier.heap.remembered.pop() {
            copier.heap.words[field] = copier.keep(Ref::from_bits(copier.heap.words[field])).bits();
        }
        Ok(copier)
    }
}

impl Drop for Copier<'_> {
    fn drop(&mut self) {
        self.append(&PADDING);
        let is_cheap =
            |from: &Buffer<u32>| size_of_val(&**from) <= SPARE.min(from.budget().room() / 8);
        if let Some(from) = self.from.take().filter(is_cheap) {
            self.heap.spare = Some(from);
        }
    }
}

impl Copier<'_> {
    /// Keeps the object at `at` alive, and returns where it is now.
    #[inline(always)]
    pub(crate) fn keep(&mut self, at: Ref) -> Ref {
        if self.from.is_some() {
            self.copy::<true>(at)
        } else {
            self.copy::<false>(at)
        }
    }

    /// Copies all that the objects kept so far reach, and returns how many words that was, with them.
    pub(crate) fn finish(&mut self) -> usize {
        let start = self.scanned;
        if self.from.is_some() {
            self.scan::<true>()
        } else {
            self.scan::<false>()
        }
        self.scanned - start
    }

    fn scan<const MAJOR: bool>(&mut self) {
        let mut scanned = self.scanned;
        while let Some(&header) = self.heap.words.get(scanned) {
            let (header, fields) = (Header::from_bits(header), scanned + 1);
            for field in fields..fields + header.handles() {
                let at = Ref::from_bits(self.heap.words[field]);
                if at.address() < self.end {
                    self.heap.words[field] = self.copy::<MAJOR>(at).bits();
                }
            }
            scanned = fields + header.fields();
        }
        self.scanned = scanned;
    }

    #[inline(always)]
    fn copy<const MAJOR: bool>(&mut self, mut at: Ref) -> Ref {
        let (restartable, traversal) = (self.restartable, self.traversal);
        while at.address() >= RESERVED && at.address() < self.end {
            let (address, copy) = (at.address(), Ref::unique(self.heap.words.len()));
            let original = self.source::<MAJOR>()[address..].first_chunk_mut::<4>();
            let original = original.expect("the heap is padded");
            let (mut header, first) = (Header::from_bits(original[0]), Ref::from_bits(original[1]));
            let kind = header.kind();
            if kind == Kind::Moved {
                return first.share_if(at.is_shared());
            } else if kind == Kind::Indirect || kind == Kind::Memo && header.tag() != traversal {
                at = first;
                continue;
            } else if matches!(kind, Kind::Running | Kind::RunningLinked) && !restartable {
                // Its inputs would keep the head of a stream alive while the stream is consumed.
                header = Header::new(Kind::Running, 0, 0);
            }
            // Most objects fit in four words. A fixed copy, cut back, beats a loop.
            let object = [header.bits(), first.bits(), original[2], original[3]];
            (original[0], original[1]) = (Header::new(Kind::Moved, 0, 0).bits(), copy.bits());
            self.append(&object);
            for field in object.len()..1 + header.fields() {
                let word = self.source::<MAJOR>()[address + field];
                self.append(&[word]);
            }
            self.heap
                .words
                .truncate(copy.address() + 1 + header.fields());
            return copy.share_if(at.is_shared());
        }
        at
    }

    #[inline(always)]
    fn source<const MAJOR: bool>(&mut self) -> &mut [u32] {
        match &mut self.from {
            Some(from) if MAJOR => from,
            Some(_) | None => &mut self.heap.words,
        }
    }

    #[inline(always)]
    fn append(&mut self, words: &[u32]) {
        let pushed = self.heap.words.extend_from_slice(words);
        pushed.expect("room was reserved for every survivor");
    }
}
