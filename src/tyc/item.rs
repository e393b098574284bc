//! The items of a file: declarations, definitions and expressions.

use super::machine::Machine;
use super::node::{Class, Id};
use super::parse::{Parser, Sort, locate};
use crate::syntax::lexer::{Lexer, Token};
use crate::{Diagnostic, Error};

/// The start of an item that gives a name a meaning.
struct Heading<'a> {
    /// What `prim name` or `var name` declares. A definition has none.
    class: Option<Class>,
    /// It stands at the name.
    lexer: Lexer<'a>,
}

impl<'a> Heading<'a> {
    /// No expression starts with two names, so `prim` and `var` need not be reserved.
    fn of(item: &'a str) -> Option<Self> {
        let mut lexer = Lexer::new(item);
        let class = match (lexer.next(), lexer.text(), lexer.peek()) {
            (Token::Name, _, Token::Equals) => return Some(Self { class: None, lexer }),
            (_, "prim", Token::Name) => Class::Primitive,
            (_, "var", Token::Name) => Class::NamedVariable,
            _ => return None,
        };
        lexer.next();
        Some(Self {
            class: Some(class),
            lexer,
        })
    }
}

/// Whether `item` declares or defines a name.
pub(crate) fn is_definition(item: &str) -> bool {
    Heading::of(item).is_some()
}

impl Machine<'_, '_> {
    /// Reads and kind-checks one constructor or type.
    pub(crate) fn parse(&mut self, context: Id, text: &str) -> Result<Id, Error> {
        Parser::new(self, context, text).finish(Sort::Constructor)
    }

    /// Reads and kind-checks a declaration or a definition, and brings its name into scope. If it
    /// is faulty, later uses of the name fail too.
    pub(crate) fn define(&mut self, item: &str) -> Result<(), Error> {
        let Some(Heading { class, lexer }) = Heading::of(item) else {
            let fault = Diagnostic::new("expected a declaration or a definition").at(0..item.len());
            return Err(fault
                .with_help("write `prim name : kind` or `Name = constructor`")
                .into());
        };
        let mut parser = Parser::new(self, Id::NIL, item);
        parser.lexer = lexer;
        let name = parser.last_name()?;
        let (separator, expected, sort) = match class {
            Some(_) => (Token::Other(':'), "`:` and a kind", Sort::Kind),
            None => (Token::Equals, "`=`", Sort::Constructor),
        };
        let read = parser.expect(separator, expected).map_err(Error::from);
        let read = read.and_then(|()| parser.finish(sort));
        let defined = match (read, class) {
            (Ok(kind), Some(class)) => self.store.declare(class, name, kind).map(|_| ()),
            (Ok(meaning), None) => self.store.define(name, meaning),
            (Err(error), _) => {
                self.store.spoil(name)?;
                return Err(error);
            }
        };
        defined.map_err(|error| locate(error, lexer.span()))
    }
}
