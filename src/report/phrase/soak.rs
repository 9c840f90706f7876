//! What is said of a soak, and of a violation that was shrunk.

use std::time::Duration;

use itertools::Itertools;
use litmuslab_harness::soak::FAULT_RARITY;
use thousands::Separable;

use crate::base::words::{counted, figure, listed, times};
use crate::inquiry::soak::{Fault, Shortfall, Soaked};
use crate::judge::violation::Violation;

pub fn heading(soaked: &Soaked) -> String {
    let mark = if soaked.fault.is_some() { ", with a planted fault" } else { "" };
    let unusual = listed(soaked.with.names());
    let with = if unusual.is_empty() { unusual } else { format!(", with {unusual} accesses") };
    let machine =
        if soaked.machine.is_empty() { soaked.seating.machine.kind() } else { soaked.machine.clone() };
    format!("A soak of {machine} against {}{with}{mark}", soaked.title())
}

/// Says in a few words how far it has got.
pub fn progress(soaked: &Soaked) -> String {
    let violations = match soaked.forbidden() {
        0 => "no violation".into(),
        count => counted(count, "violation"),
    };
    let (programs, executions) =
        (counted(soaked.programs, "program"), counted(soaked.executions, "execution"));
    format!("{programs}, {executions}, {} weak, {violations}", share(soaked.weak, soaked.executions))
}

pub fn duration(soaked: &Soaked) -> String {
    match Duration::try_from_secs_f64(soaked.seconds.round()) {
        Ok(time) if soaked.seconds >= 100.0 => humantime::format_duration(time).to_string(),
        _ => format!("{} s", figure(soaked.seconds)),
    }
}

fn share(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        tiny if part > 0 && tiny < 0.1 => "under 0.1%".into(),
        percent => format!("{percent:.1}%"),
    }
}

/// Says how hard it tried.
pub fn effort(soaked: &Soaked) -> Vec<String> {
    let mut sentences = vec![
        format!(
            "It judged {} of {} on {} in {}. They had {} accesses, and the seed was {}.",
            counted(soaked.executions, "execution"),
            counted(soaked.programs, "program"),
            counted(soaked.seating.threads, "thread"),
            duration(soaked),
            soaked.accesses.separate_with_commas(),
            soaked.seed
        ),
        format!("SC forbids {} of the executions.", share(soaked.weak, soaked.executions)),
    ];
    sentences.extend(soaked.seating.vector_bytes.map(|bytes| match bytes {
        16 => "Its vectors had 16 bytes. The processor has no AVX, so they were allowed to tear.".into(),
        _ => format!("Its vectors had up to {bytes} bytes, and those of 16 aligned bytes had to be atomic."),
    }));
    sentences.extend(shapes(soaked));
    sentences.extend(soaked.fault.map(|fault| planted(soaked, fault)));
    sentences
}

fn shapes(soaked: &Soaked) -> Option<String> {
    let (threads, lanes) = (soaked.seating.threads, soaked.seating.lanes);
    let names = |is_wanted: &dyn Fn(usize, bool) -> bool| {
        let wanted = soaked.shapes.iter().filter(|shape| is_wanted(shape.threads, shape.contained));
        wanted.map(|shape| &shape.name).collect_vec()
    };
    let contained = names(&|_, contained| contained);
    let list = if contained.is_empty() { String::new() } else { format!(": {}", listed(&contained)) };
    let all = counted(soaked.shapes.len(), "small shape");
    let mut words = format!(
        "The programs contained {} of the {all} that {} forbids{list}.",
        contained.len(),
        soaked.title()
    );
    let folded = names(&|needed, contained| contained && needed > lanes).len();
    if folded > 0 {
        words += &format!(" Of those, {folded} have more threads than ran at once.");
    }
    let missed = names(&|needed, contained| !contained && needed <= threads);
    if !missed.is_empty() {
        words += &format!(" They lacked {}.", listed(missed));
    }
    let too_wide = names(&|needed, _| needed > threads).len();
    if too_wide > 0 {
        words +=
            &format!(" Another {too_wide} need more than {}, and are untested.", counted(threads, "thread"));
    }
    (!soaked.shapes.is_empty()).then_some(words)
}

fn planted(soaked: &Soaked, fault: Fault) -> String {
    let (thing, deed) = match fault {
        Fault::Fence => ("fence", "left out"),
        Fault::Lock => ("lock prefix", "dropped"),
        Fault::Movnti => ("store", "made non-temporal"),
    };
    let rarity = FAULT_RARITY.separate_with_commas();
    format!("One {thing} in {rarity} was {deed} on purpose, in {}.", counted(soaked.planted, "place"))
}

