//! The kernel of a type checker: evaluation, quotation and conversion on open terms.
//!
//! A [`Kernel`] holds terms, the constants that they mention, and *values*: terms in an environment,
//! evaluated as far as anyone has needed them. This is normalization by evaluation (NbE), with call by
//! need. The manual's page on embedding builds a checker for dependent types on it.
//!
//! ```
//! use knorm::kernel::{Env, Form, Head, Kernel, Level};
//! use knorm::{Limits, Unfold};
//!
//! let mut kernel = Kernel::new(Limits::default());
//! let (zero, succ) = (kernel.declare("zero")?, kernel.declare("succ")?);
//! kernel.function("double")?;
//! // In a rule, the loose indices are the pattern variables.
//! for rule in [["double zero", "zero"], [r"\n. double (succ n)", r"\n. succ (succ (double n))"]] {
//!     let [left, right] = rule.map(|side| kernel.parse(side).map(|term| kernel.body(term)));
//!     kernel.rule(left?, right?)?;
//! }
//!
//! let function = kernel.parse(r"\n. double (succ n)")?;
//! let (function, n) = (kernel.eval(function, Env::EMPTY)?, kernel.variable(Level::ZERO)?);
//! let value = kernel.apply(function, n)?;
//! let Form::Neutral(head, _) = kernel.force(value, Unfold::Definitions)? else {
//!     panic!("`succ` is no λ");
//! };
//! assert_eq!(head, Head::Constant(succ));
//! let normal = kernel.quote(function, Level::ZERO, Unfold::Definitions)?;
//! assert_eq!(kernel.print(normal)?, r"\a. succ (succ (double a))");
//! # Ok::<(), knorm::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | build and take apart terms | [`Kernel::lam`], [`Kernel::view`], [`Kernel::instantiate`] |
//! | add constants | [`Kernel::declare`], [`Kernel::define`], [`Kernel::rule`], [`Kernel::primitive`] |
//! | evaluate | [`Kernel::eval`], [`Kernel::force`], [`Kernel::quote`] |
//! | decide conversion | [`Kernel::equal`], [`Kernel::compare`] |
//! | fill holes | [`Kernel::meta`], [`Kernel::unify`], [`Kernel::mark`] |
//! | give memory back | [`Kernel::release`], [`Kernel::scoped`] |
//! | use many threads | [`Kernel::freeze`] |
//!
//! # Panics
//!
//! Every method panics on a handle that is stale, or comes from another kernel.

mod call;
mod compare;
mod constants;
mod frozen;
mod numbers;
mod scopes;
mod terms;
#[cfg(test)]
mod tests;
mod unify;
mod values;

pub use self::compare::{Answer, Question, Stage};
pub use self::constants::Unfolding;
pub use self::frozen::Frozen;
pub use self::numbers::{Index, Level, Meta};
use self::scopes::Nesting;
pub use self::scopes::{Frame, Mark, Scope};
pub(crate) use self::terms::with_atoms_spelled;
pub use self::terms::{Facts, Node};
pub use self::unify::Unified;
pub use self::values::{Env, Form, Head, Spine, Unfold, Val};
use crate::Limits;
use crate::arena::{Budget, Regions, Stamp};
use crate::limits::Reading;
pub use crate::machine::shared::{Call, Outcome};
use crate::machine::shared::{Shared, Signature, Tuning};
pub use crate::term::Literal;
use crate::term::{self, Store, Substituter};
/// The numbers of [`Literal::Big`].
pub use num_bigint::BigUint;

/// Terms, constants and values. It is `Send`: each thread has a kernel of its own.
///
/// A call that meets a limit leaves every handle valid. See the [module](self) for an example.
#[derive(Debug)]
pub struct Kernel {
    pub(crate) store: Store,
    pub(crate) regions: Regions<term::Mark>,
    pub(crate) machine: Box<Shared>,
    substituter: Substituter,
    /// The stamp of new values.
    stamp: Stamp,
    /// The open scopes, marks and hooks, outermost first.
    nestings: Vec<Nesting>,
    limits: Limits,
    /// The meter of the call under way, if there is one.
    reading: Option<Reading>,
    steps: u64,
    streams: bool,
}

impl Kernel {
    /// A kernel with no terms.
    ///
    /// The limits on steps and time hold for each call, with the calls that its hooks make. That on
    /// memory holds for the kernel as a whole.
    pub fn new(limits: Limits) -> Self {
        Self::tuned(limits, Tuning::default())
    }

    pub(crate) fn tuned(limits: Limits, tuning: Tuning) -> Self {
        let store = Store::new(&Budget::new(limits.memory));
        let (regions, signature) = (Regions::new(store.mark()), Signature::new(store.budget()));
        Self::on(store, regions, signature, limits, tuning)
    }

    fn on(
        store: Store,
        mut regions: Regions<term::Mark>,
        signature: Signature,
        limits: Limits,
        tuning: Tuning,
    ) -> Self {
        store.budget().set_limit(limits.memory);
        Self {
            machine: Shared::for_embedder(store.budget(), tuning, signature),
            substituter: Substituter::new(store.budget()),
            stamp: regions.fresh(),
            store,
            regions,
            nestings: Vec::new(),
            limits,
            reading: None,
            steps: 0,
            streams: false,
        }
    }

    /// The limits of its calls.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Changes the limits, and returns those that it had. It panics inside a hook.
    pub fn set_limits(&mut self, limits: Limits) -> Limits {
        assert!(
            self.reading.is_none(),
            "a hook tried to change the limits of its own call"
        );
        self.store.budget().set_limit(limits.memory);
        std::mem::replace(&mut self.limits, limits)
    }

    /// Makes conversion βη, or β again, which it is at first. Set it before rules compare their arguments.
    pub fn set_eta(&mut self, eta: bool) {
        self.machine.eta = eta;
    }

    /// Lets a value under evaluation drop what it was made from, so that a stream is consumed in
    /// constant space. The price is that a call which is stopped spoils the values that it was
    /// evaluating: they give the same stop ever after.
    ///
    /// It has no effect with definitions, inside a scope or a mark, or after [`unify`](Self::unify).
    pub fn set_streaming(&mut self, streams: bool) {
        self.streams = streams;
    }

    /// The steps of all calls so far: β steps, rules, primitives and unfoldings.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The bytes that count against [`Limits::memory`]. A frozen store's do not.
    pub fn memory(&self) -> usize {
        self.store.budget().used()
    }
}
