//! The properties of the input layer, for `fuzz/fuzz_targets/input.rs`, which cannot reach it.

use std::io::{self, Read, Write};
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;

use super::bytes::{Bytes, Next};
use super::input::Input;
use super::item::Rules;
use super::items::Items;
use super::json::Record;
use super::table::Table;
use crate::syntax::layout::{self, Layout};
use crate::syntax::lexer::{Lexer, Token};
use crate::{Engine, Format, IndexBase, Limits, Syntax};

/// Reads `bytes` as a file, in the way that `mode` picks, and panics if a property fails.
pub fn check_input(mode: u8, bytes: &[u8]) {
    let way = Way::of(mode);
    // Any bytes are read or refused, with no panic.
    way.read(bytes, usize::MAX);
    if way.syntax == Syntax::Blc8 {
        return check_packed(way, bytes);
    }
    // From here on the bytes are text. However it is saved and however it arrives, it has one reading.
    let text = String::from_utf8_lossy(bytes).replace('\0', " ");
    let marked = format!("\u{FEFF}{text}");
    let expected = way.read(marked.as_bytes(), usize::MAX);
    let (narrow, wide) = (marked.encode_utf16(), marked.chars().map(u32::from));
    let saved = match bytes.len() % 7 {
        0 => narrow.flat_map(u16::to_le_bytes).collect(),
        1 => narrow.flat_map(u16::to_be_bytes).collect(),
        2 => wide.flat_map(u32::to_le_bytes).collect(),
        3 => wide.flat_map(u32::to_be_bytes).collect(),
        4 => gzip(marked.as_bytes()),
        5 if !text.contains('\r') => marked.replace('\n', "\r\n").into_bytes(),
        _ => marked.into_bytes(),
    };
    assert_eq!(way.read(&saved, 1 + saved.len() / 5), expected);

    // The splitter of texts in memory finds the same items.
    let Some(expected) = expected else {
        return assert!(way.table.is_some(), "only a table is refused as a whole");
    };
    let is_plain = !way.json && !expected.iter().any(|it| it.is_json || it.is_flawed);
    let is_grouped = !matches!(way.syntax, Syntax::Tromp | Syntax::Blc) && way.table.is_none();
    if is_grouped && way.layout == Layout::Auto && is_plain {
        let in_memory = layout::items(&text, Some(way.syntax)).into_iter();
        let in_memory = in_memory.map(|item| tokens(&text[item], way.syntax));
        assert!(in_memory.eq(expected.iter().map(|it| tokens(&it.text, way.syntax))));
    }
    check_table(&text);
}

fn tokens(text: &str, syntax: Syntax) -> Vec<&str> {
    let mut lexer = Lexer::of_terms(text);
    let next = || {
        let token = if syntax == Syntax::Sexpr {
            lexer.next_datum()
        } else {
            lexer.next()
        };
        (token != Token::End).then(|| lexer.text())
    };
    std::iter::from_fn(next).collect()
}

/// Any cells come back from a table as a spreadsheet or a program would save them.
fn check_table(text: &str) {
    let cells = Vec::from_iter(
        text.split('~')
            .map(|it| format!("x{}x", it.replace('\r', "\n"))),
    );
    let rows = cells.as_chunks::<2>().0;
    let mut writer = csv::WriterBuilder::new()
        .delimiter(b",;\t"[text.len() % 3])
        .from_writer(Vec::new());
    let heading = ["ID", "Term"].map(String::from);
    let written = [&heading]
        .into_iter()
        .chain(rows)
        .try_for_each(|row| writer.write_record(row));
    let sheet = written.ok().and_then(|()| writer.into_inner().ok());
    let objects = Vec::from_iter(
        rows.iter()
            .map(|[id, term]| json!({"ID": id, "Term": term})),
    );
    for (table, bytes) in [
        (Table::CSV, sheet),
        (Table::Objects, serde_json::to_vec_pretty(&objects).ok()),
    ] {
        let way = Way {
            table: Some(table),
            ..Way::of(0)
        };
        let found = way.read(&bytes.expect("a vector takes every write"), 11);
        let found = found.expect("it is a table").into_iter().map(|row| {
            let record = Record::parse(&row.text).expect("a row is an object");
            let id = record.id().and_then(|id| serde_json::from_str(id).ok());
            [id, record.term().ok().map(String::from)].map(Option::unwrap_or_default)
        });
        assert_eq!(Vec::from_iter(found), rows);
    }
}

