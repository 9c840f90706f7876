//! Runs classes that were written for jcstress, as they are. No parser of ours reads them.
//!
//! `catalogue` finds them, with the help of `javac` and `class_path`. They then run on the same harness as any test.
//!
//! A class's one observed value is the number of an outcome's text. No code is generated for it: each compilation is
//! a hidden copy of one loop, with the actor as a constant method handle, which the compilers inline. Java grades
//! each new outcome, since an `id` is a regular expression of Java's.

mod catalogue;
mod class_path;
mod compiling;
pub mod for_models;
mod javac;
mod log;

pub use catalogue::{Catalogue, Found, Wish};
pub use log::{Log, Outcome, Thrown};

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::actor::Actor;
use super::layout::Layout;
use super::trial::{self, Terms};
use super::{Jvm, JvmError, Launcher};
use crate::kernel::java::Classes;
use crate::run::{Budget, Hardware, Identity, Options, RunError};

/// A test's `@Contended` fields are padded, as under jcstress.
const FLAGS: &[&str] = &["-XX:-RestrictContended"];

/// Without progress for this long, actors that race have hung.
const PATIENCE: Duration = Duration::from_secs(10);

/// An actor that must not be stale gets as long as jcstress gives it.
const FORBIDDEN_STALENESS: Duration = Duration::from_secs(30);

/// One that may be stale gets half of the test's time, within these bounds.
const LEAST_STALENESS: Duration = Duration::from_millis(400);

/// A compiled test.
pub struct Class {
    /// The name that Java source has for it.
    pub name: String,
    pub binary_name: String,
    pub class_path: Vec<PathBuf>,
    /// A hash of all the user's code that it can reach.
    pub hash: String,
    pub description: String,
    /// The name of its result's class. A test about termination has none.
    pub result: Option<String>,
    /// The actors' names in their order, and then the signal's.
    pub threads: Vec<String>,
    pub grades: Vec<OutcomeGrade>,
    /// The number of the grade of `STALE`.
    pub stale: Option<usize>,
}

/// One id of an `@Outcome`. An empty one is the default.
pub struct OutcomeGrade {
    pub id: String,
    pub expect: Expect,
    pub description: String,
}

/// What a class says of an outcome. JSON and stored results hold this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Expect {
    Acceptable,
    Interesting,
    Ungraded,
    Forbidden,
}

impl Expect {
    pub fn is_accepted(self) -> bool {
        matches!(self, Expect::Acceptable | Expect::Interesting)
    }

    pub fn name(self) -> &'static str {
        match self {
            Expect::Acceptable => "acceptable",
            Expect::Interesting => "interesting",
            Expect::Ungraded => "ungraded",
            Expect::Forbidden => "forbidden",
        }
    }
}

impl Class {
    pub fn is_about_termination(&self) -> bool {
        self.result.is_none()
    }

    /// Gives what the grade with this number says.
    pub fn expect(&self, grade: Option<usize>) -> Expect {
        grade.map_or(Expect::Ungraded, |number| self.grades[number].expect)
    }

    /// Whether a run can go on after its actor was stale.
    pub(super) fn accepts_staleness(&self) -> bool {
        self.is_about_termination() && self.expect(self.stale).is_accepted()
    }

    /// Says how long an execution is waited for.
    pub fn patience(&self, budget: Budget) -> Duration {
        match budget {
            _ if !self.is_about_termination() => PATIENCE,
            _ if !self.accepts_staleness() => FORBIDDEN_STALENESS,
            Budget::Time(time) => (time / 2).clamp(LEAST_STALENESS, FORBIDDEN_STALENESS),
            Budget::Iterations(_) => LEAST_STALENESS,
        }
    }
}

/// What a class has shown. A state of the histogram starts with the number of its outcome in the log.
pub struct ClassRun<'a> {
    pub hardware: &'a Hardware,
    pub log: &'a Log,
    pub patience: Duration,
}

/// Runs one class after another in one JVM, which is replaced when a class has spoilt it.
pub struct ClassRunner<'a> {
    launcher: Launcher<'a>,
    identity: Identity,
}

impl Jvm {
    /// Gives the jar with the harness and all that it needs for a user's classes.
    fn jar_for_classes(&self) -> Result<PathBuf, RunError> {
        Ok(self.builder.build(&[&Classes::for_users_code()], 1).swap_remove(0)?)
    }

    pub fn class_runner(&self) -> Result<ClassRunner<'_>, RunError> {
        let mut launcher =
            Launcher { jvm: self, jars: vec![self.jar_for_classes()?], flags: FLAGS, process: None };
        let identity = self.examine(launcher.process()?)?;
        Ok(ClassRunner { launcher, identity })
    }
}

impl ClassRunner<'_> {
    /// Runs the class, and gives `conclude` what it has shown. If the run fails, that is in the hardware's `failure`.
    pub fn run<T>(
        &mut self,
        class: &Class,
        options: Options,
        progress: &dyn Fn(f64),
        on_checkpoint: &dyn Fn(ClassRun),
        conclude: impl FnOnce(ClassRun) -> T,
    ) -> Result<T, JvmError> {
        let jvm = self.launcher.jvm;
        let patience = class.patience(options.budget);
        let terms = Terms {
            actors: &[Actor::Class(class)],
            subject: None,
            machine: &jvm.host.machine,
            layout: &Layout::of_class(class, &jvm.host, options),
            jvm: &self.identity,
            fixed: jvm.fixed_for(class.threads.len())?,
            options,
            patience,
            progress,
            on_checkpoint: &|hardware, log| on_checkpoint(ClassRun { hardware: &hardware, log, patience }),
        };
        let (mut hardware, log, ending) = trial::run(&mut self.launcher, &terms);
        // A thread that the class has left behind would take the CPUs of the next.
        let is_clean = |process: &mut super::Process| process.stray_threads().is_ok_and(|strays| strays <= 0);
        if ending.is_err() || hardware.interrupted || !self.launcher.process.as_mut().is_some_and(is_clean) {
            self.launcher.stop();
        }
        hardware.failure = ending.err().map(|error| error.to_string());
        Ok(conclude(ClassRun { hardware: &hardware, log: &log, patience }))
    }
}
