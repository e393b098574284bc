//! A quick reader for terms as programs write them: λs, short ASCII names or indices, and parentheses.
//!
//! It declines anything else, faults included, and leaves that to the full readers. In return it needs
//! no tokens, and its stacks are small arrays. `scripts/batch-compare` shows the gain.

use super::scope::{Meaning, Scope};
use super::{extend, free};
use crate::syntax::IndexBase;
use crate::syntax::lexer::{IN_NAME, Lexer, Token, word};
use crate::term::{Index, Store, TermId};

/// The scratch space of the reader.
#[derive(Debug)]
pub(super) struct Plain {
    /// The text, with [`END`] after it. Any position is in bounds, modulo the length.
    bytes: [u8; ROOM],
    stacks: Stacks,
}

/// So few bytes are read in no time, and need no polling.
const ROOM: usize = 1 << 12;
/// A byte that no text has.
const END: u8 = 0xFF;

/// Bytes index these. Binders are numbered from 1, outermost first.
#[derive(Debug)]
struct Stacks {
    parens: [Paren; 256],
    /// The packed name of each binder, and the binder before it in the same bucket, or 0.
    binders: [(u64, u8); 256],
    /// For each bucket of names, the innermost binder, or 0.
    buckets: [u8; 256],
}

/// What had been read when a parenthesis opened.
#[derive(Clone, Copy, Debug, Default)]
struct Paren {
    spine: Option<TermId>,
    depth: u8,
}

/// A place in a text.
struct Cursor<'a> {
    bytes: &'a [u8; ROOM],
    at: usize,
}

impl Plain {
    pub(super) fn new() -> Box<Self> {
        Box::new(Self {
            bytes: [END; _],
            stacks: Stacks {
                parens: [Paren::default(); _],
                binders: [(0, 0); _],
                buckets: [0; _],
            },
        })
    }

    /// Reads all of `text`: with indices from `base`, or if there is none, with names.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        scope: &mut Scope,
        store: &mut Store,
        text: &str,
        base: Option<IndexBase>,
    ) -> Option<TermId> {
        let Self { bytes, stacks } = self;
        *bytes.get_mut(text.len())? = END;
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        stacks.buckets.fill(0);
        let mut cursor = Cursor { bytes, at: 0 };
        let (mut spine, mut depth, mut open) = (None, 0_u8, 0_u8);
        loop {
            let next = cursor.next();
            let term = if IN_NAME[usize::from(next)] {
                let start = cursor.at - 1;
                let index = match base {
                    None => stacks.index_of(cursor.name(next)?, depth),
                    Some(base) => cursor.index(next, base),
                };
                if let Some(index) = index {
                    TermId::var(Index::new(index.into()).ok()?)
                } else {
                    let term;
                    (term, cursor.at) = constant(scope, store, text, start)?;
                    term
                }
            } else if next == b'(' {
                open = open.checked_add(1)?;
                let spine = spine.take();
                stacks.parens[usize::from(open)] = Paren { spine, depth };
                continue;
            } else if next == b')' || next == END {
                let (paren, mut body) = (stacks.parens[usize::from(open)], spine?);
                while depth > paren.depth {
                    if base.is_none() {
                        stacks.unbind(depth);
                    }
                    (body, depth) = (store.lam(body).ok()?, depth - 1);
                }
                if next == END {
                    return (open == 0).then_some(body);
                }
                (spine, open) = (paren.spine, open.checked_sub(1)?);
                body
            } else if spine.is_none() && (next == b'\\' || next == 0xCE && cursor.next() == 0xBB) {
                loop {
                    depth = depth.checked_add(1)?;
                    if base.is_some() {
                        cursor.skip(b'.');
                        break;
                    }
                    stacks.bind(cursor.binder()?, depth);
                    match cursor.next() {
                        b'.' => break,
                        other => (other == b' ').then_some(())?,
                    }
                }
                continue;
            } else {
                matches!(next, b' ' | b'\n' | b'\r' | b'\t').then_some(())?;
                continue;
            };
            cursor.skip(b' ');
            spine = Some(extend(store, spine, term).ok()?);
        }
    }
}

impl Stacks {
    #[inline(always)]
    fn bind(&mut self, name: u64, binder: u8) {
        let before = std::mem::replace(&mut self.buckets[bucket(name)], binder);
        self.binders[usize::from(binder)] = (name, before);
    }

    #[inline(always)]
    fn unbind(&mut self, binder: u8) {
        let (name, before) = self.binders[usize::from(binder)];
        self.buckets[bucket(name)] = before;
    }

    #[inline(always)]
    fn index_of(&self, name: u64, depth: u8) -> Option<u8> {
        let mut binder = self.buckets[bucket(name)];
        while binder > 0 {
            match self.binders[usize::from(binder)] {
                (bound, _) if bound == name => return Some(depth - binder),
                (_, before) => binder = before,
            }
        }
        None
    }
}

