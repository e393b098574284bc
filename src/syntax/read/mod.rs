//! The readers. Each keeps its own stack, and interns a term as it goes, with no syntax tree between.

mod blc;
mod debruijn;
mod glossary;
mod graph;
mod labels;
mod lam;
mod plain;
mod scope;

pub(super) use self::glossary::Glossary;
#[cfg(feature = "batch")]
pub(crate) use self::labels::Label;
use self::plain::Plain;
use self::scope::{Meaning, Scope};
use super::lexer::{Lexer, Token, canonical};
use super::{GRAPH_MARK, Syntax, layout};
use crate::arena::{Budget, Buffer};
use crate::limits::Meter;
use crate::linear::{Linear, Small};
use crate::term::{Store, TermId};
use crate::{Diagnostic, Error, Stop};

/// Reads items into a store. It holds the definitions in scope, and scratch space.
///
/// Definitions are handles: [`forget`](Self::forget) them before the store rolls back past them.
#[derive(Debug)]
pub(crate) struct Reader {
    scope: Scope,
    plain: Box<Plain>,
    stack: Buffer<Frame>,
    /// The values of the `let` bindings whose bodies are still being read.
    values: Buffer<TermId>,
    index: glossary::Index,
    keeps_labels: bool,
}

/// A construct whose end has not been read. `before` is the application that it will extend.
#[derive(Clone, Copy, Debug)]
enum Frame {
    Paren {
        before: Option<TermId>,
        at: usize,
    },
    Lam {
        before: Option<TermId>,
        binders: u32,
    },
    /// The value of a binding, after `bound` others of the `let` that stands `at` this byte.
    Binding {
        before: Option<TermId>,
        at: usize,
        bound: u32,
        name: scope::Symbol,
        kind: lam::Binding,
    },
    LetBody {
        before: Option<TermId>,
        bound: u32,
    },
}

impl Reader {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            scope: Scope::new(budget),
            plain: Plain::new(),
            stack: Buffer::new(budget),
            values: Buffer::new(budget),
            index: glossary::Index::new(budget),
            keeps_labels: false,
        }
    }

    /// Reads all of `text` as one term. Packed BLC must have been unpacked to characters.
    pub(crate) fn term(
        &mut self,
        store: &mut Store,
        text: &str,
        syntax: Syntax,
        meter: &mut Meter,
    ) -> Result<TermId, Error> {
        match self.small(text, syntax) {
            Some(small) => Ok(small.intern(store, meter)?),
            None => self.any_term(store, text, syntax, meter),
        }
    }

    /// As [`term`](Self::term), for a text that [`small`](Self::small) has just declined.
    pub(crate) fn any_term(
        &mut self,
        store: &mut Store,
        text: &str,
        syntax: Syntax,
        meter: &mut Meter,
    ) -> Result<TermId, Error> {
        if text.starts_with(GRAPH_MARK) {
            return graph::read(&mut self.values, store, text, meter);
        }
        self.read(store, Lexer::new(text), syntax, meter)
    }

    /// Reads the item `name = term`, which costs no β step where it is used.
    ///
    /// If the term is at fault, later uses of the name are errors too: reading them as a free
    /// variable, or as an older definition, would give a wrong answer.
    pub(crate) fn define(
        &mut self,
        store: &mut Store,
        text: &str,
        syntax: Syntax,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let mut lexer = Lexer::new(text);
        if !layout::is_definition(text) {
            lexer.next();
            let fault = Diagnostic::new("expected a definition")
                .with_help("write `name = term`, or remove this item");
            return Err(fault.at(lexer.span()).into());
        }
        self.scope.start_item();
        lexer.next();
        let name = self.scope.symbol(&lexer)?;
        let at = lexer.span();
        lexer.next();
        self.scope.guard(name)?;
        let term = self.read(store, lexer, syntax, meter).and_then(|term| {
            let open = Diagnostic::new("this definition has an index that points past its binders");
            let open = || {
                open.with_help("add the missing λ, or name the free variable")
                    .at(at)
                    .into()
            };
            if store.facts(term).is_closed() {
                Ok(self.abbreviated(store, self.scope.spelling(name), term)?)
            } else {
                Err(open())
            }
        });
        self.scope.define(
            name,
            term.as_ref()
                .map_or(Meaning::Broken, |&term| Meaning::Defined(term)),
        )?;
        term.map(|_| ())
    }

    /// Reads a text of definitions, up to the first fault, whose span counts from the start of `text`.
    pub(crate) fn define_all(
        &mut self,
        store: &mut Store,
        text: &str,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        layout::items(text).into_iter().try_for_each(|item| {
            self.define(store, &text[item.clone()], Syntax::Lam, meter)
                .map_err(|error| error.offset(item.start))
        })
    }

    /// How many definitions have been read: a mark to [`forget`](Self::forget) back to.
    pub(crate) fn definitions(&self) -> usize {
        self.scope.definitions()
    }

    /// Undoes all but the first `keep` definitions.
    pub(crate) fn forget(&mut self, keep: usize) {
        self.scope.forget(keep);
    }

    /// Gives back scratch memory.
    pub(crate) fn trim(&mut self) {
        self.scope.trim();
        self.stack = Buffer::new(self.stack.budget());
        self.values = Buffer::new(self.stack.budget());
    }

    /// Reads `text` with no store, if it is a small closed term that is written plainly.
    pub(crate) fn small(&mut self, text: &str, syntax: Syntax) -> Option<&Small> {
        self.scope.start_item();
        match syntax {
            _ if self.keeps_labels => None,
            Syntax::Lam | Syntax::Tromp => self.plain.read(text, None),
            Syntax::DeBruijn(base) => self.plain.read(text, Some(base)),
            _ => None,
        }?;
        Some(self.last_small())
    }

    /// What [`small`](Self::small) has just returned.
    pub(crate) fn last_small(&self) -> &Small {
        &self.plain.term
    }

    fn read(
        &mut self,
        store: &mut Store,
        lexer: Lexer,
        syntax: Syntax,
        meter: &mut Meter,
    ) -> Result<TermId, Error> {
        self.stack.clear();
        self.values.clear();
        match syntax {
            Syntax::Lam | Syntax::Tromp => {
                lam::read(self, store, lexer, syntax == Syntax::Tromp, meter)
            }
            Syntax::DeBruijn(base) => debruijn::read(self, store, lexer, base, meter),
            Syntax::Blc | Syntax::Blc8 => blc::read(&mut self.stack, store, lexer, meter),
        }
    }

    /// Ends the λs and `let` bodies on top of the stack, all of which extend as far as `term`.
    #[inline(always)]
    fn close(&mut self, store: &mut Store, mut term: TermId, named: bool) -> Result<TermId, Stop> {
        loop {
            let (before, binders) = match self.stack.last() {
                Some(&Frame::Lam { before, binders }) => {
                    for others in 0..binders {
                        term = match named {
                            true => self.lam(store, self.scope.binder(others), term)?,
                            false => store.lam(term)?,
                        };
                    }
                    (before, binders)
                }
                Some(&Frame::LetBody { before, bound }) => {
                    for others in 0..bound {
                        let fun = self.lam(store, self.scope.binder(others), term)?;
                        term = store
                            .app(fun, self.values.pop().expect("each binding left its value"))?;
                    }
                    (before, bound)
                }
                Some(Frame::Paren { .. } | Frame::Binding { .. }) | None => return Ok(term),
            };
            self.stack.pop();
            if named {
                self.scope.unbind(binders);
            }
            term = extend(store, before, term)?;
        }
    }
}

