//! The source of a run over files: it numbers their items, pairs them, and keeps its shard.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use flate2::Crc;

use super::bytes::Next;
use super::chunk::{Chunk, Context, Cursor, Definition, Entry, Log, Subject};
use super::input::Input;
use super::item::Rules;
use super::items::Items;
use super::shard::Shard;
use super::work::{Load, Source};

/// What a run is to read.
pub(crate) struct Inputs {
    /// Inputs of definitions alone, which are in scope in all the others.
    pub(crate) definitions: Vec<Input>,
    pub(crate) items: Vec<Input>,
}

/// Which terms one answer is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pairing {
    Single,
    /// One from each of exactly two inputs, which are sides 0 and 1, with their own definitions.
    Across,
    /// The first with the second, the third with the fourth, and so on, all on side 0.
    Consecutive,
}

/// Which tasks to leave out.
#[derive(Debug)]
pub(crate) struct Selection {
    pub(crate) shard: Shard,
    /// Whether cursors are to carry a checksum.
    pub(crate) is_summed: bool,
    /// The tasks that an earlier run has done, and the error to give if it read something else.
    pub(crate) done: Option<(Cursor, io::Error)>,
}

pub(crate) struct Tasks {
    rules: Rules,
    pairing: Pairing,
    selection: Selection,
    unopened: VecDeque<Input>,
    /// How many of the inputs that have not ended hold global definitions.
    global_inputs: usize,
    sides: [Option<Items>; 2],
    log: Arc<Log>,
    /// The length of the log, and of its global part.
    defined: usize,
    global: usize,
    /// The memory of the definitions logged since the last fork.
    logged_bytes: usize,
    /// A term that waits for the other of its pair.
    unpaired: Option<(String, Context)>,
    index: u64,
    cursor: Cursor,
    crc: Crc,
    /// An error that waits until the tasks before it have been handed out.
    error: Option<io::Error>,
}

impl Tasks {
    pub(crate) fn new(
        inputs: Inputs,
        rules: Rules,
        pairing: Pairing,
        selection: Selection,
    ) -> Self {
        Self {
            rules,
            pairing,
            selection,
            global_inputs: inputs.definitions.len(),
            unopened: inputs.definitions.into_iter().chain(inputs.items).collect(),
            sides: [None, None],
            log: Arc::default(),
            defined: 0,
            global: 0,
            logged_bytes: 0,
            unpaired: None,
            index: 0,
            cursor: Cursor::default(),
            crc: Crc::new(),
            error: None,
        }
    }

    /// How many terms or pairs have been read, in all shards.
    pub(crate) fn count(&self) -> u64 {
        self.index
    }

    /// Reads one item or passes to the next input. `Pending` may also ask for a new chunk.
    fn step(&mut self, chunk: &mut Chunk, patience: Duration) -> io::Result<Next<()>> {
        let is_across = self.pairing == Pairing::Across && self.global_inputs == 0;
        let side = usize::from(is_across && (self.unpaired.is_some() || self.is_left_over()));
        let Some(items) = &mut self.sides[side] else {
            return self.open(side, chunk);
        };
        match items.advance(patience)? {
            Next::Ready(()) => self.take(side, chunk)?,
            Next::Pending => return Ok(Next::Pending),
            Next::End => {
                self.sides[side] = None;
                self.global_inputs = self.global_inputs.saturating_sub(1);
            }
        }
        Ok(Next::Ready(()))
    }

    /// Whether the left of two inputs has ended.
    fn is_left_over(&self) -> bool {
        self.sides[0].is_none() && self.unopened.len() < 2
    }

    fn open(&mut self, side: usize, chunk: &mut Chunk) -> io::Result<Next<()>> {
        let next = self.unopened.front();
        let keeps_scope = next.is_some_and(|input| input.continues || side == 1);
        if !keeps_scope && let Some((_, context)) = &self.unpaired {
            return Err(self.unmatched(context));
        } else if next.is_none() {
            let done = self.selection.done.take();
            return done.map_or(Ok(Next::End), |(_, changed)| Err(changed));
        } else if !keeps_scope && self.defined > self.global {
            if !chunk.entries.is_empty() {
                return Ok(Next::Pending);
            }
            (self.log, self.defined) = (Arc::new(self.log.fork(self.global)), self.global);
            *chunk = Chunk::new(&self.log, 0);
            self.logged_bytes = 0;
        }
        let input = self.unopened.pop_front();
        self.sides[side] = input.map(|it| Items::open(it, self.rules)).transpose()?;
        Ok(Next::Ready(()))
    }

