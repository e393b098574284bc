//! Linked environments, and their collector, for the machines that never update a closure.
//!
//! A cell is immutable, so it points only to older cells. One pass from the youngest down therefore
//! marks all that is live, and one pass up slides it together. Survivors stay in place until a full
//! collection, and new cells follow them, in memory that is still in cache.

use super::listing::{Address, Listing};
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

/// A subterm with the environment of its loose indices, or a formal parameter.
///
/// The subterm is never an index, since an operand that is one is looked up at once. Otherwise Ω would
/// build an ever longer chain. A parameter has no subterm, and keeps its level as its environment.
///
/// It is one word, since a load of two halves that were stored apart stalls the processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Closure(u64);

/// The two kinds of [`Closure`], with the subterm as a `T`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum View<T> {
    Proper(T, Env),
    Parameter(Level),
}

impl Closure {
    /// What fills a slot that is not in use.
    pub(super) const SPARE: Self = Self::new(Address::NOWHERE, Env::EMPTY);

    #[inline(always)]
    pub(super) const fn new(at: Address, env: Env) -> Self {
        Self((env.0 as u64) << 32 | at.bits() as u64)
    }

    #[inline(always)]
    pub(super) fn parameter(level: Level) -> Self {
        Self::new(Address::NOWHERE, Env(level.bits()))
    }

    #[inline(always)]
    pub(super) fn view(self) -> View<Address> {
        let (at, env) = (Address::from_bits(self.0 as u32), (self.0 >> 32) as u32);
        if at == Address::NOWHERE {
            View::Parameter(Level::from_bits(env))
        } else {
            View::Proper(at, Env(env))
        }
    }

    /// As [`view`](Self::view), in the terms of the store.
    pub(crate) fn read(self, listing: &Listing) -> View<TermId> {
        match self.view() {
            View::Proper(at, env) => View::Proper(listing.term(at), env),
            View::Parameter(level) => View::Parameter(level),
        }
    }

    /// Replaces the environment, if there is one, by what `visit` makes of it.
    #[inline(always)]
    fn map_env(&mut self, visit: impl FnOnce(Env) -> Env) {
        if let View::Proper(at, env) = self.view() {
            *self = Self::new(at, visit(env));
        }
    }
}

/// A closure, in front of an environment. That starts with the `run` cells just below this one, and
/// goes on at `outer`. So a look-up passes the binders of one function, or a chain of `let`s, at once.
#[derive(Clone, Copy, Debug)]
struct Cell {
    closure: Closure,
    run: u32,
    outer: Env,
}

const _: () = assert!(size_of::<Cell>() == 16);

impl Cell {
    const SPARE: Self = Self {
        closure: Closure::SPARE,
        run: 0,
        outer: Env::EMPTY,
    };

    /// The rest of the environment `env`, which starts with this cell.
    #[inline(always)]
    fn rest(self, env: Env) -> Env {
        if self.run > 0 {
            Env(env.0 - 1)
        } else {
            self.outer
        }
    }
}

/// A shortcut over `length` cells. Lengths follow the skew-binary pattern of Myers's random-access
/// stack, which makes a look-up logarithmic.
#[derive(Clone, Copy, Debug)]
struct Jump {
    to: Env,
    length: u32,
}

/// A look-up of an index up to this takes no jumps, and so many cells may lack theirs.
const NEAR: u32 = 64;

/// All environments of one run.
#[derive(Debug)]
pub(crate) struct Envs {
    /// Those from `top` on are spare.
    cells: Buffer<Cell>,
    top: usize,
    /// One for all but the last few cells if the term has `far` indices. Other terms do not pay for them.
    jumps: Buffer<Jump>,
    far: bool,
    /// The cells below this survived a collection.
    old: usize,
    collect_at: usize,
    full_at: usize,
    nursery: usize,
    /// For each cell being collected: a bit that says whether it lives, and if so where it has moved.
    marks: Buffer<u64>,
    moved: Buffer<Env>,
}

