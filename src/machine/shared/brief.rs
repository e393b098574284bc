//! KN for reductions that are over in a few steps and have nothing to share, as most generated terms are.
//!
//! All its state fits a few small arrays. An environment is a row of bytes that a closure copies, so
//! a look-up is one load, and there is nothing to collect or reset. `scripts/batch-compare` shows the gain.
//!
//! It gives up when an array is full, or before a β step that sharing might have saved. So where it
//! answers, the rest of the machine would have taken just as many steps.

use crate::limits::Meter;
use crate::term::{Index, Node, Store, TermId};

/// The arrays. A byte indexes each of them, or is checked as it grows.
#[derive(Debug)]
pub(super) struct Brief {
    closures: [Closure; Slot::CLOSURES],
    operands: [Slot; 256],
    frames: [Frame; 256],
}

/// What a variable stands for: the parameter of that level, or from `PARAMETERS` on, a closure.
#[derive(Clone, Copy, Debug)]
struct Slot(u8);

impl Slot {
    const PARAMETERS: u8 = 128;
    const CLOSURES: usize = 128;

    #[inline(always)]
    fn closure(self) -> Option<usize> {
        self.0.checked_sub(Self::PARAMETERS).map(usize::from)
    }
}

/// The outermost binder's slot comes first.
#[derive(Clone, Copy, Debug)]
struct Env {
    slots: [Slot; 56],
    len: u8,
}

impl Env {
    const EMPTY: Self = Self {
        slots: [Slot(0); _],
        len: 0,
    };

    #[inline(always)]
    fn bind(&mut self, slot: Slot) -> Option<()> {
        *self.slots.get_mut(usize::from(self.len))? = slot;
        self.len += 1;
        Some(())
    }

    #[inline(always)]
    fn lookup(&self, index: Index) -> Slot {
        self.slots[usize::from(self.len) - 1 - index.get() as usize]
    }
}

/// Its term is never an index.
#[derive(Clone, Copy, Debug)]
struct Closure {
    term: TermId,
    env: Env,
    /// Whether it has been reduced or read back, which sharing would do only once.
    is_used: bool,
}

const _: () = assert!(size_of::<Closure>() == 64);

/// `⌊operator⌋`, or `λ` if there is none, and the base of the operands that wait for its result.
#[derive(Clone, Copy, Debug)]
struct Frame {
    operator: Option<TermId>,
    base: u8,
}

impl Brief {
    /// The most operands that are read back. Few steps can leave an exponential tree.
    const VISITS: u32 = 256;

    pub(super) fn new() -> Box<Self> {
        let closure = Closure {
            term: TermId::var(Index::ZERO),
            env: Env::EMPTY,
            is_used: false,
        };
        let frame = Frame {
            operator: None,
            base: 0,
        };
        Box::new(Self {
            closures: [closure; _],
            operands: [Slot(0); _],
            frames: [frame; _],
        })
    }

