//! What a computation may spend, and why one ends without an answer.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The most that one call may spend. Meeting a limit gives a [`Stop`] and leaves the engine usable.
///
/// ```
/// let limits = knorm::Limits::default().with_steps(1_000).with_memory(64 << 20);
/// assert_eq!(limits.steps, 1_000);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// β steps. The default is 1,000,000,000.
    ///
    /// A few steps can leave an exponential tree to read back. So a machine may also visit no more
    /// operands of its result than this, plus 2²⁷, and copy no more nodes to another depth
    /// than this, plus 2¹⁶, plus 16 for each node of the term.
    pub steps: u64,
    /// Bytes held by the engine, with what earlier calls left in it. The default is 4 GiB.
    pub memory: usize,
    /// Bytes of one printed term. The default is 1 GiB.
    pub output: u64,
    /// Wall-clock time. There is no limit by default.
    pub time: Option<Duration>,
    /// A switch with which another thread can stop the call.
    pub cancel: Option<Cancel>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            steps: 1_000_000_000,
            memory: usize::try_from(4_u64 << 30).unwrap_or(usize::MAX),
            output: 1 << 30,
            time: None,
            cancel: None,
        }
    }
}

impl Limits {
    /// These limits, with at most `steps` β steps.
    #[must_use]
    pub fn with_steps(self, steps: u64) -> Self {
        Self { steps, ..self }
    }

    /// These limits, with at most `bytes` of memory.
    #[must_use]
    pub fn with_memory(self, bytes: usize) -> Self {
        Self {
            memory: bytes,
            ..self
        }
    }

    /// These limits, with at most `bytes` for one printed term.
    #[must_use]
    pub fn with_output(self, bytes: u64) -> Self {
        Self {
            output: bytes,
            ..self
        }
    }

    /// These limits, with at most `time` on the clock.
    #[must_use]
    pub fn with_time(self, time: Duration) -> Self {
        Self {
            time: Some(time),
            ..self
        }
    }

    /// These limits, stopping as soon as `cancel` is raised.
    #[must_use]
    pub fn with_cancel(self, cancel: Cancel) -> Self {
        Self {
            cancel: Some(cancel),
            ..self
        }
    }
}

/// A switch that stops calls from any thread. Clones control the same switch.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A switch that is not raised.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes running and later calls end with [`Stop::Cancelled`], until [`reset`](Self::reset).
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets calls run again.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether the switch is raised.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Why a computation ended without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stop {
    /// It was proved never to end.
    Diverges,
    /// It needs more than [`Limits::steps`].
    Steps,
    /// It needs more than [`Limits::memory`], or more than the system would give.
    Memory,
    /// It needs more nodes, or a larger index, than a 32-bit handle can name.
    Handles,
    /// A redex lies under more than 10,000 nodes, which is as deep as the reference semantics go.
    Depth,
    /// Its text would be longer than [`Limits::output`].
    Output,
    /// It ran past [`Limits::time`].
    Time,
    /// [`Limits::cancel`] was raised.
    Cancelled,
}

impl Stop {
    /// The limit that was met, as the command line names it: `steps`, `memory`, `output` or `time`.
    pub fn limit(self) -> Option<&'static str> {
        match self {
            Self::Steps => Some("steps"),
            Self::Memory | Self::Handles | Self::Depth => Some("memory"),
            Self::Output => Some("output"),
            Self::Time => Some("time"),
            Self::Diverges | Self::Cancelled => None,
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Diverges => "the reduction provably never ends",
            Self::Steps => "the step limit was reached",
            Self::Memory => "the memory limit was reached",
            Self::Handles => "the term is too large for 32-bit handles",
            Self::Depth => "the term is too deep for the reference semantics",
            Self::Output => "the text would exceed the output limit",
            Self::Time => "the time limit was reached",
            Self::Cancelled => "the call was cancelled",
        })
    }
}

impl std::error::Error for Stop {}

/// The running account of one computation's steps and time. Memory has its own: see `Budget`.
///
/// Fuel alone does not bound time, since a few steps can read back an exponential tree. So every
/// loop calls [`step`](Self::step) or [`tick`](Self::tick), or else [`poll`](Self::poll)s in blocks.
#[derive(Clone, Debug)]
pub(crate) struct Meter<'a> {
    limits: &'a Limits,
    deadline: Option<Instant>,
    fuel: u64,
    /// How many more operands of a result may be visited.
    operands: u64,
    ticks: u32,
}

