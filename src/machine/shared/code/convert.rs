//! Closure conversion: from a term to a block and the free variables that its closures capture.
//!
//! A block is drafted by running Krivine's machine on its body, with atoms for values, until the
//! head is unknown. So a `let` costs a register, and a call of a closed λ is inlined. Each distinct
//! subterm is converted once, children first.

use super::super::heap::{Header, Kind};
use super::super::signature::{Meaning, Signature};
use super::draft::{Atom, Draft};
use super::{Code, Decoder, LOCALS, MAX_ARITY, MAX_OPERANDS, MAX_SPLICED, Operand};
use crate::Stop;
use crate::arena::{Budget, Buffer, Map, handle};
use crate::limits::Meter;
use crate::term::{Index, Mark, Node, Store, TermId};

/// The most β steps that are inlined into one block.
const MAX_STEPS: u8 = 16;

/// How a term is run.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Converted {
    /// As a flat closure. [`Converter::captures`] tells its inputs.
    Flat { header: Header, captures: u32 },
    /// As one object for the whole run, since it captures nothing. Globals are numbered from 0.
    Global(u32),
    /// As it stands, in a linked environment.
    Linked,
}

/// What a global is made from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Global {
    pub(crate) term: TermId,
    /// Its flat closure, unless it is a name or runs linked.
    pub(crate) header: Option<Header>,
}

/// The terms of one store that have been converted.
#[derive(Debug)]
pub(crate) struct Known {
    done: Map<TermId, Converted>,
    /// The keys of `done`, oldest first.
    order: Buffer<TermId>,
    captures: Buffer<Index>,
}

/// How far a [`Known`] has grown.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    terms: usize,
    captures: usize,
}

impl Known {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            done: Map::new(budget),
            order: Buffer::new(budget),
            captures: Buffer::new(budget),
        }
    }

    pub(crate) fn extent(&self) -> Extent {
        Extent {
            terms: self.order.len(),
            captures: self.captures.len(),
        }
    }

    #[inline]
    pub(crate) fn get(&self, term: TermId) -> Option<Converted> {
        self.done.get(term)
    }
}

/// Converts terms, and remembers its work. When the store rolls back, it must be told.
#[derive(Debug)]
pub(crate) struct Converter {
    pub(crate) code: Code,
    pub(crate) known: Known,
    globals: Buffer<Global>,
    /// The globals whose terms are gone.
    vacant: Buffer<u32>,
    /// The globals that need an object before any block may run.
    pub(crate) unmade: Buffer<u32>,
    /// For the address of a λ's block, the term and how many of its binders the block takes.
    origins: Map<usize, (TermId, usize)>,
    /// The most captures of a flat closure.
    width: usize,
    /// The terms to convert, each below those that it needs.
    waiting: Buffer<TermId>,
    draft: Draft,
}

impl Converter {
    pub(crate) fn new(budget: &Budget, width: usize) -> Self {
        Self {
            code: Code::new(budget),
            known: Known::new(budget),
            globals: Buffer::new(budget),
            vacant: Buffer::new(budget),
            unmade: Buffer::new(budget),
            origins: Map::new(budget),
            width,
            waiting: Buffer::new(budget),
            draft: Draft::default(),
        }
    }

    pub(crate) fn reset(&mut self) {
        self.code.reset();
        self.known.done.clear();
        self.known.order.clear();
        self.known.captures.clear();
        self.globals.clear();
        self.vacant.clear();
        self.unmade.clear();
        self.origins.clear();
    }

    /// Forgets the terms converted `since` then that are younger than `mark`, and tells which globals
    /// go with them. Says whether any block died.
    pub(crate) fn forget(
        &mut self,
        since: Extent,
        mark: &Mark,
        mut vacate: impl FnMut(u32),
    ) -> bool {
        let (known, mut kept, mut died) = (&mut self.known, since, false);
        for position in since.terms..known.order.len() {
            let term = known.order[position];
            let converted = known.done.get(term).expect("each listed term is converted");
            if mark.covers(term) {
                if let Converted::Flat { header, captures } = converted {
                    let from = captures as usize;
                    known
                        .captures
                        .copy_within(from..from + header.handles(), kept.captures);
                    let captures = kept.captures as u32;
                    _ = known
                        .done
                        .insert(term, Converted::Flat { header, captures });
                    kept.captures += header.handles();
                }
                known.order[kept.terms] = term;
                kept.terms += 1;
                continue;
            }
            known.done.remove(term);
            let header = match converted {
                Converted::Flat { header, .. } => Some(header),
                Converted::Global(global) => {
                    vacate(global);
                    _ = self.vacant.push(global);
                    self.globals[global as usize].header
                }
                Converted::Linked => None,
            };
            if let Some(header) = header {
                died |= self.code.release(header);
                if self
                    .origins
                    .get(header.tag())
                    .is_some_and(|it| it.0 == term)
                {
                    self.origins.remove(header.tag());
                }
            }
        }
        known.order.truncate(kept.terms);
        known.captures.truncate(kept.captures);
        died
    }

