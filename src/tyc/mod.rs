//! Type constructors.
