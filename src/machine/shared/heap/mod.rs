//! The heap of the sharing machine: one array of words, with a nursery in front of the old objects.
//!
//! Allocation never collects. The machine collects when the heap [`is_full`](Heap::is_full), at
//! points where it knows its roots, and between two such points allocates at most [`MARGIN`] words.
//!
//! Invariant: a field of an old object holds a young handle only if its address is `remembered`.

mod collect;
mod literal;
mod object;

pub(crate) use self::collect::{Copier, Policy};
pub(crate) use self::object::Ref;
pub(super) use self::object::{Header, Kind};
use crate::Stop;
use crate::arena::{Budget, Buffer};

/// The most words that are allocated between two tests for a full heap.
pub(super) const MARGIN: usize = 1024;

/// Spare words after the last object, so that the machine can read a fixed number from any object.
const PADDING: [u32; Header::MAX_HANDLES] = [0; Header::MAX_HANDLES];

/// The words of the null object, which never moves.
const RESERVED: usize = 2;

#[derive(Debug)]
pub(super) struct Heap {
    pub(super) words: Buffer<u32>,
    /// The next free word of the nursery.
    pub(super) top: usize,
    /// The value of `top` past which the heap is full.
    pub(super) limit: usize,
    /// Where the old objects start.
    pub(super) old: usize,
    pub(super) remembered: Buffer<usize>,
    /// The length of `words` at which the next collection takes in the old objects.
    major_at: usize,
    /// What the last major collection copied from, for the next to copy to.
    spare: Option<Buffer<u32>>,
}

impl Heap {
    /// A heap with `nursery` words between collections. It is full until it is [`reset`](Self::reset).
    pub(super) fn new(budget: &Budget, nursery: usize) -> Self {
        Self {
            words: Buffer::new(budget),
            top: RESERVED + nursery + 1,
            limit: RESERVED + nursery,
            old: RESERVED + nursery + MARGIN,
            remembered: Buffer::new(budget),
            major_at: 0,
            spare: None,
        }
    }

    /// Drops every object, in constant time after the first call.
    pub(super) fn reset(&mut self) -> Result<(), Stop> {
        let null = Header::new(Kind::Null, 0, 0);
        self.words.resize(self.old + PADDING.len(), null.bits())?;
        self.remembered.clear();
        (self.top, self.spare) = (RESERVED, None);
        self.plan_major(0);
        Ok(())
    }

    pub(super) fn is_started(&self) -> bool {
        !self.words.is_empty()
    }

    /// Gives back the memory that holds no object.
    pub(super) fn trim(&mut self) {
        self.spare = None;
        self.words.trim();
        self.remembered.trim();
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.top > self.limit
    }

    #[inline(always)]
    pub(super) fn alloc(&mut self, header: Header, fields: &[u32]) -> Ref {
        debug_assert_eq!(fields.len(), header.fields());
        let address = self.top;
        self.top += 1 + fields.len();
        let object = &mut self.words[..self.old][address..self.top];
        object[0] = header.bits();
        object[1..].copy_from_slice(fields);
        Ref::unique(address)
    }

    /// An object whose fields are all still to be written.
    #[inline(always)]
    pub(super) fn start(&mut self, header: Header) -> Ref {
        let at = Ref::unique(self.top);
        self.top += 1 + header.fields();
        self.set_header(at, header);
        at
    }

    /// A young copy of the object at `at`.
    pub(super) fn duplicate(&mut self, at: Ref) -> Ref {
        let (from, address) = (at.address(), self.top);
        let words = 1 + self.header(at).fields();
        self.top += words;
        assert!(self.top <= self.old, "the nursery's margin was overrun");
        self.words.copy_within(from..from + words, address);
        Ref::unique(address)
    }

    /// Allocates among the old objects, even when the nursery is full. No field may be young.
    pub(super) fn alloc_old(&mut self, header: Header, fields: &[u32]) -> Result<Ref, Stop> {
        debug_assert_eq!(fields.len(), header.fields());
        let address = self.words.len() - PADDING.len();
        reserve(&mut self.words, 1 + fields.len())?;
        self.words.truncate(address);
        self.words.push(header.bits())?;
        self.words.extend_from_slice(fields)?;
        self.words.extend_from_slice(&PADDING)?;
        // A collection then comes even if nothing young is made.
        if self.wants_major() {
            self.top = self.top.max(self.limit + 1);
        }
        Ok(Ref::unique(address).share())
    }

    #[inline(always)]
    pub(super) fn header(&self, at: Ref) -> Header {
        Header::from_bits(self.words[at.address()])
    }

    #[inline(always)]
    pub(super) fn kind(&self, at: Ref) -> Kind {
        self.header(at).kind()
    }

    #[inline(always)]
    pub(super) fn is(&self, at: Ref, kind: Kind) -> bool {
        self.header(at).is(kind)
    }

    /// Whether two objects are the same word for word.
    #[inline(always)]
    pub(super) fn are_copies(&self, [left, right]: [Ref; 2]) -> bool {
        let (header, same) = (self.header(left), |at| {
            self.word(left, at) == self.word(right, at)
        });
        header == self.header(right) && same(0) && (1..header.fields()).all(same)
    }

    /// Field `position`, from 0, as a plain word.
    #[inline(always)]
    pub(super) fn word(&self, at: Ref, position: usize) -> u32 {
        self.words[at.address() + 1 + position]
    }

    /// Field `position`, from 0, as a handle.
    #[inline(always)]
    pub(super) fn handle(&self, at: Ref, position: usize) -> Ref {
        Ref::from_bits(self.word(at, position))
    }

    /// `at`, past any indirections.
    #[inline(always)]
    pub(super) fn follow(&self, mut at: Ref) -> Ref {
        while self.header(at).is(Kind::Indirect) {
            at = self.handle(at, 0);
        }
        at
    }

    #[inline(always)]
    pub(super) fn set_header(&mut self, at: Ref, header: Header) {
        self.words[at.address()] = header.bits();
    }

    #[inline(always)]
    pub(super) fn set_word(&mut self, at: Ref, position: usize, word: u32) {
        self.words[at.address() + 1 + position] = word;
    }

    /// Writes a handle into an object that may be old. On failure nothing has changed.
    #[inline]
    pub(super) fn set_handle(&mut self, at: Ref, position: usize, to: Ref) -> Result<(), Stop> {
        if at.address() >= self.old {
            self.remembered.push(at.address() + 1 + position)?;
        }
        self.set_word(at, position, to.bits());
        Ok(())
    }

    /// Overwrites the object at `at` with an indirection. On failure nothing has changed.
    #[inline(always)]
    pub(super) fn redirect(&mut self, at: Ref, to: Ref) -> Result<(), Stop> {
        self.set_handle(at, 0, to.share())?;
        self.set_header(at, self.header(at).with_kind(Kind::Indirect));
        Ok(())
    }
}

/// Makes room for `more` words that handles can address.
fn reserve(words: &mut Buffer<u32>, more: usize) -> Result<(), Stop> {
    if words.len() + more > Ref::WORDS {
        return Err(Stop::Handles);
    }
    words.reserve(more)
}
