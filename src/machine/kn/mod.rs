//! The improved open-terms KN machine: Figure 6 of García-Pérez and Nogueira, "The full-reducing
//! Krivine abstract machine KN simulates pure normal-order reduction in lockstep".
//!
//! It contracts exactly the redexes of normal order, in the same order. Three liberties change
//! neither those nor the term that a state stands for: rules 2, 3 and A are one look-up, an operand
//! that is an index is looked up as it is pushed, and a closed normal term is its own result.
//!
//! The stack is kept in two parts: the operands, and what is to be built around results.

mod observe;

pub(crate) use self::observe::{Control, Frame, Observer, Rule, State};
use super::env::{Closure, Env, Envs, View};
use super::listing::{Address, Listing};
use super::unload::Unloader;
use super::{Run, Strategy};
use crate::Stop;
use crate::arena::{Budget, Buffer, handle};
use crate::limits::Meter;
use crate::term::{Depth, Store, TermId};

/// The machine's state, whose memory runs reuse.
#[derive(Debug)]
pub(crate) struct Kn {
    listing: Listing,
    pub(super) envs: Envs,
    /// The frames `N[ρ]`. Those from [`Registers::top`] on are spare.
    operands: Buffer<Closure>,
    arounds: Buffer<Around>,
    unloader: Unloader,
}

/// So many frames `⌊M⌋` in a row, or `λ` if there is no operator. A numeral thus needs no deep stack.
#[derive(Clone, Copy, Debug)]
struct Around {
    operator: Option<TermId>,
    times: u32,
    /// How many operands lie below them.
    base: usize,
}

impl Around {
    const FULL: u32 = 1 << 16;
}

/// What the loop keeps across a pause, when its control is the closure `term[env]`.
#[derive(Clone, Copy, Debug)]
struct Registers {
    term: Address,
    env: Env,
    depth: Depth,
    top: usize,
    /// The operands below this are as the last collection left them.
    unchanged: usize,
}

