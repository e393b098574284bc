//! The typing rules. They are bidirectional, and turn source into the kernel's terms as they go.

use std::borrow::Cow;
use std::collections::HashMap;

use knorm::kernel::{Env, Kernel, Level};
use knorm::{Limits, Term, Unfold};

use crate::context::{Context, Local};
use crate::holes::Holes;
use crate::refusal::{Refusal, Result, Span};
use crate::syntax::{self, Binder, Content, Expr, Item, Kind};
use crate::theory::{BUILT_IN, Family, Former, Sort, Theory, Type};

/// This keeps the names of a program apart from the theory's own, such as `Pi`.
pub const PREFIX: &str = "program.";

pub struct Checker<'a> {
    pub kernel: Kernel,
    pub theory: Theory,
    /// The types of constants, and their universes. They are terms, since values last for one item.
    pub types: HashMap<Term, (Term, Sort)>,
    pub holes: Holes<'a>,
}

impl<'a> Checker<'a> {
    pub fn new() -> std::result::Result<Self, knorm::Error> {
        let mut kernel = Kernel::new(
            Limits::default()
                .with_steps(100_000_000)
                .with_memory(1 << 30),
        );
        Ok(Self {
            theory: Theory::new(&mut kernel)?,
            kernel,
            types: HashMap::new(),
            holes: Holes::default(),
        })
    }

