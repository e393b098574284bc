//! The handles that embedders hold, and how a stale or foreign one is told from a live one.

use super::node::Id;
use super::store::{self, Store};
use crate::arena::{self, Stamp};
use crate::{Diagnostic, Error};

/// A constructor or a type, in some [`Kernel`](super::Kernel).
///
/// Equal handles are the same constructor, up to the names of parameters. Two live handles of
/// normal forms from one kernel are equal exactly when the constructors are equivalent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tyc(pub(super) Handle);

/// A kind, in some [`Kernel`](super::Kernel). Within one kernel, equal kinds have equal handles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kind(pub(super) Handle);

impl Kind {
    /// `*`, the kind of the types of values.
    pub const MONO: Self = Self(Handle::fixed(Id::MONO));
    /// `boxed`, the kind of boxes. It may stand wherever `*` is expected.
    pub const BOXED: Self = Self(Handle::fixed(Id::BOXED));
    /// `type`, which stands for the kind of a ∀, a structure or a functor. These are types but no
    /// constructors, so it cannot be given to a parameter or be part of another kind.
    pub const TYPE: Self = Self(Handle::fixed(Id::TYPE));
}

/// The kinds of the free variables: a list of binders, made by [`Kernel::bind`](super::Kernel::bind).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Context(pub(super) Handle);

impl Context {
    /// The context of closed constructors.
    pub const EMPTY: Self = Self(Handle::fixed(Id::NIL));
}

/// A state of a [`Kernel`](super::Kernel), to which it can [roll back](super::Kernel::rollback).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark(Stamp);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Handle {
    id: Id,
    stamp: Stamp,
}

impl Handle {
    /// A handle that is valid in every kernel.
    const fn fixed(id: Id) -> Self {
        Self {
            id,
            stamp: Stamp::FIXED,
        }
    }
}

/// The regions into which marks divide one store.
#[derive(Debug)]
pub(super) struct Regions {
    regions: arena::Regions<store::Mark>,
    /// One for each region. It outlives a rollback to the region's start, which the region's stamp does not.
    marks: Vec<Mark>,
}

impl Regions {
    pub(super) fn new(store: &mut Store) -> Self {
        let mut regions = arena::Regions::new(store.mark());
        let marks = vec![Mark(regions.fresh())];
        Self { regions, marks }
    }

    /// Where the youngest region starts.
    pub(super) fn floor(&self) -> store::Mark {
        self.regions.youngest().0
    }

    pub(super) fn mark(&mut self, store: &mut Store) -> Mark {
        let start = store.mark();
        if start != self.floor() {
            self.regions.open(start);
            self.marks.push(Mark(self.regions.fresh()));
        }
        self.marks[self.marks.len() - 1]
    }

    pub(super) fn rollback(&mut self, store: &mut Store, mark: Mark) -> Result<(), Error> {
        let found = self.marks.iter().rposition(|&it| it == mark);
        let at = found.ok_or_else(|| stale("mark"))?;
        for _ in self.marks.drain(at + 1..) {
            self.regions.close();
        }
        self.regions.renew();
        store.rollback(self.floor());
        Ok(())
    }

    pub(super) fn handle(&self, id: Id) -> Handle {
        let stamp = self.regions.stamp(|start| start.covers(id));
        Handle { id, stamp }
    }

    /// The node of `handle`, if the handle is live and from this store.
    pub(super) fn id(&self, handle: Handle) -> Result<Id, Error> {
        if self.handle(handle.id) == handle {
            Ok(handle.id)
        } else {
            Err(stale("handle"))
        }
    }
}

#[cold]
fn stale(what: &str) -> Error {
    let message = format!("the {what} is from another kernel, or a rollback has discarded it");
    let help = format!("use a {what} only with its own kernel, and not after rolling back past it");
    Diagnostic::new(message).with_help(help).into()
}
