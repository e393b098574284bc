//! The files of one entry: its terms in each notation, and a run's output, which is checked here.
//!
//! Terms are rewritten by `knorm convert` and `knorm gen`, so a corpus is read as any other input is.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use sha2::{Digest, Sha256};
use tempfile::TempDir;

use super::corpus::{Answer, Entry, Source};
use super::difference;
use super::normalizer::{Notation, Reply};
use crate::cli::Failure;

pub(super) struct Files<'a> {
    entry: &'a Entry,
    directory: TempDir,
    /// The outputs that were right, by notation and digest, so that each is parsed only once.
    approved: HashSet<(Notation, String)>,
}

/// An entry's terms in one notation.
pub(super) struct Input {
    pub(super) first: PathBuf,
    pub(super) second: PathBuf,
    /// One after the other.
    pub(super) all: PathBuf,
}

impl<'a> Files<'a> {
    pub(super) fn new(entry: &'a Entry) -> Result<Self, Failure> {
        let directory = TempDir::with_prefix("knorm-bench-");
        let files = Self {
            entry,
            directory: directory
                .map_err(|error| cannot("write in", &std::env::temp_dir(), &error))?,
            approved: HashSet::new(),
        };
        let refuse = |message: &str| {
            Failure::new(format!("cannot use the entry `{}`: {message}", entry.name))
        };
        let (mut command, path) = (knorm()?, files.path("source"));
        match &entry.source {
            Source::Constructors(..) => return Ok(files),
            Source::Files(paths) => command.args(["convert", "--to", "blc", "--"]).args(paths),
            Source::Family(family, size) => command.args([
                "gen",
                "--to",
                "blc",
                "--family",
                family.name(),
                "--size",
                &size.to_string(),
            ]),
        };
        capture(&mut command, &path)?.map_err(|message| refuse(&format!("\n{message}")))?;
        let text = fs::read_to_string(path)?;
        if text.lines().count() != 1 + usize::from(entry.is_pair()) {
            return Err(refuse("each of its files must have exactly one term"));
        }
        for (line, name) in text.split_inclusive('\n').zip(["first", "second"]) {
            fs::write(files.path(name), line)?;
        }
        Ok(files)
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    /// Writes the terms afresh for each run, since a normalizer may change the files that it is given.
    pub(super) fn input(&self, notation: Notation) -> Result<Input, Failure> {
        if let Source::Constructors(path, _) = &self.entry.source {
            let [first, second, all] = [(); _].map(|()| path.clone());
            return Ok(Input { first, second, all });
        }
        let (extension, _) = notation.spelling();
        let [first, second, all] =
            ["term", "other", "all"].map(|it| self.path(&format!("{it}.{extension}")));
        let mut both = File::create(&all)?;
        let terms = [("first", &first), ("second", &second)];
        for (name, path) in terms
            .into_iter()
            .take(1 + usize::from(self.entry.is_pair()))
        {
            convert(&self.path(name), Notation::Blc, path, notation)?.map_err(Failure::new)?;
            io::copy(&mut File::open(path)?, &mut both)?;
        }
        Ok(Input { first, second, all })
    }

    /// What is wrong with the answer in the file `output`, if anything. Finding where it is wrong
    /// may take so much `time`.
    pub(super) fn fault(
        &mut self,
        output: &Path,
        reply: Reply,
        time: Duration,
    ) -> Result<Option<String>, Failure> {
        let expected = match (&self.entry.answer, reply) {
            (Answer::Digest(digest), Reply::Term(notation)) => {
                return self.fault_in_term(output, notation, digest, time);
            }
            (Answer::Digest(expected), Reply::Constructors) => {
                let found = &digest(output)?[..expected.len()];
                let fault = || format!("expected the digest {expected}, got {found}");
                return Ok((found != expected).then(fault));
            }
            (Answer::Digest(_), Reply::Size | Reply::Verdict) => {
                let name = &self.entry.name;
                let missing = || {
                    Failure::new(format!(
                        "to check a `size`, give the entry `{name}` its `nodes`"
                    ))
                };
                self.entry.nodes.ok_or_else(missing)?.to_string()
            }
            (Answer::Verdict(verdict), _) => verdict.clone(),
        };
        let text = tail(output)?;
        let is_right = text.trim() == expected && fs::metadata(output)?.len() <= TAIL_BYTES;
        Ok((!is_right).then(|| format!("expected {expected}, got `{}`", excerpt(&text))))
    }

    fn fault_in_term(
        &mut self,
        output: &Path,
        notation: Notation,
        expected: &str,
        time: Duration,
    ) -> Result<Option<String>, Failure> {
        let seen = (notation, digest(output)?);
        if self.approved.contains(&seen)
            || notation == Notation::Blc && seen.1.starts_with(expected)
        {
            return Ok(None);
        }
        let canonical = self.path("canonical");
        if let Err(message) = convert(output, notation, &canonical, Notation::Blc)? {
            let reason = excerpt(message.trim_start_matches("error: "));
            return Ok(Some(format!("its output is no closed term: {reason}")));
        }
        if fs::metadata(&canonical)?.len() == 0 {
            return Ok(Some("its output has no term".into()));
        }
        let found = digest(&canonical)?;
        if !found.starts_with(expected) {
            return Ok(Some(format!(
                "expected the digest {expected}, got {}; {}",
                &found[..expected.len()],
                self.locate(&canonical, expected, time)?
            )));
        }
        self.approved.insert(seen);
        Ok(None)
    }

    /// Where the BLC at `wrong` differs from the right answer, of which a manifest has only the digest.
    fn locate(&self, wrong: &Path, expected: &str, time: Duration) -> io::Result<String> {
        let (right, mut command) = (self.path("right"), knorm()?);
        command.args(["norm", "--from", "blc", "--to", "blc", "--timeout"]);
        command
            .arg(time.as_secs_f64().to_string())
            .arg(self.path("first"));
        if capture(&mut command, &right)?.is_err() {
            return Ok("knorm has no answer of its own to compare it with".into());
        }
        let own = digest(&right)?;
        if !own.starts_with(expected) {
            let own = &own[..expected.len()];
            return Ok(format!("knorm gets {own}, so check the manifest"));
        }
        let texts = [self.path("right.lam"), self.path("wrong.lam")];
        for (bits, text) in [&right, wrong].into_iter().zip(&texts) {
            if convert(bits, Notation::Blc, text, Notation::Lam)?.is_err() {
                return difference::describe(&right, wrong);
            }
        }
        difference::describe(&texts[0], &texts[1])
    }
}

pub(super) fn cannot(verb: &str, path: &Path, error: &io::Error) -> Failure {
    Failure::new(format!("cannot {verb} {}: {error}", path.display()))
}

fn knorm() -> io::Result<Command> {
    Ok(Command::new(std::env::current_exe()?))
}

fn convert(
    source: &Path,
    from: Notation,
    target: &Path,
    to: Notation,
) -> io::Result<Result<(), String>> {
    let ((from, from_base), (to, to_base)) = (from.spelling(), to.spelling());
    // One of the two notations is BLC, which has no base.
    let base = from_base.min(to_base);
    let mut command = knorm()?;
    command.args([
        "convert",
        "--from",
        from,
        "--to",
        to,
        "--index-base",
        base,
        "--",
    ]);
    capture(command.arg(source), target)
}

/// Runs `command` into the file `target`. The inner error is its complaint.
fn capture(command: &mut Command, target: &Path) -> io::Result<Result<(), String>> {
    let ran = command
        .stdin(Stdio::null())
        .stdout(File::create(target)?)
        .output()?;
    let complaint = || String::from_utf8_lossy(&ran.stderr).trim_end().to_owned();
    Ok(ran.status.success().then_some(()).ok_or_else(complaint))
}

fn digest(path: &Path) -> io::Result<String> {
    let mut hasher = Sha256::new();
    io::copy(&mut File::open(path)?, &mut hasher)?;
    Ok(format!("{:x}", hasher.finalize()))
}

const TAIL_BYTES: u64 = 64 << 10;

/// The end of a file that may be very long.
pub(super) fn tail(path: &Path) -> io::Result<String> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(
        file.metadata()?.len().saturating_sub(TAIL_BYTES),
    ))?;
    file.take(TAIL_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// As much of the first line of `text` as suits a row of the table.
pub(super) fn excerpt(text: &str) -> String {
    let line = text.trim().lines().next().unwrap_or_default();
    let kept = &line[..line.floor_char_boundary(120)];
    format!("{kept}{}", if kept.len() < line.len() { "…" } else { "" })
}
