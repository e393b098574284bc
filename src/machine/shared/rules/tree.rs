//! Decision trees, by which the rules of one symbol are matched together (Maranget, "Compiling Pattern
//! Matching to Good Decision Trees").
//!
//! A match works on *slots* of the operand stack: first the call's operands, the last one lowest, and
//! above them whatever the tests have uncovered. A tree can be exponential in its rules, so a node is
//! worked out only when a match first comes to it.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::heap::Header;
use super::super::signature::{Body, Primitive, Rule, Signature};
use super::pattern::{Key, Row, Slot};
use crate::Stop;
use crate::arena::{Budget, Buffer, handle};
use crate::limits::Meter;
use crate::term::{Atom, Index, LeastLoose, Name, Store, TermId};

pub(crate) type NodeId = u32;

/// A run of [`Trees::slots`] or of [`Trees::cases`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct List(u32, u32);

impl List {
    fn range(self) -> Range<usize> {
        self.0 as usize..self.1 as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    /// How many slots the match has here. Any above them are dropped on arrival.
    pub(crate) height: u32,
    pub(crate) action: Action,
    /// Where the match goes if a test fails.
    pub(crate) otherwise: NodeId,
}

/// What a node does. Except for a `Switch`, success leads to the node after it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    /// It is not worked out yet.
    Unknown,
    /// Goes to `otherwise`.
    Jump,
    /// Evaluates a slot, and picks the case for its head. The operands of that head become slots.
    Switch {
        slot: Slot,
        is_part: bool,
        cases: List,
        widest: u32,
    },
    /// Adds a slot that holds this literal.
    Literal(TermId),
    /// Adds a slot that holds what this one does.
    Copy(Slot),
    /// Adds `λbound. slot`, unless that mentions another of the pattern's `binders`.
    Abstract {
        slot: Slot,
        bound: List,
        binders: List,
    },
    /// Tests whether two slots are convertible.
    Same([Slot; 2]),
    /// Evaluates the top slot to a literal, and adds the number in the slot below to it.
    Count,
    /// Calls a primitive on the `strict` slots. The lowest `spare` operands are none of its `arguments`.
    Call {
        code: u32,
        strict: List,
        arguments: List,
        spare: u32,
    },
    /// Replaces the call by `right`, whose loose indices are these slots, index 0 last.
    /// It is applied to the lowest `spare` operands.
    Fire {
        right: TermId,
        variables: List,
        spare: u32,
    },
    /// No rule matches.
    Block(Call),
}

/// What all nodes of a tree have in common.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Call {
    pub(crate) function: TermId,
    /// How many operands the tree looks at, and how many the longest rule takes.
    pub(crate) arity: u32,
    pub(crate) longest: u32,
    /// Whether a test has failed that may have met a metavariable outside the slots.
    pub(crate) is_guarded: bool,
}

/// The trees of one symbol.
#[derive(Debug)]
pub(crate) struct Matcher {
    /// For each number of operands that some rule takes, the tree of the rules that take no more.
    /// The longest comes first, and the last takes none.
    pub(crate) roots: Vec<(usize, NodeId)>,
    pub(crate) is_revocable: bool,
}

/// The trees of all symbols, for the rules as they are now.
#[derive(Debug)]
pub(crate) struct Trees {
    matchers: FxHashMap<TermId, Matcher>,
    pub(crate) nodes: Buffer<Node>,
    slots: Buffer<Slot>,
    /// Each run is sorted.
    cases: Buffer<(Key, NodeId)>,
    pub(super) primitives: Vec<Primitive>,
    /// The rules that can still match at each unknown node.
    unknown: FxHashMap<NodeId, (Call, Vec<Row>)>,
    /// Room as large as those have taken, which is never touched, so that the budget knows.
    ballast: (Buffer<u8>, usize),
}

