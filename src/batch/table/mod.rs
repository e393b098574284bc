//! Tables of terms: CSV, TSV and JSON. Each row becomes an item that is one JSON object, as a line
//! of JSON Lines is. They are streamed, and no more than a row is held.

mod cells;
mod objects;

use std::io::{self, BufRead, BufReader};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use super::bytes::{Bytes, Next};
use super::decode::Decoder;
use super::item::Item;

/// How a table is saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Table {
    /// Rows of cells. The heading tells their separator, which is this if there is one column.
    Cells(u8),
    /// An array of objects, or objects one after another.
    Objects,
}

type Reader = Box<dyn Iterator<Item = io::Result<Item>> + Send>;

impl Table {
    pub(crate) const CSV: Self = Self::Cells(b',');
    pub(crate) const TSV: Self = Self::Cells(b'\t');

    /// Whether a file that starts with `head` is such a table.
    pub(super) fn fits(self, head: &[u8]) -> bool {
        match self {
            Self::Cells(usual) => {
                let error = cells::Rows::new(head, usual, head.len()).err();
                error.is_none_or(|it| it.kind() != io::ErrorKind::NotFound)
            }
            Self::Objects => objects::fits(head),
        }
    }

    /// The rows of `text`, each of at most `longest` bytes.
    fn read(self, text: impl BufRead + Send + 'static, longest: usize) -> io::Result<Reader> {
        Ok(match self {
            Self::Cells(usual) => Box::new(cells::Rows::new(text, usual, longest)?),
            Self::Objects => Box::new(objects::Rows::new(text, longest)),
        })
    }
}

pub(super) enum Rows {
    Direct(Reader),
    /// A read cannot be given a deadline, so another thread does the waiting. A long row is followed
    /// by empty messages, which makes the channel's bound one on bytes.
    Relayed(Receiver<Option<io::Result<Item>>>),
}

impl Rows {
    const RELAYED: usize = 256;

    pub(super) fn open(table: Table, bytes: Bytes, longest: usize) -> io::Result<Self> {
        let is_stored = bytes.is_stored();
        let open = move || table.read(BufReader::new(Decoder::new(bytes.open()?, false)?), longest);
        if is_stored {
            return open().map(Self::Direct);
        }
        let (sender, receiver) = mpsc::sync_channel(Self::RELAYED);
        std::thread::Builder::new().spawn(move || {
            let mut rows = open().unwrap_or_else(|it| Box::new([Err(it)].into_iter()));
            rows.try_for_each(|row| {
                let weight = row.as_ref().map_or(0, |it| it.text.len() >> 12);
                sender.send(Some(row))?;
                (0..weight.min(Self::RELAYED + 1)).try_for_each(|_| sender.send(None))
            })
            .ok()
        })?;
        Ok(Self::Relayed(receiver))
    }

    pub(super) fn next(&mut self, patience: Duration) -> io::Result<Next<Item>> {
        match self {
            Self::Direct(rows) => rows
                .next()
                .map_or(Ok(Next::End), |row| row.map(Next::Ready)),
            Self::Relayed(rows) => match rows.recv_timeout(patience) {
                Ok(Some(row)) => row.map(Next::Ready),
                Ok(None) | Err(RecvTimeoutError::Timeout) => Ok(Next::Pending),
                Err(RecvTimeoutError::Disconnected) => Ok(Next::End),
            },
        }
    }
}

/// The error of a row that starts at `line` and has more than `longest` bytes. What follows it
/// cannot be found, since it is likely that a quote or a bracket was left open.
fn too_long(line: u64, longest: usize) -> io::Error {
    io::Error::other(format!(
        "the row at line {line} is longer than {longest} bytes; \
         look for a quote that is never closed, or raise `--max-memory`"
    ))
}

/// Counts lines, and makes each of their ends LF.
#[derive(Debug, Default)]
struct LineEnds {
    count: u64,
    is_after_cr: bool,
}

impl LineEnds {
    fn pass(&mut self, byte: u8) -> Option<u8> {
        match (
            std::mem::replace(&mut self.is_after_cr, byte == b'\r'),
            byte,
        ) {
            (true, b'\n') => None,
            (_, b'\n' | b'\r') => {
                self.count += 1;
                Some(b'\n')
            }
            _ => Some(byte),
        }
    }
}
