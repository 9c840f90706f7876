//! Judges a program, and not a machine: finds each way in which it can go wrong under a model.
//!
//! `check` and `advise` both ask here whether a test passes.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use super::findings::Findings;
use super::gap::{BlindSpot, Gap};
use super::problem::{Problem, is_bad, problems_in};
use super::{Grade, Judge, Member, NoAnswer};
use crate::model::cat::speaks_of_a_race;
use crate::model::explanation::Explanation;
use crate::model::{Allowed, Cut, Limits, Model, find_interleaved_race};
use crate::program::{Architecture, Expect, GradedOutcome, Program, State};
use crate::run::Hardware;

/// Each architecture's model gets the time divided by this, since its answer decides nothing.
const HARDWARE_DIVISOR: u32 = 10;

/// How much is to be found out beyond the problems themselves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Problems,
    /// Each problem also gets an execution that shows it.
    Witnesses,
    /// The compiled code is also checked, for each architecture.
    Everything,
}

/// What became of one program under one model.
pub struct Checked {
    pub model: &'static Model,
    pub limits: Limits,
    pub states: usize,
    pub problems: Vec<Problem>,
    /// Races that the language gives a meaning to, and hangs that the test accepts.
    pub warnings: Vec<Problem>,
    /// The outcomes that the test calls acceptable, and that the model rules out.
    pub impossible: Vec<GradedOutcome>,
    pub gap: Option<Gap>,
    /// The model's blind spot, if the program touches one and the model alone found nothing.
    pub blind_spot: Option<BlindSpot>,
    /// Whether races were sought only among the interleavings, because the model has no notion of its own.
    pub has_borrowed_races: bool,
    /// For a source test with a problem, whether each architecture's code can go wrong too.
    pub compiled: Vec<(Architecture, Grade)>,
    /// The run that tried to make the program go wrong, or why none was made.
    pub attempt: Option<Result<Findings, String>>,
}

impl Judge {
    /// Checks the program under one member of the panel.
    ///
    /// A test does not pass through a blind spot of its own model. A model that the user named is taken at its word.
    pub fn check(&self, program: &Program, member: Member, depth: Depth) -> Result<Checked, NoAnswer> {
        let mut checked = search(program, member, depth)?;
        if checked.result() == Grade::Pass {
            checked.blind_spot = BlindSpot::of(program, member.model)
                .or_else(|| rests_on_compiler(program, member).then_some(BlindSpot::CompilerOrder))
                .or_else(|| rests_on_one_alias(program, member).then_some(BlindSpot::Alias));
            checked.gap = checked.blind_spot.filter(|_| !self.are_named()).map(Gap::BlindSpot);
        }
        let has_fault = checked.problems.iter().any(|problem| matches!(problem, Problem::Fault(_)));
        let is_portable = program.only_architecture().is_none();
        if depth == Depth::Everything && is_portable && !checked.problems.is_empty() && !has_fault {
            let time = (member.limits.time / HARDWARE_DIVISOR).max(Duration::from_millis(1));
            let limits = Limits { time, ..member.limits };
            for architecture in Architecture::ALL {
                let hardware = Member { model: Model::of_hardware(architecture), limits, ..member };
                checked.compiled.push((architecture, when_compiled(program, hardware)));
            }
        }
        Ok(checked)
    }
}

impl Checked {
    /// Says whether the program passes, fails or is undecided.
    pub fn result(&self) -> Grade {
        // A run that hung may only have lacked a CPU, but it does not bear the model out.
        let has_hung = matches!(&self.attempt, Some(Ok(findings)) if findings.has_unwanted_hang());
        if !self.problems.is_empty() {
            Grade::Fail
        } else if self.gap.is_some() || has_hung {
            Grade::Undecided
        } else {
            Grade::Pass
        }
    }

    /// Gives the result, or an error if that is worse and a run that was asked for could not be made.
    pub fn grade(&self) -> Grade {
        match self.attempt {
            Some(Err(_)) => self.result().max(Grade::Error),
            _ => self.result(),
        }
    }

    /// Gives what the hardware did, if the program was run.
    pub fn hardware(&self) -> Option<&Hardware> {
        let findings = self.attempt.as_ref()?.as_ref().ok()?;
        Some(&findings.run.as_ref()?.hardware)
    }

