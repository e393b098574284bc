//! KN with sharing: the default machine.
//!
//! It reduces in normal order too, so it finds every normal form that KN finds, in no more β steps.
//! It saves the others in five ways:
//!
//! - A thunk is overwritten with its value (`eval`).
//! - A shared value's normal form is remembered (`quote`, `memo`).
//! - Closure conversion gives terms flat closures over interned code (`code`), ...
//! - ... so that equal closures can be found, and made one (`table`).
//! - A closure that calls others is overwritten with its normal form (`fusion`).
//!
//! Converting a term costs more than running it once. So a term is first run as it stands (`linked`),
//! and starts over converted if that takes long for its size. Each time it starts from the same state,
//! so its step count depends on nothing but the term.
//!
//! The same machine serves embedders (`open`). Their values outlive a call, so code is converted piece
//! by piece as it gets hot, and names can mean something (`signature`): a definition (`unfold`), or
//! rules (`rules`), which a metavariable can hold up (`blocked`).

mod blocked;
mod code;
mod compare;
mod eval;
mod flat;
mod fuel;
mod fusion;
mod globals;
mod heap;
mod jobs;
mod linked;
mod memo;
#[cfg_attr(
    not(all(
        feature = "native",
        target_arch = "x86_64",
        target_pointer_width = "64",
        unix
    )),
    path = "native/absent.rs"
)]
mod native;
mod open;
mod quote;
mod roots;
mod rules;
mod signature;
mod stack;
mod symbols;
mod table;
#[cfg(test)]
mod tests;
mod unfold;
mod value;

use self::blocked::Epochs;
pub(crate) use self::code::describe;
use self::code::{Converter, MAX_CAPTURES, is_data};
pub(crate) use self::compare::{Comparison, Input, Verdict};
use self::fuel::Fuel;
use self::fusion::Fusion;
use self::globals::Globals;
pub(crate) use self::heap::Ref;
use self::heap::{Heap, Policy};
pub(crate) use self::jobs::Checkpoint;
use self::linked::Heat;
use self::memo::Traversals;
use self::native::Native;
pub(crate) use self::open::{Extent, Forced};
pub(crate) use self::quote::Quoted;
pub(crate) use self::roots::Held;
use self::roots::Roots;
use self::rules::Trees;
pub(crate) use self::rules::check_rule;
pub(crate) use self::signature::{Body, Meaning, Primitive, Rule, Signature};
pub use self::signature::{Call, Outcome};
use self::stack::Stack;
use self::symbols::Objects;
use self::table::ClosureTable;
use super::Run;
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::term::{self, Depth, Literal, Shifter, Store, TermId};

/// The machine's memory, which runs reuse.
#[derive(Debug)]
pub(crate) struct Shared {
    heap: Heap,
    stack: Stack,
    fuel: Fuel,
    pub(crate) roots: Roots,

    tier: Tier,
    heat: Heat,
    converter: Converter,
    globals: Globals,
    table: ClosureTable,
    native: Native,
    fusion: Fusion,

    pub(crate) signature: Signature,
    symbols: Objects,
    metas: Objects,
    trees: Trees,
    epochs: Epochs,
    /// The arguments of a primitive.
    literals: Vec<Literal>,

    jobs: Buffer<jobs::Job>,
    tasks: Buffer<compare::Task>,
    frames: Buffer<quote::Frame>,
    shifter: Shifter,
    traversals: Traversals,
    /// Above the level of every variable.
    pub(crate) depth: Depth,
    /// Whether the job under way has no use for a defined name.
    unfolds: bool,
    /// Whether that job is a comparison.
    compares: bool,

    /// Whether values outlive a call.
    keeps_values: bool,
    /// Whether an evaluation that is stopped must be able to start over.
    restartable: bool,
    /// Why the last one that could not was stopped.
    pub(crate) spoiled_by: Stop,
    /// Whether a rule compares its operands up to η.
    pub(crate) eta: bool,
    has_metas: bool,
    /// Whether the store's newest terms may be gone before older values are.
    pub(crate) is_scoped: bool,
    /// Whether values hold terms that the call under way has made.
    pub(crate) holds_new_terms: bool,
    /// The size of the heap, in words, at which glued values next forget their unfoldings.
    unfoldings_until: usize,
    tuning: Tuning,
}

/// Which terms are converted to flat code.
#[derive(Clone, Copy, Debug)]
enum Tier {
    /// None. The run is given up once so many more words have been collected.
    Linked { words: u64 },
    /// All.
    Flat,
    /// Those that are entered often.
    Mixed,
}

