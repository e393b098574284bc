//! The definitions in scope, looked up by their terms: what a printer needs to put names back.

use super::Reader;
use super::scope::{Meaning, Scope, Symbol};
use crate::Stop;
use crate::arena::{Budget, Buffer, Map};
#[cfg(feature = "cli")]
use crate::syntax::lexer::Lexer;
use crate::syntax::lexer::is_name;
use crate::term::TermId;

/// The names of a reader's definitions.
pub(crate) struct Glossary<'a> {
    scope: &'a Scope,
    index: &'a mut Index,
}

/// For each term, the definitions that it has had, newest first. It is filled only on demand.
#[derive(Debug)]
pub(super) struct Index {
    newest: Map<TermId, Link>,
    /// For each definition in order, its name and the next older one of the same term.
    entries: Buffer<(Symbol, Link)>,
}

type Link = Option<usize>;

impl Index {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            newest: Map::new(budget),
            entries: Buffer::new(budget),
        }
    }
}

impl Reader {
    pub(crate) fn glossary(&mut self) -> Result<Glossary<'_>, Stop> {
        let (scope, index) = (&mut self.scope, &mut self.index);
        scope.start_item();
        if scope.take_unchanged() < index.entries.len() {
            index.newest.clear();
            index.entries.clear();
        }
        for position in index.entries.len()..scope.definitions() {
            let symbol = scope.defined(position);
            index.entries.reserve(1)?;
            let older = match scope.meaning(symbol) {
                Meaning::Defined(term) if is_name(scope.spelling(symbol)) => {
                    index.newest.insert(term, Some(position))?.flatten()
                }
                _ => None,
            };
            index.entries.push((symbol, older))?;
        }
        Ok(Glossary { scope, index })
    }

    /// Makes `name` stand for the closed `term`, as a definition would, or with none, for nothing.
    #[cfg(feature = "cli")]
    pub(crate) fn abbreviate(&mut self, name: &str, term: Option<TermId>) -> Result<(), Stop> {
        let mut lexer = Lexer::new(name);
        lexer.next();
        self.scope.start_item();
        let symbol = self.scope.symbol(&lexer)?;
        self.scope
            .define(symbol, term.map_or(Meaning::Unbound, Meaning::Defined))
    }
}

impl<'a> Glossary<'a> {
    /// Encodings reuse the two booleans as `K`, `nil`, zero and more, so these names win a tie.
    const PREFERRED: [&'static str; 2] = ["true", "false"];

    /// The name to write for `term`: of those that are defined as it, the newest.
    pub(crate) fn name(&mut self, term: TermId) -> Result<Option<&'a str>, Stop> {
        let scope = self.scope;
        let means_it = |symbol| matches!(scope.meaning(symbol), Meaning::Defined(it) if it == term);
        while let Some(position) = self.index.newest.get(term).flatten() {
            let (symbol, older) = self.index.entries[position];
            if means_it(symbol) {
                let mut preferred = Self::PREFERRED.iter().filter_map(|name| scope.find(name));
                let preferred = preferred.find(|&symbol| means_it(symbol));
                return Ok(Some(scope.spelling(preferred.unwrap_or(symbol))));
            }
            self.index.newest.insert(term, older)?;
        }
        Ok(None)
    }

    /// Whether a definition has taken `name`.
    pub(crate) fn has(&self, name: &str) -> bool {
        let meaning = self.scope.find(name).map(|it| self.scope.meaning(it));
        !matches!(meaning, None | Some(Meaning::Unbound))
    }
}
