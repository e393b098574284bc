//! Each state of one reduction, as text.

use std::collections::HashMap;
use std::iter;

use super::cbv::{self, Cbv};
use super::ephemeral::{self, Calculus};
use super::heap::{Heap, Rule};
use super::kn::{self, Kn};
use super::kn_original::{self as original, KnOriginal};
use super::notation::{Detail, Item, Notation, Position};
use super::written::{Next, Written};
use crate::calculus::pure::{self, Term};
use crate::calculus::reference::{self, Side};
use crate::limits::Meter;
use crate::machine::{Run, require_closed};
use crate::syntax::Names;
use crate::term::{Store, TermId};
use crate::{Error, Stop, Strategy};

/// What is traced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Semantics {
    /// The terms of normal order, with the next redex in braces
    #[cfg_attr(feature = "cli", value(alias = "reference"))]
    Normal,
    /// The KN machine for open terms, with rules 1 to 11 and A
    Kn,
    /// Crégut's KN machine, for closed terms
    KnOriginal,
    /// The calculus of closures, with the rules of each derivation
    Closures,
    /// Call by value on closures, for closed terms
    Cbv,
}

/// A state, with the rule that led to it.
#[derive(Debug)]
pub struct Step {
    /// `None` for the term or closure that a calculus starts from.
    pub rule: Option<Rule>,
    /// In a calculus: the compatibility rules from the root down, and then `rule`.
    pub derivation: Option<String>,
    /// The β steps so far.
    pub beta: u64,
    /// One term or closure, or a machine's control, stack and level.
    pub state: Vec<String>,
    /// In a calculus that has a next step: the state, with braces around its redex.
    pub marked: Option<String>,
}

impl Step {
    /// The rule that unfolds a name, which is no step of the reduction.
    pub(crate) const UNFOLD: Rule = "δ";

    /// The state on one line, with its redex marked.
    pub fn text(&self) -> String {
        self.marked.clone().unwrap_or_else(|| self.unmarked())
    }

    pub(crate) fn unmarked(&self) -> String {
        match &self.state[..] {
            [whole] => whole.clone(),
            parts => format!("({})", parts.join(", ")),
        }
    }
}

/// Takes steps. An error ends the trace with it.
type Show<'a> = &'a mut dyn FnMut(Step) -> Result<(), Stop>;

/// Shows each step of `run.root`. Only [`Semantics::Normal`] heeds `run.strategy`, and shows
/// the names of `labelled`, which is the same term with its [labels](crate::syntax::Label).
pub(super) fn trace(
    run: &mut Run,
    labelled: Option<TermId>,
    semantics: Semantics,
    detail: Detail,
    show: Show,
) -> Result<(), Error> {
    let closed_for = match semantics {
        Semantics::KnOriginal => Some("the original KN machine"),
        Semantics::Cbv => Some("call by value"),
        Semantics::Normal if run.strategy == Strategy::Cbv => Some("call by value"),
        Semantics::Normal | Semantics::Kn | Semantics::Closures => None,
    };
    if let Some(who) = closed_for {
        require_closed(run.store, run.root, run.meter, who)?;
    }
    let heap = Heap::new(run.store.budget());
    let notation = Notation::new(run.store, detail);
    let mut load = || pure::load(&heap.terms, run.store, run.root, run.meter);
    Ok(match semantics {
        Semantics::Normal => match labelled {
            Some(labelled) => as_written(run, labelled, detail, show),
            None => substitution(run, detail, show),
        },
        Semantics::Closures => closures(
            &Calculus::new(&heap, load()?)?,
            notation,
            detail,
            run.meter,
            show,
        ),
        Semantics::Kn => machine(Kn::new(&heap, load()?), notation, run.meter, show),
        Semantics::KnOriginal => {
            machine(KnOriginal::new(&heap, load()?), notation, run.meter, show)
        }
        Semantics::Cbv => machine(Cbv::new(&heap, load()?), notation, run.meter, show),
    }?)
}

fn substitution(run: &mut Run, detail: Detail, show: Show) -> Result<(), Stop> {
    let names = Names::of(run.store, run.root, run.meter)?;
    let mut last = None;
    reference::reduce_watched(run, |run, term, redex| {
        let notation = Notation::new(run.store, detail).with_names(&names);
        let mut step = Step {
            rule: last.as_ref().map(|_| "β"),
            derivation: last.take(),
            beta: run.meter.steps(),
            state: vec![notation.term(Item::term(term), run.meter)?],
            marked: None,
        };
        if let Some(redex) = redex {
            let sides = redex.sides();
            let binders = sides
                .clone()
                .map(|side| u32::from(side == Side::Body))
                .sum();
            let redex = Item::Term(redex.term, binders, Position::Alone);
            step.marked = Some(notation.marked(Item::term(term), redex, run.meter)?);
            last = Some(derivation(sides, "β", run.strategy, detail));
        }
        show(step)
    })
    .map(drop)
}

