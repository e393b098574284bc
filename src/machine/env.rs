//! Linked environments, and their collector, for the machines that never update a closure.
//!
//! A cell is immutable, so it points only to older cells. One pass from the youngest down therefore
//! marks all that is live, and one pass up slides it together. Survivors stay in place until a full
//! collection, and new cells follow them, in memory that is still in cache.

use crate::Stop;
use crate::arena::{Budget, Buffer, handle};
use crate::term::{Index, Level, TermId};

/// An environment. Valid until the next collection, which rewrites the ones that it is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Env(u32);

impl Env {
    /// Out of bounds, so that the bounds check of a look-up is also its test for the end.
    pub(crate) const EMPTY: Self = Self(u32::MAX);
}

/// A term with the environment of its loose indices, or a formal parameter.
///
/// The term is never an index, since an operand that is one is looked up at once. Otherwise Ω would
/// build an ever longer chain. That leaves an index free to mark a parameter, and `env` for its level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Closure {
    term: TermId,
    env: Env,
}

/// The two kinds of [`Closure`].
#[derive(Clone, Copy, Debug)]
pub(crate) enum View {
    Proper(TermId, Env),
    Parameter(Level),
}

impl Closure {
    const PARAMETER: TermId = TermId::var(Index::ZERO);

    #[inline]
    pub(crate) fn parameter(level: Level) -> Self {
        Self {
            term: Self::PARAMETER,
            env: Env(level.bits()),
        }
    }

    #[inline]
    pub(crate) fn view(self) -> View {
        if self.term == Self::PARAMETER {
            View::Parameter(Level::from_bits(self.env.0))
        } else {
            View::Proper(self.term, self.env)
        }
    }

    #[inline]
    pub(super) fn env_mut(&mut self) -> Option<&mut Env> {
        (self.term != Self::PARAMETER).then_some(&mut self.env)
    }
}

#[derive(Clone, Copy, Debug)]
struct Cell {
    closure: Closure,
    next: Env,
}

const _: () = assert!(size_of::<Cell>() == 12);

/// A shortcut over `length` cells. Lengths follow the skew-binary pattern of Myers's random-access
/// stack, which makes a look-up logarithmic.
#[derive(Clone, Copy, Debug)]
struct Jump {
    to: Env,
    length: u32,
}

/// All environments of one run.
#[derive(Debug)]
pub(crate) struct Envs {
    cells: Buffer<Cell>,
    /// One for each cell if the term has `far` indices. Other terms do not pay for them.
    jumps: Buffer<Jump>,
    far: bool,
    /// The cells below this survived a collection.
    old: usize,
    collect_at: usize,
    full_at: usize,
    nursery: usize,
    /// A bit for each cell being collected, and the number of live cells before each word of them.
    marks: Buffer<(u64, u32)>,
}

impl Envs {
    /// Cells between collections: 384 KiB, well within L2.
    const NURSERY: usize = 1 << 15;

    pub(super) fn new(budget: &Budget) -> Self {
        let (cells, jumps, marks) = (
            Buffer::new(budget),
            Buffer::new(budget),
            Buffer::new(budget),
        );
        Self {
            cells,
            jumps,
            far: false,
            old: 0,
            collect_at: 0,
            full_at: 0,
            nursery: Self::NURSERY,
            marks,
        }
    }

    /// Makes nearly every allocation collect.
    #[cfg(test)]
    pub(super) fn stress(&mut self) {
        self.nursery = 1;
    }

    /// Drops every environment, before a run whose indices are all below `index_bound`.
    pub(super) fn reset(&mut self, index_bound: u32) {
        self.cells.clear();
        self.jumps.clear();
        self.far = index_bound > 64;
        (self.old, self.collect_at, self.full_at) = (0, self.nursery, 4 * self.nursery);
    }

    /// `term[env]`, as an operand.
    #[inline(always)]
    pub(crate) fn close(&self, term: TermId, env: Env) -> Closure {
        term.as_var()
            .map_or(Closure { term, env }, |index| self.lookup(index, env))
    }

    /// `closure : env`
    #[inline(always)]
    pub(super) fn bind(&mut self, closure: Closure, next: Env) -> Result<Env, Stop> {
        let env = Env(handle(self.cells.len())?);
        self.cells.push(Cell { closure, next })?;
        if self.far {
            self.add_jump(next)?;
        }
        Ok(env)
    }

    /// The first closure of `env`, and the rest.
    pub(crate) fn split(&self, env: Env) -> Option<(Closure, Env)> {
        self.cells
            .get(env.0 as usize)
            .map(|cell| (cell.closure, cell.next))
    }

    /// What `index` stands for. Past the end of `env` it is a parameter bound outside the root.
    #[inline(always)]
    pub(crate) fn lookup(&self, index: Index, mut env: Env) -> Closure {
        let mut left = index.get();
        if left > 64 {
            (left, env) = self.jump(left, env);
        }
        while let Some(cell) = self.cells.get(env.0 as usize) {
            if left == 0 {
                return cell.closure;
            }
            (left, env) = (left - 1, cell.next);
        }
        Closure::parameter(Level::beyond_root(
            Index::new(left).expect("what is left of an index is an index"),
        ))
    }

