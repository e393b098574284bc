//! Call by value on closures: the big-step semantics, with its premises as frames of a stack.
//!
//! ```text
//!                                   ⟨M, σ⟩ ⇓ ⟨λ.B, τ⟩    ⟨N, σ⟩ ⇓ u    ⟨B, u : τ⟩ ⇓ v
//! ⟨n, σ⟩ ⇓ σ(n)    ⟨λ.B, ρ⟩ ⇓ itself    ───────────────────────────────────────────────
//!                                                     ⟨M N, σ⟩ ⇓ v
//! ```
//!
//! The last premise is a tail call. The value is read back by substitution.

use super::Run;
use super::closure::{Address, Closure, View};
use super::env::{Env, Envs, Holder};
use super::listing::Listing;
use super::unload::Unloader;
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::term::{Depth, TermId};

/// The machine's memory, which runs reuse.
#[derive(Debug)]
pub(crate) struct Cbv {
    listing: Listing,
    envs: Envs<Closure>,
    stack: Buffer<Frame>,
    unloader: Unloader,
}

#[derive(Clone, Copy, Debug)]
enum Frame {
    /// The operator is being evaluated, and this operand is next.
    Operand(Closure),
    /// The operand is being evaluated, for this λ.
    Operator(Closure),
}

impl Cbv {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            listing: Listing::new(budget),
            envs: Envs::new(budget),
            stack: Buffer::new(budget),
            unloader: Unloader::new(budget),
        }
    }

    /// The value of `run.root`, which must be closed and mention no name.
    pub(crate) fn evaluate(&mut self, run: &mut Run) -> Result<TermId, Stop> {
        let Self {
            listing,
            envs,
            stack,
            unloader,
        } = self;
        listing.load(run.store, run.root, run.meter)?;
        envs.reset(run.store.facts(run.root).index_bound());
        stack.clear();
        unloader.reset(run.store.facts(run.root));
        let (mut term, mut env) = (Address::ROOT, Env::EMPTY);
        // The frames below this are as the last collection left them.
        let mut unchanged = 0;
        loop {
            if envs.make_room(&mut env, stack, unchanged)? {
                unchanged = stack.len();
                run.poll()?;
            }
            let mut envs = envs.room();
            while envs.left() > 0 {
                let value = loop {
                    let op = listing[term];
                    if let Some(operand) = op.operand(env, envs.cells()) {
                        stack.push(Frame::Operand(operand))?;
                        term = term.child();
                    } else if let Some(value) = op.variable(env, envs.cells()) {
                        break value;
                    } else if let Some(there) = op.elsewhere() {
                        term = there;
                    } else {
                        break Closure::new(term, env);
                    }
                };
                let Some(frame) = stack.pop() else {
                    return unloader.unload(
                        run.store,
                        listing,
                        envs.cells(),
                        value,
                        Depth::ROOT,
                        run.meter,
                    );
                };
                unchanged = unchanged.min(stack.len());
                let (operator, operand) = match frame {
                    Frame::Operator(operator) => (operator, value),
                    Frame::Operand(operand) if listing[open(operand).0].is_lam() => {
                        (value, operand)
                    }
                    Frame::Operand(operand) => {
                        stack.push(Frame::Operator(value))?;
                        (term, env) = open(operand);
                        continue;
                    }
                };
                run.meter.steps_unpolled(1)?;
                let (lambda, its_env) = open(operator);
                (term, env) = (lambda.child(), envs.bind(operand, its_env));
            }
        }
    }
}

impl Holder for Frame {
    fn map_env(&mut self, visit: impl FnOnce(Env) -> Env) {
        let (Self::Operand(closure) | Self::Operator(closure)) = self;
        closure.map_env(visit);
    }
}

