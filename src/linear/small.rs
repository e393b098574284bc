//! A small term with no loose index, in one array, which bytes index.

use super::spine::{Bounds, Linear, Spine};
use crate::Stop;
use crate::limits::Meter;
use crate::term::{Index, Node, Store, TermId};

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

    /// Becomes the closed `term`, unless that has a name or does not fit.
    pub(crate) fn copy(&mut self, store: &Store, term: TermId) -> Option<()> {
        (self.len, self.names) = (0, [None; _]);
        // That also bounds the depth of the calls.
        store
            .facts(term)
            .size()
            .filter(|&nodes| nodes < u8::MAX.into())?;
        self.add(store, term, 0)
    }

    fn add(&mut self, store: &Store, mut term: TermId, outer: u8) -> Option<()> {
        let (at, mut depth) = (usize::from(self.len), outer);
        while let Node::Lam(body) = store.node(term) {
            (term, depth) = (body, depth + 1);
        }
        (depth <= Entry::DEEPEST).then_some(())?;
        self.entries[at] = Entry {
            binders: depth - outer,
            operands: 0,
            head: Entry::NESTED,
            depth,
        };
        self.len += 1;
        self.add_parts(store, term, at)
    }

    /// Adds the head and the operands of `term`, which is the spine `at`, or the start of it.
    fn add_parts(&mut self, store: &Store, term: TermId, at: usize) -> Option<()> {
        let depth = self.entries[at].depth;
        match store.node(term) {
            Node::App(fun, arg) => {
                self.entries[at].operands += 1;
                self.add_parts(store, fun, at)?;
                self.add(store, arg, depth)
            }
            Node::Lam(_) => self.add(store, term, depth),
            Node::Var(index) => {
                self.entries[at].head = depth.checked_sub(u8::try_from(index.get() + 1).ok()?)?;
                Some(())
            }
            Node::Free(_) => None,
        }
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
