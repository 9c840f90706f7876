//! Turns the values that the harness gives into states, and says what each is worth to the search.

use std::collections::BTreeSet;

use litmuslab_harness::Interest;

use super::classes::{Class, Expect};
use crate::program::{Observed, Place, Program, State, Value};
use crate::run::{Forecast, Subject};

pub trait Lens {
    /// Gives `None` for a state that the test's filter discards.
    fn state_of(&self, values: &[i64]) -> Option<State>;

    /// Takes note of a state that is new to the run. It says how much that matters, and whether it is forbidden.
    fn first_sighting(&mut self, state: &State) -> (Interest, bool);

    /// Whether every state that is looked for has been seen.
    fn is_covered(&self) -> bool;
}

pub struct TestLens<'a> {
    program: &'a Program,
    /// A twin has none, since nothing is expected of it.
    forecast: Option<Forecast<'a>>,
    /// The expected states that have come up neither here nor in an earlier pass.
    missing: BTreeSet<&'a State>,
    awaits_a_suspect: bool,
}

impl<'a> TestLens<'a> {
    /// A twin has no subject.
    pub fn new(program: &'a Program, subject: Option<&Subject<'a>>) -> Self {
        let forecast = subject.map(|subject| subject.forecast);
        let earlier = subject.and_then(|subject| subject.seen);
        let expected = forecast.iter().flat_map(|forecast| forecast.states);
        Self {
            program,
            forecast,
            missing: expected.filter(|state| earlier.is_none_or(|seen| !seen.contains_key(*state))).collect(),
            awaits_a_suspect: subject.is_some_and(|subject| !subject.suspects.is_empty()),
        }
    }
}

impl Lens for TestLens<'_> {
    fn state_of(&self, values: &[i64]) -> Option<State> {
        let question = &self.program.question;
        // Java has extended the sign of every cell, whatever the test declares.
        let read = |(&value, observed): (&i64, &Observed)| match observed.place {
            Place::Cell { location, .. } => self.program.locations[location].cell.wrap(Value::Int(value)),
            Place::Register { .. } => Value::Int(value),
        };
        question.state_of(values.iter().zip(&question.observed).map(read).collect())
    }

    fn first_sighting(&mut self, state: &State) -> (Interest, bool) {
        let is_forbidden =
            self.forecast.is_some_and(|forecast| forecast.is_complete && !forecast.states.contains(state));
        self.missing.remove(state);
        self.awaits_a_suspect &= !is_forbidden;
        let is_wanted = is_forbidden || self.program.question.condition.is_target(state);
        (if is_wanted { Interest::Wanted } else { Interest::Ordinary }, is_forbidden)
    }

    fn is_covered(&self) -> bool {
        self.forecast.is_some_and(|forecast| forecast.is_complete)
            && self.missing.is_empty()
            && !self.awaits_a_suspect
    }
}

/// A state of a class has the number of its outcome in the run's log, and then that of its grade if it has one.
pub struct ClassLens<'a> {
    class: &'a Class,
    /// The grades that accept some outcome which has not come up.
    missing: BTreeSet<usize>,
    /// Whether the class names an outcome that it accepts. If it has only a default, nothing says when all were seen.
    has_list: bool,
    is_violated: bool,
}

impl<'a> ClassLens<'a> {
    pub fn new(class: &'a Class) -> Self {
        let grades = class.grades.iter().enumerate();
        let named = grades.filter(|(_, grade)| grade.expect.is_accepted() && !grade.id.is_empty());
        let missing = BTreeSet::from_iter(named.map(|(number, _)| number));
        Self { class, has_list: !missing.is_empty(), missing, is_violated: false }
    }
}

impl Lens for ClassLens<'_> {
    fn state_of(&self, values: &[i64]) -> Option<State> {
        Some(values.iter().copied().map(Value::Int).collect())
    }

    fn first_sighting(&mut self, state: &State) -> (Interest, bool) {
        let grade = if let Some(&Value::Int(number)) = state.get(1) { Some(number as usize) } else { None };
        self.missing.retain(|&number| Some(number) != grade);
        let expect = self.class.expect(grade);
        self.is_violated |= !expect.is_accepted();
        (
            if expect == Expect::Acceptable { Interest::Ordinary } else { Interest::Wanted },
            !expect.is_accepted(),
        )
    }

    fn is_covered(&self) -> bool {
        self.missing.is_empty() && (self.has_list || self.is_violated)
    }
}
