//! KN for small terms whose reduction is over in a few steps, as most generated terms' is.
//!
//! All its state fits a few small arrays, and it gives up when one is full. It contracts the redexes of
//! normal order, as `kn` does. But most of such a term is merely copied, and what costs time there is
//! branches that cannot be predicted. So:
//!
//! - Variables are levels, and an environment is a row with a byte for each level.
//! - A row is filled ahead of time with the parameters that rule 6 would add to it. A subterm can then be
//!   copied spine by spine, with no stack, as far as its first head that is no parameter.
//!
//! `scripts/batch-compare` shows the gain.

use std::hint::select_unpredictable;

use crate::linear::{Entry, Small};

/// The machine's arrays. A byte indexes each of them.
#[derive(Debug)]
pub(crate) struct Brief {
    /// For each spine of the term, where the subterm that starts with it ends.
    ends: [u8; 256],
    rows: [Row; 256],
    /// Indexed by their slots.
    closures: [Closure; 256],
    operands: [Slot; 256],
    frames: [Frame; 256],
    result: Small,
}

/// A normal form, and the β steps of normal order to it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome<'a> {
    pub(crate) normal_form: &'a Small,
    pub(crate) steps: u64,
    /// Whether the sharing machine might have taken fewer.
    pub(crate) may_share: bool,
}

/// What a variable stands for: the variable of that level of the result, or from 128 on, a closure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Slot(u8);

impl Slot {
    const FIRST_CLOSURE: Self = Self(128);
    /// What every row has for [`Entry::NESTED`], so that one test finds each head that needs work.
    const NESTED: Self = Self(u8::MAX);

    #[inline(always)]
    fn level(self) -> Option<u8> {
        (self.0 < Self::FIRST_CLOSURE.0).then_some(self.0)
    }
}

/// An environment: a slot for each level of the term.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Row([Slot; Row::LEVELS]);

impl Row {
    const LEVELS: usize = Entry::NESTED as usize + 1;

    /// The row of the root, where each level is itself.
    fn root() -> Self {
        let mut row = Self(std::array::from_fn(|level| Slot(level as u8)));
        row.0[usize::from(Entry::NESTED)] = Slot::NESTED;
        row
    }

    /// This row, where each binder from `floor` on has the parameter that lies `shift` levels deeper.
    #[inline(always)]
    fn extend(&mut self, floor: u8, shift: u8) {
        for (slot, level) in self.0.iter_mut().zip(0_u8..) {
            let is_new = level.wrapping_sub(floor) < Entry::DEEPEST - floor;
            slot.0 = select_unpredictable(is_new, level.wrapping_add(shift), slot.0);
        }
    }

    #[inline(always)]
    fn head(&self, entry: Entry) -> Slot {
        self.0[usize::from(entry.head) % Self::LEVELS]
    }
}

/// The subterm `at` this position, which is no variable, in the environment `row`.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(4))]
struct Closure {
    at: u8,
    row: u8,
    /// Whether it has been reduced or read back, which sharing would do only once.
    is_used: bool,
}

/// Neighbouring subterms that are to be normalized, in one environment.
#[derive(Clone, Copy, Debug, Default)]
struct Stretch {
    at: u8,
    end: u8,
    row: u8,
    /// How much deeper they lie in the result than in the term, modulo 256.
    shift: u8,
    /// Whether they are part of a closure that is used again.
    is_repeat: bool,
}

/// What follows a stretch: the operands from `base` up, under `depth` binders, and then the `rest`.
#[derive(Clone, Copy, Debug, Default)]
struct Frame {
    base: u8,
    depth: u8,
    is_repeat: bool,
    rest: Stretch,
}

/// The heights of the arrays, and what has been counted.
#[derive(Debug, Default)]
struct Registers {
    rows: u8,
    closures: u8,
    top: u8,
    steps: u64,
    may_share: bool,
}

impl Brief {
    /// In longer reductions the sharing machine has more ways to save a step.
    const UNSHARED_STEPS: u64 = 64;

