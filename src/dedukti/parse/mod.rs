//! The parser. This file reads entries, `terms` reads terms, and `scope` makes their nodes.

mod scope;
mod terms;

use std::ops::Range;

use self::scope::Scope;
use self::terms::Frame;
use super::lexer::{Lexer, Token};
use super::report::{Kind, Message};
use super::syntax::{
    Binder, Claim, Declaration, Entry, Id, Item, Node, Offset, Rule, Status, Syntax, narrow,
};

type Parsed<T> = Result<T, Box<Message>>;

/// The entries of the module `name` up to its first fault, and that fault.
pub(super) fn module(name: &str, text: &str) -> (Syntax, Option<Message>) {
    let mut parser = Parser::new(Lexer::new(text, Offset::new(0)), Scope::new(name, false));
    let mut fault = None;
    while parser.lexer.token != Token::End && fault.is_none() {
        fault = parser.entry().err().map(|fault| *fault);
    }
    (parser.scope.syntax, fault)
}

/// One entry again, with a node and a span for each occurrence, so that a fault can be placed.
pub(super) fn exactly(name: &str, text: &str, entry: &Entry) -> Syntax {
    let mut parser = Parser::new(Lexer::new(text, entry.start), Scope::new(name, true));
    parser.entry().expect("the entry has been read before");
    parser.scope.syntax
}

struct Parser<'t> {
    lexer: Lexer<'t>,
    scope: Scope<'t>,
    frames: Vec<Frame<'t>>,
    /// In the left side of a rule, how many `_` it has had.
    wildcards: Option<usize>,
}

impl<'t> Parser<'t> {
    fn new(lexer: Lexer<'t>, scope: Scope<'t>) -> Self {
        Self {
            lexer,
            scope,
            frames: Vec::new(),
            wildcards: None,
        }
    }

    fn entry(&mut self) -> Parsed<()> {
        let start = self.lexer.offset();
        let (title, item) = match self.lexer.token {
            Token::OpenSquare | Token::OpenBrace => self.rule()?,
            _ if self.is_command() => match self.command()? {
                Some(item) => (start, item),
                None => return Ok(()),
            },
            _ => self.declaration()?,
        };
        let syntax = &mut self.scope.syntax;
        syntax.entries.push(Entry {
            start,
            title,
            nodes: syntax.nodes.len(),
            item,
        });
        Ok(())
    }

    /// `private? (def | thm | injective)? name (x : A)* (: type)? (:= body)? .`
    fn declaration(&mut self) -> Parsed<(Offset, Item)> {
        let is_private = self.is_modifier("private");
        if is_private {
            self.lexer.advance();
        }
        if self.is_modifier("defac") || self.is_modifier("defacu") {
            return Err(self.fault("associative-commutative symbols are not supported"));
        }
        let (keyword, is_injective) = (self.lexer.token, self.is_modifier("injective"));
        match keyword {
            Token::Name if !is_injective => {}
            Token::Name | Token::Def | Token::Thm => self.lexer.advance(),
            _ => return Err(self.expected("a declaration, a rule or a command")),
        }
        let (name, title) = self.name()?;
        while self.eat(Token::Open) {
            let offset = self.lexer.offset();
            let parameter = match self.eat(Token::Underscore) {
                true => None,
                false => Some(self.name()?.0),
            };
            self.expect(Token::Colon, "`:` and the type of the parameter")?;
            let domain = self.term()?;
            self.expect(Token::Close, "`)`")?;
            self.scope.bind(parameter, offset, domain);
        }
        let mut ty = self.after(Token::Colon)?;
        let mut body = match (keyword, self.lexer.token) {
            (Token::Name, Token::Is) => {
                return Err(self.fault("only a `def` or a `thm` has a body; write one of those"));
            }
            _ => self.after(Token::Is)?,
        };
        let status = match (keyword, ty, body) {
            (_, None, None) => return Err(self.expected("`:` and a type")),
            (Token::Thm, _, None) => return Err(self.expected("`:=` and a proof")),
            (Token::Def, _, Some(_)) => Status::Defined,
            (Token::Def, _, None) => Status::Definable,
            _ if is_injective => Status::Injective,
            _ => Status::Static,
        };
        while let (1.., Some(any)) = (self.scope.depth(), ty.or(body)) {
            let binder = self.scope.unbind(any);
            let span = binder.name.get()..self.lexer.passed;
            let mut close = |node: fn(Binder) -> Node, body| {
                self.scope
                    .node(node(Binder { body, ..binder }), span.clone())
            };
            ty = ty.map(|ty| close(Node::Pi, ty));
            body = body.map(|body| close(Node::Lam, body));
        }
        self.full_stop()?;
        self.scope.declare(name);
        let declaration = Declaration {
            status,
            is_private,
            ty,
            body,
        };
        Ok((title, Item::Declaration(declaration)))
    }

    /// `{name}? [x : A, y] left --> right`, and then a full stop or another rule.
    fn rule(&mut self) -> Parsed<(Offset, Item)> {
        if self.eat(Token::OpenBrace) {
            if !self.eat(Token::Qualified) {
                self.name()?;
            }
            self.expect(Token::CloseBrace, "`}`")?;
        }
        self.expect(Token::OpenSquare, "`[` and the variables of the rule")?;
        let mut variables = Vec::new();
        while !self.eat(Token::CloseSquare) {
            if !variables.is_empty() {
                self.expect(Token::Comma, "`,` or `]`")?;
            }
            let (name, offset) = self.name()?;
            variables.push((offset, self.after(Token::Colon)?));
            let domain = self.scope.node(Node::Unstated, self.lexer.span());
            self.scope.bind(Some(name), offset, domain);
        }
        let mut head = self.lexer.clone();
        while head.token == Token::Open {
            head.advance();
        }
        self.wildcards = Some(0);
        let left = self.term()?;
        let wildcards = self.wildcards.take().unwrap_or_default();
        self.expect(Token::LongArrow, "`-->`")?;
        let right = self.term()?;
        for _ in &variables {
            self.scope.unbind(right);
        }
        let ends_group = !matches!(self.lexer.token, Token::OpenSquare | Token::OpenBrace);
        if ends_group {
            self.full_stop()?;
        }
        let rule = Rule {
            wildcards,
            variables: variables.into(),
            left,
            right,
            ends_group,
        };
        Ok((head.offset(), Item::Rule(rule)))
    }

