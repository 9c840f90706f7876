//! The texts of a class's run: its outcomes, its exception, and where it hung.

use std::collections::HashMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::Class;
use crate::run::jvm::JvmError;
use crate::run::jvm::process::Process;
use crate::run::jvm::requests::{Counted, Handle};

#[derive(Default)]
pub struct Log {
    /// Each outcome is under its text, in the order of their first sightings.
    pub outcomes: IndexMap<String, Outcome>,
    /// The JVM numbers the outcomes by itself, and a new JVM does so afresh.
    numbers: HashMap<i64, usize>,
    pub thrown: Option<Thrown>,
    /// Each lane was here when the run last hung. The stack of one that was in the harness is empty.
    pub stacks: Vec<String>,
}

pub struct Outcome {
    /// The number of its grade.
    pub grade: Option<usize>,
    /// This is empty unless the outcome stands for an exception.
    pub stack: String,
}

/// An exception that left the user's code. JSON and stored results hold this.
#[derive(Clone, Serialize, Deserialize)]
pub struct Thrown {
    pub configuration: String,
    pub stack: String,
}

impl Log {
    pub(in crate::run::jvm) fn forget_numbers(&mut self) {
        self.numbers.clear();
    }

    /// Replaces the JVM's number in each state by the log's own, and adds that of its grade.
    pub(in crate::run::jvm) fn translate(
        &mut self,
        counted: &mut Counted,
        class: &Class,
        process: &mut Process,
        test: Handle,
    ) -> Result<(), JvmError> {
        for (values, _) in &mut counted.states {
            if !self.numbers.contains_key(&values[0]) {
                let (text, outcome) = process.outcome(test, values[0])?;
                if outcome.grade.is_some_and(|grade| grade >= class.grades.len()) {
                    return Err(JvmError::Garbled);
                }
                self.numbers.insert(values[0], self.outcomes.insert_full(text, outcome).0);
            }
            let number = self.numbers[&values[0]];
            *values = [Some(number), self.outcomes[number].grade]
                .into_iter()
                .flatten()
                .map(|word| word as i64)
                .collect();
        }
        Ok(())
    }
}
