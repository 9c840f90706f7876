//! The main function of a stand-alone program, which runs its tests where there is no litmuslab.
//!
//! Each test runs in a process of its own, and gives one line of JSON on standard output.
//!
//! The program must do by itself all that happens on that machine: placement, reading states, and surviving a crash.
//! What needs a model, such as the scripts, is worked out beforehand for every number of CPUs. Time comes from the
//! system's monotonic clock, which on all four architectures is the processor's own counter.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitCode, ExitStatus};
use std::time::Duration;

use crate::board::{Checkpoint, FORMAT, Identity, Listing, Record, from_json};
use crate::failure::{self, Failure};
use crate::host::{CpuError, Host, cpu_ranges};
use crate::job::{HEARTBEAT, Interim, Job, Options, Outcome, PATIENCE};
use crate::kernel::ThreadBody;
use crate::lever::{Lever, LeverSet};
use crate::plan::Budget;
use crate::{soak, timing};

const USAGE: &str = "Options: [--iterations N | --seconds S] [--until-covered] [--cpus LIST] [--seed N] [--no-lever A,B] [--checkpoints] [TEST...]";

/// The exit statuses of a test's process. Any other means that it printed no record.
const FINE: i32 = 0;
const VIOLATED: i32 = 1;
const FAILED: i32 = 2;
const HUNG: i32 = 3;

/// Runs the command line on `tests`, which is a list of [`Listing`]s as JSON.
///
/// # Safety
/// `bodies` must be those of each test, as [`Job::run`] demands. The process must have no other thread.
pub unsafe fn main(tests: &str, bodies: &[&[ThreadBody]]) -> ExitCode {
    let (tests, arguments) = match prepare(tests) {
        Ok(prepared) => prepared,
        Err(cause) => {
            eprintln!("error: {cause}\n{USAGE}");
            return ExitCode::from(FAILED as u8);
        }
    };
    let names = &arguments.names;
    let mut chosen = Vec::from_iter(tests.into_iter().zip(bodies));
    chosen.retain(|(test, _)| names.is_empty() || names.contains(&test.identity.test));
    let mut statuses = Vec::new();
    for (tests_left, (test, bodies)) in (0..chosen.len()).rev().zip(chosen) {
        let printer = Printer { identity: test.identity.clone(), host: &arguments.host, tests_left };
        // SAFETY: the caller's promise.
        let ending = unsafe { in_child(|| run_one(test, bodies, &arguments, &printer)) };
        statuses.push(match ending.map(|status| (status, status.code())) {
            Ok((_, Some(status @ (FINE | VIOLATED | FAILED)))) => status,
            Ok((_, Some(HUNG))) => printer.result(Err(Failure::Stalled)),
            Ok((status, _)) => printer.result(Err(Failure::Crashed(status))),
            Err(error) => printer.result(Err(error.into())),
        });
    }
    ExitCode::from(
        [VIOLATED, FAILED].into_iter().find(|status| statuses.contains(status)).unwrap_or(FINE) as u8
    )
}

/// Makes one pass over `loops`, which is a list of [`timing::Loop`]s as JSON, and prints it.
///
/// # Safety
/// `bodies` must be those of the loops, as [`timing::Job::run`] demands.
pub unsafe fn time(loops: &str, bodies: &[ThreadBody]) -> ExitCode {
    let pass = || -> Result<(), Box<dyn std::error::Error>> {
        let Arguments { host, options: Options { budget, seed, .. }, .. } = Arguments::read(&[])?;
        let Budget::Time(time) = budget else { return Err("--seconds is needed".into()) };
        // SAFETY: the caller's promise.
        let pass =
            unsafe { timing::Job { loops: from_json(loops.as_bytes())?, host, time, seed }.run(bodies) }?;
        Ok(writeln!(io::stdout().lock(), "{}", serde_json::to_string(&pass)?)?)
    };
    status_of(pass())
}

/// Carries out `job`, which is a [`soak::Job`] as JSON, for the time and with the seed of the command line.
pub fn soak(job: &str) -> ExitCode {
    let serve = || -> Result<(), Box<dyn std::error::Error>> {
        let Arguments { host, options: Options { budget, seed, levers_off, .. }, .. } = Arguments::read(&[])?;
        let Budget::Time(time) = budget else { return Err("--seconds is needed".into()) };
        soak::serve(&soak::Job { time, seed, levers_off, ..from_json(job.as_bytes())? }, &host);
        Ok(())
    };
    status_of(serve())
}

fn status_of(result: Result<(), Box<dyn std::error::Error>>) -> ExitCode {
    ExitCode::from(result.inspect_err(|cause| eprintln!("error: {cause}")).map_or(FAILED, |()| FINE) as u8)
}

