//! A small closed term in one array, which bytes index.

use super::spine::{Bounds, Linear, Spine};
use crate::Stop;
use crate::limits::Meter;
use crate::term::{Index, Store, TermId};

/// Up to 255 spines, under at most [`Entry::DEEPEST`] binders.
#[derive(Debug)]
pub(crate) struct Small {
    pub(crate) entries: [Entry; 256],
    pub(crate) len: u8,
}

/// A spine of a [`Small`] term, which need not be normal.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(4))]
pub(crate) struct Entry {
    pub(crate) binders: u8,
    pub(crate) operands: u8,
    /// The de Bruijn level of its variable, or [`NESTED`](Self::NESTED).
    pub(crate) head: u8,
    /// The binders around its head, its own among them.
    pub(crate) depth: u8,
}

impl Entry {
    pub(crate) const DEEPEST: u8 = 63;
    /// The head is no variable but a term, which comes before the operands. No level is this high.
    pub(crate) const NESTED: u8 = Self::DEEPEST;

    #[inline(always)]
    fn variable(self) -> TermId {
        let index = Index::new((self.depth - 1 - self.head).into());
        TermId::var(index.expect("a byte is an index"))
    }
}

impl Small {
    pub(crate) fn new() -> Self {
        Self {
            entries: [Entry::default(); _],
            len: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries[..self.len.into()]
    }
}

impl Linear for Small {
    #[inline(always)]
    fn spines(&self) -> impl Iterator<Item = Spine> {
        self.entries().iter().map(|entry| Spine {
            binders: entry.binders.into(),
            head: entry.variable(),
            operands: entry.operands.into(),
        })
    }

    #[inline(always)]
    fn bounds(&self) -> Bounds {
        Bounds {
            nodes: u64::from(self.len) * u64::from(2 + Entry::DEEPEST),
            index: Entry::DEEPEST.into(),
            has_names: false,
        }
    }

    fn most_waiting(&self) -> usize {
        self.len.into()
    }

    /// From the end, so that the parts of a spine are on the stack when it is met. They may be redexes.
    fn intern(&self, store: &mut Store, _: &mut Meter) -> Result<TermId, Stop> {
        let (mut stack, mut top) = ([None; 256], 0_u8);
        let part = |stack: &[Option<TermId>; 256], top: &mut u8| {
            *top -= 1;
            stack[usize::from(*top)].expect("a spine is followed by its parts")
        };
        for entry in self.entries().iter().rev() {
            let mut term = match entry.head {
                Entry::NESTED => part(&stack, &mut top),
                _ => entry.variable(),
            };
            for _ in 0..entry.operands {
                term = store.app(term, part(&stack, &mut top))?;
            }
            for _ in 0..entry.binders {
                term = store.lam(term)?;
            }
            (stack[usize::from(top)], top) = (Some(term), top + 1);
        }
        Ok(part(&stack, &mut top))
    }
}
