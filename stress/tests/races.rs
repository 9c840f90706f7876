//! Tests that need threads to overlap. They run one at a time, and are reported as ignored with one CPU.

mod subjects;

use std::panic;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use libtest_mimic::{Arguments, Trial};
use litmuslab_stress::{finally, shared, test};
use subjects::{Count, Lock, Queue};

/// A broken subject ends its test at the first sighting.
const DEADLINE: Duration = Duration::from_secs(120);
const SHORT: Duration = Duration::from_millis(300);

type Race = fn(Duration) -> u64;

fn main() {
    let subjects: [(&str, Race, Race, &str); _] = [
        ("lock", lock::<true>, lock::<false>, "the outcome (true, true) is forbidden at"),
        ("queue", queue::<true>, queue::<false>, "the outcome ((), Some(0)) is not serializable"),
        ("count", count::<true>, count::<false>, "the outcome 2 is forbidden at"),
        ("count_among_eight", count_among_eight::<true>, count_among_eight::<false>, "the outcome 2 is"),
    ];
    let can_overlap = std::thread::available_parallelism().is_ok_and(|cpus| cpus.get() >= 2);
    let mut trials = Vec::new();
    for (name, broken, right, complaint) in subjects {
        let fails = move || {
            let report = *panic::catch_unwind(|| broken(DEADLINE)).unwrap_err().downcast::<String>().unwrap();
            for part in [complaint, "<- forbidden", "Seed: ", "Setting: bursts of", "thread 1: CPU"] {
                assert!(report.contains(part), "no `{part}` in\n{report}");
            }
            Ok(())
        };
        let passes = move || {
            assert!(right(SHORT) > 0);
            Ok(())
        };
        trials.push(Trial::test(format!("a_broken_{name}_fails"), fails).with_ignored_flag(!can_overlap));
        trials.push(Trial::test(format!("a_right_{name}_passes"), passes));
    }
    libtest_mimic::run(&Arguments { test_threads: Some(1), ..Arguments::from_args() }, trials).exit();
}

fn lock<const IS_BROKEN: bool>(time: Duration) -> u64 {
    let setup = || {
        let lock = Arc::new(Lock::<IS_BROKEN>::default());
        let same = lock.clone();
        (move || lock.try_lock(0), move || same.try_lock(1))
    };
    test(setup).forbid(|&entered| entered == (true, true)).time(time).run().executions()
}

fn queue<const IS_BROKEN: bool>(time: Duration) -> u64 {
    let closures = (|queue: &Queue<IS_BROKEN>| queue.push(7), Queue::pop);
    test(|| shared(Queue::default(), closures)).serializable().time(time).run().executions()
}

fn count<const IS_BROKEN: bool>(time: Duration) -> u64 {
    let release = Count::<IS_BROKEN>::release;
    let setup = || shared(Count::new(2), (release, release)).finally(|count, _| count.frees.into_inner());
    test(setup).forbid(|&frees| frees != 1).time(time).run().executions()
}

/// If the lanes kept to their CPUs in turn, the two owners would share one of two, three or six CPUs.
fn count_among_eight<const IS_BROKEN: bool>(time: Duration) -> u64 {
    let setup = || {
        let count = Arc::new(Count::<IS_BROKEN>::new(2));
        let (first, second, idle) = (count.clone(), count.clone(), || ());
        let closures =
            (move || first.release(), idle, idle, idle, idle, idle, move || second.release(), idle);
        finally(closures, move |_| count.frees.load(Relaxed))
    };
    test(setup).forbid(|&frees| frees != 1).time(time).run().executions()
}
