//! Schedules that switch between threads in the middle of them, as an operating system may.
//!
//! A lane that goes from one thread to another makes a full fence, and a thread changes lanes only across a fence and
//! a barrier. So no script, however it was chosen, can show a state that the machine could not show without one.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng, rngs::SmallRng};
#[cfg(feature = "kernels")]
use serde::{Deserialize, Serialize};

use crate::schedule::{Schedule, sample};

/// A random script cuts no more than this many of a thread's accesses into slices.
const MAX_RANDOM_STEPS: usize = 16;

/// A stretch of one thread that runs without a switch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "kernels", derive(Serialize, Deserialize))]
pub struct Slice {
    /// It continues this thread.
    pub thread: usize,
    /// It ends before the thread makes more than this many accesses.
    pub steps: usize,
    /// It is delayed to give the other lanes time for this many of their slices.
    pub lag: u8,
    /// Whether the store buffer is clogged first, so that the slice's stores stay in it.
    pub clogs: bool,
}

impl Slice {
    /// Gives a slice without any stress.
    pub fn new(thread: usize, steps: usize) -> Self {
        Self { thread, steps, lag: 0, clogs: false }
    }
}

/// For each lane, the slices that it runs between two barriers.
pub type Phase = Vec<Vec<Slice>>;

/// The order in which the lanes run slices of the threads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "kernels", derive(Serialize, Deserialize))]
pub struct Script {
    /// These are played in order.
    pub phases: Vec<Phase>,
    /// Then each lane goes round these threads until all have ended.
    pub finish: Schedule,
}

impl Script {
    /// The first lane finishes whatever the phases have left of the test's `threads`.
    pub fn new(phases: Vec<Phase>, threads: usize) -> Self {
        Self { phases, finish: vec![(0..threads).collect()] }
    }

    /// Counts the lanes that it needs.
    pub fn lanes(&self) -> usize {
        self.phases.iter().map(Vec::len).fold(self.finish.len(), usize::max)
    }

    /// Gives the lane that runs the thread while other lanes run too, or else the first.
    pub(crate) fn lane_of(&self, thread: usize) -> usize {
        let mut races = self.phases.iter().filter(|phase| phase.len() > 1);
        let has_thread = |slices: &Vec<Slice>| slices.iter().any(|slice| slice.thread == thread);
        let racing = races.find_map(|phase| phase.iter().position(has_thread));
        racing.or(self.finish.iter().position(|threads| threads.contains(&thread))).unwrap_or(0)
    }

    /// Says whether it ends every one of a test's `threads`, and never has one on two lanes at once.
    pub fn is_valid(&self, threads: usize) -> bool {
        let is_exclusive = |phase: &Phase| {
            let mut lane_of = vec![None; threads];
            phase.iter().enumerate().all(|(lane, slices)| {
                let is_own = |slice: &Slice| {
                    slice.thread < threads && *lane_of[slice.thread].get_or_insert(lane) == lane
                };
                slices.iter().all(is_own)
            })
        };
        let mut finished = self.finish.concat();
        finished.sort_unstable();
        self.phases.iter().all(is_exclusive) && finished.into_iter().eq(0..threads)
    }
}

/// Draws scripts that keep each thread on one of `lanes` lanes. Each thread's code has so many `accesses`.
pub fn random_scripts(accesses: &[usize], lanes: usize, count: usize, seed: u64) -> Vec<Script> {
    let rng = &mut SmallRng::seed_from_u64(seed);
    let mut scripts = Vec::new();
    for _ in 0..count {
        let finish = sample(accesses.len(), lanes, rng);
        let phase = finish.iter().map(|threads| interleave(threads, accesses, rng)).collect();
        scripts.push(Script { phases: vec![phase], finish });
    }
    scripts
}

fn interleave(threads: &[usize], accesses: &[usize], rng: &mut SmallRng) -> Vec<Slice> {
    let mut slices = Vec::new();
    for &thread in threads {
        let mut left = accesses[thread].min(MAX_RANDOM_STEPS);
        while left > 0 {
            let steps = rng.random_range(1..=left);
            slices.push(Slice { thread, steps, lag: rng.random_range(0..2), clogs: rng.random() });
            left -= steps;
        }
    }
    slices.shuffle(rng);
    slices
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_may_change_lanes_between_phases_and_not_within_one() {
        let [first, second] = [0, 1].map(|thread| vec![Slice::new(thread, 1)]);
        let moved = vec![vec![first.clone(), second.clone()], vec![second.clone(), first.clone()]];
        assert!(Script::new(moved, 2).is_valid(2));
        assert!(!Script::new(vec![vec![first.clone(), first.clone()]], 2).is_valid(2));
        assert!(!Script::new(vec![vec![second]], 1).is_valid(1));
        assert!(!Script::new(vec![vec![first]], 1).is_valid(2));
    }

    #[test]
    fn random_scripts_are_valid_and_cut_threads() {
        let scripts = random_scripts(&[3, 0, 2, 40], 2, 100, 1);
        assert!(scripts.iter().all(|script| script.is_valid(4) && script.lanes() == 2));
        let slices = |script: &Script| script.phases[0].concat();
        assert!(scripts.iter().flat_map(slices).any(|slice| slice.thread == 0 && slice.steps == 1));
    }
}
