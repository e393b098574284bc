//! A job reads items in some language and answers for them; a frame dresses its answers.
//!
//! [`Framed`] joins the two into work for the scheduler. It keeps each worker's definitions in step
//! with the task at hand, and rolls the worker back after it.

use std::borrow::Cow;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use num_bigint::BigUint;

use super::chunk::{Chunk, Cursor, Definition, Log, Part, Subject};
use super::input::Origin;
use super::item::{Flaw, Notes, stump};
use super::json::Record;
use super::work::{Again, Attempt, Piece, Tally, Work};
use crate::arena::Budget;
use crate::limits::Meter;
use crate::syntax::Doubt;
use crate::{Error, Limits, Stop, Syntax};

/// What to do with each item of a language.
pub(crate) trait Job: Sync {
    /// The stores, definitions and scratch space of one thread.
    type Worker;
    /// A point in a worker's growth.
    type Mark: Copy;
    /// An item that has been read.
    type Term: Copy;

    /// Whether an item gives a name a meaning, and has no answer.
    fn is_definition(item: &str, syntax: Syntax) -> bool;

    fn worker(&self, budget: &Budget) -> Self::Worker;

    fn mark(worker: &mut Self::Worker) -> Self::Mark;

    /// Forgets the definitions and terms since `mark`.
    fn rollback(worker: &mut Self::Worker, mark: Self::Mark);

    /// Reads a definition. If that fails, later uses of its name must fail too.
    fn define(&self, worker: &mut Self::Worker, item: Text, meter: &mut Meter)
    -> Result<(), Error>;

    fn read(
        &self,
        worker: &mut Self::Worker,
        item: Text,
        meter: &mut Meter,
    ) -> Result<Self::Term, Error>;

    /// The likely misreadings of the item that was last read or defined on `side`.
    fn doubts(_worker: &Self::Worker, _side: usize) -> &[Doubt] {
        &[]
    }

    /// Writes the answer for one term or two, with no line end, or else fails before writing.
    ///
    /// Errors of the writer are dealt with by the driver: stop writing, and return `Ok`.
    fn answer(
        &self,
        worker: &mut Self::Worker,
        terms: &[Self::Term],
        meter: &mut Meter,
        reply: &mut Reply,
    ) -> Result<(), Error>;
}

/// An item to read. Spans in errors count from its start.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Text<'a> {
    pub(crate) text: &'a str,
    pub(crate) syntax: Syntax,
    /// 1 for the second of two inputs that are compared, which has its own definitions; else 0.
    pub(crate) side: usize,
}

/// Where a job puts an answer.
pub(crate) struct Reply<'a> {
    pub(crate) out: &'a mut dyn io::Write,
    pub(crate) figures: Figures,
}

/// What a job knows of an answer besides its text. It may be set on failure too.
#[derive(Clone, Debug, Default)]
pub(crate) struct Figures {
    pub(crate) beta: Option<u64>,
    pub(crate) size: Option<BigUint>,
    pub(crate) time: Option<Duration>,
    /// Whether the answer is a no, such as `different`.
    pub(crate) is_negative: bool,
    /// Whether an item was not read, since it is too long for the memory.
    pub(crate) is_too_long: bool,
}

impl Figures {
    /// Those of an item with these `notes`, if it gets no further than being read.
    fn unread(notes: &Notes) -> Self {
        Self {
            is_too_long: notes.flaw == Some(Flaw::TooLongForMemory),
            ..Self::default()
        }
    }
}

/// The text that an error is about, and where it stands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place<'a> {
    /// The name of the input.
    pub(crate) name: &'a str,
    /// The line of the input at which `text` starts, from 1.
    pub(crate) line: u64,
    /// The text in which spans count.
    pub(crate) text: &'a str,
}

/// What a frame is told of a task.
#[derive(Debug)]
pub(crate) struct Task<'a> {
    /// A definition has none, and no answer.
    pub(crate) index: Option<u64>,
    /// JSON text.
    pub(crate) id: Option<&'a str>,
    /// The item at fault, or else the first.
    pub(crate) place: Place<'a>,
    /// The likely misreadings of its items.
    pub(crate) doubts: Vec<(Place<'a>, Doubt)>,
    pub(crate) cursor: Cursor,
}

impl<'a> Task<'a> {
    /// Takes the doubts about the item at `place`: that of its `notes`, and those of its reader. If
    /// the input is strict, the first is an error.
    #[cold]
    fn doubt(
        &mut self,
        place: Place<'a>,
        origin: &Origin,
        notes: &Notes,
        read: &[Doubt],
    ) -> Result<(), Error> {
        for doubt in notes
            .doubt(place.text, origin.syntax)
            .into_iter()
            .chain(read.to_vec())
        {
            if origin.is_strict {
                return Err(doubt.fault.into());
            }
            self.doubts.push((place, doubt));
        }
        Ok(())
    }
}

/// How answers are written.
pub(crate) trait Frame: Sync {
    type Tally: Tally;

