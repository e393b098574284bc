//! `knorm convert`.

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
        default_value_t,
        value_name = "FORMAT",
        help_heading = "Output"
    )]
    to: To,
    #[command(flatten)]
    drive: DriveArgs,
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    let job = TermJob {
        reduction: None,
        goal: Goal::Print(args.to.format(args.terms.index_base)),
        is_sized: args.drive.json,
        is_timed: false,
    };
    args.drive.drive(&job, args.terms.plan(&job)?)
}
