//! A reduction in progress, which is watched for divergence.

use super::Strategy;
use super::divergence::Prover;
use crate::Stop;
use crate::limits::Meter;
use crate::term::{Store, TermId};

/// One reduction in progress: what every machine works with.
pub(crate) struct Run<'a, 'limits> {
    pub(crate) store: &'a mut Store,
    pub(crate) meter: &'a mut Meter<'limits>,
    pub(crate) root: TermId,
    /// In a comparison, the term that `root` is compared with.
    pub(crate) other: Option<TermId>,
    pub(crate) strategy: Strategy,
    pub(crate) prover: Option<&'a mut Prover>,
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
    pub(crate) fn last_word(&mut self, stop: Stop) -> Stop {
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
