//! What the tests of the semantics have in common.

use crate::arena::Budget;
use crate::limits::Meter;
use crate::syntax::Reader;
use crate::term::{Store, TermId};
use crate::{Limits, Syntax};

pub(crate) const OMEGA: &str = r"(\x. x x) (\x. x x)";

pub(crate) fn store() -> Store {
    Store::new(&Budget::new(1 << 30))
}

pub(crate) fn parse(store: &mut Store, text: &str) -> TermId {
    read(store, text, Syntax::Lam)
}

fn read(store: &mut Store, text: &str, syntax: Syntax) -> TermId {
    let limits = Limits::default();
    Reader::new(store.budget())
        .term(store, text, syntax, &mut Meter::new(&limits))
        .unwrap()
}

/// Reads de Bruijn indices from 0, as the papers have them.
#[cfg(feature = "cli")]
pub(crate) fn parse_indices(store: &mut Store, text: &str) -> TermId {
    read(store, text, Syntax::DeBruijn(crate::IndexBase::Zero))
}
