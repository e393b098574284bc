//! Sharing work under λ: a closure that calls other closures is overwritten with its normal form.
//!
//! Call by need shares operands, but runs the body of a λ anew at each call. So `30 2 I` applies `I` a
//! billion times. Once the closure for `2 I` has been *fused* to `I`, that for `2 (2 I)` is as cheap to
//! fuse, and so on up the tower.
//!
//! At a pause, the closures near the point of evaluation are tried, each after those that it captures.
//! An attempt is a short evaluation with fuel of its own, which is abandoned without a verdict. It makes
//! no collection, and refuses a normal form that would repeat work which the closure shares.
//!
//! Attempts are paid from a credit, which grows with the steps of the term. One that has called a closure
//! fused just before, and more than once, is a storey of a tower, and earns its cost back twice.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Converted, Decoder, Known, Operand};
use super::eval::Spine;
use super::fuel::Fuel;
use super::heap::{Header, Kind, Ref};
use super::{Shared, Tier};
use crate::Stop;
use crate::arena::Budget;
use crate::machine::Run;
use crate::term::{Index, Level, Store, TermId};

/// The credit grows by one for so many steps. A unit pays for a step, a node or an object that is seen.
const STEPS_PER_UNIT: u64 = 512;
/// The credit at first, and the steps before it may be used.
const GRANT: u64 = 1 << 11;
const START: u64 = 1 << 14;
/// However well they do, attempts take no more than this and the term's own steps.
const HEAD_START: u64 = 1 << 17;
/// Definitions are unfolded only in a call that has taken so many steps, since that takes names away.
const UNFOLD_AFTER: u64 = 1 << 20;
/// The least credit for which a search begins. It doubles after each that finds no tower.
const LEAST_SEARCH: u64 = 1 << 9;
const GREATEST_SEARCH: u64 = 1 << 17;
/// What an attempt costs beside its steps, and a node of new code.
const OVERHEAD: u64 = 8;
/// The most nodes of a normal form, which bounds the depth of the calls that read it, and of all together.
const MAX_NODES: usize = 256;
const MAX_STORED: usize = 1 << 16;
/// The most binders around a part of a normal form.
const MAX_BINDERS: u32 = 64;

#[derive(Debug)]
pub(super) struct Fusion {
    /// Whether an attempt is under way.
    pub(super) is_active: bool,
    /// A closure, and how often that attempt has entered it.
    watched: (Ref, u32),
    account: Account,
    /// The normal forms. They take all names as inputs, so no scope has a claim on them or their code.
    forms: Option<Box<(Store, Known)>>,
}

/// The speculation of one term, or of one call of an embedder's.
#[derive(Clone, Copy, Debug, Default)]
struct Account {
    spent: u64,
    earned: u64,
    /// How many searches in a row have found no tower.
    misses: u32,
}

impl Fusion {
    pub(super) fn new() -> Self {
        Self {
            is_active: false,
            watched: (Ref::NULL, 0),
            account: Account::default(),
            forms: None,
        }
    }

    #[inline]
    pub(super) fn start_account(&mut self) {
        self.account = Account::default();
    }

    /// Notes that the interpreter applies the closure at `at`.
    #[inline(always)]
    pub(super) fn enter(&mut self, at: Ref) {
        if self.is_active && at.address() == self.watched.0.address() {
            self.watched.1 += 1;
        }
    }

    /// Forgets the normal forms, as their code is gone.
    pub(super) fn forget(&mut self) {
        self.forms = None;
    }

    /// The work of all attempts so far.
    #[cfg(test)]
    pub(super) fn spent(&self) -> u64 {
        self.account.spent
    }
}

impl Account {
    fn credit(&self, steps: u64) -> u64 {
        let granted = GRANT + steps / STEPS_PER_UNIT + self.earned;
        granted.min(HEAD_START + steps).saturating_sub(self.spent)
    }
}

/// The reading of one closure.
struct Attempt<'a> {
    store: &'a mut Store,
    /// The level of its outermost binder.
    first: u32,
    nodes: usize,
    /// The objects from outside, which become the inputs of the new closure.
    inputs: Vec<Ref>,
    /// The values that have been read, and that mention one of its binders.
    seen: Vec<usize>,
}

