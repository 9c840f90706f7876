//! The limits of what a test showed, in words.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use itertools::Itertools;
use litmuslab_harness::chance::FAIR_BURSTS;

use super::{hangs, jvm, reach};
use crate::base::words::{counted, listed};
use crate::judge::Test;
use crate::judge::findings::{Findings, NotRun, Run};
use crate::judge::gap::{BlindSpot, Gap};
use crate::judge::verdict::{Answer, Verdict};
use crate::model::{Cut, Model, WHERE_LINUX_MODEL_IS};
use crate::program::{Architecture, Bulk, Form, Op, Order, Program};
use crate::run::{Placement, StoreBypass};

pub fn caveats(findings: &Findings) -> Vec<String> {
    let mut caveats = hangs::of_models(findings);
    caveats.extend(model_caveats(findings));
    caveats.extend(linux_caveats(findings));
    caveats.extend(x86_promises(findings.program()));
    caveats.extend(substitution(findings.program(), findings.text()));
    caveats.extend(
        findings
            .not_run
            .iter()
            .map(|(NotRun::Foreign(why) | NotRun::Refused(why))| format!("Not run: {why}")),
    );
    let Some(run @ Run { hardware, expectation, .. }) = &findings.run else { return caveats };
    caveats.extend(reach::caveats(findings, run));
    caveats.extend(hardware.jvm.iter().flat_map(jvm::caveats));
    let mut add = |applies: bool, caveat: &str| caveats.extend(applies.then(|| caveat.to_owned()));
    add(
        hardware.has_hung() && !findings.stuck_waits().1,
        "No model found that hang. The loop may be longer than the models follow, a thread may have had no CPU, or folding may have held back the thread that it waits for",
    );
    let foreign = listed(
        findings
            .relevant()
            .filter(|answer| findings.is_of_other_code(answer))
            .map(|answer| &answer.model.title),
    );
    add(!foreign.is_empty(), &other_code(&foreign, !hardware.has_run_our_code()));
    add(
        findings.program().has_other_orders(),
        "C leaves the order of some operands open. The models try every order, but only left to right was run",
    );
    add(
        hardware.machine.emulated,
        "Emulated: this shows that the kernel works, and says nothing about the architecture's memory order",
    );
    add(
        hardware.is_folded(),
        &match hardware.lanes() {
            1 if hardware.machine.emulated => {
                "Folded: in an emulator the threads take turns on one CPU by default, and --cpus lifts that"
                    .into()
            }
            1 => "Folded: the threads took turns on one CPU, so nothing weak could show".into(),
            lanes => {
                format!("Folded: at most {lanes} threads ran at once, so whatever needs more is untested")
            }
        },
    );
    add(
        hardware.narrower.iterations > 0,
        &format!(
            "The counts include {} that ran on fewer CPUs",
            counted(hardware.narrower.iterations, "iteration")
        ),
    );
    add(
        hardware.hardly_overlapped(),
        &format!(
            "The threads hardly overlapped: in {:.0}% of the bursts one had lost its CPU to other work, so little could show",
            100.0 * hardware.bursts_apart as f64 / hardware.bursts as f64
        ),
    );
    add(
        hardware.placement.is_none(),
        "These counts come from a log, which does not say whether the threads overlapped",
    );
    add(findings.is_too_short(), &too_short(run));
    add(hardware.interrupted, "Stopped early: the run was interrupted");
    if let Some(failure) = &hardware.failure {
        add(true, &format!("Stopped early: {failure}"));
    }
    add(
        matches!(hardware.store_bypass, Some(StoreBypass::Disabled | StoreBypass::Mixed)),
        "The system had switched off speculative store bypass, so the processor may reorder less than it can",
    );
    add(
        hardware.placement.as_ref().is_some_and(Placement::shares_cores),
        "Some threads shared a core, and so a cache",
    );
    add(hardware.unpinned, "Unpinned: the threads could not be pinned, so they may not have overlapped");
    if let Some(reason) = &hardware.unconfined {
        add(
            true,
            &format!("Unconfined: the test's process could not be barred from system calls ({reason})"),
        );
    }
    add(hardware.overflowed, "Stopped early: there was no room to count more distinct states");
    if findings.is_violation() {
        let program = findings.program();
        let model = expectation.answer().map(|answer| answer.model);
        let blind_spot = model.and_then(|model| BlindSpot::of(program, model));
        add(
            hardware.placement.is_none(),
            "Check that the test has not changed since the log was written: unless a log lists a test, it is found by name",
        );
        add(
            hardware.compiler.is_some(),
            "This may be the compiler's fault. `compile` with the same --cc tells, and shows the instructions",
        );
        add(
            hardware.machine.emulated && hardware.lanes() > 1,
            if findings.program().only_architecture() == Some(Architecture::X86) {
                "This may be the emulator's own fault"
            } else {
                "This may be the emulator's own fault: qemu on x86 lets an acquire load overtake a release store"
            },
        );
        add(
            blind_spot == Some(BlindSpot::Reservation),
            &format!("This need not be the hardware's fault: {}", BlindSpot::Reservation),
        );
        if let Some(spot @ (BlindSpot::NonTemporalStore | BlindSpot::String)) = blind_spot {
            let verdict =
                findings.answer(Model::for_all_of_x86()).map(|x86| x86.verdict_on(program, hardware));
            add(
                verdict != Some(Verdict::Violated),
                &match verdict {
                    Some(Verdict::Exact | Verdict::Within) => format!(
                        "The model `x86` allows the state, so the processor is right. The reference is too strong: {spot}"
                    ),
                    _ => {
                        format!("This need not be the hardware's fault: {spot}. `--expect x86` knows better")
                    }
                },
            );
        }
        add(
            model.is_some_and(|model| model.drains_before_sc_loads)
                && hardware.has_run_our_code()
                && program
                    .has_op(|op| matches!(op, Op::Load { access, .. } if access.order == Order::SeqCst)),
            "This need not be the hardware's fault: BMM_o drains the store buffer before a SeqCst load, \
             which only `--mapping bmm` does too",
        );
    }
    caveats
}