fn as_written(run: &mut Run, labelled: TermId, detail: Detail, show: Show) -> Result<(), Stop> {
    let names = Names::of(run.store, run.root, run.meter)?;
    let (mut written, mut last) = (None, None);
    reference::reduce_watched(run, |run, _, redex| {
        let term = match &mut written {
            Some(term) => term,
            None => written.insert(Written::load(run.store, labelled, run.meter)?),
        };
        loop {
            let next = redex.map(|redex| term.next(redex.sides()));
            let (rule, rules) = last.take().unzip();
            show(Step {
                rule,
                derivation: rules,
                beta: run.meter.steps(),
                state: vec![term.text(run.store, &names, next, detail, run.meter)?],
                marked: None,
            })?;
            let Some((next, redex)) = next.zip(redex) else {
                return Ok(());
            };
            term.take(next, run.store, run.meter)?;
            if let Next::Contract(_) = next {
                last = Some(("β", derivation(redex.sides(), "β", run.strategy, detail)));
                return Ok(());
            }
            last = Some((Step::UNFOLD, Step::UNFOLD.into()));
        }
    })
    .map(drop)
}

/// The β steps after which a reduction shows its loop, as some redex comes up for the third time.
/// Failing that, the steps that the meter allows.
pub(super) fn steps_to_loop(run: &mut Run) -> u64 {
    let (mut redexes, mut counts) = (Store::new(run.store.budget()), HashMap::new());
    let outcome = reference::reduce_watched(run, |run, _, redex| {
        let Some(redex) = redex else { return Ok(()) };
        let redex = pure::save(&mut redexes, redex.term, run.meter)?;
        let count = counts.entry(redex).or_insert(0);
        *count += 1;
        if *count == 3 {
            Err(Stop::Diverges)
        } else {
            Ok(())
        }
    });
    match outcome {
        Err(Stop::Diverges) => run.meter.steps(),
        Ok(_) | Err(_) => run.meter.limits().steps,
    }
}

fn closures(
    calculus: &Calculus,
    notation: Notation,
    detail: Detail,
    meter: &mut Meter,
    show: Show,
) -> Result<(), Stop> {
    let root = Item::Form(calculus.root, Position::Alone);
    let mut last = None;
    loop {
        let redex = calculus.redex(meter)?;
        let mark = redex
            .as_ref()
            .map(|redex| Item::Form(redex.place, Position::Alone));
        let (rule, rules) = last.unzip();
        show(Step {
            rule,
            derivation: rules,
            beta: meter.steps(),
            state: vec![notation.term(root, meter)?],
            marked: mark
                .map(|mark| notation.marked(root, mark, meter))
                .transpose()?,
        })?;
        let Some(redex) = redex else {
            return Ok(());
        };
        let rule = calculus.contract(&redex, meter)?;
        let sides = redex.context.iter().map(|frame| match frame {
            ephemeral::Frame::Operator { .. } => Side::Operator,
            ephemeral::Frame::Operand => Side::Operand,
            ephemeral::Frame::Body => Side::Body,
        });
        last = Some((rule, derivation(sides, rule, Strategy::Normal, detail)));
    }
}

/// The rules of a step that goes down `sides` and takes `rule` there.
fn derivation(
    sides: impl DoubleEndedIterator<Item = Side>,
    rule: Rule,
    strategy: Strategy,
    detail: Detail,
) -> String {
    /// The most rules of a brief derivation.
    const BRIEF: usize = 8;

    let mut rules = vec![rule];
    for side in sides.rev() {
        if detail == Detail::Brief && rules.len() == BRIEF {
            rules.push("…");
            break;
        }
        rules.push(match (side, rules.last()) {
            (Side::Operator, _) if strategy == Strategy::Cbv => "μ",
            // An operator is in weak head normal form exactly if its step is in one of its operands.
            (Side::Operator, Some(&("ν" | "μ2"))) => "μ2",
            (Side::Operator, _) => "μ1",
            (Side::Operand, _) => "ν",
            (Side::Body, _) => "ξ",
        });
    }
    rules.reverse();
    rules.join(" ")
}

