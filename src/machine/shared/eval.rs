//! Evaluation to weak head normal form: Krivine's machine with updates, on flat closures.
//!
//! A state is an object to enter and a stack. In the rules, `⟨B, v̄⟩` is a closure of the block `B`,
//! `ā` are the operands above the topmost update, and `#t` is the update of the thunk `t`.

use std::hint::cold_path;

use super::Shared;
use super::code::{Block, Operands, Registers, UNROLLED};
use super::heap::{Header, Kind, Ref};
use super::stack::{self, Update};
use super::table::ClosureTable;
use crate::Stop;
use crate::arena::Buffer;
use crate::machine::Run;

/// What [`Shared::whnf`] does with the operands of a neutral result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spine {
    /// It returns the head, and leaves them pending.
    OnStack,
    /// It returns one value that holds them.
    OnHeap,
}

/// Why the inner loop ended, at the object that it had come to.
enum Exit {
    Done,
    /// The heap, the stack or the fuel needs attention.
    Pause,
    Linked,
    Glued,
    Stop(Stop),
}

impl Shared {
    /// Applies `at` to the pending operands, and evaluates. No update may be waiting.
    ///
    /// On return the heap is not full.
    #[inline(always)]
    pub(super) fn whnf(&mut self, run: &mut Run, mut at: Ref, spine: Spine) -> Result<Ref, Stop> {
        loop {
            let exit;
            (exit, at) = self.enter(at, spine);
            at = match exit {
                Exit::Done => return Ok(at),
                Exit::Pause => self.pause(run, at)?,
                Exit::Linked => self.run_linked(run, at)?,
                Exit::Glued => self.apply_glued(at)?,
                Exit::Stop(stop) => return Err(stop),
            };
        }
    }

    #[inline(never)]
    fn enter(&mut self, at: Ref, spine: Spine) -> (Exit, Ref) {
        let Self { heap, stack, .. } = self;
        let mut state = State {
            at,
            heap_top: heap.top,
            heap_limit: heap.limit(),
            old: heap.old,
            words: &mut heap.words,
            remembered: &mut heap.remembered,
            top: stack.top,
            base: stack.base,
            slots: &mut stack.slots,
            old_slots: &mut stack.old_slots,
            updates: &mut stack.updates,
            old_updates: &mut stack.old_updates,
            fuel: self.fuel.left,
            code: self.converter.code.words(),
            registers: &mut self.globals.registers,
            table: &mut self.table,
            merge_updates: !self.restartable,
        };
        let exit = state.run(spine).unwrap_or_else(Exit::Stop);
        let at = state.at;
        (heap.top, stack.top, stack.base) = (state.heap_top, state.top, state.base);
        self.fuel.left = state.fuel;
        (exit, at)
    }
}

/// The machine, borrowed as slices and copied counters, which the compiler can keep in registers.
struct State<'a> {
    at: Ref,
    words: &'a mut [u32],
    heap_top: usize,
    heap_limit: usize,
    old: usize,
    remembered: &'a mut Buffer<usize>,
    slots: &'a mut [Ref],
    top: usize,
    base: usize,
    old_slots: &'a mut usize,
    updates: &'a mut Buffer<Update>,
    old_updates: &'a mut usize,
    fuel: i64,
    code: &'a [u32],
    registers: &'a mut Registers,
    table: &'a mut ClosureTable,
    merge_updates: bool,
}

