//! Names that stand for something: opaque constants, definitions that unfold when needed, and the
//! functions of a frozen kernel.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::Engine;
use super::terms::spelling;
use crate::kernel::{Kernel, Level, Val};
use crate::limits::Meter;
use crate::machine::shared::Meaning;
use crate::term::{self, Depth, TermId};
use crate::{Diagnostic, Error, Limits, Machine, Reduction, Stop, Strategy, Term, Unfold};

/// The bodies of definitions with every defined name replaced, as far as anyone has needed them.
#[derive(Debug, Default)]
pub(super) struct Expansions {
    bodies: FxHashMap<TermId, TermId>,
    /// The names, in the order of expanding.
    names: Vec<TermId>,
}

impl Expansions {
    pub(super) fn len(&self) -> usize {
        self.names.len()
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.names
            .drain(len..)
            .for_each(|name| _ = self.bodies.remove(&name));
    }
}

impl Engine {
    /// A new opaque constant. Its name is any string that this engine has not seen before.
    ///
    /// Only a name of [`Syntax::Lam`](crate::Syntax::Lam) can be read, or read back once it is printed.
    pub fn declare(&mut self, name: &str) -> Result<Term, Error> {
        self.kernel
            .declare(&spelling(name).unwrap_or(Cow::Borrowed(name)))
    }

    /// A new constant that unfolds to `body`, which may mention earlier constants and no loose index.
    ///
    /// Nothing is evaluated until it is needed. See [`Value`](super::Value) for an example.
    pub fn define(&mut self, name: &str, body: Term) -> Result<Term, Error> {
        self.check(body)?;
        self.kernel
            .define(&spelling(name).unwrap_or(Cow::Borrowed(name)), body)
    }

    /// `root` with every defined name unfolded, for the machines that know only β. There is none if it
    /// reaches a function, a literal or a metavariable.
    pub(super) fn expand(
        &mut self,
        root: TermId,
        meter: &mut Meter,
    ) -> Result<Option<TermId>, Stop> {
        let (store, signature) = (&mut self.kernel.store, &self.kernel.machine.signature);
        let features = signature.features;
        if !(features.definitions || features.functions || store.has_atoms()) {
            return Ok(Some(root));
        }
        let Expansions { bodies, names } = &mut self.expansions;
        // The definitions to expand, each below those that it needs.
        let mut waiting: Vec<(TermId, TermId)> = Vec::new();
        loop {
            while waiting
                .pop_if(|(name, _)| bodies.contains_key(name))
                .is_some()
            {}
            let (before, mut is_pure) = (waiting.len(), true);
            let term = waiting.last().map_or(root, |&(_, body)| body);
            store.walk(term, meter, |term, _| {
                is_pure &= term.as_name().is_none_or(|name| name.symbol().is_some());
                match signature.meaning(term) {
                    Meaning::Defined { body, .. } if !bodies.contains_key(&term) => {
                        waiting.push((term, body))
                    }
                    Meaning::Function => is_pure = false,
                    Meaning::Defined { .. } | Meaning::Free | Meaning::Rigid => {}
                }
                Ok(store.facts(term).has_names())
            })?;
            if !is_pure {
                return Ok(None);
            }
            if waiting.len() == before {
                let image = |name| bodies.get(&name).copied().unwrap_or(name);
                let expanded = term::replace_names(store, term, meter, |_, name| {
                    Ok(image(TermId::free(name)))
                })?;
                let Some((name, _)) = waiting.pop() else {
                    return Ok(Some(expanded));
                };
                bodies.insert(name, expanded);
                names.push(name);
            }
        }
    }

    /// [`reduce`](Self::reduce), for a term that needs the kernel.
    pub(super) fn reduce_by_rules(
        &mut self,
        term: TermId,
        how: Reduction,
        limits: &Limits,
    ) -> Result<Term, Error> {
        require_rules(how)?;
        let depth = self.kernel.store.facts(term).loose();
        let normal = self.lend_under(limits, |loan| {
            let value = open_value(loan.kernel, term, depth)?;
            loan.kernel
                .quote(value, Level::new(depth), Unfold::Definitions)
        })?;
        if !how.eta {
            return Ok(normal);
        }
        self.build(limits, |store, meter| {
            Ok(term::eta_reduce(store, normal.id, meter)?)
        })
    }

    /// [`convertible`](Self::convertible), for terms that need the kernel.
    pub(super) fn convertible_by_rules(
        &mut self,
        terms: [TermId; 2],
        how: Reduction,
        limits: &Limits,
    ) -> Result<bool, Error> {
        require_rules(how)?;
        let [left, right] = terms.map(|term| self.kernel.store.facts(term).loose());
        self.lend_under(limits, |loan| {
            let [left, right] = terms.map(|term| open_value(loan.kernel, term, left.max(right)));
            loan.kernel.equal_up_to([left?, right?], how.eta)
        })
    }
}

/// The value of `term`, whose loose indices stand for the variables that they name at `depth`.
fn open_value(kernel: &mut Kernel, term: TermId, depth: u32) -> Result<Val, Error> {
    kernel.machine.make_room_at_rest(&kernel.store)?;
    let env = kernel.machine.levels(Depth::new(depth)?);
    let value = kernel.machine.delay(&kernel.store, term, env)?;
    Ok(kernel.root(value)?)
}

fn require_rules(how: Reduction) -> Result<(), Error> {
    if (how.machine, how.strategy) == (Machine::Shared, Strategy::Normal) {
        return Ok(());
    }
    let fault = Diagnostic::new(
        "this term has rewrite rules, literals or metavariables, and this machine or strategy knows only β",
    );
    Err(fault
        .with_help("use the default machine and strategy")
        .into())
}