    /// Writes what goes before an answer. If none comes, that is taken back.
    fn open(&self, _task: &Task, _text: &mut Vec<u8>) {}

    /// Writes some bytes of an answer.
    fn body(&self, bytes: &[u8], text: &mut Vec<u8>) {
        text.extend_from_slice(bytes);
    }

    /// Writes what goes after an answer, or in its place.
    fn close(
        &self,
        task: &Task,
        result: Result<(), Error>,
        figures: Figures,
        piece: &mut Piece<Self::Tally>,
    );
}

pub(crate) struct Framed<'a, J, F> {
    pub(crate) job: &'a J,
    pub(crate) frame: &'a F,
}

/// A job's worker, and the definitions that it holds.
pub(crate) struct Session<J: Job> {
    worker: J::Worker,
    log: Arc<Log>,
    /// The mark before each definition of `log` that has been replayed.
    marks: Vec<J::Mark>,
    /// The first of them for which there was no room even to spoil its name. Reading on past it
    /// would take that name for a free variable.
    lost: Option<usize>,
}

impl<J: Job> Session<J> {
    /// Keeps only such definitions as are among the first `keep` of `log`.
    fn rewind(&mut self, log: &Arc<Log>, mut keep: usize) {
        if !Arc::ptr_eq(&self.log, log) {
            keep = keep.min(self.log.inherited.max(log.inherited));
            self.log = log.clone();
        }
        if let Some(&mark) = self.marks.get(keep) {
            self.rollback(mark, keep);
        }
    }

    /// Goes back to `mark`, which was taken with `defined` definitions.
    fn rollback(&mut self, mark: J::Mark, defined: usize) {
        J::rollback(&mut self.worker, mark);
        self.marks.truncate(defined);
        self.lost.take_if(|lost| *lost >= defined);
    }

    /// Replays the log up to `end`, and gives the result of the last definition replayed.
    fn replay<T>(
        &mut self,
        job: &J,
        end: usize,
        attempt: &mut Attempt<T>,
    ) -> Result<Result<(), Error>, Again> {
        let mut result = Ok(());
        while self.marks.len() < end {
            let (definition, mark) = (self.log.get(self.marks.len()), J::mark(&mut self.worker));
            // A clock could let one worker have a definition that another lacks.
            let mut limits = attempt.limits().clone();
            limits.time = None;
            let text = definition.item.text.as_str();
            result = match definition.stop.get() {
                None => self.define(job, &definition, text, &limits),
                Some(&stop) => Err(stop.into()),
            };
            if let Err(Error::Stopped(stop)) = result {
                J::rollback(&mut self.worker, mark);
                if definition.stop.get().is_none() {
                    attempt.accept(&result)?;
                }
                definition.stop.get_or_init(|| stop);
                let spoiled = self.define(job, &definition, stump(text, true), &limits);
                attempt.accept(&spoiled)?;
                if let Err(Error::Stopped(_)) = spoiled {
                    self.lost.get_or_insert(self.marks.len());
                }
            }
            self.marks.push(mark);
        }
        Ok(result)
    }

    fn define(
        &mut self,
        job: &J,
        definition: &Definition,
        text: &str,
        limits: &Limits,
    ) -> Result<(), Error> {
        let syntax = definition.origin.syntax;
        let results = definition.sides.clone().map(|side| {
            let item = Text { text, syntax, side };
            job.define(&mut self.worker, item, &mut Meter::new(limits))
        });
        // Every side gets it, even if it fails; a limit matters more than a fault.
        let is_stop = |error: &Error| matches!(error, Error::Stopped(_));
        let error = results.filter_map(Result::err).max_by_key(is_stop);
        error.map_or(Ok(()), Err)
    }
}

/// A term's text, taken out of any JSON around it.
struct Unwrapped<'a> {
    part: &'a Part,
    text: Cow<'a, str>,
    id: Option<&'a str>,
    fault: Option<Error>,
}

impl<'a> Unwrapped<'a> {
    fn new(chunk: &'a Chunk, part: &'a Part) -> Self {
        let text = &chunk.text[part.range.clone()];
        let mut this = Self {
            part,
            text: text.into(),
            id: None,
            fault: part.context.notes.flaw.map(Error::from),
        };
        if part.context.origin.json && this.fault.is_none() {
            let record = Record::parse(text).inspect(|record| this.id = record.id());
            match record.and_then(|record| record.term()) {
                Ok(term) => this.text = term,
                Err(fault) => this.fault = Some(fault.into()),
            }
        }
        this
    }

    fn place(&self) -> Place<'_> {
        Place {
            name: &self.part.context.origin.name,
            line: self.part.context.notes.line,
            text: &self.text,
        }
    }
}