/// Says which promise the models go by, where Intel and AMD differ or are silent.
pub fn x86_promises(program: &Program) -> Vec<String> {
    let streams_load = |op: &Op| matches!(op, Op::Load { access, .. } if access.form == Form::NonTemporal);
    let may_tear = |op: &Op| {
        op.access().is_some_and(|access| matches!(access.bulk, Some(Bulk::Lane { may_be_whole: false, .. })))
    };
    if program.only_architecture().is_none() || program.threads.len() == 1 {
        return Vec::new();
    }
    let promises = [
        (
            program.x86.relies_on_avx,
            "An aligned access of 16 bytes is taken to be atomic, so a run needs AVX. With AVX, AMD promises that of every instruction, and Intel of those that demand alignment",
        ),
        (
            program.has_op(may_tear),
            "A wider or non-temporal vector access is taken to be made of quadwords, in any order",
        ),
        (
            program.has_op(streams_load),
            "A non-temporal load is taken to keep no order with other loads, as AMD's manual has it",
        ),
    ];
    promises.into_iter().filter(|&(applies, _)| applies).map(|(_, promise)| promise.into()).collect()
}

fn too_short(run: &Run) -> String {
    format!(
        "Too short: the threads overlapped in {}, and a forbidden state has a fair chance from {} on",
        counted(run.hardware.racing_bursts(), "burst"),
        counted(FAIR_BURSTS, "burst")
    )
}

/// Whether it is a kernel test, on which the kernel's model was not asked.
pub fn lacks_linux_model(findings: &Findings) -> bool {
    let answering = findings.models.iter().map(|answer| answer.model);
    let mut asked = answering.chain(findings.inapplicable.iter().map(|own| own.0));
    findings.program().is_linux() && !asked.any(|model| model.is_of_linux())
}

/// Says which models disagree with the test's `Result:` comment.
pub fn contradictions(findings: &Findings) -> Vec<String> {
    let contradiction = |answer: &Answer| answer.model.contradiction(findings.program(), &answer.allowed);
    findings.models.iter().filter_map(contradiction).map(|own| format!("Unexpected: {own}")).collect()
}

fn linux_caveats(findings: &Findings) -> Vec<String> {
    if lacks_linux_model(findings) { vec![no_linux_model()] } else { contradictions(findings) }
}

pub fn no_linux_model() -> String {
    format!("The Linux kernel's own model was not asked: {WHERE_LINUX_MODEL_IS}")
}

/// Says which instructions do not run as they were written, where the models judge the code that does.
pub fn substitution(program: &Program, text: &str) -> Option<String> {
    let substituted = substituted(program, text)?;
    Some(format!(
        "{substituted}. The models judge that code, which may allow fewer states than the test as written"
    ))
}

/// Says the same where only a run had the substitutes, and the models judged the test as it was written.
pub fn substitution_in_run(test: &Test) -> Option<String> {
    let substituted = substituted(&test.program, &test.text)?;
    Some(format!("{substituted}. That code ran, and may have fewer states than the test as written"))
}

fn substituted(program: &Program, text: &str) -> Option<String> {
    let places = program.substitutes().into_iter();
    let places = listed(places.map(|(thread, span)| format!("P{thread}'s at line {}", span.line(text))));
    (!places.is_empty()).then(|| {
        format!("Substituted: base hardware has no annotated plain load or store, so fences stand for the annotation ({places})")
    })
}

