//! `knorm census`.

use std::io::Write;

use serde::{Deserialize, Serialize};

use super::generate::parse_term_size;
use super::options::{LimitArgs, ThreadArgs};
use super::output::ResumableArgs;
use super::progress::Progress;
use super::{Exit, Failure, interrupt};
use crate::Error;
use crate::batch::census::{Census, Size};
use crate::batch::schedule::{self, Threads};
use crate::batch::shard::Shard;
use crate::batch::work::{Piece, Positions, Tally};

const EXAMPLES: &str = "Examples:
  knorm census 4 32
  knorm census 33 38 --json --shard 1/4 -o part1.jsonl --resume";

/// Every term that the prover cannot decide runs to this limit, so it is lower than that of `norm`.
const DEFAULT_STEPS: u64 = 10_000_000;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("max_steps", |arg| {
    arg.help(format!("β steps for one term [default: {DEFAULT_STEPS}]"))
}))]
pub(super) struct Args {
    /// The least size, in bits
    #[arg(value_parser = parse_term_size)]
    min: u32,
    /// The greatest size, in bits
    #[arg(value_parser = parse_term_size)]
    max: u32,
    /// Write one JSON object a size
    #[arg(long, help_heading = "Output")]
    json: bool,
    #[command(flatten, next_help_heading = "Output")]
    output: ResumableArgs,
    #[command(flatten, next_help_heading = "Batches")]
    threads: ThreadArgs,
    /// Count only every Nth term of each size, starting with the Kth
    #[arg(long, value_name = "K/N", help_heading = "Batches")]
    shard: Option<Shard>,
    #[command(flatten)]
    limits: LimitArgs,
}

impl Census {
    const FIELDS: [&str; 6] = [
        "size",
        "closed",
        "normalizing",
        "diverging",
        "unknown",
        "largest_bits",
    ];

    fn line(&self, size: u32, is_json: bool) -> String {
        let Self {
            normalizing,
            diverging,
            unknown,
            ..
        } = *self;
        let counts = [size.into(), self.closed(), normalizing, diverging, unknown];
        let counts = counts.iter().map(u64::to_string);
        let values = counts.chain([self.largest_bits.to_string()]);
        if is_json {
            let field = |(name, value)| format!("\"{name}\":{value}");
            let fields: Vec<_> = Self::FIELDS.iter().zip(values).map(field).collect();
            format!("{{{}}}\n", fields.join(","))
        } else {
            columns(values)
        }
    }
}

fn columns(cells: impl Iterator<Item = impl std::fmt::Display>) -> String {
    let cells = cells.zip([4, 12, 12, 10, 8, 13]);
    let cells: Vec<_> = cells.map(|(it, width)| format!("{it:>width$}")).collect();
    cells.join(" ") + "\n"
}

/// How far a run has come. A checkpoint holds this.
#[derive(Debug, Default, Deserialize, Serialize)]
struct Cursor {
    has_heading: bool,
    /// How many sizes are written, and whether any of them had an unknown term.
    sizes: usize,
    has_unknown: bool,
    /// How many blocks of the next size are in `row`.
    blocks: u64,
    row: Census,
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    let (min, max, shard) = (args.min, args.max, args.shard.unwrap_or(Shard::WHOLE));
    if min > max {
        let message = format!("put the smaller size first: `census {max} {min}`");
        return Err(Failure::new(message));
    }
    let steps = args.limits.max_steps.unwrap_or(DEFAULT_STEPS);
    let limits = args.limits.limits().with_steps(steps);
    let sizes = (min..=max).map(|bits| Size::new(bits, shard));
    let sizes = sizes.collect::<Result<Vec<_>, Error>>();
    let sizes = sizes.map_err(|error| Failure::new(error.to_string()))?;
    let total = |sizes: &[Size]| sizes.iter().map(Size::len).fold(0, u64::saturating_add);

    let (mut output, mut cursor) = args.output.open::<Cursor>(&[])?;
    if !args.json && !std::mem::replace(&mut cursor.has_heading, true) {
        output.write_all(columns(Census::FIELDS.iter()).as_bytes())?;
    }
    let mut progress = Progress::new(Some(total(&sizes)), output.is_terminal());
    while let Some(size) = sizes.get(cursor.sizes) {
        let before = total(&sizes[..cursor.sizes]);
        let mut blocks = Positions(size.blocks(cursor.blocks));
        let mut sink = |mut piece: Piece<Census>| {
            cursor.blocks += piece.tasks;
            cursor.row.append(&mut piece.tally);
            let done = before + cursor.row.closed();
            progress.show(done, done);
            output.checkpoint(&cursor)
        };
        let threads = Threads::UpTo(args.threads.count());
        schedule::run(size, &mut blocks, &mut sink, threads, &limits)?;
        if interrupt::is_raised() {
            output.pause(&cursor)?;
            return Ok(output.leave_unfinished());
        }
        let row = std::mem::take(&mut cursor.row);
        output.write_all(row.line(size.bits, args.json).as_bytes())?;
        output.flush()?;
        cursor.has_unknown |= row.unknown > 0;
        (cursor.sizes, cursor.blocks) = (cursor.sizes + 1, 0);
    }
    output.pause(&cursor)?;
    output.finish()?;
    Ok(match cursor.has_unknown {
        true => Exit::Unanswered,
        false => Exit::Success,
    })
}