impl<J: Job, F: Frame> Framed<'_, J, F> {
    fn read<'a>(
        &self,
        session: &mut Session<J>,
        item: &'a Unwrapped,
        task: &mut Task<'a>,
        meter: &mut Meter,
        attempt: &mut Attempt<F::Tally>,
    ) -> Result<Result<J::Term, Error>, Again> {
        let context = &item.part.context;
        let _reported_elsewhere = session.replay(self.job, context.defined, attempt)?;
        let text = Text {
            text: &item.text,
            syntax: context.origin.syntax,
            side: context.side,
        };
        let fault = item
            .fault
            .clone()
            .or(session.lost.map(|_| Stop::Memory.into()));
        let term = fault.map_or_else(|| self.job.read(&mut session.worker, text, meter), Err);
        if context.notes.hint.is_none() && J::doubts(&session.worker, context.side).is_empty() {
            return Ok(term);
        }
        let read = term
            .as_ref()
            .map_or(&[][..], |_| J::doubts(&session.worker, context.side));
        Ok((task.doubt(item.place(), &context.origin, &context.notes, read)).and(term))
    }

    fn answer<'a>(
        &self,
        session: &mut Session<J>,
        (first, second): (&'a Unwrapped, Option<&'a Unwrapped>),
        task: &mut Task<'a>,
        attempt: &mut Attempt<F::Tally>,
    ) -> Result<(Result<(), Error>, Figures), Again> {
        let bytes = first.text.len() + second.map_or(0, |it| it.text.len());
        let _held = match attempt.hold_input(bytes) {
            Ok(charge) => charge,
            Err(stop) => return Ok((Err(stop.into()), Figures::default())),
        };
        let meter = &mut Meter::new(attempt.limits());
        let mut terms = match self.read(session, first, task, meter, attempt)? {
            Ok(term) => [term; 2],
            Err(error) => return Ok((Err(error), Figures::unread(&first.part.context.notes))),
        };
        if let Some(second) = second {
            match self.read(session, second, task, meter, attempt)? {
                Ok(term) => terms[1] = term,
                Err(error) => {
                    task.place = second.place();
                    return Ok((Err(error), Figures::unread(&second.part.context.notes)));
                }
            }
        }
        self.frame.open(task, &mut attempt.piece.text);
        let mut reply = Reply {
            out: &mut Body(self.frame, attempt),
            figures: Figures::default(),
        };
        let terms = &terms[..1 + usize::from(second.is_some())];
        let result = self
            .job
            .answer(&mut session.worker, terms, meter, &mut reply);
        Ok((result, reply.figures))
    }
}

impl<J: Job, F: Frame> Work for Framed<'_, J, F> {
    type Chunk = Chunk;
    type Worker = Session<J>;
    type Tally = F::Tally;

    fn worker(&self, budget: &Budget) -> Session<J> {
        Session {
            worker: self.job.worker(budget),
            log: Arc::default(),
            marks: Vec::new(),
            lost: None,
        }
    }

    fn run(
        &self,
        session: &mut Session<J>,
        chunk: &Chunk,
        at: usize,
        attempt: &mut Attempt<F::Tally>,
    ) -> Result<(), Again> {
        let cursor = chunk.entries[at].cursor;
        match &chunk.entries[at].subject {
            &Subject::Definition(at) => {
                session.rewind(&chunk.log, at);
                let result = session.replay(self.job, at + 1, attempt)?;
                let Definition {
                    item,
                    origin,
                    sides,
                    ..
                } = &*chunk.log.get(at);
                let mut task = Task {
                    index: None,
                    id: None,
                    place: Place {
                        name: &origin.name,
                        line: item.notes.line,
                        text: &item.text,
                    },
                    doubts: Vec::new(),
                    cursor,
                };
                let result = item.notes.flaw.map_or(result, |flaw| Err(flaw.into()));
                let read = result
                    .as_ref()
                    .map_or(&[][..], |()| J::doubts(&session.worker, sides.start));
                let result = task
                    .doubt(task.place, origin, &item.notes, read)
                    .and(result);
                self.frame
                    .close(&task, result, Figures::unread(&item.notes), attempt.piece);
            }
            Subject::Terms(index, first, second) => {
                let defined = first.context.defined;
                session.rewind(&chunk.log, defined);
                let _reported_elsewhere = session.replay(self.job, defined, attempt)?;
                let first = Unwrapped::new(chunk, first);
                let second = second.as_ref().map(|part| Unwrapped::new(chunk, part));
                let mut task = Task {
                    index: Some(*index),
                    id: first.id,
                    place: first.place(),
                    doubts: Vec::new(),
                    cursor,
                };
                let mark = J::mark(&mut session.worker);
                let answered = self.answer(session, (&first, second.as_ref()), &mut task, attempt);
                session.rollback(mark, defined);
                let (result, figures) = answered?;
                attempt.accept(&result)?;
                if result.is_err() {
                    attempt.piece.text.clear();
                }
                self.frame.close(&task, result, figures, attempt.piece);
            }
        }
        Ok(())
    }
}

/// The writer of an answer.
struct Body<'a, 'attempt, F: Frame>(&'a F, &'a mut Attempt<'attempt, F::Tally>);

impl<F: Frame> io::Write for Body<'_, '_, F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.body(bytes, &mut self.1.piece.text);
        self.1.pace().map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
