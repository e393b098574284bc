//! A batch as an iterator. The caller's thread takes the texts, so they need not be `Send`, and a
//! thread in the background runs the scheduler.

use std::collections::VecDeque;
use std::iter::{Fuse, FusedIterator};
use std::num::NonZero;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{fmt, io};

use num_bigint::BigUint;

use super::bytes::Next;
use super::chunk::{Chunk, Context, Cursor, Entry, Log, Subject};
use super::input::Origin;
use super::item::{Item, Notes, Rules};
use super::job::{Figures, Frame, Framed, Job, Task};
use super::terms::{Goal, TermJob};
use super::work::{Load, Piece, Ramp, Source, Tally};
use super::{Batch, schedule};
use crate::syntax::layout;
use crate::{Cancel, Diagnostic, Error, Syntax};

/// What became of one text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    result: Result<String, Error>,
    beta: u64,
    size: Option<BigUint>,
    notes: Vec<Diagnostic>,
}

impl Answer {
    /// The result in the batch's format, or why there is none. Spans count in the text that was given.
    pub fn result(&self) -> Result<&str, &Error> {
        self.result.as_deref()
    }

    /// As [`result`](Self::result), without a copy.
    pub fn into_result(self) -> Result<String, Error> {
        self.result
    }

    /// The β steps that were taken, also when there is no result.
    pub fn beta(&self) -> u64 {
        self.beta
    }

    /// The nodes in the tree of the result, known also when that is too long to print.
    pub fn size(&self) -> Option<&BigUint> {
        self.size.as_ref()
    }

    /// The likely misreadings of the text, as [`Engine::notes`](crate::Engine::notes) gives them.
    pub fn notes(&self) -> &[Diagnostic] {
        &self.notes
    }
}

/// The answers of [`Batch::normalize`], in the order of their texts.
///
/// Dropping it stops the workers. It ends early if the switch in the batch's limits is raised.
pub struct Answers<I> {
    texts: Fuse<I>,
    pipe: Pipe,
}

/// A batch at work, to which its caller hands the texts. Dropping it stops the workers.
pub struct Pipe {
    feeder: Feeder,
    ready: VecDeque<Answer>,
    /// The start of an answer whose end has not come.
    partial: Vec<u8>,
    cancel: Option<Cancel>,
    halt: Cancel,
    /// `None` once the workers have ended.
    running: Option<Running>,
}

/// The output of the scheduler, and its thread.
type Running = (Receiver<Piece<Ends>>, JoinHandle<io::Result<()>>);

impl<I: Iterator<Item: AsRef<str>>> Answers<I> {
    pub(super) fn start(batch: &Batch, texts: I) -> Result<Self, Error> {
        let (texts, pipe) = (texts.fuse(), Pipe::new(batch)?);
        Ok(Self { texts, pipe })
    }

    /// Works for about `patience` at most, and tells whether `next` would now return at once.
    ///
    /// This lets a caller attend to something else, such as signals, during a long reduction.
    pub fn wait(&mut self, patience: Duration) -> bool {
        let feed = |feeder: &mut Feeder| feeder.has_room() && feeder.feed(&mut self.texts);
        self.pipe.work(patience, feed)
    }
}

impl Pipe {
    /// How long a raised switch may go unseen.
    const POLL: Duration = Duration::from_millis(20);

    /// Starts the workers. The batch's definitions must be sound.
    pub fn new(batch: &Batch) -> Result<Self, Error> {
        let threads = batch.threads();
        let job = TermJob {
            reduction: Some(batch.reduction),
            goal: Goal::Print(batch.format),
            is_sized: true,
            is_timed: false,
        };
        let no_threads = |error: io::Error| Diagnostic::new(error.to_string());
        let pool = schedule::pool(threads.get()).map_err(no_threads)?;
        let (chunks, mut source) = mpsc::channel();
        let (sink, pieces) = mpsc::sync_channel(2 * threads.get());
        let halt = Cancel::new();
        let limits = batch.limits.clone().with_cancel(halt.clone());
        let run = move || {
            let (job, frame) = (&job, &Collect);
            let mut sink = |piece| Ok(sink.send(piece).or(Err(io::ErrorKind::BrokenPipe))?);
            let threads = schedule::Threads::Pool(pool);
            schedule::run(
                &Framed { job, frame },
                &mut source,
                &mut sink,
                threads,
                &limits,
            )
        };
        Ok(Self {
            feeder: Feeder::new(batch, threads, chunks),
            ready: VecDeque::new(),
            partial: Vec::new(),
            cancel: batch.limits.cancel.clone(),
            halt,
            running: Some((
                pieces,
                thread::Builder::new().spawn(run).map_err(no_threads)?,
            )),
        })
    }

