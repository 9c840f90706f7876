//! One lane's part in a round that follows a script.

use rand::{RngExt, rngs::SmallRng};

use super::{Compiled, Round};
use crate::arch;
use crate::kernel::ENDED;
use crate::script::{Script, Slice};
use crate::stage::Stage;

/// A slice of a script's finish makes at most this many accesses. Its length is random, which rules out a livelock.
const MAX_QUANTUM: usize = 32;

/// One lane, for the length of one round.
pub(super) struct Player<'a> {
    pub compiled: &'a Compiled<'a>,
    pub stage: &'a Stage,
    pub lane: usize,
    pub round: &'a Round,
}

impl Player<'_> {
    /// Plays the lane's part. On return, all lanes' executions are complete and visible.
    ///
    /// # Safety
    /// Every lane must call this with the same round and valid script, and nothing else may use the stage meanwhile.
    pub(super) unsafe fn follow(&self, script: &Script, rng: &mut SmallRng) {
        let &Self { lane, round, .. } = self;
        let role = round.role_of(lane);
        // SAFETY: the barriers keep the steps apart, and between two of them a thread is on one lane only.
        unsafe {
            self.compiled.reset_owned(role, round);
            if role == 0 {
                self.rewind();
            }
            self.meet();
            for phase in &script.phases {
                let slices = phase.get(role).map_or(&[][..], Vec::as_slice);
                let is_race = phase.len() > 1;
                if is_race {
                    self.compiled.move_lines(role, round);
                }
                for burst in 0..round.layout.bursts {
                    if is_race {
                        let clogging = slices.iter().filter(|slice| slice.clogs).map(|slice| slice.thread);
                        self.stage.clog.arm(clogging, &round.setting);
                        self.stage.start_together(lane, burst, round, rng);
                    }
                    self.run_slices(slices, burst, rng);
                }
                self.meet();
            }
            let threads = script.finish.get(role).map_or(&[][..], Vec::as_slice);
            for burst in 0..round.layout.bursts {
                if script.finish.len() > 1 {
                    self.stage.start_together(lane, burst, round, rng);
                }
                self.finish(threads, burst, rng);
            }
        }
        self.meet();
    }

    /// A thread may go on at another lane afterwards, so there is a full fence on each side, as in a migration.
    fn meet(&self) {
        arch::full_fence();
        self.stage.barrier.wait(self.lane);
        arch::full_fence();
    }

    /// Puts every execution of every thread at its start.
    ///
    /// # Safety
    /// No lane may be running the round, and the tally must be done with the last.
    unsafe fn rewind(&self) {
        for thread in 0..self.compiled.kernel.shape.threads() {
            // SAFETY: a column holds a whole round.
            unsafe { self.point(thread, 0).write_bytes(0, self.round.layout.executions()) };
        }
    }

    /// Gives the word that says where the thread stands in the execution with this index.
    fn point(&self, thread: usize, index: usize) -> *mut u64 {
        self.compiled.output(thread, self.compiled.kernel.shape.outputs[thread], index)
    }

    /// # Safety
    /// No other lane may be running these threads.
    unsafe fn run_slices(&self, slices: &[Slice], burst: usize, rng: &mut SmallRng) {
        let setting = &self.round.setting;
        for (position, slice) in slices.iter().enumerate() {
            if position > 0 && slices[position - 1].thread != slice.thread {
                // Without it, this thread could read the previous one's buffered stores: a false alarm.
                arch::full_fence();
            }
            if slice.lag > 0 {
                let pace = u32::from(setting.threads[slice.thread].skew);
                arch::delay(rng.random_range(0..=pace * u32::from(slice.lag)));
            }
            if slice.clogs {
                // The slices of a thread share out its lines, each of which misses the cache only once.
                let is_rival = |other: &&Slice| other.clogs && other.thread == slice.thread;
                let earlier = slices[..position].iter().filter(is_rival).count();
                let all = slices.iter().filter(is_rival).count();
                for line in self.stage.clog.lines(slice.thread, setting).skip(earlier).step_by(all) {
                    // SAFETY: the line is within its arena, and belongs to this thread.
                    unsafe { line.write_volatile(1) };
                }
            }
            self.stage.note_running(self.lane, 1 << slice.thread);
            // SAFETY: the caller's promise.
            unsafe { self.run_slice(slice.thread, slice.steps, burst) };
        }
        self.stage.note_running(self.lane, 0);
    }

    /// Goes round the threads until each has ended in every execution of the burst.
    ///
    /// # Safety
    /// No other lane may be running these threads.
    unsafe fn finish(&self, threads: &[usize], burst: usize, rng: &mut SmallRng) {
        let executions = burst * self.round.layout.burst..(burst + 1) * self.round.layout.burst;
        loop {
            let mut unfinished = 0;
            for &thread in threads {
                // SAFETY: a column holds a whole round, and only this lane writes this one.
                if executions.clone().any(|index| unsafe { self.point(thread, index).read() } != ENDED) {
                    unfinished |= 1 << thread;
                }
            }
            self.stage.note_running(self.lane, unfinished);
            if unfinished == 0 {
                return;
            }
            for &thread in threads.iter().filter(|&thread| unfinished >> thread & 1 == 1) {
                if threads.len() > 1 {
                    arch::full_fence();
                }
                // SAFETY: the caller's promise.
                unsafe { self.run_slice(thread, rng.random_range(1..=MAX_QUANTUM), burst) };
            }
        }
    }

    /// # Safety
    /// No other lane may be running the thread.
    #[inline]
    unsafe fn run_slice(&self, thread: usize, steps: usize, burst: usize) {
        let layout = &self.round.layout;
        let body = self.compiled.kernel.sliced_body(thread, self.round.is_twin);
        let memory = self.compiled.memory.at(layout.start(burst, 0));
        let outputs = self.compiled.output(thread, 0, burst * layout.burst);
        // SAFETY: `run`'s caller vouches for the body, and the arguments are as `ThreadBody` describes.
        unsafe { body(memory, layout.spacing, layout.stride, layout.burst, outputs, steps) };
    }
}
