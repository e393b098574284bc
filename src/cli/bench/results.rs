//! The figures: medians, ratios and their means. The JSON output is these types.

use serde::Serialize;

use super::corpus::Entry;
use super::normalizer::Normalizer;
use super::trial::{Clock, Fault, Outcome, Sample};
use crate::cli::Exit;

const VERSION: u32 = 1;

#[derive(Debug)]
pub(super) struct Results<'a> {
    pub(super) baseline: &'a str,
    pub(super) rows: Vec<Row<'a>>,
}

/// One normalizer on one entry.
#[derive(Debug)]
pub(super) struct Row<'a> {
    pub(super) entry: &'a Entry,
    pub(super) normalizer: &'a str,
    pub(super) figures: Result<Figures, Fault>,
}

#[derive(Debug, Serialize)]
pub(super) struct Figures {
    pub(super) clock: Clock,
    /// The time of each run, in the order in which they were made.
    nanos: Vec<u64>,
    pub(super) median_nanos: u64,
    pub(super) min_nanos: u64,
    pub(super) max_nanos: u64,
    beta: Option<u64>,
    pub(super) beta_per_second: Option<f64>,
    pub(super) peak_bytes: Option<u64>,
    /// The median over that of the baseline, if the baseline was right too.
    pub(super) ratio: Option<f64>,
}

/// The geometric mean of one normalizer's ratios in one group.
#[derive(Debug, Serialize)]
pub(super) struct Mean<'a> {
    pub(super) group: &'a str,
    pub(super) normalizer: &'a str,
    pub(super) ratio: Option<f64>,
    /// The entries that have a ratio, and so are in the mean.
    pub(super) entries: usize,
    /// The entries of the group that anything ran on.
    pub(super) of: usize,
}

impl Figures {
    fn of(samples: &[Sample]) -> Self {
        let nanos: Vec<_> = samples.iter().map(|it| it.nanos).collect();
        let mut sorted = nanos.clone();
        sorted.sort_unstable();
        let median_nanos = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]);
        let is_reported = samples.iter().all(|it| it.clock == Clock::Reduction);
        let beta = samples[0].beta;
        Self {
            clock: if is_reported {
                Clock::Reduction
            } else {
                Clock::Process
            },
            nanos,
            median_nanos,
            min_nanos: sorted[0],
            max_nanos: sorted[sorted.len() - 1],
            beta,
            beta_per_second: beta.map(|beta| (beta as f64 * 1e9 / median_nanos as f64).round()),
            peak_bytes: samples.iter().filter_map(|it| it.peak_bytes).max(),
            ratio: None,
        }
    }
}

impl<'a> Results<'a> {
    pub(super) fn new(baseline: &'a str) -> Self {
        Self {
            baseline,
            rows: Vec::new(),
        }
    }

    /// Adds the rows of one entry, and gives them.
    pub(super) fn add(
        &mut self,
        entry: &'a Entry,
        outcomes: Vec<(&'a Normalizer, Outcome)>,
    ) -> &[Row<'a>] {
        let start = self.rows.len();
        self.rows
            .extend(outcomes.into_iter().map(|(normalizer, outcome)| Row {
                entry,
                normalizer: &normalizer.name,
                figures: outcome.map(|samples| Figures::of(&samples)),
            }));
        let rows = &mut self.rows[start..];
        let baseline = rows.iter().find(|it| it.normalizer == self.baseline);
        let unit = baseline.and_then(|it| Some(it.figures.as_ref().ok()?.median_nanos));
        for figures in rows.iter_mut().filter_map(|it| it.figures.as_mut().ok()) {
            figures.ratio = unit.map(|unit| figures.median_nanos as f64 / unit as f64);
        }
        rows
    }

    /// The rows, entry by entry.
    pub(super) fn by_entry(&self) -> impl Iterator<Item = &[Row<'a>]> {
        self.rows.chunk_by(|a, b| std::ptr::eq(a.entry, b.entry))
    }

    pub(super) fn normalizers(&self) -> Vec<&'a str> {
        distinct(self.rows.iter().map(|it| it.normalizer))
    }

    pub(super) fn means(&self) -> Vec<Mean<'a>> {
        let mut means = Vec::new();
        for group in distinct(self.rows.iter().map(|it| it.entry.group.as_str())) {
            let rows = || self.rows.iter().filter(|it| it.entry.group == group);
            let of = self
                .by_entry()
                .filter(|it| it[0].entry.group == group)
                .count();
            let others = rows()
                .map(|it| it.normalizer)
                .filter(|&it| it != self.baseline);
            for normalizer in distinct(others) {
                let own = rows().filter(|it| it.normalizer == normalizer);
                let logs: Vec<_> = own
                    .filter_map(|it| Some(it.figures.as_ref().ok()?.ratio?.ln()))
                    .collect();
                let entries = logs.len();
                let ratio =
                    (entries > 0).then(|| (logs.iter().sum::<f64>() / entries as f64).exp());
                means.push(Mean {
                    group,
                    normalizer,
                    ratio,
                    entries,
                    of,
                });
            }
        }
        means
    }

    pub(super) fn exit(&self) -> Exit {
        let exits = self.rows.iter().map(|row| match row.figures {
            Ok(_) => Exit::Success,
            Err(Fault::Wrong(_) | Fault::Crash(_)) => Exit::Negative,
            Err(Fault::Timeout(_) | Fault::Limit(_)) => Exit::Unanswered,
        });
        exits.max().unwrap_or(Exit::Success)
    }

    pub(super) fn json(&self) -> String {
        #[derive(Serialize)]
        struct Document<'a> {
            version: u32,
            baseline: &'a str,
            results: Vec<Record<'a>>,
            means: Vec<Mean<'a>>,
        }
        let document = Document {
            version: VERSION,
            baseline: self.baseline,
            results: self.rows.iter().map(Record::of).collect(),
            means: self.means(),
        };
        serde_json::to_string(&document).expect("all keys are strings")
    }
}

#[derive(Serialize)]
struct Record<'a> {
    entry: &'a str,
    group: &'a str,
    normalizer: &'a str,
    status: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<&'a str>,
    #[serde(flatten)]
    figures: Option<&'a Figures>,
}

impl<'a> Record<'a> {
    fn of(row: &'a Row) -> Self {
        let (status, message) = row.figures.as_ref().err().map(Fault::parts).unzip();
        Self {
            entry: &row.entry.name,
            group: &row.entry.group,
            normalizer: row.normalizer,
            status: status.unwrap_or("ok"),
            message,
            figures: row.figures.as_ref().ok(),
        }
    }
}

/// Each name once, in the order of first mention.
fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = std::collections::HashSet::new();
    names.filter(|&name| seen.insert(name)).collect()
}
