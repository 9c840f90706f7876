//! What a test did and did not show, in words.

use indexmap::IndexMap;
use thousands::Separable;

use super::shown::Shown;
use super::{hangs, histogram, jvm};
use crate::base::words::{counted, listed, times, with_verb};
use crate::judge::Expectation;
use crate::judge::findings::{Findings, Run};
use crate::judge::twin::Control;
use crate::judge::verdict::{Answer, Ruling, Verdict};
use crate::program::Quantifier;
use crate::run::Hardware;

/// Says what the run showed. It follows the test's name, and lacks its last full stop.
pub fn verdict(findings: &Findings, run: &Run, shown: &Shown) -> String {
    let of_states = match () {
        () if run.hardware.histogram.is_empty() => None,
        () if !run.expectation.bears_on(findings.program(), &run.hardware) => {
            Some(format!("says nothing about {}, which judges other code", run.expectation.title()))
        }
        () => Some(verdicts(findings, run, shown)),
    };
    let untested = match () {
        () if findings.is_too_short() => ". The run was too short, so the forbidden states are untested",
        () if findings.is_target_untested() => ". The forbidden target is untested",
        () => "",
    };
    let failures = [("`forall`", findings.counterexamples()), ("assertion", findings.failed_assertions())];
    let failures = failures.into_iter().filter(|&(_, count)| count > 0);
    let failures: String =
        failures.map(|(claim, count)| format!(". The test's own {claim} FAILED {}", times(count))).collect();
    let words = match (hangs::of_run(findings, run), of_states.map(|states| states + untested + &failures)) {
        (Some(hang), Some(states)) if run.hardware.jvm.is_some() => {
            format!("{hang}. Where it ended, it {states}")
        }
        (Some(hang), Some(states)) => format!("{hang}. Up to then it {states}"),
        (Some(only), None) | (None, Some(only)) => only,
        (None, None) => "shows nothing: no execution passed its filter".into(),
    };
    match findings.forbidden_outcomes() {
        0 if findings.has_hung() && !findings.has_unwanted_hang() => {
            format!("{words}. The class accepts a hang")
        }
        0 => words,
        count => format!("FAILS: an outcome that the class forbids was seen {}. It {words}", times(count)),
    }
}

/// Names a forbidden state that a test has shown, while its run goes on.
pub fn first_violation(findings: &Findings) -> String {
    let program = findings.program();
    let Some(Run { hardware, expectation, .. }) = &findings.run else { return String::new() };
    let state = hardware.histogram.keys().find(|state| expectation.ruling(state) == Ruling::Forbidden);
    let Some(state) = state.map(|state| program.state_text(state)) else {
        return format!(
            "{} FAILS: it has shown an outcome that the class forbids. The run goes on",
            program.name
        );
    };
    format!("{} VIOLATES {}: it has shown {state}. The run goes on", program.name, expectation.title())
}

/// Gives the models that are shown and that judge the code which ran.
fn bearing<'f>(findings: &Findings, shown: &Shown<'f>) -> Vec<&'f Answer> {
    shown.answers.iter().copied().filter(|answer| !findings.is_of_other_code(answer)).collect()
}

