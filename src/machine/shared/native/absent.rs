//! What stands in for the compiler to machine code where there is none: the interpreter does it all.

use super::Shared;
use super::heap::{Header, Ref};
use crate::Stop;
use crate::machine::Run;

#[derive(Debug)]
pub(super) struct Native {
    pub(super) is_suspended: bool,
}

impl Native {
    pub(super) fn new(_is_eager: bool) -> Self {
        Self {
            is_suspended: false,
        }
    }

    pub(super) fn reset(&mut self) {}

    pub(super) fn has_code(&self) -> bool {
        false
    }

    pub(super) fn note(&mut self, _: Header, _next: impl FnOnce() -> Header) {}

    pub(super) fn renew(&mut self, _: Header) {}
}

impl Shared {
    pub(super) fn compile(&mut self, _: &mut Run) -> Result<(), Stop> {
        Ok(())
    }

    pub(super) fn run_native(&mut self, at: Ref) -> Ref {
        at
    }
}