    /// Makes a task of the item that `side` has found.
    fn take(&mut self, side: usize, chunk: &mut Chunk) -> io::Result<()> {
        let items = self.sides[side].as_mut().expect("it has found an item");
        let (origin, item) = (items.origin().clone(), items.item());
        self.cursor.bytes += item.text.len() as u64 + 1;
        if self.selection.is_summed {
            self.crc.update(item.text.as_bytes());
            self.crc.update(b"\n");
            self.cursor.crc = self.crc.sum();
        }
        let is_new = self.selection.done.is_none();
        let subject = if item.notes.is_definition || self.global_inputs > 0 {
            let is_global = self.global_inputs > 0;
            let last = side.max((is_global && self.pairing == Pairing::Across).into());
            self.logged_bytes += item.text.len() + size_of::<Definition>();
            if self.logged_bytes > self.rules.memory / 4 {
                return Err(io::Error::other(format!(
                    "{}:{}: the definitions take over a quarter of `--max-memory`; raise it",
                    origin.name, item.notes.line
                )));
            }
            self.log.push(item.clone(), origin, side..last + 1);
            self.global += usize::from(is_global);
            self.defined += 1;
            is_new.then_some(Subject::Definition(self.defined - 1))
        } else {
            let context = Context {
                origin,
                notes: item.notes,
                side,
                defined: self.defined,
            };
            let first = self.unpaired.take();
            if self.pairing != Pairing::Single && first.is_none() {
                if side == 1 {
                    return Err(self.unmatched(&context));
                }
                self.unpaired = Some((std::mem::take(&mut item.text), context));
                return Ok(());
            }
            let index = self.index;
            self.index += 1;
            if !self.selection.shard.holds(index) {
                return Ok(());
            }
            is_new.then(|| {
                let first = first.map(|(text, context)| chunk.add_text(&text, context));
                let last = chunk.add_text(&item.text, context);
                match first {
                    Some(first) => Subject::Terms(index, first, Some(last)),
                    None => Subject::Terms(index, last, None),
                }
            })
        };
        item.text.clear();
        item.text.shrink_to(1 << 20);
        self.cursor.tasks += 1;
        let cursor = self.cursor;
        let entry = subject.map(|subject| Entry { subject, cursor });
        chunk.entries.extend(entry);
        match self.selection.done.take_if(|it| it.0.tasks == cursor.tasks) {
            Some((then, changed)) if (then.bytes, then.crc) != (cursor.bytes, cursor.crc) => {
                Err(changed)
            }
            _ => Ok(()),
        }
    }

    fn unmatched(&self, context: &Context) -> io::Error {
        let advice = match self.pairing {
            Pairing::Across => "give both inputs the same number of terms",
            Pairing::Single | Pairing::Consecutive => "give an even number of them",
        };
        io::Error::other(format!(
            "{}:{}: there is nothing to compare this with; {advice}",
            context.origin.name, context.notes.line
        ))
    }
}

impl Source for Tasks {
    type Chunk = Chunk;

    fn pull(&mut self, most: usize, patience: Duration) -> io::Result<Next<Load<Chunk>>> {
        let (mut chunk, mut is_last) = (Chunk::new(&self.log, most), false);
        // Items that are left out must not keep the caller from seeing that it was cancelled.
        for _ in 0..1 << 16 {
            if !chunk.has_room(most) || self.error.is_some() {
                break;
            }
            let patience = patience * u32::from(chunk.entries.is_empty());
            match self.step(&mut chunk, patience) {
                Ok(Next::Ready(())) => continue,
                Ok(next) => is_last = next == Next::End,
                Err(error) => self.error = Some(error),
            }
            break;
        }
        match chunk.into_load(is_last) {
            Some(load) => Ok(Next::Ready(load)),
            None if is_last => Ok(Next::End),
            None => self.error.take().map_or(Ok(Next::Pending), Err),
        }
    }
}
