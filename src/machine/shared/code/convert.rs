//! Closure conversion: from a term to a block and the free variables that its closures capture.
//!
//! A block is drafted by running Krivine's machine on its body, with atoms for values, until the
//! head is unknown. So a `let` costs a register, and a call of a closed λ is inlined. Each distinct
//! subterm is converted once, children first.

use super::super::heap::{Header, Kind};
use super::draft::{Atom, Draft};
use super::{Code, Decoder, LOCALS, MAX_ARITY, MAX_OPERANDS, MAX_SPLICED, Operand};
use crate::Stop;
use crate::arena::{Budget, Buffer, Map, handle};
use crate::limits::Meter;
use crate::term::{Index, Node, Store, TermId};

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

/// Converts terms, and remembers its work, which is valid until the store rolls back.
#[derive(Debug)]
pub(crate) struct Converter {
    pub(crate) code: Code,
    pub(crate) globals: Buffer<Global>,
    /// The most captures of a flat closure.
    width: usize,
    done: Map<TermId, Converted>,
    captures: Buffer<Index>,
    /// The terms to convert, each below those that it needs.
    waiting: Buffer<TermId>,
    draft: Draft,
}

impl Converter {
    pub(crate) fn new(budget: &Budget, width: usize) -> Self {
        Self {
            code: Code::new(budget),
            globals: Buffer::new(budget),
            width,
            done: Map::new(budget),
            captures: Buffer::new(budget),
            waiting: Buffer::new(budget),
            draft: Draft::default(),
        }
    }

    pub(crate) fn reset(&mut self) -> Result<(), Stop> {
        self.globals.clear();
        self.done.clear();
        self.captures.clear();
        self.code.reset()
    }

    /// The environment renaming of a flat closure: the loose index that each input is taken from.
    pub(crate) fn captures(&self, header: Header, captures: u32) -> &[Index] {
        &self.captures[captures as usize..][..header.handles()]
    }

    /// Converts `root`, which must not be an index.
    pub(crate) fn convert(
        &mut self,
        store: &Store,
        root: TermId,
        meter: &mut Meter,
    ) -> Result<Converted, Stop> {
        self.waiting.clear();
        loop {
            let term = self.waiting.last().copied().unwrap_or(root);
            if let Some(converted) = self.done.get(term) {
                if self.waiting.pop().is_none() {
                    return Ok(converted);
                }
            } else if let Some(converted) = self.attempt(store, term)? {
                meter.tick()?;
                self.done.insert(term, converted)?;
            }
        }
    }

    /// Converts `term`, or else puts the subterms that it needs first among the waiting.
    fn attempt(&mut self, store: &Store, term: TermId) -> Result<Option<Converted>, Stop> {
        let closed = store.facts(term).is_closed();
        let mut address = None;
        if term.slot().is_some() && !(closed && is_chain(store, term)) {
            let waiting = self.waiting.len();
            let head = self.draft(store, term)?;
            if self.waiting.len() > waiting {
                return Ok(None);
            }
            if head.is_some_and(|head| self.draft.encode(head, self.width)) {
                address = self.code.intern(&self.draft.block.0)?;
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
                let captures = handle(self.captures.len())?;
                self.captures.extend_from_slice(&self.draft.captures)?;
                Converted::Flat { header, captures }
            }
            Some(_) | None => {
                self.globals.push(Global { term, header })?;
                Converted::Global(handle(self.globals.len() - 1)?)
            }
        }))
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
                Node::Lam(body) if may_inline && !is_chain(store, term) => {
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
        Ok(match self.done.get(term) {
            None => self.waiting.push(term).map(|()| None)?,
            Some(Converted::Linked) => None,
            Some(Converted::Global(global)) => u16::try_from(LOCALS + global as usize)
                .is_ok()
                .then_some(Atom::Global(global)),
            Some(Converted::Flat { header, captures }) => Some(self.closure(header, captures)),
        })
    }

    /// The atom for a closure. A thunk that would only build a few closures is replaced by them:
    /// `cons h t` is then a λ from the start, and needs no update.
    fn closure(&mut self, header: Header, captures: u32) -> Atom {
        let captures = &self.captures[captures as usize..][..header.handles()];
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
pub(crate) fn is_chain(store: &Store, mut term: TermId) -> bool {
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
