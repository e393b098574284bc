//! Terms as values. A term is the text of its shared graph, which is the same for α-equivalent terms
//! and for no others.

use std::borrow::Cow;

use knorm::{Format, Limits, Stop, Syntax};
use num_bigint::BigUint;
use pyo3::exceptions::PyTypeError;
use pyo3::import_exception;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

use crate::calls::Call;
use crate::report::Failure;
use crate::{interrupt, options};

import_exception!(pickle, UnpicklingError);

/// A pickle's state is this number, the graph, and the CRC-32 of its UTF-8.
const PICKLE_VERSION: u32 = 1;

/// An immutable λ-term, made by `knorm.parse`. `==` and `hash` go by α-equivalence.
#[pyclass(frozen, eq, hash, weakref, module = "knorm")]
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Term(pub(crate) String);

/// What the engine reads as `term`, which is a `Term` or a `str`.
pub(crate) fn text_of<'a>(term: &'a Bound<PyAny>) -> PyResult<Cow<'a, str>> {
    if let Ok(text) = term.cast::<PyString>() {
        // A lone surrogate becomes a syntax error, with its position.
        Ok(text.to_string_lossy())
    } else if let Ok(term) = term.cast::<Term>() {
        Ok(term.get().0.as_str().into())
    } else {
        let message = format!(
            "expected a knorm.Term or a str, not {}",
            term.get_type().name()?
        );
        Err(PyTypeError::new_err(message))
    }
}

impl Term {
    /// Runs `job` on this term. It exists already, so no limit on memory keeps it from being used.
    fn inspect<T: Send>(
        &self,
        py: Python,
        max_output: u64,
        job: impl Fn(&mut Call, knorm::Term) -> Result<T, Failure> + Sync,
    ) -> PyResult<Result<T, Failure>> {
        let limits = Limits::default().with_memory(usize::MAX);
        interrupt::run(py, &limits.with_output(max_output), |limits| {
            let mut call = Call::new(Syntax::Lam, "", limits)?;
            let term = call.read("term", &self.0)?;
            job(&mut call, term)
        })
    }

    fn print(&self, py: Python, format: Format, most: u64) -> PyResult<Result<String, Failure>> {
        self.inspect(py, most, |call, term| Ok(call.print(term, format)?))
    }
}

#[pymethods]
impl Term {
    /// The exact number of variables, λs and applications in its tree.
    #[getter]
    fn size(&self, py: Python) -> PyResult<BigUint> {
        Ok(self.inspect(py, u64::MAX, |call, term| Ok(call.size(term)?))??)
    }

    /// Its text. Raises LimitError, before any is made, if that is over `max_output` bytes.
    #[pyo3(signature = (format, *, index_base = 1, max_output = 1073741824))]
    fn to(
        &self,
        py: Python,
        format: &str,
        index_base: u64,
        #[pyo3(from_py_with = options::max_output)] max_output: u64,
    ) -> PyResult<String> {
        Ok(self.print(py, options::format(format, index_base)?, max_output)??)
    }

    #[pyo3(signature = (*arguments))]
    fn __call__(&self, py: Python, arguments: Vec<Bound<PyAny>>) -> PyResult<Self> {
        let arguments = arguments
            .iter()
            .map(text_of)
            .collect::<PyResult<Vec<_>>>()?;
        Ok(self.inspect(py, u64::MAX, |call, mut term| {
            for argument in &arguments {
                let argument = call.read("argument", argument)?;
                term = call.engine.app(term, argument)?;
            }
            Ok(Self(call.print(term, Format::Graph)?))
        })??)
    }

    fn __str__(&self, py: Python) -> PyResult<String> {
        Ok(self.print(py, Format::Lam, Limits::default().output)??)
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        brief("Term", self.print(py, Format::Lam, BRIEF)?, || {
            self.size(py)
        })
    }

    fn __copy__(this: Bound<Self>) -> Bound<Self> {
        this
    }

    fn __deepcopy__<'py>(this: Bound<'py, Self>, _memo: Bound<PyAny>) -> Bound<'py, Self> {
        this
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let state = (PICKLE_VERSION, &self.0, crc32fast::hash(self.0.as_bytes()));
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
            && graph.starts_with('#')
        {
            // Equality is sound only for a text that is exactly what the printer writes.
            let term = Self(graph);
            match term.print(state.py(), Format::Graph, u64::MAX)? {
                Ok(graph) if graph == term.0 => return Ok(term),
                Err(failure) if failure.stop().is_some() => return Err(failure.into()),
                _ => {}
            }
        }
        Err(UnpicklingError::new_err(
            "this pickle of a term is damaged; copy it again",
        ))
    }
}

/// The most bytes of text that a `repr` shows.
pub(crate) const BRIEF: u64 = 200;

/// A `repr` that stays short however large the tree is.
pub(crate) fn brief(
    class: &str,
    text: Result<String, Failure>,
    size: impl FnOnce() -> PyResult<BigUint>,
) -> PyResult<String> {
    match text {
        Err(failure) if failure.stop() == Some(Stop::Output) => {
            Ok(format!("<{class} of {} nodes>", roughly(&size()?)))
        }
        text => Ok(format!("<{class} {}>", text?)),
    }
}

/// A size in a few characters. Python refuses to print an integer of thousands of digits.
pub(crate) fn roughly(size: &BigUint) -> String {
    match size.bits() {
        ..=64 => size.to_string(),
        bits => format!("at least 2**{}", bits - 1),
    }
}
