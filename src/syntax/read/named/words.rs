//! The words that the named dialects read in their own ways: λs that are spelled out, and in
//! `textbook`, runs of letters.

use super::super::scope::Meaning;
use super::Parser;
use crate::Syntax;
use crate::syntax::lexer::{Lexer, Token, canonical, first_letter};

impl<'a> Parser<'a> {
    /// The next token where a term may start.
    #[inline(always)]
    pub(super) fn next(&mut self) -> Token {
        if self.syntax == Syntax::Textbook
            && let Some(token) = self.whole_word()
        {
            return token;
        }
        self.next_name::<true>()
    }

    /// The next token where a name is to be bound.
    #[inline(always)]
    pub(super) fn next_name<const DIALECT: bool>(&mut self) -> Token {
        if DIALECT && self.syntax == Syntax::Textbook {
            return self.next_letter();
        }
        match self.lexer.next() {
            Token::Rec if DIALECT && self.syntax == Syntax::Tromp => Token::Name,
            token => token,
        }
    }

    #[inline(never)]
    fn next_letter(&mut self) -> Token {
        self.lexer.next_part(first_letter)
    }

    /// Reads a word of `textbook` as one token if it is a keyword or has been given a meaning, as
    /// `SUCC` often is, unless all its letters are bound.
    #[inline(never)]
    fn whole_word(&mut self) -> Option<Token> {
        let mut word = Some(self.lexer).filter(|it| !it.is_mid_word())?;
        let token = word.next();
        let scope = &self.reader.scope;
        let meaning = |name: &str| scope.find(&canonical(name)).map(|it| scope.meaning(it));
        let mut rest = word.text();
        while let (letter, others) = rest.split_at(first_letter(rest))
            && let Some(Meaning::Bound(_)) = meaning(letter)
        {
            rest = others;
        }
        let has_meaning = !matches!(meaning(word.text()), None | Some(Meaning::Unbound));
        let is_whole = match token {
            _ if rest.is_empty() => false,
            Token::Let => true,
            Token::In => self.open_lets > 0,
            Token::Name => has_meaning || self.spelled_lambda(word).is_some(),
            _ => false,
        };
        if is_whole {
            self.lexer = word;
        } else if !rest.is_empty() {
            self.reader.doubts.word(&word);
        }
        is_whole.then_some(token)
    }

    /// If `word` has just read `fun`, `lambda` or `𝜆…`, and names and a dot follow, a lexer that
    /// stands before the names. Anywhere else these are ordinary names.
    #[inline]
    pub(super) fn spelled_lambda(&mut self, word: Lexer<'a>) -> Option<Lexer<'a>> {
        let start = match word.text() {
            "fun" | "lambda" => word,
            name if name.len() >= '𝜆'.len_utf8() => word.after_math_lambda()?,
            _ => return None,
        };
        let mut ahead = start;
        if start.span().end < self.dotless_until || ahead.next() != Token::Name {
            return None;
        }
        loop {
            match ahead.next() {
                Token::Name | Token::Other(',') => {}
                Token::Lambda if ahead.after_math_lambda().is_some() => {}
                Token::Dot => return Some(start),
                Token::Other(':') if word.text() == "lambda" => return Some(start),
                _ => {
                    self.dotless_until = ahead.span().start;
                    return None;
                }
            }
        }
    }

    /// In `textbook`, passes the `lambda` of LaTeX's `\lambda`.
    pub(super) fn skip_latex(&mut self) {
        let mut ahead = self.lexer;
        if (ahead.next(), ahead.text(), ahead.peek()) == (Token::Name, "lambda", Token::Name) {
            self.lexer = ahead;
        }
    }
}
