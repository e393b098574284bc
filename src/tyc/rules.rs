//! The rewrite rules of FLINT's suspension calculus, numbered as in the notes to SML/NJ's kernel.
//!
//! `Env(t, ol, nl, e)` is `t` with its innermost `ol` binders replaced as `e` says, now standing
//! under `nl` binders. Each rule does constant work for each child; `machine` decides where they apply.

use super::machine::Machine;
use super::node::{Binder, Former, Id, Node, Suspension};
use super::rule::Rule;
use crate::{Diagnostic, Error, Stop};

/// The right-hand side of a rule. A suspension is not interned until no rule simplifies it.
enum Reduct {
    Done(Id),
    Suspended(Suspension),
}

impl Machine<'_, '_> {
    /// The part of `id` that must be reduced before a rule applies to `id` itself.
    #[inline(always)]
    pub(super) fn obstacle(&self, id: Id) -> Option<Id> {
        match self.store[id] {
            Node::App(head, _) | Node::Proj(head, _) => {
                (!self.store.facts(head).is_whnf).then_some(head)
            }
            Node::Susp(outer @ Suspension { body, env, .. }) => {
                let is_nested = matches!(self.store[body], Node::Susp(_)) && env != Id::NIL;
                (is_nested && !self.is_unaffected(outer)).then_some(body)
            }
            _ => None,
        }
    }

    /// Rewrites `id`, which is not a weak head form and has no [`obstacle`](Self::obstacle).
    #[inline(always)]
    pub(super) fn contract(&mut self, id: Id) -> Result<(Rule, Id), Error> {
        let (rule, reduct) = match self.store[id] {
            Node::App(fun, args) => self.beta(fun, args)?,
            Node::Proj(sequence, at) => self.project(sequence, at)?,
            Node::Susp(suspension) => match self.simplify(suspension)? {
                Some(step) => step,
                None => self.push_down(suspension)?,
            },
            _ => unreachable!("every other node is a weak head form"),
        };
        self.note(rule);
        match reduct {
            Reduct::Done(id) => Ok((rule, id)),
            Reduct::Suspended(suspension) => Ok((rule, self.suspend(suspension)?)),
        }
    }

    /// Makes a suspension. The rules that dispose of one at once are applied first, except in a
    /// trace: so a variable or a closed constructor is never wrapped, and equal results meet sooner.
    #[inline]
    pub(super) fn suspend(&mut self, mut suspension: Suspension) -> Result<Id, Error> {
        while !self.is_tracing
            && let Some((rule, reduct)) = self.simplify(suspension)?
        {
            self.note(rule);
            match reduct {
                Reduct::Done(id) => return Ok(id),
                Reduct::Suspended(next) => suspension = next,
            }
        }
        Ok(self.store.intern(Node::Susp(suspension))?)
    }

    fn beta(&mut self, fun: Id, args: Id) -> Result<(Rule, Reduct), Error> {
        let Node::Bind(Binder::Function, kinds, body) = self.store[fun] else {
            unreachable!("only a function makes an application a redex")
        };
        let (rule, suspension) = self.substitution(kinds, body, args)?;
        Ok((rule, Reduct::Suspended(suspension)))
    }

    /// One β step: `body`, with `args` for the parameters of its binder, which have these `kinds`.
    #[inline]
    pub(super) fn substitution(
        &mut self,
        kinds: Id,
        body: Id,
        args: Id,
    ) -> Result<(Rule, Suspension), Error> {
        if self.store.len_of(kinds) != self.store.len_of(args) {
            return Err(ill_kinded(
                "a function is applied to the wrong number of arguments",
            ));
        }
        self.meter.step()?;
        // r12: (λks. Env(t, ol, nl, Lamb(nl-1, ks) :: e))(ts) → Env(t, ol, nl-1, Beta(nl-1, ts, ks) :: e)
        // Once the body has been forced, r1 is better: it starts from the result.
        if let Node::Susp(inner) = self.store[body]
            && let Some((Node::Lamb { level, .. }, tail)) = self.store.uncons(inner.env)
            && level + 1 == inner.nl
            && self.store.link(body).is_none()
        {
            let env = self.store.cons(Node::Beta { level, args, kinds }, tail)?;
            return Ok((
                Rule::Reuse,
                Suspension {
                    body: inner.body,
                    nl: level,
                    env,
                },
            ));
        }
        // r1: (λks. t)(ts) → Env(t, 1, 0, Beta(0, ts, ks) :: nil)
        let env = self.store.cons(
            Node::Beta {
                level: 0,
                args,
                kinds,
            },
            Id::NIL,
        )?;
        Ok((Rule::Beta, Suspension { body, nl: 0, env }))
    }

    // proj: <ts>.i → ts[i]
    fn project(&self, sequence: Id, at: u32) -> Result<(Rule, Reduct), Error> {
        let Node::Form(Former::Sequence, items) = self.store[sequence] else {
            unreachable!("only a sequence makes a projection a redex")
        };
        let item = self.store.item(items, at);
        let item =
            item.ok_or_else(|| ill_kinded("a projection is past the end of its sequence"))?;
        Ok((Rule::Project, Reduct::Done(item)))
    }

