//! Definitions one at a time, as the REPL takes them.

use super::Engine;
use crate::{Error, Limits, Syntax, Term};

impl Engine {
    /// Reads the item `name = term`. If the term is at fault, later uses of the name are errors too.
    pub(crate) fn define_item(
        &mut self,
        text: &str,
        syntax: Syntax,
        limits: &Limits,
    ) -> Result<(), Error> {
        // A call that fails is undone, so the fault is this call's answer.
        self.call(limits, |engine, meter| {
            Ok(engine
                .reader
                .define(&mut engine.kernel.store, text, syntax, meter))
        })?
    }

    /// Makes `name` stand for the closed `term` in later texts, or with none, for nothing.
    pub(crate) fn abbreviate(&mut self, name: &str, term: Option<Term>) -> Result<(), Error> {
        let term = term.map(|term| self.check(term)).transpose()?;
        Ok(self.reader.abbreviate(name, term)?)
    }
}
