//! What `check` found, as a compiler would say it.

use std::io;

use annotate_snippets::{AnnotationKind, Level, Snippet};
use itertools::Itertools;
use thousands::Separable;

use super::Case;
use super::execution::rows;
use crate::base::diagnostic::{self, Span};
use crate::base::terminal::{behind_label, visible};
use crate::base::words::{counted, listed, times};
use crate::judge::Grade;
use crate::judge::problem::{Problem, is_bad};
use crate::program::Quantifier;
use crate::report::page::{ALARM, GOOD, NOTABLE, PLAIN, Page, Table};
use crate::report::phrase::caveats::{cause_of_gap, substitution_in_run, x86_promises};
use crate::report::phrase::hangs;

/// Gives the one line that is enough for a test among several, if it passes and there is nothing to add.
pub fn brief(case: Case) -> Option<String> {
    let checked = case.checked;
    let is_plain_pass = checked.result() == Grade::Pass
        && checked.warnings.is_empty()
        && checked.impossible.is_empty()
        && checked.attempt.is_none()
        && checked.blind_spot.is_none()
        && x86_promises(case.program).is_empty()
        && !checked.has_borrowed_races;
    is_plain_pass.then(|| format!("{} passes under {}.", case.program.name, checked.model.title))
}

pub fn write(page: &mut Page, case: Case) -> io::Result<()> {
    let checked = case.checked;
    let problems = checked.problems.iter().map(|problem| (Level::ERROR, problem));
    for (level, problem) in problems.chain(checked.warnings.iter().map(|problem| (Level::WARNING, problem))) {
        page.verbatim(&(diagnostic(level, problem, case, page.medium.width()) + "\n\n"))?;
        let execution = problem.execution();
        if let Some(rows) = execution.map(|execution| rows(execution, case)).filter(|rows| !rows.is_empty()) {
            page.table(&Table::without_header(rows).with_keys(4))?;
            page.gap()?;
        }
    }
    let style = match checked.grade() {
        Grade::Pass => GOOD,
        Grade::Fail => ALARM,
        _ => NOTABLE,
    };
    page.say(style, &format!("{}.", headline(case)))?;
    for sentence in
        [bounds(case), blind_spot(case), impossible(case), compiled(case), attempt(case), substituted(case)]
            .into_iter()
            .flatten()
            .chain(x86_promises(case.program))
    {
        page.say(PLAIN, &format!("{sentence}."))?;
    }
    page.gap()
}

pub fn headline(case: Case) -> String {
    let Case { program, checked, .. } = case;
    let test = &program.name;
    let model = &checked.model.title;
    match checked.result() {
        Grade::Fail => {
            let kinds = checked.problems.iter().map(Problem::kind).dedup().join(", ");
            format!("{test} FAILS under {model}: {kinds}")
        }
        Grade::Pass => {
            let is_graded = program.question.grades.is_some();
            let warns_of = |kind| checked.warnings.iter().any(|warning| warning.kind() == kind);
            let claims = [
                (is_graded, "no forbidden outcome"),
                (!is_graded && program.question.span.is_some(), "no state that its condition calls a bug"),
                (program.assertions().iter().any(|own| !own.is_exception), "no assertion that fails"),
                (program.assertions().iter().any(|own| own.is_exception), "no uncaught exception"),
                (program.is_source() && !warns_of("race") && !checked.has_borrowed_races, "no data race"),
                (!warns_of("hang"), "no hang"),
            ];
            let claims = claims.into_iter().filter(|(applies, _)| *applies).map(|(_, claim)| claim);
            format!("{test} passes under {model}, with {}", listed(claims))
        }
        _ => format!("{test} is undecided under {model}"),
    }
}

pub fn title(problem: &Problem, case: Case) -> String {
    let program = case.program;
    match problem {
        Problem::Condition(state, _) => {
            let grade = program.question.grades.as_ref().map(|grades| grades.of(state));
            let claim = match (grade, program.question.condition.quantifier) {
                (Some(Some(_)), _) => "an outcome that is graded FORBIDDEN can happen",
                (Some(None), _) => "an outcome that has no grade can happen",
                (_, Quantifier::Forall) => "the `forall` can be false",
                _ => "the state that the condition names can happen",
            };
            format!("{claim}, as the test can end with {}", program.state_text(state))
        }
        Problem::Assertion(assertion, _)
            if let Some(class) = program.objects.exceptions.get(&assertion.span) =>
        {
            format!("P{} can throw `{class}`, which nothing catches", assertion.thread)
        }
        Problem::Assertion(assertion, _) => format!("an assertion of P{} can fail", assertion.thread),
        Problem::Fault(cause) => cause.message.clone(),
        Problem::Race(Some(race)) => format!("a data race on `{}`", race.location),
        Problem::Race(None) => "a data race, whose accesses the model does not name".into(),
        Problem::Hang(hang) => hangs::can_wait(&hang.waits, case.text),
        Problem::Flag(flag) => format!("the model raises the flag {flag}"),
        Problem::Comment(contradiction) => contradiction.to_string(),
        Problem::Undefined(flags) => format!("the model leaves the test undefined, by {}", listed(flags)),
    }
}