impl Kn {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            listing: Listing::new(budget),
            envs: Envs::new(budget),
            operands: Buffer::new(budget),
            arounds: Buffer::new(budget),
            unloader: Unloader::new(budget),
        }
    }

    /// Reduces `run.root` in normal order, as far as `run.strategy` goes.
    pub(crate) fn reduce(
        &mut self,
        run: &mut Run,
        observer: &mut impl Observer,
    ) -> Result<TermId, Stop> {
        self.envs.reset(run.store.facts(run.root).index_bound());
        self.listing.load(run.store, run.root, run.meter)?;
        self.arounds.clear();
        self.unloader.reset(run.store.facts(run.root));
        // (1) T → (T[ε], ε, 0)
        let mut at = Registers {
            term: Address::ROOT,
            env: Env::EMPTY,
            depth: Depth::ROOT,
            top: 0,
            unchanged: 0,
        };
        loop {
            if let Some(result) =
                self.advance(run.store, run.meter, run.strategy, &mut at, observer)?
            {
                return Ok(result);
            }
            if at.top == self.operands.len() {
                let len = handle(at.top + (at.top + 64).min(1 << 14))?;
                self.operands.resize(len as usize, Closure::SPARE)?;
            }
            let operands = &mut self.operands[..at.top];
            if self
                .envs
                .make_room(&mut at.env, operands, at.unchanged, |operand| operand)?
            {
                at.unchanged = at.top;
                run.poll()?;
            }
        }
    }

    /// Takes steps until there is a result, or the next step lacks room.
    #[inline(never)]
    fn advance(
        &mut self,
        store: &mut Store,
        meter: &mut Meter,
        strategy: Strategy,
        at: &mut Registers,
        observer: &mut impl Observer,
    ) -> Result<Option<TermId>, Stop> {
        let Registers {
            mut term,
            mut env,
            mut depth,
            mut top,
            mut unchanged,
        } = *at;
        let (listing, arounds, unloader) = (&self.listing, &mut self.arounds, &mut self.unloader);
        let (mut envs, operands) = (self.envs.room(), &mut *self.operands);
        // The operands from here on are at the top of the stack.
        let mut base = arounds.last().map_or(0, |around| around.base);

        macro_rules! observe {
            ($rule:expr, $control:expr) => {
                observer.observe($rule, || State {
                    control: $control,
                    operands: &operands[..top],
                    arounds,
                    depth,
                    envs: envs.cells(),
                    listing,
                    store,
                })?
            };
            ($rule:expr) => {
                observe!($rule, Control::Closure(listing.term(term), env))
            };
        }

        'steps: loop {
            // (5) ((λ.B)[ρ], N[ρ'] : S, ℓ) → (B[N[ρ'] : ρ], S, ℓ)
            if let Some(binders) = listing[term].binders() {
                let (steps, mut tail) = (binders.min(top - base).min(envs.left()), envs.tail(env));
                meter.steps_unpolled(steps as u64)?;
                for &operand in operands[top - steps..top].iter().rev() {
                    (term, env, top) = (term.child(), envs.extend(&mut tail, operand), top - 1);
                    observe!(Rule::Beta);
                }
                unchanged = unchanged.min(top);
            }
            // (4) ((M N)[ρ], S, ℓ) → (M[ρ], N[ρ] : S, ℓ)
            while let Some(operand) = listing[term].operand(env, envs.cells()) {
                let Some(slot) = operands.get_mut(top) else {
                    break 'steps;
                };
                (*slot, term, top) = (operand, term.child(), top + 1);
                observe!(Rule::Push);
            }
            let op = listing[term];
            let mut result = match op.variable(env, envs.cells()).map(Closure::view) {
                // (2, 3) (n[ρ], S, ℓ) → (nth(ρ), S, ℓ)
                Some(View::Proper(found, its_env)) => {
                    (term, env) = (found, its_env);
                    observe!(Rule::Lookup);
                    continue;
                }
                // (7) (n̄, S, ℓ) → (⌊ℓ − n⌋, S, ℓ), and (A) for a level outside the root
                Some(View::Parameter(level)) => TermId::var(depth.index_of(level)?),
                None if op.is_lam() && envs.left() == 0 => break,
                None if op.is_lam() && top > base => continue,
                None if let Some(there) = op.elsewhere() => {
                    term = there;
                    continue;
                }
                // A term that is the same in any environment and needs no reduction.
                None if store.facts(listing.term(term)).is_finished() => listing.term(term),
                None if strategy == Strategy::Weak => {
                    let lambda = Closure::new(term, env);
                    unloader.unload(store, listing, envs.cells(), lambda, depth, meter)?
                }
                // (6) ((λ.B)[ρ], S, ℓ) → (B[ℓ+1 : ρ], λ : S, ℓ + 1)
                None => {
                    push(arounds, None, top, store)?;
                    (term, env) = (
                        term.child(),
                        envs.bind(Closure::parameter(depth.enter()?), env),
                    );
                    observe!(Rule::Under);
                    continue;
                }
            };
            let rule = if result.slot().is_some() {
                Rule::Skip
            } else {
                Rule::Variable
            };
            observe!(rule, Control::Result(result));

            loop {
                if top > base {
                    // (8) (⌊M⌋, N[ρ] : S, ℓ) → (N[ρ], ⌊M⌋ : S, ℓ)
                    meter.visit()?;
                    (top, base, unchanged) = (top - 1, top - 1, unchanged.min(top - 1));
                    push(arounds, Some(result), top, store)?;
                    result = match operands[top].view() {
                        View::Proper(operand, its_env) if strategy == Strategy::Normal => {
                            (term, env) = (operand, its_env);
                            observe!(Rule::Operand);
                            continue 'steps;
                        }
                        View::Proper(..) => unloader.unload(
                            store,
                            listing,
                            envs.cells(),
                            operands[top],
                            depth,
                            meter,
                        )?,
                        View::Parameter(level) => TermId::var(depth.index_of(level)?),
                    };
                    observe!(Rule::Operand, Control::Result(result));
                }
                // (11) (⌊T⌋, ε, ℓ) → T
                let Some(Around {
                    operator, times, ..
                }) = arounds.pop()
                else {
                    return Ok(Some(result));
                };
                base = arounds.last().map_or(0, |around| around.base);
                if let Some(fun) = operator {
                    // (10) (⌊N⌋, ⌊M⌋ : S, ℓ) → (⌊M N⌋, S, ℓ)
                    result = store.iterate(fun, times as usize, result)?;
                    observe!(Rule::Apply, Control::Result(result));
                } else {
                    // (9) (⌊B⌋, λ : S, ℓ) → (⌊λ.B⌋, S, ℓ − 1)
                    for _ in 0..times {
                        result = store.lam(result)?;
                        depth.leave();
                    }
                    observe!(Rule::Abstract, Control::Result(result));
                }
            }
        }
        *at = Registers {
            term,
            env,
            depth,
            top,
            unchanged,
        };
        Ok(None)
    }
}

/// Pushes the frame `⌊operator⌋`, or `λ`, on a stack that has `base` operands.
#[inline(always)]
fn push(
    arounds: &mut Buffer<Around>,
    operator: Option<TermId>,
    base: usize,
    store: &Store,
) -> Result<(), Stop> {
    if let Some(last) = arounds.last_mut()
        && (last.operator, last.base) == (operator, base)
    {
        if last.times < Around::FULL {
            last.times += 1;
            return Ok(());
        }
        refuse_hopeless_chain(arounds, store)?;
    }
    arounds.push(Around {
        operator,
        times: 1,
        base,
    })
}

/// Full entries take next to no memory, but each stands for so many distinct nodes of the result.
#[cold]
fn refuse_hopeless_chain(arounds: &[Around], store: &Store) -> Result<(), Stop> {
    let full = arounds
        .iter()
        .rev()
        .take_while(|it| it.times == Around::FULL);
    store.has_room_for(full.count() * Around::FULL as usize)
}
