//! The forms of s-expressions. Names, numerals and scopes are those of the other named dialects.
//!
//! Every function is curried, so `(f)` is `f`, and `(lambda () e)` is `e`.

use super::super::scope::{Meaning, Symbol};
use super::super::{Frame, extend};
use super::{Binding, Parser};
use crate::arena::{Buffer, Map};
use crate::limits::Meter;
use crate::syntax::lexer::{Token, abbreviate, canonical, is_name};
use crate::term::TermId;
use crate::{Diagnostic, Error};

struct Lists {
    forms: Buffer<Form>,
    /// The byte at which each name was last used in each meaning. Mutual recursion would need a later binding, and
    /// must not get an outer or a free name in its place.
    uses: Map<(Symbol, Meaning), usize>,
}

impl Lists {
    fn is_used_since(&self, name: (Symbol, Meaning), start: usize) -> bool {
        self.uses.get(name).is_some_and(|at| at > start)
    }
}

/// A list whose end has not been read. Each starts `at` a byte.
#[derive(Clone, Copy, Debug)]
enum Form {
    /// `(f a _`
    Call { fun: Option<TermId>, at: usize },
    /// `(lambda (x y) _)` or `(let (…) _)`, whose binders are in the frame.
    Body { binders: Frame, at: usize },
    /// `(let (… (name _`, after `bound` other bindings.
    Value {
        name: Symbol,
        kind: Let,
        bound: u32,
        at: usize,
    },
    /// A name of a parallel `let`, which is bound once all the values have been read.
    Held(Symbol),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Let {
    Parallel,
    Sequential,
    /// Each binding sees itself and those before it.
    Recursive,
}

impl Parser<'_> {
    /// Reads an expression, or if the lexer stands at the name of a `define`, the rest of that.
    pub(super) fn s_expression(&mut self, meter: &mut Meter) -> Result<TermId, Error> {
        let mut lists = Lists {
            forms: Buffer::new(self.store.budget()),
            uses: Map::new(self.store.budget()),
        };
        let heading = &self.lexer.source()[..self.lexer.span().start];
        if let Some(at) = heading.find(['(', '[']) {
            let has_parameters = heading.trim_end().ends_with(['(', '[']);
            let binders = if has_parameters {
                self.parameters()?
            } else {
                0
            };
            lists.forms.push(lambda(binders, at))?;
        }
        let mut token = Token::End;
        loop {
            meter.tick()?;
            self.previous = std::mem::replace(&mut token, self.lexer.next_datum());
            let mut term = match (token, lists.forms.last()) {
                (Token::Name, _) => self.atom(&mut lists, meter)?,
                (Token::Open, _) => {
                    self.open(&mut lists)?;
                    continue;
                }
                (Token::Close, Some(&Form::Call { fun: Some(fun), .. })) => {
                    lists.forms.pop();
                    fun
                }
                (_, form) => return Err(self.misplaced(token, "an expression", form).into()),
            };
            // Hands the term to each form that it completes.
            loop {
                match lists.forms.pop() {
                    None => return self.expect(Token::End, "the end", None).map(|()| term),
                    Some(Form::Call { fun, at }) => {
                        let fun = Some(extend(self.store, fun, term)?);
                        break lists.forms.push(Form::Call { fun, at })?;
                    }
                    Some(form @ Form::Body { binders, .. }) => {
                        self.expect(Token::Close, "`)`", Some(&form))?;
                        self.reader.stack.push(binders)?;
                        term = self.reader.close(self.store, term, true)?;
                    }
                    Some(
                        form @ Form::Value {
                            name,
                            kind,
                            bound,
                            at,
                        },
                    ) => {
                        self.expect(Token::Close, "`)`", Some(&form))?;
                        if kind != Let::Parallel {
                            term = self.finish_binding(term, kind.binding(), meter)?;
                            self.reader.scope.bind(name)?;
                        } else {
                            lists.forms.push(Form::Held(name))?;
                        }
                        self.reader.values.push(term)?;
                        break self.next_binding(&mut lists, kind, bound + 1, at)?;
                    }
                    Some(Form::Held(_)) => unreachable!("a value or a body lies on the names"),
                }
            }
        }
    }

    fn atom(&mut self, lists: &mut Lists, meter: &mut Meter) -> Result<TermId, Error> {
        let (name, symbol) = (self.lexer.text(), self.reader.scope.symbol(&self.lexer)?);
        let meaning = self.reader.scope.meaning(symbol);
        lists
            .uses
            .insert((symbol, meaning), self.lexer.span().start)?;
        match meaning {
            // No other notation could write it, so an answer that held it would not be read back.
            Meaning::Unbound if !is_name(name) || name == "'" => {
                let fault = Diagnostic::new(format!("`{}` is not defined", abbreviate(name)));
                let help = "define it: a free variable is letters, digits, `_` and `'`, \
                            and there are no primitives";
                Err(fault.with_help(help).at(self.lexer.span()).into())
            }
            meaning => self.meaning(meaning, meter),
        }
    }

