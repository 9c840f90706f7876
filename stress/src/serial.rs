//! Finds the outcomes that the closures give when they run one after another, in every order.
//!
//! Each closure has a thread of its own here too, since a thread-local or a reentrant lock would tell the difference.

use std::fmt::Debug;
use std::io;
use std::sync::mpsc::{self, Sender};
use std::thread;

use litmuslab_harness::schedule::schedules;

use crate::failure::Scene;
use crate::histogram::Histogram;
use crate::race::Race;
use crate::trial::{Trial, lock};

/// Waking a thread is slow, so it runs its closure for this many orders at once.
const BATCH: usize = 64;

/// Up to this many orders, each is run twice, which shows whether the order alone decides the outcome.
const FEW_ORDERS: usize = 720;

/// What the closures give one after another.
pub struct Serial<O> {
    pub outcomes: Histogram<O>,
    /// Whether one order gave two outcomes.
    pub is_erratic: bool,
}

/// Asks a thread to run its closure in each of these executions, which have these orders.
type Job<'a> = Vec<(usize, &'a [usize])>;

/// Runs every order, or as many as it takes for something to panic.
///
/// # Safety
/// Nothing else may use the trial's batch meanwhile.
pub unsafe fn run<R>(trial: &Trial<R>) -> io::Result<Serial<R::Outcome>>
where
    R: Race<Outcome: PartialEq + Debug + Send>,
{
    let orders = schedules(R::THREADS, 1, usize::MAX, 0).concat();
    let repeats = if orders.len() <= FEW_ORDERS { 2 } else { 1 };
    let all = Vec::from_iter(orders.iter().map(Vec::as_slice).cycle().take(repeats * orders.len()));
    let mut outcomes = Histogram::default();
    let mut rows = Vec::new();
    thread::scope(|scope| -> io::Result<()> {
        let (done, is_done) = mpsc::channel();
        let mut workers: Vec<Sender<Job>> = Vec::new();
        for thread in 0..R::THREADS {
            let (worker, jobs) = mpsc::channel();
            let done = done.clone();
            thread::Builder::new().spawn_scoped(scope, move || {
                for job in jobs {
                    // SAFETY: whoever has sent the job waits for its end.
                    unsafe { work(trial, thread, job) };
                    _ = done.send(());
                }
            })?;
            workers.push(worker);
        }
        for orders in all.chunks(if trial.is_one_at_a_time { 1 } else { BATCH }) {
            // SAFETY: no worker has a job.
            unsafe { trial.batch.set_up(orders.len()) };
            for (thread, job) in jobs_for(orders, R::THREADS) {
                workers[thread].send(job).expect("a worker lasts as long as its channel");
                is_done.recv().expect("a worker does not panic");
            }
            let count =
                |_, outcome| rows.push(outcomes.find(&outcome).unwrap_or_else(|| outcomes.list(outcome)));
            // SAFETY: no worker has a job.
            unsafe { trial.batch.finish(count) };
            if trial.batch.failure.get().is_some() {
                break;
            }
        }
        Ok(())
    })?;
    let is_erratic = rows.iter().zip(rows.iter().skip(orders.len())).any(|(first, again)| first != again);
    Ok(Serial { outcomes, is_erratic })
}

/// Gives the jobs that run each execution in its order, if each ends before the next starts.
fn jobs_for<'a>(orders: &[&'a [usize]], threads: usize) -> Vec<(usize, Job<'a>)> {
    let mut jobs = Vec::new();
    for position in 0..threads {
        for thread in 0..threads {
            let job: Job =
                orders.iter().copied().enumerate().filter(|(_, order)| order[position] == thread).collect();
            if !job.is_empty() {
                jobs.push((thread, job));
            }
        }
    }
    jobs
}

/// # Safety
/// No other thread may be using the trial's batch.
unsafe fn work<R: Race>(trial: &Trial<R>, thread: usize, job: Job) {
    for (execution, order) in job {
        if trial.batch.failure.get().is_none() {
            *lock(&trial.scene) = Scene::Serial(order.to_vec());
        }
        // SAFETY: the caller's promise.
        unsafe { trial.batch.run(thread, execution..execution + 1) };
    }
}
