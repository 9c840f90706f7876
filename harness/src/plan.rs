//! How a test is to be run, and for how long.

use std::time::Duration;

#[cfg(feature = "kernels")]
use serde::{Deserialize, Serialize};

use crate::chance::Chance;
use crate::guide::Purpose;
use crate::lever::LeverSet;
use crate::schedule::Schedule;
use crate::script::Script;
use crate::topology::Spread;

/// A run whose states are mostly discarded gives up after this many times its iterations.
const DISCARD_PATIENCE: u64 = 20;

/// How to run a test.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The CPUs of each instance. Instances run side by side, and name a CPU for each lane.
    pub teams: Vec<Vec<usize>>,
    /// The CPUs of each instance lie like this.
    pub spread: Spread,
    /// These run whole threads. There are none if each would leave a thread waiting for ever.
    pub schedules: Vec<Schedule>,
    /// These run slices of threads. Those that are there by chance come first.
    pub scripts: Vec<(Purpose, Script)>,
    /// This says when to stop.
    pub budget: Budget,
    /// If set, the run stops sooner, once it has tried this much and the observer has seen all that it looks for.
    pub until_covered: Option<Chance>,
    /// Seeds the choice of settings.
    pub seed: u64,
    /// These levers are not to be used.
    pub levers_off: LeverSet,
    /// Numbers that states may hold. If the test uses addresses too, none of those will equal one of these.
    pub numbers: Vec<u64>,
}

impl Plan {
    pub(crate) fn scripts_by_chance(&self) -> usize {
        self.scripts.iter().take_while(|(purpose, _)| *purpose == Purpose::Chance).count()
    }
}

/// When a run stops. It always finishes the round under way.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "kernels", derive(Serialize, Deserialize))]
pub enum Budget {
    /// After this many executions that were not discarded, over all instances.
    Iterations(u64),
    /// After this long.
    Time(Duration),
}

impl Budget {
    /// Says whether a run is over after so many executions, of which `kept` were not discarded.
    pub fn is_spent(self, executions: u64, kept: u64, elapsed: Duration) -> bool {
        match self {
            Budget::Iterations(wanted) => {
                kept >= wanted || executions / DISCARD_PATIENCE >= wanted && kept < executions
            }
            Budget::Time(limit) => elapsed >= limit,
        }
    }

    /// Gives the share of it that a run has spent.
    pub fn share(self, executions: u64, elapsed: Duration) -> f64 {
        match self {
            Budget::Iterations(wanted) => executions as f64 / wanted as f64,
            Budget::Time(limit) => elapsed.div_duration_f64(limit),
        }
    }
}