    /// Whether the texts that have no answer yet are few enough for it to take more.
    pub fn has_room(&self) -> bool {
        self.feeder.has_room()
    }

    /// Starts on all of `texts`.
    pub fn feed(&mut self, texts: &[impl AsRef<str>]) {
        let mut texts = texts.iter();
        while texts.len() > 0 && self.feeder.feed(&mut texts) {}
    }

    /// Waits for about `patience` at most, and tells whether an answer has come, or the end.
    pub fn wait(&mut self, patience: Duration) -> bool {
        self.work(patience, |_| false)
    }

    /// The next answer, if it has come.
    pub fn take(&mut self) -> Option<Answer> {
        self.wait(Duration::ZERO);
        self.ready.pop_front()
    }

    fn work(&mut self, patience: Duration, mut feed: impl FnMut(&mut Feeder) -> bool) -> bool {
        let mut start = None;
        while self.ready.is_empty()
            && let Some((pieces, _)) = &self.running
        {
            if self.cancel.as_ref().is_some_and(Cancel::is_cancelled) {
                self.end();
                break;
            }
            let left = patience.saturating_sub(start.get_or_insert_with(Instant::now).elapsed());
            let has_fed = feed(&mut self.feeder);
            match pieces.recv_timeout(left.min(Self::POLL) * u32::from(!has_fed)) {
                Ok(piece) => self.unpack(piece),
                Err(RecvTimeoutError::Disconnected) => self.end(),
                Err(RecvTimeoutError::Timeout) if left.is_zero() => return false,
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        true
    }

    fn unpack(&mut self, piece: Piece<Ends>) {
        let mut rest = &piece.text[..];
        for (length, result, figures, notes) in piece.tally.0 {
            let (own, later) = rest.split_at(length);
            self.partial.extend_from_slice(own);
            let text = String::from_utf8(std::mem::take(&mut self.partial));
            self.ready.push_back(Answer {
                result: result.map(|()| text.expect("packed BLC was refused")),
                beta: figures.beta.unwrap_or(0),
                size: figures.size,
                notes,
            });
            rest = later;
        }
        self.partial.extend_from_slice(rest);
        self.feeder.answered(piece.tasks);
    }

    /// Stops the workers and waits for them. A panic of theirs is passed on.
    fn end(&mut self) {
        self.halt.cancel();
        if let Some((pieces, thread)) = self.running.take() {
            drop(pieces);
            if let Err(panic) = thread.join()
                && !thread::panicking()
            {
                std::panic::resume_unwind(panic);
            }
        }
    }
}

impl<I: Iterator<Item: AsRef<str>>> Iterator for Answers<I> {
    type Item = Answer;

    fn next(&mut self) -> Option<Answer> {
        self.wait(Duration::MAX);
        self.pipe.ready.pop_front()
    }
}

impl<I: Iterator<Item: AsRef<str>>> FusedIterator for Answers<I> {}

impl Drop for Pipe {
    fn drop(&mut self) {
        self.feeder.chunks = None;
        self.end();
    }
}

impl<I> fmt::Debug for Answers<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answers").finish_non_exhaustive()
    }
}

