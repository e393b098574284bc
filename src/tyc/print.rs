//! The printer. A constructor that cannot be printed is refused before its first byte is written.
//!
//! One loop runs twice: first to measure the text and to learn which names the parameters must
//! avoid, then to write it. A short text is kept from the first run. The stacks are plain vectors,
//! so that nothing can fail half-way; they are no deeper than the graph, which is paid for.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::machine::{Goal, Machine};
use super::node::Id;
use super::printer::{BLOCK, Printer};
use super::sharing::Sharing;
use super::store::Store;
use crate::arena::Map;
use crate::syntax::collect;
use crate::syntax::lexer::abbreviate;
use crate::{Error, Stop};

/// How a kind, a constructor or a type is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    Tree,
    /// With a `let` for each repeated part.
    Shared,
    /// The number of nodes in the tree.
    Size,
}

impl Machine<'_, '_> {
    /// Writes `id`, with its suspensions carried out. The inner result is the fate of the writes.
    pub(crate) fn print(
        &mut self,
        id: Id,
        notation: Notation,
        out: &mut dyn Write,
    ) -> Result<io::Result<()>, Error> {
        let id = self.full_form(id, Goal::Substituted)?;
        match notation {
            Notation::Tree => self.write(id, None, out),
            Notation::Shared => {
                let sharing = Sharing::of(id, self.store, self.meter)?;
                self.write(id, Some(&sharing), out)
            }
            Notation::Size => {
                let digits = self.size(id)?.to_string();
                if digits.len() as u64 > self.meter.limits().output {
                    return Err(Stop::Output.into());
                }
                Ok(out.write_all(digits.as_bytes()))
            }
        }
    }

    /// What [`print`](Self::print) writes.
    pub(super) fn text(&mut self, id: Id, notation: Notation) -> Result<String, Error> {
        collect(self.meter.clone(), |out| self.print(id, notation, out)).map(utf8)
    }

    /// The text of `id` with its suspensions shown, as the rules write them.
    pub(crate) fn state(&mut self, id: Id) -> Result<String, Error> {
        collect(self.meter.clone(), |out| self.write(id, None, out)).map(utf8)
    }

    fn write(
        &mut self,
        id: Id,
        sharing: Option<&Sharing>,
        out: &mut dyn Write,
    ) -> Result<io::Result<()>, Error> {
        let limit = self.meter.limits().output;
        // Every node takes a byte at least.
        let nodes = self.store.facts(id).size().unwrap_or(u32::MAX);
        if sharing.is_none() && u64::from(nodes) > limit {
            return Err(Stop::Output.into());
        }
        let mut taken = BTreeSet::new();
        let measured = loop {
            let mut printer = Printer::new(self.store, id, sharing, &taken);
            let mut lengths = Map::new(self.store.budget());
            while let Some(task) = printer.tasks.pop() {
                self.meter.tick()?;
                printer.measure(task, &mut lengths)?;
                if printer.length() > limit || printer.length() == u64::MAX {
                    return Err(Stop::Output.into());
                }
            }
            if printer.seen == taken || printer.binders_met == 0 {
                break (printer.dropped == 0).then_some(printer.text);
            }
            taken = printer.seen;
        };
        if let Some(text) = measured {
            return Ok(out.write_all(text.as_bytes()));
        }
        let mut printer = Printer::new(self.store, id, sharing, &taken);
        while let Some(task) = printer.tasks.pop() {
            printer.perform(task)?;
            if printer.text.len() >= BLOCK || printer.tasks.is_empty() {
                if let Err(error) = out.write_all(printer.text.as_bytes()) {
                    return Ok(Err(error));
                }
                printer.text.clear();
            }
        }
        Ok(Ok(()))
    }
}

fn utf8(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).expect("the printer writes text")
}

impl Store {
    /// A kind, or a list of kinds, cut short enough to quote in a message.
    pub(super) fn brief(&self, kind: Id) -> String {
        let taken = BTreeSet::new();
        let mut printer = Printer::new(self, kind, None, &taken);
        while let Some(task) = printer.tasks.pop().filter(|_| printer.text.len() < 100) {
            printer.perform(task).expect("a kind has no variables");
        }
        abbreviate(&printer.text).into_owned()
    }
}
