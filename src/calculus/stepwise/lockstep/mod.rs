//! The lockstep theorem, checked on one term: normal order, the calculus of closures, Figure 6 and
//! the production KN loop take the same β steps.
//!
//! After every transition of each machine, its state must be well formed, and σ of it must be the
//! term that normal order has reached after as many β steps. So a β step matches one of normal
//! order, and any other leaves σ unchanged. A machine must stop exactly when normal order does.
//!
//! The production loop sets the pace, through its observer. The others catch up at each β step.

mod production;

use std::fmt;

use super::ephemeral::Calculus;
use super::heap::{Heap, Rule};
use super::kn::{Control, Frame, Kn};
use super::notation::{Detail, Item, Notation};
use crate::calculus::pool::Pool;
use crate::calculus::pure::{self, Term};
use crate::calculus::reference::Redex;
use crate::limits::Meter;
use crate::machine::Run;
use crate::machine::kn::{self as fast, Observer};
use crate::term::{Mark, Store, TermId};
use crate::{Stop, Strategy};

/// Runs all four on `run.root`, and returns the first transition that breaks the theorem.
///
/// `agreed` counts the β steps on which all were seen to agree, also when a limit ends the run.
pub(crate) fn check(run: &mut Run, agreed: &mut u64) -> Result<Option<Mismatch>, Stop> {
    let heap = Heap::new(run.store.budget());
    let term = pure::load(&heap.terms, run.store, run.root, run.meter)?;
    let followers: [&mut dyn Follower; 2] =
        [&mut Measured::new(&heap, term)?, &mut Kn::new(&heap, term)];
    check_against(run, term, followers.into(), agreed)
}

fn check_against(
    run: &mut Run,
    term: &Term,
    followers: Vec<&mut dyn Follower>,
    agreed: &mut u64,
) -> Result<Option<Mismatch>, Stop> {
    // The production loop alone pays for β steps.
    let limits = run.meter.limits().clone().with_steps(u64::MAX);
    let mut lockstep = Lockstep {
        judge: Judge::new(term, Store::new(run.store.budget()), Meter::new(&limits))?,
        followers: followers
            .into_iter()
            .map(|follower| (follower as _, 0))
            .collect(),
        transitions: 0,
        agreed: 0,
        verdict: None,
    };
    let result = fast::Kn::new(run.store.budget()).reduce(run, &mut lockstep);
    *agreed = lockstep.agreed;
    let verdict = match (lockstep.verdict.take(), result) {
        (Some(verdict), _) => verdict,
        (None, Err(stop)) => Verdict::Stopped(stop),
        (None, Ok(result)) => match lockstep.finish(run.store, result) {
            Ok(()) => return Ok(None),
            Err(verdict) => verdict,
        },
    };
    match verdict {
        Verdict::Stopped(stop) => Err(stop),
        Verdict::Differs(at, fault) => lockstep.judge.report(at, fault, run.store).map(Some),
    }
}

/// The first transition at which a machine left normal order.
#[derive(Debug)]
pub(crate) struct Mismatch {
    machine: &'static str,
    /// The machine's own count of transitions, from 1, as its trace numbers them.
    step: u64,
    /// The β steps of normal order until then.
    beta: u64,
    rule: Rule,
    fault: String,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            machine,
            step,
            beta,
            rule,
            fault,
        } = self;
        write!(
            f,
            "at step {step} of {machine} (rule {rule}, β step {beta}), {fault}"
        )
    }
}

/// What a state stands for.
#[derive(Clone, Copy)]
enum Reading {
    /// σ of it.
    Term(TermId),
    IllFormed,
    /// Its height is not what the last rule should have left.
    WrongHeight,
}

/// Why the check ends early.
enum Verdict {
    Stopped(Stop),
    Differs(Transition, Fault),
}

impl From<Stop> for Verdict {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

#[derive(Clone, Copy)]
struct Transition {
    machine: &'static str,
    number: u64,
    rule: Rule,
}

#[derive(Clone, Copy)]
enum Fault {
    /// The state does not stand for the term of normal order.
    Reads(Reading),
    ExtraBeta,
    StopsEarly,
}

struct Lockstep<'a> {
    judge: Judge<'a>,
    /// Each with the transitions that it has taken.
    followers: Vec<(&'a mut dyn Follower, u64)>,
    /// Those of the production loop.
    transitions: u64,
    agreed: u64,
    verdict: Option<Verdict>,
}

impl Observer for Lockstep<'_> {
    fn observe<'a>(
        &mut self,
        rule: fast::Rule,
        state: impl FnOnce() -> fast::State<'a>,
    ) -> Result<(), Stop> {
        self.verdict = self.follow(rule, state()).err();
        self.verdict
            .as_ref()
            .map_or(Ok(()), |_| Err(Stop::Cancelled))
    }
}

