//! The evaluator's values and environments, and their collector.
//!
//! A cell is immutable and points only to older ones. So one pass down marks what is live, and one
//! pass up slides it together.

use super::text::Piece::{self, Number, Part, Text};
use super::text::{self, Layout};
use super::tree::Expr;
use crate::arena::{Budget, Buffer, handle};
use crate::limits::Meter;
use crate::{Limits, Stop};

/// What a [`Program`](super::Program) evaluates to.
#[derive(Debug)]
pub struct Value {
    /// The youngest cell binds `word`.
    heap: Heap,
    word: Word,
    steps: u64,
}

impl Value {
    pub(super) fn new(mut heap: Heap, word: Word, meter: &Meter) -> Result<Self, Stop> {
        heap.bind(word, Address::EMPTY)?;
        let steps = meter.steps();
        Ok(Self { heap, word, steps })
    }

    /// The number, if this value is a natural.
    pub fn as_nat(&self) -> Option<u64> {
        match self.word {
            Word::Nat(n) => Some(n),
            Word::Unit | Word::Pair(_) | Word::Closure(_) | Word::Function(..) => None,
        }
    }

    /// How many of the specification's small steps led to this value.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The value as text, such as `(21, ())`. A function, a closure or code is `<fun>`.
    pub fn to_text(&self, limits: &Limits) -> Result<String, Stop> {
        let cells = &self.heap.cells;
        let meter = &mut super::start(cells.budget(), limits);
        text::render(&self.heap, cells.len() - 1, cells.budget(), meter)
    }
}

/// A cell. Valid until the next collection, which rewrites the addresses that it is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Address(u32);

impl Address {
    /// The empty environment.
    pub(super) const EMPTY: Self = Self(0);

    fn index(self) -> usize {
        self.0 as usize
    }
}

/// A value, as the machine holds it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Word {
    Nat(u64),
    Unit,
    Pair(Address),
    /// A pair of code and its environment.
    Closure(Address),
    /// A `fix` or a `code`, with the machine's environment.
    Function(Expr, Address),
}

