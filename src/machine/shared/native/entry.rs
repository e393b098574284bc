//! The machine code that enters the closures of one header: one turn of `flat`'s loop, unrolled.

use dynasmrt::x64::Rq;
use dynasmrt::{DynasmApi, DynasmLabelApi, dynasm};

use super::super::code::{Decoder, Group, LOCALS, Operand};
use super::super::heap::{self, Header, Kind};
use super::super::stack;
use super::super::table::ClosureTable;
use super::routines::{
    Assembler, BASE, FUEL, HEAP_LIMIT, LAST_TOP, OLD_SLOTS, REGISTERS, Routines, TABLE, dispatch,
};

/// The processor registers that hold a block's first values.
const HOMES: [Rq; 5] = [Rq::RSI, Rq::RDI, Rq::R8, Rq::R9, Rq::R10];

/// Writes the entry for `header`, and returns its offset. Other headers go on to the `older` entry.
pub(super) fn emit(
    code: &mut Assembler,
    routines: &Routines,
    blocks: &[Group],
    header: Header,
    older: Option<usize>,
) -> usize {
    let block = Decoder::new(blocks, header);
    let (held, inputs) = (header.handles(), usize::from(block.shape.inputs));
    let wanted = inputs
        .checked_sub(held)
        .expect("a closure holds no more than its block's inputs");
    let pushed = usize::from(block.shape.pushed);
    assert!(pushed <= stack::MARGIN && inputs + usize::from(block.shape.sites) <= LOCALS);
    let mut entry = Entry::new(code, routines, block);

    let (offset, mismatch) = (entry.code.offset().0, entry.code.new_dynamic_label());
    dynasm!(entry.code
        ; .arch x64
        ; cmp edx, header.bits().cast_signed()
        ; jne =>mismatch
    );
    if header.kind() == Kind::Fun {
        entry.enter_fun(held, wanted);
    } else {
        entry.enter_thunk(held);
    }
    let taken = if header.kind() == Kind::Fun {
        wanted
    } else {
        0
    };
    entry.run(block, taken);

    dynasm!(code ; .arch x64 ; =>mismatch);
    if header.kind() == Kind::Thunk {
        // An evaluated thunk keeps its tag, and so comes here.
        let unknown = code.new_dynamic_label();
        dynasm!(code
            ; .arch x64
            ; cmp edx, header.with_kind(Kind::Indirect).bits().cast_signed()
            ; jne =>unknown
            ; mov eax, [rbx + rcx * 4 + 4]
        );
        dispatch(code, routines.exit);
        dynasm!(code ; .arch x64 ; =>unknown);
    }
    match older {
        Some(address) => dynasm!(code ; .arch x64 ; mov r11, QWORD address as i64 ; jmp r11),
        None => dynasm!(code ; .arch x64 ; jmp =>routines.other),
    }
    offset
}

struct Entry<'a> {
    code: &'a mut Assembler,
    routines: &'a Routines,
    /// A bit for each of the block's own registers that it reads, and for each that it reads twice.
    read: u128,
    copied: u128,
}

impl<'a> Entry<'a> {
    fn new(code: &'a mut Assembler, routines: &'a Routines, mut block: Decoder) -> Self {
        let (mut read, mut copied) = (0, 0);
        let mut count = |operand: Operand| {
            if operand.register() < LOCALS {
                read |= 1 << operand.register();
                copied |= u128::from(operand.is_copied()) << operand.register();
            }
        };
        for _ in 0..block.shape.sites {
            block.site().1.iter().for_each(&mut count);
        }
        let (head, pushed) = block.call();
        pushed.iter().chain([head]).for_each(count);
        Self {
            code,
            routines,
            read,
            copied,
        }
    }

    /// (⟨B, v̄⟩, ā : S) → B(v̄, ā), S
    fn enter_fun(&mut self, held: usize, wanted: usize) {
        let above = self.code.new_dynamic_label();
        dynasm!(self.code
            ; .arch x64
            ; lea rdx, [r13 - wanted as i32]
            ; cmp rdx, [r15 + BASE]
            ; jl =>self.routines.starved
            ; mov r13, rdx
            ; cmp r13, [r15 + OLD_SLOTS]
            ; jae =>above
            ; mov [r15 + OLD_SLOTS], r13
            ; =>above
            ; and eax, 1
        );
        for input in 0..held {
            let copied = self.copied >> input & 1 == 1;
            self.define(input, |code, to| {
                dynasm!(code ; .arch x64 ; mov Rd(to), [rbx + rcx * 4 + bytes(1 + input)]);
                if !copied {
                    dynasm!(code ; .arch x64 ; or Rd(to), eax);
                }
            });
        }
        for operand in 0..wanted {
            self.define(held + operand, |code, to| {
                dynasm!(code ; .arch x64 ; mov Rd(to), [r12 + r13 * 4 + bytes(wanted - 1 - operand)]);
            });
        }
    }

