//! The options that several commands share, and the parsers of their values.

use std::num::NonZero;
use std::time::Duration;

use clap::ValueEnum;

use super::{interrupt, system};
pub(super) use crate::units::{parse_count, parse_size, show_size};
use crate::{Format, IndexBase, Limits, Machine, Strategy};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct LimitArgs {
    /// β steps for one term [default: 1000000000]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub(super) max_steps: Option<u64>,
    /// Memory for the whole process
    #[arg(long, value_name = "SIZE", default_value = "4GiB", value_parser = parse_size)]
    pub(super) max_memory: u64,
    /// Printed size of one term
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = parse_size)]
    pub(super) max_output: u64,
    /// Time for one term
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub(super) timeout: Option<Duration>,
}

impl LimitArgs {
    /// The limits, fitted to those of the system, which Ctrl-C cancels from now on.
    pub(super) fn limits(&self) -> Limits {
        let defaults = Limits::default();
        Limits {
            steps: self.max_steps.unwrap_or(defaults.steps),
            memory: system::memory(usize::try_from(self.max_memory).unwrap_or(usize::MAX)),
            output: self.max_output,
            time: self.timeout,
            cancel: Some(interrupt::switch()),
        }
    }
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct ThreadArgs {
    /// Worker threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = parse_threads)]
    jobs: Option<NonZero<usize>>,
}

impl ThreadArgs {
    pub(super) fn count(self) -> NonZero<usize> {
        let cores = || std::thread::available_parallelism().unwrap_or(NonZero::<usize>::MIN);
        system::threads(self.jobs.unwrap_or_else(cores))
    }
}

/// The notations of `--to`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum To {
    /// Named variables
    #[default]
    Lam,
    /// Named variables, with each repeated subterm written once
    Let,
    /// De Bruijn indices
    Debruijn,
    /// The binary λ-calculus, as `0` and `1`
    Blc,
    /// The binary λ-calculus, packed into bytes
    Blc8,
    /// The number of nodes in the tree
    Size,
    /// The value of a Church numeral
    Number,
    /// The shared graph, for Graphviz
    Dot,
    /// Named variables, with numerals as digits and the names of definitions put back
    Folded,
    /// A Tromp diagram, of at most 100,000 nodes
    Svg,
}

impl To {
    pub(super) fn format(self, base: IndexBase) -> Format {
        match self {
            Self::Lam => Format::Lam,
            Self::Let => Format::Let,
            Self::Debruijn => Format::DeBruijn(base),
            Self::Blc => Format::Blc,
            Self::Blc8 => Format::Blc8,
            Self::Size => Format::Size,
            Self::Number => Format::Number,
            Self::Dot => Format::Dot,
            Self::Folded => Format::Folded,
            Self::Svg => Format::Svg,
        }
    }
}

/// The values of `--machine`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum MachineName {
    /// KN with sharing, the fastest
    #[default]
    Shared,
    /// The KN machine, which takes exactly the β steps of normal order
    Kn,
    /// Normal order by substitution: slow, and limited in depth
    Reference,
}

impl From<MachineName> for Machine {
    fn from(name: MachineName) -> Self {
        match name {
            MachineName::Shared => Self::Shared,
            MachineName::Kn => Self::Kn,
            MachineName::Reference => Self::Reference,
        }
    }
}

/// The values of `--strategy`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum StrategyName {
    /// The normal form
    #[default]
    Normal,
    /// The head normal form
    Head,
    /// The weak head normal form
    Weak,
    /// The value of a closed term, calling by value
    Cbv,
}

impl From<StrategyName> for Strategy {
    fn from(name: StrategyName) -> Self {
        match name {
            StrategyName::Normal => Self::Normal,
            StrategyName::Head => Self::Head,
            StrategyName::Weak => Self::Weak,
            StrategyName::Cbv => Self::Cbv,
        }
    }
}

pub(super) fn parse_index_base(text: &str) -> Result<IndexBase, &'static str> {
    match text {
        "0" => Ok(IndexBase::Zero),
        "1" => Ok(IndexBase::One),
        _ => Err("write 0 or 1"),
    }
}

pub(super) fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .filter(|time| !time.is_zero())
        .ok_or("write a number of seconds above 0, such as 10 or 0.5")
}

fn parse_threads(text: &str) -> Result<NonZero<usize>, &'static str> {
    let count = text.parse::<NonZero<usize>>().ok();
    count
        .filter(|count| count.get() <= 4096)
        .ok_or("write a number of threads from 1 to 4096")
}
