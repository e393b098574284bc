//! Evaluation of terms as the store holds them, in linked environments.
//!
//! This needs no preparation, so code that runs once or seldom runs here. Hot code leaves at the first
//! subterm that has a flat closure.

use super::code::{Converted, is_data};
use super::heap::{Header, Heap, Kind, Ref};
use super::{Shared, Tier};
use crate::Stop;
use crate::machine::Run;
use crate::term::{Depth, Index, Level, Node, Store, TermId};

/// How often terms were entered of late. A term takes the cell of any other that it meets there.
#[derive(Debug, Default)]
pub(super) struct Heat {
    cells: Vec<(Option<TermId>, u32)>,
    /// Entries count only with no more fuel left than this. Flat code does not pay in a call of a few steps.
    pub(super) below: i64,
}

impl Heat {
    const CELLS: usize = 1 << 10;

    /// Counts an entry of `term`, and returns how many came before it.
    #[inline(always)]
    fn enter(&mut self, term: TermId) -> u32 {
        let Some(cell) = self.cells.get_mut(term.bits() as usize / 2 % Self::CELLS) else {
            self.cells.resize(Self::CELLS, (None, 0));
            return 0;
        };
        let before = if cell.0 == Some(term) { cell.1 } else { 0 };
        *cell = (Some(term), before.saturating_add(1));
        before
    }
}

impl Shared {
    /// Runs `term[env]`, which has just been entered, until it has an object to enter. It never collects.
    #[inline(always)]
    pub(super) fn run_linked(
        &mut self,
        run: &mut Run,
        term: TermId,
        env: Ref,
    ) -> Result<Ref, Stop> {
        if !self.is_hot(term) {
            return self.walk::<false>(run, term, env);
        }
        match self.flatten(run, term, env, true)? {
            Some(closure) => Ok(closure),
            None => self.walk::<true>(run, term, env),
        }
    }

    /// The same for the linked λ at `at`. If it is hot, it becomes a flat closure for good.
    #[inline(always)]
    pub(super) fn apply_linked(&mut self, run: &mut Run, at: Ref) -> Result<Ref, Stop> {
        let (term, env) = self.heap.linked(at);
        if !self.is_hot(term) {
            return self.walk::<false>(run, term, env);
        }
        match self.flatten(run, term, env, true)? {
            Some(closure) if at.is_shared() => {
                self.heap.redirect(at, closure).map(|()| closure.share())
            }
            Some(closure) => Ok(closure),
            None => self.walk::<true>(run, term, env),
        }
    }

    #[inline(always)]
    fn is_hot(&mut self, term: TermId) -> bool {
        match self.tier {
            Tier::Linked { .. } => false,
            Tier::Flat => true,
            Tier::Mixed => {
                self.fuel.left <= self.heat.below && self.heat.enter(term) >= self.tuning.hot_after
            }
        }
    }

    /// Takes the steps of Krivine's machine. If the term is `HOT`, its parts are made flat where they can be.
    #[inline(always)]
    fn walk<const HOT: bool>(
        &mut self,
        run: &mut Run,
        mut term: TermId,
        mut env: Ref,
    ) -> Result<Ref, Stop> {
        loop {
            match run.store.node(term) {
                // ((M N)[ρ], S) → (M[ρ], N[ρ] : S)
                Node::App(fun, arg) => {
                    let flat = if HOT {
                        self.flatten(run, arg, env, false)?
                    } else {
                        None
                    };
                    let operand = match flat {
                        Some(closure) => closure,
                        None => self.delay(run.store, arg, env)?,
                    };
                    self.stack.push(operand)?;
                    term = fun;
                }
                // ((λ.B)[ρ], v : S) → (B[v : ρ], S)
                Node::Lam(body) if self.stack.pending() > 0 => {
                    self.fuel.left -= 1;
                    (term, env) = (body, self.heap.bind(self.stack.pop(), env));
                }
                Node::Lam(_) | Node::Var(_) | Node::Free(_) => {
                    return self.delay(run.store, term, env);
                }
            }
            if HOT && let Some(closure) = self.flatten(run, term, env, false)? {
                return Ok(closure);
            }
            if self.heap.is_full() {
                return self.delay(run.store, term, env);
            }
        }
    }

    /// `term[env]`, as it stands. An index is looked up at once, or Ω would build an ever longer chain.
    #[inline(always)]
    pub(crate) fn delay(&mut self, store: &Store, term: TermId, env: Ref) -> Result<Ref, Stop> {
        if let Some(index) = term.as_var() {
            return Ok(self.heap.lookup(index, env));
        }
        if let Some(name) = term.as_name() {
            return self.leaf(store, term, name);
        }
        let is_closed = store.facts(term).is_closed();
        Ok(self
            .heap
            .suspend(term, if is_closed { Ref::NULL } else { env }))
    }

