//! The printer of the binary λ-calculus, as characters or packed.

use std::io;

use super::sink::{Sink, Writer};
use crate::limits::Meter;
use crate::syntax::lexer::abbreviate;
use crate::term::{Index, Node, Store, TermId};
use crate::{Diagnostic, Error};

/// BLC has indices only, and numbering a free name would lose it.
pub(super) fn require_nameless(
    store: &Store,
    term: TermId,
    meter: &mut Meter,
) -> Result<(), Error> {
    if !store.facts(term).has_names() {
        return Ok(());
    }
    let name = store
        .first_name(term, meter)?
        .map_or("", |name| store.spelling(name));
    let fault = Diagnostic::new(format!(
        "BLC cannot write the free variable `{}`",
        abbreviate(name)
    ));
    Err(fault
        .with_help("bind it with a λ, or pass `--to lam` or `--to debruijn`")
        .into())
}

#[inline(always)]
pub(super) fn write<S: Sink>(
    store: &Store,
    mut term: TermId,
    stack: &mut Vec<TermId>,
    out: &mut S,
) -> Result<(), S::Error> {
    stack.clear();
    loop {
        match store.node(term) {
            Node::Free(_) => unreachable!("names were refused"),
            Node::Var(index) => applied(index, 0, out),
            Node::Lam(body) => {
                out.put(b"00");
                term = body;
                continue;
            }
            Node::App(..) if out.skip(term, 0, 0, stack.len())? => {}
            // A right spine of variables, as in a numeral or a list, needs no stack.
            Node::App(fun, arg) if let Some(index) = fun.as_var() => {
                applied(index, 1, out);
                out.pace(usize::MAX)?;
                term = arg;
                continue;
            }
            Node::App(fun, arg) => {
                out.put(b"01");
                stack.push(arg);
                term = fun;
                continue;
            }
        }
        out.pace(stack.len())?;
        let Some(arg) = stack.pop() else {
            return Ok(());
        };
        term = arg;
    }
}

/// Writes `index`, as the head of so many applications.
#[inline(always)]
pub(super) fn applied(index: Index, operands: usize, out: &mut impl Sink) {
    static TEXTS: [[[u8; 16]; 8]; 4] = short_texts();
    let ones = index.get() as usize + 1;
    if let Some(text) = TEXTS.get(operands).and_then(|texts| texts.get(ones - 1)) {
        out.put_prefix(text, 2 * operands + ones + 1);
    } else {
        (0..operands).for_each(|_| out.put(b"01"));
        out.repeat(b'1', ones);
        out.put(b"0");
    }
}

/// What [`applied`] writes, by operands and index.
const fn short_texts<const OPERANDS: usize, const INDICES: usize>()
-> [[[u8; 16]; INDICES]; OPERANDS] {
    let (mut texts, mut at) = ([[*b"0101010101010101"; _]; _], 0);
    while at < OPERANDS * INDICES {
        let (operands, index) = (at / INDICES, at % INDICES);
        let (text, mut place) = (&mut texts[operands][index], 2 * operands);
        while place <= 2 * operands + index {
            (text[place], place) = (b'1', place + 1);
        }
        (text[place], at) = (b'0', at + 1);
    }
    texts
}

/// Packs the characters that `print` puts, and pads the last byte.
pub(super) fn packed(
    out: &mut Writer,
    print: impl FnOnce(&mut Packer) -> io::Result<()>,
) -> io::Result<()> {
    let mut packer = Packer {
        out,
        byte: 0,
        bits: 0,
    };
    print(&mut packer)?;
    while packer.bits > 0 {
        packer.put(b"0");
    }
    Ok(())
}

/// Turns the characters `0` and `1` into bits, highest first.
pub(super) struct Packer<'a, 'out> {
    out: &'a mut Writer<'out>,
    byte: u8,
    bits: u8,
}

impl Sink for Packer<'_, '_> {
    type Error = io::Error;

    fn put(&mut self, characters: &[u8]) {
        for character in characters {
            (self.byte, self.bits) = (self.byte << 1 | character & 1, (self.bits + 1) % 8);
            self.out.put_prefix(&[self.byte], (self.bits == 0).into());
        }
    }

    fn put_prefix<const N: usize>(&mut self, characters: &[u8; N], len: usize) {
        self.put(&characters[..len]);
    }

    fn pace(&mut self, height: usize) -> io::Result<()> {
        self.out.pace(height)
    }
}
