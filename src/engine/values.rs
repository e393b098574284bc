//! Open values: normalization by evaluation, as a checker for dependent types uses it.

use super::{Engine, Stamp, Term};
use crate::machine::shared::{Evaluator, Forced, Root, Tuning};
use crate::term::Depth;
use crate::{Diagnostic, Error, Limits};

/// A term in an environment, evaluated as far as anyone has needed it, and never twice.
///
/// It lives as long as it is held, and cloning it is cheap. Making one takes constant time; the work
/// is done by [`force`](Engine::force), [`quote`](Engine::quote) and [`equal`](Engine::equal), which
/// take limits. If one of them is stopped, every value stays valid.
///
/// ```
/// use knorm::{Engine, Env, Format, Head, Limits, Shape, Unfold};
///
/// let (mut engine, limits) = (Engine::new(), Limits::default());
/// let body = engine.parse(r"\f x. f (f x)", &limits)?;
/// engine.define("twice", body)?;
/// let term = engine.parse(r"\x. twice succ x", &limits)?;
/// let function = engine.eval(term, &Env::default())?;
///
/// // Go under the binder with a variable of level 0.
/// let x = engine.variable(0)?;
/// let body = engine.apply(&function, &x)?;
/// let Shape::Neutral(head, arguments) = engine.force(&body, Unfold::Definitions, &limits)? else {
///     panic!("`succ` is opaque");
/// };
/// assert_eq!((head, arguments.len()), (Head::Constant(engine.free("succ")?), 1));
///
/// let folded = engine.quote(&function, 0, Unfold::Nothing, &limits)?;
/// assert_eq!(engine.print(folded, Format::Lam, &limits)?, r"\a. twice succ a");
/// let normal = engine.quote(&function, 0, Unfold::Definitions, &limits)?;
/// assert_eq!(engine.print(normal, Format::Lam, &limits)?, r"\a. succ (succ a)");
/// # Ok::<(), knorm::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Value {
    root: Root,
    stamp: Stamp,
}

/// The values of a term's loose indices. The default is empty, and [`Engine::bind`] extends one.
#[derive(Clone, Debug, Default)]
pub struct Env {
    cells: Option<Value>,
    depth: u32,
}

impl Env {
    /// How many values it holds.
    pub fn depth(&self) -> u32 {
        self.depth
    }
}

/// Whether a [defined](Engine::define) name is replaced by its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unfold {
    /// It is.
    Definitions,
    /// It stays, as an opaque constant does. That keeps terms short, for a message.
    Nothing,
}

/// A value in weak head normal form.
#[derive(Clone, Debug)]
pub enum Shape {
    /// An abstraction. To go under it, [`apply`](Engine::apply) the value to a variable.
    Lambda(Lambda),
    /// A head that does not reduce, and its arguments from first to last.
    Neutral(Head, Vec<Value>),
}

/// What is known about an abstraction without going under it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lambda {
    /// If this is false, the result does not depend on the argument. If true, it may.
    pub uses_argument: bool,
}

/// The head of a neutral value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    /// A [variable](Engine::variable), by its level.
    Variable(u32),
    /// A constant or a free name.
    Constant(Term),
}

/// An engine's heap of values.
#[derive(Debug)]
pub(super) struct Values {
    evaluator: Evaluator,
    stamp: Stamp,
    calls: u64,
}

impl Values {
    /// The evaluator, which from now on may hold any term of the store.
    pub(super) fn evaluator(&mut self) -> &mut Evaluator {
        self.calls += 1;
        &mut self.evaluator
    }

    /// Changes whenever the evaluator is used.
    pub(super) fn version(&self) -> (Stamp, u64) {
        (self.stamp, self.calls)
    }

    pub(super) fn trim(&mut self) {
        self.evaluator.trim();
    }

    fn value(&self, root: Root) -> Value {
        let stamp = self.stamp;
        Value { root, stamp }
    }
}

impl Engine {
    /// The value of `term`, whose loose index `i` stands for the `i`th newest value of `env`.
    pub fn eval(&mut self, term: Term, env: &Env) -> Result<Value, Error> {
        let (term, cells) = (self.check(term)?, self.cells(env)?);
        let loose = self.store.facts(term).loose();
        if loose > env.depth {
            let (index, depth) = (loose - 1, env.depth);
            let fault = format!(
                "the term mentions index {index}, and the environment holds {depth} values"
            );
            return Err(Diagnostic::new(fault)
                .with_help("bind a value for each loose index")
                .into());
        }
        self.make(|evaluator| evaluator.delay(term, cells))
    }

    /// `env` with `value` as its new index 0.
    pub fn bind(&mut self, env: &Env, value: &Value) -> Result<Env, Error> {
        let (cells, value) = (self.cells(env)?, self.root(value)?);
        let depth = Depth::new(env.depth + 1)?;
        let cells = Some(self.make(|evaluator| evaluator.bind(value, cells))?);
        Ok(Env {
            cells,
            depth: depth.get(),
        })
    }

