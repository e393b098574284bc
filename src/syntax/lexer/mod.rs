//! The tokens of terms, and the rules for spaces, comments and names that every language here shares.

mod comment;
mod dialects;

use std::borrow::Cow;
use std::ops::Range;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

pub(crate) use self::comment::Block;
pub(crate) use self::dialects::{first_digit, first_letter};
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
    /// The start of a comment that does not end in the text.
    OpenComment,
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
    /// The last name, [`pack`]ed as it was scanned.
    packed: u64,
    /// Where the word ends that is being [cut into parts](Self::next_part).
    word_end: usize,
    /// Whether the further spellings and comments of λ-terms hold. Other languages have their own
    /// uses for `->`, `#` and `{`.
    is_of_terms: bool,
    /// Whether `𝜆` and its like are λs. They are letters, until one is seen to bind.
    has_math_lambda: bool,
}

/// The last eight bytes of a name as one word, which is compared and hashed with no loop.
const fn pack(mut bytes: &[u8]) -> u64 {
    let mut packed = 0;
    while let [byte, rest @ ..] = bytes {
        (packed, bytes) = (packed << 8 | *byte as u64, rest);
    }
    packed
}

/// The token of a [`pack`]ed word.
#[inline(always)]
fn word(packed: u64) -> Token {
    const LET: u64 = pack(b"let");
    const REC: u64 = pack(b"rec");
    const IN: u64 = pack(b"in");
    match packed {
        LET => Token::Let,
        REC => Token::Rec,
        IN => Token::In,
        _ => Token::Name,
    }
}

/// The λs of mathematical alphabets, as they come out of a typeset page.
const MATH_LAMBDAS: [char; 5] = ['𝛌', '𝜆', '𝝀', '𝝺', '𝞴'];

/// The other ways to write a token in a λ-term.
const SPELLINGS: [(&str, Token); 7] = [
    ("->", Token::Dot),
    ("=>", Token::Dot),
    ("→", Token::Dot),
    ("↦", Token::Dot),
    (":=", Token::Equals),
    ("≔", Token::Equals),
    ("≡", Token::Equals),
];

/// The ASCII characters of names.
pub(super) static IN_NAME: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0_u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'\'';
        byte += 1;
    }
    table
};

impl<'a> Lexer<'a> {
    /// A lexer of what all the languages have in common.
    pub(crate) fn new(text: &'a str) -> Self {
        Self {
            text,
            start: 0,
            end: 0,
            packed: 0,
            word_end: 0,
            is_of_terms: false,
            has_math_lambda: false,
        }
    }

    /// A lexer of λ-terms, which takes an arrow for a dot, `:=` for `=`, and more kinds of comment.
    pub(crate) fn of_terms(text: &'a str) -> Self {
        Self {
            is_of_terms: true,
            ..Self::new(text)
        }
    }

