//! Call by value on closures. The big-step rules are in [`crate::machine`]'s `cbv`; here each step
//! moves on to the next judgement of the derivation, and the stack holds the premises to come.

use super::closure::{Closure, Env, Found};
use super::heap::{Heap, Rule};
use crate::Stop;
use crate::arena::Buffer;
use crate::calculus::pure::Term;
use crate::limits::Meter;

/// A state `(C, S)`. The top of the stack is its last frame.
pub(super) struct Cbv<'a> {
    heap: &'a Heap<'a>,
    pub(super) control: Control<'a>,
    pub(super) stack: Buffer<Frame<'a>>,
}

#[derive(Clone, Copy)]
pub(super) enum Control<'a> {
    /// `T`, before the first rule.
    Input(&'a Term<'a>),
    /// `M[ρ]`, which is to be evaluated.
    Closure(Closure<'a>),
    /// `⌊(λ.B)[ρ]⌋`
    Value(Closure<'a>),
    /// `T`, after the last rule.
    Output(&'a Term<'a>),
}

#[derive(Clone, Copy)]
pub(super) enum Frame<'a> {
    /// `N[ρ]`
    Operand(Closure<'a>),
    /// `⌊(λ.B)[τ]⌋`
    Operator(Closure<'a>),
}

impl<'a> Cbv<'a> {
    /// `term` must be closed, and mention no name.
    pub(super) fn new(heap: &'a Heap<'a>, term: &'a Term<'a>) -> Self {
        Self {
            heap,
            control: Control::Input(term),
            stack: Buffer::new(heap.budget()),
        }
    }

    pub(super) fn step(&mut self, meter: &mut Meter) -> Result<Option<Rule>, Stop> {
        let Self {
            heap,
            control,
            stack,
        } = self;
        let heap = *heap;
        let proper = |term, env| Control::Closure(Closure::Proper(term, env));
        meter.tick()?;
        let rule;
        (rule, *control) = match *control {
            // T → (T[ε], ε)
            Control::Input(term) => ("start", proper(term, Env::EMPTY)),
            // (n[ρ], S) → (⌊nth(ρ)⌋, S)
            Control::Closure(Closure::Proper(&Term::Var(n), env))
                if let Found::Bound(value) = env.find(n, meter)? =>
            {
                ("var", Control::Value(value))
            }
            // ((λ.B)[ρ], S) → (⌊(λ.B)[ρ]⌋, S)
            Control::Closure(value @ Closure::Proper(Term::Lam(_), _)) => {
                ("lam", Control::Value(value))
            }
            // ((M N)[ρ], S) → (M[ρ], N[ρ] : S)
            Control::Closure(Closure::Proper(&Term::App(fun, arg), env)) => {
                stack.push(Frame::Operand(Closure::Proper(arg, env)))?;
                ("app", proper(fun, env))
            }
            Control::Closure(
                Closure::Proper(Term::Var(_) | Term::Free(_), _) | Closure::Level(_),
            ) => {
                unreachable!("the term is closed, and no λ is entered")
            }
            Control::Value(value) => match stack.pop() {
                // (⌊v⌋, N[ρ] : S) → (N[ρ], ⌊v⌋ : S)
                Some(Frame::Operand(operand)) => {
                    stack.push(Frame::Operator(value))?;
                    ("arg", Control::Closure(operand))
                }
                // (⌊u⌋, ⌊(λ.B)[τ]⌋ : S) → (B[u : τ], S)
                Some(Frame::Operator(Closure::Proper(&Term::Lam(body), env))) => {
                    meter.step()?;
                    ("β", proper(body, env.bind(value, &heap.bindings)?))
                }
                Some(Frame::Operator(_)) => unreachable!("every value is a λ"),
                // (⌊v⌋, ε) → F(v), which on closed terms is σ(v, 0)
                None => (
                    "F",
                    Control::Output(value.flatten(0, &mut &heap.terms, meter)?),
                ),
            },
            Control::Output(_) => return Ok(None),
        };
        Ok(Some(rule))
    }
}
