//! `knorm convert`.

use std::sync::LazyLock;

use clap::ValueEnum;
use clap::builder::PossibleValue;

use super::drive::DriveArgs;
use super::input::TermArgs;
use super::options::To;
use super::{Exit, Failure};
use crate::batch::terms::{Goal, TermJob};

const EXAMPLES: &str = r"Examples:
  knorm convert -e '\f x. f (f x)' --to blc
  knorm convert --from tromp primes.lam --to blc8 -o primes.blc8
  knorm convert -e '(\x. x x) (\x. x x)' --to dot | dot -Tsvg > omega.svg";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    terms: TermArgs,
    /// The notation of the output
    #[arg(
        long,
        value_enum,
        default_value = "lam",
        value_name = "FORMAT",
        help_heading = "Output"
    )]
    to: Target,
    #[command(flatten)]
    drive: DriveArgs,
}

/// The notations of other commands, and one more.
#[derive(Clone, Copy, Debug)]
enum Target {
    Term(To),
    Closures,
}

impl ValueEnum for Target {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<Target>> = LazyLock::new(|| {
            let terms = To::value_variants().iter().copied().map(Target::Term);
            terms.chain([Target::Closures]).collect()
        });
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        match self {
            Self::Term(to) => to.to_possible_value(),
            Self::Closures => {
                Some(PossibleValue::new("closures").help("What the `shared` machine runs"))
            }
        }
    }
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    let job = TermJob {
        reduction: None,
        goal: match args.to {
            Target::Term(to) => Goal::Print(to.format(args.terms.index_base)),
            Target::Closures => Goal::Describe,
        },
        is_sized: args.drive.json,
        is_timed: false,
    };
    if let Target::Term(to) = args.to {
        args.drive.check_output_name(to);
    }
    args.drive.drive(&job, args.terms.plan(&job)?)
}
