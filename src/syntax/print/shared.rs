//! The printer of `let` form, which names each repeated subterm once.
//!
//! One node of the store means different things under different binders. Two uses of it are the same
//! subterm when they lie at the same depth under the same occurrence of the nearest λ that binds
//! anything in it, and that λ is where its `let` goes. A closed subterm's goes at the root.

use std::cell::Cell;

use bumpalo::Bump;

use super::names::Names;
use super::sink::Sink;
use crate::Stop;
use crate::arena::{Budget, Buffer, Map};
use crate::limits::Meter;
use crate::term::{Index, LeastLoose, Name, Node, Store, TermId};

/// A subterm of fewer nodes is no longer than its name and binding.
const WORTH_NAMING: u32 = 5;

/// The text to print, as a tree in which repeated subterms are references.
#[derive(Clone, Copy)]
pub(super) enum Doc<'a> {
    Var { index: Index, depth: u32 },
    Free(Name),
    Lam { level: u32, body: &'a Block<'a> },
    App(&'a Doc<'a>, &'a Doc<'a>),
    Shared(&'a Binding<'a>),
}

/// The body of a λ, or the root: bindings, each of which may use the earlier ones, then a term.
#[derive(Default)]
pub(super) struct Block<'a> {
    first: Cell<Option<&'a Binding<'a>>>,
    last: Cell<Option<&'a Binding<'a>>>,
    body: Cell<Option<&'a Doc<'a>>>,
}

pub(super) struct Binding<'a> {
    value: &'a Doc<'a>,
    repeated: Cell<bool>,
    /// Given as the binding is printed.
    number: Cell<u32>,
    next: Cell<Option<&'a Binding<'a>>>,
}

/// The memory of one document, charged to a budget.
pub(super) struct Arena {
    bump: Bump,
    budget: Budget,
    charged: Cell<usize>,
}

impl Arena {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            bump: Bump::new(),
            budget: budget.clone(),
            charged: Cell::new(0),
        }
    }

    fn alloc<T>(&self, value: T) -> Result<&T, Stop> {
        let value = self.bump.try_alloc(value).map_err(|_| Stop::Memory)?;
        // A new chunk is charged once its first bytes are in use, and the rest is yet untouched.
        let allocated = self.bump.allocated_bytes();
        if allocated > self.charged.get() {
            self.budget.charge(allocated - self.charged.get())?;
            self.charged.set(allocated);
        }
        Ok(value)
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        self.budget.refund(self.charged.get());
    }
}

/// A node, the address of the block that is its home, and its depth unless it is closed.
type Key = (TermId, usize, u32);

#[derive(Clone, Copy)]
enum Frame<'a> {
    Lam,
    Fun { arg: TermId },
    Arg { fun: &'a Doc<'a> },
    Bind { key: Key, home: &'a Block<'a> },
}

pub(super) fn plan<'a>(
    store: &Store,
    mut term: TermId,
    arena: &'a Arena,
    meter: &mut Meter,
) -> Result<&'a Block<'a>, Stop> {
    let budget = store.budget();
    let mut repeated = Map::new(budget);
    store.walk(term, meter, |term, edges| {
        let large = store
            .facts(term)
            .size()
            .is_none_or(|nodes| nodes >= WORTH_NAMING);
        if large && edges > 1 {
            repeated.insert(term, ())?;
        }
        Ok(large)
    })?;
    let (mut least, mut bindings) = (LeastLoose::new(budget), Map::<Key, &Binding>::new(budget));
    let (mut blocks, mut stack) = (Buffer::<&Block>::new(budget), Buffer::new(budget));
    blocks.push(arena.alloc(Block::default())?)?;
    let mut depth = 0_u32;
    loop {
        meter.tick()?;
        let mut known = None;
        if repeated.get(term).is_some() {
            let nearest = least.find(store, term, 0, meter)?;
            let home = blocks[nearest.map_or(0, |index| depth.saturating_sub(index)) as usize];
            let key = (
                term,
                std::ptr::from_ref(home).addr(),
                nearest.map_or(0, |_| depth),
            );
            known = bindings.get(key);
            if known.is_none() {
                stack.push(Frame::Bind { key, home })?;
            }
        }
        let mut doc = arena.alloc(match (known, store.node(term)) {
            (Some(binding), _) => {
                binding.repeated.set(true);
                Doc::Shared(binding)
            }
            (None, Node::Var(index)) => Doc::Var { index, depth },
            (None, Node::Free(name)) => Doc::Free(name),
            (None, Node::Lam(body)) => {
                stack.push(Frame::Lam)?;
                blocks.push(arena.alloc(Block::default())?)?;
                (term, depth) = (body, depth + 1);
                continue;
            }
            (None, Node::App(fun, arg)) => {
                stack.push(Frame::Fun { arg })?;
                term = fun;
                continue;
            }
        })?;
        term = loop {
            doc = arena.alloc(match stack.pop() {
                None => {
                    blocks[0].body.set(Some(doc));
                    return Ok(blocks[0]);
                }
                Some(Frame::Lam) => {
                    let body = blocks.pop().expect("each λ opened a block");
                    body.body.set(Some(doc));
                    depth -= 1;
                    Doc::Lam { level: depth, body }
                }
                Some(Frame::Fun { arg }) => {
                    stack.push(Frame::Arg { fun: doc })?;
                    break arg;
                }
                Some(Frame::Arg { fun }) => Doc::App(fun, doc),
                Some(Frame::Bind { key, home }) => {
                    let binding = arena.alloc(Binding {
                        value: doc,
                        repeated: false.into(),
                        number: 0.into(),
                        next: None.into(),
                    })?;
                    home.last
                        .replace(Some(binding))
                        .map_or(&home.first, |last| &last.next)
                        .set(Some(binding));
                    bindings.insert(key, binding)?;
                    Doc::Shared(binding)
                }
            })?;
        };
    }
}

