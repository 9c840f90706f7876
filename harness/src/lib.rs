//! Pins threads, lines them up, applies stress and counts outcomes.
//!
//! The harness knows no memory model and no syntax. It takes a compiled [`Kernel`] and returns how often
//! each final state came up. Its invariants:
//!
//! - Every count is one real execution, from the initial state, on locations of its own.
//! - Stress touches only unrelated memory, cache state and timing, and never runs inside a thread's body.
//! - Test threads that share a CPU are separated by a full fence.
//! - Memory is allocated before the first execution and does not grow with the count.
//!
//! This crate is a part of `litmuslab` and is released in step with it. It has no stable API of its own.

mod arch;
mod arena;
mod barrier;
mod histogram;
mod kernel;
mod layout;
mod round;
mod run;
pub mod schedule;
mod search;
mod setting;
mod tally;
mod team;
pub mod topology;

pub use kernel::{
    APART_SPACING, COLUMN_SPACING, Cell, Initial, Kernel, MAX_LOCATION_BYTES, MAX_THREADS, Shape, ThreadBody,
    decode_address,
};
pub use run::{Budget, Counts, Interest, Observer, Plan, Progress, run};
