//! The four kinds of term, as subclasses of `Term`. Calling one builds a term, and matching one
//! takes it apart. Their parts are views too, so patterns nest.

use knorm::View;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::{IntoPyObjectExt, PyClass};

use crate::interrupt::Allowance;
use crate::node::{Node, Shape};
use crate::options;
use crate::reading::Reading;
use crate::report::Failure;
use crate::session::{Call, Session, roomy};
use crate::term::{Term, part};

/// A variable by its de Bruijn index. The innermost binder is 0.
#[pyclass(frozen, extends = Term, module = "knorm")]
pub(crate) struct Var {
    #[pyo3(get)]
    index: u32,
}

/// A free variable by its name.
#[pyclass(frozen, extends = Term, module = "knorm")]
pub(crate) struct Free {
    #[pyo3(get)]
    name: String,
}

/// The abstraction that binds index 0 of `body`.
#[pyclass(frozen, extends = Term, module = "knorm")]
pub(crate) struct Lam {
    body: Node,
}

/// The application of `fun` to `arg`.
#[pyclass(frozen, extends = Term, module = "knorm")]
pub(crate) struct App {
    fun: Node,
    arg: Node,
}

pub(crate) fn of(py: Python, node: &Node) -> PyResult<Py<PyAny>> {
    fn object<T: PyClass<BaseType = Term>>(
        py: Python,
        node: &Node,
        view: T,
    ) -> PyResult<Py<PyAny>> {
        Py::new(py, viewed(node.clone(), view))?.into_py_any(py)
    }
    match node.shape() {
        Shape::Var(index) => object(py, node, Var { index }),
        Shape::Free(name) => object(py, node, Free { name: name.into() }),
        Shape::Lam(body) => object(py, node, Lam { body: body.clone() }),
        Shape::App(fun, arg) => {
            let (fun, arg) = (fun.clone(), arg.clone());
            object(py, node, App { fun, arg })
        }
    }
}

fn viewed<T: PyClass<BaseType = Term>>(node: Node, view: T) -> PyClassInitializer<T> {
    PyClassInitializer::from(Term(node)).add_subclass(view)
}

/// Has an engine judge a variable.
fn judge<T>(job: impl Fn(&mut Call) -> Result<T, Failure>) -> Result<T, Failure> {
    Session::open(&Reading::PLAIN, &roomy()).call(&mut Allowance::new(roomy()), job)
}

#[pymethods]
impl Var {
    #[classattr]
    #[pyo3(name = "__match_args__")]
    const FIELDS: (&str,) = ("index",);

    #[new]
    fn new(index: &Bound<PyAny>) -> PyResult<PyClassInitializer<Self>> {
        let index = u32::try_from(options::whole("index", index)?).ok();
        let index = index.filter(|&index| judge(|call| Ok(call.engine.var(index)?)).is_ok());
        let index = index.ok_or_else(|| PyValueError::new_err("no term has so large an index"))?;
        Ok(viewed(Node::new(Shape::Var(index)), Self { index }))
    }

    fn __repr__(&self) -> String {
        format!("Var({})", self.index)
    }
}

#[pymethods]
impl Free {
    #[classattr]
    #[pyo3(name = "__match_args__")]
    const FIELDS: (&str,) = ("name",);

    #[new]
    fn new(name: &str) -> PyResult<PyClassInitializer<Self>> {
        let name = judge(|call| {
            let free = call.engine.free(name)?;
            match call.engine.view(free)? {
                View::Free(spelling) => Ok(spelling.to_owned()),
                _ => unreachable!("a name is a free variable"),
            }
        })?;
        Ok(viewed(Node::new(Shape::Free(&name)), Self { name }))
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        Ok(format!(
            "Free({:?})",
            self.name.as_str().into_bound_py_any(py)?
        ))
    }
}

#[pymethods]
impl Lam {
    #[classattr]
    #[pyo3(name = "__match_args__")]
    const FIELDS: (&str,) = ("body",);

    #[new]
    fn new(body: &Bound<PyAny>) -> PyResult<PyClassInitializer<Self>> {
        let body = part("body", body)?;
        Ok(viewed(Node::new(Shape::Lam(body.clone())), Self { body }))
    }

    #[getter]
    fn body(&self, py: Python) -> PyResult<Py<PyAny>> {
        of(py, &self.body)
    }

    fn __repr__(this: &Bound<Self>) -> PyResult<String> {
        this.as_super().get().show(this.py(), "Lam")
    }
}

#[pymethods]
impl App {
    #[classattr]
    #[pyo3(name = "__match_args__")]
    const FIELDS: (&str, &str) = ("fun", "arg");

    #[new]
    fn new(fun: &Bound<PyAny>, arg: &Bound<PyAny>) -> PyResult<PyClassInitializer<Self>> {
        let (fun, arg) = (part("fun", fun)?, part("arg", arg)?);
        let node = Node::new(Shape::App(fun.clone(), arg.clone()));
        Ok(viewed(node, Self { fun, arg }))
    }

    #[getter]
    fn fun(&self, py: Python) -> PyResult<Py<PyAny>> {
        of(py, &self.fun)
    }

    #[getter]
    fn arg(&self, py: Python) -> PyResult<Py<PyAny>> {
        of(py, &self.arg)
    }

    fn __repr__(this: &Bound<Self>) -> PyResult<String> {
        this.as_super().get().show(this.py(), "App")
    }
}
