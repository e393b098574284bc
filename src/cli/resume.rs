//! The checkpoints from which `--resume` goes on, kept in `FILE.resume` beside the output.
//!
//! A checkpoint is trusted only if the output still starts with the bytes that it vouches for.
//! Without one, the run starts over and is compared with what the file holds, so that `--resume`
//! never overwrites the work of another run.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use flate2::{Crc, CrcReader};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::files::STDIN;
use super::files::{refuse_input, unwritable};
use super::invocation::Invocation;

/// `tests/cli/fixtures/checkpoints.jsonl` has samples of every version, which must stay resumable.
const VERSION: u32 = 1;
const INTERVAL: Duration = Duration::from_millis(250);

#[derive(Debug, Deserialize, Serialize)]
struct Checkpoint {
    version: u32,
    invocation: Invocation,
    inputs: Vec<Stamp>,
    length: u64,
    crc: u32,
    progress: serde_json::Value,
}

/// What tells that an input file has not changed. A stream has none, and its command checks it.
#[derive(Debug, Default, Deserialize, Serialize)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// This takes a pass over the file, which only a run with `--resume` pays for.
    sha256: Option<String>,
}

/// Follows the bytes of one output file.
pub(super) struct Journal {
    output: PathBuf,
    path: PathBuf,
    checkpoint: Checkpoint,
    crc: Crc,
    saved: Instant,
    /// Whether the checkpoint outlives a complete run, so that asking again does not repeat it.
    is_kept: bool,
    old: Old,
}

/// What the file holds past the bytes that this run has accounted for.
enum Old {
    Nothing,
    /// Bytes written after the checkpoint. They are cut once the run is sure to replace them.
    Stale(File),
    /// Bytes that no checkpoint vouches for, which the run must reproduce.
    Unverified(io::Take<BufReader<File>>),
}

