//! `knorm gen`.

use std::io::Write;
use std::ops::RangeInclusive;

use clap::ValueEnum;
use clap::builder::PossibleValue;

use super::indexed::Indexed;
use super::options::{LimitArgs, ThreadArgs, To, parse_count, parse_index_base};
use super::output::ResumableArgs;
use super::{Exit, Failure};
use crate::arena::Budget;
use crate::batch::shard::Shard;
use crate::generate::{Enumeration, Family, Measure, Sample, Terms, is_typable};
use crate::limits::Meter;
use crate::syntax::Printer;
use crate::term::{Store, TermId};
use crate::{Error, IndexBase, Limits};

const EXAMPLES: &str = "Examples:
  knorm gen --count 1000 --size 20..120 --measure nodes --seed 1
  knorm gen --all --size 20 --to blc
  knorm gen --total --size 100
  knorm gen --family factorial --size 8 | knorm norm --to number";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    stream: StreamArgs,
}

/// The options of every generator.
#[derive(Debug, clap::Args)]
pub(super) struct StreamArgs {
    #[command(flatten, next_help_heading = "Output")]
    pub(super) output: ResumableArgs,
    #[command(flatten, next_help_heading = "Batches")]
    threads: ThreadArgs,
    /// Take only every Nth term, starting with the Kth
    #[arg(long, value_name = "K/N", help_heading = "Batches")]
    shard: Option<Shard>,
    #[command(flatten)]
    pub(super) limits: LimitArgs,
}

impl StreamArgs {
    pub(super) fn indexed<'a>(&self, count: u64, limits: &'a Limits) -> Indexed<'a> {
        Indexed {
            count,
            shard: self.shard.unwrap_or(Shard::WHOLE),
            threads: self.threads.count(),
            limits,
        }
    }
}

/// The options that say what to write.
#[derive(Debug, clap::Args)]
#[command(group(clap::ArgGroup::new("mode")))]
struct Request {
    /// The size, or a range of sizes with both ends included
    #[arg(long, value_name = "N|A..B", value_parser = parse_sizes)]
    size: RangeInclusive<u32>,
    /// What the size counts
    #[arg(long, value_enum, default_value_t)]
    measure: MeasureName,
    /// Write this many random terms, uniform for the size drawn
    #[arg(long, value_name = "N", default_value = "1", value_parser = parse_count)]
    #[arg(conflicts_with = "mode")]
    count: u64,
    /// The same seed gives the same terms on every machine
    #[arg(long, value_name = "S", default_value_t, conflicts_with = "mode")]
    seed: u64,
    /// Write every term
    #[arg(long, group = "mode")]
    all: bool,
    /// Write how many terms there are, a line for each size
    #[arg(long, group = "mode", conflicts_with_all = ["typed", "to"])]
    total: bool,
    /// Allow this many free variables
    #[arg(long, value_name = "N", default_value_t)]
    free: u16,
    /// Only simply typed terms, which always normalize; random ones are not uniform
    #[arg(long)]
    typed: bool,
    /// Write a benchmark: one term, or two to compare
    #[arg(long, value_name = "NAME", group = "mode")]
    #[arg(conflicts_with_all = ["measure", "free", "typed"])]
    family: Option<Family>,
    /// Write the benchmark's normal form, built with no reduction
    #[arg(long, requires = "family", conflicts_with_all = ["all", "total", "count", "seed"])]
    answer: bool,
    /// The notation of the output
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    #[arg(help_heading = "Output")]
    to: To,
    /// The de Bruijn index of the innermost binder
    #[arg(long, value_name = "0|1", default_value = "1", value_parser = parse_index_base)]
    #[arg(help_heading = "Output")]
    index_base: IndexBase,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum MeasureName {
    /// Bits of the binary λ-calculus
    #[default]
    Bits,
    /// Variables, λs and applications, as `--to size` counts them
    Nodes,
    /// λs and applications only
    Inner,
}

impl ValueEnum for Family {
    fn value_variants<'a>() -> &'a [Self] {
        Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(self.name().into())
    }
}

pub(super) fn parse_term_size(text: &str) -> Result<u32, &'static str> {
    let size = parse_count(text).ok().and_then(|it| it.try_into().ok());
    size.ok_or("write a whole number below 2^32")
}