pub fn other_code(titles: &str, is_compiled_by_others: bool) -> String {
    if is_compiled_by_others {
        return format!(
            "A JVM or a compiler chooses its own machine code, so its run says nothing about {titles}"
        );
    }
    format!("A run says nothing about another architecture's code, and so nothing about {titles}")
}

/// Models with the same caveat share it.
fn model_caveats(findings: &Findings) -> Vec<String> {
    let mut caveats = Vec::new();
    let answers = || findings.relevant();
    for cut in answers().filter_map(|answer| answer.allowed.cut).sorted().dedup() {
        let titles =
            answers().filter(|answer| answer.allowed.cut == Some(cut)).map(|answer| &answer.model.title);
        let advice = if matches!(cut, Cut::Time | Cut::Patience) && !findings.are_named {
            ". A model that is named with --model gets more time"
        } else {
            ""
        };
        caveats.push(format!(
            "Incomplete: {} may allow more states, as {}{advice}",
            listed(titles),
            cause_of(cut)
        ));
    }
    let guessing = answers().filter(|answer| answer.allowed.thin_air && answer.model.is_costly());
    let guessing = listed(guessing.map(|answer| &answer.model.title));
    if !guessing.is_empty() {
        caveats.push(format!("Thin air: under {guessing} only the test's constants were tried for a value that depends on itself"));
    }
    let mut flaggers: IndexMap<(&BTreeSet<String>, bool, bool), Vec<&str>> = IndexMap::new();
    for Answer { model, allowed, .. } in answers().filter(|answer| !answer.allowed.flags.is_empty()) {
        let saying = (&allowed.flags, allowed.has_flagged_race(), allowed.is_undefined);
        flaggers.entry(saying).or_default().push(&model.title);
    }
    for ((flags, is_race, is_undefined), titles) in flaggers {
        let [s, does] = if titles.len() == 1 { ["s", "does"] } else { ["", "do"] };
        let titles = listed(titles);
        let finding = match (is_race, is_undefined) {
            (true, true) => format!("Racy: {titles} find{s} a data race"),
            (true, false) => format!("Racy: {titles} raise{s} {}", flags.iter().join(", ")),
            (false, _) => format!("Flagged: {titles} raise{s} {}", flags.iter().join(", ")),
        };
        caveats.push(if !is_undefined {
            finding
        } else if findings.program().leaves_races_undefined() {
            format!("{finding}, which leaves a {} program's behaviour undefined", findings.program().dialect)
        } else {
            format!("{finding}, and so {does} not limit the test to these states")
        });
    }
    let program = findings.program();
    for assertion in program.assertions() {
        let fails = |answer: &&Answer| {
            answer.allowed.states.iter().any(|state| program.failed_assertions(state).contains(&assertion))
        };
        let titles = listed(answers().filter(fails).map(|answer| &answer.model.title));
        if !titles.is_empty() {
            let line = assertion.span.line(findings.text());
            let thread = assertion.thread;
            caveats.push(match program.objects.exceptions.get(&assertion.span) {
                Some(class) => format!(
                    "Under {titles}, P{thread} can throw `{class}` at line {line}, which nothing catches"
                ),
                None => format!("Under {titles}, the assertion of P{thread} at line {line} can fail"),
            });
        }
    }
    // To the Java papers' models atomics and machine code race too, which is no news unless they were asked for.
    let race = answers().filter_map(|answer| answer.allowed.race.as_ref()).min_by_key(|race| !race.is_plain);
    if let Some(race) = race.filter(|race| race.is_plain || findings.are_named) {
        let [first, second] = race.accesses.each_ref().map(|access| {
            let (line, _) = access.span.line_and_column(findings.text());
            format!("P{}'s {} of {} (line {line})", access.thread, access.kind(), race.location)
        });
        caveats.push(format!("Data race: {first} and {second} are not ordered by happens-before"));
    }
    caveats.extend(
        findings
            .inapplicable
            .iter()
            .map(|(model, reason)| format!("{} does not apply: {reason}", model.title)),
    );
    caveats
}

/// Gives the reason for a cut, with the option that lifts it.
pub fn cause_of(cut: Cut) -> String {
    match cut {
        Cut::LoopBound => format!("{cut} (see --unroll)"),
        Cut::Patience | Cut::Time => format!("{cut} (see --model-time)"),
        _ => cut.to_string(),
    }
}

/// Gives the reason for a gap, with the option that closes it if there is one.
pub fn cause_of_gap(gap: Gap) -> String {
    match gap {
        Gap::Cut(cut) => cause_of(cut),
        Gap::Hangs | Gap::BlindSpot(_) => gap.to_string(),
    }
}
