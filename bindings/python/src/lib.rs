//! `knorm._native`, which the Python package in `python/knorm` wraps and documents.
//!
//! Terms cross the border as text in [`knorm::Format::Graph`]. So a Python term owns all its memory,
//! belongs to no engine, and compares by α-equivalence when its text is compared.

mod generate;
mod interrupt;
mod many;
mod options;
mod report;
mod terms;
mod tyc;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::{
        generate::{Listing, census},
        many::Run,
        terms::{apply, compare, normalize, parse, print, size},
        tyc::{Handle, Kernel},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
