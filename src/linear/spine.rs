//! A spine, and the two ends of a sequence of them.

use crate::Stop;
use crate::limits::Meter;
use crate::term::{Store, TermId};

/// So many λs around a variable, bound or free, that is applied to so many operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Spine {
    pub(crate) binders: u32,
    pub(crate) head: TermId,
    pub(crate) operands: u32,
}

/// A normal form that can be read as spines.
pub(crate) trait Linear {
    fn spines(&self) -> impl Iterator<Item = Spine>;

    fn bounds(&self) -> Bounds;

    /// A bound on the operands that have not begun, at any one place.
    fn most_waiting(&self) -> usize;

    fn intern(&self, store: &mut Store, meter: &mut Meter) -> Result<TermId, Stop>;

    /// The nodes of its tree.
    fn size(&self) -> u64 {
        let nodes = |it: Spine| u64::from(it.binders) + 1 + u64::from(it.operands);
        self.spines().map(nodes).sum()
    }
}

/// What a term is known not to exceed, without reading it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub(crate) nodes: u64,
    pub(crate) index: u32,
    pub(crate) has_names: bool,
}

/// Takes a term from its root down, and from left to right.
pub(crate) trait Output {
    /// Takes a λ.
    fn binder(&mut self, store: &Store) -> Result<(), Stop>;

    /// Takes a term of the store that is applied to the next `operands` terms.
    fn head(
        &mut self,
        store: &mut Store,
        meter: &mut Meter,
        head: TermId,
        operands: u32,
    ) -> Result<(), Stop>;
}