/// A term, with a bit for each binder that it mentions, and for each input.
#[derive(Clone, Copy)]
struct Part {
    term: TermId,
    binders: u64,
    inputs: u64,
}

impl Shared {
    /// Fuses what it can afford of the closures that `at` and the operands reach. The heap may then be full.
    pub(super) fn fuse(&mut self, run: &mut Run, at: Ref) {
        let (steps, is_eager) = (self.fuel.steps(run.meter), self.tuning.fuses_always);
        if is_eager {
            self.fusion.account = Account::default();
        }
        let least = (LEAST_SEARCH << self.fusion.account.misses).min(GREATEST_SEARCH);
        let is_due = is_eager || steps >= START && self.fusion.account.credit(steps) >= least;
        if !is_due
            || matches!(self.tier, Tier::Linked { .. })
            || self.heap.top > self.heap.limit / 2
        {
            return;
        }
        let may_unfold = (self.unfolds || self.compares) && (is_eager || steps >= UNFOLD_AFTER);
        let (fuel, depth, tainted) = (
            std::mem::replace(&mut self.fuel, Fuel::new(u64::MAX)),
            self.depth,
            self.stack.tainted,
        );
        (self.fusion.is_active, self.native.is_suspended) = (true, true);
        let earned = self.fusion.account.earned;
        self.search(run, at, steps, may_unfold);
        (self.fusion.is_active, self.native.is_suspended) = (false, false);
        (self.fuel, self.depth, self.stack.tainted) = (fuel, depth, tainted);
        let account = &mut self.fusion.account;
        account.misses = if account.earned > earned {
            0
        } else {
            (account.misses + 1).min(u8::BITS)
        };
    }

    fn search(&mut self, run: &mut Run, at: Ref, steps: u64, may_unfold: bool) {
        let (mut seen, mut tried, mut last) =
            (FxHashSet::default(), FxHashMap::default(), Ref::NULL);
        // Each object is below those that it holds, and says whether they have been pushed.
        let (mut waiting, mut operands) = (
            vec![(at, false)],
            (super::stack::FLOOR..self.stack.top).rev(),
        );
        while self.fusion.account.credit(steps) > OVERHEAD
            && self.heap.top < self.heap.limit / 8 * 7
        {
            let next = waiting
                .pop()
                .or_else(|| Some((self.stack.slots[operands.next()?], false)));
            let Some((at, is_open)) = next else { return };
            self.fusion.account.spent += 1;
            let (at, header) = (self.heap.follow(at), self.heap.header(self.heap.follow(at)));
            let held = (0..header.handles()).map(|field| self.heap.handle(at, field));
            if !is_open {
                if header.handles() > 0 && !header.is(Kind::Note) && seen.insert(at.address()) {
                    waiting.extend(self.calls_a_closure(at).then_some((at, true)));
                    waiting.extend(held.rev().map(|field| (field, false)));
                }
            } else if self.calls_a_closure(at) {
                let values = held
                    .filter(|&it| it != Ref::NULL)
                    .filter_map(|it| self.known_value(it, true));
                let (mut storey, mut is_hopeless) = (last, false);
                for value in values {
                    match tried.get(&value.address()) {
                        Some(true) => storey = value,
                        Some(false) => is_hopeless = true,
                        None => {}
                    }
                }
                self.fusion.watched = (storey, 0);
                let (before, fuel) = (
                    self.fusion.account.spent,
                    self.fusion.account.credit(steps) / 2,
                );
                let closure = (!is_hopeless)
                    .then(|| self.attempt(run, at, fuel, may_unfold))
                    .flatten();
                let cost = self.fusion.account.spent - before;
                if let Some(closure) = closure {
                    tried.insert(closure.address(), true);
                    last = closure;
                    if self.fusion.watched.1 > 1 {
                        // The search has paid for the way to it.
                        self.fusion.account.earned += 2 * (cost + OVERHEAD);
                    }
                } else if is_hopeless || cost > fuel {
                    // What calls it would run out of fuel too.
                    tried.insert(at.address(), false);
                }
            }
        }
    }

