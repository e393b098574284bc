//! The parallel, streaming driver.

pub(crate) mod chunk;
mod decode;
pub(crate) mod input;
pub(crate) mod items;
pub(crate) mod job;
pub(crate) mod json;
pub(crate) mod schedule;
pub(crate) mod shard;
pub(crate) mod tasks;
pub(crate) mod terms;
pub(crate) mod work;
