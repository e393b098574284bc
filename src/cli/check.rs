//! `knorm check`: checks Dedukti modules.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use serde::Serialize;

use super::files::STDIN;
use super::options::{LimitArgs, ThreadArgs, show_size};
use super::output::Output;
use super::progress::Progress;
use super::report::{self, Place, printable};
use super::{Exit, Failure, interrupt};
use crate::batch::decode::Decoder;
use crate::batch::schedule::pool;
use crate::dedukti::{self, Host, Kind, Message, Options, Report};
use crate::{Diagnostic, Error, Limits, Stop};

const EXAMPLES: &str = "Examples:
  knorm check corpus/dedukti
  knorm check --eta -I theories proof.dk
  knorm check --json --max-steps 1e7 library/*.dk.gz

Exit codes: 0 all accepted; 1 ill-typed, or a failed assertion; 2 unreadable or unsupported; 3 a limit.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("max_steps", |arg| arg.help("β and rule steps for one declaration [default: 1000000000]")))]
#[command(mut_arg("timeout", |arg| arg.help("Time for one declaration")))]
pub(super) struct Args {
    /// Modules, or folders of them, in any order; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Look here too for modules that are needed and not given; may be repeated
    #[arg(short = 'I', long, value_name = "FOLDER")]
    include: Vec<PathBuf>,
    /// Add η to conversion
    #[arg(long)]
    eta: bool,
    /// Write a JSON object for each module, and for each of its faults and outputs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    threads: ThreadArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    if let Some(folder) = args.include.iter().find(|it| !it.is_dir()) {
        let folder = folder.display();
        return Err(Failure::new(format!(
            "`-I` needs a folder, and {folder} is none"
        )));
    }
    let mut files = Vec::new();
    for path in args.files {
        match path.is_dir() {
            true => files.extend(modules_under(&path)?),
            false => files.push(path),
        }
    }
    let options = Options {
        eta: args.eta,
        include: args.include,
        limits: args.limits.limits(),
    };
    let terminal = Terminal {
        limits: &options.limits,
        json: args.json,
        state: Mutex::new(State {
            output: Ok(Output::stdout()),
            progress: None,
            exit: Exit::Success,
            counts: [0; 4],
        }),
    };
    pool(args.threads.count().get())?.install(|| dedukti::check(&files, &options, &terminal));
    let state = terminal.state.into_inner().expect("no report panics");
    state.finish()
}

/// The `.dk` and `.dk.gz` files under `folder`, in order, but for hidden ones.
fn modules_under(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let (mut files, mut folders) = (Vec::new(), vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        let unreadable = |error| Failure::new(format!("cannot read {}: {error}", folder.display()));
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let name = entry.file_name().to_string_lossy().to_ascii_lowercase();
            if name.starts_with('.') {
                continue;
            } else if entry.file_type().map_err(unreadable)?.is_dir() {
                folders.push(entry.path());
            } else if name.ends_with(".dk") || name.ends_with(".dk.gz") {
                files.push(entry.path());
            }
        }
    }
    files.sort();
    match files.is_empty() {
        true => Err(Failure::new(format!(
            "{} has no `.dk` file",
            folder.display()
        ))),
        false => Ok(files),
    }
}

struct Terminal<'a> {
    limits: &'a Limits,
    json: bool,
    state: Mutex<State>,
}

struct State {
    /// A write that fails ends the output, and not the check, on which the exit code rests.
    output: io::Result<Output>,
    progress: Option<Progress>,
    exit: Exit,
    /// Modules, those refused, entries and faults.
    counts: [usize; 4],
}

/// A line of `--json`.
#[derive(Default, Serialize)]
struct Record<'a> {
    kind: &'a str,
    module: &'a str,
    file: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<&'a str>,
    #[serde(flatten)]
    numbers: BTreeMap<&'a str, usize>,
    #[serde(flatten)]
    texts: BTreeMap<&'a str, &'a str>,
}

/// The exit that a message calls for, and its `status` in JSON.
fn outcome(kind: Kind) -> (Exit, &'static str) {
    match kind {
        Kind::Output | Kind::Warning => (Exit::Success, "ok"),
        Kind::IllTyped => (Exit::Negative, "ill-typed"),
        Kind::Unreadable => (Exit::BadInput, "unreadable"),
        Kind::Stopped(stop) => {
            let error = Error::Stopped(stop);
            (Exit::from(&error), report::status(&error))
        }
    }
}

impl Terminal<'_> {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("no report panics")
    }

    /// What `message` says, with what to change if it is about a limit.
    fn text(&self, message: &Message) -> String {
        match message.kind {
            Kind::Stopped(stop) if message.text != stop.to_string() => message.text.clone(),
            Kind::Stopped(Stop::Output) => format!(
                "the text would be longer than {}; raise `--max-output`",
                show_size(self.limits.output)
            ),
            Kind::Stopped(stop) => report::message(&stop.into(), self.limits),
            _ => message.text.clone(),
        }
    }

    /// The explanation for standard error. `spot` is the message's place in `place`.
    fn explain(&self, message: &Message, place: Place, spot: &Diagnostic) -> String {
        let entry = message.entry.as_ref().map(|it| format!("in `{it}`: "));
        let title = entry.unwrap_or_default() + &self.text(message);
        let (name, title) = (printable(place.name), printable(&title));
        let position = report::position(spot, place);
        let position = position.map_or(String::new(), |(line, column)| format!(":{line}:{column}"));
        let mut text = match (message.kind, spot.span()) {
            (Kind::Warning, _) => format!("note: {name}{position}: {title}\n"),
            (kind @ Kind::Stopped(_), _) => {
                format!("{}: {name}{position}: {title}\n", outcome(kind).1)
            }
            (_, None) => format!("error: {name}: {title}\n"),
            (_, Some(span)) => {
                let fault = Error::Invalid(Diagnostic::new(title).at(span));
                report::explain(&fault, &Default::default(), place, self.limits)
            }
        };
        for (label, term) in &message.terms {
            text += &format!("{label:>10}: {}\n", printable(term));
        }
        text
    }
}

impl Host for Terminal<'_> {
    fn read(&self, path: &Path) -> io::Result<String> {
        let (source, size): (Box<dyn Read + Send>, _) = match path == STDIN {
            true => (Box::new(io::stdin()), 0),
            false => (Box::new(File::open(path)?), path.metadata()?.len()),
        };
        let (mut bytes, limit) = (Vec::new(), self.limits.memory as u64);
        bytes.try_reserve_exact(usize::try_from(size.min(limit)).unwrap_or_default())?;
        if Decoder::new(source, false)?
            .take(limit)
            .read_to_end(&mut bytes)? as u64
            == limit
        {
            return Err(ErrorKind::OutOfMemory.into());
        }
        let lossy = |it: std::string::FromUtf8Error| String::from_utf8_lossy(it.as_bytes()).into();
        Ok(String::from_utf8(bytes).unwrap_or_else(lossy))
    }

    fn report(&self, report: &Report) {
        let (file, mut state) = (report.path.display().to_string(), self.state());
        let record = |kind, status| Record {
            kind,
            module: report.name,
            file: &file,
            status,
            ..Record::default()
        };
        let (mut worst, mut faults) = (outcome(Kind::Output), 0);
        let mut lines = Lines::new(&file, report.text);
        for message in &report.messages {
            if message.kind == Kind::Stopped(Stop::Cancelled) {
                return;
            }
            let (place, spot) = lines.locate(message);
            worst = std::cmp::max_by_key(outcome(message.kind), worst, |it| it.0);
            faults += usize::from(message.kind.is_fault());
            if message.kind != Kind::Output {
                state.say(&self.explain(message, place, &spot));
            } else if !self.json {
                state.write(&message.text);
            }
            if self.json {
                let text = self.text(message);
                let mut record = match message.kind {
                    Kind::Output => record("output", None),
                    Kind::Warning => record("warning", None),
                    kind => record("fault", Some(outcome(kind).1)),
                };
                if let Some((line, column)) = report::position(&spot, place) {
                    let line = usize::try_from(line).unwrap_or_default();
                    record.numbers.extend([("line", line), ("column", column)]);
                }
                record.texts.insert("message", &text);
                (record.texts).extend(message.entry.as_deref().map(|it| ("entry", it)));
                (record.texts).extend(message.terms.iter().map(|it| (it.0, &*it.1)));
                state.record(&record);
            }
        }
        if self.json {
            let mut record = record("module", Some(worst.1));
            (record.numbers).extend([("entries", report.entries), ("faults", faults)]);
            state.record(&record);
        }
        state.exit = state.exit.max(worst.0);
        let counts = [1, usize::from(faults > 0), report.entries, faults];
        (state.counts.iter_mut().zip(counts)).for_each(|(sum, count)| *sum += count);
    }

    fn progress(&self, done: usize, total: usize) {
        let start = || Progress::new(Some(total as u64), false).counting("entries");
        let mut state = self.state();
        (state.progress.get_or_insert_with(start)).show(done as u64, done as u64);
    }
}

impl State {
    fn say(&self, text: &str) {
        match &self.progress {
            Some(progress) => progress.say(text),
            None => report::say(text),
        }
    }

    fn write(&mut self, line: &str) {
        let Ok(output) = &mut self.output else {
            return;
        };
        let mut write = || writeln!(output, "{line}").and_then(|()| output.flush());
        let written = match &self.progress {
            Some(progress) => progress.aside(write),
            None => write(),
        };
        if let Err(error) = written {
            self.output = Err(error);
        }
    }

    fn record(&mut self, record: &Record) {
        self.write(&serde_json::to_string(record).expect("its keys are text"));
    }

    fn finish(self) -> Result<Exit, Failure> {
        drop(self.progress);
        match self.output.and_then(Output::finish) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => return Err(error.into()),
            _ if interrupt::is_raised() => return Ok(Exit::Interrupted),
            Ok(()) | Err(_) => {}
        }
        let [modules, refused, entries, faults] = self.counts;
        let count = |count, one, many| format!("{count} {}", if count == 1 { one } else { many });
        let modules = count(modules, "module", "modules");
        report::say(&match faults {
            0 => format!(
                "accepted: {modules}, {}\n",
                count(entries, "entry", "entries")
            ),
            _ => format!(
                "refused: {refused} of {modules}, {}\n",
                count(faults, "fault", "faults")
            ),
        });
        Ok(self.exit)
    }
}

/// Finds the lines of a module's messages in one pass over its text.
struct Lines<'a> {
    /// The text from the line of the last message on.
    place: Place<'a>,
    text: &'a str,
}

impl<'a> Lines<'a> {
    fn new(name: &'a str, text: &'a str) -> Self {
        let line = 1;
        let place = Place { name, line, text };
        Self { place, text }
    }

    /// The text from the line of `message` on, and its spot in that.
    fn locate(&mut self, message: &Message) -> (Place<'a>, Diagnostic) {
        let Some(span) = &message.span else {
            return (self.place, Diagnostic::new(""));
        };
        if span.start < self.text.len() - self.place.text.len() {
            *self = Self::new(self.place.name, self.text);
        }
        let mut start = self.text.len() - self.place.text.len();
        for line in self.text[start..span.start].split_inclusive('\n') {
            if line.ends_with('\n') {
                (self.place.line, start) = (self.place.line + 1, start + line.len());
            }
        }
        self.place.text = &self.text[start..];
        let spot = Diagnostic::new("").at(span.start - start..span.end - start);
        (self.place, spot)
    }
}
