//! What all compiled code shares: the use of registers, the dispatch, and the rules for frames.
//!
//! | Register | Holds |
//! |---|---|
//! | `r15` | the machine |
//! | `rbx`, `r14` | the heap's words, and its top |
//! | `rbp`, `r13`, `r12` | the stack's slots, its top and its base |
//! | `eax`, `ecx`, `edx` | after a dispatch: the handle to enter, its address, and its header |
//! | `esi`, `edi`, `r8d` to `r10d` | the first values of a block; the others are at `rsp` |
//! | `r11` | scratch |

use std::mem::offset_of;

use dynasmrt::x64::X64Relocation;
use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi, VecAssembler};

use super::super::Shared;
use super::super::heap::{Header, Kind, Ref};
use super::super::stack::{Continuation, Frame};
use super::super::table::{self, ClosureTable};
use crate::arena::Buffer;

pub(super) type Assembler = VecAssembler<X64Relocation>;

macro_rules! x64 {
    ($code:expr $(; $($line:tt)*)?) => {
        dynasmrt::dynasm!($code ; .arch x64 $(; $($line)*)?)
    };
}
pub(super) use x64;

/// Where a field of the machine lies, or a part of a buffer that is one.
macro_rules! field {
    ($($path:ident).+ $(, $part:expr)?) => {
        (offset_of!(Shared, $($path).+) $(+ $part)?) as i32
    };
}

const WORDS: i32 = field!(heap.words, Buffer::<u32>::START);
const HEAP_TOP: i32 = field!(heap.top);
pub(super) const HEAP_LIMIT: i32 = field!(heap.limit);
const OLD: i32 = field!(heap.old);
const REMEMBERED: i32 = field!(heap.remembered, Buffer::<usize>::START);
const REMEMBERED_LEN: i32 = field!(heap.remembered, Buffer::<usize>::LEN);
const REMEMBERED_CAPACITY: i32 = field!(heap.remembered, Buffer::<usize>::CAPACITY);
const SLOTS: i32 = field!(stack.slots, Buffer::<Ref>::START);
const TOP: i32 = field!(stack.top);
const BASE: i32 = field!(stack.base);
const OLD_SLOTS: i32 = field!(stack.old_slots);
const FRAMES: i32 = field!(stack.frames, Buffer::<Frame>::START);
pub(super) const FRAMES_LEN: i32 = field!(stack.frames, Buffer::<Frame>::LEN);
pub(super) const FRAMES_CAPACITY: i32 = field!(stack.frames, Buffer::<Frame>::CAPACITY);
const OLD_FRAMES: i32 = field!(stack.old_frames);
pub(super) const FUEL: i32 = field!(fuel.left);
pub(super) const REGISTERS: i32 = field!(globals.registers);
const ENTRIES: i32 = field!(table.entries);
const PROBES: i32 = field!(table.probes);
const RESTARTABLE: i32 = field!(restartable);
const JUMPS: i32 = field!(native.jumps);
const RESUMES: i32 = field!(native.bounds.resumes);
const NODES: i32 = field!(native.bounds.nodes);
const LAST_OBJECT: i32 = field!(native.bounds.last_object);
pub(super) const LAST_TOP: i32 = field!(native.bounds.last_top);
pub(super) const TRACE_LIMIT: i32 = field!(native.bounds.trace_limit);
const GUARD: i32 = field!(native.bounds.guard);

pub(super) const SHARED: i32 = Ref::SHARED as i32;
pub(super) const ADDRESS_SHIFT: i8 = Ref::ADDRESS_SHIFT as i8;
pub(super) const KIND_MASK: i32 = Header::KIND_MASK as i32;
const FRAME_BASE: i32 = offset_of!(Frame, base) as i32;

/// How many values of a block have room at `rsp`.
pub(super) const SPILLS: usize = 256;
/// The bytes of those.
const SPILLED: i32 = 4 * SPILLS as i32;

/// The bytes of so many words.
pub(super) const fn bytes(words: usize) -> i32 {
    4 * words as i32
}

/// Where an object's field lies, from its start.
pub(super) const fn field(position: usize) -> i32 {
    bytes(1 + position)
}

/// Where the closure table has the credit of `header`.
pub(super) fn credit(header: Header) -> i32 {
    field!(table.credit, ClosureTable::account(header))
}

