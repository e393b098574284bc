//! A simply typed language with recursion, and three passes that preserve its types.
//!
//! ```text
//! source ──cps──▶ source ──convert_closures──▶ target ──hoist──▶ hoisted
//! ```
//!
//! A [`Program`] at any stage can be evaluated, printed, checked against its type, or lowered to a
//! pure λ-term. No operation recurses on the depth of its input.
//!
//! ```
//! use knorm::Limits;
//! use knorm::typed::{Language, Program, Style};
//!
//! let limits = Limits::default();
//! let text = "let sum = fix f n. ifz n then 0 else n + f (pred n) in sum 6";
//! let source = Program::parse(text, Language::Source, &limits)?;
//! assert_eq!(source.ty().to_text(&limits)?, "nat");
//!
//! let hoisted = source
//!     .cps(Style::Linear, &limits)?
//!     .convert_closures(Style::Linear, &limits)?
//!     .hoist(Style::Linear, &limits)?;
//! hoisted.check(&limits)?;
//! assert_eq!(hoisted.evaluate(&limits)?.as_nat(), Some(21));
//! # Ok::<(), knorm::Error>(())
//! ```
//!
//! The languages and passes are those of the λProlog specification "Transformations on STLC with
//! recursion" (2014), here called *the specification*.

mod build;
mod cc;
mod closed;
mod cps;
mod eval;
mod heap;
mod hoist;
mod infer;
mod lower;
mod names;
mod parse;
mod print;
#[cfg(test)]
mod tests;
mod text;
mod tree;
mod types;
mod unify;

use std::sync::Arc;

pub use self::heap::Value;
use self::names::Names;
use self::tree::Tree;
pub use self::types::Type;
use crate::arena::Budget;
use crate::limits::Meter;
use crate::term::{Store, TermId};
use crate::{Diagnostic, Engine, Error, Limits, Stop, Term};

/// Which constructs a program may use. All have naturals, `()`, pairs, `ifz` and `let`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// Functions are `fix f x. …` and `fun x. …`. A program in CPS is still in this language.
    #[default]
    Source,
    /// Functions are closures, `<code p. …, environment>`, whose code is closed.
    Target,
    /// As `Target`, with all code in the `let`s at the top.
    Hoisted,
}

/// What a pass writes. Both styles give the same type and the same value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Style {
    /// Output that is linear in the program and in its closures' environments.
    #[default]
    Linear,
    /// The specification's output, up to renaming. It can be exponential in the program.
    Literal,
}

/// A closed, well-typed program.
///
/// A program, those compiled from it, and their types and values all count against one
/// [`Limits::memory`] for as long as they are alive.
#[derive(Debug)]
pub struct Program {
    tree: Tree,
    language: Language,
    names: Arc<Names>,
    ty: Arc<Type>,
}

impl Program {
    /// Reads all of `text` as one program, and infers its type.
    ///
    /// ```
    /// use knorm::typed::{Language, Program};
    /// use knorm::{Error, Limits};
    ///
    /// let read = Program::parse("1 + (2, 3)", Language::Source, &Limits::default());
    /// let Err(Error::IllTyped(fault)) = read else { panic!("a pair is no natural") };
    /// assert_eq!(fault.message(), "mismatched types: expected `nat`, found `nat * nat`");
    /// assert_eq!(fault.span(), Some(4..10));
    /// ```
    pub fn parse(text: &str, language: Language, limits: &Limits) -> Result<Self, Error> {
        let (budget, meter) = (Budget::new(limits.memory), &mut Meter::new(limits));
        let (tree, names) = parse::parse(text, language, &budget, meter)?;
        closed::check(&tree, &names, language, meter)?;
        let ty = infer::infer(&tree, language, meter)?;
        Ok(Self {
            tree,
            language,
            names: Arc::new(names),
            ty: Arc::new(ty),
        })
    }

    /// The language that this program is in.
    pub fn language(&self) -> Language {
        self.language
    }

    /// The most general type of a program that was read, or what the passes since made of it.
    pub fn ty(&self) -> &Type {
        &self.ty
    }

    /// Verifies from scratch that this program keeps the rules of its language and has the type
    /// [`ty`](Self::ty). [`Error::IllTyped`] means a bug in a pass.
    pub fn check(&self, limits: &Limits) -> Result<(), Error> {
        let meter = &mut start(self.budget(), limits);
        closed::check(&self.tree, &self.names, self.language, meter)?;
        infer::check(&self.tree, self.language, &self.ty, meter)
    }

