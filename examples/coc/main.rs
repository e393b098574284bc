//! A type checker.

fn main() {}
