//! How a block is laid out: in groups of four words, which the machine moves without counting.
//!
//! ```text
//! block = [shape unused length uses]  site*  [head operand operand operand] more*
//! site  =                                    [header operand operand operand] more*
//! more  = [0 operand operand operand]
//! ```
//!
//! An operand names a register: first come the block's inputs, then its sites, and from `LOCALS` on
//! the globals. The last group of a list is padded. Moving the padding too is harmless, and much
//! cheaper than a loop over one to three handles.

use super::super::heap::{Header, Ref};

/// The operands in a group.
pub(crate) const STRIDE: usize = 3;

/// The handles that operands name. There is one for every `u16`, so no read needs a bounds check.
pub(crate) type Registers = [u32; 1 << 16];

/// A register to read, and whether the block reads it elsewhere too, which makes its handle shared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Operand {
    register: u16,
    copied: u16,
}

impl Operand {
    pub(super) fn new(register: usize, copied: bool) -> Self {
        Self {
            register: u16::try_from(register).expect("no atom lies beyond the registers"),
            copied: copied.into(),
        }
    }

    pub(crate) fn is_copied(self) -> bool {
        self.copied == 1
    }

    pub(crate) fn register(self) -> usize {
        self.register.into()
    }

    #[inline(always)]
    pub(crate) fn read(&self, registers: &Registers) -> Ref {
        Ref::from_bits(registers[usize::from(self.register)] | u32::from(self.copied))
    }

    fn bits(self) -> u32 {
        u32::from(self.copied) << 16 | u32::from(self.register)
    }

    #[inline(always)]
    fn from_bits(bits: u32) -> Self {
        let (register, copied) = (bits as u16, (bits >> 16) as u16);
        Self { register, copied }
    }
}

/// Four words of code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Group {
    first: u32,
    pub(crate) operands: [Operand; STRIDE],
}

/// What the first group of a block says.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    /// Captured variables and parameters together.
    pub(crate) inputs: u8,
    /// The β steps that were inlined into it.
    pub(crate) steps: u8,
    pub(crate) sites: u8,
    /// How many operands the head is applied to.
    pub(crate) pushed: u8,
    /// A bit for each input that it never reads.
    pub(crate) unused: u32,
}

impl Group {
    /// The first group of a block, read as such.
    #[inline(always)]
    pub(crate) fn shape(&self) -> Shape {
        let [inputs, steps, sites, pushed] = self.first.to_le_bytes();
        let unused = self.operands[0].bits();
        Shape {
            inputs,
            steps,
            sites,
            pushed,
            unused,
        }
    }

    /// Of a block's first group: how many groups the block has.
    pub(super) fn length(&self) -> usize {
        self.operands[1].bits() as usize
    }

    /// Of a block's first group: how many terms have the block as their code.
    pub(super) fn uses(&self) -> u32 {
        self.operands[2].bits()
    }

    pub(super) fn with_uses(mut self, uses: u32) -> Self {
        self.operands[2] = Operand::from_bits(uses);
        self
    }

    /// The first group of a site, read as such.
    #[inline(always)]
    pub(crate) fn header(&self) -> Header {
        Header::from_bits(self.first)
    }

    /// The group after the sites, read as such.
    #[inline(always)]
    pub(crate) fn head(&self) -> Operand {
        Operand::from_bits(self.first)
    }
}

/// Writes a block, part by part.
#[derive(Debug, Default)]
pub(super) struct Encoder(pub(super) Vec<Group>);

impl Encoder {
    pub(super) fn start(&mut self, shape: Shape) {
        self.0.clear();
        let first = u32::from_le_bytes([shape.inputs, shape.steps, shape.sites, shape.pushed]);
        self.list(first, [Operand::from_bits(shape.unused)].into_iter());
    }

    pub(super) fn site(&mut self, header: Header, inputs: impl Iterator<Item = Operand>) {
        self.list(header.bits(), inputs);
    }

    /// Ends the block with the head, and its operands in the order of pushing.
    pub(super) fn call(&mut self, head: Operand, pushed: impl Iterator<Item = Operand>) {
        self.list(head.bits(), pushed);
        self.0[0].operands[1] = Operand::from_bits(self.0.len() as u32);
    }

    fn list(&mut self, first: u32, operands: impl Iterator<Item = Operand>) {
        let mut group = Group {
            first,
            ..Group::default()
        };
        for (position, operand) in operands.enumerate() {
            if position > 0 && position % STRIDE == 0 {
                self.0.push(std::mem::take(&mut group));
            }
            group.operands[position % STRIDE] = operand;
        }
        self.0.push(group);
    }
}

/// Reads a block, part by part.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decoder<'a> {
    pub(crate) shape: Shape,
    rest: &'a [Group],
}

/// A list of operands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Operands<'a>(&'a [Group], usize);

impl<'a> Decoder<'a> {
    /// The block that the closure with this `header` runs.
    pub(crate) fn new(code: &'a [Group], header: Header) -> Self {
        let (shape, rest) = (code[header.tag()].shape(), &code[header.tag() + 1..]);
        Self { shape, rest }
    }

    /// The next site: the header of a closure, and its inputs.
    pub(crate) fn site(&mut self) -> (Header, Operands<'a>) {
        let header = self.rest[0].header();
        let inputs = Operands(self.rest, header.handles());
        self.rest = &self.rest[header.handles().div_ceil(STRIDE)..];
        (header, inputs)
    }

    /// After the last site: the head, and its operands in the order of pushing.
    pub(crate) fn call(self) -> (Operand, Operands<'a>) {
        (
            self.rest[0].head(),
            Operands(self.rest, self.shape.pushed.into()),
        )
    }
}

impl Operands<'_> {
    pub(crate) fn get(self, position: usize) -> Operand {
        self.0[position / STRIDE].operands[position % STRIDE]
    }

    pub(crate) fn iter(self) -> impl DoubleEndedIterator<Item = Operand> {
        (0..self.1).map(move |position| self.get(position))
    }
}
