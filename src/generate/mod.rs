//! Generated terms.