    /// Starts the list whose bracket has just been read.
    fn open(&mut self, lists: &mut Lists) -> Result<(), Error> {
        let (at, mut head) = (self.lexer.span().start, self.lexer);
        let (token, scope) = (head.next_datum(), &self.reader.scope);
        let is_keyword = |name| {
            let meaning = scope.find(&canonical(name)).map(|it| scope.meaning(it));
            token == Token::Name && matches!(meaning, None | Some(Meaning::Unbound))
        };
        let kind = match head.text() {
            name @ ("lambda" | "λ") if is_keyword(name) => None,
            name @ "let" if is_keyword(name) => Some(Let::Parallel),
            name @ "let*" if is_keyword(name) => Some(Let::Sequential),
            name @ ("letrec" | "letrec*") if is_keyword(name) => Some(Let::Recursive),
            name @ "define" if is_keyword(name) => {
                let fault = Diagnostic::new("this `define` is not a definition of the file");
                let help = "write `(define name e)` or `(define (name x) e)` outside all \
                            parentheses, and inside them, `let`";
                return Err(fault.with_help(help).at(head.span()).into());
            }
            _ => return Ok(lists.forms.push(Form::Call { fun: None, at })?),
        };
        self.lexer = head;
        match (kind, self.lexer.next_datum()) {
            (None, Token::Open) => lists.forms.push(lambda(self.parameters()?, at))?,
            (None, Token::Name) => {
                let name = self.bound_name(Token::Name)?;
                self.reader.scope.bind(name)?;
                lists.forms.push(lambda(1, at))?;
            }
            (Some(kind), Token::Open) => self.next_binding(lists, kind, 0, at)?,
            (_, token) => {
                let help = "write `(lambda (x y) e)` or `(let ((x e)) e)`; for a loop, `letrec`";
                return Err(self.lexer.unexpected(token, "`(`").with_help(help).into());
            }
        }
        Ok(())
    }

    /// Binds the names up to a closing bracket, and counts them.
    fn parameters(&mut self) -> Result<u32, Error> {
        let mut count = 0;
        loop {
            let name = match self.lexer.next_datum() {
                Token::Close => return Ok(count),
                token => self.bound_name(token)?,
            };
            self.reader.scope.bind(name)?;
            count += 1;
        }
    }

    fn bound_name(&mut self, token: Token) -> Result<Symbol, Error> {
        if token != Token::Name || self.lexer.text() == "." {
            let help = "each parameter is one name, as in `(lambda (x y) e)`";
            return Err(self
                .lexer
                .unexpected(token, "a name to bind")
                .with_help(help)
                .into());
        }
        Ok(self.reader.scope.symbol(&self.lexer)?)
    }

    /// Starts the next binding of a `let`, or else its body.
    fn next_binding(
        &mut self,
        lists: &mut Lists,
        kind: Let,
        bound: u32,
        at: usize,
    ) -> Result<(), Error> {
        match self.lexer.next_datum() {
            Token::Open => {
                let token = self.lexer.next_datum();
                let name = self.bound_name(token)?;
                let outer = (name, self.reader.scope.meaning(name));
                if kind == Let::Recursive && lists.is_used_since(outer, at) {
                    let fault =
                        Diagnostic::new("an earlier binding of this `letrec` uses this name");
                    let help =
                        "a binding sees only itself and those before it: reorder or rename them";
                    return Err(fault.with_help(help).at(self.lexer.span()).into());
                } else if kind != Let::Parallel {
                    self.enter_binding(name, kind.binding())?;
                }
                Ok(lists.forms.push(Form::Value {
                    name,
                    kind,
                    bound,
                    at,
                })?)
            }
            Token::Close => {
                let first = lists.forms.len()
                    - if kind == Let::Parallel {
                        bound as usize
                    } else {
                        0
                    };
                for form in &lists.forms[first..] {
                    if let &Form::Held(name) = form {
                        self.reader.scope.bind(name)?;
                    }
                }
                lists.forms.truncate(first);
                let binders = match kind {
                    Let::Parallel => Frame::ParallelBody { bound },
                    Let::Sequential | Let::Recursive => Frame::LetBody {
                        before: None,
                        bound,
                    },
                };
                Ok(lists.forms.push(Form::Body { binders, at })?)
            }
            token => {
                let help = "put each binding in its own parentheses: `(let ((x e) (y e)) e)`";
                Err(self
                    .lexer
                    .unexpected(token, "a binding")
                    .with_help(help)
                    .into())
            }
        }
    }

    fn expect(&mut self, wanted: Token, what: &str, form: Option<&Form>) -> Result<(), Error> {
        match self.lexer.next_datum() {
            token if token == wanted => Ok(()),
            token => Err(self.misplaced(token, what, form).into()),
        }
    }

    #[cold]
    fn misplaced(&self, token: Token, expected: &str, form: Option<&Form>) -> Diagnostic {
        let fault = self.lexer.unexpected(token, expected);
        match (token, form) {
            (
                Token::End,
                Some(&(Form::Call { at, .. } | Form::Body { at, .. } | Form::Value { at, .. })),
            ) => {
                let fault = Diagnostic::new("this `(` is never closed");
                fault.with_help("add a `)`").at(at..at + 1)
            }
            (Token::Close, None) => {
                fault.with_help("this `)` closes nothing: add the `(` that it matches")
            }
            (Token::Name | Token::Open, _) => {
                fault.with_help("only one expression belongs here; to apply it, write `(f a b)`")
            }
            (Token::Other('"' | '`' | ',' | '#' | '|'), _) => {
                fault.with_help("there are no strings, quotations or reader macros: write a name")
            }
            _ => fault,
        }
    }
}

impl Let {
    fn binding(self) -> Binding {
        match self {
            Self::Parallel | Self::Sequential => Binding::Plain,
            Self::Recursive => Binding::IfMentioned,
        }
    }
}

fn lambda(binders: u32, at: usize) -> Form {
    let before = None;
    Form::Body {
        binders: Frame::Lam { before, binders },
        at,
    }
}
