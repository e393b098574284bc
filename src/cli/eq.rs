//! `knorm eq`.

use super::drive::DriveArgs;
use super::input::TermArgs;
use super::norm::ReductionArgs;
use super::{Exit, Failure};
use crate::batch::terms::{Goal, TermJob};

const EXAMPLES: &str = r"Examples:
  knorm eq -e '2 2' -e 4
  knorm eq --eta -e '\x. f x' -e f
  knorm norm terms.lam | knorm eq --alpha - expected.lam";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    terms: TermArgs,
    #[command(flatten)]
    reduction: ReductionArgs,
    /// Compare up to the renaming of bound variables, with no reduction
    #[arg(long, conflicts_with = "eta", help_heading = "Reduction")]
    alpha: bool,
    #[command(flatten)]
    drive: DriveArgs,
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    let job = TermJob {
        reduction: (!args.alpha).then(|| args.reduction.reduction()),
        goal: Goal::Compare,
        is_sized: false,
        is_timed: args.reduction.time,
    };
    if args.terms.items.sources.count() != 2 {
        return Err(Failure::new(
            "`eq` compares two inputs; write `knorm eq A B` or `knorm eq -e T -e U`",
        ));
    }
    args.drive.drive(&job, args.terms.plan(&job)?)
}
