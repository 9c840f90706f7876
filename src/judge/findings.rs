//! All that was learnt about one test, as reports and stores take it.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::Serialize;

use super::doubt::Doubts;
use super::twin::Control;
use super::verdict::{Answer, Ruling, Verdict};
use super::violation::Violation;
use super::{Expectation, Grade, Member, Test};
use crate::model::{Inapplicable, Model};
use crate::program::{Program, Proposition, Quantifier, State, Wait};
use crate::run::Hardware;
#[cfg(feature = "cli")]
use crate::run::jvm::Configuration;

/// Everything that was learnt about one test.
#[derive(Clone)]
pub struct Findings {
    pub test: Arc<Test>,
    pub models: Vec<Answer>,
    /// Each answer has the member that gave it, which can be asked more.
    pub members: Vec<Member>,
    /// The models that were asked for but have no meaning for the test, each with the reason.
    pub inapplicable: Vec<(&'static Model, Inapplicable)>,
    /// Whether the user chose the models.
    pub are_named: bool,
    /// The run, unless only allowed sets were asked for.
    pub run: Option<Run>,
    pub not_run: Option<NotRun>,
}

/// Why a test that was to be run has only the models' answers.
#[derive(Clone)]
pub enum NotRun {
    /// The test is for another platform, and this is how to run it.
    Foreign(String),
    /// The test can hang, and was refused with this error.
    Refused(String),
}

/// What the hardware did with a test, and what it should have done.
#[derive(Clone)]
pub struct Run {
    pub hardware: Hardware,
    pub expectation: Expectation,
    /// What the twin did, if a control was wanted and the target is forbidden.
    pub control: Option<Control>,
    /// The command that repeats the run.
    pub rerun: Option<String>,
    /// Where the run comes from, if it was put together from stored results.
    pub source: Option<Source>,
    /// The small tests of its violations, if they were asked for.
    pub shrunk: Vec<Violation>,
}

#[derive(Clone, Serialize)]
pub struct Source {
    pub machine: String,
    /// The SHA-256 of the test's text.
    pub hash: String,
    pub mapping: &'static str,
    pub runs: usize,
    /// The strongest models that allow all that the machine has shown, in this test and the others.
    pub strongest_models: Vec<&'static str>,
}

impl Run {
    pub fn new(hardware: Hardware, expectation: Expectation) -> Self {
        Self { hardware, expectation, control: None, rerun: None, source: None, shrunk: Vec::new() }
    }

    /// Adds another run of the same program under the same expectation. All their iterations must fit in a `u64`.
    pub fn add(&mut self, other: Run) {
        // The command that is kept is the one that showed a violation first.
        let forecast = self.expectation.forecast();
        if forecast.is_violated_by(&other.hardware) && !forecast.is_violated_by(&self.hardware) {
            self.rerun = other.rerun;
        }
        self.hardware.add(other.hardware);
        match (&mut self.control, other.control) {
            (Some(own), Some(other)) => own.add(&other),
            (own @ None, other) => *own = other,
            (Some(_), None) => {}
        }
    }
}

impl Findings {
    /// Gives findings to which no model has added yet.
    pub fn new(test: Arc<Test>, are_named: bool) -> Self {
        Self {
            test,
            models: Vec::new(),
            members: Vec::new(),
            inapplicable: Vec::new(),
            are_named,
            run: None,
            not_run: None,
        }
    }

    /// Sets a run against the answers. Those that are incomplete are asked about the states that it has seen.
    pub fn with_run(&self, mut run: Run) -> Self {
        let findings = self.asked_about([&run.hardware]);
        if let Some(answer) = findings.models.iter().find(|answer| run.expectation.is_of(answer.model)) {
            run.expectation = Expectation::Listed(answer.clone());
        }
        Self { run: Some(run), ..findings }
    }

    /// Gives the same findings, with a ruling on each state of these runs.
    pub fn asked_about<'h>(&self, runs: impl IntoIterator<Item = &'h Hardware> + Clone) -> Self {
        let mut findings = self.clone();
        for (answer, member) in findings.models.iter_mut().zip(&self.members) {
            member.ask_about(self.program(), answer, runs.clone());
        }
        findings
    }

    pub fn program(&self) -> &Program {
        &self.test.program
    }

    pub fn text(&self) -> &str {
        &self.test.text
    }

    pub fn answer(&self, model: &Model) -> Option<&Answer> {
        self.models.iter().find(|answer| answer.model.name == model.name)
    }