/// Makes chunks of texts, a bounded way ahead of the answers.
struct Feeder {
    /// `None` once the texts have ended.
    chunks: Option<Sender<Load<Chunk>>>,
    log: Arc<Log>,
    context: Context,
    rules: Rules,
    ramp: Ramp,
    /// How many texts have been sent, and how many answered.
    sent: u64,
    answered: u64,
    /// For each chunk that is not fully answered, the count of texts at its end, and its size.
    open: VecDeque<(u64, usize)>,
    most_open: usize,
}

impl Feeder {
    fn new(batch: &Batch, threads: NonZero<usize>, chunks: Sender<Load<Chunk>>) -> Self {
        let (log, definitions) = (
            Log::default(),
            layout::items(&batch.definitions, Some(Syntax::Lam)),
        );
        let context = Context {
            origin: Arc::new(Origin {
                syntax: batch.syntax,
                ..Origin::default()
            }),
            notes: Notes::default(),
            side: 0,
            defined: definitions.len(),
        };
        for range in definitions {
            let (text, notes) = (batch.definitions[range].into(), Notes::default());
            log.push(Item { text, notes }, Arc::default(), 0..1);
        }
        Self {
            chunks: Some(chunks),
            log: Arc::new(log),
            context,
            rules: Rules {
                is_definition: TermJob::is_definition,
                memory: batch.limits.memory,
            },
            ramp: Ramp::default(),
            sent: 0,
            answered: 0,
            open: VecDeque::new(),
            most_open: 16 * threads.get(),
        }
    }

    fn has_room(&self) -> bool {
        let held: usize = self.open.iter().map(|chunk| chunk.1).sum();
        self.open.len() < self.most_open && held <= self.rules.memory / 16
    }

    /// Sends a chunk, and tells whether it did. With no text for one, the texts have ended.
    fn feed(&mut self, texts: &mut impl Iterator<Item: AsRef<str>>) -> bool {
        let Some(chunks) = &self.chunks else {
            return false;
        };
        let most = self.ramp.next();
        let mut chunk = Chunk::new(&self.log, most);
        while chunk.has_room(most)
            && let Some(text) = texts.next()
        {
            let (text, mut context) = (text.as_ref(), self.context.clone());
            context.notes.flaw = self.rules.flaw(text.len() as u64);
            let part = chunk.add_text(context.notes.flaw.map_or(text, |_| ""), context);
            chunk.entries.push(Entry {
                subject: Subject::Terms(self.sent, part, None),
                cursor: Cursor::default(),
            });
            self.sent += 1;
        }
        self.open.push_back((self.sent, chunk.text.len()));
        let is_sent = (chunk.into_load(false)).is_some_and(|load| chunks.send(load).is_ok());
        if !is_sent {
            self.chunks = None;
        }
        is_sent
    }

    fn answered(&mut self, texts: u64) {
        self.answered += texts;
        let answered = self.answered;
        while self.open.pop_front_if(|it| it.0 <= answered).is_some() {}
    }
}

impl Source for Receiver<Load<Chunk>> {
    type Chunk = Chunk;

    fn pull(&mut self, _: usize, patience: Duration) -> io::Result<Next<Load<Chunk>>> {
        Ok(match self.recv_timeout(patience) {
            Ok(load) => Next::Ready(load),
            Err(RecvTimeoutError::Timeout) => Next::Pending,
            Err(RecvTimeoutError::Disconnected) => Next::End,
        })
    }
}

/// The frame that adds nothing to the text, and keeps the rest as values.
struct Collect;

/// For each task of a piece: the length of its text there, how it ended, and its notes.
#[derive(Default)]
struct Ends(Vec<End>);

type End = (usize, Result<(), Error>, Figures, Vec<Diagnostic>);

impl Tally for Ends {
    fn append(&mut self, next: &mut Self) {
        self.0.append(&mut next.0);
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

impl Frame for Collect {
    type Tally = Ends;

    fn close(
        &self,
        task: &Task,
        result: Result<(), Error>,
        figures: Figures,
        piece: &mut Piece<Ends>,
    ) {
        let notes = task.doubts.iter().map(|it| it.1.fault.clone()).collect();
        piece
            .tally
            .0
            .push((piece.text.len(), result, figures, notes));
    }
}
