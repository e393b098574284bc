//! The line of output that each term gets, plain or as JSON, and what is said of it on the side.

use std::io::Write;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Exit;
use super::notes::{self, Told};
use super::report;
use crate::batch::chunk::Cursor;
use crate::batch::job::{Figures, Frame, Task};
use crate::batch::work::{Piece, Tally};
use crate::syntax::DoubtKind;
use crate::{Error, Limits, Stop};

/// What kind of thing a command's answers are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Answers {
    /// Text, which is the `term` field of JSON.
    Terms,
    /// Bytes, with no line ends and no room for a comment.
    Packed,
    /// `equal` or `different`, which is the `result` field of JSON. A limit makes it `unknown`.
    Comparisons,
}

pub(super) struct Lines<'a> {
    pub(super) answers: Answers,
    pub(super) is_json: bool,
    /// Whether a term with no answer goes unexplained. A faulty definition never does.
    pub(super) is_quiet: bool,
    /// Whether to leave out all that tells one occurrence of an answer from another.
    pub(super) is_anonymous: bool,
    pub(super) limits: &'a Limits,
}

/// How the tasks so far have ended. A checkpoint holds this.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Counts {
    /// The lines of output.
    pub(super) terms: u64,
    pub(super) negative: u64,
    pub(super) diverging: u64,
    pub(super) limited: u64,
    pub(super) errors: u64,
    pub(super) cursor: Cursor,
}

impl Counts {
    pub(super) fn add(&mut self, next: Self) {
        self.terms += next.terms;
        self.negative += next.negative;
        self.diverging += next.diverging;
        self.limited += next.limited;
        self.errors += next.errors;
        self.cursor = next.cursor;
    }

    pub(super) fn note(&mut self, error: &Error) {
        *match error {
            Error::IllTyped(_) => &mut self.negative,
            Error::Invalid(_) => &mut self.errors,
            Error::Stopped(Stop::Diverges) => &mut self.diverging,
            Error::Stopped(_) => &mut self.limited,
        } += 1;
    }

