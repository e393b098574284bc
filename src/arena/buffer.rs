//! A vector that charges a budget, and whose growth can fail.
//!
//! A small buffer lives on the allocator's heap. A large one is an anonymous mapping, which Linux
//! grows without a copy and backs with huge pages, and which returns to the system when dropped. So
//! the process holds what the budget says, and a result of millions of nodes is written only once.
//! Where the system maps nothing, as in WebAssembly, a large buffer stays on the heap.
//!
//! Invariant: `start` points to the `capacity` slots that `backing` owns, of which the first `len`
//! are initialized.

#![expect(
    unsafe_code,
    reason = "one pointer serves both backings, so that access does not branch"
)]

use std::mem::{MaybeUninit, offset_of};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::{fmt, io, slice};

use memmap2::MmapMut;

use super::Budget;
use crate::Stop;

/// Buffers of this many bytes or more are mapped, in multiples of it: the size of a huge page.
const MAPPED: usize = 2 << 20;

/// Makes an anonymous mapping of so many bytes.
type Mapper = fn(usize) -> io::Result<MmapMut>;

/// A growable array of plain values.
pub(crate) struct Buffer<T: Copy> {
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    backing: Backing<T>,
    /// The bytes that `budget` has been charged.
    charged: usize,
    budget: Budget,
}

enum Backing<T> {
    Heap(#[expect(dead_code, reason = "it only owns the memory")] Vec<MaybeUninit<T>>),
    Mapped(MmapMut),
}

// SAFETY: a buffer owns its elements alone, as a `Vec` does.
unsafe impl<T: Copy + Send> Send for Buffer<T> {}
// SAFETY: a shared buffer hands out only shared references to its elements.
unsafe impl<T: Copy + Sync> Sync for Buffer<T> {}

impl<T: Copy> Buffer<T> {
    /// Where the fields lie, for machine code that works on a buffer in place.
    pub(crate) const START: usize = offset_of!(Self, start);
    pub(crate) const LEN: usize = offset_of!(Self, len);
    pub(crate) const CAPACITY: usize = offset_of!(Self, capacity);

    /// An empty buffer, which allocates nothing yet.
    pub(crate) fn new(budget: &Budget) -> Self {
        const {
            assert!(
                size_of::<T>() > 0 && align_of::<T>() <= 4096,
                "a page must align a slot"
            )
        };
        let backing = Backing::Heap(Vec::new());
        Self {
            start: NonNull::dangling(),
            len: 0,
            capacity: 0,
            backing,
            charged: 0,
            budget: budget.clone(),
        }
    }

    pub(crate) fn budget(&self) -> &Budget {
        &self.budget
    }

    /// Out of line, a record comes through memory, and the load stalls: a sixth of a census's time.
    #[inline(always)]
    pub(crate) fn push(&mut self, value: T) -> Result<(), Stop> {
        if self.len == self.capacity {
            self.grow(1)?;
        }
        let len = self.len;
        // SAFETY: `len < capacity`, as it was or as `grow` made it.
        unsafe { self.start.add(len).write(value) };
        self.len = len + 1;
        Ok(())
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let last = *self.last()?;
        self.len -= 1;
        Some(last)
    }

    #[inline]
    pub(crate) fn extend_from_slice(&mut self, values: &[T]) -> Result<(), Stop> {
        self.spare(values.len())?.write_copy_of_slice(values);
        self.len += values.len();
        Ok(())
    }

    /// Shortens the buffer to `len`, or fills it up to `len` with `value`.
    pub(crate) fn resize(&mut self, len: usize, value: T) -> Result<(), Stop> {
        self.spare(len.saturating_sub(self.len))?
            .fill(MaybeUninit::new(value));
        self.len = len;
        Ok(())
    }

    #[inline]
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    /// Makes room for `more` elements, so that pushing them cannot fail.
    #[inline]
    pub(crate) fn reserve(&mut self, more: usize) -> Result<(), Stop> {
        if more > self.capacity - self.len {
            self.grow(more)
        } else {
            Ok(())
        }
    }

    /// Gives back spare capacity, unless the buffer is mostly full or the smaller copy does not fit.
    pub(crate) fn trim(&mut self) {
        if self.len < self.capacity / 2 {
            let mut smaller = Self::new(&self.budget);
            if smaller.extend_from_slice(self).is_ok() {
                *self = smaller;
            }
        }
    }

    /// The `more` slots after the last element.
    #[inline]
    fn spare(&mut self, more: usize) -> Result<&mut [MaybeUninit<T>], Stop> {
        self.reserve(more)?;
        // SAFETY: `reserve` made `len + more <= capacity`, and `self` is borrowed exclusively.
        Ok(unsafe { slice::from_raw_parts_mut(self.start.add(self.len).as_ptr().cast(), more) })
    }

    /// Climbs a fixed ladder of sizes, so capacity depends on the greatest length and not on history.
    #[cold]
    fn grow(&mut self, more: usize) -> Result<(), Stop> {
        self.grow_with(more, MmapMut::map_anon)
    }

