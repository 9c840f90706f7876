//! Explains a legal execution by its committing sequence.

use itertools::Itertools;

use super::Committing;
use super::commitment::{Race, writes_for};
use crate::model::explanation::Explanation;
use crate::model::happens_before::execution::Execution;
use crate::model::threads::Threads;
use crate::program::State;

/// One step of a committing sequence.
pub struct Justification {
    /// The number of the set that was committed before.
    pub after: usize,
    pub execution: Execution,
    /// Where that set's actions are in the execution.
    pub places: Vec<usize>,
    pub races: Vec<Race>,
}

pub(super) fn explain(
    state: State,
    last: Justification,
    sources: &[Option<usize>],
    search: &Committing,
    threads: &Threads,
) -> Explanation {
    let earlier = |step: &&Justification| search.justifications[step.after].as_ref();
    let sequence: Vec<&Justification> = std::iter::successors(Some(&last), earlier).collect();
    let mut steps = vec!["Commit the initial writes".to_owned()];
    for Justification { execution, places, races, .. } in sequence.into_iter().rev() {
        let label = |action: usize| execution.event(action, threads).label;
        let named = |action: usize| format!("P{}'s {}", execution.actions[action].thread, label(action));
        if races.is_empty() {
            steps.push("Now the execution below is well formed, and justifies the rest of itself".into());
            break;
        }
        let run = |thread: usize| {
            let actions = execution.numbers(|action| action.thread == thread).map(label).join("; ");
            (!actions.is_empty()).then(|| format!("P{thread}: {actions}"))
        };
        steps.push(format!("Justify with   {}", (0..threads.count()).filter_map(run).join("  |  ")));
        let writes =
            writes_for(races, execution, search.variant).unique().filter(|write| !places.contains(write));
        steps.extend(
            Some(writes.map(named).join(", "))
                .filter(|writes| !writes.is_empty())
                .map(|writes| format!("  Commit {writes}")),
        );
        let read = |race: &Race| {
            let action = &execution.actions[race.read];
            let alike = || {
                execution.numbers(|other| {
                    (other.thread, other.kind, other.cell) == (action.thread, action.kind, action.cell)
                })
            };
            let which = alike().position(|read| read == race.read).filter(|_| alike().count() > 1);
            format!(
                "P{}'s read{} of {}, to see {}",
                action.thread,
                which.map_or(String::new(), |index| format!(" {}", index + 1)),
                threads.memory.name(action.cell),
                named(race.write)
            )
        };
        steps.push(format!("  Commit {}", races.iter().map(read).join(", and at once ")));
    }
    let execution = last.execution.describe(threads, sources);
    Explanation::Allowed { state, execution, steps }
}
