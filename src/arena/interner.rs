//! Hash-consing: equal values get equal handles, numbered from 0 in order of first appearance.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::ops::Index;

use rustc_hash::FxBuildHasher;

use super::{Budget, Buffer, Table, handle, hash};
use crate::Stop;

/// Interns nodes of a fixed size.
#[derive(Debug)]
pub(crate) struct Interner<T: Copy> {
    values: Buffer<T>,
    table: Table<u32>,
}

impl<T: Copy + Eq + Hash> Interner<T> {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            values: Buffer::new(budget),
            table: Table::new(budget),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    /// The handle of `value`, which is `len()` as it was before the call if the value is new.
    #[inline]
    pub(crate) fn intern(&mut self, value: T) -> Result<u32, Stop> {
        let Self { values, table } = self;
        if let Some(known) = table.find(hash(value), |id| values[id as usize] == value) {
            return Ok(known);
        }
        let id = handle(values.len())?;
        values.reserve(1)?;
        table.insert(hash(value), id, |id| hash(values[id as usize]))?;
        values.push(value)?;
        Ok(id)
    }
}

impl<T: Copy> Index<u32> for Interner<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: u32) -> &T {
        &self.values[id as usize]
    }
}

/// Interns sequences. For text from the input, `S` is the keyed `RandomState`.
pub(crate) struct ListInterner<T: Copy, S = FxBuildHasher> {
    items: Buffer<T>,
    /// Where each list ends in `items`. It starts where the one before it ends.
    ends: Buffer<u32>,
    table: Table<u32>,
    hasher: S,
}

fn list<'a, T>(items: &'a [T], ends: &[u32], id: usize) -> &'a [T] {
    let start = id.checked_sub(1).map_or(0, |before| ends[before]);
    &items[start as usize..ends[id] as usize]
}

impl<T: Copy + Eq + Hash, S: BuildHasher + Default> ListInterner<T, S> {
    pub(crate) fn new(budget: &Budget) -> Self {
        let (items, ends) = (Buffer::new(budget), Buffer::new(budget));
        Self {
            items,
            ends,
            table: Table::new(budget),
            hasher: S::default(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The handle of `values`, if they are interned.
    pub(crate) fn find(&self, values: &[T]) -> Option<u32> {
        self.table
            .find(self.hasher.hash_one(values), |id| self[id] == *values)
    }

    /// The handle of `values`, which is `len()` as it was before the call if the list is new.
    pub(crate) fn intern(&mut self, values: &[T]) -> Result<u32, Stop> {
        let hash = self.hasher.hash_one(values);
        if let Some(known) = self.table.find(hash, |id| self[id] == *values) {
            return Ok(known);
        }
        let Self {
            items,
            ends,
            table,
            hasher,
        } = self;
        let (id, end) = (handle(ends.len())?, handle(items.len() + values.len())?);
        items.reserve(values.len())?;
        ends.reserve(1)?;
        table.insert(hash, id, |id| {
            hasher.hash_one(list(items, ends, id as usize))
        })?;
        items.extend_from_slice(values)?;
        ends.push(end)?;
        Ok(id)
    }

    /// Forgets the lists from handle `len` on.
    pub(crate) fn truncate(&mut self, len: usize) {
        let Self {
            items,
            ends,
            table,
            hasher,
        } = self;
        for id in len..ends.len() {
            table.remove(hasher.hash_one(list(items, ends, id)), |entry| {
                entry as usize == id
            });
        }
        ends.truncate(len);
        items.truncate(ends.last().map_or(0, |&end| end as usize));
    }

    /// Gives back spare memory.
    pub(crate) fn trim(&mut self) {
        let Self {
            items,
            ends,
            table,
            hasher,
        } = self;
        items.trim();
        ends.trim();
        table.trim(|id| hasher.hash_one(list(items, ends, id as usize)));
    }
}

impl<T: Copy, S> fmt::Debug for ListInterner<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ListInterner({})", self.ends.len())
    }
}

impl<T: Copy, S> Index<u32> for ListInterner<T, S> {
    type Output = [T];

    #[inline]
    fn index(&self, id: u32) -> &[T] {
        list(&self.items, &self.ends, id as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn truncation_forgets_only_the_younger_values() {
        let budget = Budget::new(usize::MAX);
        let mut lists = ListInterner::<u32>::new(&budget);
        for n in 0..100 {
            assert_eq!(lists.intern(&vec![7; n as usize]), Ok(n));
        }
        lists.truncate(10);
        lists.trim();
        assert_eq!(
            (lists.intern(&[7; 9]), lists.intern(&[7; 50])),
            (Ok(9), Ok(10))
        );
        assert_eq!((lists[10].len(), lists.find(&[7; 11])), (50, None));
    }
}