    /// Evaluates by value, from left to right. A sum past `u64::MAX` is [`Error::Invalid`].
    pub fn evaluate(&self, limits: &Limits) -> Result<Value, Error> {
        let meter = &mut start(self.budget(), limits);
        eval::evaluate(&self.tree, self.language, meter)
    }

    /// This source program in continuation-passing style, ending in the identity continuation.
    pub fn cps(&self, style: Style, limits: &Limits) -> Result<Self, Error> {
        let meter = &mut self.start_pass("CPS", Language::Source, limits)?;
        let tree = cps::transform(&self.tree, style, meter)?;
        Ok(Self {
            ty: Arc::new(self.ty.after_cps(meter)?),
            ..self.compiled(tree, Language::Source)
        })
    }

    /// This source program in the target language. Each closure holds only the variables it uses.
    pub fn convert_closures(&self, style: Style, limits: &Limits) -> Result<Self, Error> {
        let meter = &mut self.start_pass("closure conversion", Language::Source, limits)?;
        Ok(self.compiled(cc::convert(&self.tree, style, meter)?, Language::Target))
    }

    /// This target program with all its code at the top, where each piece is still closed.
    pub fn hoist(&self, style: Style, limits: &Limits) -> Result<Self, Error> {
        let meter = &mut self.start_pass("hoisting", Language::Target, limits)?;
        Ok(self.compiled(hoist::hoist(&self.tree, style, meter)?, Language::Hoisted))
    }

    /// The program as text, in the syntax that [`parse`](Self::parse) reads.
    pub fn to_text(&self, limits: &Limits) -> Result<String, Stop> {
        let meter = &mut start(self.budget(), limits);
        print::text(&self.tree, &self.names, self.language, meter)
    }

    /// A closed λ-term whose normal form encodes the program's value, if it has one.
    ///
    /// A natural is its Church numeral, `(a, b)` is `\s. s a b`, and `()` and functions are `\x. x`.
    ///
    /// ```
    /// use knorm::typed::{Language, Program};
    /// use knorm::{Engine, Format, Limits};
    ///
    /// let (mut engine, limits) = (Engine::new(), Limits::default());
    /// let program = Program::parse("(fun n. n + n) 21", Language::Source, &limits)?;
    /// let term = program.lower(&mut engine, &limits)?;
    /// let normal = engine.normalize(term, &limits)?;
    /// assert_eq!(engine.print(normal, Format::Number, &limits)?, "42");
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn lower(&self, engine: &mut Engine, limits: &Limits) -> Result<Term, Error> {
        self.budget().set_limit(limits.memory);
        engine.build(limits, |store, meter| self.lower_into(store, meter))
    }

    /// As [`lower`](Self::lower), into a store that may share this program's budget.
    pub(crate) fn lower_into(&self, store: &mut Store, meter: &mut Meter) -> Result<TermId, Error> {
        lower::lower(&self.tree, &self.ty, store, meter)
    }

    /// The budget that this program and its relatives charge.
    pub(crate) fn budget(&self) -> &Budget {
        self.tree.budget()
    }

    fn start_pass<'a>(
        &self,
        pass: &str,
        takes: Language,
        limits: &'a Limits,
    ) -> Result<Meter<'a>, Diagnostic> {
        if self.language == takes {
            return Ok(start(self.budget(), limits));
        }
        let [takes, given] = [takes, self.language].map(|language| match language {
            Language::Source => "source",
            Language::Target => "target",
            Language::Hoisted => "hoisted",
        });
        let message = format!("{pass} takes a {takes} program, and this is a {given} one");
        Err(Diagnostic::new(message)
            .with_help("the order of the passes is CPS, closure conversion, hoisting"))
    }

    fn compiled(&self, tree: Tree, language: Language) -> Self {
        Self {
            tree,
            language,
            names: Arc::clone(&self.names),
            ty: Arc::clone(&self.ty),
        }
    }
}

/// Starts a call under `limits`, on things that charge `budget`.
fn start<'a>(budget: &Budget, limits: &'a Limits) -> Meter<'a> {
    budget.set_limit(limits.memory);
    Meter::new(limits)
}
