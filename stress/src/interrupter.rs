//! Stalls the closures in their middle, which no delay at their start can do.
//!
//! A kernel is stalled by a miss in the instruction cache, but a closure's code cannot be moved. So each CPU gets a
//! thread that keeps waking up. The system then takes the CPU from the closure at whatever instruction it has reached,
//! and may give it to another closure afterwards. A signal would do the same, and would also make system calls fail.

use std::collections::BTreeSet;
use std::io;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use litmuslab_harness::topology;

/// An interrupter sleeps this long, and for whatever the system adds.
const SLEEP: Duration = Duration::from_micros(50);

/// It then keeps the CPU for each of these many microseconds in turn.
const STALLS: [u64; 8] = [0, 0, 2, 0, 0, 8, 0, 32];

/// Interruptions halve the executions, so after each volley of this many there is a rest.
const VOLLEY: usize = 32;
const REST: Duration = Duration::from_millis(20);

/// Does `work` while the CPUs of these lanes are interrupted.
pub fn during<T>(lanes: &[usize], work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let cpus = BTreeSet::from_iter(lanes.iter().copied());
    // Closures that share a CPU overlap only by an interruption.
    let rest = if cpus.len() < lanes.len() { SLEEP } else { REST };
    thread::scope(|scope| {
        let mut running = Vec::new();
        for cpu in cpus {
            let (sender, has_ended) = mpsc::channel();
            running.push(sender);
            thread::Builder::new().spawn_scoped(scope, move || interrupt(cpu, rest, &has_ended))?;
        }
        work()
    })
}

fn interrupt(cpu: usize, rest: Duration, has_ended: &Receiver<()>) {
    topology::pin(cpu);
    for (number, stall) in STALLS.map(Duration::from_micros).into_iter().cycle().enumerate() {
        let sleep = if number % VOLLEY == 0 { rest } else { SLEEP };
        if has_ended.recv_timeout(sleep) != Err(RecvTimeoutError::Timeout) {
            return;
        }
        let start = Instant::now();
        while start.elapsed() < stall {}
    }
}
