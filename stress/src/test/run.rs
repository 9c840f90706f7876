//! Takes a test from the wait for CPUs to its histogram, or to the report of its failure.

use std::fmt::Debug;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, mpsc};
use std::time::Instant;
use std::{panic, process, thread};

use litmuslab_harness::Counts;

use super::Test;
use crate::batch::Batch;
use crate::failure::{Failure, Scene};
use crate::histogram::Histogram;
use crate::race::Race;
use crate::reservation::Reservation;
use crate::trial::{Trial, lock};
use crate::{caveat, environment, racing, serial};

/// The status with which a test binary ends if a test has failed.
const FAILED: i32 = 101;

pub fn run<R: Race<Outcome: PartialEq + Debug + Send>>(
    test: Test<R>,
) -> Result<Histogram<R::Outcome>, String> {
    let time = environment::scaled(test.time)?;
    let seed = environment::seed(test.seed)?;
    let name = match thread::current().name() {
        Some(name) if name != "main" => format!("{name} ({})", test.place),
        _ => test.place.to_string(),
    };
    let reservation =
        Reservation::take(R::THREADS, || tell(&name, "It waits for other tests to free their CPUs."));
    // A crash would leave no other trace of the seed.
    tell(&name, &format!("seed {seed}"));
    let trial = Trial {
        batch: Batch::new(test.setup),
        grades: Mutex::new(test.grades),
        scene: Mutex::new(Scene::Starting),
        is_one_at_a_time: test.is_one_at_a_time,
    };
    let reporter = Reporter {
        trial: &trial,
        seed,
        start: Instant::now(),
        caveats: Mutex::new(caveat::of_place(R::THREADS, &reservation)),
    };
    let direct = || -> io::Result<Counts> {
        if test.is_serializable {
            // SAFETY: only this thread uses the batch.
            let serial = unsafe { serial::run(&trial) }?;
            lock(&trial.grades).serial = Some(serial.outcomes);
            if trial.batch.failure.get().is_some() {
                return Ok(Counts::default());
            }
            lock(&reporter.caveats).extend(serial.is_erratic.then(|| caveat::ERRATIC.into()));
        }
        // SAFETY: only this thread uses the batch.
        unsafe { racing::race(&trial, &reservation.deals, time, seed) }
    };
    let counts = thread::scope(|scope| {
        let (running, has_ended) = mpsc::channel();
        let director = thread::Builder::new().spawn_scoped(scope, || {
            let _running = running;
            direct()
        })?;
        if let Err(parts) = trial.batch.watch.wait(&has_ended, test.patience) {
            tell(&name, &reporter.report(&Failure::Hang { parts, patience: test.patience }));
            process::exit(FAILED);
        }
        director.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    });
    let counts = counts.map_err(|error| format!("the test's threads could not be started: {error}"))?;
    if let Some(failure) = trial.batch.failure.get() {
        return Err(reporter.report(failure));
    }
    lock(&reporter.caveats).extend(caveat::of_race(&counts));
    let missing = lock(&trial.grades).missing();
    if let Some(failure) = missing {
        return Err(reporter.report(&failure));
    }
    let mut histogram = std::mem::take(&mut lock(&trial.grades).histogram);
    (histogram.elapsed, histogram.seed) = (counts.elapsed, seed);
    histogram.caveats = lock(&reporter.caveats).clone();
    tell_caveats(&name, &histogram.caveats);
    Ok(histogram)
}

/// Writes past the test runner's capture, which would lose the line if the test passed or the process crashed.
fn tell(name: &str, text: &str) {
    _ = io::stderr().write_all(format!("litmuslab-stress: {name}: {text}\n").as_bytes());
}

fn tell_caveats(name: &str, caveats: &[String]) {
    // The build is the same for all tests of a process.
    static HAS_TOLD_OF_BUILD: AtomicBool = AtomicBool::new(false);
    for caveat in caveats {
        if caveat != caveat::UNOPTIMISED || !HAS_TOLD_OF_BUILD.swap(true, Relaxed) {
            tell(name, caveat);
        }
    }
}

struct Reporter<'a, 'user, R: Race> {
    trial: &'a Trial<'user, R>,
    seed: u64,
    start: Instant,
    caveats: Mutex<Vec<String>>,
}

impl<R: Race> Reporter<'_, '_, R> {
    fn report(&self, failure: &Failure) -> String {
        let mut report = format!("{failure}\n");
        let is_hang = matches!(failure, Failure::Hang { .. });
        if let Some(earlier) = self.trial.batch.failure.get().filter(|_| is_hang) {
            report += &format!("Before that, {earlier}\n");
        }
        // A last step that hangs keeps the lock.
        if let Ok(grades) = self.trial.grades.try_lock() {
            let (executions, elapsed) = (grades.histogram.executions(), self.start.elapsed());
            report += &format!("\n{}", grades.histogram.table(failure.outcome()));
            report += &format!("{executions} executions took {elapsed:.2?}.\n");
        }
        report += &format!(
            "\nSeed: {0}. Set {1}={0} to start from the same settings.\n",
            self.seed,
            environment::SEED
        );
        let scene = lock(&self.trial.scene);
        if !matches!(failure, Failure::NeverSeen { .. }) {
            report += &scene.to_string();
        }
        let has_overlapped = match &*scene {
            Scene::Race { round, .. } => round.extent.executions() > 1,
            _ => !self.trial.is_one_at_a_time,
        };
        if has_overlapped {
            report +=
                "Executions overlapped. If they share state, such as a `static`, call `one_at_a_time`.\n";
        }
        for caveat in lock(&self.caveats).iter() {
            report += &format!("{caveat}\n");
        }
        if is_hang {
            report += "A thread cannot be stopped, so the process ends here.\n";
        }
        report.trim_end().into()
    }
}
