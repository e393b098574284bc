//! The binary, run as users run it. These are one test program, so that they are linked once.

mod batch;
mod bench;
mod bench_files;
mod census;
mod check;
mod compile;
mod data;
mod direct;
mod formats;
mod generate;
mod harness;
mod inputs;
mod manual;
mod norm;
mod readable;
mod repl;
mod run;
#[cfg(target_os = "linux")]
mod system;
mod trace;
mod tyc;
mod tyc_scale;