impl Word {
    pub(super) fn address_mut(&mut self) -> Option<&mut Address> {
        match self {
            Self::Nat(_) | Self::Unit => None,
            Self::Pair(address) | Self::Closure(address) | Self::Function(_, address) => {
                Some(address)
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Cell {
    Pair(Word, Word),
    Binding(Binding),
}

const _: () = assert!(size_of::<Cell>() <= 40);

/// The first entry of an environment. `jump` skips `length` entries, in the skew-binary pattern of
/// Myers's random-access stack, so a look-up is logarithmic however many `let`s it passes.
#[derive(Clone, Copy, Debug)]
struct Binding {
    word: Word,
    rest: Address,
    jump: Address,
    length: u32,
}

impl Cell {
    fn addresses_mut(&mut self) -> impl Iterator<Item = &mut Address> {
        let addresses = match self {
            Self::Pair(first, second) => [first.address_mut(), second.address_mut(), None],
            Self::Binding(Binding {
                word, rest, jump, ..
            }) => [word.address_mut(), Some(rest), Some(jump)],
        };
        addresses.into_iter().flatten()
    }
}

#[derive(Debug)]
pub(super) struct Heap {
    cells: Buffer<Cell>,
    collect_at: usize,
    /// During a collection, where each live cell moves.
    moves: Buffer<Option<Address>>,
}

impl Heap {
    /// The fewest cells between collections. Tests collect all the time.
    const NURSERY: usize = if cfg!(test) { 8 } else { 1 << 12 };

    pub(super) fn new(budget: &Budget) -> Result<Self, Stop> {
        let mut cells = Buffer::new(budget);
        cells.push(Cell::Binding(Binding {
            word: Word::Unit,
            rest: Address::EMPTY,
            jump: Address::EMPTY,
            length: 0,
        }))?;
        Ok(Self {
            cells,
            collect_at: Self::NURSERY,
            moves: Buffer::new(budget),
        })
    }

    #[inline(always)]
    pub(super) fn pair(&mut self, first: Word, second: Word) -> Result<Address, Stop> {
        self.add(Cell::Pair(first, second))
    }

    #[inline(always)]
    pub(super) fn parts(&self, pair: Address) -> (Word, Word) {
        match self.cells[pair.index()] {
            Cell::Pair(first, second) => (first, second),
            Cell::Binding(_) => unreachable!("an environment was taken for a pair"),
        }
    }

    /// `word : rest`
    #[inline(always)]
    pub(super) fn bind(&mut self, word: Word, rest: Address) -> Result<Address, Stop> {
        let near = self.binding(rest);
        let far = self.binding(near.jump);
        let (jump, length) = if near.length == far.length {
            (far.jump, 2 * near.length + 1)
        } else {
            (rest, 1)
        };
        self.add(Cell::Binding(Binding {
            word,
            rest,
            jump,
            length,
        }))
    }

    /// The value of the de Bruijn index `index`.
    #[inline(always)]
    pub(super) fn look_up(&self, mut index: u32, env: Address) -> Word {
        let mut binding = self.binding(env);
        while index > 0 {
            let (skipped, next) = if binding.length <= index {
                (binding.length, binding.jump)
            } else {
                (1, binding.rest)
            };
            (index, binding) = (index - skipped, self.binding(next));
        }
        binding.word
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.cells.len() >= self.collect_at
    }

    /// Keeps what can be reached from the addresses that `roots` finds in `frames` frames.
    #[cold]
    pub(super) fn collect(
        &mut self,
        mut roots: impl FnMut(&mut dyn FnMut(&mut Address)),
        frames: usize,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        const LIVE: Option<Address> = Some(Address::EMPTY);
        let Self { cells, moves, .. } = self;
        moves.clear();
        moves.resize(cells.len(), None)?;
        moves[Address::EMPTY.index()] = LIVE;
        roots(&mut |root| moves[root.index()] = LIVE);
        for (index, cell) in cells.iter_mut().enumerate().rev() {
            if moves[index].is_some() {
                meter.tick()?;
                cell.addresses_mut()
                    .for_each(|address| moves[address.index()] = LIVE);
            }
        }
        let forward = |address: &mut Address, moves: &[Option<Address>]| {
            *address = moves[address.index()].expect("what a live cell points to is live");
        };
        let mut live = 0;
        for index in 0..cells.len() {
            if moves[index].is_some() {
                meter.tick()?;
                moves[index] = Some(Address(handle(live)?));
                cells[live] = cells[index];
                cells[live]
                    .addresses_mut()
                    .for_each(|address| forward(address, moves));
                live += 1;
            }
        }
        cells.truncate(live);
        roots(&mut |root| forward(root, moves));
        // The next collection is paid for by as many allocations as this one had work.
        self.collect_at = live + Self::NURSERY.max(live + frames);
        Ok(())
    }

    #[inline(always)]
    fn binding(&self, env: Address) -> &Binding {
        match &self.cells[env.index()] {
            Cell::Binding(binding) => binding,
            Cell::Pair(..) => unreachable!("a pair was taken for an environment"),
        }
    }

    #[inline(always)]
    fn add(&mut self, cell: Cell) -> Result<Address, Stop> {
        let address = Address(handle(self.cells.len())?);
        self.cells.push(cell)?;
        Ok(address)
    }
}

impl Layout for Heap {
    fn lay_out<'a>(&'a self, part: usize, out: &mut Vec<Piece<'a>>) {
        let piece = |word| match word {
            Word::Nat(n) => Number(n),
            Word::Unit => Text("()"),
            Word::Pair(pair) => Part(pair.index()),
            Word::Closure(_) | Word::Function(..) => Text("<fun>"),
        };
        match self.cells[part] {
            Cell::Pair(a, b) => out.extend([Text("("), piece(a), Text(", "), piece(b), Text(")")]),
            Cell::Binding(binding) => out.push(piece(binding.word)),
        }
    }
}
