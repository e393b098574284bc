//! How lines group into items: definitions and terms.
//!
//! An unindented line starts an item unless the one before is plainly unfinished, and an indented
//! line continues one. Parentheses play no part, so an unclosed one spoils its own item only.
//! S-expressions are the exception: there each whole expression is an item.

use std::ops::Range;

use super::Syntax;
use super::lexer::{Block, Lexer, Token, is_space};

/// How a file divides into terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// By indentation; but one term a line in BLC and JSON Lines, and one a file in Tromp's dialect.
    #[default]
    Auto,
    /// One item a line.
    Lines,
    /// The whole file is one item.
    Single,
}

/// What a line does to the item before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Line {
    /// Nothing: it is empty, or only a comment.
    Blank,
    Starts,
    Continues,
    /// It continues the item, for no other reason than its indentation.
    Indented,
}

/// A part of a line that belongs to one item. It is the whole line, but for comments that cross a
/// line end, and for s-expressions side by side.
#[derive(Clone, Debug)]
pub(crate) struct Stretch {
    pub(crate) role: Line,
    pub(crate) range: Range<usize>,
    /// Whether the line goes on with another item, at the end of `range`.
    has_more: bool,
}

impl Stretch {
    /// Where the line goes on with another item.
    pub(crate) fn rest(&self) -> Option<usize> {
        self.has_more.then_some(self.range.end)
    }

    /// Appends this part of `line` to `item`, in its own columns as far as a screen is wide.
    #[cfg(feature = "batch")]
    #[inline]
    pub(crate) fn append(&self, line: &str, item: &mut String) {
        if self.range.start > 0 {
            item.extend(line[..self.range.start].chars().take(200).map(|_| ' '));
        }
        item.push_str(&line[self.range.clone()]);
    }
}

/// Classifies the lines of one input, in order.
#[derive(Clone, Debug)]
pub(crate) struct Grouper {
    layout: Layout,
    /// None for a language other than λ-terms.
    syntax: Option<Syntax>,
    in_item: bool,
    /// The `let`s with no `in`, or in an s-expression, the parentheses that are not closed.
    open: usize,
    /// The last line ended in `.`, `=` or `in`.
    dangling: bool,
    /// The comment that the last line ended in, and the role of what follows it.
    comment: Option<(Block, Line)>,
}

impl Grouper {
    pub(crate) fn new(layout: Layout, syntax: Option<Syntax>) -> Self {
        Self {
            layout,
            syntax,
            in_item: false,
            open: 0,
            dangling: false,
            comment: None,
        }
    }

    /// Whether the next line belongs to the current item, or to a comment, however it starts.
    pub(crate) fn is_unfinished(&self) -> bool {
        self.layout == Layout::Single || self.open > 0 || self.dangling || self.is_in_comment()
    }

    pub(crate) fn is_in_comment(&self) -> bool {
        self.comment.is_some()
    }

    /// Ends the current item, unfinished or not.
    pub(crate) fn end_item(&mut self) {
        *self = Self::new(self.layout, self.syntax);
    }