impl Envs {
    /// Cells between collections: 256 KiB, well within L2.
    const NURSERY: usize = 1 << 14;

    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            cells: Buffer::new(budget),
            top: 0,
            jumps: Buffer::new(budget),
            far: false,
            old: 0,
            collect_at: 0,
            full_at: 0,
            nursery: Self::NURSERY,
            marks: Buffer::new(budget),
            moved: Buffer::new(budget),
        }
    }

    /// Makes nearly every allocation collect.
    #[cfg(test)]
    pub(super) fn stress(&mut self) {
        self.nursery = 1;
    }

    /// Drops every environment, before a run whose indices are all below `index_bound`.
    pub(super) fn reset(&mut self, index_bound: u32) {
        self.top = 0;
        self.jumps.clear();
        self.far = index_bound > NEAR;
        (self.old, self.collect_at, self.full_at) = (0, self.nursery, 4 * self.nursery);
    }

    /// Room for new cells. When that is used up, [`make_room`](Self::make_room).
    #[inline(always)]
    pub(super) fn room(&mut self) -> Room<'_> {
        let mut end = self.collect_at.min(self.cells.len());
        if self.far {
            end = end.min(self.jumps.len() + NEAR as usize);
        }
        Room {
            cells: &mut self.cells[..end],
            jumps: &self.jumps,
            top: self.top,
            home: &mut self.top,
        }
    }

    /// Makes room for at least one cell, and says whether that took a collection.
    ///
    /// The roots are `current` and `stack`. The frames below `unchanged` must be as the last collection
    /// left them. They hold only old cells, so a minor collection need not look at them, however many.
    #[cold]
    pub(super) fn make_room<F>(
        &mut self,
        current: &mut Env,
        stack: &mut [F],
        unchanged: usize,
        closure_of: impl Fn(&mut F) -> &mut Closure,
    ) -> Result<bool, Stop> {
        while self.far && self.jumps.len() < self.top {
            let env = Env(handle(self.jumps.len())?);
            self.add_jump(self.cells[self.jumps.len()].rest(env))?;
        }
        let is_full = self.top >= self.collect_at;
        if is_full {
            self.collect(current, stack, unchanged, closure_of)?;
        }
        if self.top == self.cells.len() {
            let len = handle(self.collect_at.min(2 * self.top + 64))?;
            self.cells.resize(len as usize, Cell::SPARE)?;
        }
        Ok(is_full)
    }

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

    fn collect<F>(
        &mut self,
        current: &mut Env,
        stack: &mut [F],
        unchanged: usize,
        closure_of: impl Fn(&mut F) -> &mut Closure,
    ) -> Result<(), Stop> {
        let full = self.old >= self.full_at;
        let (base, depth) = (if full { 0 } else { self.old }, stack.len());
        let frames = &mut stack[if full { 0 } else { unchanged }..];
        let (cells, jumps) = (&mut self.cells[..self.top], &mut *self.jumps);
        self.marks.clear();
        self.marks.resize((cells.len() - base).div_ceil(64), 0)?;
        self.moved
            .resize(self.moved.len().max(cells.len() - base), Env::EMPTY)?;
        let (marks, moved) = (&mut *self.marks, &mut self.moved[..cells.len() - base]);
        // The empty environment and the cells below `base` are out of the bounds of `moved`.
        let offset = |env: Env| (env.0 as usize).wrapping_sub(base);

        let count = moved.len();
        let mark = |marks: &mut [u64], env: Env| {
            if offset(env) < count {
                marks[offset(env) / 64] |= 1 << (offset(env) % 64);
            }
            env
        };
        mark(marks, *current);
        for frame in &mut *frames {
            closure_of(frame).map_env(|env| mark(marks, env));
        }
        for word in (0..marks.len()).rev() {
            let mut below = u64::MAX;
            while let Some(bit) = (marks[word] & below).checked_ilog2() {
                let at = base + word * 64 + bit as usize;
                let mut cell = cells[at];
                mark(marks, cell.rest(Env(at as u32)));
                cell.closure.map_env(|env| mark(marks, env));
                below = (1 << bit) - 1;
            }
        }

        let forward = |moved: &[Env], env: Env| moved.get(offset(env)).copied().unwrap_or(env);
        let mut kept = base;
        for (word, mut bits) in marks.iter().copied().enumerate() {
            while bits != 0 {
                let from = base + word * 64 + bits.trailing_zeros() as usize;
                // The cells of its run are live, so they stay next to it.
                let mut cell = cells[from];
                cell.outer = forward(moved, cell.outer);
                cell.closure.map_env(|env| forward(moved, env));
                (cells[kept], moved[from - base]) = (cell, Env(kept as u32));
                if let Some(mut jump) = jumps.get(from).copied() {
                    jump.to = forward(moved, jump.to);
                    jumps[kept] = jump;
                }
                (kept, bits) = (kept + 1, bits & (bits - 1));
            }
        }
        *current = forward(moved, *current);
        for frame in frames {
            closure_of(frame).map_env(|env| forward(moved, env));
        }

        self.top = kept;
        self.jumps.truncate(kept);
        (self.old, self.collect_at) = (kept, kept + self.nursery);
        if full {
            self.full_at = 3 * kept + depth / 2 + 4 * self.nursery;
        }
        Ok(())
    }
}

