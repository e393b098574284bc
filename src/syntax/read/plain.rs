//! A quick reader for terms as programs write them: λs, short ASCII names or indices, and parentheses.
//!
//! It declines anything else, faults included, and leaves that to the full readers. In return it needs
//! no tokens, and its stacks are small arrays. `scripts/batch-compare` shows the gain.

use super::free;
use super::scope::{Meaning, Scope};
use crate::syntax::IndexBase;
use crate::syntax::lexer::{IN_NAME, Lexer, Token, word};
use crate::term::{Index, Store, TermId};

/// The stacks, which bytes index. Binders are numbered from 1, outermost first.
#[derive(Debug)]
pub(super) struct Plain {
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
    text: &'a str,
    at: usize,
}

impl Plain {
    /// So few bytes are read in no time, and need no polling.
    const LONGEST: usize = 1 << 14;

    pub(super) fn new() -> Box<Self> {
        Box::new(Self {
            parens: [Paren::default(); _],
            binders: [(0, 0); _],
            buckets: [0; _],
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
        if text.len() > Self::LONGEST {
            return None;
        }
        self.buckets.fill(0);
        let mut cursor = Cursor { text, at: 0 };
        let (mut spine, mut depth, mut open) = (None, 0_u8, 0_u8);
        self.parens[0] = Paren::default();
        loop {
            let next = cursor.peek();
            let term = if IN_NAME[usize::from(next)] {
                let start = cursor.at;
                let index = match base {
                    None => self.index_of(cursor.name()?, depth),
                    Some(base) => cursor.index(base),
                };
                match index {
                    Some(index) => TermId::var(Index::new(index.into()).ok()?),
                    None => constant(scope, store, text, start, &mut cursor.at)?,
                }
            } else if cursor.accept(b"(") {
                open = open.checked_add(1)?;
                let spine = spine.take();
                self.parens[usize::from(open)] = Paren { spine, depth };
                continue;
            } else if next == b')' || cursor.at == text.len() {
                let (paren, mut body) = (self.parens[usize::from(open)], spine?);
                while depth > paren.depth {
                    if base.is_none() {
                        self.unbind(depth);
                    }
                    (body, depth) = (store.lam(body).ok()?, depth - 1);
                }
                if next != b')' {
                    return (open == 0).then_some(body);
                }
                (spine, open, cursor.at) = (paren.spine, open.checked_sub(1)?, cursor.at + 1);
                body
            } else if spine.is_none() && (cursor.accept(b"\\") || cursor.accept(b"\xCE\xBB")) {
                loop {
                    depth = depth.checked_add(1)?;
                    if base.is_none() {
                        self.bind(cursor.binder()?, depth);
                    }
                    if cursor.accept(b".") || base.is_some() {
                        break;
                    }
                    cursor.accept(b" ").then_some(())?;
                }
                cursor.skip_space();
                continue;
            } else {
                cursor.accept(b" ").then_some(())?;
                continue;
            };
            cursor.skip_space();
            spine = Some(super::extend(store, spine, term).ok()?);
        }
    }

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

/// The definition or free variable whose name stands at `start`. Sets `end` to where that ends.
#[inline(never)]
fn constant(
    scope: &mut Scope,
    store: &mut Store,
    text: &str,
    start: usize,
    end: &mut usize,
) -> Option<TermId> {
    let mut lexer = Lexer::new(text);
    lexer.rewind(start);
    if lexer.next() != Token::Name || lexer.is_digits() || !lexer.text().is_ascii() {
        return None;
    }
    *end = lexer.span().end;
    let symbol = scope.symbol(&lexer).ok()?;
    match scope.meaning(symbol) {
        Meaning::Unbound => free(store, &lexer).ok(),
        Meaning::Defined(term) => Some(term),
        Meaning::Bound(_) | Meaning::Defining | Meaning::Broken => None,
    }
}

impl Cursor<'_> {
    /// The next byte, or 0 at the end.
    #[inline(always)]
    fn peek(&self) -> u8 {
        *self.text.as_bytes().get(self.at).unwrap_or(&0)
    }

    #[inline(always)]
    fn accept<const N: usize>(&mut self, bytes: &[u8; N]) -> bool {
        let is_next = self.text.as_bytes().get(self.at..self.at + N) == Some(bytes);
        self.at += if is_next { N } else { 0 };
        is_next
    }

    /// Whether one comes cannot be predicted, so this does not branch.
    #[inline(always)]
    fn skip_space(&mut self) {
        self.at += usize::from(self.peek() == b' ');
    }

    /// A name of one to eight bytes, packed as the lexer packs it.
    #[inline(always)]
    fn name(&mut self) -> Option<u64> {
        let mut packed = 0_u64;
        while let byte = self.peek()
            && IN_NAME[usize::from(byte)]
        {
            (packed, self.at) = (packed.checked_mul(256)? | u64::from(byte), self.at + 1);
        }
        (packed > 0).then_some(packed)
    }

    #[inline(always)]
    fn binder(&mut self) -> Option<u64> {
        let is_numeric = self.peek().is_ascii_digit();
        self.name()
            .filter(|&name| !is_numeric && word(name) == Token::Name)
    }

    /// An index of one digit, or of two with no leading zero. Which it is cannot be predicted.
    #[inline(always)]
    fn index(&mut self, base: IndexBase) -> Option<u8> {
        let first = self.peek().wrapping_sub(b'0');
        self.at += 1;
        let second = self.peek().wrapping_sub(b'0');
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

    const STRAYS: &str =
        "(|)|\\|λ|.| |\t|0|1|05|12|123|a|k|é|\u{301}|in|let|rec|abcdefgh|xabcdefgh|--|\0|\\a.|\\1.";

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
