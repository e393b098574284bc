//! The progress bar and the closing summary, both for a terminal only.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

use super::report;

/// A run shorter than this shows no bar.
const DELAY: Duration = Duration::from_millis(300);

pub(super) struct Progress {
    start: Instant,
    is_wanted: bool,
    total: Option<u64>,
    unit: &'static str,
    bar: Option<ProgressBar>,
}

impl Progress {
    /// Where the output goes to the terminal too, it shows the progress itself, and there is no bar.
    pub(super) fn new(total: Option<u64>, output_is_terminal: bool) -> Self {
        Self {
            start: Instant::now(),
            is_wanted: !output_is_terminal && stderr().is_terminal(),
            total,
            unit: "terms",
            bar: None,
        }
    }

    /// The same, with another word for terms on the bar.
    pub(super) fn counting(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    /// Notes that `terms` are done, which is `position` out of the total.
    pub(super) fn show(&mut self, position: u64, terms: u64) {
        if !self.is_wanted || self.start.elapsed() < DELAY {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let template = match self.total {
                Some(_) => "{elapsed_precise} {wide_bar} {percent}% {msg}",
                None => "{elapsed_precise} {spinner} {msg}",
            };
            let bar = ProgressBar::new(self.total.unwrap_or(u64::MAX))
                .with_style(ProgressStyle::with_template(template).expect("a valid template"))
                .with_elapsed(self.start.elapsed())
                .with_finish(ProgressFinish::AndClear);
            bar.enable_steady_tick(Duration::from_millis(200));
            bar
        });
        bar.set_position(position);
        bar.set_message(format!("{} {}", HumanCount(terms), self.unit));
    }

    /// Writes to standard error, above the bar.
    pub(super) fn say(&self, text: &str) {
        if !text.is_empty() {
            self.aside(|| report::say(text));
        }
    }

    /// Calls `write` with the bar out of the way.
    pub(super) fn aside<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    /// Removes the bar, and sums up a run of several terms with those `kinds` that occurred.
    pub(super) fn finish(self, terms: u64, kinds: &[(u64, &str)]) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        if terms > 1 && stderr().is_terminal() {
            let seconds = self.start.elapsed().as_secs_f64();
            let mut summary = format!("{} terms in {seconds:.2} s", HumanCount(terms));
            for &(count, kind) in kinds.iter().filter(|it| it.0 > 0) {
                summary += &format!("; {kind}: {}", HumanCount(count));
            }
            report::say(&(summary + "\n"));
        }
    }
}
