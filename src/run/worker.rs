//! The child process: loads one kernel, and runs the harness on it.

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use libloading::Library;
use litmuslab_harness::{Counts, Interest, Kernel, Observer, Progress, ThreadBody};
use serde::Deserialize;

use super::job::{Job, Message};
use crate::kernel::TAKE_TURNS;

/// The hidden subcommand that leads to [`main`].
pub const COMMAND: &str = "worker";

pub(super) const HEARTBEAT: Duration = Duration::from_millis(100);

/// Takes a job on standard input, and answers on standard output.
pub fn main() -> ExitCode {
    let no_core_dumps = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the call only reads the limit, which outlives it.
    unsafe { libc::setrlimit(libc::RLIMIT_CORE, &no_core_dumps) };
    send(&work().map_or_else(|error| Message::Failed(describe(&*error)), Message::Done));
    ExitCode::SUCCESS
}

fn work() -> Result<Counts, Box<dyn Error>> {
    let mut input = serde_json::Deserializer::from_reader(io::stdin().lock());
    // The parser has already bounded the depth of a condition.
    input.disable_recursion_limit();
    let job = Job::deserialize(&mut input)?;

    // SAFETY: the library is one that `kernel` generated, which has no initialisers.
    let library = unsafe { Library::new(&job.library) }?;
    // SAFETY: `kernel` gives each of these symbols the type `ThreadBody`, and the library outlives their use.
    let body = |symbol: &String| unsafe { library.get::<ThreadBody>(symbol.as_str()) }.map(|body| *body);
    let bodies = job.symbols.iter().map(body).collect::<Result<Vec<_>, _>>()?;

    // SAFETY: the prelude of every library defines this symbol as an `AtomicBool`.
    unsafe { &**library.get::<*const AtomicBool>(TAKE_TURNS)? }.store(job.plan.is_crowded(), Relaxed);

    let progress: &Progress = Box::leak(Box::default());
    std::thread::Builder::new().spawn(|| {
        loop {
            std::thread::sleep(HEARTBEAT);
            send(&Message::Progress(progress.executions()));
        }
    })?;
    let coverage = Coverage::new(&job);
    // SAFETY: the bodies were generated for this shape. The models refuse a test that strays from its
    // locations; should one stray beyond their bounds, it harms only this process.
    Ok(unsafe {
        litmuslab_harness::run(Kernel { shape: &job.shape, bodies: &bodies }, &job.plan, &coverage, progress)
    }?)
}

fn describe(error: &dyn Error) -> String {
    error.source().map_or(error.to_string(), |cause| format!("{error}: {}", describe(cause)))
}

/// Exits if the supervisor is gone, so that no worker is left spinning.
fn send(message: &Message) {
    let line = serde_json::to_string(message).expect("messages have a JSON form");
    if writeln!(io::stdout().lock(), "{line}").is_err() {
        std::process::exit(1);
    }
}

/// Tracks which of the reference's states were seen, and points the search at the telling ones.
struct Coverage<'a> {
    job: &'a Job,
    seen: Vec<AtomicBool>,
    missing: AtomicUsize,
}

impl<'a> Coverage<'a> {
    fn new(job: &'a Job) -> Self {
        Self {
            job,
            seen: job.expected.iter().map(|_| AtomicBool::new(false)).collect(),
            missing: job.expected.len().into(),
        }
    }
}

impl Observer for Coverage<'_> {
    fn first_sighting(&self, words: &[u64]) -> Interest {
        let Some(state) = self.job.reader.read(words) else { return Interest::Discarded };
        let index = self.job.expected.binary_search(&state);
        if index.is_ok_and(|index| !self.seen[index].swap(true, Relaxed)) {
            self.missing.fetch_sub(1, Relaxed);
        }
        let is_violation = index.is_err() && self.job.expected_is_complete;
        if is_violation || self.job.reader.question.condition.is_target(&state) {
            Interest::Wanted
        } else {
            Interest::Ordinary
        }
    }

    fn is_covered(&self) -> bool {
        self.job.expected_is_complete && self.missing.load(Relaxed) == 0
    }
}
