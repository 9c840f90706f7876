//! Why a test fails, and what the harness was doing at the time.

use std::any::Any;
use std::fmt;
use std::panic::Location;
use std::time::Duration;

use litmuslab_harness::Round;

use crate::watch::Part;

/// An outcome is held as the text that `Debug` gives for it.
pub enum Failure {
    Forbidden { outcome: String, grade: &'static Location<'static> },
    NotSerial { outcome: String, serial: Vec<String> },
    NeverSeen { grade: &'static Location<'static> },
    Panic { part: Part, message: String },
    Hang { parts: Vec<Part>, patience: Duration },
}

impl Failure {
    pub fn of_panic(part: Part, payload: Box<dyn Any + Send>) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
        let Some(message) = text.map(String::from) else {
            // The destructor of an unknown type could panic in its turn.
            std::mem::forget(payload);
            return Self::Panic { part, message: "a value that is not text".into() };
        };
        Self::Panic { part, message }
    }

    /// Gives the outcome that is at fault, if there is one.
    pub fn outcome(&self) -> Option<&str> {
        match self {
            Self::Forbidden { outcome, .. } | Self::NotSerial { outcome, .. } => Some(outcome),
            _ => None,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Forbidden { outcome, grade } => {
                write!(out, "the outcome {outcome} is forbidden at {grade}")
            }
            Self::NotSerial { outcome, serial } => {
                const LISTED: usize = 12;
                let listed = serial[..serial.len().min(LISTED)].join(", ");
                let rest = if serial.len() > LISTED { " and others" } else { "" };
                write!(
                    out,
                    "the outcome {outcome} is not serializable. One after another, the closures give "
                )?;
                write!(out, "{listed}{rest}")
            }
            Self::NeverSeen { grade } => {
                write!(out, "the outcome that is expected at {grade} was never seen")
            }
            Self::Panic { part, message } => write!(out, "{part} panicked: {message}"),
            Self::Hang { parts, patience } => {
                let parts = Vec::from_iter(parts.iter().map(Part::to_string)).join(" and ");
                write!(out, "a hang: {parts} did not return within {patience:?}")
            }
        }
    }
}

/// What the harness is doing. A failure ends the test at once, so the last scene is the one that showed it.
pub enum Scene {
    Starting,
    /// The closures run one after another, in this order.
    Serial(Vec<usize>),
    /// The closures race. Each lane has one of the `cpus`, and the thread with the number of its role.
    Race {
        round: Box<Round<()>>,
        cpus: Vec<usize>,
    },
}

impl fmt::Display for Scene {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Starting => Ok(()),
            Self::Serial(order) => {
                writeln!(
                    out,
                    "Setting: no race. `serializable` ran the threads one after another, as {order:?}."
                )
            }
            Self::Race { round, cpus } => describe_race(out, round, cpus),
        }
    }
}

fn describe_race(out: &mut fmt::Formatter, round: &Round<()>, cpus: &[usize]) -> fmt::Result {
    let Round { setting, extent, .. } = round;
    let cycles = |lever: u16| u32::from(lever) * extent.stretch;
    let setup_cpu = cpus[round.lane_of(setting.location(0).owner.into())];
    writeln!(
        out,
        "Setting: bursts of {}, set up on CPU {setup_cpu}, and up to {} cycles of jitter.",
        extent.burst,
        cycles(setting.jitter)
    )?;
    for (thread, stress) in setting.threads[..cpus.len()].iter().enumerate() {
        let cpu = cpus[round.lane_of(thread)];
        write!(out, "  thread {thread}: CPU {cpu}, {} cycles late", cycles(stress.skew))?;
        if setting.turn < extent.burst {
            write!(out, ", a pause of {} cycles after every {}", cycles(stress.pause), setting.turn)?;
        }
        writeln!(out, ", behind {} slow stores", stress.clog)?;
    }
    Ok(())
}
