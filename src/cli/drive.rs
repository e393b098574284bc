//! Runs a job over the inputs of a command, with the options that every such command has.

use std::io::Write;
use std::path::Path;

use super::distinct::Distinct;
use super::files::STDIN;
use super::lines::{Counts, Lines, Remarks};
use super::notes::Told;
use super::options::{LimitArgs, ThreadArgs, To};
use super::output::ResumableArgs;
use super::progress::Progress;
use super::{Exit, Failure, interrupt, report, resume, system};
use crate::batch::item::Rules;
use crate::batch::job::{Framed, Job};
use crate::batch::schedule::{self, Threads};
use crate::batch::shard::Shard;
use crate::batch::tasks::{Inputs, Selection, Tasks};
use crate::batch::work::Piece;

pub(super) use super::lines::Answers;
pub(super) use crate::batch::tasks::Pairing;

#[derive(Clone, Debug, clap::Args)]
pub(super) struct DriveArgs {
    /// Write one JSON object a term
    #[arg(long, help_heading = "Output")]
    pub(super) json: bool,
    /// Write no line on standard error for each term with no answer
    #[arg(short, long, help_heading = "Output")]
    quiet: bool,
    #[command(flatten, next_help_heading = "Output")]
    output: ResumableArgs,
    #[command(flatten, next_help_heading = "Batches")]
    threads: ThreadArgs,
    /// Take only every Nth term, starting with the Kth
    #[arg(long, value_name = "K/N", help_heading = "Batches")]
    shard: Option<Shard>,
    #[command(flatten)]
    limits: LimitArgs,
}

/// What a command adds to its job.
pub(super) struct Plan<'a> {
    pub(super) inputs: Inputs,
    /// The files behind `inputs`.
    pub(super) paths: Vec<&'a Path>,
    pub(super) pairing: Pairing,
    pub(super) answers: Answers,
    /// Whether to write each distinct answer once, with its count.
    pub(super) is_distinct: bool,
}

impl DriveArgs {
    /// Warns if the name of the output belies that it holds terms in the notation `to`.
    pub(super) fn check_output_name(&self, to: To) {
        self.output.output.check_name(to, self.json);
    }

    pub(super) fn drive<J: Job>(&self, job: &J, plan: Plan) -> Result<Exit, Failure> {
        let (answers, shard) = (plan.answers, self.shard.unwrap_or(Shard::WHOLE));
        if answers == Answers::Packed && (self.json || plan.is_distinct) {
            return Err(Failure::new(
                "`--to blc8` writes bytes, which `--json` and `--distinct` cannot hold; use `--to blc`",
            ));
        }
        let (mut output, mut counts) = self.output.open::<Counts>(&plan.paths)?;

        let limits = self.limits.limits();
        let mut distinct = plan.is_distinct.then(|| Distinct::new(limits.memory / 2));
        let work_limits = (limits.clone()).with_memory(limits.memory >> u8::from(plan.is_distinct));
        let rules = Rules {
            is_definition: J::is_definition,
            memory: system::memory_for_input(work_limits.memory),
        };
        let size = total_size(&plan.paths);
        let changed = |path| {
            (
                counts.cursor,
                resume::refusal(path, "the input has changed"),
            )
        };
        let selection = Selection {
            shard,
            is_summed: output.is_resumable() && !plan.paths.iter().all(|it| is_file(it)),
            done: (self
                .output
                .output
                .path()
                .filter(|_| counts.cursor.tasks > 0))
            .map(changed),
        };
        let mut tasks = Tasks::new(plan.inputs, rules, plan.pairing, selection);
        let frame = &Lines {
            answers,
            is_json: self.json,
            is_quiet: self.quiet,
            is_anonymous: plan.is_distinct,
            limits: &limits,
        };

        let mut progress = Progress::new(size, output.is_terminal() && !plan.is_distinct);
        let mut told = Told::default();
        let mut sink = |mut piece: Piece<Remarks>| {
            progress.say(&piece.tally.take_text(&mut told));
            match &mut distinct {
                Some(distinct) => distinct.count(&piece.text)?,
                None => output
                    .write_all(&piece.text)
                    .and_then(|()| output.flush())?,
            }
            if piece.tasks > 0 {
                counts.add(piece.tally.counts);
                progress.show(counts.cursor.bytes, counts.terms);
                if distinct.is_none() {
                    output.checkpoint(&counts)?;
                }
            }
            Ok(())
        };
        let (work, threads) = (Framed { job, frame }, Threads::UpTo(self.threads.count()));
        schedule::run(&work, &mut tasks, &mut sink, threads, &work_limits)?;

        let kinds = [
            (counts.negative, "negative"),
            (counts.diverging, "diverging"),
            (counts.limited, "at a limit"),
            (counts.errors, "errors"),
        ];
        progress.finish(counts.terms, &kinds);
        match distinct {
            Some(_) if interrupt::is_raised() => return Ok(Exit::Interrupted),
            Some(distinct) => distinct.write(self.json, &mut output)?,
            None => output.pause(&counts)?,
        }
        if interrupt::is_raised() {
            return Ok(output.leave_unfinished());
        } else if tasks.count() == 0 && counts.errors == 0 {
            report::say("note: the input holds no term; write one on a line, or after `-e`\n");
        }
        output.finish()?;
        Ok(counts.exit())
    }
}

fn is_file(path: &Path) -> bool {
    path != STDIN && path.is_file()
}

/// The length of the text in `paths`, if that is the length of the files.
fn total_size(paths: &[&Path]) -> Option<u64> {
    let is_packed = |path: &Path| {
        path.extension()
            .is_some_and(|it| it == "gz" || it == "blc8")
    };
    let size = |path: &&Path| {
        let metadata = path.metadata().ok()?;
        (is_file(path) && !is_packed(path)).then_some(metadata.len())
    };
    let total: Option<u64> = paths.iter().map(size).sum();
    total.filter(|&total| total > 0)
}
