//! β steps, counted down in a register and booked with the meter in slices.

use crate::Stop;
use crate::limits::Meter;

#[derive(Debug)]
pub(super) struct Fuel {
    /// The machine pauses once this is negative.
    ///
    /// Binding an operand costs one. Going under a λ binds one too and is no β step, so whoever
    /// supplies a fresh variable adds one first.
    pub(super) left: i64,
    /// What `left` would be if every step were booked.
    granted: i64,
    /// The step count past which an attempt is given up, as if the limit were there.
    ceiling: u64,
}

impl Fuel {
    /// The steps between two pauses double from the first of these to the second.
    const FIRST_SLICE: u64 = 1 << 11;
    const SLICE: u64 = 1 << 14;

    pub(super) fn new(ceiling: u64) -> Self {
        Self {
            left: 0,
            granted: 0,
            ceiling,
        }
    }

    /// The steps taken so far, booked or not.
    #[inline]
    pub(super) fn steps(&self, meter: &Meter) -> u64 {
        meter
            .steps()
            .saturating_add_signed(self.granted - self.left)
    }

    /// Cuts the slice down to so many `steps`.
    pub(super) fn shorten(&mut self, steps: i64) {
        let excess = (self.left - steps).max(0);
        (self.granted, self.left) = (self.granted - excess, self.left - excess);
    }

    /// Takes back all but the first so many `steps`.
    pub(super) fn rewind(&mut self, meter: &mut Meter, steps: u64) {
        meter.set_fuel(meter.limits().steps.saturating_sub(steps));
        (self.granted, self.left) = (0, 0);
    }

    pub(super) fn ceiling(&self) -> u64 {
        self.ceiling
    }

    /// Moves the ceiling, and cuts the slice short where it would pass it.
    #[inline]
    pub(super) fn set_ceiling(&mut self, meter: &Meter, ceiling: u64) {
        let end = meter.steps().saturating_add_signed(self.granted);
        let excess = end.saturating_sub(ceiling).cast_signed();
        (self.granted, self.left) = (self.granted - excess, self.left - excess);
        self.ceiling = ceiling;
    }

    /// Books the steps taken, and takes the next slice.
    #[inline]
    pub(super) fn book(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        let taken = self.granted - self.left;
        let fuel = meter.fuel().checked_sub(taken.max(0).cast_unsigned());
        meter.set_fuel(fuel.unwrap_or(0));
        (self.granted, self.left) = (0, (-taken).max(0));
        let (fuel, below_ceiling) = fuel
            .zip(self.ceiling.checked_sub(meter.steps()))
            .ok_or(Stop::Steps)?;
        self.granted = fuel
            .min(below_ceiling)
            .min(meter.steps().clamp(Self::FIRST_SLICE, Self::SLICE))
            .cast_signed();
        self.left += self.granted;
        Ok(())
    }
}
