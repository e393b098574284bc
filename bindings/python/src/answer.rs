//! What became of one term.
//!
//! It is a native class, like `Term`, because those are quicker to build, and can be hidden from the
//! cycle collector.

use knorm::Stop;
use num_bigint::BigUint;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};
use pyo3::{IntoPyObjectExt, intern};

use crate::acyclic::acyclic;
use crate::node::Node;
use crate::report::Failure;
use crate::term::{Term, roughly};

/// A result that is no failure.
pub(crate) struct Normal<T> {
    pub(crate) term: T,
    pub(crate) beta: u64,
    pub(crate) size: BigUint,
}

/// What became of one term. The fields are those of `knorm norm --json`.
#[pyclass(frozen, generic, get_all, module = "knorm")]
pub(crate) struct Answer {
    /// "normal", "diverges", "limit" or "error".
    status: Py<PyString>,
    /// The result, if the status is "normal".
    term: Option<Py<PyAny>>,
    /// The β steps that led to the result or to the limit.
    beta: Option<u64>,
    /// The variables, λs and applications in the tree of the result.
    size: Option<Py<PyAny>>,
    /// "steps", "memory", "output" or "time".
    limit: Option<Py<PyString>>,
    /// Why there is no result, and what to change.
    message: Option<Py<PyString>>,
    /// The line of a syntax error, from 1.
    line: Option<usize>,
    /// The column of a syntax error, in characters and from 1.
    column: Option<usize>,
    /// How the text was likely misread. It plays no part in `==`.
    note: Option<String>,
}

impl Answer {
    const FIELDS: [&str; 9] = [
        "status", "term", "beta", "size", "limit", "message", "line", "column", "note",
    ];

    pub(crate) fn of<'py, T: IntoPyObject<'py>>(
        py: Python<'py>,
        result: Result<Normal<T>, Failure>,
    ) -> PyResult<Self> {
        let failure = match result {
            Ok(Normal { term, beta, size }) => {
                // Under the stable ABI a big integer is made by calling `int.from_bytes`, which is slow.
                let size = match u64::try_from(&size) {
                    Ok(small) => small.into_py_any(py)?,
                    Err(_) => size.into_py_any(py)?,
                };
                let (status, term) = (
                    intern!(py, "normal").clone().unbind(),
                    term.into_py_any(py)?,
                );
                return Ok(Self::new(
                    status,
                    Some(term),
                    Some(beta),
                    Some(size),
                    None,
                    None,
                    None,
                    None,
                    None,
                ));
            }
            Err(failure) => failure,
        };
        // When a proof of divergence comes is an accident of the machine, and says nothing of the term.
        let (status, beta) = match failure.stop() {
            None => ("error", None),
            Some(Stop::Diverges) => ("diverges", None),
            Some(_) => ("limit", Some(failure.beta)),
        };
        let text = |text: &str| PyString::new(py, text).unbind();
        Ok(Self {
            status: text(status),
            term: None,
            beta,
            size: None,
            limit: failure.stop().and_then(Stop::limit).map(text),
            message: Some(text(&failure.message())),
            line: failure.place.as_ref().map(|place| place.1),
            column: failure.place.as_ref().map(|place| place.2),
            note: None,
        })
    }

    pub(crate) fn with_note(self, note: Option<String>) -> Self {
        Self { note, ..self }
    }

    /// The fields that tell what became of the term, however it was written.
    fn outcome<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        Ok(self.fields(py)?.get_slice(0, Self::FIELDS.len() - 1))
    }

    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        self.fields_with(py, &self.term)
    }

    fn fields_with<'py>(
        &self,
        py: Python<'py>,
        term: impl IntoPyObject<'py>,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let Self {
            status,
            term: _,
            beta,
            size,
            limit,
            message,
            line,
            column,
            note,
        } = self;
        (status, term, beta, size, limit, message, line, column, note).into_pyobject(py)
    }
}

#[pymethods]
impl Answer {
    #[classattr]
    fn __match_args__(py: Python) -> PyResult<Bound<PyTuple>> {
        PyTuple::new(py, Self::FIELDS)
    }

    #[new]
    #[pyo3(signature = (
        status, term=None, beta=None, size=None, limit=None, message=None, line=None, column=None,
        note=None
    ))]
    #[expect(clippy::too_many_arguments, reason = "one for each field")]
    fn new(
        status: Py<PyString>,
        term: Option<Py<PyAny>>,
        beta: Option<u64>,
        size: Option<Py<PyAny>>,
        limit: Option<Py<PyString>>,
        message: Option<Py<PyString>>,
        line: Option<usize>,
        column: Option<usize>,
        note: Option<String>,
    ) -> Self {
        Self {
            status,
            term,
            beta,
            size,
            limit,
            message,
            line,
            column,
            note,
        }
    }

    fn __eq__(&self, py: Python, other: &Self) -> PyResult<bool> {
        self.outcome(py)?.eq(other.outcome(py)?)
    }

    fn __hash__(&self, py: Python) -> PyResult<isize> {
        self.outcome(py)?.hash()
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        let fields = Self::FIELDS
            .iter()
            .zip(self.fields(py)?)
            .filter(|it| !it.1.is_none());
        let shown = fields.map(|(&name, value)| match value.extract() {
            Ok(number) => Ok(format!("{name}={}", roughly(number))),
            Err(_) => Ok(format!("{name}={}", value.repr()?)),
        });
        Ok(format!(
            "Answer({})",
            shown.collect::<PyResult<Vec<_>>>()?.join(", ")
        ))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        (py.get_type::<Self>(), self.fields(py)?).into_pyobject(py)
    }
}

/// The fields of each answer, with a graph for its term. Such rows pickle far quicker than answers.
#[pyfunction]
pub(crate) fn to_rows(answers: Vec<Bound<Answer>>) -> PyResult<Vec<Bound<PyTuple>>> {
    let rows = answers.iter().map(|answer| {
        let (py, answer) = (answer.py(), answer.get());
        let graph = |term: &Py<PyAny>| term.cast_bound::<Term>(py)?.get().graph(py);
        answer.fields_with(py, answer.term.as_ref().map(graph).transpose()?)
    });
    rows.collect()
}

/// The answers that [`to_rows`] made these rows of. Their graphs are taken on trust.
#[pyfunction]
pub(crate) fn from_rows(rows: Vec<Bound<PyTuple>>) -> PyResult<Vec<Bound<Answer>>> {
    let answers = rows.iter().map(|row| {
        let py = row.py();
        let (status, graph, beta, size, limit, message, line, column, note) = row.extract()?;
        let term = |graph| acyclic(py, Term(Node::of_graph(graph)))?.into_py_any(py);
        let term = Option::map(graph, term).transpose()?;
        acyclic(
            py,
            Answer::new(status, term, beta, size, limit, message, line, column, note),
        )
    });
    answers.collect()
}