    /// The rules that need not look at the children of the body.
    #[inline(always)]
    fn simplify(&mut self, suspension: Suspension) -> Result<Option<(Rule, Reduct)>, Error> {
        let Suspension { body, nl, env } = suspension;
        Ok(Some(match self.store[body] {
            // r2: Env(t, 0, 0, nil) → t
            _ if env == Id::NIL && nl == 0 => (Rule::Empty, Reduct::Done(body)),
            // r7: Env(c, ol, nl, e) → c
            Node::Constant { .. } => (Rule::Constant, Reduct::Done(body)),
            // r3: Env(t, ol, nl, e) → t, if t is closed, or ol = nl and its free indices exceed ol
            _ if self.is_unaffected(suspension) => (Rule::Unaffected, Reduct::Done(body)),
            Node::Var { index, slot } => self.look_up(index, slot, nl, env)?,
            // r3, further: Env(t, ol, nl, e) → Env(t, 0, nl - ol, nil), if the free indices of t exceed ol.
            // It is no rule of FLINT's, so no trace shows it. Without it, r11 would miss the shifts
            // that meet across a binder, and a chain of them would be copied at each.
            _ if env != Id::NIL
                && !self.is_tracing
                && let ol = self.store.env_len(env)
                && (self.store.facts(body).free().nearest > ol && nl > ol) =>
            {
                (
                    Rule::Unaffected,
                    Reduct::Suspended(Suspension::shift(body, nl - ol)),
                )
            }
            // r11: Env(Env(t, ol, nl, e), 0, nl', nil) → Env(t, ol, nl + nl', e)
            Node::Susp(inner) if env == Id::NIL => {
                let nl = add(inner.nl, nl)?;
                (Rule::Merge, Reduct::Suspended(Suspension { nl, ..inner }))
            }
            _ => return Ok(None),
        }))
    }

    #[inline(always)]
    fn is_unaffected(&self, Suspension { body, nl, env }: Suspension) -> bool {
        let free = self.store.facts(body).free();
        free.is_empty() || free.nearest > nl && nl == self.store.env_len(env)
    }

    #[inline(always)]
    fn look_up(
        &mut self,
        index: u32,
        slot: u32,
        nl: u32,
        env: Id,
    ) -> Result<(Rule, Reduct), Error> {
        let (rule, index) = match self.store.lookup(env, index) {
            // r4: Env((n, k), ol, nl, e) → (n - ol + nl, k), if n > ol
            None => (Rule::Outer, add(index - self.store.env_len(env), nl)?),
            // r5: Env((n, k), ol, nl, e) → (nl - j, k), if e[n] = Lamb(j, ks)
            Some(Node::Lamb { level, .. }) => {
                debug_assert!(nl > level, "a crossed binder lies above the suspension");
                (Rule::Crossed, nl - level)
            }
            // r6: Env((n, k), ol, nl, e) → Env(ts[k], 0, nl - j, nil), if e[n] = Beta(j, ts, ks)
            Some(Node::Beta { level, args, .. }) => {
                debug_assert!(nl >= level, "an argument only moves under more binders");
                let arg = self.store.item(args, slot);
                let arg = arg.ok_or_else(|| ill_kinded(NO_SUCH_PARAMETER))?;
                let moved = Suspension::shift(arg, nl - level);
                return Ok((Rule::Substitute, Reduct::Suspended(moved)));
            }
            Some(_) => unreachable!("an environment holds only Beta and Lamb"),
        };
        let variable = self.store.intern(Node::Var { index, slot })?;
        Ok((rule, Reduct::Done(variable)))
    }

    /// The rules that move a suspension from a node to its children.
    #[inline(always)]
    fn push_down(&mut self, suspension: Suspension) -> Result<(Rule, Reduct), Error> {
        let Suspension { body, nl, env } = suspension;
        let (rule, node) = match self.store[body] {
            // r10: Env(λks. t, ol, nl, e) → λks. Env(t, ol + 1, nl + 1, Lamb(nl, ks) :: e)
            Node::Bind(binder, kinds, body) => {
                let (level, nl) = (nl, add(nl, 1)?);
                let env = self.store.cons(Node::Lamb { level, kinds }, env)?;
                let body = self.suspend(Suspension { body, nl, env })?;
                (Rule::Cross, Node::Bind(binder, kinds, body))
            }
            // r8a: Env(C t, ol, nl, e) → C Env(t, ol, nl, e)
            node @ (Node::Proj(..) | Node::Form(Former::Box, _)) => {
                (Rule::Enter, self.suspend_children(node, nl, env)?)
            }
            // r8b: Env(C ts, ol, nl, e) → C [Env(t, ol, nl, e) for t in ts]
            node @ (Node::App(..) | Node::Form(..) | Node::Arrow(..) | Node::Fix { .. }) => {
                (Rule::Distribute, self.suspend_children(node, nl, env)?)
            }
            _ => unreachable!("a suspension of a leaf simplifies, and a nested one is an obstacle"),
        };
        Ok((rule, Reduct::Done(self.store.intern(node)?)))
    }

    /// A list is never suspended, but its items are. Lists are balanced, so this recurses 32 deep at most.
    fn suspend_children(&mut self, mut node: Node, nl: u32, env: Id) -> Result<Node, Error> {
        for (side, child) in node.children().into_iter().enumerate() {
            let Some(body) = child.filter(|&child| child != Id::NIL) else {
                continue;
            };
            let child = if let list @ Node::List { .. } = self.store[body] {
                self.meter.tick()?;
                let list = self.suspend_children(list, nl, env)?;
                self.store.intern(list)?
            } else {
                self.suspend(Suspension { body, nl, env })?
            };
            node = node.with_child(side, child);
        }
        Ok(node)
    }
}

pub(super) const NO_SUCH_PARAMETER: &str = "a variable names a parameter that its binder lacks";

fn add(index: u32, more: u32) -> Result<u32, Stop> {
    index.checked_add(more).ok_or(Stop::Handles)
}

/// What is said of a constructor that was built from parts and used without a kind check.
#[cold]
pub(super) fn ill_kinded(message: &str) -> Error {
    Error::IllTyped(Diagnostic::new(message).with_help("check its kind first, to find the fault"))
}
