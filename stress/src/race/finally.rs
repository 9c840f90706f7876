//! A last step, after all the closures have ended.

use std::ops::Range;

use super::{Race, Stored};
use crate::column::Slots;
use crate::watch::Steps;

/// Closures with a last step, as [`finally()`] returns them.
#[must_use = "a setup must return it"]
pub struct Finally<C, F> {
    closures: C,
    last: F,
}

/// Adds a last step, which runs once all the `closures` have ended. It gets their results, and gives the outcome.
///
/// ```
/// use std::sync::{Arc, Mutex};
///
/// litmuslab_stress::test(|| {
///     let list = Arc::new(Mutex::new(Vec::new()));
///     let push = |item| {
///         let list = list.clone();
///         move || list.lock().unwrap().push(item)
///     };
///     litmuslab_stress::finally((push('a'), push('b')), move |_| list.lock().unwrap().clone())
/// })
/// .forbid(|list| list.len() != 2)
/// .run();
/// ```
pub fn finally<C, F, O>(closures: C, last: F) -> Finally<C, F>
where
    C: Race,
    F: FnOnce(C::Outcome) -> O + Send,
{
    Finally { closures, last }
}

impl<C: Race, F: FnOnce(C::Outcome) -> O + Send, O> Race for Finally<C, F> {
    type Outcome = O;
}

impl<C: Race, F: FnOnce(C::Outcome) -> O + Send, O> Stored for Finally<C, F> {
    const THREADS: usize = C::THREADS;
    type Columns = (C::Columns, Slots<F>);
    type Result = O;

    #[inline]
    unsafe fn put(self, columns: &Self::Columns, execution: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            self.closures.put(&columns.0, execution);
            columns.1.put(execution, Some(self.last));
        }
    }

    unsafe fn warm(columns: &Self::Columns, thread: usize, executions: usize, shares: bool) {
        // SAFETY: the caller's promise.
        unsafe { C::warm(&columns.0, thread, executions, shares) }
    }

    #[inline]
    unsafe fn run(columns: &Self::Columns, thread: usize, executions: Range<usize>, steps: &Steps) {
        // SAFETY: the caller's promise.
        unsafe { C::run(&columns.0, thread, executions, steps) }
    }

    #[inline]
    unsafe fn take(columns: &Self::Columns, execution: usize) -> Option<O> {
        // SAFETY: the caller's promise.
        let (last, results) = unsafe { (columns.1.take(execution), C::take(&columns.0, execution)) };
        Some(last?(results?))
    }
}
