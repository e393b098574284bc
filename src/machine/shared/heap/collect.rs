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

/// What a collection keeps, beside what the roots need.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Policy {
    /// Whether it takes in the old objects.
    pub(crate) major: bool,
    /// Whether a thunk under evaluation keeps its inputs, so that it can be started over.
    pub(crate) restartable: bool,
    /// Whether glued values keep their unfoldings.
    pub(crate) unfoldings: bool,
    /// Memos with a tag above this are still of use.
    pub(crate) memos_above: usize,
    /// Provisional values of this epoch or later still hold.
    pub(crate) epoch: u32,
}

/// A collection under way. Show it every root, and let it [`finish`](Self::finish).
pub(crate) struct Copier<'a> {
    heap: &'a mut Heap,
    /// In a major collection, the array that is being abandoned.
    from: Option<Buffer<u32>>,
    /// The objects below this address are being collected.
    end: usize,
    /// The copies from this address on still hold handles to the originals.
    scanned: usize,
    policy: Policy,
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

    pub(crate) fn collect(&mut self, policy: Policy) -> Result<Copier<'_>, Stop> {
        let from = if policy.major {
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
            policy,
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
        let policy = self.policy;
        while at.address() >= RESERVED && at.address() < self.end {
            let (address, copy) = (at.address(), Ref::unique(self.heap.words.len()));
            let original = self.source::<MAJOR>()[address..].first_chunk_mut::<4>();
            let original = original.expect("the heap is padded");
            // Most objects fit in four words. A fixed copy, cut back, beats a loop.
            let mut object = *original;
            let (mut header, first) = (Header::from_bits(object[0]), Ref::from_bits(object[1]));
            if !header.is_flat() {
                let instead = match header.kind() {
                    Kind::Moved => return first.share_if(at.is_shared()),
                    Kind::Indirect => Some(first),
                    Kind::Memo if header.tag() <= policy.memos_above => Some(first),
                    Kind::Provisional if object[3] < policy.epoch => {
                        Some(Ref::from_bits(object[2]))
                    }
                    // Its inputs would keep the head of a stream alive while the stream is consumed.
                    Kind::Running | Kind::RunningLinked | Kind::RunningApply
                        if !policy.restartable =>
                    {
                        header = Header::new(Kind::Running, 0, 0);
                        object[0] = header.bits();
                        None
                    }
                    Kind::Glued if !policy.unfoldings => {
                        object[1..3].fill(Ref::NULL.bits());
                        None
                    }
                    // Any other object is copied as its header describes it.
                    _ => None,
                };
                if let Some(instead) = instead {
                    at = instead;
                    continue;
                }
            }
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
