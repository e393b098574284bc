//! What the scheduler asks of a kind of task, and what it offers to one that is running.

use std::io;
use std::time::Duration;

use super::bytes::Next;
use crate::arena::{Budget, Charge};
use crate::{Error, Limits, Stop};

/// A kind of task. The output of one must depend on nothing but its chunk and its position there.
pub(crate) trait Work: Sync {
    /// Consecutive tasks.
    type Chunk: Send + Sync;
    /// The scratch space of one thread. It is dropped to give its memory back.
    type Worker;
    type Tally: Tally;

    fn worker(&self, budget: &Budget) -> Self::Worker;

    /// Runs task `at` of `chunk`.
    fn run(
        &self,
        worker: &mut Self::Worker,
        chunk: &Self::Chunk,
        at: usize,
        attempt: &mut Attempt<Self::Tally>,
    ) -> Result<(), Again>;
}

/// Where tasks come from.
pub(crate) trait Source: Send {
    type Chunk;

    /// Up to `most` tasks. It waits only for the first, and for about `patience`.
    fn pull(&mut self, most: usize, patience: Duration) -> io::Result<Next<Load<Self::Chunk>>>;
}

/// A chunk of one task or more.
pub(crate) struct Load<C> {
    pub(crate) chunk: C,
    pub(crate) tasks: usize,
    pub(crate) bytes: usize,
    /// Whether it is known that no other follows.
    pub(crate) is_last: bool,
}

/// Positions within the shard. A chunk is its first position.
pub(crate) struct Positions(pub(crate) std::ops::Range<u64>);

impl Source for Positions {
    type Chunk = u64;

    fn pull(&mut self, most: usize, _: Duration) -> io::Result<Next<Load<u64>>> {
        let chunk = self.0.start;
        Ok(match self.0.by_ref().take(most).count() {
            0 => Next::End,
            tasks => Next::Ready(Load {
                chunk,
                tasks,
                bytes: 0,
                is_last: self.0.is_empty(),
            }),
        })
    }
}

/// The sizes of successive chunks: small while the input may be short, then worth their overhead.
#[derive(Debug, Default)]
pub(super) struct Ramp(usize);

impl Ramp {
    pub(super) const TOP: usize = 512;

    pub(super) fn next(&mut self) -> usize {
        self.0 = (self.0 * 2).clamp(1, Self::TOP);
        self.0
    }
}

/// Takes the pieces of output, in order.
pub(crate) type Sink<'a, T> = dyn FnMut(Piece<T>) -> io::Result<()> + Send + 'a;

/// The output of consecutive tasks. With no `tasks`, it is the start of a long text.
#[derive(Debug, Default)]
pub(crate) struct Piece<T> {
    pub(crate) tasks: u64,
    pub(crate) text: Vec<u8>,
    pub(crate) tally: T,
}

/// What tasks leave besides their text.
pub(crate) trait Tally: Default + Send {
    /// Moves the tally of the next tasks into this one.
    fn append(&mut self, next: &mut Self);

    /// About how much memory it holds.
    fn bytes(&self) -> usize;
}

impl<T: Tally> Piece<T> {
    pub(super) fn append(&mut self, next: &mut Self) {
        if next.tasks > 0 {
            self.tasks += std::mem::take(&mut next.tasks);
            self.text.append(&mut next.text);
            self.tally.append(&mut next.tally);
        }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + self.text.len() + self.tally.bytes()
    }
}

/// Why an attempt does not count, and how the task is to be run again.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Again {
    /// Other tasks, or earlier ones, may have taken the memory that it needed.
    Alone,
    /// It had to make way, or the run was halted.
    Later,
}

/// The conditions in which a task runs.
pub(super) struct Stage<'a> {
    pub(super) limits: &'a Limits,
    pub(super) budget: &'a Budget,
    /// Whether its worker has run no other task.
    pub(super) is_fresh: bool,
    pub(super) is_alone: bool,
    /// The length from which its text is written as it is made.
    pub(super) spill_at: usize,
}

/// One run of one task.
pub(crate) struct Attempt<'a, T> {
    stage: Stage<'a>,
    pub(crate) piece: &'a mut Piece<T>,
    /// Waits for the task's turn and writes the piece, unless the wait is cut short.
    spill: &'a mut dyn FnMut(&mut Piece<T>) -> Option<()>,
    is_cut_short: bool,
    is_spent: bool,
}

impl<'a, T> Attempt<'a, T> {
    pub(super) fn new(
        stage: Stage<'a>,
        piece: &'a mut Piece<T>,
        spill: &'a mut dyn FnMut(&mut Piece<T>) -> Option<()>,
    ) -> Self {
        Self {
            stage,
            piece,
            spill,
            is_cut_short: false,
            is_spent: false,
        }
    }

    /// The limits of the run. Their switch is also raised when the output fails.
    pub(crate) fn limits(&self) -> &'a Limits {
        self.stage.limits
    }

    /// Charges for an input of so many `bytes`, if it is long. The reader holds it as a line and as
    /// an item, besides its copy in the chunk.
    #[inline]
    pub(crate) fn hold_input(&self, bytes: usize) -> Result<Option<Charge>, Stop> {
        let charge = (bytes >= 1 << 20).then(|| Charge::new(self.stage.budget));
        charge.iter().try_for_each(|it| it.add(3 * bytes))?;
        Ok(charge)
    }

    /// To be called as the text grows. After an error the rest of the text is of no use.
    pub(crate) fn pace(&mut self) -> io::Result<()> {
        if self.piece.text.len() > self.stage.spill_at && !self.is_cut_short {
            self.is_cut_short = (self.spill)(self.piece).is_none();
            // It has the turn now, and may write while its text is still in cache.
            self.stage.spill_at = self.stage.spill_at.min(128 << 10);
        }
        match self.is_cut_short {
            true => Err(io::ErrorKind::Other.into()),
            false => Ok(()),
        }
    }

    /// Refuses `result` unless it is what the task would get in a process of its own.
    pub(crate) fn accept<R>(&mut self, result: &Result<R, Error>) -> Result<(), Again> {
        let stage = &self.stage;
        match *result {
            _ if self.is_cut_short => Err(Again::Later),
            Err(Error::Stopped(Stop::Cancelled)) => Err(Again::Later),
            Err(Error::Stopped(stop)) => {
                let is_short = stop == Stop::Memory;
                let is_unfair = stage.budget.take_crowded() || is_short && !stage.is_fresh;
                self.is_spent |= is_short;
                match is_unfair && !stage.is_alone {
                    true => Err(Again::Alone),
                    false => Ok(()),
                }
            }
            Ok(_) | Err(Error::Invalid(_) | Error::IllTyped(_)) => Ok(()),
        }
    }

    /// Whether the worker has run out of memory, and so should give it back.
    pub(super) fn is_spent(&self) -> bool {
        self.is_spent
    }
}

/// Adds to the text.
impl<T> io::Write for Attempt<'_, T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.piece.text.extend_from_slice(bytes);
        self.pace().map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
