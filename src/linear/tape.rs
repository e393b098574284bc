//! A long normal form in about a byte for each variable, where the store takes 24 for each node.
//!
//! A result is kept whole before it is printed, since a limit may yet be met, and since its binders are
//! named around its free variables.

use super::builder::Builder;
use super::spine::{Bounds, Linear, Output, Spine};
use crate::Stop;
use crate::arena::{Budget, Buffer, handle};
use crate::limits::Meter;
use crate::term::{Index, Node, Store, TermId};

/// A normal form, as a tree. It fails with [`Stop::Memory`] once that is too large.
#[derive(Debug)]
pub(crate) struct Tape {
    codes: Buffer<Code>,
    /// The spines that no code describes, in order.
    wide: Buffer<Spine>,
    /// The most codes. Wide spines and λs take from it.
    room: usize,
    /// The λs since the last head, and all those before it.
    binders: u32,
    past_binders: u64,
    largest_index: u32,
    has_names: bool,
}

/// A spine with few binders and operands, and a small index at its head: 2, 2 and 4 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Code(u8);

impl Code {
    const FEW: u32 = 4;
    const SMALL: u32 = 14;
    /// The next of the wide spines.
    const WIDE: Self = Self(0xFF);
    /// The last wide spine once more, as in `f (f (f x))` with a free `f`.
    const AGAIN: Self = Self(0xFE);

    #[inline(always)]
    fn of(spine: Spine) -> Option<Self> {
        let index = spine.head.as_var()?.get();
        let fits = spine.binders | spine.operands < Self::FEW && index < Self::SMALL;
        fits.then_some(Self(
            (index << 4 | spine.binders << 2 | spine.operands) as u8,
        ))
    }

    #[inline(always)]
    fn spine(self) -> Option<Spine> {
        let bits = u32::from(self.0);
        let index = Some(bits >> 4).filter(|&index| index < Self::SMALL)?;
        Some(Spine {
            binders: (bits >> 2) % Self::FEW,
            head: TermId::var(Index::new(index).ok()?),
            operands: bits % Self::FEW,
        })
    }
}

impl Tape {
    /// An empty tape that may grow to about so many `bytes`.
    pub(crate) fn new(budget: &Budget, bytes: usize) -> Self {
        Self {
            codes: Buffer::new(budget),
            wide: Buffer::new(budget),
            room: bytes,
            binders: 0,
            past_binders: 0,
            largest_index: Code::SMALL,
            has_names: false,
        }
    }

    #[inline(always)]
    fn spend(&mut self, bytes: usize) -> Result<(), Stop> {
        self.room = self.room.checked_sub(bytes).ok_or(Stop::Memory)?;
        Ok(())
    }

    #[inline(always)]
    fn variable(&mut self, head: TermId, operands: u32) -> Result<(), Stop> {
        if self.codes.len() >= self.room {
            return Err(Stop::Memory);
        }
        let spine = Spine {
            binders: std::mem::take(&mut self.binders),
            head,
            operands,
        };
        match Code::of(spine) {
            Some(code) => self.codes.push(code),
            None => self.widen(spine.binders, head, operands),
        }
    }

    #[inline(never)]
    fn widen(&mut self, binders: u32, head: TermId, operands: u32) -> Result<(), Stop> {
        let spine = Spine {
            binders,
            head,
            operands,
        };
        if self.wide.last() == Some(&spine) {
            return self.codes.push(Code::AGAIN);
        }
        match spine.head.as_var() {
            Some(index) => self.largest_index = self.largest_index.max(index.get()),
            None => self.has_names = true,
        }
        self.spend(size_of::<Spine>())?;
        self.wide.push(spine)?;
        self.codes.push(Code::WIDE)
    }

    /// Copies a normal term of the store, which is no λ if it has `operands`.
    #[inline(never)]
    fn copy(
        &mut self,
        store: &Store,
        meter: &mut Meter,
        mut term: TermId,
        operands: u32,
    ) -> Result<(), Stop> {
        let nodes = store.facts(term).size();
        if nodes.is_none_or(|nodes| self.codes.len() + nodes as usize / 2 > self.room) {
            return Err(Stop::Memory);
        }
        let (mut stack, mut operands) = (Buffer::new(store.budget()), operands as usize);
        loop {
            meter.tick()?;
            term = match store.node(term) {
                Node::Lam(body) => self.binder(store).map(|()| body)?,
                Node::App(fun, arg) => {
                    operands += 1;
                    stack.push(arg).map(|()| fun)?
                }
                Node::Var(_) | Node::Free(_) => {
                    self.variable(term, handle(std::mem::take(&mut operands))?)?;
                    let Some(next) = stack.pop() else {
                        return Ok(());
                    };
                    next
                }
            };
        }
    }
}

impl Output for Tape {
    #[inline(always)]
    fn binder(&mut self, _: &Store) -> Result<(), Stop> {
        self.binders += 1;
        self.past_binders += 1;
        self.spend(1)
    }

    #[inline(always)]
    fn head(
        &mut self,
        store: &mut Store,
        meter: &mut Meter,
        head: TermId,
        operands: u32,
    ) -> Result<(), Stop> {
        match head.slot() {
            None => self.variable(head, operands),
            Some(_) => self.copy(store, meter, head, operands),
        }
    }
}

impl Linear for Tape {
    #[inline(always)]
    fn spines(&self) -> impl Iterator<Item = Spine> {
        let mut wide = 0;
        self.codes.iter().map(move |&code| {
            code.spine().unwrap_or_else(|| {
                wide += usize::from(code == Code::WIDE);
                self.wide[wide - 1]
            })
        })
    }

    fn bounds(&self) -> Bounds {
        Bounds {
            nodes: self.size(),
            index: self.largest_index,
            has_names: self.has_names,
        }
    }

    fn most_waiting(&self) -> usize {
        let step = |(now, most): (usize, usize), spine: Spine| {
            let now = now - 1 + spine.operands as usize;
            (now, most.max(now))
        };
        self.spines().fold((1, 1), step).1
    }

    fn intern(&self, store: &mut Store, meter: &mut Meter) -> Result<TermId, Stop> {
        let mut builder = Builder::new(store.budget());
        for spine in self.spines() {
            meter.tick()?;
            (0..spine.binders).try_for_each(|_| builder.binder(store))?;
            builder.head(store, meter, spine.head, spine.operands)?;
        }
        Ok(builder.result())
    }

    /// Every spine but the first is the operand of one application.
    fn size(&self) -> u64 {
        2 * self.codes.len() as u64 - 1 + self.past_binders
    }
}
