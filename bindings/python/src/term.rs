//! The class `Term`.

use std::borrow::Cow;

use knorm::host::GRAPH_MARK;
use knorm::{Format, Limits, Syntax};
use num_bigint::BigUint;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyFrozenSet, PyString, PyTuple};
use pyo3::{IntoPyObjectExt, import_exception};

use crate::node::{Node, Shape};
use crate::reading::{Defs, Reading};
use crate::report::Failure;
use crate::session::{Session, roomy};
use crate::{options, view};

import_exception!(pickle, UnpicklingError);

/// A pickle's state is this number, the graph, and the CRC-32 of its UTF-8.
const PICKLE_VERSION: u32 = 1;

/// The most bytes of text that a `repr` shows.
pub(crate) const BRIEF: u64 = 200;

/// An immutable λ-term. `==`, `hash` and `<` go by α-equivalence.
#[pyclass(frozen, subclass, eq, ord, hash, weakref, module = "knorm")]
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term(pub(crate) Node);

/// An argument that is a term, or the text of one.
#[derive(Clone, PartialEq)]
pub(crate) enum Given<'a> {
    Term(Node),
    Text(Cow<'a, str>),
}

impl<'a> Given<'a> {
    pub(crate) fn of(term: &'a Bound<PyAny>) -> PyResult<Self> {
        if let Ok(term) = term.cast::<Term>() {
            Ok(Self::Term(term.get().0.clone()))
        } else if let Ok(text) = term.cast::<PyString>() {
            // A lone surrogate becomes a syntax error, with its position.
            Ok(Self::Text(text.to_string_lossy()))
        } else {
            let class = term.get_type().name()?;
            let message = format!("expected a knorm.Term or a str, not {class}");
            Err(PyTypeError::new_err(message))
        }
    }

    pub(crate) fn into_owned(self) -> Given<'static> {
        match self {
            Self::Term(node) => Given::Term(node),
            Self::Text(text) => Given::Text(text.into_owned().into()),
        }
    }

    /// A text that a batch with this `reading` takes as this term.
    pub(crate) fn text(&self, py: Python, reading: &Reading) -> PyResult<Cow<'_, str>> {
        let node = match self {
            Self::Text(text) => return Ok(Cow::Borrowed(text)),
            Self::Term(node) => node,
        };
        let is_final = |_: &_| !reading.apply_to_terms() || node.free_names().is_empty();
        if let Some(graph) = node.graph().filter(is_final) {
            return Ok(graph.into());
        }
        let graph = Session::inspect(py, node, reading, u64::MAX, |call| {
            let term = call.read("term", self, Syntax::Lam)?;
            Ok(call.print(term, Format::Graph)?)
        });
        Ok(graph??.into())
    }
}

/// The part of a new term that is the argument called `name`. A text is read in `lam`.
pub(crate) fn part(name: &str, term: &Bound<PyAny>) -> PyResult<Node> {
    match Given::of(term)? {
        Given::Term(node) => Ok(node),
        text => Ok(Session::run(
            term.py(),
            &Reading::PLAIN,
            roomy(),
            |call| {
                let term = call.read(name, &text, Syntax::Lam)?;
                Ok(call.export(term)?)
            },
        )??),
    }
}

impl Term {
    pub(crate) fn graph(&self, py: Python) -> PyResult<String> {
        let given = Given::Term(self.0.clone());
        Ok(given.text(py, &Reading::PLAIN)?.into_owned())
    }

    fn print(
        &self,
        py: Python,
        format: Format,
        reading: &Reading,
        max_output: u64,
    ) -> PyResult<Result<String, Failure>> {
        Session::inspect(py, &self.0, reading, max_output, |call| {
            let term = call.import(&self.0, false)?;
            Ok(call.print(term, format)?)
        })
    }

    /// Its `repr`, as an instance of `class`.
    pub(crate) fn show(&self, py: Python, class: &str) -> PyResult<String> {
        Ok(match self.0.size() {
            Some(size) if size > BRIEF => brief(class, None, Some(size.into())),
            Some(size) => {
                let text = self.print(py, Format::Lam, &Reading::PLAIN, BRIEF)?;
                brief(class, text.ok(), Some(size.into()))
            }
            None => brief(class, None, self.exact_size(py)?.ok()),
        })
    }

    fn exact_size(&self, py: Python) -> PyResult<Result<BigUint, Failure>> {
        Session::inspect(py, &self.0, &Reading::PLAIN, u64::MAX, |call| {
            let term = call.import(&self.0, false)?;
            Ok(call.size(term)?)
        })
    }
}

