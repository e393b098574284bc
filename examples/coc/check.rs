//! The typing rules, in two directions. Substitution, reduction and conversion are left to the engine.
//!
//! Checking turns an expression into a pure λ-term. The sorts are opaque constants, a λ loses its
//! annotation, and `forall x : A. B` is the constant `Pi` applied to `A` and `\x. B`. Types are values,
//! so instantiating one is an application, which the engine delays.

use std::collections::HashMap;

use knorm::{Engine, Env, Format, Head, Limits, Shape, Term, Unfold, Value};

use crate::Fault;
use crate::common::parser::At;
use crate::syntax::{Expr, Item};

pub struct Checker<'a> {
    engine: Engine,
    limits: Limits,
    pi: Term,
    /// `Prop`, and its type `Type`, which has none.
    sorts: [Term; 2],
    /// The constants in scope, each with its type.
    globals: HashMap<&'a str, (Term, Value)>,
    /// The variables in scope, innermost last, each with its type.
    locals: Vec<(&'a str, Value)>,
    /// Each of the locals as its own value.
    env: Env,
}

impl<'a> Checker<'a> {
    pub fn new() -> Result<Self, Fault> {
        let (mut engine, env) = (Engine::new(), Env::default());
        let (prop, top) = (engine.declare("Prop")?, engine.declare("Type")?);
        Ok(Self {
            limits: Limits::default().with_output(1 << 16),
            pi: engine.declare("Pi")?,
            sorts: [prop, top],
            globals: HashMap::from([("Prop", (prop, engine.eval(top, &env)?))]),
            locals: Vec::new(),
            env,
            engine,
        })
    }

    /// Checks `item`, brings it into scope, and says what it is: `name : type`.
    pub fn item(&mut self, item: &Item<'a>) -> Result<String, Fault> {
        let (name, At(line, _), body, type_) = match item {
            Item::Axiom(name, declared) => (name, declared, None, self.type_(declared)?),
            Item::Def(name, Some(declared), body) => {
                let type_ = self.type_(declared)?;
                (name, body, Some(self.check(body, &type_)?), type_)
            }
            Item::Def(name, None, body) => {
                let (term, type_) = self.infer(body)?;
                (name, body, Some(term), type_)
            }
        };
        let constant = match body {
            Some(body) => self.engine.define(name, body),
            None => self.engine.declare(name),
        };
        let constant = constant.map_err(|error| Fault::from(error).at(*line))?;
        self.globals.insert(name, (constant, type_.clone()));
        let shown = self.show(&type_).map_err(|fault| fault.at(*line))?;
        Ok(format!("{name} : {shown}"))
    }

    fn infer(&mut self, At(line, expr): &At<Expr<'a>>) -> Result<(Term, Value), Fault> {
        self.inference_rule(expr).map_err(|fault| fault.at(*line))
    }

    fn check(&mut self, At(line, expr): &At<Expr<'a>>, type_: &Value) -> Result<Term, Fault> {
        let term = self.checking_rule(expr, type_);
        term.map_err(|fault| fault.at(*line))
    }

    fn inference_rule(&mut self, expr: &Expr<'a>) -> Result<(Term, Value), Fault> {
        match expr {
            // x : A ∈ Γ  ⟹  x : A
            Expr::Name(name) => {
                let mut locals = self.locals.iter().rev().zip(0..);
                if let Some(((_, type_), index)) = locals.find(|((local, _), _)| local == name) {
                    return Ok((self.engine.var(index)?, type_.clone()));
                }
                let global = self.globals.get(name).cloned();
                global.ok_or_else(|| format!("`{name}` is not in scope").into())
            }
            // f : forall x : A. B,  a : A  ⟹  f a : B[a/x]
            Expr::Apply(head, arguments) => {
                let (mut term, mut type_) = self.infer(head)?;
                for argument in arguments {
                    let [domain, family] = self.as_product(&type_)?;
                    let argument = self.check(argument, &domain)?;
                    let value = self.engine.eval(argument, &self.env)?;
                    term = self.engine.app(term, argument)?;
                    type_ = self.engine.apply(&family, &value)?;
                }
                Ok((term, type_))
            }
            // A : s,  Γ, x : A ⊢ B : t  ⟹  forall x : A. B : t
            Expr::Forall(name, domain, range) => {
                let (domain, _) = self.sorted(domain)?;
                let value = self.engine.eval(domain, &self.env)?;
                let (range, sort) = self.under(name, value, |this, _| this.sorted(range))?;
                Ok((self.product(domain, range)?, sort))
            }
            // A : s,  Γ, x : A ⊢ e : B,  B ≠ Type  ⟹  \x : A. e : forall x : A. B
            Expr::Lambda(name, Some(domain), body) => {
                let (domain, _) = self.sorted(domain)?;
                let value = self.engine.eval(domain, &self.env)?;
                let (body, range) = self.under(name, value, |this, _| {
                    let (body, range) = this.infer(body)?;
                    if this.as_sort(&range)? == Some(this.sorts[1]) {
                        return Err("a function cannot return a kind".to_owned().into());
                    }
                    Ok((body, this.quote(&range)?))
                })?;
                let type_ = self.product(domain, range)?;
                Ok((self.engine.lam(body)?, self.engine.eval(type_, &self.env)?))
            }
            Expr::Lambda(name, None, _) => Err(format!("`{name}` needs a type here").into()),
        }
    }

