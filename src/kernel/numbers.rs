//! The numbers that name variables.

/// A de Bruijn index: how many binders lie between a variable and its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Index(u32);

impl Index {
    /// The variable of the innermost binder.
    pub const ZERO: Self = Self(0);

    /// The index with so many `binders` in between.
    pub const fn new(binders: u32) -> Self {
        Self(binders)
    }

    /// How many binders lie in between.
    pub const fn get(self) -> u32 {
        self.0
    }
}

/// A de Bruijn level: how many binders lie outside a variable's own. Going under a λ leaves it valid.
///
/// The *depth* of a place is the level that a binder there would have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u32);

impl Level {
    /// The outermost binder, and the depth of a closed term.
    pub const ZERO: Self = Self(0);

    /// The level under so many `binders`.
    pub const fn new(binders: u32) -> Self {
        Self(binders)
    }

    /// How many binders lie outside.
    pub const fn get(self) -> u32 {
        self.0
    }

    /// The depth under this binder.
    #[must_use]
    pub const fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    /// The index that names `level` at this depth, if it is in scope.
    pub fn index_of(self, level: Level) -> Option<Index> {
        (level.0 < self.0).then(|| Index(self.0 - level.0 - 1))
    }

    /// The level that `index` names at this depth, if it is in scope.
    pub fn level_of(self, index: Index) -> Option<Level> {
        (index.0 < self.0).then(|| Level(self.0 - index.0 - 1))
    }
}

/// Which metavariable of a kernel one is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Meta(pub(super) u32);

impl Meta {
    /// They are numbered from 0 as they are made. Closing a scope frees the numbers of its own.
    pub const fn number(self) -> u32 {
        self.0
    }
}
