//! A compiled litmus test as a workload: its memory, its outputs, and the calls of its bodies.

mod copies;
mod gather;
mod layout;
mod scripted;

use std::io;
use std::ops::Range;

use rand::rngs::SmallRng;

use self::copies::Copies;
use self::layout::Layout;
use crate::arch::{self, LINE};
use crate::arena::{self, Arena};
use crate::capacity::MAX_THREADS;
use crate::counts::Counts;
use crate::kernel::{COLUMN_SPACING, Initial, Kernel, MAX_LOCATION_BYTES, ThreadBody};
use crate::observer::Observer;
use crate::plan::Plan;
use crate::referee::Progress;
use crate::run::{Report, race};
use crate::script::Script;
use crate::setting::{Setting, Size};
use crate::stage::{self, Extent, Stage};
use crate::workload::Workload;

type Round = stage::Round<Layout>;

/// Runs `kernel` as `plan` says, and reports to `listener` meanwhile. Does not return if a body does not.
///
/// # Safety
/// Each body must do what [`ThreadBody`] describes, and touch no other memory.
///
/// # Panics
/// If the plan and the kernel do not fit each other.
pub unsafe fn run(
    kernel: Kernel,
    plan: &Plan,
    observer: &dyn Observer,
    progress: &Progress,
    listener: impl FnMut(Report),
) -> io::Result<Counts> {
    check(kernel, plan);
    // SAFETY: the caller's promise.
    let instance = |_| unsafe { Compiled::new(kernel, &plan.numbers) };
    let mut instances: Vec<Compiled> = plan.teams.iter().map(instance).collect::<io::Result<_>>()?;
    race(&mut instances, plan, observer, progress, listener)
}

/// Checks everything about the kernel that the unsafe code relies on.
fn check(kernel: Kernel, plan: &Plan) {
    let shape = kernel.shape;
    assert!([shape.bodies(), 2 * shape.bodies()].contains(&kernel.bodies.len()));
    let is_sliced =
        shape.slicing.len() == shape.threads() && shape.slicing.iter().all(|thread| thread.context > 0);
    assert!(is_sliced || shape.slicing.is_empty() && plan.scripts.is_empty());
    assert!(shape.slot() <= MAX_LOCATION_BYTES);
    for cell in shape.memory.iter().map(|(cell, _)| cell).chain(&shape.observed) {
        assert!([1, 2, 4, 8].contains(&cell.bytes) && cell.offset.is_multiple_of(cell.bytes));
        assert!(cell.location < shape.locations() && cell.offset + cell.bytes <= shape.slot());
    }
}

/// The memory that one team runs a kernel on.
struct Compiled<'a> {
    kernel: Kernel<'a>,
    memory: Arena,
    /// For each body.
    copies: Vec<Option<Copies>>,
    outputs: Arena,
    first_column: Vec<usize>,
    locations: usize,
    slot: usize,
}

impl Workload for Compiled<'_> {
    type Layout = Layout;

    fn size(&self) -> Size {
        let shape = self.kernel.shape;
        Size { may_pack: !shape.fixed_spacing, ..Size::new(shape.threads(), self.locations, shape.may_wait) }
    }

    fn state_width(&self) -> usize {
        self.kernel.shape.state_width()
    }

    fn has_twin(&self) -> bool {
        self.kernel.has_twin()
    }

    fn stall_places(&self) -> [u8; MAX_THREADS] {
        std::array::from_fn(|thread| {
            self.copies.get(thread).and_then(Option::as_ref).map_or(0, Copies::places)
        })
    }

    fn lay_out(&self, setting: &Setting) -> (Extent, Layout) {
        let layout = Layout::new(setting, self.locations, self.slot, self.kernel.shape.straddles_pages);
        (Extent { bursts: layout.bursts, burst: layout.burst, stretch: 1 }, layout)
    }

    unsafe fn prepare(&self, role: usize, threads: &[usize], round: &Round) {
        // SAFETY: in this step each cell and each column has one writer.
        unsafe {
            self.reset_owned(role, round);
            self.claim_outputs(threads, &round.layout);
        }
    }

    unsafe fn warm(&self, role: usize, threads: &[usize], round: &Round) {
        // SAFETY: in this step there are only readers.
        unsafe { self.move_lines(role, round) };
        for &thread in threads {
            if let Some((copies, place)) = self.stalled(thread, round) {
                copies.arm(round.layout.bursts, place);
            }
        }
    }

    #[inline]
    unsafe fn run(&self, thread: usize, burst: usize, executions: Range<usize>, round: &Round) {
        let layout = &round.layout;
        let memory = self.memory.at(layout.start(burst, executions.start));
        let outputs = self.output(thread, 0, burst * layout.burst + executions.start);
        let stalled = self.stalled(thread, round).map(|(copies, place)| copies.body(burst, place));
        let body = stalled.unwrap_or(self.kernel.bodies[self.kernel.whole(thread, round.is_twin)]);
        // SAFETY: whoever made this workload vouches for the body, and the arguments are as `ThreadBody` describes.
        unsafe { body(memory, layout.spacing, layout.stride, executions.len(), outputs, 0) };
    }

    unsafe fn follow_script(
        &self,
        stage: &Stage,
        lane: usize,
        round: &Round,
        script: &Script,
        rng: &mut SmallRng,
    ) {
        // SAFETY: the caller's promise.
        unsafe { scripted::Player { compiled: self, stage, lane, round }.follow(script, rng) }
    }

    unsafe fn gather(&self, round: &Round, columns: &mut [u64]) {
        // SAFETY: in this step no other lane is at work.
        unsafe { self.copy_states(&round.layout, columns) };
        if self.kernel.shape.uses_addresses {
            self.encode_addresses(&round.layout, columns);
        }
    }
}

