//! The parts of a recursive-descent parser. Parentheses group, and `--` starts a comment.

use super::Fault;

/// The parsers and the checkers recurse, so nesting is bounded. The kernel has no such limit.
const MAX_DEPTH: usize = 200;

/// A phrase, and the line on which it starts.
pub struct At<T>(pub usize, pub Box<T>);

pub struct Parser<'a> {
    tokens: Vec<(usize, &'a str)>,
    keywords: &'a [&'a str],
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    /// The items of `text`, each of which ends in `;`.
    pub fn items<T>(
        text: &'a str,
        keywords: &'a [&'a str],
        item: Phrase<'a, T>,
    ) -> Result<Vec<T>, Fault> {
        let mut parser = Self {
            tokens: tokens(text),
            keywords,
            next: 0,
            depth: 0,
        };
        let mut items = Vec::new();
        while !parser.peek().is_empty() {
            items.push(item(&mut parser)?);
            parser.expect(";")?;
        }
        Ok(items)
    }

    pub fn is_at_atom(&self) -> bool {
        self.peek() == "(" || self.is_at_name()
    }

    pub fn atom<T>(
        &mut self,
        phrase: Phrase<'a, T>,
        name: fn(&'a str) -> T,
    ) -> Result<At<T>, Fault> {
        if self.peek() == "(" {
            self.between("(", phrase, ")")
        } else {
            Ok(At(self.line(), name(self.name()?).into()))
        }
    }

    pub fn between<T>(
        &mut self,
        open: &str,
        phrase: Phrase<'a, T>,
        close: &str,
    ) -> Result<At<T>, Fault> {
        let inside = self.after(open, phrase)?;
        self.expect(close).map(|()| inside)
    }

    pub fn after<T>(&mut self, token: &str, phrase: Phrase<'a, T>) -> Result<At<T>, Fault> {
        self.expect(token)?;
        self.nested(phrase)
    }

    pub fn nested<T>(&mut self, phrase: Phrase<'a, T>) -> Result<At<T>, Fault> {
        let line = self.line();
        if self.depth == MAX_DEPTH {
            return Err(Fault::new(
                line,
                "this is nested too deeply; give a part of it a name",
            ));
        }
        self.depth += 1;
        let phrase = phrase(self)?;
        self.depth -= 1;
        Ok(At(line, phrase.into()))
    }

    pub fn name(&mut self) -> Result<&'a str, Fault> {
        let name = self.peek();
        if self.is_at_name() && self.eat(name) {
            Ok(name)
        } else {
            Err(self.expected("a name"))
        }
    }

    pub fn is_at_name(&self) -> bool {
        self.peek().starts_with(is_in_name) && !self.keywords.contains(&self.peek())
    }

    pub fn expect(&mut self, token: &str) -> Result<(), Fault> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{token}`")))
        }
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let is_next = self.peek() == token;
        self.next += usize::from(is_next);
        is_next
    }

    pub fn peek(&self) -> &'a str {
        self.tokens[self.next].1
    }

    pub fn line(&self) -> usize {
        self.tokens[self.next].0
    }

    pub fn expected(&self, what: &str) -> Fault {
        let message = match self.peek() {
            "" => format!("expected {what}, but the program ends here"),
            found => format!("expected {what}, found `{found}`"),
        };
        Fault::new(self.line(), message)
    }
}

type Phrase<'a, T> = fn(&mut Parser<'a>) -> Result<T, Fault>;

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '\''
}

/// Each token with its line, and then an empty one.
fn tokens(text: &str) -> Vec<(usize, &str)> {
    let mut tokens = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let mut rest = line.split_once("--").map_or(line, |(code, _)| code).trim();
        while let Some(first) = rest.chars().next() {
            let length = match rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()) {
                0 if rest.starts_with("->") || rest.starts_with(r"/\") => 2,
                0 => first.len_utf8(),
                name => name,
            };
            tokens.push((number, &rest[..length]));
            rest = rest[length..].trim_start();
        }
    }
    tokens.push((text.lines().count(), ""));
    tokens
}
