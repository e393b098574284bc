//! `knorm run`: a term as a program, from standard input to standard output.

mod process;
mod streams;

use std::io::{self, Read};
use std::time::Duration;

use self::process::{Element, Halt, Process};
use self::streams::{Sink, Source};
use super::files::STDIN;
use super::input::TermArgs;
use super::options::{LimitArgs, parse_count, parse_seconds, parse_size, show_size};
use super::output::OutputArgs;
use super::{Exit, Failure, report};
use crate::arena::Budget;
use crate::batch::decode;
use crate::limits::Meter;
use crate::syntax::{Label, Printer, Reader};
use crate::term::{Store, TermId};
use crate::{Error, Format, Limits, Stop, Syntax};

const EXAMPLES: &str = r"Examples:
  echo hello | knorm run corpus/run/mirror.lam
  knorm run --bits corpus/run/sieve.lam | head -c 60
  knorm run --from blc8 lisp.Blc

The program is applied to its input as a list, and gives its output as one. A cell is `\z. z head tail`,
and the end is `\x y. y`. The bit 0 is `\x y. x`, and 1 is `\x y. y`. A byte is a list of eight bits,
highest first. In a `blc8` file, bytes after the term are the start of the input.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("files", |it| it.value_name("PROGRAM").help("A file with one term, and any definitions")))]
#[command(mut_arg("expr", |it| it.help("The program, in place of a file; may be repeated, for definitions")))]
pub(super) struct Args {
    /// Take each input byte as its lowest bit, and write bits as `0` and `1`
    #[arg(long)]
    bits: bool,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    program: TermArgs,
    /// β steps for the whole run [default: no limit]
    #[arg(long, value_name = "N", value_parser = parse_count, help_heading = "Limits")]
    max_steps: Option<u64>,
    /// Memory for the whole process
    #[arg(long, value_name = "SIZE", default_value = "4GiB", value_parser = parse_size, help_heading = "Limits")]
    max_memory: u64,
    /// Bytes to write [default: no limit]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    max_output: Option<u64>,
    /// Time for the whole run
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, help_heading = "Limits")]
    timeout: Option<Duration>,
}

/// A term as [`Format::Graph`] has it, and the input that came with it.
struct Program {
    graph: String,
    input: Box<dyn Read + Send>,
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    if args.program.items.sources.count() == 0 {
        return Err(Failure::new("name a program, or give one with `-e`"));
    }
    let limits = LimitArgs {
        max_steps: args.max_steps.or(Some(u64::MAX)),
        max_memory: args.max_memory,
        max_output: args.max_output.unwrap_or(u64::MAX),
        timeout: args.timeout,
    };
    let (limits, mut paths) = (limits.limits(), args.program.paths());
    let mut program = match read(&args.program, &limits.clone().with_output(u64::MAX))? {
        Ok(program) => program,
        Err(exit) => return Ok(exit),
    };
    if !paths.iter().any(|&path| path == STDIN) {
        program.input = Box::new(program.input.chain(io::stdin()));
        paths.push(STDIN.as_ref());
    }
    let sink = Sink::new(args.output.open(&paths)?);
    let element = if args.bits {
        Element::Bit
    } else {
        Element::Byte
    };
    let (source, mut written) = (Source::new(program.input)?, 0);
    let halt = sink.while_flushing(|| {
        let mut process = Process::start(&program.graph, element, &limits)?;
        let mut input = |deadline| {
            sink.flush()?;
            source.read(deadline)
        };
        while let Some(byte) = process.next(&mut input)? {
            if written == limits.output {
                return Err(Stop::Output.into());
            }
            sink.write(byte)?;
            written += 1;
        }
        Ok(())
    })?;
    sink.finish()?;
    let (error, unit) = (halt.err(), element.name());
    match error {
        None => Ok(Exit::Success),
        Some(Halt::Io(error)) => Err(error.into()),
        Some(Halt::Malformed(fault)) => Err(Failure::new(fault.describe(element, written))),
        Some(Halt::Failed(error)) => {
            let message = match error {
                Error::Stopped(Stop::Cancelled) => return Ok(Exit::Interrupted),
                Error::Stopped(Stop::Output) => {
                    format!(
                        "there is more than {}; raise `--max-output`",
                        show_size(written)
                    )
                }
                _ => report::message(&error, &limits),
            };
            let (status, next) = (report::status(&error), written + 1);
            report::say(&format!(
                "{status}: at {unit} {next} of the output: {message}\n"
            ));
            Ok((&error).into())
        }
    }
}

/// The one term of the inputs. The inner error has been explained.
fn read(args: &TermArgs, limits: &Limits) -> Result<Result<Program, Exit>, Failure> {
    let mut store = Store::new(&Budget::new(limits.memory));
    let graph = |store: &mut Store, term: TermId| {
        let meter = &mut Meter::new(limits);
        let term = Label::erase(store, term, meter)?;
        Printer::default().text(store, term, Format::Graph, meter)
    };
    let mut items = args.inputs()?.items;
    if let Some(file) = items
        .pop_if(|it| it.origin.syntax == Syntax::Blc8)
        .filter(|_| items.is_empty())
    {
        let name = &file.origin.name;
        let unreadable = |error| Failure::new(format!("cannot read {name}: {error}"));
        let (bits, input) = file
            .bytes
            .open()
            .and_then(decode::first_packed)
            .map_err(unreadable)?;
        let term = Reader::new(store.budget()).term(
            &mut store,
            &bits,
            Syntax::Blc,
            &mut Meter::new(limits),
        );
        let place = report::Place {
            name,
            line: 1,
            text: &bits,
        };
        return Ok(match term.and_then(|term| graph(&mut store, term)) {
            Ok(graph) => Ok(Program { graph, input }),
            Err(error) => Err(report::complain(&error, place, limits)),
        });
    }
    let mut program = None;
    let exit = args.for_each_term(&mut store, limits, |store, term, place| {
        match term.and_then(|term| graph(store, term)) {
            Ok(graph) if program.is_none() => program = Some(graph),
            Ok(_) => {
                return Err(Failure::new(format!(
                    "{}:{}: this is a second term, and a program is one; to give it input, use standard input",
                    report::printable(place.name),
                    place.line
                )));
            }
            Err(error) => return Ok(report::complain(&error, place, limits)),
        }
        Ok(Exit::Success)
    })?;
    match (program, exit) {
        (Some(graph), Exit::Success) => Ok(Ok(Program {
            graph,
            input: Box::new(io::empty()),
        })),
        (None, Exit::Success) => Err(Failure::new(
            "there is no program; end the file with a term, such as the name of its main definition",
        )),
        (_, exit) => Ok(Err(exit)),
    }
}
