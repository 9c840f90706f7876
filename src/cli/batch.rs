//! Takes a batch of `run`'s tests through the models, the compiler and the hardware.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use super::Stop;
use super::recorder::Recorder;
use crate::judge::findings::{Findings, NotRun};
use crate::judge::{Judge, NoAnswer, Plan, Purpose, Rejection, Test};
use crate::kernel::compiler::UsersCompiler;
use crate::run::passes::{self, Allowance};
use crate::run::{Backend, Hardware, Options, Platform, RunError, Watch};
use crate::store::{Earlier, Recollection, Stored};
use crate::suite::input::Input;

pub struct Runner<'a> {
    pub judge: &'a Judge,
    pub backend: Box<dyn Backend>,
    pub options: Options,
    pub wants_control: bool,
    /// The compiler whose code is to run in the place of ours.
    pub compiler: Option<UsersCompiler>,
    pub earlier: Earlier,
    pub recorder: Recorder<'a>,
    /// How many tests the earlier batches had.
    pub done: usize,
}

/// What is left to do for a test that the models have answered.
enum Step {
    /// The test is to run. The store may have a part of a run already.
    Run(Box<Plan>, Option<Recollection>),
    Recall(Box<Plan>, Recollection),
    /// The test is for another platform.
    Skip(Box<Findings>),
}

/// A class that our parser refuses can still be run, if the user trusts it.
fn load(input: &Input) -> Result<Arc<Test>, Rejection> {
    Test::load(input).map_err(|mut rejection| {
        if input.is_for_javac() {
            let advice = "`run --on jvm --as-is` runs any jcstress class, as code with all your rights";
            let help = rejection.cause.help.take();
            rejection.cause.help = Some(help.map_or(advice.into(), |help| format!("{help}; or {advice}")));
        }
        rejection
    })
}

fn next_step(
    judge: &Judge,
    test: &Arc<Test>,
    stored: Stored,
    platform: Platform,
    wants_control: bool,
) -> Result<Step, NoAnswer> {
    if let Err(foreign) = platform.check(&test.program) {
        let not_run = Some(NotRun::Foreign(foreign.to_string()));
        return Ok(Step::Skip(Findings { not_run, ..judge.ask(test, Purpose::Run(platform))? }.into()));
    }
    let mut step = step_of(judge.plan(test, platform)?, stored);
    if let (Step::Run(plan, _), true) = (&mut step, wants_control) {
        plan.add_control(platform);
    }
    Ok(step)
}

fn step_of(plan: Plan, stored: Stored) -> Step {
    match stored.recall(&plan) {
        Some(earlier) if earlier.is_enough => Step::Recall(plan.into(), earlier),
        earlier => Step::Run(plan.into(), earlier),
    }
}

/// Takes the next step of `runs`, which runs this plan's test.
fn carry_out(
    plan: &Plan,
    runs: &mut impl Iterator<Item = Result<Hardware, RunError>>,
) -> Result<Hardware, Rejection> {
    let test = plan.test();
    let _span = tracing::info_span!("run", test = test.file).entered();
    let start = Instant::now();
    let hardware = runs.next().expect("each subject has a result").map_err(|error| test.reject(error))?;
    tracing::info!(iterations = hardware.iterations(), states = hardware.histogram.len(), measuring = ?hardware.elapsed, took = ?start.elapsed(), "the run has ended");
    Ok(hardware)
}

impl Runner<'_> {
    /// The reference's states steer the stress, so the models answer first.
    ///
    /// With an `allowance`, the tests share that time, and none is reported until all have had their passes.
    pub fn run_batch(&mut self, batch: &[Input], allowance: Option<Allowance>) -> Result<(), Stop> {
        let console = self.recorder.pipeline.console;
        console.activity("asking the models".into());
        let steps = self.steps(batch);
        Stop::if_interrupted()?;
        let first = self.done;
        self.done += batch.len();
        let mut plans: Vec<(usize, &Plan)> = Vec::new();
        for (place, step) in (first..).zip(&steps) {
            if let Ok(Step::Run(plan, _)) = step {
                plans.push((place, plan));
            }
        }
        let subjects = Vec::from_iter(plans.iter().map(|(_, plan)| plan.subject()));

        console.activity("building kernels".into());
        let recorder = RefCell::new(&mut self.recorder);
        let progress = |share| console.progress(share);
        let on_checkpoint = |subject: usize, so_far: &Hardware| {
            let (place, plan) = plans[subject];
            recorder.borrow_mut().checkpoint(place, plan, so_far);
        };
        let watch = Watch::new(&progress, &on_checkpoint);
        let backend = &mut *self.backend;
        let runs = match allowance {
            None => backend.prepare(&subjects, self.options, &watch),
            Some(allowance) => {
                passes::share_time(backend, &subjects, self.options, allowance, &progress, &on_checkpoint)
            }
        };
        // Passes that were interrupted have results that are not to be lost.
        let has_run = allowance.is_some() && runs.is_ok();
        if !has_run {
            Stop::if_interrupted()?;
        }
        let mut runs = runs.map_err(Stop::failed)?.peekable();
        for (place, step) in (first..).zip(&steps) {
            match step {
                Err(rejection) => recorder.borrow_mut().reject(rejection)?,
                Ok(Step::Skip(findings)) => recorder.borrow_mut().conclude(place, findings)?,
                Ok(Step::Recall(plan, earlier)) => recorder.borrow_mut().recall(plan, earlier)?,
                Ok(Step::Run(..)) if has_run && runs.peek().is_none() => break,
                Ok(Step::Run(plan, earlier)) => {
                    console.activity(plan.test().program.name.clone());
                    let result = carry_out(plan, &mut runs);
                    let was_cut_short = result.as_ref().is_ok_and(|hardware| hardware.interrupted);
                    recorder.borrow_mut().end_run(place, plan, result, earlier.as_ref())?;
                    if was_cut_short && !has_run {
                        return Err(Stop::Interrupted);
                    }
                }
            }
            if !has_run {
                Stop::if_interrupted()?;
            }
        }
        Stop::if_interrupted()
    }

    fn steps(&mut self, batch: &[Input]) -> Vec<Result<Step, Rejection>> {
        let tests: Vec<_> = batch.par_iter().map(load).collect();
        let take = |test: &Result<Arc<Test>, _>| {
            test.as_ref().map(|test| self.earlier.take(&test.text)).unwrap_or_default()
        };
        let stored: Vec<Stored> = tests.iter().map(take).collect();
        let (judge, wants_control, compiler) = (self.judge, self.wants_control, &self.compiler);
        let platform = self.backend.setup().platform();
        let step = |(test, stored): (Result<Arc<Test>, Rejection>, Stored)| {
            let test = test?;
            if let Some(compiler) = compiler {
                return Ok(step_of(judge.plan_compiled(&test, compiler, platform)?, stored));
            }
            next_step(judge, &test, stored, platform, wants_control).map_err(|error| test.reject(error))
        };
        tests.into_par_iter().zip(stored).map(step).collect()
    }
}
