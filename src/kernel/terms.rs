//! Building terms, and looking inside them.

use super::{Index, Kernel, Literal, Meta};
use crate::arena::Regions;
use crate::limits::Meter;
use crate::syntax::{Printer, Reader};
use crate::term::{self, Atom, LeastLoose, Mark, Store, Term, TermId};
use crate::{Diagnostic, Error, Format, Stop, Syntax};

/// The outermost constructor of a term.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Node {
    /// A variable.
    Var(Index),
    /// A constant or a free name, which is the term itself. See [`Kernel::name`].
    Constant(Term),
    /// An abstraction, with its body.
    Lam(Term),
    /// A function, applied to an argument.
    App(Term, Term),
    /// A number or a string.
    Literal(Literal),
    /// A metavariable, solved or not.
    Meta(Meta),
}

/// What is known about a term without walking it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facts(pub(crate) term::Facts);

impl Facts {
    /// How many binders the term needs around it: 0, or one more than its largest loose index.
    pub fn loose(self) -> u32 {
        self.0.loose()
    }

    /// Whether it mentions a free variable or a constant by name, a literal, or a metavariable.
    pub fn has_names(self) -> bool {
        self.0.has_names()
    }

    /// Whether it has no β-redex. Defined names are not unfolded, and rules are not tried.
    pub fn is_normal(self) -> bool {
        self.0.is_normal()
    }

    /// The nodes of its tree, if they are fewer than `u32::MAX`. [`Format::Size`] prints any size.
    pub fn size(self) -> Option<u32> {
        self.0.size()
    }
}

impl Kernel {
    /// The variable with this index.
    #[inline]
    pub fn var(&self, index: Index) -> Result<Term, Error> {
        Ok(self.term(TermId::var(term::Index::new(index.get())?)))
    }

    /// The abstraction that binds index 0 of `body`.
    #[inline]
    pub fn lam(&mut self, body: Term) -> Result<Term, Error> {
        let term = self.store.lam(self.id(body))?;
        Ok(self.term(term))
    }

    /// The same term, whose binder then has a [name](Self::binder_name).
    pub fn lam_named(&mut self, name: &str, body: Term) -> Result<Term, Error> {
        let term = self.lam(body)?;
        self.store.name_binder(term.id, name)?;
        Ok(term)
    }

    /// The application of `fun` to `arg`.
    #[inline]
    pub fn app(&mut self, fun: Term, arg: Term) -> Result<Term, Error> {
        let term = self.store.app(self.id(fun), self.id(arg))?;
        Ok(self.term(term))
    }

    /// The application of `fun` to each of `args` in turn.
    #[inline]
    pub fn apps(&mut self, fun: Term, args: &[Term]) -> Result<Term, Error> {
        args.iter().try_fold(fun, |fun, &arg| self.app(fun, arg))
    }

    /// The term that is `literal`.
    pub fn literal(&mut self, literal: &Literal) -> Result<Term, Error> {
        let term = self.store.literal(literal)?;
        Ok(self.term(term))
    }

    /// Reads `text` as one term in [`Syntax::Lam`]. A name that is no constant is a free variable.
    pub fn parse(&mut self, text: &str) -> Result<Term, Error> {
        let read = |store: &mut Store, meter: &mut Meter| {
            Reader::new(store.budget()).term(store, text, Syntax::Lam, meter)
        };
        self.on_terms(read).map(|term| self.term(term))
    }

    /// The text of `term` in [`Format::Lam`], for debugging. Literals and odd names do not read back.
    pub fn print(&mut self, term: Term) -> Result<String, Error> {
        let term = self.id(term);
        self.on_terms(|store, meter| {
            with_atoms_spelled(store, term, meter, |store, term, meter| {
                Printer::default().text_in(
                    &mut Reader::new(store.budget()),
                    store,
                    term,
                    Format::Lam,
                    meter,
                )
            })
        })
    }

    /// The outermost constructor of `term`.
    #[inline]
    pub fn view(&self, term: Term) -> Node {
        match self.store.node(self.id(term)) {
            term::Node::Var(index) => Node::Var(Index::new(index.get())),
            term::Node::Lam(body) => Node::Lam(self.term(body)),
            term::Node::App(fun, arg) => Node::App(self.term(fun), self.term(arg)),
            term::Node::Free(name) => match name.atom() {
                Atom::Symbol(_) => Node::Constant(term),
                Atom::Meta(number) => Node::Meta(Meta(number)),
                Atom::Small(_) | Atom::Natural(_) | Atom::Text(_) => {
                    Node::Literal(self.store.literal_of(name).expect("it is one"))
                }
            },
        }
    }

