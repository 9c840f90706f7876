//! Reads the final states of a round into the histogram.
//!
//! Real addresses differ between executions, so they are turned back into symbolic ones. Tests that use addresses get
//! memory below 2 GB, which lets 32-bit tests hold pointers.

use crate::capacity::ROUND_CAPACITY;
use crate::histogram::Histogram;
use crate::stage::Round;
use crate::workload::Workload;

/// The most distinct states that a team counts.
pub const MAX_STATES: usize = 1 << 16;

/// A state's number in the histogram, and how often the last round produced it.
pub type Sighting = (usize, u32);

pub(crate) struct Tally {
    pub histogram: Histogram,
    /// The round's states, a column of `ROUND_CAPACITY` words for each word of the state.
    columns: Vec<u64>,
    /// Non-zero where an execution's state differs from the one before it.
    changes: Vec<u64>,
    state: Vec<u64>,
    sightings: Vec<Sighting>,
    /// For each state, its index in `sightings`; stale unless that entry names the state.
    sighting_of: Vec<u16>,
}

impl Tally {
    pub(crate) fn new(width: usize) -> Self {
        Self {
            histogram: Histogram::new(width, MAX_STATES),
            columns: vec![0; width * ROUND_CAPACITY],
            changes: vec![0; ROUND_CAPACITY],
            state: vec![0; width],
            sightings: Vec::with_capacity(ROUND_CAPACITY),
            sighting_of: vec![0; MAX_STATES],
        }
    }

    /// Whether another round might bring more new states than fit.
    pub(crate) fn is_full(&self) -> bool {
        self.histogram.room() < ROUND_CAPACITY
    }

    /// The states of the round last counted, new ones in the order of their numbers.
    pub(crate) fn sightings(&self) -> &[Sighting] {
        &self.sightings
    }

    /// Counts every execution of the round just played.
    ///
    /// # Safety
    /// The workload must have played that round, and no lane may be using it.
    pub(crate) unsafe fn count<W: Workload>(&mut self, workload: &W, round: &Round<W::Layout>) {
        // SAFETY: the caller's promise.
        unsafe { workload.gather(round, &mut self.columns) };

        // Neighbours mostly end alike, so the histogram is consulted once for each run of equal states.
        let executions = round.extent.executions();
        let changes = &mut self.changes[1..executions];
        changes.fill(0);
        for column in self.columns.chunks_exact(ROUND_CAPACITY) {
            for (change, pair) in changes.iter_mut().zip(column.windows(2)) {
                *change |= pair[0] ^ pair[1];
            }
        }
        self.sightings.clear();
        let mut first = 0;
        while first < executions {
            let length =
                1 + self.changes[first + 1..executions].iter().take_while(|&&change| change == 0).count();
            self.count_run(first, length as u32);
            first += length;
        }
    }

    #[inline]
    fn count_run(&mut self, first: usize, length: u32) {
        for (word, column) in self.state.iter_mut().zip(self.columns.chunks_exact(ROUND_CAPACITY)) {
            *word = column[first];
        }
        let number = self.histogram.add(&self.state, length.into());
        match self.sightings.get_mut(usize::from(self.sighting_of[number])) {
            Some((seen, count)) if *seen == number => *count += length,
            _ => {
                self.sighting_of[number] = self.sightings.len() as u16;
                self.sightings.push((number, length));
            }
        }
    }
}