#[inline(always)]
fn open(closure: Closure) -> (Address, Env) {
    match closure.view() {
        View::Proper(term, env) => (term, env),
        View::Parameter(_) => unreachable!("a closed term has no parameters"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calculus::reference;
    use crate::calculus::testing::{OMEGA, parse, store};
    use crate::generate::specimen;
    use crate::limits::Meter;
    use crate::term::Store;
    use crate::{Limits, Strategy};

    /// The value of `term` and the β steps to it, within `steps`.
    fn evaluate(
        machine: impl FnOnce(&mut Run) -> Result<TermId, Stop>,
        store: &mut Store,
        term: TermId,
        steps: u64,
    ) -> (Result<TermId, Stop>, u64) {
        let limits = Limits::default().with_steps(steps);
        let mut meter = Meter::new(&limits);
        let value = machine(&mut Run::new(store, term, Strategy::Cbv, &mut meter));
        (value, meter.steps())
    }

    /// The adequacy theorem: through F, closures give the value that substitution gives.
    #[test]
    fn closures_are_adequate_for_substitution() {
        let mut store = store();
        let mut machines = [Cbv::new(store.budget()), Cbv::new(store.budget())];
        machines[1].envs.stress();
        let (mut values, mut loops, mut beta) = (0, 0, 0);
        for seed in 0..3_000 {
            // A random term is most often a λ, and so a value already.
            let [fun, first, second] = [0, 1, 2]
                .map(|part| specimen::closed(&mut store, 3 * seed + part, 4 + (seed % 16) as u32));
            let term = store
                .app(fun, first)
                .and_then(|fun| store.app(fun, second))
                .unwrap();
            let expected = evaluate(reference::reduce, &mut store, term, 25);
            for cbv in &mut machines {
                assert_eq!(
                    evaluate(|run| cbv.evaluate(run), &mut store, term, 25),
                    expected,
                    "seed {seed}"
                );
            }
            *if expected.0.is_ok() {
                &mut values
            } else {
                &mut loops
            } += 1;
            beta += expected.1;
        }
        assert!(
            values > 1_000 && loops > 50 && beta > 15_000,
            "{values}, {loops}, {beta}"
        );
    }

    #[test]
    fn a_discarded_loop_leaves_no_value_and_takes_no_memory() {
        let mut store = store();
        store.budget().set_limit(4 << 20);
        let term = parse(&mut store, &format!(r"(\x y. y) ({OMEGA})"));
        let mut cbv = Cbv::new(store.budget());
        let outcome = evaluate(|run| cbv.evaluate(run), &mut store, term, 5_000_000);
        assert_eq!(outcome, (Err(Stop::Steps), 5_000_000));
    }

    #[test]
    fn a_value_that_recurs_at_many_depths_is_read_back_once() {
        let mut store = store();
        store.budget().set_limit(8 << 20);
        let term = parse(&mut store, r"3000 (\k u. k (\v. k)) (\u. u)");
        let (mut cbv, before) = (Cbv::new(store.budget()), store.len());
        let (value, _) = evaluate(|run| cbv.evaluate(run), &mut store, term, u64::MAX);
        assert_eq!(value.map(|_| store.len() - before), Ok(3 * 3_000));
    }

    #[test]
    fn a_million_calls_may_be_pending_or_nested_in_a_value() {
        let deep = || {
            let mut store = store();
            let mut cbv = Cbv::new(store.budget());
            let mut value = |store: &mut Store, text| {
                let term = parse(store, text);
                evaluate(|run| cbv.evaluate(run), store, term, u64::MAX)
                    .0
                    .unwrap()
            };
            // Each closure calls the one before it, and has more to do when that returns.
            let pending = value(&mut store, r"6 10 (\k u. (\r. r) (k u)) (\u. u) (\a b. a)");
            assert_eq!(pending, parse(&mut store, r"\a b. a"));
            let nested = value(&mut store, r"6 10 (\k u. k) (\u. u)");
            assert_eq!(store.facts(nested).size(), Some(1_000_002));
        };
        let thread = std::thread::Builder::new().stack_size(256 << 10);
        thread.spawn(deep).unwrap().join().unwrap();
    }
}