/// Gives the reference's verdict, and then the others': "matches BMM_o. SC forbids a state that was seen once".
fn verdicts(findings: &Findings, run: &Run, shown: &Shown) -> String {
    let hardware = &run.hardware;
    let Expectation::Listed(reference) = &run.expectation;
    let verdict_of = |answer: &Answer| answer.verdict_on(findings.program(), hardware);
    let is_named_first = |answer: &&Answer| {
        answer.model.name == reference.model.name
            || [verdict_of(answer), verdict_of(reference)] == [Verdict::Exact; 2]
    };
    let (first, others): (Vec<&Answer>, Vec<&Answer>) =
        bearing(findings, shown).into_iter().partition(is_named_first);
    let titles = listed(first.iter().map(|answer| &answer.model.title));
    let limit = match () {
        () if hardware.machine.emulated => " in an emulator",
        () if hardware.is_folded() => " as far as folding can show",
        () => "",
    };
    let mut words = match verdict_of(reference) {
        Verdict::Exact
            if findings.is_too_short() || findings.has_silent_control() && !hardware.is_folded() =>
        {
            format!("showed every state of {titles}{limit}")
        }
        Verdict::Exact => format!("matches {titles}{limit}"),
        Verdict::Within if reference.allowed.is_complete() => {
            let allowed = counted(reference.allowed.states.len(), "state");
            format!("stays within {titles}{limit}, with {} of its {allowed} seen", hardware.histogram.len())
        }
        Verdict::Within => format!("stays within {titles}{limit}"),
        Verdict::Violated => format!("VIOLATES {titles}, which forbids {}", strays(reference, hardware)),
        Verdict::Undecided => {
            format!(
                "is undecided under {titles}, whose search was cut short on {}",
                strays(reference, hardware)
            )
        }
    };
    // Models that say the same share a sentence.
    let mut sayings: IndexMap<(&str, String), Vec<&str>> = IndexMap::new();
    for other in others {
        let saying = match verdict_of(other) {
            Verdict::Exact | Verdict::Within => ("allow", "every state that was seen".into()),
            Verdict::Violated => ("forbid", strays(other, hardware)),
            Verdict::Undecided => ("remain", format!("undecided on {}", strays(other, hardware))),
        };
        sayings.entry(saying).or_default().push(&other.model.title);
    }
    for ((verb, object), titles) in sayings {
        words += &format!(". {} {object}", with_verb(&titles, verb));
    }
    words
}

/// Describes the states seen that a model forbids, or else those that it leaves undecided: "a state that was seen 612,000 times".
fn strays(answer: &Answer, hardware: &Hardware) -> String {
    let has_forbidden = hardware.histogram.keys().any(|state| answer.ruling(state) == Ruling::Forbidden);
    let is_stray =
        |state: &_| answer.ruling(state) == if has_forbidden { Ruling::Forbidden } else { Ruling::Undecided };
    let sightings = times(hardware.count_where(is_stray));
    match hardware.histogram.keys().filter(|state| is_stray(state)).count() {
        1 => format!("a state that was seen {sightings}"),
        states => format!("{} that were seen {sightings}", counted(states, "state")),
    }
}

/// Says what each model makes of the target, and whether it was seen.
pub fn target(findings: &Findings, shown: &Shown) -> Option<String> {
    if findings.models.is_empty() || !findings.has_target() {
        return None;
    }
    let mut clauses = Vec::new();
    for (ruling, words) in [
        (Ruling::Allowed, "allowed by"),
        (Ruling::Forbidden, "forbidden by"),
        (Ruling::Undecided, "undecided under"),
    ] {
        let agreeing = bearing(findings, shown)
            .into_iter()
            .filter(|answer| answer.on_target(findings.program()) == ruling);
        let titles = listed(agreeing.map(|answer| &answer.model.title));
        if !titles.is_empty() {
            clauses.push(format!("{words} {titles}"));
        }
    }
    let always_ends = shown.answers.iter().all(|answer| answer.allowed.termination.may_hang() == Some(false));
    let subject = match (findings.program().question.condition.quantifier, always_ends) {
        (Quantifier::Forall, true) => "A counterexample",
        (Quantifier::Forall, false) => "Among the executions that end, a counterexample",
        (_, true) => "The target",
        (_, false) => "Among the executions that end, the target",
    };
    let is_marked = histogram::states(findings, shown).iter().any(|state| findings.is_target(state));
    let subject = format!("{subject}{}", if is_marked { " (*)" } else { "" });
    let fate = findings.run.as_ref().map(|_| fate_of_target(findings));
    match (clauses.is_empty(), fate) {
        (true, None) => None,
        (true, Some(fate)) => Some(format!("{subject} {fate}.")),
        (false, None) => Some(format!("{subject} is {}.", clauses.join(", and "))),
        (false, Some(fate)) => Some(format!("{subject} is {}. It {fate}.", clauses.join(", and "))),
    }
}