    /// Takes the next line, without its line end, or what is left of it `from` a byte on.
    pub(crate) fn line(&mut self, line: &str, from: usize) -> Stretch {
        let mut stretch = Stretch {
            role: Line::Blank,
            range: from..line.len(),
            has_more: false,
        };
        let role = match &mut self.comment {
            None => self.role(line),
            Some((block, role)) => match block.end(line) {
                None => return stretch,
                Some(end) => {
                    stretch.range.start = end;
                    *role
                }
            },
        };
        self.comment = None;
        let (start, is_sexpr) = (stretch.range.start, self.syntax == Some(Syntax::Sexpr));
        let text = &line[start..];
        if !is_sexpr && self.open == 0 && is_plain(text) {
            (self.in_item, self.dangling, stretch.role) = (true, false, role);
            return stretch;
        }
        let mut lexer = self
            .syntax
            .map_or(Lexer::new(text), |_| Lexer::of_terms(text));
        let mut has_lambda = false;
        loop {
            let end = start + lexer.span().end;
            let token = if is_sexpr {
                lexer.next_datum()
            } else {
                lexer.next()
            };
            let is_first = stretch.role == Line::Blank;
            let is_whole = is_sexpr && self.layout == Layout::Auto && self.open == 0 && !is_first;
            match token {
                Token::End => return stretch,
                Token::OpenComment => {
                    stretch.range.end = start + lexer.span().start;
                    let stays = is_first || is_whole || self.layout == Layout::Lines;
                    let next = match (stays, is_first) {
                        (true, true) => role,
                        (true, false) => Line::Starts,
                        (false, _) => Line::Continues,
                    };
                    self.comment = Some((Block::left_open(&line[stretch.range.end..]), next));
                    return stretch;
                }
                _ if is_whole && token != Token::Close => {
                    (stretch.range.end, stretch.has_more) = (end, true);
                    return stretch;
                }
                _ => (self.in_item, stretch.role) = (true, role),
            }
            if self.layout != Layout::Auto && self.syntax.is_none() {
                return stretch;
            }
            if self.layout == Layout::Auto {
                let (opener, closer) = match is_sexpr {
                    true => (Token::Open, Token::Close),
                    false => (Token::Let, Token::In),
                };
                self.open += usize::from(token == opener);
                self.open = self.open.saturating_sub(usize::from(token == closer));
                has_lambda |= lexer.text() == "lambda";
                self.dangling = matches!(token, Token::Dot | Token::Equals | Token::In)
                    || has_lambda && token == Token::Other(':');
            }
        }
    }

    /// What `line` does to the item before it, if it has a token.
    fn role(&self, line: &str) -> Line {
        let is_indented = || {
            let invisible = ['\u{FEFF}', '\u{200B}', '\u{C}'];
            line.trim_start_matches(invisible).starts_with(is_space)
        };
        if !self.in_item || self.layout == Layout::Lines {
            Line::Starts
        } else if self.is_unfinished() {
            Line::Continues
        } else if self.syntax != Some(Syntax::Sexpr) && is_indented() {
            Line::Indented
        } else {
            Line::Starts
        }
    }
}

/// Whether `line` surely has a token, has no comment and no `let`, and does not dangle. Grouping is
/// the one serial stage of a batch, so such a line is not read token by token.
fn is_plain(line: &str) -> bool {
    let bytes = line.as_bytes();
    let has_let_or_hash = |from| bytes[from..].contains(&b'#') || line.contains("let");
    line.ends_with(|c: char| c == ')' || c != 'n' && c.is_ascii_alphanumeric())
        && memchr::memchr3(b'-', b'/', b'*', bytes).is_none()
        && !memchr::memchr2(b'#', b't', bytes).is_some_and(has_let_or_hash)
}

/// A lexer that stands at the name that `item` defines, if it is a definition.
pub(crate) fn heading(item: &str, syntax: Syntax) -> Option<Lexer<'_>> {
    let mut lexer = Lexer::of_terms(item);
    let is_definition = match syntax {
        Syntax::Sexpr => {
            (lexer.next_datum(), lexer.next_datum(), lexer.text())
                == (Token::Open, Token::Name, "define")
                && match lexer.next_datum() {
                    Token::Open => lexer.next_datum() == Token::Name,
                    token => token == Token::Name,
                }
        }
        _ => lexer.next() == Token::Name && lexer.peek() == Token::Equals,
    };
    is_definition.then_some(lexer)
}

/// Whether `item` has the shape `name = …`, or `(define name …`.
pub(crate) fn is_definition(item: &str, syntax: Syntax) -> bool {
    heading(item, syntax).is_some()
}

/// Whether `text` has a form or a comment that only s-expressions have.
pub(crate) fn has_s_expressions(text: &str) -> bool {
    let (mut lexer, mut previous) = (Lexer::of_terms(text), Token::End);
    let has_comment = |line: &str| line.starts_with(";;") || line.starts_with("#lang ");
    loop {
        let token = lexer.next();
        let is_form = match (lexer.text(), lexer.peek()) {
            ("define" | "letrec", _) | ("λ" | "let", Token::Open | Token::Other('*' | '[')) => {
                true
            }
            ("lambda", next) => next == Token::Open || !text.contains(['.', ':']),
            _ => false,
        };
        match (std::mem::replace(&mut previous, token), token) {
            (Token::Open, _) if is_form => return true,
            (Token::End, Token::Semicolon) => return true,
            (_, Token::End) => return text.lines().any(has_comment),
            (_, Token::OpenComment) => return true,
            _ => {}
        }
    }
}