    /// Adds an attempt at a run. What went wrong in it is a problem, whatever the model says.
    pub fn add_attempt(&mut self, program: &Program, attempt: Result<Findings, String>) {
        self.attempt = Some(attempt);
        let Some(hardware) = self.hardware() else { return };
        for problem in problems_in(hardware.histogram.keys(), program, |_| None) {
            let is_same = |known: &Problem| {
                known.kind() == problem.kind() && known.spans(program) == problem.spans(program)
            };
            if !self.problems.iter().any(is_same) {
                self.problems.push(problem);
            }
        }
    }
}

/// Whether a source test with x86's intrinsics may go wrong once a compiler moves its relaxed accesses.
fn rests_on_compiler(program: &Program, member: Member) -> bool {
    if !program.is_source() || program.only_architecture().is_none() {
        return false;
    }
    let [free, ordered] = [false, true].map(|keeps_order| {
        let portable = program.without_intrinsics(keeps_order);
        Member { model: Model::of_test(&portable), ..member }.answer(&portable).map(|answer| answer.allowed)
    });
    let (Ok(free), Ok(ordered)) = (free, ordered) else { return true };
    let adds_hang = free.termination.hang().is_some() && ordered.termination.hang().is_none();
    !free.is_settled()
        || adds_hang
        || free.states.difference(&ordered.states).any(|state| is_bad(program, state))
}

/// Whether Java9 passes the test only by final fields, where the JLS may let a thread use a reference without their promise.
fn rests_on_one_alias(program: &Program, member: Member) -> bool {
    let [_, java9] = Model::for_java();
    member.model.name == java9.name
        && program.objects.has_aliases
        && !search(&program.without_freezes(), member, Depth::Problems)
            .is_ok_and(|own| own.result() == Grade::Pass)
}

/// Finds what the model by itself says of the program.
fn search(program: &Program, member: Member, depth: Depth) -> Result<Checked, NoAnswer> {
    let model = member.model;
    let mut checked = Checked {
        model,
        limits: member.limits,
        states: 0,
        problems: Vec::new(),
        warnings: Vec::new(),
        impossible: Vec::new(),
        gap: None,
        blind_spot: None,
        has_borrowed_races: false,
        compiled: Vec::new(),
        attempt: None,
    };
    let Some(mut allowed) = ask(program, member, &mut checked)? else { return Ok(checked) };
    checked.states = allowed.states.len();
    checked.gap = Gap::of(&allowed).or(checked.gap);
    let witness = |state: &State| {
        if depth == Depth::Problems {
            return None;
        }
        match member.explain(program, &|other| other == state) {
            Ok(Explanation::Allowed { execution, .. }) => Some(execution),
            _ => None,
        }
    };
    checked.problems.splice(0..0, problems_in(&allowed.states, program, witness));
    if allowed.termination.hang().is_some() {
        probe_assertions(program, member, &mut checked);
    }
    drop_guarded_fault(&mut checked);
    add_race(program, &mut allowed, &mut checked);
    if model.is_of_linux() {
        let others = allowed.flags.iter().filter(|flag| !speaks_of_a_race(flag));
        checked.problems.extend(others.cloned().map(Problem::Flag));
        checked.warnings.extend(model.contradiction(program, &allowed).map(Problem::Comment));
    }
    let list = if program.question.accepts_hang() { &mut checked.warnings } else { &mut checked.problems };
    list.extend(allowed.termination.hang().cloned().map(Problem::Hang));
    if allowed.cut.is_none() {
        checked.impossible = impossible_outcomes(program, &allowed.states);
    }
    Ok(checked)
}