#[pymethods]
impl Term {
    /// The exact number of variables, λs and applications in its tree.
    #[getter]
    fn size(&self, py: Python) -> PyResult<Py<PyAny>> {
        match self.0.size() {
            Some(small) => small.into_py_any(py),
            None => self.exact_size(py)??.into_py_any(py),
        }
    }

    /// The names of its free variables.
    #[getter]
    fn free_names<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyFrozenSet>> {
        PyFrozenSet::new(py, self.0.free_names())
    }

    /// The same term as a `Var`, a `Free`, a `Lam` or an `App`, for `match`.
    fn view(&self, py: Python) -> PyResult<Py<PyAny>> {
        view::of(py, &self.0)
    }

    /// Its text. Raises LimitError, before any is made, if that is over `max_output` bytes.
    ///
    /// The format "folded" puts back the names of `defs` and of the prelude.
    #[pyo3(
        signature = (format, *, index_base=1, max_output=1 << 30, defs=Defs::NONE, prelude=false),
        text_signature = "($self, format, *, index_base=1, max_output=1073741824, defs='', prelude=False)"
    )]
    fn to(
        &self,
        py: Python,
        format: &str,
        index_base: u64,
        #[pyo3(from_py_with = options::max_output)] max_output: u64,
        defs: Defs,
        prelude: bool,
    ) -> PyResult<String> {
        let format = options::format(format, index_base)?;
        Ok(self.print(
            py,
            format,
            &Reading {
                prelude,
                defs,
                ..Reading::PLAIN
            },
            max_output,
        )??)
    }

    #[pyo3(signature = (*arguments))]
    fn __call__(&self, arguments: &Bound<PyTuple>) -> PyResult<Self> {
        let apply = |fun, arg| Ok(Node::new(Shape::App(fun, part("argument", &arg)?)));
        arguments.iter().try_fold(self.0.clone(), apply).map(Self)
    }

    fn __str__(&self, py: Python) -> PyResult<String> {
        Ok(self.print(py, Format::Lam, &Reading::PLAIN, Limits::default().output)??)
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        self.show(py, "Term")
    }

    /// Its Tromp diagram, which a notebook shows, or None if it is too large to draw.
    fn _repr_svg_(&self, py: Python) -> PyResult<Option<String>> {
        Ok(self.print(py, Format::Svg, &Reading::PLAIN, u64::MAX)?.ok())
    }

    fn __copy__(this: Bound<Self>) -> Bound<Self> {
        this
    }

    fn __deepcopy__<'py>(this: Bound<'py, Self>, _memo: Bound<PyAny>) -> Bound<'py, Self> {
        this
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let graph = self.graph(py)?;
        let state = (PICKLE_VERSION, &graph, crc32fast::hash(graph.as_bytes()));
        (py.get_type::<Self>().getattr("_restore")?, state).into_pyobject(py)
    }

    /// Stored pickles name this function.
    #[staticmethod]
    #[pyo3(signature = (version, *state))]
    fn _restore(version: Bound<PyAny>, state: Bound<PyTuple>) -> PyResult<Self> {
        if !version.eq(PICKLE_VERSION)? {
            let message = format!("cannot read a term of version {version:?}; update knorm");
            return Err(UnpicklingError::new_err(message));
        }
        if let Ok((graph, crc)) = state.extract::<(String, u32)>()
            && crc == crc32fast::hash(graph.as_bytes())
            && graph.starts_with(GRAPH_MARK)
        {
            let limits = roomy().with_output(u64::MAX);
            let restored = Session::run(state.py(), &Reading::PLAIN, limits, |call| {
                let term = call.engine.parse(&graph, call.allowance.left())?;
                Ok(call.export(term)?)
            });
            match restored? {
                Ok(node) if node.graph() == Some(&graph) => return Ok(Self(node)),
                Err(failure) if failure.stop().is_some() => return Err(failure.into()),
                _ => {}
            }
        }
        Err(UnpicklingError::new_err(
            "this pickle of a term is damaged; copy it again",
        ))
    }
}

/// A `repr` that stays short however large the tree is, from whatever could be found out.
pub(crate) fn brief(class: &str, text: Option<String>, size: Option<BigUint>) -> String {
    match (text, size) {
        (Some(text), _) => format!("<{class} {text}>"),
        (None, Some(size)) => format!("<{class} of {} nodes>", roughly(size)),
        (None, None) => format!("<{class}>"),
    }
}

/// A size in a few characters. Python refuses to print an integer of thousands of digits.
#[pyfunction]
pub(crate) fn roughly(size: BigUint) -> String {
    match size.bits() {
        ..=64 => size.to_string(),
        bits => format!("at least 2**{}", bits - 1),
    }
}
