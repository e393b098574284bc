//! Building terms without text, and looking inside them.

use super::{Engine, Stamp};
use crate::syntax::lexer;
use crate::term::{self, Index, Node, TermId};
use crate::{Diagnostic, Error};

/// A handle to a term of one [`Engine`]. Two of its handles are equal if their terms are α-equivalent.
///
/// ```
/// use knorm::{Engine, Limits, View};
///
/// let mut engine = Engine::new();
/// let (x, f) = (engine.var(0)?, engine.free("f")?);
/// let body = engine.app(f, x)?;
/// let term = engine.lam(body)?;
/// assert_eq!(term, engine.parse(r"\y. f y", &Limits::default())?);
/// assert_eq!(engine.view(term)?, View::Lam(body));
/// assert_eq!(engine.facts(body)?.loose(), 1);
/// # Ok::<(), knorm::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    id: TermId,
    stamp: Stamp,
}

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

/// What the engine knows about a term without walking it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facts(term::Facts);

impl Facts {
    /// How many binders the term needs around it: 0, or one more than its largest loose index.
    pub fn loose(self) -> u32 {
        self.0.loose()
    }

    /// Whether it mentions a free variable or a constant by name.
    pub fn has_names(self) -> bool {
        self.0.has_names()
    }

    /// Whether it has no β-redex. Defined names are not unfolded.
    pub fn is_normal(self) -> bool {
        self.0.is_normal()
    }

    /// The nodes of its tree, if they are fewer than `u32::MAX`. [`Format::Size`](crate::Format::Size)
    /// prints any size.
    pub fn size(self) -> Option<u32> {
        self.0.size()
    }
}

impl Engine {
    /// The variable with this de Bruijn index. The innermost binder is 0.
    pub fn var(&self, index: u32) -> Result<Term, Error> {
        Ok(self.stamp(TermId::var(Index::new(index)?)))
    }

    /// The free variable or constant called `name`, which must be a name of [`Syntax::Lam`](crate::Syntax::Lam).
    pub fn free(&mut self, name: &str) -> Result<Term, Error> {
        let name = self.store.name(&spelling(name)?)?;
        Ok(self.stamp(TermId::free(name)))
    }

    /// The abstraction that binds index 0 of `body`.
    pub fn lam(&mut self, body: Term) -> Result<Term, Error> {
        let term = self.store.lam(self.check(body)?)?;
        Ok(self.stamp(term))
    }

    /// The application of `fun` to `arg`.
    pub fn app(&mut self, fun: Term, arg: Term) -> Result<Term, Error> {
        let term = self.store.app(self.check(fun)?, self.check(arg)?)?;
        Ok(self.stamp(term))
    }

    /// The outermost constructor of `term`.
    pub fn view(&self, term: Term) -> Result<View<'_>, Error> {
        Ok(match self.store.node(self.check(term)?) {
            Node::Var(index) => View::Var(index.get()),
            Node::Free(name) => View::Free(self.store.spelling(name)),
            Node::Lam(body) => View::Lam(self.stamp(body)),
            Node::App(fun, arg) => View::App(self.stamp(fun), self.stamp(arg)),
        })
    }

    /// The cached facts of `term`.
    pub fn facts(&self, term: Term) -> Result<Facts, Error> {
        Ok(Facts(self.store.facts(self.check(term)?)))
    }

    pub(super) fn stamp(&self, id: TermId) -> Term {
        let stamp = self.stamps.of(id);
        Term { id, stamp }
    }

    pub(super) fn check(&self, term: Term) -> Result<TermId, Error> {
        if self.stamps.of(term.id) == term.stamp {
            return Ok(term.id);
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
