//! What the lanes of a team share, whatever they run: the barrier, the clog, and who is where.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::arch;
use crate::barrier::Barrier;
use crate::capacity::MAX_THREADS;
use crate::clog::Clog;
use crate::setting::{Setting, Size};

/// Threads whose delays are stretched this much may keep a lane waiting until it sleeps.
const LONG: u32 = 16;

/// How much a round holds.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The round has this many bursts, and at most [`MAX_BURSTS`](crate::MAX_BURSTS).
    pub bursts: usize,
    /// Each burst has this many executions.
    pub burst: usize,
    /// Every delay is multiplied by this, so that threads longer than a litmus test's can meet at any point.
    pub stretch: u32,
}

impl Extent {
    /// Counts the executions of the round, which must be at most [`ROUND_CAPACITY`](crate::ROUND_CAPACITY).
    pub fn executions(&self) -> usize {
        self.bursts * self.burst
    }
}

/// What a team does between two tallies.
#[derive(Clone, Copy)]
pub struct Round<Layout> {
    /// The levers stand so for the whole round.
    pub setting: Setting,
    /// The round holds this many executions.
    pub extent: Extent,
    /// The workload has put the executions here.
    pub layout: Layout,
    /// Whether the round is the twin's.
    pub is_twin: bool,
    /// Each lane plays the part that a schedule, a script and the setting give to the lane with this number.
    roles: [u8; MAX_THREADS],
}

impl<Layout> Round<Layout> {
    pub(crate) fn new(setting: Setting, extent: Extent, layout: Layout, is_twin: bool, lanes: usize) -> Self {
        let mut roles = std::array::from_fn(|lane| lane as u8);
        if setting.seating != 0 {
            roles[..lanes].shuffle(&mut SmallRng::seed_from_u64(setting.seating.into()));
        }
        Self { setting, extent, layout, is_twin, roles }
    }

    #[inline]
    pub(crate) fn role_of(&self, lane: usize) -> usize {
        self.roles[lane].into()
    }

    /// Gives the lane that plays a role.
    pub fn lane_of(&self, role: usize) -> usize {
        (0..MAX_THREADS).position(|lane| self.role_of(lane) == role).unwrap_or(0)
    }

    /// Spends the time that a lever of so many cycles stands for.
    #[inline]
    pub(crate) fn delay(&self, cycles: u16) {
        arch::delay(u32::from(cycles) * self.extent.stretch);
    }
}

/// The means by which the lanes of one team keep in step, and stress each other.
pub struct Stage {
    pub(crate) barrier: Barrier,
    pub(crate) clog: Clog,
    /// A bit for each burst of the round that some lane slept through the start of.
    apart: CachePadded<AtomicU32>,
    /// Each lane has a bit for every thread that it is in the middle of, if the test's threads may wait.
    running: Vec<CachePadded<AtomicU32>>,
    may_wait: bool,
}

impl Stage {
    /// Each lane has a CPU in `cpus`, which other lanes may have too.
    pub(crate) fn new(size: Size, cpus: &[usize]) -> Self {
        Self {
            barrier: Barrier::on_cpus(cpus.len(), BTreeSet::from_iter(cpus).len()),
            clog: Clog::new(size.threads),
            apart: CachePadded::default(),
            running: cpus.iter().map(|_| CachePadded::default()).collect(),
            may_wait: size.may_wait,
        }
    }

    pub(crate) fn lanes(&self) -> usize {
        self.running.len()
    }

    /// How many bursts of the round just played had a lane start late.
    pub(crate) fn take_bursts_apart(&self) -> u32 {
        if self.apart.load(Relaxed) == 0 { 0 } else { self.apart.swap(0, Relaxed).count_ones() }
    }

    /// The threads whose bodies have been entered and not left.
    pub(crate) fn running_threads(&self) -> impl Iterator<Item = usize> {
        let running = self.running.iter().fold(0, |all, threads| all | threads.load(Relaxed));
        (0..MAX_THREADS).filter(move |thread| running >> thread & 1 == 1)
    }

    #[inline]
    pub(crate) fn note_running(&self, lane: usize, threads: u32) {
        if self.may_wait {
            self.running[lane].store(threads, Relaxed);
        }
    }

    /// Waits for the other lanes at the start of a burst.
    #[inline]
    pub(crate) fn start_together<Layout>(
        &self,
        lane: usize,
        burst: usize,
        round: &Round<Layout>,
        rng: &mut SmallRng,
    ) {
        let jitter = rng.random_range(0..=round.setting.jitter);
        if round.extent.stretch >= LONG {
            // A lane that sleeps here is awake again for the meeting that counts.
            self.barrier.wait(lane);
        }
        if self.barrier.line_up(lane) {
            self.apart.fetch_or(1 << burst, Relaxed);
        }
        round.delay(jitter);
    }
}
