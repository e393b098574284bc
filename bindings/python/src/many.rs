//! `normalize_many`: a [`Batch`] that Python hands its texts to.
//!
//! The user's iterator is run by Python, and never from here. At exit the interpreter ends a daemon
//! thread wherever it runs Python code, and doing that under Rust's frames would abort the process.
//! Taking the GIL from a busy thread costs milliseconds, so texts and answers cross many at a time.

use std::collections::VecDeque;
use std::num::NonZero;
use std::process;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use knorm::Format;
use knorm::batch::{self, Batch};
use knorm::host::{GRAPH_MARK, Pipe};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString};

use crate::acyclic::acyclic;
use crate::answer::{Answer, Normal};
use crate::interrupt::MOMENT;
use crate::node::Node;
use crate::options::{Bounds, How};
use crate::reading::Reading;
use crate::report::{Failure, Note};
use crate::session::Session;
use crate::term::{Given, Term};

/// The most texts or answers that cross together, and about the most bytes.
const GROUP: usize = 512;
const GROUP_BYTES: usize = 1 << 20;

/// A batch in progress. Dropping it stops its workers.
#[pyclass(module = "knorm._native")]
pub(crate) struct Run {
    /// The lock only makes it `Sync`, and is never taken.
    pipe: Mutex<Option<Pipe>>,
    reading: Reading,
    /// The texts that have no answer yet, in which to find the position of a fault.
    unanswered: VecDeque<String>,
    /// It doubles, so that the first answers do not wait for a slow iterator.
    group: usize,
    max_steps: u64,
    /// One warning is enough for a run, whose answers have their notes.
    has_warned: bool,
    /// The workers do not follow a fork.
    process: u32,
}

#[pymethods]
impl Run {
    #[new]
    fn new(
        py: Python,
        reading: Reading,
        how: How,
        bounds: Bounds,
        jobs: Option<NonZero<usize>>,
    ) -> PyResult<Self> {
        let mut untimed = bounds.0.clone();
        untimed.time = None;
        let text = Session::run(py, &reading, untimed, |call| {
            Ok(call.definitions.to_owned())
        });
        let max_steps = bounds.0.steps;
        let batch = Batch::default()
            .with_syntax(reading.syntax)
            .with_definitions(text??)
            .with_reduction(how.0)
            .with_limits(bounds.0)
            .with_format(Format::Graph);
        let batch = jobs.into_iter().fold(batch, Batch::with_threads);
        Ok(Self {
            pipe: Mutex::new(Some(Pipe::new(&batch).map_err(Failure::from)?)),
            reading,
            unanswered: VecDeque::new(),
            group: 1,
            max_steps,
            has_warned: false,
            process: process::id(),
        })
    }

    /// How many terms to `feed` now.
    fn appetite(&mut self) -> PyResult<usize> {
        Ok(usize::from(self.pipe()?.has_room()) * self.group)
    }

    /// Starts on `terms`, as far as any that raises.
    fn feed(&mut self, terms: &Bound<PyList>) -> PyResult<()> {
        let mut texts = Vec::with_capacity(terms.len());
        let outcome = terms.iter().try_for_each(|term| {
            let given = Given::of(&term)?;
            let text = given.text(term.py(), &self.reading)?;
            // The quick reader declines a line of a file with its end.
            texts.push(text.trim_end_matches(['\n', '\r']).to_owned());
            Ok(())
        });
        self.pipe()?.feed(&texts);
        let bytes: usize = texts.iter().map(String::len).sum();
        let fitting = GROUP_BYTES * texts.len() / bytes.max(1);
        self.group = (2 * self.group).min(fitting).clamp(1, GROUP);
        self.unanswered.extend(texts);
        outcome
    }

    /// The answers that are ready. If it `waits`, there are none only when all have been taken.
    fn take<'py>(&mut self, py: Python<'py>, waits: bool) -> PyResult<Vec<Bound<'py, Answer>>> {
        let waits = waits && !self.unanswered.is_empty();
        let pipe = self.pipe()?;
        py.check_signals()?;
        while waits && !pipe.wait(Duration::ZERO) && !py.detach(|| pipe.wait(MOMENT)) {
            py.check_signals()?;
        }
        let (mut answers, mut bytes) = (Vec::new(), 0);
        while answers.len() < GROUP
            && bytes < GROUP_BYTES
            && let Some(answer) = pipe.take()
        {
            bytes += answer.result().map_or(0, str::len);
            answers.push(answer);
        }
        assert!(
            !waits || !answers.is_empty(),
            "the workers ended before their texts"
        );
        let texts = self.unanswered.drain(..answers.len());
        let convert = |(answer, text): (batch::Answer, String)| {
            let (beta, size) = (answer.beta(), answer.size().cloned().unwrap_or_default());
            let doubts = answer
                .notes()
                .iter()
                .filter(|_| !text.starts_with(GRAPH_MARK));
            let notes = Vec::from_iter(doubts.map(|doubt| Note::new("term", &text, doubt)));
            if let Some(note) = notes.first()
                && !std::mem::replace(&mut self.has_warned, true)
            {
                note.warn(py)?;
            }
            let result = match answer.into_result() {
                Ok(graph) => Ok(Normal {
                    term: acyclic(py, Term(Node::of_graph(graph)))?,
                    beta,
                    size,
                }),
                Err(error) => Err(Failure::reading("term", &text, error)
                    .after(beta)
                    .within(self.max_steps)),
            };
            acyclic(py, Answer::of(py, result)?.with_note(Note::join(&notes)))
        };
        answers.into_iter().zip(texts).map(convert).collect()
    }
}

impl Run {
    fn pipe(&mut self) -> PyResult<&mut Pipe> {
        let pipe = self.pipe.get_mut().unwrap_or_else(PoisonError::into_inner);
        let pipe = pipe.as_mut().filter(|_| self.process == process::id());
        let message = "this run began before a fork; call `normalize_many` after it";
        pipe.ok_or_else(|| PyRuntimeError::new_err(message))
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        if self.process != process::id() {
            // It would wait for threads that this process does not have.
            std::mem::forget(std::mem::take(&mut self.pipe));
        }
    }
}

/// The texts that a [`Run`] would make of `terms`. Texts pickle far quicker than terms.
#[pyfunction]
pub(crate) fn texts<'py>(
    terms: Vec<Bound<'py, PyAny>>,
    reading: Reading,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let text = |term: Bound<'py, PyAny>| {
        if term.is_exact_instance_of::<PyString>() {
            return Ok(term);
        }
        let (py, given) = (term.py(), Given::of(&term)?);
        Ok(PyString::new(py, &given.text(py, &reading)?).into_any())
    };
    terms.into_iter().map(text).collect()
}