impl State<'_> {
    #[inline(always)]
    fn run(&mut self, spine: Spine) -> Result<Exit, Stop> {
        if self.heap_top > self.heap_limit || self.is_stack_full() || self.fuel < 0 {
            return Ok(Exit::Pause);
        }
        // A rule that allocates, pushes or spends fuel pauses when it has used up the margin.
        loop {
            let [header, ..] = *window::<{ 1 + UNROLLED }, _>(self.words, self.at.address());
            let (header, pending) = (Header::from_bits(header), self.top - self.base);
            // (⟨B, v̄⟩, ā : S) → B(v̄, ā), S
            if header.kind() == Kind::Fun
                && let block = Block::of(self.code, header)
                && let wanted = block.inputs.wrapping_sub(header.handles())
                && pending >= wanted
            {
                self.load(header, self.at.is_shared());
                self.take(header.handles(), wanted);
                if self.execute(block) {
                    continue;
                }
                return Ok(Exit::Pause);
            }
            // (t ↦ ⟨B, v̄⟩, S) → B(v̄), #t : S
            if header.kind() == Kind::Thunk {
                self.load(header, false);
                if self.at.is_shared() {
                    self.await_value(header.with_kind(Kind::Running), self.merge_updates)?;
                }
                if self.execute(Block::of(self.code, header)) {
                    continue;
                }
                return Ok(Exit::Pause);
            }
            // (t ↦ v, S) → (v, S)
            if header.kind() == Kind::Indirect {
                self.at = self.first(self.at);
                continue;
            }
            match header.kind() {
                // (⟨B, v̄⟩, ā : #t : S) → (⟨B, v̄ ā⟩, #t : S)
                Kind::Fun if pending > 0 => self.apply_partly(header, pending),
                Kind::Delayed => {
                    if self.at.is_shared() {
                        self.await_value(header.with_kind(Kind::RunningLinked), false)?;
                    }
                    return Ok(Exit::Linked);
                }
                // The thunk stands in head position of its own reduct, so it has no head normal form.
                Kind::Running | Kind::RunningLinked => return Err(Stop::Diverges),
                Kind::Lam if pending > 0 => return Ok(Exit::Linked),
                Kind::Glued if pending > 0 => return Ok(Exit::Glued),
                Kind::Memo
                    if pending > 0 && self.header(self.first(self.at)).kind() != Kind::Stuck =>
                {
                    self.at = self.first(self.at);
                }
                // (n, ā : #t : S) → (n ā, #t : S)
                Kind::Variable | Kind::Name | Kind::Stuck | Kind::Memo if pending > 0 => {
                    if self.updates.is_empty() && spine == Spine::OnStack {
                        return Ok(Exit::Done);
                    }
                    self.extend_spine(pending.min(Header::MAX_HANDLES - 1));
                }
                // (v, #t : S) → (v, S), with t ↦ v
                Kind::Fun
                | Kind::Lam
                | Kind::Glued
                | Kind::Memo
                | Kind::Variable
                | Kind::Name
                | Kind::Stuck => {
                    let Some(&Update { thunk, base }) = self.updates.last() else {
                        return Ok(Exit::Done);
                    };
                    self.at = self.at.share();
                    self.redirect(thunk, self.at)?;
                    self.updates.pop();
                    *self.old_updates = self.updates.len().min(*self.old_updates);
                    self.base = base as usize;
                }
                Kind::Thunk | Kind::Indirect => unreachable!("the commonest rules come first"),
                Kind::Cell | Kind::Note | Kind::Moved | Kind::Null => {
                    unreachable!("only values and thunks are entered")
                }
            }
            if self.heap_top > self.heap_limit {
                return Ok(Exit::Pause);
            }
        }
    }

    /// Runs a block whose inputs are in the registers, and says whether the machine can go on.
    #[inline(always)]
    fn execute(&mut self, block: Block) -> bool {
        let mut inputs = block.pushed;
        for register in block.inputs..block.inputs + block.sites {
            let header;
            (header, inputs) = inputs.next_site();
            self.registers[register] = self.build(header, inputs).bits();
        }
        let slots = window_mut::<{ stack::MARGIN }, _>(self.slots, self.top);
        block
            .pushed
            .unrolled(|position, operand| slots[position] = operand.read(self.registers));
        self.top += block.pushed.len;
        self.at = block.head.read(self.registers);
        self.fuel -= i64::from(block.steps);
        self.fuel >= 0 && self.heap_top <= self.heap_limit && !self.is_stack_full()
    }

    /// The closure of a site: a new one, or an equal one that the table knows.
    #[inline(always)]
    fn build(&mut self, header: Header, inputs: Operands) -> Ref {
        let address = self.heap_top;
        let object = window_mut::<{ 1 + Header::MAX_HANDLES }, _>(self.words, address);
        object[0] = header.bits();
        inputs.unrolled(|position, input| object[1 + position] = input.read(self.registers).bits());
        self.heap_top += 1 + inputs.len;
        if self.table.has_credit(header) {
            cold_path();
            return self.table.intern(self.words, address);
        }
        Ref::unique(address)
    }

    /// Moves the inputs of the current closure to the first registers.
    #[inline(always)]
    fn load(&mut self, header: Header, shared: bool) {
        let first = self.at.address() + 1;
        let input = |bits: u32| Ref::from_bits(bits).share_if(shared).bits();
        for position in 0..UNROLLED {
            self.registers[position] = input(self.words[first + position]);
        }
        if header.handles() > UNROLLED {
            cold_path();
            for position in UNROLLED..header.handles() {
                self.registers[position] = input(self.words[first + position]);
            }
        }
    }

    /// Moves `count` operands to the registers from `first` on. Each is a β step.
    #[inline(always)]
    fn take(&mut self, first: usize, count: usize) {
        let topmost = window::<UNROLLED, _>(self.slots, self.top.wrapping_sub(UNROLLED));
        for position in 0..UNROLLED {
            self.registers[first + position] = topmost[UNROLLED - 1 - position].bits();
        }
        if count > UNROLLED {
            cold_path();
            for position in UNROLLED..count {
                self.registers[first + position] = self.slots[self.top - 1 - position].bits();
            }
        }
        self.drop_operands(count);
        self.fuel -= count as i64;
    }

    /// Makes a closure of the same block with `count` more inputs, less those that it never reads.
    #[inline(always)]
    fn apply_partly(&mut self, header: Header, count: usize) {
        self.load(header, self.at.is_shared());
        self.take(header.handles(), count);
        let (held, unused) = (
            header.handles() + count,
            Block::of(self.code, header).unused,
        );
        self.at = self.start_object(Header::new(Kind::Fun, held, header.tag()));
        for input in 0..held {
            let read = unused >> input & 1 == 0;
            let kept = if read {
                self.registers[input]
            } else {
                Ref::NULL.bits()
            };
            self.words[self.at.address() + 1 + input] = kept;
        }
    }

    /// Makes the neutral value that applies the current one to `count` operands.
    #[inline(always)]
    fn extend_spine(&mut self, count: usize) {
        let head = self.at;
        self.at = self.start_object(Header::new(Kind::Stuck, 1 + count, 0));
        let fields = &mut self.words[self.at.address() + 1..][..1 + count];
        fields[0] = head.bits();
        for (field, operand) in fields[1..]
            .iter_mut()
            .zip(self.slots[..self.top].iter().rev())
        {
            *field = operand.bits();
        }
        self.drop_operands(count);
    }

    /// Arranges for the current thunk to be updated, and marks it as `running` until then.
    ///
    /// If another thunk waits for the very same value, this one may `merge` with it by pointing to
    /// it. Otherwise a loop would grow the stack.
    #[inline(always)]
    fn await_value(&mut self, running: Header, merge: bool) -> Result<(), Stop> {
        if merge
            && self.top == self.base
            && let Some(&Update { thunk, .. }) = self.updates.last()
        {
            return self.redirect(self.at, thunk);
        }
        let (thunk, base) = (self.at, self.base as u32);
        self.updates.push(Update { thunk, base })?;
        self.words[thunk.address()] = running.bits();
        self.base = self.top;
        Ok(())
    }

    /// Overwrites `thunk` with an indirection. It keeps its code, by which the table knows it.
    #[inline(always)]
    fn redirect(&mut self, thunk: Ref, to: Ref) -> Result<(), Stop> {
        let address = thunk.address();
        if address >= self.old {
            self.remembered.push(address + 1)?;
        }
        let header = self.header(thunk).with_kind(Kind::Indirect);
        self.words[address..address + 2].copy_from_slice(&[header.bits(), to.bits()]);
        Ok(())
    }

    #[inline(always)]
    fn start_object(&mut self, header: Header) -> Ref {
        let address = self.heap_top;
        self.heap_top += 1 + header.handles();
        self.words[address] = header.bits();
        Ref::unique(address)
    }

    #[inline(always)]
    fn drop_operands(&mut self, count: usize) {
        self.top -= count;
        if self.top < *self.old_slots {
            cold_path();
            *self.old_slots = self.top;
        }
    }

    #[inline(always)]
    fn is_stack_full(&self) -> bool {
        self.top + stack::MARGIN > self.slots.len()
    }

    #[inline(always)]
    fn header(&self, at: Ref) -> Header {
        Header::from_bits(self.words[at.address()])
    }

    #[inline(always)]
    fn first(&self, at: Ref) -> Ref {
        Ref::from_bits(self.words[at.address() + 1])
    }
}

/// The `N` elements from `start` on, for one bounds check.
#[inline(always)]
fn window<const N: usize, T>(all: &[T], start: usize) -> &[T; N] {
    all[start..start.wrapping_add(N)]
        .try_into()
        .expect("the length is N")
}

#[inline(always)]
fn window_mut<const N: usize, T>(all: &mut [T], start: usize) -> &mut [T; N] {
    (&mut all[start..start.wrapping_add(N)])
        .try_into()
        .expect("the length is N")
}
