//! Call by value on closures: the big-step semantics, with its premises as frames of a stack.
//!
//! ```text
//!                                   ⟨M, σ⟩ ⇓ ⟨λ.B, τ⟩    ⟨N, σ⟩ ⇓ u    ⟨B, u : τ⟩ ⇓ v
//! ⟨n, σ⟩ ⇓ σ(n)    ⟨λ.B, ρ⟩ ⇓ itself    ───────────────────────────────────────────────
//!                                                     ⟨M N, σ⟩ ⇓ v
//! ```
//!
//! The last premise is a tail call. The value is read back by substitution.

use super::Run;
use super::env::{Closure, Env, Envs, View};
use super::unload::Unloader;
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::term::{Depth, Node, TermId};

/// The machine's memory, which runs reuse.
#[derive(Debug)]
pub(super) struct Cbv {
    pub(super) envs: Envs,
    stack: Buffer<Frame>,
    unloader: Unloader,
}

#[derive(Clone, Copy, Debug)]
enum Frame {
    /// The operator is being evaluated, and this operand is next.
    Operand(TermId, Env),
    /// The operand is being evaluated, for this body.
    Body(TermId, Env),
}

impl Cbv {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            envs: Envs::new(budget),
            stack: Buffer::new(budget),
            unloader: Unloader::new(budget),
        }
    }

    /// The value of `run.root`, which must be closed and mention no name.
    pub(super) fn evaluate(&mut self, run: &mut Run) -> Result<TermId, Stop> {
        let Self {
            envs,
            stack,
            unloader,
        } = self;
        envs.reset(run.store.facts(run.root).index_bound());
        stack.clear();
        unloader.clear();
        let (mut term, mut env) = (run.root, Env::EMPTY);
        // The frames below this are as the last collection left them.
        let mut unchanged = 0;
        loop {
            while let Node::App(fun, arg) = run.store.node(term) {
                stack.push(Frame::Operand(arg, env))?;
                term = fun;
            }
            let mut value = envs.close(term, env);
            (term, env) = loop {
                let Some(frame) = stack.pop() else {
                    return unloader.unload(run.store, envs, value, Depth::ROOT, run.meter);
                };
                unchanged = unchanged.min(stack.len());
                let (body, body_env) = match frame {
                    Frame::Body(body, env) => (body, env),
                    Frame::Operand(arg, arg_env) => {
                        let (body, env) = open(run, value);
                        if arg.is_app() {
                            stack.push(Frame::Body(body, env))?;
                            break (arg, arg_env);
                        }
                        value = envs.close(arg, arg_env);
                        (body, env)
                    }
                };
                run.meter.step_unpolled()?;
                let mut env = envs.bind(value, body_env)?;
                if envs.is_full() {
                    envs.collect(
                        &mut env,
                        stack,
                        unchanged,
                        |(Frame::Operand(_, env) | Frame::Body(_, env))| Some(env),
                    )?;
                    unchanged = stack.len();
                    run.poll()?;
                }
                if body.is_app() {
                    break (body, env);
                }
                value = envs.close(body, env);
            };
        }
    }
}

/// The body and the environment of a value.
#[inline(always)]
fn open(run: &Run, value: Closure) -> (TermId, Env) {
    if let View::Proper(term, env) = value.view()
        && let Node::Lam(body) = run.store.node(term)
    {
        return (body, env);
    }
    unreachable!("every value of a closed term is a λ")
}
