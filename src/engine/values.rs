//! Values that live for as long as they are held. Each call lends them to the kernel, and takes over
//! what that makes.

use super::{Engine, unlimited};
use crate::arena::Stamp;
use crate::kernel::{self, Kernel, Level, Val};
use crate::limits::Meter;
use crate::machine::shared::{Forced, Held};
use crate::{Diagnostic, Error, Limits, Term, Unfold};

/// A term in an environment, evaluated as far as anyone has needed it, and never twice.
///
/// It lives as long as it is held, and cloning it is cheap. Making one takes constant time; the work
/// is done by [`force`](Engine::force), [`quote`](Engine::quote) and [`equal`](Engine::equal), which
/// take limits. If one of them is stopped, every value stays valid. For a type checker, a
/// [`Kernel`] is several times faster.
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
    root: Held,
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

/// What tells an engine's values from stale ones.
#[derive(Debug)]
pub(super) struct Values {
    stamp: Stamp,
    /// How many calls have used values.
    pub(super) uses: u64,
}

impl Values {
    pub(super) fn new(kernel: &mut Kernel) -> Self {
        let stamp = kernel.regions.fresh();
        Self { stamp, uses: 0 }
    }
}

/// The kernel, for the time of one call.
pub(super) struct Loan<'a> {
    pub(super) kernel: &'a mut Kernel,
    stamp: Stamp,
}

impl Loan<'_> {
    fn val(&mut self, value: &Value) -> Result<Val, Error> {
        if value.stamp == self.stamp {
            return Ok(self.kernel.root(value.root.get())?);
        }
        let fault = Diagnostic::new(
            "this value belongs to another engine, or a scope has ended since it was made",
        );
        Err(fault
            .with_help("evaluate its term again in this engine")
            .into())
    }

    fn env(&mut self, env: &Env) -> Result<kernel::Env, Error> {
        let Some(cells) = &env.cells else {
            return Ok(kernel::Env::EMPTY);
        };
        Ok(kernel::Env {
            cells: self.val(cells)?,
            len: env.depth,
        })
    }

    fn value(&mut self, val: Val) -> Value {
        let at = self.kernel.object(val);
        Value {
            root: self.kernel.machine.roots.hold(at),
            stamp: self.stamp,
        }
    }
}

impl Engine {
    /// The value of `term`, whose loose index `i` stands for the `i`th newest value of `env`.
    pub fn eval(&mut self, term: Term, env: &Env) -> Result<Value, Error> {
        self.check(term)?;
        self.make(|loan| loan.env(env).and_then(|env| loan.kernel.eval(term, env)))
    }

    /// `env` with `value` as its new index 0.
    pub fn bind(&mut self, env: &Env, value: &Value) -> Result<Env, Error> {
        let cells = Some(self.make(|loan| {
            let (env, value) = (loan.env(env)?, loan.val(value)?);
            Ok(loan.kernel.bind(env, value)?.cells)
        })?);
        Ok(Env {
            cells,
            depth: env.depth + 1,
        })
    }

    /// The variable of the binder that lies under `level` others. Variables of one level are equal.
    ///
    /// To go under a binder in `env`, the fresh variable is that of level [`env.depth()`](Env::depth).
    pub fn variable(&mut self, level: u32) -> Result<Value, Error> {
        self.make(|loan| loan.kernel.variable(Level::new(level)))
    }

    /// The application of `fun` to `arg`.
    pub fn apply(&mut self, fun: &Value, arg: &Value) -> Result<Value, Error> {
        self.make(|loan| {
            let (fun, arg) = (loan.val(fun)?, loan.val(arg)?);
            loan.kernel.apply(fun, arg)
        })
    }

    /// Evaluates `value` until it is an abstraction, or a head with arguments.
    pub fn force(
        &mut self,
        value: &Value,
        unfold: Unfold,
        limits: &Limits,
    ) -> Result<Shape, Error> {
        self.compute(limits, |loan| {
            let value = loan.val(value)?;
            Meter::new(limits).poll()?;
            let (forced, spine) = loan.kernel.take_apart(value, unfold)?;
            let head = match forced {
                Forced::Lambda => {
                    let uses_argument = loan.kernel.call(|kernel| {
                        let lambda = kernel.whnf(value, unfold)?;
                        Ok(kernel.run(|machine, run| machine.uses_argument(run, lambda))?)
                    })?;
                    return Ok(Shape::Lambda(Lambda { uses_argument }));
                }
                Forced::Variable(level) => Head::Variable(level.bits()),
                Forced::Symbol(symbol) => Head::Constant(loan.kernel.term(symbol)),
                Forced::Literal(literal) => Head::Constant(loan.kernel.literal(&literal)?),
                Forced::Meta(_, meta) => {
                    let meta = loan.kernel.machine.meta_term(meta)?;
                    Head::Constant(loan.kernel.term(meta))
                }
            };
            Ok(Shape::Neutral(
                head,
                spine.iter().map(|val| loan.value(val)).collect(),
            ))
        })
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
        self.compute(limits, |loan| {
            let value = loan.val(value)?;
            loan.kernel.quote(value, Level::new(depth), unfold)
        })
    }

    /// Whether two values are β-convertible, with definitions unfolded as far as it takes.
    ///
    /// [`Kernel::equal`] says how.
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
        self.compute(limits, |loan| {
            let pair = [loan.val(pair[0])?, loan.val(pair[1])?];
            Meter::new(limits).poll()?;
            loan.kernel.equal_up_to(pair, eta)
        })
    }

    /// Makes every value stale, if any was used since there were so many `uses`.
    pub(super) fn drop_values_used_since(&mut self, uses: u64) {
        if self.values.uses != uses {
            self.values.stamp = self.kernel.regions.fresh();
            self.kernel.machine.roots.drop_held();
        }
    }

    fn make(&mut self, make: impl FnOnce(&mut Loan) -> Result<Val, Error>) -> Result<Value, Error> {
        self.values.uses += 1;
        self.lend(|loan| make(loan).map(|val| loan.value(val)))
    }

    fn compute<T>(
        &mut self,
        limits: &Limits,
        job: impl FnOnce(&mut Loan) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.values.uses += 1;
        self.lend_under(limits, job)
    }

    /// As [`lend`](Self::lend), for a job that computes.
    pub(super) fn lend_under<T>(
        &mut self,
        limits: &Limits,
        job: impl FnOnce(&mut Loan) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.steps = 0;
        if self.kernel.memory() > limits.memory / 2 {
            self.reducer = None;
        }
        let before = self.kernel.steps();
        self.kernel.set_limits(limits.clone());
        let result = self.lend(job);
        self.kernel.set_limits(unlimited());
        self.steps = self.kernel.steps() - before;
        result
    }

    /// Does `job` on the kernel, and releases the handles that it makes.
    fn lend<T>(&mut self, job: impl FnOnce(&mut Loan) -> Result<T, Error>) -> Result<T, Error> {
        let (frame, stamp) = (self.kernel.frame(), self.values.stamp);
        let result = job(&mut Loan {
            kernel: &mut self.kernel,
            stamp,
        });
        self.kernel.release(frame, &mut []).and(result)
    }
}
