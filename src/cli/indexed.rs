//! Runs a command whose tasks are numbers and not items, in parallel, in order and resumably.

use std::io::Write;
use std::num::NonZero;

use super::lines::{Counts, Remarks};
use super::output::Output;
use super::progress::Progress;
use super::{Exit, Failure, interrupt, report};
use crate::arena::Budget;
use crate::batch::schedule::{self, Threads};
use crate::batch::shard::Shard;
use crate::batch::work::{Again, Attempt, Piece, Positions, Work};
use crate::limits::Meter;
use crate::{Error, Limits};

/// The indices below `count` that `shard` holds.
pub(super) struct Indexed<'a> {
    pub(super) count: u64,
    pub(super) shard: Shard,
    pub(super) threads: NonZero<usize>,
    pub(super) limits: &'a Limits,
}

impl Indexed<'_> {
    /// Writes what `write` makes of each index, going on from where `output` was opened.
    ///
    /// `write` adds its own line end, and either fails before writing or ignores the writer's errors.
    /// An index that fails gets a verdict line if `is_text`.
    pub(super) fn run<W>(
        self,
        (mut output, mut counts): (Output, Counts),
        is_text: bool,
        worker: impl Fn(&Budget) -> W + Sync,
        write: impl Fn(&mut W, u64, &mut Meter, &mut dyn Write) -> Result<(), Error> + Sync,
    ) -> Result<Exit, Failure> {
        let total = self.shard.len(self.count);
        let mut progress = Progress::new(Some(total), output.is_terminal());
        let mut positions = Positions(counts.terms..total);
        let mut sink = |piece: Piece<Remarks>| {
            progress.say(&piece.tally.text);
            output.write_all(&piece.text)?;
            output.flush()?;
            if piece.tasks > 0 {
                counts.add(piece.tally.counts);
                progress.show(counts.terms, counts.terms);
                output.checkpoint(&counts)?;
            }
            Ok(())
        };
        let work = Writing {
            shard: self.shard,
            is_text,
            worker: &worker,
            write: &write,
        };
        let threads = Threads::UpTo(self.threads);
        schedule::run(&work, &mut positions, &mut sink, threads, self.limits)?;
        drop(progress);
        output.pause(&counts)?;
        if interrupt::is_raised() {
            return Ok(output.leave_unfinished());
        }
        output.finish()?;
        Ok(counts.exit())
    }
}

type WriteIndex<'a, W> =
    dyn Fn(&mut W, u64, &mut Meter, &mut dyn Write) -> Result<(), Error> + Sync + 'a;

struct Writing<'a, W> {
    shard: Shard,
    is_text: bool,
    worker: &'a (dyn Fn(&Budget) -> W + Sync),
    write: &'a WriteIndex<'a, W>,
}

impl<W> Work for Writing<'_, W> {
    type Chunk = u64;
    type Worker = W;
    type Tally = Remarks;

    fn worker(&self, budget: &Budget) -> W {
        (self.worker)(budget)
    }

    fn run(
        &self,
        worker: &mut W,
        first: &u64,
        at: usize,
        attempt: &mut Attempt<Remarks>,
    ) -> Result<(), Again> {
        let index = self.shard.index(first + at as u64);
        let limits = attempt.limits();
        let result = (self.write)(worker, index, &mut Meter::new(limits), attempt);
        attempt.accept(&result)?;
        let Piece { text, tally, .. } = attempt.piece;
        tally.counts.terms = 1;
        if let Err(error) = result {
            tally.counts.note(&error);
            let (status, message) = (report::status(&error), report::message(&error, limits));
            tally.text = format!("{status}: term {index}: {message}\n");
            if self.is_text {
                text.extend(report::verdict(&error).bytes().chain([b'\n']));
            }
        }
        Ok(())
    }
}
