//! How a trace is asked for, and how far it follows a loop.

use super::Detail;
use super::trace::{Semantics, Step, steps_to_loop, trace};
use crate::calculus::{pure, reference};
use crate::limits::Meter;
use crate::machine::Run;
use crate::machine::divergence::Prover;
use crate::syntax::Label;
use crate::term::{Store, TermId};
use crate::{Error, Limits, Stop, Strategy};

/// What to show of a reduction.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// What is traced.
    pub semantics: Semantics,
    /// The strategy that `semantics` follows.
    pub strategy: Strategy,
    /// How much of each state is written.
    pub detail: Detail,
    /// Whether binders and definitions keep the names that they were written with.
    pub keeps_names: bool,
    /// Whether a reduction that provably never ends is followed only until its loop shows.
    pub cuts_loops_short: bool,
}

impl Plan {
    /// The furthest that a loop is traced, in steps of any kind, ...
    const LOOP_STEPS: u64 = 1_000;
    /// ... and that it is traced or checked, in β steps.
    pub(crate) const LOOP_BETA: u64 = 100;

    /// Shows each step of a term that was read with its labels, after the step's number.
    pub(crate) fn follow(
        self,
        store: &mut Store,
        labelled: TermId,
        limits: &Limits,
        show: &mut dyn FnMut(u64, Step) -> Result<(), Stop>,
    ) -> Result<(), Error> {
        let mut meter = Meter::new(limits);
        let term = Label::erase(store, labelled, &mut meter)?;
        let last_beta = self.is_loop(store, term).then(|| {
            let limits = limits.clone().with_steps(Self::LOOP_BETA);
            let meter = &mut Meter::new(&limits);
            steps_to_loop(&mut Run::new(store, term, self.strategy, meter))
        });
        let run = &mut Run::new(store, term, self.strategy, &mut meter);
        let (labelled, mut number) = (self.keeps_names.then_some(labelled), 0);
        trace(run, labelled, self.semantics, self.detail, &mut |step| {
            number += u64::from(step.rule.is_some_and(|rule| rule != Step::UNFOLD));
            if last_beta.is_some_and(|last| step.beta > last || number > Self::LOOP_STEPS) {
                return Err(Stop::Diverges);
            }
            show(number, step)
        })
    }

    pub(crate) fn is_loop(self, store: &Store, term: TermId) -> bool {
        self.cuts_loops_short
            && Prover::new().diverges(store, term, self.strategy, Prover::MAX_EFFORT)
    }
}

impl Semantics {
    /// The strategy that it follows, unless that is not the one that was `asked` for.
    pub fn strategy(self, asked: Option<Strategy>) -> Option<Strategy> {
        let own = match self {
            Self::Normal => asked.unwrap_or_default(),
            Self::Kn | Self::KnOriginal | Self::Closures => Strategy::Normal,
            Self::Cbv => Strategy::Cbv,
        };
        asked.is_none_or(|asked| asked == own).then_some(own)
    }
}

/// Shows the term of `run` after each number of β steps up to `last`. It lasts only for that call.
pub(crate) fn reducts(
    run: &mut Run,
    last: u64,
    mut show: impl FnMut(&Store, TermId, &mut Meter) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut end = None;
    let reduced = reference::reduce_watched(run, |run, term, _| {
        let mark = run.store.mark();
        let term = pure::save(run.store, term, run.meter)?;
        let shown = show(run.store, term, run.meter);
        run.store.rollback(mark);
        if shown.is_err() || run.meter.steps() == last {
            end = Some(shown);
            return Err(Stop::Cancelled);
        }
        Ok(())
    });
    end.unwrap_or_else(|| Ok(reduced.map(drop)?))
}
