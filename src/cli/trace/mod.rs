//! `knorm trace`: each step of a reduction, or the check that four semantics take the same ones.

mod legend;
mod table;

use std::io::Write;

use serde::Serialize;

pub(super) use self::legend::Legend;
use self::table::Table;
use super::input::TermArgs;
use super::options::{LimitArgs, StrategyName, show_size};
use super::output::OutputArgs;
use super::report::{self, Place};
use super::{Exit, Failure};
use crate::arena::Budget;
use crate::calculus::stepwise::{self, Detail, Plan, Semantics, Step};
use crate::limits::Meter;
use crate::machine::Run;
use crate::syntax::Label;
use crate::term::{Store, TermId};
use crate::{Error, Limits, Stop, Strategy};

const EXAMPLES: &str = r"Examples:
  knorm trace -e '(\x y. x) a b'
  knorm trace --machine kn -e '\x. (\y. y) x' --json
  knorm trace --check --prelude -e 'mul 2 3'

After a trace, standard error explains each rule that it used.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// What to trace
    #[arg(long, value_enum, default_value = "normal")]
    machine: Semantics,
    /// Where `--machine normal` stops [default: normal]
    #[arg(long, value_enum)]
    strategy: Option<StrategyName>,
    /// Check that normal order, the calculus of closures and KN keep in step, and print the verdict
    #[arg(long)]
    check: bool,
    /// Print huge states in full
    #[arg(long)]
    full: bool,
    /// Print one JSON object a step
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    input: TermArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    let limits = args.limits.limits();
    let mut tracer = Tracer {
        semantics: args.machine,
        strategy: args.strategy()?,
        detail: if args.full {
            Detail::Full
        } else {
            Detail::Brief
        },
        json: args.json,
        index: 0,
        limits: &limits,
        cuts_loops_short: args.limits.max_steps.is_none(),
    };
    let mut out = args.output.open(&args.input.paths())?;
    let mut store = Store::new(&Budget::new(limits.memory));
    let mut legend = Legend::default();
    let exit = args
        .input
        .for_each_term(&mut store, &limits, |store, term, place| {
            let exit = if args.check {
                tracer.check(store, term, place, &mut out)?
            } else {
                tracer.trace(store, term, place, &mut legend, &mut out)?
            };
            tracer.index += 1;
            Ok(exit)
        })?;
    out.finish()?;
    if tracer.index == 0 && exit == Exit::Success {
        return Err(Failure::new(
            "there is no term to trace; give one with `-e`, or in a file",
        ));
    }
    Ok(exit)
}

impl Args {
    fn strategy(&self) -> Result<Strategy, Failure> {
        let asked = self.strategy.map(Strategy::from);
        if self.check
            && (self.machine == Semantics::Cbv || asked.unwrap_or_default() != Strategy::Normal)
        {
            return Err(Failure::new(
                "`--check` compares the machines of normal order; leave out `--machine` and `--strategy`",
            ));
        }
        self.machine.strategy(asked).ok_or_else(|| Failure::new(
            "this machine has a strategy of its own; leave out `--strategy`, or use `--machine normal`",
        ))
    }
}

/// Traces or checks one term, which was read with its labels, and reports on it.
pub(super) struct Tracer<'a> {
    pub(super) semantics: Semantics,
    /// The strategy that `semantics` follows.
    pub(super) strategy: Strategy,
    pub(super) detail: Detail,
    pub(super) json: bool,
    /// The number of the term in its input, from 0.
    pub(super) index: u64,
    pub(super) limits: &'a Limits,
    /// Whether a reduction that provably never ends is followed only until its loop shows.
    pub(super) cuts_loops_short: bool,
}

/// A line of `--json`.
#[derive(Serialize)]
struct StepRecord<'a> {
    index: u64,
    step: u64,
    rule: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    derivation: Option<&'a str>,
    beta: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<&'a str>,
    state: &'a str,
}

/// A line of `--check --json`.
#[derive(Serialize)]
struct CheckRecord {
    index: u64,
    status: &'static str,
    beta: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
}

