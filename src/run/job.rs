//! What the supervisor and its worker process say to each other, as lines of JSON.

use std::ffi::OsString;

use litmuslab_harness::{Counts, Plan, Shape, decode_address};
use serde::{Deserialize, Serialize};

use crate::kernel::Kernel;
use crate::program::{IntType, Place, Program, Question, State, Value, Width};

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub library: OsString,
    /// Of each thread's body.
    pub symbols: Vec<String>,
    pub shape: Shape,
    pub plan: Plan,
    pub reader: StateReader,
    /// The states that the reference allows, in order.
    pub expected: Vec<State>,
    pub expected_is_complete: bool,
}

#[derive(Serialize, Deserialize)]
pub enum Message {
    /// Sent at a steady pace, with the executions so far.
    Progress(u64),
    Done(Counts),
    Failed(String),
}

/// Turns the harness's words into a test's states.
#[derive(Serialize, Deserialize)]
pub struct StateReader {
    pub question: Question,
    /// For each word, its index among the observed values and the type of the place that it came from.
    columns: Vec<(usize, IntType)>,
    /// How many locations a word may point to: none, unless the test uses addresses.
    addressable: usize,
}

impl StateReader {
    pub fn new(program: &Program, kernel: &Kernel) -> Self {
        let column = |&index: &usize| match program.question.observed[index].place {
            Place::Register { .. } => (index, Width::W64.signed()),
            Place::Cell { location, .. } => (index, program.locations[location].cell),
        };
        Self {
            question: program.question.clone(),
            columns: kernel.columns.iter().map(column).collect(),
            addressable: if kernel.shape.uses_addresses { program.locations.len() } else { 0 },
        }
    }

    /// The state, unless the filter discards it.
    pub fn read(&self, words: &[u64]) -> Option<State> {
        let mut values = vec![Value::ZERO; words.len()];
        for (&word, &(index, ty)) in words.iter().zip(&self.columns) {
            values[index] = match decode_address(word) {
                Some((location, offset)) if location < self.addressable => {
                    Value::Address { location, offset: offset as i64 }
                }
                _ => ty.wrap(Value::Int(word as i64)),
            };
        }
        self.question.state_of(values)
    }
}
