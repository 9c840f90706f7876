//! The ways in which a program can go wrong.

use std::collections::BTreeSet;

use crate::base::diagnostic::{Diagnostic, Span};
use crate::model::explanation::Execution;
use crate::model::{Contradiction, Hang, Race};
use crate::program::assertion::Assertion;
use crate::program::{Program, State};

/// One way in which a program can go wrong.
pub enum Problem {
    /// The program can end in this state, which its condition calls a bug.
    Condition(State, Option<Execution>),
    Assertion(Assertion, Option<Execution>),
    /// An execution panics, throws, or does what its language leaves undefined.
    Fault(Diagnostic),
    /// A model of the user's may flag a race without naming its accesses.
    Race(Option<Race>),
    Hang(Hang),
    /// A model of the user's leaves the program undefined by the checks with these names.
    Undefined(BTreeSet<String>),
    /// The Linux kernel's model raises this flag, each of which is for a misuse of its primitives.
    Flag(String),
    /// The model contradicts the test's `Result:` comment. This is only ever a warning.
    Comment(Contradiction),
}

impl Problem {
    pub fn kind(&self) -> &'static str {
        match self {
            Problem::Condition(..) => "condition",
            Problem::Assertion(assertion, _) if assertion.is_exception => "fault",
            Problem::Assertion(..) => "assertion",
            Problem::Fault(_) => "fault",
            Problem::Race(_) => "race",
            Problem::Hang(_) => "hang",
            Problem::Undefined(_) => "undefined",
            Problem::Flag(_) => "flag",
            Problem::Comment(_) => "comment",
        }
    }

    pub fn execution(&self) -> Option<&Execution> {
        match self {
            Problem::Condition(_, execution) | Problem::Assertion(_, execution) => execution.as_ref(),
            Problem::Hang(hang) => Some(&hang.example.execution),
            Problem::Fault(_)
            | Problem::Race(_)
            | Problem::Undefined(_)
            | Problem::Flag(_)
            | Problem::Comment(_) => None,
        }
    }

    pub fn spans(&self, program: &Program) -> Vec<Span> {
        match self {
            Problem::Condition(state, _) => {
                let grade = program.question.grades.as_ref().and_then(|grades| grades.of(state));
                grade.map(|grade| grade.span).or(program.question.span).into_iter().collect()
            }
            Problem::Assertion(assertion, _) => vec![assertion.span],
            Problem::Fault(cause) => cause.span.into_iter().collect(),
            Problem::Race(race) => {
                race.iter().flat_map(|race| &race.accesses).map(|access| access.span).collect()
            }
            Problem::Hang(hang) => hang.waits.iter().map(|wait| wait.span).collect(),
            Problem::Comment(contradiction) => vec![contradiction.claim.span],
            Problem::Undefined(_) | Problem::Flag(_) => Vec::new(),
        }
    }
}

/// Whether an execution that ends so has gone wrong.
pub fn is_bad(program: &Program, state: &State) -> bool {
    program.question.is_bug(state) || !program.failed_assertions(state).is_empty()
}

/// Gives one problem for the condition and one for each assertion, as far as these states show them.
pub(super) fn problems_in<'s>(
    states: impl IntoIterator<Item = &'s State>,
    program: &Program,
    witness: impl Fn(&State) -> Option<Execution>,
) -> Vec<Problem> {
    let mut problems = Vec::new();
    let mut has_target = false;
    let mut failed = BTreeSet::new();
    for state in states {
        if !has_target && program.question.is_bug(state) {
            has_target = true;
            problems.insert(0, Problem::Condition(state.clone(), witness(state)));
        }
        for assertion in program.failed_assertions(state) {
            if failed.insert(assertion) {
                problems.push(Problem::Assertion(assertion, witness(state)));
            }
        }
    }
    problems
}