/// Whether `text` could be an item of its own, as far as its first token and parentheses tell.
pub(crate) fn stands_alone(text: &str) -> bool {
    let mut lexer = Lexer::of_terms(text);
    let mut open = 0_usize;
    if !matches!(
        lexer.peek(),
        Token::Name | Token::Lambda | Token::Open | Token::Let
    ) {
        return false;
    }
    loop {
        match lexer.next() {
            Token::Open => open += 1,
            Token::Close if open == 0 => return false,
            Token::Close => open -= 1,
            Token::End => return open == 0,
            _ => {}
        }
    }
}

/// The byte ranges of the items of a text that is all in memory, in `syntax` or else in another
/// language. A comment that never ends is an item too, so that it is refused.
pub(crate) fn items(text: &str, syntax: Option<Syntax>) -> Vec<Range<usize>> {
    let mut grouper = Grouper::new(Layout::Auto, syntax);
    let mut items: Vec<Range<usize>> = Vec::new();
    let (mut start, mut comment) = (0, 0);
    for line in text.split(['\n', '\r']) {
        let mut from = Some(0);
        while let Some(at) = from {
            let stretch = grouper.line(line, at);
            let end = start + stretch.range.end;
            match (stretch.role, items.last_mut()) {
                (Line::Blank, _) => {}
                (Line::Continues | Line::Indented, Some(item)) => item.end = end,
                (Line::Starts, _) | (_, None) => items.push(start + stretch.range.start..end),
            }
            if stretch.range.end < line.len() {
                comment = end;
            }
            from = stretch.rest();
        }
        start += line.len() + 1;
    }
    items.extend(grouper.is_in_comment().then_some(comment..text.len()));
    items
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(text: &str, expected: &[&str]) {
        assert_eq!(
            items(text, Some(Syntax::Lam))
                .into_iter()
                .map(|item| &text[item])
                .collect::<Vec<_>>(),
            expected
        );
    }

    #[test]
    fn items_follow_indentation_and_plain_unfinishedness() {
        check("a\n\n-- c\n  b\nc", &["a\n\n-- c\n  b", "c"]);
        check(
            "let a = b;\nc = d\nin\na\nb",
            &["let a = b;\nc = d\nin\na", "b"],
        );
        check("f =\n\\x. -- body\nx\ny", &["f =\n\\x. -- body\nx", "y"]);
        check("(a\nb", &["(a", "b"]);
        check("begin\nletter -- let\nx", &["begin", "letter -- let", "x"]);
        check("a\r\n\u{FEFF}b\r\u{A0}c", &["a", "\u{FEFF}b\r\u{A0}c"]);
    }

    #[test]
    fn comments_of_every_kind_stand_between_items() {
        check(
            "# let\na // let\n{- b\n(* -}\n(* c\n(* *)\nd *)e",
            &["a // let", "e"],
        );
        check("a {- b\n-} c\n{-\n-}d", &["a {- b\n-} c", "d"]);
        check(
            "f :=\n\\x -> (* y *)\nlambda y:\nx;\ng",
            &["f :=\n\\x -> (* y *)\nlambda y:\nx;", "g"],
        );
        check("a (*\n*) #b\nc", &["a ", "c"]);
        check("a #(*\nb", &["a #(*", "b"]);
        check("a\n(* b\nc", &["a", "(* b\nc"]);
        check(
            "#graph1: 1\n#graph2: 1\n#graphs",
            &["#graph1: 1", "#graph2: 1"],
        );
    }

    #[test]
    fn each_s_expression_is_an_item() {
        let text = "#lang racket\n(a\nb ; )\n) c #| (\n|#\n  [d]) ; e";
        let found = items(text, Some(Syntax::Sexpr)).into_iter();
        assert!(
            found
                .map(|it| text[it].trim())
                .eq(["(a\nb ; )\n)", "c", "[d]) ; e"])
        );
    }
}
