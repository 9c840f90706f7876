//! What a test did and did not show, in words.

use thousands::Separable;

use crate::model::Cut;
use crate::program::{Op, Order, Program, Quantifier};
use crate::run::Hardware;
use crate::verdict::{Answer, Findings, Ruling, Run, Verdict};

/// `1 state`, `2,000 states`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", count.separate_with_commas(), if count == 1 { "" } else { "s" })
}

fn times(count: u64) -> String {
    if count == 1 { "once".into() } else { counted(count, "time") }
}

/// The verdicts of all models, the reference's first: "matches BMM_o; SC forbids a state that was seen...".
pub fn verdict(findings: &Findings, run: &Run) -> String {
    let (hardware, reference) = (&run.hardware, &findings.models[run.reference]);
    if hardware.histogram.is_empty() {
        return "shows nothing: no execution passed its filter".into();
    }
    let (title, seen) = (reference.model.title, hardware.histogram.len());
    let folded = if hardware.placement.is_folded() { " as far as folding can show" } else { "" };
    let mut clauses = vec![match reference.verdict(hardware.histogram.keys()) {
        Verdict::Exact => format!("matches {title}{folded}"),
        Verdict::Within if reference.allowed.is_complete() => {
            format!(
                "stays within {title}{folded}, with {seen} of its {} seen",
                counted(reference.allowed.states.len(), "state")
            )
        }
        Verdict::Within => format!("stays within {title}{folded}"),
        Verdict::Violated => format!("VIOLATES {title}, which forbids {}", strays(reference, hardware)),
        Verdict::Undecided => {
            format!("is undecided under {title}, whose incomplete set lacks {}", strays(reference, hardware))
        }
    }];
    for (_, other) in findings.models.iter().enumerate().filter(|(index, _)| *index != run.reference) {
        let title = other.model.title;
        clauses.push(match other.verdict(hardware.histogram.keys()) {
            Verdict::Exact | Verdict::Within => format!("{title} allows every state seen"),
            Verdict::Violated => format!("{title} forbids {}", strays(other, hardware)),
            Verdict::Undecided => format!("{title} is undecided on {}", strays(other, hardware)),
        });
    }
    clauses.join("; ")
}

/// The states seen outside a model's set: "a state that was seen 612,000 times".
fn strays(answer: &Answer, hardware: &Hardware) -> String {
    let is_stray = |state: &_| answer.ruling(state) != Ruling::Allowed;
    let sightings = times(hardware.count_where(is_stray));
    match hardware.histogram.keys().filter(|state| is_stray(state)).count() {
        1 => format!("a state that was seen {sightings}"),
        states => format!("{} that were seen {sightings}", counted(states, "state")),
    }
}

/// What each model says of the target, and whether it was seen.
pub fn target(findings: &Findings) -> String {
    let mut clauses = Vec::new();
    for (ruling, words) in [
        (Ruling::Allowed, "allowed by"),
        (Ruling::Forbidden, "forbidden by"),
        (Ruling::Undecided, "undecided under"),
    ] {
        let agreeing = findings.models.iter().filter(|answer| target_ruling(findings, answer) == ruling);
        let titles: Vec<&str> = agreeing.map(|answer| answer.model.title).collect();
        clauses.extend((!titles.is_empty()).then(|| format!("{words} {}", titles.join(" and "))));
    }
    if let Some(run) = &findings.run {
        let sightings = run.hardware.count_where(|state| findings.is_target(state));
        clauses.push(if sightings == 0 { "not seen".into() } else { format!("seen {}", times(sightings)) });
    }
    let subject = match findings.program.question.condition.quantifier {
        Quantifier::Forall => "A counterexample",
        Quantifier::Exists | Quantifier::NotExists => "The target",
    };
    let is_marked = findings.states().iter().any(|state| findings.is_target(state));
    format!("{subject}{} is {}", if is_marked { " (*)" } else { "" }, clauses.join(", "))
}

fn target_ruling(findings: &Findings, answer: &Answer) -> Ruling {
    Ruling::of(answer.allowed.states.iter().any(|state| findings.is_target(state)), &answer.allowed)
}

/// How much was run, and where.
pub fn effort(hardware: &Hardware) -> String {
    let placement = &hardware.placement;
    let (iterations, bursts) =
        (counted(hardware.iterations(), "iteration"), counted(hardware.bursts, "burst"));
    let (threads, cpus) = (counted(placement.threads, "thread"), counted(placement.lanes(), "CPU"));
    let on = if placement.is_folded() { "folded onto" } else { "on" };
    let mut words =
        format!("{iterations} in {bursts}, {:.2} s, {threads} {on} {cpus}", hardware.elapsed.as_secs_f64());
    if placement.teams.len() > 1 {
        words += &format!(", {} instances side by side", placement.teams.len());
    }
    if hardware.filtered > 0 {
        words += &format!("; the filter discarded {} more", hardware.filtered.separate_with_commas());
    }
    words
}

/// The limits of what was shown.
pub fn caveats(findings: &Findings) -> Vec<String> {
    let mut caveats = Vec::new();
    for answer in &findings.models {
        caveats.extend(answer.allowed.cut.map(|cut| {
            let cause = match cut {
                Cut::LoopBound => "a loop reached its bound (see --unroll)",
                Cut::StateBudget => "the test has too many interleavings",
            };
            format!("Incomplete: {} may allow more states, as {cause}", answer.model.title)
        }));
    }
    let Some(Run { hardware, reference }) = &findings.run else { return caveats };
    let placement = &hardware.placement;
    let mut add = |applies: bool, caveat: &str| caveats.extend(applies.then(|| caveat.to_owned()));
    add(
        placement.is_folded(),
        &match placement.lanes() {
            1 => "Folded: the threads ran one after another, so nothing weak could show".into(),
            lanes => {
                format!("Folded: at most {lanes} threads ran at once, so whatever needs more is untested")
            }
        },
    );
    add(placement.shares_cores(), "Some threads shared a core, and so a cache");
    add(!hardware.pinned, "Unpinned: the system would not pin the threads, so they may not have overlapped");
    add(hardware.overflowed, "Stopped early: there was no room to count more distinct states");
    if findings.verdict() == Some(Verdict::Violated) {
        let program = findings.program;
        add(
            program.has_non_temporal_store(),
            "The models read `movnti` as an ordinary store, which it is not: x86 allows it out of order",
        );
        add(
            findings.models[*reference].model.name == "bmm-o" && has_volatile_read(program),
            "This need not be the hardware's fault: BMM_o drains the store buffer before a SeqCst load, \
             and the plain `mov` that rustc emits does not",
        );
    }
    caveats
}

fn has_volatile_read(program: &Program) -> bool {
    let mut ops = program.threads.iter().flat_map(|thread| thread.flow().ops);
    ops.any(|(op, _)| matches!(op, Op::Load { access, .. } if access.order == Order::SeqCst))
}
