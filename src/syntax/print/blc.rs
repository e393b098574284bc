//! The printer of the binary λ-calculus, as characters or packed.

use std::io;

use super::sink::{Sink, Writer};
use crate::limits::Meter;
use crate::syntax::lexer::abbreviate;
use crate::term::{Node, Store, TermId};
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
            Node::Var(index) => {
                out.repeat(b'1', index.get() as usize + 1);
                out.put(b"0");
            }
            Node::Lam(body) => {
                out.put(b"00");
                term = body;
                continue;
            }
            Node::App(..) if out.skip(term, 0, 0, stack.len())? => {}
            // A right spine of variables, as in a numeral or a list, needs no stack.
            Node::App(fun, arg)
                if let Some(index) = fun.as_var()
                    && index.get() < 13 =>
            {
                const TEXTS: [[u8; 16]; 13] = applied_indices();
                out.put_prefix(&TEXTS[index.get() as usize], index.get() as usize + 4);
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

/// For each small index, `01` and then the index.
const fn applied_indices<const N: usize>() -> [[u8; 16]; N] {
    let (mut texts, mut index) = ([*b"0111111111111111"; N], 0);
    while index < N {
        texts[index][index + 3] = b'0';
        index += 1;
    }
    texts
}

pub(super) fn write_packed(
    store: &Store,
    term: TermId,
    stack: &mut Vec<TermId>,
    out: &mut Writer,
) -> io::Result<()> {
    let mut packer = Packer {
        out,
        byte: 0,
        bits: 0,
    };
    write(store, term, stack, &mut packer)?;
    while packer.bits > 0 {
        packer.put(b"0");
    }
    Ok(())
}

/// Turns the characters `0` and `1` into bits, highest first.
struct Packer<'a, 'out> {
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
