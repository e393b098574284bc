//! The reader of de Bruijn notation. A name in it is a definition or a free variable.

use super::doubts::blame_control;
use super::scope::Meaning;
use super::{Frame, Reader, broken, extend, is_last, mismatched, recursive};
use crate::limits::Meter;
use crate::syntax::lexer::{Lexer, Token, first_digit};
use crate::syntax::{DoubtKind, IndexBase};
use crate::term::{Index, Store, TermId};
use crate::{Diagnostic, Error, Syntax};

const SEPARATE: &str =
    "if each digit is an index, pass `--from digits`, or put spaces between them";

/// With `DIGITS`, each digit is an index.
pub(super) fn read<const DIGITS: bool>(
    reader: &mut Reader,
    store: &mut Store,
    mut lexer: Lexer,
    base: IndexBase,
    meter: &mut Meter,
) -> Result<TermId, Error> {
    let mut spine = None;
    let (mut token, mut depth) = (Token::End, 0);
    loop {
        meter.tick()?;
        let next = if DIGITS {
            lexer.next_part(first_digit)
        } else {
            lexer.next()
        };
        let previous = std::mem::replace(&mut token, next);
        if DIGITS && let Some(after) = lexer.after_math_lambda() {
            (lexer, token) = (after, Token::Lambda);
        }
        match token {
            Token::Name => {
                let small = lexer.small_number();
                let variable = match small.and_then(|it| it.checked_sub(base.get())) {
                    Some(index) => TermId::var(Index::new(index)?),
                    None if lexer.is_digits() => index(&lexer, base)?,
                    None => name(reader, store, &lexer)?,
                };
                if variable
                    .as_var()
                    .is_some_and(|it| it.get() as usize >= depth)
                    && lexer.span().len() > 1
                {
                    reader
                        .doubts
                        .raise(DoubtKind::Spacing, lexer.span(), SEPARATE, || {
                            format!("`{}` was read as one index, which no λ binds", lexer.text())
                        });
                }
                spine = Some(extend(store, spine, variable)?);
            }
            Token::Open => reader.stack.push(Frame::Paren {
                before: spine.take(),
                at: lexer.span().start,
            })?,
            Token::Lambda => {
                depth += 1;
                reader.stack.push(Frame::Lam {
                    before: spine.take(),
                    binders: 1,
                })?
            }
            Token::Dot if previous == Token::Lambda => {}
            Token::Close | Token::Semicolon | Token::End => {
                let last = spine
                    .take()
                    .ok_or_else(|| lexer.unexpected(token, "a term"))?;
                let frames = reader.stack.len();
                let term = reader.close(store, last, false)?;
                depth -= frames - reader.stack.len();
                match (reader.stack.pop(), token) {
                    (None, _) if is_last(token, lexer) => return Ok(term),
                    (Some(Frame::Paren { before, .. }), Token::Close) => {
                        spine = Some(extend(store, before, term)?)
                    }
                    (open, _) => return Err(mismatched(&lexer, token, open)),
                }
            }
            Token::Dot | Token::Equals | Token::Let | Token::Rec | Token::In => {
                return Err(lexer
                    .unexpected(token, "an index")
                    .with_help("for named variables, pass `--from lam`")
                    .into());
            }
            Token::OpenComment | Token::Other(_) => {
                return Err(blame_control(lexer.unexpected(token, "an index"), token).into());
            }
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
            &format!("{SEPARATE}; for the binary λ-calculus, pass `--from blc`"),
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
            SEPARATE,
        )
    };
    Index::new(index).map(TermId::var).map_err(too_large)
}

#[inline(never)]
fn name(reader: &mut Reader, store: &mut Store, lexer: &Lexer) -> Result<TermId, Error> {
    let symbol = reader.scope.symbol(lexer)?;
    match reader.scope.meaning(symbol) {
        Meaning::Unbound => {
            reader.doubts.math_lambda(lexer);
            reader.free(store, lexer)
        }
        Meaning::Defined(term) => Ok(term),
        Meaning::Defining => Err(recursive(lexer, Syntax::Lam, false)),
        Meaning::Broken => Err(broken(lexer)),
        Meaning::Bound(_) => unreachable!("this notation binds no names"),
    }
}
