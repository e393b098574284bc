//! What all compiled entries share: the use of registers, the dispatch, and the rules for updates.
//!
//! | Register | Holds |
//! |---|---|
//! | `r15` | the machine |
//! | `rbx`, `r14` | the heap's words, and its top |
//! | `r12`, `r13` | the stack's slots, and its top |
//! | `rbp` | the jump table |
//! | `eax`, `ecx`, `edx` | after a dispatch: the handle to enter, its address, and its header |
//! | `esi`, `edi`, `r8d` to `r10d` | the first values of a block; the others are at `rsp` |
//! | `r11` | scratch |

use std::mem::offset_of;

use dynasmrt::x64::X64Relocation;
use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi, VecAssembler, dynasm};

use super::super::Shared;
use super::super::code::LOCALS;
use super::super::heap::{Header, Kind, Ref};
use super::super::stack::Frame;
use super::JUMPS;
use crate::arena::Buffer;

pub(super) type Assembler = VecAssembler<X64Relocation>;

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
pub(super) const BASE: i32 = field!(stack.base);
pub(super) const OLD_SLOTS: i32 = field!(stack.old_slots);
const FRAMES: i32 = field!(stack.frames, Buffer::<Frame>::START);
const FRAMES_LEN: i32 = field!(stack.frames, Buffer::<Frame>::LEN);
const FRAMES_CAPACITY: i32 = field!(stack.frames, Buffer::<Frame>::CAPACITY);
const OLD_FRAMES: i32 = field!(stack.old_frames);
pub(super) const FUEL: i32 = field!(fuel.left);
pub(super) const REGISTERS: i32 = field!(globals.registers);
pub(super) const TABLE: i32 = field!(table);
const RESTARTABLE: i32 = field!(restartable);
const GUARD: i32 = field!(native.guard);
const KIND_MASK: i32 = Header::KIND_MASK as i32;
const ADDRESS_SHIFT: i8 = Ref::ADDRESS_SHIFT as i8;
const LAST_OBJECT: i32 = field!(native.last_object);
pub(super) const LAST_TOP: i32 = field!(native.last_top);

const _: () = assert!(size_of::<Frame>() == 8 && offset_of!(Frame, base) == 4);

/// Room at `rsp` for a block's values, which also aligns the stack for calls.
const FRAME: i32 = 4 * LOCALS as i32 + 8;

/// The labels of the shared code.
pub(super) struct Routines {
    /// Returns `eax` to the interpreter.
    pub(super) exit: DynamicLabel,
    /// Enters an object that has no entry.
    pub(super) other: DynamicLabel,
    pub(super) other_offset: usize,
    /// Enters a flat λ that has too few operands.
    pub(super) starved: DynamicLabel,
    /// Called for a shared thunk. It keeps the block's values, or else exits with nothing changed.
    pub(super) await_value: DynamicLabel,
    /// Called with the address of a new closure in `rax`. It keeps the values, and leaves a handle in `eax`.
    pub(super) intern: DynamicLabel,
}

