//! The machines, behind one front: [`Reducer`] picks one, and watches it for divergence.

mod cbv;
pub(crate) mod divergence;
pub(crate) mod env;
pub(crate) mod kn;
mod listing;
pub(crate) mod shared;
mod unload;

use self::cbv::Cbv;
use self::divergence::Prover;
use self::kn::Kn;
use self::shared::{Shared, Tuning};
use crate::arena::Budget;
use crate::calculus::reference;
use crate::limits::Meter;
use crate::syntax::lexer::abbreviate;
use crate::term::{self, Store, TermId};
use crate::{Diagnostic, Error, Stop};

/// Which implementation reduces. All give the same result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Machine {
    /// KN with sharing, the fastest. It takes fewer β steps than normal order.
    #[default]
    Shared,
    /// The KN machine, which takes exactly the β steps of normal order.
    Kn,
    /// Normal order by substitution: slow, plainly right, and limited in depth.
    Reference,
}

/// Where reduction stops.
///
/// Short of a normal form, sharing would show in the result. So [`Machine::Shared`] leaves the other
/// strategies to the exact machine, and every machine gives the same term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// At the normal form.
    #[default]
    Normal,
    /// At the head normal form: the arguments of the head variable are left as they are.
    Head,
    /// At the weak head normal form: as `Head`, without going under a λ.
    Weak,
    /// At the value, calling by value from left to right. The term must be closed.
    Cbv,
}

/// How to reduce. The default finds the β-normal form with sharing.
///
/// ```
/// use knorm::{Machine, Reduction};
///
/// let exact = Reduction::default().with_machine(Machine::Kn).with_eta(true);
/// assert!(exact.eta);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Reduction {
    /// Which implementation reduces.
    pub machine: Machine,
    /// Where reduction stops.
    pub strategy: Strategy,
    /// Whether the result is η-reduced too.
    pub eta: bool,
    /// Whether to look for a proof that a long reduction never ends. On by default.
    pub prove_divergence: bool,
}

impl Default for Reduction {
    fn default() -> Self {
        Self {
            machine: Machine::default(),
            strategy: Strategy::default(),
            eta: false,
            prove_divergence: true,
        }
    }
}

impl Reduction {
    /// The same, on `machine`.
    #[must_use]
    pub fn with_machine(self, machine: Machine) -> Self {
        Self { machine, ..self }
    }

    /// The same, as far as `strategy` goes.
    #[must_use]
    pub fn with_strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// The same, with or without η.
    #[must_use]
    pub fn with_eta(self, eta: bool) -> Self {
        Self { eta, ..self }
    }

    /// The same, with or without the search for a proof of divergence.
    #[must_use]
    pub fn with_prove_divergence(self, prove_divergence: bool) -> Self {
        Self {
            prove_divergence,
            ..self
        }
    }
}

/// The scratch space of every machine. Nothing in it outlives a call, or affects the next one.
#[derive(Debug)]
pub(crate) struct Reducer {
    shared: Shared,
    kn: Kn,
    cbv: Cbv,
    prover: Prover,
    budget: Budget,
}

impl Reducer {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            shared: Shared::new(budget, Tuning::default()),
            kn: Kn::new(budget),
            cbv: Cbv::new(budget),
            prover: Prover::new(),
            budget: budget.clone(),
        }
    }

    /// Reduces `term`. The β steps are counted in `meter`, also when there is no answer.
    pub(crate) fn reduce(
        &mut self,
        store: &mut Store,
        term: TermId,
        how: Reduction,
        meter: &mut Meter,
    ) -> Result<TermId, Error> {
        if how.strategy == Strategy::Cbv {
            require_closed(store, term, meter, "call by value")?;
        }
        let mut run = Run::new(store, term, how.strategy, meter);
        run.prover = how.prove_divergence.then_some(&mut self.prover);
        let result = match (how.machine, how.strategy) {
            _ if run.store.facts(term).is_normal() => Ok(term),
            (Machine::Reference, _) => reference::reduce(&mut run),
            (Machine::Shared, Strategy::Normal) => self.shared.normalize(&mut run),
            (Machine::Shared | Machine::Kn, Strategy::Cbv) => self.cbv.evaluate(&mut run),
            (Machine::Shared | Machine::Kn, _) => self.kn.reduce(&mut run, &mut ()),
        };
        let result = result.map_err(|stop| run.last_word(stop))?;
        Ok(if how.eta {
            term::eta_reduce(store, result, meter)?
        } else {
            result
        })
    }

    /// Whether two terms are β- or βη-convertible. The default machine builds no normal form.
    pub(crate) fn convertible(
        &mut self,
        store: &mut Store,
        left: TermId,
        right: TermId,
        how: Reduction,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        if left == right {
            return Ok(true);
        }
        let is_normal = |term| store.facts(term).is_normal();
        let lazy = (how.machine, how.strategy) == (Machine::Shared, Strategy::Normal);
        if !lazy || is_normal(left) && is_normal(right) {
            let left = self.reduce(store, left, how, meter)?;
            return Ok(left == self.reduce(store, right, how, meter)?);
        }
        // A difference can come before the place where a side diverges, unless that is its very head.
        let mut run = Run::new(store, left, Strategy::Weak, meter);
        run.other = Some(right);
        run.prover = how.prove_divergence.then_some(&mut self.prover);
        let verdict = self.shared.convertible(&mut run, [left, right], how.eta);
        Ok(verdict.map_err(|stop| run.last_word(stop))?)
    }

    /// Gives back all scratch memory.
    pub(crate) fn trim(&mut self) {
        *self = Self::new(&self.budget);
    }
}