pub(super) fn parse_sizes(text: &str) -> Result<RangeInclusive<u32>, &'static str> {
    let (least, most) = text.split_once("..").unwrap_or((text, text));
    let most = most.strip_prefix('=').unwrap_or(most);
    match (parse_term_size(least), parse_term_size(most)) {
        (Ok(least), Ok(most)) if least <= most => Ok(least..=most),
        (Ok(_), Ok(_)) => Err("put the smaller size first"),
        _ => Err("write a size below 2^32 or a range of them, such as 30 or 20..120"),
    }
}

/// What each position of the output holds.
enum Listing {
    Random(Sample),
    /// The terms of each size in turn.
    All(Vec<Enumeration>),
    /// The members of the family, for each size in turn.
    Family(Family),
    Totals,
}

impl Request {
    fn terms(&self) -> Terms {
        let measure = match self.measure {
            MeasureName::Bits => Measure::Bits,
            MeasureName::Nodes => Measure::Nodes,
            MeasureName::Inner => Measure::Inner,
        };
        Terms::new(measure).with_free(self.free)
    }

    /// The listing, and how many positions it has.
    fn listing(&self, limits: &Limits) -> Result<(Listing, u64), Error> {
        let (terms, sizes) = (self.terms(), self.size.clone());
        let each_size = u64::from(sizes.end() - sizes.start()) + 1;
        Ok(if let Some(family) = self.family {
            let members = family.members(0).len() as u64;
            (Listing::Family(family), each_size * members)
        } else if self.total {
            (Listing::Totals, each_size)
        } else if self.all {
            let all = sizes.map(|size| terms.enumerate(size, limits));
            let all = all.collect::<Result<Vec<_>, _>>()?;
            let count = all
                .iter()
                .map(Enumeration::len)
                .fold(0, u64::saturating_add);
            (Listing::All(all), count)
        } else if self.typed {
            let sample = terms.sample_typed(sizes, self.seed, limits)?;
            (Listing::Random(sample), self.count)
        } else {
            let sample = terms.sample(sizes, self.seed, limits)?;
            (Listing::Random(sample), self.count)
        })
    }

    /// Writes what `listing` has at `position`. The driver notices when `out` fails.
    fn write(
        &self,
        listing: &Listing,
        (store, printer): &mut (Store, Printer),
        position: u64,
        meter: &mut Meter,
        out: &mut dyn Write,
    ) -> Result<(), Error> {
        let size = |nth| self.size.start() + u32::try_from(nth).expect("sizes fit a u32");
        let term = match listing {
            Listing::Random(sample) => sample.build(store, position, meter)?,
            Listing::All(all) => match nth(all, store, position)? {
                term if self.typed && !is_typable(store, term)? => return Ok(()),
                term => term,
            },
            Listing::Family(family) => {
                let members = family.members(0).len() as u64;
                let member =
                    family.members(size(position / members))[(position % members) as usize];
                match self.answer {
                    true => member.normal_form(store, meter)?,
                    false => member.term(store, meter)?,
                }
            }
            Listing::Totals => {
                let _ = writeln!(
                    out,
                    "{}",
                    self.terms().count(size(position), meter.limits())?
                );
                return Ok(());
            }
        };
        let _ = printer.print(store, term, self.to.format(self.index_base), meter, out)?;
        if self.to != To::Blc8 {
            let _ = out.write_all(b"\n");
        }
        Ok(())
    }
}

fn nth(all: &[Enumeration], store: &mut Store, mut position: u64) -> Result<TermId, Error> {
    for of_size in all {
        match position.checked_sub(of_size.len()) {
            Some(later) => position = later,
            None => return Ok(of_size.build(store, position)?),
        }
    }
    unreachable!("a position is below the sum of the lengths")
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    let (request, limits) = (&args.request, &args.stream.limits.limits());
    // The tables belong to no term, so the limits of one do not apply to them.
    let unhurried = Limits::default().with_cancel(super::interrupt::switch());
    let listing = request.listing(&unhurried);
    let (listing, count) = listing.map_err(|error| Failure::new(error.to_string()))?;
    let indexed = args.stream.indexed(count, limits);
    args.stream.output.output.check_name(request.to, false);
    indexed.run(
        args.stream.output.open(&[])?,
        request.to != To::Blc8,
        |budget: &Budget| (Store::new(budget), Printer::default()),
        |worker, position, meter, out| {
            let mark = worker.0.mark();
            let result = request.write(&listing, worker, position, meter, out);
            worker.0.rollback(mark);
            result
        },
    )
}