impl Routines {
    /// Writes the prologue, and then the routines.
    pub(super) fn emit(code: &mut Assembler) -> Self {
        let [exit, other, starved, await_value, intern] =
            [(); 5].map(|()| code.new_dynamic_label());
        let [update, push, redirect, write, fail, follow, memo, lowest] =
            [(); 8].map(|()| code.new_dynamic_label());
        dynasm!(code
            ; .arch x64
            ; push rbx ; push rbp ; push r12 ; push r13 ; push r14 ; push r15
            ; sub rsp, FRAME
            ; mov r15, rdi
            ; mov eax, esi
            ; mov rbp, rdx
            ; mov rbx, [r15 + WORDS]
            ; mov r14, [r15 + HEAP_TOP]
            ; mov r12, [r15 + SLOTS]
            ; mov r13, [r15 + TOP]
        );
        dispatch(code, exit);

        let other_offset = code.offset().0;
        dynasm!(code
            ; .arch x64
            ; =>other
            ; and edx, KIND_MASK
            ; cmp edx, Kind::Indirect as i32
            ; je =>follow
            ; cmp edx, Kind::Memo as i32
            ; je =>memo
            ; cmp edx, Kind::Fun as i32
            ; jne =>exit
            ; =>starved
            ; cmp r13, [r15 + BASE]
            ; je =>update

            ; =>exit
            ; mov [r15 + HEAP_TOP], r14
            ; mov [r15 + TOP], r13
            ; add rsp, FRAME
            ; pop r15 ; pop r14 ; pop r13 ; pop r12 ; pop rbp ; pop rbx
            ; ret

            // A memo of a λ that has operands is entered as the λ.
            ; =>memo
            ; cmp r13, [r15 + BASE]
            ; je =>exit
            ; mov edx, [rbx + rcx * 4 + 4]
            ; shr edx, ADDRESS_SHIFT
            ; cmp rdx, [r15 + LAST_OBJECT]
            ; ja =>exit
            ; test BYTE [rbx + rdx * 4], KIND_MASK as i8
            ; jnz =>exit
            // (t ↦ v, S) → (v, S)
            ; =>follow
            ; mov eax, [rbx + rcx * 4 + 4]
        );
        dispatch(code, exit);

        dynasm!(code
            ; .arch x64
            // (v, #t : S) → (v, S), with t ↦ v
            ; =>update
            ; mov rsi, [r15 + FRAMES_LEN]
            ; cmp rsi, [r15 + GUARD]
            ; jbe =>exit
            ; sub rsi, 1
            ; mov rdi, [r15 + FRAMES]
            ; mov ecx, [rdi + rsi * 8]
            ; test cl, 1
            ; jz =>exit
            ; shr ecx, ADDRESS_SHIFT
            ; cmp rcx, [r15 + LAST_OBJECT]
            ; ja =>exit
            ; or eax, 1
            ; mov edx, eax
            ; call =>redirect
            ; mov edx, [rdi + rsi * 8 + 4]
            ; mov [r15 + BASE], rdx
            ; mov [r15 + FRAMES_LEN], rsi
            ; cmp rsi, [r15 + OLD_FRAMES]
            ; jae =>lowest
            ; mov [r15 + OLD_FRAMES], rsi
            ; =>lowest
        );
        dispatch(code, exit);

        dynasm!(code
            ; .arch x64
            // (t ↦ ⟨B, v̄⟩, S) → B(v̄), #t : S, where two updates in a row merge.
            ; =>await_value
            ; mov rdx, [r15 + FRAMES_LEN]
            ; mov r11, [r15 + FRAMES]
            ; cmp r13, [r15 + BASE]
            ; jne =>push
            ; cmp rdx, [r15 + GUARD]
            ; jbe =>push
            ; test BYTE [r11 + rdx * 8 - 8], 1
            ; jz =>push
            ; cmp BYTE [r15 + RESTARTABLE], 0
            ; jne =>push
            ; mov edx, [r11 + rdx * 8 - 8]

            // Points the object at `rcx` to the handle in `edx`.
            ; =>redirect
            ; cmp rcx, [r15 + OLD]
            ; jb =>write
            ; mov r11, [r15 + REMEMBERED_LEN]
            ; cmp r11, [r15 + REMEMBERED_CAPACITY]
            ; jae =>fail
            ; shl r11, 3
            ; add r11, [r15 + REMEMBERED]
            ; mov [r11], rcx
            ; add QWORD [r11], 1
            ; add QWORD [r15 + REMEMBERED_LEN], 1
            ; =>write
            ; mov [rbx + rcx * 4 + 4], edx
            ; mov edx, [rbx + rcx * 4]
            ; and edx, !KIND_MASK
            ; or edx, Kind::Indirect as i32
            ; mov [rbx + rcx * 4], edx
            ; ret

            ; =>push
            ; cmp rdx, [r15 + FRAMES_CAPACITY]
            ; jae =>fail
            ; mov [r11 + rdx * 8], eax
            ; mov eax, [r15 + BASE]
            ; mov [r11 + rdx * 8 + 4], eax
            ; add rdx, 1
            ; mov [r15 + FRAMES_LEN], rdx
            ; mov [r15 + BASE], r13
            ; add DWORD [rbx + rcx * 4], Kind::Running as i32 - Kind::Thunk as i32
            ; ret

            // A buffer is full. The interpreter takes this step, and grows it.
            ; =>fail
            ; add rsp, 8
            ; jmp =>exit

            ; =>intern
            ; push rsi ; push rdi ; push r8 ; push r9 ; push r10
            ; mov rdi, r15
            ; mov rsi, rax
            ; mov rax, QWORD super::intern as *const () as i64
            ; call rax
            ; pop r10 ; pop r9 ; pop r8 ; pop rdi ; pop rsi
            ; ret
        );
        Self {
            exit,
            other,
            other_offset,
            starved,
            await_value,
            intern,
        }
    }
}

/// Jumps to the entry for the handle in `eax`. Each use has its own jump, which is predicted better.
pub(super) fn dispatch(code: &mut Assembler, exit: DynamicLabel) {
    dynasm!(code
        ; .arch x64
        ; mov ecx, eax
        ; shr ecx, ADDRESS_SHIFT
        ; cmp rcx, [r15 + LAST_OBJECT]
        ; ja =>exit
        ; mov edx, [rbx + rcx * 4]
        ; mov r11d, edx
        ; shr r11d, Header::TAG_SHIFT as i8
        ; and r11d, JUMPS as i32 - 1
        ; jmp QWORD [rbp + r11 * 8]
    );
}