    /// `fun arg`, unevaluated. A linked λ takes its operand at once, which is not counted as a step.
    #[inline(always)]
    pub(crate) fn apply(&mut self, store: &Store, fun: Ref, arg: Ref) -> Result<Ref, Stop> {
        if self.heap.is(fun, Kind::Lam)
            && let (term, env) = self.heap.linked(fun)
            && let Node::Lam(body) = store.node(term)
        {
            let env = self.heap.bind(arg, env);
            return self.delay(store, body, env);
        }
        Ok(self.heap.application(fun, arg))
    }

    /// `term[env]` as a flat closure or a global, if it can be either.
    ///
    /// A closed term that is being `entered` may be its own global, or the root, whose value nothing
    /// should hold on to. So it gets a closure of its own.
    #[inline(never)]
    fn flatten(
        &mut self,
        run: &mut Run,
        term: TermId,
        env: Ref,
        entered: bool,
    ) -> Result<Option<Ref>, Stop> {
        if term.slot().is_none() || is_data(run.store, term) {
            return Ok(None);
        }
        Ok(match self.convert(run, term)? {
            Converted::Flat { header, captures } => {
                let mut inputs = [0; Header::MAX_HANDLES];
                let captures = self.converter.captures(header, captures);
                for (input, &index) in inputs.iter_mut().zip(captures) {
                    *input = self.heap.lookup(index, env).bits();
                }
                Some(self.heap.alloc(header, &inputs[..captures.len()]))
            }
            Converted::Global(global) => match self.converter.global(global).header {
                Some(header) if entered && header.is(Kind::Thunk) => {
                    Some(self.heap.alloc(header, &[Ref::NULL.bits()]))
                }
                None if entered => None,
                Some(_) | None => Some(self.globals.get(global)),
            },
            Converted::Linked => None,
        })
    }
}

/// Environments are Myers's random-access stacks: each cell also jumps over 2ᵏ − 1 cells, in a
/// skew-binary pattern, which makes a look-up logarithmic however far up it reaches.
impl Heap {
    /// The linked closure `term[env]`.
    #[inline(always)]
    pub(super) fn suspend(&mut self, term: TermId, env: Ref) -> Ref {
        self.alloc(Header::linked(term), &[env.bits(), term.bits()])
    }

    #[inline(always)]
    pub(super) fn application(&mut self, fun: Ref, arg: Ref) -> Ref {
        self.alloc(Header::new(Kind::Apply, 2, 0), &[fun.bits(), arg.bits()])
    }

    /// The term and the environment of a linked closure.
    #[inline(always)]
    pub(super) fn linked(&self, at: Ref) -> (TermId, Ref) {
        (TermId::from_bits(self.word(at, 1)), self.handle(at, 0))
    }

    /// `value : env`
    #[inline(always)]
    pub(super) fn bind(&mut self, value: Ref, env: Ref) -> Ref {
        let (mut order, mut jump) = (1, env);
        // The end of an environment has the tag 0, and no cell has.
        let first = self.header(env).tag();
        if first != 0 {
            let second = self.handle(env, 2);
            if first == self.header(second).tag() {
                (order, jump) = (first + 1, self.handle(second, 2));
            }
        }
        let fields = [value.share(), env, jump].map(Ref::bits);
        self.alloc(Header::new(Kind::Cell, 3, order), &fields)
            .share()
    }

    /// The environment in which each index stands for the variable that it names at `depth`.
    pub(super) fn levels(&mut self, depth: Depth) -> Ref {
        self.alloc(Header::new(Kind::Levels, 0, 0), &[depth.get()])
            .share()
    }

    /// What `index` stands for in `env`, or else what is left of it at the end of the cells.
    #[inline(always)]
    pub(super) fn find(&self, index: Index, mut env: Ref) -> Result<Ref, (u32, Ref)> {
        let mut left = index.get();
        loop {
            let order = self.header(env).tag();
            if order == 0 {
                return Err((left, env));
            }
            if left == 0 {
                return Ok(self.handle(env, 0));
            }
            let length = (1 << order) - 1;
            let (passed, field) = if length <= left { (length, 2) } else { (1, 1) };
            (left, env) = (left - passed, self.handle(env, field));
        }
    }

    /// What `index` stands for. Past the end of `env` it is a variable bound outside the root.
    #[inline(always)]
    pub(super) fn lookup(&mut self, index: Index, env: Ref) -> Ref {
        self.find(index, env).unwrap_or_else(|(left, end)| {
            let depth = if end == Ref::NULL {
                0
            } else {
                self.word(end, 0)
            };
            let depth = Depth::new(depth).expect("it was a depth");
            self.variable(depth.level_of(Index::new(left).expect("it is part of an index")))
        })
    }

    #[inline(always)]
    pub(super) fn variable(&mut self, level: Level) -> Ref {
        self.alloc(Header::VARIABLE, &[level.bits()]).share()
    }
}

impl Header {
    /// The header of a linked closure of `term`.
    #[inline(always)]
    pub(super) fn linked(term: TermId) -> Self {
        Self::DELAYED.with_kind(if term.is_lam() {
            Kind::Lam
        } else {
            Kind::Delayed
        })
    }
}
