//! The options that several commands share, and the parsers of their values.

use std::num::NonZero;
use std::time::Duration;

use clap::ValueEnum;

use super::interrupt;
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
    /// The limits, which Ctrl-C cancels from now on.
    pub(super) fn limits(&self) -> Limits {
        let defaults = Limits::default();
        Limits {
            steps: self.max_steps.unwrap_or(defaults.steps),
            memory: usize::try_from(self.max_memory).unwrap_or(usize::MAX),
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
        self.jobs.unwrap_or_else(cores)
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

/// A whole number: `1000000`, `1_000_000`, `1,000,000` or `1e6`.
pub(super) fn parse_count(text: &str) -> Result<u64, &'static str> {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let is_grouped = digits.split(',').skip(1).all(|group| group.len() == 3);
    let scale = exponent.parse().ok().and_then(|it| 10_u64.checked_pow(it));
    scale
        .filter(|_| is_grouped)
        .and_then(|scale| scaled(&digits.replace(',', ""), scale))
        .and_then(|(count, is_whole)| is_whole.then_some(count))
        .ok_or("write a whole number below 2^64, such as 1000000 or 1e6")
}

/// Bytes: `4096`, `256MiB`, `1.5GB`. `K`, `M`, `G` and `T` alone are powers of 1024.
pub(super) fn parse_size(text: &str) -> Result<u64, &'static str> {
    let (digits, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let power = |prefix| {
        ["K", "M", "G", "T"]
            .iter()
            .zip(1..)
            .find(|it| *it.0 == prefix)
    };
    let scale = match unit.split_at_checked(1) {
        None if unit.is_empty() => Some(1),
        Some(("B", "")) => Some(1),
        Some((prefix, "" | "I" | "IB")) => power(prefix).map(|it| 1024_u64.pow(it.1)),
        Some((prefix, "B")) => power(prefix).map(|it| 1000_u64.pow(it.1)),
        _ => None,
    };
    scale
        .and_then(|scale| scaled(digits.trim_end(), scale))
        .map(|(bytes, _)| bytes)
        .ok_or("write bytes, or a number and a unit, such as 256MiB or 2GB")
}

/// A decimal number times `scale`, rounded down, and whether that is exact.
fn scaled(decimal: &str, scale: u64) -> Option<(u64, bool)> {
    let decimal = decimal.replace('_', "");
    let (whole, fraction) = decimal.split_once('.').unwrap_or((&decimal, ""));
    let divisor = 10_u128.checked_pow(fraction.len().try_into().ok()?)?;
    let digits = format!("{whole}{fraction}").parse::<u128>().ok()?;
    let product = digits.checked_mul(scale.into())?;
    Some(((product / divisor).try_into().ok()?, product % divisor == 0))
}

/// `bytes` as [`parse_size`] reads it, in the largest unit that divides it.
pub(super) fn show_size(bytes: u64) -> String {
    let binary = [("TiB", 1 << 40), ("GiB", 1 << 30), ("MiB", 1 << 20)];
    let others = [("GB", 1_000_000_000), ("MB", 1_000_000), ("KiB", 1 << 10)];
    let mut units = binary.into_iter().chain(others);
    match units.find(|&(_, scale)| bytes > 0 && bytes.is_multiple_of(scale)) {
        Some((unit, scale)) => format!("{}{unit}", bytes / scale),
        None => format!("{bytes}B"),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_and_sizes_are_exact_or_refused() {
        for text in ["1500000", "1_500_000", "1,500,000", "1.5e6", "15E5"] {
            assert_eq!(parse_count(text), Ok(1_500_000), "{text}");
        }
        for text in [
            "",
            "-1",
            "1.5",
            "1,5",
            "1e20",
            "ten",
            "18446744073709551616",
        ] {
            assert!(parse_count(text).is_err(), "{text}");
        }
        for (text, bytes) in [
            ("7", 7),
            ("2k", 2048),
            ("1.5 MiB", 3 << 19),
            ("2GB", 2e9 as u64),
        ] {
            assert_eq!(parse_size(text), Ok(bytes), "{text}");
            assert_eq!(parse_size(&show_size(bytes)), Ok(bytes));
        }
        for text in ["", "MiB", "-1K", "1X", "1é", "1KiBs", "99999999999TiB"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
