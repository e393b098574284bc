//! A `let` with no `in`, which the REPL takes as definitions.

use std::ops::Range;

use crate::syntax::lexer::{Lexer, Token};

/// An item that is `let` and whole bindings, and lacks only its `in` and body.
pub(super) struct Bindings<'a> {
    item: &'a str,
    spans: Vec<Range<usize>>,
    /// Whether it ends in `;`, which promises another binding.
    pub(super) is_open: bool,
}

impl<'a> Bindings<'a> {
    pub(super) fn of(item: &'a str) -> Option<Self> {
        let mut lexer = Lexer::of_terms(item);
        let mut last = lexer.next();
        if last != Token::Let {
            return None;
        }
        // Parentheses and inner `let`s nest alike.
        let (mut spans, mut start, mut nesting) = (Vec::new(), lexer.span().end, 0_usize);
        loop {
            let token = lexer.next();
            match token {
                Token::End => break,
                Token::Let | Token::Open => nesting += 1,
                Token::In | Token::Close => nesting = nesting.checked_sub(1)?,
                Token::Semicolon if nesting == 0 => {
                    spans.push(start..lexer.span().start);
                    start = lexer.span().end;
                }
                _ => {}
            }
            last = token;
        }
        let is_open = last == Token::Semicolon;
        spans.extend((!is_open).then(|| start..lexer.span().end));
        let is_whole =
            nesting == 0 && matches!(last, Token::Name | Token::Close | Token::Semicolon);
        let are_named = spans.iter().all(|span| name(&item[span.clone()]).is_some());
        (is_whole && are_named).then_some(Self {
            item,
            spans,
            is_open,
        })
    }

    /// Whether `item` is bindings that `line` does not go on with.
    pub(super) fn end_before(item: &str, line: &str) -> bool {
        let (mut lexer, mut lets, is_binding) = (Lexer::of_terms(line), 0, name(line).is_some());
        if line.starts_with(char::is_whitespace)
            || matches!(lexer.peek(), Token::Semicolon | Token::End)
            // As below, without reading a long `let` again for each of its lines.
            || is_binding && item.ends_with(';')
        {
            return false;
        }
        loop {
            match lexer.next() {
                Token::End => {
                    return Bindings::of(item).is_some_and(|it| !(it.is_open && is_binding));
                }
                Token::In if lets == 0 => return false,
                Token::In => lets -= 1,
                Token::Let => lets += 1,
                _ => {}
            }
        }
    }

    /// Each binding as a definition, after the number of lines that come before it in the item.
    pub(super) fn definitions(&self) -> impl Iterator<Item = (usize, String)> {
        self.spans.iter().map(|span| {
            let (before, binding) = (&self.item[..span.start], &self.item[span.clone()]);
            let definition = match name(binding) {
                Some((name, true)) => format!("{name} = let {binding}\nin {name}"),
                _ => {
                    // A fault keeps its column.
                    let column = before.chars().rev().take_while(|&c| c != '\n').count();
                    format!("{:column$}{binding}", "")
                }
            };
            (before.matches('\n').count(), definition)
        })
    }
}

/// The name that `binding` binds, and whether it is recursive.
fn name(binding: &str) -> Option<(&str, bool)> {
    let mut lexer = Lexer::of_terms(binding);
    let is_recursive = lexer.peek() == Token::Rec && lexer.next() == Token::Rec;
    let name = (lexer.next() == Token::Name).then(|| lexer.text())?;
    (lexer.next() == Token::Equals).then_some((name, is_recursive))
}
