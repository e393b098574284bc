//! `knorm tyc`: the jobs of `norm`, `eq`, `trace` and `gen`, for type constructors.

mod generate;
mod trace;

use super::drive::{Answers, DriveArgs, Pairing, Plan};
use super::input::ItemArgs;
use super::{Exit, Failure};
use crate::batch::constructors::{ConstructorJob, Goal};
use crate::tyc::Notation;

const SYNTAX: &str = r"Items:
  prim list : * -> *                  a primitive; `var t : *` declares a named variable
  Pair = \(a : *, b : *). {a, b}      a definition
  list(Pair(t, t))                    an expression, which is kind-checked and gets an answer

Kinds:         *   boxed   <k, k>   k -> k   (k, k) -> k
Constructors:  \(a : k, b : k). c   f(a, b)   <a, b>   s.0   {a, b}   [a, b]   (a, b) -> c
               #box(a)   #fix.0(generator, a, b)   let A = a; B = b in c
Types:         #forall(a : k). t   #struct(s, t)   (s, t) ~> u

Examples:
  knorm tyc norm -e 'prim int : *' -e '(\(a : *). {a, a})(int)'
  knorm tyc kind -e '\(f : * -> *, a : *). f(f(a))'
  knorm tyc eq --eta pairs.tyc
  knorm tyc gen --count 10 --size 5..30 | knorm tyc norm";

#[derive(Debug, clap::Args)]
#[command(after_help = SYNTAX)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Normalize each expression
    #[command(after_help = SYNTAX)]
    Norm {
        #[command(flatten)]
        to: ToArgs,
        #[command(flatten)]
        time: TimeArgs,
        #[command(flatten)]
        batch: BatchArgs,
    },
    /// Print the kind of each expression
    #[command(after_help = SYNTAX)]
    Kind {
        #[command(flatten)]
        to: ToArgs,
        #[command(flatten)]
        batch: BatchArgs,
    },
    /// Compare the first expression with the second, the third with the fourth, and so on
    #[command(after_help = SYNTAX)]
    Eq {
        /// Use η for functions and sequences, as well as β
        #[arg(long)]
        eta: bool,
        #[command(flatten)]
        time: TimeArgs,
        #[command(flatten)]
        batch: BatchArgs,
    },
    /// Print each step of a reduction, with the name of its rule
    #[command(after_help = SYNTAX)]
    Trace(trace::Args),
    /// Write random well-kinded constructors, after the declarations that they need
    Gen(generate::Args),
}

#[derive(Debug, clap::Args)]
struct ToArgs {
    /// The notation of the output
    #[arg(
        long,
        value_enum,
        default_value_t,
        value_name = "FORMAT",
        help_heading = "Output"
    )]
    to: To,
}

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
enum To {
    /// The syntax of the input
    #[default]
    Lam,
    /// The same, with each repeated part written once
    Let,
    /// The number of nodes in the tree
    Size,
}

impl ToArgs {
    fn notation(&self) -> Notation {
        match self.to {
            To::Lam => Notation::Tree,
            To::Let => Notation::Shared,
            To::Size => Notation::Size,
        }
    }
}

#[derive(Debug, clap::Args)]
struct TimeArgs {
    /// Add the nanoseconds of each reduction, without parsing, kind checking and printing
    #[arg(long, help_heading = "Output")]
    time: bool,
}

#[derive(Debug, clap::Args)]
struct BatchArgs {
    #[command(flatten, next_help_heading = "Input")]
    items: ItemArgs,
    #[command(flatten)]
    drive: DriveArgs,
}

impl BatchArgs {
    fn run(&self, goal: Goal, is_timed: bool) -> Result<Exit, Failure> {
        let job = ConstructorJob {
            goal,
            is_sized: self.drive.json,
            is_timed,
        };
        let (pairing, answers) = match goal {
            Goal::Compare { .. } => (Pairing::Consecutive, Answers::Comparisons),
            Goal::Normalize(_) | Goal::Kind(_) => (Pairing::Single, Answers::Terms),
        };
        let plan = Plan {
            inputs: self.items.inputs()?,
            paths: self.items.paths(),
            pairing,
            answers,
            is_distinct: false,
        };
        self.drive.drive(&job, plan)
    }
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    match args.command {
        Command::Norm { to, time, batch } => batch.run(Goal::Normalize(to.notation()), time.time),
        Command::Kind { to, batch } => batch.run(Goal::Kind(to.notation()), false),
        // `knorm eq A B` pairs across its files, so here two files would be misread in silence.
        Command::Eq { batch, .. } if batch.items.sources.paths().len() > 1 => Err(Failure::new(
            "`tyc eq` compares the expressions of one file, two by two; \
             put both sides in it, and any shared definitions after `--defs`",
        )),
        Command::Eq { eta, time, batch } => batch.run(Goal::Compare { eta }, time.time),
        Command::Trace(args) => trace::run(&args),
        Command::Gen(args) => generate::run(&args),
    }
}
