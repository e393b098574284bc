//! The properties of the input layer, for `fuzz/fuzz_targets/input.rs`, which cannot reach it.

use std::io::{self, Read, Write};
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::input::{Bytes, Input, Next};
use super::items::{Items, Rules};
use super::json::Record;
use crate::syntax::layout::{self, Layout};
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
    let expected = expected.expect("text can be read");
    let is_plain = !expected.iter().any(|it| it.is_json || it.is_flawed);
    if (way.syntax, way.layout) == (Syntax::Lam, Layout::Auto) && is_plain {
        let starts = layout::items(&text)
            .into_iter()
            .map(|item| text[item].split(['\n', '\r']).next());
        assert!(starts.eq(expected.iter().map(|it| it.text.split('\n').next())));
    }
}

/// Packed terms are written back as the bytes that they were read from.
fn check_packed(way: Way, bytes: &[u8]) {
    let items = way.read(&gzip(bytes), 7).expect("it is sound gzip");
    let (mut engine, limits, mut written) = (Engine::new(), Limits::default(), Vec::new());
    for item in &items {
        match engine.parse_as(&item.text, Syntax::Blc8, &limits) {
            Ok(term) if !item.is_flawed => {
                let fate = engine.write(term, Format::Blc8, &limits, &mut written);
                assert!(matches!(fate, Ok(Ok(()))));
            }
            _ => return assert!(bytes.starts_with(&written)),
        }
    }
    assert_eq!(written, bytes);
}

#[derive(Clone, Copy)]
struct Way {
    syntax: Syntax,
    layout: Layout,
    json: bool,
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
        Self {
            syntax: [
                Syntax::Lam,
                Syntax::Tromp,
                indices,
                Syntax::Blc,
                Syntax::Blc8,
            ][mode % 5],
            layout: [Layout::Auto, Layout::Lines, Layout::Single][mode / 5 % 3],
            json: mode / 15 % 2 == 1 && mode % 5 != 4,
            // An item may have an eighth of it.
            memory: [1 << 30, 8 * 256][mode / 30 % 2],
        }
    }

    /// The items of `bytes`, which arrive a `block` at a time, unless they cannot be read.
    fn read(self, bytes: &[u8], block: usize) -> Option<Vec<Found>> {
        let bytes = Blocks(io::Cursor::new(bytes.to_vec()), block);
        let mut input = Input::new("fuzz", Bytes::Stored(Box::new(bytes)));
        (input.origin.syntax, input.origin.json) = (self.syntax, self.json);
        input.layout = self.layout;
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
            let (is_json, item) = (items.origin().json, items.item());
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
    ];
    for input in inputs {
        (0..60).for_each(|mode| check_input(mode, input));
    }
}
