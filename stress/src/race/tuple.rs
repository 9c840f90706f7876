//! Tuples of two to eight closures.

use std::ops::Range;

use super::{Race, Stored};
use crate::column::Column;
use crate::watch::Steps;

/// The columns of a tuple of closures, whatever they are called with.
#[doc(hidden)]
pub trait Columns: Default + Sync {
    const THREADS: usize;
    type Closures;
    type Results;

    /// # Safety
    /// As for [`Stored::put`].
    unsafe fn put(&self, execution: usize, closures: Self::Closures);

    /// # Safety
    /// As for [`Stored::warm`].
    unsafe fn warm(&self, thread: usize, executions: usize, shares: bool);

    /// # Safety
    /// As for [`Stored::take`].
    unsafe fn take(&self, execution: usize) -> Option<Self::Results>;
}

/// A tuple of closures that are each called with a reference to the state.
#[doc(hidden)]
#[diagnostic::on_unimplemented(
    message = "`shared` takes two to eight closures in a tuple",
    note = "each must name the type of its argument, as in `|state: &State|`"
)]
pub trait Sharers<S>: Sized {
    type Results;
    type Columns: Columns<Closures = Self, Results = Self::Results>;

    /// # Safety
    /// As for [`Stored::run`]. Each execution whose closure has not run must have a state.
    unsafe fn run(
        columns: &Self::Columns,
        states: &[Option<S>],
        thread: usize,
        executions: Range<usize>,
        steps: &Steps,
    );
}

macro_rules! tuple {
    ($($index:tt $closure:ident $result:ident),+) => {
        impl<$($closure: Send, $result: Send),+> Columns for ($(Column<$closure, $result>,)+) {
            const THREADS: usize = [$($index),+].len();
            type Closures = ($($closure,)+);
            type Results = ($($result,)+);

            #[inline]
            unsafe fn put(&self, execution: usize, closures: Self::Closures) {
                // SAFETY: the caller's promise.
                unsafe { $(self.$index.put(execution, closures.$index);)+ }
            }

            unsafe fn warm(&self, thread: usize, executions: usize, shares: bool) {
                $(if thread == $index {
                    // SAFETY: the caller's promise.
                    unsafe { self.$index.warm(executions, shares) }
                })+
            }

            #[inline]
            unsafe fn take(&self, execution: usize) -> Option<Self::Results> {
                // SAFETY: the caller's promise.
                let results = unsafe { ($(self.$index.results.take(execution),)+) };
                Some(($(results.$index?,)+))
            }
        }

        impl<S, $($closure: FnOnce(&S) -> $result + Send, $result: Send),+> Sharers<S> for ($($closure,)+) {
            type Results = ($($result,)+);
            type Columns = ($(Column<$closure, $result>,)+);

            #[inline]
            unsafe fn run(
                columns: &Self::Columns,
                states: &[Option<S>],
                thread: usize,
                executions: Range<usize>,
                steps: &Steps,
            ) {
                // SAFETY: the caller's promise. A check would load from the state's line, ahead of the closure.
                let state = |execution: usize| unsafe { states[execution].as_ref().unwrap_unchecked() };
                $(if thread == $index {
                    // SAFETY: the caller's promise.
                    return unsafe { columns.$index.run(executions, steps, |at, closure| closure(state(at))) };
                })+
            }
        }

        impl<$($closure: FnOnce() -> $result + Send, $result: Send),+> Race for ($($closure,)+) {
            type Outcome = ($($result,)+);
        }

        impl<$($closure: FnOnce() -> $result + Send, $result: Send),+> Stored for ($($closure,)+) {
            const THREADS: usize = <Self::Columns as Columns>::THREADS;
            type Columns = ($(Column<$closure, $result>,)+);
            type Result = ($($result,)+);

            #[inline]
            unsafe fn put(self, columns: &Self::Columns, execution: usize) {
                // SAFETY: the caller's promise.
                unsafe { Columns::put(columns, execution, self) }
            }

            unsafe fn warm(columns: &Self::Columns, thread: usize, executions: usize, shares: bool) {
                // SAFETY: the caller's promise.
                unsafe { columns.warm(thread, executions, shares) }
            }

            #[inline]
            unsafe fn run(columns: &Self::Columns, thread: usize, executions: Range<usize>, steps: &Steps) {
                $(if thread == $index {
                    // SAFETY: the caller's promise.
                    return unsafe { columns.$index.run(executions, steps, |_, closure| closure()) };
                })+
            }

            #[inline]
            unsafe fn take(columns: &Self::Columns, execution: usize) -> Option<Self::Result> {
                // SAFETY: the caller's promise.
                unsafe { columns.take(execution) }
            }
        }
    };
}

tuple!(0 F0 T0, 1 F1 T1);
tuple!(0 F0 T0, 1 F1 T1, 2 F2 T2);
tuple!(0 F0 T0, 1 F1 T1, 2 F2 T2, 3 F3 T3);
tuple!(0 F0 T0, 1 F1 T1, 2 F2 T2, 3 F3 T3, 4 F4 T4);
tuple!(0 F0 T0, 1 F1 T1, 2 F2 T2, 3 F3 T3, 4 F4 T4, 5 F5 T5);
tuple!(0 F0 T0, 1 F1 T1, 2 F2 T2, 3 F3 T3, 4 F4 T4, 5 F5 T5, 6 F6 T6);
tuple!(0 F0 T0, 1 F1 T1, 2 F2 T2, 3 F3 T3, 4 F4 T4, 5 F5 T5, 6 F6 T6, 7 F7 T7);
