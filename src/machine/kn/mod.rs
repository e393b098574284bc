//! The improved open-terms KN machine: Figure 6 of García-Pérez and Nogueira, "The full-reducing
//! Krivine abstract machine KN simulates pure normal-order reduction in lockstep".
//!
//! **To check the rules against the figure, read `calculus/stepwise/kn.rs`**, which is the same machine
//! to the letter. This one is written for speed, and `knorm trace --check` holds the two in lockstep.
//!
//! It contracts exactly the redexes of normal order, in the same order. Three liberties change
//! neither those nor the term that a state stands for: rules 2, 3 and A are one look-up, an operand
//! that is an index is looked up as it is pushed, and a closed normal term is its own result.
//!
//! The stack here has only the operands. A λ or a head variable is final once it is reached, and goes to
//! an [`Output`]. If that is a [`Builder`], it has the other frames, and rules 9 and 10.

mod observe;

pub(crate) use self::observe::{Control, Frame, Observer, Rule, State};
use super::closure::{Address, Closure, View};
use super::env::{Env, Envs};
use super::listing::Listing;
use super::unload::Unloader;
use super::{Run, Strategy};
use crate::Stop;
use crate::arena::{Budget, Buffer, handle};
use crate::limits::Meter;
use crate::linear::{Builder, Output};
use crate::term::{Depth, Store, TermId};

/// The machine's memory, which runs reuse.
#[derive(Debug)]
pub(crate) struct Kn {
    listing: Listing,
    pub(super) envs: Envs<Closure>,
    /// The frames `N[ρ]`. Those from [`Registers::top`] on are spare.
    operands: Buffer<Closure>,
    /// Wherever λs lie between two operands: the height of the stack there, and the depth below them.
    scopes: Buffer<(usize, Depth)>,
    unloader: Unloader,
}

/// What the loop keeps across a pause, when its control is the closure `term[env]`.
#[derive(Clone, Copy, Debug)]
struct Registers {
    term: Address,
    env: Env,
    depth: Depth,
    top: usize,
    /// The operands from here on are those of the control. The others wait for their turn.
    base: usize,
    /// The operands below this are as the last collection left them.
    unchanged: usize,
}

impl Kn {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            listing: Listing::new(budget),
            envs: Envs::new(budget),
            operands: Buffer::new(budget),
            scopes: Buffer::new(budget),
            unloader: Unloader::new(budget),
        }
    }

    /// Reduces `run.root` in normal order, as far as `run.strategy` goes.
    pub(crate) fn reduce(
        &mut self,
        run: &mut Run,
        observer: &mut impl Observer<Builder>,
    ) -> Result<TermId, Stop> {
        let mut builder = Builder::new(run.store.budget());
        self.reduce_into(run, &mut builder, observer)?;
        Ok(builder.result())
    }

    /// As [`reduce`](Self::reduce), giving the result to `out` as it is found.
    pub(crate) fn reduce_into<O: Output>(
        &mut self,
        run: &mut Run,
        out: &mut O,
        observer: &mut impl Observer<O>,
    ) -> Result<(), Stop> {
        self.envs.reset(run.store.facts(run.root).index_bound());
        self.listing.load(run.store, run.root, run.meter)?;
        self.scopes.clear();
        self.unloader.reset(run.store.facts(run.root));
        // (1) T → (T[ε], ε, 0)
        let mut at = Registers {
            term: Address::ROOT,
            env: Env::EMPTY,
            depth: Depth::ROOT,
            top: 0,
            base: 0,
            unchanged: 0,
        };
        while !self.advance(run.store, run.meter, run.strategy, &mut at, out, observer)? {
            if at.top == self.operands.len() {
                let len = handle(at.top + (at.top + 64).min(1 << 14))?;
                self.operands.resize(len as usize, Closure::default())?;
            }
            let operands = &mut self.operands[..at.top];
            if self.envs.make_room(&mut at.env, operands, at.unchanged)? {
                at.unchanged = at.top;
                run.poll()?;
            }
        }
        Ok(())
    }

    /// Takes steps until the next one lacks room, or the result is whole. Returns whether it is.
    #[inline(never)]
    fn advance<O: Output>(
        &mut self,
        store: &mut Store,
        meter: &mut Meter,
        strategy: Strategy,
        at: &mut Registers,
        out: &mut O,
        observer: &mut impl Observer<O>,
    ) -> Result<bool, Stop> {
        let Registers {
            mut term,
            mut env,
            mut depth,
            mut top,
            mut base,
            mut unchanged,
        } = *at;
        let (listing, scopes, unloader) = (&self.listing, &mut self.scopes, &mut self.unloader);
        let (mut envs, operands) = (self.envs.room(), &mut *self.operands);
        let mut scope = scopes.last().map_or(0, |scope| scope.0);

        macro_rules! observe {
            ($rule:expr, $control:expr) => {
                observer.observe($rule, || State {
                    control: $control,
                    operands: &operands[..top],
                    out: &*out,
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
                    if scope < top {
                        scopes.push((top, depth))?;
                        scope = top;
                    }
                    out.binder(store)?;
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
                out.head(store, meter, result, (top - base) as u32)?;
                // (11) (⌊T⌋, ε, ℓ) → T
                if top == 0 {
                    depth = Depth::ROOT;
                    observe!(Rule::Build, Control::Done);
                    return Ok(true);
                }
                // (9) (⌊B⌋, λ : S, ℓ) → (⌊λ.B⌋, S, ℓ − 1), for all the λs above the next operand
                if scope == top {
                    (_, depth) = scopes.pop().expect("`scope` is the last one's height");
                    scope = scopes.last().map_or(0, |scope| scope.0);
                }
                // (8) (⌊M⌋, N[ρ] : S, ℓ) → (N[ρ], ⌊M⌋ : S, ℓ)
                meter.visit()?;
                (top, base, unchanged) = (top - 1, top - 1, unchanged.min(top - 1));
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
        }
        *at = Registers {
            term,
            env,
            depth,
            top,
            base,
            unchanged,
        };
        Ok(false)
    }
}
