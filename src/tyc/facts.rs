//! What is computed once for each node, in constant time from the facts of its parts.

use super::node::{Atom, Binder, Former, Id, Node, Suspension};
use super::store::Store;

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
    const NONE: Self = Self {
        nearest: u32::MAX,
        farthest: 0,
    };

    fn only(index: u32) -> Self {
        Self {
            nearest: index,
            farthest: index,
        }
    }

    pub(super) fn is_empty(self) -> bool {
        self.farthest == 0
    }

    fn union(self, other: Self) -> Self {
        Self {
            nearest: self.nearest.min(other.nearest),
            farthest: self.farthest.max(other.farthest),
        }
    }

    /// As seen from outside the innermost `binders`.
    fn outside(self, binders: u32) -> Self {
        if self.farthest <= binders {
            return Self::NONE;
        }
        Self {
            nearest: self.nearest.saturating_sub(binders).max(1),
            farthest: self.farthest - binders,
        }
    }

    /// As seen from under `binders` more.
    fn under(self, binders: u32) -> Self {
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
    pub(super) fn of(node: Node, store: &Store) -> Self {
        let free = |id| store.facts(id).free();
        match node {
            Node::Atom(Atom::Nil) | Node::Name(_) | Node::Query(..) => Self::leaf(0, Free::NONE),
            Node::Atom(Atom::Mono | Atom::Boxed | Atom::Type) | Node::Constant { .. } => {
                Self::leaf(1, Free::NONE)
            }
            Node::Var { index, .. } => {
                debug_assert!(index > 0, "indices start at 1");
                Self::leaf(1, Free::only(index))
            }
            Node::List { front, back, .. } => Self::above(0, front, back, store),
            Node::Form(_, items) => Self::above(1, items, Id::NIL, store),
            Node::Arrow(_, params, results) => Self::above(1, params, results, store),
            Node::Fix {
                generator, params, ..
            } => Self::above(1, generator, params, store),
            Node::Bind(_, _, body) => {
                Self::above(1, body, Id::NIL, store).with_free(free(body).outside(1))
            }
            Node::App(fun, args) => {
                let is_redex = matches!(store[fun], Node::Bind(Binder::Function, ..));
                Self::above(1, fun, args, store).eliminating(store.facts(fun), is_redex)
            }
            Node::Proj(sequence, _) => {
                let is_redex = matches!(store[sequence], Node::Form(Former::Sequence, _));
                Self::above(1, sequence, Id::NIL, store)
                    .eliminating(store.facts(sequence), is_redex)
            }
            Node::Susp(Suspension { body, nl, env }) => {
                let (ol, level) = (store.env_len(env), store.env_level(env));
                debug_assert!(
                    nl >= level,
                    "nl is at least every Beta's level, and above every Lamb's"
                );
                let mut all = free(body).outside(ol).under(nl);
                if free(body).nearest <= ol {
                    all = all.union(free(env).under(nl - level));
                }
                Self {
                    is_whnf: false,
                    pending: Pending::Suspensions,
                    ..Self::leaf(1, all)
                }
            }
            Node::Env { len, entry, tail } => {
                debug_assert_eq!(
                    len,
                    store.env_len(tail) + 1,
                    "ol is the environment's length"
                );
                let (level, below) = (store.entry_level(entry), store.env_level(tail));
                debug_assert!(level >= below, "levels never rise along an environment");
                Self::leaf(0, free(entry).union(free(tail).under(level - below)))
            }
            Node::Beta { args, kinds, .. } => {
                debug_assert_eq!(
                    store.len_of(args),
                    store.len_of(kinds),
                    "application is never partial"
                );
                Self::leaf(0, free(args))
            }
            Node::Lamb { .. } => Self::leaf(0, Free::only(1)),
        }
    }

    #[inline(always)]
    fn leaf(size: u32, free: Free) -> Self {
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
    fn above(own_size: u32, first: Id, second: Id, store: &Store) -> Self {
        let (first, second) = (store.facts(first), store.facts(second));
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
    fn with_free(self, free: Free) -> Self {
        let nearest = u16::try_from(free.nearest).unwrap_or(u16::MAX);
        Self {
            nearest,
            farthest: free.farthest,
            ..self
        }
    }

    #[inline(always)]
    fn eliminating(self, head: Self, is_redex: bool) -> Self {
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
