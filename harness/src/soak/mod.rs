//! A soak: makes one random program after another, runs each under stress, and judges every execution.
//!
//! The judging happens here, on the machine under test, since executions come faster than a pipe could carry them.
//! What is allowed is for `litmuslab_trace` to say. A soak tells of itself in [`Message`]s, a line of JSON each.
//!
//! | File | Job |
//! | --- | --- |
//! | `recipe.rs` | The mix of a program and its stress, and which of those are favoured |
//! | `places.rs` | Where its locations lie |
//! | `program.rs` | A program as it is judged |
//! | `code/` | The same as it runs: folded onto the lanes, with any planted fault, in machine code |
//! | `stage.rs` | Runs a round of executions |
//! | `examiner.rs` | Judges them |
//! | `team.rs` | One lane's loop over all of that |

pub mod code;
mod examiner;
mod message;
mod places;
mod program;
mod recipe;
mod shape;
mod stage;
mod team;

pub use message::{Essence, Line, Message, Seating, Sighting, Totals};
pub use places::Whole;
pub use shape::{Segment, Shape};

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use litmuslab_trace::Model;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};

use crate::capacity::MAX_THREADS;
use crate::host::Host;
use crate::lever::{Lever, LeverSet};
use crate::placement::deals_for;
use crate::plan::Budget;
use crate::run::HEARTBEAT;
use code::Target;
use team::{Shared, Team};

/// The most accesses that a thread may have.
pub const MAX_SIZE: usize = 100_000;

/// A fault is planted in one of this many places that could have it.
pub const FAULT_RARITY: u32 = 1000;

/// Unless the user chooses, a program has a thread for each CPU, within these bounds. More CPUs make more teams.
const USUAL_THREADS: [usize; 2] = [2, 4];

/// Each way to deal the CPUs gets about this many turns.
const LAPS: u32 = 8;

/// A round with its shrinking takes seconds at most, so this long without one is a hang.
const PATIENCE: Duration = Duration::from_secs(60);

/// A mistake in the code that runs, which is not in the program that is judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fault {
    /// A fence is left out.
    Fence,
    /// An update loses its `lock` prefix.
    Lock,
    /// A store is made non-temporal.
    Movnti,
}

/// Which of x86's unusual accesses the programs have. Stored results hold this, so fields may only be added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct With {
    /// Loads and stores of 16 to 64 bytes, as far as the processor has them.
    pub vector: bool,
    /// `rep movsq` and `rep stosq`.
    pub string: bool,
    /// Non-temporal stores, and `sfence`.
    pub movnti: bool,
    /// Misaligned loads, stores and locked instructions.
    pub misaligned: bool,
}

impl With {
    /// Gives the words that `--with` has for them.
    pub fn names(self) -> Vec<&'static str> {
        let Self { vector, string, movnti, misaligned } = self;
        let all = [("vector", vector), ("string", string), ("movnti", movnti), ("misaligned", misaligned)];
        all.into_iter().filter(|&(_, has_it)| has_it).map(|(name, _)| name).collect()
    }

    /// Whether there is any.
    pub fn is_any(self) -> bool {
        self != Self::default()
    }
}

/// All that a soak is asked to do.
#[derive(Clone, Serialize, Deserialize)]
pub struct Job {
    /// Every execution is judged under this.
    pub model: Model,
    /// It ends after this long.
    pub time: Duration,
    /// Seeds the programs and their stress.
    pub seed: u64,
    /// How many threads each program has, if the user has chosen.
    pub threads: Option<usize>,
    /// How many accesses each thread has, if the user has chosen.
    pub size: Option<usize>,
    /// Only x86 may have any.
    pub with: With,
    /// The fault to plant, if any.
    pub fault: Option<Fault>,
    /// Whether to go on after a violation.
    pub keeps_going: bool,
    /// These levers are not to be used.
    pub levers_off: LeverSet,
    /// The soak notes which of these its programs contain.
    pub shapes: Vec<Shape>,
}