fn diagnostic(level: Level<'_>, problem: &Problem, case: Case, width: Option<usize>) -> String {
    let mut labels: Vec<(Span, Option<String>)> =
        problem.spans(case.program).into_iter().map(|span| (span, None)).collect();
    let mut note = None;
    if let Problem::Race(Some(race)) = problem {
        for ((_, label), access) in labels.iter_mut().zip(&race.accesses) {
            *label = Some(format!("P{} {}s here", access.thread, access.kind()));
        }
        let meaning = if level == Level::ERROR { ", so the program's behaviour is undefined" } else { "" };
        note = Some(format!("neither access happens before the other{meaning}"));
    }
    let annotations = labels
        .iter()
        .map(|(span, label)| AnnotationKind::Primary.span(span.start..span.end).label(label.as_deref()));
    let snippet = (!labels.is_empty())
        .then(|| Snippet::source(case.text).path(visible(case.file)).annotations(annotations));
    let label = "warning[]: ".len() + problem.kind().len();
    let title = level.primary_title(behind_label(&title(problem, case), label, width)).id(problem.kind());
    let note = note.map(|note| Level::NOTE.message(behind_label(&note, diagnostic::NOTE_LABEL, width)));
    diagnostic::draw(title.elements(snippet).elements(note), width)
}

fn impossible(case: Case) -> Option<String> {
    let ids = case.checked.impossible.iter().map(|grade| format!("\"{}\"", grade.id)).collect_vec();
    let noun = if ids.len() == 1 { "outcome" } else { "outcomes" };
    (!ids.is_empty())
        .then(|| format!("The acceptable {noun} {} cannot happen under this model", listed(&ids)))
}

/// Says how far the search went.
fn bounds(case: Case) -> Option<String> {
    let checked = case.checked;
    let more =
        if checked.problems.is_empty() { "No problem was found, but" } else { "There may be more, as" };
    if let Some(gap) = checked.gap {
        return Some(format!("{more} {}", cause_of_gap(gap)));
    }
    if checked.result() != Grade::Pass {
        return None;
    }
    let threads = counted(case.program.threads.len(), "thread");
    let mut words = format!(
        "The search covered every execution of these {threads}, which end in {}",
        counted(checked.states, "state")
    );
    if case.program.may_wait() {
        words += &format!(". No loop reached the bound of {}", counted(checked.limits.unroll, "turn"));
    }
    if checked.model.has_real_dependencies() {
        words += ". Load buffering counts as allowed, unless each write of the cycle really depends on the read before it";
    }
    if checked.has_borrowed_races && case.program.is_linux() {
        words += ". Data races were not sought, as only the kernel's own model says what they are";
    } else if checked.has_borrowed_races && checked.warnings.is_empty() {
        words += ". The model has no data races of its own, so they were sought only among the interleavings";
    }
    Some(words)
}

/// Names the blind spot of a model that was taken at its word.
fn blind_spot(case: Case) -> Option<String> {
    let spot = case.checked.blind_spot.filter(|_| case.checked.result() == Grade::Pass)?;
    Some(format!("That is the model's word alone: {spot}"))
}

fn substituted(case: Case) -> Option<String> {
    let findings = case.checked.attempt.as_ref()?.as_ref().ok()?;
    substitution_in_run(&findings.test)
}

fn compiled(case: Case) -> Option<String> {
    let compiled = &case.checked.compiled;
    let mut clauses = Vec::new();
    for (outcome, verb) in [
        (Grade::Fail, "can go wrong on"),
        (Grade::Pass, "always ends well on"),
        (Grade::Undecided, "is undecided on"),
    ] {
        let those =
            compiled.iter().filter(|(_, own)| *own == outcome).map(|(architecture, _)| architecture.title());
        let those = listed(those);
        if !those.is_empty() {
            clauses.push(format!("{verb} {those}"));
        }
    }
    let has_pass = compiled.iter().any(|(_, outcome)| *outcome == Grade::Pass);
    let caution = if has_pass { ". An optimiser may do worse" } else { "" };
    (!clauses.is_empty()).then(|| format!("Compiled access by access, it {}{caution}", clauses.join("; it ")))
}

fn attempt(case: Case) -> Option<String> {
    if let Some(Err(why)) = &case.checked.attempt {
        return Some(format!("Not run: {why}"));
    }
    let hardware = case.checked.hardware()?;
    let iterations = counted(hardware.iterations(), "iteration");
    let how = hardware.concurrency().limit().map_or(String::new(), |limit| format!(" ({limit})"));
    let failures = hardware.count_where(|state| is_bad(case.program, state));
    Some(match (failures, hardware.hangs()) {
        (0, 0) => format!(
            "In a run{how} it did not go wrong in {iterations}, which shows neither that it cannot nor any race"
        ),
        (_, 0) => format!("In a run{how} it went wrong {} in {iterations}", times(failures)),
        (0, _) => format!("In a run{how} it hung, after {iterations}"),
        _ => format!(
            "In a run{how} it hung, after {iterations} of which {} went wrong",
            failures.separate_with_commas()
        ),
    })
}