    /// In a run only the expectation can leave a test undecided. Without a run, any model can.
    pub fn grade(&self) -> Grade {
        if self.has_failed() {
            return Grade::Fail;
        }
        if self.has_unwanted_hang() {
            return Grade::Hung;
        }
        if self.not_run.is_some() {
            return Grade::Error;
        }
        let has_doubts = !Doubts::of(self).is_empty();
        let (is_open, may_hang) = match &self.run {
            None => (has_doubts, self.may_hang()),
            Some(run) => {
                let shows_nothing =
                    run.hardware.histogram.is_empty() || self.is_too_short() || self.is_target_untested();
                let may_hang = run.expectation.may_hang() && !self.program().question.accepts_hang();
                (shows_nothing || self.verdict() == Some(Verdict::Undecided), may_hang)
            }
        };
        match (is_open, may_hang, has_doubts) {
            (true, _, _) | (false, true, true) => Grade::Undecided,
            (false, false, true) => Grade::Qualified,
            (false, true, false) => Grade::MayHang,
            (false, false, false) => Grade::Pass,
        }
    }

    /// Every state that was seen or that some model allows.
    pub fn states(&self) -> BTreeSet<&State> {
        let seen = self.run.iter().flat_map(|run| run.hardware.histogram.keys());
        self.models.iter().flat_map(|answer| &answer.allowed.states).chain(seen).collect()
    }

    pub fn proposition(&self) -> &Proposition {
        &self.program().question.condition.proposition
    }

    pub fn is_target(&self, state: &State) -> bool {
        self.program().question.condition.is_target(state)
    }

    /// Whether the test looks for some state. One that has only assertions does not.
    pub fn has_target(&self) -> bool {
        let question = &self.program().question;
        let has_only_assertions = question.span.is_none() && !self.program().assertions().is_empty();
        !question.keys().is_empty() && !has_only_assertions
    }

    /// How often the target was seen.
    pub fn sightings(&self) -> u64 {
        self.run.as_ref().map_or(0, |run| run.hardware.count_where(|state| self.is_target(state)))
    }

    /// Says how often the test's own `forall` was seen to fail.
    pub fn counterexamples(&self) -> u64 {
        if self.program().question.condition.quantifier == Quantifier::Forall { self.sightings() } else { 0 }
    }

    /// Says in how many executions an assertion was seen to fail.
    pub fn failed_assertions(&self) -> u64 {
        let has_failure = |state: &State| !self.program().failed_assertions(state).is_empty();
        self.run.as_ref().map_or(0, |run| run.hardware.count_where(has_failure))
    }

    /// Says how many executions had an outcome that the test's own grades forbid. A hang may be one.
    pub fn forbidden_outcomes(&self) -> u64 {
        let (Some(run), Some(grades)) = (&self.run, &self.program().question.grades) else { return 0 };
        // A native run may hang for want of a CPU, which is no outcome of the test's.
        let is_stale = self.has_hung() && (run.hardware.jvm.is_some() || self.stuck_waits().1);
        let hangs = if is_stale && grades.accepts_hang == Some(false) { run.hardware.hangs() } else { 0 };
        hangs + run.hardware.count_where(|state| grades.forbid(state))
    }

    /// Whether the run has shown what its reference forbids, or what the test's own grades do.
    pub fn has_failed(&self) -> bool {
        self.is_violation() || self.forbidden_outcomes() > 0
    }

    /// Whether the run hung, unless the test accepts that and the reference does not rule it out.
    pub fn has_unwanted_hang(&self) -> bool {
        let is_possible = |run: &Run| run.expectation.forecast().termination.may_hang() != Some(false);
        let is_accepted =
            self.program().question.accepts_hang() && self.run.as_ref().is_some_and(is_possible);
        self.has_hung() && !is_accepted
    }

    pub fn has_gone_wrong(&self) -> bool {
        self.counterexamples() > 0 || self.failed_assertions() > 0
    }

    /// Whether some model finds a race that the test's language leaves undefined.
    pub fn has_undefined_race(&self) -> bool {
        self.program().leaves_races_undefined()
            && self.relevant().any(|answer| answer.allowed.race.as_ref().is_some_and(|race| race.is_plain))
    }

    /// Gives the fewest CPUs that the target needs, if the reference allows it and the run had too few for it.
    pub fn cpus_for_target(&self) -> Option<usize> {
        let run = self.run.as_ref()?;
        let targets = run.expectation.forecast().states.iter().filter(|state| self.is_target(state));
        targets.map(|state| run.hardware.cpus_needed(state)).min().flatten()
    }

