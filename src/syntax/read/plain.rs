//! A quick reader for small terms as programs write them: BLC, or λs, parentheses and single blanks, with
//! indices or with names that are a letter and digits.
//!
//! It declines anything else, and leaves that to the full readers. So it never meets a fault or a likely
//! misreading. It takes a whole spine in each round, and branches only on its λs and on a parenthesis at
//! its head. `scripts/batch-compare` shows the gain.

use crate::linear::{Entry, Small};
use crate::syntax::IndexBase;
use crate::syntax::lexer::IN_NAME;
use crate::term::TermId;

/// The scratch space of the reader.
#[derive(Debug)]
pub(super) struct Plain {
    /// The text, with [`END`] after it. A word can be loaded there too.
    bytes: [u8; ROOM + 8],
    /// The spines whose parenthesis is open, from 1: their position, and the depth of their head.
    open: [(u8, u8); 256],
    scope: Scope,
    pub(super) term: Small,
}

/// So few bytes are read in no time, and need no polling.
const ROOM: usize = 1 << 12;
/// A byte that no text has.
const END: u8 = 0xFF;

/// The binders. Leaving one costs nothing: its level is then no longer below the depth.
#[derive(Debug)]
struct Scope {
    /// The packed name of each level.
    names: [u64; 256],
    /// For each bucket of names, the level of the last one that was bound.
    latest: [u8; 256],
    /// How many of the levels from [`Entry::DEEPEST`] on have a free name.
    free: u8,
}

/// A place in a text.
struct Cursor<'a> {
    bytes: &'a [u8; ROOM + 8],
    at: usize,
}

impl Plain {
    pub(super) fn new() -> Box<Self> {
        Box::new(Self {
            bytes: [END; _],
            open: [(0, 0); _],
            scope: Scope {
                names: [0; _],
                latest: [0; _],
                free: 0,
            },
            term: Small::new(),
        })
    }

    /// Reads all of `text` into `term`, but for its names: with indices from `base`, or if there is none, with names.
    #[inline(always)]
    pub(super) fn read(&mut self, text: &str, base: Option<IndexBase>) -> Option<()> {
        let Self {
            bytes,
            open,
            scope,
            term,
        } = self;
        let mut cursor = Cursor::new(bytes, text)?;
        scope.free = 0;
        // The root is read as if a parenthesis had opened before it.
        let (mut len, mut height, mut depth, mut is_open) = (0_u8, 0_u8, 0_u8, true);
        loop {
            let outside = depth;
            if matches!(cursor.peek(), b'\\' | 0xCE) {
                is_open.then_some(())?;
                depth = match base {
                    None => scope.bind_all(&mut cursor, depth)?,
                    Some(_) => cursor.lambdas(depth)?,
                };
            }
            let [first, second, ..] = cursor.word().to_le_bytes();
            cursor.at += 1;
            let head = match base {
                _ if first == b'(' => Entry::NESTED,
                None if !IN_NAME[usize::from(second)]
                    && let Some(level) = scope.latest(first.into(), depth) =>
                {
                    level
                }
                None => scope.level_of(cursor.name(first)?, depth)?,
                Some(base) => depth.checked_sub(cursor.index(first, base)? + 1)?,
            };
            term.entries[usize::from(len)] = Entry {
                binders: depth - outside,
                operands: 0,
                head,
                depth,
            };
            let next = len.checked_add(1)?;
            open[usize::from(height + 1)] = (len, depth);
            (len, height) = (next, height + u8::from(is_open));
            if first == b'(' {
                is_open = true;
                continue;
            }

            let (closers, follower) = cursor.closers();
            (usize::from(height) > closers).then_some(())?;
            height -= closers as u8;
            if let [b' ', next] = follower {
                is_open = next == b'(';
                cursor.at += 1 + usize::from(is_open);
            } else if follower[0] == END {
                term.len = len;
                return (height == 1).then_some(());
            } else {
                is_open = cursor.skip(b'(');
            }
            let parent;
            (parent, depth) = open[usize::from(height)];
            term.entries[usize::from(parent)].operands += 1;
        }
    }

