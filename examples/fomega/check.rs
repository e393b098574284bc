//! The typing rules. Kinds, substitution, reduction and equivalence are all left to the kernel.
//!
//! In Fω a ∀ is itself a constructor, so `forall a : k. t` is a primitive of kind `(k -> *) -> *`
//! applied to `\a : k. t`. Instantiating it is then an application, which the kernel delays.

use std::collections::HashMap;

use knorm::tyc::{Context, Kernel, Kind, KindShape, Shape, Tyc};
use knorm::{Error, Limits};

use crate::Fault;
use crate::common::parser::At;
use crate::syntax::{self, Argument, Item, Term, Type};

#[derive(Default)]
pub struct Checker<'a> {
    kernel: Kernel,
    limits: Limits,
    /// The type variables in scope, innermost last, each with the context inside its binder.
    variables: Vec<(&'a str, Context)>,
    /// The term variables in scope, each with its type and the number of type variables around it.
    locals: Vec<(&'a str, Tyc, usize)>,
    abbreviations: HashMap<&'a str, Tyc>,
    globals: HashMap<&'a str, Tyc>,
    quantifiers: HashMap<Kind, Tyc>,
}

impl<'a> Checker<'a> {
    /// Checks `item`, brings it into scope, and says what it is: `Name :: kind` or `name : type`.
    pub fn item(&mut self, item: &Item<'a>) -> Result<String, Fault> {
        match item {
            Item::Type(name, definition) => {
                let tyc = self.type_(definition)?;
                self.abbreviations.insert(name, tyc);
                let kind = self.kernel.kind(Context::EMPTY, tyc, &self.limits)?;
                Ok(format!(
                    "{name} :: {}",
                    self.kernel.print_kind(kind, &self.limits)?
                ))
            }
            Item::Let(name, declared, term) => {
                let tyc = match declared {
                    Some(declared) => {
                        let declared = self.proper_type(declared)?;
                        self.check(term, declared).map(|()| declared)?
                    }
                    None => self.infer(term)?,
                };
                self.globals.insert(name, tyc);
                Ok(format!(
                    "{name} : {}",
                    self.show(tyc).map_err(|it| it.at(term.0))?
                ))
            }
        }
    }

    fn infer(&mut self, At(line, term): &At<Term<'a>>) -> Result<Tyc, Fault> {
        self.typing_rule(term).map_err(|fault| fault.at(*line))
    }

    fn typing_rule(&mut self, term: &Term<'a>) -> Result<Tyc, Fault> {
        match term {
            // x : t ∈ Γ  ⟹  x : t, moved under the type variables bound since
            Term::Name(name) => match self.locals.iter().rfind(|local| local.0 == *name) {
                Some(&(_, tyc, depth)) => {
                    let since = small(self.variables.len() - depth);
                    Ok(self.kernel.shift(tyc, since, &self.limits)?)
                }
                None => self.globals.get(name).copied().ok_or_else(|| unbound(name)),
            },
            // Γ, x : s ⊢ e : t  ⟹  \x : s. e : s -> t
            Term::Lambda(name, domain, body) => {
                let domain = self.proper_type(domain)?;
                self.locals.push((name, domain, self.variables.len()));
                let range = self.infer(body);
                self.locals.pop();
                self.build(Shape::Arrow(vec![domain], vec![range?]))
            }
            // Γ, a : k ⊢ e : t  ⟹  /\a : k. e : forall a : k. t
            Term::TypeLambda(name, kind, body) => {
                let kind = self.kind(kind)?;
                let family = self.function(name, kind, |checker| checker.infer(body))?;
                self.forall(kind, family)
            }
            Term::Apply(head, arguments) => {
                let head = self.infer(head)?;
                arguments
                    .iter()
                    .try_fold(head, |fun, argument| self.apply(fun, argument))
            }
            // e : f (mu f)  ⟹  fold [mu f] e : mu f
            Term::Fold(recursive, term) => {
                let recursive = self.proper_type(recursive)?;
                let unrolled = self.unroll(recursive)?;
                self.check(term, unrolled).map(|()| recursive)
            }
            // e : mu f  ⟹  unfold e : f (mu f)
            Term::Unfold(term) => {
                let recursive = self.infer(term)?;
                self.unroll(recursive)
            }
        }
    }

    /// The type of a term of type `fun`, applied to `argument`.
    fn apply(&mut self, fun: Tyc, argument: &Argument<'a>) -> Result<Tyc, Fault> {
        match (self.kernel.view(fun, &self.limits)?, argument) {
            // f : s -> t,  e : s  ⟹  f e : t
            (Shape::Arrow(domain, range), Argument::Term(term)) => {
                self.check(term, domain[0]).map(|()| range[0])
            }
            // e : All(f),  s : k  ⟹  e [s] : f(s)
            (Shape::Application(head, family), Argument::Type(argument))
                if matches!(self.kernel.view(head, &self.limits)?, Shape::Primitive(..)) =>
            {
                let (context, argument) = (self.context(), self.type_(argument)?);
                Ok(self
                    .kernel
                    .instantiate(context, family[0], &[argument], &self.limits)?)
            }
            (_, Argument::Term(_)) => Err(self.mismatch("a function", fun)?),
            (_, Argument::Type(_)) => Err(self.mismatch("a polymorphic term", fun)?),
        }
    }

    // e : s,  s ≡ t  ⟹  e : t
    fn check(&mut self, term: &At<Term<'a>>, expected: Tyc) -> Result<(), Fault> {
        let found = self.infer(term)?;
        if self
            .kernel
            .equivalent_eta(self.context(), found, expected, &self.limits)?
        {
            return Ok(());
        }
        let expected = format!("type `{}`", self.show(expected)?);
        Err(self.mismatch(&expected, found)?.at(term.0))
    }

    fn unroll(&mut self, recursive: Tyc) -> Result<Tyc, Fault> {
        match self.kernel.view(recursive, &self.limits)? {
            Shape::Fix { generator, .. } => {
                self.build(Shape::Application(generator, vec![recursive]))
            }
            _ => Err(self.mismatch("a `mu` type", recursive)?),
        }
    }

    /// A type that terms can have: one of kind `*`.
    fn proper_type(&mut self, syntax: &At<Type<'a>>) -> Result<Tyc, Fault> {
        let tyc = self.type_(syntax)?;
        match self.kernel.kind(self.context(), tyc, &self.limits)? {
            Kind::MONO => Ok(tyc),
            kind => {
                let kind = self.kernel.print_kind(kind, &self.limits)?;
                Err(Fault::new(
                    syntax.0,
                    format!("expected kind `*`, found `{kind}`"),
                ))
            }
        }
    }

    /// Builds a type and checks its kind. The kernel remembers kinds, so asking at every node is linear.
    fn type_(&mut self, At(line, syntax): &At<Type<'a>>) -> Result<Tyc, Fault> {
        let checked = self.translate(syntax).and_then(|tyc| {
            self.kernel.kind(self.context(), tyc, &self.limits)?;
            Ok(tyc)
        });
        checked.map_err(|fault| fault.at(*line))
    }

    fn translate(&mut self, syntax: &Type<'a>) -> Result<Tyc, Fault> {
        match syntax {
            Type::Name(name) => match self.variables.iter().rev().position(|it| it.0 == *name) {
                Some(inner) => self.build(Shape::Variable {
                    binder: small(inner + 1),
                    slot: 0,
                }),
                None => self
                    .abbreviations
                    .get(name)
                    .copied()
                    .ok_or_else(|| unbound(name)),
            },
            Type::Apply(head, arguments) => {
                let head = self.type_(head)?;
                arguments.iter().try_fold(head, |fun, argument| {
                    let argument = self.type_(argument)?;
                    self.build(Shape::Application(fun, vec![argument]))
                })
            }
            Type::Arrow(domain, range) => {
                let arrow = Shape::Arrow(vec![self.type_(domain)?], vec![self.type_(range)?]);
                self.build(arrow)
            }
            Type::Lambda(name, kind, body) => {
                let kind = self.kind(kind)?;
                self.function(name, kind, |checker| checker.type_(body))
            }
            Type::Forall(name, kind, body) => {
                let kind = self.kind(kind)?;
                let family = self.function(name, kind, |checker| checker.proper_type(body))?;
                self.forall(kind, family)
            }
            Type::Mu(name, body) => {
                let generator =
                    self.function(name, Kind::MONO, |checker| checker.proper_type(body))?;
                self.build(Shape::Fix {
                    member: 0,
                    generator,
                    parameters: vec![],
                })
            }
        }
    }

    fn kind(&mut self, At(_, syntax): &At<syntax::Kind>) -> Result<Kind, Error> {
        match &**syntax {
            syntax::Kind::Star => Ok(Kind::MONO),
            syntax::Kind::Arrow(domain, range) => {
                let arrow = KindShape::Function(vec![self.kind(domain)?], self.kind(range)?);
                self.kernel.build_kind(&arrow, &self.limits)
            }
        }
    }

    /// `\name : kind. body`, where `body` is made with the variable in scope.
    fn function(
        &mut self,
        name: &'a str,
        kind: Kind,
        body: impl FnOnce(&mut Self) -> Result<Tyc, Fault>,
    ) -> Result<Tyc, Fault> {
        let inside = self.kernel.bind(self.context(), &[kind], &self.limits)?;
        self.variables.push((name, inside));
        let body = body(self);
        self.variables.pop();
        self.build(Shape::Function(vec![kind], body?))
    }

    /// The quantifier for `kind`, applied to `family`. They are named `All`, `All'`, … as they are met.
    fn forall(&mut self, kind: Kind, family: Tyc) -> Result<Tyc, Fault> {
        if !self.quantifiers.contains_key(&kind) {
            let name = format!("All{}", "'".repeat(self.quantifiers.len()));
            let mut to_star = |from| {
                let arrow = KindShape::Function(vec![from], Kind::MONO);
                self.kernel.build_kind(&arrow, &self.limits)
            };
            let own_kind = to_star(kind).and_then(to_star)?;
            let quantifier = self.build(Shape::Primitive(name, own_kind))?;
            self.quantifiers.insert(kind, quantifier);
        }
        self.build(Shape::Application(self.quantifiers[&kind], vec![family]))
    }

    fn context(&self) -> Context {
        self.variables
            .last()
            .map_or(Context::EMPTY, |innermost| innermost.1)
    }

    fn build(&mut self, shape: Shape) -> Result<Tyc, Fault> {
        Ok(self.kernel.build(&shape, &self.limits)?)
    }

    /// The normal form, with its repeated parts named if it is long.
    fn show(&mut self, tyc: Tyc) -> Result<String, Fault> {
        let normal = self.kernel.normalize(tyc, &self.limits)?;
        let short = self
            .kernel
            .print(normal, &self.limits.clone().with_output(200));
        Ok(short.or_else(|_| self.kernel.print_shared(normal, &self.limits))?)
    }

    fn mismatch(&mut self, expected: &str, found: Tyc) -> Result<Fault, Fault> {
        Ok(format!("expected {expected}, found type `{}`", self.show(found)?).into())
    }
}

fn unbound(name: &str) -> Fault {
    format!("`{name}` is not in scope").into()
}

fn small(binders: usize) -> u32 {
    u32::try_from(binders).expect("the parser bounds nesting")
}
