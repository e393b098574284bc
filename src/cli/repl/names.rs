//! What the names of a session stand for: its definitions, and `it`.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use crate::arena::Budget;
use crate::limits::Meter;
use crate::syntax::lexer::{Lexer, Token, canonical};
use crate::syntax::{Doubt, Reader, layout};
use crate::term::{Store, TermId};
use crate::{Diagnostic, Engine, Error, Format, Limits, Syntax, Term};

const IT: &str = "it";

#[derive(Default)]
pub(super) struct Names {
    /// The defined names, which completion reads too.
    pub(super) defined: Rc<RefCell<BTreeSet<String>>>,
    /// Every definition so far. The engine keeps no binder's name, so a trace reads them again.
    sources: Vec<Source>,
    /// The last result, or why it could not be kept. As text it outlives the scope that made it.
    last: Option<Result<Rc<str>, Error>>,
    /// Whether the user has defined `it`, which then stays theirs.
    is_it_taken: bool,
}

struct Source {
    name: String,
    text: String,
    syntax: Syntax,
    it: Option<Rc<str>>,
}

impl Names {
    /// How many definitions have been read.
    pub(super) fn count(&self) -> usize {
        self.sources.len()
    }

    /// The definition of `name`, as it was written.
    pub(super) fn source(&self, name: &str) -> Option<&str> {
        let source = self.sources.iter().rfind(|it| it.name == canonical(name))?;
        Some(source.text.trim())
    }

    /// Reads the item `name = term`, in which `it` is the last result if it was `typed`.
    pub(super) fn define(
        &mut self,
        engine: &mut Engine,
        (text, syntax): (&str, Syntax),
        is_typed: bool,
        limits: &Limits,
    ) -> Result<(), Error> {
        let lexer = layout::heading(text, syntax).expect("it is a definition");
        let name = canonical(lexer.text()).into_owned();
        let it = if is_typed {
            self.it_in(&text[lexer.span().end..])?
        } else {
            None
        };
        let defined = with_it(engine, it.as_deref(), name == IT, limits, |engine| {
            engine.define_item(text, syntax, limits)
        });
        self.is_it_taken |= name == IT;
        match defined {
            Ok(()) => self.defined.borrow_mut().insert(name.clone()),
            Err(_) => self.defined.borrow_mut().remove(&name),
        };
        let text = text.into();
        self.sources.push(Source {
            name,
            text,
            syntax,
            it,
        });
        defined
    }

    /// Reads a term that was typed.
    pub(super) fn term(
        &self,
        engine: &mut Engine,
        (text, syntax): (&str, Syntax),
        limits: &Limits,
    ) -> Result<Term, Error> {
        with_it(
            engine,
            self.it_in(text)?.as_deref(),
            false,
            limits,
            |engine| engine.parse_as(text, syntax, limits),
        )
    }

    /// Reads a term that was typed with labels, into a store of its own.
    pub(super) fn labelled(
        &self,
        (text, syntax): (&str, Syntax),
        limits: &Limits,
    ) -> (Store, Result<TermId, Error>, Vec<Doubt>) {
        let budget = Budget::new(limits.memory);
        let (mut store, mut reader) = (Store::new(&budget), Reader::keeping_labels(&budget));
        let meter = &mut Meter::new(limits);
        let mut read = || {
            for Source {
                text, syntax, it, ..
            } in &self.sources
            {
                label_it(&mut reader, &mut store, it.as_deref(), meter)?;
                // A fault was reported when it was read first, and spoils its name again.
                let defined = reader.define(&mut store, text, *syntax, meter);
                if let Err(stopped @ Error::Stopped(_)) = defined {
                    return Err(stopped);
                }
            }
            label_it(&mut reader, &mut store, self.it_in(text)?.as_deref(), meter)?;
            reader.term(&mut store, text, syntax, meter)
        };
        let term = read();
        (store, term, reader.doubts().to_vec())
    }

    /// Makes `result` the meaning of `it`.
    pub(super) fn keep(&mut self, engine: &mut Engine, result: Term, limits: &Limits) {
        let limits = limits.clone().with_output(limits.memory as u64 / 4);
        let is_closed = engine.facts(result).is_ok_and(|facts| facts.loose() == 0);
        let text = engine.print(result, Format::Graph, &limits).ok();
        self.last = Some(text.filter(|_| is_closed).map(Rc::from).ok_or_else(|| {
            let fault = Diagnostic::new("the last result could not be kept as `it`");
            fault
                .with_help("write its term in the place of `it`")
                .into()
        }));
    }

    /// The last result, if `text` mentions it.
    fn it_in(&self, text: &str) -> Result<Option<Rc<str>>, Error> {
        let mut lexer = Lexer::of_terms(text);
        while !self.is_it_taken && lexer.next() != Token::End {
            if lexer.text() == IT {
                return self.last.clone().transpose();
            }
        }
        Ok(None)
    }
}

/// Runs `read` while `it` stands for this graph. After that it stands for nothing, so that no
/// result is printed as `it`, unless `read` `redefines` it.
fn with_it<T>(
    engine: &mut Engine,
    graph: Option<&str>,
    redefines: bool,
    limits: &Limits,
    read: impl FnOnce(&mut Engine) -> Result<T, Error>,
) -> Result<T, Error> {
    let Some(graph) = graph else {
        return read(engine);
    };
    let term = engine.parse(graph, limits)?;
    engine.abbreviate(IT, Some(term))?;
    let result = read(engine);
    if !redefines {
        engine.abbreviate(IT, None)?;
    }
    result
}

fn label_it(
    reader: &mut Reader,
    store: &mut Store,
    graph: Option<&str>,
    meter: &mut Meter,
) -> Result<(), Error> {
    if let Some(graph) = graph {
        let term = reader.term(store, graph, Syntax::Lam, meter)?;
        reader.abbreviate(IT, Some(term))?;
    }
    Ok(())
}