/// Letters, and letters with a digit or two, seldom share a bucket.
#[inline(always)]
fn bucket(name: u64) -> usize {
    (name.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as usize
}

/// The definition or free variable whose name stands at `start`, and where that ends.
#[inline(never)]
fn constant(
    scope: &mut Scope,
    store: &mut Store,
    text: &str,
    start: usize,
) -> Option<(TermId, usize)> {
    let mut lexer = Lexer::new(text);
    lexer.rewind(start);
    if lexer.next() != Token::Name || lexer.is_digits() || !lexer.text().is_ascii() {
        return None;
    }
    let symbol = scope.symbol(&lexer).ok()?;
    let term = match scope.meaning(symbol) {
        Meaning::Unbound => free(store, &lexer).ok()?,
        Meaning::Defined(term) => term,
        Meaning::Bound(_) | Meaning::Defining | Meaning::Broken => return None,
    };
    Some((term, lexer.span().end))
}

impl Cursor<'_> {
    #[inline(always)]
    fn peek(&self) -> u8 {
        self.bytes[self.at % ROOM]
    }

    #[inline(always)]
    fn next(&mut self) -> u8 {
        let byte = self.peek();
        self.at += 1;
        byte
    }

    /// Passes `byte` if it is next. That cannot be predicted, so this does not branch.
    #[inline(always)]
    fn skip(&mut self, byte: u8) {
        self.at += usize::from(self.peek() == byte);
    }

    /// The name that starts with `first`, packed as the lexer packs it, if it has at most eight bytes.
    #[inline(always)]
    fn name(&mut self, first: u8) -> Option<u64> {
        let mut packed = u64::from(first);
        while IN_NAME[usize::from(self.peek())] {
            packed = packed.checked_mul(256)? | u64::from(self.next());
        }
        Some(packed)
    }

    #[inline(always)]
    fn binder(&mut self) -> Option<u64> {
        let first = Some(self.next()).filter(|it| it.is_ascii_alphabetic() || *it == b'_')?;
        self.name(first).filter(|&name| word(name) == Token::Name)
    }

    /// An index of one digit, or of two with no leading zero. Which it is cannot be predicted.
    #[inline(always)]
    fn index(&mut self, first: u8, base: IndexBase) -> Option<u8> {
        let (first, second) = (first.wrapping_sub(b'0'), self.peek().wrapping_sub(b'0'));
        let is_long = (second < 10) & (first > 0);
        self.at += usize::from(is_long);
        let long = first.wrapping_mul(10).wrapping_add(second);
        let number = std::hint::select_unpredictable(is_long, long, first);
        let is_whole = first < 10 && !IN_NAME[usize::from(self.peek())];
        let base = u8::try_from(base.get()).ok()?;
        number.checked_sub(base).filter(|_| is_whole)
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{RngCore, SeedableRng};

    use super::*;
    use crate::arena::Budget;
    use crate::generate::specimen;
    use crate::limits::Meter;
    use crate::syntax::{Printer, Reader};
    use crate::{Format, Limits, Syntax};

    const STRAYS: &str = "(|)|\\|λ|.| |\t|\n|\r|0|1|05|12|123|a|k|é|\u{301}|in|let|rec|abcdefgh|xabcdefgh|--|\0|\\a.|\\1.";

    #[test]
    fn whatever_is_not_declined_is_read_as_the_full_readers_do() {
        let (budget, limits) = (Budget::new(1 << 30), Limits::default());
        let (store, meter) = (&mut Store::new(&budget), &mut Meter::new(&limits));
        let (mut reader, strays) = (Reader::new(&budget), Vec::from_iter(STRAYS.split('|')));
        reader.define_all(store, r"k = \x y. x", meter).unwrap();
        let mut damaged_and_read = 0;
        for seed in 0..30_000 {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let mut pick = |count: usize| rng.next_u32() as usize % count;
            let (format, syntax) = match [IndexBase::Zero, IndexBase::One].get(pick(4)) {
                Some(&base) => (Format::DeBruijn(base), Syntax::DeBruijn(base)),
                None => (Format::Lam, [Syntax::Lam, Syntax::Tromp][pick(2)]),
            };
            let term = specimen::open(store, seed, 2 + pick(80) as u32);
            let mut text = Printer::default().text(store, term, format, meter).unwrap();
            assert!(reader.read_plain(store, &text, syntax).is_some(), "{text}");
            for _ in 0..=pick(2) {
                let start = text.floor_char_boundary(pick(text.len() + 1));
                let end = text.floor_char_boundary(start + pick(2));
                text.replace_range(start..end, strays[pick(strays.len())]);
            }
            if let Some(plain) = reader.read_plain(store, &text, syntax) {
                let full = reader.read(store, Lexer::new(&text), syntax, meter);
                assert_eq!(Ok(plain), full, "{text:?} as {syntax:?}");
                damaged_and_read += 1;
            }
        }
        assert!(damaged_and_read > 3_000, "only {damaged_and_read}");
    }

    #[test]
    fn both_readers_agree_around_the_size_of_the_stacks() {
        let (budget, limits) = (Budget::new(1 << 30), Limits::default());
        let (store, meter) = (&mut Store::new(&budget), &mut Meter::new(&limits));
        let mut reader = Reader::new(&budget);
        for count in 250..260 {
            let names = String::from_iter((0..count).map(|n| format!(" x{}", n % 200)));
            let binders = format!("\\{}.{names}", &names[1..]);
            for text in [binders, "f (".repeat(count) + "x" + &")".repeat(count)] {
                let full = reader.read(store, Lexer::new(&text), Syntax::Lam, meter);
                let plain = reader.read_plain(store, &text, Syntax::Lam);
                assert_eq!(plain, Some(full.unwrap()).filter(|_| count < 256));
            }
        }
    }
}
