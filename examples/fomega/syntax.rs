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

use crate::Fault;
use crate::common::parser::{At, Parser};

const KEYWORDS: [&str; 6] = ["type", "let", "forall", "mu", "fold", "unfold"];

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
    Parser::items(text, &KEYWORDS, Parser::item)
}

impl<'a> Parser<'a> {
    fn item(&mut self) -> Result<Item<'a>, Fault> {
        Ok(if self.eat("type") {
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
        })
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
}
