//! The slow, literal semantics, written to be checked against their papers by eye.

pub(crate) mod reference;
