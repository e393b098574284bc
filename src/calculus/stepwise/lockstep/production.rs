//! The states of the production KN loop, as the lockstep check reads them.

use super::Reading;
use crate::Stop;
use crate::arena::{Buffer, Map};
use crate::calculus::pure::{Clause, unfold};
use crate::limits::Meter;
use crate::machine::closure::View;
use crate::machine::kn::{Control, Frame, Rule, State};
use crate::term::{Depth, Node, Store, TermId};

/// σ of `state`, made in `out`.
pub(super) fn read(state: State, out: &mut Store, meter: &mut Meter) -> Result<Reading, Stop> {
    if !is_well_formed(state, meter)? {
        return Ok(Reading::IllFormed);
    }
    let mut depth = state.depth;
    let mut term = match state.control {
        Control::Closure(term, env) => flatten(state, View::Proper(term, env), depth, out, meter)?,
        Control::Result(term) => copy(state.store, term, out, meter)?,
        Control::Done => copy(state.store, state.out.result(), out, meter)?,
    };
    for frame in state.stack().into_iter().rev() {
        term = match frame {
            Frame::Operand(operand) => {
                let operand = flatten(state, state.listing.read(operand), depth, out, meter)?;
                out.app(term, operand)?
            }
            Frame::Lam => {
                depth.leave();
                out.lam(term)?
            }
            Frame::Operator(fun) => {
                let fun = copy(state.store, fun, out, meter)?;
                out.app(fun, term)?
            }
        };
    }
    Ok(Reading::Term(term))
}

/// Whether the depth counts the λs on the stack, and every level that a closure holds is in scope.
///
/// Definition 6.1 also wants the levels of an environment to decrease. The loop looks an operand up
/// as it pushes it, so it has `n̄` where Figure 6 has `0[n̄]`, and that order does not apply.
fn is_well_formed(state: State, meter: &mut Meter) -> Result<bool, Stop> {
    let budget = state.store.budget();
    let (mut seen, mut pending) = (Map::new(budget), Buffer::new(budget));
    // Depths only grow from the bottom of the stack up, so what was in scope once stays in scope.
    let mut in_scope = |view: View<TermId>, depth: Depth| -> Result<bool, Stop> {
        pending.push(view)?;
        while let Some(view) = pending.pop() {
            meter.tick()?;
            match view {
                View::Parameter(level) if !depth.binds(level) => return Ok(false),
                View::Parameter(_) => {}
                View::Proper(term, env) => {
                    if seen.insert(env, ())?.is_none()
                        && let Some((first, rest)) = state.envs.split(env)
                    {
                        pending.extend_from_slice(&[
                            state.listing.read(first),
                            View::Proper(term, rest),
                        ])?;
                    }
                }
            }
        }
        Ok(true)
    };
    let mut depth = Depth::ROOT;
    for frame in state.stack() {
        match frame {
            Frame::Operand(operand) if !in_scope(state.listing.read(operand), depth)? => {
                return Ok(false);
            }
            Frame::Operand(_) | Frame::Operator(_) => {}
            Frame::Lam => drop(depth.enter()?),
        }
    }
    Ok(depth == state.depth
        && match state.control {
            Control::Closure(term, env) => in_scope(View::Proper(term, env), depth)?,
            Control::Result(_) | Control::Done => true,
        })
}

/// σ(C, ℓ). The machine's own read-back is not used, as it is part of what is being checked.
fn flatten(
    state: State,
    closure: View<TermId>,
    depth: Depth,
    out: &mut Store,
    meter: &mut Meter,
) -> Result<TermId, Stop> {
    // `own` counts the λs that have been entered since the environment was.
    unfold(
        out,
        (closure, 0, depth),
        meter,
        |(mut view, mut own, mut depth), _, _| {
            loop {
                let (term, env) = match view {
                    View::Parameter(level) => return Ok(Clause::Var(depth.index_of(level)?)),
                    View::Proper(term, env) => (term, env),
                };
                return Ok(match state.store.node(term) {
                    Node::Var(index) if let Some(outer) = index.outside(own) => {
                        (view, own) = (state.listing.read(state.envs.closure(outer.get(), env)), 0);
                        continue;
                    }
                    Node::Var(index) => Clause::Var(index),
                    Node::Free(name) => Clause::Free(name),
                    Node::Lam(body) => {
                        depth.enter()?;
                        Clause::Lam((View::Proper(body, env), own + 1, depth))
                    }
                    Node::App(fun, arg) => Clause::App(
                        (View::Proper(fun, env), own, depth),
                        (View::Proper(arg, env), own, depth),
                    ),
                });
            }
        },
    )
}

/// The term of `out` that is `term` of `store`, with the same numbers for its names.
pub(super) fn copy(
    store: &Store,
    term: TermId,
    out: &mut Store,
    meter: &mut Meter,
) -> Result<TermId, Stop> {
    unfold(out, term, meter, |term, _, _| {
        Ok(Clause::from(store.node(term)))
    })
}

/// The rules of Figure 6 that a transition stands for.
pub(super) fn name(rule: Rule) -> &'static str {
    match rule {
        Rule::Lookup => "2 and 3",
        Rule::Variable => "7 or A",
        Rule::Push => "4",
        Rule::Beta => "5",
        Rule::Under => "6",
        Rule::Skip => "6 to 10",
        Rule::Operand => "8 to 10",
        Rule::Build => "9 and 10",
    }
}
