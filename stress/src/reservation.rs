//! Keeps tests that run at the same time off each other's CPUs.
//!
//! Each CPU has a file in the temporary folder, which a test locks while it races there. Such a lock holds between
//! the threads of `cargo test` and the processes of nextest alike, and ends with a process that crashes.

use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use litmuslab_harness::deal::{Deal, deals, pools};
use litmuslab_harness::topology::{Cpu, allowed_cpus};

const POLL: Duration = Duration::from_millis(5);

/// A test that has waited this long says so, since whoever has the CPUs may be stopped in a debugger.
const LONG_WAIT: Duration = Duration::from_secs(60);

/// The CPUs of one test.
pub struct Reservation {
    /// These are the ways to place the test. It runs on the first team of each.
    pub deals: Vec<Deal>,
    /// Closing the files ends the reservation. If they could not be locked, the test runs without one.
    pub locks: io::Result<Vec<File>>,
}

impl Reservation {
    /// Waits until a CPU for each of the `threads` is free, or all of them if there are fewer.
    pub fn take(threads: usize, on_long_wait: impl FnOnce()) -> Self {
        let cpus = allowed_cpus();
        let lanes = threads.min(cpus.len());
        // A container's quota may keep fewer CPUs busy than it shows.
        let quota = thread::available_parallelism().map_or(1, usize::from);
        let pools = pools(&cpus, lanes, quota / lanes);
        let mut choices = Vec::from_iter(pools.iter().map(|pool| deals(pool, lanes)));
        let (choice, locks) = match wait_for_any(&choices, on_long_wait) {
            Ok((choice, locks)) => (choice, Ok(locks)),
            Err(error) => (0, Err(error)),
        };
        Self { deals: choices.swap_remove(choice), locks }
    }

    /// Counts the CPUs that the closures have at one time.
    pub fn cpus(&self) -> usize {
        self.deals[0].teams[0].len()
    }
}

/// Locks the CPUs of the first choice that is free, and gives its index.
fn wait_for_any(choices: &[Vec<Deal>], on_long_wait: impl FnOnce()) -> io::Result<(usize, Vec<File>)> {
    let start = Instant::now();
    let mut on_long_wait = Some(on_long_wait);
    // One test at a time looks for CPUs. Otherwise two could each lock half of what both need, again and again.
    let queue = format!("queue-{}", choices[0][0].teams[0][0].id);
    let mut first_in_queue = None;
    loop {
        if first_in_queue.is_none() {
            first_in_queue = try_lock(&queue)?;
        }
        if first_in_queue.is_some() {
            for (index, deals) in choices.iter().enumerate() {
                if let Some(locks) = try_lock_all(deals.iter().flat_map(|deal| &deal.teams[0]))? {
                    return Ok((index, locks));
                }
            }
        }
        if let Some(tell) = on_long_wait.take_if(|_| start.elapsed() > LONG_WAIT) {
            tell();
        }
        thread::sleep(POLL);
    }
}

fn try_lock_all<'a>(cpus: impl Iterator<Item = &'a Cpu>) -> io::Result<Option<Vec<File>>> {
    let ids = std::collections::BTreeSet::from_iter(cpus.map(|cpu| cpu.id));
    ids.into_iter().map(|id| try_lock(&format!("cpu-{id}"))).collect()
}

/// Gives the locked file, or `None` if another test has it.
fn try_lock(name: &str) -> io::Result<Option<File>> {
    let path = env::temp_dir().join(format!("litmuslab-stress-{name}.lock"));
    // Another user's file cannot be opened for writing, and reading is enough for a lock.
    let file = match File::create_new(&path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => File::open(&path)?,
        created => created?,
    };
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(error),
    }
}
