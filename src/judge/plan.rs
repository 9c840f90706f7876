//! From a test to what a back end takes, and from a back end's histogram to findings.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

#[cfg(feature = "cli")]
use super::Rejection;
use super::findings::{Findings, Run};
use super::twin::{self, Control, NoTwin, Twin};
use super::verdict::Ruling;
use super::{Expectation, Judge, NoAnswer, Purpose, Test};
use crate::base::diagnostic::Diagnostic;
use crate::base::interrupt;
#[cfg(feature = "cli")]
use crate::kernel::compiler::UsersCompiler;
use crate::model::{Limits, Model};
use crate::program::State;
use crate::program::mapping::Mapping;
use crate::run::{Backend, Forecast, Hardware, Options, Platform, RunError, Subject, Watch};

/// A test that is ready to run.
pub struct Plan {
    /// The models' answers, about the test as it runs.
    pub findings: Findings,
    pub expectation: Expectation,
    pub mapping: &'static Mapping,
    limits: Limits,
    allows_split_locks: bool,
    /// The test's twin or why it has none, if a control is wanted.
    twin: Option<Result<Twin, NoTwin>>,
    /// The states that the reference forbids although the platform's own model allows them.
    suspects: BTreeSet<State>,
    /// What runs in the place of the test, with the name of the user's compiler that has made it.
    compiled: Option<(Arc<Test>, String)>,
}

/// The search for suspects gets a model's time divided by this. It only steers, so it must not hold up a run.
const SUSPECT_DIVISOR: u32 = 20;

/// At a checkpoint the reference gets its time divided by this, for the states that its set lacks.
const CHECKPOINT_DIVISOR: u32 = 50;

impl Judge {
    /// Plans a run that is to be set against the whole panel.
    pub fn plan(&self, test: &Arc<Test>, platform: Platform) -> Result<Plan, NoAnswer> {
        self.plan_on(test, platform, Purpose::Run(platform))
    }

    /// Plans a run about which only the reference is asked.
    pub fn plan_to_steer(&self, test: &Arc<Test>, platform: Platform) -> Result<Plan, NoAnswer> {
        self.plan_on(test, platform, Purpose::Steer(platform))
    }

    /// Plans a run under a reference that the caller knows, whatever the platform.
    pub fn plan_under(&self, test: &Arc<Test>, reference: &'static Model) -> Result<Plan, NoAnswer> {
        let findings = self.ask(&test.as_it_runs(), Purpose::Review(&[reference]))?;
        self.plan_of(findings, reference)
    }

    /// Plans a run of the code that the user's compiler makes of the test.
    #[cfg(feature = "cli")]
    pub fn plan_compiled(
        &self,
        test: &Arc<Test>,
        compiler: &UsersCompiler,
        platform: Platform,
    ) -> Result<Plan, Rejection> {
        let code = compiler.compile_one(test)?.variants.swap_remove(0).test.as_it_runs();
        let refuse = |cause: String| test.reject(Diagnostic::new(cause));
        platform
            .check(&code.program)
            .map_err(|foreign| refuse(format!("as `{}` compiles it, {foreign}", compiler.command())))?;
        let mut plan = self.plan(test, platform).map_err(|error| test.reject(error))?;
        // The harness relies on a model to have refused the code that would leave its memory.
        let answer = self
            .member(Model::of_test(&code.program))
            .answer(&code.program)
            .map_err(|error| code.reject(error))?;
        let is_forbidden = |state: &&State| plan.expectation.ruling(state) == Ruling::Forbidden;
        plan.suspects = answer.allowed.states.iter().filter(is_forbidden).cloned().collect();
        plan.compiled = Some((code, compiler.title()));
        Ok(plan)
    }

    /// Gives the expectation that `reference` has of the test, or says why it has none.
    pub fn expectation(
        &self,
        findings: &Findings,
        reference: &'static Model,
    ) -> Result<Expectation, NoAnswer> {
        if let Some(answer) = findings.answer(reference) {
            return Ok(Expectation::Listed(answer.clone()));
        }
        match self.member(reference).answer(findings.program()) {
            Err(NoAnswer::Inapplicable { title, reason }) => {
                Err(NoAnswer::Inapplicable { title: format!("the reference, {title},"), reason })
            }
            answer => answer.map(Expectation::Listed),
        }
    }

    fn plan_on(&self, test: &Arc<Test>, platform: Platform, purpose: Purpose) -> Result<Plan, NoAnswer> {
        let unsuitable = |message: String| NoAnswer::Unsuitable(Diagnostic::new(message));
        platform.check(&test.program).map_err(|foreign| unsuitable(foreign.to_string()))?;
        let reference = self.reference(&test.program, platform);
        let plan = self.plan_of(self.ask(test, purpose)?, reference)?;
        match reference.architecture() {
            Some(own) if Some(own) != platform.architecture() => Err(unsuitable(format!(
                "the reference, {}, does not apply: it judges {} code, and what runs is {} code",
                reference.title,
                own.title(),
                platform.title()
            ))),
            _ => Ok(Plan { suspects: self.suspects(&plan, platform), ..plan }),
        }
    }

