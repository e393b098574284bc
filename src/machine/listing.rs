//! A term laid out for the machines that walk it again and again.
//!
//! An application is followed by its function, and an abstraction by its body. Going down a spine is
//! then an increment, where in the store it is a load that the next step has to wait for. `fold` and
//! `sort` in the corpus show the gain on `kn`.

use std::ops;

use super::closure::{Address, Closure, View};
use super::env::{Cells, Env};
use crate::Stop;
use crate::arena::{Budget, Buffer, Map, handle};
use crate::limits::Meter;
use crate::term::{Node, Store, TermId};

/// The outermost constructor of a subterm: two flags, and an index or an address.
///
/// It is no `enum`, whose `match` is one indirect jump. Tests of single bits are predicted far better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Op(u32);

impl Op {
    const IS_APP: u32 = 1 << 31;
    /// It is an index, or an application to one.
    const HAS_INDEX: u32 = 1 << 30;
    const PAYLOAD: u32 = Self::HAS_INDEX - 1;
    /// With neither flag, a payload below this counts λs, and one above it points elsewhere.
    const FREE: u32 = Listing::SPINE as u32 + 1;

    #[inline(always)]
    pub(super) fn is_lam(self) -> bool {
        self.0 < Self::FREE
    }

    /// How many λs start here, or at least one of them.
    #[inline(always)]
    pub(super) fn binders(self) -> Option<usize> {
        self.is_lam().then_some(self.0 as usize)
    }

    /// The operand of this application in `env`. One that is an index is looked up.
    #[inline(always)]
    pub(super) fn operand(self, env: Env, envs: Cells<Closure>) -> Option<Closure> {
        if self.0 & Self::IS_APP == 0 {
            return None;
        }
        let operand = Closure::new(Address::from_bits(self.0 & Self::PAYLOAD), env);
        Some(self.variable(env, envs).unwrap_or(operand))
    }

    /// What this index stands for in `env`. It must not be an application.
    #[inline(always)]
    pub(super) fn variable(self, env: Env, envs: Cells<Closure>) -> Option<Closure> {
        if self.0 & Self::HAS_INDEX == 0 {
            return None;
        }
        Some(envs.closure(self.0 & Self::PAYLOAD, env))
    }

    /// Where the subterm is, if a long spine was cut here.
    #[inline(always)]
    pub(super) fn elsewhere(self) -> Option<Address> {
        (Self::FREE < self.0 && self.0 <= Self::PAYLOAD)
            .then(|| Address::from_bits(self.0 - Self::FREE))
    }
}

/// The subterms of one term.
#[derive(Debug)]
pub(crate) struct Listing {
    ops: Buffer<Op>,
    terms: Buffer<TermId>,
    /// Where the operands start that have been laid out.
    starts: Map<TermId, Address>,
    /// The ops that still lack the address of a term.
    waiting: Buffer<(usize, TermId)>,
}

impl Listing {
    /// Spines may share their ends, which are then laid out again. Cutting them here bounds that.
    const SPINE: usize = 24;

    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            ops: Buffer::new(budget),
            terms: Buffer::new(budget),
            starts: Map::new(budget),
            waiting: Buffer::new(budget),
        }
    }

    /// Lays out `root`, in time proportional to its graph.
    pub(super) fn load(
        &mut self,
        store: &Store,
        root: TermId,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        self.ops.clear();
        self.terms.clear();
        self.starts.clear();
        self.waiting.clear();
        self.spine(store, root)?;
        while let Some((at, term)) = self.waiting.pop() {
            meter.tick()?;
            let start = self.spine(store, term)?;
            self.ops[at].0 += start.bits();
        }
        Ok(())
    }

    /// Where `term` is. If it is new, its spine is added, and the subterms that it points to wait.
    fn spine(&mut self, store: &Store, term: TermId) -> Result<Address, Stop> {
        if let Some(known) = self.starts.get(term) {
            return Ok(known);
        }
        let start = self.ops.len();
        if start + 2 * Self::SPINE >= Op::PAYLOAD as usize {
            return Err(Stop::Handles);
        }
        let (address, mut next) = (Address::from_bits(handle(start)?), Some(term));
        self.starts.insert(term, address)?;
        while let Some(term) = next {
            let at = self.ops.len();
            let mut points_to = |term| self.waiting.push((at, term));
            let op;
            (op, next) = match store.node(term) {
                Node::Var(index) => (Op(Op::HAS_INDEX | index.get()), None),
                Node::Free(_) => (Op(Op::FREE), None),
                // Its head is a name, so it stays as it is whatever it is applied to.
                Node::App(..) if store.facts(term).is_finished() => (Op(Op::FREE), None),
                _ if at == start + Self::SPINE => points_to(term).map(|()| (Op(Op::FREE), None))?,
                Node::Lam(body) => (Op(1), Some(body)),
                Node::App(fun, arg) => match arg.as_var() {
                    Some(index) => (Op(Op::IS_APP | Op::HAS_INDEX | index.get()), Some(fun)),
                    None => points_to(arg).map(|()| (Op(Op::IS_APP), Some(fun)))?,
                },
            };
            self.ops.push(op)?;
            self.terms.push(term)?;
        }
        for at in (start + 1..self.ops.len()).rev() {
            if self.ops[at - 1].is_lam() && self.ops[at].is_lam() {
                self.ops[at - 1].0 += self.ops[at].0;
            }
        }
        Ok(address)
    }

    /// The parts of `closure`, in the terms of the store.
    pub(crate) fn read(&self, closure: Closure) -> View<TermId> {
        match closure.view() {
            View::Proper(at, env) => View::Proper(self.term(at), env),
            View::Parameter(level) => View::Parameter(level),
        }
    }

    /// The term of the store that is laid out at `address`.
    #[inline(always)]
    pub(crate) fn term(&self, address: Address) -> TermId {
        self.terms[address.bits() as usize]
    }
}

impl ops::Index<Address> for Listing {
    type Output = Op;

    #[inline(always)]
    fn index(&self, address: Address) -> &Op {
        &self.ops[address.bits() as usize]
    }
}
