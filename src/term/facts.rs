//! What each node caches about its term, so that a traversal can skip it.

use std::hint::select_unpredictable;

use super::{Index, TermId};

/// A summary of a term, computed from its children's when it is interned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Facts {
    /// The loose bound above five flags, each of which holds of a term if it holds of a subterm.
    bits: u32,
    /// The nodes of the tree, saturating.
    size: u32,
}

const FLAG_BITS: u32 = 5;
const FLAGS: u32 = (1 << FLAG_BITS) - 1;
const REDEX: u32 = 1;
const NAMED: u32 = 2;
const INDEX_FROM_8: u32 = 4;
const INDEX_FROM_64: u32 = 8;

impl Facts {
    #[inline]
    pub(super) fn of_leaf(leaf: TermId) -> Self {
        let index = leaf.payload();
        let reach = u32::from(index >= 8) * INDEX_FROM_8 + u32::from(index >= 64) * INDEX_FROM_64;
        let of_index = (index + 1) << FLAG_BITS | reach;
        let bits = select_unpredictable(leaf.as_var().is_some(), of_index, NAMED);
        Self { bits, size: 1 }
    }

    #[inline]
    pub(super) fn of_lam(body: Self) -> Self {
        let bits = if body.is_closed() {
            body.bits
        } else {
            body.bits - (1 << FLAG_BITS)
        };
        Self {
            bits,
            size: body.size.saturating_add(1),
        }
    }

    #[inline]
    pub(super) fn of_app(fun: Self, arg: Self, is_redex: bool) -> Self {
        let flags = (fun.bits | arg.bits) & FLAGS | (u32::from(is_redex) * REDEX);
        Self {
            bits: fun.bits.max(arg.bits) | flags,
            size: fun.size.saturating_add(arg.size).saturating_add(1),
        }
    }

    /// How many binders the term needs around it: one more than its largest loose index.
    #[inline]
    pub(crate) fn loose(self) -> u32 {
        self.bits >> FLAG_BITS
    }

    /// Whether no index is loose. The term may still mention free names.
    #[inline]
    pub(crate) fn is_closed(self) -> bool {
        self.loose() == 0
    }

    /// Whether the term has no β-redex.
    #[inline]
    pub(crate) fn is_normal(self) -> bool {
        self.bits & REDEX == 0
    }

    /// Whether the term is its own normal form in any environment.
    #[inline]
    pub(crate) fn is_finished(self) -> bool {
        self.is_closed() && self.is_normal()
    }

    /// Whether the term mentions a free name.
    #[inline]
    pub(crate) fn has_names(self) -> bool {
        self.bits & NAMED != 0
    }

    /// A coarse bound above every index in the term, bound or loose: 8, 64, or above all indices.
    #[inline]
    pub(crate) fn index_bound(self) -> u32 {
        if self.bits & INDEX_FROM_8 == 0 {
            8
        } else if self.bits & INDEX_FROM_64 == 0 {
            64
        } else {
            Index::MAX + 1
        }
    }

    /// The nodes of the tree, unless there are `u32::MAX` or more: then see [`size`](super::size).
    #[inline]
    pub(crate) fn size(self) -> Option<u32> {
        (self.size < u32::MAX).then_some(self.size)
    }
}
