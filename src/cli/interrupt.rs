//! Ctrl-C. The first one cancels, so that a command can stop at the end of a line. A second one,
//! before the first has been dealt with, ends the process.
//!
//! A shell that runs a loop gets the terminal's signal too, and goes on with the loop unless its
//! child dies of that signal. So the process ends by the signal if the terminal sent it, and with
//! [`Exit::Interrupted`] if a program did.

#![expect(unsafe_code, reason = "signals are not in the standard library")]

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use libc::SIGINT;

use super::Exit;
use crate::Cancel;

static SWITCH: OnceLock<Cancel> = OnceLock::new();

/// Whether the last signal came from the terminal.
static WAS_TYPED: AtomicBool = AtomicBool::new(false);

/// The switch that Ctrl-C raises from now on. A command that carries on afterwards resets it.
pub(super) fn switch() -> Cancel {
    let install = || {
        let switch = Cancel::new();
        // Without a handler Ctrl-C ends the process, which is less tidy and no less effective.
        let _ = listen(switch.clone());
        switch
    };
    SWITCH.get_or_init(install).clone()
}

pub(super) fn is_raised() -> bool {
    SWITCH.get().is_some_and(Cancel::is_cancelled)
}

/// Ends the process by the signal, if the terminal sent it.
pub(super) fn pass_on() {
    if WAS_TYPED.load(Relaxed) {
        // SAFETY: both calls take only numbers, and a handler may make them.
        unsafe {
            libc::signal(SIGINT, libc::SIG_DFL);
            libc::raise(SIGINT);
        }
    }
}

/// The handler. It touches only atomics, and makes only calls that a handler may.
fn on_signal(switch: &Cancel, is_typed: bool) {
    WAS_TYPED.store(is_typed, Relaxed);
    if !switch.is_cancelled() {
        switch.cancel();
    } else if is_typed {
        // The signal is held back until the handler returns.
        pass_on();
    } else {
        // SAFETY: the call takes a number, and a handler may make it.
        unsafe { libc::_exit(Exit::Interrupted.code().into()) }
    }
}

/// Sets the handler, unless the signal is ignored, as it is in a script's background jobs.
#[cfg(unix)]
fn listen(switch: Cancel) -> std::io::Result<()> {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills in the old.
    let before = unsafe {
        let mut before = std::mem::zeroed::<libc::sigaction>();
        libc::sigaction(SIGINT, std::ptr::null(), &raw mut before);
        before
    };
    if before.sa_sigaction == libc::SIG_IGN {
        return Ok(());
    }
    let handler = move |info: &libc::siginfo_t| {
        // On Linux a sender outside the container has no number either, so the code must tell.
        let is_typed = match cfg!(target_os = "linux") {
            true => info.si_code > 0,
            // SAFETY: there the field is a plain integer, which every signal has.
            false => unsafe { info.si_pid() == 0 },
        };
        on_signal(&switch, is_typed);
    };
    // SAFETY: `on_signal` is fit for a handler.
    unsafe { signal_hook_registry::register_sigaction(SIGINT, handler) }.map(drop)
}

#[cfg(not(unix))]
fn listen(switch: Cancel) -> std::io::Result<()> {
    // SAFETY: `on_signal` is fit for a handler.
    unsafe { signal_hook_registry::register(SIGINT, move || on_signal(&switch, false)) }.map(drop)
}