    /// As [`read`](Self::read), for the binary λ-calculus.
    pub(super) fn read_bits(&mut self, text: &str) -> Option<()> {
        let mut cursor = Cursor::new(&mut self.bytes, text)?;
        self.scope.free = 0;
        let (open, mut len, mut height) = (&mut self.open, 0_u8, 1_u8);
        // Here a spine is open while it has parts to come, and their number stands for its position.
        open[1] = (1, 0);
        while height > 0 {
            let (left, outside) = open[usize::from(height)];
            let (binders, operands) = (cursor.run(*b"00"), cursor.run(*b"01"));
            let depth = u8::try_from(usize::from(outside) + binders).ok()?;
            let operands = u8::try_from(operands).ok()?;
            (depth <= Entry::DEEPEST).then_some(())?;
            let head = match cursor.run(*b"1") {
                0 => (cursor.peek() == b'0' && operands > 0).then_some(Entry::NESTED)?,
                ones => {
                    (cursor.next() == b'0').then_some(())?;
                    depth.checked_sub(ones.try_into().ok()?)?
                }
            };
            self.term.entries[usize::from(len)] = Entry {
                binders: depth - outside,
                operands,
                head,
                depth,
            };
            len = len.checked_add(1)?;
            let parts = operands.checked_add((head == Entry::NESTED).into())?;
            open[usize::from(height)].0 = left - 1;
            height = height.checked_add((left > 1).into())?;
            open[usize::from(height)] = (parts, depth);
            height -= u8::from(parts == 0);
        }
        self.term.len = len;
        (cursor.peek() == END).then_some(())
    }

    /// Gives the term that was read the free variables that `variable` makes of its names.
    #[inline(always)]
    pub(super) fn name(&mut self, mut variable: impl FnMut(&str) -> Option<TermId>) -> Option<()> {
        self.term.names = [None; _];
        let free = &self.scope.names[Entry::DEEPEST.into()..][..self.scope.free.into()];
        for (packed, term) in free.iter().zip(&mut self.term.names) {
            let name = &packed.to_be_bytes()[packed.leading_zeros() as usize / 8..];
            // A capital may be meant as one of the prelude's.
            let name = str::from_utf8(name)
                .ok()
                .filter(|_| !name[0].is_ascii_uppercase())?;
            *term = Some(variable(name)?);
        }
        Some(())
    }
}

impl Scope {
    /// Reads a row of λs under `depth` binders, and returns the depth after it.
    #[inline(always)]
    fn bind_all(&mut self, cursor: &mut Cursor, mut depth: u8) -> Option<u8> {
        loop {
            // `\x.` is most of all text that has a λ for each name.
            while let [b'\\', letter @ b'a'..=b'z', b'.', ..] = cursor.word().to_le_bytes() {
                self.bind(letter.into(), &mut depth)?;
                cursor.at += 3;
            }
            cursor.pass(b' ');
            if !cursor.lambda() {
                return Some(depth);
            }
            loop {
                let first = cursor.next();
                self.bind(cursor.name(first)?, &mut depth)?;
                match cursor.next() {
                    b'.' => break,
                    other => (other == b' ').then_some(())?,
                }
            }
        }
    }

    #[inline(always)]
    fn bind(&mut self, name: u64, depth: &mut u8) -> Option<()> {
        (self.names[usize::from(*depth)], self.latest[bucket(name)]) = (name, *depth);
        *depth += 1;
        (*depth <= Entry::DEEPEST).then_some(())
    }

    /// The last binder of `name`, if it is still in scope. Then it is the innermost.
    #[inline(always)]
    fn latest(&self, name: u64, depth: u8) -> Option<u8> {
        let level = self.latest[bucket(name)];
        (level < depth && self.names[usize::from(level)] == name).then_some(level)
    }

    /// The level of `name`, which may be free.
    #[inline(never)]
    fn level_of(&mut self, name: u64, depth: u8) -> Option<u8> {
        if let Some(level) = self.latest(name, depth) {
            return Some(level);
        }
        let next = Entry::DEEPEST + self.free;
        let mut levels = (0..depth).rev().chain(Entry::DEEPEST..next);
        levels
            .find(|&level| self.names[usize::from(level)] == name)
            .or_else(|| {
                (self.names[usize::from(next)], self.free) = (name, self.free + 1);
                (next < Entry::NESTED).then_some(next)
            })
    }
}

