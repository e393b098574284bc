//! Replacing the loose variables of a term: shifting and substitution.

use std::hash::Hash;

use super::{Index, Node, Store, TermId};
use crate::Stop;
use crate::arena::{Budget, Buffer, Map};
use crate::limits::Meter;

/// Shifts terms, and remembers its work, which is valid until the store rolls back.
#[derive(Debug)]
pub(crate) struct Shifter(Rewriter<i32>);

impl Shifter {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self(Rewriter::new(budget))
    }

    /// Adds `amount` to every loose index of `term`. None of them may become negative.
    pub(crate) fn shift(
        &mut self,
        store: &mut Store,
        term: TermId,
        amount: i32,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        if amount == 0 {
            return Ok(term);
        }
        self.0
            .rewrite(store, term, amount, meter, |loose, binders| {
                let shifted = loose
                    .get()
                    .checked_add_signed(amount)
                    .expect("a shift captured a variable");
                Ok(TermId::var(Index::new(shifted + binders)?))
            })
    }

    /// How many nodes it has shifted since it was cleared.
    pub(crate) fn work(&self) -> usize {
        self.0.done.len()
    }

    pub(crate) fn clear(&mut self) {
        self.0.done.clear();
    }
}

/// Replaces the loose indices of `term` by the closed `values`, of which the last is index 0.
/// Indices beyond them are lowered, as the values' binders are gone.
pub(crate) fn substitute(
    store: &mut Store,
    term: TermId,
    values: &[TermId],
    meter: &mut Meter,
) -> Result<TermId, Stop> {
    let count = crate::arena::handle(values.len())?;
    Rewriter::new(store.budget()).rewrite(store, term, (), meter, |loose, binders| {
        match loose.outside(count) {
            None => Ok(values[(count - 1 - loose.get()) as usize]),
            Some(beyond) => Ok(TermId::var(Index::new(beyond.get() + binders)?)),
        }
    })
}

/// Rebuilds terms around new loose variables. A key `K` tells one kind of replacement from another.
#[derive(Debug)]
struct Rewriter<K: Copy> {
    /// The image of a term under so many binders.
    done: Map<(TermId, u32, K), TermId>,
    stack: Buffer<Frame>,
}

/// A node that waits for the image of a child.
#[derive(Clone, Copy)]
enum Frame {
    Body { of: TermId },
    Fun { of: TermId, arg: TermId },
    Arg { of: TermId, fun: TermId },
}

impl<K: Copy + Eq + Hash> Rewriter<K> {
    fn new(budget: &Budget) -> Self {
        Self {
            done: Map::new(budget),
            stack: Buffer::new(budget),
        }
    }

    /// `replace` is given a loose index as seen from the root, and the binders around it.
    fn rewrite(
        &mut self,
        store: &mut Store,
        mut term: TermId,
        key: K,
        meter: &mut Meter,
        replace: impl Fn(Index, u32) -> Result<TermId, Stop>,
    ) -> Result<TermId, Stop> {
        self.stack.clear();
        let mut binders = 0;
        loop {
            meter.tick()?;
            let mut image = match store.node(term) {
                Node::Var(index) => index
                    .outside(binders)
                    .map_or(Ok(term), |loose| replace(loose, binders))?,
                Node::Free(_) => term,
                Node::Lam(_) | Node::App(..) if store.facts(term).loose() <= binders => term,
                Node::Lam(_) | Node::App(..)
                    if let Some(image) = self.done.get((term, binders, key)) =>
                {
                    image
                }
                Node::Lam(body) => {
                    self.stack.push(Frame::Body { of: term })?;
                    (term, binders) = (body, binders + 1);
                    continue;
                }
                Node::App(fun, arg) => {
                    self.stack.push(Frame::Fun { of: term, arg })?;
                    term = fun;
                    continue;
                }
            };
            term = loop {
                let of;
                (of, image) = match self.stack.pop() {
                    None => return Ok(image),
                    Some(Frame::Fun { of, arg }) => {
                        self.stack.push(Frame::Arg { of, fun: image })?;
                        break arg;
                    }
                    Some(Frame::Arg { of, fun }) => (of, store.app(fun, image)?),
                    Some(Frame::Body { of }) => {
                        binders -= 1;
                        (of, store.lam(image)?)
                    }
                };
                self.done.insert((of, binders, key), image)?;
            };
        }
    }
}
