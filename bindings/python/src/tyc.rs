//! The kernel for type constructors, behind a lock.

use std::sync::{Mutex, OnceLock, TryLockError};
use std::thread;
use std::time::{Duration, Instant};

use knorm::tyc::{self, Context, Tyc};
use knorm::{Cancel, Error, Limits, Stop};
use num_bigint::BigUint;
use pyo3::prelude::*;

use crate::answer::{Answer, Normal};
use crate::interrupt;
use crate::options::{self, Bounds};
use crate::report::{self, Failure};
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
        limits: &Limits,
        job: impl Fn(&mut tyc::Kernel, &Limits) -> Result<T, Failure> + Sync,
    ) -> PyResult<Result<T, Failure>> {
        interrupt::run(py, limits, |limits| {
            let start = Instant::now();
            let stop = loop {
                match self.0.try_lock() {
                    Ok(mut kernel) => return job(&mut kernel, limits),
                    Err(TryLockError::Poisoned(_)) => panic!("an earlier call broke this kernel"),
                    Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_micros(100)),
                }
                if limits.cancel.as_ref().is_some_and(Cancel::is_cancelled) {
                    break Stop::Cancelled;
                } else if limits.time.is_some_and(|time| start.elapsed() >= time) {
                    break Stop::Time;
                }
            };
            Err(Error::Stopped(stop).into())
        })
    }
}

/// For looking at a constructor that exists already, however much the kernel holds by now.
fn roomy() -> Limits {
    Limits::default().with_memory(usize::MAX)
}

#[pymethods]
impl Kernel {
    #[new]
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn load(&self, py: Python, text: &str, bounds: Bounds) -> PyResult<Vec<Handle>> {
        let tycs = self.run(py, &bounds.limits(), |kernel, limits| {
            let tycs = kernel.load(text, limits);
            tycs.map_err(|error| Failure::reading("text", text, error))
        })??;
        Ok(tycs.into_iter().map(Handle).collect())
    }

    fn parse(&self, py: Python, text: String, bounds: Bounds) -> PyResult<Handle> {
        let text = Given::Text(text);
        let read = |kernel: &mut _, limits: &_| text.read("text", kernel, limits);
        Ok(Handle(self.run(py, &bounds.limits(), read)??))
    }

    fn kind(&self, py: Python, tyc: Given, bounds: Bounds) -> PyResult<String> {
        Ok(self.run(py, &bounds.limits(), |kernel, limits| {
            let tyc = tyc.read("tyc", kernel, limits)?;
            let kind = kernel.kind(Context::EMPTY, tyc, limits)?;
            Ok(kernel.print_kind(kind, limits)?)
        })??)
    }

    fn normalize(&self, py: Python, tyc: Given, bounds: Bounds) -> PyResult<Answer> {
        // The kernel remembers results, so the steps of a first attempt must not be lost by a second.
        let done = OnceLock::new();
        let result = self.run(py, &bounds.limits(), |kernel, limits| {
            let &(normal, beta) = match done.get() {
                Some(done) => done,
                None => {
                    let tyc = tyc.read("tyc", kernel, limits)?;
                    let (normal, beta) = (kernel.normalize(tyc, limits), kernel.steps());
                    let normal = normal.map_err(|error| Failure::from(error).after(beta))?;
                    done.get_or_init(|| (normal, beta))
                }
            };
            let size = kernel.size(normal, limits);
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
        let result = self.run(py, &bounds.limits(), |kernel, limits| {
            let left = left.read("left", kernel, limits)?;
            let right = right.read("right", kernel, limits)?;
            Ok(match eta {
                true => kernel.equivalent_eta(Context::EMPTY, left, right, limits)?,
                false => kernel.equivalent(left, right, limits)?,
            })
        })?;
        Ok(report::verdict(result)?.ok())
    }

    fn print(&self, py: Python, tyc: Handle, format: &str, max_output: u64) -> PyResult<String> {
        let is_shared = options::choose("format", format, &[("lam", false), ("let", true)])?;
        let limits = roomy().with_output(max_output);
        Ok(self.run(py, &limits, |kernel, limits| match is_shared {
            true => Ok(kernel.print_shared(tyc.0, limits)?),
            false => Ok(kernel.print(tyc.0, limits)?),
        })??)
    }

    fn repr(&self, py: Python, tyc: Handle) -> PyResult<String> {
        let print = |kernel: &mut tyc::Kernel, limits: &_| Ok(kernel.print(tyc.0, limits)?);
        let text = self.run(py, &roomy().with_output(BRIEF), print)?;
        brief("Tyc", text, || self.size(py, tyc))
    }

    fn size(&self, py: Python, tyc: Handle) -> PyResult<BigUint> {
        Ok(self.run(py, &roomy(), |kernel, limits| {
            Ok(kernel.size(tyc.0, limits)?)
        })??)
    }
}
