//! The objects that an embedder holds across calls.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::heap::{Copier, Ref};
use crate::Stop;
use crate::arena::{Budget, Buffer, Stamp, handle};

#[derive(Debug)]
pub(crate) struct Roots {
    /// The objects of the kernel's handles, each with the stamp that its handle must have.
    stack: Buffer<(Ref, Stamp)>,
    /// The metavariables whose solutions may be undone, in the order of solving.
    pub(super) trail: Buffer<Ref>,
    /// The part of `stack` below this is as the last collection left it.
    old_stack: usize,
    /// The counted roots that the last collection saw, and the others.
    old: Vec<Held>,
    young: Vec<Held>,
}

/// A root that is counted. The machine keeps one count for itself, so holding it is all it takes to
/// keep its object alive, and dropping it needs no access to the machine.
#[derive(Clone, Debug)]
pub(crate) struct Held(Arc<AtomicU32>);

impl Held {
    pub(crate) fn get(&self) -> Ref {
        Ref::from_bits(self.0.load(Relaxed))
    }

    fn is_held(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }
}

impl Roots {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            stack: Buffer::new(budget),
            trail: Buffer::new(budget),
            old_stack: 0,
            old: Vec::new(),
            young: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.stack.len() + self.trail.len() + self.old.len() + self.young.len()
    }

    /// The slot that the next root takes.
    #[inline]
    pub(crate) fn height(&self) -> u32 {
        self.stack.len() as u32
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, at: Ref, stamp: Stamp) -> Result<u32, Stop> {
        let slot = handle(self.stack.len())?;
        self.stack.push((at.share(), stamp)).map(|()| slot)
    }

    #[inline(always)]
    pub(crate) fn get(&self, slot: u32) -> Option<(Ref, Stamp)> {
        self.stack.get(slot as usize).copied()
    }

    #[inline]
    pub(crate) fn truncate(&mut self, height: u32) {
        self.stack.truncate(height as usize);
        self.old_stack = self.old_stack.min(height as usize);
    }

    pub(crate) fn hold(&mut self, at: Ref) -> Held {
        // Roots can come and go with no collection to clear them away.
        prune(&mut self.young);
        let root = Held(Arc::new(at.share().bits().into()));
        self.young.push(root.clone());
        root
    }

    /// Lets go of the objects of all counted roots, which must never be read again.
    pub(crate) fn drop_held(&mut self) {
        (self.old, self.young) = (Vec::new(), Vec::new());
    }

    pub(super) fn keep(&mut self, copier: &mut Copier, major: bool) {
        if major {
            self.young.append(&mut self.old);
            self.old_stack = 0;
            // A metavariable is old from the start.
            self.trail
                .iter_mut()
                .for_each(|meta| *meta = copier.keep(*meta));
        }
        for (at, _) in &mut self.stack[self.old_stack..] {
            *at = copier.keep(*at);
        }
        self.old_stack = self.stack.len();
        for root in self.young.drain(..).filter(Held::is_held) {
            root.0.store(copier.keep(root.get()).bits(), Relaxed);
            prune(&mut self.old);
            self.old.push(root);
        }
    }
}

/// Drops the roots that nobody holds, when the vector would otherwise grow.
fn prune(roots: &mut Vec<Held>) {
    if roots.len() == roots.capacity() {
        roots.retain(Held::is_held);
        roots.reserve(roots.len());
    }
}
