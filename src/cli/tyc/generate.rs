//! `knorm tyc gen`.

use std::ops::RangeInclusive;

use crate::arena::Budget;
use crate::cli::generate::{StreamArgs, parse_sizes};
use crate::cli::options::parse_count;
use crate::cli::{Exit, Failure};
use crate::generate::constructors::{constructor, declarations};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The nodes of each constructor, or a range of them with both ends included
    #[arg(long, value_name = "N|A..B", value_parser = parse_sizes)]
    size: RangeInclusive<u32>,
    /// Write this many constructors
    #[arg(long, value_name = "N", default_value = "1", value_parser = parse_count)]
    count: u64,
    /// The same seed gives the same constructors on every machine
    #[arg(long, value_name = "S", default_value_t)]
    seed: u64,
    #[command(flatten)]
    stream: StreamArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit, Failure> {
    let sizes = &(1.max(*args.size.start())..=*args.size.end());
    if sizes.is_empty() {
        return Err(Failure::new(
            "no constructor has 0 nodes; give a larger `--size`",
        ));
    }
    let limits = &args.stream.limits.limits();
    let indexed = args.stream.indexed(args.count, limits);
    let (output, first) = (args.stream.output.open(&[])?, indexed.shard.index(0));
    indexed.run(
        output,
        true,
        Budget::clone,
        |budget, position, meter, out| {
            // Each shard can be read by itself.
            if position == first {
                let _ = out.write_all(declarations().as_bytes());
            }
            let text = constructor(sizes, (args.seed, position), budget, meter)?;
            let _ = out.write_all(&text).and_then(|()| out.write_all(b"\n"));
            Ok(())
        },
    )
}
