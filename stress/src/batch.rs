//! Calls the user's code for a batch of executions: sets them up, runs their closures, and takes their outcomes.
//!
//! No panic leaves these calls, since the other threads would wait for ever. The first one is kept as the failure.

use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use crate::failure::Failure;
use crate::race::Race;
use crate::watch::{Part, Watch};

pub type Setup<'a, R> = Box<dyn FnMut() -> R + Send + 'a>;

pub struct Batch<'a, R: Race> {
    setup: Mutex<Setup<'a, R>>,
    columns: R::Columns,
    /// This many executions were set up. It is fewer than were asked for if the setup panicked.
    length: AtomicUsize,
    pub watch: Watch,
    pub failure: OnceLock<Failure>,
}

impl<'a, R: Race> Batch<'a, R> {
    pub fn new(setup: Setup<'a, R>) -> Self {
        Self {
            setup: Mutex::new(setup),
            columns: R::Columns::default(),
            length: AtomicUsize::new(0),
            watch: Watch::new(R::THREADS),
            failure: OnceLock::new(),
        }
    }

    /// # Safety
    /// No other thread may be using the batch.
    pub unsafe fn set_up(&self, executions: usize) {
        let mut setup = self.setup.lock().expect("a panic of the setup is caught within the lock");
        let mut length = 0;
        self.guard(Part::Setup, || {
            while length < executions {
                // SAFETY: the caller's promise.
                unsafe { setup().put(&self.columns, length) };
                length += 1;
                self.watch.steps(Part::Setup).advance();
            }
        });
        self.length.store(length, Relaxed);
    }

    /// Readies the calling CPU to run a thread, with a copy of the state if it `shares`.
    ///
    /// # Safety
    /// Other threads may only be warming or running the other closures.
    pub unsafe fn warm(&self, thread: usize, shares: bool) {
        // SAFETY: the caller's promise.
        unsafe { R::warm(&self.columns, thread, self.length.load(Relaxed), shares) }
    }

    /// # Safety
    /// Other threads may only be warming or running the other closures.
    #[inline]
    pub unsafe fn run(&self, thread: usize, executions: Range<usize>) {
        let length = self.length.load(Relaxed);
        let executions = executions.start.min(length)..executions.end.min(length);
        let part = Part::Thread(thread);
        // SAFETY: the caller's promise.
        let run = || unsafe { R::run(&self.columns, thread, executions.clone(), self.watch.steps(part)) };
        // After a panic the later executions still run, because the other threads may wait in them for this one.
        while !self.guard(part, run) {}
    }

    /// Hands over the number and the outcome of each execution in which nothing has panicked.
    ///
    /// # Safety
    /// No other thread may be using the batch, and every thread must have run every execution.
    pub unsafe fn finish(&self, mut visit: impl FnMut(usize, R::Outcome)) {
        let mut executions = 0..self.length.load(Relaxed);
        let mut finish = || {
            for execution in executions.by_ref() {
                // SAFETY: the caller's promise.
                if let Some(outcome) = unsafe { R::take(&self.columns, execution) } {
                    visit(execution, outcome);
                }
                self.watch.steps(Part::Finish).advance();
            }
        };
        while !self.guard(Part::Finish, &mut finish) {}
    }

    /// Runs a part of the user's code under the watch, and says whether it ended without a panic.
    #[inline]
    fn guard(&self, part: Part, work: impl FnOnce()) -> bool {
        let steps = self.watch.steps(part);
        steps.toggle();
        let result = panic::catch_unwind(AssertUnwindSafe(work));
        steps.toggle();
        result.map_err(|payload| self.failure.set(Failure::of_panic(part, payload))).is_ok()
    }
}