    /// Checks `item`, and says what it is.
    pub fn item(&mut self, item: &Item<'a>) -> Result<'a, String> {
        let frame = self.kernel.frame();
        let line = self.add(item).map_err(|it| it.at(item.span))?;
        self.kernel.release(frame, &mut [])?;
        Ok(line)
    }

    fn add(&mut self, item: &Item<'a>) -> Result<'a, String> {
        let top = Context::default();
        let (body, of) = match &item.content {
            Content::Value(body) => {
                let (body, of) = self.infer_lambda(&top, &item.parameters, body)?;
                (Some(body), of)
            }
            Content::Axiom(of) => {
                let (of, sort) = self.quantified(&top, Former::Pi, &item.parameters, of)?;
                (None, self.type_from(&top, of, sort)?)
            }
        };
        self.finish_holes()?;
        let shown = self.show(&top, of.value)?;
        let Some(name) = item.name else {
            let value = self.eval(&top, body.expect("an axiom has a name"))?;
            let normal = self.kernel.quote(value, Level::ZERO, Unfold::Definitions)?;
            return Ok(format!("{} : {shown}", self.show_term(&top, normal)?));
        };
        let full_name = format!("{PREFIX}{name}");
        if self.kernel.find(&full_name).is_some() || BUILT_IN.iter().any(|it| it.0 == name) {
            return Err(format!("`{name}` is already defined; choose another name").into());
        }
        let constant = match body {
            Some(body) => self.kernel.define(&full_name, body)?,
            None => self.kernel.declare(&full_name)?,
        };
        let term = self.kernel.quote(of.value, Level::ZERO, Unfold::Nothing)?;
        self.types.insert(constant, (term, of.sort));
        Ok(format!("{name} : {shown}"))
    }

    /// Γ ⊢ e ⇐ A
    fn check(&mut self, outer: &Context, expr: &Expr<'a>, expected: Type) -> Result<'a, Term> {
        let term = self
            .checking_rule(outer, expr, expected)
            .map_err(|it| it.at(expr.span))?;
        Ok(self.theory.marked(&mut self.kernel, term, expected.sort)?)
    }

    fn checking_rule(
        &mut self,
        outer: &Context,
        mut body: &Expr<'a>,
        mut expected: Type,
    ) -> Result<'a, Term> {
        let (mut context, mut binders): (_, &[Binder]) = (Cow::Borrowed(outer), &[]);
        // The binders that are left, with their body.
        let mut span = body.span;
        // Go under each Π that has a λ, and put in the λ for an implicit one.
        let family = loop {
            if let ([], Kind::Lambda(more, inner)) = (binders, &*body.kind) {
                (span, binders, body) = (body.span, more, inner);
            }
            let Some(family) = self.theory.as_family(&mut self.kernel, expected)? else {
                break None;
            };
            let (name, is_inserted) = match binders.split_first() {
                Some((binder, rest)) if family.former == Former::function(binder.is_implicit) => {
                    if let Some(given) = self.domain(&context, binder)? {
                        self.unify(&context, binder.span, family.domain, given)?;
                    }
                    binders = rest;
                    span.first = rest.first().map_or(span.first, |it| it.span.first);
                    (binder.name.into(), false)
                }
                _ if family.former == Former::ImplicitPi => {
                    let range =
                        self.kernel
                            .quote(family.range, context.depth(), Unfold::Nothing)?;
                    (self.kernel.binder_name(range).unwrap_or("x").into(), true)
                }
                _ => break Some(family),
            };
            let is_implicit = family.former == Former::ImplicitPi;
            let local = Local {
                name,
                of: family.domain,
                is_implicit,
                is_inserted,
            };
            let variable = context.to_mut().bind(&mut self.kernel, local)?;
            expected = family.at(&mut self.kernel, variable)?;
        };
        let term = match (binders, &*body.kind, family) {
            ([], Kind::Hole, _) => self.hole(&context, body.span, "this hole", expected)?,
            ([], Kind::Pair(first, second), Some(family)) if family.former == Former::Sigma => {
                let (first, of_second) = self.argument(&context, first, family)?;
                let second = self.check(&context, second, of_second)?;
                self.kernel.apps(self.theory.pair, &[first, second])?
            }
            ([], ..) => {
                let (term, found) = self.infer_applied(&context, body)?;
                self.unify(&context, body.span, expected, found)
                    .map(|()| term)?
            }
            _ => {
                let (term, found) = self.infer_lambda(&context, binders, body)?;
                self.unify(&context, span, expected, found).map(|()| term)?
            }
        };
        Ok(context.lambdas(&mut self.kernel, outer, term)?)
    }

    /// Γ ⊢ e ⇒ A
    fn infer(&mut self, context: &Context, expr: &Expr<'a>) -> Result<'a, (Term, Type)> {
        self.inference_rule(context, expr)
            .map_err(|it| it.at(expr.span))
    }

    fn inference_rule(&mut self, context: &Context, expr: &Expr<'a>) -> Result<'a, (Term, Type)> {
        let theory = self.theory;
        Ok(match &*expr.kind {
            Kind::Name(name, universes) => self.name(context, name, universes)?,
            Kind::Hole => {
                let of = self.unknown_type(context, expr.span, "the type of this hole")?;
                (self.hole(context, expr.span, "this hole", of)?, of)
            }
            Kind::Number(number) => (
                self.kernel.literal(&number.clone().into())?,
                self.type_from(context, theory.nat, Sort::TYPE)?,
            ),
            &Kind::Universe(sort) => self.universe(sort)?,
            Kind::Quantified(former, binders, range) => {
                let (term, sort) = self.quantified(context, *former, binders, range)?;
                (term, theory.universe_type(&mut self.kernel, sort)?)
            }
            Kind::Lambda(binders, body) => self.infer_lambda(context, binders, body)?,
            Kind::Apply(function, arguments) => self.apply(context, function, arguments)?,
            Kind::Pair(first, second) => self.infer_pair(context, first, second)?,
            Kind::First(pair) | Kind::Second(pair) => {
                let (term, of) = self.infer_applied(context, pair)?;
                let family = self.family(context, pair.span, of, Former::Sigma)?;
                let first = self.kernel.app(theory.fst, term)?;
                if let Kind::First(_) = *expr.kind {
                    return Ok((first, family.domain));
                }
                let first = theory.marked(&mut self.kernel, first, family.domain.sort)?;
                let first = self.eval(context, first)?;
                (
                    self.kernel.app(theory.snd, term)?,
                    family.at(&mut self.kernel, first)?,
                )
            }
            Kind::Annotated(body, of) => {
                let (of, sort) = self.type_(context, of)?;
                let of = self.type_from(context, of, sort)?;
                (self.check(context, body, of)?, of)
            }
        })
    }

    /// Infers the type of `expr` on its implicit arguments.
    pub fn infer_applied(
        &mut self,
        context: &Context,
        expr: &Expr<'a>,
    ) -> Result<'a, (Term, Type)> {
        let typed = self.infer(context, expr)?;
        self.insert_implicits(context, expr.span, typed)
    }

    fn insert_implicits(
        &mut self,
        context: &Context,
        span: Span<'a>,
        (mut term, mut of): (Term, Type),
    ) -> Result<'a, (Term, Type)> {
        while let Some(family) = self.theory.as_family(&mut self.kernel, of)?
            && family.former == Former::ImplicitPi
        {
            let hole = self.hole(context, span, "an implicit argument", family.domain)?;
            let hole = self
                .theory
                .marked(&mut self.kernel, hole, family.domain.sort)?;
            let value = self.eval(context, hole)?;
            (term, of) = (
                self.kernel.app(term, hole)?,
                family.at(&mut self.kernel, value)?,
            );
        }
        Ok((term, of))
    }

    fn apply(
        &mut self,
        context: &Context,
        function: &Expr<'a>,
        arguments: &[(bool, Expr<'a>)],
    ) -> Result<'a, (Term, Type)> {
        let ((mut term, mut of), mut span) = (self.infer(context, function)?, function.span);
        for (is_implicit, argument) in arguments {
            if !is_implicit {
                (term, of) = self.insert_implicits(context, function.span, (term, of))?;
            }
            span.after = argument.span.after;
            let family = self.family(context, span, of, Former::function(*is_implicit))?;
            let (argument, result) = self.argument(context, argument, family)?;
            (term, of) = (self.kernel.app(term, argument)?, result);
        }
        Ok((term, of))
    }

    /// Checks `expr` against the domain of `family`, and returns it with the type that goes with it.
    fn argument(
        &mut self,
        context: &Context,
        expr: &Expr<'a>,
        family: Family,
    ) -> Result<'a, (Term, Type)> {
        let term = self.check(context, expr, family.domain)?;
        let value = self.eval(context, term)?;
        Ok((term, family.at(&mut self.kernel, value)?))
    }

    fn infer_lambda(
        &mut self,
        outer: &Context,
        binders: &[Binder<'a>],
        body: &Expr<'a>,
    ) -> Result<'a, (Term, Type)> {
        let context = self.telescope(outer, binders)?;
        let (body, of) = self.infer(&context, body)?;
        let range = self
            .kernel
            .quote(of.value, context.depth(), Unfold::Nothing)?;
        let (of, sort) = self.close(outer, &context, Former::Pi, (range, of.sort))?;
        Ok((
            context.lambdas(&mut self.kernel, outer, body)?,
            self.type_from(outer, of, sort)?,
        ))
    }

    /// With no type to go by, the type of the second part does not depend on the first.
    fn infer_pair(
        &mut self,
        outer: &Context,
        first: &Expr<'a>,
        second: &Expr<'a>,
    ) -> Result<'a, (Term, Type)> {
        let (first, domain) = self.infer_applied(outer, first)?;
        let (second, range) = self.infer_applied(outer, second)?;
        let first = self.theory.marked(&mut self.kernel, first, domain.sort)?;
        let second = self.theory.marked(&mut self.kernel, second, range.sort)?;
        let mut context = outer.clone();
        let local = Local {
            name: "_".into(),
            of: domain,
            is_implicit: false,
            is_inserted: true,
        };
        context.bind(&mut self.kernel, local)?;
        let term = self
            .kernel
            .quote(range.value, context.depth(), Unfold::Nothing)?;
        let (of, sort) = self.close(outer, &context, Former::Sigma, (term, range.sort))?;
        Ok((
            self.kernel.apps(self.theory.pair, &[first, second])?,
            self.type_from(outer, of, sort)?,
        ))
    }

    fn name(
        &mut self,
        context: &Context,
        name: &str,
        universes: &[Expr<'a>],
    ) -> Result<'a, (Term, Type)> {
        let local = context.find(name);
        let built_in = BUILT_IN.iter().find(|it| it.0 == name && local.is_none());
        let count = built_in.map_or(0, |it| it.1);
        if !universes.is_empty() && universes.len() != count {
            return Err(format!("the number of universes that `{name}` takes is {count}").into());
        }
        if let Some((index, of)) = local {
            return Ok((self.kernel.var(index)?, of));
        }
        if let Some(&(_, sort)) = context.universes.iter().find(|it| it.0 == name) {
            return self.universe(sort);
        }
        let constant = match built_in {
            Some(&(_, _, of)) => {
                let mut sorts = vec![Sort::TYPE; count];
                for (sort, universe) in sorts.iter_mut().zip(universes) {
                    let (term, _) = self.infer(context, universe)?;
                    let value = self.eval(context, term)?;
                    *sort = self.sort(context, universe.span, value, "a universe, found")?;
                }
                self.instance(name, &sorts, of).map_err(Refusal::nowhere)?
            }
            None => (self.kernel.find(&format!("{PREFIX}{name}")))
                .ok_or_else(|| format!("`{name}` is not in scope"))?,
        };
        let (of, sort) = self.types[&constant];
        Ok((
            constant,
            Type {
                value: self.kernel.eval(of, Env::EMPTY)?,
                sort,
            },
        ))
    }

    /// A built-in constant in these universes. Its type is checked as any other, when it is first needed.
    fn instance(&mut self, name: &str, sorts: &[Sort], of: &'static str) -> Result<'a, Term> {
        let mut constant = self.kernel.find(name).expect("the theory has it");
        for sort in sorts {
            let number = sort.to_term(&mut self.kernel)?;
            constant = self.kernel.app(constant, number)?;
        }
        if !self.types.contains_key(&constant) {
            let mut context = Context::default();
            context
                .universes
                .extend(["U", "V"].into_iter().zip(sorts.iter().copied()));
            context
                .universes
                .extend(sorts.first().map(|&it| ("W", it.max(Sort::TYPE))));
            let typed = self.type_(&context, &syntax::built_in(of))?;
            self.types.insert(constant, typed);
        }
        Ok(constant)
    }

    fn universe(&mut self, sort: Sort) -> Result<'a, (Term, Type)> {
        let term = self.theory.universe(&mut self.kernel, sort)?;
        Ok((
            term,
            self.theory.universe_type(&mut self.kernel, sort.next())?,
        ))
    }
}
