//! Taking things back: values, solutions, or all that a scope has made.

use super::{Kernel, Val};
use crate::Error;
use crate::arena::Stamp;
use crate::machine::shared::Extent;
use crate::term::Depth;

/// A point in the making of values, back to which they can be [released](Kernel::release).
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    height: u32,
    /// The stamp of the value just below.
    below: Option<Stamp>,
}

/// A point in the solving of metavariables. It ends with [`Kernel::undo`] or [`Kernel::commit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use = "solutions are slower to use until the mark has ended"]
pub struct Mark(usize, Stamp);

/// An open scope. It ends with [`Kernel::close`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use = "nothing is freed until the scope is closed"]
pub struct Scope(usize, Stamp);

/// A scope, a mark or a call of a hook, which has not ended.
#[derive(Clone, Copy, Debug)]
pub(super) struct Nesting {
    stamp: Stamp,
    kind: Kind,
    /// How many solutions there were that can be undone.
    solutions: usize,
    /// From here on, solutions of metavariables with a number below this can be undone.
    guarded: u32,
    /// The values below this cannot be released.
    floor: u32,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Scope {
        extent: Extent,
        depth: Depth,
        was_scoped: bool,
    },
    Mark,
    Hook,
}

/// Ends a nesting when it is dropped, unless that has ended, or the kernel was replaced by another.
struct Closer<'a>(&'a mut Kernel, usize, Stamp);

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        if self.0.is_open(self.1, self.2) {
            self.0.end_nestings(self.1);
        }
    }
}

/// A mark that ends when it is dropped, also by a panic. Its solutions are undone unless it `is_kept`.
pub(super) struct Attempt<'a> {
    pub(super) kernel: &'a mut Kernel,
    pub(super) is_kept: bool,
    mark: Mark,
}

impl<'a> Attempt<'a> {
    pub(super) fn new(kernel: &'a mut Kernel) -> Self {
        Self {
            mark: kernel.mark(),
            kernel,
            is_kept: false,
        }
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        if self.is_kept {
            self.kernel.commit(self.mark);
        } else if self.kernel.is_open(self.mark.0, self.mark.1) {
            self.kernel.undo(self.mark);
        }
    }
}

impl Kernel {
    /// The present point in the making of values.
    #[inline]
    pub fn frame(&self) -> Frame {
        let height = self.machine.roots.height();
        Frame {
            height,
            below: self.stamp_below(height),
        }
    }

    /// Drops the values and environments that were made since `frame`, in constant time. The handles
    /// in `keep` are replaced by new ones. Terms stay, and `frame` can be used again.
    #[inline]
    pub fn release(&mut self, frame: Frame, keep: &mut [Val]) -> Result<(), Error> {
        let floor = self.nestings.last().map_or(0, |nesting| nesting.floor);
        let is_good = frame.height >= floor && self.stamp_below(frame.height) == frame.below;
        assert!(
            is_good,
            "this frame has been released, or lies outside the innermost scope or hook"
        );
        if let [value] = keep {
            let at = self.object(*value);
            self.drop_values(frame.height);
            *value = self.root(at)?;
            return Ok(());
        }
        let objects = Vec::from_iter(keep.iter().map(|&value| self.object(value)));
        self.drop_values(frame.height);
        for (value, at) in keep.iter_mut().zip(objects) {
            *value = self.root(at)?;
        }
        Ok(())
    }

