//! Where the rules are applied: top-down, lazily, and never twice to the same node.

use super::facts::Pending;
use super::node::{Id, Node, Question, Suspension};
use super::rule::Rule;
use super::store::Store;
use crate::arena::Buffer;
use crate::limits::Meter;
use crate::{Error, Stop};

/// One call's work on a store. Whatever it learns stays in the store's links.
pub(crate) struct Machine<'a, 'limits> {
    pub(super) store: &'a mut Store,
    pub(crate) meter: &'a mut Meter<'limits>,
    /// Every rule is a step of its own, even those that would dispose of a new suspension.
    pub(super) is_tracing: bool,
    spine: Buffer<Frame>,
    #[cfg(test)]
    pub(super) fired: std::collections::HashSet<Rule>,
}

/// What waits for a head form.
#[derive(Clone, Copy)]
enum Frame {
    /// A memo link to be set to it.
    Update(Id),
    /// A node whose obstacle it replaces.
    Resume(Id),
}

/// Which rules a reduction uses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    Reduced,
    /// Only those that carry out suspensions. Redexes stay.
    Substituted,
}

impl<'a, 'limits> Machine<'a, 'limits> {
    pub(crate) fn new(store: &'a mut Store, meter: &'a mut Meter<'limits>) -> Self {
        Self {
            spine: Buffer::new(store.budget()),
            store,
            meter,
            is_tracing: false,
            #[cfg(test)]
            fired: std::collections::HashSet::new(),
        }
    }

    /// Lets the tests see that every rule is used.
    #[inline(always)]
    pub(super) fn note(&mut self, _rule: Rule) {
        #[cfg(test)]
        self.fired.insert(_rule);
    }

    pub(super) fn whnf(&mut self, id: Id) -> Result<Id, Error> {
        self.head_form(id, Goal::Reduced)
    }

    pub(crate) fn normalize(&mut self, id: Id) -> Result<Id, Error> {
        self.full_form(id, Goal::Reduced)
    }

    /// Rewrites `id` until no rule of `goal` applies at its root.
    pub(super) fn head_form(&mut self, mut id: Id, goal: Goal) -> Result<Id, Error> {
        self.spine.clear();
        loop {
            while !self.is_head_form(id, goal) {
                self.meter.tick()?;
                let memo = self.memo(id, goal)?;
                if let Some(known) = self.store.link(memo) {
                    id = known;
                    break;
                }
                self.spine.push(Frame::Update(memo))?;
                if let Some(obstacle) = self.obstacle(id) {
                    self.spine.push(Frame::Resume(id))?;
                    id = obstacle;
                } else {
                    id = self.contract(id)?.1;
                }
            }
            match self.spine.pop() {
                None => return Ok(id),
                Some(Frame::Update(memo)) => self.store.set_link(memo, id)?,
                Some(Frame::Resume(outer)) => {
                    self.meter.tick()?;
                    id = match self.store[outer] {
                        Node::Susp(outer) => self.suspend(Suspension { body: id, ..outer })?,
                        outer => self.store.intern(outer.with_child(0, id))?,
                    };
                }
            }
        }
    }

    /// Rewrites `root` until no rule of `goal` applies anywhere in it.
    pub(super) fn full_form(&mut self, root: Id, goal: Goal) -> Result<Id, Error> {
        let form = self.full_form_within(root, goal, usize::MAX)?;
        Ok(form.expect("no store is that large"))
    }

    /// As [`full_form`](Self::full_form), until the store has the `most` nodes. Another call goes on from
    /// there, and repeats no step.
    pub(super) fn full_form_within(
        &mut self,
        root: Id,
        goal: Goal,
        most: usize,
    ) -> Result<Option<Id>, Error> {
        // The head forms whose children are not all finished. A finished child is found by its
        // links, so a handle is all that a frame needs.
        let mut open = Buffer::new(self.store.budget());
        'top: loop {
            self.meter.tick()?;
            let Some(&parent) = open.last() else {
                match self.finished(root, goal, &mut open)? {
                    Some(result) => return Ok(Some(result)),
                    None => continue,
                }
            };
            if self.store.len() > most {
                return Ok(None);
            }
            let mut node = self.store[parent];
            for (side, child) in node.children().into_iter().enumerate() {
                let Some(child) = child else { break };
                let Some(child) = self.finished(child, goal, &mut open)? else {
                    continue 'top;
                };
                node = node.with_child(side, child);
            }
            let (memo, result) = (self.memo(parent, goal)?, self.store.intern(node)?);
            self.store.set_link(memo, result)?;
            open.pop();
        }
    }

    /// The full form of `id` if it is known by now. If not, its head form is added to `open`.
    #[inline(always)]
    fn finished(&mut self, id: Id, goal: Goal, open: &mut Buffer<Id>) -> Result<Option<Id>, Error> {
        let allowed = match goal {
            Goal::Reduced => Pending::Nothing,
            Goal::Substituted => Pending::Redexes,
        };
        if self.store.facts(id).pending <= allowed {
            return Ok(Some(id));
        }
        let head = self.head_form(id, goal)?;
        if self.store.facts(head).pending <= allowed {
            return Ok(Some(head));
        }
        let memo = self.memo(head, goal)?;
        let known = self.store.link(memo);
        if known.is_none() {
            open.push(head)?;
        }
        Ok(known)
    }

    #[inline(always)]
    fn is_head_form(&self, id: Id, goal: Goal) -> bool {
        match goal {
            Goal::Reduced => self.store.facts(id).is_whnf,
            Goal::Substituted => !matches!(self.store[id], Node::Susp(_)),
        }
    }

    /// The node whose link is the head form of `id`, or its full form if it is a head form.
    #[inline(always)]
    fn memo(&mut self, id: Id, goal: Goal) -> Result<Id, Stop> {
        match goal {
            Goal::Reduced => Ok(id),
            Goal::Substituted => self
                .store
                .intern(Node::Query(Question::Substituted, id, Id::NIL)),
        }
    }

    /// One step, at the leftmost outermost place where a rule applies. Nothing is remembered.
    pub(crate) fn step(&mut self, root: Id) -> Result<Option<(Rule, Id)>, Error> {
        let is_normal = |store: &Store, id| store.facts(id).pending == Pending::Nothing;
        if is_normal(self.store, root) {
            return Ok(None);
        }
        let (mut path, mut id) = (Buffer::new(self.store.budget()), root);
        while self.store.facts(id).is_whnf || self.obstacle(id).is_some() {
            self.meter.tick()?;
            let children = self.store[id].children().into_iter().flatten();
            let unfinished = children
                .enumerate()
                .find(|&(_, child)| !is_normal(self.store, child));
            let (side, child) = unfinished.expect("pending work lies in some child");
            path.push((id, side))?;
            id = child;
        }
        self.is_tracing = true;
        let contracted = self.contract(id);
        self.is_tracing = false;
        let (rule, mut id) = contracted?;
        while let Some((parent, side)) = path.pop() {
            id = self.store.intern(self.store[parent].with_child(side, id))?;
        }
        Ok(Some((rule, id)))
    }
}
