//! `knorm._native`, which the Python package in `python/knorm` wraps and documents.
//!
//! It relies on the GIL for nothing: terms and answers are immutable, an engine belongs to one call
//! at a time, a kernel has a lock, and PyO3 lends a `Run` to one thread at a time.

mod acyclic;
mod answer;
mod calls;
mod generate;
mod interrupt;
mod many;
mod node;
mod options;
mod reading;
mod report;
mod session;
mod term;
mod trace;
mod tyc;
mod view;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::{
        answer::{Answer, from_rows, to_rows},
        calls::{compare, normalize, parse},
        generate::{Listing, census},
        many::{Run, texts},
        term::{Term, roughly},
        trace::trace,
        tyc::{Handle, Kernel},
        view::{App, Free, Lam, Var},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