impl<'a> Compiled<'a> {
    /// No address of its memory will equal one of `numbers`.
    ///
    /// # Safety
    /// The shape must be true of the bodies.
    unsafe fn new(kernel: Kernel<'a>, numbers: &[u64]) -> io::Result<Self> {
        let shape = kernel.shape;
        let memory_bytes = Layout::arena_bytes(shape.locations());
        let low = if shape.uses_addresses { Arena::low(memory_bytes, numbers)? } else { None };
        if low.is_none() && shape.narrows_addresses {
            return Err(io::Error::other(
                "it keeps an address in 32 bits, and this system gives no memory below 2 GB",
            ));
        }
        let columns_before = |thread| (0..thread).map(|earlier| shape.columns_of(earlier)).sum::<usize>();
        let copies_of = |(index, &body): (usize, &ThreadBody)| {
            let is_whole = index % shape.bodies() < shape.threads();
            // SAFETY: the caller's promise.
            (is_whole && shape.is_movable).then(|| unsafe { Copies::of(body) })?
        };
        Ok(Self {
            kernel,
            memory: match low {
                Some(arena) => arena,
                None => Arena::new(memory_bytes)?,
            },
            copies: kernel.bodies.iter().enumerate().map(copies_of).collect(),
            // A spare column, so that a last thread without outputs still points into the arena.
            outputs: Arena::new((columns_before(shape.threads()) + 1) * COLUMN_SPACING * size_of::<u64>())?,
            first_column: (0..shape.threads()).map(columns_before).collect(),
            locations: shape.locations(),
            slot: shape.slot(),
        })
    }

    /// Gives the word of a thread's `column` for the round's execution number `index`.
    #[inline]
    fn output(&self, thread: usize, column: usize, index: usize) -> *mut u64 {
        let column = self.first_column[thread] + column;
        self.outputs.at((column * COLUMN_SPACING + index) * size_of::<u64>()).cast()
    }

    /// Writes the initial values of the cells that `lane` owns.
    ///
    /// # Safety
    /// No lane may be reading or running the round's locations, and only this call may be made for `lane`.
    unsafe fn reset_owned(&self, lane: usize, Round { setting, layout, .. }: &Round) {
        for &(cell, initial) in &self.kernel.shape.memory {
            if usize::from(setting.location(cell.location).owner) != lane {
                continue;
            }
            let base = self.memory.at(0);
            let offset = layout.offset_of(cell);
            layout.each_execution(|_, start| {
                let value = match initial {
                    Initial::Bits(bits) => bits,
                    Initial::Address { location, offset } => {
                        base.wrapping_add(start + location * layout.spacing + offset).expose_provenance()
                            as u64
                    }
                };
                // SAFETY: the layout stays within the arena, and this lane alone owns the cell.
                unsafe { arena::store(base.add(start + offset), cell.bytes, value) };
            });
        }
    }

    /// Takes the output lines back from the tally, or their misses would clog the store buffer unasked.
    ///
    /// # Safety
    /// The threads must be the calling lane's, and the tally must be done with the last round.
    unsafe fn claim_outputs(&self, threads: &[usize], layout: &Layout) {
        for &thread in threads {
            for column in 0..self.kernel.shape.outputs[thread] {
                for index in (0..layout.executions()).step_by(LINE / size_of::<u64>()) {
                    // SAFETY: the column belongs to a thread of this lane, and holds a whole round.
                    unsafe { self.output(thread, column, index).write_volatile(0) };
                }
            }
        }
    }

    /// Flushes or shares the round's cache lines, as its setting says.
    ///
    /// # Safety
    /// No lane may be writing the round's locations.
    unsafe fn move_lines(&self, lane: usize, Round { setting, layout, .. }: &Round) {
        for location in 0..self.locations {
            let stress = setting.location(location);
            let owned = usize::from(stress.owner) == lane;
            if stress.flushed && owned {
                // SAFETY: the layout stays within the arena.
                layout.each_line(location, |line| unsafe { arch::flush(self.memory.at(line)) });
                arch::full_fence();
            } else if !stress.flushed && !owned && stress.sharers >> lane & 1 == 1 {
                // SAFETY: the layout stays within the arena, and nobody writes in this phase.
                layout.each_line(location, |line| _ = unsafe { self.memory.at(line).read_volatile() });
            }
        }
    }

    #[inline]
    fn stalled(&self, thread: usize, round: &Round) -> Option<(&Copies, u8)> {
        let place = Some(round.setting.threads[thread].stall).filter(|&place| place > 0)?;
        Some((self.copies[self.kernel.whole(thread, round.is_twin)].as_ref()?, place))
    }
}
