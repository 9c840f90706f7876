//! One JSON object for each test. docs/formats.md describes the fields, which are a contract.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use indexmap::IndexMap;
use serde::Serialize;

use super::{Failure, Reporter};
use crate::judge::findings::{Findings, NotRun, Run, Source};
use crate::judge::twin::Control;
use crate::judge::verdict::Answer;
use crate::judge::violation::Violation;
use crate::judge::{Grade, Test};
use crate::model::{Cut, Race};
use crate::program::{NamedValue, State, Wait};
use crate::run::{ByTier, Hang, Identity, JvmRecord, Origin, Placement, Seat, StoreBypass};
use crate::store::Need;

pub const SCHEMA: u32 = 1;

pub struct Json;

#[derive(Default, Serialize)]
struct Record<'a> {
    schema: u32,
    file: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    test: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dialect: Option<&'a str>,
    status: &'a str,
    #[serde(skip_serializing_if = "is_pass")]
    grade: Grade,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    keys: Option<Vec<&'a str>>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    models: IndexMap<&'a str, ModelRecord<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    substituted: Vec<PlaceRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reference: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hardware: Option<HardwareRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    jvm: Option<&'a Identity>,
    #[serde(skip_serializing_if = "Option::is_none")]
    compiler: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    not_run: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rerun: Option<String>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    violations: &'a [Violation],
    #[serde(flatten)]
    source: Option<&'a Source>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum ModelRecord<'a> {
    Answer {
        states: Vec<Vec<NamedValue>>,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        asked: BTreeMap<&'static str, Vec<Vec<NamedValue>>>,
        observation: &'static str,
        complete: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        cut: Option<&'static str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        may_hang: Option<bool>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        hangs: Vec<PlaceRecord>,
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        undefined: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        racy: Option<bool>,
        #[serde(skip_serializing_if = "Option::is_none")]
        race: Option<Vec<AccessRecord<'a>>>,
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        thin_air: bool,
        #[serde(skip_serializing_if = "BTreeSet::is_empty")]
        flags: &'a BTreeSet<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        contradicted_result: Option<&'a str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        verdict: Option<&'static str>,
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        other_architecture: bool,
    },
    Refusal {
        not_applicable: String,
    },
}

#[derive(Serialize)]
struct AccessRecord<'a> {
    thread: usize,
    access: &'static str,
    location: &'a str,
    line: usize,
}

#[derive(Serialize)]
pub struct PlaceRecord {
    thread: usize,
    line: usize,
}

#[derive(Serialize)]
struct HardwareRecord {
    iterations: u64,
    seconds: f64,
    placement: &'static str,
    positive: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    forbidden_outcomes: Option<u64>,
    histogram: Vec<Bar>,
    filtered: u64,
    // Another tool's log tells none of the next five, and so gives no bound.
    bursts: Option<u64>,
    bursts_apart: Option<u64>,
    cpus: Option<Vec<Vec<usize>>>,
    pinned: Option<bool>,
    seed: Option<u64>,
    overflowed: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    interrupted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    unconfined: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hang: Option<Vec<PlaceRecord>>,
    unseen_bound: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    needs_cpus: Vec<Need>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    target_untested: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    forbidden_untested: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    speculative_store_bypass: Option<StoreBypass>,
    #[serde(skip_serializing_if = "Option::is_none")]
    control: Option<Control>,
    #[serde(flatten)]
    on_jvm: Option<OnJvm>,
}

#[derive(Serialize)]
struct OnJvm {
    compilations: u64,
    tiers: ByTier,
    hung: Vec<Repeatable<Hang>>,
}

/// Something that a JVM did, with the command that repeats it.
#[derive(Serialize)]
struct Repeatable<T> {
    #[serde(flatten)]
    what: T,
    rerun: Option<String>,
}

#[derive(Serialize)]
struct Bar {
    state: Vec<NamedValue>,
    count: u64,
    again: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    placements: Option<Vec<Seat>>,
    #[serde(flatten)]
    origin: Option<Repeatable<Origin>>,
}

fn is_pass(grade: &Grade) -> bool {
    *grade == Grade::Pass
}

impl Reporter for Json {
    fn findings(&mut self, out: &mut dyn Write, findings: &Findings) -> io::Result<()> {
        line(out, &record(findings))
    }

    fn failure(&mut self, out: &mut dyn Write, failure: &Failure) -> io::Result<()> {
        write_failure(out, failure)
    }
}

/// Writes the record that every command has for a test that failed.
pub fn write_failure(out: &mut dyn Write, failure: &Failure) -> io::Result<()> {
    line(out, &failure_record(failure))
}

pub fn failure_record<'a>(failure: &'a Failure) -> impl Serialize + 'a {
    let (test, dialect) = failure.test.unzip();
    Record {
        schema: SCHEMA,
        file: failure.file,
        test,
        dialect,
        status: "error",
        grade: Grade::Error,
        error: Some(&failure.message),
        ..Record::default()
    }
}