    pub(crate) fn global(&self, global: u32) -> Global {
        self.globals[global as usize]
    }

    /// Whether a block can name `global`.
    pub(crate) fn has_register(&self, global: u32) -> bool {
        u16::try_from(LOCALS + global as usize).is_ok()
    }

    /// Whether a term of so many `nodes` is sure to find registers for its globals, and room for its code.
    pub(crate) fn has_room_for(&self, nodes: usize) -> bool {
        LOCALS + self.globals.len() + nodes <= u16::MAX.into()
            && self.code.groups().len() < Header::MAX_TAG / 2
    }

    /// A λ that has the block of `header`, and how many of its binders that takes, if binders have names.
    pub(crate) fn origin(&self, header: Header) -> Option<(TermId, usize)> {
        self.origins.get(header.tag())
    }

    /// The environment renaming of a flat closure: the loose index that each input is taken from.
    pub(crate) fn captures(&self, header: Header, captures: u32) -> &[Index] {
        &self.known.captures[captures as usize..][..header.handles()]
    }

    /// Converts `root`, which must not be an index.
    pub(crate) fn convert(
        &mut self,
        store: &Store,
        signature: &Signature,
        root: TermId,
        meter: &mut Meter,
    ) -> Result<Converted, Stop> {
        self.waiting.clear();
        loop {
            let term = self.waiting.last().copied().unwrap_or(root);
            if let Some(converted) = self.known.get(term) {
                if self.waiting.pop().is_none() {
                    return Ok(converted);
                }
                continue;
            }
            meter.tick()?;
            self.known.order.reserve(1)?;
            if let Some(converted) = self.attempt(store, signature, term)? {
                self.known.done.insert(term, converted)?;
                self.known.order.push(term)?;
            }
        }
    }

    /// Converts `term`, or else puts the subterms that it needs first among the waiting.
    fn attempt(
        &mut self,
        store: &Store,
        signature: &Signature,
        term: TermId,
    ) -> Result<Option<Converted>, Stop> {
        let closed = store.facts(term).is_closed();
        let mut address = None;
        if term.slot().is_some() && !(closed && is_data(store, term)) {
            let waiting = self.waiting.len();
            let head = self.draft(store, term)?;
            if self.waiting.len() > waiting {
                return Ok(None);
            }
            let head = head.map(|head| self.construct(signature, head));
            if head.is_some_and(|head| self.draft.encode(head, self.width)) {
                address = self.code.intern(&self.draft.block.0)?;
            }
            if let Some(address) = address.filter(|_| term.is_lam() && store.has_hints()) {
                self.origins.insert(address, (term, self.draft.arity))?;
            }
        }
        let kind = if term.is_lam() {
            Kind::Fun
        } else {
            Kind::Thunk
        };
        let header = address.map(|address| Header::new(kind, self.draft.captures.len(), address));
        Ok(Some(match header {
            None if !closed => Converted::Linked,
            Some(header) if header.handles() > 0 => {
                let captures = handle(self.known.captures.len())?;
                self.known
                    .captures
                    .extend_from_slice(&self.draft.captures)?;
                Converted::Flat { header, captures }
            }
            Some(_) | None => {
                let made = Global { term, header };
                self.unmade.reserve(1)?;
                let global = self
                    .vacant
                    .pop()
                    .map_or_else(|| handle(self.globals.len()), Ok)?;
                self.globals
                    .resize(self.globals.len().max(global as usize + 1), made)?;
                self.globals[global as usize] = made;
                self.unmade.push(global)?;
                Converted::Global(global)
            }
        }))
    }

    /// If `head` is a constructor with operands, the block builds that value itself, and enters it.
    /// So a thunk such as `succ (add x y)` is replaced by its value wherever it is an operand.
    fn construct(&mut self, signature: &Signature, head: Atom) -> Atom {
        let (Atom::Global(global), count @ 1..) = (head, self.draft.pushed.len()) else {
            return head;
        };
        let term = self.globals[global as usize].term;
        if signature.meaning(term) != Meaning::Rigid {
            return head;
        }
        self.draft.pushed.push(head);
        let header = Header::symbol(Kind::Name, term).applied(count);
        let value = self
            .draft
            .site(header, |draft, field| draft.pushed[count - field]);
        self.draft.pushed.clear();
        value
    }

