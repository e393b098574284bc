//! The machine as an embedder uses it: values that outlive a call, and that a scope can take away.
//!
//! A [`Ref`] is valid until the next collection, so the caller makes room first, and then reads its roots.

use super::compare::{Comparison, Input, Verdict};
use super::eval::{Halt, Spine};
use super::fuel::Fuel;
use super::heap::{Header, Kind, Ref};
use super::jobs::Checkpoint;
use super::rules::Trees;
use super::signature::{Features, Rule, Signature};
use super::{Shared, Tier, Tuning, code, unfold};
use crate::Stop;
use crate::arena::{Budget, Buffer, Stamp};
use crate::limits::Meter;
use crate::machine::Run;
use crate::term::{Depth, LeastLoose, Level, Literal, Mark, Node, Shifter, Store, TermId};

/// How many words a call may add to the heap before glued values forget their unfoldings.
const UNFOLDINGS: usize = 1 << 21;

/// The head of a value.
#[derive(Debug)]
pub(crate) enum Forced {
    Lambda,
    Variable(Level),
    Symbol(TermId),
    Meta(u32, Ref),
    Literal(Literal),
}

/// How far a machine has grown, beside its heap.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    code: code::Extent,
    rules: usize,
    features: Features,
    taints: u64,
}

impl Shared {
    pub(crate) fn for_embedder(budget: &Budget, tuning: Tuning, signature: Signature) -> Box<Self> {
        let mut machine = Box::new(Self::new(budget, tuning));
        (machine.keeps_values, machine.restartable) = (true, true);
        (machine.tier, machine.signature) = (Tier::Mixed, signature);
        machine.table.start_run();
        machine
    }