    /// A `_` that binds nothing: in a pattern, a new variable outside all those so far.
    fn wildcard(&mut self, span: Range<usize>) -> Parsed<Id> {
        let Some(count) = &mut self.wildcards else {
            let text = "`_` can stand only in the left side of a rule; write the term out";
            return Err(Message::new(Kind::Unreadable, text).at(span).into());
        };
        let index = narrow(self.scope.depth() + *count);
        *count += 1;
        let domain = self.scope.node(Node::Unstated, span.clone());
        Ok(self.scope.node(Node::Var(index, domain), span))
    }

    /// `assert` and `require` are commands too, unless they are being declared.
    fn is_command(&self) -> bool {
        match self.lexer.spelling() {
            "assert" | "require" => self.peek() != Token::Colon,
            _ => self.lexer.token == Token::Command,
        }
    }

    /// Whether `word` comes next, and is not itself being declared.
    fn is_modifier(&self, word: &str) -> bool {
        self.lexer.spelling() == word && !matches!(self.peek(), Token::Colon | Token::Open)
    }

    fn peek(&self) -> Token {
        let mut next = self.lexer.clone();
        next.advance();
        next.token
    }

    /// A command, unless there is nothing in it to check.
    fn command(&mut self) -> Parsed<Option<Item>> {
        let (word, span) = (self.lexer.spelling(), self.lexer.span());
        self.lexer.advance();
        let item = match word {
            "#EVAL" | "#INFER" if self.lexer.token == Token::OpenSquare => {
                return Err(self.fault(format!(
                    "`{word}` with a strategy is not supported; remove the `[…]`"
                )));
            }
            "#EVAL" => Some(Item::Eval(self.term()?)),
            "#INFER" => Some(Item::Infer(self.term()?)),
            "#CHECK" | "#CHECKNOT" | "#ASSERT" | "#ASSERTNOT" | "assert" => Some(Item::Test {
                claim: self.claim()?,
                is_negated: word.ends_with("NOT"),
                is_assertion: !word.starts_with("#CHECK"),
            }),
            "#PRINT" => {
                let text = self.lexer.offset();
                self.expect(Token::Text, "text between `\"`")?;
                Some(Item::Print(text))
            }
            "#NAME" => self.name().map(|_| None)?,
            "#REQUIRE" | "require" => {
                let (module, offset) = (self.lexer.spelling(), self.lexer.offset());
                if !module
                    .bytes()
                    .all(|it| it.is_ascii_alphanumeric() || it == b'_')
                {
                    return Err(self.expected("the name of a module"));
                }
                self.name()?;
                self.scope.import(module, offset.get());
                None
            }
            _ => {
                let text = format!(
                    "the command `{word}` is not supported; there are #EVAL, #INFER, #CHECK, \
                     #CHECKNOT, #ASSERT, #ASSERTNOT, #PRINT, #NAME and #REQUIRE"
                );
                return Err(Message::new(Kind::Unreadable, text).at(span).into());
            }
        };
        self.full_stop().map(|()| item)
    }

    fn claim(&mut self) -> Parsed<Claim> {
        self.frames.push(Frame::Subject);
        let subject = self.term()?;
        if let Some(ty) = self.after(Token::Colon)? {
            return Ok(Claim::HasType(subject, ty));
        }
        self.expect(Token::Equals, "`==` or `:`")?;
        Ok(Claim::Convertible(subject, self.term()?))
    }

    /// The term after `token`, if that comes next.
    fn after(&mut self, token: Token) -> Parsed<Option<Id>> {
        self.eat(token).then(|| self.term()).transpose()
    }

    fn name(&mut self) -> Parsed<(&'t str, Offset)> {
        let name = (self.lexer.spelling(), self.lexer.offset());
        self.expect(Token::Name, "a name").map(|()| name)
    }

    fn full_stop(&mut self) -> Parsed<()> {
        self.expect(Token::Dot, "a full stop")
    }

    #[inline]
    fn eat(&mut self, token: Token) -> bool {
        let is_next = self.lexer.token == token;
        if is_next {
            self.lexer.advance();
        }
        is_next
    }

    #[inline]
    fn expect(&mut self, token: Token, what: &str) -> Parsed<()> {
        match self.eat(token) {
            true => Ok(()),
            false => Err(self.expected(what)),
        }
    }

    #[cold]
    fn expected(&self, what: &str) -> Box<Message> {
        match self.lexer.token {
            Token::Bad(bad) => self.fault(bad.message()),
            Token::End => {
                let (text, end) = (format!("the file ends before {what}"), self.lexer.passed);
                Message::new(Kind::Unreadable, text).at(end..end).into()
            }
            _ => self.fault(format!("expected {what}")),
        }
    }

    /// A fault at the current token.
    fn fault(&self, text: impl Into<String>) -> Box<Message> {
        let message = Message::new(Kind::Unreadable, text);
        message.at(self.lexer.span()).into()
    }
}
