//! Standard output or the file of `-o`: buffered, never an input, and with errors that name it.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::files::{STDIN, as_file, refuse_input, unwritable};
use super::options::To;
use super::resume::Journal;
use super::{Exit, Failure, report};
use crate::batch::input::extension;

#[derive(Clone, Debug, clap::Args)]
pub(super) struct OutputArgs {
    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Compress the output with gzip
    #[arg(long)]
    gzip: bool,
}

impl OutputArgs {
    /// Opens the output, unless it is one of `inputs`, among which `-` is standard input.
    pub(super) fn open(&self, inputs: &[&Path]) -> Result<Output, Failure> {
        self.check_compression();
        let output = self.open_plain(inputs)?;
        match self.gzip {
            true if output.is_terminal => Err(Failure::new(
                "`--gzip` writes bytes that a terminal cannot show; name a file with `-o`",
            )),
            true => Ok(output.compressed()),
            false => Ok(output),
        }
    }

    fn open_plain(&self, inputs: &[&Path]) -> Result<Output, Failure> {
        let Some(path) = self.path() else {
            // Appending to an input would feed it its own answers for ever.
            refuse_input(inputs, as_file(&io::stdout()).and_then(|it| it.metadata()))?;
            return Ok(Output::stdout());
        };
        let file = create(path, inputs)?;
        if path.is_file() {
            file.set_len(0).map_err(|error| unwritable(path, &error))?;
        }
        Ok(Output::new(path, file, None))
    }

    pub(super) fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != STDIN)
    }

    /// Warns if the file's extension names another notation than `to`, or than JSON if it `is_json`.
    pub(super) fn check_name(&self, to: To, is_json: bool) {
        let Some(path) = self.path() else { return };
        let is_named = matches!(to, To::Lam | To::Let | To::Folded | To::Number | To::Size);
        let (option, holds) = match &*extension(path).0 {
            "jsonl" | "ndjson" | "json" => ("pass `--json`", is_json),
            "lam" => ("pass `--to lam`", is_named),
            "debruijn" | "db" => ("pass `--to debruijn`", to == To::Debruijn),
            "blc" => ("pass `--to blc`", to == To::Blc),
            "blc8" => ("pass `--to blc8`", to == To::Blc8),
            "dot" | "gv" => ("pass `--to dot`", to == To::Dot),
            "svg" => ("pass `--to svg`", to == To::Svg),
            "csv" | "tsv" => ("for a table, pass `--json` and end it in `.jsonl`", false),
            _ => return,
        };
        let name = to.to_possible_value().expect("no value is hidden");
        match (holds, is_json && !option.contains("--json")) {
            (true, false) => {}
            (true, true) => misnamed(path, "JSON Lines", "leave out `--json`"),
            (false, _) if is_json => misnamed(path, "JSON Lines", option),
            (false, _) => misnamed(path, &format!("`{}`", name.get_name()), option),
        }
    }

    fn check_compression(&self) {
        match self.path().map(|path| (path, extension(path).1, self.gzip)) {
            Some((path, true, false)) => misnamed(path, "plain text", "pass `--gzip`"),
            Some((path, false, true)) => misnamed(path, "gzip", "leave out `--gzip`"),
            _ => {}
        }
    }
}

fn misnamed(path: &Path, written: &str, mend: &str) {
    let name = path.display().to_string();
    report::say(&format!(
        "note: {} is written as {written}, against its extension; {mend}, or rename it\n",
        report::printable(&name)
    ));
}

/// `-o` and `--resume`, for a command that may run long.
#[derive(Clone, Debug, clap::Args)]
pub(super) struct ResumableArgs {
    #[command(flatten)]
    pub(super) output: OutputArgs,
    /// Go on from where an earlier run into the file of `-o` was stopped
    #[arg(long, requires = "output", conflicts_with = "gzip")]
    resume: bool,
}

impl ResumableArgs {
    /// Opens the output, and gives the progress of the last checkpoint, or else the default.
    pub(super) fn open<P: Default + DeserializeOwned>(
        &self,
        inputs: &[&Path],
    ) -> Result<(Output, P), Failure> {
        match self.output.path() {
            Some(path) if !self.output.gzip && (path.is_file() || !path.exists()) => {
                self.output.check_compression();
                let file = create(path, inputs)?;
                let (journal, progress) = Journal::open(path, &file, inputs, self.resume)?;
                Ok((Output::new(path, file, Some(journal)), progress))
            }
            _ if self.resume => Err(Failure::new("`--resume` needs a regular file after `-o`")),
            _ => Ok((self.output.open(inputs)?, P::default())),
        }
    }
}

