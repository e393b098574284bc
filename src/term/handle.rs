//! The numbers that terms are made of.

use std::num::NonZeroU32;

use super::Name;
use crate::Stop;
use crate::arena::Stamp;

/// A term of some [`Store`](super::Store), valid until a rollback to a mark older than the term.
///
/// The handle tells which kind of node it names, and a variable is nothing but its handle, so
/// half of a term's nodes cost neither memory nor a load:
///
/// | top bit | 30 bits     | low bit | node        |
/// |---------|-------------|---------|-------------|
/// | 0       | index       | 1       | bound       |
/// | 0       | name + 1    | 0       | [`Name`]    |
/// | 1       | slot        | 1       | abstraction |
/// | 1       | slot        | 0       | application |
///
/// Handles of stored nodes are ordered by age, children first, and lie above all variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TermId(NonZeroU32);

const _: () = assert!(size_of::<Option<TermId>>() == 4);

/// A handle to a term of one [`Engine`](crate::Engine) or [`Kernel`](crate::kernel::Kernel). Two of its
/// handles are equal if their terms are α-equivalent.
///
/// ```
/// use knorm::{Engine, Limits, View};
///
/// let mut engine = Engine::new();
/// let (x, f) = (engine.var(0)?, engine.free("f")?);
/// let body = engine.app(f, x)?;
/// let term = engine.lam(body)?;
/// assert_eq!(term, engine.parse(r"\y. f y", &Limits::default())?);
/// assert_eq!(engine.view(term)?, View::Lam(body));
/// assert_eq!(engine.facts(body)?.loose(), 1);
/// # Ok::<(), knorm::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub(crate) id: TermId,
    pub(crate) stamp: Stamp,
}

/// The outermost constructor of a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Node {
    Var(Index),
    Free(Name),
    Lam(TermId),
    App(TermId, TermId),
}

impl TermId {
    const STORED: u32 = 1 << 31;
    /// How many slots handles can tell apart.
    pub(super) const CAPACITY: usize = (1 << 30) - 1;

    #[inline]
    pub(crate) const fn var(index: Index) -> Self {
        Self(NonZeroU32::new(index.0 << 1 | 1).expect("the low bit is set"))
    }

    #[inline]
    pub(crate) fn free(name: Name) -> Self {
        Self::from_bits((name.0 + 1) << 1)
    }

    #[inline]
    pub(super) fn stored(slot: u32, is_lam: bool) -> Self {
        Self::from_bits(Self::STORED | slot << 1 | u32::from(is_lam))
    }

    /// The handle as a word that is not zero, for a heap of untyped words.
    #[inline]
    pub(crate) fn bits(self) -> u32 {
        self.0.get()
    }

    /// The handle whose [`bits`](Self::bits) these are.
    #[inline]
    pub(crate) fn from_bits(bits: u32) -> Self {
        Self(NonZeroU32::new(bits).expect("no handle is zero"))
    }

    /// Where the store keeps this node, counting from 0 by age. Variables are not kept.
    #[inline]
    pub(crate) fn slot(self) -> Option<usize> {
        (self.bits() >= Self::STORED).then_some(self.payload() as usize)
    }

    #[inline]
    pub(crate) fn is_lam(self) -> bool {
        self.slot().is_some() && self.low_bit()
    }

    /// The index, if this is a bound variable.
    #[inline]
    pub(crate) fn as_var(self) -> Option<Index> {
        (self.slot().is_none() && self.low_bit()).then_some(Index(self.payload()))
    }

    /// The name, if this is a leaf and no bound variable.
    #[inline]
    pub(crate) fn as_name(self) -> Option<Name> {
        (self.slot().is_none() && !self.low_bit()).then(|| Name(self.payload() - 1))
    }

    /// The node, if it is a variable of either kind. Meaningless for a stored node.
    #[inline]
    pub(super) fn leaf(self) -> Node {
        if self.low_bit() {
            Node::Var(Index(self.payload()))
        } else {
            Node::Free(Name(self.payload() - 1))
        }
    }

    #[inline]
    fn low_bit(self) -> bool {
        self.bits() & 1 == 1
    }

    /// The slot or the index, whichever this handle has.
    #[inline]
    pub(super) fn payload(self) -> u32 {
        (self.bits() & !Self::STORED) >> 1
    }
}

/// A de Bruijn index: how many binders lie between a variable and its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Index(u32);

impl Index {
    pub(crate) const ZERO: Self = Self(0);
    /// The largest index. One more than it must fit the bits that `Facts` has for a loose bound.
    pub(crate) const MAX: u32 = (1 << 27) - 2;

    #[inline]
    pub(crate) fn new(index: u32) -> Result<Self, Stop> {
        if index <= Self::MAX {
            Ok(Self(index))
        } else {
            Err(Stop::Handles)
        }
    }

    #[inline]
    pub(crate) fn get(self) -> u32 {
        self.0
    }

    /// This index as seen from outside the innermost `binders`, unless one of them binds it.
    #[inline]
    pub(crate) fn outside(self, binders: u32) -> Option<Self> {
        self.0.checked_sub(binders).map(Self)
    }
}

/// A de Bruijn level: how many binders lie outside a variable's own. Going under a λ leaves it valid.
///
/// The indices that point past the root of an open term have the negative levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Level(i32);

impl Level {
    /// The level of the variable that `index` names outside every binder.
    #[inline]
    pub(crate) fn beyond_root(index: Index) -> Self {
        Self(-1 - index.0.cast_signed())
    }

    /// The level as a word, for a heap of untyped words.
    #[inline]
    pub(crate) fn bits(self) -> u32 {
        self.0.cast_unsigned()
    }

    /// The level whose [`bits`](Self::bits) these are.
    #[inline]
    pub(crate) fn from_bits(bits: u32) -> Self {
        Self(bits.cast_signed())
    }
}

/// How many binders a position lies under.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Depth(u32);

impl Depth {
    pub(crate) const ROOT: Self = Self(0);

    #[inline]
    pub(crate) fn new(binders: u32) -> Result<Self, Stop> {
        if binders < 1 << 30 {
            Ok(Self(binders))
        } else {
            Err(Stop::Handles)
        }
    }

    #[inline]
    pub(crate) fn get(self) -> u32 {
        self.0
    }

    /// Goes under a binder, and returns the level of its variable.
    #[inline]
    pub(crate) fn enter(&mut self) -> Result<Level, Stop> {
        let level = Level(self.0.cast_signed());
        *self = Self::new(self.0 + 1)?;
        Ok(level)
    }

    /// Comes out of the innermost binder.
    #[inline]
    pub(crate) fn leave(&mut self) {
        self.0 -= 1;
    }

    /// The index naming `level` here. The level must be in scope.
    #[inline]
    pub(crate) fn index_of(self, level: Level) -> Result<Index, Stop> {
        debug_assert!(self.binds(level), "a level escaped its binder");
        Index::new((self.0.cast_signed() - 1 - level.0).cast_unsigned())
    }

    /// The level that `index` names here.
    #[inline]
    pub(crate) fn level_of(self, index: Index) -> Level {
        Level(self.0.cast_signed() - 1 - index.0.cast_signed())
    }

    /// Whether `level` is in scope here.
    pub(crate) fn binds(self, level: Level) -> bool {
        level.0 < self.0.cast_signed()
    }

    /// What to add to the loose indices of a term that moves from this depth to `other`.
    pub(crate) fn shift_to(self, other: Depth) -> i32 {
        other.0.cast_signed() - self.0.cast_signed()
    }
}
