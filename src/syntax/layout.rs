//! How lines group into items: definitions and terms.
//!
//! An unindented line starts an item unless the one before is plainly unfinished, and an indented
//! line continues one. Parentheses play no part, so an unclosed one spoils its own item only.

use super::lexer::{Lexer, Token, is_space};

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

/// Classifies the lines of one input, in order.
#[derive(Clone, Debug)]
pub(crate) struct Grouper {
    layout: Layout,
    in_item: bool,
    open_lets: usize,
    /// The last line ended in `.`, `=` or `in`.
    dangling: bool,
}

impl Grouper {
    pub(crate) fn new(layout: Layout) -> Self {
        Self {
            layout,
            in_item: false,
            open_lets: 0,
            dangling: false,
        }
    }

    /// Whether the next line belongs to the current item however it starts.
    pub(crate) fn is_unfinished(&self) -> bool {
        self.layout == Layout::Single || self.open_lets > 0 || self.dangling
    }

    /// Ends the current item, unfinished or not.
    pub(crate) fn end_item(&mut self) {
        *self = Self::new(self.layout);
    }

    /// Takes the next line, without its line end.
    pub(crate) fn line(&mut self, line: &str) -> Line {
        let mut lexer = Lexer::new(line);
        let mut token = lexer.next();
        if token == Token::End {
            return Line::Blank;
        }
        let role = if !self.in_item || self.layout == Layout::Lines {
            Line::Starts
        } else if self.is_unfinished() {
            Line::Continues
        } else if line
            .trim_start_matches(['\u{FEFF}', '\u{200B}', '\u{C}'])
            .starts_with(is_space)
        {
            Line::Indented
        } else {
            Line::Starts
        };
        self.in_item = true;
        if self.layout != Layout::Auto {
            return role;
        }
        // Grouping is the one serial stage of a batch, so a plain line is not read token by token.
        let plain = line.ends_with(|c: char| c == ')' || c != 'n' && c.is_ascii_alphanumeric());
        if plain && self.open_lets == 0 && !line.contains("--") && !line.contains("let") {
            self.dangling = false;
            return role;
        }
        while token != Token::End {
            self.open_lets += usize::from(token == Token::Let);
            self.open_lets = self
                .open_lets
                .saturating_sub(usize::from(token == Token::In));
            self.dangling = matches!(token, Token::Dot | Token::Equals | Token::In);
            token = lexer.next();
        }
        role
    }
}

/// Whether `item` has the shape `name = …`.
pub(crate) fn is_definition(item: &str) -> bool {
    let mut lexer = Lexer::new(item);
    lexer.next() == Token::Name && lexer.next() == Token::Equals
}

/// Whether `text` could be an item of its own, as far as its first token and parentheses tell.
pub(crate) fn stands_alone(text: &str) -> bool {
    let mut lexer = Lexer::new(text);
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

/// The byte ranges of the items of a text that is all in memory.
pub(crate) fn items(text: &str) -> Vec<std::ops::Range<usize>> {
    let mut grouper = Grouper::new(Layout::Auto);
    let mut items: Vec<std::ops::Range<usize>> = Vec::new();
    let mut start = 0;
    for line in text.split(['\n', '\r']) {
        let end = start + line.len();
        match (grouper.line(line), items.last_mut()) {
            (Line::Blank, _) => {}
            (Line::Continues | Line::Indented, Some(item)) => item.end = end,
            (Line::Starts, _) | (_, None) => items.push(start..end),
        }
        start = end + 1;
    }
    items
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(text: &str, expected: &[&str]) {
        assert_eq!(
            items(text)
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
}
