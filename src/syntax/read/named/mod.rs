//! The reader of the dialects with named variables: `lam`, `tromp`, `textbook`, `krivine` and `sexpr`.

mod faults;
mod sexpr;
mod words;

use super::doubts::Site;
use super::scope::{Meaning, Symbol};
use super::{Frame, Reader, broken, extend, is_last, mismatched, recursive};
use crate::limits::Meter;
use crate::syntax::DoubtKind;
use crate::syntax::lexer::{Lexer, Token, abbreviate, is_digits};
use crate::term::{Index, LeastLoose, Shifter, Store, TermId};
use crate::{Diagnostic, Error, Stop, Syntax};

const DE_BRUIJN: &str =
    "for de Bruijn indices, pass `--from debruijn`, or with no spaces, `--from digits`";
const SEXPR: &str = "for s-expressions, pass `--from sexpr`";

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
    syntax: Syntax,
    meter: &mut Meter,
) -> Result<TermId, Error> {
    let mut parser = Parser {
        reader,
        store,
        lexer,
        syntax,
        previous: Token::End,
        open_lets: 0,
        dotless_until: 0,
    };
    let term = match syntax {
        Syntax::Sexpr => parser.s_expression(meter),
        Syntax::Lam => parser.term::<false>(meter),
        _ => parser.term::<true>(meter),
    };
    let term = term.map_err(|error| parser.blame_let(error))?;
    reader.doubts.finish(lexer.source());
    Ok(term)
}

struct Parser<'a> {
    reader: &'a mut Reader,
    store: &'a mut Store,
    lexer: Lexer<'a>,
    syntax: Syntax,
    /// The token that started the last piece of the term, or `End` before the first.
    previous: Token,
    /// How many `let`s await their `in`.
    open_lets: usize,
    /// The names up to this byte are known to have no dot after them.
    dotless_until: usize,
}

