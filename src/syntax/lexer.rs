//! The tokens of terms, and the rules for spaces, comments and names that every language here shares.

use std::borrow::Cow;
use std::ops::Range;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Name,
    Lambda,
    Dot,
    Open,
    Close,
    Equals,
    Semicolon,
    Let,
    Rec,
    In,
    /// A character that terms have no use for. Other languages make their operators of these.
    Other(char),
    End,
}

/// A cursor over one item's text. It is `Copy`, so looking ahead is making a copy.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lexer<'a> {
    text: &'a str,
    start: usize,
    end: usize,
}

/// The ASCII characters of names.
static IN_NAME: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0_u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'\'';
        byte += 1;
    }
    table
};

impl<'a> Lexer<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self {
            text,
            start: 0,
            end: 0,
        }
    }

    /// Where the last token stands. `End` stands just after the token before it.
    #[inline]
    pub(crate) fn span(&self) -> Range<usize> {
        self.start..self.end
    }

    /// The text of the last token.
    #[inline]
    pub(crate) fn text(&self) -> &'a str {
        &self.text[self.span()]
    }

    pub(crate) fn peek(mut self) -> Token {
        self.next()
    }

    #[inline(always)]
    pub(crate) fn next(&mut self) -> Token {
        let bytes = self.text.as_bytes();
        // One space is so common, and so unpredictable, that it is skipped without a branch.
        let mut at = self.end + usize::from(bytes.get(self.end) == Some(&b' '));
        let token = loop {
            let Some(&byte) = bytes.get(at) else {
                self.start = self.end;
                return Token::End;
            };
            if IN_NAME[byte as usize] {
                return self.name(at, at + 1);
            }
            match byte {
                b'(' => break Token::Open,
                b')' => break Token::Close,
                b'\\' => break Token::Lambda,
                b'.' => break Token::Dot,
                b'=' => break Token::Equals,
                b';' => break Token::Semicolon,
                b' ' | b'\n' => at += 1,
                _ => match self.rare(at) {
                    Ok(token) => return token,
                    Err(after_space) => at = after_space,
                },
            }
        };
        (self.start, self.end) = (at, at + 1);
        token
    }

    /// The token at `at`, or the end of the space or comment there.
    #[inline(never)]
    fn rare(&mut self, at: usize) -> Result<Token, usize> {
        let rest = &self.text[at..];
        let first = rest.chars().next().expect("there is a byte here");
        let end = at + first.len_utf8();
        if rest.starts_with("--") {
            return Err(at + rest.find(['\n', '\r']).unwrap_or(rest.len()));
        } else if is_space(first) {
            return Err(end);
        } else if starts_name(first) {
            return Ok(self.name(at, end));
        }
        (self.start, self.end) = (at, end);
        Ok(if first == 'λ' {
            Token::Lambda
        } else {
            Token::Other(first)
        })
    }

    #[inline(always)]
    fn name(&mut self, start: usize, mut end: usize) -> Token {
        let bytes = self.text.as_bytes();
        while let Some(&byte) = bytes.get(end) {
            if IN_NAME[byte as usize] {
                end += 1;
            } else {
                if !byte.is_ascii() {
                    end += unicode_name_length(&self.text[end..]);
                }
                break;
            }
        }
        (self.start, self.end) = (start, end);
        match &bytes[start..end] {
            b"let" => Token::Let,
            b"rec" => Token::Rec,
            b"in" => Token::In,
            _ => Token::Name,
        }
    }

    /// The fault of meeting `token`, the last one read, where `expected` belongs.
    #[cold]
    pub(crate) fn unexpected(&self, token: Token, expected: &str) -> Diagnostic {
        let diagnostic = match token {
            Token::Other(char::REPLACEMENT_CHARACTER | '\0') => Diagnostic::new(
                "these bytes are not UTF-8, and their encoding cannot be told for sure",
            )
            .with_help("save the file as UTF-8, or convert it with `iconv -f ENCODING -t UTF-8`"),
            Token::End => Diagnostic::new(format!("expected {expected}, but the item ends here"))
                .with_help("finish it on this line, or indent the lines that continue it"),
            Token::Other(other) if !other.is_ascii_graphic() => Diagnostic::new(format!(
                "expected {expected}, found {other:?} (U+{:04X})",
                u32::from(other)
            ))
            .with_help("remove it; names are letters, digits, `_` and `'`"),
            _ => Diagnostic::new(format!(
                "expected {expected}, found `{}`",
                abbreviate(self.text())
            ))
            .with_help(format!("remove it, or put {expected} before it")),
        };
        diagnostic.at(self.span())
    }
}

fn unicode_name_length(text: &str) -> usize {
    text.find(|c| !starts_name(c) && !is_combining_mark(c))
        .unwrap_or(text.len())
}

fn starts_name(c: char) -> bool {
    c != 'λ' && (c.is_alphanumeric() || c == '_' || c == '\'')
}

/// Whether `c` only separates tokens. Unicode's own line breaks do not: items are divided at CR and
/// LF alone, so skipping those would join two terms in silence.
pub(crate) fn is_space(c: char) -> bool {
    let invisible = matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{1A}');
    invisible || c.is_whitespace() && !matches!(c, '\u{85}' | '\u{2028}' | '\u{2029}')
}

/// The one spelling of a name, whether its accents were typed composed or decomposed.
pub(crate) fn canonical(name: &str) -> Cow<'_, str> {
    if name.is_ascii() {
        Cow::Borrowed(name)
    } else {
        Cow::Owned(name.nfc().collect())
    }
}

pub(crate) fn is_digits(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_digit())
}

/// `text`, cut short enough to quote in a message.
pub(crate) fn abbreviate(text: &str) -> Cow<'_, str> {
    text.char_indices()
        .nth(40)
        .map_or(Cow::Borrowed(text), |(cut, _)| {
            format!("{}…", &text[..cut]).into()
        })
}