    /// Whether the run ended before forbidden states had had a fair chance, and has seen none.
    pub fn is_too_short(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.hardware.is_too_short()) && !self.has_failed()
    }

    /// Whether a twin ran beside the test, and never showed the target although its model allows that.
    pub fn has_silent_control(&self) -> bool {
        let is_silent = |run: &Run| matches!(run.control, Some(Control::Twin { positive: 0, .. }));
        self.run.as_ref().is_some_and(is_silent) && self.sightings() == 0
    }

    /// Says whether the target is forbidden, and may have stayed away only because the run could not have shown it.
    ///
    /// No model says which foldings would show a state that it forbids. Only a twin that fires is evidence of that.
    pub fn is_target_untested(&self) -> bool {
        let Some(run) = &self.run else { return false };
        let has_fired = matches!(run.control, Some(Control::Twin { positive: 1.., .. }));
        let is_blind =
            run.hardware.is_folded() && !has_fired || self.has_silent_control() || self.is_too_short();
        is_blind
            && run.expectation.on_target(self.program()) == Ruling::Forbidden
            && !self.program().question.keys().is_empty()
            && self.sightings() == 0
    }

    /// Whether the run can say nothing about the target, be that allowed or forbidden.
    pub fn is_target_out_of_reach(&self) -> bool {
        self.is_target_untested() || self.sightings() == 0 && self.cpus_for_target().is_some()
    }

    pub fn is_violation(&self) -> bool {
        self.verdict() == Some(Verdict::Violated)
    }

    /// Gives the command that repeats the run, if it has failed.
    #[cfg(feature = "cli")]
    pub fn rerun(&self) -> Option<String> {
        let run = self.run.as_ref().filter(|_| self.has_failed())?;
        let mut origins = run.hardware.jvm.iter().flat_map(|jvm| &jvm.origins);
        let grades = self.program().question.grades.as_ref();
        let is_forbidden = |state: &State| {
            run.expectation.ruling(state) == Ruling::Forbidden || grades.is_some_and(|own| own.forbid(state))
        };
        match origins.find(|(state, _)| is_forbidden(state)) {
            Some((_, origin)) => self.rerun_under(&origin.configuration),
            None => run.rerun.clone(),
        }
    }

    /// Gives the command that repeats a run on a JVM with that configuration alone.
    #[cfg(feature = "cli")]
    pub fn rerun_under(&self, configuration: &str) -> Option<String> {
        let command = self.run.as_ref()?.rerun.as_ref()?;
        // A stored configuration may be anyone's text, and must not become a part of a shell's command.
        let is_spelt_right =
            configuration.parse::<Configuration>().is_ok() && !configuration.contains(char::is_whitespace);
        let is_given = command.contains(" --jit ");
        is_spelt_right
            .then(|| if is_given { command.clone() } else { format!("{command} --jit {configuration}") })
    }

    /// The reference's verdict, if the test was run.
    pub fn verdict(&self) -> Option<Verdict> {
        self.run.as_ref().map(|run| run.expectation.verdict_on(self.program(), &run.hardware))
    }

    /// Whether a signal cut the run short.
    pub fn was_interrupted(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.hardware.interrupted)
    }

    pub fn has_hung(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.hardware.has_hung())
    }

    /// Whether the test was run, but not as the code that this model judges.
    pub fn is_of_other_code(&self, answer: &Answer) -> bool {
        self.run.as_ref().is_some_and(|run| !answer.bears_on(self.program(), &run.hardware))
    }

    /// The answers that bear on the run, and any others that the user asked for.
    pub fn relevant(&self) -> impl Iterator<Item = &Answer> {
        self.models.iter().filter(|answer| {
            self.are_named || self.is_reference(answer.model) || !self.is_of_other_code(answer)
        })
    }

    /// Whether the test was run, and held to this model.
    pub fn is_reference(&self, model: &Model) -> bool {
        self.run.as_ref().is_some_and(|run| run.expectation.is_of(model))
    }

    /// Whether some model finds that the test can hang.
    pub fn may_hang(&self) -> bool {
        self.relevant().any(|answer| answer.allowed.termination.hang().is_some())
    }

    /// Gives the places where the threads of a hung run can have been, and says whether a model finds a hang there.
    ///
    /// A run shows only which threads were under way. Those may be waiting for the one that is really stuck.
    pub fn stuck_waits(&self) -> (Vec<Wait>, bool) {
        let Some(run) = &self.run else { return (Vec::new(), false) };
        let stuck = &run.hardware.stuck;
        let answers = run.expectation.answer().into_iter().chain(&self.models);
        for answer in answers.filter(|answer| !self.is_of_other_code(answer)) {
            let waits = answer.allowed.termination.hang().into_iter().flat_map(|hang| &hang.waits);
            let waits: Vec<Wait> = waits.filter(|wait| stuck.contains(&wait.thread)).copied().collect();
            if !waits.is_empty() {
                return (waits, true);
            }
        }
        let all_waits = |&thread: &usize| Wait::all_in(thread, &self.program().threads[thread].flow());
        (stuck.iter().flat_map(all_waits).collect(), false)
    }
}
