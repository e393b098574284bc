//! The improved open-terms KN machine: Figure 6 of García-Pérez and Nogueira, "The full-reducing
//! Krivine abstract machine KN simulates pure normal-order reduction in lockstep".
//!
//! It contracts exactly the redexes of normal order, in the same order. Three liberties change
//! neither those nor the term that a state stands for: rules 2, 3 and A are one look-up, an operand
//! that is an index is looked up as it is pushed, and a closed normal λ is its own result.

use super::env::{Closure, Env, Envs, View};
use super::unload::Unloader;
use super::{Run, Strategy};
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::term::{Depth, Node, Store, TermId};

/// The machine's memory, which runs reuse.
#[derive(Debug)]
pub(crate) struct Kn {
    pub(super) envs: Envs,
    stack: Buffer<Frame>,
    unloader: Unloader,
}

/// An entry of the continuation stack.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Frame {
    /// `N[ρ]`
    Operand(Closure),
    /// What is to be built around the next result.
    Around(Around),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Around {
    /// `λ`
    Lam,
    /// `⌊M⌋`
    Operator(TermId),
}

const _: () = assert!(size_of::<Frame>() == 8);

/// Sees the state after every transition. `()` sees nothing, and compiles to nothing.
pub(crate) trait Observer {
    /// An error ends the run with it.
    fn observe(&mut self, rule: Rule, state: State<'_>) -> Result<(), Stop>;
}

impl Observer for () {
    #[inline(always)]
    fn observe(&mut self, _: Rule, _: State<'_>) -> Result<(), Stop> {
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
    /// All the rules that would rebuild a λ that needs no reduction.
    Skip,
    /// 8, and 7 if the operand is a parameter.
    Operand,
    /// 9.
    Abstract,
    /// 10.
    Apply,
}

/// A state `(C, S, ℓ)`. The top of the stack is its last frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct State<'a> {
    pub(crate) control: Control,
    pub(crate) stack: &'a [Frame],
    pub(crate) depth: Depth,
    pub(crate) envs: &'a Envs,
    pub(crate) store: &'a Store,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Control {
    /// `T[ρ]`
    Closure(TermId, Env),
    /// `⌊T⌋`
    Result(TermId),
}

impl Kn {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            envs: Envs::new(budget),
            stack: Buffer::new(budget),
            unloader: Unloader::new(budget),
        }
    }

    /// Reduces `run.root` in normal order, as far as `run.strategy` goes.
    pub(crate) fn reduce(
        &mut self,
        run: &mut Run,
        observer: &mut impl Observer,
    ) -> Result<TermId, Stop> {
        self.envs.reset(run.store.facts(run.root).index_bound());
        self.stack.clear();
        self.unloader.reset(run.store.facts(run.root));
        let Self {
            envs,
            stack,
            unloader,
        } = self;
        // (1) T → (T[ε], ε, 0)
        let (mut term, mut env, mut depth) = (run.root, Env::EMPTY, Depth::ROOT);
        // The frames below this are as the last collection left them.
        let mut unchanged = 0;

        macro_rules! observe {
            ($rule:ident, $control:expr) => {
                observer.observe(
                    Rule::$rule,
                    State {
                        control: $control,
                        stack,
                        depth,
                        envs,
                        store: run.store,
                    },
                )?
            };
        }

        loop {
            let mut result = match run.store.node(term) {
                // (4) ((M N)[ρ], S, ℓ) → (M[ρ], N[ρ] : S, ℓ)
                Node::App(fun, arg) => {
                    stack.push(Frame::Operand(envs.close(arg, env)))?;
                    term = fun;
                    observe!(Push, Control::Closure(term, env));
                    continue;
                }
                Node::Var(index) => match envs.lookup(index, env).view() {
                    // (2, 3) (n[ρ], S, ℓ) → (nth(ρ), S, ℓ)
                    View::Proper(found, its_env) => {
                        (term, env) = (found, its_env);
                        observe!(Lookup, Control::Closure(term, env));
                        continue;
                    }
                    // (7) (n̄, S, ℓ) → (⌊ℓ − n⌋, S, ℓ), and (A) for a level outside the root
                    View::Parameter(level) => TermId::var(depth.index_of(level)?),
                },
                Node::Free(_) => term,
                Node::Lam(body) => {
                    if envs.is_full() {
                        envs.collect(&mut env, stack, unchanged, Frame::env_mut)?;
                        unchanged = stack.len();
                        run.poll()?;
                    }
                    // (5) ((λ.B)[ρ], N[ρ'] : S, ℓ) → (B[N[ρ'] : ρ], S, ℓ)
                    if let Some(&Frame::Operand(operand)) = stack.last() {
                        run.meter.step_unpolled()?;
                        stack.pop();
                        unchanged = unchanged.min(stack.len());
                        (term, env) = (body, envs.bind(operand, env)?);
                        observe!(Beta, Control::Closure(term, env));
                        continue;
                    }
                    let facts = run.store.facts(term);
                    if facts.is_closed() && facts.is_normal() {
                        term
                    } else if run.strategy == Strategy::Weak {
                        unloader.unload(run.store, envs, envs.close(term, env), depth, run.meter)?
                    } else {
                        // (6) ((λ.B)[ρ], S, ℓ) → (B[ℓ+1 : ρ], λ : S, ℓ + 1)
                        stack.push(Frame::Around(Around::Lam))?;
                        (term, env) = (body, envs.bind(Closure::parameter(depth.enter()?), env)?);
                        observe!(Under, Control::Closure(term, env));
                        continue;
                    }
                }
            };
            let rule = if term.is_lam() {
                Rule::Skip
            } else {
                Rule::Variable
            };
            observer.observe(
                rule,
                State {
                    control: Control::Result(result),
                    stack,
                    depth,
                    envs,
                    store: run.store,
                },
            )?;

            (term, env) = loop {
                // (11) (⌊T⌋, ε, ℓ) → T
                let Some(frame) = stack.pop() else {
                    return Ok(result);
                };
                unchanged = unchanged.min(stack.len());
                match frame {
                    // (8) (⌊M⌋, N[ρ] : S, ℓ) → (N[ρ], ⌊M⌋ : S, ℓ)
                    Frame::Operand(operand) => {
                        run.meter.tick()?;
                        stack.push(Frame::Around(Around::Operator(result)))?;
                        result = match operand.view() {
                            View::Proper(term, env) if run.strategy == Strategy::Normal => {
                                observe!(Operand, Control::Closure(term, env));
                                break (term, env);
                            }
                            View::Parameter(level) => TermId::var(depth.index_of(level)?),
                            View::Proper(..) => {
                                unloader.unload(run.store, envs, operand, depth, run.meter)?
                            }
                        };
                        observe!(Operand, Control::Result(result));
                    }
                    // (9) (⌊B⌋, λ : S, ℓ) → (⌊λ.B⌋, S, ℓ − 1)
                    Frame::Around(Around::Lam) => {
                        result = run.store.lam(result)?;
                        depth.leave();
                        observe!(Abstract, Control::Result(result));
                    }
                    // (10) (⌊N⌋, ⌊M⌋ : S, ℓ) → (⌊M N⌋, S, ℓ)
                    Frame::Around(Around::Operator(fun)) => {
                        result = run.store.app(fun, result)?;
                        observe!(Apply, Control::Result(result));
                    }
                }
            };
        }
    }
}

impl Frame {
    fn env_mut(&mut self) -> Option<&mut Env> {
        match self {
            Self::Operand(closure) => closure.env_mut(),
            Self::Around(_) => None,
        }
    }
}