/// The labels of the shared code.
pub(super) struct Routines {
    /// Returns `eax` to the interpreter.
    pub(super) exit: DynamicLabel,
    /// Called for a value with no operands. It gives that to the topmost frame, and returns with `eax`
    /// and `ecx` as a dispatch leaves them, unless the frame is a match, or is left to the interpreter.
    pub(super) deliver: DynamicLabel,
    /// Called for a shared thunk with no operands. It may point that to the thunk of the topmost frame,
    /// and then clears the zero flag. It keeps the block's values.
    pub(super) merge: DynamicLabel,
    /// By its inputs, the routine that looks up a closure. See [`intern`](Self::intern).
    interns: [Option<DynamicLabel>; Header::MAX_HANDLES + 1],
    /// The offsets of what enters an object that has no entry, and of what a match with no code is resumed by.
    pub(super) offsets: [usize; 2],
}

impl Routines {
    /// Writes the prologue, and then the routines.
    pub(super) fn emit(code: &mut Assembler) -> Self {
        let [exit, deliver, merge] = [(); 3].map(|()| code.new_dynamic_label());
        let [value, follow, memo, quit, resume, kept] = [(); 6].map(|()| code.new_dynamic_label());
        x64!(code
            ; push rbx ; push rbp ; push r12 ; push r13 ; push r14 ; push r15
            ; sub rsp, SPILLED
            ; mov r15, rdi
            ; mov eax, esi
            ; mov rbx, [r15 + WORDS]
            ; mov r14, [r15 + HEAP_TOP]
            ; mov rbp, [r15 + SLOTS]
            ; mov r13, [r15 + TOP]
            ; mov r12, [r15 + BASE]
        );
        dispatch(code, exit);

        let other_offset = code.offset().0;
        x64!(code
            ; and edx, KIND_MASK
            ; cmp edx, Kind::Variable as i32
            ; je =>value
            ; cmp edx, Kind::Indirect as i32
            ; je =>follow
            ; cmp edx, Kind::Memo as i32
            ; je =>memo
            ; cmp edx, Kind::Stuck as i32
            ; je =>value
            ; cmp edx, Kind::Name as i32
            ; je =>value
            ; cmp edx, Kind::Fun as i32
            ; jne =>exit
            ; =>value
            ; cmp r13, r12
            ; jne =>exit
            ; call =>deliver
        );
        dispatch(code, exit);

        x64!(code
            // A memo of a λ that has operands is entered as the λ.
            ; =>memo
            ; cmp r13, r12
            ; je =>exit
            ; mov edx, [rbx + rcx * 4 + field(0)]
            ; shr edx, ADDRESS_SHIFT
            ; cmp rdx, [r15 + LAST_OBJECT]
            ; ja =>exit
            ; mov edx, [rbx + rdx * 4]
            ; and edx, KIND_MASK
            ; cmp edx, Kind::Fun as i32
            ; jne =>exit
            // (t ↦ v, S) → (v, S)
            ; =>follow
            ; mov eax, [rbx + rcx * 4 + field(0)]
        );
        dispatch(code, exit);

        x64!(code
            // (v, #t : S) → (v, S), with t ↦ v
            ; =>deliver
            ; mov rsi, [r15 + FRAMES_LEN]
            ; cmp rsi, [r15 + GUARD]
            ; jbe =>quit
            ; sub rsi, 1
            ; mov rdi, [r15 + FRAMES]
            ; mov r8d, [rdi + rsi * 8]
            ; test r8b, SHARED as i8
            ; jz =>resume
            ; shr r8d, ADDRESS_SHIFT
            ; cmp r8, [r15 + LAST_OBJECT]
            ; ja =>quit
        );
        redirect(code, quit, Target::Value);
        pop_frame(code);
        x64!(code
            ; ret

            // (v, match at n : S) → the code of n
            ; =>resume
            ; shr r8d, ADDRESS_SHIFT
            ; cmp r8, [r15 + NODES]
            ; jae =>quit
            ; mov r9, [r15 + RESUMES]
            ; add rsp, 8
            ; jmp QWORD [r9 + r8 * 8]

            // Two updates in a row would get the same value, and in a loop would grow the stack.
            ; =>merge
            ; mov rdx, [r15 + FRAMES_LEN]
            ; cmp rdx, [r15 + GUARD]
            ; jbe =>kept
            ; cmp BYTE [r15 + RESTARTABLE], 0
            ; jne =>kept
            ; mov r11, [r15 + FRAMES]
            ; mov edx, [r11 + rdx * 8 - 8]
            ; test dl, SHARED as i8
            ; jz =>kept
        );
        redirect(code, quit, Target::Thunk);
        x64!(code
            ; ret
            ; =>kept
            ; xor edx, edx
            ; ret

            // The interpreter takes this step, and grows whatever is full.
            ; =>quit
            ; add rsp, 8
        );
        let exit_offset = code.offset().0;
        x64!(code
            ; =>exit
            ; mov [r15 + HEAP_TOP], r14
            ; mov [r15 + TOP], r13
            ; mov [r15 + BASE], r12
            ; add rsp, SPILLED
            ; pop r15 ; pop r14 ; pop r13 ; pop r12 ; pop rbp ; pop rbx
            ; ret
        );
        Self {
            exit,
            deliver,
            merge,
            interns: [None; _],
            offsets: [other_offset, exit_offset],
        }
    }

