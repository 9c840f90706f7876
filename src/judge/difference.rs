//! What one model allows of a program and another does not.

use std::sync::Arc;

use super::findings::Findings;
use super::verdict::{Answer, Verdict};
use crate::model::{Allowed, Model, Termination};
use crate::program::State;

#[derive(Clone, PartialEq)]
pub enum Difference {
    State(State),
    /// A data race, or other undefined behaviour.
    Race,
    Hang,
}

impl Answer {
    /// Gives something that this answer has, and that the other has ruled out.
    pub fn beyond(&self, other: &Answer) -> Option<Difference> {
        let (own, other): (&Allowed, &Allowed) = (&self.allowed, &other.allowed);
        // A program without a meaning may do anything.
        if other.is_undefined || !other.is_complete() {
            return None;
        }
        if own.is_undefined || own.racy == Some(true) && other.racy == Some(false) {
            return Some(Difference::Race);
        }
        let hangs =
            matches!((&own.termination, &other.termination), (Termination::Hangs(_), Termination::Ends));
        let state = own.states.difference(&other.states).next().cloned();
        state.map(Difference::State).or(hangs.then_some(Difference::Hang))
    }
}

/// Gives the models that allow all that these runs have shown, and than which no other such model allows less on their
/// tests. Only a model that has decided every test counts.
pub fn strongest_models(runs: &[&Findings]) -> Vec<&'static Model> {
    let sets_of = |model: &'static Model| {
        let set = |findings: &&Findings| {
            let answer = findings.answer(model).filter(|answer| answer.allowed.is_complete())?;
            let verdict = answer.verdict_on(findings.program(), &findings.run.as_ref()?.hardware);
            matches!(verdict, Verdict::Exact | Verdict::Within).then(|| answer.allowed.clone())
        };
        Some((model, runs.iter().map(set).collect::<Option<Vec<_>>>()?))
    };
    let models = runs.first().into_iter().flat_map(|findings| &findings.models).map(|answer| answer.model);
    let fitting: Vec<_> = models.filter_map(sets_of).collect();
    let is_within = |own: &[Arc<Allowed>], other: &[Arc<Allowed>]| {
        own.iter().zip(other).all(|(own, other)| own.states.is_subset(&other.states))
    };
    let is_strongest = |sets: &[Arc<Allowed>]| {
        fitting.iter().all(|(_, other)| !is_within(other, sets) || is_within(sets, other))
    };
    fitting.iter().filter(|(_, sets)| is_strongest(sets)).map(|(model, _)| *model).collect()
}
