//! What the heap holds: objects of 32-bit words, each a header and its fields.

/// A handle to an object, valid until the next collection, which rewrites the ones that it is shown.
///
/// The low bit is a one-bit reference count. If it is clear, this is the only handle to the object,
/// so a thunk needs no update and a value no memo. It is a hint: a wrong one would only repeat work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ref(u32);

impl Ref {
    /// The empty environment, and the filler for an argument that is never used.
    pub(crate) const NULL: Self = Self(1);
    /// How many words handles can address.
    pub(super) const WORDS: usize = 1 << 31;

    /// The only handle to the object at `address`, which the heap keeps below [`Self::WORDS`].
    #[inline(always)]
    pub(crate) fn unique(address: usize) -> Self {
        debug_assert!(address < Self::WORDS);
        Self((address << 1) as u32)
    }

    #[inline(always)]
    pub(crate) fn address(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline(always)]
    pub(crate) fn is_shared(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline(always)]
    pub(crate) fn share(self) -> Self {
        self.share_if(true)
    }

    #[inline(always)]
    pub(crate) fn share_if(self, shared: bool) -> Self {
        Self(self.0 | u32::from(shared))
    }

    #[inline(always)]
    pub(crate) fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    pub(crate) fn from_bits(bits: u32) -> Self {
        Self(bits)
    }
}

/// The kinds of object. Fields that are handles come first, and those after a `|` are plain words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// `inputs…`: a flat closure that lacks some inputs of its block, and so is a λ.
    Fun,
    /// `inputs…`: a flat closure that has them all.
    Thunk,
    /// `value`: a thunk that has been evaluated, or a value that has been given a memo.
    Indirect,
    /// A `Thunk` under evaluation.
    Running,
    /// `env | term`: a λ of the store, in a linked environment.
    Lam,
    /// `env | term`: any term of the store, in a linked environment.
    Delayed,
    /// A `Delayed` under evaluation.
    RunningLinked,
    /// `value next jump`: a link of an environment. The tag is the logarithm of the jump's length.
    Cell,
    /// `| level`. The tag is 1 if the embedder made it.
    Variable,
    /// `| term`: a free name.
    Name,
    /// `head operands…`: a neutral head with more operands.
    Stuck,
    /// `folded unfolded`: a neutral term whose head is a defined name, and a thunk of its unfolding.
    Glued,
    /// `value note`: a value that a traversal has met. The tag says which traversal.
    Memo,
    /// `link | word word`: what the traversal knows about the value.
    Note,
    /// `copy`: an object that the collector has moved.
    Moved,
    /// What [`Ref::NULL`] points to.
    Null,
}

/// The first word of an object: a 23-bit tag, the number of handles in 5 bits, and the kind in 4.
///
/// The tag of a flat closure is the address of its code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Header(u32);

impl Header {
    pub(crate) const MAX_HANDLES: usize = 31;
    pub(crate) const MAX_TAG: usize = (1 << 23) - 1;

    #[inline(always)]
    pub(crate) const fn new(kind: Kind, handles: usize, tag: usize) -> Self {
        debug_assert!(handles <= Self::MAX_HANDLES && tag <= Self::MAX_TAG);
        Self((tag << 9 | handles << 4 | kind as usize) as u32)
    }

    #[inline(always)]
    pub(crate) fn kind(self) -> Kind {
        match self.0 & 15 {
            0 => Kind::Fun,
            1 => Kind::Thunk,
            2 => Kind::Indirect,
            3 => Kind::Running,
            4 => Kind::Lam,
            5 => Kind::Delayed,
            6 => Kind::RunningLinked,
            7 => Kind::Cell,
            8 => Kind::Variable,
            9 => Kind::Name,
            10 => Kind::Stuck,
            11 => Kind::Glued,
            12 => Kind::Memo,
            13 => Kind::Note,
            14 => Kind::Moved,
            _ => Kind::Null,
        }
    }

    /// Whether the kind is `Fun` or `Thunk`.
    #[inline(always)]
    pub(crate) fn is_flat(self) -> bool {
        self.0 & 14 == 0
    }

    /// Whether the object has no value yet.
    #[inline(always)]
    pub(crate) fn is_thunk(self) -> bool {
        matches!(
            self.kind(),
            Kind::Thunk | Kind::Running | Kind::Delayed | Kind::RunningLinked
        )
    }

    #[inline(always)]
    pub(crate) fn handles(self) -> usize {
        (self.0 >> 4) as usize & Self::MAX_HANDLES
    }

    #[inline(always)]
    pub(crate) fn tag(self) -> usize {
        (self.0 >> 9) as usize
    }

    #[inline(always)]
    pub(crate) fn with_kind(self, kind: Kind) -> Self {
        Self(self.0 & !15 | kind as u32)
    }

    /// The words after the header. There is always one, for an update or the collector to write to.
    #[inline(always)]
    pub(crate) fn fields(self) -> usize {
        // Two bits for each kind, which spares the collector a jump for each object.
        const PLAIN: u32 = 2 << (2 * Kind::Note as u32)
            | 1 << (2 * Kind::Lam as u32)
            | 1 << (2 * Kind::Delayed as u32)
            | 1 << (2 * Kind::RunningLinked as u32)
            | 1 << (2 * Kind::Variable as u32)
            | 1 << (2 * Kind::Name as u32);
        let plain = (PLAIN >> (2 * (self.0 & 15)) & 3) as usize;
        (self.handles() + plain).max(1)
    }

    #[inline(always)]
    pub(crate) fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    pub(crate) fn from_bits(bits: u32) -> Self {
        Self(bits)
    }
}