impl Parser<'_> {
    /// Without `DIALECT` the syntax is `lam`, which then pays nothing for the others at each token.
    fn term<const DIALECT: bool>(&mut self, meter: &mut Meter) -> Result<TermId, Error> {
        // The application being read, so far.
        let (mut spine, mut token) = (None, Token::End);
        loop {
            meter.tick()?;
            self.previous = token;
            token = if DIALECT {
                self.next()
            } else {
                self.lexer.next()
            };
            let at = self.lexer.span().start;
            if DIALECT && self.syntax == Syntax::Krivine && spine.is_some() {
                self.doubt_krivine(token);
            }
            match token {
                Token::Name => {
                    let symbol = self.reader.scope.symbol(&self.lexer)?;
                    let meaning = self.reader.scope.meaning(symbol);
                    if !matches!(meaning, Meaning::Bound(_))
                        && let Some(binders) = self.spelled_lambda(self.lexer)
                    {
                        (self.lexer, token) = (binders, Token::Lambda);
                        self.spelled_binders(spine.take())?;
                        continue;
                    }
                    let variable = self.meaning(meaning, meter)?;
                    spine = Some(extend(self.store, spine, variable)?);
                }
                Token::Open => self.reader.stack.push(Frame::Paren {
                    before: spine.take(),
                    at,
                })?,
                Token::Lambda => self.lambda::<DIALECT>(spine.take(), Token::Dot)?,
                Token::Let => {
                    self.open_lets += 1;
                    self.start_binding(spine.take(), at, 0)?;
                }
                Token::Close | Token::Semicolon | Token::In | Token::End => {
                    let last = spine.take().ok_or_else(|| self.stray(token))?;
                    let term = self.reader.close(self.store, last, true)?;
                    let open = self.reader.stack.pop();
                    match (open, token) {
                        (None, _) if is_last(token, self.lexer) => return Ok(term),
                        (Some(Frame::Paren { before, .. }), Token::Close) => {
                            spine = match DIALECT {
                                true => self.parenthesized(before, term)?,
                                false => Some(extend(self.store, before, term)?),
                            }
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
                                self.open_lets -= 1;
                                self.reader.stack.push(Frame::LetBody {
                                    before,
                                    bound: bound + 1,
                                })?;
                            } else if self.lexer.peek() == Token::End {
                                return Err(mismatched(&self.lexer, token, open));
                            } else {
                                self.start_binding(before, at, bound + 1)?;
                            }
                        }
                        _ => return Err(mismatched(&self.lexer, token, open)),
                    }
                }
                Token::Dot | Token::Equals | Token::Rec | Token::OpenComment | Token::Other(_) => {
                    return Err(self.stray(token).into());
                }
            }
        }
    }

    /// What has been read of an application, once `term` in parentheses has come `before` it. In
    /// Krivine's notation, that term waits to be applied to all that follows.
    #[inline(always)]
    fn parenthesized(
        &mut self,
        before: Option<TermId>,
        term: TermId,
    ) -> Result<Option<TermId>, Stop> {
        if self.syntax == Syntax::Krivine && starts_term(self.lexer.peek()) {
            self.reader
                .stack
                .push(Frame::Operand { before, fun: term })?;
            return Ok(None);
        }
        extend(self.store, before, term).map(Some)
    }

    /// Krivine's book also writes `(f)a b` for `((f)a)b`, so that is doubted.
    fn doubt_krivine(&mut self, token: Token) {
        if starts_term(token) && matches!(self.reader.stack.last(), Some(Frame::Operand { .. })) {
            let help = "to say which is meant, write `((f)a)b` or `(f)(a)b`";
            self.reader
                .doubts
                .raise(DoubtKind::Krivine, self.lexer.span(), help, || {
                    "`(f)a b` was read as `f (a b)`".into()
                });
        }
    }

    /// What the name that has just been read stands for.
    #[inline(always)]
    fn meaning(&mut self, meaning: Meaning, meter: &mut Meter) -> Result<TermId, Error> {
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
            Meaning::Unbound | Meaning::Defining
                if self.syntax != Syntax::Tromp && self.lexer.is_digits() =>
            {
                self.reader.doubts.numeral();
                self.numeral(meter)
            }
            Meaning::Unbound => {
                self.reader.doubts.free(Site {
                    lexer: &self.lexer,
                    previous: self.previous,
                    scope: &self.reader.scope,
                    syntax: self.syntax,
                });
                self.reader.free(self.store, &self.lexer)
            }
            Meaning::Defining => Err(recursive(&self.lexer, self.syntax, self.open_lets > 0)),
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

    /// As [`lambda`](Self::lambda), after one that is spelled out. Python's takes a colon for its dot.
    #[inline(never)]
    fn spelled_binders(&mut self, before: Option<TermId>) -> Result<(), Error> {
        let is_python = self.lexer.text() == "lambda";
        self.lambda::<true>(
            before,
            if is_python {
                Token::Other(':')
            } else {
                Token::Dot
            },
        )
    }

    /// Reads and binds the names after a λ: all up to a dot or `end`, or with neither, the first alone.
    #[inline(always)]
    fn lambda<const DIALECT: bool>(
        &mut self,
        before: Option<TermId>,
        end: Token,
    ) -> Result<(), Error> {
        if DIALECT && self.syntax == Syntax::Textbook {
            self.skip_latex();
        }
        let mut token = self.next_name::<DIALECT>();
        if token != Token::Name {
            return Err(self.no_binder(token).into());
        }
        let first = self.lexer.span();
        let (mut binders, mut only_digits) = (0, true);
        loop {
            only_digits &= self.lexer.is_digits();
            let symbol = self.reader.scope.symbol(&self.lexer)?;
            self.reader.scope.bind(symbol)?;
            self.reader.doubts.binder(&self.lexer);
            binders += 1;
            match self.next_name::<DIALECT>() {
                Token::Name => {}
                Token::Other(',') if self.lexer.peek() == Token::Name => {
                    self.next_name::<DIALECT>();
                }
                other => break token = other,
            }
        }
        let source = self.lexer.source();
        if token != Token::Dot && token != end {
            self.reader.scope.unbind(binders - 1);
            self.lexer.rewind(first.end);
            (binders, only_digits) = (1, is_digits(&source[first.clone()]));
        }
        if first.len() > 1 {
            let Reader { doubts, scope, .. } = &mut *self.reader;
            doubts.long_binder(source, first.clone(), binders == 1, scope);
        }
        if only_digits && self.syntax != Syntax::Tromp {
            let help = format!("{DE_BRUIJN}; if digits are meant as names, `--from tromp`");
            return Err(Diagnostic::new("this λ binds only digits")
                .with_help(help)
                .at(first)
                .into());
        }
        Ok(self.reader.stack.push(Frame::Lam { before, binders })?)
    }

    /// Reads `name =` or `rec name =`.
    fn start_binding(
        &mut self,
        before: Option<TermId>,
        at: usize,
        bound: u32,
    ) -> Result<(), Error> {
        let (is_tromp, mut ahead) = (self.syntax == Syntax::Tromp, self.lexer);
        let kind = if ahead.next() == Token::Rec && !(is_tromp && ahead.peek() == Token::Equals) {
            self.lexer = ahead;
            Binding::Recursive
        } else if is_tromp {
            Binding::IfMentioned
        } else {
            Binding::Plain
        };
        match self.lexer.next() {
            Token::Name => self.reader.doubts.binder(&self.lexer),
            Token::Rec if is_tromp => {}
            token => {
                let expected =
                    ["another binding or `in`", "a name to define"][usize::from(bound == 0)];
                let fault = self.lexer.unexpected(token, expected);
                return Err(match token {
                    Token::Open | Token::Other('*' | '[') if bound == 0 => fault.with_help(SEXPR),
                    _ => fault,
                }
                .into());
            }
        }
        let name = self.reader.scope.symbol(&self.lexer)?;
        let token = self.lexer.next();
        if token != Token::Equals {
            let help = "write a binding as `name = term`, with any parameters in a λ";
            return Err(self.lexer.unexpected(token, "`=`").with_help(help).into());
        }
        self.enter_binding(name, kind)?;
        Ok(self.reader.stack.push(Frame::Binding {
            before,
            at,
            bound,
            name,
            kind,
        })?)
    }

    fn enter_binding(&mut self, name: Symbol, kind: Binding) -> Result<(), Stop> {
        match kind {
            Binding::Plain => self.reader.scope.guard(name),
            Binding::Recursive | Binding::IfMentioned => self.reader.scope.bind(name),
        }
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
}

fn starts_term(token: Token) -> bool {
    matches!(
        token,
        Token::Name | Token::Open | Token::Lambda | Token::Let
    )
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
