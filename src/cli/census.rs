//! `knorm census`.

use std::io::Write;
use std::ops::Range;

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use super::generate::parse_term_size;
use super::indexed::Positions;
use super::options::{LimitArgs, ThreadArgs};
use super::output::ResumableArgs;
use super::progress::Progress;
use super::{Exit, Failure, interrupt};
use crate::arena::Budget;
use crate::batch::schedule::{self, Threads};
use crate::batch::shard::Shard;
use crate::batch::work::{Again, Attempt, Piece, Tally, Work};
use crate::generate::census::Judge;
use crate::generate::{Enumeration, Terms};
use crate::{Error, Limits, Stop};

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

/// The verdicts on some terms of one size.
#[derive(Debug, Default, Deserialize, Serialize)]
struct Row {
    normalizing: u64,
    diverging: u64,
    unknown: u64,
    #[serde(with = "digits")]
    largest_bits: BigUint,
}

/// A number of any length in a checkpoint.
mod digits {
    use num_bigint::BigUint;
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(number: &BigUint, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(number.iter_u32_digits())
    }

    pub(super) fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<BigUint, D::Error> {
        Vec::deserialize(from).map(BigUint::new)
    }
}

impl Row {
    const FIELDS: [&str; 6] = [
        "size",
        "closed",
        "normalizing",
        "diverging",
        "unknown",
        "largest_bits",
    ];

    fn closed(&self) -> u64 {
        self.normalizing + self.diverging + self.unknown
    }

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

impl Tally for Row {
    fn append(&mut self, next: &mut Self) {
        let next = std::mem::take(next);
        self.normalizing += next.normalizing;
        self.diverging += next.diverging;
        self.unknown += next.unknown;
        if next.largest_bits > self.largest_bits {
            self.largest_bits = next.largest_bits;
        }
    }

    fn bytes(&self) -> usize {
        self.largest_bits.iter_u64_digits().len() * size_of::<u64>()
    }
}

/// The terms of one size that a shard holds. A task is a block of them.
struct Size {
    all: Enumeration,
    bits: u32,
    shard: Shard,
}

impl Size {
    /// Most terms take less time than it takes to schedule a task.
    const BLOCK: u64 = 128;

    fn len(&self) -> u64 {
        self.shard.len(self.all.len())
    }

    fn blocks(&self, from: u64) -> Range<u64> {
        from..self.len().div_ceil(Self::BLOCK)
    }
}

impl Work for Size {
    type Chunk = u64;
    type Worker = Judge;
    type Tally = Row;

    fn worker(&self, budget: &Budget) -> Judge {
        Judge::new(budget)
    }

    fn run(
        &self,
        judge: &mut Judge,
        first: &u64,
        at: usize,
        attempt: &mut Attempt<Row>,
    ) -> Result<(), Again> {
        let start = (first + at as u64) * Self::BLOCK;
        let mut row = Row::default();
        for nth in start..self.len().min(start.saturating_add(Self::BLOCK)) {
            let (position, largest) = (self.shard.index(nth), &mut row.largest_bits);
            let verdict =
                judge.normalize(&self.all, position, self.bits, largest, attempt.limits());
            attempt.accept(&verdict)?;
            *match verdict {
                Ok(()) => &mut row.normalizing,
                Err(Error::Stopped(Stop::Diverges)) => &mut row.diverging,
                Err(_) => &mut row.unknown,
            } += 1;
        }
        attempt.piece.tally = row;
        Ok(())
    }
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
    row: Row,
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    let (min, max, shard) = (args.min, args.max, args.shard.unwrap_or(Shard::WHOLE));
    if min > max {
        let message = format!("put the smaller size first: `census {max} {min}`");
        return Err(Failure::new(message));
    }
    let steps = args.limits.max_steps.unwrap_or(DEFAULT_STEPS);
    let limits = args.limits.limits().with_steps(steps);
    let size = |bits| {
        let all = Terms::default().enumerate(bits, &Limits::default())?;
        Ok(Size { all, bits, shard })
    };
    let sizes = (min..=max).map(size).collect::<Result<Vec<_>, Error>>();
    let sizes = sizes.map_err(|error| Failure::new(error.to_string()))?;
    let total = |sizes: &[Size]| sizes.iter().map(Size::len).fold(0, u64::saturating_add);

    let fingerprint = format!("census {:?}", (min, max, args.json, shard, &args.limits));
    let (mut output, mut cursor) = args.output.open::<Cursor>(&[], &fingerprint)?;
    if !args.json && !std::mem::replace(&mut cursor.has_heading, true) {
        output.write_all(columns(Row::FIELDS.iter()).as_bytes())?;
    }
    let mut progress = Progress::new(Some(total(&sizes)), output.is_terminal());
    while let Some(size) = sizes.get(cursor.sizes) {
        let before = total(&sizes[..cursor.sizes]);
        let mut blocks = Positions(size.blocks(cursor.blocks));
        let mut sink = |mut piece: Piece<Row>| {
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
            return Ok(Exit::Interrupted);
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