/// Refuses an open term on behalf of `who`, and names a free variable of it.
pub(crate) fn require_closed(
    store: &Store,
    term: TermId,
    meter: &mut Meter,
    who: &str,
) -> Result<(), Error> {
    let variable = match (store.first_name(term, meter)?, store.facts(term).loose()) {
        (Some(name), _) => format!("`{}`", abbreviate(store.spelling(name))),
        (None, 0) => return Ok(()),
        (None, loose) => format!("an index that points {loose} past the outermost λ"),
    };
    let fault = Diagnostic::new(format!(
        "{who} is defined for closed terms, and {variable} is free"
    ));
    Err(fault.with_help("bind it with a λ, or define it").into())
}

/// One reduction in progress: what every machine works with.
pub(crate) struct Run<'a, 'limits> {
    pub(crate) store: &'a mut Store,
    pub(crate) meter: &'a mut Meter<'limits>,
    pub(crate) root: TermId,
    /// In a comparison, the term that `root` is compared with.
    other: Option<TermId>,
    pub(crate) strategy: Strategy,
    prover: Option<&'a mut Prover>,
    /// The step count at which the prover has its next turn.
    next_proof: u64,
}

impl<'a, 'limits> Run<'a, 'limits> {
    /// The prover's turns come at step counts that grow by this factor, ...
    const BACKOFF: u64 = 4;
    /// ... and it gets one unit of effort for this many steps. That bounds what it costs a term that
    /// does normalize.
    const STEPS_PER_EFFORT: u64 = 512;
    /// A term that has met a limit has nothing to lose, and gets this much more effort.
    const LAST_EFFORT: u64 = 4_096;

    /// A run that looks for no proof of divergence.
    pub(crate) fn new(
        store: &'a mut Store,
        root: TermId,
        strategy: Strategy,
        meter: &'a mut Meter<'limits>,
    ) -> Self {
        Self {
            store,
            meter,
            root,
            other: None,
            strategy,
            prover: None,
            next_proof: 1 << 15,
        }
    }

    /// To be called every few thousand steps: looks at the clock, and now and then for a proof.
    pub(crate) fn poll(&mut self) -> Result<(), Stop> {
        self.meter.poll()?;
        if self.meter.steps() >= self.next_proof {
            let effort = self.next_proof / Self::STEPS_PER_EFFORT;
            self.next_proof = if effort < Prover::MAX_EFFORT {
                self.next_proof * Self::BACKOFF
            } else {
                u64::MAX
            };
            if self.proves(effort) {
                return Err(Stop::Diverges);
            }
        }
        Ok(())
    }

    /// The verdict on a run that ended with `stop`.
    fn last_word(&mut self, stop: Stop) -> Stop {
        if stop == Stop::Diverges && self.prover.is_none() {
            // A machine has met a loop, and no proof was asked for. It would use up any fuel.
            self.meter.set_fuel(0);
            return Stop::Steps;
        }
        let hopeless = matches!(
            stop,
            Stop::Steps | Stop::Memory | Stop::Handles | Stop::Depth
        );
        if hopeless && self.proves(Self::LAST_EFFORT) {
            Stop::Diverges
        } else {
            stop
        }
    }

    fn proves(&mut self, effort: u64) -> bool {
        let mut roots = [self.root].into_iter().chain(self.other);
        self.prover.as_mut().is_some_and(|prover| {
            roots.any(|root| prover.diverges(self.store, root, self.strategy, effort))
        })
    }
}
