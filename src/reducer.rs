//! The machines, behind one front: [`Reducer`] picks one, and watches it for divergence.

use crate::arena::Budget;
use crate::calculus::reference;
use crate::limits::Meter;
use crate::linear::Tape;
use crate::machine::cbv::Cbv;
use crate::machine::divergence::Prover;
use crate::machine::kn::Kn;
use crate::machine::shared::{Shared, Tuning};
use crate::machine::{Run, Strategy, require_closed};
use crate::term::{self, Store, TermId};
use crate::{Error, Stop};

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
    /// Whether the result is the β-normal form, and no more.
    pub(crate) fn is_beta_normal(self) -> bool {
        self.strategy == Strategy::Normal && !self.eta
    }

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
    pub(crate) shared: Shared,
    pub(crate) kn: Kn,
    cbv: Cbv,
    prover: Prover,
}

impl Reducer {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            shared: Shared::new(budget, Tuning::default()),
            kn: Kn::new(budget),
            cbv: Cbv::new(budget),
            prover: Prover::new(),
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

    /// As [`reduce`](Self::reduce), with a normal form that is not interned, if `how` asks for `kn` alone.
    ///
    /// A tree can be far larger than its graph. If memory is short this declines, and leaves `meter`
    /// as it was.
    pub(crate) fn reduce_to_tape(
        &mut self,
        store: &mut Store,
        term: TermId,
        how: Reduction,
        meter: &mut Meter,
    ) -> Result<Option<Tape>, Stop> {
        /// That is a second of work to lose.
        const LONGEST: usize = 128 << 20;

        if how.machine != Machine::Kn || !how.is_beta_normal() || store.facts(term).is_normal() {
            return Ok(None);
        }
        let (before, limits) = (meter.clone(), meter.limits());
        let output = usize::try_from(limits.output).unwrap_or(usize::MAX);
        let mut tape = Tape::new(store.budget(), LONGEST.min(limits.memory / 8).min(output));
        let mut run = Run::new(store, term, how.strategy, meter);
        run.prover = how.prove_divergence.then_some(&mut self.prover);
        match self.kn.reduce_into(&mut run, &mut tape, &mut ()) {
            Ok(()) => Ok(Some(tape)),
            Err(Stop::Memory) => {
                *meter = before;
                Ok(None)
            }
            Err(stop) => Err(run.last_word(stop)),
        }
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
}