impl Lockstep<'_> {
    const PRODUCTION: &'static str = "the production kn";

    /// Checks one transition of the production loop.
    fn follow(&mut self, rule: fast::Rule, state: fast::State<'_>) -> Result<(), Verdict> {
        self.transitions += 1;
        let at = Transition {
            machine: Self::PRODUCTION,
            number: self.transitions,
            rule: production::name(rule),
        };
        if rule == fast::Rule::Beta {
            if self.judge.is_normal() {
                return Err(Verdict::Differs(at, Fault::ExtraBeta));
            }
            let contractions = self.catch_up()?.into_iter().collect::<Result<Vec<_>, _>>();
            let contractions =
                contractions.map_err(|last| Verdict::Differs(last, Fault::StopsEarly))?;
            self.judge.advance()?;
            for ((follower, _), at) in self.followers.iter().zip(contractions) {
                self.judge
                    .compare(at, |out, meter| follower.read(out, meter))?;
            }
        }
        self.judge
            .compare(at, |out, meter| production::read(state, out, meter))?;
        self.agreed = self.judge.beta;
        Ok(())
    }

    /// Checks that all are done, now that the production loop has returned `result`.
    fn finish(&mut self, store: &Store, result: TermId) -> Result<(), Verdict> {
        let at = Transition {
            machine: Self::PRODUCTION,
            number: self.transitions + 1,
            rule: "11",
        };
        self.judge.compare(at, |out, meter| {
            production::copy(store, result, out, meter).map(Reading::Term)
        })?;
        if !self.judge.is_normal() {
            return Err(Verdict::Differs(at, Fault::StopsEarly));
        }
        let extra = self.catch_up()?.into_iter().find_map(Result::ok);
        extra.map_or(Ok(()), |at| Err(Verdict::Differs(at, Fault::ExtraBeta)))
    }

    /// Takes each follower through its next β step (`Ok`), or else to its end (`Err`), and checks
    /// the administrative steps on the way.
    fn catch_up(&mut self) -> Result<Vec<Result<Transition, Transition>>, Verdict> {
        let Self {
            judge, followers, ..
        } = self;
        let catch_up = |(follower, taken): &mut (&mut dyn Follower, u64)| {
            let mut at = Transition {
                machine: follower.name(),
                number: *taken,
                rule: "none",
            };
            let beta = judge.meter.steps();
            while let Some(rule) = follower.step(&mut judge.meter)? {
                *taken += 1;
                (at.number, at.rule) = (*taken, rule);
                if judge.meter.steps() > beta {
                    return Ok(Ok(at));
                }
                judge.compare(at, |out, meter| follower.read(out, meter))?;
            }
            Ok(Err(at))
        };
        followers.iter_mut().map(catch_up).collect()
    }
}

/// Normal order, and the store in which states are compared with it.
struct Judge<'a> {
    store: Store,
    empty: Mark,
    term: TermId,
    beta: u64,
    meter: Meter<'a>,
}

impl<'a> Judge<'a> {
    fn new(term: &Term, mut store: Store, mut meter: Meter<'a>) -> Result<Self, Stop> {
        let empty = store.mark();
        let term = pure::save(&mut store, term, &mut meter)?;
        Ok(Self {
            store,
            empty,
            term,
            beta: 0,
            meter,
        })
    }

    fn is_normal(&self) -> bool {
        self.store.facts(self.term).is_normal()
    }

    /// Takes a step of normal order, which must have one.
    fn advance(&mut self) -> Result<(), Stop> {
        let Self { store, meter, .. } = self;
        let terms = Pool::new(store.budget());
        let term = pure::load(&terms, store, self.term, meter)?;
        let redex = Redex::find(term, Strategy::Normal, terms.budget(), meter)?;
        let term = redex
            .expect("a term that is not normal has a redex")
            .contract(&terms, meter)?;
        store.rollback(self.empty);
        self.term = pure::save(store, term, meter)?;
        self.beta += 1;
        Ok(())
    }

    fn compare(
        &mut self,
        at: Transition,
        read: impl FnOnce(&mut Store, &mut Meter) -> Result<Reading, Stop>,
    ) -> Result<(), Verdict> {
        match read(&mut self.store, &mut self.meter)? {
            Reading::Term(term) if term == self.term => Ok(()),
            reading => Err(Verdict::Differs(at, Fault::Reads(reading))),
        }
    }