    /// The variable of the binder that lies under `level` others. Variables of one level are equal.
    ///
    /// To go under a binder in `env`, the fresh variable is that of level [`env.depth()`](Env::depth).
    pub fn variable(&mut self, level: u32) -> Result<Value, Error> {
        let depth = Depth::new(level)?;
        self.make(|evaluator| evaluator.variable(depth))
    }

    /// The application of `fun` to `arg`.
    pub fn apply(&mut self, fun: &Value, arg: &Value) -> Result<Value, Error> {
        let (fun, arg) = (self.root(fun)?, self.root(arg)?);
        self.make(|evaluator| evaluator.apply(fun, arg))
    }

    /// Evaluates `value` until it is an abstraction, or a head with arguments.
    pub fn force(
        &mut self,
        value: &Value,
        unfold: Unfold,
        limits: &Limits,
    ) -> Result<Shape, Error> {
        let (value, unfold) = (self.root(value)?, unfold == Unfold::Definitions);
        let forced = self.counted(limits, |engine, meter| {
            Ok(held(&mut engine.values).evaluator().force(
                &mut engine.store,
                value,
                unfold,
                meter,
            )?)
        })?;
        let (head, arguments) = match forced {
            Forced::Lambda { uses_argument } => return Ok(Shape::Lambda(Lambda { uses_argument })),
            Forced::Variable(level, arguments) => (Head::Variable(level.bits()), arguments),
            Forced::Name(name, arguments) => (Head::Constant(self.stamp(name)), arguments),
        };
        let values = held(&mut self.values);
        Ok(Shape::Neutral(
            head,
            arguments
                .into_iter()
                .map(|root| values.value(root))
                .collect(),
        ))
    }

    /// The normal form of `value`, as a term under `depth` binders.
    ///
    /// The variable of level `l` becomes the loose index `depth - 1 - l`. A higher level is an error.
    pub fn quote(
        &mut self,
        value: &Value,
        depth: u32,
        unfold: Unfold,
        limits: &Limits,
    ) -> Result<Term, Error> {
        let (value, unfold) = (self.root(value)?, unfold == Unfold::Definitions);
        let term = self.counted(limits, |engine, meter| {
            let evaluator = held(&mut engine.values).evaluator();
            let term =
                evaluator.quote(&mut engine.store, value, Depth::new(depth)?, unfold, meter)?;
            term.map_err(|level| {
                let level = level.bits();
                Diagnostic::new(format!(
                    "the variable of level {level} is not in scope at depth {depth}"
                ))
                .with_help("quote the value under all the binders that it mentions")
                .into()
            })
        })?;
        Ok(self.stamp(term))
    }

    /// Whether two values are β-convertible, with definitions unfolded as far as it takes.
    ///
    /// It stops at the first difference, and walks no shared pair twice. Two applications of one
    /// defined name are compared by their arguments first. If that fails or takes long, the name is
    /// unfolded; the work wasted in that way is bounded by a constant plus the rest of the work.
    pub fn equal(&mut self, left: &Value, right: &Value, limits: &Limits) -> Result<bool, Error> {
        self.compare([left, right], false, limits)
    }

    /// As [`equal`](Self::equal), for βη-conversion.
    pub fn equal_eta(
        &mut self,
        left: &Value,
        right: &Value,
        limits: &Limits,
    ) -> Result<bool, Error> {
        self.compare([left, right], true, limits)
    }

    fn compare(&mut self, pair: [&Value; 2], eta: bool, limits: &Limits) -> Result<bool, Error> {
        let pair = [self.root(pair[0])?, self.root(pair[1])?];
        self.counted(limits, |engine, meter| {
            Ok(held(&mut engine.values).evaluator().convertible(
                &mut engine.store,
                pair,
                eta,
                meter,
            )?)
        })
    }

    fn make(
        &mut self,
        make: impl FnOnce(&mut Evaluator) -> Result<Root, crate::Stop>,
    ) -> Result<Value, Error> {
        if self.values.is_none() {
            self.start_values(Tuning::default())?;
        }
        let values = held(&mut self.values);
        let root = make(values.evaluator())?;
        Ok(values.value(root))
    }

    pub(super) fn start_values(&mut self, tuning: Tuning) -> Result<(), Error> {
        let mut evaluator = Evaluator::new(self.store.budget(), tuning)?;
        for &(name, body) in &self.constants.definitions {
            evaluator.define(name, body)?;
        }
        self.values = Some(Values {
            evaluator,
            stamp: Stamp::fresh(),
            calls: 0,
        });
        Ok(())
    }

    fn cells<'a>(&self, env: &'a Env) -> Result<Option<&'a Root>, Error> {
        env.cells.as_ref().map(|cells| self.root(cells)).transpose()
    }

    fn root<'a>(&self, value: &'a Value) -> Result<&'a Root, Error> {
        if self
            .values
            .as_ref()
            .is_some_and(|values| values.stamp == value.stamp)
        {
            return Ok(&value.root);
        }
        let fault = Diagnostic::new(
            "this value belongs to another engine, or a scope has ended since it was made",
        );
        Err(fault
            .with_help("evaluate its term again in this engine")
            .into())
    }
}

fn held(values: &mut Option<Values>) -> &mut Values {
    values
        .as_mut()
        .expect("a value that has been checked has its heap")
}
