//! Items as workers receive them: in chunks, with a shared log of the definitions in scope.

use std::ops::Range;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use serde::{Deserialize, Serialize};

use super::input::Origin;
use super::item::{Item, Notes};
use super::work::Load;
use crate::Stop;

/// Consecutive tasks, all in the scope of one log.
#[derive(Debug)]
pub(crate) struct Chunk {
    pub(super) text: String,
    pub(super) entries: Vec<Entry>,
    pub(super) log: Arc<Log>,
}

/// One task.
#[derive(Debug)]
pub(super) struct Entry {
    pub(super) subject: Subject,
    pub(super) cursor: Cursor,
}

#[derive(Debug)]
pub(super) enum Subject {
    /// Reporting any fault of the definition at this position in the log.
    Definition(usize),
    /// Answering for a term or a pair, which has this index in the whole input.
    Terms(u64, Part, Option<Part>),
}

/// The text of a term.
#[derive(Debug)]
pub(super) struct Part {
    pub(super) range: Range<usize>,
    pub(super) context: Context,
}

/// Where an item stands.
#[derive(Clone, Debug)]
pub(super) struct Context {
    pub(super) origin: Arc<Origin>,
    pub(super) notes: Notes,
    pub(super) side: usize,
    /// How much of the log is in scope.
    pub(super) defined: usize,
}

/// How far the input had been read when a task was made: a point from which a run can go on.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Cursor {
    pub(crate) tasks: u64,
    /// The length of the items, and their checksum if one is kept.
    pub(crate) bytes: u64,
    pub(crate) crc: u32,
}

impl Chunk {
    /// A chunk takes no further task past this size.
    const FULL: usize = 128 << 10;

    /// A chunk that takes `tasks` ordinary lines without growing.
    pub(super) fn new(log: &Arc<Log>, tasks: usize) -> Self {
        Self {
            text: String::with_capacity(Self::FULL.min(256 * tasks)),
            entries: Vec::with_capacity(tasks),
            log: log.clone(),
        }
    }

    pub(super) fn has_room(&self, most: usize) -> bool {
        self.entries.len() < most && self.text.len() < Self::FULL
    }

    pub(super) fn add_text(&mut self, text: &str, context: Context) -> Part {
        let start = self.text.len();
        self.text.push_str(text);
        let range = start..self.text.len();
        Part { range, context }
    }

    pub(super) fn into_load(self, is_last: bool) -> Option<Load<Self>> {
        (!self.entries.is_empty()).then(|| Load {
            tasks: self.entries.len(),
            bytes: self.text.len(),
            chunk: self,
            is_last,
        })
    }
}

/// The definitions of one input, after those that are in scope everywhere. It only grows, and each
/// worker replays as much of it as a task needs.
#[derive(Debug, Default)]
pub(super) struct Log {
    definitions: RwLock<Vec<Arc<Definition>>>,
    /// How many definitions it shares with the log that it was forked from.
    pub(super) inherited: usize,
}

#[derive(Debug)]
pub(super) struct Definition {
    pub(super) item: Item,
    pub(super) origin: Arc<Origin>,
    /// The sides of a comparison in which it is in scope.
    pub(super) sides: Range<usize>,
    /// Set once it has met a limit, so that no worker pays for that again.
    pub(super) stop: OnceLock<Stop>,
}

impl Log {
    pub(super) fn get(&self, at: usize) -> Arc<Definition> {
        let definitions = self.definitions.read();
        definitions.unwrap_or_else(PoisonError::into_inner)[at].clone()
    }

    pub(super) fn push(&self, item: Item, origin: Arc<Origin>, sides: Range<usize>) {
        let definitions = self.definitions.write();
        let mut definitions = definitions.unwrap_or_else(PoisonError::into_inner);
        definitions.push(Arc::new(Definition {
            item,
            origin,
            sides,
            stop: OnceLock::new(),
        }));
    }

    /// A log of the first `inherited` definitions.
    pub(super) fn fork(&self, inherited: usize) -> Self {
        Self {
            definitions: RwLock::new((0..inherited).map(|at| self.get(at)).collect()),
            inherited,
        }
    }
}
