//! `--distinct`: each distinct line of output once, with its count, in order of first appearance.
//!
//! α-equivalent terms print alike, so equal lines are equal terms, whichever worker made them.

use std::hash::RandomState;
use std::io::{self, Write};

use crate::Stop;
use crate::arena::{Budget, Buffer, ListInterner};

pub(super) struct Distinct {
    lines: ListInterner<u8, RandomState>,
    counts: Buffer<u64>,
    /// The start of a line whose end has not come.
    partial: Buffer<u8>,
}

impl Distinct {
    pub(super) fn new(memory: usize) -> Self {
        let budget = Budget::new(memory);
        Self {
            lines: ListInterner::new(&budget),
            counts: Buffer::new(&budget),
            partial: Buffer::new(&budget),
        }
    }

    pub(super) fn count(&mut self, text: &[u8]) -> io::Result<()> {
        self.try_count(text).map_err(|_| {
            io::Error::other(
                "the distinct answers do not fit in half of `--max-memory`; \
                 raise it, or drop `--distinct` and pipe into `sort | uniq -c`",
            )
        })
    }

    fn try_count(&mut self, text: &[u8]) -> Result<(), Stop> {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', text) {
            self.partial.extend_from_slice(&text[start..end])?;
            let line = self.lines.intern(&self.partial)?;
            self.counts.resize(self.lines.len(), 0)?;
            self.counts[line as usize] += 1;
            self.partial.clear();
            start = end + 1;
        }
        self.partial.extend_from_slice(&text[start..])
    }

    /// The count is a comment, or the last field of a JSON object.
    pub(super) fn write(&self, is_json: bool, out: &mut impl Write) -> io::Result<()> {
        for (count, line) in self.counts.iter().zip(0..) {
            let line = &self.lines[line];
            if is_json {
                out.write_all(&line[..line.len() - 1])?;
                writeln!(out, r#","count":{count}}}"#)?;
            } else {
                out.write_all(line)?;
                writeln!(out, "  -- {count}")?;
            }
        }
        Ok(())
    }
}
