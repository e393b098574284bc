//! Holes, and the equations between types that fill them.
//!
//! An equation that is blocked waits for one of its holes to be solved. An item is accepted only once
//! no equation waits and no hole is open, so nothing rests on a promise.

use std::collections::BTreeMap;

use knorm::kernel::{Form, Head, Index, Level, Meta, Unified, Val};
use knorm::{Term, Unfold};

use crate::check::Checker;
use crate::context::Context;
use crate::refusal::{Refusal, Result, Span};
use crate::theory::Type;

/// What is left to do for the item at hand.
#[derive(Default)]
pub struct Holes<'a> {
    all: BTreeMap<Meta, Hole<'a>>,
    waiting: Vec<(Equation<'a>, Vec<Meta>)>,
}

struct Hole<'a> {
    value: Val,
    of: Type,
    role: &'static str,
    context: Context,
    span: Span<'a>,
}

struct Equation<'a> {
    expected: Type,
    found: Type,
    context: Context,
    span: Span<'a>,
}

impl Holes<'_> {
    /// How many of the arguments of `meta` are only the variables around it.
    pub fn variables(&self, meta: Meta) -> usize {
        self.all
            .get(&meta)
            .map_or(0, |hole| hole.context.locals.len())
    }
}

impl<'a> Checker<'a> {
    /// A new metavariable, applied to all the variables in scope.
    pub fn hole(
        &mut self,
        context: &Context,
        span: Span<'a>,
        role: &'static str,
        of: Type,
    ) -> Result<'a, Term> {
        let (meta, value) = self.kernel.meta()?;
        let mut term = self.kernel.quote(value, Level::ZERO, Unfold::Nothing)?;
        for index in (0..context.env.len()).rev() {
            term = self.kernel.app(term, self.kernel.var(Index::new(index))?)?;
        }
        let context = context.clone();
        self.holes.all.insert(
            meta,
            Hole {
                value,
                of,
                role,
                context,
                span,
            },
        );
        Ok(term)
    }

    /// Makes two types equal, now or later.
    pub fn unify(
        &mut self,
        context: &Context,
        span: Span<'a>,
        expected: Type,
        found: Type,
    ) -> Result<'a, ()> {
        let mut due = vec![Equation {
            expected,
            found,
            context: context.clone(),
            span,
        }];
        while !due.is_empty() {
            for equation in std::mem::take(&mut due) {
                let span = equation.span;
                self.solve(equation).map_err(|it| it.at(span))?;
            }
            for (equation, blockers) in std::mem::take(&mut self.holes.waiting) {
                if self.are_open(&blockers)? {
                    self.holes.waiting.push((equation, blockers));
                } else {
                    due.push(equation);
                }
            }
        }
        Ok(())
    }

    /// Ends an item, unless an equation waits or a hole is open.
    pub fn finish_holes(&mut self) -> Result<'a, ()> {
        if let Some((equation, _)) = self.holes.waiting.pop() {
            let both = self.both_types(&equation)?;
            let message = format!(
                "{both}; that has no one solution, so fill in a `_` or an implicit argument"
            );
            return Err(Refusal::from(message).at(equation.span));
        }
        for meta in Vec::from_iter(self.holes.all.keys().copied()) {
            if self.are_open(&[meta])? {
                let Hole {
                    of,
                    role,
                    span,
                    ref context,
                    ..
                } = self.holes.all[&meta];
                let of = self.show(&context.clone(), of.value)?;
                let message = format!("nothing determines {role}, of type `{of}`; write it out");
                return Err(Refusal::from(message).at(span));
            }
        }
        self.holes.all.clear();
        Ok(())
    }

    fn solve(&mut self, equation: Equation<'a>) -> Result<'a, ()> {
        let Equation {
            expected, found, ..
        } = equation;
        // The kernel would solve a hole in one universe with a type of another.
        if expected.sort != found.sort {
            let (both, [u, v]) = (self.both_types(&equation)?, [expected.sort, found.sort]);
            return Err(format!("{both}; the first is in `{u}`, and the second in `{v}`").into());
        }
        match self.unify_values(expected.value, found.value)? {
            Unified::Solved => {}
            Unified::Blocked(blockers) => self.holes.waiting.push((equation, blockers)),
            _ => {
                self.solve_what_fits(expected.value, found.value)?;
                return Err(self.both_types(&equation)?.into());
            }
        }
        Ok(())
    }

    fn unify_values(&mut self, left: Val, right: Val) -> Result<'a, Unified> {
        let theory = self.theory;
        Ok(self
            .kernel
            .unify_with(left, right, &mut |kernel, question| {
                theory.equalities(kernel, question)
            })?)
    }

    /// A failed unification solves nothing. For the message, this goes as far as it can by arguments, so
    /// that a wrong `refl` shows as `Eq 1 1`, and not as `Eq _ _`.
    fn solve_what_fits(&mut self, left: Val, right: Val) -> Result<'a, ()> {
        if let Form::Neutral(head, left) = self.kernel.force(left, Unfold::Definitions)?
            && let Form::Neutral(other, right) = self.kernel.force(right, Unfold::Definitions)?
            && head == other
        {
            for (left, right) in left.iter().zip(right.iter()) {
                if let Unified::Impossible(_) = self.unify_values(left, right)? {
                    break;
                }
            }
        }
        Ok(())
    }

    fn are_open(&mut self, metas: &[Meta]) -> Result<'a, bool> {
        for &meta in metas {
            let form = self
                .kernel
                .force(self.holes.all[&meta].value, Unfold::Nothing)?;
            if !matches!(form, Form::Neutral(head, _) if head == Head::Meta(meta)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn both_types(&mut self, equation: &Equation<'a>) -> Result<'a, String> {
        let expected = self.show(&equation.context, equation.expected.value)?;
        let found = self.show(&equation.context, equation.found.value)?;
        Ok(format!("expected type `{expected}`, found `{found}`"))
    }
}
