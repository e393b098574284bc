//! Terms that remember how they were written, for traces.
//!
//! The store keeps no binder's name, and reading replaces a defined name by its term. So a reader
//! that [keeps labels](Reader::keeping_labels) wraps each λ's body, each definition and each numeral
//! as `label term`, where the label is a free name that no input can spell.

use super::Reader;
use super::scope::Symbol;
use crate::Stop;
use crate::arena::{Budget, Map};
use crate::limits::Meter;
use crate::term::{Name, Node, Store, TermId};

/// What a label says of the term that it wraps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    /// It is the body of a λ that binds this name.
    Binder,
    /// It was written as this name or numeral.
    Abbreviation,
}

impl Label {
    /// How the label's spelling starts. The name follows.
    fn mark(self) -> char {
        match self {
            Self::Binder => '(',
            Self::Abbreviation => ')',
        }
    }

    /// The label on `term` if it has one, with its name for [`text`](Self::text) and what it wraps.
    pub(crate) fn on(store: &Store, term: TermId) -> Option<(Self, Name, TermId)> {
        let Node::App(label, inner) = store.node(term) else {
            return None;
        };
        let Node::Free(name) = store.node(label) else {
            return None;
        };
        let mut kinds = [Self::Binder, Self::Abbreviation].into_iter();
        let kind = kinds.find(|kind| store.spelling(name).starts_with(kind.mark()))?;
        Some((kind, name, inner))
    }

    /// What the user wrote.
    pub(crate) fn text(store: &Store, label: Name) -> &str {
        &store.spelling(label)[1..]
    }

    /// The term that a reader with no labels would have made.
    pub(crate) fn erase(
        store: &mut Store,
        root: TermId,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        let mut images = Map::new(store.budget());
        for &term in store.subterms(root, meter)?.iter() {
            let image = |child| images.get(child).unwrap_or(child);
            let image = match (Self::on(store, term), store.node(term)) {
                (Some((.., inner)), _) => image(inner),
                (None, Node::Var(_) | Node::Free(_)) => continue,
                (None, Node::Lam(body)) => store.lam(image(body))?,
                (None, Node::App(fun, arg)) => store.app(image(fun), image(arg))?,
            };
            images.insert(term, image)?;
        }
        Ok(images.get(root).unwrap_or(root))
    }

    #[cold]
    fn wrap(self, store: &mut Store, name: &str, term: TermId) -> Result<TermId, Stop> {
        let label = store.name(&format!("{}{name}", self.mark()))?;
        store.app(TermId::free(label), term)
    }
}

impl Reader {
    pub(crate) fn keeping_labels(budget: &Budget) -> Self {
        Self {
            keeps_labels: true,
            ..Self::new(budget)
        }
    }

    /// The λ that binds `name` in `body`.
    #[inline(always)]
    pub(super) fn lam(
        &self,
        store: &mut Store,
        name: Symbol,
        body: TermId,
    ) -> Result<TermId, Stop> {
        let body = match self.keeps_labels {
            true => Label::Binder.wrap(store, self.scope.spelling(name), body)?,
            false => body,
        };
        store.lam(body)
    }

    /// The `term` that a definition's name or a numeral stands for.
    pub(super) fn abbreviated(
        &self,
        store: &mut Store,
        name: &str,
        term: TermId,
    ) -> Result<TermId, Stop> {
        match self.keeps_labels {
            true => Label::Abbreviation.wrap(store, name, term),
            false => Ok(term),
        }
    }
}
