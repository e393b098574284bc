//! Where the bytes of an input come from, and their division into lines.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use super::decode::Decoder;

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

    pub(crate) fn open(self) -> io::Result<Box<dyn Read + Send>> {
        match self {
            Self::Path(path) => Ok(Box::new(File::open(path)?)),
            Self::Stored(bytes) | Self::Stream(bytes) => Ok(bytes),
        }
    }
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
