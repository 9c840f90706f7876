//! Decides which CPUs a test gets, and how its threads may share them.

use std::collections::HashSet;

use litmuslab_harness::Budget;
use litmuslab_harness::schedule::{Schedule, schedules};
use litmuslab_harness::topology::{self, Cpu};

use super::Settings;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Limits;
use crate::model::termination::{Stuck, Termination};
use crate::program::Program;

/// All the foldings of six threads fit; those of more are sampled.
const MAX_SCHEDULES: usize = 2048;

/// An instance with fewer iterations than this would end before its search had found good settings.
const ITERATIONS_PER_INSTANCE: u64 = 250_000;

pub struct Placement {
    pub threads: usize,
    /// The CPUs of each instance. One that comes twice has threads taking turns on it.
    pub teams: Vec<Vec<Cpu>>,
}

impl Placement {
    /// How many threads of one instance can run at once.
    pub fn lanes(&self) -> usize {
        self.teams[0].iter().map(|cpu| cpu.id).collect::<HashSet<_>>().len()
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
        let team = &self.teams[0][..self.lanes()];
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

    let all = schedules(threads, lanes, MAX_SCHEDULES, settings.seed);
    let ending = if program.may_wait() { those_that_end(program, all, settings)? } else { Ok(all) };
    match ending {
        Ok(ending) => Ok((Placement { threads, teams }, ending)),
        // Each gets a thread of the system's and yields when it waits. That is slow, and a switch is a full fence.
        Err(_) if program.is_source() => {
            let teams = vec![teams[0].iter().copied().cycle().take(threads).collect()];
            Ok((Placement { threads, teams }, schedules(threads, threads, 1, settings.seed)))
        }
        // An assembly thread cannot yield, since nothing may be added to it.
        Err(stuck) => {
            let message = format!(
                "the threads wait for each other, so they cannot be folded onto CPUs {}",
                settings.host.cpu_list()
            );
            Err(Diagnostic::at(stuck.span, message).help(format!("{threads} CPUs are enough")))
        }
    }
}

/// Drops the schedules that put a spinning thread ahead of the one that it waits for. If that is all of them,
/// says where the last got stuck.
fn those_that_end(
    program: &Program,
    schedules: Vec<Schedule>,
    settings: &Settings,
) -> Result<std::result::Result<Vec<Schedule>, Stuck>> {
    let mut termination = Termination::new(program, settings.limits);
    if let Some(stuck) = termination.find_stuck(&[], settings.limits)? {
        let fate = if stuck.is_blocked { "deadlock here" } else { "spin here for ever" };
        return Err(Diagnostic::at(
            stuck.span,
            format!("thread {} can {fate}, so the test was not run", stuck.thread),
        ));
    }
    if schedules[0].len() == program.threads.len() {
        return Ok(Ok(schedules));
    }
    let share = Limits { states: (settings.limits.states / schedules.len()).max(10_000), ..settings.limits };
    let (mut ending, mut last_stuck) = (Vec::new(), None);
    for schedule in schedules {
        match termination.find_stuck(&schedule, share)? {
            None => ending.push(schedule),
            stuck => last_stuck = stuck,
        }
    }
    Ok(last_stuck.filter(|_| ending.is_empty()).map_or(Ok(ending), Err))
}
