//! What a setup may return, and how a batch of such values is kept.

mod finally;
mod shared;
mod tuple;

use std::ops::Range;

pub use finally::{Finally, finally};
pub use shared::{Shared, shared};

use crate::watch::Steps;

/// The closures of one execution: a tuple of two to eight, or what [`finally()`] or [`shared()`] makes.
///
/// Each closure of a tuple must be `FnOnce() -> T + Send`, with a `T` that is `Send`. Only this crate can implement
/// the trait.
#[diagnostic::on_unimplemented(
    message = "a setup must return two to eight closures in a tuple",
    note = "each takes no argument, and it and its result must be `Send`"
)]
pub trait Race: Stored<Result = <Self as Race>::Outcome> {
    /// The tuple of the closures' results, or the result of the last step.
    type Outcome;
}

/// No user can name this trait, which seals [`Race`].
#[doc(hidden)]
pub trait Stored: Sized {
    const THREADS: usize;
    type Columns: Default + Sync;
    type Result;

    /// Deals the closures of an execution to their columns. Those before it must have been put.
    ///
    /// # Safety
    /// No other thread may be using the columns.
    unsafe fn put(self, columns: &Self::Columns, execution: usize);

    /// Readies the calling CPU to run one thread of so many executions, with a copy of their state if it `shares`.
    ///
    /// # Safety
    /// Other threads may only be warming or running the other closures.
    unsafe fn warm(columns: &Self::Columns, thread: usize, executions: usize, shares: bool);

    /// Calls one thread's closures, but for those that were called before.
    ///
    /// # Safety
    /// Other threads may only be warming or running the other closures.
    unsafe fn run(columns: &Self::Columns, thread: usize, executions: Range<usize>, steps: &Steps);

    /// Takes the outcome of an execution, unless a closure panicked.
    ///
    /// # Safety
    /// No other thread may be using the columns, and each closure of the execution must have been called.
    unsafe fn take(columns: &Self::Columns, execution: usize) -> Option<Self::Result>;
}
