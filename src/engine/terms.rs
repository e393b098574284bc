//! Building terms without text, and looking inside them.

use super::Engine;
use crate::syntax::lexer;
use crate::term::{Index, Node, TermId};
use crate::{Diagnostic, Error, Facts, Term};

/// The outermost constructor of a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View<'a> {
    /// A variable by its de Bruijn index. The innermost binder is 0.
    Var(u32),
    /// A free variable or a constant, by its name.
    Free(&'a str),
    /// An abstraction, with its body.
    Lam(Term),
    /// A function, applied to an argument.
    App(Term, Term),
}

impl Engine {
    /// The variable with this de Bruijn index. The innermost binder is 0.
    pub fn var(&self, index: u32) -> Result<Term, Error> {
        Ok(self.stamp(TermId::var(Index::new(index)?)))
    }

    /// The free variable or constant called `name`, which must be a name of [`Syntax::Lam`](crate::Syntax::Lam).
    pub fn free(&mut self, name: &str) -> Result<Term, Error> {
        let name = self.kernel.store.name(&spelling(name)?)?;
        Ok(self.stamp(TermId::free(name)))
    }

    /// The abstraction that binds index 0 of `body`.
    pub fn lam(&mut self, body: Term) -> Result<Term, Error> {
        let body = self.check(body)?;
        let term = self.kernel.store.lam(body)?;
        Ok(self.stamp(term))
    }

    /// The application of `fun` to `arg`.
    pub fn app(&mut self, fun: Term, arg: Term) -> Result<Term, Error> {
        let (fun, arg) = (self.check(fun)?, self.check(arg)?);
        let term = self.kernel.store.app(fun, arg)?;
        Ok(self.stamp(term))
    }

    /// The outermost constructor of `term`.
    pub fn view(&self, term: Term) -> Result<View<'_>, Error> {
        Ok(match self.kernel.store.node(self.check(term)?) {
            Node::Var(index) => View::Var(index.get()),
            Node::Free(name) if name.symbol().is_none() => {
                let fault = Diagnostic::new("this term is a literal or a metavariable");
                return Err(fault.with_help("look at it with `Kernel::view`").into());
            }
            Node::Free(name) => View::Free(self.kernel.store.spelling(name)),
            Node::Lam(body) => View::Lam(self.stamp(body)),
            Node::App(fun, arg) => View::App(self.stamp(fun), self.stamp(arg)),
        })
    }

    /// The cached facts of `term`.
    pub fn facts(&self, term: Term) -> Result<Facts, Error> {
        Ok(Facts(self.kernel.store.facts(self.check(term)?)))
    }

    pub(super) fn stamp(&self, id: TermId) -> Term {
        self.kernel.term(id)
    }

    pub(super) fn check(&self, term: Term) -> Result<TermId, Error> {
        if let Some(id) = self.kernel.check(term) {
            return Ok(id);
        }
        let fault =
            Diagnostic::new("this term belongs to another engine, or to a scope that has ended");
        Err(fault.with_help("build it again in this engine").into())
    }
}

/// `name` as the store spells it, if it would be read back as a name.
pub(super) fn spelling(name: &str) -> Result<std::borrow::Cow<'_, str>, Error> {
    if lexer::is_name(name) && !lexer::is_digits(name) {
        return Ok(lexer::canonical(name));
    }
    let fault = Diagnostic::new(format!("`{}` is not a name", lexer::abbreviate(name)));
    Err(fault
        .with_help("use letters, digits, `_` and `'`, and neither a numeral nor a keyword")
        .into())
}
