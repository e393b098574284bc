//! What top-level names stand for.
//!
//! A definition can be replaced. A primitive or a named variable cannot, because it is printed by
//! its name, and that text must read back as the same constructor.

use super::node::{Class, Id, Node};
use super::store::Store;
use crate::syntax::lexer::{Lexer, Token, abbreviate, canonical, is_digits};
use crate::{Diagnostic, Error, Stop};

impl Store {
    /// The name spelled `text`, which must be one that the reader accepts.
    pub(super) fn checked_name(&mut self, text: &str) -> Result<Id, Error> {
        let mut lexer = Lexer::new(text);
        if lexer.next() != Token::Name || lexer.text() != text || is_digits(text) {
            let fault = Diagnostic::new(format!("{:?} is not a name", abbreviate(text)));
            let help =
                "use letters, digits, `_` and `'`, but not digits alone, `let`, `rec` or `in`";
            return Err(fault.with_help(help).into());
        }
        Ok(self.name(&canonical(text))?)
    }

    /// Declares a constant. Doing so again in the same way gives the same constant.
    pub(super) fn declare(&mut self, class: Class, name: Id, kind: Id) -> Result<Id, Error> {
        let constant = self.intern(Node::Constant { class, name, kind })?;
        if self.link(name) != Some(constant) {
            self.define(name, constant)?;
        }
        Ok(constant)
    }

    pub(super) fn define(&mut self, name: Id, meaning: Id) -> Result<(), Error> {
        if let Some(kind) = self.declared_kind(name) {
            let (name, kind) = (abbreviate(self.spelling(name)), self.brief(kind));
            let fault =
                Diagnostic::new(format!("`{name}` is already declared, with kind `{kind}`"));
            return Err(fault.with_help("choose another name").into());
        }
        Ok(self.set_link(name, meaning)?)
    }

    /// Makes later uses of `name` fail, so that they do not fall back on an older definition.
    pub(super) fn spoil(&mut self, name: Id) -> Result<(), Stop> {
        if self.declared_kind(name).is_none() {
            self.set_link(name, Id::NIL)?;
        }
        Ok(())
    }

    /// What `name` stands for.
    pub(super) fn meaning(&self, name: Id) -> Result<Id, Error> {
        let spelling = || abbreviate(self.spelling(name));
        match self.link(name) {
            Some(Id::NIL) => {
                let fault = Diagnostic::new(format!("the definition of `{}` failed", spelling()));
                Err(Error::IllTyped(fault.with_help("mend that first")))
            }
            Some(meaning) => Ok(meaning),
            None => {
                let name = spelling();
                let help = format!("define it above, or declare it, as in `prim {name} : *`");
                Err(Diagnostic::new(format!("`{name}` is not in scope"))
                    .with_help(help)
                    .into())
            }
        }
    }

    fn declared_kind(&self, name: Id) -> Option<Id> {
        match self[self.link(name)?] {
            Node::Constant {
                name: own, kind, ..
            } if own == name => Some(kind),
            _ => None,
        }
    }
}
