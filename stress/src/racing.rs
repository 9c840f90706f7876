//! The closures as a workload of the harness.
//!
//! A final state is one word: the outcome's row in the histogram, and a bit for a *flip*, which is an outcome that
//! differs from the one before it. A forbidden outcome cannot be chased, since its first sighting ends the test. But it
//! lies where the closures meet, and there the legal outcomes flip. So the search chases flips.

use std::fmt::Debug;
use std::io;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use litmuslab_harness::deal::Deal;
use litmuslab_harness::setting::{Setting, Size};
use litmuslab_harness::tour::Tour;
use litmuslab_harness::{Budget, Counts, Extent, Interest, Observer, Plan, Progress, Round, Workload};

use crate::failure::Scene;
use crate::interrupter;
use crate::pace::Pace;
use crate::race::Race;
use crate::trial::{Trial, lock};

/// The state of an execution that has no row.
const UNLISTED: u64 = u64::MAX;

const FLIP: u64 = 1 << 32;

/// Races the closures on one deal after another, until the time is spent or the test has failed.
///
/// # Safety
/// Nothing else may use the trial's batch meanwhile.
pub unsafe fn race<R>(trial: &Trial<R>, deals: &[Deal], time: Duration, seed: u64) -> io::Result<Counts>
where
    R: Race<Outcome: PartialEq + Debug + Send>,
{
    let progress = &Progress::default();
    let pace = &Mutex::new(Pace::new(trial.is_one_at_a_time));
    let mut tour = Tour::new(deals.iter().map(|deal| deal.spread).collect(), Budget::Time(time));
    let mut total = Counts { pinned: true, ..Counts::default() };
    for stint in 0.. {
        let (deal, budget) = tour.next(&total, progress.kept());
        // A closure may block, or read a thread-local, so each has a thread of its own even if CPUs are few.
        let cpus = Vec::from_iter(deals[deal].teams[0].iter().cycle().take(R::THREADS).map(|cpu| cpu.id));
        let plan = Plan {
            teams: vec![cpus.clone()],
            spread: deals[deal].spread,
            schedules: vec![(0..R::THREADS).map(|thread| vec![thread]).collect()],
            scripts: Vec::new(),
            budget,
            until_covered: None,
            seed: seed.wrapping_add(stint),
            levers_off: Default::default(),
            numbers: Vec::new(),
        };
        let lengths = cpus.iter().map(|_| CachePadded::default()).collect();
        let closures = Closures { trial, progress, pace, cpus, lengths };
        // The trial has a watch of its own, which sees single executions. So the reports are of no use.
        let race = || litmuslab_harness::race(&mut [closures], &plan, trial, progress, |_| {});
        total = total.followed_by(interrupter::during(&plan.teams[0], race)?);
        if total.elapsed >= time || progress.is_interrupted() {
            break;
        }
    }
    Ok(total)
}

struct Closures<'a, 'user, R: Race> {
    trial: &'a Trial<'user, R>,
    progress: &'a Progress,
    pace: &'a Mutex<Pace>,
    /// Each lane has one.
    cpus: Vec<usize>,
    /// Each thread took this many nanoseconds for an execution at the end of the last round.
    lengths: Vec<CachePadded<AtomicU64>>,
}

impl<R: Race<Outcome: PartialEq + Debug + Send>> Workload for Closures<'_, '_, R> {
    type Layout = ();

    /// The user's state counts as one location, which belongs to the lane that has set it up.
    fn size(&self) -> Size {
        Size { is_uneven: true, ..Size::new(R::THREADS, 1, true) }
    }

    fn state_width(&self) -> usize {
        1
    }

    fn lay_out(&self, setting: &Setting) -> (Extent, ()) {
        (lock(self.pace).start_round(setting), ())
    }

    unsafe fn prepare(&self, role: usize, _: &[usize], round: &Round<()>) {
        if role == usize::from(round.setting.location(0).owner) {
            *lock(&self.trial.scene) = Scene::Race { round: Box::new(*round), cpus: self.cpus.clone() };
            // SAFETY: in this step only the owner uses the batch.
            unsafe { self.trial.batch.set_up(round.extent.executions()) };
        }
    }

    unsafe fn warm(&self, role: usize, threads: &[usize], round: &Round<()>) {
        let shares = round.setting.location(0).sharers >> role & 1 == 1;
        for &thread in threads {
            // SAFETY: the thread belongs to this lane.
            unsafe { self.trial.batch.warm(thread, shares) };
        }
    }

    #[inline]
    unsafe fn run(&self, thread: usize, burst: usize, executions: Range<usize>, round: &Round<()>) {
        let first = burst * round.extent.burst;
        let (start, end) = (first + executions.start, first + executions.end);
        // Reading the clock disturbs a race, so only the round's last turn is timed.
        let started = (end == round.extent.executions()).then(Instant::now);
        // SAFETY: the thread belongs to this lane.
        unsafe { self.trial.batch.run(thread, start..end) };
        if let Some(started) = started {
            self.lengths[thread]
                .store(started.elapsed().as_nanos() as u64 / executions.len() as u64, Relaxed);
        }
    }

    unsafe fn gather(&self, round: &Round<()>, states: &mut [u64]) {
        states[..round.extent.executions()].fill(UNLISTED);
        let grades = &mut *lock(&self.trial.grades);
        let mut previous = None;
        let count = |execution: usize, outcome| {
            if let Some(row) = grades.count(outcome) {
                let is_flip = previous.replace(row).is_some_and(|previous| previous != row);
                states[execution] = row as u64 | if is_flip { FLIP } else { 0 };
            }
        };
        // SAFETY: in this step no other lane is at work.
        unsafe { self.trial.batch.finish(count) };
        if let Some(violation) = grades.violation.take() {
            _ = self.trial.batch.failure.set(violation);
        }
        if self.trial.is_violated() {
            self.progress.interrupt();
        }
        let longest = self.lengths.iter().map(|length| length.load(Relaxed)).max().unwrap_or(0);
        lock(self.pace).end_round(round.extent, longest);
    }
}

impl<R: Race<Outcome: PartialEq + Debug + Send>> Observer for Trial<'_, R> {
    fn first_sighting(&self, state: &[u64]) -> Interest {
        let grades = lock(&self.grades);
        match state[0] {
            UNLISTED => Interest::Ordinary,
            FLIP.. if grades.can_forbid() => Interest::Wanted,
            FLIP.. => Interest::Ordinary,
            row => grades.interests[row as usize],
        }
    }

    /// Closures have no twin.
    fn in_twin(&self, _: &[u64]) -> Interest {
        Interest::Discarded
    }

    /// No script aims at an outcome.
    fn has_seen(&self, _: usize) -> bool {
        false
    }

    fn is_covered(&self) -> bool {
        lock(&self.grades).is_covered()
    }

    fn is_violated(&self) -> bool {
        self.batch.failure.get().is_some()
    }
}
