//! Left sides of rules: which terms are patterns, and what is left of one during a match.

use std::sync::Arc;

use super::super::signature::{Body, Meaning, Rule, Signature};
use crate::arena::{Buffer, Map};
use crate::limits::Meter;
use crate::syntax::lexer::abbreviate;
use crate::term::{Atom, Index, LeastLoose, Node, Store, TermId};
use crate::{Diagnostic, Error};

/// A position among the operands that a match works on, from the lowest.
pub(crate) type Slot = u32;

/// The head that a value must have, with so many operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Key {
    /// A variable that the pattern binds, by its slot.
    Bound(Slot, u32),
    Lambda,
    Symbol(TermId, u32),
}

impl Key {
    /// How many slots a value with this head adds: its operands, or else a variable and the body.
    pub(crate) fn slots(self) -> u32 {
        match self {
            Self::Bound(_, operands) | Self::Symbol(_, operands) => operands,
            Self::Lambda => 2,
        }
    }
}

/// A rule that has matched so far.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) rule: Arc<Rule>,
    /// The slots whose heads are still to be tested, from left to right.
    tests: Vec<Test>,
    pub(super) found: Vec<Found>,
    /// The slots that must be convertible with a literal.
    pub(super) literals: Vec<(Slot, TermId)>,
}

#[derive(Clone, Debug)]
struct Test {
    slot: Slot,
    key: Key,
    pattern: TermId,
    /// The slots of the variables of the λs around the pattern, outermost first.
    binders: Vec<Slot>,
}

/// A pattern variable that is applied to the `bound` ones of the `binders` around it.
#[derive(Clone, Debug)]
pub(super) struct Found {
    pub(super) variable: Index,
    pub(super) slot: Slot,
    pub(super) bound: Vec<Slot>,
    pub(super) binders: Vec<Slot>,
}

impl Row {
    /// `rule` at the start of a match on so many operands, of which it takes the first.
    pub(super) fn new(store: &Store, rule: Arc<Rule>, operands: u32) -> Self {
        let patterns = match rule.body {
            Body::Rewrite { left, .. } => spine(store, left).1,
            Body::Primitive { .. } => Vec::new(),
        };
        let mut row = Self {
            rule,
            tests: Vec::new(),
            found: Vec::new(),
            literals: Vec::new(),
        };
        row.add(store, (0..operands).rev().zip(patterns), &[]);
        row
    }

    /// The slot to test next, if the row tests any: that which the most rows after it test too.
    pub(super) fn best_test(&self, rows: &[Self]) -> Option<Slot> {
        const CANDIDATES: usize = 16;
        let need = |slot| {
            rows.iter()
                .take_while(|row| row.tests.iter().any(|it| it.slot == slot))
                .count()
        };
        let slots = self.tests.iter().take(CANDIDATES).map(|test| test.slot);
        slots.rev().max_by_key(|&slot| need(slot))
    }

    /// The head that the row needs in `slot`, and the row once the slots from `height` on are that head's.
    pub(super) fn specialized(
        &self,
        store: &Store,
        slot: Slot,
        height: u32,
    ) -> Option<(Key, Self)> {
        let position = self.tests.iter().position(|test| test.slot == slot)?;
        let mut row = self.clone();
        let later = row.tests.split_off(position + 1);
        let Test {
            key,
            pattern,
            mut binders,
            ..
        } = row.tests.pop()?;
        if let Node::Lam(body) = store.node(pattern) {
            binders.push(height);
            row.add(store, [(height + 1, body)], &binders);
        } else {
            let slots = (height..height + key.slots()).rev();
            row.add(store, slots.zip(spine(store, pattern).1), &binders);
        }
        row.tests.extend(later);
        Some((key, row))
    }

    /// About how much memory it takes.
    pub(super) fn bytes(&self) -> usize {
        let lists = self
            .tests
            .iter()
            .map(|it| &it.binders)
            .chain(self.found.iter().map(|it| &it.binders));
        size_of::<Self>()
            + lists
                .map(|binders| size_of::<Found>() + size_of_val(&binders[..]))
                .sum::<usize>()
    }

