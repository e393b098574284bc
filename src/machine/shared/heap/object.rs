//! What the heap holds: objects of 32-bit words, each a header and its fields.

use std::hint::cold_path;

use crate::term::{Atom, Name, TermId};

/// A handle to an object, valid until the next collection, which rewrites the ones that it is shown.
///
/// The low bit is a one-bit reference count. If it is clear, this is the only handle to the object,
/// so a thunk needs no update and a value no memo. It is a hint: a wrong one would only repeat work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ref(u32);

impl Ref {
    /// The empty environment, and the filler for an argument that is never used.
    pub(crate) const NULL: Self = Self(Self::SHARED);
    /// The bit that says that the object may be shared.
    pub(crate) const SHARED: u32 = 1;
    /// Where the address starts.
    pub(crate) const ADDRESS_SHIFT: u32 = 1;
    /// How many words handles can address.
    pub(super) const WORDS: usize = 1 << (u32::BITS - Self::ADDRESS_SHIFT);

    /// The only handle to the object at `address`, which the heap keeps below [`Self::WORDS`].
    #[inline(always)]
    pub(crate) fn unique(address: usize) -> Self {
        debug_assert!(address < Self::WORDS);
        Self((address << Self::ADDRESS_SHIFT) as u32)
    }

    #[inline(always)]
    pub(crate) fn address(self) -> usize {
        (self.0 >> Self::ADDRESS_SHIFT) as usize
    }

    #[inline(always)]
    pub(crate) fn is_shared(self) -> bool {
        self.0 & Self::SHARED != 0
    }

    #[inline(always)]
    pub(crate) fn share(self) -> Self {
        self.share_if(true)
    }

    #[inline(always)]
    pub(crate) fn share_if(self, shared: bool) -> Self {
        Self(self.0 | (u32::from(shared) * Self::SHARED))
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

/// Declares [`Kind`], each with the number of plain words that follow its handles.
macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident + $plain:literal,)*) => {
        /// The kinds of object. Fields that are handles come first, and those after a `|` are plain words.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Kind {
            $($(#[$doc])* $kind,)*
        }

        impl Kind {
            /// Two bits for each kind, which spares the collector a jump for each object.
            const PLAIN: u64 = $($plain << (2 * Self::$kind as u32))|*;

            #[inline(always)]
            fn from_bits(bits: u32) -> Self {
                match bits {
                    $(_ if bits == Self::$kind as u32 => Self::$kind,)*
                    _ => Self::Null,
                }
            }
        }
    };
}

kinds! {
    /// `inputs…`: a flat closure that lacks some inputs of its block, and so is a λ.
    Fun + 0,
    /// `inputs…`: a flat closure that has them all.
    Thunk + 0,
    /// `value`: a thunk that has been evaluated, or a value that has been replaced by its equal.
    Indirect + 0,
    /// A `Thunk` under evaluation.
    Running + 0,
    /// `env | term`: a λ of the store, in a linked environment.
    Lam + 1,
    /// `env | term`: an application of the store, in a linked environment.
    Delayed + 1,
    /// A `Delayed` under evaluation.
    RunningLinked + 1,
    /// `fun operands…`: a thunk of their application. The tag may be [`Header::UNFOLDS`].
    Apply + 0,
    /// An `Apply` under evaluation.
    RunningApply + 0,
    /// A thunk that let go of its inputs, and whose evaluation was then stopped.
    Spoiled + 0,
    /// `value thunk | epoch`: the value of a thunk, for as long as nothing is undone.
    Provisional + 1,
    /// `value next jump`: a link of an environment. The tag is the logarithm of the jump's length.
    Cell + 0,
    /// `| depth`: the environment in which each index stands for its variable at that depth.
    Levels + 1,
    /// `| level`
    Variable + 1,
    /// `| term`: a symbol that never reduces. The tag names it too: see [`Header::symbol`].
    Name + 1,
    /// `head operands…`: a value that never reduces, applied. If the head is a `Name`, it has its tag.
    Stuck + 0,
    /// `step full head operands…`: a defined name, applied. `step` is a thunk of it with that name
    /// unfolded, and `full` one that unfolds every name in head position. Both may be null.
    Glued + 0,
    /// `| term`: a symbol that may have rules. It is tagged as a `Name` is.
    Function + 1,
    /// `solution | number`: a metavariable. The tag may be [`Header::REVOCABLE`].
    Meta + 1,
    /// `head operands… | epoch`: a function or metavariable, applied, that did not reduce in that epoch.
    Blocked + 1,
    /// `| low high`: a natural number below 2⁶⁴.
    Small + 2,
    /// `more | digits…`: a larger number, lowest digit first. The tag counts the digits here.
    Big + 0,
    /// `more | words…`: a string, stored as a `Big` is.
    Text + 0,
    /// `value note`: a value that a traversal has met. The tag says which traversal.
    Memo + 0,
    /// `link link | word word`: what the traversal knows about the value.
    Note + 2,
    /// `copy`: an object that the collector has moved.
    Moved + 0,
    /// What [`Ref::NULL`] points to.
    Null + 0,
}