/// Gives the model's answer, and adds the first fault that an execution meets. A fault may leave no answer.
fn ask(program: &Program, member: Member, checked: &mut Checked) -> Result<Option<Allowed>, NoAnswer> {
    let allowed =
        |program: &Program| member.answer(program).map(|answer| Arc::unwrap_or_clone(answer.allowed));
    let is_of_a_language = program.is_source() && !program.is_linux();
    let mut fault = None;
    match program.with_requirements().map(|strict| allowed(&strict)) {
        // The branches that test the requirements are dependencies, which could hide a state.
        Some(Ok(strict)) if strict.ignores_dependencies || !strict.is_settled() => return Ok(Some(strict)),
        Some(Err(NoAnswer::Meaningless(cause))) if cause.is_fault => fault = Some(cause),
        Some(Err(_)) => checked.gap = Some(Gap::Cut(Cut::Stray)),
        Some(Ok(_)) | None => {}
    }
    let answer = match allowed(program) {
        Ok(allowed) => Some(allowed),
        Err(NoAnswer::Meaningless(cause)) => {
            // An assertion may stand guard before the very access that goes astray.
            probe_assertions(program, member, checked);
            checked.gap = Some(Gap::Cut(Cut::Stray));
            if checked.problems.is_empty() && fault.is_none() {
                if !cause.is_fault || !is_of_a_language {
                    return Err(NoAnswer::Meaningless(cause));
                }
                fault = Some(cause);
            }
            None
        }
        Err(error) => return Err(error),
    };
    checked.problems.extend(fault.map(Problem::Fault));
    drop_guarded_fault(checked);
    Ok(answer)
}

/// A thread goes on after an assertion fails, and may then meet the very fault that the assertion guards against.
fn drop_guarded_fault(checked: &mut Checked) {
    if checked.problems.iter().any(|problem| matches!(problem, Problem::Assertion(..)))
        && checked.problems.extract_if(.., |problem| matches!(problem, Problem::Fault(_))).count() > 0
    {
        checked.gap = Some(Gap::Cut(Cut::Stray));
    }
}

/// Gives the acceptable outcomes that are named, but that none of these states has.
fn impossible_outcomes(program: &Program, states: &BTreeSet<State>) -> Vec<GradedOutcome> {
    let outcomes = program.question.grades.iter().flat_map(|grades| &grades.outcomes);
    let named = outcomes.filter(|outcome| outcome.expect != Expect::Forbidden && !outcome.id.is_empty());
    named
        .filter(|outcome| !states.iter().any(|state| outcome.states.holds(state)))
        .cloned()
        .sorted_by_key(|outcome| outcome.span)
        .collect()
}

/// Adds the assertions that fail only in executions without a final state.
fn probe_assertions(program: &Program, member: Member, checked: &mut Checked) {
    for assertion in program.assertions() {
        let is_known = |known: &Problem| matches!(known, Problem::Assertion(own, _) if *own == assertion);
        if checked.problems.iter().any(is_known) {
            continue;
        }
        match member.answer(&program.stopping_at(assertion)) {
            Err(NoAnswer::Meaningless(error)) if assertion.is_cause_of(&error) => {
                checked.problems.push(Problem::Assertion(assertion, None))
            }
            Err(_) => checked.gap = Some(Gap::Cut(Cut::Stray)),
            Ok(answer) => checked.gap = checked.gap.or(Gap::of(&answer.allowed)),
        }
    }
}

fn add_race(program: &Program, allowed: &mut Allowed, checked: &mut Checked) {
    let is_undefined = program.leaves_races_undefined();
    if allowed.is_undefined && !allowed.has_flagged_race() {
        checked.problems.push(Problem::Undefined(allowed.flags.clone()));
    }
    // Every model allows the interleavings, and a race in one of those is a race in any language.
    if allowed.racy.is_none() && checked.gap.is_none() && program.is_source() {
        checked.has_borrowed_races = true;
        let cut = find_interleaved_race(program, checked.limits, allowed);
        if allowed.racy.is_none() && is_undefined {
            checked.gap = cut.map(Gap::Cut);
        }
    }
    if allowed.has_flagged_race() || allowed.race.as_ref().is_some_and(|race| race.is_plain) {
        let is_fault = is_undefined || program.language.is_none() && allowed.is_undefined;
        let list = if is_fault { &mut checked.problems } else { &mut checked.warnings };
        list.push(Problem::Race(allowed.race.clone()));
    }
}

fn when_compiled(program: &Program, hardware: Member) -> Grade {
    let Ok(answer) = hardware.answer(program) else { return Grade::Undecided };
    let allowed = answer.allowed;
    let has_bad_hang = allowed.termination.hang().is_some() && !program.question.accepts_hang();
    if has_bad_hang || allowed.states.iter().any(|state| is_bad(program, state)) {
        Grade::Fail
    } else if Gap::of(&allowed).is_some() {
        Grade::Undecided
    } else {
        Grade::Pass
    }
}
