//! What can be asked of the harness in a JVM. `src/kernel/java/runtime/Main.java` is the other side.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;
use litmuslab_harness::setting::Setting;
use litmuslab_harness::timing::Series;

use super::JvmError;
use super::actor::Actor;
use super::classes::{Class, Outcome};
use super::configuration::{Compilation, STRESS_FLAGS};
use super::process::{Answer, Process, word_of};
use crate::kernel::java::Classes;
use crate::run::Tier;

/// Executions that are at least this far apart have cache lines of their own.
const LINE: usize = 64;

/// The JVM's own number for a test or a compilation. It is valid until the next team.
pub type Handle = i64;

/// Some rounds of one test under one setting.
pub struct Play<'a> {
    pub actor: &'a Actor<'a>,
    pub test: Handle,
    pub compilations: &'a [Handle],
    pub setting: &'a Setting,
    pub schedule: &'a [Vec<usize>],
    pub time: Duration,
    /// The harness may take this much longer to call a hang.
    pub patience: Duration,
    /// A round may have this many executions.
    pub limit: u32,
}

pub enum Played {
    Counted(Counted),
    /// Some threads were not yet compiled as asked, so the play only warmed them up. Each ran under the tier beside it.
    Unready(Vec<(usize, Tier)>, Counted),
    /// The threads with these numbers did not end, and the JVM has halted. A user's class has the stacks too.
    Hung(BTreeSet<usize>, Vec<String>),
    /// The user's code threw an exception with this stack, and the JVM has halted.
    Threw(String),
}

pub struct Counted {
    pub time: Duration,
    pub bursts: u64,
    pub late_bursts: u64,
    /// Each has the observed values and their count. The same values may come more than once.
    pub states: Vec<(Vec<i64>, u64)>,
}

/// Gives HotSpot's own number for a tier.
fn level(tier: Tier) -> i64 {
    match tier {
        Tier::Interpreter | Tier::Auto => 0,
        Tier::C1 => 1,
        Tier::C2 => 4,
    }
}

/// Writes a count, and then that many words.
fn list(words: impl IntoIterator<Item = impl Display>) -> String {
    let words = words.into_iter().map(|word| format!(" {word}")).collect_vec();
    format!("{}{}", words.len(), words.concat())
}

pub fn paths(paths: &[PathBuf]) -> String {
    list(paths.iter().map(|path| word_of(&path.to_string_lossy())))
}

impl Process {
    fn numbers(&mut self, request: &str, time: Duration) -> Result<Vec<i64>, JvmError> {
        match self.ask(request, time)? {
            Answer::Numbers(numbers) => Ok(numbers),
            _ => Err(JvmError::Garbled),
        }
    }

    fn number(&mut self, request: &str) -> Result<i64, JvmError> {
        self.numbers(request, Duration::ZERO)?.pop().ok_or(JvmError::Garbled)
    }

    /// Gives the tiers that it can be told to use, from the lowest. There is at least one.
    pub fn tiers(&mut self) -> Result<Vec<Tier>, JvmError> {
        let levels = self.numbers("levels", Duration::ZERO)?;
        let tiers =
            [Tier::Interpreter, Tier::C1, Tier::C2].into_iter().filter(|&tier| levels.contains(&level(tier)));
        let tiers = tiers.collect_vec();
        Ok(if tiers.is_empty() { vec![Tier::Auto] } else { tiers })
    }

    pub fn stress_flags(&mut self) -> Result<Vec<String>, JvmError> {
        let mut flags = Vec::new();
        for (_, flag) in STRESS_FLAGS {
            if self.number(&format!("has-stress {flag}"))? == 1 {
                flags.push(flag.to_owned());
            }
        }
        Ok(flags)
    }

    /// Forgets all tests and starts new lanes, which will have these CPUs. Gives the ids of their threads.
    ///
    /// `waiting` has the test's threads that can be held up by another. They have hung if that lasts for `patience`.
    pub fn team(
        &mut self,
        lanes: &[Vec<usize>],
        is_crowded: bool,
        waiting: &[usize],
        patience: Duration,
        seed: u64,
    ) -> Result<Vec<i64>, JvmError> {
        let waiting: u64 = waiting.iter().map(|thread| 1 << thread).sum();
        let request = format!(
            "team {} {} {is_crowded} {waiting} {} {}",
            lanes.len(),
            lanes.iter().flatten().unique().count(),
            patience.as_nanos(),
            seed.cast_signed()
        );
        self.numbers(&request, Duration::ZERO)
    }

    pub fn test(&mut self, classes: &Classes) -> Result<Handle, JvmError> {
        self.number(&format!("test {}", classes.name))
    }