    #[cold]
    fn jump(&self, mut left: u32, mut env: Env) -> (u32, Env) {
        while let Some(jump) = self.jumps.get(env.0 as usize).filter(|_| left > 0) {
            (left, env) = if jump.length <= left {
                (left - jump.length, jump.to)
            } else {
                (left - 1, self.cells[env.0 as usize].next)
            };
        }
        (left, env)
    }

    #[cold]
    fn add_jump(&mut self, next: Env) -> Result<(), Stop> {
        let first = self.jumps.get(next.0 as usize);
        let jump = match (
            first,
            first.and_then(|first| self.jumps.get(first.to.0 as usize)),
        ) {
            (Some(first), Some(second)) if first.length == second.length => Jump {
                to: second.to,
                length: 2 * first.length + 1,
            },
            _ => Jump {
                to: next,
                length: 1,
            },
        };
        self.jumps.push(jump)
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.cells.len() >= self.collect_at
    }

    /// Reclaims the cells that neither `current` nor `stack` reaches.
    ///
    /// The frames below `unchanged` must be as the last collection left them. They hold only old
    /// cells, so a minor collection need not look at them, however deep the stack is.
    pub(super) fn collect<F>(
        &mut self,
        current: &mut Env,
        stack: &mut [F],
        unchanged: usize,
        env_of: impl Fn(&mut F) -> Option<&mut Env>,
    ) -> Result<(), Stop> {
        let full = self.old >= self.full_at;
        let (base, depth) = (if full { 0 } else { self.old }, stack.len());
        let frames = &mut stack[if full { 0 } else { unchanged }..];
        self.marks.clear();
        self.marks
            .resize((self.cells.len() - base).div_ceil(64), (0, 0))?;
        let mut live = Marks {
            base,
            words: &mut self.marks,
        };

        live.mark(*current);
        frames
            .iter_mut()
            .filter_map(&env_of)
            .for_each(|env| live.mark(*env));
        for word in (0..live.words.len()).rev() {
            let mut below = u64::MAX;
            while let Some(bit) = (live.words[word].0 & below).checked_ilog2() {
                let mut cell = self.cells[base + word * 64 + bit as usize];
                live.mark(cell.next);
                cell.closure
                    .env_mut()
                    .into_iter()
                    .for_each(|env| live.mark(*env));
                below = (1 << bit) - 1;
            }
        }

        let mut kept = base;
        for word in 0..live.words.len() {
            live.words[word].1 = handle(kept)?;
            let mut bits = live.words[word].0;
            // Until the first dead cell nothing moves. That is most of a full collection when much
            // stays live, as in `benches/cbv.rs`.
            if bits == u64::MAX && kept == base + word * 64 {
                kept += 64;
                continue;
            }
            while bits != 0 {
                let from = base + word * 64 + bits.trailing_zeros() as usize;
                let mut cell = self.cells[from];
                live.forward(&mut cell.next);
                cell.closure
                    .env_mut()
                    .into_iter()
                    .for_each(|env| live.forward(env));
                self.cells[kept] = cell;
                if let Some(mut jump) = self.jumps.get(from).copied() {
                    live.forward(&mut jump.to);
                    self.jumps[kept] = jump;
                }
                (kept, bits) = (kept + 1, bits & (bits - 1));
            }
        }
        live.forward(current);
        frames
            .iter_mut()
            .filter_map(&env_of)
            .for_each(|env| live.forward(env));

        self.cells.truncate(kept);
        self.jumps.truncate(kept);
        (self.old, self.collect_at) = (kept, kept + self.nursery);
        if full {
            self.full_at = 2 * kept + depth / 2 + 4 * self.nursery;
        }
        Ok(())
    }
}

/// The live cells from `base` on.
struct Marks<'a> {
    base: usize,
    words: &'a mut [(u64, u32)],
}

impl Marks<'_> {
    /// The word and the bit of `env`, unless it is empty or is not being collected.
    #[inline(always)]
    fn of(&mut self, env: Env) -> Option<(&mut (u64, u32), u64)> {
        let offset = (env != Env::EMPTY)
            .then_some(env.0 as usize)?
            .checked_sub(self.base)?;
        Some((&mut self.words[offset / 64], 1 << (offset % 64)))
    }

    #[inline(always)]
    fn mark(&mut self, env: Env) {
        if let Some((word, bit)) = self.of(env) {
            word.0 |= bit;
        }
    }

    /// A live cell moves to its rank among the live cells.
    #[inline(always)]
    fn forward(&mut self, env: &mut Env) {
        if let Some((word, bit)) = self.of(*env) {
            *env = Env(word.1 + (word.0 & (bit - 1)).count_ones());
        }
    }
}
