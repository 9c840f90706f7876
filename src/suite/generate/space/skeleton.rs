//! The programs of plain reads and writes in which each access lies on a cycle of program order and conflicts.
//!
//! An access on no such cycle cannot show a model's constraints, so nothing is lost with it.

use std::collections::HashSet;
use std::sync::OnceLock;

use itertools::{Itertools, iproduct};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;

use super::{Dialect, Draft, MAX_ACCESSES, Step};

/// There are too many skeletons with more accesses than this to list them.
pub const MAX_LISTED: usize = 8;

const MAX_THREADS: usize = 4;

pub struct Skeletons {
    dialect: &'static Dialect,
    by_size: [OnceLock<Vec<Draft>>; MAX_LISTED + 1],
}

impl Skeletons {
    pub fn new(dialect: &'static Dialect) -> Self {
        Self { dialect, by_size: Default::default() }
    }

    /// Gives each skeleton with that many accesses once. Those with the fewest conflicts come first.
    pub fn of_size(&self, accesses: usize) -> &[Draft] {
        self.by_size[accesses].get_or_init(|| {
            let mut seen = HashSet::new();
            let mut all = Vec::new();
            for (lengths, locations, writes) in
                iproduct!(thread_lengths(accesses), location_choices(accesses), 0..1u32 << accesses)
            {
                let mut steps =
                    (0..accesses).map(|at| Step::plain(self.dialect, locations[at], writes >> at & 1 == 1));
                let threads = lengths.iter().map(|&length| steps.by_ref().take(length).collect()).collect();
                let draft = Draft { dialect: self.dialect, threads };
                if draft.is_connected() && seen.insert(draft.fingerprint()) {
                    all.push(draft);
                }
            }
            all.sort_by_cached_key(Draft::conflicts);
            all
        })
    }

    /// Most skeletons crowd on one location, where most models agree. So the draw leans towards few conflicts.
    pub fn random(&self, accesses: usize, rng: &mut Xoshiro256PlusPlus) -> Draft {
        let all = self.of_size(accesses.min(MAX_LISTED));
        let among = (all.len() >> rng.random_range(0..6)).max(all.len().min(8));
        let mut draft = all[rng.random_range(0..among)].clone();
        while draft.accesses() < accesses.min(MAX_ACCESSES * draft.threads.len()) {
            let location = draft.steps().collect_vec().choose(rng).map_or(0, |step| step.location);
            let steps = draft.threads.iter_mut().min_by_key(|steps| steps.len()).expect("there is a thread");
            steps
                .insert(rng.random_range(0..=steps.len()), Step::plain(self.dialect, location, rng.random()));
        }
        draft
    }
}

/// Gives each way to share the accesses among threads, with the longest thread first.
fn thread_lengths(accesses: usize) -> Vec<Vec<usize>> {
    let choices =
        (1..=MAX_THREADS).flat_map(|threads| (1..=MAX_ACCESSES).rev().combinations_with_replacement(threads));
    choices.filter(|lengths| lengths.iter().sum::<usize>() == accesses).collect()
}

/// Gives each way to have the accesses share locations, which are numbered in the order of their first use.
fn location_choices(accesses: usize) -> Vec<Vec<usize>> {
    let mut choices = vec![vec![0]];
    for _ in 1..accesses {
        let longer = |known: Vec<usize>| {
            (0..=known.iter().unique().count()).map(move |next| [&known[..], &[next]].concat())
        };
        choices = choices.into_iter().flat_map(longer).collect();
    }
    choices.retain(|locations| accesses == 1 || locations.iter().counts().values().all(|&uses| uses > 1));
    choices
}

impl Draft {
    fn conflicts(&self) -> usize {
        self.steps().array_combinations().filter(|[first, second]| first.conflicts_with(second)).count()
    }

    /// Whether each access leads to each other, along program order and along conflicts in either direction.
    fn is_connected(&self) -> bool {
        let steps = self.places().zip(self.steps()).collect_vec();
        let mut reach = vec![0u32; steps.len()];
        for (from, to) in iproduct!(0..steps.len(), 0..steps.len()) {
            let [((thread, _), first), ((other, _), second)] = [steps[from], steps[to]];
            reach[from] |= u32::from(thread == other && from <= to || first.conflicts_with(second)) << to;
        }
        for (via, from) in iproduct!(0..steps.len(), 0..steps.len()) {
            if reach[from] >> via & 1 == 1 {
                reach[from] |= reach[via];
            }
        }
        reach.iter().all(|row| row.count_ones() as usize == steps.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_skeletons_of_two_threads_and_two_locations_are_the_six_classics() {
        let skeletons = Skeletons::new(Dialect::named("C"));
        let is_classic = |draft: &&Draft| {
            draft
                .threads
                .iter()
                .all(|steps| matches!(&steps[..], [first, second] if first.location != second.location))
        };
        // They are SB, MP, LB, R, S and 2+2W.
        assert_eq!(skeletons.of_size(4).iter().filter(is_classic).count(), 6);
        // Two accesses conflict as WW, WR or RW in one thread, and as WW or WR in two.
        assert_eq!(skeletons.of_size(2).len(), 5);
    }
}
