//! What a run on a JVM adds to its histogram, in words.

use itertools::Itertools;

use super::histogram;
use super::shown::Shown;
use crate::base::words::{counted, listed};
use crate::judge::findings::Findings;
use crate::program::State;
use crate::run::{ByTier, Hang, Identity, JvmRecord, Tier};

pub const HEADER: [&str; 3] = ["state", "seen under", "most often with --jit"];

/// Commands are printed for at most this many states.
const COMMANDS: usize = 4;

fn record(findings: &Findings) -> Option<&JvmRecord> {
    findings.run.as_ref()?.hardware.jvm.as_ref()
}

/// Gives a row under [`HEADER`] for each state that was seen and that a table has room for.
pub fn rows(findings: &Findings, shown: &Shown) -> Vec<[String; 3]> {
    let Some(record) = record(findings) else { return Vec::new() };
    let row = |state: &State| {
        let origin = record.origins.get(state)?;
        let tiers = origin.tiers.keys().map(|tier| tier.name()).join(", ");
        Some([findings.program().state_text(state), tiers, origin.configuration.clone()])
    };
    histogram::listed_states(findings, shown).0.into_iter().filter_map(row).collect()
}

/// A sentence, or the purpose of the command that comes with it.
pub struct Step {
    pub words: String,
    pub command: Option<String>,
}

/// Gives each hang, and the first few targets that were seen, with the command that repeats it.
pub fn commands(findings: &Findings) -> Vec<Step> {
    let Some(record) = record(findings) else { return Vec::new() };
    let mut steps = Vec::new();
    for Hang { configuration, threads, after, .. } in &record.hangs {
        let threads = listed(threads.iter().map(|thread| format!("P{thread}")));
        let before = counted(*after, "iteration");
        let words = format!(
            "With --jit {configuration}, {threads} did not end, after {before} under the same tiers."
        );
        steps.push(Step { words, command: None });
        if let Some(command) = findings.rerun_under(configuration) {
            steps.push(Step { words: "To see that again".into(), command: Some(command) });
        }
    }
    for (state, origin) in record.origins.iter().filter(|(state, _)| findings.is_target(state)).take(COMMANDS)
    {
        let command = findings.rerun_under(&origin.configuration);
        // A violation has a line of its own.
        if command.is_some() && command != findings.rerun() {
            steps.push(Step {
                words: format!("To see {} again", findings.program().state_text(state)),
                command,
            });
        }
    }
    steps
}

/// Says how the test was compiled: "The JVM made 38 compilations, and the highest tier was C1 in 9,000 iterations".
pub fn effort(record: &JvmRecord) -> String {
    effort_of(record.compilations, &record.tiers())
}

pub fn effort_of(compilations: u64, tiers: &ByTier) -> String {
    let shares =
        tiers.iter().map(|(tier, &count)| format!("{} in {}", tier.title(), counted(count, "iteration")));
    let compilations = format!("The JVM made {}", counted(compilations, "compilation"));
    if tiers.is_empty() {
        compilations
    } else {
        format!("{compilations}, and the highest tier was {}", listed(shares))
    }
}

/// Says which of the JVM's compilers the run did not test.
pub fn caveats(record: &JvmRecord) -> Vec<String> {
    caveats_of(&record.identity, &record.tiers(), &record.untested_tiers())
}

pub fn caveats_of(jvm: &Identity, used: &ByTier, untested: &[Tier]) -> Vec<String> {
    if used.contains_key(&Tier::Auto) {
        return vec![
            "This JVM cannot be told which compiler to use, so it is not known what ran the test, and nothing was randomised"
                .into(),
        ];
    }
    let mut caveats = Vec::new();
    if !untested.is_empty() {
        caveats.push(format!(
            "Untested: nothing ran under {}",
            listed(untested.iter().map(|tier| tier.title()))
        ));
    }
    if used.contains_key(&Tier::C2) && jvm.stress_flags.is_empty() {
        caveats
            .push("This JVM has no flag that randomises C2, so only its usual schedules were tested".into());
    }
    caveats
}