    /// The normal form of `term`, if it is found within `most` steps. Only then are they paid for.
    pub(super) fn normalize(
        &mut self,
        store: &mut Store,
        mut term: TermId,
        most: u64,
        meter: &mut Meter,
    ) -> Option<TermId> {
        // The loose indices of an open term are parameters too.
        let (mut env, mut depth) = (Env::EMPTY, u8::try_from(store.facts(term).loose()).ok()?);
        (0..depth).try_for_each(|level| env.bind(Slot(level)))?;
        let (most, mut steps, mut visits) = (most.min(meter.fuel()), 0, 0);
        let (mut closures, mut top, mut base, mut height) = (0, 0_u8, 0, 0_u8);
        // With so many frames or more, the machine is in a closure that it has been in before.
        let mut repeats_from = u8::MAX;
        loop {
            let mut slot = match store.node(term) {
                // (4) ((M N)[ρ], S, ℓ) → (M[ρ], N[ρ] : S, ℓ)
                Node::App(fun, arg) => {
                    self.operands[usize::from(top)] = match arg.as_var() {
                        Some(index) => env.lookup(index),
                        None => self.close(&mut closures, arg, &env)?,
                    };
                    (term, top) = (fun, top.checked_add(1)?);
                    continue;
                }
                // (5) ((λ.B)[ρ], N[ρ'] : S, ℓ) → (B[N[ρ'] : ρ], S, ℓ)
                Node::Lam(body) if top > base => {
                    if steps == most || height >= repeats_from {
                        return None;
                    }
                    (term, top, steps) = (body, top - 1, steps + 1);
                    env.bind(self.operands[usize::from(top)])?;
                    continue;
                }
                // (6) ((λ.B)[ρ], S, ℓ) → (B[ℓ+1 : ρ], λ : S, ℓ + 1)
                Node::Lam(body) => {
                    self.push(&mut height, None, base)?;
                    env.bind(Slot(Some(depth).filter(|&it| it < Slot::PARAMETERS)?))?;
                    (term, depth) = (body, depth + 1);
                    continue;
                }
                // (2, 3) (n[ρ], S, ℓ) → (nth(ρ), S, ℓ)
                Node::Var(index) => Some(env.lookup(index)),
                Node::Free(_) => None,
            };
            let closure = loop {
                let mut result = match slot.map(|slot| slot.closure().ok_or(slot.0)) {
                    Some(Ok(closure)) => break &mut self.closures[closure],
                    // (7) (n̄, S, ℓ) → (⌊ℓ − n⌋, S, ℓ)
                    Some(Err(level)) => TermId::var(Index::new((depth - 1 - level).into()).ok()?),
                    None => term,
                };
                while top == base {
                    // (11) (⌊T⌋, ε, ℓ) → T
                    let Some(below) = height.checked_sub(1) else {
                        return meter.steps_unpolled(steps).ok().map(|()| result);
                    };
                    let frame = self.frames[usize::from(below)];
                    (height, base) = (below, frame.base);
                    result = match frame.operator {
                        // (10) (⌊N⌋, ⌊M⌋ : S, ℓ) → (⌊M N⌋, S, ℓ)
                        Some(fun) => store.app(fun, result).ok()?,
                        // (9) (⌊B⌋, λ : S, ℓ) → (⌊λ.B⌋, S, ℓ − 1)
                        None => {
                            depth -= 1;
                            store.lam(result).ok()?
                        }
                    };
                }
                // (8) (⌊M⌋, N[ρ] : S, ℓ) → (N[ρ], ⌊M⌋ : S, ℓ)
                visits = Some(visits + 1).filter(|&it| it <= Self::VISITS)?;
                if height < repeats_from {
                    repeats_from = u8::MAX;
                }
                self.push(&mut height, Some(result), base)?;
                (top, base) = (top - 1, top - 1);
                slot = Some(self.operands[usize::from(top)]);
            };
            // Applying a function twice repeats nothing that sharing would save.
            let is_use = !closure.term.is_lam() || top == base;
            if is_use && std::mem::replace(&mut closure.is_used, true) {
                repeats_from = repeats_from.min(height);
            }
            (term, env) = (closure.term, closure.env);
        }
    }

    /// Adds the closure `term[env]` to the `count` that there are.
    #[inline(always)]
    fn close(&mut self, count: &mut u8, term: TermId, env: &Env) -> Option<Slot> {
        *self.closures.get_mut(usize::from(*count))? = Closure {
            term,
            env: *env,
            is_used: false,
        };
        Some(Slot(
            Slot::PARAMETERS + std::mem::replace(count, *count + 1),
        ))
    }

    #[inline(always)]
    fn push(&mut self, height: &mut u8, operator: Option<TermId>, base: u8) -> Option<()> {
        self.frames[usize::from(*height)] = Frame { operator, base };
        *height = height.checked_add(1)?;
        Some(())
    }
}
