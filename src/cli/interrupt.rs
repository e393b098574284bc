//! Ctrl-C. The first one cancels, so that a command can stop at the end of a line. A second one,
//! before the first has been dealt with, ends the process.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::Exit;
use crate::Cancel;

static SWITCH: OnceLock<Cancel> = OnceLock::new();
static IS_WAITING: AtomicBool = AtomicBool::new(false);

/// The switch that Ctrl-C raises from now on. A command that carries on afterwards resets it.
pub(super) fn switch() -> Cancel {
    let install = || {
        let switch = Cancel::new();
        let raised = switch.clone();
        // Without a handler Ctrl-C ends the process, which is less tidy and no less effective.
        let _ = ctrlc::set_handler(move || {
            if raised.is_cancelled() || IS_WAITING.load(SeqCst) {
                std::process::exit(Exit::Interrupted.code().into());
            }
            raised.cancel();
        });
        switch
    };
    SWITCH.get_or_init(install).clone()
}

pub(super) fn is_raised() -> bool {
    SWITCH.get().is_some_and(Cancel::is_cancelled)
}

/// Runs `wait`, which polls no switch and leaves nothing half-written, with Ctrl-C ending the process.
pub(super) fn while_waiting<T>(wait: impl FnOnce() -> T) -> T {
    IS_WAITING.store(true, SeqCst);
    let result = wait();
    IS_WAITING.store(false, SeqCst);
    result
}
