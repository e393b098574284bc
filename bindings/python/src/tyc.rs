//! The kernel for type constructors, behind a lock.

use std::sync::{Mutex, OnceLock, TryLockError};
use std::thread;
use std::time::Duration;

use knorm::Limits;
use knorm::tyc::{self, Context, Tyc};
use num_bigint::BigUint;
use pyo3::prelude::*;

use crate::answer::{Answer, Normal};
use crate::interrupt::{self, Allowance};
use crate::options::{self, Bounds};
use crate::report::{self, Failure};
use crate::session::roomy;
use crate::term::{BRIEF, brief};

/// A constructor of some kernel.
#[pyclass(frozen, eq, hash, from_py_object, module = "knorm._native")]
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Handle(Tyc);

/// A constructor, or the text of one.
#[derive(FromPyObject)]
enum Given {
    Handle(Handle),
    Text(String),
}

impl Given {
    fn read(
        &self,
        name: &'static str,
        kernel: &mut tyc::Kernel,
        limits: &Limits,
    ) -> Result<Tyc, Failure> {
        match self {
            Self::Handle(handle) => Ok(handle.0),
            Self::Text(text) => {
                let tyc = kernel.parse(text, limits);
                tyc.map_err(|error| Failure::reading(name, text, error))
            }
        }
    }
}

#[pyclass(frozen, module = "knorm._native")]
pub(crate) struct Kernel(Mutex<tyc::Kernel>);

impl Kernel {
    /// Runs `job` when no other thread has the kernel. The wait, too, ends at Ctrl-C or a timeout.
    fn run<T: Send>(
        &self,
        py: Python,
        limits: Limits,
        job: impl Fn(&mut tyc::Kernel, &mut Allowance) -> Result<T, Failure> + Sync,
    ) -> PyResult<Result<T, Failure>> {
        interrupt::run(py, limits, |allowance| {
            loop {
                match self.0.try_lock() {
                    Ok(mut kernel) => return job(&mut kernel, allowance),
                    Err(TryLockError::Poisoned(_)) => panic!("an earlier call broke this kernel"),
                    Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_micros(100)),
                }
                allowance.poll()?;
            }
        })
    }

    fn measure(&self, py: Python, tyc: Handle) -> PyResult<Result<BigUint, Failure>> {
        self.run(py, roomy(), |kernel, allowance| {
            Ok(kernel.size(tyc.0, allowance.left())?)
        })
    }
}

#[pymethods]
impl Kernel {
    #[new]
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn load(&self, py: Python, text: &str, bounds: Bounds) -> PyResult<Vec<Handle>> {
        let tycs = self.run(py, bounds.0, |kernel, allowance| {
            let tycs = kernel.load(text, allowance.left());
            tycs.map_err(|error| Failure::reading("text", text, error))
        })??;
        Ok(tycs.into_iter().map(Handle).collect())
    }

    fn parse(&self, py: Python, text: String, bounds: Bounds) -> PyResult<Handle> {
        let text = Given::Text(text);
        let read =
            |kernel: &mut _, allowance: &mut Allowance| text.read("text", kernel, allowance.left());
        Ok(Handle(self.run(py, bounds.0, read)??))
    }

    fn kind(&self, py: Python, tyc: Given, bounds: Bounds) -> PyResult<String> {
        Ok(self.run(py, bounds.0, |kernel, allowance| {
            let tyc = tyc.read("tyc", kernel, allowance.left())?;
            let kind = kernel.kind(Context::EMPTY, tyc, allowance.left())?;
            Ok(kernel.print_kind(kind, allowance.left())?)
        })??)
    }

    fn normalize(&self, py: Python, tyc: Given, bounds: Bounds) -> PyResult<Answer> {
        // The kernel remembers results, so the steps of a first attempt must not be lost by a second.
        let done = OnceLock::new();
        let result = self.run(py, bounds.0, |kernel, allowance| {
            let &(normal, beta) = match done.get() {
                Some(done) => done,
                None => {
                    let tyc = tyc.read("tyc", kernel, allowance.left())?;
                    let (normal, beta) = (kernel.normalize(tyc, allowance.left()), kernel.steps());
                    let normal = normal.map_err(|error| Failure::from(error).after(beta))?;
                    done.get_or_init(|| (normal, beta))
                }
            };
            let size = kernel.size(normal, allowance.left());
            let size = size.map_err(|error| Failure::from(error).after(beta))?;
            let term = Handle(normal);
            Ok(Normal { term, beta, size })
        })?;
        Answer::of(py, report::verdict(result)?)
    }

    fn compare(
        &self,
        py: Python,
        left: Given,
        right: Given,
        eta: bool,
        bounds: Bounds,
    ) -> PyResult<Option<bool>> {
        let result = self.run(py, bounds.0, |kernel, allowance| {
            let left = left.read("left", kernel, allowance.left())?;
            let right = right.read("right", kernel, allowance.left())?;
            Ok(match eta {
                true => kernel.equivalent_eta(Context::EMPTY, left, right, allowance.left())?,
                false => kernel.equivalent(left, right, allowance.left())?,
            })
        })?;
        Ok(report::verdict(result)?.ok())
    }

    fn print(
        &self,
        py: Python,
        tyc: Handle,
        format: &str,
        #[pyo3(from_py_with = options::max_output)] max_output: u64,
    ) -> PyResult<String> {
        let is_shared = options::choose("format", format, &[("lam", false), ("let", true)])?;
        let limits = roomy().with_output(max_output);
        Ok(self.run(py, limits, |kernel, allowance| match is_shared {
            true => Ok(kernel.print_shared(tyc.0, allowance.left())?),
            false => Ok(kernel.print(tyc.0, allowance.left())?),
        })??)
    }

    fn repr(&self, py: Python, tyc: Handle) -> PyResult<String> {
        let print = |kernel: &mut tyc::Kernel, allowance: &mut Allowance| {
            Ok(kernel.print(tyc.0, allowance.left())?)
        };
        let text = self.run(py, roomy().with_output(BRIEF), print)?;
        let size = text.is_err().then(|| self.measure(py, tyc)).transpose()?;
        Ok(brief("Tyc", text.ok(), size.and_then(Result::ok)))
    }

    fn size(&self, py: Python, tyc: Handle) -> PyResult<BigUint> {
        Ok(self.measure(py, tyc)??)
    }
}
