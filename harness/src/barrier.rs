//! A spinning barrier that releases its threads within one cache transfer of each other.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use crossbeam_utils::CachePadded;

/// Polls without the spin hint, whose latency would blur the start.
const EAGER_POLLS: u32 = 512;

/// Polls, some hundreds of microseconds' worth, after which the other thread must have lost its CPU.
const PATIENT_POLLS: u32 = 16_384;

/// Lanes that share a CPU yield it this often before they sleep.
const YIELDS: u32 = 256;

/// Polls, a few microseconds' worth, for which the lane that has a CPU waits for those that have the others.
const WAVE_POLLS: u32 = 4096;

/// Each lane counts its arrivals on a line of its own, so that waiting needs no atomic update.
pub(crate) struct Barrier {
    arrivals: Vec<CachePadded<AtomicU64>>,
    /// The lanes have this many CPUs. They are *crowded* if some must share one.
    cpus: usize,
    /// How often crowded lanes have lined up, all counted together.
    departures: CachePadded<AtomicU64>,
}

impl Barrier {
    pub(crate) fn new(lanes: usize) -> Self {
        Self::on_cpus(lanes, lanes)
    }

    pub(crate) fn on_cpus(lanes: usize, cpus: usize) -> Self {
        Self {
            arrivals: (0..lanes).map(|_| CachePadded::default()).collect(),
            cpus,
            departures: CachePadded::default(),
        }
    }

    /// Returns once every lane has arrived. What a lane did before arriving is then visible to all.
    ///
    /// True if this lane had to sleep, and so leaves long after the others.
    #[inline]
    pub(crate) fn wait(&self, lane: usize) -> bool {
        let mut has_slept = false;
        let own = &self.arrivals[lane];
        let turn = own.load(Ordering::Relaxed) + 1;
        own.store(turn, Ordering::Release);
        if self.is_crowded() {
            return self.yield_until(turn);
        }
        for other in &self.arrivals {
            let mut polls = 0;
            while other.load(Ordering::Acquire) < turn {
                if polls == PATIENT_POLLS {
                    give_way();
                    has_slept = true;
                    continue;
                }
                polls += 1;
                if polls > EAGER_POLLS {
                    crate::arch::spin_hint();
                }
            }
        }
        has_slept
    }

    /// Waits as [`Self::wait`] does, before a race.
    #[inline]
    pub(crate) fn line_up(&self, lane: usize) -> bool {
        let has_slept = self.wait(lane);
        if self.is_crowded() {
            self.join_wave();
        }
        has_slept
    }

    #[inline]
    fn is_crowded(&self) -> bool {
        self.cpus < self.arrivals.len()
    }

    /// Spinning would keep the CPU from the very lane that is missing.
    #[cold]
    fn yield_until(&self, turn: u64) -> bool {
        let mut yields = 0;
        while self.arrivals.iter().any(|other| other.load(Ordering::Acquire) < turn) {
            if yields == YIELDS {
                give_way();
            } else {
                std::thread::yield_now();
                yields += 1;
            }
        }
        yields == YIELDS
    }

    /// Crowded lanes leave the barrier microseconds apart, which is longer than a race. So they start in *waves* of a
    /// lane for each CPU. A wave that does not fill up in time starts anyway.
    #[cold]
    fn join_wave(&self) {
        let (lanes, cpus) = (self.arrivals.len() as u64, self.cpus as u64);
        let ticket = self.departures.fetch_add(1, Ordering::Relaxed);
        let place = ticket % lanes;
        let full = ticket - place + (place + 1).next_multiple_of(cpus).min(lanes);
        for _ in 0..WAVE_POLLS {
            if self.departures.load(Ordering::Relaxed) >= full {
                break;
            }
        }
    }
}

/// On a busy machine, spinning on would burn the time slice in which the two threads could have met.
#[cold]
fn give_way() {
    std::thread::sleep(Duration::from_micros(20));
}
