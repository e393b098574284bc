//! `knorm bench`: times normalizers on a corpus, and checks their answers.
//!
//! Every run is a process of its own, and our machines are run as outside normalizers are. So each
//! has the same limits, the same check and the same measure of memory, and none can end the rest.

mod chart;
mod corpus;
mod difference;
mod files;
mod normalizer;
mod process;
mod results;
mod rules;
mod sheet;
mod table;
mod trial;
mod worker;

use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Duration;

use self::corpus::Entry;
use self::files::cannot;
use self::normalizer::Normalizer;
use self::results::Results;
use self::rules::Rules;
use self::table::Table;
use super::files::refuse_input;
use super::options::{MachineName, parse_seconds, parse_size};
use super::output::{Output, OutputArgs};
use super::{Exit, Failure, interrupt};

const EXAMPLES: &str = r"Examples:
  knorm bench
  knorm bench corpus/typed --machine shared --chart typed.svg
  knorm bench --only core --normalizer mine blc debruijn './mine --normalize {file}'

Exit codes: 0 all answers were right; 1 a wrong answer or a crash; 3 a time-out or another limit.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Manifests, or directories with a `manifest.tsv` or an `expected.tsv`
    #[arg(default_value = "corpus")]
    corpus: Vec<PathBuf>,
    /// Run only the entries and groups with these names
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<String>,
    /// Our machines [default: shared, and kn where the manifest has its β count]
    #[arg(long, value_enum, value_name = "MACHINES", value_delimiter = ',')]
    machine: Vec<MachineName>,
    /// Run none of our machines
    #[arg(long, conflicts_with = "machine", requires = "normalizer")]
    no_machines: bool,
    /// An outside normalizer; may be repeated
    ///
    /// It reads FROM and writes TO: lam, debruijn, debruijn0 (indices from 0), blc or blc8. TO may
    /// also be size, or verdict for a command that compares two terms. COMMAND is split into words as
    /// a shell would split it, but no shell runs. It gets the term on standard input, and may mention
    /// {file}, {other}, {name} and {repeats}. To leave out parsing and printing, it writes
    /// `bench: nanos=N` on standard error.
    #[arg(long, num_args = 4, value_names = ["NAME", "FROM", "TO", "COMMAND"])]
    normalizer: Vec<String>,
    /// The normalizer to which ratios refer [default: the first]
    #[arg(long, value_name = "NAME")]
    baseline: Option<String>,
    /// Processes to start for each entry and normalizer
    #[arg(long, value_name = "N", default_value = "3")]
    runs: NonZero<u32>,
    /// Reductions within each process, of which the fastest counts [default: 1, and enough to
    /// warm up for an entry that takes under 10 ms]
    #[arg(long, value_name = "N")]
    repeats: Option<NonZero<u32>>,
    /// Time whole processes, with start-up, parsing and printing
    #[arg(long, conflicts_with = "repeats")]
    whole_process: bool,
    /// Time for one process
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = parse_seconds)]
    timeout: Duration,
    /// Output of one process
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = parse_size)]
    max_output: u64,
    /// Write one JSON object, and no table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    output: OutputArgs,
    /// Also draw the times, as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    // The two roles in which this command starts itself.
    #[arg(long, hide = true)]
    worker: Option<MachineName>,
    #[arg(long, hide = true, num_args = 4.., allow_hyphen_values = true)]
    supervise: Vec<OsString>,
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    if let Some(machine) = args.worker {
        return worker::run(machine, args.repeats.unwrap_or(NonZero::<u32>::MIN));
    }
    if let [input, output, log, program, arguments @ ..] = &args.supervise[..] {
        return process::supervise([input, output, log].map(Path::new), program, arguments);
    }
    let entries = corpus::read(&args.corpus, &args.only)?;
    let normalizers = args.normalizers(&entries)?;
    let baseline = args.baseline(&normalizers)?;
    if !(entries.iter()).any(|entry| normalizers.iter().any(|it| it.takes(entry))) {
        return Err(Failure::new(
            "there is nothing to run; a pair needs a normalizer that writes `verdict`, and a term one that does not",
        ));
    }
    let inputs: Vec<_> = entries.iter().flat_map(Entry::files).collect();
    if let Some(path) = &args.chart {
        refuse_input(&inputs, path.metadata())?;
        // A path that cannot be written is better found now than after the runs.
        let opened = File::options().append(true).create(true).open(path);
        opened.map_err(|error| cannot("write", path, &error))?;
    }

    let mut out = args.output.open(&inputs)?;
    let results = args.measure(&entries, &normalizers, baseline, &mut out)?;
    if let Some(path) = &args.chart {
        let written = std::fs::write(path, chart::draw(&results)?);
        written.map_err(|error| cannot("write", path, &error))?;
    }
    if args.json {
        writeln!(out, "{}", results.json())?;
    }
    out.finish()?;
    Ok(results.exit())
}

