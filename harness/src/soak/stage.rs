//! Runs a round of one program's executions, each on memory of its own.

use std::io;

use rand::RngExt;
use rand::rngs::SmallRng;

use super::code::Code;
use super::places::{LINE_SPACING, MEMORY_BYTES};
use super::program::Program;
use crate::arch;
use crate::arena::Arena;
use crate::barrier::Barrier;
use crate::clog::Clog;
use crate::setting::Setting;

pub(super) const MAX_EXECUTIONS: usize = 64;

/// A round has about this many accesses, so that its outputs stay in the cache until they are judged.
const ROUND_ACCESSES: usize = 16_384;

/// An odd number of lines between executions keeps their locations in different cache sets.
const MEMORY_SPACING: usize = MEMORY_BYTES + LINE_SPACING;

/// Lanes that start together drift apart after about this many accesses each.
const BURST_ACCESSES: usize = 256;

pub(super) struct Stage {
    pub barrier: Barrier,
    memory: Arena,
    outputs: Arena,
    clog: Clog,
    lanes: usize,
}

impl Stage {
    /// No program may have more than `accesses`, and none of those may have more bytes than `widest`.
    pub(super) fn new(lanes: usize, accesses: usize, widest: usize) -> io::Result<Self> {
        // A round has an execution for each lane, or else ends soon after it has its accesses.
        let outputs = ((lanes + 1) * accesses + ROUND_ACCESSES) * widest + MAX_EXECUTIONS * LINE_SPACING;
        Ok(Self {
            barrier: Barrier::new(lanes),
            memory: Arena::new(MAX_EXECUTIONS * MEMORY_SPACING)?,
            outputs: Arena::new(outputs)?,
            clog: Clog::new(lanes),
            lanes,
        })
    }

    /// Says how many executions a round of this program has. The lanes get equal shares of them to judge.
    pub(super) fn executions(&self, program: &Program) -> usize {
        ((ROUND_ACCESSES / program.accesses).min(MAX_EXECUTIONS) / self.lanes).max(1) * self.lanes
    }

    pub(super) fn memory(&self, execution: usize) -> *mut u8 {
        self.memory.at(execution * MEMORY_SPACING)
    }

    pub(super) fn outputs(&self, program: &Program, execution: usize) -> *mut u8 {
        self.outputs.at(execution * program.output_bytes.next_multiple_of(LINE_SPACING))
    }

    /// Plays a lane's part. On return all lanes' executions are complete and visible. It gives the number of
    /// executions that this lane began late.
    ///
    /// # Safety
    /// Every lane must call this with the same arguments, and nothing else may use the stage meanwhile. The code must
    /// be the program's.
    pub(super) unsafe fn play(
        &self,
        lane: usize,
        program: &Program,
        code: &Code,
        setting: &Setting,
        rng: &mut SmallRng,
    ) -> u64 {
        let executions = self.executions(program);
        let lines = || {
            (0..executions).flat_map(|execution| (0..program.layout.lines).map(move |line| (execution, line)))
        };
        let start_of = |execution, line| self.memory(execution).wrapping_add(line * LINE_SPACING);
        let is_own = |line| usize::from(setting.location(line).owner) == lane;
        for (execution, line) in lines().filter(|&(_, line)| is_own(line)) {
            // SAFETY: the line is within the arena, and has this one owner.
            unsafe { start_of(execution, line).write_bytes(0, program.layout.line_bytes) };
        }
        self.barrier.wait(lane);
        for (execution, line) in lines() {
            let stress = setting.location(line);
            // SAFETY: the line is within the arena, and nobody writes before the next barrier.
            unsafe {
                if stress.flushed && is_own(line) {
                    arch::flush(start_of(execution, line));
                } else if !stress.flushed && stress.sharers >> lane & 1 == 1 {
                    _ = start_of(execution, line).read_volatile();
                }
            }
        }
        arch::full_fence();

        let body = code.body(lane);
        let burst = setting.burst.min(BURST_ACCESSES * self.lanes / program.accesses).max(1);
        let mut late = 0;
        for first in (0..executions).step_by(burst) {
            let burst = first..executions.min(first + burst);
            self.clog.arm([lane].into_iter(), setting);
            let jitter = rng.random_range(0..=setting.jitter);
            if self.barrier.wait(lane) {
                late += burst.len() as u64;
            }
            arch::delay(u32::from(jitter) + u32::from(setting.threads[lane].skew));
            // SAFETY: the lines are this lane's. The code keeps to an execution's memory and to its own outputs.
            unsafe {
                self.clog.fill(lane, setting);
                for execution in burst {
                    body(self.memory(execution), self.outputs(program, execution));
                }
            }
        }
        // The barrier's release does not cover non-temporal stores.
        arch::full_fence();
        self.barrier.wait(lane);
        late
    }
}