    pub(crate) fn new() -> Box<Self> {
        Box::new(Self {
            ends: [0; _],
            rows: [Row::root(); _],
            closures: [Closure::default(); _],
            operands: [Slot(0); _],
            frames: [Frame::default(); _],
            result: Small::new(),
        })
    }

    /// Normalizes `term`, unless that outgrows an array.
    pub(crate) fn normalize(&mut self, term: &Small) -> Option<Outcome<'_>> {
        self.find_ends(term);
        let mut now = Registers::default();
        let mut stretch = Stretch {
            end: term.len,
            ..Stretch::default()
        };
        let (mut height, mut len) = (0_u8, 0_u8);
        loop {
            // Rules 4 and 6 to 10, for as long as they only copy.
            let (row, mut deepest) = (&self.rows[usize::from(stretch.row)], 0);
            while stretch.at < stretch.end
                && let entry = term.entries[usize::from(stretch.at)]
                && let Some(head) = row.head(entry).level()
            {
                let depth = entry.depth.wrapping_add(stretch.shift);
                self.result.entries[usize::from(len)] = Entry {
                    head,
                    depth,
                    ..entry
                };
                (stretch.at, len, deepest) =
                    (stretch.at + 1, len.checked_add(1)?, deepest.max(depth));
            }
            (deepest <= Entry::DEEPEST).then_some(())?;

            let (mut frame, binders, slot);
            if stretch.at < stretch.end {
                let entry = term.entries[usize::from(stretch.at)];
                frame = Frame {
                    base: now.top,
                    depth: entry.depth.wrapping_add(stretch.shift),
                    is_repeat: stretch.is_repeat,
                    rest: Stretch {
                        at: self.ends[usize::from(stretch.at)],
                        ..stretch
                    },
                };
                binders = entry.binders;
                slot = self.push_operands(term, stretch.at, stretch.row, &mut now)?;
            } else {
                // (11) (⌊T⌋, ε, ℓ) → T
                let Some(below) = height.checked_sub(1) else {
                    (self.result.len, self.result.names) = (len, term.names);
                    return Some(Outcome {
                        normal_form: &self.result,
                        steps: now.steps,
                        may_share: now.may_share || now.steps > Self::UNSHARED_STEPS,
                    });
                };
                frame = self.frames[usize::from(below)];
                if now.top == frame.base {
                    (stretch, height) = (frame.rest, below);
                    continue;
                }
                // (8) (⌊M⌋, N[ρ] : S, ℓ) → (N[ρ], ⌊M⌋ : S, ℓ)
                now.top -= 1;
                (frame.base, frame.rest) = (now.top, Stretch::default());
                (binders, slot) = (0, self.operands[usize::from(now.top)]);
            }

            let spine;
            (spine, stretch) = self.head_normalize(term, binders, slot, &mut frame, &mut now)?;
            (self.result.entries[usize::from(len)], len) = (spine, len.checked_add(1)?);
            self.frames[usize::from(height)] = frame;
            let is_needed = (now.top > frame.base) | (frame.rest.at < frame.rest.end);
            height = height.checked_add(is_needed.into())?;
        }
    }

    /// Reduces `slot`, applied to the operands of `frame` and just under so many `binders`, until its head
    /// is a parameter. Returns that spine, and its first operands. The others stay with the frame.
    #[inline(always)]
    fn head_normalize(
        &mut self,
        term: &Small,
        mut binders: u8,
        mut slot: Slot,
        frame: &mut Frame,
        now: &mut Registers,
    ) -> Option<(Entry, Stretch)> {
        let (mut own, mut stretch) = (0, Stretch::default());
        while slot.level().is_none() {
            // (2, 3) (n[ρ], S, ℓ) → (nth(ρ), S, ℓ)
            let closure = &mut self.closures[usize::from(slot.0)];
            let (at, entry) = (closure.at, term.entries[usize::from(closure.at)]);
            let steps = entry.binders.min(now.top - frame.base);
            // Applying a function twice repeats nothing that sharing would save.
            frame.is_repeat |= closure.is_used & (steps == 0);
            closure.is_used |= steps == 0;
            now.may_share |= frame.is_repeat & (steps > 0);
            now.steps += u64::from(steps);

            // (6) ((λ.B)[ρ], S, ℓ) → (B[ℓ+1 : ρ], λ : S, ℓ + 1)
            binders += entry.binders - steps;
            frame.depth += entry.binders - steps;
            (frame.depth <= Entry::DEEPEST).then_some(())?;
            let (floor, shift) = (
                entry.depth - entry.binders,
                frame.depth.wrapping_sub(entry.depth),
            );
            now.rows = now.rows.checked_add(1)?;
            let mut extended = self.rows[usize::from(closure.row)];
            extended.extend(floor, shift);
            let row = &mut self.rows[usize::from(now.rows)];
            *row = extended;

            // (5) ((λ.B)[ρ], N[ρ'] : S, ℓ) → (B[N[ρ'] : ρ], S, ℓ)
            for level in floor..floor + steps {
                now.top -= 1;
                row.0[usize::from(level) % Row::LEVELS] = self.operands[usize::from(now.top)];
            }

            slot = row.head(entry);
            if slot.level().is_some() {
                own = entry.operands;
                stretch = Stretch {
                    at: at + 1,
                    end: self.ends[usize::from(at)],
                    row: now.rows,
                    shift,
                    is_repeat: frame.is_repeat,
                };
                break;
            }
            slot = self.push_operands(term, at, now.rows, now)?;
        }
        // (7) (n̄, S, ℓ) → (⌊ℓ − n⌋, S, ℓ)
        let spine = Entry {
            binders,
            operands: own.checked_add(now.top - frame.base)?,
            head: slot.0,
            depth: frame.depth,
        };
        Some((spine, stretch))
    }

    /// (4) ((M N)[ρ], S, ℓ) → (M[ρ], N[ρ] : S, ℓ), all along the spine `at`. Returns the closure at its head.
    #[inline(always)]
    fn push_operands(
        &mut self,
        term: &Small,
        at: u8,
        row: u8,
        now: &mut Registers,
    ) -> Option<Slot> {
        let (entry, slots) = (term.entries[usize::from(at)], &self.rows[usize::from(row)]);
        let closure = |at| Closure {
            at,
            row,
            is_used: false,
        };
        let (bottom, mut free) = (now.top, Slot::FIRST_CLOSURE.0 + now.closures);
        now.top = bottom.checked_add(entry.operands)?;
        free.checked_add(entry.operands)?;

        let is_nested = entry.head == Entry::NESTED;
        self.closures[usize::from(Slot::NESTED.0)] = closure(at + 1);
        let mut next = select_unpredictable(is_nested, self.ends[usize::from(at + 1)], at + 1);
        for place in (bottom..now.top).rev() {
            let (operand, end) = (
                term.entries[usize::from(next)],
                self.ends[usize::from(next)],
            );
            let is_variable = (operand.binders == 0) & (end == next + 1);
            self.closures[usize::from(free)] = closure(next);
            self.operands[usize::from(place)] =
                select_unpredictable(is_variable, slots.head(operand), Slot(free));
            (next, free) = (end, free + u8::from(!is_variable));
        }
        now.closures = free - Slot::FIRST_CLOSURE.0;
        Some(slots.head(entry))
    }

    /// Goes from the back, with a stack of the ends of the subterms that follow.
    #[inline(always)]
    fn find_ends(&mut self, term: &Small) {
        let (mut stack, mut top) = ([0; 256], 0_u8);
        for at in (0..term.len).rev() {
            let entry = term.entries[usize::from(at)];
            stack[usize::from(top)] = at + 1;
            top -= entry.operands + u8::from(entry.head == Entry::NESTED);
            self.ends[usize::from(at)] = stack[usize::from(top)];
            top += 1;
        }
    }
}
