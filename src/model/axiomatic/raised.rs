//! The flags that a search has seen raised, and the place of a race.

use super::candidate::Candidate;
use crate::model::cat::Compiled;
use crate::model::cat::circuit::{Check, Requirement, Shape};
use crate::model::cat::evaluate::Evaluator;
use crate::model::race::{Race, RacingAccess};

pub struct Raised {
    /// There is an entry for each of the model's flags.
    pub flags: Vec<bool>,
    pub race: Option<Race>,
}

impl Raised {
    pub fn new(model: &Compiled) -> Self {
        Self { flags: vec![false; model.flags.len()], race: None }
    }

    /// Notes those that this complete execution raises.
    pub fn add(&mut self, candidate: &Candidate, evaluator: &mut Evaluator) {
        for (is_raised, flag) in self.flags.iter_mut().zip(&evaluator.model.flags) {
            if !*is_raised && evaluator.may_pass(&flag.check) {
                *is_raised = true;
                if flag.is_race && self.race.is_none() {
                    self.race = racing_pair(&flag.check, candidate, evaluator);
                }
            }
        }
    }
}

/// Gives two accesses that the check relates, if it is one for a relation that is not empty.
fn racing_pair(check: &Check, candidate: &Candidate, evaluator: &mut Evaluator) -> Option<Race> {
    let model = evaluator.model;
    let node = check.hopeful_bound();
    if !check.negated
        || check.test != Requirement::Empty
        || model.circuit.nodes[node].shape != Shape::Relation
    {
        return None;
    }
    evaluator.update(node);
    evaluator.current(node).pairs().find_map(|(first, second)| {
        let events = [first.min(second), first.max(second)].map(|number| &evaluator.events[number]);
        let cell = events[0].cell.filter(|&cell| events[1].cell == Some(cell))?;
        let [first, second] = events.map(|event| {
            Some(RacingAccess { thread: event.thread?, is_write: event.written.is_some(), span: event.span })
        });
        Some(Race {
            location: candidate.memory.name(cell),
            accesses: [first?, second?],
            is_plain: model.vocabulary.architecture().is_none()
                && !events.iter().all(|event| event.is_atomic()),
        })
    })
}
