//! The states that only one of two sets of results has.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Gathered, Merged};
use crate::judge::{Grade, Test};
use crate::program::State;
use crate::run::Hardware;

/// Two runs of one machine are told apart with at most this chance, however many states they have.
const FALSE_ALARM: f64 = 0.001;

pub struct Contrast {
    /// How many tests both sides have, and how many only each of them has.
    pub common: usize,
    pub unmatched: [usize; 2],
    /// What only the first side saw, and what only the second did.
    pub only: [Vec<Lone>; 2],
}

/// A state that one side saw, and the other did not.
pub struct Lone {
    pub test: Arc<Test>,
    pub state: State,
    pub count: u64,
    /// The iterations of the side that saw it, and of the other.
    pub iterations: [u64; 2],
    /// Whether the other side ran long enough to have seen it, had it been as likely there.
    pub is_significant: bool,
    /// The CPUs that the state needs, if the other side had fewer.
    pub cpus_needed: Option<usize>,
}

impl Contrast {
    pub fn of(sides: [&Gathered; 2]) -> Self {
        let key = |merged: &Merged| (merged.test.program.fingerprint(), merged.mapping.name);
        let others: HashMap<_, &Merged> = sides[1].tests.iter().map(|merged| (key(merged), merged)).collect();
        let pair =
            |merged: &Merged| Some((merged.test.clone(), [merged.sum(), others.get(&key(merged))?.sum()]));
        let pairs: Vec<(Arc<Test>, [Hardware; 2])> = sides[0].tests.iter().filter_map(pair).collect();
        let states: usize = pairs.iter().flat_map(|(_, runs)| runs).map(|run| run.histogram.len()).sum();
        let only = [0, 1].map(|side| {
            let mut only = Vec::new();
            for (test, runs) in &pairs {
                let (own, other) = (&runs[side], &runs[1 - side]);
                let iterations = [own.iterations(), other.iterations()];
                for (state, &count) in
                    own.histogram.iter().filter(|(state, _)| !other.histogram.contains_key(*state))
                {
                    // Sightings come in clumps. A log does not tell how many, so the root of its count stands for that.
                    let finds = own.finds.get(state).copied().unwrap_or((count as f64).sqrt());
                    let share = iterations[0] as f64 / (iterations[0] as f64 + iterations[1] as f64);
                    let is_significant = share.powf(finds) < FALSE_ALARM / states as f64;
                    let cpus_needed = other.cpus_needed(state);
                    only.push(Lone {
                        test: test.clone(),
                        state: state.clone(),
                        count,
                        iterations,
                        is_significant,
                        cpus_needed,
                    });
                }
            }
            only
        });
        Self { common: pairs.len(), unmatched: sides.map(|side| side.tests.len() - pairs.len()), only }
    }

    pub fn grade(&self) -> Grade {
        if self.only.iter().flatten().any(|lone| lone.is_significant) { Grade::Fail } else { Grade::Pass }
    }
}
