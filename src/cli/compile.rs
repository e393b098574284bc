//! `knorm compile`: takes each input, one typed program, as far along the pipeline as is asked.

use std::io::{self, Write};
use std::time::Instant;

use clap::ValueEnum;

use super::input::{SourceArgs, read_whole};
use super::options::{LimitArgs, To, show_size};
use super::output::OutputArgs;
use super::report::{self, Place};
use super::{Exit, Failure, interrupt};
use crate::limits::Meter;
use crate::syntax::Printer;
use crate::syntax::lexer::{Lexer, Token, bad_encoding};
use crate::term::Store;
use crate::typed::{Language, Program, Style};
use crate::{Error, Format, IndexBase, Limits, Stop};

const EXAMPLES: &str = "Examples:
  knorm compile -e 'let double = fun n. n + n in double 21'
  knorm compile --emit type -e 'fun p. (snd p, fst p)'
  knorm compile --emit hoist --check program.pcf
  knorm compile --emit lam program.pcf | knorm norm --to number";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("expr", |arg| arg.value_name("PROGRAM")))]
#[command(mut_arg("max_steps", |arg| arg.help("Evaluation steps for one program [default: 1000000000]")))]
pub(super) struct Args {
    #[command(flatten)]
    sources: SourceArgs,
    /// The language of the input
    #[arg(long, value_enum, value_name = "LANGUAGE", default_value_t)]
    from: LanguageName,
    /// What to print
    #[arg(long, value_enum, value_name = "WHAT", default_value_t)]
    emit: Emit,
    /// Evaluate the program at this stage, and print its value
    #[arg(long, value_enum, value_name = "STAGE", conflicts_with = "after")]
    run: Option<Stage>,
    /// Take the type, the value or the λ-term of the program at this stage
    #[arg(long, value_enum, value_name = "STAGE")]
    after: Option<Stage>,
    /// Convert closures in the program as it is, with no CPS first
    #[arg(long)]
    no_cps: bool,
    /// Follow the specification to the letter, though the output may be exponential
    #[arg(long)]
    literal: bool,
    /// Verify the type of each stage up to the one asked for, or else of all
    #[arg(long)]
    check: bool,
    /// The notation of `--emit lam` [default: lam]
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: Option<To>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum LanguageName {
    /// Functions are `fix` and `fun`
    #[default]
    Source,
    /// What `--emit cc` prints
    Target,
    /// What `--emit hoist` prints
    Hoisted,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
enum Emit {
    /// The most general type
    Type,
    /// The value
    #[default]
    Value,
    /// The program in continuation-passing style
    Cps,
    /// The program after CPS and closure conversion
    Cc,
    /// The program after CPS, closure conversion and hoisting
    Hoist,
    /// A pure λ-term whose normal form encodes the value
    Lam,
}

/// The passes, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
enum Stage {
    /// After CPS
    Cps,
    /// After closure conversion
    Cc,
    /// After hoisting
    Hoist,
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    let (plan, limits) = (Plan::new(&args)?, args.limits.limits());
    let inputs = args.sources.inputs()?;
    if args.emit == Emit::Lam {
        args.output.check_name(args.to.unwrap_or_default(), false);
    }
    let mut output = args.output.open(&args.sources.paths())?;
    let mut exit = Exit::Success;
    for input in inputs {
        let name = input.origin.name.clone();
        let text = &read_whole(input, &limits)?;
        let outcome = check_encoding(text).and_then(|()| plan.compile(text, &limits, &mut output));
        if interrupt::is_raised() {
            break;
        }
        match outcome {
            Ok(written) => written?,
            Err(error) => {
                writeln!(output, "{}", report::verdict(&error))?;
                output.flush()?;
                let (name, line) = (&name, 1);
                exit = exit.max(plan.complain(&error, Place { name, line, text }, &limits));
            }
        }
    }
    output.finish()?;
    Ok(exit)
}

/// Refuses bad bytes outside comments before they can cut a name short, and be blamed on that.
fn check_encoding(text: &str) -> Result<(), Error> {
    let mut lexer = Lexer::new(text);
    loop {
        match lexer.next() {
            Token::End => return Ok(()),
            Token::Other(char::REPLACEMENT_CHARACTER | '\0') => {
                return Err(bad_encoding().at(lexer.span()).into());
            }
            _ => {}
        }
    }
}

/// What is done to each program.
struct Plan {
    language: Language,
    /// The passes that apply to the input, of which the first `needed` lead to the answer.
    passes: Vec<Stage>,
    needed: usize,
    style: Style,
    check: bool,
    emit: Emit,
    format: Format,
}

impl Plan {
    fn new(args: &Args) -> Result<Self, Failure> {
        let printed = match args.emit {
            Emit::Cps => Some(Stage::Cps),
            Emit::Cc => Some(Stage::Cc),
            Emit::Hoist => Some(Stage::Hoist),
            Emit::Type | Emit::Value | Emit::Lam => None,
        };
        let (language, reached) = match args.from {
            LanguageName::Source => (Language::Source, None),
            LanguageName::Target => (Language::Target, Some(Stage::Cc)),
            LanguageName::Hoisted => (Language::Hoisted, Some(Stage::Hoist)),
        };
        let goal = printed.or(args.run).or(args.after);
        let conflict = if args.run.is_some() && args.emit != Emit::Value {
            "`--run` prints the value; leave it out, or leave out `--emit`"
        } else if args.after.is_some() && printed.is_some() {
            "`--after` goes with `--emit type`, `value` or `lam`; leave it out"
        } else if args.to.is_some() && args.emit != Emit::Lam {
            "`--to` is the notation of a λ-term; add `--emit lam`, or leave it out"
        } else if args.no_cps && goal == Some(Stage::Cps) {
            "`--no-cps` skips the stage that was asked for; leave it out"
        } else if goal.is_some() && goal < reached {
            "the language of `--from` is past the stage that was asked for; ask for a later one"
        } else {
            let mut passes = vec![Stage::Cps, Stage::Cc, Stage::Hoist];
            passes.retain(|&pass| Some(pass) > reached && !(args.no_cps && pass == Stage::Cps));
            let needed = passes.partition_point(|&pass| Some(pass) <= goal);
            if goal.is_some() || !args.check {
                passes.truncate(needed);
            }
            return Ok(Self {
                language,
                passes,
                needed,
                style: if args.literal {
                    Style::Literal
                } else {
                    Style::Linear
                },
                check: args.check,
                emit: args.emit,
                format: args.to.unwrap_or_default().format(IndexBase::default()),
            });
        };
        Err(Failure::new(conflict))
    }

    /// Writes the answer for `text`, or nothing. The inner result is the fate of the writes.
    fn compile(
        &self,
        text: &str,
        limits: &Limits,
        out: &mut dyn Write,
    ) -> Result<io::Result<()>, Error> {
        let started = Instant::now();
        // The limits are for all of one program's stages together.
        let left = || Limits {
            memory: limits.memory.saturating_sub(text.len()),
            time: limits
                .time
                .map(|time| time.saturating_sub(started.elapsed())),
            ..limits.clone()
        };
        let pass = |program: &Program, stage| {
            let compiled = match stage {
                Stage::Cps => program.cps(self.style, &left())?,
                Stage::Cc => program.convert_closures(self.style, &left())?,
                Stage::Hoist => program.hoist(self.style, &left())?,
            };
            if self.check {
                compiled.check(&left())?;
            }
            Ok::<_, Error>(compiled)
        };
        let (needed, only_checked) = self.passes.split_at(self.needed);
        let mut program = Program::parse(text, self.language, &left())?;
        for &stage in needed {
            program = pass(&program, stage)?;
        }
        let mut later = None;
        for &stage in only_checked {
            later = Some(pass(later.as_ref().unwrap_or(&program), stage)?);
        }
        drop(later);

        let answer = match self.emit {
            Emit::Type if self.style == Style::Literal => {
                program.ty().ground(&left())?.to_text(&left())?
            }
            Emit::Type => program.ty().to_text(&left())?,
            Emit::Value => program.evaluate(&left())?.to_text(&left())?,
            Emit::Cps | Emit::Cc | Emit::Hoist => program.to_text(&left())?,
            Emit::Lam => return self.write_lowered(&program, &left(), out),
        };
        Ok(writeln!(out, "{answer}"))
    }

    fn write_lowered(
        &self,
        program: &Program,
        limits: &Limits,
        out: &mut dyn Write,
    ) -> Result<io::Result<()>, Error> {
        let (store, meter) = (&mut Store::new(program.budget()), &mut Meter::new(limits));
        let term = program.lower_into(store, meter)?;
        let written = Printer::default().print(store, term, self.format, meter, out)?;
        let end = if self.format == Format::Blc8 {
            ""
        } else {
            "\n"
        };
        Ok(written.and_then(|()| out.write_all(end.as_bytes())))
    }

    /// As [`report::complain`], with advice that fits what is being printed.
    fn complain(&self, error: &Error, place: Place, limits: &Limits) -> Exit {
        if *error == Stop::Output.into() && self.emit != Emit::Lam {
            report::say(&format!(
                "limit: {}: the text would be longer than {}; raise `--max-output`\n",
                report::printable(place.name),
                show_size(limits.output)
            ));
        } else {
            report::complain(error, place, limits);
        }
        let is_literal = self.style == Style::Literal && !self.passes.is_empty();
        if is_literal && *error == Stop::Memory.into() {
            report::say("note: `--literal` can make a program exponential; try without it\n");
        }
        error.into()
    }
}
