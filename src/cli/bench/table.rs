//! The results as text, in columns whose widths are known before the first run.

use super::corpus::Entry;
use super::normalizer::Normalizer;
use super::results::{Figures, Results, Row};
use super::trial::Clock;
use crate::cli::report::printable;

/// Follows a time that covers a whole process.
pub(super) const PROCESS_MARK: &str = "*";
pub(super) const PROCESS_NOTE: &str = "* the whole process, with start-up, parsing and printing";

#[derive(Debug)]
pub(super) struct Table {
    entry_width: usize,
    normalizer_width: usize,
}

impl Table {
    pub(super) fn new(entries: &[Entry], normalizers: &[Normalizer]) -> Self {
        let widest = |width: usize, name: &String| width.max(name.chars().count());
        let labels = entries.iter().flat_map(|it| [&it.name, &it.group]);
        Self {
            entry_width: labels.fold("entry".len(), widest),
            normalizer_width: normalizers
                .iter()
                .map(|it| &it.name)
                .fold("normalizer".len(), widest),
        }
    }

    pub(super) fn heading(&self) -> String {
        let titles = ["median ", "spread", "β/s", "peak memory", "ratio"];
        self.line("entry", "normalizer", &cells(titles))
    }

    pub(super) fn rows(&self, rows: &[Row]) -> String {
        let line = |row: &Row| {
            let rest = match row.figures.as_ref().map_err(|fault| fault.parts()) {
                Ok(figures) => measured(figures),
                Err((status, message)) => format!("{status}: {}", printable(message)),
            };
            self.line(&row.entry.name, row.normalizer, &rest)
        };
        rows.iter().map(line).collect()
    }

    pub(super) fn summary(&self, results: &Results) -> String {
        let (mut text, means) = (String::new(), results.means());
        if !means.is_empty() {
            text += &format!(
                "\nGeometric mean of the time, with {} as 1:\n",
                results.baseline
            );
        }
        for mean in means {
            let ratio = mean.ratio.map_or("-".into(), digits);
            let rest = format!("{ratio:>8}  on {} of {}", mean.entries, mean.of);
            text += &self.line(mean.group, mean.normalizer, &rest);
        }
        if has_process_times(results) {
            text += &format!("\n{PROCESS_NOTE}\n");
        }
        text
    }

    fn line(&self, entry: &str, normalizer: &str, rest: &str) -> String {
        let (first, second) = (self.entry_width, self.normalizer_width);
        format!("{entry:first$}  {normalizer:second$}  {rest}\n")
    }
}

pub(super) fn has_process_times(results: &Results) -> bool {
    let mut figures = results.rows.iter().flat_map(|it| &it.figures);
    figures.any(|it| it.clock == Clock::Process)
}

fn cells([median, spread, speed, memory, ratio]: [&str; 5]) -> String {
    format!("{median:>9}  {spread:>6}  {speed:>7}  {memory:>11}  {ratio:>7}")
}

fn measured(figures: &Figures) -> String {
    let spread = (figures.max_nanos - figures.min_nanos) as f64 / figures.median_nanos as f64;
    let speed = |it| scaled(it, 1000.0, &["", " k", " M", " G"]);
    let memory = |it| scaled(it as f64, 1024.0, &[" B", " KiB", " MiB", " GiB"]);
    cells([
        &median(figures),
        &format!("{:.0}%", 100.0 * spread),
        &figures.beta_per_second.map_or("-".into(), speed),
        &figures.peak_bytes.map_or("-".into(), memory),
        &figures.ratio.map_or("-".into(), digits),
    ])
}

/// The median with its unit, and then a mark or a space.
pub(super) fn median(figures: &Figures) -> String {
    let mark = match figures.clock {
        Clock::Reduction => " ",
        Clock::Process => PROCESS_MARK,
    };
    scaled(figures.median_nanos as f64, 1000.0, &TIME_UNITS) + mark
}

pub(super) const TIME_UNITS: [&str; 4] = [" ns", " µs", " ms", " s"];

/// `value` in the largest of `units` that it reaches, each being `step` of the one before.
fn scaled(value: f64, step: f64, units: &[&str]) -> String {
    match units {
        [_, larger @ ..] if value >= step && !larger.is_empty() => {
            scaled(value / step, step, larger)
        }
        _ => digits(value) + units[0],
    }
}

/// Three significant digits, or all that come before the point.
fn digits(value: f64) -> String {
    let decimals = if value > 0.0 {
        2.0 - value.log10().floor()
    } else {
        0.0
    };
    format!("{value:.*}", decimals.max(0.0) as usize)
}
