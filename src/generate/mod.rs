//! Generated terms.

#[cfg(test)]
pub(crate) mod specimen;