/// Says what the soak has shown.
pub fn verdict(soaked: &Soaked) -> String {
    let title = soaked.title();
    let forbidden = format!(
        "{}, of {}",
        counted(soaked.forbidden(), "execution"),
        counted(soaked.violations.len(), "shape")
    );
    match (soaked.fault, soaked.violations.is_empty()) {
        (Some(_), false) => {
            format!(
                "The planted fault was CAUGHT: {title} forbids {forbidden}. That does not count against the machine."
            )
        }
        (Some(_), true) => "The planted fault was not caught.".into(),
        (None, false) => format!("The machine VIOLATES {title}, which forbids {forbidden}."),
        (None, true) if soaked.undecided > 0 => format!("No execution was found that {title} forbids."),
        (None, true) => format!("{title} allows every execution that was seen."),
    }
}

/// Says what the soak has not shown.
pub fn caveats(soaked: &Soaked) -> Vec<String> {
    let sentence = |shortfall| match shortfall {
        Shortfall::Undecided if soaked.not_replayed > 0 => format!(
            "Undecided: {} got no verdict. TSO allows {} of them by an order that does not run on BMM_o's machine.",
            counted(soaked.undecided, "execution"),
            soaked.not_replayed.separate_with_commas()
        ),
        Shortfall::Undecided => {
            format!("Undecided: the search was cut short on {}.", counted(soaked.undecided, "execution"))
        }
        Shortfall::OneCpu if soaked.seating.machine.emulated => {
            "Folded: in an emulator the threads take turns on one CPU by default, and --cpus lifts that."
                .into()
        }
        Shortfall::OneCpu => "Folded: the threads took turns on one CPU, so nothing weak could show.".into(),
        Shortfall::NoOverlap => "The threads hardly ever ran at the same time, so little could show.".into(),
        Shortfall::NothingWeak => {
            "No execution went beyond SC, so nothing shows that the stress had any effect.".into()
        }
        Shortfall::NotCaught => "A fault of this kind could go unnoticed in a soak of this length.".into(),
        Shortfall::OtherReference => format!(
            "Undecided: a soak keeps no executions, so this one cannot be judged again under {}.",
            soaked.not_judged_under.as_deref().unwrap_or_default()
        ),
        Shortfall::Folded => {
            format!(
                "Folded: at most {} threads ran at once, so whatever needs more is untested.",
                soaked.seating.lanes
            )
        }
        Shortfall::Emulated => {
            "Emulated: this tests the emulator, and says nothing about the architecture's processors.".into()
        }
        Shortfall::Interrupted => "The soak was stopped before its time.".into(),
    };
    let failure = soaked.failure.as_ref().map(|cause| format!("The soak failed: {cause}."));
    let unpinned = soaked.unpinned.then(|| "The threads could not be pinned to their CPUs.".into());
    soaked.shortfalls().into_iter().map(sentence).chain(failure).chain(unpinned).collect()
}

/// Introduces a violation's small test, or says why it has none.
pub fn shrinking(violation: &Violation) -> String {
    let seen = times(violation.count);
    match (violation.accesses, &violation.not_shrunk) {
        (Some(1), _) => format!("{} was seen {seen}, and has one access:", violation.name),
        (Some(accesses), _) => format!("{} was seen {seen}, and has {accesses} accesses:", violation.name),
        (None, reason) => format!(
            "A violation that was seen {seen} has no small test: {}.",
            reason.as_deref().unwrap_or_default()
        ),
    }
}

/// Says whether the small test shows too, and where the evidence is.
pub fn evidence(violation: &Violation) -> Vec<String> {
    let trial = violation.trial.map(|trial| match (trial.positive, counted(trial.iterations, "iteration")) {
        (0, iterations) => format!("By itself this test did not show on the machine, in {iterations}."),
        (positive, iterations) => {
            format!("This test shows on the machine too: {} in {iterations}.", times(positive))
        }
    });
    let not_run = violation.not_run.as_ref().map(|why| format!("This test was not run: {why}."));
    let file =
        violation.file.as_ref().map(|file| format!("It is in `{file}`, which `run` and `explain` take."));
    let execution = violation
        .execution
        .as_ref()
        .map(|file| format!("The whole execution is in `{file}`, which `check` takes."));
    [trial, not_run, file, execution].into_iter().flatten().collect()
}