    /// `term` without the λs around it, whose variables are then loose.
    pub fn body(&self, mut term: Term) -> Term {
        while let Node::Lam(body) = self.view(term) {
            term = body;
        }
        term
    }

    /// The name of `term`, if it is a constant or a free name.
    pub fn name(&self, term: Term) -> Option<&str> {
        let name = self
            .id(term)
            .as_name()
            .filter(|name| name.symbol().is_some())?;
        Some(self.store.spelling(name))
    }

    /// A name for the binder of the abstraction `lam`, for a message.
    ///
    /// α-equivalent terms are one, so it is the name that any of them was [given](Self::lam_named) last.
    /// Quoting, shifting and instantiating pass it on. Another binder in scope may have the same name.
    pub fn binder_name(&self, lam: Term) -> Option<&str> {
        self.store.binder_name(self.id(lam))
    }

    /// The cached facts of `term`.
    #[inline]
    pub fn facts(&self, term: Term) -> Facts {
        Facts(self.store.facts(self.id(term)))
    }

    /// Whether `index` is loose in `term`.
    pub fn mentions(&mut self, term: Term, index: Index) -> Result<bool, Error> {
        Ok(self.least_loose(term, index.get())? == Some(index.get()))
    }

    /// `term` with `amount` added to each loose index, none of which may then be negative.
    pub fn shift(&mut self, term: Term, amount: i32) -> Result<Term, Error> {
        if amount < 0
            && self
                .least_loose(term, 0)?
                .is_some_and(|least| least < amount.unsigned_abs())
        {
            let fault = Diagnostic::new("the term mentions a binder that this shift takes away");
            return Err(fault.with_help("instantiate that variable instead").into());
        }
        let term = self.id(term);
        let term = self.rewriting(|store, meter, substituter, _| {
            Ok(substituter.shift(store, term, amount, meter)?)
        })?;
        Ok(self.term(term))
    }

    /// `body` with its innermost loose indices replaced by `args`, of which the last is index 0.
    /// The others are lowered, and nothing is reduced.
    pub fn instantiate(&mut self, body: Term, args: &[Term]) -> Result<Term, Error> {
        let body = self.id(body);
        let term = self.rewriting(|store, meter, substituter, regions| {
            let arg = |position: usize| id(regions, args[position]);
            Ok(substituter.substitute(store, body, args.len(), arg, meter)?)
        })?;
        Ok(self.term(term))
    }

    fn least_loose(&mut self, term: Term, from: u32) -> Result<Option<u32>, Error> {
        let term = self.id(term);
        self.on_terms(|store, meter| {
            Ok(LeastLoose::new(store.budget()).find(store, term, from, meter)?)
        })
    }

    /// The public handle of a term of the store.
    #[inline(always)]
    pub(crate) fn term(&self, id: TermId) -> Term {
        let stamp = self.regions.stamp(|start| start.covers(id));
        Term { id, stamp }
    }

    /// The term of a handle, unless that is stale or foreign.
    #[inline(always)]
    pub(crate) fn check(&self, term: Term) -> Option<TermId> {
        check(&self.regions, term)
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn id(&self, term: Term) -> TermId {
        id(&self.regions, term)
    }
}

#[inline(always)]
fn check(regions: &Regions<Mark>, term: Term) -> Option<TermId> {
    let is_good = regions.is_good(term.stamp, |start| start.covers(term.id));
    is_good.then_some(term.id)
}

#[inline(always)]
#[track_caller]
fn id(regions: &Regions<Mark>, term: Term) -> TermId {
    check(regions, term).expect("this term belongs to another kernel, or to a scope that has ended")
}

/// Calls `print` on `term` with a symbol in the place of each literal and metavariable.
pub(crate) fn with_atoms_spelled<T>(
    store: &mut Store,
    mut term: TermId,
    meter: &mut Meter,
    print: impl FnOnce(&Store, TermId, &mut Meter) -> Result<T, Error>,
) -> Result<T, Error> {
    if !store.has_atoms() {
        return print(store, term, meter);
    }
    let mark = store.mark();
    term = term::replace_names(store, term, meter, |store, name| -> Result<_, Stop> {
        let text = match (name.atom(), store.literal_of(name)) {
            (Atom::Meta(number), _) => format!("?{number}"),
            (_, Some(literal)) => literal.to_string(),
            (_, None) => return Ok(TermId::free(name)),
        };
        store.name(&text).map(TermId::free)
    })?;
    let printed = print(store, term, meter);
    store.rollback(mark);
    printed
}
