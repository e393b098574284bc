//! Names that stand for something: opaque constants, and definitions that unfold when needed.

use super::terms::spelling;
use super::{Engine, Term};
use crate::arena::{Buffer, Map};
use crate::limits::Meter;
use crate::syntax::lexer::abbreviate;
use crate::term::{Node, Store, TermId};
use crate::{Diagnostic, Error, Stop};

/// The defined names. Each was new when it was defined, so they are in order, and none is recursive.
#[derive(Clone, Debug, Default)]
pub(super) struct Constants {
    pub(super) definitions: Vec<(TermId, TermId)>,
    /// The first so many bodies with every defined name replaced, as far as anyone has needed them.
    expanded: Vec<TermId>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Extent(usize, usize);

impl Engine {
    /// A new opaque constant. It is a free variable whose name this engine has not seen before.
    pub fn declare(&mut self, name: &str) -> Result<Term, Error> {
        if self.store.find_name(&spelling(name)?).is_some() {
            let fault =
                Diagnostic::new(format!("the name `{}` is already in use", abbreviate(name)));
            return Err(fault
                .with_help("choose another, or declare it before any term mentions it")
                .into());
        }
        self.free(name)
    }

    /// A new constant that unfolds to `body`, which may mention earlier constants and no loose index.
    ///
    /// Nothing is evaluated until it is needed. See [`Value`](super::Value) for an example.
    pub fn define(&mut self, name: &str, body: Term) -> Result<Term, Error> {
        let body = self.check(body)?;
        if !self.store.facts(body).is_closed() {
            let fault =
                Diagnostic::new("this definition has an index that points past its binders");
            return Err(fault
                .with_help("add the missing λ, or declare a constant for it")
                .into());
        }
        let constant = self.declare(name)?;
        let name = self.check(constant)?;
        if let Some(values) = &mut self.values {
            values.evaluator().define(name, body)?;
        }
        self.constants.definitions.push((name, body));
        Ok(constant)
    }
}

impl Constants {
    pub(super) fn extent(&self) -> Extent {
        Extent(self.definitions.len(), self.expanded.len())
    }

    pub(super) fn shrink(&mut self, Extent(definitions, expanded): Extent) {
        self.definitions.truncate(definitions);
        self.expanded.truncate(expanded);
    }

    /// `term` with every defined name unfolded, for the machines that know no definitions.
    pub(super) fn expand(
        &mut self,
        store: &mut Store,
        term: TermId,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        if self.definitions.is_empty() || !store.facts(term).has_names() {
            return Ok(term);
        }
        while let Some(&(_, body)) = self.definitions.get(self.expanded.len()) {
            let body = self.replace_names(store, body, meter)?;
            self.expanded.push(body);
        }
        self.replace_names(store, term, meter)
    }

    fn replace_names(
        &self,
        store: &mut Store,
        root: TermId,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        let mut named = Buffer::new(store.budget());
        store.walk(root, meter, |term, _| {
            let has_names = store.facts(term).has_names();
            if has_names {
                named.push(term)?;
            }
            Ok(has_names)
        })?;
        let mut images = Map::new(store.budget());
        for &term in named.iter().rev() {
            let image = |child| images.get(child).unwrap_or(child);
            let image = match store.node(term) {
                Node::Var(_) | Node::Free(_) => {
                    let found = self
                        .definitions
                        .binary_search_by_key(&term, |&(name, _)| name);
                    found.map_or(term, |position| self.expanded[position])
                }
                Node::Lam(body) => store.lam(image(body))?,
                Node::App(fun, arg) => store.app(image(fun), image(arg))?,
            };
            images.insert(term, image)?;
        }
        Ok(images.get(root).unwrap_or(root))
    }
}
