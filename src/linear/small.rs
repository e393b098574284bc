//! A small term with no loose index, in one array, which bytes index.

use super::spine::{Bounds, Linear, Spine};
use crate::Stop;
use crate::limits::Meter;
use crate::term::{Index, Store, TermId};

/// Up to 255 spines, under at most [`Entry::DEEPEST`] binders.
#[derive(Debug)]
pub(crate) struct Small {
    pub(crate) entries: [Entry; 256],
    pub(crate) len: u8,
    /// The free variables, from the first on, which have the levels from [`Entry::DEEPEST`] on.
    pub(crate) names: [Option<TermId>; Entry::NAMES],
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
    pub(crate) const DEEPEST: u8 = 55;
    pub(crate) const NAMES: usize = 8;
    /// The head is no variable but a term, which comes before the operands. No level is this high.
    pub(crate) const NESTED: u8 = Self::DEEPEST + Self::NAMES as u8;
}

impl Small {
    pub(crate) fn new() -> Self {
        Self {
            entries: [Entry::default(); _],
            len: 0,
            names: [None; _],
        }
    }

    #[inline(always)]
    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries[..self.len.into()]
    }

    #[inline(always)]
    fn variable(&self, entry: Entry) -> TermId {
        if let Some(name) = entry.head.checked_sub(Entry::DEEPEST) {
            return self.names[usize::from(name)].expect("the reader has named it");
        }
        let index = Index::new((entry.depth - 1 - entry.head).into());
        TermId::var(index.expect("a byte is an index"))
    }
}

impl Linear for Small {
    #[inline(always)]
    fn spines(&self) -> impl Iterator<Item = Spine> {
        self.entries().iter().map(|&entry| Spine {
            binders: entry.binders.into(),
            head: self.variable(entry),
            operands: entry.operands.into(),
        })
    }

    #[inline(always)]
    fn bounds(&self) -> Bounds {
        Bounds {
            nodes: u64::from(self.len) * u64::from(2 + Entry::DEEPEST),
            index: Entry::DEEPEST.into(),
            has_names: self.names[0].is_some()
                && self.entries().iter().any(|it| it.head >= Entry::DEEPEST),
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
        for &entry in self.entries().iter().rev() {
            let mut term = match entry.head {
                Entry::NESTED => part(&stack, &mut top),
                _ => self.variable(entry),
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
