//! The reader of the binary λ-calculus: `00` is λ, `01` application, and `i` ones then `0` index `i`.

use super::Frame;
use crate::arena::Buffer;
use crate::limits::Meter;
use crate::syntax::lexer::{Lexer, Token};
use crate::term::{Index, Store, TermId};
use crate::{Diagnostic, Error};

/// An application is a `Frame::Paren`, which gets its `before` once the function has been read.
pub(super) fn read(
    stack: &mut Buffer<Frame>,
    store: &mut Store,
    lexer: Lexer,
    meter: &mut Meter,
) -> Result<TermId, Error> {
    let mut bits = Bits { lexer, run: &[] };
    loop {
        meter.tick()?;
        if !bits.next()? {
            let frame = if bits.next()? {
                Frame::Paren {
                    before: None,
                    at: 0,
                }
            } else {
                Frame::Lam {
                    before: None,
                    binders: 1,
                }
            };
            stack.push(frame)?;
            continue;
        }
        let mut index = 0_u32;
        while bits.next()? {
            index = index.saturating_add(1);
        }
        let mut term = TermId::var(Index::new(index)?);
        loop {
            term = match stack.last_mut() {
                None => return bits.finish().map(|()| term),
                Some(Frame::Paren {
                    before: vacant @ None,
                    ..
                }) => break *vacant = Some(term),
                Some(&mut Frame::Paren {
                    before: Some(fun), ..
                }) => store.app(fun, term)?,
                Some(Frame::Lam { .. }) => store.lam(term)?,
                Some(_) => unreachable!("BLC has only λs and applications"),
            };
            stack.pop();
        }
    }
}

/// The bits of a text. To the lexer, which skips spaces and comments, each run of them is a name.
struct Bits<'a> {
    lexer: Lexer<'a>,
    run: &'a [u8],
}

impl Bits<'_> {
    #[inline]
    fn next(&mut self) -> Result<bool, Diagnostic> {
        if self.run.is_empty() {
            self.next_run()?;
        }
        let (&bit, rest) = self.run.split_first().expect("a name is not empty");
        self.run = rest;
        Ok(bit == b'1')
    }

    fn next_run(&mut self) -> Result<(), Diagnostic> {
        let token = self.lexer.next();
        self.run = self.lexer.text().as_bytes();
        if token == Token::Name
            && self
                .run
                .iter()
                .fold(true, |all, byte| all & matches!(byte, b'0' | b'1'))
        {
            return Ok(());
        }
        let fault = self.lexer.unexpected(token, "the bits 0 and 1");
        Err(match token {
            Token::End => fault.with_help("the term is cut short: add its missing bits"),
            Token::Other(char::REPLACEMENT_CHARACTER | '\0') => {
                fault.with_help("for packed bits, pass `--from blc8`")
            }
            _ => fault.with_help("for another notation, pass `--from lam` or `--from debruijn`"),
        })
    }

    fn finish(mut self) -> Result<(), Error> {
        if self.run.is_empty() {
            if self.lexer.peek() == Token::End {
                return Ok(());
            }
            self.next_run()?;
        }
        let end = self.lexer.span().end;
        let fault = Diagnostic::new("these bits are left over after the term");
        Err(fault
            .with_help("remove them, or put each term on its own line")
            .at(end - self.run.len()..end)
            .into())
    }
}
