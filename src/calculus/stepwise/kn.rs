//! The improved KN machine, for open terms: Figure 6, with no liberties taken.

use super::closure::{Closure, Env};
use super::heap::{Heap, Rule};
use crate::Stop;
use crate::arena::Buffer;
use crate::calculus::pure::Term;
use crate::limits::Meter;
use crate::term::Index;

/// A state `(C, S, ℓ)`. The top of the stack is its last frame.
pub(super) struct Kn<'a> {
    heap: &'a Heap<'a>,
    pub(super) control: Control<'a>,
    pub(super) stack: Buffer<Frame<'a>>,
    pub(super) level: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Control<'a> {
    /// `T`, before the first rule.
    Input(&'a Term<'a>),
    Closure(Closure<'a>),
    /// `⌊T⌋`
    Result(&'a Term<'a>),
    /// `T`, after the last rule.
    Output(&'a Term<'a>),
}

#[derive(Clone, Copy)]
pub(super) enum Frame<'a> {
    /// `N[ρ]`
    Operand(Closure<'a>),
    /// `λ`
    Lam,
    /// `⌊M⌋`
    Result(&'a Term<'a>),
}

impl<'a> Kn<'a> {
    pub(super) fn new(heap: &'a Heap<'a>, term: &'a Term<'a>) -> Self {
        Self {
            heap,
            control: Control::Input(term),
            stack: Buffer::new(heap.budget()),
            level: 0,
        }
    }

    pub(super) fn step(&mut self, meter: &mut Meter) -> Result<Option<Rule>, Stop> {
        let Self {
            heap,
            control,
            stack,
            level,
        } = self;
        let heap = *heap;
        let proper = |term, env| Control::Closure(Closure::Proper(term, env));
        let result = |term| heap.terms.alloc(term).map(Control::Result);
        meter.tick()?;
        let rule;
        (rule, *control) = match *control {
            // T → (T[ε], ε, 0)
            Control::Input(term) => ("1", proper(term, Env::EMPTY)),
            Control::Closure(Closure::Proper(term, env)) => match (*term, env.split()) {
                // (0[C : ρ], S, ℓ) → (C, S, ℓ)
                (Term::Var(Index::ZERO), Some((closure, _))) => ("3", Control::Closure(closure)),
                // ((n+1)[C : ρ], S, ℓ) → (n[ρ], S, ℓ)
                (Term::Var(n), Some((_, rest))) => {
                    let n = heap.terms.alloc(Term::Var(Index::new(n.get() - 1)?))?;
                    ("2", proper(n, rest))
                }
                (Term::Free(_), Some((_, rest))) => ("2", proper(term, rest)),
                // (n[ε], S, ℓ) → (⌊n + ℓ⌋, S, ℓ)
                (Term::Var(n), None) => ("A", result(Term::Var(Index::new(n.get() + *level)?))?),
                (Term::Free(_), None) => ("A", Control::Result(term)),
                // ((M N)[ρ], S, ℓ) → (M[ρ], N[ρ] : S, ℓ)
                (Term::App(fun, arg), _) => {
                    stack.push(Frame::Operand(Closure::Proper(arg, env)))?;
                    ("4", proper(fun, env))
                }
                // ((λ.B)[ρ], N[ρ'] : S, ℓ) → (B[N[ρ'] : ρ], S, ℓ)
                (Term::Lam(body), _) if let Some(&Frame::Operand(operand)) = stack.last() => {
                    meter.step()?;
                    stack.pop();
                    ("5", proper(body, env.bind(operand, &heap.bindings)?))
                }
                // ((λ.B)[ρ], S, ℓ) → (B[ℓ+1 : ρ], λ : S, ℓ + 1)
                (Term::Lam(body), _) => {
                    stack.push(Frame::Lam)?;
                    *level += 1;
                    (
                        "6",
                        proper(body, env.bind(Closure::Level(*level), &heap.bindings)?),
                    )
                }
            },
            // (n̄, S, ℓ) → (⌊ℓ − n⌋, S, ℓ)
            Control::Closure(Closure::Level(n)) => {
                ("7", result(Term::Var(Index::new(*level - n)?))?)
            }
            Control::Result(term) => match stack.pop() {
                // (⌊M⌋, N[ρ] : S, ℓ) → (N[ρ], ⌊M⌋ : S, ℓ)
                Some(Frame::Operand(operand)) => {
                    stack.push(Frame::Result(term))?;
                    ("8", Control::Closure(operand))
                }
                // (⌊B⌋, λ : S, ℓ) → (⌊λ.B⌋, S, ℓ − 1)
                Some(Frame::Lam) => {
                    *level -= 1;
                    ("9", result(Term::Lam(term))?)
                }
                // (⌊N⌋, ⌊M⌋ : S, ℓ) → (⌊M N⌋, S, ℓ)
                Some(Frame::Result(fun)) => ("10", result(Term::App(fun, term))?),
                // (⌊T⌋, ε, ℓ) → T
                None => ("11", Control::Output(term)),
            },
            Control::Output(_) => return Ok(None),
        };
        Ok(Some(rule))
    }
}
