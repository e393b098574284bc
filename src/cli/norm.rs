//! `knorm norm`.

use super::drive::{Answers, DriveArgs, Pairing, Plan};
use super::input::TermArgs;
use super::options::{MachineName, StrategyName, To};
use super::{Exit, Failure};
use crate::batch::terms::{Goal, TermJob};
use crate::{Format, Reduction};

const EXAMPLES: &str = r"Examples:
  knorm norm -e '(\x y. x) a b'
  knorm norm --prelude -e 'mul 6 7' --to number
  knorm norm --machine kn --json terms.lam
  knorm norm terms.blc.gz --max-steps 1e5 -o answers.lam --resume";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    terms: TermArgs,
    #[command(flatten)]
    reduction: ReductionArgs,
    /// Where reduction stops
    #[arg(long, value_enum, default_value_t, help_heading = "Reduction")]
    strategy: StrategyName,
    /// The notation of the output
    #[arg(
        long,
        value_enum,
        default_value_t,
        value_name = "FORMAT",
        help_heading = "Output"
    )]
    to: To,
    /// Write each distinct answer once, with its count, at the end
    #[arg(long, conflicts_with = "time", help_heading = "Output")]
    distinct: bool,
    #[command(flatten)]
    drive: DriveArgs,
}

/// The options of the commands that reduce.
#[derive(Clone, Copy, Debug, clap::Args)]
#[command(next_help_heading = "Reduction")]
pub(super) struct ReductionArgs {
    /// Which implementation reduces
    #[arg(long, value_enum, default_value_t)]
    machine: MachineName,
    /// Use η as well as β
    #[arg(long)]
    eta: bool,
    /// Look for no proof of divergence, so that a loop runs to its limit
    #[arg(long)]
    no_divergence_check: bool,
    /// Add the nanoseconds of each reduction, without parsing and printing
    #[arg(long)]
    pub(super) time: bool,
}

impl ReductionArgs {
    pub(super) fn reduction(self) -> Reduction {
        Reduction::default()
            .with_machine(self.machine.into())
            .with_eta(self.eta)
            .with_prove_divergence(!self.no_divergence_check)
    }
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    let reduction = args.reduction.reduction();
    let job = TermJob {
        reduction: Some(reduction.with_strategy(args.strategy.into())),
        goal: Goal::Print(args.to.format(args.terms.index_base)),
        is_sized: args.drive.json,
        is_timed: args.reduction.time,
    };
    let plan = Plan {
        is_distinct: args.distinct,
        ..args.terms.plan(&job)?
    };
    args.drive.check_output_name(args.to);
    args.drive.drive(&job, plan)
}

impl TermArgs {
    /// The plan for running `job` on these inputs.
    pub(super) fn plan(&self, job: &TermJob) -> Result<Plan<'_>, Failure> {
        let (pairing, answers) = match job.goal {
            Goal::Compare => (Pairing::Across, Answers::Comparisons),
            Goal::Print(Format::Blc8) => (Pairing::Single, Answers::Packed),
            Goal::Print(_) | Goal::Describe => (Pairing::Single, Answers::Terms),
        };
        Ok(Plan {
            inputs: self.inputs()?,
            paths: self.paths(),
            pairing,
            answers,
            is_distinct: false,
        })
    }
}
