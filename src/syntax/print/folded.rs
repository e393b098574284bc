//! Folding: numerals and defined terms become names, and the result is printed as any term is.

use crate::Stop;
use crate::arena::{Buffer, Map};
use crate::limits::Meter;
use crate::syntax::lexer::is_digits;
use crate::syntax::read::Glossary;
use crate::term::{Node, Store, TermId};

/// `root` with a free name for each outermost subterm that has one, in a store of its own.
///
/// A numeral is its digits. But 0 is `false` too, so it has its name if there is no other numeral.
pub(super) fn fold(
    store: &Store,
    root: TermId,
    mut glossary: Option<Glossary>,
    meter: &mut Meter,
) -> Result<(Store, TermId), Stop> {
    let budget = store.budget();
    let (mut folded, mut images) = (Store::new(budget), Map::new(budget));
    let (mut numerals, mut kept) = (Numerals::new(store), Buffer::new(budget));
    let has_digits = has_name_of_digits(store, root, meter)?;
    let (mut named_zero, mut has_numbers) = (None, false);
    store.walk(root, meter, |term, _| {
        let defined = match (&mut glossary, term.slot()) {
            (Some(glossary), Some(_)) => glossary.name(term)?,
            _ => None,
        };
        let digits = numerals
            .value(term)?
            .filter(|_| !has_digits)
            .map(|value| value.to_string())
            .filter(|digits| !glossary.as_ref().is_some_and(|it| it.has(digits)));
        match digits.as_deref() {
            Some("0") => named_zero = defined.map(|name| (term, name)),
            Some(_) => has_numbers = true,
            None => {}
        }
        let Some(name) = digits.as_deref().or(defined) else {
            return kept.push(term).map(|()| true);
        };
        images.insert(term, TermId::free(folded.name(name)?))?;
        Ok(false)
    })?;
    if let Some((zero, name)) = named_zero.filter(|_| !has_numbers) {
        images.insert(zero, TermId::free(folded.name(name)?))?;
    }
    for &term in kept.iter().rev() {
        meter.tick()?;
        let image = |child| images.get(child).expect("children come first");
        let image = match store.node(term) {
            Node::Var(_) => term,
            Node::Free(name) => TermId::free(folded.name(store.spelling(name))?),
            Node::Lam(body) => folded.lam(image(body))?,
            Node::App(fun, arg) => folded.app(image(fun), image(arg))?,
        };
        images.insert(term, image)?;
    }
    Ok((folded, images.get(root).expect("the root was visited")))
}

/// Whether `root` has a free name that a numeral would be confused with.
fn has_name_of_digits(store: &Store, root: TermId, meter: &mut Meter) -> Result<bool, Stop> {
    let mut found = false;
    store.walk(root, meter, |term, _| {
        found |= matches!(store.node(term), Node::Free(name) if is_digits(store.spelling(name)));
        Ok(store.facts(term).has_names())
    })?;
    Ok(found)
}

/// Recognizes Church numerals, in time linear in the graph however many share one chain.
pub(super) struct Numerals<'a> {
    store: &'a Store,
    /// Whether some applications that were passed are `s (… (s z))`.
    known: Map<TermId, bool>,
}

impl<'a> Numerals<'a> {
    /// One in this many applications of a chain is remembered.
    const STRIDE: u32 = 64;

    pub(super) fn new(store: &'a Store) -> Self {
        let known = Map::new(store.budget());
        Self { store, known }
    }

    /// The `n` of `\s z. s (… (s z))`.
    pub(super) fn value(&mut self, term: TermId) -> Result<Option<u32>, Stop> {
        let store = self.store;
        let is_index = |term: TermId, index| term.as_var().is_some_and(|var| var.get() == index);
        let Node::Lam(inner) = store.node(term) else {
            return Ok(None);
        };
        let Node::Lam(mut rest) = store.node(inner) else {
            return Ok(None);
        };
        let Some(value) = store.facts(rest).size().map(|nodes| nodes / 2) else {
            return Ok(None);
        };
        let (mut left, mut passed) = (value, Buffer::new(store.budget()));
        let is_numeral = loop {
            if left > 0 && left.is_multiple_of(Self::STRIDE) {
                match self.known.get(rest) {
                    Some(verdict) => break verdict,
                    None => passed.push(rest)?,
                }
            }
            match store.node(rest) {
                Node::App(fun, arg) if is_index(fun, 1) => (rest, left) = (arg, left - 1),
                _ => break is_index(rest, 0),
            }
        };
        for &link in passed.iter() {
            self.known.insert(link, is_numeral)?;
        }
        Ok(is_numeral.then_some(value))
    }
}
