//! Literals as objects. A small number is two words, and anything longer is a chain of old objects.

use num_bigint::BigUint;

use super::{Header, Heap, Kind, Ref};
use crate::Stop;
use crate::term::Literal;

/// The most words of one link.
const LINK: usize = 1 << 16;
/// What fills the last word of a string. It is no byte of UTF-8.
const FILLER: u8 = 0xff;

const SMALL: Header = Header::new(Kind::Small, 0, 0);

fn halves(number: u64) -> [u32; 2] {
    [number as u32, (number >> u32::BITS) as u32]
}

impl Heap {
    #[inline]
    pub(crate) fn small(&mut self, number: u64) -> Ref {
        self.alloc(SMALL, &halves(number)).share()
    }

    pub(crate) fn literal(&mut self, literal: &Literal) -> Result<Ref, Stop> {
        match literal.small() {
            Some(number) => Ok(self.small(number)),
            None => self.old_literal(literal),
        }
    }

    pub(crate) fn old_literal(&mut self, literal: &Literal) -> Result<Ref, Stop> {
        match (literal.small(), literal) {
            (Some(number), _) | (None, &Literal::Small(number)) => {
                self.alloc_old(SMALL, &halves(number))
            }
            (None, Literal::Big(number)) => self.long(Kind::Big, &number.to_u32_digits()),
            (None, Literal::Text(text)) => {
                let word = |bytes: &[u8]| {
                    let mut word = [FILLER; 4];
                    word[..bytes.len()].copy_from_slice(bytes);
                    u32::from_le_bytes(word)
                };
                let words: Vec<_> = text.as_bytes().chunks(4).map(word).collect();
                self.long(Kind::Text, &words)
            }
        }
    }

    /// What the object at `at` is, if it is a literal.
    #[inline]
    pub(crate) fn literal_at(&self, at: Ref) -> Option<Literal> {
        let (header, words) = (self.header(at), || self.links(at).flatten().copied());
        if header.is(Kind::Small) {
            let [low, high] = [0, 1].map(|position| u64::from(self.word(at, position)));
            Some(Literal::Small(high << u32::BITS | low))
        } else if header.is(Kind::Big) {
            Some(Literal::Big(BigUint::new(words().collect())))
        } else if header.is(Kind::Text) {
            let bytes = words().flat_map(u32::to_le_bytes);
            let text = String::from_utf8(bytes.filter(|&byte| byte != FILLER).collect());
            Some(Literal::Text(text.expect("it was made from a string")))
        } else {
            None
        }
    }

    /// Whether two objects are one literal that is not small.
    pub(crate) fn are_one_long_literal(&self, [left, right]: [Ref; 2]) -> bool {
        let header = self.header(left);
        header.is_long() && header == self.header(right) && self.links(left).eq(self.links(right))
    }

    fn long(&mut self, kind: Kind, words: &[u32]) -> Result<Ref, Stop> {
        let mut more = Ref::NULL;
        for start in (0..words.len().max(1)).step_by(LINK).rev() {
            let words = &words[start..words.len().min(start + LINK)];
            let fields = [&[more.bits()], words].concat();
            more = self.alloc_old(Header::new(kind, 1, words.len()), &fields)?;
        }
        Ok(more)
    }

    fn links(&self, at: Ref) -> impl Iterator<Item = &[u32]> {
        let more = |&at: &Ref| Some(self.handle(at, 0)).filter(|&more| more != Ref::NULL);
        std::iter::successors(Some(at), more)
            .map(|at| &self.words[at.address() + 2..][..self.header(at).tag()])
    }
}
