//! Replacing the loose variables of a term: shifting and substitution.

use std::hash::Hash;

use super::{Index, Name, Node, Store, TermId};
use crate::Stop;
use crate::arena::{Budget, Buffer, Map, handle};
use crate::limits::Meter;

/// Shifts terms, and remembers its work, which is valid until the store rolls back.
#[derive(Debug)]
pub(crate) struct Shifter(Rewriter<i32>);

impl Shifter {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self(Rewriter::new(budget))
    }

    /// Adds `amount` to every loose index of `term`. None of them may become negative.
    pub(crate) fn shift(
        &mut self,
        store: &mut Store,
        term: TermId,
        amount: i32,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        if amount == 0 || store.facts(term).is_closed() {
            return Ok(term);
        }
        self.0
            .rewrite(store, term, amount, meter, |_, _, loose, binders| {
                let shifted = loose
                    .get()
                    .checked_add_signed(amount)
                    .expect("a shift captured a variable");
                Ok(TermId::var(Index::new(shifted + binders)?))
            })
    }

    /// How many nodes it has shifted since it was cleared.
    pub(crate) fn work(&self) -> usize {
        self.0.done.len()
    }

    pub(crate) fn clear(&mut self) {
        self.0.done.clear();
    }
}

/// Replaces the loose indices of `term` by `values`, of which the last is index 0.
/// Indices beyond them are lowered, as the values' binders are gone.
fn substitute(
    store: &mut Store,
    term: TermId,
    values: &[TermId],
    meter: &mut Meter,
) -> Result<TermId, Stop> {
    let (count, value) = (values.len(), |position| values[position]);
    Substituter::new(store.budget()).substitute(store, term, count, value, meter)
}

/// Substitutes and shifts. It keeps its space from call to call, and nothing else.
#[derive(Debug)]
pub(crate) struct Substituter {
    rewriter: Rewriter<()>,
    shifter: Shifter,
}

impl Substituter {
    /// A tree of so many nodes is sooner walked again than looked up, and a type checker's mostly are.
    const SMALL: u32 = 32;
    /// After remembering more nodes than this, it gives its space back.
    const LARGE: usize = 256;

    pub(crate) fn new(budget: &Budget) -> Self {
        let (mut rewriter, mut shifter) = (Rewriter::new(budget), Shifter::new(budget));
        (rewriter.small, shifter.0.small) = (Self::SMALL, Self::SMALL);
        Self { rewriter, shifter }
    }

    /// As [`substitute`], with `count` values that are asked for by their position.
    pub(crate) fn substitute(
        &mut self,
        store: &mut Store,
        term: TermId,
        count: usize,
        value: impl Fn(usize) -> TermId,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        let (count, shifter) = (handle(count)?, &mut self.shifter);
        let replace = |store: &mut Store, meter: &mut Meter, loose: Index, binders: u32| {
            if let Some(beyond) = loose.outside(count) {
                return Ok(TermId::var(Index::new(beyond.get() + binders)?));
            }
            let value = value((count - 1 - loose.get()) as usize);
            shifter.shift(store, value, binders.cast_signed(), meter)
        };
        let image = self.rewriter.rewrite(store, term, (), meter, replace);
        self.forget(store, image)
    }

    /// As [`Shifter::shift`].
    pub(crate) fn shift(
        &mut self,
        store: &mut Store,
        term: TermId,
        amount: i32,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        let image = self.shifter.shift(store, term, amount, meter);
        self.forget(store, image)
    }

    #[inline]
    fn forget(&mut self, store: &Store, image: Result<TermId, Stop>) -> Result<TermId, Stop> {
        let remembered = self.rewriter.done.len() + self.shifter.work();
        if image.is_err() || remembered > Self::LARGE {
            *self = Self::new(store.budget());
        } else if remembered > 0 {
            self.rewriter.done.clear();
            self.shifter.clear();
        }
        image
    }
}

/// `λx̄. term`, where the loose indices `bound` become `x̄`, outermost first.
///
/// There is none if `term` has any other loose index that `may_stay` refuses.
pub(crate) fn abstract_over(
    store: &mut Store,
    term: TermId,
    bound: &[Index],
    may_stay: impl Fn(Index) -> bool,
    meter: &mut Meter,
) -> Result<Option<TermId>, Stop> {
    let (count, mut escapes) = (handle(bound.len())?, false);
    let mut positions = Map::new(store.budget());
    for (position, &index) in (0..).zip(bound.iter().rev()) {
        positions.insert(index, position)?;
    }
    let mut rewriter = Rewriter::new(store.budget());
    let body = rewriter.rewrite(store, term, (), meter, |_, _, loose, binders| {
        let index = positions.get(loose).unwrap_or_else(|| {
            escapes |= !may_stay(loose);
            loose.get() + count
        });
        Ok(TermId::var(Index::new(index + binders)?))
    })?;
    if escapes {
        return Ok(None);
    }
    (0..count)
        .try_fold(body, |body, _| store.lam(body))
        .map(Some)
}

