//! Where text comes from, and its division into lines.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use super::decode::Decoder;
use super::hint::Hint;
use super::table::Table;
use crate::syntax::layout::{self, Layout};
use crate::{IndexBase, Syntax};

/// One file, stream or argument, and how to read it.
pub(crate) struct Input {
    pub(crate) origin: Origin,
    pub(crate) layout: Layout,
    pub(crate) bytes: Bytes,
    pub(crate) table: Option<Table>,
    /// Whether it holds λ-terms, with their comments, and not another language.
    pub(crate) has_terms: bool,
    pub(crate) guess: Guess,
    /// Whether the definitions of the input before this one stay in scope.
    pub(crate) continues: bool,
}

/// How far it is a guess that an input holds plain terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Guess {
    /// The user has said what it holds.
    None,
    Default,
    /// Its extension says otherwise.
    Against(Hint),
}

/// What the items of one input have in common.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    /// What messages call the input.
    pub(crate) name: String,
    pub(crate) syntax: Syntax,
    /// Whether each item is a JSON object that holds a term. A first line that starts so sets this.
    pub(crate) json: bool,
    /// Whether a likely misreading is an error.
    pub(crate) is_strict: bool,
}

pub(crate) enum Bytes {
    /// Opened when its turn comes, so that a run may name any number of files.
    Path(PathBuf),
    /// Bytes that are all there.
    Stored(Box<dyn Read + Send>),
    /// Bytes that may keep a reader waiting.
    Stream(Box<dyn Read + Send>),
}

impl Bytes {
    pub(crate) fn of_file(file: File) -> Self {
        if file.metadata().is_ok_and(|metadata| metadata.is_file()) {
            Self::Stored(Box::new(file))
        } else {
            Self::Stream(Box::new(file))
        }
    }

    /// Whether they can be had with no wait. Even opening a named pipe waits for its writer.
    pub(super) fn is_stored(&self) -> bool {
        match self {
            Self::Path(path) => path.is_file(),
            Self::Stored(_) => true,
            Self::Stream(_) => false,
        }
    }

    pub(super) fn open(self) -> io::Result<Box<dyn Read + Send>> {
        match self {
            Self::Path(path) => Ok(Box::new(File::open(path)?)),
            Self::Stored(bytes) | Self::Stream(bytes) => Ok(bytes),
        }
    }
}

impl Input {
    /// An input that is in memory, in the `lam` syntax.
    pub(crate) fn of_text(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self::new(name, Bytes::Stored(Box::new(io::Cursor::new(text.into()))))
    }

    /// A file, in the format that its extension names. Where an extension has other uses, the start
    /// of the file must bear it out.
    pub(crate) fn of_path(path: &Path) -> Self {
        let mut input = Self::new(path.display().to_string(), Bytes::Path(path.to_owned()));
        let fits = |test: &dyn Fn(&[u8]) -> bool| head(path).is_none_or(|head| test(&head));
        let mut as_table = |table: Table| match fits(&|head| table.fits(head)) {
            true => input.table = Some(table),
            false => input.guess = Guess::Against(Hint::Table),
        };
        match &*extension(path).0 {
            "csv" => as_table(Table::CSV),
            "tsv" => as_table(Table::TSV),
            "json" => as_table(Table::Objects),
            "jsonl" | "ndjson" => input.origin.json = true,
            "tromp" => input.origin.syntax = Syntax::Tromp,
            "debruijn" | "db" => input.origin.syntax = Syntax::DeBruijn(IndexBase::One),
            "blc" => input.origin.syntax = Syntax::Blc,
            "blc8" => input.origin.syntax = Syntax::Blc8,
            "scm" | "rkt" | "ss" | "lisp" if fits(&has_s_expressions) => {
                input.origin.syntax = Syntax::Sexpr
            }
            "pcf" => input.guess = Guess::Against(Hint::OtherCommand("compile")),
            "tyc" => input.guess = Guess::Against(Hint::OtherCommand("tyc")),
            "dk" => input.guess = Guess::Against(Hint::OtherCommand("check")),
            _ => {}
        }
        input
    }

    /// The same, as the text of another language than λ-terms.
    pub(crate) fn foreign(self) -> Self {
        Self {
            has_terms: false,
            guess: Guess::None,
            ..self
        }
    }

    /// An input in the `lam` syntax.
    pub(crate) fn new(name: impl Into<String>, bytes: Bytes) -> Self {
        Self {
            origin: Origin {
                name: name.into(),
                ..Origin::default()
            },
            layout: Layout::Auto,
            bytes,
            table: None,
            has_terms: true,
            guess: Guess::Default,
            continues: false,
        }
    }
}

/// The extension of `path` in lower case, under any `.gz`, and whether there is one of those.
pub(crate) fn extension(path: &Path) -> (String, bool) {
    let name = path.file_name().unwrap_or_default();
    let name = name.to_string_lossy().to_ascii_lowercase();
    let plain = name.strip_suffix(".gz");
    let split = plain.unwrap_or(&name).rsplit_once('.');
    (split.map_or("", |it| it.1).into(), plain.is_some())
}

/// The start of the text of a file, if it can be read now and again later.
fn head(path: &Path) -> Option<Vec<u8>> {
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let (text, mut head) = (Decoder::new(Box::new(file), false).ok()?, Vec::new());
    text.take(64 << 10).read_to_end(&mut head).ok()?;
    Some(head)
}

