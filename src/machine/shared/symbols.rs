//! The one object of each constant and of each metavariable that a term mentions.
//!
//! Objects are made on first use, and the table has pages, so a machine starts in constant time
//! however many symbols there are. All of them are old, and only a major collection looks here.

use super::Shared;
use super::heap::{Copier, Header, Kind, Ref};
use super::signature::Meaning;
use crate::Stop;
use crate::arena::{Budget, Buffer, handle};
use crate::term::{Atom, Name, Store, TermId};

const PAGE: usize = 256;

/// A sparse array of handles, which are null at first.
#[derive(Debug)]
pub(super) struct Objects {
    /// Where each page starts. The first page of `handles` stands for all that are still empty.
    pages: Buffer<u32>,
    handles: Buffer<Ref>,
}

impl Objects {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            pages: Buffer::new(budget),
            handles: Buffer::new(budget),
        }
    }

    #[inline(always)]
    fn get(&self, number: usize) -> Option<Ref> {
        let page = *self.pages.get(number / PAGE)? as usize;
        Some(self.handles[page + number % PAGE]).filter(|&at| at != Ref::NULL)
    }

    fn set(&mut self, number: usize, at: Ref) -> Result<(), Stop> {
        if self
            .pages
            .get(number / PAGE)
            .is_none_or(|&start| start == 0)
        {
            let start = self.handles.len().max(PAGE);
            self.handles.resize(start + PAGE, Ref::NULL)?;
            self.pages
                .resize(self.pages.len().max(number / PAGE + 1), 0)?;
            self.pages[number / PAGE] = handle(start)?;
        }
        self.handles[self.pages[number / PAGE] as usize + number % PAGE] = at;
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.handles.len()
    }

    pub(super) fn forget(&mut self, numbers: std::ops::Range<usize>) {
        for number in numbers.start..numbers.end.min(self.pages.len() * PAGE) {
            self.handles[self.pages[number / PAGE] as usize + number % PAGE] = Ref::NULL;
        }
    }

    pub(super) fn keep(&mut self, copier: &mut Copier) {
        for at in self.handles.iter_mut() {
            *at = copier.keep(*at);
        }
    }
}

impl Shared {
    /// The object of `term`, which is the leaf `name`.
    #[inline(always)]
    pub(super) fn leaf(&mut self, store: &Store, term: TermId, name: Name) -> Result<Ref, Stop> {
        match name.symbol().map(|number| self.symbols.get(number)) {
            Some(Some(known)) => Ok(known),
            Some(None) if self.signature.meaning(term) == Meaning::Free => {
                let header = Header::symbol(Kind::Name, term);
                Ok(self.heap.alloc(header, &[term.bits()]).share())
            }
            None if let Atom::Small(number) = name.atom() => Ok(self.heap.small(number.into())),
            Some(None) | None => self.old_leaf(store, term, name),
        }
    }

    /// The same, as an old object.
    #[inline(never)]
    pub(super) fn old_leaf(
        &mut self,
        store: &Store,
        term: TermId,
        name: Name,
    ) -> Result<Ref, Stop> {
        match name.atom() {
            Atom::Symbol(number) if let Some(known) = self.symbols.get(number as usize) => {
                Ok(known)
            }
            Atom::Symbol(number) => {
                let meaning = self.signature.meaning(term);
                let kind = match meaning {
                    Meaning::Function => Kind::Function,
                    Meaning::Free | Meaning::Rigid | Meaning::Defined { .. } => Kind::Name,
                };
                let mut at = self
                    .heap
                    .alloc_old(Header::symbol(kind, term), &[term.bits()])?;
                if let Meaning::Defined { .. } = meaning {
                    let fields = [Ref::NULL, Ref::NULL, at].map(Ref::bits);
                    at = self
                        .heap
                        .alloc_old(Header::new(Kind::Glued, 3, 0), &fields)?;
                }
                if meaning != Meaning::Free {
                    self.symbols.set(number as usize, at)?;
                }
                Ok(at)
            }
            Atom::Small(_) | Atom::Natural(_) | Atom::Text(_) => self
                .heap
                .old_literal(&store.literal_of(name).expect("it is a literal")),
            Atom::Meta(number) => match self.metas.get(number as usize) {
                Some(known) => Ok(known),
                // Its term is frozen, and its solution was dropped with the values.
                None => {
                    let meta = self.meta(number)?;
                    self.meta_term(meta).map(|_| meta)
                }
            },
        }
    }

    /// A new, unsolved metavariable. It dies as any object does, until it has a term.
    pub(crate) fn meta(&mut self, number: u32) -> Result<Ref, Stop> {
        self.has_metas = true;
        let header = Header::new(Kind::Meta, 1, 0);
        self.heap.alloc_old(header, &[Ref::NULL.bits(), number])
    }

    /// The term of the metavariable at `at`.
    pub(crate) fn meta_term(&mut self, at: Ref) -> Result<TermId, Stop> {
        let number = self.heap.word(at, 1);
        let term = TermId::free(Name::new(Atom::Meta(number))?);
        self.metas.set(number as usize, at.share()).map(|()| term)
    }
}