/// Applies what has been read of an application so far, if anything, to one more term.
#[inline(always)]
fn extend(store: &mut Store, before: Option<TermId>, term: TermId) -> Result<TermId, Stop> {
    match before {
        Some(fun) => store.app(fun, term),
        None => Ok(term),
    }
}

/// The free variable whose name `lexer` has just read.
#[inline(never)]
fn free(store: &mut Store, lexer: &Lexer) -> Result<TermId, Error> {
    Ok(TermId::free(store.name(&canonical(lexer.text()))?))
}

/// The fault of a `token` that closes nothing, or not what is open.
#[cold]
fn mismatched(lexer: &Lexer, token: Token, open: Option<Frame>) -> Error {
    let (message, help, span) = match (open, token) {
        (Some(Frame::Paren { at, .. }), _) => (
            "this `(` is never closed",
            "add a `)`, and indent any lines that the term goes on to",
            at..at + 1,
        ),
        (Some(Frame::Binding { at, .. }), _) => (
            "this `let` has no `in`",
            "end its bindings with `in` and a term",
            at..at + 3,
        ),
        (_, Token::Close) => (
            "this `)` closes nothing",
            "remove it, or add a `(` before it",
            lexer.span(),
        ),
        (_, Token::In) => (
            "this `in` has no `let`",
            "remove it, or add `let name = term` before it",
            lexer.span(),
        ),
        _ => (
            "`;` only separates the bindings of a `let`",
            "remove it; each definition or term starts a new line",
            lexer.span(),
        ),
    };
    Diagnostic::new(message).with_help(help).at(span).into()
}

/// The fault of using a name whose definition could not be read.
#[cold]
fn broken(lexer: &Lexer) -> Error {
    let message = format!(
        "`{}` cannot be used, because its definition failed",
        super::lexer::abbreviate(lexer.text())
    );
    Diagnostic::new(message)
        .with_help("mend the definition first")
        .at(lexer.span())
        .into()
}

/// The fault of a definition that mentions its own name.
#[cold]
fn recursive(lexer: &Lexer) -> Error {
    let name = super::lexer::abbreviate(lexer.text());
    let help = format!(
        "for recursion write `let rec {name} = … in {name}`; otherwise rename one of the two"
    );
    Diagnostic::new(format!("the definition of `{name}` mentions its own name"))
        .with_help(help)
        .at(lexer.span())
        .into()
}
