//! Evaluation of terms as the store holds them, in linked environments.
//!
//! This needs no preparation, so short reductions run here from start to end. Long ones come here
//! only for terms that have no flat code, and leave at the first subterm that has.

use super::Shared;
use super::code::{Converted, is_chain};
use super::heap::{Header, Heap, Kind, Ref};
use crate::Stop;
use crate::machine::Run;
use crate::term::{Index, Level, Node, Store, TermId};

impl Shared {
    /// Runs the linked closure at `at` until it has an object to enter. It never collects.
    pub(super) fn run_linked(&mut self, run: &mut Run, at: Ref) -> Result<Ref, Stop> {
        let (entered, mut env) = self.heap.linked(at);
        let mut term = entered;
        // A linked thunk is merged only now, since the indirection overwrites its environment.
        if !self.restartable && self.heap.kind(at) == Kind::RunningLinked {
            self.stack.merge_updates(&mut self.heap)?;
        }
        loop {
            let converting = self.converting && is_code(run.store, term);
            if converting && let Some(closure) = self.flatten(run, term, env, term == entered)? {
                return Ok(closure);
            }
            let must_pause = self.heap.is_full() || self.fuel.left < 0;
            match run.store.node(term) {
                // ((M N)[ρ], S) → (M[ρ], N[ρ] : S)
                Node::App(fun, arg) if !must_pause => {
                    let operand = if converting {
                        self.close(run, arg, env)?
                    } else {
                        self.delay(run, arg, env)
                    };
                    self.stack.push(operand)?;
                    term = fun;
                }
                // ((λ.B)[ρ], v : S) → (B[v : ρ], S)
                Node::Lam(body) if !must_pause && self.stack.pending() > 0 => {
                    self.fuel.left -= 1;
                    (term, env) = (body, self.heap.bind(self.stack.pop(), env));
                }
                Node::App(..) | Node::Lam(_) | Node::Var(_) | Node::Free(_) => {
                    return Ok(self.delay(run, term, env));
                }
            }
        }
    }

    /// `term[env]`, as a flat closure if it can be one.
    #[inline(always)]
    fn close(&mut self, run: &mut Run, term: TermId, env: Ref) -> Result<Ref, Stop> {
        if is_code(run.store, term)
            && let Some(closure) = self.flatten(run, term, env, false)?
        {
            return Ok(closure);
        }
        Ok(self.delay(run, term, env))
    }

    /// `term[env]`, as it stands. An index is looked up at once, or Ω would build an ever longer chain.
    #[inline(always)]
    pub(super) fn delay(&mut self, run: &Run, term: TermId, env: Ref) -> Ref {
        if let Some(index) = term.as_var() {
            return self.heap.lookup(index, env);
        }
        if term.slot().is_none() {
            return self.heap.alloc(Header::NAME, &[term.bits()]).share();
        }
        let env = if run.store.facts(term).is_closed() {
            Ref::NULL
        } else {
            env
        };
        self.heap
            .alloc(Header::linked(term), &[env.bits(), term.bits()])
    }

    /// `term[env]` as a flat closure or a global.
    ///
    /// If the term is that of the object being `entered`, its global may be that very object. Or it is
    /// the root, which gets a closure of its own, so that nothing holds on to its value.
    fn flatten(
        &mut self,
        run: &mut Run,
        term: TermId,
        env: Ref,
        entered: bool,
    ) -> Result<Option<Ref>, Stop> {
        let converted = self.converter.convert(run.store, term, run.meter)?;
        let globals = &self.converter.globals;
        self.globals.catch_up(&mut self.heap, globals)?;
        Ok(match converted {
            Converted::Flat { header, captures } => {
                let mut inputs = [0; Header::MAX_HANDLES];
                let captures = self.converter.captures(header, captures);
                for (input, &index) in inputs.iter_mut().zip(captures) {
                    *input = self.heap.lookup(index, env).bits();
                }
                Some(self.heap.alloc(header, &inputs[..captures.len()]))
            }
            Converted::Global(global) => match globals[global as usize].header {
                Some(header) if entered && !self.restartable => {
                    Some(self.heap.alloc(header, &[Ref::NULL.bits()]))
                }
                None if entered && term.slot().is_some() => None,
                Some(_) | None => Some(self.globals.get(global)),
            },
            Converted::Linked => None,
        })
    }
}

/// Whether `term` is worth converting.
#[inline(always)]
fn is_code(store: &Store, term: TermId) -> bool {
    term.as_var().is_none() && !is_chain(store, term)
}

impl Header {
    pub(super) const VARIABLE: Self = Self::new(Kind::Variable, 0, 0);
    pub(super) const NAME: Self = Self::new(Kind::Name, 0, 0);
    pub(super) const DELAYED: Self = Self::new(Kind::Delayed, 1, 0);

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

/// Environments are Myers's random-access stacks: each cell also jumps over 2ᵏ − 1 cells, in a
/// skew-binary pattern, which makes a look-up logarithmic however far up it reaches.
impl Heap {
    /// The term and the environment of a linked closure.
    #[inline(always)]
    pub(super) fn linked(&self, at: Ref) -> (TermId, Ref) {
        (TermId::from_bits(self.word(at, 1)), self.handle(at, 0))
    }

    /// `value : env`
    #[inline(always)]
    pub(super) fn bind(&mut self, value: Ref, env: Ref) -> Ref {
        let (mut order, mut jump) = (1, env);
        if env != Ref::NULL {
            let (first, second) = (self.header(env).tag(), self.handle(env, 2));
            // The null object's tag is 0, which no cell's is.
            if first == self.header(second).tag() {
                (order, jump) = (first + 1, self.handle(second, 2));
            }
        }
        let fields = [value.share(), env, jump].map(Ref::bits);
        self.alloc(Header::new(Kind::Cell, 3, order), &fields)
            .share()
    }

    /// What `index` stands for. Past the end of `env` it is a variable bound outside the root.
    #[inline(always)]
    fn lookup(&mut self, index: Index, mut env: Ref) -> Ref {
        let mut left = index.get() as usize;
        while env != Ref::NULL {
            if left == 0 {
                return self.handle(env, 0);
            }
            let length = (1 << self.header(env).tag()) - 1;
            let (passed, field) = if length <= left { (length, 2) } else { (1, 1) };
            (left, env) = (left - passed, self.handle(env, field));
        }
        let beyond = Index::new(left as u32).expect("what is left of an index is an index");
        self.variable(Level::beyond_root(beyond))
    }

    #[inline(always)]
    pub(super) fn variable(&mut self, level: Level) -> Ref {
        self.alloc(Header::VARIABLE, &[level.bits()]).share()
    }
}
