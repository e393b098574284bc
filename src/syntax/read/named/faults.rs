//! What to tell someone whose term cannot be read. No advice may lead to another term than was meant.

use super::super::doubts::{blame_control, blame_escape};
use super::super::{Frame, mismatched};
use super::{DE_BRUIJN, Parser, SEXPR};
use crate::syntax::lexer::{Lexer, NAMES, Token};
use crate::{Diagnostic, Error};

const UNTYPED: &str = "terms have no types: write `\\x. body`, with neither the colon nor the type";

impl Parser<'_> {
    /// `error`, unless it was met in a `let` that has no `in`. Such a `let` swallows the items below
    /// it, so their faults are only its consequences.
    #[cold]
    pub(super) fn blame_let(&self, error: Error) -> Error {
        let mut frames = self.reader.stack.iter().copied();
        let binding = frames.find(|frame| matches!(frame, Frame::Binding { .. }));
        let (Some(Frame::Binding { at, .. }), Error::Invalid(_)) = (binding, &error) else {
            return error;
        };
        let (mut lexer, mut open) = (Lexer::of_terms(&self.lexer.source()[at..]), 0_usize);
        loop {
            match lexer.next() {
                Token::Let => open += 1,
                Token::In if open <= 1 => return error,
                Token::In => open -= 1,
                Token::End => return mismatched(&self.lexer, Token::End, binding),
                _ => {}
            }
        }
    }

    /// The fault of a λ that `token` follows, and no name.
    #[cold]
    pub(super) fn no_binder(&self, token: Token) -> Diagnostic {
        let (fault, mut ahead) = (self.lexer.unexpected(token, "a name to bind"), self.lexer);
        let is_named = ahead.next() == Token::Name && !ahead.is_digits();
        match token {
            Token::Lambda if is_named && self.lexer.text() == "\\" => fault.with_help(
                "the backslash is doubled, as only JSON and string literals need it: write one, or `λ`",
            ),
            Token::Open if is_named && ahead.next() == Token::Other(':') => fault.with_help(UNTYPED),
            Token::Open if is_named => fault.with_help(format!("write `\\x. body`; {SEXPR}")),
            Token::Lambda | Token::Open | Token::Dot => {
                fault.with_help(format!("write `\\x. body`; {DE_BRUIJN}"))
            }
            Token::Let | Token::Rec | Token::In => {
                fault.with_help("`let`, `rec` and `in` are keywords: choose another name")
            }
            _ => fault,
        }
    }

    /// The fault of a `token` that cannot start a term.
    #[cold]
    pub(super) fn stray(&self, token: Token) -> Diagnostic {
        let mut frames = self.reader.stack.iter();
        let in_binding = frames.any(|frame| matches!(frame, Frame::Binding { .. }));
        let fault = self.lexer.unexpected(token, "a term");
        let is_first = self.previous == Token::End;
        let help = match token {
            Token::Equals if in_binding => "end the binding before this one with `;`",
            Token::Equals => {
                "a definition is `name = term` on an unindented line, with any parameters in a λ"
            }
            Token::Dot => {
                let help = "a dot or an arrow only ends the names after a λ, as in `\\x y. body`";
                let (text, at) = (self.lexer.source(), self.lexer.span().start);
                return blame_escape(fault.with_help(help), text, at);
            }
            Token::Rec => {
                "`rec` is a keyword, and only starts a binding, as in `let rec`; \
                 it is a name with `--from tromp`"
            }
            Token::Semicolon if is_first => {
                "start a comment with `--`; for s-expressions, pass `--from sexpr`"
            }
            Token::Close if is_first => {
                "if it ends the term above, indent it, or pass `--layout single`"
            }
            Token::Other('`') => "copy the term without the backticks or the code fence around it",
            Token::Other(':') => UNTYPED,
            Token::Other(',') => {
                "apply a function as `f a b`; for a table, head a column `term` and pass `--from csv`"
            }
            Token::Other('[' | '{') if is_first => {
                "group with parentheses; for a table in JSON, pass `--from json`"
            }
            Token::Other('[' | ']' | '{' | '}') => "group with parentheses",
            Token::Other('-' | '>' | '^' | '/' | '%') => {
                "write a function as `\\x. body`, and start a comment with `--`"
            }
            Token::Other('#') if self.lexer.source().trim_start().starts_with("#graph") => {
                "a stored graph starts its line, and one of a later version needs a later knorm"
            }
            Token::Other('#') => "to start a comment here, put a space after the `#`",
            Token::Other(other) if other.is_ascii_graphic() => NAMES,
            _ => return blame_control(fault, token),
        };
        fault.with_help(help)
    }
}
