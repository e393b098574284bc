//! Running a job without the GIL, so that Ctrl-C still stops it.
//!
//! Python's handlers run only on a thread that asks for them, so a long job needs a second thread.
//! Starting one costs more than most jobs. So a job first gets a moment on the caller's thread, and
//! starts over on its own if that was too short.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{panic, thread};

use knorm::{Cancel, Limits, Stop};
use pyo3::prelude::*;

use crate::report::Failure;

/// How long a signal may go unseen.
pub(crate) const MOMENT: Duration = Duration::from_millis(10);

/// Runs `job`, perhaps twice. The error is that of a signal's handler.
pub(crate) fn run<T: Send>(
    py: Python,
    limits: &Limits,
    job: impl Fn(&Limits) -> Result<T, Failure> + Sync,
) -> PyResult<Result<T, Failure>> {
    if limits.time.is_some_and(|time| time <= MOMENT) {
        return Ok(py.detach(|| job(limits)));
    }
    match py.detach(|| job(&limits.clone().with_time(MOMENT))) {
        Err(failure) if failure.stop() == Some(Stop::Time) => run_apart(py, limits, &job),
        result => Ok(result),
    }
}

/// Runs `job` on a thread of its own.
pub(crate) fn run_apart<T: Send>(
    py: Python,
    limits: &Limits,
    job: impl FnOnce(&Limits) -> T + Send,
) -> PyResult<T> {
    let cancel = Cancel::new();
    let limits = &limits.clone().with_cancel(cancel.clone());
    py.detach(|| {
        thread::scope(|scope| {
            let (alive, ended) = mpsc::channel::<()>();
            let thread = thread::Builder::new().spawn_scoped(scope, move || {
                let _alive = alive;
                job(limits)
            })?;
            while ended.recv_timeout(MOMENT) == Err(RecvTimeoutError::Timeout) {
                Python::attach(|py| py.check_signals()).inspect_err(|_| cancel.cancel())?;
            }
            Ok(thread.join().unwrap_or_else(|it| panic::resume_unwind(it)))
        })
    })
}
