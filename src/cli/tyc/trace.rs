//! `knorm tyc trace`. Steps are written as they are taken, so it runs outside the batch driver.

use std::io::{self, Write};

use serde::Serialize;

use crate::arena::Budget;
use crate::batch::tasks::Inputs;
use crate::cli::input::{ItemArgs, for_each_item, term_text};
use crate::cli::notes;
use crate::cli::options::{LimitArgs, show_size};
use crate::cli::output::{Output, OutputArgs};
use crate::cli::report::{self, Place};
use crate::cli::{Exit, Failure};
use crate::limits::Meter;
use crate::tyc::{self, Id, Machine, Rule, Store};
use crate::{Error, Limits, Stop};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Print one JSON object a step
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten, next_help_heading = "Input")]
    items: ItemArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit, Failure> {
    let limits = &args.limits.limits();
    let Inputs { definitions, items } = args.items.inputs()?;
    let out = args.output.open(&args.items.paths())?;
    let mut tracer = Tracer {
        out,
        is_json: args.json,
        index: 0,
    };
    let mut store = Store::new(&Budget::new(limits.memory))
        .map_err(|stop| Failure::new(report::message(&stop.into(), limits)))?;
    let (global, mut in_scope, mut exit) = (definitions.len(), store.mark(), Exit::Success);
    for (number, input) in definitions.into_iter().chain(items).enumerate() {
        if number <= global {
            in_scope = store.mark();
        } else if !input.continues {
            store.rollback(in_scope);
        }
        for_each_item(input, limits, |origin, item| {
            let (text, flaw) = term_text(origin, item);
            let (text, mark, meter) = (&*text, store.mark(), &mut Meter::new(limits));
            let machine = &mut Machine::new(&mut store, meter);
            let place = Place {
                name: &origin.name,
                line: item.notes.line,
                text,
            };
            if let Some(doubt) = item.notes.doubt(text, origin.syntax) {
                report::say(&notes::line(&doubt, place));
            }
            let error = if number < global || tyc::is_definition(text) {
                flaw.or(machine.define(text).err())
            } else {
                let read = flaw.map_or_else(|| machine.parse(Id::NIL, text), Err);
                let error = tracer.trace(machine, read)?;
                store.rollback(mark);
                error
            };
            if let Some(error) = error {
                exit = exit.max(complain(&error, place, limits));
            }
            Ok(())
        })?;
    }
    tracer.out.finish()?;
    if tracer.index == 0 && exit == Exit::Success {
        return Err(Failure::new(
            "there is no expression to trace; give one with `-e`, or in a file",
        ));
    }
    Ok(exit)
}

struct Tracer {
    out: Output,
    is_json: bool,
    /// The number of the expression, from 0.
    index: u64,
}

/// A line of `--json`.
#[derive(Serialize)]
struct Record<'a> {
    index: u64,
    step: u64,
    rule: &'a str,
    beta: u64,
    state: &'a str,
}

impl Tracer {
    /// Writes the trace of one expression, and gives the error that cut it short.
    fn trace(
        &mut self,
        machine: &mut Machine,
        read: Result<Id, Error>,
    ) -> io::Result<Option<Error>> {
        if self.index > 0 && !self.is_json {
            writeln!(self.out)?;
        }
        let error = match read.and_then(|id| self.write_steps(machine, id)) {
            Ok(written) => written.map(|()| None)?,
            Err(error) => Some(error),
        };
        if let Some(error) = error.as_ref().filter(|_| !self.is_json) {
            writeln!(self.out, "{}", report::verdict(error))?;
        }
        self.index += 1;
        self.out.flush().map(|()| error)
    }

    /// The inner result is the fate of the writes. The output limit bounds the whole trace.
    fn write_steps(&mut self, machine: &mut Machine, start: Id) -> Result<io::Result<()>, Error> {
        let (mut rule, mut state, mut room) = (None, start, machine.meter.limits().output);
        for step in 0.. {
            let line = self.line(step, rule, machine.meter.steps(), &machine.state(state)?);
            room = room.checked_sub(line.len() as u64).ok_or(Stop::Output)?;
            if let Err(error) = self.out.write_all(line.as_bytes()) {
                return Ok(Err(error));
            }
            let Some(next) = machine.step(state)? else {
                break;
            };
            (rule, state) = (Some(next.0), next.1);
        }
        Ok(Ok(()))
    }

    fn line(&self, step: u64, rule: Option<Rule>, beta: u64, state: &str) -> String {
        let rule = &rule.map(|rule| rule.to_string()).unwrap_or_default();
        match (self.is_json, step) {
            (false, _) => format!("{step:<4} {rule:<4}  {state}\n"),
            (true, 0) => String::new(),
            (true, _) => {
                let record = Record {
                    index: self.index,
                    step,
                    rule,
                    beta,
                    state,
                };
                serde_json::to_string(&record).expect("numbers and text serialize") + "\n"
            }
        }
    }
}

/// As [`report::complain`], whose advice on long output does not apply to a trace.
fn complain(error: &Error, place: Place, limits: &Limits) -> Exit {
    if *error != Stop::Output.into() {
        return report::complain(error, place, limits);
    }
    let limit = show_size(limits.output);
    let message = format!("the trace would be longer than {limit}; raise `--max-output`");
    report::say(&report::headed(error, place, &message));
    error.into()
}
