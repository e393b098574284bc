//! A sink for a tree that is far larger than its graph. It copies a repeated subterm from the text
//! that it has just made, where a printer would walk it again. `tree` and `paths` in the corpus show the gain.

use std::io;

use super::sink::Sink;
use crate::arena::hash;
use crate::term::{Store, TermId};

/// A subterm, and the binders around it if its text depends on them.
type Key = (TermId, u32);

pub(super) struct Copier<'a> {
    store: &'a Store,
    out: &'a mut dyn io::Write,
    text: Vec<u8>,
    /// Where some subterms are in `text`. A newer one takes the place of an older.
    known: Box<[Option<(Key, usize, usize)>; Copier::KNOWN]>,
    /// The subterms that are being printed.
    open: Vec<Open>,
}

/// The arguments of [`Sink::skip`], and the length of the text then.
struct Open {
    key: Key,
    closers: usize,
    height: usize,
    start: usize,
}

impl<'a> Copier<'a> {
    const KNOWN: usize = 1 << 10;
    /// The text is written, and forgotten, at this length. It stays in L2.
    const FULL: usize = 256 << 10;
    /// The nodes of a subterm that is worth copying, and can be expected to fit.
    const SIZES: std::ops::Range<u32> = 8..1 << 16;

    /// Whether `term` is large, and is sure to repeat itself much.
    pub(super) fn suits(store: &Store, term: TermId) -> bool {
        let least = (4 * store.len()).max(Self::SIZES.end as usize);
        let size = store.facts(term).size();
        size.is_none_or(|nodes| nodes as usize >= least)
    }

    /// Writes to `out` all that `print` puts.
    #[inline(never)]
    pub(super) fn run(
        store: &'a Store,
        out: &'a mut dyn io::Write,
        print: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut copier = Self {
            store,
            out,
            text: Vec::new(),
            known: Box::new([None; _]),
            open: Vec::new(),
        };
        print(&mut copier)?;
        copier.flush()
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.text)?;
        self.text.clear();
        self.known.fill(None);
        self.open.clear();
        Ok(())
    }

    #[expect(
        clippy::cast_possible_truncation,
        reason = "any bits of a hash will do"
    )]
    fn slot(key: Key) -> usize {
        hash(key) as usize % Self::KNOWN
    }
}

impl Sink for Copier<'_> {
    type Error = io::Error;

    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) {
        self.text.put(bytes);
    }

    #[inline(always)]
    fn put_prefix<const N: usize>(&mut self, bytes: &[u8; N], len: usize) {
        self.text.put_prefix(bytes, len);
    }

    #[inline(always)]
    fn pace(&mut self, height: usize) -> io::Result<()> {
        while let Some(open) = self.open.pop_if(|open| open.height >= height) {
            let end = self.text.len() - open.closers;
            self.known[Self::slot(open.key)] = Some((open.key, open.start, end));
        }
        if self.text.len() >= Self::FULL {
            self.flush()?;
        }
        Ok(())
    }

    #[inline(always)]
    fn skip(&mut self, term: TermId, depth: u32, closers: u32, height: usize) -> io::Result<bool> {
        let (key, size) = ((term, depth), self.store.facts(term).size());
        if !size.is_some_and(|nodes| Self::SIZES.contains(&nodes)) {
            return Ok(false);
        }
        if let Some((_, start, end)) = self.known[Self::slot(key)].filter(|it| it.0 == key) {
            self.text.extend_from_within(start..end);
            return Ok(true);
        }
        self.open.push(Open {
            key,
            closers: closers as usize,
            height,
            start: self.text.len(),
        });
        Ok(false)
    }
}
