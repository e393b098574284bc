//! Hash tables that charge a budget, and whose growth can fail.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::Budget;
use crate::Stop;

/// The hash of a key made of handles. Text from the input needs a keyed hash instead.
///
/// Hash a pair as a tuple: FxHash spreads two `u32`s well, and one packed `u64` badly.
#[inline]
pub(crate) fn hash(key: impl Hash) -> u64 {
    FxBuildHasher.hash_one(key)
}

/// A set of plain values whose hashes and equality the caller supplies.
#[derive(Debug)]
pub(crate) struct Table<T: Copy> {
    entries: HashTable<T>,
    charged: usize,
    budget: Budget,
}

impl<T: Copy> Table<T> {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            entries: HashTable::new(),
            charged: 0,
            budget: budget.clone(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn find(&self, hash: u64, mut is: impl FnMut(T) -> bool) -> Option<T> {
        self.entries.find(hash, |&entry| is(entry)).copied()
    }

    /// Adds an entry that the table does not hold.
    #[inline]
    pub(crate) fn insert(
        &mut self,
        hash: u64,
        entry: T,
        rehash: impl Fn(T) -> u64,
    ) -> Result<(), Stop> {
        if self.entries.len() == self.entries.capacity() {
            self.rebuild(self.len() + self.len() / 2 + 1, &rehash)?;
        }
        self.entries
            .insert_unique(hash, entry, |&entry| rehash(entry));
        Ok(())
    }

    pub(crate) fn remove(&mut self, hash: u64, mut is: impl FnMut(T) -> bool) {
        if let Ok(found) = self.entries.find_entry(hash, |&entry| is(entry)) {
            found.remove();
        }
    }

    /// Empties the table in time proportional to its entries, so a large and sparse one is dropped.
    pub(crate) fn clear(&mut self) {
        if self.entries.capacity() > 2048 + 16 * self.len() {
            *self = Self::new(&self.budget);
        } else {
            self.entries.clear();
        }
    }

    /// Gives back spare capacity, unless the table is well filled or the smaller copy does not fit.
    pub(crate) fn trim(&mut self, rehash: impl Fn(T) -> u64) {
        if self.len() < self.entries.capacity() / 4 {
            let _ = self.rebuild(self.len(), &rehash);
        }
    }

    /// Moves to a table for `capacity` entries. Both are held meanwhile, so both are charged.
    #[cold]
    fn rebuild(&mut self, capacity: usize, rehash: &impl Fn(T) -> u64) -> Result<(), Stop> {
        let mut next = Self::new(&self.budget);
        if capacity > 0 {
            // A power of two of buckets, seven eighths full at most, each with a control byte.
            let buckets = (capacity * 8).div_ceil(7).next_power_of_two().max(16);
            let bytes = buckets * (size_of::<T>() + 1);
            self.budget.charge(bytes)?;
            next.charged = bytes;
            next.entries
                .try_reserve(buckets / 8 * 7, |&entry| rehash(entry))
                .map_err(|_| self.budget.refused())?;
        }
        for &entry in &self.entries {
            next.entries
                .insert_unique(rehash(entry), entry, |&entry| rehash(entry));
        }
        *self = next;
        Ok(())
    }
}

impl<T: Copy> Drop for Table<T> {
    fn drop(&mut self) {
        self.budget.refund(self.charged);
    }
}

/// A map whose keys are made of handles: the memo table of a traversal.
#[derive(Debug)]
pub(crate) struct Map<K: Copy, V: Copy>(Table<(K, V)>);

impl<K: Copy + Eq + Hash, V: Copy> Map<K, V> {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self(Table::new(budget))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(crate) fn get(&self, key: K) -> Option<V> {
        self.0
            .find(hash(key), |entry| entry.0 == key)
            .map(|entry| entry.1)
    }

    /// Sets the value of `key`, and returns the one that it had.
    #[inline]
    pub(crate) fn insert(&mut self, key: K, value: V) -> Result<Option<V>, Stop> {
        if let Some(entry) = self.0.entries.find_mut(hash(key), |entry| entry.0 == key) {
            return Ok(Some(std::mem::replace(&mut entry.1, value)));
        }
        self.0
            .insert(hash(key), (key, value), |entry| hash(entry.0))?;
        Ok(None)
    }

    pub(crate) fn remove(&mut self, key: K) {
        self.0.remove(hash(key), |entry| entry.0 == key);
    }

    /// Empties the map in time proportional to its entries.
    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_charge_follows_the_allocation() {
        let budget = Budget::new(1 << 20);
        let mut map = Map::new(&budget);
        let mut held = 0_u32;
        while map.insert(held, !held).is_ok() {
            held += 1;
            assert!(budget.used().abs_diff(map.0.entries.allocation_size()) <= 32);
        }
        assert!(held > 50_000);
        assert!((0..held).all(|key| map.get(key) == Some(!key)));
        drop(map);
        assert_eq!(budget.used(), 0);
    }
}
