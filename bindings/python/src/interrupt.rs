//! Running a job without the GIL, so that Ctrl-C still stops it.
//!
//! Python's handlers run only on a thread that asks for them, so a long job needs a second thread.
//! Starting one costs more than most jobs. So a job first gets a moment on the caller's thread, and
//! starts over on its own if that was too short.
//!
//! Nothing here attaches to the interpreter anew, which PyO3 refuses once that is shutting down.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{panic, thread};

use knorm::{Cancel, Error, Limits, Stop};
use pyo3::prelude::*;

use crate::report::Failure;

/// How long a signal may go unseen.
pub(crate) const MOMENT: Duration = Duration::from_millis(10);

/// The limits of a whole call, of which each part gets the time that is left.
#[derive(Clone)]
pub(crate) struct Allowance {
    limits: Limits,
    deadline: Option<Instant>,
}

impl Allowance {
    /// Starts the clock.
    pub(crate) fn new(limits: Limits) -> Self {
        let deadline = limits.time.and_then(|it| Instant::now().checked_add(it));
        Self { limits, deadline }
    }

    pub(crate) fn left(&mut self) -> &Limits {
        let until = |deadline: Instant| deadline.saturating_duration_since(Instant::now());
        self.limits.time = self.deadline.map(until);
        &self.limits
    }

    /// Fails if the call is to stop.
    pub(crate) fn poll(&mut self) -> Result<(), Error> {
        let limits = self.left();
        if limits.cancel.as_ref().is_some_and(Cancel::is_cancelled) {
            Err(Stop::Cancelled.into())
        } else if limits.time == Some(Duration::ZERO) {
            Err(Stop::Time.into())
        } else {
            Ok(())
        }
    }
}

/// Runs `job`, perhaps twice. The error is that of a signal's handler.
pub(crate) fn run<T: Send>(
    py: Python,
    limits: Limits,
    mut job: impl FnMut(&mut Allowance) -> Result<T, Failure> + Send,
) -> PyResult<Result<T, Failure>> {
    let mut whole = Allowance::new(limits);
    if whole.limits.time.is_some_and(|time| time <= MOMENT) {
        return Ok(py.detach(|| job(&mut whole)));
    }
    let mut moment = Allowance::new(whole.limits.clone().with_time(MOMENT));
    match py.detach(|| job(&mut moment)) {
        Err(failure) if failure.stop() == Some(Stop::Time) => run_apart(py, whole, job),
        result => Ok(result),
    }
}

/// Runs `job` on a thread of its own.
pub(crate) fn run_apart<T: Send>(
    py: Python,
    mut allowance: Allowance,
    job: impl FnOnce(&mut Allowance) -> T + Send,
) -> PyResult<T> {
    let cancel = allowance.limits.cancel.insert(Cancel::new()).clone();
    thread::scope(|scope| {
        let (alive, mut ended) = mpsc::channel::<()>();
        let thread = thread::Builder::new().spawn_scoped(scope, move || {
            let _alive = alive;
            job(&mut allowance)
        })?;
        let mut wait = || {
            let ended = &mut ended;
            py.detach(move || ended.recv_timeout(MOMENT))
        };
        let mut signalled = Ok(());
        while wait() == Err(RecvTimeoutError::Timeout) {
            signalled =
                signalled.and_then(|()| py.check_signals().inspect_err(|_| cancel.cancel()));
        }
        let result = thread.join().unwrap_or_else(|it| panic::resume_unwind(it));
        signalled.map(|()| result)
    })
}