/// The state of a [`Meter`], for one who cannot keep its limits borrowed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reading {
    deadline: Option<Instant>,
    fuel: u64,
    operands: u64,
    ticks: u32,
}

impl<'a> Meter<'a> {
    /// Reading the clock costs as much as several steps, so it is read once in this many ticks.
    const TICKS_PER_POLL: u32 = 1 << 12;
    /// As many operands as the longest item of input can have, and a few seconds of work.
    const FREE_OPERANDS: u64 = 1 << 27;

    /// Starts the clock.
    #[inline]
    pub(crate) fn new(limits: &'a Limits) -> Self {
        let deadline = limits
            .time
            .and_then(|time| Instant::now().checked_add(time));
        Self {
            limits,
            deadline,
            fuel: limits.steps,
            operands: limits.steps.saturating_add(Self::FREE_OPERANDS),
            ticks: 0,
        }
    }

    /// Goes on from a `reading` of a meter with the same limits.
    #[inline]
    pub(crate) fn resume(limits: &'a Limits, reading: Reading) -> Self {
        let Reading {
            deadline,
            fuel,
            operands,
            ticks,
        } = reading;
        Self {
            limits,
            deadline,
            fuel,
            operands,
            ticks,
        }
    }

    #[inline]
    pub(crate) fn reading(&self) -> Reading {
        let Self {
            deadline,
            fuel,
            operands,
            ticks,
            ..
        } = *self;
        Reading {
            deadline,
            fuel,
            operands,
            ticks,
        }
    }

    pub(crate) fn limits(&self) -> &'a Limits {
        self.limits
    }

    /// The steps taken so far.
    pub(crate) fn steps(&self) -> u64 {
        self.limits.steps - self.fuel
    }

    /// The steps that may still be taken.
    pub(crate) fn fuel(&self) -> u64 {
        self.fuel
    }

    /// Sets the fuel, for a machine that counts it down in a register or starts over.
    pub(crate) fn set_fuel(&mut self, fuel: u64) {
        debug_assert!(fuel <= self.limits.steps);
        self.fuel = fuel;
    }

    /// Pays for one reduction step, before it is taken.
    #[inline]
    pub(crate) fn step(&mut self) -> Result<(), Stop> {
        self.steps_unpolled(1)?;
        self.tick()
    }

    /// Pays for so many steps, or for all that it can, in a machine that polls whenever it collects.
    #[inline]
    pub(crate) fn steps_unpolled(&mut self, steps: u64) -> Result<(), Stop> {
        let fuel = self.fuel.checked_sub(steps);
        self.fuel = fuel.unwrap_or(0);
        fuel.map(drop).ok_or(Stop::Steps)
    }

    /// Pays for visiting one operand of a result, to read it back or to compare it.
    #[inline]
    pub(crate) fn visit(&mut self) -> Result<(), Stop> {
        if self.operands.is_multiple_of(Self::TICKS_PER_POLL.into()) {
            self.poll()?;
            if self.operands == 0 {
                return Err(Stop::Steps);
            }
        }
        self.operands -= 1;
        Ok(())
    }

    /// Allows only so many more visits.
    #[cfg(test)]
    pub(crate) fn with_operands(self, operands: u64) -> Self {
        Self { operands, ..self }
    }

    /// Notes a small, constant amount of work that is not a reduction step.
    #[inline]
    pub(crate) fn tick(&mut self) -> Result<(), Stop> {
        self.ticks = self.ticks.wrapping_add(1);
        if self.ticks.is_multiple_of(Self::TICKS_PER_POLL) {
            self.poll()
        } else {
            Ok(())
        }
    }

    /// Looks at the clock and the cancel switch now.
    #[cold]
    pub(crate) fn poll(&self) -> Result<(), Stop> {
        if self
            .limits
            .cancel
            .as_ref()
            .is_some_and(Cancel::is_cancelled)
        {
            Err(Stop::Cancelled)
        } else if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Stop::Time)
        } else {
            Ok(())
        }
    }
}