    /// Whether the object at `at` is a flat λ that may call a λ which it holds many times: one that hands it
    /// on, and is no data that only calls its own operand.
    fn calls_a_closure(&self, at: Ref) -> bool {
        let header = self.heap.header(at);
        if !header.is(Kind::Fun) {
            return false;
        }
        let is_lambda = |operand: Operand| {
            let held = (operand.register() < header.handles())
                .then(|| self.heap.handle(at, operand.register()));
            let held = held.map(|held| self.heap.header(self.heap.past_memo(held)));
            held.is_some_and(|held| held.is_lambda() || held.is(Kind::Glued))
        };
        let mut block = Decoder::new(self.converter.code.groups(), header);
        let (parameters, mut hands_on) = (header.handles()..usize::from(block.shape.inputs), false);
        (0..block.shape.sites).for_each(|_| hands_on |= block.site().1.iter().any(is_lambda));
        let (head, pushed) = block.call();
        (hands_on || pushed.iter().any(is_lambda)) && !parameters.contains(&head.register())
    }

    /// Overwrites the closure at `at` with its normal form, and returns that, if so much `fuel` finds it.
    fn attempt(&mut self, run: &mut Run, at: Ref, fuel: u64, may_unfold: bool) -> Option<Ref> {
        let mut forms = self.fusion.forms.take().unwrap_or_else(|| {
            // Its size is bounded, and the term's own verdict must not depend on it.
            let budget = Budget::new(usize::MAX);
            Box::new((Store::new(&budget), Known::new(&budget)))
        });
        let (store, known) = &mut *forms;
        let (mark, stored, taints, before) =
            (store.mark(), store.len(), self.epochs.taints, self.begin());
        (self.restartable, self.unfolds, self.fuel.left) = (true, may_unfold, fuel.cast_signed());
        let mut attempt = Attempt {
            store,
            first: self.depth.get(),
            nodes: 0,
            inputs: Vec::new(),
            seen: Vec::new(),
        };
        let part = attempt.read_value(self, run, at.share(), 0);
        let Attempt {
            nodes,
            inputs,
            first,
            ..
        } = attempt;
        let steps = (fuel.cast_signed() - self.fuel.left).max(0).cast_unsigned();
        self.depth = crate::term::Depth::new(first).expect("it was a depth");
        self.end(run.meter, &before);
        self.fusion.account.spent += steps + nodes as u64 + OVERHEAD;

        let has_room = store.len() <= MAX_STORED && self.converter.has_room_for(MAX_NODES);
        let closure = match part.filter(|_| steps > 0 && self.epochs.taints == taints && has_room) {
            Some(part) => {
                self.fusion.account.spent += OVERHEAD * (store.len() - stored) as u64;
                std::mem::swap(known, &mut self.converter.known);
                let closure = self.closure_of(run, store, part.term, &inputs);
                std::mem::swap(known, &mut self.converter.known);
                closure
                    .ok()
                    .filter(|&closure| self.heap.redirect(at, closure).is_ok())
            }
            None => {
                store.rollback(mark);
                None
            }
        };
        self.fusion.forms = Some(forms);
        closure
    }

    /// The closure of the λ `term` of `store`, whose loose indices are the `inputs`.
    fn closure_of(
        &mut self,
        run: &mut Run,
        store: &Store,
        term: TermId,
        inputs: &[Ref],
    ) -> Result<Ref, Stop> {
        let converted = self
            .converter
            .convert(store, &self.signature, term, run.meter)?;
        self.make_globals(run.store)?;
        Ok(match converted {
            Converted::Global(global) => self.globals.get(global),
            Converted::Flat { header, captures } => {
                let captures = self.converter.captures(header, captures).iter();
                let fields = Vec::from_iter(
                    captures.map(|index| inputs[index.get() as usize].share().bits()),
                );
                self.heap.alloc(header, &fields)
            }
            Converted::Linked => unreachable!("no part was too wide"),
        })
    }
}

