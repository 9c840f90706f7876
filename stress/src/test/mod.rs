//! A test as its author describes it.

use std::fmt::Debug;
use std::panic::Location;
use std::time::Duration;

use crate::batch::Setup;
use crate::grades::{Grades, Rule};
use crate::histogram::Histogram;
use crate::race::Race;

mod run;

/// A stress test that has not run yet. [`test()`] makes one.
#[must_use = "a test does nothing until `run` is called"]
pub struct Test<'a, R: Race> {
    setup: Setup<'a, R>,
    grades: Grades<'a, R::Outcome>,
    is_serializable: bool,
    is_one_at_a_time: bool,
    time: Duration,
    patience: Duration,
    seed: Option<u64>,
    place: &'static Location<'static>,
}

/// Starts a test. `setup` makes fresh state, and returns two to eight closures that use it.
///
/// The setup is called once for each execution. Each of its closures then runs once, on a thread of its own. The outcome
/// is the tuple of their results, or the result of a [last step](crate::finally).
///
/// Many executions are set up before the first runs, and one thread may be several executions ahead of another. So
/// executions must not affect each other, unless the test runs [one at a time](Test::one_at_a_time).
#[track_caller]
pub fn test<'a, R: Race>(setup: impl FnMut() -> R + Send + 'a) -> Test<'a, R> {
    Test {
        setup: Box::new(setup),
        grades: Grades::default(),
        is_serializable: false,
        is_one_at_a_time: false,
        time: Duration::from_secs(1),
        patience: litmuslab_harness::PATIENCE,
        seed: None,
        place: Location::caller(),
    }
}

impl<'a, R: Race> Test<'a, R> {
    /// Fails the test as soon as an outcome satisfies `is_forbidden`. A test may have several such rules.
    ///
    /// The rule is asked about each distinct outcome, and not about each execution.
    #[track_caller]
    pub fn forbid(mut self, is_forbidden: impl FnMut(&R::Outcome) -> bool + Send + 'a) -> Self {
        self.grades.forbidden.push(Rule { holds: Box::new(is_forbidden), place: Location::caller() });
        self
    }

    /// Fails the test if no outcome has satisfied `is_expected` when its time ends. A test may have several such rules.
    ///
    /// Once such an outcome has come up, the search favours the settings that show it. An outcome that needs the
    /// closures to overlap may never come up with one CPU, or in a build that is not optimised. The failure then says so.
    #[track_caller]
    pub fn expect(mut self, is_expected: impl FnMut(&R::Outcome) -> bool + Send + 'a) -> Self {
        self.grades.expected.push((Rule { holds: Box::new(is_expected), place: Location::caller() }, false));
        self
    }

    /// Forbids every outcome that the closures do not give when they run one after another, in some order.
    ///
    /// A closure counts as one step, so give each a single operation. None may wait for another, since that is a hang
    /// in some order. Nor may the outcome depend on chance or on the time.
    ///
    /// ```
    /// use std::sync::{Arc, OnceLock};
    ///
    /// litmuslab_stress::test(|| {
    ///     let cell = Arc::new(OnceLock::new());
    ///     let (a, b) = (cell.clone(), cell.clone());
    ///     (move || a.set(1), move || *b.get_or_init(|| 2), move || cell.get().copied())
    /// })
    /// .serializable()
    /// .run();
    /// ```
    pub fn serializable(self) -> Self {
        Self { is_serializable: true, ..self }
    }

    /// Ends each execution before the next is set up. It is several times slower, and lets the setup reset a `static`
    /// or a borrowed value, where it cannot make a fresh one.
    ///
    /// ```
    /// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    ///
    /// static NEXT_ID: AtomicU32 = AtomicU32::new(0);
    ///
    /// litmuslab_stress::test(|| {
    ///     NEXT_ID.store(0, Relaxed);
    ///     (|| NEXT_ID.fetch_add(1, Relaxed), || NEXT_ID.fetch_add(1, Relaxed))
    /// })
    /// .one_at_a_time()
    /// .forbid(|&(a, b)| a + b != 1)
    /// .run();
    /// ```
    pub fn one_at_a_time(self) -> Self {
        Self { is_one_at_a_time: true, ..self }
    }

    /// Sets for how long the closures race. It is one second unless set, and `LITMUSLAB_STRESS_SCALE` multiplies it.
    /// The wait for free CPUs does not count.
    pub fn time(self, time: Duration) -> Self {
        Self { time, ..self }
    }

    /// Sets how long one call of the setup or of a closure may take before it counts as a hang. It is five seconds
    /// unless set.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Sets the seed from which the settings are drawn, unless `LITMUSLAB_STRESS_SEED` does. It is random unless set.
    ///
    /// A seed repeats the first settings that are tried. It cannot repeat the processor's timing.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Races the closures, and returns how often each outcome came up.
    ///
    /// # Panics
    /// If a forbidden outcome comes up, an expected one does not, or the user's code panics.
    ///
    /// A hang ends the whole process, with status 101, once the failure is printed. A thread cannot be stopped, and
    /// unwinding would free what it has borrowed.
    #[track_caller]
    pub fn run(self) -> Histogram<R::Outcome>
    where
        R::Outcome: PartialEq + Debug + Send,
    {
        match run::run(self) {
            Ok(histogram) => histogram,
            Err(report) => panic!("{report}"),
        }
    }
}
