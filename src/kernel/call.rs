//! What every call that computes goes through: its limits, and tidying up however it ends.

use super::Kernel;
use crate::arena::Regions;
use crate::limits::Meter;
use crate::machine::shared::{Checkpoint, Shared};
use crate::machine::{Run, Strategy};
use crate::term::{Depth, Index, Mark, Store, Substituter, TermId};
use crate::{Error, Stop};

/// A call under way. Dropping it leaves the machine at rest, also if a hook or a primitive panics.
struct Guard<'a> {
    kernel: &'a mut Kernel,
    before: Checkpoint,
    is_outermost: bool,
}

impl Drop for Guard<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        let Kernel {
            machine,
            limits,
            reading,
            steps,
            ..
        } = self.kernel;
        let meter = Meter::resume(limits, reading.expect("a call has its meter"));
        let taken = machine.end_call(&meter, &self.before);
        if self.is_outermost {
            (*steps, *reading) = (*steps + taken, None);
        }
    }
}

impl Kernel {
    /// Does `job` as one call. If it fails, the terms that it made are gone.
    #[inline(always)]
    pub(crate) fn call<T>(
        &mut self,
        job: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (is_outermost, mark) = (self.reading.is_none(), self.store.mark());
        self.machine.make_room_at_rest(&self.store)?;
        if is_outermost {
            let mut meter = Meter::new(&self.limits);
            if self.limits.cancel.is_some() {
                meter.poll()?;
            }
            let streams = self.streams && self.nestings.is_empty();
            self.machine
                .start_outermost(&self.store, &mut meter, streams)?;
            self.reading = Some(meter.reading());
        }
        let before = self.machine.begin();
        let guard = Guard {
            kernel: self,
            before,
            is_outermost,
        };
        let result = job(guard.kernel);
        drop(guard);
        if let Err(error) = &result
            && is_outermost
        {
            self.recover(error, mark);
        }
        result
    }

    /// Lets `job` use the machine, within a call.
    #[inline(always)]
    pub(crate) fn run<T>(
        &mut self,
        job: impl FnOnce(&mut Shared, &mut Run) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let reading = self.reading.as_mut().expect("a call has its meter");
        let mut meter = Meter::resume(&self.limits, *reading);
        let mut run = Run::new(
            &mut self.store,
            TermId::var(Index::ZERO),
            Strategy::Normal,
            &mut meter,
        );
        let result = job(&mut self.machine, &mut run);
        *reading = meter.reading();
        result
    }

    /// As [`call`](Self::call), for a job that forgets the variables that it makes.
    #[inline(always)]
    pub(super) fn compute<T>(
        &mut self,
        job: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let depth: Depth = self.machine.depth;
        let result = self.call(job);
        self.machine.depth = depth;
        result
    }

    /// Does `job`, which needs no values, under the limits. If it fails, the terms that it made are gone.
    pub(crate) fn on_terms<T>(
        &mut self,
        job: impl FnOnce(&mut Store, &mut Meter) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.rewriting(|store, meter, _, _| job(store, meter))
    }

    /// The same, for a job that substitutes, and that checks handles as it comes to them.
    #[inline]
    pub(super) fn rewriting<T>(
        &mut self,
        job: impl FnOnce(&mut Store, &mut Meter, &mut Substituter, &Regions<Mark>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut meter = match self.reading {
            Some(reading) => Meter::resume(&self.limits, reading),
            None => Meter::new(&self.limits),
        };
        let mark = self.store.mark();
        let result = job(
            &mut self.store,
            &mut meter,
            &mut self.substituter,
            &self.regions,
        );
        result.inspect_err(|_| self.store.rollback(mark))
    }

    #[cold]
    fn recover(&mut self, error: &Error, mark: Mark) {
        if !self.machine.holds_new_terms {
            self.store.rollback(mark);
        }
        if let &Error::Stopped(stop) = error {
            self.machine.spoiled_by = stop;
            // What a failed call has left could stand in the way of the next one.
            let is_full = matches!(stop, Stop::Memory | Stop::Handles | Stop::Diverges);
            if is_full && self.memory() > self.limits.memory / 8 {
                self.trim();
            }
        }
    }

    /// Gives back the memory that holds nothing.
    pub(crate) fn trim(&mut self) {
        // A collection needs room to copy to, and there may be none.
        self.store.budget().set_limit(usize::MAX);
        self.store.trim();
        self.machine.trim(&self.store);
        self.store.budget().set_limit(self.limits.memory);
    }
}
