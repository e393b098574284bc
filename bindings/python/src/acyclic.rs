//! Objects that the cycle collector need not look at. PyO3 has it track every instance, and scanning a
//! long list of answers again and again shows in `bench.py`.

#![expect(unsafe_code, reason = "PyO3 has no safe way to untrack an object")]

use pyo3::prelude::*;
use pyo3::{PyClass, ffi};

/// `value` as a Python object. If it is ever part of a cycle, that cycle is not freed.
pub(crate) fn acyclic<T: PyClass>(
    py: Python<'_>,
    value: impl Into<PyClassInitializer<T>>,
) -> PyResult<Bound<'_, T>> {
    let object = Bound::new(py, value)?;
    // SAFETY: the object is alive, the thread is attached, and only a tracked object is untracked.
    // That is allowed at any time, and its deallocator may untrack it again.
    unsafe {
        if ffi::PyObject_GC_IsTracked(object.as_ptr()) == 1 {
            ffi::PyObject_GC_UnTrack(object.as_ptr().cast());
        }
    }
    Ok(object)
}
