//! The runs of one entry, and what each came to.

use std::num::NonZero;
use std::time::Duration;

use serde::Serialize;

use super::corpus::Entry;
use super::files::{Files, excerpt, tail};
use super::normalizer::Normalizer;
use super::process::{self, Ended, Fate};
use super::rules::Rules;
use crate::Stop;
use crate::cli::Failure;
use crate::cli::options::show_size;

/// A run that gave the right answer.
#[derive(Debug)]
pub(super) struct Sample {
    pub(super) nanos: u64,
    pub(super) clock: Clock,
    /// The time of the whole process.
    elapsed: Duration,
    pub(super) beta: Option<u64>,
    pub(super) peak_bytes: Option<u64>,
}

/// What a time covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Clock {
    /// The reduction alone, as the normalizer reports it.
    Reduction,
    Process,
}

/// Why there is no time.
#[derive(Debug)]
pub(super) enum Fault {
    Wrong(String),
    Crash(String),
    Timeout(String),
    Limit(String),
}

impl Fault {
    /// Its name, and the details.
    pub(super) fn parts(&self) -> (&'static str, &str) {
        match self {
            Self::Wrong(message) => ("wrong", message),
            Self::Crash(message) => ("crash", message),
            Self::Timeout(message) => ("timeout", message),
            Self::Limit(message) => ("limit", message),
        }
    }
}

/// All the runs of a normalizer, or else its first fault.
pub(super) type Outcome = Result<Vec<Sample>, Fault>;

/// Runs the normalizers that take `entry`. They take turns, so that a slow spell falls on them all.
pub(super) fn run<'a>(
    entry: &Entry,
    normalizers: &'a [Normalizer],
    rules: &Rules,
) -> Result<Vec<(&'a Normalizer, Outcome)>, Failure> {
    let takers = normalizers.iter().filter(|it| it.takes(entry));
    let mut outcomes: Vec<(_, Outcome)> = takers.map(|it| (it, Ok(Vec::new()))).collect();
    let mut files = Files::new(entry)?;
    let least = entry.repeats.filter(|_| !rules.is_whole_process);
    let mut repeats = vec![rules.repeats.max(least).map_or(1, NonZero::get); outcomes.len()];
    for round in 0..rules.runs.get() {
        for ((normalizer, outcome), repeats) in outcomes.iter_mut().zip(&mut repeats) {
            let Ok(samples) = outcome else { continue };
            let mut result = once(entry, normalizer, *repeats, &mut files, rules)?;
            if let Ok(cold) = &result
                && round == 0
                && rules.repeats.is_none()
                && normalizer.can_repeat()
                && let Some(enough) = warm_up(cold, rules).filter(|enough| enough > repeats)
            {
                *repeats = enough;
                result = once(entry, normalizer, enough, &mut files, rules)?;
            }
            match result {
                Ok(sample) => samples.push(sample),
                Err(fault) => *outcome = Err(fault),
            }
        }
    }
    Ok(outcomes)
}

/// The repeats for an entry so small that a `cold` run has timed fresh memory and empty caches.
fn warm_up(cold: &Sample, rules: &Rules) -> Option<u32> {
    const SMALL: Duration = Duration::from_millis(10);
    const EFFORT: Duration = Duration::from_millis(100);

    // A repeat may read the term again, so it is taken to cost as much as the whole process did.
    let fitting = |time: Duration| time.div_duration_f64(cold.elapsed) as u32;
    let is_small = cold.clock == Clock::Reduction && Duration::from_nanos(cold.nanos) < SMALL;
    is_small.then(|| fitting(EFFORT).clamp(3, 100).min(fitting(rules.time / 4)))
}