/// The first word of an object: from the top, a tag, the number of handles, and the kind.
///
/// The tag of a flat closure is the address of its code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Header(u32);

const _: () = assert!(Kind::Null as u32 <= Header::KIND_MASK);

impl Header {
    pub(crate) const KIND_MASK: u32 = (1 << Self::HANDLES_SHIFT) - 1;
    pub(crate) const HANDLES_SHIFT: u32 = 5;
    pub(crate) const TAG_SHIFT: u32 = 10;
    pub(crate) const MAX_HANDLES: usize = (1 << (Self::TAG_SHIFT - Self::HANDLES_SHIFT)) - 1;
    pub(crate) const MAX_TAG: usize = (u32::MAX >> Self::TAG_SHIFT) as usize;

    /// The tag of an `Apply` whose value has no defined name at its head.
    pub(crate) const UNFOLDS: usize = 1;
    /// The tag of a `Meta` whose solution may be undone.
    pub(crate) const REVOCABLE: usize = 1;

    pub(crate) const VARIABLE: Self = Self::new(Kind::Variable, 0, 0);
    pub(crate) const DELAYED: Self = Self::new(Kind::Delayed, 1, 0);

    #[inline(always)]
    pub(crate) const fn new(kind: Kind, handles: usize, tag: usize) -> Self {
        debug_assert!(handles <= Self::MAX_HANDLES && tag <= Self::MAX_TAG);
        Self((tag << Self::TAG_SHIFT | handles << Self::HANDLES_SHIFT | kind as usize) as u32)
    }

    /// The header of a symbol's object. The tag tells it from every other symbol, unless it is 0.
    #[inline(always)]
    pub(crate) fn symbol(kind: Kind, term: TermId) -> Self {
        let number = term.as_name().and_then(Name::symbol);
        let tag = number.filter(|&number| number < Self::MAX_TAG);
        Self::new(kind, 0, tag.map_or(0, |number| number + 1))
    }

    /// The symbol that such a header names.
    pub(crate) fn symbol_term(self) -> Option<TermId> {
        let number = self.tag().checked_sub(1)? as u32;
        Name::new(Atom::Symbol(number)).map(TermId::free).ok()
    }

    /// The header of an object with this header, which never reduces, applied to so many `operands`.
    #[inline(always)]
    pub(crate) fn applied(self, operands: usize) -> Self {
        let is_name = self.kind() == Kind::Name;
        Self::new(
            Kind::Stuck,
            1 + operands,
            if is_name { self.tag() } else { 0 },
        )
    }

    #[inline(always)]
    pub(crate) fn kind(self) -> Kind {
        Kind::from_bits(self.0 & Self::KIND_MASK)
    }

    #[inline(always)]
    pub(crate) fn is(self, kind: Kind) -> bool {
        self.0 & Self::KIND_MASK == kind as u32
    }

    /// Whether the object is a closure of a block.
    #[inline(always)]
    pub(crate) fn is_flat(self) -> bool {
        self.is(Kind::Fun) || self.is(Kind::Thunk)
    }

    #[inline(always)]
    pub(crate) fn is_lambda(self) -> bool {
        self.is(Kind::Fun) || self.is(Kind::Lam)
    }

    #[inline(always)]
    pub(crate) fn is_literal(self) -> bool {
        self.is(Kind::Small) || self.is_long()
    }

    /// Whether the tag counts plain words.
    #[inline(always)]
    pub(crate) fn is_long(self) -> bool {
        self.is(Kind::Big) || self.is(Kind::Text)
    }

    #[inline(always)]
    pub(crate) fn handles(self) -> usize {
        (self.0 >> Self::HANDLES_SHIFT) as usize & Self::MAX_HANDLES
    }

    #[inline(always)]
    pub(crate) fn tag(self) -> usize {
        (self.0 >> Self::TAG_SHIFT) as usize
    }

    #[inline(always)]
    pub(crate) fn with_kind(self, kind: Kind) -> Self {
        Self(self.0 & !Self::KIND_MASK | kind as u32)
    }

    /// The header that a thunk under evaluation had before.
    pub(crate) fn restarted(self) -> Self {
        self.with_kind(match self.kind() {
            Kind::Running => Kind::Thunk,
            Kind::RunningLinked => Kind::Delayed,
            Kind::RunningApply => Kind::Apply,
            kind => unreachable!("an object of the kind {kind:?} is not under evaluation"),
        })
    }

    /// The words after the header. There is always one, for an update or the collector to write to.
    #[inline(always)]
    pub(crate) fn fields(self) -> usize {
        if self.is_long() {
            cold_path();
            return self.handles() + self.tag();
        }
        let plain = (Kind::PLAIN >> (2 * (self.0 & Self::KIND_MASK)) & 3) as usize;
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
