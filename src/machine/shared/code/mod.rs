//! The code of flat closures, and the closure conversion that makes it.
//!
//! A block is the body of a λ, or of a suspended application, with its free variables made into
//! leading parameters. It builds some closures, its sites, then pushes some operands, and enters a
//! head.
//!
//! Blocks are interned, and free variables are numbered by first use, so terms that differ
//! only in the names of their free variables have the same code.

mod block;
mod convert;
mod describe;
mod draft;

use self::block::Encoder;
pub(super) use self::block::{Decoder, Group, Operand, Registers, STRIDE, Shape};
pub(super) use self::convert::{Converted, Converter, Global, is_chain};
pub(crate) use self::describe::describe;
use super::heap::{self, Header, Kind};
use super::stack;
use crate::Stop;
use crate::arena::{Budget, ListInterner};

/// The most binders that one block takes at once.
pub(super) const MAX_ARITY: usize = 8;
/// The most free variables of a flat closure. A wider term runs in a linked environment, since
/// copying them all at each closure would be quadratic.
pub(super) const MAX_CAPTURES: usize = Header::MAX_HANDLES - MAX_ARITY;
/// The most applications that one block covers.
pub(super) const MAX_OPERANDS: usize = 12;
/// The most closures that stand in for one operand.
const MAX_SPLICED: usize = 3;
const MAX_SITES: usize = (MAX_OPERANDS + 1) * MAX_SPLICED;
/// The registers that a block may write.
pub(super) const LOCALS: usize = 128;

const _: () = assert!(Header::MAX_HANDLES + MAX_SITES <= LOCALS);
const _: () = assert!(MAX_SITES * (1 + MAX_CAPTURES) + STRIDE <= heap::MARGIN);
const _: () = assert!(MAX_OPERANDS <= stack::MARGIN);

/// All blocks.
#[derive(Debug)]
pub(super) struct Code(ListInterner<Group>);

impl Code {
    /// Where [`application`](Self::application)'s blocks lie, which every run starts with.
    const APPLICATIONS: usize = 4;

    pub(super) fn new(budget: &Budget) -> Self {
        Self(ListInterner::new(budget))
    }

    /// Forgets all converted code.
    pub(super) fn reset(&mut self) -> Result<(), Stop> {
        self.0.truncate(Self::APPLICATIONS);
        for pushed in (1..=Self::APPLICATIONS as u8).skip(self.0.len()) {
            let (read, mut block) = (|register| Operand::new(register, false), Encoder::default());
            block.start(Shape {
                inputs: pushed + 1,
                steps: 0,
                sites: 0,
                pushed,
                unused: 0,
            });
            block.call(read(0), (1..=usize::from(pushed)).rev().map(read));
            self.0.intern(&block.0)?;
        }
        Ok(())
    }

    /// The header of a thunk that applies its first input to as many as it can of `operands` more.
    pub(super) fn application(&self, operands: usize) -> Header {
        let operands = operands.min(Self::APPLICATIONS);
        Header::new(Kind::Thunk, 1 + operands, self.0.start(operands - 1))
    }

    #[inline(always)]
    pub(super) fn groups(&self) -> &[Group] {
        self.0.items()
    }

    /// The shape of the block that the closure with this `header` runs.
    #[inline]
    pub(super) fn shape(&self, header: Header) -> Shape {
        self.groups()[header.tag()].shape()
    }

    /// The address of `block`, unless headers cannot reach any more code.
    fn intern(&mut self, block: &[Group]) -> Result<Option<usize>, Stop> {
        if self.groups().len() > Header::MAX_TAG {
            return Ok(None);
        }
        let id = self.0.intern(block)?;
        Ok(Some(self.0.start(id as usize)))
    }
}
