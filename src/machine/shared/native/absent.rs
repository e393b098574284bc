//! What stands in for the compiler to machine code where there is none: the interpreter does it all.

use super::Shared;
use super::code::Group;
use super::heap::{Header, Ref};

#[derive(Debug)]
pub(super) struct Native;

impl Native {
    pub(super) fn new() -> Self {
        Self
    }

    pub(super) fn reset(&mut self) {}

    pub(super) fn has_code(&self) -> bool {
        false
    }

    pub(super) fn note(&mut self, _: Header) {}

    pub(super) fn compile(&mut self, _: &[Group], _enough: u64) {}
}

impl Shared {
    pub(super) fn compile(&mut self, _: &mut crate::machine::Run) -> Result<(), crate::Stop> {
        Ok(())
    }

    pub(super) fn run_native(&mut self, at: Ref) -> Ref {
        at
    }
}