    /// Drafts the block of `root`, and returns its head, unless some part has no atom yet or ever.
    fn draft(&mut self, store: &Store, root: TermId) -> Result<Option<Atom>, Stop> {
        self.draft.clear();
        let mut term = root;
        while let Node::Lam(body) = store.node(term)
            && self.draft.arity < MAX_ARITY
        {
            self.draft.scope.push(Atom::Parameter(self.draft.arity));
            (term, self.draft.arity) = (body, self.draft.arity + 1);
        }
        let (mut operands, mut whole) = (0, true);
        loop {
            let may_inline = self.draft.steps < MAX_STEPS && !self.draft.pushed.is_empty();
            match store.node(term) {
                // A closed application is left whole, as a global, so that it is evaluated once.
                Node::App(fun, arg)
                    if operands < MAX_OPERANDS
                        && (term == root || !store.facts(term).is_closed()) =>
                {
                    let operand = self.atom(store, arg)?;
                    whole &= operand.is_some();
                    // With a stand-in the walk goes on, and finds the other subterms that it needs.
                    self.draft
                        .pushed
                        .push(operand.unwrap_or(Atom::Parameter(0)));
                    (term, operands) = (fun, operands + 1);
                }
                Node::Lam(body) if may_inline && !is_data(store, term) => {
                    self.draft.scope.extend(self.draft.pushed.pop());
                    (term, self.draft.steps) = (body, self.draft.steps + 1);
                }
                Node::Var(index)
                    if may_inline
                        && let Atom::Global(global) = self.draft.lookup(index)
                        && let known = self.globals[global as usize].term
                        && known.is_lam()
                        && store.facts(known).is_closed() =>
                {
                    term = known;
                }
                Node::App(..) | Node::Lam(_) | Node::Var(_) | Node::Free(_) => {
                    return Ok(self.atom(store, term)?.filter(|_| whole));
                }
            }
        }
    }

    /// The atom for `term` in the draft. There is none if it runs linked, is a global beyond the
    /// registers, or is not converted yet.
    fn atom(&mut self, store: &Store, term: TermId) -> Result<Option<Atom>, Stop> {
        if let Node::Var(index) = store.node(term) {
            return Ok(Some(self.draft.lookup(index)));
        }
        Ok(match self.known.get(term) {
            None => self.waiting.push(term).map(|()| None)?,
            Some(Converted::Linked) => None,
            Some(Converted::Global(global)) => {
                self.has_register(global).then_some(Atom::Global(global))
            }
            Some(Converted::Flat { header, captures }) => Some(self.closure(header, captures)),
        })
    }

    /// The atom for a closure. A thunk that would only build a few closures is replaced by them:
    /// `cons h t` is then a λ from the start, and needs no update.
    fn closure(&mut self, header: Header, captures: u32) -> Atom {
        let captures = &self.known.captures[captures as usize..][..header.handles()];
        let mut block = Decoder::new(self.code.groups(), header);
        let count = usize::from(block.shape.sites);
        if header.kind() == Kind::Fun || block.shape.pushed > 0 || count > MAX_SPLICED {
            return self
                .draft
                .site(header, |draft, input| draft.lookup(captures[input]));
        }
        let mut sites = [Atom::Site(0); MAX_SPLICED];
        let atom = |draft: &Draft, sites: &[Atom], operand: Operand| match operand.register() {
            global @ LOCALS.. => Atom::Global((global - LOCALS) as u32),
            local if local < captures.len() => draft.lookup(captures[local]),
            local => sites[local - captures.len()],
        };
        for site in 0..count {
            let (header, inputs) = block.site();
            sites[site] = self.draft.site(header, |draft, input| {
                atom(draft, &sites, inputs.get(input))
            });
        }
        atom(&self.draft, &sites, block.call().0)
    }
}

/// Whether `term` starts a long chain of unary applications in normal form, as a large numeral does.
/// That is data, each link of which runs once, so converting it would cost more than it saves.
#[inline]
pub(crate) fn is_data(store: &Store, mut term: TermId) -> bool {
    let facts = store.facts(term);
    if !facts.is_normal() || facts.size().is_some_and(|size| size < 512) {
        return false;
    }
    for _ in 0..MAX_ARITY {
        match store.node(term) {
            Node::Lam(body) => term = body,
            Node::App(fun, _) => return fun.slot().is_none(),
            Node::Var(_) | Node::Free(_) => break,
        }
    }
    false
}
