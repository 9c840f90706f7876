//! Runs store buffering three ways, and prints the executions and weak outcomes that each gets in a second.
//!
//! `scripts/bench_stress.py` reads its output.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::{Duration, Instant};

const TIME: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Flags([AtomicU32; 2]);

impl Flags {
    /// Raises one thread's flag, and reads the other's.
    fn enter(&self, thread: usize) -> u32 {
        self.0[thread].store(1, Relaxed);
        self.0[1 - thread].load(Relaxed)
    }
}

/// Calls `execute` until the time is up, and counts the executions and the weak outcomes.
fn repeat(mut execute: impl FnMut() -> (u32, u32)) -> (u64, u64) {
    let start = Instant::now();
    let (mut executions, mut weak) = (0, 0);
    while start.elapsed() < TIME {
        executions += 1;
        weak += u64::from(execute() == (0, 0));
    }
    (executions, weak)
}

fn in_a_loop_of_scopes() -> (u64, u64) {
    repeat(|| {
        let flags = Flags::default();
        thread::scope(|scope| {
            let (first, second) = (scope.spawn(|| flags.enter(0)), scope.spawn(|| flags.enter(1)));
            (first.join().unwrap(), second.join().unwrap())
        })
    })
}

fn between_barriers() -> (u64, u64) {
    let (flags, barrier) = (Flags::default(), Barrier::new(2));
    let (seen, is_over) = (AtomicU32::new(0), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            barrier.wait();
            while !is_over.load(Relaxed) {
                seen.store(flags.enter(1), Relaxed);
                barrier.wait();
                barrier.wait();
            }
        });
        let counts = repeat(|| {
            flags.0.iter().for_each(|flag| flag.store(0, Relaxed));
            barrier.wait();
            let own = flags.enter(0);
            barrier.wait();
            (own, seen.load(Relaxed))
        });
        is_over.store(true, Relaxed);
        barrier.wait();
        counts
    })
}

fn as_closures() -> (u64, u64) {
    let histogram = litmuslab_stress::test(|| {
        let flags = Arc::new(Flags::default());
        let same = flags.clone();
        (move || flags.enter(0), move || same.enter(1))
    })
    .expect(|&outcome| outcome == (0, 0))
    .time(TIME)
    .run();
    (histogram.executions(), histogram.count(&(0, 0)))
}

fn as_closures_that_share() -> (u64, u64) {
    let closures = (|flags: &Flags| flags.enter(0), |flags: &Flags| flags.enter(1));
    let histogram = litmuslab_stress::test(move || litmuslab_stress::shared(Flags::default(), closures))
        .expect(|&outcome| outcome == (0, 0))
        .time(TIME)
        .run();
    (histogram.executions(), histogram.count(&(0, 0)))
}

fn main() {
    println!("scope {:?}", in_a_loop_of_scopes());
    println!("barrier {:?}", between_barriers());
    println!("closures {:?}", as_closures());
    println!("shared {:?}", as_closures_that_share());
}