/// Carries out the job, and prints its messages. It ends the process if nobody reads them any more.
pub fn serve(job: &Job, host: &Host) {
    let print = |message| {
        let line =
            serde_json::to_string(&Line { litmuslab_soak: message }).expect("messages have a JSON form");
        if writeln!(io::stdout().lock(), "{line}").is_err() {
            std::process::exit(1);
        }
    };
    print(run(job, host, &print).map_or_else(|error| Message::Failed(error.to_string()), |()| Message::End));
}

fn run(job: &Job, host: &Host, tell: &dyn Fn(Message)) -> io::Result<()> {
    let target =
        Target::host().ok_or_else(|| io::Error::other("a soak has no code for this architecture"))?;
    let threads = job.threads.unwrap_or(host.parallelism.clamp(USUAL_THREADS[0], USUAL_THREADS[1]));
    assert!(
        (1..=MAX_THREADS).contains(&threads) && job.size.is_none_or(|size| (1..=MAX_SIZE).contains(&size))
    );
    let mut deals = deals_for(threads, host, Budget::Time(job.time));
    if job.levers_off.has(Lever::Placement) {
        deals.truncate(1);
    }
    let cpus = deals.iter().flat_map(|deal| deal.teams.concat()).map(|cpu| cpu.id);
    let (lanes, teams) = (host.lanes(threads), deals[0].teams.len());
    let vector_bytes = job.with.vector.then(|| target.vector_bytes());
    tell(Message::Start(Seating { machine: host.machine_of(cpus), threads, lanes, teams, vector_bytes }));

    let (sightings, news) = mpsc::channel();
    let shared = Shared::new(job, target, threads, sightings);
    let start = Instant::now();
    let stint = if deals.len() == 1 { job.time } else { job.time / (LAPS * deals.len() as u32) };
    let mut seeds = SmallRng::seed_from_u64(job.seed);
    let report = || {
        // The totals are read first, so that no count comes before the sighting that it is of.
        let totals = Totals { seconds: start.elapsed().as_secs_f64(), ..shared.totals() };
        news.try_iter().map(Message::Sighting).for_each(tell);
        let executions = totals.executions;
        tell(Message::Totals(totals));
        executions
    };
    for deal in deals.iter().cycle() {
        let time = stint.min(job.time.saturating_sub(start.elapsed()));
        let teams: io::Result<Vec<Team>> =
            deal.teams.iter().map(|cpus| Team::new(&shared, cpus, time, seeds.random())).collect();
        watch(&teams?, &report, tell)?;
        if shared.is_over() || start.elapsed() >= job.time {
            break;
        }
    }
    report();
    Ok(())
}

/// Runs the teams to their end. `report` tells the totals, and gives the executions so far.
fn watch(teams: &[Team], report: &dyn Fn() -> u64, tell: &dyn Fn(Message)) -> io::Result<()> {
    // Lanes cannot be stopped from outside, so a failure ends the process.
    let give_up = |cause: String| -> ! {
        tell(Message::Failed(cause));
        std::process::exit(2)
    };
    thread::scope(|scope| {
        let (running, have_ended) = mpsc::channel::<()>();
        for (team, lane) in teams.iter().flat_map(|team| (0..team.lanes()).map(move |lane| (team, lane))) {
            let running = running.clone();
            let work = move || {
                let _running = running;
                // SAFETY: each lane of each team gets just this one thread.
                unsafe { team.work(lane) }
            };
            thread::Builder::new()
                .spawn_scoped(scope, work)
                .unwrap_or_else(|error| give_up(error.to_string()));
        }
        drop(running);
        let (mut known, mut idle) = (0, Duration::ZERO);
        while have_ended.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout) {
            let executions = report();
            idle = if std::mem::replace(&mut known, executions) == executions {
                idle + HEARTBEAT
            } else {
                Duration::ZERO
            };
            if idle >= PATIENCE {
                give_up(format!("no execution has ended for {} s", PATIENCE.as_secs()));
            }
        }
    });
    teams.iter().try_for_each(Team::result)
}