fn machine<'a>(
    mut machine: impl Machine<'a>,
    notation: Notation,
    meter: &mut Meter,
    show: Show,
) -> Result<(), Stop> {
    while let Some(rule) = machine.step(meter)? {
        let state = match machine.control() {
            Control::Term(term) => vec![notation.term(Item::term(term), meter)?],
            Control::Running(control) => {
                let mut frames = machine.stack().map(Part::items);
                let top = frames.next().unwrap_or_else(|| vec![Item::Text("ε")]);
                let rest = frames.flat_map(|frame| iter::once(Item::Text(" : ")).chain(frame));
                let mut state = vec![
                    notation.part(control.items().into_iter(), meter)?,
                    notation.part(top.into_iter().chain(rest), meter)?,
                ];
                state.extend(machine.level().map(|level| level.to_string()));
                state
            }
        };
        show(Step {
            rule: Some(rule),
            derivation: None,
            beta: meter.steps(),
            state,
            marked: None,
        })?;
    }
    Ok(())
}

/// What the notation needs to know of a machine.
trait Machine<'a> {
    fn step(&mut self, meter: &mut Meter) -> Result<Option<Rule>, Stop>;
    fn control(&self) -> Control<'a>;
    /// From the top down.
    fn stack(&self) -> impl Iterator<Item = Part<'a>> + Clone;
    fn level(&self) -> Option<u32>;
}

enum Control<'a> {
    /// The input or the output, which is all of the state.
    Term(&'a Term<'a>),
    Running(Part<'a>),
}

/// A control, or a frame of the stack.
enum Part<'a> {
    Plain(Item<'a>),
    /// `⌊M⌋`
    Result(Item<'a>),
    /// `⌊M, ℓ⌋`
    ResultAt(Item<'a>, u32),
}

impl<'a> Part<'a> {
    fn items(self) -> Vec<Item<'a>> {
        let (open, close) = (Item::Text("⌊"), Item::Text("⌋"));
        match self {
            Self::Plain(item) => vec![item],
            Self::Result(item) => vec![open, item, close],
            Self::ResultAt(item, level) => {
                vec![open, item, Item::Text(", "), Item::Number(level), close]
            }
        }
    }
}

impl<'a> Machine<'a> for Kn<'a> {
    fn step(&mut self, meter: &mut Meter) -> Result<Option<Rule>, Stop> {
        Kn::step(self, meter)
    }

    fn control(&self) -> Control<'a> {
        match self.control {
            kn::Control::Input(term) | kn::Control::Output(term) => Control::Term(term),
            kn::Control::Closure(closure) => Control::Running(Part::Plain(Item::closure(closure))),
            kn::Control::Result(term) => Control::Running(Part::Result(Item::term(term))),
        }
    }

    fn stack(&self) -> impl Iterator<Item = Part<'a>> + Clone {
        self.stack.iter().rev().map(|&frame| match frame {
            kn::Frame::Operand(closure) => Part::Plain(Item::closure(closure)),
            kn::Frame::Lam => Part::Plain(Item::Text("λ")),
            kn::Frame::Result(term) => Part::Result(Item::term(term)),
        })
    }

    fn level(&self) -> Option<u32> {
        Some(self.level)
    }
}

impl<'a> Machine<'a> for KnOriginal<'a> {
    fn step(&mut self, meter: &mut Meter) -> Result<Option<Rule>, Stop> {
        KnOriginal::step(self, meter)
    }

    fn control(&self) -> Control<'a> {
        match self.control {
            original::Control::Input(term) | original::Control::Output(term) => Control::Term(term),
            original::Control::Closure(closure) => {
                Control::Running(Part::Plain(Item::closure(closure)))
            }
            original::Control::Result(term, level) => {
                Control::Running(Part::ResultAt(Item::term(term), level))
            }
        }
    }

    fn stack(&self) -> impl Iterator<Item = Part<'a>> + Clone {
        self.stack.iter().rev().map(|&frame| match frame {
            original::Frame::Operand(closure) => Part::Plain(Item::closure(closure)),
            original::Frame::Lam => Part::Plain(Item::Text("λ")),
            original::Frame::Result(term, level) => Part::ResultAt(Item::term(term), level),
        })
    }

    fn level(&self) -> Option<u32> {
        Some(self.level)
    }
}

impl<'a> Machine<'a> for Cbv<'a> {
    fn step(&mut self, meter: &mut Meter) -> Result<Option<Rule>, Stop> {
        Cbv::step(self, meter)
    }

    fn control(&self) -> Control<'a> {
        match self.control {
            cbv::Control::Input(term) | cbv::Control::Output(term) => Control::Term(term),
            cbv::Control::Closure(closure) => Control::Running(Part::Plain(Item::closure(closure))),
            cbv::Control::Value(value) => Control::Running(Part::Result(Item::closure(value))),
        }
    }

    fn stack(&self) -> impl Iterator<Item = Part<'a>> + Clone {
        self.stack.iter().rev().map(|&frame| match frame {
            cbv::Frame::Operand(closure) => Part::Plain(Item::closure(closure)),
            cbv::Frame::Operator(value) => Part::Result(Item::closure(value)),
        })
    }

    fn level(&self) -> Option<u32> {
        None
    }
}
