//! The source language, and a recursive-descent parser for it.
//!
//! ```text
//! item ::= axiom NAME : expr ;  |  def NAME [: expr] = expr ;
//! expr ::= Prop  |  NAME  |  expr expr  |  expr -> expr  |  forall NAME : expr. expr
//!       |  \NAME [: expr]. expr
//! ```

use crate::Fault;
use crate::common::parser::{At, Parser};

const KEYWORDS: [&str; 3] = ["axiom", "def", "forall"];

pub enum Item<'a> {
    Axiom(&'a str, At<Expr<'a>>),
    Def(&'a str, Option<At<Expr<'a>>>, At<Expr<'a>>),
}

pub enum Expr<'a> {
    Name(&'a str),
    Apply(At<Self>, Vec<At<Self>>),
    Lambda(&'a str, Option<At<Self>>, At<Self>),
    /// An arrow is a product whose binder has no name.
    Forall(&'a str, At<Self>, At<Self>),
}

pub fn parse(text: &str) -> Result<Vec<Item<'_>>, Fault> {
    Parser::items(text, &KEYWORDS, Parser::item)
}

impl<'a> Parser<'a> {
    fn item(&mut self) -> Result<Item<'a>, Fault> {
        if self.eat("axiom") {
            Ok(Item::Axiom(self.name()?, self.after(":", Self::expr)?))
        } else if self.eat("def") {
            let (name, declared) = (self.name()?, self.annotation()?);
            Ok(Item::Def(name, declared, self.after("=", Self::expr)?))
        } else {
            Err(self.expected("`axiom` or `def`"))
        }
    }

    fn annotation(&mut self) -> Result<Option<At<Expr<'a>>>, Fault> {
        self.eat(":").then(|| self.nested(Self::expr)).transpose()
    }

    fn expr(&mut self) -> Result<Expr<'a>, Fault> {
        if self.eat("\\") {
            let (name, domain) = (self.name()?, self.annotation()?);
            return Ok(Expr::Lambda(name, domain, self.after(".", Self::expr)?));
        } else if self.eat("forall") {
            let (name, domain) = (self.name()?, self.after(":", Self::expr)?);
            return Ok(Expr::Forall(name, domain, self.after(".", Self::expr)?));
        }
        let (mut left, mut arguments) = (self.atom(Self::expr, Expr::Name)?, Vec::new());
        while self.is_at_atom() {
            arguments.push(self.atom(Self::expr, Expr::Name)?);
        }
        if !arguments.is_empty() {
            left = At(left.0, Expr::Apply(left, arguments).into());
        }
        Ok(if self.eat("->") {
            Expr::Forall("", left, self.nested(Self::expr)?)
        } else {
            *left.1
        })
    }
}
