//! The code of flat closures, and the closure conversion that makes it.
//!
//! A block is the body of a λ, or of a suspended application, with its free variables made into
//! leading parameters. It builds some closures, pushes some operands, and enters a head:
//!
//! ```text
//! block   = shape unused head site* operand*
//! site    = header operand*
//! ```
//!
//! Operands name registers: first the block's inputs, then its sites, and from [`LOCALS`] on the
//! globals. Blocks are interned, and free variables are numbered by first use, so terms that differ
//! only in the names of their free variables have the same code.

mod convert;
mod describe;
mod draft;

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
const _: () = assert!(MAX_SITES * (1 + MAX_CAPTURES) <= heap::MARGIN);
const _: () = assert!(MAX_OPERANDS <= stack::MARGIN);

/// A register to read, and whether the block reads it elsewhere too, which makes its handle shared.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operand(u32);

impl Operand {
    fn new(register: u32, copied: bool) -> Self {
        Self(register << 1 | u32::from(copied))
    }

    #[inline(always)]
    pub(super) fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    #[inline(always)]
    pub(super) fn register(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline(always)]
    pub(super) fn is_copied(self) -> bool {
        self.0 & 1 == 1
    }
}

/// A block, decoded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Block<'a> {
    /// Captured variables and parameters together.
    pub(super) inputs: usize,
    /// The β steps that were inlined into it.
    pub(super) steps: u8,
    pub(super) sites: usize,
    pub(super) operands: usize,
    /// A bit for each input that it never reads.
    pub(super) unused: u32,
    pub(super) head: Operand,
    /// The sites that are left, then the operands, last first, then other blocks.
    rest: &'a [u32],
}

impl<'a> Block<'a> {
    /// The block that the closure with this `header` runs.
    #[inline(always)]
    pub(super) fn of(code: &'a [u32], header: Header) -> Self {
        let (&[shape, unused, head], rest) = code[header.tag()..]
            .split_first_chunk()
            .expect("a closure's tag is the address of a block");
        let [inputs, steps, sites, operands] = shape.to_le_bytes();
        Self {
            inputs: inputs.into(),
            steps,
            sites: sites.into(),
            operands: operands.into(),
            unused,
            head: Operand(head),
            rest,
        }
    }

    /// Takes the next site: the header of a closure, and the operands that are its inputs.
    #[inline(always)]
    pub(super) fn next_site(&mut self) -> (Header, &'a [u32]) {
        let header = Header::from_bits(self.rest[0]);
        let inputs;
        (inputs, self.rest) = self.rest[1..].split_at(header.handles());
        (header, inputs)
    }

    /// The operands in the order of pushing, once every site has been taken.
    #[inline(always)]
    pub(super) fn pushed(&self) -> &'a [u32] {
        &self.rest[..self.operands]
    }
}

/// All blocks.
#[derive(Debug)]
pub(super) struct Code(ListInterner<u32>);

impl Code {
    /// Where [`application`](Self::application)'s blocks lie, which every run starts with.
    const APPLICATIONS: usize = 4;

    pub(super) fn new(budget: &Budget) -> Self {
        Self(ListInterner::new(budget))
    }

    /// Forgets all converted code.
    pub(super) fn reset(&mut self) -> Result<(), Stop> {
        self.0.truncate(Self::APPLICATIONS);
        for operands in (1..=Self::APPLICATIONS as u8).skip(self.0.len()) {
            let shape = u32::from_le_bytes([operands + 1, 0, 0, operands]);
            let read = |register: u8| Operand::new(register.into(), false).0;
            let pushed = (1..=operands).rev().map(read);
            let block: Vec<u32> = [shape, 0, read(0)].into_iter().chain(pushed).collect();
            self.0.intern(&block)?;
        }
        Ok(())
    }

    /// The header of a thunk that applies its first input to as many as it can of `operands` more.
    pub(super) fn application(&self, operands: usize) -> Header {
        let operands = operands.min(Self::APPLICATIONS);
        Header::new(Kind::Thunk, 1 + operands, self.0.start(operands - 1))
    }

    #[inline(always)]
    pub(super) fn words(&self) -> &[u32] {
        self.0.items()
    }

    /// The address of `block`, unless headers cannot reach any more code.
    fn intern(&mut self, block: &[u32]) -> Result<Option<usize>, Stop> {
        if self.words().len() > Header::MAX_TAG {
            return Ok(None);
        }
        let id = self.0.intern(block)?;
        Ok(Some(self.0.start(id as usize)))
    }
}
