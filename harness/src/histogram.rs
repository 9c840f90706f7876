//! Counts of distinct states, in memory that is reserved once.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// States are numbered from 0 in the order in which they first came up.
pub(crate) struct Histogram {
    width: usize,
    capacity: usize,
    numbers: HashTable<u32>,
    states: Vec<u64>,
    counts: Vec<u64>,
}

impl Histogram {
    /// Room for `capacity` states of `width` words. Pages that no state reaches are never touched.
    pub(crate) fn new(width: usize, capacity: usize) -> Self {
        Self {
            width,
            capacity,
            numbers: HashTable::with_capacity(capacity),
            states: Vec::with_capacity(capacity * width),
            counts: Vec::with_capacity(capacity),
        }
    }

    /// Adds `count` sightings of `state` and returns its number.
    #[inline]
    pub(crate) fn add(&mut self, state: &[u64], count: u64) -> usize {
        let Self { width, numbers, states, counts, .. } = self;
        let stored = |number: &u32| &states[*number as usize * *width..][..*width];
        let hash = FxBuildHasher.hash_one(state);
        if let Some(&number) = numbers.find(hash, |number| stored(number).iter().eq(state)) {
            counts[number as usize] += count;
            return number as usize;
        }
        let number = counts.len();
        numbers.insert_unique(hash, number as u32, |number| FxBuildHasher.hash_one(stored(number)));
        states.extend_from_slice(state);
        counts.push(count);
        number
    }

    /// How many more states fit without allocating.
    pub(crate) fn room(&self) -> usize {
        self.capacity.saturating_sub(self.counts.len())
    }

    pub(crate) fn counts(&self) -> &[u64] {
        &self.counts
    }

    pub(crate) fn state(&self, number: usize) -> &[u64] {
        &self.states[number * self.width..][..self.width]
    }
}