    /// The routine that is [`ClosureTable::intern`] for a closure of so many `inputs`. It is called with
    /// the closure's address in `rax` and that of its credit in `r11`, keeps the block's values, and
    /// leaves a handle in `eax`.
    pub(super) fn intern(&mut self, code: &mut Assembler, inputs: usize) -> DynamicLabel {
        *self.interns[inputs].get_or_insert_with(|| code.new_dynamic_label())
    }

    /// Writes those that have been asked for.
    pub(super) fn finish(self, code: &mut Assembler) {
        for (inputs, label) in self.interns.into_iter().enumerate() {
            let Some(label) = label else { continue };
            let [unique, miss, found] = [(); 3].map(|()| code.new_dynamic_label());
            x64!(code ; =>label ; sub BYTE [r11], 1 ; add QWORD [r15 + PROBES], 1 ; mov edx, [rbx + rax * 4 + field(0)]);
            for input in 1..inputs {
                x64!(code ; and edx, [rbx + rax * 4 + field(input)]);
            }
            x64!(code ; test dl, SHARED as i8 ; jz =>unique ; mov edx, [rbx + rax * 4]);
            for input in 0..inputs {
                x64!(code
                    ; xor edx, [rbx + rax * 4 + field(input)]
                    ; imul edx, edx, table::MULTIPLIER.cast_signed()
                );
            }
            x64!(code
                ; shr edx, table::HASH_SHIFT as i8
                ; shl edx, size_of::<table::Entry>().ilog2() as i8
                ; add rdx, [r15 + ENTRIES]
                ; mov ecx, [rbx + rax * 4 + field(0)]
                ; cmp ecx, [rdx + offset_of!(table::Entry, first) as i32]
                ; jne =>miss
                ; mov ecx, [rdx + offset_of!(table::Entry, closure) as i32]
                ; shr ecx, ADDRESS_SHIFT
                ; cmp rcx, [r15 + LAST_OBJECT]
                ; ja =>miss
                ; push rsi
                ; mov esi, [rbx + rcx * 4]
                ; xor esi, [rbx + rax * 4]
                ; and esi, !KIND_MASK
            );
            for input in 1..inputs {
                x64!(code
                    ; jnz >differs
                    ; mov esi, [rbx + rcx * 4 + field(input)]
                    ; xor esi, [rbx + rax * 4 + field(input)]
                );
            }
            x64!(code
                ; differs:
                ; pop rsi
                ; jnz =>miss
                ; mov ecx, [rbx + rax * 4]
                ; and ecx, KIND_MASK
                ; cmp ecx, Kind::Thunk as i32
                ; jne =>found
                ; add BYTE [r11], table::REWARD as i8
                ; jnc =>found
                ; mov BYTE [r11], u8::MAX.cast_signed()
                ; =>found
                ; mov eax, [rdx + offset_of!(table::Entry, closure) as i32]
                ; ret
                ; =>miss
                ; mov ecx, [rbx + rax * 4 + field(0)]
                ; mov [rdx + offset_of!(table::Entry, first) as i32], ecx
                ; shl eax, ADDRESS_SHIFT
                ; or eax, SHARED
                ; mov [rdx + offset_of!(table::Entry, closure) as i32], eax
                ; ret
                ; =>unique
                ; shl eax, ADDRESS_SHIFT
                ; ret
            );
        }
    }
}

