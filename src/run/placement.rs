//! Decides which CPUs a test gets, and how its threads may share them.

use litmuslab_harness::Budget;
use litmuslab_harness::schedule::{Schedule, schedules};
use litmuslab_harness::topology::{self, Cpu};

use super::Settings;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::termination::Termination;
use crate::program::Program;

/// All the foldings of six threads fit; those of more are sampled.
const MAX_SCHEDULES: usize = 2048;

/// An instance with fewer iterations than this would end before its search had found good settings.
const ITERATIONS_PER_INSTANCE: u64 = 250_000;

pub struct Placement {
    pub threads: usize,
    /// The CPUs of each instance.
    pub teams: Vec<Vec<Cpu>>,
}

impl Placement {
    /// How many threads of one instance can run at once.
    pub fn lanes(&self) -> usize {
        self.teams[0].len()
    }

    pub fn cpu_ids(&self) -> Vec<Vec<usize>> {
        self.teams.iter().map(|team| team.iter().map(|cpu| cpu.id).collect()).collect()
    }

    pub fn is_folded(&self) -> bool {
        self.lanes() < self.threads
    }

    pub fn name(&self) -> &'static str {
        if self.is_folded() { "folded" } else { "parallel" }
    }

    /// Whether even the best-placed instance had two threads on one core.
    pub fn shares_cores(&self) -> bool {
        let team = &self.teams[0];
        (1..team.len())
            .any(|index| team[..index].iter().any(|earlier| earlier.shares_core_with(&team[index])))
    }
}

pub fn place(program: &Program, settings: &Settings) -> Result<(Placement, Vec<Schedule>)> {
    let threads = program.threads.len();
    let lanes = threads.min(settings.host.cpus.len());
    let worthwhile = match settings.budget {
        Budget::Iterations(iterations) => {
            usize::try_from(iterations / ITERATIONS_PER_INSTANCE).unwrap_or(usize::MAX)
        }
        Budget::Time(_) => usize::MAX,
    };
    let mut teams = topology::teams(&settings.host.cpus, lanes);
    teams.truncate(worthwhile.min(settings.host.parallelism / lanes).max(1));

    let mut schedules = schedules(threads, lanes, MAX_SCHEDULES, settings.seed);
    if program.has_loops() {
        schedules = those_that_end(program, schedules, settings)?;
    }
    Ok((Placement { threads, teams }, schedules))
}

/// Drops the schedules that put a spinning thread ahead of the one that it waits for.
fn those_that_end(program: &Program, schedules: Vec<Schedule>, settings: &Settings) -> Result<Vec<Schedule>> {
    let mut termination = Termination::new(program, settings.limits);
    if let Some(stuck) = termination.find_stuck(&[], settings.limits.states)? {
        return Err(Diagnostic::at(
            stuck.span,
            format!("thread {} can spin here for ever, so the test was not run", stuck.thread),
        ));
    }
    if schedules[0].len() == program.threads.len() {
        return Ok(schedules);
    }
    let states_each = (settings.limits.states / schedules.len()).max(10_000);
    let (mut ending, mut last_stuck) = (Vec::new(), None);
    for schedule in schedules {
        match termination.find_stuck(&schedule, states_each)? {
            None => ending.push(schedule),
            stuck => last_stuck = stuck,
        }
    }
    match last_stuck {
        Some(stuck) if ending.is_empty() => {
            let message = format!(
                "the threads wait for each other, so they cannot be folded onto CPUs {}",
                settings.host.cpu_list()
            );
            Err(Diagnostic::at(stuck.span, message)
                .help(format!("{} CPUs are enough", program.threads.len())))
        }
        _ => Ok(ending),
    }
}