/// The sizes that decide how fast the machine is, and never what it answers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// Words between collections.
    nursery: usize,
    /// β steps before a small term is converted.
    linked_steps: u64,
    /// The same for a large term, for each node. So many steps take about as long as converting it.
    steps_per_node: u64,
    /// How often a term of an embedder's is entered before it is converted.
    hot_after: u32,
    /// How many blocks must have been interpreted for a pause to compile them to machine code.
    compile_after: u64,
    /// Whether to pause every few steps, and fuse whatever can be, for the tests.
    fuses_always: bool,
    /// The most captures of a flat closure.
    width: usize,
}

/// What a term may allocate before it is converted, for each step that it may take.
const WORDS_PER_STEP: u64 = 16;

impl Default for Tuning {
    fn default() -> Self {
        Self {
            // With its margin, 256 KiB: it stays in L2 beside the old objects that are in use.
            nursery: (1 << 16) - 2 * heap::MARGIN,
            linked_steps: 512,
            steps_per_node: 8,
            hot_after: 64,
            compile_after: 256,
            fuses_always: false,
            width: MAX_CAPTURES,
        }
    }
}

impl Shared {
    pub(crate) fn new(budget: &Budget, tuning: Tuning) -> Self {
        Self {
            heap: Heap::new(budget, tuning.nursery),
            stack: Stack::new(budget),
            fuel: Fuel::new(u64::MAX),
            roots: Roots::new(budget),
            tier: Tier::Flat,
            heat: Heat::default(),
            converter: Converter::new(budget, tuning.width),
            globals: Globals::new(budget, tuning.nursery),
            table: ClosureTable::new(),
            native: Native::new(tuning.compile_after == 1),
            fusion: Fusion::new(),
            signature: Signature::new(budget),
            symbols: Objects::new(budget),
            metas: Objects::new(budget),
            trees: Trees::new(budget),
            epochs: Epochs::default(),
            literals: Vec::new(),
            jobs: Buffer::new(budget),
            tasks: Buffer::new(budget),
            frames: Buffer::new(budget),
            shifter: Shifter::new(budget),
            traversals: Traversals::default(),
            depth: Depth::ROOT,
            unfolds: false,
            compares: false,
            keeps_values: false,
            restartable: false,
            spoiled_by: Stop::Cancelled,
            eta: false,
            has_metas: false,
            is_scoped: false,
            holds_new_terms: false,
            unfoldings_until: usize::MAX,
            tuning,
        }
    }

    /// The normal form of `run.root`.
    pub(crate) fn normalize(&mut self, run: &mut Run) -> Result<TermId, Stop> {
        self.run_by_tiers(run, [run.root], |machine, run, [root]| {
            let normal_form = machine.quote(run, root, Depth::ROOT, true)?;
            Ok(normal_form.expect("only an embedder's variable can be out of scope"))
        })
    }

    /// Whether two terms are β- or βη-convertible.
    pub(crate) fn convertible(
        &mut self,
        run: &mut Run,
        terms: [TermId; 2],
        eta: bool,
    ) -> Result<bool, Stop> {
        self.run_by_tiers(run, terms, |machine, run, pair| {
            machine.compare(run, pair, eta)
        })
    }

    /// Does `job` on `terms` as they stand, or, if that takes long, on their flat code.
    #[inline(always)]
    fn run_by_tiers<const N: usize, T>(
        &mut self,
        run: &mut Run,
        mut terms: [TermId; N],
        job: impl Fn(&mut Self, &mut Run, [Ref; N]) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let (fuel, start) = (run.meter.fuel(), run.meter.steps());
        let (mut allowance, mut is_first) = (Some(self.tuning.linked_steps), true);
        loop {
            self.reset(allowance)?;
            let ceiling = allowance.map_or(u64::MAX, |steps| start.saturating_add(steps));
            self.fuel = Fuel::new(ceiling);
            self.fuel.book(run.meter)?;
            if self.tuning.fuses_always {
                self.fuel.shorten(2);
            }
            let mut roots = [Ref::NULL; N];
            for (root, term) in roots.iter_mut().zip(terms) {
                *root = self.delay(run.store, term, Ref::NULL)?;
            }
            let result = job(self, run, roots);
            self.fuel.set_ceiling(run.meter, u64::MAX);
            let booked = self.fuel.book(run.meter);
            let result = result.and_then(|value| booked.map(|()| value));
            if allowance.is_none() || !matches!(result, Err(Stop::Steps)) {
                return result;
            }
            run.meter.set_fuel(fuel);
            allowance = None;
            if std::mem::take(&mut is_first) {
                allowance = self.second_allowance(run, &terms)?;
            }
            for term in terms.iter_mut().filter(|_| allowance.is_none()) {
                let steps;
                (*term, steps) = term::substitute_lets(run.store, *term, run.meter)?;
                run.meter.steps_unpolled(steps as u64)?;
            }
        }
    }

