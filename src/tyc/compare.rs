//! Equivalence of constructors and types, and the subkind relation.
//!
//! Each is a conjunction over corresponding children, so one search decides all three. It forces a
//! node only to its weak head form, only when the handles differ, and stops at the first mismatch.
//! Every verdict is remembered, so no pair is compared twice, in this call or a later one.

use super::facts::Pending;
use super::machine::Machine;
use super::node::{Arrow, Binder, Former, Id, Node, Question, Relation, Suspension};
use crate::Error;
use crate::arena::{Buffer, handle};

/// The links of a query that holds and of one that does not.
const YES: Id = Id::MONO;
const NO: Id = Id::NIL;

#[derive(Clone, Copy)]
enum Task {
    Compare(Id, Id),
    /// A query, which holds if every task above it succeeds.
    Conclude(Id),
}

impl Machine<'_, '_> {
    /// Whether `left` and `right` have the same normal form.
    pub(crate) fn equivalent(&mut self, left: Id, right: Id) -> Result<bool, Error> {
        self.holds(Relation::Beta, left, right)
    }

    /// Whether `left` and `right` are βη-equivalent. Expansion is sound only at the right kind, as
    /// `<s.0>` is `s` only if `s` has one component, so the kinds are compared first.
    pub(crate) fn equivalent_eta(
        &mut self,
        context: Id,
        left: Id,
        right: Id,
    ) -> Result<bool, Error> {
        let kinds = (self.kind(context, left)?, self.kind(context, right)?);
        Ok(self.holds(Relation::BetaEta, kinds.0, kinds.1)?
            && self.holds(Relation::BetaEta, left, right)?)
    }

    /// Whether a constructor of kind `lower` may stand where `upper` is expected.
    pub(super) fn is_subkind(&mut self, lower: Id, upper: Id) -> Result<bool, Error> {
        self.holds(Relation::Subkind, lower, upper)
    }

    fn holds(&mut self, relation: Relation, left: Id, right: Id) -> Result<bool, Error> {
        if left == right {
            return Ok(true);
        }
        let mut tasks = Buffer::new(self.store.budget());
        tasks.push(Task::Compare(left, right))?;
        let mut holds = true;
        while let Some(task) = tasks.pop() {
            self.meter.tick()?;
            match task {
                Task::Compare(left, right) => {
                    holds = holds && self.compare(relation, left, right, &mut tasks)?;
                }
                Task::Conclude(query) => {
                    self.store.set_link(query, if holds { YES } else { NO })?
                }
            }
        }
        Ok(holds)
    }

    /// Compares the roots, and leaves the children as tasks.
    fn compare(
        &mut self,
        relation: Relation,
        left: Id,
        right: Id,
        tasks: &mut Buffer<Task>,
    ) -> Result<bool, Error> {
        if left == right {
            return Ok(true);
        }
        let (left, right) = (self.force(left)?, self.force(right)?);
        let is_normal = |id| self.store.facts(id).pending == Pending::Nothing;
        match (relation, left, right) {
            _ if left == right => return Ok(true),
            (Relation::Beta, ..) if is_normal(left) && is_normal(right) => return Ok(false),
            // `\(a : boxed). f(a)` and `\(a : *). f(a)` both expand `f`, so η must not part them.
            (Relation::Subkind | Relation::BetaEta, Id::BOXED, Id::MONO)
            | (Relation::BetaEta, Id::MONO, Id::BOXED) => return Ok(true),
            _ => {}
        }
        let is_flipped = relation != Relation::Subkind && left > right;
        let (first, second) = if is_flipped {
            (right, left)
        } else {
            (left, right)
        };
        let query = self
            .store
            .intern(Node::Query(Question::Holds(relation), first, second))?;
        if let Some(verdict) = self.store.link(query) {
            return Ok(verdict == YES);
        }
        tasks.push(Task::Conclude(query))?;

        let (mut lefts, mut rights) = (self.store[left], self.store[right]);
        if relation == Relation::BetaEta {
            for (function, other) in [(left, right), (right, left)] {
                if is_function(self.store[function]) && is_neutral(self.store[other]) {
                    let (body, applied) = self.apply_to_parameters(function, other)?;
                    tasks.push(Task::Compare(body, applied))?;
                    return Ok(true);
                }
            }
            lefts = self.expand(left, rights)?;
            rights = self.expand(right, lefts)?;
        }
        let mut pairs = [None; 2];
        for (side, children) in lefts
            .children()
            .into_iter()
            .zip(rights.children())
            .enumerate()
        {
            if let (Some(left), Some(right)) = children {
                if self.store.len_of(left) != self.store.len_of(right) {
                    return Ok(false);
                }
                let is_contravariant = side == 0 && matches!(lefts, Node::Arrow(Arrow::Kind, ..));
                pairs[side] = Some(if is_contravariant {
                    (right, left)
                } else {
                    (left, right)
                });
                lefts = lefts.with_child(side, right);
            }
        }
        // With the children made alike, whatever differs is in the roots.
        if lefts != rights {
            return Ok(false);
        }
        for (left, right) in pairs.into_iter().rev().flatten() {
            tasks.push(Task::Compare(left, right))?;
        }
        Ok(true)
    }

    /// The weak head form of `id`, or its normal form if that is known already.
    fn force(&mut self, id: Id) -> Result<Id, Error> {
        let head = self.whnf(id)?;
        Ok(self.store.link(head).unwrap_or(head))
    }

    /// The body under all the binders that `function` starts with, and `neutral` applied to their
    /// parameters: f = λks. f(its parameters). One binder at a time, the spine would be shifted for each.
    fn apply_to_parameters(&mut self, function: Id, neutral: Id) -> Result<(Id, Id), Error> {
        let (mut body, mut arities) = (function, Buffer::new(self.store.budget()));
        while let Node::Bind(Binder::Function, kinds, inner) = self.store[body] {
            self.meter.tick()?;
            arities.push(self.store.len_of(kinds))?;
            body = self.force(inner)?;
        }
        let binders = handle(arities.len())?;
        let mut applied = self.suspend(Suspension::shift(neutral, binders))?;
        for (&arity, index) in arities.iter().zip((1..=binders).rev()) {
            let args = self.store.tabulate(0..arity, &mut |store, slot| {
                store.intern(Node::Var { index, slot })
            })?;
            applied = self.store.intern(Node::App(applied, args))?;
        }
        Ok((body, applied))
    }

    /// The root of `id`, η-expanded if it is neutral and `other` is a sequence.
    fn expand(&mut self, id: Id, other: Node) -> Result<Node, Error> {
        let node = self.store[id];
        Ok(match other {
            // s = <s.0, …, s.n>. Expanding to `<>` would equate two variables only by way of it.
            Node::Form(Former::Sequence, items) if is_neutral(node) && items != Id::NIL => {
                let positions = 0..self.store.len_of(items);
                let items = self
                    .store
                    .tabulate(positions, &mut |store, at| store.intern(Node::Proj(id, at)))?;
                Node::Form(Former::Sequence, items)
            }
            _ => node,
        })
    }
}

fn is_function(node: Node) -> bool {
    matches!(node, Node::Bind(Binder::Function, ..))
}

/// Whether a weak head form is stuck.
fn is_neutral(node: Node) -> bool {
    matches!(
        node,
        Node::Var { .. }
            | Node::Constant { .. }
            | Node::App(..)
            | Node::Proj(..)
            | Node::Fix { .. }
    )
}
