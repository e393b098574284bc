//! Linked environments, and their collector, for the machines that never update what a variable
//! stands for: `kn`, `cbv`, and the evaluator of typed programs.
//!
//! A cell is immutable, so it points only to older cells. One pass from the youngest down therefore
//! marks all that is live, and one pass up slides it together. Survivors stay in place until a full
//! collection, and new cells follow them, in memory that is still in cache.

use crate::Stop;
use crate::arena::{Budget, Buffer, handle};

/// An environment. Valid until the next collection, which rewrites the ones that it is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Env(u32);

impl Env {
    /// Out of bounds, so that the bounds check of a look-up is also its test for the end.
    pub(crate) const EMPTY: Self = Self(u32::MAX);

    /// The position of its first cell. Older cells have lower ones.
    #[inline(always)]
    pub(crate) const fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    pub(crate) fn from_bits(bits: u32) -> Self {
        Self(bits)
    }
}

/// What may hold an environment, which the collector must find and rewrite.
pub(crate) trait Holder: Copy {
    /// Replaces the environment, if there is one, by what `visit` makes of it.
    fn map_env(&mut self, visit: impl FnOnce(Env) -> Env);
}

impl Holder for Env {
    #[inline(always)]
    fn map_env(&mut self, visit: impl FnOnce(Env) -> Env) {
        *self = visit(*self);
    }
}

/// A value, in front of an environment. That starts with the `run` cells just below this one, and
/// goes on at `outer`. So a look-up passes the binders of one function, or a chain of `let`s, at once.
#[derive(Clone, Copy, Debug)]
struct Cell<T> {
    value: T,
    run: u32,
    outer: Env,
}

const _: () = assert!(size_of::<Cell<u64>>() == 16);