    /// Makes room for a few objects, between evaluations.
    #[inline(always)]
    pub(crate) fn make_room_at_rest(&mut self, store: &Store) -> Result<(), Stop> {
        if self.heap.is_full() {
            self.collect_at_rest(store)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn collect_at_rest(&mut self, store: &Store) -> Result<(), Stop> {
        if !self.heap.is_started() {
            return self.heap.reset();
        }
        self.collect(store, Ref::NULL, self.heap.wants_major())
            .map(drop)
    }

    /// `value : env`
    #[inline(always)]
    pub(crate) fn bind(&mut self, value: Ref, env: Ref) -> Ref {
        self.heap.bind(value, env)
    }

    /// The environment in which each index below `depth` stands for its variable.
    pub(crate) fn levels(&mut self, depth: Depth) -> Ref {
        self.depth = self.depth.max(depth);
        self.heap.levels(depth)
    }

    /// The variable of a binder that lies under `depth` others.
    #[inline(always)]
    pub(crate) fn variable(&mut self, mut depth: Depth) -> Result<Ref, Stop> {
        let level = depth.enter()?;
        self.depth = self.depth.max(depth);
        Ok(self.heap.variable(level))
    }

    /// Starts the count of steps, for a call that is part of no other.
    #[inline]
    pub(crate) fn start_outermost(
        &mut self,
        store: &Store,
        meter: &mut Meter,
        streams: bool,
    ) -> Result<(), Stop> {
        self.fuel = Fuel::new(u64::MAX);
        self.fuel.book(meter)?;
        if self.tuning.fuses_always {
            self.fuel.shorten(2);
        }
        self.heat.below = self.fuel.left - i64::from(self.tuning.hot_after / 4);
        self.fusion.start_account();
        self.traversals.end_all();
        self.restartable =
            !streams || self.signature.features.definitions || self.epochs.taints > 0;
        self.unfoldings_until = 2 * self.heap.words.len() + UNFOLDINGS;
        self.holds_new_terms = false;
        self.make_globals(store)
    }

    /// Ends a call, however that went, and returns the steps since the outermost one started.
    #[inline]
    pub(crate) fn end_call(&mut self, meter: &Meter, before: &Checkpoint) -> u64 {
        self.end(meter, before);
        self.fuel.steps(meter).min(meter.limits().steps)
    }

    /// The weak head normal form of `at`, if that is known. A defined name is a head unless it is to `unfold`.
    #[inline(always)]
    pub(crate) fn known_value(&self, mut at: Ref, unfold: bool) -> Option<Ref> {
        at = self.heap.past_memo(at);
        if unfold && self.heap.is(at, Kind::Glued) {
            at = Some(self.heap.handle(at, unfold::FULL)).filter(|&full| full != Ref::NULL)?;
            at = self.heap.past_memo(at);
        }
        self.is_value(at, unfold).then_some(at)
    }

    /// The same, worked out.
    #[inline]
    pub(crate) fn force(&mut self, run: &mut Run, at: Ref, unfold: bool) -> Result<Ref, Stop> {
        let value = self.force_noted(run, at, unfold)?;
        Ok(self.heap.past_memo(value))
    }

    /// The same, inside any memo. A traversal must start from that, or memos would pile up on the value.
    #[inline]
    pub(crate) fn force_noted(
        &mut self,
        run: &mut Run,
        at: Ref,
        unfold: bool,
    ) -> Result<Ref, Stop> {
        (self.stack.base, self.unfolds) = (self.stack.top, unfold);
        self.evaluate(run, at, Spine::OnHeap)
            .map_err(Halt::outermost)
    }

    /// The head of `value`. Its operands become roots, the last one first.
    #[inline(always)]
    pub(crate) fn take_apart(&mut self, mut value: Ref, stamp: Stamp) -> Result<Forced, Stop> {
        while let Some((head, operands)) = self.heap.link(value) {
            for field in operands.rev() {
                self.roots.push(self.heap.handle(value, field), stamp)?;
            }
            value = self.heap.past_memo(head);
        }
        Ok(match self.heap.kind(value) {
            Kind::Fun | Kind::Lam => Forced::Lambda,
            Kind::Variable => Forced::Variable(Level::from_bits(self.heap.word(value, 0))),
            Kind::Name | Kind::Function => Forced::Symbol(self.heap.symbol(value)),
            Kind::Meta => Forced::Meta(self.heap.word(value, 1), value),
            Kind::Small | Kind::Big | Kind::Text => {
                Forced::Literal(self.heap.literal_at(value).expect("it is one"))
            }
            Kind::Thunk
            | Kind::Indirect
            | Kind::Running
            | Kind::Delayed
            | Kind::RunningLinked
            | Kind::Apply
            | Kind::RunningApply
            | Kind::Spoiled
            | Kind::Provisional
            | Kind::Cell
            | Kind::Levels
            | Kind::Stuck
            | Kind::Glued
            | Kind::Blocked
            | Kind::Memo
            | Kind::Note
            | Kind::Moved
            | Kind::Null => unreachable!("it is no head"),
        })
    }

    /// Whether the result of the λ at `at` may depend on its argument.
    pub(crate) fn uses_argument(&self, run: &mut Run, at: Ref) -> Result<bool, Stop> {
        let header = self.heap.header(at);
        if header.is(Kind::Fun) {
            return Ok(self.converter.code.shape(header).unused >> header.handles() & 1 == 0);
        }
        let Node::Lam(body) = run.store.node(self.heap.linked(at).0) else {
            unreachable!("it is a λ")
        };
        Ok(LeastLoose::new(run.store.budget()).find(run.store, body, 0, run.meter)? == Some(0))
    }

    #[inline(always)]
    pub(crate) fn are_alike(&self, pair: [Ref; 2]) -> bool {
        self.heap.are_alike(pair)
    }

    #[inline(always)]
    pub(crate) fn past_indirections(&self, at: Ref) -> Ref {
        self.heap.follow(at)
    }

    /// Works on `comparison` until it has a verdict or a question.
    #[inline]
    pub(crate) fn go_on(
        &mut self,
        run: &mut Run,
        comparison: &mut Comparison,
        input: Input,
    ) -> Result<Verdict, Stop> {
        comparison.run(self, run, input).map_err(Halt::outermost)
    }

    /// The metavariable that `value` is, with no operands and no solution, and its number.
    pub(crate) fn unsolved(&self, value: Ref) -> Option<(Ref, u32)> {
        let mut at = self.heap.past_memo(value);
        if self.heap.is(at, Kind::Blocked) && self.heap.header(at).handles() == 1 {
            at = self.heap.handle(at, 0);
        }
        let is_open = self.heap.is(at, Kind::Meta) && self.heap.handle(at, 0) == Ref::NULL;
        is_open.then(|| (at, self.heap.word(at, 1)))
    }

    pub(crate) fn solve(
        &mut self,
        meta: Ref,
        solution: Ref,
        is_revocable: bool,
    ) -> Result<(), Stop> {
        self.epochs.solve()?;
        self.roots.trail.reserve(1)?;
        self.heap.set_handle(meta, 0, solution.share())?;
        if is_revocable {
            self.heap
                .set_header(meta, Header::new(Kind::Meta, 1, Header::REVOCABLE));
            self.roots.trail.push(meta)?;
        }
        Ok(())
    }

    /// How many solutions may be undone.
    pub(crate) fn solutions(&self) -> usize {
        self.roots.trail.len()
    }

    /// Undoes all but the first so many of them.
    pub(crate) fn undo(&mut self, solutions: usize) {
        if self.solutions() > solutions {
            self.epochs.undo();
        }
        for &meta in &self.roots.trail[solutions..] {
            self.heap.set_header(meta, Header::new(Kind::Meta, 1, 0));
            self.heap.set_word(meta, 0, Ref::NULL.bits());
        }
        self.roots.trail.truncate(solutions);
    }

    /// Makes all but the first so many final, except those of metavariables with a number below `guarded`.
    pub(crate) fn commit(&mut self, solutions: usize, guarded: u32) {
        let mut kept = solutions;
        for position in solutions..self.solutions() {
            let meta = self.roots.trail[position];
            if self.heap.word(meta, 1) < guarded {
                self.roots.trail[kept] = meta;
                kept += 1;
            } else {
                self.heap.set_header(meta, Header::new(Kind::Meta, 1, 0));
            }
        }
        self.roots.trail.truncate(kept);
    }

    pub(crate) fn add_rule(&mut self, rule: Rule) -> Result<(), Stop> {
        self.epochs.add_rule()?;
        self.signature.add_rule(rule);
        self.forget_trees();
        Ok(())
    }

    pub(crate) fn set_naturals(&mut self, constructors: [TermId; 2]) -> Result<(), Stop> {
        self.epochs.add_rule()?;
        self.signature.features.naturals = Some(constructors);
        Ok(())
    }

    pub(crate) fn extent(&self) -> Extent {
        Extent {
            code: self.converter.known.extent(),
            rules: self.signature.rule_count(),
            features: self.signature.features,
            taints: self.epochs.taints,
        }
    }

    /// Forgets all that came after `extent`, and that needs the part of `store` from `mark` on.
    /// No root may hold a value that is younger.
    pub(crate) fn shrink(&mut self, store: &Store, mark: &Mark, extent: &Extent) {
        let now = store.mark();
        let is_function = |symbol| self.trees.matcher(symbol).is_some();
        let had_rules = self.signature.rule_count() > extent.rules;
        if had_rules || mark.symbols_until(&now).any(is_function) {
            self.forget_trees();
        }
        if had_rules || self.epochs.taints > extent.taints {
            self.epochs.undo();
        }
        self.symbols.forget(mark.symbols()..now.symbols());
        self.metas
            .forget(mark.metas() as usize..now.metas() as usize);
        self.signature.truncate(mark.symbols(), extent.rules);
        self.signature.features = extent.features;
        let globals = &mut self.globals;
        if self
            .converter
            .forget(extent.code, mark, |global| globals.vacate(global))
        {
            self.table.collected();
            self.native.reset();
        }
    }

    /// Gives back all memory that no root needs. For a moment it takes that much again.
    pub(crate) fn trim(&mut self, store: &Store) {
        let budget = store.budget();
        self.stack = super::Stack::new(budget);
        (self.frames, self.tasks, self.jobs) = (
            Buffer::new(budget),
            Buffer::new(budget),
            Buffer::new(budget),
        );
        (self.shifter, self.literals) = (Shifter::new(budget), Vec::new());
        self.forget_trees();
        self.traversals.end_all();
        if self.heap.is_started() {
            // The first collection may keep what a global then lets go. If either fails, nothing is lost.
            self.unfoldings_until = 0;
            _ = (0..2).try_for_each(|_| self.collect(store, Ref::NULL, true).map(drop));
            self.unfoldings_until = usize::MAX;
            self.heap.trim();
        }
    }

    fn forget_trees(&mut self) {
        if !self.trees.nodes.is_empty() {
            self.trees = Trees::new(self.frames.budget());
            self.native.reset();
        }
    }
}
