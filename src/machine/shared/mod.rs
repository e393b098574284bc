//! KN with sharing: the default machine.
//!
//! It reduces in normal order too, so it finds every normal form that KN finds, in no more β steps.
//! It saves the others in four ways:
//!
//! - A thunk is overwritten with its value (`eval`).
//! - A shared value's normal form is remembered (`quote`, `memo`).
//! - Closure conversion gives terms flat closures over interned code (`code`), ...
//! - ... so that equal closures can be found, and made one (`table`).
//!
//! Most generated terms take a handful of steps, and converting them would cost more than reducing
//! them. So a term is first run as it stands (`linked`), and starts over
//! converted if that takes long for its size. Each time it starts from the same state, so its step count
//! depends on nothing but the term.

mod code;
mod compare;
mod eval;
mod flat;
mod fuel;
mod globals;
mod heap;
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
mod stack;
mod table;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use self::code::describe;
use self::code::{Converter, MAX_CAPTURES, is_chain};
use self::compare::Comparer;
use self::fuel::Fuel;
use self::globals::Globals;
use self::heap::{Header, Heap, Ref};
use self::native::Native;
pub(crate) use self::open::{Evaluator, Forced};
pub(crate) use self::roots::Root;
use self::roots::Roots;
use self::stack::Stack;
use self::table::ClosureTable;
use super::Run;
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::limits::Meter;
use crate::term::{self, Depth, Node, Shifter, Store, TermId};

/// The machine's memory, which runs reuse.
#[derive(Debug)]
pub(crate) struct Shared {
    heap: Heap,
    stack: Stack,
    fuel: Fuel,
    converter: Converter,
    globals: Globals,
    table: Box<ClosureTable>,
    native: Native,
    roots: Roots,
    frames: Buffer<quote::Frame>,
    shifter: Shifter,
    comparer: Comparer,
    /// The tag of the current traversal's memos.
    traversal: usize,
    /// Whether terms are converted to flat code as they are met.
    converting: bool,
    /// If they are not, how many more words may be collected before the run is given up.
    linked_words: u64,
    /// Whether values outlive a call, so that an evaluation that is stopped must be able to start over.
    restartable: bool,
    tuning: Tuning,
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
    /// How many blocks must have been interpreted for a pause to compile them to machine code.
    compile_after: u64,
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
            compile_after: 256,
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
            converter: Converter::new(budget, tuning.width),
            globals: Globals::new(budget, tuning.nursery),
            table: ClosureTable::new(),
            native: Native::new(),
            roots: Roots::default(),
            frames: Buffer::new(budget),
            shifter: Shifter::new(budget),
            comparer: Comparer::new(budget),
            traversal: 0,
            converting: false,
            linked_words: 0,
            restartable: false,
            tuning,
        }
    }

    /// The normal form of `run.root`.
    pub(crate) fn normalize(&mut self, run: &mut Run) -> Result<TermId, Stop> {
        self.run_twice(run, [run.root], |machine, run, [root]| {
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
        self.run_twice(run, terms, |machine, run, pair| {
            machine.compare(run, pair, Depth::ROOT, eta)
        })
    }

    /// Does `job` on `terms` as they stand, or, if that takes long, on their flat code.
    #[inline(always)]
    fn run_twice<const N: usize, T>(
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
            let result = self.metered(run, ceiling, |machine, run| {
                let roots = terms.map(|term| machine.heap.thunk(term, Ref::NULL));
                job(machine, run, roots)
            });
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
                (*term, steps) = substitute_lets(run.store, *term, run.meter)?;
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
                Ok(!is_chain(store, term))
            })?;
        }
        Ok((steps > least).then_some(steps))
    }

    /// Drops every value and all code. Terms are then converted, unless they have `linked_steps`.
    fn reset(&mut self, linked_steps: Option<u64>) -> Result<(), Stop> {
        let converting = linked_steps.is_none();
        self.linked_words = linked_steps.unwrap_or(0).saturating_mul(WORDS_PER_STEP);
        self.heap.reset()?;
        self.globals.reset();
        self.stack.clear();
        // Without conversion nothing is added to the code, once it has its fixed blocks.
        if self.converting || self.converter.code.groups().is_empty() || converting {
            self.converter.reset()?;
            self.native.reset();
        }
        if converting {
            self.table.start_run();
        }
        (self.converting, self.traversal) = (converting, 1);
        Ok(())
    }

    /// Does `job`, and books its steps whether it ends or not. It is stopped past `ceiling` steps.
    #[inline(always)]
    fn metered<T>(
        &mut self,
        run: &mut Run,
        ceiling: u64,
        job: impl FnOnce(&mut Self, &mut Run) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        self.fuel = Fuel::new(ceiling);
        self.fuel.book(run.meter)?;
        let result = job(self, run);
        self.fuel.ceiling = u64::MAX;
        let booked = self.fuel.book(run.meter);
        result.and_then(|value| booked.map(|()| value))
    }

    /// Attends to the limits, the stack and the heap. Returns where `at` is afterwards.
    #[cold]
    fn pause(&mut self, run: &mut Run, at: Ref) -> Result<Ref, Stop> {
        self.fuel.book(run.meter)?;
        run.poll()?;
        self.stack.make_room()?;
        if self.converting {
            self.native
                .compile(self.converter.code.groups(), self.tuning.compile_after);
        }
        if !self.heap.is_full() {
            return Ok(at);
        }
        if !self.converting {
            // Allocation is as good a sign of a long reduction as its steps are.
            let left = self.linked_words.checked_sub(self.heap.top as u64);
            self.linked_words = left.ok_or(Stop::Steps)?;
        }
        self.collect(at, self.heap.wants_major())
    }

    fn collect(&mut self, at: Ref, major: bool) -> Result<Ref, Stop> {
        let mut copier = self.heap.collect(major, self.restartable, self.traversal)?;
        let at = copier.keep(at);
        self.stack.keep(&mut copier, major);
        self.roots.keep(&mut copier, major);
        copier.finish();
        if major {
            self.globals.keep(&mut copier);
        }
        drop(copier);
        if major {
            self.heap.plan_major(self.stack.top + self.roots.len());
        }
        self.table.collected();
        self.globals
            .catch_up(&mut self.heap, &self.converter.globals)?;
        Ok(at)
    }
}

impl Heap {
    /// A thunk of `term[env]`, even if that is a value.
    fn thunk(&mut self, term: TermId, env: Ref) -> Ref {
        self.alloc(Header::DELAYED, &[env.bits(), term.bits()])
    }
}

/// Takes the first steps of normal order, as long as they bind closed terms at the root, and counts them.
///
/// A program's definitions then are closed subterms, which conversion makes global and can inline.
/// As variables they would be captured by every closure on the way to their use.
fn substitute_lets(
    store: &mut Store,
    mut term: TermId,
    meter: &mut Meter,
) -> Result<(TermId, usize), Stop> {
    let mut values = Buffer::new(store.budget());
    while let Node::App(fun, value) = store.node(term)
        && let Node::Lam(body) = store.node(fun)
        && store.facts(value).loose() as usize <= values.len()
    {
        let value = term::substitute(store, value, &values, meter)?;
        values.push(value)?;
        term = body;
    }
    Ok((term::substitute(store, term, &values, meter)?, values.len()))
}