impl<T> Cell<T> {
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
pub(crate) struct Envs<T: Copy> {
    /// Those from `top` on are spare.
    cells: Buffer<Cell<T>>,
    top: usize,
    /// One for all but the last few cells if the term has `far` indices. Other terms do not pay for them.
    jumps: Buffer<Jump>,
    far: bool,
    /// The cells below this survived a collection.
    old: usize,
    collect_at: usize,
    full_at: usize,
    nursery: usize,
    /// The least and the most of it.
    nurseries: (usize, usize),
    /// How many nurseries are kept unseen after a collection that frees little, and how many still are.
    patience: u32,
    unseen: u32,
    /// For each cell being collected: a bit that says whether it lives, and if so where it has moved.
    marks: Buffer<u64>,
    moved: Buffer<Env>,
}

impl<T: Holder + Default> Envs<T> {
    /// Cells between collections. They start few, so that a short run touches little fresh memory, and
    /// grow to 256 KiB, well within L2.
    const NURSERIES: (usize, usize) = (1 << 11, 1 << 14);

    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            cells: Buffer::new(budget),
            top: 0,
            jumps: Buffer::new(budget),
            far: false,
            old: 0,
            collect_at: 0,
            full_at: 0,
            nursery: 0,
            nurseries: Self::NURSERIES,
            patience: 0,
            unseen: 0,
            marks: Buffer::new(budget),
            moved: Buffer::new(budget),
        }
    }

    /// Makes nearly every allocation collect.
    #[cfg(test)]
    pub(crate) fn stress(&mut self) {
        self.nurseries = (2, 2);
    }

    /// Drops every environment, before a run whose indices are all below `index_bound`.
    pub(crate) fn reset(&mut self, index_bound: u32) {
        self.top = 0;
        self.jumps.clear();
        (self.patience, self.unseen) = (0, 0);
        self.far = index_bound > NEAR;
        self.nursery = self.nurseries.0;
        (self.old, self.collect_at, self.full_at) = (0, self.nursery, 4 * self.nurseries.1);
    }

    pub(crate) fn cells(&self) -> Cells<'_, T> {
        Cells {
            cells: &self.cells[..self.top],
            jumps: &self.jumps,
        }
    }

    /// Room for new cells. When that is used up, [`make_room`](Self::make_room).
    #[inline(always)]
    pub(crate) fn room(&mut self) -> Room<'_, T> {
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

    /// Makes room for at least two cells, and says whether all cells are now old.
    ///
    /// The roots are `current` and `stack`. The frames below `unchanged` must be as the last collection
    /// left them. They hold only old cells, so a minor collection need not look at them, however many.
    #[cold]
    pub(crate) fn make_room(
        &mut self,
        current: &mut impl Holder,
        stack: &mut [impl Holder],
        unchanged: usize,
    ) -> Result<bool, Stop> {
        while self.far && self.jumps.len() < self.top {
            let env = Env(handle(self.jumps.len())?);
            self.add_jump(self.cells[self.jumps.len()].rest(env))?;
        }
        let is_full = self.top + 2 > self.collect_at;
        if is_full {
            match self.unseen.checked_sub(1) {
                Some(unseen) if self.old < self.full_at => self.unseen = unseen,
                Some(_) | None => self.collect(current, stack, unchanged)?,
            }
            self.nursery = (self.nursery + 64).min(self.nurseries.1);
            (self.old, self.collect_at) = (self.top, self.top + self.nursery);
        }
        if self.top + 2 > self.cells.len() {
            let len = handle(self.collect_at.min(2 * self.top + 64))?;
            // Each move to a larger buffer touches all of it anew.
            if self.top >= Self::NURSERIES.0 / 4 {
                self.cells
                    .reserve(Self::NURSERIES.1.saturating_sub(self.cells.len()))?;
            }
            let spare = Cell {
                value: T::default(),
                run: 0,
                outer: Env::EMPTY,
            };
            self.cells.resize(len as usize, spare)?;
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

    fn collect(
        &mut self,
        current: &mut impl Holder,
        stack: &mut [impl Holder],
        unchanged: usize,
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
        current.map_env(|env| mark(marks, env));
        for frame in &mut *frames {
            frame.map_env(|env| mark(marks, env));
        }
        for word in (0..marks.len()).rev() {
            let mut below = u64::MAX;
            while let Some(bit) = (marks[word] & below).checked_ilog2() {
                // The cells of a run live with it, and can be read without waiting for their marks.
                let last = base + word * 64 + bit as usize;
                let length = cells[last].run.min(bit);
                let first = last - length as usize;
                below = (1 << (bit - length)) - 1;
                marks[word] |= u64::MAX >> (63 - bit) & !below;
                mark(marks, cells[first].rest(Env(first as u32)));
                for cell in &mut cells[first..=last] {
                    cell.value.map_env(|env| mark(marks, env));
                }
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
                cell.value.map_env(|env| forward(moved, env));
                (cells[kept], moved[from - base]) = (cell, Env(kept as u32));
                if let Some(mut jump) = jumps.get(from).copied() {
                    jump.to = forward(moved, jump.to);
                    jumps[kept] = jump;
                }
                (kept, bits) = (kept + 1, bits & (bits - 1));
            }
        }
        current.map_env(|env| forward(moved, env));
        for frame in frames {
            frame.map_env(|env| forward(moved, env));
        }

        self.top = kept;
        self.jumps.truncate(kept);
        // Where most cells live, collecting them costs more than fresh memory. `primes` shows the gain.
        let budget = self.cells.budget();
        let is_futile = 2 * (kept - base) > count && budget.room() / 16 > budget.used();
        self.patience = if is_futile {
            2 * self.patience.min(7) + 1
        } else {
            0
        };
        self.unseen = self.patience;
        if full {
            // The next one comes when, at this rate, there is twice as much garbage as what lives now.
            let most = if is_futile { 32 } else { 3 };
            let growth = (1 + 2 * count / (count - kept).max(1)).min(most);
            let plenty = budget.room() / 16 / size_of::<Cell<T>>();
            self.full_at = (growth * kept).min(plenty.max(3 * kept)) + depth / 2 + 4 * self.nursery;
        }
        Ok(())
    }
}

/// The environments, to be read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cells<'a, T> {
    cells: &'a [Cell<T>],
    jumps: &'a [Jump],
}

