//! Constants, and the rules that they compute by.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::{Call, Kernel, Outcome};
use crate::limits::Meter;
use crate::machine::shared::{Body, Meaning, Primitive, Rule, check_rule};
use crate::syntax::lexer::abbreviate;
use crate::term::{Term, TermId};
use crate::{Diagnostic, Error, Stop};

/// When a definition unfolds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unfolding {
    /// Never, as for a theorem: it is then as if [declared](Kernel::declare).
    Opaque,
    /// When it is needed. Of two different names that conversion meets, it unfolds that with the greater
    /// priority, or else the later one. [`Kernel::define`] gives the priority 0.
    Priority(u32),
}

impl Kernel {
    /// A new constant that never reduces: a constructor, a type former or an axiom.
    ///
    /// A name is any string that no constant or free variable has yet.
    pub fn declare(&mut self, name: &str) -> Result<Term, Error> {
        self.introduce(name, Meaning::Rigid)
    }

    /// A new constant that can be given [rules](Self::rule) and [primitives](Self::primitive), at any time.
    pub fn function(&mut self, name: &str) -> Result<Term, Error> {
        self.introduce(name, Meaning::Function)
    }

    /// A new constant that unfolds to `body`, which has no loose index. Nothing is evaluated yet.
    pub fn define(&mut self, name: &str, body: Term) -> Result<Term, Error> {
        self.define_as(name, body, Unfolding::Priority(0))
    }

    /// The same, with a say in when it unfolds.
    pub fn define_as(
        &mut self,
        name: &str,
        body: Term,
        unfolding: Unfolding,
    ) -> Result<Term, Error> {
        let body = self.id(body);
        if !self.store.facts(body).is_closed() {
            let fault =
                Diagnostic::new("this definition has an index that points past its binders");
            return Err(fault
                .with_help("add the missing λ, or declare a constant for it")
                .into());
        }
        if self.store.mark().metas() > 0 && self.depends_on_holes(body)? {
            self.machine.signature.features.definitions_with_metas = true;
        }
        match unfolding {
            Unfolding::Opaque => self.declare(name),
            Unfolding::Priority(priority) => {
                self.introduce(name, Meaning::Defined { body, priority })
            }
        }
    }

    /// The constant or free variable called `name`, if there is one.
    pub fn find(&self, name: &str) -> Option<Term> {
        Some(self.term(TermId::free(self.store.find_name(name)?)))
    }

    /// Adds the rule `left → right`, in which the loose indices are the pattern variables.
    ///
    /// `left` applies a [function](Self::function) to patterns. A pattern is one of these:
    ///
    /// - a constant, or a variable of one of the pattern's λs, applied to patterns;
    /// - a literal;
    /// - a λ around a pattern;
    /// - a pattern variable, applied to distinct variables of the pattern's λs. What it matches must
    ///   not mention their other variables. If it occurs twice, it matches convertible values.
    ///
    /// Of the rules that match a call, the oldest is used. An argument is evaluated at most once, and only
    /// if a rule that can still match needs its head. A variable or a metavariable matches no constant,
    /// so the next rule is tried: the rules should be confluent. Values that were stuck for lack of this
    /// rule go on when they are next looked at.
    pub fn rule(&mut self, left: Term, right: Term) -> Result<(), Error> {
        let (left, right, mut meter) = (self.id(left), self.id(right), Meter::new(&self.limits));
        let (head, arity) = check_rule(
            &self.store,
            &self.machine.signature,
            [left, right],
            &mut meter,
        )?;
        self.add_rule(head, arity, Body::Rewrite { left, right })
    }

    /// Adds a rule in Rust to `function`. It takes an argument for each of `strict`, and runs once those
    /// that are `true` have come to literals. If it answers `None`, the next rule is tried.
    ///
    /// A call is charged for its arguments and its result. `code` may run more than once for one call.
    ///
    /// ```
    /// use knorm::kernel::{Env, Form, Kernel, Literal, Outcome};
    /// use knorm::{Limits, Unfold};
    ///
    /// let mut kernel = Kernel::new(Limits::default());
    /// let times = kernel.function("*")?;
    /// kernel.primitive(times, &[true, true], |call| {
    ///     let [a, b] = [0, 1].map(|at| call.literals()[at].natural());
    ///     Ok(a.zip(b).map(|(a, b)| Outcome::Literal((a * b).into())))
    /// })?;
    /// let (six, seven) = (kernel.literal(&6.into())?, kernel.literal(&7.into())?);
    /// let product = kernel.apps(times, &[six, seven])?;
    /// let product = kernel.eval(product, Env::EMPTY)?;
    /// assert_eq!(kernel.force(product, Unfold::Definitions)?, Form::Literal(Literal::Small(42)));
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn primitive(
        &mut self,
        function: Term,
        strict: &[bool],
        code: impl Fn(&mut Call) -> Result<Option<Outcome>, Stop> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let function = self.id(function);
        if self.machine.signature.meaning(function) != Meaning::Function {
            let fault = Diagnostic::new("only a function can have a primitive");
            return Err(fault.with_help("make the constant with `function`").into());
        }
        let regions = self.regions.extended(self.store.mark());
        let checked = move |call: &mut Call| {
            let outcome = code(call)?;
            if let Some(Outcome::Term(term)) = outcome {
                let is_good = regions.is_good(term.stamp, |start| start.covers(term.id));
                assert!(
                    is_good,
                    "a primitive answered with a term that is foreign, or younger than itself"
                );
            }
            Ok(outcome)
        };
        let (code, strict) = (
            Primitive(Arc::new(AssertUnwindSafe(Box::new(checked)))),
            strict.to_vec(),
        );
        self.add_rule(function, strict.len(), Body::Primitive { strict, code })
    }

    /// Makes the literal 0 one with `zero`, and n + 1 one with `succ n`, for patterns, primitives and
    /// conversion. Both must be [declared](Self::declare). This is done once, outside all scopes.
    pub fn set_naturals(&mut self, zero: Term, succ: Term) -> Result<(), Error> {
        let (constructors, signature) = ([self.id(zero), self.id(succ)], &self.machine.signature);
        let fault = if zero == succ
            || constructors
                .iter()
                .any(|&it| signature.meaning(it) != Meaning::Rigid)
        {
            Diagnostic::new("zero and the successor are not two constructors")
                .with_help("make each with `declare`")
        } else if signature.features.naturals.is_some() || self.machine.is_scoped {
            Diagnostic::new("the naturals cannot be changed")
                .with_help("set them once, outside all scopes")
        } else {
            return Ok(self.machine.set_naturals(constructors)?);
        };
        Err(fault.into())
    }

    fn add_rule(&mut self, head: TermId, arity: usize, body: Body) -> Result<(), Error> {
        let is_revocable = self.machine.is_scoped && self.regions.youngest().0.covers(head);
        Ok(self.machine.add_rule(Rule {
            head,
            arity,
            body,
            is_revocable,
        })?)
    }

    fn introduce(&mut self, name: &str, meaning: Meaning) -> Result<Term, Error> {
        let (mark, symbol) = (self.store.mark(), self.store.name(name)?);
        if mark.covers(TermId::free(symbol)) {
            let fault =
                Diagnostic::new(format!("the name `{}` is already in use", abbreviate(name)));
            return Err(fault
                .with_help("choose another, or declare it before any term mentions it")
                .into());
        }
        let declared = self.machine.signature.declare(symbol, meaning);
        declared.inspect_err(|_| self.store.rollback(mark))?;
        Ok(self.term(TermId::free(symbol)))
    }
}