    fn grow_with(&mut self, more: usize, map: Mapper) -> Result<(), Stop> {
        let slots = self.len.checked_add(more);
        let needed = slots.and_then(|slots| slots.checked_mul(size_of::<T>()));
        let needed = needed
            .filter(|&bytes| bytes <= usize::MAX / 4)
            .ok_or(Stop::Memory)?;
        let rung = needed.next_power_of_two();
        let bytes = if rung < MAPPED {
            rung.max(256) / size_of::<T>() * size_of::<T>()
        } else {
            needed.next_multiple_of((rung / 16).max(MAPPED))
        };
        let extra = bytes - self.charged;
        self.budget.charge(extra)?;
        let moved = match (rung >= MAPPED).then(|| self.remap(bytes, map)) {
            Some(Ok(start)) => Some(start),
            // An allocator may promise what the system has just refused, and be killed for it.
            Some(Err(error)) if error.kind() == io::ErrorKind::OutOfMemory => None,
            Some(Err(_)) | None => self.reallocate(bytes),
        };
        let Some(start) = moved else {
            self.budget.refund(extra);
            return Err(self.budget.refused());
        };
        (self.start, self.charged) = (start, bytes);
        self.capacity = bytes / size_of::<T>();
        Ok(())
    }

    /// Moves the elements to `bytes` of heap. On failure they stay where they are.
    fn reallocate(&mut self, bytes: usize) -> Option<NonNull<T>> {
        let mut slots = Vec::new();
        slots.try_reserve_exact(bytes / size_of::<T>()).ok()?;
        slots.extend(self.iter().copied().map(MaybeUninit::new));
        let start = NonNull::new(slots.as_mut_ptr().cast())?;
        self.backing = Backing::Heap(slots);
        Some(start)
    }

    /// Moves the elements to a mapping of `bytes`. On failure they stay where they are.
    fn remap(&mut self, bytes: usize, map: Mapper) -> io::Result<NonNull<T>> {
        #[cfg(target_os = "linux")]
        if let Backing::Mapped(map) = &mut self.backing {
            // SAFETY: the mapping is anonymous, so all of it is backed, and `self` is borrowed
            // exclusively, so no reference into the old address range is alive.
            unsafe { map.remap(bytes, memmap2::RemapOptions::new().may_move(true)) }?;
            return Ok(NonNull::from(&mut **map).cast());
        }
        let mut map = map(bytes)?;
        // Only advice: without huge pages the buffer is slower to fill, and no less right.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        let start = NonNull::from(&mut *map).cast::<T>();
        // SAFETY: the new mapping is disjoint from the old backing, aligned to a page, and longer
        // than the `len` initialized elements.
        unsafe { start.copy_from_nonoverlapping(self.start, self.len) };
        self.backing = Backing::Mapped(map);
        Ok(start)
    }
}

impl<T: Copy> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        debug_assert!(self.len <= self.capacity);
        // SAFETY: the module's invariant.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T: Copy> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        debug_assert!(self.len <= self.capacity);
        // SAFETY: the module's invariant, and `self` is borrowed exclusively.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl<T: Copy> Drop for Buffer<T> {
    fn drop(&mut self) {
        self.budget.refund(self.charged);
    }
}

impl<T: Copy> fmt::Debug for Buffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Buffer({} of {})", self.len, self.capacity)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elements_survive_every_change_of_backing() {
        let budget = Budget::new(usize::MAX);
        let mut buffer = Buffer::new(&budget);
        for n in 0..600_000_u32 {
            buffer.push([n, !n, 7]).unwrap();
        }
        assert!(buffer.iter().zip(0..).all(|(&slot, n)| slot == [n, !n, 7]));
        buffer.truncate(3);
        buffer.trim();
        assert!(budget.used() <= 256);
        buffer.resize(5, [9; 3]).unwrap();
        buffer.extend_from_slice(&[[1; 3]]).unwrap();
        assert_eq!(buffer[2..], [[2, !2, 7], [9; 3], [9; 3], [1; 3]]);
        assert_eq!(buffer.pop(), Some([1; 3]));
        drop(buffer);
        assert_eq!(budget.used(), 0);
    }

    #[test]
    fn a_large_buffer_does_without_mappings() {
        let budget = Budget::new(usize::MAX);
        let mut buffer = Buffer::new(&budget);
        for n in 0..3 {
            let unsupported = |_| Err(io::ErrorKind::Unsupported.into());
            buffer.grow_with(MAPPED / 3, unsupported).unwrap();
            buffer.resize(buffer.capacity, [n; 3]).unwrap();
        }
        assert!(matches!(buffer.backing, Backing::Heap(_)));
        assert!(budget.used() >= 3 * MAPPED && buffer.is_sorted());
        assert_eq!((buffer[0], buffer.pop()), ([0_u8; 3], Some([2; 3])));
        drop(buffer);
        assert_eq!(budget.used(), 0);
    }

    #[test]
    #[cfg(target_pointer_width = "64")]
    fn a_refusal_by_the_system_is_told_from_the_limit() {
        let budget = Budget::new(usize::MAX);
        assert_eq!(
            Buffer::<u8>::new(&budget).reserve(1 << 60),
            Err(Stop::Memory)
        );
        assert!(budget.take_crowded() && crate::arena::was_refused());
        assert_eq!(budget.used(), 0);
    }

    #[test]
    fn a_refused_growth_loses_nothing() {
        let budget = Budget::new(3 << 20);
        let mut buffer = Buffer::new(&budget);
        let pushed = (0_u64..).take_while(|&n| buffer.push(n).is_ok()).count();
        assert_eq!(pushed, (2 << 20) / 8);
        assert_eq!(buffer.reserve(usize::MAX), Err(Stop::Memory));
        assert!(buffer.iter().copied().eq(0..pushed as u64));
        assert_eq!(budget.used(), 2 << 20);
    }
}
