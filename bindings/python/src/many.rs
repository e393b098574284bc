//! `normalize_many`: a [`Batch`] that takes its texts from a Python iterator.
//!
//! Taking the GIL from a busy thread costs milliseconds, so texts and answers cross many at a time.

use std::collections::VecDeque;
use std::num::NonZero;
use std::process;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use knorm::Format;
use knorm::batch::{self, Answers, Batch};
use pyo3::exceptions::{PyException, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::types::PyIterator;

use crate::acyclic::acyclic;
use crate::answer::{Answer, Normal};
use crate::interrupt::MOMENT;
use crate::options::{Bounds, How, Reading};
use crate::report::Failure;
use crate::term::{Term, text_of};

/// The most texts or answers that cross together, and the bytes after which no more do.
const GROUP: usize = 512;
const GROUP_BYTES: usize = 1 << 20;

/// What a [`Run`] shares with the [`Texts`] inside its batch.
#[derive(Default)]
struct Feed {
    /// Lent for one call only. Held for longer, it would be hidden from the cycle collector.
    iterator: Option<Py<PyIterator>>,
    has_ended: bool,
    /// What the iterator raised.
    error: Option<PyErr>,
    /// The texts that have no answer yet, in which to find the position of a fault.
    unanswered: VecDeque<Arc<str>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Texts {
    feed: Arc<Mutex<Feed>>,
    group: VecDeque<Arc<str>>,
    /// It doubles, so that the first answers do not wait for a slow iterator.
    group_size: usize,
}

impl Texts {
    fn refill(&mut self, py: Python) {
        let feed = &mut *lock(&self.feed);
        let Some(iterator) = feed.iterator.as_ref().filter(|_| !feed.has_ended) else {
            return;
        };
        let (mut iterator, mut bytes) = (iterator.bind(py).clone(), 0);
        self.group_size = (self.group_size * 2).clamp(1, GROUP);
        while self.group.len() < self.group_size && bytes < GROUP_BYTES {
            let text = iterator
                .next()
                .map(|item| Ok(Arc::<str>::from(text_of(&item?)?)));
            let Some(Ok(text)) = text else {
                (feed.has_ended, feed.error) = (true, text.and_then(Result::err));
                return;
            };
            bytes += text.len();
            feed.unanswered.push_back(text.clone());
            self.group.push_back(text);
        }
    }
}

impl Iterator for Texts {
    type Item = Arc<str>;

    fn next(&mut self) -> Option<Arc<str>> {
        if self.group.is_empty() {
            Python::attach(|py| self.refill(py));
        }
        self.group.pop_front()
    }
}

/// A batch in progress. Dropping it stops its workers.
#[pyclass(module = "knorm._native")]
pub(crate) struct Run {
    answers: Mutex<Option<Answers<Texts>>>,
    feed: Arc<Mutex<Feed>>,
    /// The workers do not follow a fork.
    process: u32,
}

#[pymethods]
impl Run {
    #[new]
    fn new(
        reading: Reading,
        how: How,
        bounds: Bounds,
        jobs: Option<NonZero<usize>>,
    ) -> PyResult<Self> {
        let batch = Batch::default()
            .with_syntax(reading.syntax()?)
            .with_definitions(&reading.defs)
            .with_reduction(how.reduction()?)
            .with_limits(bounds.limits())
            .with_format(Format::Graph);
        let batch = jobs.into_iter().fold(batch, Batch::with_threads);
        let feed = Arc::<Mutex<Feed>>::default();
        let texts = Texts {
            feed: feed.clone(),
            group: VecDeque::new(),
            group_size: 0,
        };
        let answers = batch.normalize(texts);
        let answers = answers.map_err(|error| Failure::reading("defs", &reading.defs, error))?;
        Ok(Self {
            answers: Mutex::new(Some(answers)),
            feed,
            process: process::id(),
        })
    }

    /// The next answers: none at the end. `texts` is the same iterator at each call.
    fn take<'py>(&mut self, texts: Bound<'py, PyIterator>) -> PyResult<Vec<Bound<'py, Answer>>> {
        if self.process != process::id() {
            let message = "this run began before a fork; call `normalize_many` after it";
            return Err(PyRuntimeError::new_err(message));
        }
        let py = texts.py();
        lock(&self.feed).iterator = Some(texts.unbind());
        let answers = self.wait(py);
        let feed = &mut *lock(&self.feed);
        feed.iterator = None;
        let answers = answers?;
        // What the iterator raised comes in its place, after the answers for the texts before it.
        if let Some(error) = feed.error.take_if(|_| answers.is_empty()) {
            return Err(error);
        }
        let texts = feed.unanswered.drain(..answers.len());
        let convert = |(answer, text): (batch::Answer, Arc<str>)| {
            let (beta, size) = (answer.beta(), answer.size().cloned().unwrap_or_default());
            let result = match answer.into_result() {
                Ok(graph) => Ok(Normal {
                    term: acyclic(py, Term(graph))?,
                    beta,
                    size,
                }),
                Err(error) => Err(Failure::reading("term", &text, error).after(beta)),
            };
            acyclic(py, Answer::of(py, result)?)
        };
        answers.into_iter().zip(texts).map(convert).collect()
    }
}

impl Run {
    fn wait(&self, py: Python) -> PyResult<Vec<batch::Answer>> {
        loop {
            let group = py.detach(|| next_group(lock(&self.answers).as_mut()?));
            // Ctrl-C may have met the iterator's own code, and must not wait for any answer.
            let is_urgent = |error: &mut PyErr| !error.is_instance_of::<PyException>(py);
            if let Some(error) = lock(&self.feed).error.take_if(is_urgent) {
                return Err(error);
            }
            py.check_signals()?;
            if let Some(group) = group {
                return Ok(group);
            }
        }
    }
}

/// The answers that are ready, unless a moment has passed with neither one nor the end.
fn next_group(answers: &mut Answers<Texts>) -> Option<Vec<batch::Answer>> {
    answers.wait(MOMENT).then(|| {
        let (mut group, mut bytes) = (Vec::new(), 0);
        while let Some(answer) = answers.next() {
            bytes += answer.result().map_or(0, str::len);
            group.push(answer);
            if group.len() == GROUP || bytes >= GROUP_BYTES || !answers.wait(Duration::ZERO) {
                break;
            }
        }
        group
    })
}

impl Drop for Run {
    fn drop(&mut self) {
        if self.process != process::id() {
            // It would wait for threads that this process does not have.
            std::mem::forget(lock(&self.answers).take());
        }
    }
}