    pub(super) fn exit(&self) -> Exit {
        match (self.errors, self.diverging + self.limited, self.negative) {
            (1.., _, _) => Exit::BadInput,
            (0, 1.., _) => Exit::Unanswered,
            (0, 0, 1..) => Exit::Negative,
            (0, 0, 0) => Exit::Success,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Remarks {
    pub(super) counts: Counts,
    /// For standard error.
    pub(super) text: String,
    /// The notes in `text`, each with the name of its input and its kind.
    notes: Vec<(Range<usize>, String, DoubtKind)>,
}

impl Remarks {
    /// Takes the text for standard error, without the notes that have been `told`.
    pub(super) fn take_text(&mut self, told: &mut Told) -> String {
        let (mut kept, mut start) = (String::new(), 0);
        for (note, name, kind) in self.notes.drain(..) {
            if !told.is_new(name, kind) {
                kept += &self.text[start..note.start];
                start = note.end;
            }
        }
        kept + &std::mem::take(&mut self.text)[start..]
    }
}

impl Tally for Remarks {
    fn append(&mut self, next: &mut Self) {
        self.counts.add(std::mem::take(&mut next.counts));
        let start = self.text.len();
        for (note, name, kind) in next.notes.drain(..) {
            self.notes
                .push((start + note.start..start + note.end, name, kind));
        }
        self.text.push_str(&next.text);
        next.text.clear();
    }

    fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.notes[..])
    }
}

/// Appends formatted text to a vector, which cannot fail.
macro_rules! put {
    ($text:expr, $($format:tt)*) => {
        write!($text, $($format)*).expect("a vector takes every write")
    };
}

impl Lines<'_> {
    /// Opens the object, up to its `status`.
    fn open_json(&self, task: &Task, status: &str, text: &mut Vec<u8>) {
        text.push(b'{');
        if let Some(index) = task.index.filter(|_| !self.is_anonymous) {
            put!(text, r#""index":{index},"#);
            if let Some(id) = task.id {
                put!(text, r#""id":"#);
                text.extend(id.bytes().filter(|&byte| byte != b'\n'));
                text.push(b',');
            }
        }
        put!(text, r#""status":"{status}""#);
    }

    fn close_json(&self, task: &Task, error: Option<&Error>, figures: Figures, text: &mut Vec<u8>) {
        let stop = match error {
            Some(&Error::Stopped(stop)) => Some(stop),
            _ => None,
        };
        match error {
            None => text.push(b'"'),
            Some(error) => self.open_json(task, report::status(error), text),
        }
        if stop.is_some() && self.answers == Answers::Comparisons {
            put!(text, r#","result":"unknown""#);
        }
        // When a proof of divergence comes is an accident of the machine, and says nothing of the term.
        let has_beta = !self.is_anonymous && stop != Some(Stop::Diverges);
        if let Some(beta) = figures.beta.filter(|_| has_beta) {
            put!(text, r#","beta":{beta}"#);
        }
        if let Some(size) = &figures.size {
            put!(text, r#","size":{size}"#);
        }
        if let Some(limit) = stop.and_then(Stop::limit) {
            put!(text, r#","limit":"{limit}""#);
        }
        if let Some(error) = error {
            let message =
                serde_json::Value::from(report::message_after(error, &figures, self.limits));
            put!(text, r#","message":{message}"#);
        }
        if let Some(Error::Invalid(fault) | Error::IllTyped(fault)) = error
            && let Some((line, column)) = report::position(fault, task.place)
            && !self.is_anonymous
        {
            put!(text, r#","line":{line},"column":{column}"#);
        }
        if !task.doubts.is_empty() && !self.is_anonymous {
            let notes = Vec::from_iter(task.doubts.iter().map(|it| it.1.fault.to_string()));
            put!(
                text,
                r#","note":{}"#,
                serde_json::Value::from(notes.join(". "))
            );
        }
        if let Some(time) = figures.time {
            put!(text, r#","nanos":{}"#, time.as_nanos());
        }
        text.push(b'}');
    }

    fn close_plain(&self, error: Option<&Error>, figures: Figures, text: &mut Vec<u8>) {
        match error {
            None => {}
            Some(Error::Stopped(_)) if self.answers == Answers::Comparisons => {
                put!(text, "unknown")
            }
            Some(error) => put!(text, "{}", report::verdict(error)),
        }
        if let Some(time) = figures.time {
            put!(text, "  -- {} ns", time.as_nanos());
        }
    }
}

impl Frame for Lines<'_> {
    type Tally = Remarks;

    fn open(&self, task: &Task, text: &mut Vec<u8>) {
        if self.is_json {
            self.open_json(task, "normal", text);
            text.extend_from_slice(match self.answers {
                Answers::Comparisons => br#","result":""#,
                Answers::Terms | Answers::Packed => br#","term":""#,
            });
        }
    }

    /// Escapes by hand, since an answer may be far too long to hold as a string.
    fn body(&self, bytes: &[u8], text: &mut Vec<u8>) {
        if !self.is_json {
            return text.extend_from_slice(bytes);
        }
        let is_special = |byte: &u8| matches!(byte, b'"' | b'\\' | ..b' ');
        for run in bytes.split_inclusive(is_special) {
            match run.split_last() {
                Some((last, plain)) if is_special(last) => {
                    text.extend_from_slice(plain);
                    match last {
                        b'"' | b'\\' => text.extend([b'\\', *last]),
                        _ => put!(text, "\\u{last:04x}"),
                    }
                }
                _ => text.extend_from_slice(run),
            }
        }
    }

    fn close(
        &self,
        task: &Task,
        result: Result<(), Error>,
        figures: Figures,
        piece: &mut Piece<Remarks>,
    ) {
        let Remarks {
            counts,
            text,
            notes,
        } = &mut piece.tally;
        for (place, doubt) in &task.doubts {
            let start = text.len();
            *text += &notes::line(doubt, *place);
            notes.push((start..text.len(), place.name.into(), doubt.kind));
        }
        let error = result.as_ref().err();
        let explained = error.filter(|_| !self.is_quiet || task.index.is_none());
        text.extend(
            explained.map(|error| report::explain(error, &figures, task.place, self.limits)),
        );
        counts.cursor = task.cursor;
        match error {
            None => counts.negative = figures.is_negative.into(),
            Some(error) => counts.note(error),
        }
        counts.terms = task.index.is_some().into();
        if task.index.is_none() || self.answers == Answers::Packed {
            return;
        } else if self.is_json {
            self.close_json(task, error, figures, &mut piece.text);
        } else {
            self.close_plain(error, figures, &mut piece.text);
        }
        piece.text.push(b'\n');
    }
}
