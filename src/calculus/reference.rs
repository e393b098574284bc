//! Reduction by substitution, one step at a time. It defines what the machines must compute.
//!
//! Normal order is Figure 2 of the KN paper, with μ1 and μ2 as one rule:
//!
//! ```text
//!                           M → M'   M ≢ λ.B      M normal   M ≢ λ.B   N → N'        B → B'
//! (λ.B) N → [N/0]B  (β)     ──────────────── (μ)  ─────────────────────────── (ν)  ────────── (ξ)
//!                             M N → M' N                  M N → M N'               λ.B → λ.B'
//! ```
//!
//! Head reduction has no ν, and weak head reduction has no ξ either. Call by value has no ξ, and
//! takes ν in place of β until the operand is a λ.

use super::pool::Pool;
use super::pure::{self, Term, Terms};
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::limits::Meter;
use crate::machine::{Run, Strategy};
use crate::term::TermId;

/// The most nodes that a redex may lie under. Every step starts from the root, so a term that keeps
/// growing deeper would take quadratic time to reach any other limit.
pub(crate) const MAX_DEPTH: usize = 10_000;

/// Reduces `run.root` as far as `run.strategy` goes.
pub(crate) fn reduce(run: &mut Run) -> Result<TermId, Stop> {
    reduce_watched(run, |_, _, _| Ok(()))
}

/// As [`reduce`], showing `watch` each term on the way, with the redex that is next in it.
pub(super) fn reduce_watched(
    run: &mut Run,
    mut watch: impl for<'a> FnMut(&mut Run, &'a Term<'a>, Option<&Redex<'a>>) -> Result<(), Stop>,
) -> Result<TermId, Stop> {
    /// The least garbage, in nodes, that is worth a move to a fresh pool.
    const GARBAGE: usize = 1 << 13;

    let (start, budget) = (run.store.mark(), run.store.budget().clone());
    let mut saved = run.root;
    loop {
        let terms = Pool::new(&budget);
        let mut term = pure::load(&terms, run.store, saved, run.meter)?;
        run.store.rollback(start);
        let affordable = budget.room() / 4 / size_of::<Term>();
        let full = terms.len() + (8 * terms.len() + GARBAGE).min(affordable).max(1);
        while terms.len() < full {
            let redex = Redex::find(term, run.strategy, &budget, run.meter)?;
            watch(run, term, redex.as_ref())?;
            let Some(redex) = redex else {
                return pure::save(run.store, term, run.meter);
            };
            run.meter.step()?;
            term = redex.contract(&terms, run.meter)?;
        }
        saved = pure::save(run.store, term, run.meter)?;
        run.poll()?;
    }
}

/// A term, split into the redex that is next and what surrounds it.
pub(super) struct Redex<'a> {
    /// From the root down.
    pub(super) context: Buffer<Frame<'a>>,
    pub(super) term: &'a Term<'a>,
}

/// A compatibility rule, with the parts of its term.
#[derive(Clone, Copy)]
pub(super) enum Frame<'a> {
    /// μ: the step is in `fun`.
    Operator {
        fun: &'a Term<'a>,
        arg: &'a Term<'a>,
    },
    /// ν: the step is in the operand.
    Operand { fun: &'a Term<'a> },
    /// ξ: the step is in the body.
    Body,
}

/// One move from a node towards a redex.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Operator,
    Operand,
    Body,
}

impl<'a> Redex<'a> {
    /// The way to the redex from the root.
    pub(super) fn sides(&self) -> impl DoubleEndedIterator<Item = Side> + Clone {
        self.context.iter().map(|frame| match frame {
            Frame::Operator { .. } => Side::Operator,
            Frame::Operand { .. } => Side::Operand,
            Frame::Body => Side::Body,
        })
    }