impl Args {
    fn normalizers(&self, entries: &[Entry]) -> Result<Vec<Normalizer>, Failure> {
        let mut normalizers = Vec::new();
        if self.machine.is_empty() && !self.no_machines {
            normalizers.extend(Normalizer::machine(MachineName::Shared)?);
            normalizers.extend(Normalizer::machine(MachineName::Kn)?.map(Normalizer::if_counted));
        }
        for &machine in &self.machine {
            normalizers.extend(Normalizer::machine(machine)?);
        }
        if !self.no_machines && entries.iter().any(|it| it.tyc_arguments().is_some()) {
            normalizers.push(Normalizer::constructors()?);
        }
        for [name, from, to, command] in self.normalizer.as_chunks().0 {
            normalizers.push(Normalizer::outside(name, from, to, command)?);
        }
        for (at, it) in normalizers.iter().enumerate() {
            let is_twin =
                |other: &Normalizer| other.name == it.name && other.compares() == it.compares();
            if normalizers[..at].iter().any(is_twin) {
                return Err(Failure::new(format!(
                    "two normalizers are called `{}`; rename or remove one",
                    it.name
                )));
            }
        }
        Ok(normalizers)
    }

    fn baseline<'a>(&self, normalizers: &'a [Normalizer]) -> Result<&'a str, Failure> {
        let mut names: Vec<_> = normalizers.iter().map(|it| it.name.as_str()).collect();
        names.dedup();
        let wanted = self.baseline.as_deref().unwrap_or(names[0]);
        names
            .iter()
            .copied()
            .find(|&it| it == wanted)
            .ok_or_else(|| {
                Failure::new(format!(
                    "no normalizer is called `{wanted}`; give `--baseline` one of {}",
                    names.join(", ")
                ))
            })
    }

    /// Runs the entries in turn, and writes the table as it goes. Ctrl-C keeps the finished ones.
    fn measure<'a>(
        &self,
        entries: &'a [Entry],
        normalizers: &'a [Normalizer],
        baseline: &'a str,
        out: &mut Output,
    ) -> Result<Results<'a>, Failure> {
        let rules = Rules {
            runs: self.runs,
            repeats: self.repeats,
            is_whole_process: self.whole_process,
            time: self.timeout,
            output: self.max_output,
            cancel: interrupt::switch(),
        };
        let table = Table::new(entries, normalizers);
        let mut show = |text: String| match self.json {
            true => Ok(()),
            false => out.write_all(text.as_bytes()).and_then(|()| out.flush()),
        };
        let mut results = Results::new(baseline);
        show(table.heading())?;
        for entry in entries {
            let outcomes = trial::run(entry, normalizers, &rules);
            if rules.cancel.is_cancelled() {
                break;
            }
            show(table.rows(results.add(entry, outcomes?)))?;
        }
        show(table.summary(&results))?;
        Ok(results)
    }
}
