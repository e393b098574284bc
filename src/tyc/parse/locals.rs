//! The names that an item binds for itself: parameters, and the definitions of a `let`.

use super::{Frame, Local, Parser, Part, Sort, locate};
use crate::arena::handle;
use crate::syntax::lexer::{Token, abbreviate};
use crate::tyc::node::{Binder, Id, Node, Suspension};
use crate::tyc::shape::no_binder_zero;
use crate::{Diagnostic, Error, Stop};

impl Parser<'_, '_, '_> {
    /// What the name that was just read stands for here.
    pub(super) fn name(&mut self) -> Result<Part, Error> {
        let (name, span) = (self.last_name()?, self.lexer.span());
        let id = match self.locals.get(name).flatten() {
            Some(Local { meaning, depth }) => self
                .machine
                .suspend(Suspension::shift(meaning, self.depth - depth))?,
            None => self
                .machine
                .store
                .meaning(name)
                .map_err(|it| locate(it, span.clone()))?,
        };
        Ok(self.part(id, span.start))
    }

    /// Reads the rest of `#(n, k)`, where `n` counts only the binders outside the text.
    pub(super) fn free_variable(&mut self, start: usize) -> Result<Part, Error> {
        let outer = self.number()?;
        if outer == 0 {
            return Err(no_binder_zero().at(self.lexer.span()).into());
        }
        self.expect(Token::Other(','), "`,`")?;
        let slot = self.number()?;
        self.expect(Token::Close, "`)`")?;
        let index = outer.checked_add(self.depth).ok_or(Stop::Handles)?;
        self.build(Node::Var { index, slot }, start, |_, _| None)
    }

    /// Reads `(a : k, b : k).`, and brings the parameters into scope.
    pub(super) fn binder(&mut self, binder: Binder, start: usize) -> Result<(), Error> {
        const HELP: &str =
            r"write each parameter with its kind, as in `\(a : *, f : * -> *). f(a)`";
        let expect = |parser: &mut Self, wanted, what| match parser.lexer.next() {
            token if token == wanted => Ok(()),
            token => Err(parser.unexpected(token, what, HELP)),
        };
        let (first, outer) = (self.parts.len(), self.hidden.len());
        self.depth += 1;
        expect(self, Token::Open, "`(`")?;
        while !self.eat(Token::Close) {
            let slot = handle(self.parts.len() - first)?;
            if slot > 0 {
                expect(self, Token::Other(','), "`,` or `)`")?;
            }
            expect(self, Token::Name, "a parameter")?;
            let name = self.last_name()?;
            if self
                .locals
                .get(name)
                .flatten()
                .is_some_and(|other| other.depth == self.depth)
            {
                let name = abbreviate(self.lexer.text());
                let fault = Diagnostic::new(format!("two parameters are named `{name}`"));
                return Err(fault.with_help("rename one").at(self.lexer.span()).into());
            }
            let variable = self.machine.store.intern(Node::Var { index: 1, slot })?;
            self.introduce(name, variable)?;
            expect(self, Token::Other(':'), "`:`")?;
            let kind = self.read(Sort::Kind)?;
            self.parts.push(self.part(kind, start))?;
        }
        expect(self, Token::Dot, "`.`")?;
        let kinds = self.list(first)?;
        self.parts.truncate(first);
        self.context = self.machine.store.bind(self.context, kinds)?;
        Ok(self.frames.push(Frame::Binder {
            binder,
            kinds,
            start,
            outer,
        })?)
    }

    /// Reads `name =` in a `let` that began at `start`.
    pub(super) fn binding(&mut self, start: usize, outer: usize) -> Result<(), Error> {
        self.expect(Token::Name, "a name")?;
        let name = Some(self.last_name()?);
        self.expect(Token::Equals, "`=`")?;
        Ok(self.frames.push(Frame::Let { name, start, outer })?)
    }

    /// Reads on after the definition of one name in a `let`.
    pub(super) fn after_binding(&mut self, start: usize, outer: usize) -> Result<(), Error> {
        if self.eat(Token::Semicolon) && self.lexer.peek() != Token::In {
            return self.binding(start, outer);
        }
        self.expect(Token::In, "`;` or `in`")?;
        Ok(self.frames.push(Frame::Let {
            name: None,
            start,
            outer,
        })?)
    }

    pub(super) fn introduce(&mut self, name: Id, meaning: Id) -> Result<(), Stop> {
        let local = Local {
            meaning,
            depth: self.depth,
        };
        let hidden = self.locals.insert(name, Some(local))?.flatten();
        self.hidden.push((name, hidden))
    }

    /// Ends the scope of all but the `outer` oldest names.
    pub(super) fn retire(&mut self, outer: usize) -> Result<(), Stop> {
        for &(name, hidden) in self.hidden[outer..].iter().rev() {
            self.locals.insert(name, hidden)?;
        }
        self.hidden.truncate(outer);
        Ok(())
    }
}
