//! The reader of de Bruijn notation. A name in it is a definition or a free variable.

use super::scope::Meaning;
use super::{Frame, Reader, broken, extend, free, mismatched, recursive};
use crate::limits::Meter;
use crate::syntax::IndexBase;
use crate::syntax::lexer::{Lexer, Token};
use crate::term::{Index, Store, TermId};
use crate::{Diagnostic, Error};

pub(super) fn read(
    reader: &mut Reader,
    store: &mut Store,
    mut lexer: Lexer,
    base: IndexBase,
    meter: &mut Meter,
) -> Result<TermId, Error> {
    let mut spine = None;
    let mut token = Token::End;
    loop {
        meter.tick()?;
        let previous = std::mem::replace(&mut token, lexer.next());
        match token {
            Token::Name => {
                let small = lexer.small_number();
                let variable = match small.and_then(|it| it.checked_sub(base.get())) {
                    Some(index) => TermId::var(Index::new(index)?),
                    None if lexer.is_digits() => index(&lexer, base)?,
                    None => name(reader, store, &lexer)?,
                };
                spine = Some(extend(store, spine, variable)?);
            }
            Token::Open => reader.stack.push(Frame::Paren {
                before: spine.take(),
                at: lexer.span().start,
            })?,
            Token::Lambda => reader.stack.push(Frame::Lam {
                before: spine.take(),
                binders: 1,
            })?,
            Token::Dot if previous == Token::Lambda => {}
            Token::Close | Token::End => {
                let last = spine
                    .take()
                    .ok_or_else(|| lexer.unexpected(token, "a term"))?;
                let term = reader.close(store, last, false)?;
                match (reader.stack.pop(), token) {
                    (None, Token::End) => return Ok(term),
                    (Some(Frame::Paren { before, .. }), Token::Close) => {
                        spine = Some(extend(store, before, term)?)
                    }
                    (open, _) => return Err(mismatched(&lexer, token, open)),
                }
            }
            Token::Dot | Token::Equals | Token::Semicolon | Token::Let | Token::Rec | Token::In => {
                return Err(lexer
                    .unexpected(token, "an index")
                    .with_help("for named variables, pass `--from lam`")
                    .into());
            }
            Token::Other(_) => return Err(lexer.unexpected(token, "an index").into()),
        }
    }
}

#[inline(never)]
fn index(lexer: &Lexer, base: IndexBase) -> Result<TermId, Diagnostic> {
    let digits = lexer.text();
    let fault =
        |message: &str, help: &str| Diagnostic::new(message).with_help(help).at(lexer.span());
    if digits.len() > 1 && digits.starts_with('0') {
        return Err(fault(
            "this index starts with 0",
            "separate indices with spaces; for the binary λ-calculus, pass `--from blc`",
        ));
    }
    let written = digits.parse::<u32>().unwrap_or(u32::MAX);
    let Some(index) = written.checked_sub(base.get()) else {
        return Err(fault(
            "indices count from 1",
            "to count from 0, pass `--index-base 0`",
        ));
    };
    let too_large = |_| {
        fault(
            &format!("this index is above {}", Index::MAX + base.get()),
            "separate indices with spaces",
        )
    };
    Index::new(index).map(TermId::var).map_err(too_large)
}

#[inline(never)]
fn name(reader: &mut Reader, store: &mut Store, lexer: &Lexer) -> Result<TermId, Error> {
    let symbol = reader.scope.symbol(lexer)?;
    match reader.scope.meaning(symbol) {
        Meaning::Unbound => free(store, lexer),
        Meaning::Defined(term) => Ok(term),
        Meaning::Defining => Err(recursive(lexer)),
        Meaning::Broken => Err(broken(lexer)),
        Meaning::Bound(_) => unreachable!("this notation binds no names"),
    }
}