/// Why the program cannot start on its tests.
#[derive(Debug, thiserror::Error)]
enum UsageError {
    #[error("tests.json is damaged: {0}")]
    Damaged(#[from] serde_json::Error),
    #[error("{0} needs a positive number")]
    NoNumber(String),
    #[error("`{0}` is neither an option nor one of the tests")]
    Unknown(String),
    #[error("`{0}` is no lever")]
    NoLever(String),
    #[error(transparent)]
    Cpus(#[from] CpuError),
}

fn prepare(tests: &str) -> Result<(Vec<Listing>, Arguments), UsageError> {
    let tests: Vec<Listing> = from_json(tests.as_bytes())?;
    let arguments = Arguments::read(&tests)?;
    Ok((tests, arguments))
}

struct Arguments {
    host: Host,
    options: Options,
    names: Vec<String>,
    prints_checkpoints: bool,
}

impl Arguments {
    fn read(tests: &[Listing]) -> Result<Self, UsageError> {
        let seed = u64::from(std::process::id());
        let mut options = Options::new(Budget::Iterations(2_000_000), seed);
        let mut cpus = None;
        let mut names = Vec::new();
        let mut prints_checkpoints = false;
        let mut words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        while let Some(word) = words.next() {
            let mut value = || words.next().unwrap_or_default();
            let invalid = || UsageError::NoNumber(word.clone());
            match word.as_str() {
                "--iterations" => {
                    options.budget = Budget::Iterations(
                        value().parse().ok().filter(|&count| count > 0).ok_or_else(invalid)?,
                    )
                }
                "--seconds" => {
                    let time =
                        value().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
                    options.budget = Budget::Time(time.ok_or_else(invalid)?);
                }
                "--seed" => options.seed = value().parse().map_err(|_| invalid())?,
                "--cpus" => cpus = Some(cpu_ranges(&value())?),
                "--no-lever" => options.levers_off = levers(&value())?,
                "--until-covered" => options.until_covered = true,
                "--checkpoints" => prints_checkpoints = true,
                _ if tests.iter().any(|test| test.identity.test == word) => names.push(word),
                _ => return Err(UsageError::Unknown(word)),
            }
        }
        Ok(Self { host: Host::new(cpus.as_deref())?, options, names, prints_checkpoints })
    }
}

fn levers(names: &str) -> Result<LeverSet, UsageError> {
    let lever = |name: &str| {
        let known = Lever::ALL.iter().find(|known| known.1 == name);
        known.map(|known| known.0).ok_or_else(|| UsageError::NoLever(name.into()))
    };
    names.split(',').map(lever).collect()
}

/// Forks, since an emulator may be unable to start the program again.
///
/// # Safety
/// The process must have no other thread.
unsafe fn in_child(work: impl FnOnce() -> i32) -> io::Result<ExitStatus> {
    // SAFETY: with one thread, the child may do all that the parent could.
    let child = unsafe { libc::fork() };
    if child == 0 {
        std::process::exit(work());
    }
    let mut status = 0;
    // SAFETY: the call only writes the status, which outlives it.
    if child < 0 || unsafe { libc::waitpid(child, &mut status, 0) } < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(ExitStatus::from_raw(status))
}

/// Runs one test, prints its record, and gives the exit status of its process.
///
/// # Safety
/// `bodies` must be those of the test, as [`Job::run`] demands.
unsafe fn run_one(test: Listing, bodies: &[ThreadBody], arguments: &Arguments, printer: &Printer) -> i32 {
    let Arguments { ref host, options, prints_checkpoints, .. } = *arguments;
    let Listing { identity, shape, reader, mut foldings, guide } = test;
    let Some(folding) = foldings.swap_remove(host.lanes(shape.threads()) - 1) else {
        return printer.result(Err(Failure::TooFewCpus(host.cpu_list())));
    };
    let parent = std::os::unix::process::parent_id();
    let mut known = 0;
    let mut idle = Duration::ZERO;
    let watchdog = move |executions| {
        idle = if std::mem::replace(&mut known, executions) == executions {
            idle + HEARTBEAT
        } else {
            Duration::ZERO
        };
        if idle >= PATIENCE || std::os::unix::process::parent_id() != parent {
            std::process::exit(HUNG);
        }
        ControlFlow::Continue(())
    };
    failure::forbid_core_dumps();
    let job = Job { shape, reader: reader.clone(), folding, guide, host: host.clone(), options };
    let is_violated =
        |outcome: &Outcome| outcome.histogram.iter().any(|(state, _)| reader.is_forbidden(state));
    let conclude = |result: Result<Outcome, Failure>| {
        let is_violated = result.as_ref().is_ok_and(is_violated);
        let status = printer.result(result);
        if is_violated { VIOLATED } else { status }
    };
    let mut has_warned = false;
    let listener = |interim| match interim {
        Interim::Hang(outcome) => std::process::exit(conclude(Ok(outcome))),
        Interim::Checkpoint(outcome) if prints_checkpoints => {
            print(&Checkpoint { litmuslab_checkpoint: printer.record(Ok(outcome)) });
        }
        Interim::Checkpoint(outcome) => {
            if is_violated(&outcome) && !std::mem::replace(&mut has_warned, true) {
                _ = writeln!(
                    io::stderr(),
                    "warning: {} has shown a forbidden state, and goes on",
                    identity.test
                );
            }
        }
    };
    // SAFETY: the caller's promise.
    let result = unsafe { job.run(bodies, watchdog, listener) };
    conclude(result.map_err(|error| Failure::NotRun(error.to_string())))
}

/// Prints the records of one test.
struct Printer<'a> {
    identity: Identity,
    host: &'a Host,
    tests_left: usize,
}

impl Printer<'_> {
    /// Gives the status that goes with the result.
    fn result(&self, result: Result<Outcome, Failure>) -> i32 {
        let has_ended = result.as_ref().is_ok_and(|outcome| outcome.stuck.is_empty());
        if print(&self.record(result)) && has_ended { FINE } else { FAILED }
    }

    fn record(&self, result: Result<Outcome, Failure>) -> Record {
        let Self { identity, host, tests_left } = self;
        let error = result.as_ref().err().map(Failure::to_string);
        let outcome = result.ok();
        let machine = outcome.as_ref().map_or_else(|| host.machine.clone(), |outcome| outcome.machine(host));
        Record {
            litmuslab_board: FORMAT,
            identity: identity.clone(),
            machine,
            outcome,
            error,
            tests_left: *tests_left,
        }
    }
}

/// Says whether the line could be written.
fn print(record: &impl serde::Serialize) -> bool {
    let line = serde_json::to_string(record).expect("records have a JSON form");
    writeln!(io::stdout().lock(), "{line}").is_ok()
}
