//! What a store knows besides its nodes: spellings, literals, and the names of binders.

use std::hash::RandomState;

use num_bigint::BigUint;

use super::Store;
use crate::Stop;
use crate::arena::{Budget, Buffer, ListInterner, Map, handle};
use crate::term::{Atom, Literal, Name, TermId};

/// Interned byte strings, numbered after those of the frozen stores.
#[derive(Debug)]
pub(super) struct Strings {
    first: u32,
    pub(super) own: ListInterner<u8, RandomState>,
}

impl Strings {
    pub(super) fn new(budget: &Budget, first: u32) -> Self {
        let own = ListInterner::new(budget);
        Self { first, own }
    }

    pub(super) fn end(&self) -> u32 {
        self.first + handle(self.own.len()).expect("strings are counted in handles")
    }

    #[inline]
    pub(super) fn truncate(&mut self, end: u32) {
        self.own.truncate((end - self.first) as usize);
    }

    fn find(&self, bytes: &[u8]) -> Option<u32> {
        Some(self.first + self.own.find(bytes)?)
    }

    fn intern(&mut self, bytes: &[u8]) -> Result<u32, Stop> {
        Ok(self.first + self.own.intern(bytes)?)
    }

    fn get(&self, number: u32) -> Option<&[u8]> {
        Some(&self.own[number.checked_sub(self.first)?])
    }
}

/// The names of binders. α-equivalent terms are one, so an abstraction has the name given last.
#[derive(Debug)]
pub(super) struct Hints {
    /// For an abstraction, a number among the texts.
    latest: Map<TermId, u32>,
    /// Each change, with what it replaced.
    pub(super) changes: Buffer<(TermId, Option<u32>)>,
}

impl Hints {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            latest: Map::new(budget),
            changes: Buffer::new(budget),
        }
    }

    fn set(&mut self, lam: TermId, text: u32) -> Result<(), Stop> {
        self.changes.reserve(1)?;
        let before = self.latest.insert(lam, text)?;
        if before != Some(text) {
            self.changes.push((lam, before))?;
        }
        Ok(())
    }

    #[inline]
    pub(super) fn truncate(&mut self, changes: usize) {
        while self.changes.len() > changes {
            match self.changes.pop().expect("the length was tested") {
                (lam, Some(before)) => _ = self.latest.insert(lam, before),
                (lam, None) => self.latest.remove(lam),
            }
        }
    }
}

impl Store {
    /// The name spelled `text`. [`TermId::free`] makes a term of it.
    pub(crate) fn name(&mut self, text: &str) -> Result<Name, Stop> {
        match self.frozen.as_ref().and_then(|it| it.find_name(text)) {
            Some(name) => Ok(name),
            None => Name::new(Atom::Symbol(self.names.intern(text.as_bytes())?)),
        }
    }

    /// The name spelled `text`, if the store has it.
    pub(crate) fn find_name(&self, text: &str) -> Option<Name> {
        let number = self.layers().find_map(|it| it.names.find(text.as_bytes()));
        Name::new(Atom::Symbol(number?)).ok()
    }

    /// The spelling of a symbol.
    pub(crate) fn spelling(&self, name: Name) -> &str {
        let bytes = self.layers().find_map(|layer| layer.names.get(name.0));
        text(bytes.expect("only a symbol of this store is spelled"))
    }

    /// The term that is `literal`.
    pub(crate) fn literal(&mut self, literal: &Literal) -> Result<TermId, Stop> {
        let small = literal.small().and_then(|it| u32::try_from(it).ok());
        let atom = match (small.filter(|&it| it < Name::NUMBERS), literal) {
            (Some(small), _) => Atom::Small(small),
            (None, &Literal::Small(it)) => {
                Atom::Natural(self.intern_text(&BigUint::from(it).to_bytes_le())?)
            }
            (None, Literal::Big(it)) => Atom::Natural(self.intern_text(&it.to_bytes_le())?),
            (None, Literal::Text(it)) => Atom::Text(self.intern_text(it.as_bytes())?),
        };
        self.has_atoms = true;
        Name::new(atom).map(TermId::free)
    }

    /// The literal that `name` is, if it is one.
    pub(crate) fn literal_of(&self, name: Name) -> Option<Literal> {
        match name.atom() {
            Atom::Small(number) => Some(Literal::Small(number.into())),
            Atom::Natural(number) => Some(BigUint::from_bytes_le(self.bytes(number)).into()),
            Atom::Text(number) => Some(Literal::Text(text(self.bytes(number)).to_owned())),
            Atom::Symbol(_) | Atom::Meta(_) => None,
        }
    }

    /// The number of a new metavariable.
    pub(crate) fn new_meta(&mut self) -> Result<u32, Stop> {
        let number = handle(self.metas as usize)?;
        (self.metas, self.has_atoms) = (number + 1, true);
        Ok(number)
    }

    /// Whether any term may have a literal or a metavariable.
    #[inline]
    pub(crate) fn has_atoms(&self) -> bool {
        self.has_atoms
    }

    /// Gives a name to the binder of `lam`.
    pub(crate) fn name_binder(&mut self, lam: TermId, name: &str) -> Result<(), Stop> {
        let text = self.intern_text(name.as_bytes())?;
        self.has_hints = true;
        self.hints.set(lam, text)
    }

    /// Gives the binder of `lam` the name of that of `origin`, if there is one.
    #[inline]
    pub(crate) fn name_binder_after(&mut self, lam: TermId, origin: TermId) -> Result<(), Stop> {
        match self.has_hints.then(|| self.hint(origin)).flatten() {
            Some(text) => self.hints.set(lam, text),
            None => Ok(()),
        }
    }

    pub(crate) fn binder_name(&self, lam: TermId) -> Option<&str> {
        Some(text(self.bytes(self.hint(lam)?)))
    }

    /// Whether any binder may have a name.
    #[inline]
    pub(crate) fn has_hints(&self) -> bool {
        self.has_hints
    }

    fn hint(&self, lam: TermId) -> Option<u32> {
        self.layers().find_map(|layer| layer.hints.latest.get(lam))
    }

    fn intern_text(&mut self, bytes: &[u8]) -> Result<u32, Stop> {
        let frozen = self.layers().skip(1).find_map(|it| it.texts.find(bytes));
        frozen.map_or_else(|| self.texts.intern(bytes), Ok)
    }

    fn bytes(&self, number: u32) -> &[u8] {
        let bytes = self.layers().find_map(|layer| layer.texts.get(number));
        bytes.expect("the first layer starts at 0")
    }
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).expect("it was interned from text")
}
