//! Dedukti's tokens. Its younger keywords, such as `injective`, are names here: libraries that are
//! older than they are use them as such. The parser knows them by what follows.

use std::ops::Range;

use super::syntax::Offset;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Name,
    /// `module.name`
    Qualified,
    Underscore,
    Type,
    Def,
    Thm,
    /// `#` and a word
    Command,
    Text,
    Open,
    Close,
    OpenSquare,
    CloseSquare,
    OpenBrace,
    CloseBrace,
    Comma,
    Dot,
    Colon,
    /// `:=`
    Is,
    /// `==`
    Equals,
    /// `->`
    Arrow,
    /// `=>`
    FatArrow,
    /// `-->`
    LongArrow,
    End,
    Bad(Bad),
}

/// Why some text is no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bad {
    Character,
    Comment,
    QuotedName,
    Encoding,
    Text,
}

impl Bad {
    pub(super) fn message(self) -> &'static str {
        match self {
            Self::Character => "this character cannot be read; write such a name as `{|…|}`",
            Self::Comment => "this comment never ends; comments nest, so each `(;` needs a `;)`",
            Self::QuotedName => "this name has no `|}` on its line",
            Self::Encoding => "this name has bytes that are not UTF-8; save the file as UTF-8",
            Self::Text => "this text has no closing `\"`",
        }
    }
}

/// The bytes of a module's name, and those that only other names may have.
const PLAIN: u8 = 1;
const SIGN: u8 = 2;

const CLASSES: [u8; 256] = {
    let (mut classes, signs) = ([0; 256], br"!?'+*~&^@=$%/<|-\>");
    let mut at = 0;
    while at < 128 {
        if (at as u8).is_ascii_alphanumeric() || at as u8 == b'_' {
            classes[at] = PLAIN;
        }
        if at < signs.len() {
            classes[signs[at] as usize] = SIGN;
        }
        at += 1;
    }
    classes
};

/// Stands on one token of a text.
#[derive(Clone, Debug)]
pub(super) struct Lexer<'t> {
    text: &'t str,
    pub(super) token: Token,
    start: usize,
    end: usize,
    /// Where the token before this one ended.
    pub(super) passed: usize,
}

/// The text of the token at `offset`.
pub(super) fn spelling(text: &str, offset: Offset) -> &str {
    Lexer::new(text, offset).spelling()
}

/// The module of a name, if one is written, and the rest.
pub(super) fn split(name: &str) -> (Option<&str>, &str) {
    match name.split_once('.').filter(|_| !name.starts_with('{')) {
        Some((module, rest)) => (Some(module), rest),
        None => (None, name),
    }
}

impl<'t> Lexer<'t> {
    pub(super) fn new(text: &'t str, from: Offset) -> Self {
        let mut lexer = Self {
            text,
            token: Token::End,
            start: 0,
            end: from.get(),
            passed: 0,
        };
        lexer.advance();
        lexer
    }

    pub(super) fn offset(&self) -> Offset {
        Offset::new(self.start)
    }

    pub(super) fn span(&self) -> Range<usize> {
        self.start..self.end
    }

    pub(super) fn spelling(&self) -> &'t str {
        &self.text[self.span()]
    }

    #[inline]
    pub(super) fn advance(&mut self) {
        let (bytes, mut at) = (self.text.as_bytes(), self.end);
        self.passed = at;
        (self.token, self.end) = loop {
            self.start = at;
            let Some(&byte) = bytes.get(at) else {
                break (Token::End, at);
            };
            if CLASSES[usize::from(byte)] != 0 {
                break self.word();
            }
            let is_next = |next| bytes.get(at + 1) == Some(&next);
            match byte {
                b' ' | b'\n' | b'\t' | b'\r' => at += 1,
                b'(' if is_next(b';') => match comment(bytes, at) {
                    Some(end) => at = end,
                    None => break (Token::Bad(Bad::Comment), at + 2),
                },
                b'(' => break (Token::Open, at + 1),
                b')' => break (Token::Close, at + 1),
                b':' if is_next(b'=') => break (Token::Is, at + 2),
                b':' => break (Token::Colon, at + 1),
                _ => break self.rare(byte),
            }
        };
    }

    fn rare(&self, byte: u8) -> (Token, usize) {
        let (bytes, next) = (self.text.as_bytes(), self.start + 1);
        match byte {
            b'.' => (Token::Dot, next),
            b',' => (Token::Comma, next),
            b'[' => (Token::OpenSquare, next),
            b']' => (Token::CloseSquare, next),
            b'{' if bytes.get(next) == Some(&b'|') => self.quoted(self.start, Token::Name),
            b'{' => (Token::OpenBrace, next),
            b'}' => (Token::CloseBrace, next),
            b'#' => (Token::Command, run(bytes, next).0),
            b'"' => {
                let mut at = next;
                while let Some(&byte) = bytes.get(at) {
                    at += if byte == b'\\' { 2 } else { 1 };
                    if byte == b'"' {
                        return (Token::Text, at);
                    }
                }
                (Token::Bad(Bad::Text), next)
            }
            _ => (
                Token::Bad(Bad::Character),
                self.text.ceil_char_boundary(next),
            ),
        }
    }

    #[inline]
    fn word(&self) -> (Token, usize) {
        let bytes = self.text.as_bytes();
        let (end, classes) = run(bytes, self.start);
        if classes == PLAIN && bytes.get(end) == Some(&b'.') {
            let (rest, _) = run(bytes, end + 1);
            if rest > end + 1 {
                return (Token::Qualified, rest);
            } else if bytes[rest..].starts_with(b"{|") {
                return self.quoted(rest, Token::Qualified);
            }
        }
        let token = match &bytes[self.start..end] {
            b"_" => Token::Underscore,
            b"->" => Token::Arrow,
            b"=>" => Token::FatArrow,
            b"-->" => Token::LongArrow,
            b"==" => Token::Equals,
            b"Type" => Token::Type,
            b"def" => Token::Def,
            b"thm" => Token::Thm,
            _ => Token::Name,
        };
        (token, end)
    }

    /// A name that ends with the `{|…|}` at `open`.
    fn quoted(&self, open: usize, token: Token) -> (Token, usize) {
        let rest = &self.text[open + 2..];
        match rest.find("|}").map(|length| &rest[..length]) {
            Some(name) if name.contains(char::REPLACEMENT_CHARACTER) => {
                (Token::Bad(Bad::Encoding), open + name.len() + 4)
            }
            Some(name) if !name.contains('\n') => (token, open + name.len() + 4),
            Some(_) | None => (Token::Bad(Bad::QuotedName), open + 2),
        }
    }
}

/// The end of the run of name bytes from `at`, and their classes.
#[inline]
fn run(bytes: &[u8], mut at: usize) -> (usize, u8) {
    let mut classes = 0;
    while let Some(class @ 1..) = bytes.get(at).map(|&byte| CLASSES[usize::from(byte)]) {
        (at, classes) = (at + 1, classes | class);
    }
    (at, classes)
}

/// The end of the comment that opens at `open`.
fn comment(bytes: &[u8], open: usize) -> Option<usize> {
    let (mut at, mut depth) = (open + 2, 1_usize);
    while depth > 0 {
        let semicolon = at + memchr::memchr(b';', &bytes[at..])?;
        (at, depth) = if semicolon > at && bytes[semicolon - 1] == b'(' {
            (semicolon + 1, depth + 1)
        } else if bytes.get(semicolon + 1) == Some(&b')') {
            (semicolon + 2, depth - 1)
        } else {
            (semicolon + 1, depth)
        };
    }
    Some(at)
}
