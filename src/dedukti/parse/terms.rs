//! Terms.
//!
//! ```text
//! term  = spine | spine -> term | x : spine -> term | (x : spine) -> term
//!       | x => term | x : spine => term | (x : spine := term) => term
//! spine = atom+
//! atom  = name | module.name | Type | (term)
//! ```

use super::super::lexer::Token;
use super::super::syntax::{Id, Node, Offset};
use super::{Parsed, Parser};

/// A term, and the byte at which it starts.
type Placed = (Id, usize);

/// A variable about to be bound: its name unless that is `_`, and its place.
type Variable<'t> = (Option<&'t str>, Offset);

/// What the term being read is part of.
#[derive(Clone, Copy, Debug)]
pub(super) enum Frame<'t> {
    /// `spine ( □ )`
    Group(Option<Placed>, Offset),
    /// `x : □`
    Domain(Variable<'t>),
    /// `x : A -> □`, from a byte on
    Pi(usize),
    /// `x : A => □`, from a byte on
    Lam(usize),
    /// `(x : A := □)`
    Value(Variable<'t>, Id),
    /// `(x : A := a) => □`, which means `(x : A => □) a`
    Let(Id, usize),
    /// The left side of a claim, which is a spine
    Subject,
}

impl<'t> Parser<'t> {
    pub(super) fn term(&mut self) -> Parsed<Id> {
        let mut spine: Option<Placed> = None;
        loop {
            let (token, span) = (self.lexer.token, self.lexer.span());
            let (start, offset) = (span.start, self.lexer.offset());
            let atom = match (token, spine) {
                (Token::Name | Token::Underscore, _) => {
                    let name = (token == Token::Name).then(|| self.lexer.spelling());
                    self.lexer.advance();
                    if spine.is_none() && self.opens_binder((name, offset)) {
                        continue;
                    }
                    match name {
                        Some(name) => self.scope.name(name, span),
                        None => self.wildcard(span)?,
                    }
                }
                (Token::Qualified, _) => {
                    let name = self.lexer.spelling();
                    self.lexer.advance();
                    self.scope.qualified(name, span)
                }
                (Token::Type, _) => {
                    self.lexer.advance();
                    self.scope.sort(span)
                }
                (Token::Open, _) => {
                    self.lexer.advance();
                    self.frames.push(Frame::Group(spine.take(), offset));
                    continue;
                }
                (Token::OpenBrace, _) if self.wildcards.is_some() => {
                    return Err(self
                        .fault("a bracketed pattern is not supported; write `_`, or a variable"));
                }
                (_, None) => return Err(self.expected("a term")),
                (_, Some(last)) if self.ends_domain(last)? => {
                    spine = None;
                    continue;
                }
                (_, Some(last)) => {
                    let term = self.close_binders(last.0);
                    match self.frames.pop() {
                        None | Some(Frame::Subject) => return Ok(term),
                        Some(Frame::Group(outer, open)) => {
                            self.expect(Token::Close, "`)`")?;
                            spine = Some(self.apply(outer, (term, open.get())));
                        }
                        Some(Frame::Value((name, offset), domain)) => {
                            self.expect(Token::Close, "`)`")?;
                            self.expect(Token::FatArrow, "`=>` after a local definition")?;
                            self.scope.bind(name, offset, domain);
                            self.frames.push(Frame::Let(term, offset.get()));
                            spine = None;
                        }
                        Some(_) => unreachable!("domains and binders have been closed"),
                    }
                    continue;
                }
            };
            spine = Some(self.apply(spine, (atom, start)));
        }
    }

    #[inline(always)]
    fn apply(&mut self, spine: Option<Placed>, atom: Placed) -> Placed {
        spine.map_or(atom, |(fun, start)| {
            let span = start..self.lexer.passed;
            (self.scope.node(Node::App(fun, atom.0), span), start)
        })
    }

    /// Takes the `:` or `=>` after `variable`, if a binder may start here.
    #[inline]
    fn opens_binder(&mut self, variable: Variable<'t>) -> bool {
        let token = self.lexer.token;
        if !matches!(token, Token::Colon | Token::FatArrow)
            || matches!(self.frames.last(), Some(Frame::Domain(_) | Frame::Subject))
        {
            return false;
        }
        if token == Token::Colon {
            self.frames.push(Frame::Domain(variable));
        } else {
            let (name, offset) = variable;
            let domain = self.scope.node(Node::Unstated, self.lexer.span());
            self.scope.bind(name, offset, domain);
            self.frames.push(Frame::Lam(offset.get()));
        }
        self.lexer.advance();
        true
    }

    /// Goes on to the binder's body or value, if the spine that has just ended is a domain.
    #[inline]
    fn ends_domain(&mut self, (domain, start): Placed) -> Parsed<bool> {
        let (name, offset) = match (self.frames.last(), self.lexer.token) {
            (Some(&Frame::Domain(variable)), _) => variable,
            (Some(Frame::Subject), _) => return Ok(false),
            (_, Token::Arrow) => {
                self.scope.bind(None, self.lexer.offset(), domain);
                self.frames.push(Frame::Pi(start));
                self.lexer.advance();
                return Ok(true);
            }
            _ => return Ok(false),
        };
        self.frames.pop();
        if let Token::Close | Token::Is = self.lexer.token
            && let [outer @ .., Frame::Group(None, _)] = &self.frames[..]
        {
            if let Some(Frame::Domain(_)) = outer.last() {
                return Err(self
                    .fault("a binder in the type of a variable needs parentheses around it all"));
            }
            self.frames.pop();
            if self.eat(Token::Is) {
                self.frames.push(Frame::Value((name, offset), domain));
                return Ok(true);
            }
            self.lexer.advance();
        }
        self.frames.push(match self.lexer.token {
            Token::Arrow => Frame::Pi(offset.get()),
            Token::FatArrow => Frame::Lam(offset.get()),
            _ => return Err(self.expected("`->` or `=>` after the type of a variable")),
        });
        self.scope.bind(name, offset, domain);
        self.lexer.advance();
        Ok(true)
    }

    /// Closes the binders that reach as far as `body` does.
    #[inline]
    fn close_binders(&mut self, mut body: Id) -> Id {
        let (scope, end) = (&mut self.scope, self.lexer.passed);
        loop {
            body = match self.frames.last() {
                Some(&Frame::Pi(start)) => {
                    let binder = scope.unbind(body);
                    scope.node(Node::Pi(binder), start..end)
                }
                Some(&Frame::Lam(start)) => {
                    let binder = scope.unbind(body);
                    scope.node(Node::Lam(binder), start..end)
                }
                Some(&Frame::Let(value, start)) => {
                    let binder = scope.unbind(body);
                    let fun = scope.node(Node::Lam(binder), start..end);
                    scope.node(Node::App(fun, value), start..end)
                }
                _ => return body,
            };
            self.frames.pop();
        }
    }
}
