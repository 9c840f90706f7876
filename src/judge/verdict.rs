//! Sets a histogram against allowed sets.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::{Allowed, Model};
use crate::program::{Program, Proposition, State};
use crate::run::Hardware;

/// What one model says of a test. The library holds its models otherwise, so that it can free them.
#[derive(Clone)]
pub struct Answer<M = &'static Model> {
    pub model: M,
    pub allowed: Arc<Allowed>,
    /// The states that a run has seen and an incomplete set lacks, with what the model says of each by itself.
    pub asked: Arc<BTreeMap<State, Ruling>>,
}

/// How the states that were seen stand to those that a model allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// The states seen are exactly those allowed.
    Exact,
    /// Every state seen is allowed, but not every allowed state is known to have been seen.
    Within,
    /// A forbidden state was seen.
    Violated,
    /// A state was seen that the model could not decide, or the model is of another architecture's code.
    Undecided,
}

/// What a model says of one state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Ruling {
    Allowed,
    Forbidden,
    Undecided,
}

/// In how many of a set's states a proposition holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Observation {
    /// The proposition holds in no state.
    Never,
    /// The proposition holds in some states, and not in others.
    Sometimes,
    /// The proposition holds in all states.
    Always,
    /// The set is incomplete, and the states that it lacks could change the answer.
    Undecided,
}

impl<M: Deref<Target = Model>> Answer<M> {
    pub fn ruling(&self, state: &State) -> Ruling {
        let listed = || Ruling::of(self.allowed.states.contains(state), &self.allowed);
        self.asked.get(state).copied().unwrap_or_else(listed)
    }

    pub fn on_target(&self, program: &Program) -> Ruling {
        let mut states = self.allowed.states.iter().chain(self.asked_and(Ruling::Allowed));
        Ruling::of(states.any(|state| program.question.condition.is_target(state)), &self.allowed)
    }

    pub fn on_hanging(&self) -> Ruling {
        match self.allowed.termination.may_hang() {
            Some(true) => Ruling::Allowed,
            Some(false) => Ruling::Forbidden,
            None => Ruling::Undecided,
        }
    }

    /// Gives the states that were asked about one by one, and have this ruling.
    pub fn asked_and(&self, wanted: Ruling) -> impl Iterator<Item = &State> {
        self.asked.iter().filter(move |&(_, &ruling)| ruling == wanted).map(|(state, _)| state)
    }

    /// A hardware model says nothing about code that was compiled for another architecture, or by others than us.
    pub fn bears_on(&self, program: &Program, hardware: &Hardware) -> bool {
        let ran_as =
            program.architecture().or(hardware.architecture()).filter(|_| hardware.has_run_our_code());
        self.model.architecture().is_none_or(|own| Some(own) == ran_as)
    }

    pub fn verdict_on(&self, program: &Program, hardware: &Hardware) -> Verdict {
        if self.bears_on(program, hardware) {
            self.verdict(hardware.histogram.keys())
        } else {
            Verdict::Undecided
        }
    }

    pub fn observation(&self, proposition: &Proposition) -> Observation {
        match Observation::of(self.witnesses(proposition)) {
            Observation::Never | Observation::Always if !self.allowed.is_complete() => Observation::Undecided,
            settled => settled,
        }
    }

    /// The states in `seen` must be distinct.
    fn verdict<'s>(&self, seen: impl IntoIterator<Item = &'s State>) -> Verdict {
        let mut allowed_and_seen = 0;
        let mut is_undecided = false;
        for state in seen {
            match self.ruling(state) {
                Ruling::Allowed => allowed_and_seen += 1,
                Ruling::Forbidden => return Verdict::Violated,
                Ruling::Undecided => is_undecided = true,
            }
        }
        if is_undecided {
            Verdict::Undecided
        } else if self.allowed.is_complete() && allowed_and_seen == self.allowed.states.len() {
            Verdict::Exact
        } else {
            Verdict::Within
        }
    }

    /// How many allowed states satisfy `proposition`, and how many do not.
    pub fn witnesses(&self, proposition: &Proposition) -> (u64, u64) {
        let positive = self.allowed.states.iter().filter(|state| proposition.holds(state)).count();
        (positive as u64, (self.allowed.states.len() - positive) as u64)
    }
}

impl Verdict {
    /// Gives the word that the JSON has for it: `exact`.
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Exact => "exact",
            Verdict::Within => "within",
            Verdict::Violated => "violated",
            Verdict::Undecided => "undecided",
        }
    }
}

impl Ruling {
    /// Absence from an incomplete set convicts nobody.
    pub fn of(is_found: bool, set: &Allowed) -> Self {
        match (is_found, set.is_complete()) {
            (true, _) => Ruling::Allowed,
            (false, true) => Ruling::Forbidden,
            (false, false) => Ruling::Undecided,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Ruling::Allowed => "allowed",
            Ruling::Forbidden => "forbidden",
            Ruling::Undecided => "undecided",
        }
    }
}

impl Observation {
    pub(crate) fn of((positive, negative): (u64, u64)) -> Self {
        match (positive, negative) {
            (0, _) => Observation::Never,
            (_, 0) => Observation::Always,
            _ => Observation::Sometimes,
        }
    }

    /// Gives the word that the JSON has for it: `never`.
    pub fn name(self) -> &'static str {
        match self {
            Observation::Never => "never",
            Observation::Sometimes => "sometimes",
            Observation::Always => "always",
            Observation::Undecided => "undecided",
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::model::{Cut, MODELS};
    use crate::program::Value;

    fn verdict(allowed: &[i64], cut: Option<Cut>, seen: &[i64]) -> Verdict {
        let states =
            |numbers: &[i64]| numbers.iter().map(|&number| vec![Value::Int(number)]).collect::<BTreeSet<_>>();
        Answer {
            model: &MODELS[0],
            allowed: Allowed { states: states(allowed), cut, ..Allowed::default() }.into(),
            asked: Arc::default(),
        }
        .verdict(&states(seen))
    }

    #[test]
    fn a_complete_set_decides() {
        assert_eq!(verdict(&[1, 2], None, &[1, 2]), Verdict::Exact);
        assert_eq!(verdict(&[1, 2], None, &[2]), Verdict::Within);
        assert_eq!(verdict(&[1, 2], None, &[1, 3]), Verdict::Violated);
    }

    #[test]
    fn an_incomplete_set_neither_convicts_nor_matches() {
        assert_eq!(verdict(&[1, 2], Some(Cut::LoopBound), &[1, 3]), Verdict::Undecided);
        assert_eq!(verdict(&[1, 2], Some(Cut::Memory), &[1, 2]), Verdict::Within);
    }
}
