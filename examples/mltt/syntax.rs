//! The language.
//!
//! ```text
//! item    = def x binder* (: term)? = term ;  |  axiom x binder* : term ;  |  eval term ;
//! binder  = x  |  (x+ : term)  |  {x+ : term}  |  {x+}
//! term    = \ binder+ . term  |  forall binder+ . term  |  sigma binder+ . term
//!         | term -> term  |  term * term  |  term operand  |  term {term}  |  operand
//! operand = x  |  x[term, …]  |  _  |  42  |  Prop  |  Type  |  Type1  |  …
//!         | fst operand  |  snd operand  |  (term)  |  (term : term)  |  (term, term, …)
//! ```
//!
//! Braces mark what is implicit, `_` is a hole, and brackets give a built-in constant its universes.

use knorm::kernel::BigUint;

use crate::common::Fault;
use crate::common::parser::Parser;
use crate::refusal::Span;
use crate::theory::{Former, Sort};

const KEYWORDS: [&str; 7] = ["def", "axiom", "eval", "forall", "sigma", "fst", "snd"];

pub struct Item<'a> {
    /// An `eval` has none.
    pub name: Option<&'a str>,
    pub span: Span<'a>,
    pub parameters: Vec<Binder<'a>>,
    pub content: Content<'a>,
}

pub enum Content<'a> {
    Axiom(Expr<'a>),
    Value(Expr<'a>),
}

pub struct Expr<'a> {
    pub span: Span<'a>,
    pub kind: Box<Kind<'a>>,
}

pub enum Kind<'a> {
    /// A name, with its universes.
    Name(&'a str, Vec<Expr<'a>>),
    Hole,
    Number(BigUint),
    Universe(Sort),
    Quantified(Former, Vec<Binder<'a>>, Expr<'a>),
    Lambda(Vec<Binder<'a>>, Expr<'a>),
    /// A function and its arguments, each with whether it is implicit.
    Apply(Expr<'a>, Vec<(bool, Expr<'a>)>),
    Pair(Expr<'a>, Expr<'a>),
    First(Expr<'a>),
    Second(Expr<'a>),
    Annotated(Expr<'a>, Expr<'a>),
}

pub struct Binder<'a> {
    pub name: &'a str,
    pub span: Span<'a>,
    pub is_implicit: bool,
    pub domain: Domain<'a>,
}

pub enum Domain<'a> {
    Omitted,
    Given(Expr<'a>),
    /// That of the binder before, as for `y` in `(x y : A)`.
    Same,
}

pub fn parse(text: &str) -> Result<Vec<Item<'_>>, Fault> {
    Parser::items(text, &KEYWORDS, Parser::item)
}

/// The type of a built-in constant.
pub fn built_in(text: &str) -> Expr<'_> {
    let terms = Parser::items(text, &KEYWORDS, Parser::term);
    terms.expect("the built-in types parse").remove(0)
}

/// What `word` means, unless it is a name.
fn reserved(word: &str) -> Option<Kind<'static>> {
    let is_number = |text: &str| text.bytes().all(|it| it.is_ascii_digit());
    match word {
        "_" => Some(Kind::Hole),
        "Prop" => Some(Kind::Universe(Sort::PROP)),
        "Type" => Some(Kind::Universe(Sort::TYPE)),
        _ if is_number(word) => word.parse().ok().map(Kind::Number),
        _ => Some(Kind::Universe(Sort::numbered(
            word.strip_prefix("Type")?.parse().ok()?,
        ))),
    }
}

