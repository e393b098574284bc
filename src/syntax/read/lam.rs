//! The reader of `lam`, and of Tromp's dialect of it.

use super::scope::Meaning;
use super::{Frame, Reader, broken, extend, free, mismatched, recursive};
use crate::limits::Meter;
use crate::syntax::lexer::{Lexer, Token, abbreviate};
use crate::term::{Index, LeastLoose, Shifter, Store, TermId};
use crate::{Diagnostic, Error, Stop};

const DE_BRUIJN: &str = "for de Bruijn indices, pass `--from debruijn`";

/// Whether a binding's name is in scope in its own value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binding {
    Plain,
    Recursive,
    /// Tromp's rule: recursive if the value turns out to mention the name.
    IfMentioned,
}

pub(super) fn read(
    reader: &mut Reader,
    store: &mut Store,
    lexer: Lexer,
    tromp: bool,
    meter: &mut Meter,
) -> Result<TermId, Error> {
    Parser {
        reader,
        store,
        lexer,
        tromp,
    }
    .term(meter)
}

struct Parser<'a> {
    reader: &'a mut Reader,
    store: &'a mut Store,
    lexer: Lexer<'a>,
    tromp: bool,
}

impl Parser<'_> {
    fn term(&mut self, meter: &mut Meter) -> Result<TermId, Error> {
        // The application being read, so far.
        let mut spine = None;
        loop {
            meter.tick()?;
            let token = self.lexer.next();
            let at = self.lexer.span().start;
            match token {
                Token::Name => {
                    let variable = self.variable(meter)?;
                    spine = Some(extend(self.store, spine, variable)?);
                }
                Token::Open => self.reader.stack.push(Frame::Paren {
                    before: spine.take(),
                    at,
                })?,
                Token::Lambda => {
                    let binders = self.binders()?;
                    self.reader.stack.push(Frame::Lam {
                        before: spine.take(),
                        binders,
                    })?;
                }
                Token::Let => self.start_binding(spine.take(), at, 0)?,
                Token::Close | Token::Semicolon | Token::In | Token::End => {
                    let last = spine
                        .take()
                        .ok_or_else(|| self.lexer.unexpected(token, "a term"))?;
                    let term = self.reader.close(self.store, last, true)?;
                    match (self.reader.stack.pop(), token) {
                        (None, Token::End) => return Ok(term),
                        (Some(Frame::Paren { before, .. }), Token::Close) => {
                            spine = Some(extend(self.store, before, term)?)
                        }
                        (
                            Some(Frame::Binding {
                                before,
                                at,
                                bound,
                                name,
                                kind,
                            }),
                            Token::Semicolon | Token::In,
                        ) => {
                            let value = self.finish_binding(term, kind, meter)?;
                            self.reader.values.push(value)?;
                            self.reader.scope.bind(name)?;
                            if token == Token::In || self.accept(Token::In) {
                                self.reader.stack.push(Frame::LetBody {
                                    before,
                                    bound: bound + 1,
                                })?;
                            } else {
                                self.start_binding(before, at, bound + 1)?;
                            }
                        }
                        (open, _) => return Err(mismatched(&self.lexer, token, open)),
                    }
                }
                Token::Dot | Token::Equals | Token::Rec | Token::Other(_) => {
                    return Err(self.stray(token).into());
                }
            }
        }
    }

    #[inline(always)]
    fn variable(&mut self, meter: &mut Meter) -> Result<TermId, Error> {
        let symbol = self.reader.scope.symbol(&self.lexer)?;
        let meaning = self.reader.scope.meaning(symbol);
        if let Meaning::Bound(level) = meaning {
            return Ok(TermId::var(self.reader.scope.depth().index_of(level)?));
        }
        self.constant(meaning, meter)
    }

    /// What a name stands for that no λ binds.
    #[inline(never)]
    fn constant(&mut self, meaning: Meaning, meter: &mut Meter) -> Result<TermId, Error> {
        match meaning {
            Meaning::Bound(_) => unreachable!("a bound name is a variable"),
            Meaning::Defined(term) => Ok(term),
            Meaning::Unbound | Meaning::Defining if !self.tromp && self.lexer.is_digits() => {
                self.numeral(meter)
            }
            Meaning::Unbound => free(self.store, &self.lexer),
            Meaning::Defining => Err(recursive(&self.lexer)),
            Meaning::Broken => Err(broken(&self.lexer)),
        }
    }

    fn numeral(&mut self, meter: &mut Meter) -> Result<TermId, Error> {
        let digits = self.lexer.text();
        if digits.len() > 1 && digits.starts_with('0') {
            let fault = Diagnostic::new(format!(
                "the numeral `{}` starts with 0",
                abbreviate(digits)
            ));
            let help = "for the binary λ-calculus, pass `--from blc`; for a numeral, drop the leading zeros";
            return Err(fault.with_help(help).at(self.lexer.span()).into());
        }
        let count = digits.parse::<usize>().map_err(|_| Stop::Handles)?;
        self.store.has_room_for(count)?;
        let (successor, mut body) = (TermId::var(Index::new(1)?), TermId::var(Index::ZERO));
        for _ in 0..count {
            meter.tick()?;
            body = self.store.app(successor, body)?;
        }
        let inner = self.store.lam(body)?;
        let numeral = self.store.lam(inner)?;
        Ok(self.reader.abbreviated(self.store, digits, numeral)?)
    }

    /// Reads and binds the names after a λ: all up to a dot, or with no dot, the first alone.
    #[inline(always)]
    fn binders(&mut self) -> Result<u32, Error> {
        let token = self.lexer.next();
        if token != Token::Name {
            let fault = self.lexer.unexpected(token, "a name to bind");
            return Err(match token {
                Token::Lambda | Token::Open | Token::Dot => {
                    fault.with_help(format!("write `\\x. body`; {DE_BRUIJN}"))
                }
                Token::Let | Token::Rec | Token::In => {
                    fault.with_help("`let`, `rec` and `in` are keywords: choose another name")
                }
                _ => fault,
            }
            .into());
        }
        let (first, first_is_digits) = (self.lexer.span(), self.lexer.is_digits());
        let (mut binders, mut only_digits) = (0, true);
        let mut token = Token::Name;
        while token == Token::Name {
            only_digits &= self.lexer.is_digits();
            let symbol = self.reader.scope.symbol(&self.lexer)?;
            self.reader.scope.bind(symbol)?;
            binders += 1;
            token = self.lexer.next();
        }
        if token != Token::Dot {
            self.reader.scope.unbind(binders - 1);
            self.lexer.rewind(first.end);
            (binders, only_digits) = (1, first_is_digits);
        }
        if only_digits && !self.tromp {
            let help = format!("{DE_BRUIJN}; if digits are meant as names, `--from tromp`");
            return Err(Diagnostic::new("this λ binds only digits")
                .with_help(help)
                .at(first)
                .into());
        }
        Ok(binders)
    }

    /// Reads `name =` or `rec name =`.
    fn start_binding(
        &mut self,
        before: Option<TermId>,
        at: usize,
        bound: u32,
    ) -> Result<(), Error> {
        let kind = match (self.accept(Token::Rec), self.tromp) {
            (true, _) => Binding::Recursive,
            (false, true) => Binding::IfMentioned,
            (false, false) => Binding::Plain,
        };
        let token = self.lexer.next();
        if token != Token::Name {
            return Err(self
                .lexer
                .unexpected(
                    token,
                    if bound == 0 {
                        "a name to define"
                    } else {
                        "another binding or `in`"
                    },
                )
                .into());
        }
        let name = self.reader.scope.symbol(&self.lexer)?;
        let token = self.lexer.next();
        if token != Token::Equals {
            let help = "write a binding as `name = term`, with any parameters in a λ";
            return Err(self.lexer.unexpected(token, "`=`").with_help(help).into());
        }
        match kind {
            Binding::Plain => self.reader.scope.guard(name)?,
            Binding::Recursive | Binding::IfMentioned => self.reader.scope.bind(name)?,
        }
        Ok(self.reader.stack.push(Frame::Binding {
            before,
            at,
            bound,
            name,
            kind,
        })?)
    }

    /// The value that a binding's term stands for.
    fn finish_binding(
        &mut self,
        term: TermId,
        kind: Binding,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        if kind == Binding::Plain {
            self.reader.scope.restore();
            return Ok(term);
        }
        let name = self.reader.scope.binder(0);
        self.reader.scope.unbind(1);
        let store = &mut *self.store;
        if kind == Binding::IfMentioned
            && LeastLoose::new(store.budget()).find(store, term, 0, meter)? != Some(0)
        {
            return Shifter::new(store.budget()).shift(store, term, -1, meter);
        }
        let (fix, functional) = (y_combinator(store)?, self.reader.lam(store, name, term)?);
        store.app(fix, functional)
    }

    fn accept(&mut self, token: Token) -> bool {
        self.lexer.peek() == token && self.lexer.next() == token
    }

    #[cold]
    fn stray(&self, token: Token) -> Diagnostic {
        let in_binding = self
            .reader
            .stack
            .iter()
            .any(|frame| matches!(frame, Frame::Binding { .. }));
        let fault = self.lexer.unexpected(token, "a term");
        match token {
            Token::Equals if in_binding => {
                fault.with_help("end the binding before this one with `;`")
            }
            Token::Equals => fault.with_help(
                "a definition is `name = term` on an unindented line, with any parameters in a λ",
            ),
            Token::Dot => {
                fault.with_help("a dot only ends the names after a λ, as in `\\x y. body`")
            }
            Token::Rec => {
                fault.with_help("`rec` is a keyword, and only starts a binding, as in `let rec`")
            }
            Token::Other('-' | '>') => {
                fault.with_help("write a function as `\\x. body`, and start a comment with `--`")
            }
            Token::Other('#' | '/' | '%') => {
                fault.with_help("start a comment with `--`, and a function with `\\` or `λ`")
            }
            Token::Other(other) if other.is_ascii_graphic() => {
                fault.with_help("remove it; names are letters, digits, `_` and `'`")
            }
            _ => fault,
        }
    }
}

/// `\f. (\x. f (x x)) (\x. f (x x))`
fn y_combinator(store: &mut Store) -> Result<TermId, Stop> {
    let (f, x) = (TermId::var(Index::new(1)?), TermId::var(Index::ZERO));
    let twice = store.app(x, x)?;
    let body = store.app(f, twice)?;
    let half = store.lam(body)?;
    let both = store.app(half, half)?;
    store.lam(both)
}
