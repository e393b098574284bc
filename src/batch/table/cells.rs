//! CSV and TSV as spreadsheets save them: a heading with a `term`, perhaps below a title.

use std::io::{self, BufRead, Read};

use csv::{ByteRecord, ReaderBuilder};

use super::{LineEnds, too_long};
use crate::batch::item::{Flaw, Item, Notes};
use crate::syntax::lexer::{Lexer, Token, is_space};

pub(super) struct Rows<R> {
    reader: csv::Reader<Tidy<R>>,
    record: ByteRecord,
    heading: Heading,
    /// The lines up to the end of the heading.
    above: u64,
}

struct Heading {
    cells: ByteRecord,
    separator: u8,
    term: usize,
    id: Option<usize>,
}

impl<R: BufRead> Rows<R> {
    /// How far down the heading may stand.
    const TITLE_LINES: u64 = 32;

    pub(super) fn new(mut text: R, usual: u8, longest: usize) -> io::Result<Self> {
        let (mut ends, mut line) = (LineEnds::default(), Vec::new());
        let mut bytes = text.by_ref().take(1 << 20).bytes().chain([Ok(b'\n')]);
        let heading = loop {
            let byte = bytes.next().filter(|_| ends.count < Self::TITLE_LINES);
            let missing = || {
                io::Error::new(
                    io::ErrorKind::NotFound,
                    "no column is headed `term`; head the terms so, or for plain lines pass `--from lam`",
                )
            };
            line.extend(ends.pass(byte.ok_or_else(missing)??));
            if line.ends_with(b"\n") {
                if let Some(heading) = Heading::of(&line, usual)? {
                    break heading;
                }
                line.clear();
            }
        };
        let (separator, above) = (heading.separator, ends.count);
        let tidy = Tidy {
            text,
            separator,
            ends,
            place: Place::CellStart,
            row_line: above + 1,
            row_bytes: 0,
            longest,
            most: 1,
        };
        Ok(Self {
            reader: reader(tidy, separator),
            record: ByteRecord::new(),
            heading,
            above,
        })
    }

    /// The item of the last record, unless that is empty, a comment, a code fence or the heading again.
    fn item(&self) -> Option<Item> {
        let (record, heading) = (&self.record, &self.heading);
        let cell = |column| record.get(column).unwrap_or_default().trim_ascii();
        let width = (1..=record.len()).rfind(|width| !cell(width - 1).is_empty())?;
        let is_comment = || {
            let text = String::from_utf8_lossy(cell(0));
            text.starts_with("```") || Lexer::of_terms(&text).peek() == Token::End
        };
        if width == 1 && is_comment() || width > 1 && *record == heading.cells {
            return None;
        }
        let breaks = memchr::memchr_iter(b'\n', record.as_slice()).count() as u64;
        let line = self.above + self.reader.position().line() - 1 - breaks;
        let quoted = |bytes| serde_json::Value::from(String::from_utf8_lossy(bytes));
        let id = heading.id.map(cell).filter(|id| !id.is_empty());
        let term = quoted(cell(heading.term));
        let flaw = if width > heading.cells.len() {
            Some(Flaw::Ragged)
        } else {
            id.and_then(|id| str::from_utf8(id).err()).map(|_| Flaw::Id)
        };
        let text = match id {
            Some(id) => format!(r#"{{"id":{},"term":{term}}}"#, quoted(id)),
            None => format!(r#"{{"term":{term}}}"#),
        };
        let notes = Notes {
            line,
            flaw,
            ..Notes::default()
        };
        Some(Item { text, notes })
    }
}

impl<R: BufRead> Iterator for Rows<R> {
    type Item = io::Result<Item>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.reader.read_byte_record(&mut self.record) {
                Ok(true) if let Some(item) = self.item() => return Some(Ok(item)),
                Ok(true) => {}
                Ok(false) => return None,
                Err(error) => return Some(Err(error.into())),
            }
        }
    }
}

impl Heading {
    fn of(line: &[u8], usual: u8) -> io::Result<Option<Self>> {
        for separator in [usual, b'\t', b';', b',', b'|'] {
            let mut cells = ByteRecord::new();
            reader(line, separator).read_byte_record(&mut cells)?;
            let called = |name: &str| {
                let is_it = |&column: &usize| {
                    let cell = String::from_utf8_lossy(&cells[column]);
                    (cell.trim_matches(|c| c == '"' || is_space(c))).eq_ignore_ascii_case(name)
                };
                Vec::from_iter((0..cells.len()).filter(is_it))
            };
            let id = called("id").first().copied();
            match called("term")[..] {
                [] => {}
                [term] => {
                    return Ok(Some(Self {
                        cells,
                        separator,
                        term,
                        id,
                    }));
                }
                _ => {
                    return Err(io::Error::other(
                        "two columns are headed `term`; rename one",
                    ));
                }
            }
        }
        Ok(None)
    }
}

fn reader<R: Read>(text: R, separator: u8) -> csv::Reader<R> {
    let mut builder = ReaderBuilder::new();
    builder
        .delimiter(separator)
        .has_headers(false)
        .flexible(true);
    builder.from_reader(text)
}

/// Does for `csv` what it leaves undone. It takes a quote after a space for text, counts no CR as a
/// line, holds a row of any length, and lets a quote that is never closed swallow the other rows.
struct Tidy<R> {
    text: R,
    separator: u8,
    ends: LineEnds,
    place: Place,
    row_line: u64,
    row_bytes: usize,
    longest: usize,
    /// The most bytes of the next read. `csv` drops a byte-order mark only if its first read has all of
    /// it, which would make a cell depend on how the text arrives.
    most: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    CellStart,
    Bare,
    Quoted,
    /// After a quote that closes the cell, unless another follows.
    Closed,
}

impl<R: BufRead> Read for Tidy<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut written = 0;
        while written == 0 && !buffer.is_empty() {
            let block = match self.text.fill_buf()? {
                _ if self.row_bytes > self.longest => {
                    return Err(too_long(self.row_line, self.longest));
                }
                [] if self.place == Place::Quoted => {
                    let line = self.row_line;
                    return Err(io::Error::other(format!(
                        "a quote in the row at line {line} is never closed; close it"
                    )));
                }
                [] if self.row_bytes == 0 => break,
                [] => {
                    (buffer[0], self.row_bytes) = (b'\n', 0);
                    return Ok(1);
                }
                block => &block[..block.len().min(buffer.len()).min(self.most)],
            };
            let mut used = 0;
            for &byte in block {
                if self.row_bytes > self.longest {
                    break;
                }
                used += 1;
                let Some(byte) = self.ends.pass(byte) else {
                    continue;
                };
                self.row_bytes += 1;
                self.place = match (self.place, byte) {
                    (Place::Quoted, b'"') => Place::Closed,
                    (Place::Quoted, _) | (Place::CellStart | Place::Closed, b'"') => Place::Quoted,
                    (Place::CellStart, b' ') => continue,
                    (_, b'\n') => {
                        (self.row_line, self.row_bytes) = (self.ends.count + 1, 0);
                        Place::CellStart
                    }
                    _ if byte == self.separator => Place::CellStart,
                    _ => Place::Bare,
                };
                buffer[written] = byte;
                written += 1;
            }
            self.text.consume(used);
        }
        self.most = usize::MAX;
        Ok(written)
    }
}