    /// Loads a user's class. If it is about termination, its actor is stale after `patience`.
    pub fn class(&mut self, class: &Class, patience: Duration) -> Result<Handle, JvmError> {
        self.number(&format!(
            "class {} {} {}",
            paths(&class.class_path),
            word_of(&class.binary_name),
            patience.as_nanos()
        ))
    }

    /// Gives the outcome that a user's class has under this number, after its text.
    pub fn outcome(&mut self, test: Handle, number: i64) -> Result<(String, Outcome), JvmError> {
        let Answer::Texts(texts) = self.ask(&format!("outcome {test} {number}"), Duration::ZERO)? else {
            return Err(JvmError::Garbled);
        };
        let (text, grade, stack) = texts.into_iter().collect_tuple().ok_or(JvmError::Garbled)?;
        Ok((text, Outcome { grade: grade.parse().ok(), stack }))
    }

    /// Counts the threads that are not the harness's.
    pub fn stray_threads(&mut self) -> Result<i64, JvmError> {
        self.number("strays")
    }

    /// Loads a fresh copy of `body`, which is the class of a test's thread. It is compiled in the course of its first plays.
    pub fn compilation(
        &mut self,
        test: Handle,
        thread: usize,
        body: &str,
        compilation: Compilation,
    ) -> Result<Handle, JvmError> {
        let Compilation { tier, is_profiled, seed, .. } = compilation;
        let flags = list(compilation.stress_flags().map(|(_, flag)| flag));
        self.number(&format!(
            "compilation {test} {thread} {body} {} {is_profiled} {seed} {flags}",
            level(tier)
        ))
    }

    pub fn play(&mut self, play: Play) -> Result<Played, JvmError> {
        let Play { actor, test, compilations, setting, schedule, time, patience, limit } = play;
        let size = actor.size();
        let threads = || setting.threads.iter().take(size.threads);
        let locations = || (0..size.locations).map(|location| setting.location(location));
        let request = [
            format!("play {test} {} {limit} {}", time.as_nanos(), list(compilations)),
            format!("{} {}", setting.packed, setting.stride >= LINE),
            format!("{} {} {}", setting.burst, setting.turn, setting.jitter),
            list(threads().map(|thread| thread.skew)),
            list(threads().map(|thread| thread.pause)),
            list(threads().map(|thread| thread.clog)),
            list(locations().map(|location| location.owner)),
            list(locations().map(|location| location.sharers.cast_signed())),
            list(schedule.iter().map(list)),
        ];
        let threads_in = |bits: u64| (0..size.threads).filter(move |thread| bits >> thread & 1 == 1);
        let numbers = match self.ask(&request.join(" "), time + patience)? {
            Answer::Numbers(numbers) => numbers,
            Answer::Hang(bits, stacks) => return Ok(Played::Hung(threads_in(bits).collect(), stacks)),
            Answer::Threw(stack) => return Ok(Played::Threw(stack)),
            Answer::Texts(_) | Answer::Read(_) => return Err(JvmError::Garbled),
        };
        let (&[unready, profiling, nanoseconds, bursts, late_bursts], states) =
            numbers.split_first_chunk().ok_or(JvmError::Garbled)?;
        let width = 1 + actor.width();
        if !states.len().is_multiple_of(width) {
            return Err(JvmError::Garbled);
        }
        let counted = Counted {
            time: Duration::from_nanos(nanoseconds.unsigned_abs()),
            bursts: bursts.unsigned_abs(),
            late_bursts: late_bursts.unsigned_abs(),
            states: states
                .chunks(width)
                .map(|state| (state[1..].to_vec(), state[0].unsigned_abs()))
                .collect(),
        };
        let tier = |thread: usize| if profiling >> thread & 1 == 1 { Tier::C1 } else { Tier::Interpreter };
        let unready = threads_in(unready.cast_unsigned()).map(|thread| (thread, tier(thread))).collect_vec();
        Ok(if unready.is_empty() { Played::Counted(counted) } else { Played::Unready(unready, counted) })
    }

    /// Times each test with the compilation of the same number. Gives the timer's own nanoseconds too, and the share
    /// of the time for which the thread had its CPU.
    pub fn time(
        &mut self,
        loops: usize,
        time: Duration,
        seed: u64,
    ) -> Result<(Vec<Series>, u32, f64), JvmError> {
        let numbers = self.numbers(&format!("time {} {}", time.as_nanos(), seed.cast_signed()), time)?;
        let mut numbers = numbers.into_iter().map(|number| u32::try_from(number).unwrap_or(u32::MAX));
        let mut next = || numbers.next().ok_or(JvmError::Garbled);
        let cpu_share = 1.0 - f64::from(next()?) / 1000.0;
        let timer = next()?;
        let mut series = Vec::new();
        for _ in 0..loops {
            let batch = next()? as usize;
            series.push(Series { batch, nanoseconds: (0..next()?).map(|_| next()).try_collect()? });
        }
        Ok((series, timer, cpu_share))
    }
}