/// Packed terms are written back as the bytes that they were read from, but for the padding.
fn check_packed(way: Way, mut bytes: &[u8]) {
    let items = way.read(&gzip(bytes), 7).unwrap_or_default();
    let (mut engine, limits) = (Engine::new(), Limits::default());
    for item in &items {
        let read = engine.parse_as(&item.text, Syntax::Blc8, &limits);
        let (Ok(term), mut written) = (read, Vec::new()) else {
            return;
        };
        let fate = engine.write(term, Format::Blc8, &limits, &mut written);
        assert!(matches!(fate, Ok(Ok(()))));
        let mut own = bytes
            .split_off(..written.len())
            .expect("no term is made up")
            .to_vec();
        own[written.len() - 1] &= u8::MAX << (8 * written.len() - item.text.len());
        assert_eq!(written, own);
    }
    assert!(items.is_empty() || bytes.is_empty());
}

#[derive(Clone, Copy)]
struct Way {
    syntax: Syntax,
    layout: Layout,
    json: bool,
    table: Option<Table>,
    memory: usize,
}

#[derive(Debug, PartialEq)]
struct Found {
    line: u64,
    /// Empty if it is flawed: how much of such an item is kept depends on how it arrived.
    text: String,
    is_flawed: bool,
    is_json: bool,
}

impl Way {
    fn of(mode: u8) -> Self {
        let (mode, indices) = (usize::from(mode), Syntax::DeBruijn(IndexBase::One));
        let syntax = [
            Syntax::Lam,
            Syntax::Tromp,
            indices,
            Syntax::Sexpr,
            Syntax::Blc,
            Syntax::Blc8,
        ][mode % 6];
        let container = if syntax == Syntax::Blc8 {
            0
        } else {
            mode / 18 % 6
        };
        Self {
            syntax,
            layout: [Layout::Auto, Layout::Lines, Layout::Single][mode / 6 % 3],
            json: container == 2,
            table: container
                .checked_sub(3)
                .map(|it| [Table::CSV, Table::TSV, Table::Objects][it]),
            // An item may have an eighth of it.
            memory: [1 << 30, 8 * 256][mode / 108 % 2],
        }
    }

    /// The items of `bytes`, which arrive a `block` at a time, unless they cannot be read.
    fn read(self, bytes: &[u8], block: usize) -> Option<Vec<Found>> {
        let bytes = Blocks(io::Cursor::new(bytes.to_vec()), block);
        let mut input = Input::new("fuzz", Bytes::Stored(Box::new(bytes)));
        (input.origin.syntax, input.origin.json) = (self.syntax, self.json);
        (input.layout, input.table) = (self.layout, self.table);
        let rules = Rules {
            is_definition: layout::is_definition,
            memory: self.memory,
        };
        let (mut items, mut found) = (Items::open(input, rules).ok()?, Vec::new());
        loop {
            match items.advance(Duration::ZERO).ok()? {
                Next::Ready(()) => {}
                Next::Pending => continue,
                Next::End => return Some(found),
            }
            let origin = items.origin().clone();
            let (is_json, item) = (origin.json, items.item());
            if let Some(doubt) = item.notes.doubt(&item.text, origin.syntax) {
                assert!(doubt.fault.position(&item.text).is_some());
            }
            if is_json && let Err(fault) = Record::parse(&item.text).and_then(|it| it.term()) {
                assert!(fault.position(&item.text).is_some());
            }
            let is_flawed = item.notes.flaw.is_some();
            found.push(Found {
                line: item.notes.line,
                text: if is_flawed { "" } else { &item.text }.into(),
                is_flawed,
                is_json,
            });
        }
    }
}

struct Blocks(io::Cursor<Vec<u8>>, usize);

impl Read for Blocks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::none());
    let written = encoder.write_all(bytes).and_then(|()| encoder.finish());
    written.expect("a vector takes every write")
}

#[test]
fn inputs_have_one_reading() {
    let inputs: &[&[u8]] = &[
        b"twice = \\f x.\n  f (f x) -- \xFF\n\nlet a = b\nin a\n",
        b"{\"id\": 1, \"term\": \"\xCE\xBBx. x\"}\n{\"term\": 1\n",
        b"\x20\x48\x80\x24",
        b"a {- b\n-} c (*\n*) # d\n(define (f x)\nx) (f ~a) ; e\n",
        b"title\nid,term\n1, \"a,~\n\"\"b\"\n2,c~,d\n",
        b"[{\"term\": \"}\"},\n{\"id\":\n[]}]",
    ];
    for input in inputs {
        (0..216).for_each(|mode| check_input(mode, input));
    }
}
