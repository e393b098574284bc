//! Where a printer's bytes go: to a writer, or only into a count against the output limit.
//!
//! Each printer is generic over the two, so the count is exact by construction.

use std::io;

use crate::Stop;
use crate::arena::Map;
use crate::limits::Meter;
use crate::term::{Node, Store, TermId};

pub(super) trait Sink {
    type Error;

    fn put(&mut self, bytes: &[u8]);

    /// Puts the first `len` of `bytes`. A copy of fixed size, cut back, beats a call to `memcpy`.
    fn put_prefix<const N: usize>(&mut self, bytes: &[u8; N], len: usize);

    /// Called between nodes, with the height of the printer's stack. All subterms that began at that
    /// height or above have ended.
    fn pace(&mut self, height: usize) -> Result<(), Self::Error>;

    /// Offers to skip `term`, under `depth` binders and before `closers` more bytes, by having
    /// accounted for its text already.
    fn skip(
        &mut self,
        _term: TermId,
        _depth: u32,
        _closers: u32,
        _height: usize,
    ) -> Result<bool, Self::Error> {
        Ok(false)
    }

    #[inline(always)]
    fn repeat(&mut self, byte: u8, mut count: usize) {
        while count > 16 {
            self.put_prefix(&[byte; 16], 16);
            count -= 16;
        }
        self.put_prefix(&[byte; 16], count);
    }

    /// Nearly all indices have one digit or two, and are put with no branch on which.
    #[inline(always)]
    fn decimal(&mut self, number: u32) {
        let Ok(small @ ..100) = u8::try_from(number) else {
            let (digits, len) = digits(number);
            return self.put_prefix(&digits, len);
        };
        let (tens, ones) = (b'0' + small / 10, b'0' + small % 10);
        let first = if small < 10 { ones } else { tens };
        self.put_prefix(&[first, ones], 1 + usize::from(small >= 10));
    }
}

/// The decimal digits of `number`, and how many there are.
#[inline(never)]
fn digits(mut number: u32) -> ([u8; 10], usize) {
    let len = number.checked_ilog10().map_or(1, |log| log as usize + 1);
    let mut digits = [0; 10];
    for digit in digits[..len].iter_mut().rev() {
        *digit = b"0123456789"[(number % 10) as usize];
        number /= 10;
    }
    (digits, len)
}

impl Sink for Vec<u8> {
    type Error = std::convert::Infallible;

    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }

    #[inline(always)]
    fn put_prefix<const N: usize>(&mut self, bytes: &[u8; N], len: usize) {
        let end = self.len() + len;
        self.extend_from_slice(bytes);
        self.truncate(end);
    }

    fn pace(&mut self, _height: usize) -> Result<(), Self::Error> {
        Ok(())
    }
}

/// The bytes that a [`Writer`] has gathered.
#[derive(Debug)]
pub(super) struct Block(Box<[u8; Self::FULL + Self::SLACK]>);

impl Block {
    const FULL: usize = 16 << 10;
    /// So much always fits a block that is not full.
    const SLACK: usize = 32;
}

impl Default for Block {
    fn default() -> Self {
        Self(Box::new([0; _]))
    }
}

/// Gathers bytes into blocks for a writer. Its length stays in a register, as a vector's would not.
pub(super) struct Writer<'a> {
    block: &'a mut [u8; Block::FULL + Block::SLACK],
    len: usize,
    out: &'a mut dyn io::Write,
    /// After an error nothing more is written, and the next `pace` ends the printing.
    error: Option<io::Error>,
}

impl<'a> Writer<'a> {
    /// Writes to `out` all that `print` puts.
    #[inline(never)]
    pub(super) fn run(
        block: &'a mut Block,
        out: &'a mut dyn io::Write,
        print: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut writer = Self {
            block: &mut block.0,
            len: 0,
            out,
            error: None,
        };
        print(&mut writer)?;
        writer.flush();
        writer.pace(0)
    }

    #[inline(always)]
    fn flush(&mut self) {
        let len = std::mem::take(&mut self.len);
        if self.error.is_none() {
            self.error = self.out.write_all(&self.block[..len]).err();
        }
    }
}

impl Sink for Writer<'_> {
    type Error = io::Error;

    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.put_prefix(&[byte], 1);
        }
    }

    #[inline(always)]
    fn put_prefix<const N: usize>(&mut self, bytes: &[u8; N], len: usize) {
        const { assert!(N <= Block::SLACK) };
        if self.len > Block::FULL {
            std::hint::cold_path();
            self.flush();
        }
        self.block[self.len..][..N].copy_from_slice(bytes);
        self.len += len;
    }

    #[inline(always)]
    fn pace(&mut self, _height: usize) -> io::Result<()> {
        match self.error {
            None => Ok(()),
            Some(_) => self.error.take().map_or(Ok(()), Err),
        }
    }
}

/// Counts bytes, and stops at the output limit.
///
/// A tree can only be exponential in its graph through applications with two large children. The
/// length of each of those is remembered, so a hopeless term is refused at once.
pub(super) struct Counter<'a, 'limits> {
    store: &'a Store,
    meter: &'a mut Meter<'limits>,
    count: u64,
    limit: u64,
    lengths: Map<(TermId, u32), u64>,
    /// The applications being counted: their key, the stack's height and the count when they began.
    open: Vec<((TermId, u32), usize, u64)>,
}

impl<'a, 'limits> Counter<'a, 'limits> {
    pub(super) fn new(store: &'a Store, meter: &'a mut Meter<'limits>) -> Self {
        let limit = meter.limits().output;
        Self {
            store,
            meter,
            count: 0,
            limit,
            lengths: Map::new(store.budget()),
            open: Vec::new(),
        }
    }

    /// Lets `unit` of the bytes that are put make one byte of output.
    pub(super) fn in_units(self, unit: u64) -> Self {
        Self {
            limit: self.limit.saturating_mul(unit),
            ..self
        }
    }
}

impl Sink for Counter<'_, '_> {
    type Error = Stop;

    fn put(&mut self, bytes: &[u8]) {
        self.count = self.count.saturating_add(bytes.len() as u64);
    }

    fn put_prefix<const N: usize>(&mut self, bytes: &[u8; N], len: usize) {
        self.put(&bytes[..len]);
    }

    fn repeat(&mut self, _byte: u8, count: usize) {
        self.count = self.count.saturating_add(count as u64);
    }

    fn pace(&mut self, height: usize) -> Result<(), Stop> {
        if self.count > self.limit || self.count == u64::MAX {
            return Err(Stop::Output);
        }
        while let Some((key, _, start)) = self.open.pop_if(|open| open.1 >= height) {
            self.lengths.insert(key, self.count - start)?;
        }
        self.meter.tick()
    }

    fn skip(
        &mut self,
        term: TermId,
        depth: u32,
        closers: u32,
        height: usize,
    ) -> Result<bool, Stop> {
        let large = |term| {
            self.store
                .facts(term)
                .size()
                .is_none_or(|nodes| nodes > 256)
        };
        if !matches!(self.store.node(term), Node::App(fun, arg) if large(fun) && large(arg)) {
            return Ok(false);
        }
        let known = self.lengths.get((term, depth));
        match known {
            Some(length) => self.count = self.count.saturating_add(length),
            None => self.open.push((
                (term, depth),
                height,
                self.count.saturating_add(closers.into()),
            )),
        }
        Ok(known.is_some())
    }
}