    /// A reference that is stronger than the platform's own model is most likely to be broken where the two differ.
    fn suspects(&self, plan: &Plan, platform: Platform) -> BTreeSet<State> {
        let program = plan.findings.program();
        let usual = Judge::usual_reference(program, platform);
        if plan.expectation.is_of(usual) {
            return BTreeSet::new();
        }
        let limits = Limits { time: self.limits.time / SUSPECT_DIVISOR, ..self.limits };
        let known = plan.findings.answer(usual).cloned();
        let answer = known.or_else(|| super::Member { limits, ..self.member(usual) }.answer(program).ok());
        let mut states = answer.map(|answer| answer.allowed.states.clone()).unwrap_or_default();
        states.retain(|state| plan.expectation.ruling(state) == Ruling::Forbidden);
        states
    }

    fn plan_of(&self, findings: Findings, reference: &'static Model) -> Result<Plan, NoAnswer> {
        let expectation = self.expectation(&findings, reference)?;
        Ok(Plan {
            findings,
            expectation,
            mapping: self.mapping,
            limits: self.limits,
            allows_split_locks: self.allows_split_locks,
            twin: None,
            suspects: BTreeSet::new(),
            compiled: None,
        })
    }
}

impl Plan {
    /// Gives the test as it runs.
    pub fn test(&self) -> &Arc<Test> {
        &self.findings.test
    }

    /// Adds a twin to run beside the test, if the target is forbidden.
    pub fn add_control(&mut self, platform: Platform) {
        let test = &self.findings.test;
        if let Some(answer) = self.expectation.answer()
            && answer.on_target(&test.program) == Ruling::Forbidden
        {
            let member = super::Member { model: answer.model, mapping: self.mapping, limits: self.limits };
            self.twin = Some(twin::nearest(test, member, platform.floor()));
        }
    }

    /// Gives the same plan, held to another of its answers.
    pub fn held_to(&self, reference: &Model) -> Option<Self> {
        let expectation = Expectation::Listed(self.findings.answer(reference)?.clone());
        Some(Self {
            findings: self.findings.clone(),
            expectation,
            twin: None,
            suspects: BTreeSet::new(),
            compiled: self.compiled.clone(),
            ..*self
        })
    }

    /// Gives the expectation's forecast, with the test's own grades.
    pub fn forecast(&self) -> Forecast<'_> {
        Forecast { grades: self.test().program.question.grades.as_ref(), ..self.expectation.forecast() }
    }

    pub fn subject(&self) -> Subject<'_> {
        let test = self.compiled.as_ref().map_or(self.test(), |(code, _)| code);
        let twin = self.twin.as_ref().and_then(|twin| twin.as_ref().ok());
        Subject {
            file: &test.file,
            text: &test.text,
            program: &test.program,
            mapping: self.mapping,
            twin: twin.map(|twin| &twin.program),
            feature: None,
            allows_split_locks: self.allows_split_locks,
            straddles_pages: false,
            forecast: self.forecast(),
            suspects: &self.suspects,
            seen: None,
            limits: self.limits,
        }
    }

    /// Builds and runs this one test. `progress` is told which share of the budget is spent.
    pub fn run(
        &self,
        backend: &mut dyn Backend,
        options: Options,
        progress: &dyn Fn(f64),
    ) -> Result<Hardware, RunError> {
        let subjects = [self.subject()];
        let watch = Watch::of_progress(progress);
        let runs = backend.prepare(&subjects, options, &watch);
        let result = runs.and_then(|mut runs| runs.next().expect("each subject has a result"));
        // A failure after a signal may be that signal's doing.
        result.map_err(|error| if interrupt::is_requested() { RunError::Interrupted } else { error })
    }

    /// Sets a checkpoint against the reference alone, and in little time, since the run goes on meanwhile.
    pub fn findings_so_far(&self, hardware: Hardware) -> Findings {
        let mut findings = self.findings.clone();
        for member in &mut findings.members {
            let is_reference = self.expectation.is_of(member.model);
            member.limits.time =
                if is_reference { self.limits.time / CHECKPOINT_DIVISOR } else { Duration::ZERO };
        }
        findings.with_run(self.run_of(hardware))
    }

    /// Sets what the hardware did against the plan.
    pub fn findings_of(&self, hardware: Hardware) -> Findings {
        self.findings.with_run(self.run_of(hardware))
    }

    fn run_of(&self, mut hardware: Hardware) -> Run {
        hardware.compiler = self.compiled.as_ref().map(|(_, compiler)| compiler.clone());
        let control = self.twin.as_ref().and_then(|twin| Control::of(twin, hardware.control));
        Run { control, ..Run::new(hardware, self.expectation.clone()) }
    }
}

/// Runs the subjects in order. A failure costs one of them. After an interrupt it gives the results that it has.
///
/// `progress` is told which share of the subjects is done.
pub fn run_until_interrupted(
    backend: &mut dyn Backend,
    subjects: &[Subject],
    options: Options,
    progress: impl Fn(f64),
) -> Result<Vec<Result<Hardware, RunError>>, RunError> {
    let mut results = Vec::new();
    if interrupt::is_requested() {
        return Ok(results);
    }
    let watch = Watch::of_progress(&|_| {});
    // A failure after a signal may be that signal's doing.
    let runs = match backend.prepare(subjects, options, &watch) {
        Err(_) if interrupt::is_requested() => return Ok(results),
        runs => runs?,
    };
    for result in runs {
        if result.is_ok() || !interrupt::is_requested() {
            results.push(result);
        }
        progress(results.len() as f64 / subjects.len() as f64);
        if interrupt::is_requested() {
            break;
        }
    }
    Ok(results)
}