impl<T: Copy> Cells<'_, T> {
    /// The first value of `env`, and the rest.
    pub(crate) fn split(self, env: Env) -> Option<(T, Env)> {
        let cell = self.cells.get(env.0 as usize)?;
        Some((cell.value, cell.rest(env)))
    }

    /// What [`Room::bind_two`] was given to make `env`. Its cells live together, and stay neighbours.
    #[inline(always)]
    pub(crate) fn pair(self, env: Env) -> (T, T) {
        let at = env.0 as usize;
        (self.cells[at - 1].value, self.cells[at].value)
    }

    /// What the index `left` stands for. Past the end of `env`, the error is the index from there.
    #[inline(always)]
    pub(crate) fn lookup(self, mut left: u32, mut env: Env) -> Result<T, u32> {
        while let Some(cell) = self.cells.get(env.0 as usize) {
            if left <= cell.run {
                return Ok(self.cells[(env.0 - left) as usize].value);
            }
            (left, env) = (left - cell.run - 1, cell.outer);
            if left > NEAR {
                (left, env) = jump(self.cells, self.jumps, left, env);
            }
        }
        Err(left)
    }
}

/// Passes as many as it can of `left` cells, and returns how many are left and where it has come to.
#[cold]
fn jump<T: Copy>(cells: &[Cell<T>], jumps: &[Jump], mut left: u32, mut env: Env) -> (u32, Env) {
    while let Some(cell) = cells.get(env.0 as usize).filter(|cell| cell.run < left) {
        (left, env) = match jumps.get(env.0 as usize) {
            Some(jump) if jump.length <= left => (left - jump.length, jump.to),
            Some(_) | None => (left - 1, cell.rest(env)),
        };
    }
    (left, env)
}

/// The environments, with room for more. A loop that holds this keeps their bounds in registers.
pub(crate) struct Room<'a, T> {
    cells: &'a mut [Cell<T>],
    jumps: &'a [Jump],
    top: usize,
    home: &'a mut usize,
}

impl<T: Copy> Room<'_, T> {
    #[inline(always)]
    pub(crate) fn cells(&self) -> Cells<'_, T> {
        Cells {
            cells: self.cells,
            jumps: self.jumps,
        }
    }

    /// How many more cells fit.
    #[inline(always)]
    pub(crate) fn left(&self) -> usize {
        self.cells.len() - self.top
    }

    /// `value : rest`. There must be room.
    #[inline(always)]
    pub(crate) fn bind(&mut self, value: T, rest: Env) -> Env {
        self.extend(&mut self.tail(rest), value)
    }

    /// `second : first : rest`. There must be room.
    #[inline(always)]
    pub(crate) fn bind_two(&mut self, first: T, second: T, rest: Env) -> Env {
        let mut tail = self.tail(rest);
        self.extend(&mut tail, first);
        self.extend(&mut tail, second)
    }

    /// `rest`, ready for the next cells to be put in front of it.
    #[inline(always)]
    pub(crate) fn tail(&self, rest: Env) -> Tail {
        match self.cells.get(rest.0 as usize) {
            Some(below) if rest.0 as usize + 1 == self.top => Tail(below.run + 1, below.outer),
            Some(_) | None => Tail(0, rest),
        }
    }

    /// `value : tail`, which is also the new `tail`. There must be room.
    #[inline(always)]
    pub(crate) fn extend(&mut self, Tail(run, outer): &mut Tail, value: T) -> Env {
        let env = Env(self.top as u32);
        self.cells[self.top] = Cell {
            value,
            run: *run,
            outer: *outer,
        };
        (self.top, *run) = (self.top + 1, *run + 1);
        env
    }
}

/// The `run` and the `outer` of the next cell.
pub(crate) struct Tail(u32, Env);

impl<T> Drop for Room<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.home = self.top;
    }
}
