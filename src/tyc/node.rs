//! The nodes of the one graph that holds kinds, constructors, types, environments and memo tables.
//!
//! No node has more than two subtrees: a list is a balanced tree of [`Node::List`], and a list of
//! one is its element. So one loop serves every traversal, and a unary application is one node.

use std::num::NonZeroU32;

use crate::Stop;
use crate::arena::handle;

/// A node of some [`Store`](super::store::Store), valid until a rollback to a mark older than it.
///
/// Handles are ordered by age, and a node is younger than those it mentions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(NonZeroU32);

const _: () = assert!(size_of::<Option<Id>>() == 4);

impl Id {
    /// The empty list, environment and context.
    pub(crate) const NIL: Self = Self::of(Atom::Nil);
    pub(super) const MONO: Self = Self::of(Atom::Mono);
    pub(super) const BOXED: Self = Self::of(Atom::Boxed);
    pub(super) const TYPE: Self = Self::of(Atom::Type);

    const fn of(atom: Atom) -> Self {
        Self(NonZeroU32::MIN.saturating_add(atom as u32))
    }

    #[inline]
    pub(super) fn at(position: usize) -> Result<Self, Stop> {
        Ok(Self(NonZeroU32::MIN.saturating_add(handle(position)?)))
    }

    #[inline]
    pub(super) fn position(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// The nodes that every store starts with, in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom {
    Nil,
    Mono,
    Boxed,
    /// What the kind checker says of a type that is no constructor. No variable has it.
    Type,
}

impl Atom {
    pub(super) const ALL: [Self; 4] = [Self::Nil, Self::Mono, Self::Boxed, Self::Type];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Atom(Atom),
    /// An interned spelling.
    Name(u32),
    /// Two or more items, of which `front` holds `len / 2`.
    List {
        len: u32,
        front: Id,
        back: Id,
    },

    /// Parameter `slot`, from 0, of binder `index`, from 1.
    Var {
        index: u32,
        slot: u32,
    },
    Constant {
        class: Class,
        name: Id,
        kind: Id,
    },
    /// A binder, the list of its parameters' kinds, and its body.
    Bind(Binder, Id, Id),
    /// A function and the list of its arguments.
    App(Id, Id),
    Proj(Id, u32),
    /// A former and the list of its components.
    Form(Former, Id),
    /// An arrow, with the lists of its parameters and its results.
    Arrow(Arrow, Id, Id),
    Fix {
        member: u32,
        generator: Id,
        params: Id,
    },
    Susp(Suspension),

    /// An environment of `len` entries. A context of kinds is one whose entries are all `Lamb`.
    Env {
        len: u32,
        entry: Id,
        tail: Id,
    },
    /// The arguments of a redex that was contracted `level` binders below the suspension's origin.
    Beta {
        level: u32,
        args: Id,
        kinds: Id,
    },
    /// A binder that the suspension has been pushed through.
    Lamb {
        level: u32,
        kinds: Id,
    },

    /// A memo entry. Its link in the store is the answer.
    Query(Question, Id, Id),
}

const _: () = assert!(size_of::<Node>() == 16);

/// The paper's `TC_ENV(body, ol, nl, env)`, where `ol` is the length of `env`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Suspension {
    pub(super) body: Id,
    pub(super) nl: u32,
    pub(super) env: Id,
}

impl Suspension {
    /// `body`, moved under `nl` more binders.
    pub(super) fn shift(body: Id, nl: u32) -> Self {
        let env = Id::NIL;
        Self { body, nl, env }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    Primitive,
    NamedVariable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binder {
    Function,
    Forall,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Former {
    Sequence,
    Sum,
    Tuple,
    Box,
    Structure,
    SequenceKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Arrow {
    Constructor,
    Functor,
    /// A function kind, which has exactly one result.
    Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    /// The kind of a constructor in a context.
    Kind,
    /// What a constructor is once its suspensions are carried out.
    Substituted,
    /// Whether two nodes are related.
    Holds(Relation),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    Beta,
    BetaEta,
    Subkind,
}

impl Node {
    /// The subtrees, in the order in which they are written. An environment is no subtree.
    #[inline(always)]
    pub(super) fn children(self) -> [Option<Id>; 2] {
        match self {
            Self::List {
                front: first,
                back: second,
                ..
            }
            | Self::Bind(_, first, second)
            | Self::App(first, second)
            | Self::Arrow(_, first, second)
            | Self::Fix {
                generator: first,
                params: second,
                ..
            } => [Some(first), Some(second)],
            Self::Proj(only, _)
            | Self::Form(_, only)
            | Self::Susp(Suspension { body: only, .. }) => [Some(only), None],
            Self::Atom(_)
            | Self::Name(_)
            | Self::Var { .. }
            | Self::Constant { .. }
            | Self::Env { .. }
            | Self::Beta { .. }
            | Self::Lamb { .. }
            | Self::Query(..) => [None, None],
        }
    }

    /// This node with `child` in place of `children()[side]`.
    #[inline(always)]
    pub(super) fn with_child(mut self, side: usize, child: Id) -> Self {
        match &mut self {
            Self::List {
                front: first,
                back: second,
                ..
            }
            | Self::Bind(_, first, second)
            | Self::App(first, second)
            | Self::Arrow(_, first, second)
            | Self::Fix {
                generator: first,
                params: second,
                ..
            } => {
                *(if side == 0 { first } else { second }) = child;
            }
            Self::Proj(only, _)
            | Self::Form(_, only)
            | Self::Susp(Suspension { body: only, .. }) => {
                *only = child;
            }
            Self::Atom(_)
            | Self::Name(_)
            | Self::Var { .. }
            | Self::Constant { .. }
            | Self::Env { .. }
            | Self::Beta { .. }
            | Self::Lamb { .. }
            | Self::Query(..) => unreachable!("a leaf has no child to replace"),
        }
        self
    }

    /// The youngest node that this one mentions.
    #[inline(always)]
    pub(super) fn youngest(self) -> Option<Id> {
        match self {
            Self::Atom(_) | Self::Name(_) | Self::Var { .. } => None,
            Self::Proj(only, _) | Self::Form(_, only) | Self::Lamb { kinds: only, .. } => {
                Some(only)
            }
            Self::List {
                front: a, back: b, ..
            }
            | Self::Constant {
                name: a, kind: b, ..
            }
            | Self::Bind(_, a, b)
            | Self::App(a, b)
            | Self::Arrow(_, a, b)
            | Self::Fix {
                generator: a,
                params: b,
                ..
            }
            | Self::Susp(Suspension {
                body: a, env: b, ..
            })
            | Self::Env {
                entry: a, tail: b, ..
            }
            | Self::Beta {
                args: a, kinds: b, ..
            }
            | Self::Query(_, a, b) => Some(a.max(b)),
        }
    }
}
