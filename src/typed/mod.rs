//! The typed pipeline.
