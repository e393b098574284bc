//! The source language, and a recursive-descent parser for it.
//!
//! ```text
//! item ::= type NAME = type ;  |  let NAME [: type] = term ;
//! kind ::= *  |  kind -> kind
//! type ::= NAME  |  type type  |  type -> type  |  \NAME : kind. type  |  forall NAME : kind. type
//!       |  mu NAME. type
//! term ::= NAME  |  term term  |  term [type]  |  \NAME : type. term  |  /\NAME : kind. term
//!       |  fold [type] term  |  unfold term
//! ```
//!
//! Parentheses group, and `--` starts a comment.

use crate::Fault;

/// The parser and the checker recurse, so nesting is bounded. The kernel has no such limit.
const MAX_DEPTH: usize = 200;

const KEYWORDS: [&str; 6] = ["type", "let", "forall", "mu", "fold", "unfold"];

/// A phrase, and the line on which it starts.
pub struct At<T>(pub usize, pub Box<T>);

pub enum Item<'a> {
    Type(&'a str, At<Type<'a>>),
    Let(&'a str, Option<At<Type<'a>>>, At<Term<'a>>),
}

pub enum Kind {
    Star,
    Arrow(At<Kind>, At<Kind>),
}

pub enum Type<'a> {
    Name(&'a str),
    Apply(At<Self>, Vec<At<Self>>),
    Arrow(At<Self>, At<Self>),
    Lambda(&'a str, At<Kind>, At<Self>),
    Forall(&'a str, At<Kind>, At<Self>),
    Mu(&'a str, At<Self>),
}

pub enum Term<'a> {
    Name(&'a str),
    Apply(At<Self>, Vec<Argument<'a>>),
    Lambda(&'a str, At<Type<'a>>, At<Self>),
    TypeLambda(&'a str, At<Kind>, At<Self>),
    Fold(At<Type<'a>>, At<Self>),
    Unfold(At<Self>),
}

pub enum Argument<'a> {
    Term(At<Term<'a>>),
    Type(At<Type<'a>>),
}

pub fn parse(text: &str) -> Result<Vec<Item<'_>>, Fault> {
    let mut parser = Parser {
        tokens: tokens(text),
        next: 0,
        depth: 0,
    };
    let mut items = Vec::new();
    while !parser.peek().is_empty() {
        items.push(parser.item()?);
    }
    Ok(items)
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '\''
}

fn is_name(token: &str) -> bool {
    token.starts_with(is_in_name) && !KEYWORDS.contains(&token)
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

struct Parser<'a> {
    tokens: Vec<(usize, &'a str)>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn item(&mut self) -> Result<Item<'a>, Fault> {
        let item = if self.eat("type") {
            Item::Type(self.name()?, self.after("=", Self::type_)?)
        } else if self.eat("let") {
            let name = self.name()?;
            let declared = self
                .eat(":")
                .then(|| self.nested(Self::type_))
                .transpose()?;
            Item::Let(name, declared, self.after("=", Self::term)?)
        } else {
            return Err(self.expected("`type` or `let`"));
        };
        self.expect(";").map(|()| item)
    }

    fn kind(&mut self) -> Result<Kind, Fault> {
        let left = if self.eat("*") {
            At(self.line(), Kind::Star.into())
        } else if self.peek() == "(" {
            self.between("(", Self::kind, ")")?
        } else {
            return Err(self.expected("a kind"));
        };
        Ok(if self.eat("->") {
            Kind::Arrow(left, self.nested(Self::kind)?)
        } else {
            *left.1
        })
    }

    fn type_(&mut self) -> Result<Type<'a>, Fault> {
        if self.eat("\\") {
            let (name, kind) = (self.name()?, self.after(":", Self::kind)?);
            return Ok(Type::Lambda(name, kind, self.after(".", Self::type_)?));
        } else if self.eat("forall") {
            let (name, kind) = (self.name()?, self.after(":", Self::kind)?);
            return Ok(Type::Forall(name, kind, self.after(".", Self::type_)?));
        } else if self.eat("mu") {
            return Ok(Type::Mu(self.name()?, self.after(".", Self::type_)?));
        }
        let (head, mut arguments) = (self.atom(Self::type_, Type::Name)?, Vec::new());
        while self.is_at_atom() {
            arguments.push(self.atom(Self::type_, Type::Name)?);
        }
        let left = At(head.0, Type::Apply(head, arguments).into());
        Ok(if self.eat("->") {
            Type::Arrow(left, self.nested(Self::type_)?)
        } else {
            *left.1
        })
    }

    fn term(&mut self) -> Result<Term<'a>, Fault> {
        if self.eat("\\") {
            let (name, domain) = (self.name()?, self.after(":", Self::type_)?);
            return Ok(Term::Lambda(name, domain, self.after(".", Self::term)?));
        } else if self.eat(r"/\") {
            let (name, kind) = (self.name()?, self.after(":", Self::kind)?);
            return Ok(Term::TypeLambda(name, kind, self.after(".", Self::term)?));
        } else if self.eat("fold") {
            let recursive = self.between("[", Self::type_, "]")?;
            return Ok(Term::Fold(recursive, self.nested(Self::term)?));
        } else if self.eat("unfold") {
            return Ok(Term::Unfold(self.nested(Self::term)?));
        }
        let (head, mut arguments) = (self.atom(Self::term, Term::Name)?, Vec::new());
        loop {
            arguments.push(match self.peek() {
                "[" => Argument::Type(self.between("[", Self::type_, "]")?),
                _ if self.is_at_atom() => Argument::Term(self.atom(Self::term, Term::Name)?),
                _ => return Ok(Term::Apply(head, arguments)),
            });
        }
    }

    fn is_at_atom(&self) -> bool {
        self.peek() == "(" || is_name(self.peek())
    }

    fn atom<T>(&mut self, phrase: Phrase<'a, T>, name: fn(&'a str) -> T) -> Result<At<T>, Fault> {
        if self.peek() == "(" {
            self.between("(", phrase, ")")
        } else {
            Ok(At(self.line(), name(self.name()?).into()))
        }
    }

    fn between<T>(
        &mut self,
        open: &str,
        phrase: Phrase<'a, T>,
        close: &str,
    ) -> Result<At<T>, Fault> {
        let inside = self.after(open, phrase)?;
        self.expect(close).map(|()| inside)
    }

    fn after<T>(&mut self, token: &str, phrase: Phrase<'a, T>) -> Result<At<T>, Fault> {
        self.expect(token)?;
        self.nested(phrase)
    }

    fn nested<T>(&mut self, phrase: Phrase<'a, T>) -> Result<At<T>, Fault> {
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

    fn name(&mut self) -> Result<&'a str, Fault> {
        let name = self.peek();
        if is_name(name) && self.eat(name) {
            Ok(name)
        } else {
            Err(self.expected("a name"))
        }
    }

    fn expect(&mut self, token: &str) -> Result<(), Fault> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{token}`")))
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        let is_next = self.peek() == token;
        self.next += usize::from(is_next);
        is_next
    }

    fn peek(&self) -> &'a str {
        self.tokens[self.next].1
    }

    fn line(&self) -> usize {
        self.tokens[self.next].0
    }

    fn expected(&self, what: &str) -> Fault {
        let message = match self.peek() {
            "" => format!("expected {what}, but the program ends here"),
            found => format!("expected {what}, found `{found}`"),
        };
        Fault::new(self.line(), message)
    }
}

type Phrase<'a, T> = fn(&mut Parser<'a>) -> Result<T, Fault>;
