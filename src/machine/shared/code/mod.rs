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
pub(super) use self::convert::{Converted, Converter, Extent, Global, Known, is_data};
pub(crate) use self::describe::describe;
use super::heap::{self, Header};
use super::stack;
use crate::Stop;
use crate::arena::{Budget, Buffer, Map, Table, handle, hash};

/// The most binders that one block takes at once.
pub(super) const MAX_ARITY: usize = 8;
/// The most free variables of a flat closure. A wider term runs in a linked environment, since
/// copying them all at each closure would be quadratic.
pub(super) const MAX_CAPTURES: usize = Header::MAX_HANDLES - MAX_ARITY;
/// The most applications that one block covers.
pub(super) const MAX_OPERANDS: usize = 12;
/// The most closures that stand in for one operand.
const MAX_SPLICED: usize = 3;
const MAX_SITES: usize = (MAX_OPERANDS + 1) * MAX_SPLICED + 1;
/// The registers that a block may write.
pub(super) const LOCALS: usize = 128;

const _: () = assert!(Header::MAX_HANDLES + MAX_SITES <= LOCALS);
const _: () = assert!(MAX_SITES * (1 + MAX_CAPTURES) + STRIDE <= heap::MARGIN);
const _: () = assert!(MAX_OPERANDS <= stack::MARGIN);

/// All blocks. Each lives for as long as a term has it as its code.
#[derive(Debug)]
pub(super) struct Code {
    groups: Buffer<Group>,
    /// The addresses of the blocks, by their contents.
    table: Table<u32>,
    /// By length, the address of a dead block. The count of its uses is that of the next, or its own.
    vacant: Map<usize, u32>,
}

impl Code {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            groups: Buffer::new(budget),
            table: Table::new(budget),
            vacant: Map::new(budget),
        }
    }

    pub(super) fn reset(&mut self) {
        self.groups.clear();
        self.table.clear();
        self.vacant.clear();
    }

    #[inline(always)]
    pub(super) fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The shape of the block that the closure with this `header` runs.
    #[inline]
    pub(super) fn shape(&self, header: Header) -> Shape {
        self.groups[header.tag()].shape()
    }

    /// Counts one more use of `block`, and returns its address, unless headers cannot reach it.
    fn intern(&mut self, block: &[Group]) -> Result<Option<usize>, Stop> {
        let (groups, wanted) = (&mut self.groups, contents(block, 0));
        let known = self
            .table
            .find(hash(wanted), |at| contents(groups, at) == wanted);
        let address = match (known, self.vacant.get(block.len())) {
            (Some(known), _) => known,
            (None, None) if groups.len() > Header::MAX_TAG => return Ok(None),
            (None, vacant) => {
                let address = vacant.map_or_else(|| handle(groups.len()), Ok)?;
                groups.reserve(block.len())?;
                self.table
                    .insert(hash(wanted), address, |at| hash(contents(groups, at)))?;
                match vacant.map(|address| groups[address as usize].uses()) {
                    None => groups.resize(groups.len() + block.len(), Group::default())?,
                    Some(next) if next == address => self.vacant.remove(block.len()),
                    Some(next) => _ = self.vacant.insert(block.len(), next)?,
                }
                groups[address as usize..][..block.len()].copy_from_slice(block);
                address
            }
        };
        let first = &mut groups[address as usize];
        *first = first.with_uses(first.uses() + 1);
        Ok(Some(address as usize))
    }

    /// Counts one use less of the block of `header`, and says whether that was the last.
    fn release(&mut self, header: Header) -> bool {
        let (address, first) = (header.tag() as u32, self.groups[header.tag()]);
        let mut uses = first.uses() - 1;
        let is_dead = uses == 0;
        if is_dead {
            self.table
                .remove(hash(contents(&self.groups, address)), |at| at == address);
            // With no memory for the list, the room is merely not used again.
            uses = self
                .vacant
                .insert(first.length(), address)
                .ok()
                .flatten()
                .unwrap_or(address);
        }
        self.groups[header.tag()] = first.with_uses(uses);
        is_dead
    }
}

/// What tells the block at `address` from others.
fn contents(groups: &[Group], address: u32) -> (Group, &[Group]) {
    let (first, rest) = groups[address as usize..]
        .split_first()
        .expect("no block is empty");
    (first.with_uses(0), &rest[..first.length() - 1])
}
