//! Rows that are aligned and yet stream: a block is held back to be measured, and no column shrinks.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use crate::Stop;

pub(super) struct Table<'a> {
    out: &'a mut dyn Write,
    held: Vec<Vec<String>>,
    held_bytes: usize,
    held_since: Instant,
    widths: Vec<usize>,
    is_empty: bool,
    /// The bytes that may still be written.
    room: u64,
    /// What made [`row`](Self::row) ask for a stop.
    failure: Option<io::Error>,
}

impl<'a> Table<'a> {
    const BLOCK_BYTES: usize = 16 << 10;
    const PATIENCE: Duration = Duration::from_millis(200);
    /// A longer cell sticks out, and does not widen its column for all the rows to come.
    const WIDEST: usize = 120;

    pub(super) fn new(out: &'a mut dyn Write, room: u64) -> Self {
        Self {
            out,
            held: Vec::new(),
            held_bytes: 0,
            held_since: Instant::now(),
            widths: Vec::new(),
            is_empty: true,
            room,
            failure: None,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.is_empty
    }

    /// Adds a row. Its last cell is never padded.
    pub(super) fn row(&mut self, cells: Vec<String>) -> Result<(), Stop> {
        self.is_empty = false;
        let padded = &cells[..cells.len().saturating_sub(1)];
        self.widths.resize(self.widths.len().max(padded.len()), 0);
        for (width, cell) in self.widths.iter_mut().zip(padded) {
            *width = cell.chars().take(Self::WIDEST).count().max(*width);
        }
        self.held_bytes += cells.iter().map(String::len).sum::<usize>();
        self.held.push(cells);
        if self.held_bytes < Self::BLOCK_BYTES && self.held_since.elapsed() < Self::PATIENCE {
            return Ok(());
        }
        self.release().unwrap_or_else(|failure| {
            self.failure = Some(failure);
            Err(Stop::Cancelled)
        })
    }

    /// Writes what is held. The inner result tells whether there was room for it.
    pub(super) fn finish(mut self) -> io::Result<Result<(), Stop>> {
        self.failure.take().map_or_else(|| self.release(), Err)
    }

    fn release(&mut self) -> io::Result<Result<(), Stop>> {
        let mut fits = Ok(());
        for cells in self.held.drain(..) {
            let mut line = String::new();
            for (column, cell) in cells.iter().enumerate() {
                line += cell;
                if column + 1 < cells.len() {
                    let padding = self.widths[column].saturating_sub(cell.chars().count());
                    line.extend(std::iter::repeat_n(' ', padding + 2));
                }
            }
            line.push('\n');
            let Some(room) = self.room.checked_sub(line.len() as u64) else {
                fits = Err(Stop::Output);
                break;
            };
            self.room = room;
            self.out.write_all(line.as_bytes())?;
        }
        self.out.flush()?;
        (self.held_bytes, self.held_since) = (0, Instant::now());
        Ok(fits)
    }
}