impl Attempt<'_> {
    /// The normal form of the value or thunk at `at`, under so many of the attempt's binders.
    fn read(&mut self, machine: &mut Shared, run: &mut Run, at: Ref, depth: u32) -> Option<Part> {
        let value = if machine.is_value(at, machine.unfolds) {
            at
        } else {
            machine.stack.base = machine.stack.top;
            machine.evaluate(run, at, Spine::OnHeap).ok()?
        };
        let (value, inputs) = (machine.heap.past_memo(value), self.inputs.len());
        let part = self.read_value(machine, run, value, depth)?;
        if part.term.slot().is_none() || part.binders == 0 && part.inputs == 0 {
            return Some(part);
        }
        if part.binders == 0 {
            // What does not depend on the operands stays one object, as it is.
            self.inputs.truncate(inputs);
            return self.input(value, depth);
        }
        // As code it would be made once for each mention, and anew under each binder.
        let is_neutral = !machine.heap.header(value).is_lambda();
        if self.seen.contains(&value.address())
            || is_neutral && value.is_shared() && part.binders >> (depth - 1) == 0
        {
            return None;
        }
        self.seen.push(value.address());
        Some(part)
    }

    fn read_value(
        &mut self,
        machine: &mut Shared,
        run: &mut Run,
        value: Ref,
        depth: u32,
    ) -> Option<Part> {
        let header = machine.heap.header(value);
        self.nodes += 1;
        if self.nodes > MAX_NODES || machine.heap.is_full() {
            return None;
        }
        let part = if header.is_lambda() {
            self.read_lambda(machine, run, value, depth)?
        } else if header.is(Kind::Stuck) {
            let mut part = None::<Part>;
            for field in 0..header.handles() {
                let next = self.read(
                    machine,
                    run,
                    machine
                        .heap
                        .handle(value, field)
                        .share_if(value.is_shared()),
                    depth,
                )?;
                part = Some(match part {
                    None => next,
                    Some(Part {
                        term,
                        binders,
                        inputs,
                    }) => Part {
                        term: self.store.app(term, next.term).ok()?,
                        binders: binders | next.binders,
                        inputs: inputs | next.inputs,
                    },
                });
            }
            part?
        } else if header == Header::VARIABLE
            && let Some(binder) = machine
                .heap
                .word(value, 0)
                .cast_signed()
                .checked_sub_unsigned(self.first)
            && let Ok(binder) = u32::try_from(binder)
        {
            let term = TermId::var(Index::new(depth.checked_sub(binder + 1)?).ok()?);
            Part {
                term,
                binders: 1 << binder,
                inputs: 0,
            }
        } else if header.head_field().is_none() {
            self.input(value, depth)?
        } else {
            return None;
        };
        let width = part.binders.count_ones() + part.inputs.count_ones();
        (width as usize <= machine.tuning.width).then_some(part)
    }

    fn read_lambda(
        &mut self,
        machine: &mut Shared,
        run: &mut Run,
        lambda: Ref,
        depth: u32,
    ) -> Option<Part> {
        let inner =
            Some(depth + machine.arity(lambda) as u32).filter(|&inner| inner < MAX_BINDERS)?;
        machine.stack.base = machine.stack.top;
        for binder in (depth..inner).rev() {
            let variable = machine.heap.variable(Level::from_bits(self.first + binder));
            machine.stack.push(variable).ok()?;
            machine.fuel.left += 1;
        }
        // The new code may be called many times, so whatever the λ holds counts as shared.
        let body = machine.evaluate(run, lambda.share(), Spine::OnHeap).ok()?;
        let body = self.read(machine, run, body, inner)?;
        let term = (depth..inner)
            .try_fold(body.term, |body, _| self.store.lam(body))
            .ok()?;
        Some(Part {
            term,
            binders: body.binders & ((1 << depth) - 1),
            ..body
        })
    }

    fn input(&mut self, value: Ref, depth: u32) -> Option<Part> {
        let known = self
            .inputs
            .iter()
            .position(|input| input.address() == value.address());
        let position =
            Some(known.unwrap_or(self.inputs.len()) as u32).filter(|&it| it < u64::BITS)?;
        self.inputs.extend(known.is_none().then_some(value));
        let term = TermId::var(Index::new(depth + position).ok()?);
        Some(Part {
            term,
            binders: 0,
            inputs: 1 << position,
        })
    }
}
