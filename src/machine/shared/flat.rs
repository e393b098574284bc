//! The inner loop: running the blocks of flat closures, one after another.
//!
//! Most of the machine's time goes here, so it leaves every other rule to `eval`. It moves handles
//! [`STRIDE`] at a time, with one bounds check and no count, and lets the spare ones be overwritten.

use std::hint::cold_path;

use super::Shared;
use super::code::{Group, Registers, STRIDE};
use super::heap::{Header, Kind, Ref};
use super::stack::{self, Continuation, Frame};
use crate::Stop;

impl Shared {
    /// Enters flat closures from `at` on, while they have their operands and nothing needs attention.
    /// If there is machine code, it enters only one, since the next is likely to have some.
    #[inline(never)]
    pub(super) fn run_blocks(&mut self, mut at: Ref) -> Result<Ref, Stop> {
        let Self { heap, stack, .. } = self;
        let (words, slots) = (&mut *heap.words, &mut *stack.slots);
        let (code, registers) = (self.converter.code.groups(), &mut *self.globals.registers);
        let mut top = stack.top;
        loop {
            let address = at.address();
            let header = Header::from_bits(window::<{ 1 + STRIDE }, _>(words, address)[0]);
            if !header.is_flat() {
                // (t ↦ v, S) → (v, S)
                let first = Ref::from_bits(words[address + 1]);
                let kind = |at: Ref| Header::from_bits(words[at.address()]).kind();
                if header.kind() == Kind::Indirect
                    || header.kind() == Kind::Memo && top > stack.base && kind(first) == Kind::Fun
                {
                    at = first;
                    continue;
                }
                break;
            }
            let (mut next, held) = (header.tag(), header.handles());
            let shape = code[next].shape();
            let wanted = usize::from(shape.inputs.wrapping_sub(held as u8));
            if top < stack.base + wanted {
                break;
            }

            self.fusion.enter(at);

            // (⟨B, v̄⟩, ā : S) → B(v̄, ā), S
            // A λ can be entered again through another handle, and a thunk cannot.
            let shared = at.is_shared() & header.is(Kind::Fun);
            strides(
                held,
                #[inline(always)]
                |from| {
                    for (to, &input) in (from..).zip(window::<STRIDE, _>(words, address + 1 + from))
                    {
                        registers[to & 0xff] = Ref::from_bits(input).share_if(shared).bits();
                    }
                },
            );
            strides(
                wanted,
                #[inline(always)]
                |from| {
                    let operands = window::<STRIDE, _>(slots, top.wrapping_sub(from + STRIDE));
                    for (to, operand) in (held + (from & 0xff)..).zip(operands.iter().rev()) {
                        registers[to] = operand.bits();
                    }
                },
            );
            top -= wanted;
            if top < stack.old_slots {
                cold_path();
                stack.old_slots = top;
            }
            self.fuel.left -= (wanted + usize::from(shape.steps)) as i64;

            // (t ↦ ⟨B, v̄⟩, S) → B(v̄), #t : S
            if at.is_shared() & header.is(Kind::Thunk) {
                // Two updates in a row would get the same value, and in a loop would grow the stack.
                if top == stack.base
                    && !self.restartable
                    && let Some(frame) = stack.frames[stack.floor..].last()
                    && let Continuation::Update(waiting) = frame.continuation()
                {
                    if address >= heap.old {
                        heap.remembered.push(address + 1)?;
                    }
                    words[address] = header.with_kind(Kind::Indirect).bits();
                    words[address + 1] = waiting.bits();
                } else {
                    let (word, base) = (Continuation::Update(at).bits(), stack.base as u32);
                    stack.frames.push(Frame { word, base })?;
                    words[address] = header.with_kind(Kind::Running).bits();
                    stack.base = top;
                }
            }

            next += 1;
            for site in 0..shape.sites {
                let (header, address) = (code[next].header(), heap.top);
                strides(
                    header.handles(),
                    #[inline(always)]
                    |from| {
                        let inputs = window_mut(words, address + 1 + from);
                        *inputs = read(&code[next], registers).map(Ref::bits);
                        next += 1;
                    },
                );
                words[address] = header.bits();
                heap.top += 1 + header.handles();
                let mut closure = Ref::unique(address);
                if self.table.has_credit(header) && header.is_flat() && !self.fusion.is_active {
                    cold_path();
                    closure = self.table.intern(words, address);
                }
                registers[usize::from(shape.inputs) + usize::from(site)] = closure.bits();
            }
            at = code[next].head().read(registers);
            strides(
                shape.pushed.into(),
                #[inline(always)]
                |from| {
                    *window_mut(slots, top + from) = read(&code[next], registers);
                    next += 1;
                },
            );
            top += usize::from(shape.pushed);
            self.native.note(header, || {
                let header_at = |at: Ref| Header::from_bits(words[at.address()]);
                let is_evaluated = header_at(at).is(Kind::Indirect);
                header_at(if is_evaluated {
                    Ref::from_bits(words[at.address() + 1])
                } else {
                    at
                })
            });

            if self.fuel.left < 0 || self.native.has_code() {
                cold_path();
                break;
            }
            if heap.top > heap.limit {
                cold_path();
                break;
            }
            if top + stack::MARGIN > slots.len() {
                cold_path();
                break;
            }
        }
        stack.top = top;
        Ok(at)
    }
}

/// Calls `step` on 0, and on each further multiple of [`STRIDE`] below `count`.
#[inline(always)]
fn strides(count: usize, mut step: impl FnMut(usize)) {
    step(0);
    let mut from = STRIDE;
    while from < count {
        cold_path();
        step(from);
        from += STRIDE;
    }
}

#[inline(always)]
fn read(group: &Group, registers: &Registers) -> [Ref; STRIDE] {
    std::array::from_fn(|position| group.operands[position].read(registers))
}

#[inline(always)]
fn window<const N: usize, T>(all: &[T], start: usize) -> &[T; N] {
    let start = start as u32 as usize;
    all[start..start + N].try_into().expect("the length is N")
}

#[inline(always)]
fn window_mut<const N: usize, T>(all: &mut [T], start: usize) -> &mut [T; N] {
    let start = start as u32 as usize;
    (&mut all[start..start + N])
        .try_into()
        .expect("the length is N")
}
