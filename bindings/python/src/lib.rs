//! `knorm._native`, which the Python package in `python/knorm` wraps and documents.
//!
//! A Python term is a text in [`knorm::Format::Graph`]. So it owns all its memory,
//! belongs to no engine, and compares by α-equivalence when its text is compared.

mod acyclic;
mod answer;
mod calls;
mod generate;
mod interrupt;
mod many;
mod options;
mod report;
mod term;
mod tyc;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::{
        answer::Answer,
        calls::{compare, normalize, parse},
        generate::{Listing, census},
        many::Run,
        term::Term,
        tyc::{Handle, Kernel},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
