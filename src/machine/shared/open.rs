//! The machine as a type checker uses it: values that outlive a call, and names with definitions.

use super::eval::Spine;
use super::heap::{Header, Kind, Ref};
use super::{Root, Shared, Tuning};
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::limits::Meter;
use crate::machine::{Run, Strategy};
use crate::term::{Depth, Index, LeastLoose, Level, Node, Store, TermId};

/// A heap of values over one store. They are valid until the store rolls back.
///
/// A call that fails leaves every value as it was, but for the thunks that it has evaluated.
#[derive(Debug)]
pub(crate) struct Evaluator {
    machine: Shared,
    /// Above the level of every variable made so far.
    depth: Depth,
}

/// The outermost layer of a value.
#[derive(Debug)]
pub(crate) enum Forced {
    Lambda { uses_argument: bool },
    Variable(Level, Vec<Root>),
    Name(TermId, Vec<Root>),
}

impl Evaluator {
    pub(crate) fn new(budget: &Budget, tuning: Tuning) -> Result<Self, Stop> {
        let mut machine = Shared::new(budget, tuning);
        machine.restartable = true;
        machine.reset(None)?;
        Ok(Self {
            machine,
            depth: Depth::ROOT,
        })
    }

    /// Lets `name`, which no value may mention yet, unfold to the closed term `body`.
    pub(crate) fn define(&mut self, name: TermId, body: TermId) -> Result<(), Stop> {
        self.machine
            .globals
            .definitions
            .insert(name, body)
            .map(drop)
    }

    /// `term[env]`, unevaluated. The environment must cover the term's loose indices.
    pub(crate) fn delay(&mut self, term: TermId, env: Option<&Root>) -> Result<Root, Stop> {
        self.build(|machine| machine.heap.thunk(term, env.map_or(Ref::NULL, Root::get)))
    }

    /// `value : env`
    pub(crate) fn bind(&mut self, value: &Root, env: Option<&Root>) -> Result<Root, Stop> {
        self.build(|machine| {
            machine
                .heap
                .bind(value.get(), env.map_or(Ref::NULL, Root::get))
        })
    }

    /// `fun arg`, unevaluated.
    pub(crate) fn apply(&mut self, fun: &Root, arg: &Root) -> Result<Root, Stop> {
        self.build(|machine| {
            let apply = machine.converter.code.application(1);
            machine
                .heap
                .alloc(apply, &[fun.get().bits(), arg.get().bits()])
        })
    }

    /// The variable of a binder that lies under `depth` others.
    pub(crate) fn variable(&mut self, mut depth: Depth) -> Result<Root, Stop> {
        let level = depth.enter()?;
        self.depth = self.depth.max(depth);
        self.build(|machine| {
            machine
                .heap
                .alloc(Header::new(Kind::Variable, 0, 1), &[level.bits()])
        })
    }

    /// Evaluates `value` to weak head normal form, where a defined name is a head unless it is to `unfold`.
    pub(crate) fn force(
        &mut self,
        store: &mut Store,
        value: &Root,
        unfold: bool,
        meter: &mut Meter,
    ) -> Result<Forced, Stop> {
        self.call(store, meter, |machine, run| {
            let mut at = value.get();
            loop {
                at = machine.whnf(run, at, Spine::OnHeap)?;
                at = machine.heap.past_memo(at);
                if machine.heap.kind(at) != Kind::Glued {
                    return machine.inspect(run, at);
                }
                at = if unfold {
                    machine.unfold(at)
                } else {
                    machine.heap.handle(at, 0)
                };
            }
        })
    }

    /// The normal form of `value` under `depth` binders. Defined names stay unless it is to `unfold`.
    ///
    /// The inner error is the level of a variable that those binders do not bind.
    pub(crate) fn quote(
        &mut self,
        store: &mut Store,
        value: &Root,
        depth: Depth,
        unfold: bool,
        meter: &mut Meter,
    ) -> Result<Result<TermId, Level>, Stop> {
        self.call(store, meter, |machine, run| {
            machine.quote(run, value.get(), depth, unfold)
        })
    }

    pub(crate) fn convertible(
        &mut self,
        store: &mut Store,
        pair: [&Root; 2],
        eta: bool,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let depth = self.depth;
        self.call(store, meter, |machine, run| {
            machine.compare(run, pair.map(Root::get), depth, eta)
        })
    }

    /// Gives back all memory that no held value needs. For a moment it takes that much again.
    pub(crate) fn trim(&mut self) {
        let machine = &mut self.machine;
        let budget = machine.frames.budget().clone();
        machine.stack = super::Stack::new(&budget);
        machine.frames = Buffer::new(&budget);
        machine.shifter = super::Shifter::new(&budget);
        machine.comparer = super::Comparer::new(&budget);
        // The first collection may keep what a global then lets go. If either fails, nothing is lost.
        _ = (0..2).try_for_each(|_| machine.collect(Ref::NULL, true).map(drop));
        machine.heap.trim();
    }

    /// Holds the few words that `make` allocates.
    fn build(&mut self, make: impl FnOnce(&mut Shared) -> Ref) -> Result<Root, Stop> {
        let machine = &mut self.machine;
        if machine.heap.is_full() {
            machine.collect(Ref::NULL, machine.heap.wants_major())?;
        }
        let at = make(machine);
        Ok(machine.roots.hold(at))
    }

    fn call<T>(
        &mut self,
        store: &mut Store,
        meter: &mut Meter,
        job: impl FnOnce(&mut Shared, &mut Run) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let machine = &mut self.machine;
        meter.poll()?;
        machine
            .globals
            .catch_up(&mut machine.heap, &machine.converter.globals)?;
        machine.start_traversal()?;
        let mut run = Run::new(store, TermId::var(Index::ZERO), Strategy::Normal, meter);
        let result = machine.metered(&mut run, u64::MAX, job);
        machine.stack.abandon(&mut machine.heap);
        machine.stack.clear();
        result
    }
}

impl Shared {
    /// Describes a value that is neither glued nor a memo.
    fn inspect(&mut self, run: &mut Run, at: Ref) -> Result<Forced, Stop> {
        let header = self.heap.header(at);
        if header.kind() == Kind::Fun {
            let unused = self.converter.code.shape(header).unused;
            let uses_argument = unused >> header.handles() & 1 == 0;
            return Ok(Forced::Lambda { uses_argument });
        }
        if header.kind() == Kind::Lam
            && let Node::Lam(body) = run.store.node(self.heap.linked(at).0)
        {
            let least = LeastLoose::new(run.store.budget()).find(run.store, body, 0, run.meter)?;
            let uses_argument = least == Some(0);
            return Ok(Forced::Lambda { uses_argument });
        }
        let mut spine = Buffer::new(run.store.budget());
        let head = self.heap.unwind(at, true, &mut spine)?;
        let operands = spine
            .iter()
            .rev()
            .map(|&operand| self.roots.hold(operand))
            .collect();
        let word = self.heap.word(head, 0);
        Ok(if self.heap.kind(head) == Kind::Name {
            Forced::Name(TermId::from_bits(word), operands)
        } else {
            Forced::Variable(Level::from_bits(word), operands)
        })
    }
}