impl Trees {
    /// Stands for a pattern variable that the right side ignores.
    pub(crate) const UNUSED: Slot = Slot::MAX;

    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            matchers: FxHashMap::default(),
            nodes: Buffer::new(budget),
            slots: Buffer::new(budget),
            cases: Buffer::new(budget),
            primitives: Vec::new(),
            unknown: FxHashMap::default(),
            ballast: (Buffer::new(budget), 0),
        }
    }

    pub(crate) fn slots(&self, list: List) -> &[Slot] {
        &self.slots[list.range()]
    }

    pub(crate) fn cases(&self, list: List) -> &[(Key, NodeId)] {
        &self.cases[list.range()]
    }

    #[inline]
    pub(crate) fn matcher(&self, function: TermId) -> Option<&Matcher> {
        self.matchers.get(&function)
    }

    /// The tree of the longest rules of the function with this `header`, and how many operands they take.
    /// There is none if a rule may be taken back.
    pub(crate) fn longest(&self, header: Header) -> Option<(usize, NodeId)> {
        let matcher = self.matcher(header.symbol_term()?)?;
        (!matcher.is_revocable).then(|| matcher.roots[0])
    }

    /// The right sides that this tree has come to so far, but for variables.
    pub(crate) fn right_sides(&self, header: Header) -> Vec<TermId> {
        let mut waiting = Vec::from_iter(self.longest(header).map(|(_, root)| root));
        let (mut sides, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(id) = waiting.pop() {
            let Node {
                action, otherwise, ..
            } = self.nodes[id as usize];
            match action {
                _ if !seen.insert(id) => continue,
                Action::Fire { right, .. } => {
                    sides.extend(right.as_var().is_none().then_some(right))
                }
                Action::Switch { cases, .. } => {
                    waiting.extend(self.cases(cases).iter().map(|case| case.1))
                }
                Action::Same(_) => waiting.push(id + 1),
                _ => {}
            }
            waiting.push(otherwise);
        }
        sides
    }

    /// Plants the trees of `function`.
    #[cold]
    pub(super) fn plant(
        &mut self,
        store: &Store,
        signature: &Signature,
        function: TermId,
    ) -> Result<(), Stop> {
        let rules = signature.rules(function);
        let mut arities: Vec<_> = rules.iter().map(|rule| rule.arity).chain([0]).collect();
        arities.sort_unstable_by(|a, b| b.cmp(a));
        arities.dedup();
        let mut roots = Vec::new();
        for &arity in &arities {
            let call = Call {
                function,
                arity: handle(arity)?,
                longest: handle(arities[0])?,
                is_guarded: false,
            };
            let usable = rules.iter().filter(|rule| rule.arity <= arity);
            let rows = usable.map(|rule| Row::new(store, rule.clone(), call.arity));
            roots.push((arity, self.defer(call, call.arity, rows.collect())?));
        }
        let is_revocable = rules.iter().any(|rule| rule.is_revocable);
        self.matchers.insert(
            function,
            Matcher {
                roots,
                is_revocable,
            },
        );
        Ok(())
    }

    /// Works out an unknown node, and returns its function. On failure it stays unknown.
    #[cold]
    pub(super) fn expand(
        &mut self,
        store: &Store,
        id: NodeId,
        meter: &mut Meter,
    ) -> Result<TermId, Stop> {
        meter.poll()?;
        let (call, rows) = self
            .unknown
            .remove(&id)
            .expect("an unknown node has its rows");
        let height = self.nodes[id as usize].height;
        let node = match rows.first().map(|first| first.best_test(&rows)) {
            None => Ok((Action::Block(call), id)),
            Some(Some(slot)) => self.switch(store, call, height, &rows, slot),
            Some(None) => self
                .guard(store, call, height, &rows, meter)
                .map(|first| (Action::Jump, first)),
        };
        let (action, otherwise) =
            node.inspect_err(|_| _ = self.unknown.insert(id, (call, rows)))?;
        self.nodes[id as usize] = Node {
            height,
            action,
            otherwise,
        };
        Ok(call.function)
    }

    /// Sorts `rows` by the head that they need in `slot`. One that needs none goes with every head.
    fn switch(
        &mut self,
        store: &Store,
        call: Call,
        height: u32,
        rows: &[Row],
        slot: Slot,
    ) -> Result<(Action, NodeId), Stop> {
        let (mut by_head, mut others) = (FxHashMap::<Key, Vec<Row>>::default(), Vec::new());
        for row in rows {
            match row.specialized(store, slot, height) {
                Some((key, row)) => by_head
                    .entry(key)
                    .or_insert_with(|| others.clone())
                    .push(row),
                None => by_head
                    .values_mut()
                    .chain([&mut others])
                    .for_each(|rows| rows.push(row.clone())),
            }
        }
        let mut by_head: Vec<_> = by_head.into_iter().collect();
        by_head.sort_unstable_by_key(|&(key, _)| key);
        let (start, mut widest) = (handle(self.cases.len())?, 0);
        for (key, rows) in by_head {
            let node = self.defer(call, height + key.slots(), rows)?;
            self.cases.push((key, node))?;
            widest = widest.max(key.slots());
        }
        let (cases, is_part) = (List(start, handle(self.cases.len())?), slot >= call.arity);
        Ok((
            Action::Switch {
                slot,
                is_part,
                cases,
                widest,
            },
            self.defer(call, height, others)?,
        ))
    }

    /// Writes the nodes for what the first of `rows` still needs once all its heads are right.
    fn guard(
        &mut self,
        store: &Store,
        call: Call,
        mut height: u32,
        rows: &[Row],
        meter: &mut Meter,
    ) -> Result<NodeId, Stop> {
        let guarded = Call {
            is_guarded: true,
            ..call
        };
        let otherwise = self.defer(guarded, height, rows[1..].to_vec())?;
        let (first, row) = (handle(self.nodes.len())?, &rows[0]);
        // Writes a node, and returns the slot that it adds, if it adds one.
        let mut add = |trees: &mut Self, action| {
            trees.nodes.push(Node {
                height,
                action,
                otherwise,
            })?;
            let slot = height;
            height += u32::from(matches!(
                action,
                Action::Literal(_) | Action::Copy(_) | Action::Abstract { .. }
            ));
            Ok::<_, Stop>(slot)
        };
        let Rule { body, arity, .. } = &*row.rule;
        match body {
            Body::Primitive { strict, code } => {
                let (zero, mut slots) = (TermId::free(Name::new(Atom::Small(0))?), Vec::new());
                for (slot, _) in (0..call.arity).rev().zip(strict).filter(|it| *it.1) {
                    add(self, Action::Literal(zero))?;
                    slots.push(add(self, Action::Copy(slot))?);
                    add(self, Action::Count)?;
                }
                self.primitives.push(code.clone());
                let (code, strict) = (handle(self.primitives.len() - 1)?, self.list(&slots)?);
                let first = call.arity - handle(*arity)?;
                let kept = self.list(&Vec::from_iter((first..call.arity).rev()))?;
                add(
                    self,
                    Action::Call {
                        code,
                        strict,
                        arguments: kept,
                        spare: first,
                    },
                )?;
            }
            &Body::Rewrite { right, .. } => {
                let mut variables = vec![Self::UNUSED; store.facts(right).loose() as usize];
                let (mut loose, mut bound) =
                    (LeastLoose::new(store.budget()), FxHashMap::default());
                let mut counts = FxHashMap::<Index, usize>::default();
                for found in &row.found {
                    *counts.entry(found.variable).or_default() += 1;
                }
                for found in &row.found {
                    let index = found.variable.get();
                    let is_used = loose.find(store, right, index, meter)? == Some(index);
                    let is_needed = is_used || counts[&found.variable] > 1;
                    let mut slot = found.slot;
                    if found.bound.len() < found.binders.len()
                        || is_needed && !found.binders.is_empty()
                    {
                        let (bound, binders) =
                            (self.list(&found.bound)?, self.list(&found.binders)?);
                        slot = add(
                            self,
                            Action::Abstract {
                                slot,
                                bound,
                                binders,
                            },
                        )?;
                    }
                    match *bound.entry(found.variable).or_insert(slot) {
                        earlier if earlier != slot => _ = add(self, Action::Same([earlier, slot]))?,
                        _ if is_used => variables[index as usize] = slot,
                        _ => {}
                    }
                }
                for &(slot, literal) in &row.literals {
                    let wanted = add(self, Action::Literal(literal))?;
                    add(self, Action::Same([slot, wanted]))?;
                }
                variables.reverse();
                let (variables, spare) = (self.list(&variables)?, call.arity - handle(*arity)?);
                add(
                    self,
                    Action::Fire {
                        right,
                        variables,
                        spare,
                    },
                )?;
            }
        }
        Ok(first)
    }

    fn defer(&mut self, call: Call, height: u32, rows: Vec<Row>) -> Result<NodeId, Stop> {
        self.ballast.1 += rows.iter().map(Row::bytes).sum::<usize>();
        self.ballast.0.reserve(self.ballast.1)?;
        let id = handle(self.nodes.len())?;
        self.nodes.push(Node {
            height,
            action: Action::Unknown,
            otherwise: id,
        })?;
        self.unknown.insert(id, (call, rows));
        Ok(id)
    }

    fn list(&mut self, slots: &[Slot]) -> Result<List, Stop> {
        let start = handle(self.slots.len())?;
        self.slots.extend_from_slice(slots)?;
        Ok(List(start, handle(self.slots.len())?))
    }
}
