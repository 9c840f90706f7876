//! Notices when the user's code has stopped making progress.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use crossbeam_utils::CachePadded;

/// Patience is counted in looks, so that a process that was suspended is not taken for a hung one.
const LOOK: Duration = Duration::from_millis(20);

/// A part of the user's code.
#[derive(Clone, Copy)]
pub enum Part {
    Setup,
    Thread(usize),
    /// All that happens to an execution after its closures have ended.
    Finish,
}

impl fmt::Display for Part {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Part::Setup => write!(out, "the setup"),
            Part::Thread(index) => {
                let places = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth"];
                write!(out, "thread {index} (the {} closure)", places[*index])
            }
            Part::Finish => write!(out, "the last step, a grade or a destructor"),
        }
    }
}

/// A count that is odd while a part runs, and grows with each execution. One thread at a time writes it.
#[derive(Default)]
pub struct Steps(CachePadded<AtomicU64>);

impl Steps {
    /// Notes that the part has started, or that it has ended.
    #[inline]
    pub fn toggle(&self) {
        self.add(1);
    }

    #[inline]
    pub fn advance(&self) {
        self.add(2);
    }

    /// An atomic update would be a fence between executions.
    #[inline]
    fn add(&self, steps: u64) {
        self.0.store(self.0.load(Relaxed) + steps, Relaxed);
    }
}

/// The steps of every part of one test.
pub struct Watch {
    threads: Vec<Steps>,
    setup: Steps,
    finish: Steps,
}

impl Watch {
    pub fn new(threads: usize) -> Self {
        let threads = (0..threads).map(|_| Steps::default()).collect();
        Self { threads, setup: Steps::default(), finish: Steps::default() }
    }

    #[inline]
    pub fn steps(&self, part: Part) -> &Steps {
        match part {
            Part::Setup => &self.setup,
            Part::Thread(index) => &self.threads[index],
            Part::Finish => &self.finish,
        }
    }

    /// Waits until the channel closes. If nothing has moved for `patience` before that, it gives the parts that run.
    pub fn wait(&self, has_ended: &Receiver<()>, patience: Duration) -> Result<(), Vec<Part>> {
        let parts =
            Vec::from_iter((0..self.threads.len()).map(Part::Thread).chain([Part::Setup, Part::Finish]));
        let count = |part: Part| self.steps(part).0.load(Relaxed);
        let mut known = 0;
        let mut idle = Duration::ZERO;
        while has_ended.recv_timeout(LOOK) == Err(RecvTimeoutError::Timeout) {
            let total = parts.iter().copied().map(count).sum();
            let running = Vec::from_iter(parts.iter().copied().filter(|&part| count(part) % 2 == 1));
            if total != known || running.is_empty() {
                (known, idle) = (total, Duration::ZERO);
                continue;
            }
            idle += LOOK;
            if idle >= patience {
                return Err(running);
            }
        }
        Ok(())
    }
}
