//! Counts the finished rounds of all teams, and decides when the run is over.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::chance::Chance;
use crate::observer::Observer;
use crate::plan::Plan;

/// Counters that another thread may watch during a run.
#[derive(Debug, Default)]
pub struct Progress {
    executions: AtomicU64,
    kept: AtomicU64,
    is_interrupted: AtomicBool,
}

impl Progress {
    /// Executions finished so far. If it stands still, the test hangs.
    pub fn executions(&self) -> u64 {
        self.executions.load(Relaxed)
    }

    /// Counts those of them that were not discarded.
    pub fn kept(&self) -> u64 {
        self.kept.load(Relaxed)
    }

    /// Ends the run after the rounds under way.
    pub fn interrupt(&self) {
        self.is_interrupted.store(true, Relaxed);
    }

    /// Whether the run was told to end.
    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Relaxed)
    }
}

/// Tells the teams when to stop.
pub(crate) struct Referee<'a> {
    pub observer: &'a dyn Observer,
    plan: &'a Plan,
    progress: &'a Progress,
    start: Instant,
    /// These two make up the [`Chance`] so far.
    bursts: AtomicU64,
    twin_rounds: AtomicU64,
}

impl<'a> Referee<'a> {
    pub(crate) fn start(observer: &'a dyn Observer, plan: &'a Plan, progress: &'a Progress) -> Self {
        Self { observer, plan, progress, start: Instant::now(), bursts: 0.into(), twin_rounds: 0.into() }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// Notes a finished round, and says whether the run is over.
    pub(crate) fn record(&self, executions: u64, kept: u64, now: Instant) -> bool {
        let executions = self.progress.executions.fetch_add(executions, Relaxed) + executions;
        let kept = self.progress.kept.fetch_add(kept, Relaxed) + kept;
        let spent = self.plan.budget.is_spent(executions, kept, now - self.start);
        spent || self.progress.is_interrupted() || self.has_nothing_left()
    }

    /// Notes what a finished round has tried.
    pub(crate) fn credit(&self, round: Chance) {
        if self.is_exploring() {
            self.bursts.fetch_add(round.bursts, Relaxed);
            self.twin_rounds.fetch_add(round.twin_rounds, Relaxed);
        }
    }

    /// Whether an early stop still waits for forbidden states to have had their chance.
    pub(crate) fn is_exploring(&self) -> bool {
        let so_far =
            Chance { bursts: self.bursts.load(Relaxed), twin_rounds: self.twin_rounds.load(Relaxed) };
        self.plan.until_covered.is_some_and(|wanted| !so_far.meets(wanted)) && !self.observer.is_violated()
    }

    /// Whether the run may stop early.
    pub(crate) fn has_nothing_left(&self) -> bool {
        self.plan.until_covered.is_some() && self.observer.is_covered() && !self.is_exploring()
    }
}
