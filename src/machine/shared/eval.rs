//! Evaluation to weak head normal form: Krivine's machine with updates, on flat closures.
//!
//! A state is an object to enter and a stack. In the rules, `⟨B, v̄⟩` is a closure of the block `B`,
//! `ā` are the operands above the topmost update, and `#t` is the update of the thunk `t`.

use super::Shared;
use super::code::{Block, Operand};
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

    #[inline(always)]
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
    registers: &'a mut [Ref],
    table: &'a mut ClosureTable,
    merge_updates: bool,
}

impl State<'_> {
    #[inline(always)]
    fn run(&mut self, spine: Spine) -> Result<Exit, Stop> {
        loop {
            if self.heap_top > self.heap_limit
                || self.top + stack::MARGIN > self.slots.len()
                || self.fuel < 0
            {
                return Ok(Exit::Pause);
            }
            let header = self.header(self.at);
            let pending = self.top - self.base;
            match header.kind() {
                Kind::Fun if pending > 0 => {
                    let block = Block::of(self.code, header);
                    let wanted = block.inputs - header.handles();
                    if pending >= wanted {
                        // (⟨B, v̄⟩, ā : S) → B(v̄, ā), S
                        self.load(header, self.at.is_shared());
                        self.take(header.handles(), wanted);
                        self.execute(block);
                    } else {
                        // (⟨B, v̄⟩, ā : #t : S) → (⟨B, v̄ ā⟩, #t : S)
                        self.apply_partly(header, block.unused, pending);
                    }
                }
                // (t ↦ ⟨B, v̄⟩, S) → B(v̄), #t : S
                Kind::Thunk => {
                    self.load(header, false);
                    if self.at.is_shared() {
                        self.await_value(header.with_kind(Kind::Running), self.merge_updates)?;
                    }
                    self.execute(Block::of(self.code, header));
                }
                // (t ↦ v, S) → (v, S)
                Kind::Indirect => self.at = self.first(self.at),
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
                Kind::Cell | Kind::Note | Kind::Moved | Kind::Null => {
                    unreachable!("only values and thunks are entered")
                }
            }
        }
    }

    /// Runs a block whose inputs are in the registers.
    #[inline(always)]
    fn execute(&mut self, mut block: Block) {
        self.fuel -= i64::from(block.steps);
        for register in block.inputs..block.inputs + block.sites {
            let (header, inputs) = block.next_site();
            let address = self.heap_top;
            let object = &mut self.words[address..address + 1 + inputs.len()];
            object[0] = header.bits();
            for (field, &input) in object[1..].iter_mut().zip(inputs) {
                *field = read(self.registers, Operand::from_bits(input)).bits();
            }
            self.heap_top += 1 + inputs.len();
            self.registers[register] = if self.table.has_credit(header) {
                self.table.intern(self.words, address)
            } else {
                Ref::unique(address)
            };
        }
        let pushed = block.pushed();
        for (slot, &operand) in self.slots[self.top..][..pushed.len()]
            .iter_mut()
            .zip(pushed)
        {
            *slot = read(self.registers, Operand::from_bits(operand));
        }
        self.top += pushed.len();
        self.at = read(self.registers, block.head);
    }

    /// Moves the inputs of the current closure to the first registers.
    #[inline(always)]
    fn load(&mut self, header: Header, shared: bool) {
        let inputs = &self.words[self.at.address() + 1..][..header.handles()];
        for (register, &input) in self.registers[..inputs.len()].iter_mut().zip(inputs) {
            *register = Ref::from_bits(input).share_if(shared);
        }
    }

    /// Moves `count` operands to the registers from `first` on. Each is a β step.
    #[inline(always)]
    fn take(&mut self, first: usize, count: usize) {
        self.drop_operands(count);
        let operands = self.slots[self.top..][..count].iter().rev();
        for (register, &operand) in self.registers[first..][..count].iter_mut().zip(operands) {
            *register = operand;
        }
        self.fuel -= count as i64;
    }

    /// Makes a closure of the same block with `count` more inputs, less those that it never reads.
    #[inline(always)]
    fn apply_partly(&mut self, header: Header, unused: u32, count: usize) {
        self.load(header, self.at.is_shared());
        self.take(header.handles(), count);
        let held = header.handles() + count;
        self.at = self.start_object(Header::new(Kind::Fun, held, header.tag()));
        for input in 0..held {
            let read = unused >> input & 1 == 0;
            let kept = if read {
                self.registers[input]
            } else {
                Ref::NULL
            };
            self.words[self.at.address() + 1 + input] = kept.bits();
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
            *self.old_slots = self.top;
        }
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

#[inline(always)]
fn read(registers: &[Ref], operand: Operand) -> Ref {
    registers[operand.register()].share_if(operand.is_copied())
}
