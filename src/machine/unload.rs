//! From a closure to the term that it stands for, by substitution alone.
//!
//! This is σ of the KN paper, and F of the closure semantics of call by value. The strategies that
//! stop short of a normal form end with it.

use super::closure::{Closure, View};
use super::env::{Cells, Env};
use super::listing::Listing;
use crate::Stop;
use crate::arena::{Budget, Buffer, Map};
use crate::limits::Meter;
use crate::term::{Depth, Facts, Node, Store, TermId};

/// Unloads closures, and remembers its work, which is valid until the environments are collected.
#[derive(Debug)]
pub(super) struct Unloader {
    done: Map<Position, TermId>,
    stack: Buffer<Frame>,
    root_is_closed: bool,
}

/// A subterm of a closure's term, under `own` of that term's binders and `depth` binders in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Position {
    term: TermId,
    env: Env,
    own: u32,
    depth: Depth,
}

#[derive(Clone, Copy)]
enum Frame {
    Lam { of: Position },
    Fun { of: Position, arg: TermId },
    Arg { of: Position, fun: TermId },
}

impl Unloader {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            done: Map::new(budget),
            stack: Buffer::new(budget),
            root_is_closed: false,
        }
    }

    /// Forgets all, before a run on a term with these `facts`.
    pub(super) fn reset(&mut self, facts: Facts) {
        self.root_is_closed = facts.is_closed();
        self.done.clear();
    }

    pub(super) fn unload(
        &mut self,
        store: &mut Store,
        listing: &Listing,
        envs: Cells<Closure>,
        closure: Closure,
        depth: Depth,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        let mut at = match listing.read(closure) {
            View::Parameter(level) => return Ok(TermId::var(depth.index_of(level)?)),
            View::Proper(term, env) => Position {
                term,
                env,
                own: 0,
                depth,
            },
        };
        // With no parameter in scope a closure reads the same at every depth, and is unloaded once.
        let all_closed = self.root_is_closed && depth == Depth::ROOT;
        self.stack.clear();
        loop {
            meter.tick()?;
            let mut image = match store.node(at.term) {
                _ if store.facts(at.term).loose() <= at.own => at.term,
                Node::Free(_) => unreachable!("a name has no loose index"),
                Node::Var(index) => match listing
                    .read(envs.closure(index.outside(at.own).expect("it is loose").get(), at.env))
                {
                    View::Parameter(level) => TermId::var(at.depth.index_of(level)?),
                    View::Proper(term, env) => {
                        at = Position {
                            term,
                            env,
                            own: 0,
                            depth: if all_closed { Depth::ROOT } else { at.depth },
                        };
                        continue;
                    }
                },
                Node::Lam(_) | Node::App(..) if let Some(image) = self.done.get(at) => image,
                Node::Lam(body) => {
                    self.stack.push(Frame::Lam { of: at })?;
                    (at.term, at.own) = (body, at.own + 1);
                    at.depth.enter()?;
                    continue;
                }
                Node::App(fun, arg) => {
                    self.stack.push(Frame::Fun { of: at, arg })?;
                    at.term = fun;
                    continue;
                }
            };
            at = loop {
                let of;
                (of, image) = match self.stack.pop() {
                    None => return Ok(image),
                    Some(Frame::Fun { of, arg }) => {
                        self.stack.push(Frame::Arg { of, fun: image })?;
                        break Position { term: arg, ..of };
                    }
                    Some(Frame::Arg { of, fun }) => (of, store.app(fun, image)?),
                    Some(Frame::Lam { of }) => (of, store.lam(image)?),
                };
                self.done.insert(of, image)?;
            };
        }
    }
}
