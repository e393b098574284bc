//! The handles that an embedder holds across calls.
//!
//! A root is reference-counted, and the machine keeps one count for itself. So holding a root is all
//! it takes to keep its object alive, and dropping one needs no access to the machine.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::heap::{Copier, Ref};

/// A handle that collections keep up to date. It means something only to the machine that made it.
#[derive(Clone, Debug)]
pub(crate) struct Root(Arc<AtomicU32>);

impl Root {
    pub(super) fn get(&self) -> Ref {
        Ref::from_bits(self.0.load(Relaxed))
    }

    fn is_held(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }
}

#[derive(Debug, Default)]
pub(super) struct Roots {
    /// The roots that the last collection saw.
    old: Vec<Root>,
    young: Vec<Root>,
}

impl Roots {
    pub(super) fn len(&self) -> usize {
        self.old.len() + self.young.len()
    }

    pub(super) fn hold(&mut self, at: Ref) -> Root {
        // Roots can come and go with no collection to clear them away.
        prune(&mut self.young);
        let root = Root(Arc::new(at.share().bits().into()));
        self.young.push(root.clone());
        root
    }

    pub(super) fn keep(&mut self, copier: &mut Copier, major: bool) {
        if major {
            self.young.append(&mut self.old);
        }
        for root in self.young.drain(..).filter(Root::is_held) {
            root.0.store(copier.keep(root.get()).bits(), Relaxed);
            prune(&mut self.old);
            self.old.push(root);
        }
    }
}

/// Drops the roots that nobody holds, when the vector would otherwise grow.
fn prune(roots: &mut Vec<Root>) {
    if roots.len() == roots.capacity() {
        roots.retain(Root::is_held);
        roots.reserve(roots.len());
    }
}