/// Which indirection is made.
enum Target {
    /// From the object at `r8` to the value in `eax`.
    Value,
    /// From the object at `rcx` to the thunk in `edx`.
    Thunk,
}

/// Makes an indirection, and clears the zero flag. If it cannot, it goes to `quit` with nothing changed.
fn redirect(code: &mut Assembler, quit: DynamicLabel, target: Target) {
    use dynasmrt::x64::Rq;
    let (from, to) = match target {
        Target::Value => (Rq::R8, Rq::RAX),
        Target::Thunk => (Rq::RCX, Rq::RDX),
    };
    x64!(code
        ; cmp Rq(from), [r15 + OLD]
        ; jb >young
        ; mov r11, [r15 + REMEMBERED_LEN]
        ; cmp r11, [r15 + REMEMBERED_CAPACITY]
        ; jae =>quit
        ; shl r11, 3
        ; add r11, [r15 + REMEMBERED]
        ; mov [r11], Rq(from)
        ; add QWORD [r11], 1
        ; add QWORD [r15 + REMEMBERED_LEN], 1
        ; young:
        ; or Rd(to), SHARED
        ; mov [rbx + Rq(from) * 4 + field(0)], Rd(to)
        ; mov edx, [rbx + Rq(from) * 4]
        ; and edx, !KIND_MASK
        ; or edx, Kind::Indirect as i32
        ; mov [rbx + Rq(from) * 4], edx
    );
}

/// Pops the frame that is number `rsi` of those at `rdi`.
pub(super) fn pop_frame(code: &mut Assembler) {
    x64!(code
        ; mov r12d, [rdi + rsi * 8 + FRAME_BASE]
        ; mov [r15 + FRAMES_LEN], rsi
        ; cmp rsi, [r15 + OLD_FRAMES]
        ; jae >above
        ; mov [r15 + OLD_FRAMES], rsi
        ; above:
    );
}

/// Pushes the frame of a match, or else one that updates the thunk in `eax`. If there is no room, it goes
/// to `full` with nothing changed.
pub(super) fn push_frame(code: &mut Assembler, node: Option<u32>, full: DynamicLabel) {
    x64!(code
        ; mov rdx, [r15 + FRAMES_LEN]
        ; cmp rdx, [r15 + FRAMES_CAPACITY]
        ; jae =>full
        ; mov r11, [r15 + FRAMES]
        ; mov [r11 + rdx * 8 + FRAME_BASE], r12d
    );
    match node {
        Some(node) => {
            x64!(code ; mov DWORD [r11 + rdx * 8], Continuation::Match(node).bits().cast_signed())
        }
        None => x64!(code ; mov [r11 + rdx * 8], eax),
    }
    x64!(code ; add rdx, 1 ; mov [r15 + FRAMES_LEN], rdx ; mov r12, r13);
}

/// Leaves in `rdx` where the topmost `count` operands start, and tells the collector that they may
/// change. If there are not so many, it goes to `starved`.
pub(super) fn claim_operands(code: &mut Assembler, count: usize, starved: DynamicLabel) {
    x64!(code
        ; lea rdx, [r13 - count as i32]
        ; cmp rdx, r12
        ; jl =>starved
        ; cmp rdx, [r15 + OLD_SLOTS]
        ; jae >above
        ; mov [r15 + OLD_SLOTS], rdx
        ; above:
    );
}

/// Loads the address and the header of the handle in `eax`, or goes to `wild` if it names no object.
pub(super) fn inspect(code: &mut Assembler, wild: DynamicLabel) {
    x64!(code
        ; mov ecx, eax
        ; shr ecx, ADDRESS_SHIFT
        ; cmp rcx, [r15 + LAST_OBJECT]
        ; ja =>wild
        ; mov edx, [rbx + rcx * 4]
    );
}

/// Leaves in `r11d` the kind of the header in `edx`.
pub(super) fn kind(code: &mut Assembler) {
    x64!(code ; mov r11d, edx ; and r11d, KIND_MASK);
}

/// Jumps to the entry for the handle in `eax`. Each use has its own jump, which is predicted better.
pub(super) fn dispatch(code: &mut Assembler, exit: DynamicLabel) {
    inspect(code, exit);
    x64!(code
        ; imul r11d, edx, super::JUMP_MULTIPLIER.cast_signed()
        ; shr r11d, super::JUMP_SHIFT as i8
        ; jmp QWORD [r15 + r11 * 8 + JUMPS]
    );
}
