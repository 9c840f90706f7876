//! The parent's side: starts a worker, watches it, and stops it if it hangs.

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use litmuslab_harness::{Budget, Counts};

use super::job::{Job, Message};
use super::worker::{COMMAND, HEARTBEAT};

/// A round takes microseconds, so this long without finishing one is a hang even on a very busy machine.
/// It is counted in heartbeats, so that a suspended run is not taken for a hung one.
const PATIENCE: Duration = Duration::from_secs(5);

enum Ending {
    Answered(Result<Counts, String>),
    Hung,
    Died,
}

pub fn supervise(job: &Job, progress: impl FnMut(f64)) -> Result<Counts, String> {
    let mut worker = start(job).map_err(|error| format!("cannot start a process for the test: {error}"))?;
    let answers = BufReader::new(worker.stdout.take().expect("the worker's output is piped"));
    let (ending, status) = thread::scope(|scope| {
        let (sender, messages) = mpsc::channel();
        scope.spawn(move || {
            answers
                .lines()
                .map_while(|line| serde_json::from_str(&line.ok()?).ok())
                .try_for_each(|message| sender.send(message))
        });
        let ending = watch(&messages, job.plan.budget, progress);
        // Harmless if it has ended already, and its exit status stands.
        _ = worker.kill();
        (ending, worker.wait())
    });
    match ending {
        Ending::Answered(answer) => answer.map_err(|cause| format!("the test could not be run: {cause}")),
        Ending::Hung => {
            Err(format!("the kernel hung: it made no progress for {} s, and was stopped", PATIENCE.as_secs()))
        }
        Ending::Died => Err(format!(
            "the kernel crashed: {}",
            status.map_or_else(|error| error.to_string(), cause_of_death)
        )),
    }
}

fn start(job: &Job) -> io::Result<Child> {
    let request = serde_json::to_vec(job)?;
    let mut worker = Command::new(std::env::current_exe()?)
        .arg(COMMAND)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    // This fails only if the worker has died, which watching it reports.
    _ = worker.stdin.take().expect("the worker's input is piped").write_all(&request);
    Ok(worker)
}

fn watch(messages: &Receiver<Message>, budget: Budget, mut progress: impl FnMut(f64)) -> Ending {
    let start = Instant::now();
    let (mut executions, mut idle) = (0, Duration::ZERO);
    while idle < PATIENCE {
        match messages.recv_timeout(2 * HEARTBEAT) {
            Ok(Message::Done(counts)) => return Ending::Answered(Ok(counts)),
            Ok(Message::Failed(cause)) => return Ending::Answered(Err(cause)),
            Ok(Message::Progress(now)) if now > executions => (executions, idle) = (now, Duration::ZERO),
            Ok(Message::Progress(_)) | Err(RecvTimeoutError::Timeout) => idle += HEARTBEAT,
            Err(RecvTimeoutError::Disconnected) => return Ending::Died,
        }
        progress(match budget {
            Budget::Iterations(wanted) => executions as f64 / wanted as f64,
            Budget::Time(limit) => start.elapsed().div_duration_f64(limit),
        });
    }
    Ending::Hung
}

fn cause_of_death(status: ExitStatus) -> String {
    match status.signal() {
        Some(libc::SIGSEGV | libc::SIGBUS) => {
            format!("it accessed memory outside the test's locations ({status})")
        }
        Some(libc::SIGILL) => format!("this processor lacks one of its instructions ({status})"),
        _ => status.to_string(),
    }
}
