//! Closures that borrow a state which the harness keeps for them.

use std::ops::Range;

use super::tuple::{Columns, Sharers};
use super::{Race, Stored};
use crate::column::{Slots, prefetch_lines};
use crate::watch::Steps;

/// A state with the closures that share it, as [`shared()`] returns them.
#[must_use = "a setup must return it"]
pub struct Shared<S, C, F> {
    state: S,
    closures: C,
    last: F,
}

/// Lends `state` to each of two to eight `closures`, which must name the type of their argument.
///
/// It spares an `Arc`, whose allocation takes longer than a short race, and whose count is a fence after each closure.
///
/// ```
/// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
///
/// let add = |counter: &AtomicU32| counter.fetch_add(1, Relaxed);
/// litmuslab_stress::test(|| litmuslab_stress::shared(AtomicU32::new(0), (add, add)))
///     .forbid(|(first, second)| first == second)
///     .run();
/// ```
pub fn shared<S, C>(state: S, closures: C) -> Shared<S, C, impl FnOnce(S, C::Results) -> C::Results + Send>
where
    S: Send + Sync,
    C: Sharers<S>,
{
    Shared { state, closures, last: |_, results| results }
}

impl<S, C: Sharers<S>, F> Shared<S, C, F> {
    /// Sets the last step, which runs once all the closures have ended. It gets the state and their results, and gives
    /// the outcome.
    ///
    /// ```
    /// use std::sync::Mutex;
    ///
    /// let add = |total: &Mutex<u32>| *total.lock().unwrap() += 1;
    /// litmuslab_stress::test(|| {
    ///     litmuslab_stress::shared(Mutex::new(0), (add, add)).finally(|total, _| total.into_inner().unwrap())
    /// })
    /// .forbid(|&total| total != 2)
    /// .run();
    /// ```
    pub fn finally<G: FnOnce(S, C::Results) -> O + Send, O>(self, last: G) -> Shared<S, C, G> {
        Shared { state: self.state, closures: self.closures, last }
    }
}

impl<S: Send + Sync, C: Sharers<S>, F: FnOnce(S, C::Results) -> O + Send, O> Race for Shared<S, C, F> {
    type Outcome = O;
}

impl<S: Send + Sync, C: Sharers<S>, F: FnOnce(S, C::Results) -> O + Send, O> Stored for Shared<S, C, F> {
    const THREADS: usize = C::Columns::THREADS;
    type Columns = (Slots<S>, C::Columns, Slots<F>);
    type Result = O;

    #[inline]
    unsafe fn put(self, (states, closures, lasts): &Self::Columns, execution: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            states.put(execution, Some(self.state));
            closures.put(execution, self.closures);
            lasts.put(execution, Some(self.last));
        }
    }

    unsafe fn warm((states, closures, _): &Self::Columns, thread: usize, executions: usize, shares: bool) {
        // SAFETY: the caller's promise, under which no thread changes the slots of the states.
        unsafe {
            closures.warm(thread, executions, shares);
            if shares {
                prefetch_lines(&states.all()[..executions]);
            }
        }
    }

    #[inline]
    unsafe fn run(
        (states, closures, _): &Self::Columns,
        thread: usize,
        executions: Range<usize>,
        steps: &Steps,
    ) {
        // SAFETY: the caller's promise. A state is put before its closures, and taken only after they have been called.
        unsafe { C::run(closures, states.all(), thread, executions, steps) }
    }

    #[inline]
    unsafe fn take((states, closures, lasts): &Self::Columns, execution: usize) -> Option<O> {
        // SAFETY: the caller's promise.
        let (state, results, last) =
            unsafe { (states.take(execution), closures.take(execution), lasts.take(execution)) };
        Some(last?(state?, results?))
    }
}