impl<'a> Parser<'a> {
    fn item(&mut self) -> Result<Item<'a>, Fault> {
        let keyword = self.peek();
        if !(self.eat("def") || self.eat("axiom") || self.eat("eval")) {
            return Err(self.expected("`def`, `axiom` or `eval`"));
        }
        let (name, span, parameters) = match keyword {
            "eval" => (None, self.since(keyword), Vec::new()),
            _ => {
                let name = self.new_name()?;
                (Some(name), self.since(name), self.binders()?)
            }
        };
        let content = match keyword {
            "axiom" => Content::Axiom(self.behind(":", Self::term)?),
            "eval" => Content::Value(self.term()?),
            _ if self.peek() == ":" => {
                let annotation = self.behind(":", Self::term)?;
                let body = self.behind("=", Self::term)?;
                Content::Value(self.expr(body.span.first, Kind::Annotated(body, annotation)))
            }
            _ => Content::Value(self.behind("=", Self::term)?),
        };
        Ok(Item {
            name,
            span,
            parameters,
            content,
        })
    }

    fn term(&mut self) -> Result<Expr<'a>, Fault> {
        let first = self.peek();
        if !(self.eat("\\") || self.eat("forall") || self.eat("sigma")) {
            let domain = self.product()?;
            return self.infix(domain, "->", Former::Pi, Self::term);
        }
        let binders = self.binders()?;
        if binders.is_empty() {
            return Err(self.expected("a binder"));
        }
        if first == "sigma" && binders.iter().any(|binder| binder.is_implicit) {
            return Err(Fault::new(
                self.line(),
                "a part of a pair cannot be implicit; use parentheses",
            ));
        }
        let body = self.behind(".", Self::term)?;
        let kind = match first {
            "forall" => Kind::Quantified(Former::Pi, binders, body),
            "sigma" => Kind::Quantified(Former::Sigma, binders, body),
            _ => Kind::Lambda(binders, body),
        };
        Ok(self.expr(first, kind))
    }

    fn product(&mut self) -> Result<Expr<'a>, Fault> {
        let (mut left, mut arguments) = (self.operand()?, Vec::new());
        loop {
            if self.peek() == "{" {
                arguments.push((true, *self.between("{", Self::term, "}")?.1));
            } else if self.is_at_atom() || matches!(self.peek(), "fst" | "snd") {
                arguments.push((false, self.operand()?));
            } else {
                break;
            }
        }
        if !arguments.is_empty() {
            left = self.expr(left.span.first, Kind::Apply(left, arguments));
        }
        self.infix(left, "*", Former::Sigma, Self::product)
    }

    /// `left`, or the type that does not depend on it if `operator` follows.
    fn infix(
        &mut self,
        left: Expr<'a>,
        operator: &str,
        former: Former,
        right: Phrase<'a>,
    ) -> Result<Expr<'a>, Fault> {
        if self.peek() != operator {
            return Ok(left);
        }
        let (span, right) = (left.span, self.behind(operator, right)?);
        let binder = Binder {
            name: "_",
            span,
            is_implicit: false,
            domain: Domain::Given(left),
        };
        Ok(self.expr(span.first, Kind::Quantified(former, vec![binder], right)))
    }

    fn operand(&mut self) -> Result<Expr<'a>, Fault> {
        let first = self.peek();
        let kind = match first {
            "(" => *self.between("(", Self::tuple, ")")?.1.kind,
            "fst" => Kind::First(self.behind(first, Self::operand)?),
            "snd" => Kind::Second(self.behind(first, Self::operand)?),
            _ if !self.is_at_name() => return Err(self.expected("a term")),
            _ => match reserved(self.name()?) {
                Some(kind) => kind,
                None => Kind::Name(first, self.universes()?),
            },
        };
        Ok(self.expr(first, kind))
    }

    fn tuple(&mut self) -> Result<Expr<'a>, Fault> {
        let left = self.term()?;
        let first = left.span.first;
        let kind = match self.peek() {
            "," => Kind::Pair(left, self.behind(",", Self::tuple)?),
            ":" => Kind::Annotated(left, self.behind(":", Self::term)?),
            _ => return Ok(left),
        };
        Ok(self.expr(first, kind))
    }

    fn universes(&mut self) -> Result<Vec<Expr<'a>>, Fault> {
        let mut universes = Vec::new();
        if self.peek() == "[" {
            universes.push(self.behind("[", Self::term)?);
            while self.peek() == "," {
                universes.push(self.behind(",", Self::term)?);
            }
            self.expect("]")?;
        }
        Ok(universes)
    }

    fn binders(&mut self) -> Result<Vec<Binder<'a>>, Fault> {
        let mut binders = Vec::new();
        while self.is_at_atom() || self.peek() == "{" {
            let is_implicit = self.eat("{");
            if !is_implicit && !self.eat("(") {
                binders.push(self.binder(false)?);
                continue;
            }
            let mut group = vec![self.binder(is_implicit)?];
            while self.is_at_name() {
                group.push(self.binder(is_implicit)?);
            }
            if !is_implicit || self.peek() == ":" {
                group
                    .iter_mut()
                    .for_each(|binder| binder.domain = Domain::Same);
                group[0].domain = Domain::Given(self.behind(":", Self::term)?);
            }
            self.expect(if is_implicit { "}" } else { ")" })?;
            binders.append(&mut group);
        }
        Ok(binders)
    }

    fn binder(&mut self, is_implicit: bool) -> Result<Binder<'a>, Fault> {
        let name = if self.peek() == "_" {
            self.name()?
        } else {
            self.new_name()?
        };
        Ok(Binder {
            name,
            span: self.since(name),
            is_implicit,
            domain: Domain::Omitted,
        })
    }

    fn new_name(&mut self) -> Result<&'a str, Fault> {
        match reserved(self.peek()) {
            Some(_) => Err(self.expected("a name")),
            None => self.name(),
        }
    }

    fn behind(&mut self, token: &str, phrase: Phrase<'a>) -> Result<Expr<'a>, Fault> {
        Ok(*self.after(token, phrase)?.1)
    }

    fn expr(&self, first: &'a str, kind: Kind<'a>) -> Expr<'a> {
        Expr {
            span: self.since(first),
            kind: kind.into(),
        }
    }

    fn since(&self, first: &'a str) -> Span<'a> {
        Span {
            first,
            after: self.peek(),
        }
    }
}

type Phrase<'a> = fn(&mut Parser<'a>) -> Result<Expr<'a>, Fault>;
