//! The loop's states, as Figure 6 has them, for whoever wants to check it.

use super::super::closure::Closure;
use super::super::env::{Cells, Env};
use super::super::listing::Listing;
use crate::Stop;
use crate::linear::Builder;
use crate::term::{Depth, Store, TermId};

/// Sees the state after every transition. `()` sees nothing, and compiles to nothing.
pub(crate) trait Observer<O = Builder> {
    /// An error ends the run with it.
    fn observe<'a>(&mut self, rule: Rule, state: impl FnOnce() -> State<'a, O>) -> Result<(), Stop>
    where
        O: 'a;
}

impl<O> Observer<O> for () {
    #[inline(always)]
    fn observe<'a>(&mut self, _: Rule, _: impl FnOnce() -> State<'a, O>) -> Result<(), Stop>
    where
        O: 'a,
    {
        Ok(())
    }
}

/// The transitions of the loop, with the rules of Figure 6 that each stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    /// 2 and 3.
    Lookup,
    /// 2, 3 and 7, or A.
    Variable,
    /// 4.
    Push,
    /// 5.
    Beta,
    /// 6.
    Under,
    /// All the rules that would rebuild a term that needs no reduction.
    Skip,
    /// 9 and 10 as far as they go, 8, and 7 if the operand is a parameter.
    Operand,
    /// 9 and 10, to the end.
    Build,
}

/// A state `(C, S, ℓ)`.
#[derive(Debug)]
pub(crate) struct State<'a, O = Builder> {
    pub(crate) control: Control,
    pub(super) operands: &'a [Closure],
    pub(crate) out: &'a O,
    pub(crate) depth: Depth,
    pub(crate) envs: Cells<'a, Closure>,
    pub(crate) listing: &'a Listing,
    pub(crate) store: &'a Store,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Control {
    /// `T[ρ]`
    Closure(TermId, Env),
    /// `⌊T⌋`
    Result(TermId),
    /// `⌊T⌋`, with all of `T` in the output.
    Done,
}

/// An entry of the continuation stack.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Frame {
    /// `N[ρ]`
    Operand(Closure),
    /// `λ`
    Lam,
    /// `⌊M⌋`
    Operator(TermId),
}

impl Copy for State<'_> {}

impl Clone for State<'_> {
    fn clone(&self) -> Self {
        *self
    }
}

impl State<'_> {
    /// The stack `S`, from the bottom up.
    pub(crate) fn stack(&self) -> Vec<Frame> {
        let (mut stack, mut below) = (Vec::new(), 0);
        for around in self.out.arounds() {
            let operands = &self.operands[below..][..around.waiting as usize];
            let frame = around.operator.map_or(Frame::Lam, Frame::Operator);
            stack.extend(operands.iter().copied().map(Frame::Operand));
            stack.extend(std::iter::repeat_n(frame, around.times as usize));
            below += operands.len();
        }
        stack.extend(self.operands[below..].iter().copied().map(Frame::Operand));
        stack
    }
}