    /// The steps that `terms` may take as they stand, if they are so large that it is worth another try.
    #[cold]
    fn second_allowance(&self, run: &mut Run, terms: &[TermId]) -> Result<Option<u64>, Stop> {
        let (store, least) = (&*run.store, 16 * self.tuning.linked_steps);
        let mut steps = 0;
        for &root in terms {
            store.walk(root, run.meter, |term, _| {
                steps += self.tuning.steps_per_node;
                Ok(!is_data(store, term))
            })?;
        }
        Ok((steps > least).then_some(steps))
    }

    /// Drops every value and all code. Terms are then converted, unless they have `linked_steps`.
    fn reset(&mut self, linked_steps: Option<u64>) -> Result<(), Stop> {
        self.heap.reset()?;
        self.stack.clear();
        self.tasks.clear();
        self.frames.clear();
        if matches!(self.tier, Tier::Flat) {
            self.converter.reset();
            self.globals.reset();
            self.native.reset();
            self.fusion.forget();
        }
        self.fusion.start_account();
        self.tier = match linked_steps {
            Some(steps) => Tier::Linked {
                words: steps.saturating_mul(WORDS_PER_STEP),
            },
            None => {
                self.table.start_run();
                Tier::Flat
            }
        };
        (self.traversals, self.depth, self.restartable) =
            (Traversals::default(), Depth::ROOT, false);
        Ok(())
    }

    /// Pauses if the heap is full. Returns where `at` is afterwards.
    #[inline(always)]
    fn make_room(&mut self, run: &mut Run, at: Ref) -> Result<Ref, Stop> {
        if self.heap.is_full() {
            self.pause(run, at)
        } else {
            Ok(at)
        }
    }

    /// Attends to the limits, the stack and the heap. Returns where `at` is afterwards.
    ///
    /// When the stack is full depends on how far earlier runs have grown it. So that must have no effect
    /// but to grow it.
    #[cold]
    fn pause(&mut self, run: &mut Run, at: Ref) -> Result<Ref, Stop> {
        self.stack.make_room()?;
        if self.fuel.left >= 0 && !self.heap.is_full() {
            return Ok(at);
        }
        if self.fusion.is_active {
            return Err(Stop::Steps);
        }
        self.fuel.book(run.meter)?;
        self.heat.below = i64::MAX;
        run.poll()?;
        self.compile(run)?;
        let at = self.collect_if_full(run, at)?;
        self.fuse(run, at);
        if self.tuning.fuses_always {
            self.fuel.shorten(2);
        }
        self.make_globals(run.store)?;
        self.collect_if_full(run, at)
    }

    fn collect_if_full(&mut self, run: &Run, at: Ref) -> Result<Ref, Stop> {
        if !self.heap.is_full() {
            return Ok(at);
        }
        if let Tier::Linked { words } = &mut self.tier {
            // Allocation is as good a sign of a long reduction as its steps are.
            *words = words.checked_sub(self.heap.top as u64).ok_or(Stop::Steps)?;
        }
        self.collect(run.store, at, self.heap.wants_major())
    }

    fn collect(&mut self, store: &Store, at: Ref, mut major: bool) -> Result<Ref, Stop> {
        let sweeps = self.traversals.need_sweeping();
        major |= sweeps;
        // What a name unfolds to can be worked out again, and may be a stream that nothing else holds.
        let unfoldings = !major || self.heap.words.len() < self.unfoldings_until;
        let mut copier = self.heap.collect(Policy {
            major,
            restartable: self.restartable,
            unfoldings,
            memos_above: if sweeps {
                usize::MAX
            } else {
                self.traversals.last_dead_tag()
            },
            epoch: self.epochs.undone,
        })?;
        let at = copier.keep(at);
        self.stack.keep(&mut copier, major);
        self.roots.keep(&mut copier, major);
        if major {
            self.symbols.keep(&mut copier);
            self.metas.keep(&mut copier);
        }
        copier.finish();
        if major {
            self.globals.keep(&mut copier, &mut self.converter.unmade);
        }
        drop(copier);
        if major {
            self.heap
                .plan_major(self.stack.top + self.roots.len() + self.symbols.len());
        }
        if sweeps {
            self.traversals.sweep();
        }
        if !unfoldings {
            self.unfoldings_until = self.unfoldings_until.saturating_mul(4);
        }
        self.table.collected();
        self.make_globals(store)?;
        Ok(at)
    }
}