    /// All of the text.
    pub(crate) fn source(&self) -> &'a str {
        self.text
    }

    /// If the last token, a name, starts with `𝜆`, a lexer that stands after that and takes it for a λ.
    pub(crate) fn after_math_lambda(mut self) -> Option<Self> {
        let rest = self.text().strip_prefix(MATH_LAMBDAS)?;
        (self.end, self.word_end, self.has_math_lambda) = (self.end - rest.len(), 0, true);
        Some(self)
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

    /// A word that stands for the last token, a name, and for no other, if it has at most eight bytes.
    #[inline]
    pub(crate) fn short_name(&self) -> Option<u64> {
        (self.end - self.start <= 8).then_some(self.packed)
    }

    /// Whether the last token, a name, is all digits.
    #[inline]
    pub(crate) fn is_digits(&self) -> bool {
        self.packed.to_le_bytes()[0].is_ascii_digit() && is_digits(self.text())
    }

    /// The value of the last token, a name, if it is one digit, or two with no leading zero.
    #[inline]
    pub(crate) fn small_number(&self) -> Option<u32> {
        let [ones, tens] = u16::try_from(self.packed).ok()?.to_le_bytes();
        // With `&` and `|`, there is no branch on the length, which cannot be predicted.
        let is_number = ones.is_ascii_digit() & ((tens == 0) | (b'1'..=b'9').contains(&tens));
        is_number.then(|| u32::from(tens & 15) * 10 + u32::from(ones & 15))
    }

    /// Goes back to `at`, where some token or some part of a word ended.
    pub(crate) fn rewind(&mut self, at: usize) {
        (self.start, self.end) = (at, at);
        self.word_end = 0;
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
                return self.ascii_name(at, byte);
            }
            match byte {
                b'(' if bytes.get(at + 1) != Some(&b'*') => break Token::Open,
                b')' => break Token::Close,
                b'\\' => break Token::Lambda,
                b'.' => break Token::Dot,
                b';' => break Token::Semicolon,
                b' ' | b'\n' => at += 1,
                0xCE if bytes[at..].starts_with("λ".as_bytes()) => {
                    (self.start, self.end) = (at, at + 'λ'.len_utf8());
                    return Token::Lambda;
                }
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
        let is_of_terms = self.is_of_terms;
        let (token, length) = match first {
            _ if is_space(first) => return Err(at + first.len_utf8()),
            _ if self.has_math_lambda && MATH_LAMBDAS.contains(&first) => {
                (Token::Lambda, first.len_utf8())
            }
            _ if starts_name(first) => return Ok(self.unicode_name(at)),
            _ if rest.starts_with("--")
                || is_of_terms && comment::runs_to_line_end(self.text, at) =>
            {
                return Err(at + comment::line_length(rest));
            }
            _ if is_of_terms
                && let Some(mut block) =
                    Block::starting(rest, &[comment::HASKELL, comment::ML]) =>
            {
                match block.end(rest) {
                    Some(length) => return Err(at + length),
                    None => (Token::OpenComment, 2),
                }
            }
            _ if is_of_terms
                && let Some((text, token)) = SPELLINGS.iter().find(|it| rest.starts_with(it.0)) =>
            {
                (*token, text.len())
            }
            '(' => (Token::Open, 1),
            '=' => (Token::Equals, 1),
            _ => (Token::Other(first), first.len_utf8()),
        };
        (self.start, self.end) = (at, at + length);
        Ok(token)
    }

    #[inline(always)]
    fn ascii_name(&mut self, start: usize, first: u8) -> Token {
        let (mut end, mut packed) = (start + 1, u64::from(first));
        while let Some(&byte) = self.text.as_bytes().get(end) {
            if IN_NAME[byte as usize] {
                (end, packed) = (end + 1, packed << 8 | u64::from(byte));
            } else if byte.is_ascii() {
                break;
            } else {
                return self.unicode_name(start);
            }
        }
        self.word(start..end, packed)
    }

    #[inline(never)]
    fn unicode_name(&mut self, start: usize) -> Token {
        let rest = &self.text[start..];
        let length = rest.find(|c| {
            !starts_name(c) && !is_combining_mark(c) && !is_prime(c)
                || self.has_math_lambda && MATH_LAMBDAS.contains(&c)
        });
        let name = &rest[..length.unwrap_or(rest.len())];
        self.word(start..start + name.len(), pack(name.as_bytes()))
    }

    #[inline(always)]
    fn word(&mut self, span: Range<usize>, packed: u64) -> Token {
        (self.start, self.end, self.packed) = (span.start, span.end, packed);
        word(packed)
    }

    /// The fault of meeting `token`, the last one read, where `expected` belongs.
    #[cold]
    pub(crate) fn unexpected(&self, token: Token, expected: &str) -> Diagnostic {
        let diagnostic = match token {
            Token::Other(char::REPLACEMENT_CHARACTER | '\0') => bad_encoding(),
            Token::OpenComment => open_comment(),
            Token::End => Diagnostic::new(format!("expected {expected}, but the item ends here"))
                .with_help("finish it on this line, or indent the lines that continue it"),
            Token::Other(other) if !other.is_ascii_graphic() => Diagnostic::new(format!(
                "expected {expected}, found {other:?} (U+{:04X})",
                u32::from(other)
            ))
            .with_help(match other {
                '\u{85}' | '\u{2028}' | '\u{2029}' => "remove it, and end the line there with LF",
                _ => NAMES,
            }),
            _ => Diagnostic::new(format!(
                "expected {expected}, found `{}`",
                abbreviate(self.text())
            ))
            .with_help(format!("put {expected} before it, or in its place")),
        };
        diagnostic.at(self.span())
    }
}

/// The help for a character that has no use.
pub(crate) const NAMES: &str = "write it another way: names are letters, digits, `_` and `'`";

pub(crate) fn bad_encoding() -> Diagnostic {
    Diagnostic::new("these bytes are not UTF-8, and their encoding cannot be told for sure")
        .with_help("save the file as UTF-8, or convert it with `iconv -f ENCODING -t UTF-8`")
}

pub(crate) fn open_comment() -> Diagnostic {
    Diagnostic::new("this comment is never closed")
        .with_help("end it, and each comment inside it, with the bracket that matches its start")
}

/// Whether all of `text` is one name of `lam`.
pub(crate) fn is_name(text: &str) -> bool {
    let mut lexer = Lexer::new(text);
    lexer.next() == Token::Name && lexer.text() == text
}

/// Whether `c` is what a typesetter or a word processor makes of `'`, or of several.
fn is_prime(c: char) -> bool {
    matches!(c, '′' | '″' | '‴' | '’')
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

/// The one spelling of a name, however its accents and primes were typed.
pub(crate) fn canonical(name: &str) -> Cow<'_, str> {
    if name.is_ascii() {
        Cow::Borrowed(name)
    } else {
        let name = name.replace(['′', '’'], "'");
        let name = name.replace('″', "''").replace('‴', "'''");
        // Some marks are letters. One that starts a name stays first, or another might take its place.
        let first = name.chars().next().filter(|&c| is_combining_mark(c));
        let (mark, rest) = name.split_at(first.map_or(0, char::len_utf8));
        Cow::Owned(mark.chars().chain(rest.nfc()).collect())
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