    fn checking_rule(&mut self, expr: &Expr<'a>, expected: &Value) -> Result<Term, Fault> {
        // Γ, x : A ⊢ e : B  ⟹  \x. e : forall x : A. B
        if let Expr::Lambda(name, None, body) = expr {
            let [domain, family] = self.as_product(expected)?;
            let body = self.under(name, domain, |this, variable| {
                let range = this.engine.apply(&family, variable)?;
                this.check(body, &range)
            })?;
            return Ok(self.engine.lam(body)?);
        }
        // e : A,  A =β B  ⟹  e : B
        let (term, found) = self.inference_rule(expr)?;
        if self.engine.equal(&found, expected, &self.limits)? {
            return Ok(term);
        }
        let (expected, found) = (self.show(expected)?, self.show(&found)?);
        Err(format!("expected type `{expected}`, found `{found}`").into())
    }

    /// Does `job` with one more variable in scope, which it is given.
    fn under<T>(
        &mut self,
        name: &'a str,
        type_: Value,
        job: impl FnOnce(&mut Self, &Value) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let variable = self.engine.variable(self.env.depth())?;
        let inner = self.engine.bind(&self.env, &variable)?;
        let outer = std::mem::replace(&mut self.env, inner);
        self.locals.push((name, type_));
        let result = job(self, &variable);
        self.locals.pop();
        self.env = outer;
        result
    }

    /// An expression whose type is a sort, with that sort.
    fn sorted(&mut self, expr: &At<Expr<'a>>) -> Result<(Term, Value), Fault> {
        let (term, sort) = self.infer(expr)?;
        if self.as_sort(&sort)?.is_none() {
            let message = format!("expected a type, found a `{}`", self.show(&sort)?);
            return Err(Fault::new(expr.0, message));
        }
        Ok((term, sort))
    }

    fn type_(&mut self, expr: &At<Expr<'a>>) -> Result<Value, Fault> {
        let (term, _) = self.sorted(expr)?;
        Ok(self.engine.eval(term, &self.env)?)
    }

    fn product(&mut self, domain: Term, range: Term) -> Result<Term, Fault> {
        let (head, family) = (self.engine.app(self.pi, domain)?, self.engine.lam(range)?);
        Ok(self.engine.app(head, family)?)
    }

    /// The domain of a product, and the function from its argument to its range.
    fn as_product(&mut self, type_: &Value) -> Result<[Value; 2], Fault> {
        if let Shape::Neutral(Head::Constant(head), arguments) = self.force(type_)?
            && head == self.pi
            && let Ok(parts) = arguments.try_into()
        {
            return Ok(parts);
        }
        Err(format!("`{}` is not a function type", self.show(type_)?).into())
    }

    fn as_sort(&mut self, type_: &Value) -> Result<Option<Term>, Fault> {
        Ok(match self.force(type_)? {
            Shape::Neutral(Head::Constant(head), _) if self.sorts.contains(&head) => Some(head),
            Shape::Neutral(..) | Shape::Lambda(_) => None,
        })
    }

    fn force(&mut self, value: &Value) -> Result<Shape, Fault> {
        let (unfold, limits) = (Unfold::Definitions, &self.limits);
        Ok(self.engine.force(value, unfold, limits)?)
    }

    /// `value` as a term of the present scope. Definitions stay folded, which keeps it small.
    fn quote(&mut self, value: &Value) -> Result<Term, Fault> {
        let (depth, limits) = (self.env.depth(), &self.limits);
        Ok(self.engine.quote(value, depth, Unfold::Nothing, limits)?)
    }

    /// `value` as text, with the variables in scope under their names.
    fn show(&mut self, value: &Value) -> Result<String, Fault> {
        let (term, mut names) = (self.quote(value)?, Env::default());
        for &(name, _) in &self.locals {
            let name = self.engine.free(name).or_else(|_| self.engine.free("_"))?;
            let name = self.engine.eval(name, &names)?;
            names = self.engine.bind(&names, &name)?;
        }
        let named = self.engine.eval(term, &names)?;
        let named = self.quote(&named)?;
        Ok(self.engine.print(named, Format::Lam, &self.limits)?)
    }
}
