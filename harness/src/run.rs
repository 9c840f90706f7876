//! The entry point: starts the teams, decides when they stop, and adds up their counts.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{io, thread};

use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::capacity::MAX_THREADS;
use crate::counts::Counts;
use crate::observer::Observer;
use crate::plan::Plan;
use crate::referee::{Progress, Referee};
use crate::team::Team;
use crate::topology;
use crate::workload::Workload;

/// How often a running job reports its progress.
pub const HEARTBEAT: Duration = Duration::from_millis(100);

/// A round takes microseconds, so this long without finishing one is a hang even on a very busy machine.
/// It is counted in heartbeats, so that a suspended run is not taken for a hung one.
pub const PATIENCE: Duration = Duration::from_secs(5);

/// What a run tells its caller before it ends.
pub enum Report<'a> {
    /// A heartbeat has passed. The function gives the counts so far, and holds up the lanes for a moment.
    Running(Duration, &'a dyn Fn() -> Counts),
    /// The threads may wait, and no round has ended for [`PATIENCE`]. Nothing can stop a body, so the caller should end
    /// the process.
    Hung(Counts),
}

/// Runs the instances of a test as `plan` says, one on each of its teams, and reports to `listener` meanwhile. Does not
/// return if a thread does not. The instances are borrowed exclusively, so that only the harness calls them.
///
/// # Panics
/// If the plan and the instances do not fit each other.
pub fn race<W: Workload>(
    instances: &mut [W],
    plan: &Plan,
    observer: &dyn Observer,
    progress: &Progress,
    mut listener: impl FnMut(Report),
) -> io::Result<Counts> {
    assert_eq!(instances.len(), plan.teams.len());
    let mut teams = Vec::new();
    for (instance, cpus) in instances.iter().zip(&plan.teams) {
        check(plan, instance.size().threads, cpus.len());
        teams.push(Team::new(instance, plan, cpus));
    }
    let may_wait = instances.iter().any(|instance| instance.size().may_wait);
    let mut seeds = SmallRng::seed_from_u64(plan.seed);
    let pinned = AtomicBool::new(true);
    // Holds the lanes until all exist: one that could not be spawned would leave the rest spinning.
    let gate: OnceLock<Option<Referee>> = OnceLock::new();

    let referee = || gate.get().and_then(Option::as_ref);
    let elapsed = || referee().map_or(Duration::ZERO, Referee::elapsed);
    let counts = || {
        let is_settled = referee().is_some_and(Referee::has_nothing_left);
        let mut total =
            Counts { elapsed: elapsed(), is_settled, pinned: pinned.load(Relaxed), ..Counts::default() };
        for (team, cpus) in teams.iter().zip(&plan.teams) {
            total.add(team.counts(cpus));
        }
        total
    };
    thread::scope(|scope| -> io::Result<()> {
        let (running, have_ended) = mpsc::channel::<()>();
        let seats = teams
            .iter()
            .zip(&plan.teams)
            .flat_map(|(team, cpus)| cpus.iter().enumerate().map(move |seat| (team, seat)));
        let spawn = |(team, (lane, &id)): (_, (usize, &usize))| {
            let (team, seed, pinned, gate): (&Team<W>, u64, _, _) = (team, seeds.random(), &pinned, &gate);
            let running = running.clone();
            thread::Builder::new().spawn_scoped(scope, move || {
                let _running = running;
                pinned.fetch_and(topology::pin(id), Relaxed);
                match gate.wait() {
                    // SAFETY: the open gate says that each lane has its one thread.
                    Some(referee) if lane == 0 => unsafe { team.lead(referee, seed) },
                    // SAFETY: as above.
                    Some(_) => unsafe { team.follow(lane, seed) },
                    None => {}
                }
            })
        };
        let handles: io::Result<Vec<_>> = seats.map(spawn).collect();
        gate.get_or_init(|| handles.is_ok().then(|| Referee::start(observer, plan, progress)));
        drop(running);
        // The threads that are under way are not stuck.
        let so_far = || Counts { stuck: Default::default(), ..counts() };
        let heartbeat = || listener(Report::Running(elapsed(), &so_far));
        let patience = if may_wait { PATIENCE } else { Duration::MAX };
        if hangs(progress, &have_ended, patience, heartbeat) {
            listener(Report::Hung(counts()));
        }
        handles.map(drop)
    })?;
    Ok(counts())
}

/// Waits until the lanes have ended, or have made no progress for too long.
fn hangs(
    progress: &Progress,
    have_ended: &Receiver<()>,
    patience: Duration,
    mut heartbeat: impl FnMut(),
) -> bool {
    let mut known = 0;
    let mut idle = Duration::ZERO;
    while idle < patience {
        if have_ended.recv_timeout(HEARTBEAT) != Err(RecvTimeoutError::Timeout) {
            return false;
        }
        heartbeat();
        let executions = progress.executions();
        idle = if executions == known { idle + HEARTBEAT } else { Duration::ZERO };
        known = executions;
    }
    true
}

/// Checks everything about the plan that the unsafe code relies on.
fn check(plan: &Plan, threads: usize, lanes: usize) {
    assert!(threads <= MAX_THREADS && (1..=threads).contains(&lanes));
    assert!(plan.schedules.len() + plan.scripts_by_chance() > 0);
    assert!(plan.scripts.iter().all(|(_, script)| script.is_valid(threads) && script.lanes() <= lanes));
    for schedule in &plan.schedules {
        let mut scheduled = schedule.concat();
        scheduled.sort_unstable();
        assert!(schedule.len() == lanes && scheduled.into_iter().eq(0..threads));
    }
}
