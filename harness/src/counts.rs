//! What a run gives back.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

#[cfg(feature = "kernels")]
use serde::{Deserialize, Serialize};

use crate::topology::Spread;

/// What a run saw.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// Each distinct state is here, discarded ones included.
    pub states: BTreeMap<Vec<u64>, Seen>,
    /// What the twin did, if there is one. It is in no other count.
    pub control: Option<Control>,
    /// How many bursts the executions came in. Those of one burst are not independent.
    /// A script that only replays an interleaving adds none, since it can show nothing else.
    pub bursts: u64,
    /// Some lane started this many of the bursts late, because another had lost its CPU.
    pub bursts_apart: u64,
    /// This time runs from the start of the first round to the end of the last.
    pub elapsed: Duration,
    /// Whether the system let every lane be pinned to its CPU.
    pub pinned: bool,
    /// Whether an instance stopped early because it had no room for more distinct states.
    pub overflowed: bool,
    /// Whether the run stopped early because nothing was left to look for.
    pub is_settled: bool,
    /// If the run hung, the threads that were under way.
    pub stuck: BTreeSet<usize>,
}

impl Counts {
    /// Gives the sum of two runs, one after the other.
    pub fn followed_by(mut self, later: Counts) -> Self {
        self.elapsed += later.elapsed;
        self.pinned &= later.pinned;
        self.add(later);
        self
    }

    /// Adds the counts of an instance that ran at the same time.
    pub(crate) fn add(&mut self, other: Counts) {
        self.stuck.extend(other.stuck);
        self.bursts += other.bursts;
        self.bursts_apart += other.bursts_apart;
        self.overflowed |= other.overflowed;
        if let Some(control) = other.control {
            self.control.get_or_insert_default().add(control);
        }
        for (state, seen) in other.states {
            self.states.entry(state).or_default().add(&seen);
        }
    }
}

/// What is known of one state that came up.
#[derive(Clone, Debug, Default)]
pub struct Seen {
    /// It came up this often.
    pub count: u64,
    /// An equal run can be expected to find it this many times over.
    pub finds: f64,
    /// There is one for each spread that showed it.
    pub seats: Vec<Seat>,
}

impl Seen {
    pub(crate) fn add(&mut self, other: &Seen) {
        self.count += other.count;
        self.finds += other.finds;
        Seat::add_all(&mut self.seats, &other.seats);
    }
}

/// A placement that showed a state. Stored results and the JSON hold this, so fields may only be added.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "kernels", derive(Serialize, Deserialize))]
pub struct Seat {
    /// The team's CPUs lay like this.
    pub spread: Spread,
    /// Each thread had this CPU when the state first came up there.
    pub cpus: Vec<usize>,
    /// The state came up this often on teams that were spread so.
    pub count: u64,
}

impl Seat {
    /// Adds `more` to `seats`, which keep one entry for each spread.
    pub fn add_all(seats: &mut Vec<Seat>, more: &[Seat]) {
        for seat in more {
            match seats.iter_mut().find(|known| known.spread == seat.spread) {
                Some(known) => known.count = known.count.saturating_add(seat.count),
                None => seats.push(seat.clone()),
            }
        }
    }
}

/// What a twin did. The test was played under the setting of each of its rounds too.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "kernels", derive(Serialize, Deserialize))]
pub struct Control {
    /// Its executions that were not discarded.
    pub iterations: u64,
    /// This many of them ended in a wanted state.
    pub positive: u64,
}

impl Control {
    /// Adds the counts of another run of the same twin.
    pub fn add(&mut self, other: Control) {
        self.iterations += other.iterations;
        self.positive += other.positive;
    }
}

/// Estimates how many times over an equal run would find a state. In a run of `rounds` rounds, it first came up in the
/// one numbered `first`, counted from 1, and in `fertile` of them in all.
pub fn finds(rounds: u64, first: u64, fertile: u64) -> f64 {
    // The search repeats what it has found, so the wait for the first sighting says more than the later ones.
    (rounds as f64 / first as f64).min(fertile as f64)
}