/// The environments, to be read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cells<'a> {
    cells: &'a [Cell],
    jumps: &'a [Jump],
}

impl Cells<'_> {
    /// The first closure of `env`, and the rest.
    pub(crate) fn split(self, env: Env) -> Option<(Closure, Env)> {
        let cell = self.cells.get(env.0 as usize)?;
        Some((cell.closure, cell.rest(env)))
    }

    /// What the index `left` stands for. Past the end of `env` it is a parameter bound outside the root.
    #[inline(always)]
    pub(crate) fn lookup(self, mut left: u32, mut env: Env) -> Closure {
        while let Some(cell) = self.cells.get(env.0 as usize) {
            if left <= cell.run {
                return self.cells[(env.0 - left) as usize].closure;
            }
            (left, env) = (left - cell.run - 1, cell.outer);
            if left > NEAR {
                (left, env) = jump(self.cells, self.jumps, left, env);
            }
        }
        let beyond = Index::new(left).expect("what is left of an index is an index");
        Closure::parameter(Level::beyond_root(beyond))
    }
}

/// Passes as many as it can of `left` cells, and returns how many are left and where it has come to.
#[cold]
fn jump(cells: &[Cell], jumps: &[Jump], mut left: u32, mut env: Env) -> (u32, Env) {
    while let Some(cell) = cells.get(env.0 as usize).filter(|cell| cell.run < left) {
        (left, env) = match jumps.get(env.0 as usize) {
            Some(jump) if jump.length <= left => (left - jump.length, jump.to),
            Some(_) | None => (left - 1, cell.rest(env)),
        };
    }
    (left, env)
}

/// The environments, with room for more. A loop that holds this keeps their bounds in registers.
pub(super) struct Room<'a> {
    cells: &'a mut [Cell],
    jumps: &'a [Jump],
    top: usize,
    home: &'a mut usize,
}

impl Room<'_> {
    #[inline(always)]
    pub(super) fn cells(&self) -> Cells<'_> {
        Cells {
            cells: self.cells,
            jumps: self.jumps,
        }
    }

    /// How many more cells fit.
    #[inline(always)]
    pub(super) fn left(&self) -> usize {
        self.cells.len() - self.top
    }

    /// `closure : rest`. There must be room.
    #[inline(always)]
    pub(super) fn bind(&mut self, closure: Closure, rest: Env) -> Env {
        self.extend(&mut self.tail(rest), closure)
    }

    /// `rest`, ready for the next cells to be put in front of it.
    #[inline(always)]
    pub(super) fn tail(&self, rest: Env) -> Tail {
        match self.cells.get(rest.0 as usize) {
            Some(below) if rest.0 as usize + 1 == self.top => Tail(below.run + 1, below.outer),
            Some(_) | None => Tail(0, rest),
        }
    }

    /// `closure : tail`, which is also the new `tail`. There must be room.
    #[inline(always)]
    pub(super) fn extend(&mut self, Tail(run, outer): &mut Tail, closure: Closure) -> Env {
        let env = Env(self.top as u32);
        self.cells[self.top] = Cell {
            closure,
            run: *run,
            outer: *outer,
        };
        (self.top, *run) = (self.top + 1, *run + 1);
        env
    }
}

/// The `run` and the `outer` of the next cell.
pub(super) struct Tail(u32, Env);

impl Drop for Room<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.home = self.top;
    }
}
