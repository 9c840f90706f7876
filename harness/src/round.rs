//! The hot loop: one lane's part in a round of bursts under one setting.
//!
//! An *instance* of a test is a team of pinned *lanes*. A round has up to 16 bursts under one setting of the levers:
//!
//! 1. The lanes make the initial state for every execution, and move its cache lines where the setting says.
//! 2. For each burst they meet at a barrier, then each runs up to 256 executions, each on locations of its own.
//! 3. The first lane tallies the final states and picks the next setting.
//!
//! A kernel's rounds allocate nothing, take no lock and make no system call, with three exceptions. The tally is made
//! under an uncontended lock, so that the counts can be read if a later round hangs. The first sighting of a state
//! calls the observer, which allocates. And a lane that has waited some hundreds of microseconds at a barrier sleeps,
//! because its partner has lost its CPU and spinning would only delay their meeting.

use rand::rngs::SmallRng;

use crate::arch;
use crate::schedule::Schedule;
use crate::stage::{Round, Stage};
use crate::workload::Workload;

impl Stage {
    /// Plays `lane`'s part in a round of whole threads. On return, all lanes' executions are complete and visible.
    ///
    /// # Safety
    /// Every lane must call this with the same round and schedule, which has each thread once. Nothing else may use
    /// the stage or the workload meanwhile.
    pub(crate) unsafe fn follow_schedule<W: Workload>(
        &self,
        workload: &W,
        lane: usize,
        round: &Round<W::Layout>,
        schedule: &Schedule,
        rng: &mut SmallRng,
    ) {
        let role = round.role_of(lane);
        let threads = &schedule[role];
        // SAFETY: this is the order that `Workload` describes, and the barriers keep its steps apart.
        unsafe {
            workload.prepare(role, threads, round);
            self.barrier.wait(lane);
            workload.warm(role, threads, round);
            for burst in 0..round.extent.bursts {
                self.clog.arm(threads.iter().copied(), &round.setting);
                self.start_together(lane, burst, round, rng);
                self.burst(workload, lane, threads, burst, round);
                self.note_running(lane, 0);
            }
        }
        // The barrier's release does not cover non-temporal stores.
        arch::full_fence();
        self.barrier.wait(lane);
    }

    /// Runs one burst of each of the lane's threads.
    ///
    /// # Safety
    /// The threads must be the calling lane's, and the burst must be prepared and not yet run.
    #[inline]
    unsafe fn burst<W: Workload>(
        &self,
        workload: &W,
        lane: usize,
        threads: &[usize],
        burst: usize,
        round: &Round<W::Layout>,
    ) {
        let Round { setting, extent, .. } = round;
        for first in (0..extent.burst).step_by(setting.turn) {
            let end = extent.burst.min(first + setting.turn);
            for (position, &thread) in threads.iter().enumerate() {
                if position > 0 {
                    // Without it, this thread could read the previous one's buffered stores: a false alarm.
                    arch::full_fence();
                }
                self.note_running(lane, 1 << thread);
                let stress = setting.threads[thread];
                if first == 0 {
                    round.delay(stress.skew);
                    // SAFETY: the thread is this lane's.
                    unsafe { self.clog.fill(thread, setting) };
                } else {
                    round.delay(stress.pause);
                }
                // SAFETY: the caller's promise.
                unsafe { workload.run(thread, burst, first..end, round) };
            }
        }
    }
}