impl<'a> Doc<'a> {
    /// What stands in the text: a binding that is used once is written in place.
    fn inlined(&'a self) -> &'a Doc<'a> {
        match self {
            Doc::Shared(binding) if !binding.repeated.get() => binding.value,
            Doc::Var { .. } | Doc::Free(_) | Doc::Lam { .. } | Doc::App(..) | Doc::Shared(_) => {
                self
            }
        }
    }
}

/// The first binding from `first` on that is worth its name.
fn next_repeated<'a>(first: Option<&'a Binding<'a>>) -> Option<&'a Binding<'a>> {
    std::iter::successors(first, |binding| binding.next.get())
        .find(|binding| binding.repeated.get())
}

#[derive(Clone, Copy)]
enum Piece<'a> {
    Doc(&'a Doc<'a>),
    Argument(&'a Doc<'a>),
    Close,
    /// What is left of a block after a binding, or all of it.
    Rest(&'a Block<'a>, Option<&'a Binding<'a>>),
}

pub(super) fn write<'a, S: Sink>(
    store: &Store,
    names: &Names,
    root: &'a Block<'a>,
    out: &mut S,
) -> Result<(), S::Error> {
    let mut stack = vec![Piece::Rest(root, None)];
    let mut numbered = 0;
    while let Some(piece) = stack.pop() {
        match piece {
            Piece::Close => out.put(b")"),
            Piece::Rest(block, after) => {
                match next_repeated(after.map_or(&block.first, |done| &done.next).get()) {
                    Some(binding) => {
                        out.put(if after.is_some() { b"; " } else { b"let " });
                        binding.number.set(numbered);
                        names.shared(numbered, out);
                        numbered += 1;
                        out.put(b" = ");
                        stack
                            .extend([Piece::Rest(block, Some(binding)), Piece::Doc(binding.value)]);
                    }
                    None => {
                        out.put(if after.is_some() { b" in " } else { b"" });
                        stack.extend(block.body.get().map(Piece::Doc));
                    }
                }
            }
            Piece::Argument(doc) => {
                let compound = matches!(doc.inlined(), Doc::Lam { .. } | Doc::App(..));
                out.put_prefix(b" (", 1 + usize::from(compound));
                stack.extend(
                    compound
                        .then_some(Piece::Close)
                        .into_iter()
                        .chain([Piece::Doc(doc)]),
                );
            }
            Piece::Doc(doc) => match *doc.inlined() {
                Doc::Var { index, depth } => names.variable(index.get(), depth, out),
                Doc::Free(name) => out.put(store.spelling(name).as_bytes()),
                Doc::Shared(binding) => names.shared(binding.number.get(), out),
                Doc::Lam {
                    mut level,
                    mut body,
                } => {
                    out.put(b"\\");
                    names.binder(level, out);
                    while next_repeated(body.first.get()).is_none()
                        && let Some(&Doc::Lam {
                            level: inner_level,
                            body: inner,
                        }) = body.body.get().map(Doc::inlined)
                    {
                        (level, body) = (inner_level, inner);
                        out.put(b" ");
                        names.binder(level, out);
                    }
                    out.put(b". ");
                    stack.push(Piece::Rest(body, None));
                }
                Doc::App(fun, arg) => {
                    let is_lam = matches!(fun.inlined(), Doc::Lam { .. });
                    out.put_prefix(b"(", is_lam.into());
                    stack.push(Piece::Argument(arg));
                    stack.extend(
                        is_lam
                            .then_some(Piece::Close)
                            .into_iter()
                            .chain([Piece::Doc(fun)]),
                    );
                }
            },
        }
        out.pace(0)?;
    }
    Ok(())
}