    /// Calls `job` in a scope, which is [closed](Self::close) when it returns or panics.
    ///
    /// ```
    /// use knorm::kernel::{Env, Kernel};
    ///
    /// let mut kernel = Kernel::new(knorm::Limits::default());
    /// let eight = kernel.parse("3 2")?;
    /// let eight = kernel.eval(eight, Env::EMPTY)?;
    /// for (text, is_eight) in [("8", true), ("2 3", false)] {
    ///     let verdict = kernel.scoped(|kernel| {
    ///         let term = kernel.parse(text)?;
    ///         let value = kernel.eval(term, Env::EMPTY)?;
    ///         kernel.equal(value, eight)
    ///     });
    ///     assert_eq!(verdict?, is_eight);
    /// }
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn scoped<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let Scope(position, stamp) = self.open();
        let closer = Closer(self, position, stamp);
        job(closer.0)
    }

    /// Opens a scope, in constant time. Scopes nest.
    pub fn open(&mut self) -> Scope {
        let (mark, machine) = (self.store.mark(), &mut self.machine);
        let was_scoped = std::mem::replace(&mut machine.is_scoped, true);
        let kind = Kind::Scope {
            extent: machine.extent(),
            depth: machine.depth,
            was_scoped,
        };
        self.regions.open(mark);
        let (position, stamp) = self.nest(kind, mark.metas());
        Scope(position, stamp)
    }

    /// Takes back the terms, values, constants, rules and solutions made since `scope` was opened, in time
    /// proportional to their number. Older values stay, with whatever work on them did not rest on those.
    ///
    /// The scopes and marks inside it end too.
    pub fn close(&mut self, scope: Scope) {
        self.assert_endable(scope.0, scope.1, |kind| !matches!(kind, Kind::Hook));
        self.end_nestings(scope.0);
    }

    /// The present point in the solving of metavariables. Marks nest.
    pub fn mark(&mut self) -> Mark {
        let (position, stamp) = self.nest(Kind::Mark, u32::MAX);
        Mark(position, stamp)
    }

    /// Takes back the solutions since `mark`, and ends it, with the marks inside it. Every value stays
    /// valid, and is as if they had never been made.
    pub fn undo(&mut self, mark: Mark) {
        self.assert_endable(mark.0, mark.1, |kind| matches!(kind, Kind::Mark));
        self.machine.undo(self.nestings[mark.0].solutions);
        self.nestings.truncate(mark.0);
    }

    /// Ends `mark` and the marks inside it, and keeps the solutions.
    pub fn commit(&mut self, mark: Mark) {
        self.assert_endable(mark.0, mark.1, |kind| matches!(kind, Kind::Mark));
        self.end_nestings(mark.0);
    }

    /// Calls `job`, which can end nothing that is open now, and then releases its values.
    pub(super) fn in_hook<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let (position, stamp) = self.nest(Kind::Hook, 0);
        let closer = Closer(self, position, stamp);
        job(closer.0)
    }

    /// Whether a scope that the innermost hook opened has not been closed.
    pub(super) fn has_scope_in_hook(&self) -> bool {
        let mut kinds = self.nestings.iter().map(|nesting| nesting.kind);
        matches!(
            kinds.rfind(|kind| !matches!(kind, Kind::Mark)),
            Some(Kind::Scope { .. })
        )
    }

    /// Whether a solution of the metavariable of this number could be undone.
    pub(super) fn is_guarded(&self, number: u32) -> bool {
        number < self.guarded()
    }

    /// Whether `scope` is this kernel's, and has not ended.
    pub(crate) fn is_open_scope(&self, scope: Scope) -> bool {
        self.is_open(scope.0, scope.1)
    }

    fn guarded(&self) -> u32 {
        self.nestings.last().map_or(0, |nesting| nesting.guarded)
    }

    fn nest(&mut self, kind: Kind, guarded: u32) -> (usize, Stamp) {
        let floor = match kind {
            Kind::Scope { .. } | Kind::Hook => self.machine.roots.height(),
            Kind::Mark => self.nestings.last().map_or(0, |nesting| nesting.floor),
        };
        let (stamp, solutions) = (self.regions.fresh(), self.machine.solutions());
        let guarded = guarded.max(self.guarded());
        self.nestings.push(Nesting {
            stamp,
            kind,
            solutions,
            guarded,
            floor,
        });
        (self.nestings.len() - 1, stamp)
    }

    fn is_open(&self, position: usize, stamp: Stamp) -> bool {
        self.nestings
            .get(position)
            .is_some_and(|nesting| nesting.stamp == stamp)
    }

    #[track_caller]
    fn assert_endable(&self, position: usize, stamp: Stamp, may_end: impl Fn(Kind) -> bool) {
        assert!(
            self.is_open(position, stamp),
            "this scope or mark has ended, or belongs to another kernel"
        );
        let is_free = self.nestings[position..]
            .iter()
            .all(|nesting| may_end(nesting.kind));
        assert!(
            is_free,
            "a scope or a hook that began after this one has not ended"
        );
    }

    /// Ends all from `position` on. Marks keep their solutions.
    fn end_nestings(&mut self, position: usize) {
        while self.nestings.len() > position {
            let Nesting {
                kind,
                solutions,
                floor,
                ..
            } = self.nestings.pop().expect("the length was tested");
            match kind {
                Kind::Mark => self.machine.commit(solutions, self.guarded()),
                Kind::Hook => self.drop_values(floor),
                Kind::Scope {
                    extent,
                    depth,
                    was_scoped,
                } => {
                    let (start, _) = self.regions.youngest();
                    self.drop_values(floor);
                    self.machine.undo(solutions);
                    self.machine.shrink(&self.store, &start, &extent);
                    (self.machine.depth, self.machine.is_scoped) = (depth, was_scoped);
                    self.store.rollback(start);
                    self.regions.close();
                }
            }
        }
    }

    #[inline]
    fn drop_values(&mut self, height: u32) {
        self.machine.roots.truncate(height);
        self.stamp = self.regions.fresh();
    }

    #[inline]
    fn stamp_below(&self, height: u32) -> Option<Stamp> {
        Some(self.machine.roots.get(height.checked_sub(1)?)?.1)
    }
}