    fn add(
        &mut self,
        store: &Store,
        patterns: impl IntoIterator<Item = (Slot, TermId)>,
        binders: &[Slot],
    ) {
        let slot_of = |index: Index| binders[binders.len() - 1 - index.get() as usize];
        for (slot, pattern) in patterns {
            let ((head, operands), binders) = (spine(store, pattern), binders.to_vec());
            let key = match store.node(head) {
                Node::Var(index) if let Some(variable) = index.outside(binders.len() as u32) => {
                    let bound = operands
                        .iter()
                        .filter_map(|it| it.as_var())
                        .map(slot_of)
                        .collect();
                    self.found.push(Found {
                        variable,
                        slot,
                        bound,
                        binders,
                    });
                    continue;
                }
                Node::Free(name) if name.symbol().is_none() => {
                    self.literals.push((slot, head));
                    continue;
                }
                Node::Var(index) => Key::Bound(slot_of(index), operands.len() as u32),
                Node::Free(_) => Key::Symbol(head, operands.len() as u32),
                Node::Lam(_) => Key::Lambda,
                Node::App(..) => unreachable!("a head is no application"),
            };
            self.tests.push(Test {
                slot,
                key,
                pattern,
                binders,
            });
        }
    }
}

/// The head of `term`, and its operands from first to last.
fn spine(store: &Store, mut term: TermId) -> (TermId, Vec<TermId>) {
    let mut operands = Vec::new();
    while let Node::App(fun, arg) = store.node(term) {
        operands.push(arg);
        term = fun;
    }
    operands.reverse();
    (term, operands)
}

/// The head and the arity of the rule `left → right`, or why it is none.
pub(crate) fn check_rule(
    store: &Store,
    signature: &Signature,
    [left, right]: [TermId; 2],
    meter: &mut Meter,
) -> Result<(TermId, usize), Error> {
    let refuse = |fault: &str, help: &str| Err(Diagnostic::new(fault).with_help(help).into());
    let (function, operands) = spine(store, left);
    if signature.meaning(function) != Meaning::Function {
        return refuse(
            "the left side of this rule does not start with a function",
            "apply a constant that was made by `function` to the patterns",
        );
    }
    if store.facts(left).size().is_none_or(|nodes| nodes > 1 << 24) {
        return refuse(
            "the left side of this rule has more than 2²⁴ nodes",
            "split it into several rules",
        );
    }
    let (mut patterns, mut arities) = (Buffer::new(store.budget()), Map::new(store.budget()));
    operands
        .iter()
        .try_for_each(|&pattern| patterns.push((pattern, 0)))?;
    while let Some((pattern, binders)) = patterns.pop() {
        meter.tick()?;
        let (head, mut operands) = spine(store, pattern);
        match store.node(head) {
            Node::Var(index) if let Some(variable) = index.outside(binders) => {
                let count = operands.len();
                operands.retain(|it| it.as_var().is_some_and(|index| index.get() < binders));
                operands.sort_unstable();
                operands.dedup();
                if operands.len() != count {
                    return refuse(
                        "a variable of this rule is applied to something other than distinct bound variables",
                        "apply it only to variables of the λs around it, each at most once",
                    );
                }
                if arities
                    .insert(variable, count)?
                    .is_some_and(|other| other != count)
                {
                    return refuse(
                        "a variable of this rule has two different numbers of arguments",
                        "apply it to as many bound variables in each place",
                    );
                }
                continue;
            }
            Node::Lam(body) if operands.is_empty() => patterns.push((body, binders + 1))?,
            Node::Lam(_) => {
                return refuse(
                    "a pattern of this rule is a β-redex, which no value is",
                    "reduce it",
                );
            }
            Node::Free(name) => match (name.atom(), signature.meaning(head)) {
                (Atom::Symbol(_), Meaning::Defined { .. }) => {
                    let name = abbreviate(store.spelling(name));
                    let fault = format!(
                        "the pattern `{name}` is a definition, which unfolds before it can match"
                    );
                    return refuse(&fault, "write its body instead");
                }
                (Atom::Meta(_), _) => {
                    return refuse(
                        "a pattern of this rule is a metavariable",
                        "use a loose index",
                    );
                }
                (Atom::Small(_) | Atom::Natural(_) | Atom::Text(_), _) if !operands.is_empty() => {
                    return refuse(
                        "a literal in this rule's patterns has arguments",
                        "leave them out",
                    );
                }
                (Atom::Symbol(_) | Atom::Small(_) | Atom::Natural(_) | Atom::Text(_), _) => {}
            },
            Node::Var(_) | Node::App(..) => {}
        }
        operands
            .iter()
            .try_for_each(|&pattern| patterns.push((pattern, binders)))?;
    }
    let (mut loose, mut from) = (LeastLoose::new(store.budget()), 0);
    while let Some(index) = loose.find(store, right, from, meter)? {
        if arities.get(Index::new(index)?).is_none() {
            let fault = format!(
                "the right side of this rule has the variable {index}, and the left side has not"
            );
            return refuse(&fault, "use only variables that the patterns bind");
        }
        from = index + 1;
    }
    Ok((function, operands.len()))
}