fn once(
    entry: &Entry,
    normalizer: &Normalizer,
    repeats: u32,
    files: &mut Files,
    rules: &Rules,
) -> Result<Result<Sample, Fault>, Failure> {
    let input = files.input(normalizer.from)?;
    let mut words = normalizer.command(&[
        ("{file}", input.first.as_ref()),
        ("{other}", input.second.as_ref()),
        ("{name}", entry.name.as_ref()),
        ("{repeats}", repeats.to_string().as_ref()),
    ]);
    if let Some(arguments) = entry.tyc_arguments() {
        words.extend(arguments.iter().chain(&["-j", "1"]).map(Into::into));
    }
    let (output, log) = (files.path("output"), files.path("log"));
    let ended = match process::run(&words, [&input.all, &output, &log], rules)? {
        Fate::Ended(ended) => ended,
        Fate::Lost(reason) => return Ok(Err(Fault::Crash(reason))),
        Fate::Stopped(stop) => return stopped(stop, rules).map(Err),
    };
    // Like `knorm eq`, a comparison may say "different" with its exit code too.
    let is_clean = ended.code == Some(0)
        || ended.code == Some(1) && entry.tyc_arguments() == Some(&["eq"])
        || ended.code == Some(1) && normalizer.compares() && tail(&output)?.trim() == "different";
    let sample = match sample(&ended, is_clean, &tail(&log)?, rules) {
        Ok(sample) => sample,
        Err(fault) => return Ok(Err(fault)),
    };
    let mistake = files.fault(&output, normalizer.to, rules.time)?;
    let mistake = mistake.or_else(|| miscount(&sample, entry, normalizer));
    Ok(mistake.map_or(Ok(sample), |it| Err(Fault::Wrong(it))))
}

fn stopped(stop: Stop, rules: &Rules) -> Result<Fault, Failure> {
    let (seconds, size) = (rules.time.as_secs_f64(), show_size(rules.output));
    match stop {
        Stop::Time => Ok(Fault::Timeout(format!("no answer within {seconds} s"))),
        Stop::Output => Ok(Fault::Limit(format!("more than {size} of output"))),
        _ => Err(Failure::new(stop.to_string())),
    }
}

/// The figures of a process that wrote `log` on standard error, provided that it ended well.
fn sample(ended: &Ended, is_clean: bool, log: &str, rules: &Rules) -> Result<Sample, Fault> {
    let last_words = log
        .lines()
        .rfind(|it| !it.trim().is_empty() && !it.starts_with(Report::PREFIX));
    let remark = last_words.map_or(String::new(), |it| format!("; {}", excerpt(it)));
    let report = Report::read(log);
    if let Ok(Report {
        limit: Some(limit), ..
    }) = report
    {
        return Err(Fault::Limit(excerpt(limit) + &remark));
    }
    if !is_clean {
        return Err(Fault::Crash(ended.status.clone() + &remark));
    }
    let report = report?;
    let (nanos, clock) = match report.nanos.filter(|_| !rules.is_whole_process) {
        Some(nanos) => (nanos, Clock::Reduction),
        None => (
            ended.time.as_nanos().try_into().unwrap_or(u64::MAX),
            Clock::Process,
        ),
    };
    Ok(Sample {
        // Ratios divide by it.
        nanos: nanos.max(1),
        clock,
        elapsed: ended.time,
        beta: report.beta,
        peak_bytes: ended.peak_bytes,
    })
}

fn miscount(sample: &Sample, entry: &Entry, normalizer: &Normalizer) -> Option<String> {
    let (taken, expected) = sample.beta.zip(entry.normal_order_beta)?;
    let is_wrong = normalizer.is_normal_order && taken != expected;
    is_wrong.then(|| format!("expected {expected} β steps, got {taken}"))
}

/// What a normalizer says of itself: `bench: nanos=1200 beta=7`.
#[derive(Debug, Default)]
struct Report<'a> {
    nanos: Option<u64>,
    beta: Option<u64>,
    limit: Option<&'a str>,
}

impl<'a> Report<'a> {
    const PREFIX: &'static str = "bench: ";

    fn read(log: &'a str) -> Result<Self, Fault> {
        let mut report = Self::default();
        let line = log
            .lines()
            .rev()
            .find_map(|it| it.strip_prefix(Self::PREFIX));
        for field in line.unwrap_or_default().split_whitespace() {
            match field
                .split_once('=')
                .map(|(key, value)| (key, value, value.parse().ok()))
            {
                Some(("nanos", _, nanos @ Some(_))) => report.nanos = nanos,
                Some(("beta", _, beta @ Some(_))) => report.beta = beta,
                Some(("limit", limit, _)) => report.limit = Some(limit),
                _ => {
                    return Err(Fault::Crash(format!(
                        "it reported `{}`; write `nanos=N` or `beta=N` with a whole number, or `limit=WORD`",
                        excerpt(field)
                    )));
                }
            }
        }
        Ok(report)
    }
}
