//! What the tests of the literal semantics have in common.

use crate::arena::Budget;
use crate::limits::Meter;
use crate::syntax::Reader;
use crate::term::{Store, TermId};
use crate::{Limits, Syntax};

pub(super) const OMEGA: &str = r"(\x. x x) (\x. x x)";

pub(super) fn store() -> Store {
    Store::new(&Budget::new(1 << 30))
}

pub(super) fn parse(store: &mut Store, text: &str) -> TermId {
    let limits = Limits::default();
    Reader::new(store.budget())
        .term(store, text, Syntax::Lam, &mut Meter::new(&limits))
        .unwrap()
}
