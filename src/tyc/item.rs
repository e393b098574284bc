//! The items of a file: declarations, definitions and expressions.

use super::machine::Machine;
use super::node::{Class, Id};
use super::parse::{Parser, Sort, locate};
use crate::Error;
use crate::syntax::lexer::{Lexer, Token};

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

    /// Reads and kind-checks a declaration or a definition, and brings its name into scope.
    pub(crate) fn define(&mut self, item: &str) -> Result<(), Error> {
        let Heading { class, lexer } = Heading::of(item).expect("the item is a definition");
        let mut parser = Parser::new(self, Id::NIL, item);
        parser.lexer = lexer;
        let name = parser.last_name()?;
        let defined = if let Some(class) = class {
            parser.expect(Token::Other(':'), "`:` and a kind")?;
            let kind = parser.finish(Sort::Kind)?;
            self.store.declare(class, name, kind).map(|_| ())
        } else {
            parser.lexer.next();
            let meaning = parser.finish(Sort::Constructor)?;
            self.store.define(name, meaning)
        };
        defined.map_err(|error| locate(error, lexer.span()))
    }

    /// Notes that `item` could not be [`define`](Self::define)d, so that uses of its name fail too.
    pub(crate) fn spoil(&mut self, item: &str) -> Result<(), crate::Stop> {
        let heading = Heading::of(item).expect("the item is a definition");
        match self.store.checked_name(heading.lexer.text()) {
            Ok(name) => self.store.spoil(name),
            Err(Error::Stopped(stop)) => Err(stop),
            Err(Error::Invalid(_) | Error::IllTyped(_)) => Ok(()),
        }
    }
}
