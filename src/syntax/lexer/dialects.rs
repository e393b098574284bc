//! The tokens of the dialects that divide text in their own way.

use unicode_normalization::char::is_combining_mark;

use super::comment::{self, Block};
use super::{Lexer, Token, is_prime, is_space, pack, starts_name, word};
use crate::syntax::GRAPH_MARK;

impl Lexer<'_> {
    /// Whether the last token is a part of a word, and more of that word follows.
    pub(crate) fn is_mid_word(&self) -> bool {
        self.end < self.word_end
    }

    /// The next token, with each word cut into names, of which `first` measures the first.
    #[inline]
    pub(crate) fn next_part(&mut self, first: fn(&str) -> usize) -> Token {
        if !self.is_mid_word() {
            match self.next() {
                Token::Name | Token::Let | Token::Rec | Token::In => {}
                token => return token,
            }
            (self.word_end, self.end) = (self.end, self.start);
        }
        let rest = &self.text[self.end..self.word_end];
        self.name(self.end, first(rest));
        match rest.chars().next() {
            // An accent or a prime on a numeral.
            Some(mark) if !starts_name(mark) => Token::Other(mark),
            _ => word(self.packed),
        }
    }

    /// The next token of an s-expression, in which a name is any run of characters up to a space or
    /// a bracket.
    pub(crate) fn next_datum(&mut self) -> Token {
        let mut at = self.end;
        let (token, length) = loop {
            let rest = &self.text[at..];
            let Some(first) = rest.chars().next() else {
                self.start = self.end;
                return Token::End;
            };
            at += match first {
                '(' | '[' => break (Token::Open, 1),
                ')' | ']' => break (Token::Close, 1),
                _ if is_space(first) => first.len_utf8(),
                _ if [";", "#lang ", "#!"].iter().any(|it| rest.starts_with(it)) => {
                    comment::line_length(rest)
                }
                _ if let Some(mut block) = Block::starting(rest, &[comment::SCHEME]) => {
                    match block.end(rest) {
                        Some(length) => length,
                        None => break (Token::OpenComment, 2),
                    }
                }
                // A stored graph is one token, as it is one line.
                '#' if rest.starts_with(GRAPH_MARK) => {
                    break (Token::Other('#'), comment::line_length(rest));
                }
                _ if rest.starts_with("#;") || ends_datum(first) => {
                    break (Token::Other(first), first.len_utf8());
                }
                _ => return self.name(at, rest.find(ends_datum).unwrap_or(rest.len())),
            };
        };
        (self.start, self.end) = (at, at + length);
        token
    }

    fn name(&mut self, start: usize, length: usize) -> Token {
        (self.start, self.end) = (start, start + length);
        self.packed = pack(self.text().as_bytes());
        Token::Name
    }
}

fn ends_datum(c: char) -> bool {
    "()[]{};\"`,|\u{FFFD}".contains(c) || c.is_control() || c.is_whitespace() || is_space(c)
}

/// The length of the numeral that `word` starts with, or else of its first letter, with the digits,
/// subscripts and primes after that.
pub(crate) fn first_letter(word: &str) -> usize {
    let is_suffix = |c: char| {
        let is_subscript = matches!(c, '\u{2090}'..='\u{209C}' | '\u{1D62}'..='\u{1D6A}' | 'ⱼ');
        c.is_numeric() || c == '\'' || is_subscript || is_prime(c) || is_combining_mark(c)
    };
    let is_numeral = word.starts_with(|c: char| c.is_ascii_digit());
    let mut previous = '\0';
    let mut rest = word.char_indices().skip(1);
    let end = rest.find(|&(_, c)| match is_numeral {
        true => !c.is_ascii_digit(),
        false => std::mem::replace(&mut previous, c) != '_' && c != '_' && !is_suffix(c),
    });
    end.map_or(word.len(), |it| it.0)
}

/// The length of the digit that `word` starts with, or else of all of it.
pub(crate) fn first_digit(word: &str) -> usize {
    match word.starts_with(|c: char| c.is_ascii_digit()) {
        true => 1,
        false => word.len(),
    }
}
