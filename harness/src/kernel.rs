//! The contract between the harness and compiled tests.

use serde::{Deserialize, Serialize};

use crate::capacity::ROUND_CAPACITY;

/// The most bytes that one location (a whole array) may take.
pub const MAX_LOCATION_BYTES: usize = 2048;

/// Words between a thread's consecutive outputs. The odd lines keep the columns in different cache sets.
pub const COLUMN_SPACING: usize = ROUND_CAPACITY + 48;

/// Bytes between consecutive locations whenever they are not packed together; again off a power of two.
pub const APART_SPACING: usize = 256 * 1024 + 640;

/// Runs one test thread `count` times.
///
/// Execution `i` finds location `k` at `first + i * stride + k * spacing`, and writes its output `j` to
/// `outputs[i + j * COLUMN_SPACING]`.
///
/// A *whole* body runs each execution to its end, and ignores `steps`. A *sliced* one stops each before it makes more
/// than `steps` accesses, and goes on from there in the next call. It keeps its context in the columns after its
/// outputs. The first of those says where it stands: 0 at the start, and [`ENDED`] at the end.
pub type ThreadBody = unsafe extern "C" fn(
    first: *mut u8,
    spacing: usize,
    stride: usize,
    count: usize,
    outputs: *mut u64,
    steps: usize,
);

/// A sliced body stands here once its thread has ended.
pub const ENDED: u64 = u64::MAX;

/// A compiled test.
#[derive(Clone, Copy)]
pub struct Kernel<'a> {
    /// What the bodies need and produce.
    pub shape: &'a Shape,
    /// There is a whole body for each thread, and then a sliced one for each if the shape has `slicing`.
    /// As many again may follow, for a *twin*: a weaker test of the same shape.
    pub bodies: &'a [ThreadBody],
}

impl Kernel<'_> {
    pub(crate) fn has_twin(&self) -> bool {
        self.bodies.len() > self.shape.bodies()
    }

    /// Gives the index of the thread's whole body.
    #[inline]
    pub(crate) fn whole(&self, thread: usize, is_twin: bool) -> usize {
        usize::from(is_twin) * self.shape.bodies() + thread
    }

    #[inline]
    pub(crate) fn sliced_body(&self, thread: usize, is_twin: bool) -> ThreadBody {
        self.bodies[self.whole(thread, is_twin) + self.shape.threads()]
    }
}

/// What a test's bodies need and produce.
///
/// A final state is every thread's outputs, in thread order, followed by the observed cells, zero-extended.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Shape {
    /// How many outputs each thread writes.
    pub outputs: Vec<usize>,
    /// Every cell of memory, with its value at the start of an execution.
    pub memory: Vec<(Cell, Initial)>,
    /// The cells whose final values are part of the state.
    pub observed: Vec<Cell>,
    /// Addresses are used as values, and states hold them as [`decode_address`] reads.
    pub uses_addresses: bool,
    /// An address may pass through 32 bits, so the test cannot run unless its memory lies below 2 GB.
    pub narrows_addresses: bool,
    /// A body ignores `spacing` and assumes [`APART_SPACING`].
    pub fixed_spacing: bool,
    /// Whether each location must start on a cache line, so that an offset has the same alignment in every execution.
    pub starts_on_lines: bool,
    /// Whether a page must end after the first cache line of each execution's first location.
    pub straddles_pages: bool,
    /// The whole bodies refer to nothing outside themselves, so a copy of one works as well.
    pub is_movable: bool,
    /// A thread may wait for another, so threads that share a CPU must take turns after each execution.
    pub may_wait: bool,
    /// The optional features of the processor that the bodies need, by Rust's names.
    pub features: Vec<String>,
    /// Each thread has an entry if there are sliced bodies.
    pub slicing: Vec<Slicing>,
}

/// What the harness must know of a sliced body.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Slicing {
    /// Its context takes this many columns, and at least one.
    pub context: usize,
    /// Its code has this many accesses.
    pub accesses: usize,
}

impl Shape {
    pub(crate) fn threads(&self) -> usize {
        self.outputs.len()
    }

    /// Counts the bodies of the test, without those of its twin.
    pub(crate) fn bodies(&self) -> usize {
        self.threads() + self.slicing.len()
    }

    /// Counts the columns that the thread writes.
    pub(crate) fn columns_of(&self, thread: usize) -> usize {
        self.outputs[thread] + self.slicing.get(thread).map_or(0, |slicing| slicing.context)
    }

    pub(crate) fn output_columns(&self) -> usize {
        self.outputs.iter().sum()
    }

    pub(crate) fn state_width(&self) -> usize {
        self.output_columns() + self.observed.len()
    }

    pub(crate) fn locations(&self) -> usize {
        self.memory.iter().map(|(cell, _)| cell.location + 1).max().unwrap_or(1)
    }

    /// The bytes set aside for each location: enough for the largest, in whole words.
    pub(crate) fn slot(&self) -> usize {
        let largest = self.memory.iter().map(|(cell, _)| cell.offset + cell.bytes).max().unwrap_or(1);
        largest.next_multiple_of(if self.starts_on_lines { crate::arch::LINE } else { 8 })
    }
}

/// A scalar, or one element of an array.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Cell {
    /// The location that holds it.
    pub location: usize,
    /// Bytes from the start of the location; a multiple of `bytes`.
    pub offset: usize,
    /// 1, 2, 4 or 8.
    pub bytes: usize,
}

/// A cell's value at the start of an execution.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Initial {
    /// A number, truncated to the cell.
    Bits(u64),
    /// An address among the execution's own locations.
    Address {
        /// The location pointed into.
        location: usize,
        /// Bytes from its start.
        offset: usize,
    },
}

const ADDRESS_TAG: u64 = 0xA5D2_E55A;

/// Real addresses differ from one execution to the next, so states hold this form in their place.
pub(crate) fn encode_address(location: usize, offset: usize) -> u64 {
    ADDRESS_TAG << 32 | (location as u64) << 16 | offset as u64
}

/// The location and offset that a word of a state stands for, if it is an address.
pub fn decode_address(word: u64) -> Option<(usize, usize)> {
    (word >> 32 == ADDRESS_TAG).then_some((usize::from((word >> 16) as u16), usize::from(word as u16)))
}
