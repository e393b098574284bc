//! The rules that form types, and those that take them apart.

use knorm::kernel::Val;
use knorm::{Term, Unfold};

use crate::check::Checker;
use crate::context::{Context, Local};
use crate::refusal::{Refusal, Result, Span};
use crate::syntax::{Binder, Domain, Expr, Kind};
use crate::theory::{Family, Former, Sort, Type};

impl<'a> Checker<'a> {
    /// Checks that `expr` is a type, and finds its universe.
    pub fn type_(&mut self, context: &Context, expr: &Expr<'a>) -> Result<'a, (Term, Sort)> {
        if let Kind::Hole = *expr.kind {
            return Ok((self.type_hole(context, expr.span, "this hole")?, Sort::TYPE));
        }
        let (term, of) = self.infer_applied(context, expr)?;
        Ok((
            term,
            self.sort(context, expr.span, of.value, "a type, found a term of type")?,
        ))
    }

    pub fn quantified(
        &mut self,
        outer: &Context,
        former: Former,
        binders: &[Binder<'a>],
        range: &Expr<'a>,
    ) -> Result<'a, (Term, Sort)> {
        let context = self.telescope(outer, binders)?;
        let range = self.type_(&context, range)?;
        self.close(outer, &context, former, range)
    }

    pub fn telescope(&mut self, outer: &Context, binders: &[Binder<'a>]) -> Result<'a, Context> {
        let mut context = outer.clone();
        for binder in binders {
            let of = match self.domain(&context, binder)? {
                Some(of) => of,
                None => self.unknown_type(&context, binder.span, "the type of this variable")?,
            };
            let local = Local {
                name: binder.name.into(),
                of,
                is_implicit: binder.is_implicit,
                is_inserted: false,
            };
            context.bind(&mut self.kernel, local)?;
        }
        Ok(context)
    }

    /// The type that is written for `binder`.
    pub fn domain(&mut self, context: &Context, binder: &Binder<'a>) -> Result<'a, Option<Type>> {
        Ok(match &binder.domain {
            Domain::Omitted => None,
            Domain::Same => context
                .locals
                .iter()
                .rfind(|it| !it.is_inserted)
                .map(|it| it.of),
            Domain::Given(expr) => {
                let (term, sort) = self.type_(context, expr)?;
                Some(self.type_from(context, term, sort)?)
            }
        })
    }

    /// Quantifies a type over the variables that `context` has beyond `outer`.
    pub fn close(
        &mut self,
        outer: &Context,
        context: &Context,
        former: Former,
        (mut term, mut sort): (Term, Sort),
    ) -> Result<'a, (Term, Sort)> {
        let kernel = &mut self.kernel;
        for (level, local) in context.since(outer) {
            let former = if local.is_implicit {
                Former::ImplicitPi
            } else {
                former
            };
            let parts = [
                local.of.sort.to_term(kernel)?,
                sort.to_term(kernel)?,
                kernel.quote(local.of.value, level, Unfold::Nothing)?,
                kernel.lam_named(&local.name, term)?,
            ];
            term = kernel.apps(self.theory.constant(former), &parts)?;
            sort = former.sort(local.of.sort, sort);
        }
        Ok((term, sort))
    }

    /// Takes apart a type that must have this `former`.
    pub fn family(
        &mut self,
        context: &Context,
        span: Span<'a>,
        of: Type,
        former: Former,
    ) -> Result<'a, Family> {
        let wanted = match former {
            Former::Pi => "a function, found a term of type",
            Former::ImplicitPi => "a function with an implicit argument, found a term of type",
            Former::Sigma => "a pair, found a term of type",
        };
        let family = self
            .theory
            .as_family(&mut self.kernel, of)?
            .filter(|it| it.former == former);
        family.map_or_else(|| self.expected(context, span, wanted, of.value), Ok)
    }

    /// The universe that `value` must be.
    pub fn sort(
        &mut self,
        context: &Context,
        span: Span<'a>,
        value: Val,
        wanted: &str,
    ) -> Result<'a, Sort> {
        let sort = self.theory.as_universe(&mut self.kernel, value)?;
        sort.map_or_else(|| self.expected(context, span, wanted, value), Ok)
    }

    fn expected<T>(
        &mut self,
        context: &Context,
        span: Span<'a>,
        wanted: &str,
        found: Val,
    ) -> Result<'a, T> {
        let found = self.show(context, found)?;
        Err(Refusal::from(format!("expected {wanted} `{found}`")).at(span))
    }

    /// A hole that stands for a type. Nothing says in which universe, so it is in `Type`.
    fn type_hole(
        &mut self,
        context: &Context,
        span: Span<'a>,
        role: &'static str,
    ) -> Result<'a, Term> {
        let universe = self.theory.universe_type(&mut self.kernel, Sort::TYPE)?;
        self.hole(context, span, role, universe)
    }

    pub fn unknown_type(
        &mut self,
        context: &Context,
        span: Span<'a>,
        role: &'static str,
    ) -> Result<'a, Type> {
        let hole = self.type_hole(context, span, role)?;
        self.type_from(context, hole, Sort::TYPE)
    }

    pub fn type_from(&mut self, context: &Context, term: Term, sort: Sort) -> Result<'a, Type> {
        Ok(Type {
            value: self.eval(context, term)?,
            sort,
        })
    }

    pub fn eval(&mut self, context: &Context, term: Term) -> Result<'a, Val> {
        Ok(self.kernel.eval(term, context.env)?)
    }
}
