//! Telling of likely misreadings, once for each kind in a file.

use std::collections::HashSet;

use super::report::{self, Place, printable};
use crate::Error;
use crate::syntax::{Doubt, DoubtKind};

/// The kinds that have been told, each with the name of its input.
#[derive(Debug, Default)]
pub(super) struct Told(HashSet<(String, DoubtKind)>);

impl Told {
    /// Whether this is the first of its `kind` in the input called `name`.
    pub(super) fn is_new(&mut self, name: String, kind: DoubtKind) -> bool {
        self.0.insert((name, kind))
    }

    /// Says those of `doubts` that are new, or if the reading `is_strict`, fails with the first.
    pub(super) fn tell(
        &mut self,
        doubts: &[Doubt],
        place: Place,
        is_strict: bool,
    ) -> Result<(), Error> {
        for doubt in doubts {
            if is_strict {
                return Err(doubt.fault.clone().into());
            } else if self.is_new(place.name.into(), doubt.kind) {
                report::say(&line(doubt, place));
            }
        }
        Ok(())
    }
}

/// The note for standard error, with its line end.
pub(super) fn line(doubt: &Doubt, place: Place) -> String {
    let line = report::position(&doubt.fault, place).map_or(place.line, |it| it.0);
    let note = format!("{}:{line}: {}", place.name, doubt.fault);
    format!("note: {}\n", printable(&note))
}
