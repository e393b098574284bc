//! Memory that is accounted for: buffers, tables and interners. This module knows no language.
//!
//! Whatever grows with the input or with a reduction lives in one of these containers. Each charges
//! its capacity to a [`Budget`] before it grows, so running out of memory is a value.

mod budget;
mod buffer;
mod interner;
mod stamps;
mod table;

pub(crate) use budget::{Budget, Charge, note_refusal};
pub use budget::{REFUSED, was_refused};
pub(crate) use buffer::Buffer;
pub(crate) use interner::{Interner, ListInterner};
pub(crate) use stamps::{Regions, Stamp};
pub(crate) use table::{Map, Table, hash};

use crate::Stop;

/// The position `len` as a 32-bit handle, if there is one left.
#[inline]
pub(crate) fn handle(len: usize) -> Result<u32, Stop> {
    u32::try_from(len)
        .ok()
        .filter(|&handle| handle < u32::MAX)
        .ok_or(Stop::Handles)
}
