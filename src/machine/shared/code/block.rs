//! How a block is laid out in words.
//!
//! ```text
//! block    = shape unused head operands site*
//! site     = header operands
//! ```
//!
//! An operand names a register: first come the block's inputs, then its sites, and from `LOCALS` on
//! the globals. A list of operands is padded to [`UNROLLED`] words.

use super::super::heap::{Header, Ref};

/// The machine moves this many handles whenever it has to move that many or fewer. The spare moves are
/// harmless, and far cheaper than a loop: see `sort` in `docs/performance.md`.
pub(crate) const UNROLLED: usize = 3;

/// The handles that operands name. There is one for every `u16`, so no read needs a bounds check.
pub(crate) type Registers = [u32; 1 << 16];

/// A register to read, and whether the block reads it elsewhere too, which makes its handle shared.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Operand(u32);

impl Operand {
    pub(super) fn new(register: usize, copied: bool) -> Self {
        let register = u16::try_from(register).expect("no atom lies beyond the registers");
        Self(u32::from(register) << 16 | u32::from(copied))
    }

    #[inline(always)]
    pub(crate) fn register(self) -> usize {
        (self.0 >> 16) as usize
    }

    #[inline(always)]
    pub(crate) fn read(self, registers: &Registers) -> Ref {
        Ref::from_bits(registers[self.register()] | self.0 & 0xff)
    }
}

/// A list of operands, and the code that follows it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Operands<'a> {
    pub(crate) len: usize,
    first: &'a [u32; UNROLLED],
    rest: &'a [u32],
}

impl<'a> Operands<'a> {
    /// Calls `each` on every operand and its position, and on the padding too.
    #[inline(always)]
    pub(crate) fn unrolled(self, mut each: impl FnMut(usize, Operand)) {
        for position in 0..UNROLLED {
            each(position, Operand(self.first[position]));
        }
        if self.len > UNROLLED {
            std::hint::cold_path();
            for position in UNROLLED..self.len {
                each(position, Operand(self.rest[position - UNROLLED]));
            }
        }
    }

    pub(super) fn iter(self) -> impl DoubleEndedIterator<Item = Operand> {
        (0..self.len).map(move |position| self.get(position))
    }

    pub(super) fn get(self, position: usize) -> Operand {
        Operand(
            *self
                .first
                .get(position)
                .unwrap_or_else(|| &self.rest[position - UNROLLED]),
        )
    }

    /// The site after this list: the header of a closure, and the operands that are its inputs.
    #[inline(always)]
    pub(crate) fn next_site(self) -> (Header, Self) {
        let mut code = self.rest;
        if self.len > UNROLLED {
            std::hint::cold_path();
            code = &code[self.len - UNROLLED..];
        }
        let ([header, first @ ..], rest) = split::<{ 1 + UNROLLED }>(code);
        let header = Header::from_bits(*header);
        let len = header.handles();
        (header, Self { len, first, rest })
    }
}

/// A block, decoded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block<'a> {
    /// Captured variables and parameters together.
    pub(crate) inputs: usize,
    /// The β steps that were inlined into it.
    pub(crate) steps: u8,
    pub(crate) sites: usize,
    /// A bit for each input that it never reads.
    pub(crate) unused: u32,
    pub(crate) head: Operand,
    /// What the head is applied to, last first. The first site follows this list.
    pub(crate) pushed: Operands<'a>,
}

impl<'a> Block<'a> {
    /// The block that the closure with this `header` runs.
    #[inline(always)]
    pub(crate) fn of(code: &'a [u32], header: Header) -> Self {
        let address = header.tag();
        assert!(
            address + 3 + UNROLLED <= code.len(),
            "a closure's tag is a block"
        );
        let ([shape, unused, head, first @ ..], rest) = split::<{ 3 + UNROLLED }>(&code[address..]);
        let [inputs, steps, sites, operands] = shape.to_le_bytes();
        let len = operands.into();
        Self {
            inputs: inputs.into(),
            steps,
            sites: sites.into(),
            unused: *unused,
            head: Operand(*head),
            pushed: Operands { len, first, rest },
        }
    }
}

#[inline(always)]
fn split<const N: usize>(code: &[u32]) -> (&[u32; N], &[u32]) {
    code.split_first_chunk().expect("a block is whole")
}

/// Starts a block. The `shape` counts its inputs, inlined steps, sites and pushed operands.
pub(super) fn encode_start(words: &mut Vec<u32>, shape: [u8; 4], unused: u32, head: Operand) {
    words.extend([u32::from_le_bytes(shape), unused, head.0]);
}

pub(super) fn encode_operands(words: &mut Vec<u32>, operands: impl Iterator<Item = Operand>) {
    let padded = words.len() + UNROLLED;
    words.extend(operands.map(|operand| operand.0));
    words.resize(words.len().max(padded), 0);
}
