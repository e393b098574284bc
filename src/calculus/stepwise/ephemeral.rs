//! The calculus of closures λρ̃: Figure 10.
//!
//! It has no stack. A closure expands into ephemeral applications and abstractions, and the rules
//! μ1, μ2, ν and ξ lead through those to the next redex, as they do in normal order.

use std::cell::Cell;

use super::closure::{Closure, Env, Found};
use super::heap::{Form, Heap, Place, Rule};
use crate::Stop;
use crate::arena::Buffer;
use crate::calculus::pure::{self, Clause, Term};
use crate::calculus::reference::MAX_DEPTH;
use crate::limits::Meter;
use crate::term::{Index, Store, TermId};

/// A closure under reduction, at level 0.
pub(super) struct Calculus<'a> {
    heap: &'a Heap<'a>,
    pub(super) root: Place<'a>,
}

/// Where the next step is taken.
pub(super) struct Redex<'a> {
    /// From the root down.
    pub(super) context: Buffer<Frame<'a>>,
    pub(super) place: Place<'a>,
    level: u32,
}

/// A compatibility rule.
#[derive(Clone, Copy)]
pub(super) enum Frame<'a> {
    /// μ1 or μ2
    Operator { arg: Place<'a> },
    /// ν
    Operand,
    /// ξ, whose premise is one level deeper.
    Body,
}

impl<'a> Calculus<'a> {
    /// `T[ε]`
    pub(super) fn new(heap: &'a Heap<'a>, term: &'a Term<'a>) -> Result<Self, Stop> {
        let root = heap
            .forms
            .alloc(Cell::new(Form::Closure(Closure::Proper(term, Env::EMPTY))))?;
        Ok(Self { heap, root })
    }

    /// The leftmost of the outermost forms to which a notion of reduction applies.
    pub(super) fn redex(&self, meter: &mut Meter) -> Result<Option<Redex<'a>>, Stop> {
        let mut context = Buffer::new(self.heap.budget());
        let (mut place, mut level) = (self.root, 0);
        loop {
            meter.tick()?;
            if context.len() > MAX_DEPTH {
                return Err(Stop::Depth);
            }
            let frame;
            (frame, place) = match place.get() {
                Form::App(fun, arg) if !matches!(fun.get(), Form::Lam(_)) => {
                    (Frame::Operator { arg }, fun)
                }
                Form::App(..) | Form::Closure(_) => {
                    return Ok(Some(Redex {
                        context,
                        place,
                        level,
                    }));
                }
                Form::Lam(body) => {
                    level += 1;
                    (Frame::Body, body)
                }
                // No step here: go on to the nearest operand on the right.
                Form::Result(_) => loop {
                    match context.pop() {
                        None => return Ok(None),
                        Some(Frame::Operator { arg }) => break (Frame::Operand, arg),
                        Some(Frame::Operand) => {}
                        Some(Frame::Body) => level -= 1,
                    }
                },
            };
            context.push(frame)?;
        }
    }

    pub(super) fn contract(&self, redex: &Redex<'a>, meter: &mut Meter) -> Result<Rule, Stop> {
        let (heap, level) = (self.heap, redex.level);
        let proper = |term, env| Form::Closure(Closure::Proper(term, env));
        let place = |form| heap.forms.alloc(Cell::new(form));
        let index = |n| {
            heap.terms
                .alloc(Term::Var(Index::new(n)?))
                .map(Form::Result)
        };
        let (rule, contractum) = match redex.place.get() {
            Form::Closure(Closure::Proper(term, env)) => match *term {
                // (M N)[ρ] → M[ρ] · N[ρ]
                Term::App(fun, arg) => (
                    "APP",
                    Form::App(place(proper(fun, env))?, place(proper(arg, env))?),
                ),
                // (λ.B)[ρ] → λ.B[ℓ+1 : ρ]
                Term::Lam(body) => {
                    let env = env.bind(Closure::Level(level + 1), &heap.bindings)?;
                    ("LAM", Form::Lam(place(proper(body, env))?))
                }
                Term::Var(n) => match env.find(n, meter)? {
                    // n[ρ] → nth(ρ), if n < |ρ|
                    Found::Bound(closure) => ("VAR", Form::Closure(closure)),
                    // n[ρ] → ⌊n − (|ρ| − ℓ)⌋, if n ≥ |ρ|
                    Found::Beyond(n) => ("FRE", index(n + level)?),
                },
                Term::Free(_) => ("FRE", Form::Result(term)),
            },
            // n̄ → ⌊ℓ − n⌋
            Form::Closure(Closure::Level(n)) => ("PAR", index(level - n)?),
            // (λ.B[ℓ+1 : ρ]) · N[ρ'] → B[N[ρ'] : ρ]
            Form::App(fun, arg)
                if let Form::Lam(body) = fun.get()
                    && let Form::Closure(Closure::Proper(body, env)) = body.get()
                    && let Some((_parameter, env)) = env.split()
                    && let Form::Closure(operand) = arg.get() =>
            {
                meter.step()?;
                ("β", proper(body, env.bind(operand, &heap.bindings)?))
            }
            Form::App(..) | Form::Lam(_) | Form::Result(_) => {
                unreachable!("β comes right after the LAM of its operator")
            }
        };
        redex.place.set(contractum);
        Ok(rule)
    }

    /// wf(C, 0)
    pub(super) fn is_well_formed(&self, meter: &mut Meter) -> Result<bool, Stop> {
        let mut all = true;
        self.visit(meter, |form, level, _| {
            match form {
                Form::Closure(closure) => all &= closure.is_well_formed(level),
                Form::Result(_) | Form::Lam(_) | Form::App(..) => {}
            }
            Ok(())
        })?;
        Ok(all)
    }

    /// σ(C, 0)
    pub(super) fn flatten(&self, out: &mut Store, meter: &mut Meter) -> Result<TermId, Stop> {
        pure::unfold(out, (self.root, 0), meter, |(place, level), out, meter| {
            Ok(match place.get() {
                Form::Closure(closure) => Clause::Is(closure.flatten(level, out, meter)?),
                Form::Result(term) => Clause::Is(pure::save(out, term, meter)?),
                Form::Lam(body) => Clause::Lam((body, level + 1)),
                Form::App(fun, arg) => Clause::App((fun, level), (arg, level)),
            })
        })
    }

    /// h(C)
    pub(super) fn height(&self, meter: &mut Meter) -> Result<u64, Stop> {
        let mut height = 0;
        self.visit(meter, |form, _, meter| {
            height += match form {
                Form::Closure(closure) => closure.height(self.heap.budget(), meter)?,
                Form::Result(_) => 0,
                Form::Lam(_) | Form::App(..) => 1,
            };
            Ok(())
        })?;
        Ok(height)
    }

    /// Shows `visit` every form, with its level.
    fn visit(
        &self,
        meter: &mut Meter,
        mut visit: impl FnMut(Form<'a>, u32, &mut Meter) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let mut pending = Buffer::new(self.heap.budget());
        pending.push((self.root, 0))?;
        while let Some((place, level)) = pending.pop() {
            meter.tick()?;
            visit(place.get(), level, meter)?;
            match place.get() {
                Form::Closure(_) | Form::Result(_) => {}
                Form::Lam(body) => pending.push((body, level + 1))?,
                Form::App(fun, arg) => pending.extend_from_slice(&[(fun, level), (arg, level)])?,
            }
        }
        Ok(())
    }
}