/// A letter is its own bucket, and seldom that of a letter with a digit or two.
#[inline(always)]
fn bucket(name: u64) -> usize {
    usize::from((name ^ (name >> 8).wrapping_mul(0xA7)) as u8)
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    fn new(bytes: &'a mut [u8; ROOM + 8], text: &str) -> Option<Self> {
        *bytes[..ROOM].get_mut(text.len())? = END;
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Some(Self { bytes, at: 0 })
    }

    #[inline(always)]
    fn peek(&self) -> u8 {
        self.bytes[self.at]
    }

    #[inline(always)]
    fn next(&mut self) -> u8 {
        let byte = self.peek();
        self.at += 1;
        byte
    }

    /// Passes `byte` if it is next. That cannot be predicted, so this does not branch.
    #[inline(always)]
    fn skip(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == byte;
        self.at += usize::from(is_next);
        is_next
    }

    /// As [`skip`](Self::skip), where a writer has a habit.
    #[inline(always)]
    fn pass(&mut self, byte: u8) {
        while self.peek() == byte {
            self.at += 1;
        }
    }

    /// Passes a `\` or a `λ`, if one is next.
    #[inline(always)]
    fn lambda(&mut self) -> bool {
        match self.word().to_le_bytes() {
            [b'\\', ..] => self.at += 1,
            [0xCE, 0xBB, ..] => self.at += 2,
            _ => return false,
        }
        true
    }

    /// Passes a row of λs with no names, under `depth` binders, and returns the depth after it.
    #[inline(always)]
    fn lambdas(&mut self, depth: u8) -> Option<u8> {
        let mut depth = usize::from(depth);
        while self.lambda() {
            depth += 1 + self.run(*b"\\");
            self.skip(b'.');
            self.pass(b' ');
        }
        u8::try_from(depth).ok().filter(|&it| it <= Entry::DEEPEST)
    }

    #[inline(always)]
    fn word(&self) -> u64 {
        let bytes = self.bytes[self.at..].first_chunk();
        u64::from_le_bytes(*bytes.expect("a word follows the room"))
    }

    /// Passes a run of `unit`s, and counts them.
    #[inline(always)]
    fn run<const N: usize>(&mut self, unit: [u8; N]) -> usize {
        let (start, full) = (self.at, std::array::from_fn(|at| unit[at % N]));
        loop {
            let others = self.word() ^ u64::from_le_bytes(full);
            self.at += others.trailing_zeros() as usize / (8 * N) * N;
            if others != 0 {
                return (self.at - start) / N;
            }
        }
    }

    /// Passes a run of `)`. Returns its length and the two bytes after it, most often from one load.
    #[inline(always)]
    fn closers(&mut self) -> (usize, [u8; 2]) {
        let start = self.at;
        loop {
            let word = self.word();
            let bits = (word ^ u64::from_le_bytes([b')'; 8])).trailing_zeros() & !7;
            self.at += bits as usize / 8;
            if bits <= 48 {
                return (self.at - start, ((word >> bits) as u16).to_le_bytes());
            }
        }
    }

    /// The name that starts with `first`, packed, if it is a letter and up to seven digits. A longer
    /// word may be a keyword, or be meant as several names.
    #[inline(always)]
    fn name(&mut self, first: u8) -> Option<u64> {
        let mut packed =
            (first.is_ascii_alphabetic() | (first == b'_')).then_some(u64::from(first))?;
        while IN_NAME[usize::from(self.peek())] {
            let digit = Some(self.next()).filter(u8::is_ascii_digit)?;
            packed = packed.checked_mul(256)? | u64::from(digit);
        }
        Some(packed)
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
    use crate::linear::Linear;
    use crate::syntax::lexer::Lexer;
    use crate::syntax::{Printer, Reader};
    use crate::term::Store;
    use crate::{Format, Limits, Syntax};

    const STRAYS: &str = "(|)|\\|λ|.| |\t|\n|\r|0|1|05|12|123|a|b|k|é|\u{301}|in|let|rec|a2345678|a23456789|--|\0|00|01|K|_|_1|a'|ab|x|\\a.|\\b a.|\\1.|(a)|((a b) a)|(\\a.a)|(1)|λa.";

    /// Whether the quick reader takes `text`. If it does, the full ones agree.
    #[track_caller]
    fn is_taken(reader: &mut Reader, store: &mut Store, text: &str, syntax: Syntax) -> bool {
        let limits = Limits::default();
        let meter = &mut Meter::new(&limits);
        let Some(plain) = reader.small(store, text, syntax) else {
            return false;
        };
        let plain = plain.intern(store, meter).unwrap();
        let full = reader.read(store, Lexer::of_terms(text), syntax, meter);
        assert_eq!(Ok(plain), full, "{text:?} as {syntax:?}");
        assert_eq!(reader.doubts(), [], "{text:?}");
        true
    }

    #[test]
    fn whatever_is_not_declined_is_read_as_the_full_readers_do() {
        let (budget, limits) = (Budget::new(1 << 30), Limits::default());
        let (store, meter) = (&mut Store::new(&budget), &mut Meter::new(&limits));
        let (reader, strays) = (&mut Reader::new(&budget), Vec::from_iter(STRAYS.split('|')));
        reader.define_all(store, r"k = \x y. x", meter).unwrap();
        let mut damaged_and_read = 0;
        for seed in 0..30_000 {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let mut pick = |count: usize| rng.next_u32() as usize % count;
            let (format, syntax) = match [IndexBase::Zero, IndexBase::One].get(pick(4)) {
                Some(&base) => (Format::DeBruijn(base), Syntax::DeBruijn(base)),
                None if pick(3) == 0 => (Format::Blc, Syntax::Blc),
                None => (Format::Lam, [Syntax::Lam, Syntax::Tromp][pick(2)]),
            };
            let term = specimen::closed(store, seed, 2 + pick(80) as u32);
            let mut text = Printer::default().text(store, term, format, meter).unwrap();
            assert!(is_taken(reader, store, &text, syntax), "{text}");
            // With fewer names, binders hide each other, and some are free.
            if pick(2) == 0 {
                text = text.replacen(r"\a ", r"\", pick(2));
                text = text.replace(['c', 'e'], "a").replace('d', "b");
                assert!(is_taken(reader, store, &text, syntax), "{text}");
            }
            for _ in 0..=pick(2) {
                let start = text.floor_char_boundary(pick(text.len() + 1));
                let end = text.floor_char_boundary(start + pick(2));
                text.replace_range(start..end, strays[pick(strays.len())]);
            }
            damaged_and_read += usize::from(is_taken(reader, store, &text, syntax));
        }
        assert!(damaged_and_read > 1_000, "only {damaged_and_read}");
    }

    #[test]
    fn a_term_is_taken_as_long_as_it_fits() {
        let budget = Budget::new(1 << 30);
        let (store, reader) = (&mut Store::new(&budget), &mut Reader::new(&budget));
        for count in 1..300 {
            let names = String::from_iter((0..count).map(|n| format!(" x{}", n % 50)));
            let (open, close) = ("(".repeat(count), ")".repeat(count));
            for (text, fits) in [
                (format!("\\{}.{names}", &names[1..]), count <= 55),
                (format!("\\f. {}f{close}", "f (".repeat(count)), count < 255),
                (format!("\\f. {open}f{close}"), count < 255),
                (format!("\\f. f{}", " f".repeat(count)), count < 255),
                (
                    format!("\\f.{}f", " ".repeat(ROOM - 150 + count)),
                    count < 146,
                ),
                (format!("\\f. f{close}"), false),
            ] {
                assert_eq!(is_taken(reader, store, &text, Syntax::Lam), fits, "{text}");
            }
            assert_eq!(
                is_taken(reader, store, &names[1..], Syntax::Lam),
                count <= 8
            );
            for (text, fits) in [
                (
                    format!("{}{}0", "00".repeat(count), "1".repeat(count)),
                    count <= 55,
                ),
                (
                    format!("00{}10{}", "01".repeat(count), "10".repeat(count)),
                    count < 255,
                ),
                (format!("00{}10", "0110".repeat(count)), count < 255),
                (format!("00{}10", "0110".repeat(count)) + "10", false),
            ] {
                assert_eq!(is_taken(reader, store, &text, Syntax::Blc), fits, "{text}");
            }
        }
    }
}