fn record(findings: &Findings) -> Record<'_> {
    let Findings { test, models, inapplicable, run, .. } = findings;
    let program = &test.program;
    let answers = models.iter().map(|answer| (answer.model.name.as_str(), model(answer, findings)));
    let refusals = inapplicable.iter().map(|(model, reason)| {
        (model.name.as_str(), ModelRecord::Refusal { not_applicable: reason.to_string() })
    });
    let (not_run, error) = match &findings.not_run {
        None => (None, None),
        Some(NotRun::Foreign(advice)) => (Some(advice.as_str()), None),
        Some(NotRun::Refused(error)) => (None, Some(error.as_str())),
    };
    Record {
        schema: SCHEMA,
        file: &test.file,
        grade: findings.grade(),
        test: Some(&program.name),
        dialect: Some(program.dialect),
        status: if error.is_some() { "error" } else { "ok" },
        error,
        keys: Some(program.question.keys().iter().map(|key| key.name.as_str()).collect()),
        models: answers.chain(refusals).collect(),
        substituted: substituted(test),
        reference: run.as_ref().map(|run| run.expectation.name()),
        hardware: run.as_ref().map(|run| hardware(run, findings)),
        jvm: run.as_ref().and_then(|run| Some(&run.hardware.jvm.as_ref()?.identity)),
        compiler: run.as_ref().and_then(|run| run.hardware.compiler.as_deref()),
        not_run,
        rerun: findings.rerun(),
        violations: run.as_ref().map_or(&[], |run| &run.shrunk),
        source: run.as_ref().and_then(|run| run.source.as_ref()),
    }
}

pub fn line(out: &mut dyn Write, record: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, record)?;
    writeln!(out)
}

fn model<'a>(answer: &'a Answer, findings: &'a Findings) -> ModelRecord<'a> {
    let accesses = |race: &'a Race| {
        race.accesses.each_ref().map(|access| AccessRecord {
            thread: access.thread,
            access: access.kind(),
            location: &race.location,
            line: access.span.line(findings.text()),
        })
    };
    let mut asked: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (state, ruling) in answer.asked.iter() {
        asked.entry(ruling.name()).or_default().push(findings.program().named_state(state));
    }
    ModelRecord::Answer {
        racy: answer.allowed.racy,
        race: answer.allowed.race.as_ref().map(|race| accesses(race).into()),
        thin_air: answer.allowed.thin_air,
        flags: &answer.allowed.flags,
        contradicted_result: answer
            .model
            .contradiction(findings.program(), &answer.allowed)
            .and(findings.program().claim.as_ref())
            .map(|claim| claim.text.as_str()),
        states: answer.allowed.states.iter().map(|state| findings.program().named_state(state)).collect(),
        asked,
        observation: answer.observation(findings.proposition()).name(),
        complete: answer.allowed.is_complete(),
        cut: answer.allowed.cut.map(Cut::name),
        may_hang: answer.allowed.termination.may_hang(),
        hangs: waits(
            answer.allowed.termination.hang().into_iter().flat_map(|hang| &hang.waits),
            findings.text(),
        ),
        undefined: answer.allowed.is_undefined,
        other_architecture: findings.is_of_other_code(answer),
        verdict: findings.run.as_ref().map(|run| answer.verdict_on(findings.program(), &run.hardware).name()),
    }
}

fn hardware(Run { hardware, control, .. }: &Run, findings: &Findings) -> HardwareRecord {
    let is_own = hardware.placement.is_some();
    let origin = |state: &State| {
        let origin = hardware.jvm.as_ref()?.origins.get(state)?;
        Some(Repeatable { what: origin.clone(), rerun: findings.rerun_under(&origin.configuration) })
    };
    let hang =
        |hang: &Hang| Repeatable { what: hang.clone(), rerun: findings.rerun_under(&hang.configuration) };
    let on_jvm = |jvm: &JvmRecord| OnJvm {
        compilations: jvm.compilations,
        tiers: jvm.tiers(),
        hung: jvm.hangs.iter().map(hang).collect(),
    };
    HardwareRecord {
        on_jvm: hardware.jvm.as_ref().map(on_jvm),
        iterations: hardware.iterations(),
        seconds: hardware.elapsed.as_secs_f64(),
        placement: hardware.concurrency().name(),
        positive: hardware.count_where(|state| findings.proposition().holds(state)),
        forbidden_outcomes: findings
            .program()
            .question
            .grades
            .as_ref()
            .map(|_| findings.forbidden_outcomes()),
        histogram: hardware
            .histogram
            .iter()
            .map(|(state, &count)| Bar {
                state: findings.program().named_state(state),
                count,
                again: hardware.chance_again(state),
                placements: hardware.seats.get(state).cloned(),
                origin: origin(state),
            })
            .collect(),
        filtered: hardware.filtered,
        bursts: is_own.then_some(hardware.bursts),
        bursts_apart: is_own.then_some(hardware.bursts_apart),
        cpus: hardware.placement.as_ref().map(Placement::cpu_ids),
        pinned: is_own.then_some(!hardware.unpinned),
        seed: is_own.then_some(hardware.seed),
        interrupted: hardware.interrupted,
        unconfined: hardware.unconfined.clone(),
        hang: hardware.has_hung().then(|| waits(&findings.stuck_waits().0, findings.text())),
        overflowed: hardware.overflowed,
        unseen_bound: hardware.unseen_bound(),
        needs_cpus: Need::all_of(hardware, findings.program()),
        target_untested: findings.is_target_untested(),
        forbidden_untested: findings.is_too_short(),
        failure: hardware.failure.clone(),
        speculative_store_bypass: hardware.store_bypass,
        control: control.clone(),
    }
}

pub fn waits<'w>(waits: impl IntoIterator<Item = &'w Wait>, text: &str) -> Vec<PlaceRecord> {
    waits.into_iter().map(|wait| PlaceRecord { thread: wait.thread, line: wait.span.line(text) }).collect()
}

/// Gives the place of each instruction that fences stand for.
pub fn substituted(test: &Test) -> Vec<PlaceRecord> {
    let places = test.program.substitutes().into_iter();
    places.map(|(thread, span)| PlaceRecord { thread, line: span.line(&test.text) }).collect()
}