fn has_s_expressions(head: &[u8]) -> bool {
    layout::has_s_expressions(&String::from_utf8_lossy(head))
}

/// The next thing from an input that may keep its reader waiting.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Next<T> {
    Ready(T),
    /// Nothing yet: ask again.
    Pending,
    End,
}

enum Feed {
    Direct(Decoder),
    /// A read cannot be given a deadline, so another thread does the waiting.
    Relayed(Receiver<io::Result<Vec<u8>>>),
}

impl Feed {
    fn open(bytes: Bytes, packed: bool) -> io::Result<Self> {
        if bytes.is_stored() {
            return Decoder::new(bytes.open()?, packed).map(Self::Direct);
        }
        let (sender, receiver) = mpsc::sync_channel(8);
        std::thread::Builder::new().spawn(move || {
            let relay = || {
                let (mut decoder, mut block) = (Decoder::new(bytes.open()?, packed)?, Vec::new());
                while decoder.block(&mut block)? > 0 && sender.send(Ok(block.clone())).is_ok() {
                    block.clear();
                }
                Ok(())
            };
            relay().or_else(|error| sender.send(Err(error))).ok()
        })?;
        Ok(Self::Relayed(receiver))
    }

    /// Appends a block to `text`, and gives its length.
    fn read(&mut self, text: &mut Vec<u8>, patience: Duration) -> io::Result<Next<usize>> {
        Ok(match self {
            Self::Direct(decoder) => match decoder.block(text)? {
                0 => Next::End,
                count => Next::Ready(count),
            },
            Self::Relayed(blocks) => match blocks.recv_timeout(patience) {
                Ok(block) => {
                    let block = block?;
                    text.extend_from_slice(&block);
                    Next::Ready(block.len())
                }
                Err(RecvTimeoutError::Timeout) => Next::Pending,
                Err(RecvTimeoutError::Disconnected) => Next::End,
            },
        })
    }
}

/// Splits an input at LF, CRLF and CR.
pub(super) struct Lines {
    feed: Feed,
    buffer: Vec<u8>,
    /// Where the next line starts, and how far it is known to have no end.
    start: usize,
    scanned: usize,
    after_cr: bool,
    ended: bool,
    longest: usize,
    /// The bytes of the next line that were thrown away because it is longer than `longest`.
    dropped: u64,
    /// The length of the last block.
    block: usize,
}

/// A line without its end.
pub(super) struct Line<'a> {
    /// Only the start, if the line is too long.
    pub(super) bytes: &'a [u8],
    pub(super) length: u64,
}

impl Lines {
    /// How much of a line that is too long is kept, to show where it is.
    const KEPT: usize = 256;

    pub(super) fn open(bytes: Bytes, packed: bool, longest: usize) -> io::Result<Self> {
        Ok(Self {
            feed: Feed::open(bytes, packed)?,
            buffer: Vec::new(),
            start: 0,
            scanned: 0,
            after_cr: false,
            ended: false,
            longest: longest.max(Self::KEPT),
            dropped: 0,
            block: 0,
        })
    }

    /// The next line that has been read in full. `Pending` asks for a [`fill`](Self::fill).
    #[inline]
    pub(super) fn next(&mut self) -> Next<Line<'_>> {
        if self.after_cr && self.start < self.buffer.len() {
            self.start += usize::from(self.buffer[self.start] == b'\n');
            (self.scanned, self.after_cr) = (self.start, false);
        }
        let (start, len) = (self.start, self.buffer.len());
        let end = match memchr::memchr2(b'\n', b'\r', &self.buffer[self.scanned..]) {
            Some(offset) => self.scanned + offset,
            None if self.ended && start < len => len,
            None if self.ended => return Next::End,
            None => {
                self.scanned = len;
                return Next::Pending;
            }
        };
        self.after_cr = self.buffer.get(end) == Some(&b'\r');
        self.start = len.min(end + 1);
        self.scanned = self.start;
        let length = (end - start) as u64 + std::mem::take(&mut self.dropped);
        let too_long = length > self.longest as u64;
        Next::Ready(Line {
            bytes: &self.buffer[start..if too_long { start + Self::KEPT } else { end }],
            length,
        })
    }

    /// Reads another block, and tells whether one came, or the end, within `patience`.
    pub(super) fn fill(&mut self, patience: Duration) -> io::Result<bool> {
        self.buffer.drain(..self.start);
        self.start = 0;
        if self.dropped > 0 || self.buffer.len() > self.longest {
            self.dropped += (self.buffer.len() - Self::KEPT) as u64;
            self.buffer.truncate(Self::KEPT);
        }
        self.scanned = self.buffer.len();
        if self.buffer.len() < self.buffer.capacity() / 16 {
            self.buffer.shrink_to(1 << 20);
        }
        match self.feed.read(&mut self.buffer, patience)? {
            Next::Ready(block) => self.block = block,
            Next::End => self.ended = true,
            Next::Pending => return Ok(false),
        }
        Ok(true)
    }

    /// The start of a line whose end has not come.
    pub(super) fn partial(&self) -> Line<'_> {
        let bytes = &self.buffer[self.start..];
        Line {
            bytes,
            length: bytes.len() as u64 + self.dropped,
        }
    }

    /// Whether the last block looks cut by its writer's buffer, and not by a wait for an answer.
    pub(super) fn is_mid_flow(&self) -> bool {
        self.block.is_multiple_of(4096)
    }
}
