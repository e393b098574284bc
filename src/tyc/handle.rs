//! The handles that embedders hold, and how a stale or foreign one is told from a live one.
//!
//! Marks divide a store into regions. Each region has a stamp that no other in the process has had,
//! and a handle carries the stamp of the region that its node lies in.

use std::sync::atomic::{AtomicU64, Ordering};

use super::node::Id;
use super::store::{self, Store};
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Stamp(u64);

impl Stamp {
    const FIXED: Self = Self(0);

    fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// The regions of one store, oldest first. There is always one.
#[derive(Debug)]
pub(super) struct Regions(Vec<Region>);

#[derive(Clone, Copy, Debug)]
struct Region {
    start: store::Mark,
    /// It outlives a rollback to the region's start, which `stamp` does not.
    mark: Mark,
    stamp: Stamp,
}

impl Regions {
    pub(super) fn new(store: &mut Store) -> Self {
        let mut regions = Self(Vec::new());
        regions.mark(store);
        regions
    }

    /// Where the youngest region starts.
    pub(super) fn floor(&self) -> store::Mark {
        self.0[self.0.len() - 1].start
    }

    pub(super) fn mark(&mut self, store: &mut Store) -> Mark {
        let start = store.mark();
        if let Some(last) = self.0.last().filter(|last| last.start == start) {
            return last.mark;
        }
        let stamp = Stamp::fresh();
        self.0.push(Region {
            start,
            mark: Mark(stamp),
            stamp,
        });
        Mark(stamp)
    }

    pub(super) fn rollback(&mut self, store: &mut Store, mark: Mark) -> Result<(), Error> {
        let found = self.0.binary_search_by_key(&mark.0, |region| region.mark.0);
        let at = found.map_err(|_| stale("mark"))?;
        self.0.truncate(at + 1);
        self.0[at].stamp = Stamp::fresh();
        store.rollback(self.floor());
        Ok(())
    }

    pub(super) fn handle(&self, id: Id) -> Handle {
        let older = self.0.partition_point(|region| !region.start.covers(id));
        older.checked_sub(1).map_or(Handle::fixed(id), |at| Handle {
            id,
            stamp: self.0[at].stamp,
        })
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