    /// The leftmost of the outermost redexes that `strategy` may contract.
    pub(super) fn find(
        mut term: &'a Term<'a>,
        strategy: Strategy,
        budget: &Budget,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Stop> {
        let (in_operands, in_bodies, by_value) = match strategy {
            Strategy::Normal => (true, true, false),
            Strategy::Head => (false, true, false),
            Strategy::Weak => (false, false, false),
            Strategy::Cbv => (true, false, true),
        };
        let mut context = Buffer::new(budget);
        loop {
            meter.tick()?;
            let frame;
            (frame, term) = match *term {
                Term::App(Term::Lam(_), arg) if !by_value || matches!(arg, Term::Lam(_)) => {
                    if context.len() > MAX_DEPTH {
                        return Err(Stop::Depth);
                    }
                    return Ok(Some(Self { context, term }));
                }
                Term::App(fun, arg) => (Frame::Operator { fun, arg }, fun),
                Term::Lam(body) if in_bodies => (Frame::Body, body),
                // No step here: go on to the nearest operand on the right.
                Term::Lam(_) | Term::Var(_) | Term::Free(_) => loop {
                    match context.pop() {
                        None => return Ok(None),
                        Some(Frame::Operator { fun, arg }) if in_operands => {
                            break (Frame::Operand { fun }, arg);
                        }
                        Some(_) => {}
                    }
                },
            };
            context.push(frame)?;
        }
    }

    /// The whole term after the step.
    pub(super) fn contract(
        &self,
        terms: Terms<'a>,
        meter: &mut Meter,
    ) -> Result<&'a Term<'a>, Stop> {
        let Term::App(Term::Lam(body), arg) = self.term else {
            unreachable!("a redex is an applied λ");
        };
        let contractum = pure::substitute(terms, body, arg, meter)?;
        self.context.iter().try_rfold(contractum, |term, frame| {
            terms.alloc(match *frame {
                Frame::Operator { arg, .. } => Term::App(term, arg),
                Frame::Operand { fun } => Term::App(fun, term),
                Frame::Body => Term::Lam(term),
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Limits;
    use crate::calculus::testing::{OMEGA, parse, store};

    /// The β steps that `term` takes to `expected`.
    #[track_caller]
    fn check(strategy: Strategy, term: &str, expected: Result<&str, Stop>) -> u64 {
        let (mut store, limits) = (store(), Limits::default().with_steps(20_000));
        store.budget().set_limit(4 << 20);
        let root = parse(&mut store, term);
        let expected = expected.map(|text| parse(&mut store, text));
        let mut meter = Meter::new(&limits);
        let result = reduce(&mut Run::new(&mut store, root, strategy, &mut meter));
        assert_eq!(result, expected, "{term}");
        meter.steps()
    }

    #[test]
    fn substitution_avoids_capture() {
        check(Strategy::Normal, r"\y. (\x. \y. x) y", Ok(r"\a b. a"));
        check(
            Strategy::Normal,
            r"\z. (\x y. z x y) (\w. z)",
            Ok(r"\z y. z (\w. z) y"),
        );
    }

    #[test]
    fn each_strategy_stops_where_it_should() {
        let term = r"(\x y. (\z. z) y x) ((\a. a) (\b. b))";
        let steps = [
            check(Strategy::Normal, term, Ok(r"\y. y (\b. b)")),
            check(Strategy::Head, term, Ok(r"\y. y ((\a. a) (\b. b))")),
            check(Strategy::Weak, term, Ok(r"\y. (\z. z) y ((\a. a) (\b. b))")),
            check(Strategy::Cbv, term, Ok(r"\y. (\z. z) y (\b. b)")),
        ];
        assert_eq!(steps, [3, 2, 1, 2]);
    }

    #[test]
    fn a_loop_runs_in_constant_space() {
        let discards = format!(r"(\x y. y) ({OMEGA})");
        check(Strategy::Normal, &discards, Ok(r"\y. y"));
        assert_eq!(check(Strategy::Cbv, &discards, Err(Stop::Steps)), 20_000);
    }

    #[test]
    fn growth_meets_a_limit() {
        check(
            Strategy::Cbv,
            r"64 (\t p. p t t) (\z. z)",
            Err(Stop::Memory),
        );
        let under = |binders| format!(r"{}(\x. x) y", r"\v. ".repeat(binders));
        let normal = format!("{}y", r"\v. ".repeat(MAX_DEPTH));
        check(Strategy::Normal, &under(MAX_DEPTH), Ok(&normal));
        check(Strategy::Normal, &under(MAX_DEPTH + 1), Err(Stop::Depth));
    }
}
