//! The readers. Each keeps its own stack, and interns a term as it goes, with no syntax tree between.

mod blc;
mod debruijn;
mod doubts;
mod glossary;
mod graph;
mod labels;
mod named;
mod plain;
mod scope;
#[cfg(test)]
mod tests;

use self::doubts::Doubts;
pub(super) use self::glossary::Glossary;
#[cfg(feature = "batch")]
pub(crate) use self::labels::Label;
use self::plain::Plain;
use self::scope::{Meaning, Scope};
use super::lexer::{Lexer, Token, canonical, open_comment};
use super::{Doubt, GRAPH_MARK, Syntax, layout};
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
    doubts: Doubts,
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
        kind: named::Binding,
    },
    LetBody {
        before: Option<TermId>,
        bound: u32,
    },
    /// The body of a `let` whose values do not see one another.
    ParallelBody {
        bound: u32,
    },
    /// All that follows `(fun)` in Krivine's notation.
    Operand {
        before: Option<TermId>,
        fun: TermId,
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
            doubts: Doubts::default(),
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
        match self.small(store, text, syntax) {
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
            return graph::read(self, store, text, meter);
        }
        let term = self.read(store, Lexer::of_terms(text), syntax, meter);
        let term = term.inspect_err(|_| self.doubts.start_item(None))?;
        self.doubts.inherit(store, term, meter)?;
        Ok(term)
    }

    /// The likely misreadings of what was read last.
    pub(crate) fn doubts(&self) -> &[Doubt] {
        self.doubts.found()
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
        self.doubts.start_item(Some(self.scope.definitions()));
        let Some(mut lexer) = layout::heading(text, syntax) else {
            let mut lexer = Lexer::of_terms(text);
            let fault = match (lexer.next(), syntax) {
                (Token::OpenComment, _) => open_comment(),
                (_, Syntax::Sexpr) => Diagnostic::new("expected a definition")
                    .with_help("write `(define name term)`, or remove this item"),
                _ => Diagnostic::new("expected a definition")
                    .with_help("write `name = term`, or remove this item"),
            };
            return Err(fault.at(lexer.span()).into());
        };
        self.scope.start_item();
        let (name, at) = (self.scope.symbol(&lexer)?, lexer.span());
        if syntax != Syntax::Sexpr {
            lexer.next();
        }
        self.scope.guard(name)?;
        let term = self.read(store, lexer, syntax, meter).and_then(|term| {
            let open = Diagnostic::new("this definition has an index that points past its binders");
            let open = || {
                open.with_help("add the missing λ, or name the free variable")
                    .at(at.clone())
                    .into()
            };
            if store.facts(term).is_closed() {
                Ok(self.abbreviated(store, self.scope.spelling(name), term)?)
            } else {
                Err(open())
            }
        });
        let meaning = term.as_ref().ok().copied();
        self.doubts
            .defined(store, self.scope.spelling(name), at, meaning);
        self.scope
            .define(name, meaning.map_or(Meaning::Broken, Meaning::Defined))?;
        term.map(|_| ())
    }

    /// Reads a text of definitions, up to the first fault, whose span counts from the start of `text`.
    pub(crate) fn define_all(
        &mut self,
        store: &mut Store,
        text: &str,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let mut doubts = Vec::<Doubt>::new();
        for item in layout::items(text, Some(Syntax::Lam)) {
            self.define(store, &text[item.clone()], Syntax::Lam, meter)
                .map_err(|error| error.offset(item.start))?;
            for Doubt { kind, fault } in self.doubts().iter().cloned() {
                if doubts.iter().all(|doubt| doubt.kind != kind) {
                    let fault = fault.offset(item.start);
                    doubts.push(Doubt { kind, fault });
                }
            }
        }
        self.doubts.replace(doubts);
        Ok(())
    }

    /// How many definitions have been read: a mark to [`forget`](Self::forget) back to.
    pub(crate) fn definitions(&self) -> usize {
        self.scope.definitions()
    }

    /// Undoes all but the first `keep` definitions.
    pub(crate) fn forget(&mut self, keep: usize) {
        self.scope.forget(keep);
        self.doubts.forget(keep);
    }

    /// Gives back scratch memory.
    pub(crate) fn trim(&mut self) {
        self.scope.trim();
        self.stack = Buffer::new(self.stack.budget());
        self.values = Buffer::new(self.stack.budget());
    }

    /// Reads `text` without interning it, if it is small, written plainly, and uses no definition.
    pub(crate) fn small(
        &mut self,
        store: &mut Store,
        text: &str,
        syntax: Syntax,
    ) -> Option<&Small> {
        self.scope.start_item();
        self.doubts.start_item(None);
        match syntax {
            _ if self.keeps_labels => None,
            Syntax::Lam | Syntax::Tromp => self.plain.read(text, None),
            Syntax::DeBruijn(base) => self.plain.read(text, Some(base)),
            Syntax::Blc | Syntax::Blc8 => self.plain.read_bits(text),
            _ => None,
        }?;
        let scope = &self.scope;
        self.plain.name(|name| {
            let meaning = scope.find(name).map(|symbol| scope.meaning(symbol));
            matches!(meaning, None | Some(Meaning::Unbound)).then_some(())?;
            store.name(name).ok().map(TermId::free)
        })?;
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
            Syntax::Lam | Syntax::Tromp | Syntax::Textbook | Syntax::Sexpr | Syntax::Krivine => {
                named::read(self, store, lexer, syntax, meter)
            }
            Syntax::DeBruijn(base) => debruijn::read::<false>(self, store, lexer, base, meter),
            Syntax::Digits(base) => debruijn::read::<true>(self, store, lexer, base, meter),
            Syntax::Blc | Syntax::Blc8 => blc::read(&mut self.stack, store, lexer, meter),
        }
    }

    /// The free variable whose name `lexer` has just read.
    #[inline(never)]
    fn free(&mut self, store: &mut Store, lexer: &Lexer) -> Result<TermId, Error> {
        let term = TermId::free(store.name(&canonical(lexer.text()))?);
        self.doubts.mention(term, lexer);
        Ok(term)
    }

    /// Ends the λs, operands and `let` bodies on top of the stack, all of which extend as far as `term`.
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
                Some(&Frame::ParallelBody { bound }) => {
                    for others in 0..bound {
                        term = self.lam(store, self.scope.binder(others), term)?;
                    }
                    let first = self.values.len() - bound as usize;
                    for &value in &self.values[first..] {
                        term = store.app(term, value)?;
                    }
                    self.values.truncate(first);
                    (None, bound)
                }
                Some(&Frame::Operand { before, fun }) => {
                    term = store.app(fun, term)?;
                    (before, 0)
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

/// Whether `token`, which `lexer` has just read, ends the item. A closing `;` does.
#[inline(always)]
fn is_last(token: Token, mut lexer: Lexer) -> bool {
    let mut after = token;
    while after == Token::Semicolon {
        after = lexer.next();
    }
    after == Token::End
}

/// The fault of a `token` that closes nothing, or not what is open.
#[cold]
fn mismatched(lexer: &Lexer, token: Token, open: Option<Frame>) -> Error {
    let (message, help, span) = match (open, token) {
        (Some(Frame::Paren { at, .. }), _) => (
            "this `(` is never closed",
            "add a `)`; if the term goes on to other lines, indent them, or pass `--layout single`",
            at..at + 1,
        ),
        (Some(Frame::Binding { at, .. }), _) => (
            "this `let` has no `in`",
            "end its bindings with `in` and a term; a definition is `name = term`, with no `let`",
            at..at + 3,
        ),
        (_, Token::Close) => (
            "this `)` closes nothing",
            "add the `(` that it matches, or if it is one too many, remove it",
            lexer.span(),
        ),
        (_, Token::In) => (
            "this `in` has no `let`",
            "add `let name = term` before it; `in` is a keyword, and cannot be a name",
            lexer.span(),
        ),
        _ => (
            "`;` only separates the bindings of a `let`, or ends an item",
            "start each definition or term on a new, unindented line",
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
fn recursive(lexer: &Lexer, syntax: Syntax, is_in_let: bool) -> Error {
    let name = super::lexer::abbreviate(lexer.text());
    let how = match syntax {
        Syntax::Sexpr => format!("`(letrec (({name} …)) {name})`"),
        _ if is_in_let => format!("`let rec {name} = …`, or pass `--from tromp`"),
        _ => format!("`let rec {name} = … in {name}`"),
    };
    let help = format!("for recursion write {how}; otherwise rename one of the two");
    Diagnostic::new(format!("the definition of `{name}` mentions its own name"))
        .with_help(help)
        .at(lexer.span())
        .into()
}
