//! JSON as programs save it: an array of objects, or objects one after another, on any lines.
//!
//! Only the ends of the elements are found here. Workers parse them, so a fault in one is its own.

use std::io::{self, BufRead};

use super::{LineEnds, too_long};
use crate::batch::item::{Item, Notes};
use crate::batch::json;
use crate::syntax::lexer::{Lexer, Token};

/// Whether `head` starts as JSON does, and so as no term does. JSON Lines are left to their own
/// reader, for which a missing brace spoils only its line.
pub(super) fn fits(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head);
    let mut lexer = Lexer::of_terms(&head);
    let (first, rest) = (lexer.next(), &head[lexer.span().start..]);
    let line = rest.split(['\n', '\r']).next().unwrap_or_default();
    let is_json_lines = json::starts_object(line) && json::Record::parse(line).is_ok();
    matches!(first, Token::Other('[' | '{' | '`')) && !is_json_lines
}

pub(super) struct Rows<R> {
    bytes: io::Bytes<R>,
    ends: LineEnds,
    is_in_array: bool,
    longest: usize,
}

impl<R: BufRead> Rows<R> {
    pub(super) fn new(text: R, longest: usize) -> Self {
        Self {
            bytes: text.bytes(),
            ends: LineEnds::default(),
            is_in_array: false,
            longest,
        }
    }

    fn byte(&mut self) -> io::Result<Option<u8>> {
        for byte in &mut self.bytes {
            if let Some(byte) = self.ends.pass(byte?) {
                return Ok(Some(byte));
            }
        }
        Ok(None)
    }

    /// Reads up to the first byte of an element.
    fn first_byte(&mut self) -> io::Result<Option<u8>> {
        loop {
            match self.byte()? {
                None if self.is_in_array => {
                    return Err(io::Error::other("its array is cut short; copy it again"));
                }
                Some(b',' | b' ' | b'\t' | b'\n') => {}
                Some(b'[') if !self.is_in_array => self.is_in_array = true,
                Some(b']') if self.is_in_array => self.is_in_array = false,
                // A comment, or the code fence of a page that it was copied from.
                Some(b'/' | b'`') => while self.byte()?.is_some_and(|byte| byte != b'\n') {},
                first => return Ok(first),
            }
        }
    }

    fn element(&mut self) -> io::Result<Option<Item>> {
        let Some(first) = self.first_byte()? else {
            return Ok(None);
        };
        let line = self.ends.count + 1;
        let fault = |what: &str| {
            io::Error::other(format!(
                r#"line {line} {what}; write an array such as [{{"id": 7, "term": "\\x. x"}}]"#
            ))
        };
        if first != b'{' {
            return Err(fault("has something other than a JSON object"));
        }
        let (mut bytes, mut depth) = (vec![first], 1_usize);
        let (mut is_quoted, mut is_escaped) = (false, false);
        while depth > 0 {
            let byte = self.byte()?;
            let byte = byte.ok_or_else(|| fault("starts an object that is never closed"))?;
            match byte {
                _ if bytes.len() >= self.longest => return Err(too_long(line, self.longest)),
                _ if is_escaped => is_escaped = false,
                b'\\' => is_escaped = is_quoted,
                b'"' => is_quoted = !is_quoted,
                b'{' if !is_quoted => depth += 1,
                b'}' if !is_quoted => depth -= 1,
                _ => {}
            }
            bytes.push(byte);
        }
        let text = String::from_utf8_lossy(&bytes);
        let notes = Notes {
            line,
            flaw: json::flaw(&text),
            ..Notes::default()
        };
        let text = text.into();
        Ok(Some(Item { text, notes }))
    }
}

impl<R: BufRead> Iterator for Rows<R> {
    type Item = io::Result<Item>;

    fn next(&mut self) -> Option<Self::Item> {
        self.element().transpose()
    }
}