/// `root` with each name replaced by its closed `image`.
pub(crate) fn replace_names(
    store: &mut Store,
    root: TermId,
    meter: &mut Meter,
    mut image: impl FnMut(&mut Store, Name) -> Result<TermId, Stop>,
) -> Result<TermId, Stop> {
    let mut named = Buffer::new(store.budget());
    store.walk(root, meter, |term, _| {
        let has_names = store.facts(term).has_names();
        if has_names {
            named.push(term)?;
        }
        Ok(has_names)
    })?;
    let mut images = Map::new(store.budget());
    for &term in named.iter().rev() {
        let of = |child| images.get(child).unwrap_or(child);
        let image = match store.node(term) {
            Node::Var(_) => term,
            Node::Free(name) => image(store, name)?,
            Node::Lam(body) => relam(store, of(body), term)?,
            Node::App(fun, arg) => store.app(of(fun), of(arg))?,
        };
        images.insert(term, image)?;
    }
    Ok(images.get(root).unwrap_or(root))
}

/// The abstraction `origin`, with another body.
#[inline]
fn relam(store: &mut Store, body: TermId, origin: TermId) -> Result<TermId, Stop> {
    let lam = store.lam(body)?;
    store.name_binder_after(lam, origin).map(|()| lam)
}

/// Rebuilds terms around new loose variables. A key `K` tells one kind of replacement from another.
#[derive(Debug)]
struct Rewriter<K: Copy> {
    /// The image of a term under so many binders.
    done: Map<(TermId, u32, K), TermId>,
    stack: Buffer<Frame>,
    /// The image of a tree of so many nodes or fewer is not remembered.
    small: u32,
}

/// A node that waits for the image of a child.
#[derive(Clone, Copy)]
enum Frame {
    Body { of: TermId },
    Fun { of: TermId, arg: TermId },
    Arg { of: TermId, fun: TermId },
}

impl<K: Copy + Eq + Hash> Rewriter<K> {
    fn new(budget: &Budget) -> Self {
        Self {
            done: Map::new(budget),
            stack: Buffer::new(budget),
            small: 0,
        }
    }

    /// `replace` is given a loose index as seen from the root, and the binders around it.
    fn rewrite(
        &mut self,
        store: &mut Store,
        mut term: TermId,
        key: K,
        meter: &mut Meter,
        mut replace: impl FnMut(&mut Store, &mut Meter, Index, u32) -> Result<TermId, Stop>,
    ) -> Result<TermId, Stop> {
        self.stack.clear();
        let (mut binders, small) = (0, self.small);
        let is_large = |store: &Store, term| store.facts(term).size().is_none_or(|it| it > small);
        loop {
            meter.tick()?;
            let mut image = match store.node(term) {
                Node::Var(index) => index
                    .outside(binders)
                    .map_or(Ok(term), |loose| replace(store, meter, loose, binders))?,
                Node::Free(_) => term,
                Node::Lam(_) | Node::App(..) if store.facts(term).loose() <= binders => term,
                Node::Lam(_) | Node::App(..)
                    if is_large(store, term)
                        && let Some(image) = self.done.get((term, binders, key)) =>
                {
                    image
                }
                Node::Lam(body) => {
                    self.stack.push(Frame::Body { of: term })?;
                    (term, binders) = (body, binders + 1);
                    continue;
                }
                Node::App(fun, arg) => {
                    self.stack.push(Frame::Fun { of: term, arg })?;
                    term = fun;
                    continue;
                }
            };
            term = loop {
                let of;
                (of, image) = match self.stack.pop() {
                    None => return Ok(image),
                    Some(Frame::Fun { of, arg }) => {
                        self.stack.push(Frame::Arg { of, fun: image })?;
                        break arg;
                    }
                    Some(Frame::Arg { of, fun }) => (of, store.app(fun, image)?),
                    Some(Frame::Body { of }) => {
                        binders -= 1;
                        (of, relam(store, image, of)?)
                    }
                };
                if is_large(store, of) {
                    self.done.insert((of, binders, key), image)?;
                }
            };
        }
    }
}

/// Takes the first steps of normal order, as long as they bind closed terms at the root, and counts them.
///
/// A program's definitions then are closed subterms, which closure conversion makes global and can
/// inline. As variables they would be captured by every closure on the way to their use.
pub(crate) fn substitute_lets(
    store: &mut Store,
    mut term: TermId,
    meter: &mut Meter,
) -> Result<(TermId, usize), Stop> {
    let mut values = Buffer::new(store.budget());
    while let Node::App(fun, value) = store.node(term)
        && let Node::Lam(body) = store.node(fun)
        && store.facts(value).loose() as usize <= values.len()
    {
        let value = substitute(store, value, &values, meter)?;
        values.push(value)?;
        term = body;
    }
    Ok((substitute(store, term, &values, meter)?, values.len()))
}