fn fate_of_target(findings: &Findings) -> String {
    match (findings.sightings(), findings.cpus_for_target()) {
        (0, Some(cpus)) => format!("was not seen, and needs {cpus} CPUs"),
        (0, None) if findings.is_target_untested() => {
            "was not seen, but this run may be unable to show it".into()
        }
        (0, None) => "was not seen".into(),
        (sightings, _) => format!("was seen {}", times(sightings)),
    }
}

/// Says how rare a state must be that the run could have shown and did not, if there is such a state.
pub fn unseen_bound(findings: &Findings, run: &Run, shown: &Shown) -> Option<String> {
    let is_missed = |state: &&_| {
        histogram::count(run, state) == 0 && histogram::out_of_reach(findings, run, state).is_none()
    };
    let is_target_missed =
        findings.has_target() && findings.sightings() == 0 && !findings.is_target_out_of_reach();
    let subject = match () {
        () if is_target_missed => "the target",
        () if histogram::states(findings, shown).iter().any(is_missed) => {
            "a state that was within reach and not seen"
        }
        () => return None,
    };
    run.hardware.unseen_bound()?;
    Some(format!("With 95% confidence, this stress shows {subject} in {}.", run.hardware.rarity()))
}

/// Says whether this stress could have shown the target, had it been possible. A sighting answers that by itself.
pub fn control(findings: &Findings, run: &Run) -> Option<String> {
    let is_wanted = !findings.program().question.keys().is_empty() && findings.sightings() == 0;
    Some(match run.control.as_ref().filter(|_| is_wanted)? {
        Control::Lack { no_twin } => format!("No control was run, because {no_twin}."),
        Control::Twin { twin, iterations, positive: 0 } => format!(
            "A control with {twin} did not show the target either in {}, so this run says little.",
            counted(*iterations, "iteration")
        ),
        Control::Twin { twin, iterations, positive } => format!(
            "A control with {twin} showed the target {} in {}, so this stress could have caught it.",
            times(*positive),
            counted(*iterations, "iteration")
        ),
    })
}

/// Says how much was run, and where.
pub fn effort(hardware: &Hardware) -> String {
    let iterations = counted(hardware.iterations(), "iteration");
    let seconds = hardware.elapsed.as_secs_f64();
    let Some(placement) = &hardware.placement else { return format!("{iterations} took {seconds:.2} s.") };
    let mut words = format!(
        "{iterations} in {} took {seconds:.2} s, with {} {} {}",
        counted(hardware.bursts, "burst"),
        counted(placement.threads, "thread"),
        if placement.is_folded() { "folded onto" } else { "on" },
        counted(placement.lanes(), "CPU")
    );
    if placement.teams.len() > 1 {
        words += &format!(" and {} instances side by side", placement.teams.len());
    }
    if hardware.filtered > 0 {
        words += &format!(". The filter discarded {} more", hardware.filtered.separate_with_commas());
    }
    if let Some(compiler) = &hardware.compiler {
        words += &format!(". The code was compiled by {compiler}");
    }
    if let Some(record) = &hardware.jvm {
        words += &format!(". {}", jvm::effort(record));
    }
    words + "."
}

/// Puts a machine's description, which ends in its options, as a sentence has it: "AMD EPYC, with --cpus 0-1".
pub fn machine(description: &str) -> String {
    description.trim_end_matches(',').replacen(", --", ", with --", 1)
}

/// Gives how often the target was seen, or "untested" where a count of 0 would say too much.
pub fn sightings(findings: &Findings) -> String {
    if findings.is_target_out_of_reach() {
        "untested".into()
    } else {
        findings.sightings().separate_with_commas()
    }
}
