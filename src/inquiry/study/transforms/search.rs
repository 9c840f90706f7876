//! Applies every transformation to programs in every place, and asks each model whether the result refines the original.

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;
use rayon::prelude::*;

use super::code::Code;
use super::published::{COLUMNS, DRF, JMM, MODELS, ROWS, SC};
use super::rules;
use crate::inquiry::study::{self, StudyError};
use crate::judge::refinement::{Pair, Refinement};
use crate::judge::verdict::Answer;
use crate::judge::{Purpose, Rejection, Test};
use crate::model::Model;
use crate::program::mapping::Mapping;

const MODEL_TIME: Duration = Duration::from_secs(2);

pub struct Search {
    pub models: [&'static Model; MODELS.len()],
    pub programs: usize,
    cells: Cells,
}

type Cells = [[Cell; COLUMNS]; ROWS.len()];

/// One transformation under one model.
#[derive(Default)]
pub struct Cell {
    /// The programs to which the transformation applies, and on which the model could decide it.
    pub programs: usize,
    /// The programs among those to which it adds a state.
    pub refuting: usize,
    /// Comparisons.
    pub undecided: usize,
    /// The shortest, or of those the first.
    pub counterexample: Option<Counterexample>,
}

#[derive(PartialEq, Eq, Hash)]
pub struct Counterexample {
    /// Before and after.
    pub programs: [Code; 2],
    /// A state that only the second has, or else a race.
    pub added: String,
}

/// What one transformation does to one program, under one model.
enum Change {
    Nothing,
    Undecided,
    Adds(String),
}

/// Whether some sequentially consistent execution has a data race.
fn races(answers: &[Option<Answer>]) -> Option<bool> {
    answers[JMM].as_ref()?.allowed.racy
}

impl Search {
    pub fn new(models: [&'static Model; MODELS.len()]) -> Self {
        Self { models, programs: 0, cells: Cells::default() }
    }

    pub fn title(&self, column: usize) -> &str {
        self.models.get(column).map_or("DRF", |model| &model.title)
    }

    pub fn cell(&self, row: usize, model: usize) -> &Cell {
        &self.cells[row][model]
    }

    /// Each with its row and its model.
    pub fn cells(&self) -> impl Iterator<Item = (usize, usize, &Cell)> {
        (0..ROWS.len()).cartesian_product(0..COLUMNS).map(|(row, model)| (row, model, self.cell(row, model)))
    }

    pub fn add(&mut self, programs: &[Code]) -> Result<(), StudyError> {
        let found: Vec<Cells> =
            programs.par_iter().map(|code| self.examine(code)).collect::<Result<_, _>>()?;
        for cells in found {
            for (total, cell) in self.cells.iter_mut().flatten().zip(cells.into_iter().flatten()) {
                total.absorb(cell);
            }
        }
        self.programs += programs.len();
        Ok(())
    }

    fn examine(&self, code: &Code) -> Result<Cells, StudyError> {
        let original = self.answers(code)?;
        let mut cells = Cells::default();
        for (row, cells) in ROWS.iter().zip(&mut cells) {
            let results = rules::apply(row.rule, code);
            let judged: Vec<_> =
                results.par_iter().map(|result| self.answers(result)).collect::<Result<_, _>>()?;
            for (result, (test, answers)) in results.iter().zip(judged) {
                let pair = Pair::new([&original.0.program, &test.program]);
                let compare = |model: usize| {
                    let comparison =
                        pair.compare_states([original.1[model].as_ref()?, answers[model].as_ref()?]);
                    Some(match comparison.refinement {
                        Refinement::Undecided(_) => Change::Undecided,
                        Refinement::Refines => Change::Nothing,
                        Refinement::Adds => {
                            let values =
                                pair.keys.iter().zip(pair.shared(&test.program, &comparison.added[0]));
                            let mut values = values.map(|(key, value)| {
                                format!("{}={value}", key.rsplit(':').next().unwrap_or(key))
                            });
                            Change::Adds(values.join(" "))
                        }
                    })
                };
                for (column, cell) in cells.iter_mut().enumerate() {
                    let change = match (column, races(&original.1), races(&answers)) {
                        // Anything refines a program that races, so that it would be no evidence.
                        (DRF, Some(true), _) => None,
                        (DRF, Some(false), Some(true)) => Some(Change::Adds("a data race".into())),
                        (DRF, Some(false), Some(false)) => compare(SC),
                        (DRF, ..) => Some(Change::Undecided),
                        _ => compare(column),
                    };
                    match change {
                        None => {}
                        Some(Change::Undecided) => cell.undecided += 1,
                        Some(Change::Nothing) => cell.programs = 1,
                        Some(Change::Adds(added)) => {
                            (cell.programs, cell.refuting) = (1, 1);
                            let programs = [code.clone(), result.clone()];
                            cell.counterexample.get_or_insert(Counterexample { programs, added });
                        }
                    }
                }
            }
        }
        Ok(cells)
    }

    /// Gives the test, and an answer for each model that applies to it.
    fn answers(&self, code: &Code) -> Result<(Arc<Test>, Vec<Option<Answer>>), StudyError> {
        let failed = |rejection: Rejection| StudyError::Transformed {
            error: rejection.locate().into(),
            text: rejection.text,
        };
        let test = Test::parse("a transformed program", code.test()).map_err(failed)?;
        let mut judge = study::judge(Mapping::DEFAULT);
        judge.limits.time = MODEL_TIME;
        judge.named = self.models.into();
        let findings = judge.ask(&test, Purpose::Refine).map_err(|error| failed(test.reject(error)))?;
        Ok((test, self.models.iter().map(|model| findings.answer(model).cloned()).collect()))
    }
}

impl Cell {
    fn absorb(&mut self, other: Cell) {
        self.programs += other.programs;
        self.refuting += other.refuting;
        self.undecided += other.undecided;
        let both = self.counterexample.take().into_iter().chain(other.counterexample);
        self.counterexample = both.min_by_key(|counterexample| counterexample.programs[0].lines().count());
    }
}