impl Tracer<'_> {
    pub(super) fn trace(
        &self,
        store: &mut Store,
        term: Result<TermId, Error>,
        place: Place,
        legend: &mut Legend,
        out: &mut dyn Write,
    ) -> Result<Exit, Failure> {
        if self.index > 0 && !self.json {
            writeln!(out)?;
        }
        let mut table = Table::new(out, self.limits.output);
        let traced = term.and_then(|term| self.write_steps(store, term, legend, &mut table));
        let written = table.finish()?;
        let error = traced.and(written.map_err(Error::from)).err();
        if let Some(error) = error.as_ref().filter(|_| !self.json) {
            writeln!(out, "{}", report::verdict(error))?;
            out.flush()?;
        }
        legend.explain(self.semantics);
        Ok(error.map_or(Exit::Success, |error| self.complain(&error, place)))
    }

    fn write_steps(
        &self,
        store: &mut Store,
        labelled: TermId,
        legend: &mut Legend,
        table: &mut Table,
    ) -> Result<(), Error> {
        let mut from = None;
        self.plan()
            .follow(store, labelled, self.limits, &mut |number, step| {
                if !self.json {
                    return self.write_row(number, step, legend, table);
                } else if let Some(line) = self.record(number, from.as_deref(), &step) {
                    table.row(vec![line])?;
                }
                from = step.marked;
                Ok(())
            })
    }

    fn record(&self, number: u64, from: Option<&str>, step: &Step) -> Option<String> {
        Some(json(&StepRecord {
            index: self.index,
            step: number,
            rule: step.rule?,
            derivation: step.derivation.as_deref(),
            beta: step.beta,
            from,
            state: &step.unmarked(),
        }))
    }

    fn write_row(
        &self,
        number: u64,
        step: Step,
        legend: &mut Legend,
        table: &mut Table,
    ) -> Result<(), Stop> {
        if table.is_empty() {
            let headings: &[_] = match self.semantics {
                Semantics::Normal => &["step", "rules", "term"],
                Semantics::Closures => &["step", "rules", "closure"],
                Semantics::Kn | Semantics::KnOriginal => {
                    &["step", "rule", "control", "stack", "level"]
                }
                Semantics::Cbv => &["step", "rule", "control", "stack"],
            };
            table.row(headings.iter().map(|&heading| heading.to_owned()).collect())?;
        }
        let rules = step.derivation.or(step.rule.map(str::to_owned));
        let rules = rules.unwrap_or_default();
        legend.note(&rules);
        let is_step = step.rule != Some(Step::UNFOLD);
        let number = if is_step {
            number.to_string()
        } else {
            String::new()
        };
        let mut row = vec![number, rules];
        row.extend(step.marked.map_or(step.state, |marked| vec![marked]));
        table.row(row)
    }

    pub(super) fn check(
        &self,
        store: &mut Store,
        term: Result<TermId, Error>,
        place: Place,
        out: &mut dyn Write,
    ) -> Result<Exit, Failure> {
        let mut beta = 0;
        let outcome = term.and_then(|term| {
            let term = Label::erase(store, term, &mut Meter::new(self.limits))?;
            let is_loop = self.plan().is_loop(store, term);
            let steps = if is_loop {
                Plan::LOOP_BETA
            } else {
                self.limits.steps
            };
            let limits = self.limits.clone().with_steps(steps);
            let mut meter = Meter::new(&limits);
            let outcome = stepwise::check(
                &mut Run::new(store, term, Strategy::Normal, &mut meter),
                &mut beta,
            );
            outcome.map_err(|stop| {
                if is_loop && stop == Stop::Steps {
                    Stop::Diverges
                } else {
                    stop
                }
                .into()
            })
        });
        let held = format!("for {beta} β step{}", if beta == 1 { "" } else { "s" });
        let mut record = CheckRecord {
            index: self.index,
            status: "normal",
            beta,
            limit: None,
            message: None,
        };
        let line = match &outcome {
            Ok(None) => format!("lockstep holds {held}, to the normal form"),
            Ok(Some(mismatch)) => {
                (record.status, record.message) = ("different", Some(mismatch.to_string()));
                format!("lockstep fails: {mismatch}")
            }
            Err(error) => {
                (record.status, record.message) =
                    (report::status(error), Some(self.message(error)));
                match error {
                    Error::Stopped(stop) => {
                        record.limit = stop.limit();
                        format!("{}; lockstep holds {held}", report::verdict(error))
                    }
                    Error::Invalid(_) | Error::IllTyped(_) => report::verdict(error),
                }
            }
        };
        writeln!(out, "{}", if self.json { json(&record) } else { line })?;
        out.flush()?;
        Ok(match outcome {
            Ok(None) => Exit::Success,
            Ok(Some(_)) => Exit::Negative,
            Err(error) => self.complain(&error, place),
        })
    }

    fn plan(&self) -> Plan {
        Plan {
            semantics: self.semantics,
            strategy: self.strategy,
            detail: self.detail,
            // JSON is for programs, to which α-equivalent terms are to look alike.
            keeps_names: !self.json,
            cuts_loops_short: self.cuts_loops_short,
        }
    }

    fn complain(&self, error: &Error, place: Place) -> Exit {
        match error {
            Error::Invalid(_) | Error::IllTyped(_) => report::complain(error, place, self.limits),
            Error::Stopped(_) => {
                report::say(&report::headed(error, place, &self.message(error)));
                error.into()
            }
        }
    }

    /// As [`report::message`], whose advice does not all apply to a trace.
    fn message(&self, error: &Error) -> String {
        match error {
            Error::Stopped(stop @ Stop::Diverges) => {
                format!("{stop}; to follow it further, give `--max-steps`")
            }
            Error::Stopped(Stop::Output) => format!(
                "the trace would be longer than {}; raise `--max-output`",
                show_size(self.limits.output)
            ),
            Error::Stopped(stop @ Stop::Depth) => {
                format!("{stop}; `trace --machine kn` has no limit on depth")
            }
            _ => report::message(error, self.limits),
        }
    }
}

fn json(record: &impl Serialize) -> String {
    serde_json::to_string(record).expect("a record is plain data")
}
