//! What is said of a term with no answer: a verdict for standard output, and an explanation.

use std::borrow::Cow;
use std::io::{IsTerminal, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};

use super::options::show_size;
use super::{Exit, system};
pub(super) use crate::batch::job::{Figures, Place};
use crate::{Diagnostic, Error, Limits, Stop};

impl From<&Error> for Exit {
    fn from(error: &Error) -> Self {
        match error {
            Error::Invalid(_) => Self::BadInput,
            Error::IllTyped(_) => Self::Negative,
            Error::Stopped(Stop::Cancelled) => Self::Interrupted,
            Error::Stopped(_) => Self::Unanswered,
        }
    }
}

/// The `status` field of JSON output.
pub(super) fn status(error: &Error) -> &'static str {
    match error {
        Error::Invalid(_) | Error::IllTyped(_) => "error",
        Error::Stopped(Stop::Diverges) => "diverges",
        Error::Stopped(Stop::Cancelled) => "interrupted",
        Error::Stopped(_) => "limit",
    }
}

/// The comment that stands in for an answer, with no line end: `-- limit: steps`.
pub(super) fn verdict(error: &Error) -> String {
    match error {
        Error::Invalid(fault) | Error::IllTyped(fault) => {
            format!("-- error: {}", printable(fault.message()))
        }
        Error::Stopped(Stop::Diverges) => "-- diverges".into(),
        Error::Stopped(stop) => match stop.limit() {
            Some(limit) => format!("-- limit: {limit}"),
            None => "-- interrupted".into(),
        },
    }
}

/// One line that says what happened and what to change: the `message` field of JSON output.
pub(super) fn message(error: &Error, limits: &Limits) -> String {
    match error {
        Error::Invalid(fault) | Error::IllTyped(fault) => fault.to_string(),
        Error::Stopped(Stop::Steps) => format!(
            "no answer within {} step{}; raise `--max-steps`",
            limits.steps,
            if limits.steps == 1 { "" } else { "s" }
        ),
        Error::Stopped(Stop::Memory) => system::refusal().unwrap_or_else(|| {
            format!(
                "no answer within {} of memory; raise `--max-memory`",
                show_size(limits.memory as u64)
            )
        }),
        Error::Stopped(Stop::Output) => format!(
            "the text would be longer than {}; try `--to let` or `--to size`, or raise `--max-output`",
            show_size(limits.output)
        ),
        Error::Stopped(Stop::Time) => format!(
            "no answer within {} s; raise `--timeout`",
            limits.time.unwrap_or_default().as_secs_f64()
        ),
        Error::Stopped(stop @ Stop::Depth) => format!("{stop}; use `--machine kn`"),
        Error::Stopped(stop @ Stop::Handles) => {
            format!("{stop}, whatever `--max-memory` allows")
        }
        Error::Stopped(stop @ Stop::Diverges) => stop.to_string(),
        Error::Stopped(Stop::Cancelled) => "stopped by Ctrl-C".into(),
    }
}

/// As [`message`], where `figures` may show that the bound that was met is only derived from an option.
pub(super) fn message_after(error: &Error, figures: &Figures, limits: &Limits) -> String {
    match (error, figures.beta) {
        (Error::Stopped(Stop::Steps), Some(beta)) if beta < limits.steps => format!(
            "after {beta} β steps, reading back the result visits or copies more nodes than \
             `--max-steps {}` allows; raise it",
            limits.steps
        ),
        (Error::Stopped(Stop::Memory), _) if figures.is_too_long && system::refusal().is_none() => {
            "this item is longer than an eighth of `--max-memory`; raise it".into()
        }
        _ => message(error, limits),
    }
}

/// The explanation for standard error, with its line end. A fault in the input shows its spot.
pub(super) fn explain(error: &Error, figures: &Figures, place: Place, limits: &Limits) -> String {
    match error {
        Error::Invalid(fault) | Error::IllTyped(fault) => show(fault, place),
        Error::Stopped(_) => headed(error, place, &message_after(error, figures, limits)),
    }
}

/// The line that explains a stop with `message`.
pub(super) fn headed(error: &Error, place: Place, message: &str) -> String {
    let (status, name) = (status(error), printable(place.name));
    format!("{status}: {name}:{}: {message}\n", place.line)
}

/// Explains `error` on standard error, and gives the exit that it calls for.
pub(super) fn complain(error: &Error, place: Place, limits: &Limits) -> Exit {
    say(&explain(error, &Figures::default(), place, limits));
    error.into()
}

/// Writes to standard error. Unlike `eprint!`, it does not panic when that is closed.
pub(super) fn say(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

/// The line and the column, both from 1, at which `fault` starts.
pub(super) fn position(fault: &Diagnostic, place: Place) -> Option<(u64, usize)> {
    let (line, column) = fault.position(place.text)?;
    Some((place.line + line as u64 - 1, column))
}

fn show(fault: &Diagnostic, place: Place) -> String {
    let is_colored = std::io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let renderer = if is_colored {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    let render = |element: Element| {
        let group = Group::with_title(Level::ERROR.primary_title(fault.message()));
        let help = fault.help().map(|help| Level::HELP.message(help));
        let group = group.element(element).elements(help);
        renderer.term_width(1000).render(&[group]) + "\n"
    };
    let (name, number) = (printable(place.name), |line| {
        usize::try_from(line).unwrap_or(0)
    });
    let Some((span, (line, column))) = fault.span().zip(position(fault, place)) else {
        return render(Origin::path(&*name).line(number(place.line)).into());
    };
    let (source, span) = excerpt(place.text, span);
    // The renderer counts columns in what it is given, which is only part of a long line.
    let shown = source[..span.start].chars().count() + 1;
    let snippet = Snippet::source(&source)
        .path(&*name)
        .line_start(number(line));
    let spot = |column| format!("{name}:{line}:{column}");
    render(
        snippet
            .annotation(AnnotationKind::Primary.span(span))
            .into(),
    )
    .replacen(&spot(shown), &spot(column), 1)
}

/// The line on which `span` starts, cut to the part around it, and the span within that.
fn excerpt(text: &str, span: Range<usize>) -> (String, Range<usize>) {
    const REACH: usize = 50;
    let (before, after) = text.split_at(span.start);
    let before = before.rsplit('\n').next().unwrap_or_default();
    let after = after.split('\n').next().unwrap_or_default();
    let from = before.char_indices().nth_back(REACH).map_or(0, |it| it.0);
    let to = after
        .char_indices()
        .nth(REACH)
        .map_or(after.len(), |it| it.0);
    let (marked, after_mark) = after[..to].split_at(after.floor_char_boundary(span.len()).min(to));
    let ellipsis = |is_cut| if is_cut { "…" } else { "" };
    let mut line = format!("{}{}", ellipsis(from > 0), printable(&before[from..]));
    let start = line.len();
    line += &printable(marked);
    let span = start..line.len();
    line.extend([&printable(after_mark), ellipsis(to < after.len())]);
    (line, span)
}

/// `text` with nothing that would steer a terminal or end a line.
pub(super) fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| c.is_control() && c != '\t' || matches!(c, '\u{2028}' | '\u{2029}');
    if text.contains(steers) {
        text.replace(steers, "\u{FFFD}").into()
    } else {
        text.into()
    }
}