    /// `names` is the store that can spell the free names.
    fn report(&mut self, at: Transition, fault: Fault, names: &Store) -> Result<Mismatch, Stop> {
        let terms = Pool::new(self.store.budget());
        let mut text = |term| {
            let term = pure::load(&terms, &self.store, term, &mut self.meter)?;
            Notation::new(names, Detail::Brief).term(Item::term(term), &mut self.meter)
        };
        let expected = text(self.term)?;
        let fault = match fault {
            Fault::Reads(Reading::Term(term)) => {
                format!(
                    "the state stands for `{}`, where normal order has `{expected}`",
                    text(term)?
                )
            }
            Fault::Reads(Reading::IllFormed) => "the state is not well formed".to_owned(),
            Fault::Reads(Reading::WrongHeight) => "the height of the closure is wrong".to_owned(),
            Fault::ExtraBeta => format!("it takes a β step from the normal form `{expected}`"),
            Fault::StopsEarly => format!("it stops at `{expected}`, short of normal order"),
        };
        Ok(Mismatch {
            machine: at.machine,
            step: at.number,
            beta: self.beta,
            rule: at.rule,
            fault,
        })
    }
}

/// A machine that can be taken one step at a time.
trait Follower {
    fn name(&self) -> &'static str;
    fn step(&mut self, meter: &mut Meter) -> Result<Option<Rule>, Stop>;
    /// What the state stands for, as a term of `out`.
    fn read(&self, out: &mut Store, meter: &mut Meter) -> Result<Reading, Stop>;
}

/// The calculus of closures, whose height shows that administrative steps cannot go on for ever.
struct Measured<'a> {
    calculus: Calculus<'a>,
    /// What the rules taken since the last β step should have left of the height.
    height: Option<u64>,
}

impl<'a> Measured<'a> {
    fn new(heap: &'a Heap<'a>, term: &'a Term<'a>) -> Result<Self, Stop> {
        Ok(Self {
            calculus: Calculus::new(heap, term)?,
            height: None,
        })
    }
}

impl Follower for Measured<'_> {
    fn name(&self) -> &'static str {
        "closures"
    }

    fn step(&mut self, meter: &mut Meter) -> Result<Option<Rule>, Stop> {
        let Some(redex) = self.calculus.redex(meter)? else {
            return Ok(None);
        };
        let before = self
            .height
            .map_or_else(|| self.calculus.height(meter), Ok)?;
        let rule = self.calculus.contract(&redex, meter)?;
        self.height = match rule {
            "APP" | "LAM" | "VAR" => Some(before.wrapping_sub(1)),
            "PAR" | "FRE" => Some(before),
            _ => None,
        };
        Ok(Some(rule))
    }

    fn read(&self, out: &mut Store, meter: &mut Meter) -> Result<Reading, Stop> {
        Ok(if !self.calculus.is_well_formed(meter)? {
            Reading::IllFormed
        } else if let Some(height) = self.height
            && height != self.calculus.height(meter)?
        {
            Reading::WrongHeight
        } else {
            Reading::Term(self.calculus.flatten(out, meter)?)
        })
    }
}

impl Follower for Kn<'_> {
    fn name(&self) -> &'static str {
        "kn"
    }

    fn step(&mut self, meter: &mut Meter) -> Result<Option<Rule>, Stop> {
        Kn::step(self, meter)
    }

    /// The stack is the context of the control, from the inside out.
    fn read(&self, out: &mut Store, meter: &mut Meter) -> Result<Reading, Stop> {
        let mut level = self.level;
        let mut term = match self.control {
            Control::Closure(closure) if closure.is_well_formed(level) => {
                closure.flatten(level, out, meter)?
            }
            Control::Closure(_) => return Ok(Reading::IllFormed),
            Control::Input(term) | Control::Result(term) | Control::Output(term) => {
                pure::save(out, term, meter)?
            }
        };
        for &frame in self.stack.iter().rev() {
            term = match frame {
                Frame::Operand(operand) if operand.is_well_formed(level) => {
                    let operand = operand.flatten(level, out, meter)?;
                    out.app(term, operand)?
                }
                Frame::Lam if level > 0 => {
                    level -= 1;
                    out.lam(term)?
                }
                Frame::Operand(_) | Frame::Lam => return Ok(Reading::IllFormed),
                Frame::Result(fun) => {
                    let fun = pure::save(out, fun, meter)?;
                    out.app(fun, term)?
                }
            };
        }
        Ok(if level == 0 {
            Reading::Term(term)
        } else {
            Reading::IllFormed
        })
    }
}

#[cfg(test)]
mod tests;