impl Journal {
    pub(super) fn open<P: Default + DeserializeOwned>(
        output: &Path,
        file: &File,
        inputs: &[&Path],
        resume: bool,
    ) -> io::Result<(Self, P)> {
        let path = output.with_added_extension("resume");
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let message = format!("another run is writing {}; wait for it", output.display());
            return Err(io::Error::other(message));
        }
        refuse_input(inputs, path.metadata())?;
        let saved = match fs::read(&path) {
            Ok(bytes) if !bytes.is_empty() && !bytes.starts_with(br#"{"version":"#) => {
                let name = path.display();
                let message = format!("{name} is in the way of the checkpoints; rename it");
                return Err(io::Error::other(message));
            }
            Ok(bytes) => serde_json::from_slice::<Checkpoint>(&bytes).ok(),
            Err(_) => None,
        };
        refuse_input(inputs, path.with_added_extension("new").metadata())?;
        let stamps = inputs.iter().map(|input| Stamp::of(input, resume));
        let mut journal = Self {
            checkpoint: Checkpoint {
                version: VERSION,
                invocation: Invocation::of_this_process(),
                inputs: stamps.collect::<io::Result<_>>()?,
                length: 0,
                crc: 0,
                progress: serde_json::Value::Null,
            },
            output: output.into(),
            path,
            crc: Crc::new(),
            saved: Instant::now(),
            is_kept: resume,
            old: Old::Nothing,
        };
        let progress = if resume {
            journal.resume(file, saved)?
        } else {
            file.set_len(0).map_err(|it| unwritable(output, &it))?;
            journal.save(&())?;
            None
        };
        Ok((journal, progress.unwrap_or_default()))
    }

    fn resume<P: DeserializeOwned>(
        &mut self,
        file: &File,
        saved: Option<Checkpoint>,
    ) -> io::Result<Option<P>> {
        let length = file.metadata()?.len();
        // A census counts for long before its first byte, so an empty output can have progress too.
        let is_underway = |it: &Checkpoint| it.length == 0 && !it.progress.is_null();
        let has_stream = self.checkpoint.inputs.iter().any(Stamp::is_stream);
        if length == 0 && (has_stream || !saved.as_ref().is_some_and(is_underway)) {
            return self.save(&()).map(|()| None);
        }
        if let Some(saved) = saved {
            let (now, inputs) = (&self.checkpoint, &saved.inputs);
            if saved.version > VERSION {
                return Err(self.refusal("a later release of knorm wrote its checkpoint"));
            } else if saved.invocation != now.invocation {
                return Err(self.refusal("the options have changed"));
            } else if inputs.len() != now.inputs.len()
                || !inputs.iter().zip(&now.inputs).all(Stamp::matches)
            {
                return Err(self.refusal("the input has changed"));
            }
            let mut start = CrcReader::new(File::open(&self.output)?.take(saved.length));
            if (io::copy(&mut start, &mut io::sink())?, start.crc().sum())
                == (saved.length, saved.crc)
                && (saved.length > 0 || !has_stream)
                && let Ok(progress) = serde_json::from_value(saved.progress)
            {
                self.crc.combine(start.crc());
                self.checkpoint.length = saved.length;
                self.old = Old::Stale(file.try_clone()?);
                return Ok(Some(progress));
            } else if saved.length == 0 && !has_stream {
                self.old = Old::Stale(file.try_clone()?);
                return Ok(None);
            }
        }
        self.old = Old::Unverified(BufReader::new(File::open(&self.output)?).take(length));
        Ok(None)
    }

    /// Accounts for `bytes`, and gives those of them that the file lacks.
    pub(super) fn admit<'a>(&mut self, bytes: &'a [u8]) -> io::Result<&'a [u8]> {
        self.cut_stale()?;
        self.crc.update(bytes);
        self.checkpoint.length += bytes.len() as u64;
        let Old::Unverified(old) = &mut self.old else {
            return Ok(bytes);
        };
        let mut held = Vec::new();
        old.take(bytes.len() as u64).read_to_end(&mut held)?;
        let is_verified = old.limit() == 0;
        let new = bytes
            .strip_prefix(&held[..])
            .ok_or_else(|| self.foreign())?;
        if is_verified {
            self.old = Old::Nothing;
        }
        Ok(new)
    }

    pub(super) fn is_due(&self) -> bool {
        self.saved.elapsed() >= INTERVAL
    }

    /// Replaces the checkpoint, in one step. The output must have been flushed.
    pub(super) fn save(&mut self, progress: &impl Serialize) -> io::Result<()> {
        self.saved = Instant::now();
        self.cut_stale()?;
        if matches!(self.old, Old::Unverified(_)) {
            return Ok(());
        }
        self.checkpoint.crc = self.crc.sum();
        self.checkpoint.progress = serde_json::to_value(progress)?;
        let draft = self.path.with_added_extension("new");
        let saved = fs::write(&draft, serde_json::to_vec(&self.checkpoint)?)
            .and_then(|()| fs::rename(&draft, &self.path));
        // A run that did not ask for checkpoints does not fail for want of them.
        saved.or_else(|error| match self.is_kept {
            true => Err(unwritable(&self.path, &error)),
            false => Ok(()),
        })
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.cut_stale()?;
        match self.old {
            Old::Unverified(_) => Err(self.foreign()),
            _ if self.is_kept => Ok(()),
            _ => self.remove(),
        }
    }

    fn cut_stale(&mut self) -> io::Result<()> {
        if let Old::Stale(file) = &self.old {
            let cut = file.set_len(self.checkpoint.length);
            cut.map_err(|error| unwritable(&self.output, &error))?;
            self.old = Old::Nothing;
        }
        Ok(())
    }

    fn remove(&self) -> io::Result<()> {
        match fs::remove_file(&self.path) {
            Err(error) if self.path.exists() => Err(unwritable(&self.path, &error)),
            _ => Ok(()),
        }
    }

    fn foreign(&self) -> io::Error {
        self.refusal("it holds the output of another input or of other options")
    }

    fn refusal(&self, reason: &str) -> io::Error {
        refusal(&self.output, reason)
    }
}

/// The error of a run that cannot go on in `output`.
pub(super) fn refusal(output: &Path, reason: &str) -> io::Error {
    io::Error::other(format!(
        "cannot resume {}: {reason}; repeat the first command exactly, or drop `--resume` to start over",
        output.display()
    ))
}

impl Stamp {
    fn of(path: &Path, with_digest: bool) -> io::Result<Self> {
        if path == STDIN || !path.is_file() {
            return Ok(Self::default());
        }
        let digest = || {
            let mut digest = Sha256::new();
            io::copy(&mut File::open(path)?, &mut digest)?;
            io::Result::Ok(format!("{:x}", digest.finalize()))
        };
        let metadata = path.metadata()?;
        Ok(Self {
            length: metadata.len(),
            modified: metadata.modified().ok(),
            sha256: with_digest.then(digest).transpose()?,
        })
    }

    fn is_stream(&self) -> bool {
        self.modified.is_none()
    }

    fn matches((then, now): (&Self, &Self)) -> bool {
        match then.sha256 {
            Some(_) => then.sha256 == now.sha256,
            None => (then.length, then.modified) == (now.length, now.modified),
        }
    }
}
