//! η-reduction: `\x. f x` becomes `f` wherever `x` is not free in `f`.
//!
//! Contracting one redex at a time would shift `f` for each, which is quadratic on nested ones. So a
//! first pass decides which binders go, and a second rebuilds the term once.

use super::{Index, LeastLoose, Node, Store, TermId};
use crate::Stop;
use crate::arena::{Buffer, Interner, Map};
use crate::limits::Meter;

/// The η-normal form of `term`. It is β-normal if `term` is.
pub(crate) fn eta_reduce(
    store: &mut Store,
    term: TermId,
    meter: &mut Meter,
) -> Result<TermId, Stop> {
    let cores = Cores::of(store, term, meter)?;
    if cores.0.len() == 0 {
        Ok(term)
    } else {
        rebuild(store, term, &cores, meter)
    }
}

/// For each λ that goes: the subterm that is left of it, and how many binders around that go.
struct Cores(Map<TermId, (TermId, u32)>);

impl Cores {
    fn get(&self, term: TermId) -> (TermId, u32) {
        self.0.get(term).unwrap_or((term, 0))
    }

    fn of(store: &Store, root: TermId, meter: &mut Meter) -> Result<Self, Stop> {
        let mut cores = Self(Map::new(store.budget()));
        let mut least = LeastLoose::new(store.budget());
        for &term in store.subterms(root, meter)?.iter() {
            let Node::Lam(body) = store.node(term) else {
                continue;
            };
            // Below the `inner` binders that went from the body, this λ's variable is index `inner`.
            let (body, inner) = cores.get(body);
            let Node::App(fun, arg) = store.node(body) else {
                continue;
            };
            let (arg, around_arg) = cores.get(arg);
            if arg.as_var().map(Index::get) == Some(inner + around_arg)
                && least.find(store, fun, inner, meter)? != Some(inner)
            {
                let (core, around_fun) = cores.get(fun);
                cores.0.insert(term, (core, 1 + inner + around_fun))?;
            }
        }
        Ok(cores)
    }
}

/// A position under binders of the original term.
#[derive(Clone, Copy)]
struct Scope {
    /// How many of the binders stay.
    kept: u32,
    /// How many of the innermost stay. A term with no looser index than that needs no renumbering.
    kept_innermost: u32,
    /// Names the sequence of binders that stay and go.
    id: u32,
}

#[derive(Clone, Copy)]
enum Frame {
    Lam,
    Fun {
        arg: TermId,
    },
    Arg {
        fun: TermId,
    },
    Done {
        key: (TermId, Option<u32>),
        depth: usize,
    },
}

fn rebuild(
    store: &mut Store,
    mut term: TermId,
    cores: &Cores,
    meter: &mut Meter,
) -> Result<TermId, Stop> {
    let budget = store.budget().clone();
    let (mut done, mut stack) = (Map::new(&budget), Buffer::new(&budget));
    let (mut scopes, mut scope_ids) = (Buffer::new(&budget), Interner::new(&budget));
    scopes.push(Scope {
        kept: 0,
        kept_innermost: u32::MAX,
        id: u32::MAX,
    })?;
    let mut enter = |scopes: &mut Buffer<Scope>, stays: bool| {
        let outer = scopes[scopes.len() - 1];
        let kept_innermost = if stays {
            outer.kept_innermost.saturating_add(1)
        } else {
            0
        };
        scopes.push(Scope {
            kept: outer.kept + u32::from(stays),
            kept_innermost,
            id: scope_ids.intern((outer.id, stays))?,
        })
    };
    loop {
        meter.tick()?;
        let depth = scopes.len() - 1;
        let here = scopes[depth];
        let key = (
            term,
            (store.facts(term).loose() > here.kept_innermost).then_some(here.id),
        );
        let mut image = match store.node(term) {
            Node::Free(_) => term,
            Node::Var(index) => {
                let crossed = (index.get() as usize).min(depth);
                let kept_between = here.kept - scopes[depth - crossed].kept;
                TermId::var(Index::new(
                    index.get() - crate::arena::handle(crossed)? + kept_between,
                )?)
            }
            Node::Lam(_) | Node::App(..) if let Some(image) = done.get(key) => image,
            Node::App(fun, arg) => {
                stack.extend_from_slice(&[Frame::Done { key, depth }, Frame::Fun { arg }])?;
                term = fun;
                continue;
            }
            Node::Lam(body) => {
                stack.push(Frame::Done { key, depth })?;
                let (core, going) = cores.get(term);
                if going == 0 {
                    stack.push(Frame::Lam)?;
                    enter(&mut scopes, true)?;
                }
                (0..going).try_for_each(|_| enter(&mut scopes, false))?;
                term = if going == 0 { body } else { core };
                continue;
            }
        };
        term = loop {
            match stack.pop() {
                None => return Ok(image),
                Some(Frame::Lam) => image = store.lam(image)?,
                Some(Frame::Arg { fun }) => image = store.app(fun, image)?,
                Some(Frame::Fun { arg }) => {
                    stack.push(Frame::Arg { fun: image })?;
                    break arg;
                }
                Some(Frame::Done { key, depth }) => {
                    scopes.truncate(depth + 1);
                    done.insert(key, image)?;
                }
            }
        };
    }
}
