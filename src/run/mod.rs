//! Runs a built kernel on this machine, in a child process, so that a crash or a hang costs one test.

mod host;
mod job;
mod placement;
mod supervisor;
pub mod worker;

pub use host::Host;
pub use litmuslab_harness::Budget;
pub use placement::Placement;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use litmuslab_harness::Plan;

use crate::diagnostic::{Diagnostic, Result};
use crate::kernel::Kernel;
use crate::model::{Allowed, Limits};
use crate::program::{Program, State, Value};
use job::{Job, StateReader};

/// How every test of a run is run.
pub struct Settings {
    pub host: Host,
    pub budget: Budget,
    pub until_covered: bool,
    pub seed: u64,
    pub limits: Limits,
}

/// What the hardware did.
pub struct Hardware {
    pub histogram: BTreeMap<State, u64>,
    /// Executions that the test's filter discarded. They are in no other count but `bursts`.
    pub filtered: u64,
    pub bursts: u64,
    pub elapsed: Duration,
    pub placement: Placement,
    pub pinned: bool,
    pub seed: u64,
    /// Whether the run stopped early for lack of room for more distinct states.
    pub overflowed: bool,
}

impl Hardware {
    pub fn iterations(&self) -> u64 {
        self.histogram.values().sum()
    }

    /// How many iterations ended in a state for which `is_wanted` holds.
    pub fn count_where(&self, is_wanted: impl Fn(&State) -> bool) -> u64 {
        self.histogram.iter().filter(|(state, _)| is_wanted(state)).map(|(_, count)| count).sum()
    }
}

/// Runs `kernel`, which `library` holds. `reference` only steers the stress and tells when all was seen.
///
/// `progress` is called now and then with the share of the budget that is spent.
pub fn run(
    program: &Program,
    kernel: &Kernel,
    library: &Path,
    reference: &Allowed,
    settings: &Settings,
    progress: impl FnMut(f64),
) -> Result<Hardware> {
    let (placement, schedules) = placement::place(program, settings)?;
    let numbers = reference.states.iter().flatten().filter(|_| kernel.shape.uses_addresses);
    let job = Job {
        library: library.as_os_str().to_owned(),
        symbols: kernel.bodies.iter().map(|body| body.symbol.clone()).collect(),
        shape: kernel.shape.clone(),
        plan: Plan {
            teams: placement.cpu_ids(),
            schedules,
            budget: settings.budget,
            until_covered: settings.until_covered,
            seed: settings.seed,
            numbers: numbers
                .filter_map(|value| {
                    if let Value::Int(number) = value { Some(u64::from(*number as u32)) } else { None }
                })
                .collect(),
        },
        reader: StateReader::new(program, kernel),
        expected: reference.states.iter().cloned().collect(),
        expected_is_complete: reference.is_complete(),
    };
    let counts = supervisor::supervise(&job, progress).map_err(Diagnostic::new)?;

    let (mut histogram, mut filtered) = (BTreeMap::new(), 0);
    for (words, count) in counts.states {
        match job.reader.read(&words) {
            Some(state) => *histogram.entry(state).or_insert(0) += count,
            None => filtered += count,
        }
    }
    Ok(Hardware {
        histogram,
        filtered,
        bursts: counts.bursts,
        elapsed: counts.elapsed,
        placement,
        pinned: counts.pinned,
        seed: settings.seed,
        overflowed: counts.overflowed,
    })
}