    /// (t ↦ ⟨B, v̄⟩, S) → B(v̄), #t : S
    fn enter_thunk(&mut self, held: usize) {
        for input in 0..held {
            self.define(input, |code, to| {
                dynasm!(code ; .arch x64 ; mov Rd(to), [rbx + rcx * 4 + bytes(1 + input)]);
            });
        }
        let unique = self.code.new_dynamic_label();
        dynasm!(self.code
            ; .arch x64
            ; test al, 1
            ; jz =>unique
            ; call =>self.routines.await_value
            ; =>unique
        );
    }

    /// Builds the sites, pushes the operands and enters the head, after `taken` operands were bound.
    fn run(mut self, mut block: Decoder, taken: usize) {
        let (shape, exit) = (block.shape, self.routines.exit);
        let (mut words, mut lookups) = (0, Vec::new());
        for register in (usize::from(shape.inputs)..).take(shape.sites.into()) {
            let (header, inputs) = block.site();
            dynasm!(self.code ; .arch x64 ; mov DWORD [rbx + r14 * 4 + bytes(words)], header.bits().cast_signed());
            for (field, input) in (words + 1..).zip(inputs.iter()) {
                let from = self.fetch(input);
                dynasm!(self.code ; .arch x64 ; mov [rbx + r14 * 4 + bytes(field)], Rd(from));
            }
            let [lookup, built] = [(); 2].map(|()| self.code.new_dynamic_label());
            if header.is_flat() {
                dynasm!(self.code
                    ; .arch x64
                    ; mov rdx, [r15 + TABLE]
                    ; cmp BYTE [rdx + ClosureTable::credit_offset(header) as i32], 0
                    ; jne =>lookup
                );
            }
            dynasm!(self.code
                ; .arch x64
                ; lea eax, [r14 + r14 + 2 * words as i32]
                ; =>built
            );
            self.define(
                register,
                |code, to| dynasm!(code ; .arch x64 ; mov Rd(to), eax),
            );
            lookups.push((lookup, words, built));
            words += 1 + header.handles();
        }
        assert!(words <= heap::MARGIN);

        let (head, pushed) = block.call();
        for (slot, operand) in pushed.iter().enumerate() {
            let from = self.fetch(operand);
            dynasm!(self.code ; .arch x64 ; mov [r12 + r13 * 4 + bytes(slot)], Rd(from));
        }
        let (head, pushed) = (self.fetch(head), usize::from(shape.pushed));
        dynasm!(self.code ; .arch x64 ; mov eax, Rd(head));
        if pushed > 0 {
            dynasm!(self.code ; .arch x64 ; add r13, pushed as i32);
        }
        if words > 0 {
            dynasm!(self.code ; .arch x64 ; add r14, words as i32);
        }

        // Each limit is checked only by a block that comes nearer to it.
        let steps = taken + usize::from(shape.steps);
        if steps > 0 {
            dynasm!(self.code ; .arch x64 ; sub QWORD [r15 + FUEL], steps as i32 ; js =>exit);
        }
        if words > 0 {
            dynasm!(self.code ; .arch x64 ; cmp r14, [r15 + HEAP_LIMIT] ; ja =>exit);
        }
        if pushed > taken {
            dynasm!(self.code ; .arch x64 ; cmp r13, [r15 + LAST_TOP] ; ja =>exit);
        }
        dispatch(self.code, exit);

        for (lookup, words, built) in lookups {
            dynasm!(self.code
                ; .arch x64
                ; =>lookup
                ; lea rax, [r14 + words as i32]
                ; call =>self.routines.intern
                ; jmp =>built
            );
        }
    }

    /// Gives one of the block's registers the value that `load` puts in a processor register.
    fn define(&mut self, register: usize, load: impl FnOnce(&mut Assembler, Rq)) {
        if self.read >> register & 1 == 0 {
            return;
        }
        let home = self.home(register);
        let to = home.unwrap_or(Rq::RDX);
        load(self.code, to);
        if self.copied >> register & 1 == 1 {
            dynasm!(self.code ; .arch x64 ; or Rd(to), 1);
        }
        if home.is_none() {
            dynasm!(self.code ; .arch x64 ; mov [rsp + bytes(register)], edx);
        }
    }

    /// The processor register that holds `operand`, until the next fetch.
    fn fetch(&mut self, operand: Operand) -> Rq {
        let register = operand.register();
        if register >= LOCALS {
            dynasm!(self.code
                ; .arch x64
                ; mov rdx, [r15 + REGISTERS]
                ; mov edx, [rdx + bytes(register)]
            );
        } else if let Some(home) = self.home(register) {
            return home;
        } else {
            dynasm!(self.code ; .arch x64 ; mov edx, [rsp + bytes(register)]);
        }
        Rq::RDX
    }

    fn home(&self, register: usize) -> Option<Rq> {
        let earlier = (self.read & ((1 << register) - 1)).count_ones();
        HOMES.get(earlier as usize).copied()
    }
}

fn bytes(words: usize) -> i32 {
    4 * words as i32
}
