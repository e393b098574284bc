//! The strategies, and what they ask of a term.

use crate::limits::Meter;
use crate::syntax::lexer::abbreviate;
use crate::term::{Store, TermId};
use crate::{Diagnostic, Error};

/// Where reduction stops.
///
/// Short of a normal form, sharing would show in the result. So
/// [`Machine::Shared`](crate::Machine::Shared) leaves the other strategies to the exact machine, and every
/// machine gives the same term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// At the normal form.
    #[default]
    Normal,
    /// At the head normal form: the arguments of the head variable are left as they are.
    Head,
    /// At the weak head normal form: as `Head`, without going under a λ.
    Weak,
    /// At the value, calling by value from left to right. The term must be closed.
    Cbv,
}

/// Refuses an open term on behalf of `who`, and names a free variable of it.
pub(crate) fn require_closed(
    store: &Store,
    term: TermId,
    meter: &mut Meter,
    who: &str,
) -> Result<(), Error> {
    let variable = match (store.first_name(term, meter)?, store.facts(term).loose()) {
        (Some(name), _) => format!("`{}`", abbreviate(store.spelling(name))),
        (None, 0) => return Ok(()),
        (None, loose) => format!("an index that points {loose} past the outermost λ"),
    };
    let fault = Diagnostic::new(format!(
        "{who} is defined for closed terms, and {variable} is free"
    ));
    Err(fault.with_help("bind it with a λ, or define it").into())
}
