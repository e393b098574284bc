//! Pure terms as plain trees, with shifting and substitution: Figure 1 of the KN paper.
//!
//! Nothing here is shared, cached or skipped. A definition by recursion is written as its clauses,
//! and [`unfold`] supplies the stack.

use super::pool::Pool;
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::limits::Meter;
use crate::term::{Index, Name, Node, Store, TermId};

/// `Λ ::= n | λ.Λ | Λ Λ`, with names as constants.
#[derive(Clone, Copy)]
pub(super) enum Term<'a> {
    Var(Index),
    Free(Name),
    Lam(&'a Term<'a>),
    App(&'a Term<'a>, &'a Term<'a>),
}

/// Where terms live.
pub(super) type Terms<'a> = &'a Pool<Term<'a>>;

/// `[arg/0]body`, whose other loose indices drop by one, as the binder is gone.
pub(super) fn substitute<'a>(
    terms: Terms<'a>,
    body: &'a Term<'a>,
    arg: &'a Term<'a>,
    meter: &mut Meter,
) -> Result<&'a Term<'a>, Stop> {
    map_loose(terms, body, meter, |index, binders, meter| {
        if index == binders {
            shift(terms, arg, binders, meter)
        } else {
            terms.alloc(Term::Var(Index::new(index - 1)?))
        }
    })
}

/// `↑ᵇʸ term`
fn shift<'a>(
    terms: Terms<'a>,
    term: &'a Term<'a>,
    by: u32,
    meter: &mut Meter,
) -> Result<&'a Term<'a>, Stop> {
    map_loose(terms, term, meter, |index, _, _| {
        terms.alloc(Term::Var(Index::new(index + by)?))
    })
}

/// A copy of `term`, with `image(index, binders)` for each loose `index` under `binders` λs.
fn map_loose<'a>(
    mut terms: Terms<'a>,
    term: &'a Term<'a>,
    meter: &mut Meter,
    image: impl Fn(u32, u32, &mut Meter) -> Result<&'a Term<'a>, Stop>,
) -> Result<&'a Term<'a>, Stop> {
    unfold(&mut terms, (term, 0), meter, |(term, binders), _, meter| {
        Ok(match *term {
            Term::Var(index) if index.get() >= binders => {
                Clause::Is(image(index.get(), binders, meter)?)
            }
            Term::Var(_) | Term::Free(_) => Clause::Is(term),
            Term::Lam(body) => Clause::Lam((body, binders + 1)),
            Term::App(fun, arg) => Clause::App((fun, binders), (arg, binders)),
        })
    })
}

/// The tree of a stored term.
pub(super) fn load<'a>(
    mut terms: Terms<'a>,
    store: &Store,
    root: TermId,
    meter: &mut Meter,
) -> Result<&'a Term<'a>, Stop> {
    let room = terms.budget().room() / size_of::<Term>();
    if store
        .facts(root)
        .size()
        .is_none_or(|nodes| nodes as usize > room)
    {
        return Err(Stop::Memory);
    }
    unfold(&mut terms, root, meter, |term, _, _| {
        Ok(Clause::from(store.node(term)))
    })
}

/// The stored term of a tree.
pub(super) fn save(store: &mut Store, root: &Term, meter: &mut Meter) -> Result<TermId, Stop> {
    unfold(store, root, meter, |term, _, _| {
        Ok(match *term {
            Term::Var(index) => Clause::Var(index),
            Term::Free(name) => Clause::Free(name),
            Term::Lam(body) => Clause::Lam(body),
            Term::App(fun, arg) => Clause::App(fun, arg),
        })
    })
}

/// The right-hand side of a clause in the definition of a function `f` from `X` to terms `T`.
pub(super) enum Clause<X, T> {
    /// `t`
    Is(T),
    /// `n`
    Var(Index),
    /// A name.
    Free(Name),
    /// `λ.f(x)`
    Lam(X),
    /// `f(x) f(y)`
    App(X, X),
}

impl<T> From<Node> for Clause<TermId, T> {
    /// The clause that copies `node`.
    fn from(node: Node) -> Self {
        match node {
            Node::Var(index) => Self::Var(index),
            Node::Free(name) => Self::Free(name),
            Node::Lam(body) => Self::Lam(body),
            Node::App(fun, arg) => Self::App(fun, arg),
        }
    }
}

/// `f(x)`, for the `f` that `clause` defines.
pub(super) fn unfold<X: Copy, B: Builder>(
    builder: &mut B,
    x: X,
    meter: &mut Meter,
    mut clause: impl FnMut(X, &mut B, &mut Meter) -> Result<Clause<X, B::Term>, Stop>,
) -> Result<B::Term, Stop> {
    #[derive(Clone, Copy)]
    enum Awaited<X, T> {
        Body,
        Fun { arg: X },
        Arg { fun: T },
    }
    let mut stack = Buffer::new(builder.budget());
    let mut next = x;
    loop {
        meter.tick()?;
        let mut term = match clause(next, builder, meter)? {
            Clause::Is(term) => term,
            Clause::Var(index) => builder.var(index)?,
            Clause::Free(name) => builder.free(name)?,
            Clause::Lam(body) => {
                stack.push(Awaited::Body)?;
                next = body;
                continue;
            }
            Clause::App(fun, arg) => {
                stack.push(Awaited::Fun { arg })?;
                next = fun;
                continue;
            }
        };
        next = loop {
            term = match stack.pop() {
                None => return Ok(term),
                Some(Awaited::Body) => builder.lam(term)?,
                Some(Awaited::Arg { fun }) => builder.app(fun, term)?,
                Some(Awaited::Fun { arg }) => {
                    stack.push(Awaited::Arg { fun: term })?;
                    break arg;
                }
            };
        };
    }
}

/// A place in which terms are made: a pool of trees, or a store.
pub(super) trait Builder {
    type Term: Copy;

    fn budget(&self) -> &Budget;
    fn var(&mut self, index: Index) -> Result<Self::Term, Stop>;
    fn free(&mut self, name: Name) -> Result<Self::Term, Stop>;
    fn lam(&mut self, body: Self::Term) -> Result<Self::Term, Stop>;
    fn app(&mut self, fun: Self::Term, arg: Self::Term) -> Result<Self::Term, Stop>;
}

impl<'a> Builder for Terms<'a> {
    type Term = &'a Term<'a>;

    fn budget(&self) -> &Budget {
        Pool::budget(self)
    }

    fn var(&mut self, index: Index) -> Result<Self::Term, Stop> {
        self.alloc(Term::Var(index))
    }

    fn free(&mut self, name: Name) -> Result<Self::Term, Stop> {
        self.alloc(Term::Free(name))
    }

    fn lam(&mut self, body: Self::Term) -> Result<Self::Term, Stop> {
        self.alloc(Term::Lam(body))
    }

    fn app(&mut self, fun: Self::Term, arg: Self::Term) -> Result<Self::Term, Stop> {
        self.alloc(Term::App(fun, arg))
    }
}

impl Builder for Store {
    type Term = TermId;

    fn budget(&self) -> &Budget {
        Store::budget(self)
    }

    fn var(&mut self, index: Index) -> Result<TermId, Stop> {
        Ok(TermId::var(index))
    }

    fn free(&mut self, name: Name) -> Result<TermId, Stop> {
        Ok(TermId::free(name))
    }

    fn lam(&mut self, body: TermId) -> Result<TermId, Stop> {
        Store::lam(self, body)
    }

    fn app(&mut self, fun: TermId, arg: TermId) -> Result<TermId, Stop> {
        Store::app(self, fun, arg)
    }
}
