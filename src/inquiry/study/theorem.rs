//! How a theorem fares on generated programs.

use super::{Cell, Claim, Example, Standing, Table};
use crate::base::words::counted;

/// What one program says of one theorem.
pub enum Finding {
    /// The theorem's premise does not hold.
    Silent,
    Undecided,
    /// A telling program could have broken it.
    Confirms {
        is_telling: bool,
    },
    /// This text shows why.
    Refutes(String),
}

#[derive(Default)]
pub struct Score {
    pub statement: String,
    pub confirming: usize,
    pub telling: usize,
    pub undecided: usize,
    pub counterexamples: usize,
    /// The shortest counterexample, or of those the first.
    shortest: Option<String>,
}

impl Score {
    pub fn of(statement: impl Into<String>) -> Self {
        Self { statement: statement.into(), ..Self::default() }
    }

    /// Counts the finding, and says whether it is now the shortest counterexample.
    pub fn add(&mut self, finding: Finding) -> bool {
        match finding {
            Finding::Silent => {}
            Finding::Undecided => self.undecided += 1,
            Finding::Confirms { is_telling } => {
                self.confirming += 1;
                self.telling += usize::from(is_telling);
            }
            Finding::Refutes(text) => {
                self.counterexamples += 1;
                if self.shortest.as_ref().is_none_or(|known| text.len() < known.len()) {
                    self.shortest = Some(text);
                    return true;
                }
            }
        }
        false
    }

    /// Says on how many programs it fails, or else holds. `telling` says what the telling ones do.
    pub fn summary(&self, telling: &str) -> String {
        match self.counterexamples {
            0 => format!(
                "it holds on {}, of which {} {telling}",
                counted(self.confirming, "program"),
                self.telling
            ),
            count => format!("it fails on {}", counted(count, "program")),
        }
    }

    /// Gives the words that follow the summary if some programs are undecided.
    pub fn undecided_clause(&self) -> String {
        match self.undecided {
            0 => String::new(),
            count => format!(", and {count} more could not be decided"),
        }
    }

    pub fn claim(&self, evidence: String) -> Claim {
        Claim::new(Standing::of(self.counterexamples > 0, self.telling > 0), &self.statement, evidence)
            .with("confirming", self.confirming)
            .with("telling", self.telling)
            .with("undecided", self.undecided)
            .with("counterexamples", self.counterexamples)
    }

    pub fn example(&self) -> Option<Example> {
        let text = self.shortest.clone()?;
        Some(Example { title: format!("A counterexample to the claim that {}", self.statement), text })
    }
}

pub fn table<'s>(title: &str, scores: impl Iterator<Item = &'s Score>) -> Table {
    let row = |score: &Score| {
        let counts = [score.confirming, score.telling, score.undecided, score.counterexamples];
        [Cell::from(score.statement.clone())].into_iter().chain(counts.map(Cell::count)).collect()
    };
    Table::new(title, &["theorem", "confirming", "telling", "undecided", "refuting"], scores.map(row))
}
