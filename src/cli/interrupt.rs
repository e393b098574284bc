//! Ctrl-C. The first one cancels, so that a command can stop at the end of a line. A second one,
//! before the first has been dealt with, ends the process.

use std::sync::OnceLock;

use signal_hook::consts::SIGINT;
use signal_hook::flag;

use super::Exit;
use crate::Cancel;

static SWITCH: OnceLock<Cancel> = OnceLock::new();

/// The switch that Ctrl-C raises from now on. A command that carries on afterwards resets it.
pub(super) fn switch() -> Cancel {
    let install = || {
        let (switch, code) = (Cancel::new(), Exit::Interrupted.code().into());
        // Without a handler Ctrl-C ends the process, which is less tidy and no less effective.
        let _ = flag::register_conditional_shutdown(SIGINT, code, switch.flag())
            .and_then(|_| flag::register(SIGINT, switch.flag()));
        switch
    };
    SWITCH.get_or_init(install).clone()
}

pub(super) fn is_raised() -> bool {
    SWITCH.get().is_some_and(Cancel::is_cancelled)
}