/// Where answers go. With `?`, a closed pipe ends the command quietly, and any other error loudly.
pub(super) struct Output {
    name: PathBuf,
    writer: Writer,
    journal: Option<Journal>,
    is_terminal: bool,
}

/// The buffer before the file or the stream.
enum Writer {
    Plain(BufWriter<Box<dyn Write + Send>>),
    /// It is flushed only at the end, or the bytes would depend on when the answers came.
    Gzip(Box<GzEncoder<BufWriter<Box<dyn Write + Send>>>>),
}

impl Output {
    pub(super) fn stdout() -> Self {
        // `Stdout` searches all that it is given for a line end, which a terminal alone needs.
        let (name, stdout) = (Path::new("standard output"), io::stdout());
        match as_file(&stdout) {
            Ok(file) if !stdout.is_terminal() => Self::new(name, file, None),
            Ok(_) | Err(_) => Self::new(name, stdout, None),
        }
    }

    fn new<W>(name: &Path, to: W, journal: Option<Journal>) -> Self
    where
        W: Write + IsTerminal + Send + 'static,
    {
        Self {
            name: name.into(),
            is_terminal: to.is_terminal(),
            writer: Writer::Plain(BufWriter::with_capacity(16 << 10, Box::new(to))),
            journal,
        }
    }

    fn compressed(self) -> Self {
        let writer = match self.writer {
            Writer::Plain(to) => Writer::Gzip(GzEncoder::new(to, Compression::default()).into()),
            gzip @ Writer::Gzip(_) => gzip,
        };
        Self { writer, ..self }
    }

    pub(super) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Whether checkpoints are kept.
    pub(super) fn is_resumable(&self) -> bool {
        self.journal.is_some()
    }

    /// Notes that a run may go on from `progress` and the bytes written so far. It is cheap to call
    /// often: a few a second are saved.
    pub(super) fn checkpoint(&mut self, progress: &impl Serialize) -> io::Result<()> {
        if self.journal.as_ref().is_some_and(Journal::is_due) {
            self.pause(progress)?;
        }
        Ok(())
    }

    /// Flushes, and saves a checkpoint now. A run that is interrupted ends with this.
    pub(super) fn pause(&mut self, progress: &impl Serialize) -> io::Result<()> {
        self.flush()?;
        self.journal.as_mut().map_or(Ok(()), |it| it.save(progress))
    }

    /// How a run ends that was interrupted after a [`pause`](Self::pause).
    pub(super) fn leave_unfinished(&self) -> Exit {
        if self.is_resumable() {
            report::say(
                "note: interrupted; to go on from here, repeat the command with `--resume`\n",
            );
        }
        Exit::Interrupted
    }

    /// Ends a complete output. Dropping it instead would hide a full disk.
    pub(super) fn finish(mut self) -> io::Result<()> {
        if let Writer::Gzip(gzip) = &mut self.writer {
            let ended = gzip.try_finish();
            ended.map_err(|error| unwritable(&self.name, &error))?;
        }
        self.flush()?;
        self.journal.map_or(Ok(()), Journal::finish)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let new = self
            .journal
            .as_mut()
            .map_or(Ok(bytes), |it| it.admit(bytes))?;
        let written = match &mut self.writer {
            Writer::Plain(to) => to.write_all(new),
            Writer::Gzip(gzip) => gzip.write_all(new),
        };
        written.map_err(|error| unwritable(&self.name, &error))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = match &mut self.writer {
            Writer::Plain(to) => to.flush(),
            Writer::Gzip(gzip) => gzip.get_mut().flush(),
        };
        flushed.map_err(|error| unwritable(&self.name, &error))
    }
}

/// Opens `path` for appending, with its contents as they are.
fn create(path: &Path, inputs: &[&Path]) -> Result<File, Failure> {
    refuse_input(inputs, path.metadata())?;
    let file = File::options().append(true).create(true).open(path);
    Ok(file.map_err(|error| unwritable(path, &error))?)
}
