//! What is computed once for each node.

#[derive(Clone, Copy, Debug)]
pub(super) struct Facts {
    /// The nodes of the tree, but for lists and the kinds of parameters. It saturates.
    size: u32,
    farthest: u32,
    nearest: u16,
    /// No rule applies at the root or along the spine.
    pub(super) is_whnf: bool,
    pub(super) pending: Pending,
}

const _: () = assert!(size_of::<Facts>() == 12);

/// The work that is left anywhere in a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pending {
    Nothing,
    Redexes,
    /// Suspensions, and perhaps redexes too.
    Suspensions,
}

/// An interval that holds the index of every free variable, and perhaps others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Free {
    pub(super) nearest: u32,
    pub(super) farthest: u32,
}

impl Free {
    pub(super) const NONE: Self = Self {
        nearest: u32::MAX,
        farthest: 0,
    };

    pub(super) fn only(index: u32) -> Self {
        Self {
            nearest: index,
            farthest: index,
        }
    }

    pub(super) fn is_empty(self) -> bool {
        self.farthest == 0
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self {
            nearest: self.nearest.min(other.nearest),
            farthest: self.farthest.max(other.farthest),
        }
    }

    /// As seen from outside the innermost `binders`.
    pub(super) fn outside(self, binders: u32) -> Self {
        if self.farthest <= binders {
            return Self::NONE;
        }
        Self {
            nearest: self.nearest.saturating_sub(binders).max(1),
            farthest: self.farthest - binders,
        }
    }

    /// As seen from under `binders` more.
    pub(super) fn under(self, binders: u32) -> Self {
        if self.is_empty() {
            return Self::NONE;
        }
        Self {
            nearest: self.nearest.saturating_add(binders),
            farthest: self.farthest.saturating_add(binders),
        }
    }
}

impl Facts {
    /// The nodes of the tree, unless they are too many to count in 32 bits.
    pub(super) fn size(self) -> Option<u32> {
        (self.size < u32::MAX).then_some(self.size)
    }

    /// Of an environment: the variables of what it substitutes, as seen at its own level.
    #[inline]
    pub(super) fn free(self) -> Free {
        Free {
            nearest: self.nearest.into(),
            farthest: self.farthest,
        }
    }

    #[inline(always)]
    pub(super) fn leaf(size: u32, free: Free) -> Self {
        Self {
            size,
            farthest: 0,
            nearest: 0,
            is_whnf: true,
            pending: Pending::Nothing,
        }
        .with_free(free)
    }

    #[inline(always)]
    pub(super) fn above(own_size: u32, first: Self, second: Self) -> Self {
        let size = first
            .size
            .saturating_add(second.size)
            .saturating_add(own_size);
        Self {
            pending: first.pending.max(second.pending),
            ..Self::leaf(size, first.free().union(second.free()))
        }
    }

    #[inline(always)]
    pub(super) fn suspended(free: Free) -> Self {
        Self {
            is_whnf: false,
            pending: Pending::Suspensions,
            ..Self::leaf(1, free)
        }
    }

    #[inline(always)]
    pub(super) fn with_free(self, free: Free) -> Self {
        let nearest = u16::try_from(free.nearest).unwrap_or(u16::MAX);
        Self {
            nearest,
            farthest: free.farthest,
            ..self
        }
    }

    #[inline(always)]
    pub(super) fn eliminating(self, head: Self, is_redex: bool) -> Self {
        let own = if is_redex {
            Pending::Redexes
        } else {
            Pending::Nothing
        };
        Self {
            is_whnf: head.is_whnf && !is_redex,
            pending: self.pending.max(own),
            ..self
        }
    }
}
