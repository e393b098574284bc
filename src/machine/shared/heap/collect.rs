//! Cheney's copying collector, in two generations.
//!
//! A minor collection appends the nursery's survivors to the old objects, and a major one copies all
//! that lives to a new array. Both reserve the worst case first, so neither can fail half-way.

use super::{Header, Heap, Kind, PADDING, RESERVED, Ref, reserve};
use crate::Stop;
use crate::arena::Buffer;

/// A collection under way. Show it every root, and let it [`finish`](Self::finish).
pub(crate) struct Copier<'a> {
    heap: &'a mut Heap,
    /// In a major collection, the array that is being abandoned.
    from: Option<Buffer<u32>>,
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
            let mut to = Buffer::new(self.words.budget());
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
            scanned: self.words.len(),
            heap: self,
            from,
            restartable,
            traversal,
        };
        while let Some(field) = copier.heap.remembered.pop() {
            copier.keep_field(field);
        }
        Ok(copier)
    }
}

impl Drop for Copier<'_> {
    fn drop(&mut self) {
        PADDING.into_iter().for_each(|word| self.append(word));
    }
}

impl Copier<'_> {
    /// Keeps the object at `at` alive, and returns where it is now.
    #[inline(always)]
    pub(crate) fn keep(&mut self, mut at: Ref) -> Ref {
        let (restartable, traversal) = (self.restartable, self.traversal);
        let end = self.from.as_ref().map_or(self.heap.old, |from| from.len());
        while (RESERVED..end).contains(&at.address()) {
            let address = at.address();
            let source = self.source();
            let (header, first) = (Header::from_bits(source[address]), source[address + 1]);
            let header = match header.kind() {
                Kind::Moved => return Ref::from_bits(first).share_if(at.is_shared()),
                Kind::Indirect => {
                    at = Ref::from_bits(first);
                    continue;
                }
                Kind::Memo if header.tag() != traversal => {
                    at = Ref::from_bits(first);
                    continue;
                }
                // Its inputs would keep the head of a stream alive while the stream is consumed.
                Kind::Running | Kind::RunningLinked if !restartable => {
                    Header::new(Kind::Running, 0, 0)
                }
                _ => header,
            };
            let copy = Ref::unique(self.heap.words.len());
            self.append(header.bits());
            for field in address + 1..=address + header.fields() {
                let word = self.source()[field];
                self.append(word);
            }
            self.source()[address..address + 2]
                .copy_from_slice(&[Header::new(Kind::Moved, 0, 0).bits(), copy.bits()]);
            return copy.share_if(at.is_shared());
        }
        at
    }

    /// Copies all that the objects kept so far reach, and returns how many words that was, with them.
    pub(crate) fn finish(&mut self) -> usize {
        let start = self.scanned;
        while let Some(&header) = self.heap.words.get(self.scanned) {
            let (header, fields) = (Header::from_bits(header), self.scanned + 1);
            for field in fields..fields + header.handles() {
                self.keep_field(field);
            }
            self.scanned = fields + header.fields();
        }
        self.scanned - start
    }

    #[inline(always)]
    fn keep_field(&mut self, field: usize) {
        self.heap.words[field] = self.keep(Ref::from_bits(self.heap.words[field])).bits();
    }

    #[inline(always)]
    fn source(&mut self) -> &mut [u32] {
        self.from.as_mut().unwrap_or(&mut self.heap.words)
    }

    #[inline(always)]
    fn append(&mut self, word: u32) {
        let pushed = self.heap.words.push(word);
        pushed.expect("room was reserved for every survivor");
    }
}
