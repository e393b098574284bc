//! What the targets share.

use knorm::{Error, Limits};

/// Limits so small that no input takes long. They hold no clock, so a failure can be repeated.
pub fn limits() -> Limits {
    let limits = Limits::default().with_steps(2_000);
    limits.with_memory(4 << 20).with_output(64 << 10)
}

/// Limits for repeating what [`limits`] allowed.
pub fn ample() -> Limits {
    Limits::default().with_steps(10_000_000)
}

/// What was read from `text`, if anything. A refusal must point into it.
#[track_caller]
pub fn read<T>(text: &str, result: Result<T, Error>) -> Option<T> {
    if let Err(Error::Invalid(fault) | Error::IllTyped(fault)) = &result {
        let span = fault.span().unwrap_or_default();
        assert!(text.get(span.clone()).is_some(), "{span:?}: {fault}");
    }
    result.ok()
}

/// The answer, unless a limit was met. Any other failure is a fault.
#[track_caller]
pub fn answer<T>(result: Result<T, Error>) -> Option<T> {
    match result {
        Err(Error::Stopped(_)) => None,
        result => Some(result.unwrap()),
    }
}
