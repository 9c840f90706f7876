//! The lines that close a text report.

use super::sentences::counted;
use crate::model::Model;
use crate::verdict::{Findings, Verdict};

/// How many of the tests that broke a model are named.
const NAMED: usize = 8;

pub struct Summary {
    /// Each model, how many tests broke it, and the first few of them.
    models: Vec<(&'static Model, usize, Vec<String>)>,
    reference: usize,
    ran: usize,
    exact: usize,
    undecided: usize,
    folded: usize,
    iterations: u64,
    pub failed: usize,
}

impl Summary {
    pub fn new(models: &[&'static Model]) -> Self {
        let models = models.iter().map(|&model| (model, 0, Vec::new())).collect();
        Self { models, reference: 0, ran: 0, exact: 0, undecided: 0, folded: 0, iterations: 0, failed: 0 }
    }

    pub fn add(&mut self, findings: &Findings) {
        let Some(run) = &findings.run else { return };
        self.reference = run.reference;
        self.ran += 1;
        self.exact += usize::from(findings.verdict() == Some(Verdict::Exact));
        self.undecided += usize::from(findings.verdict() == Some(Verdict::Undecided));
        self.folded += usize::from(run.hardware.placement.is_folded());
        self.iterations += run.hardware.iterations();
        for (answer, (_, count, names)) in findings.models.iter().zip(&mut self.models) {
            if answer.verdict(run.hardware.histogram.keys()) == Verdict::Violated {
                *count += 1;
                names.extend((*count <= NAMED).then(|| findings.program.name.clone()));
            }
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if self.ran > 1 {
            lines.push(format!(
                "{} ran, {} in all.",
                counted(self.ran, "test"),
                counted(self.iterations, "iteration")
            ));
            let others = (0..self.models.len()).filter(|&index| index != self.reference);
            lines.extend([self.reference].into_iter().chain(others).map(|index| self.model_line(index)));
            if self.folded > 0 {
                lines.push(format!(
                    "{} ran folded, on fewer CPUs than threads. That leaves untested whatever needs them all at once, \
                     such as two readers disagreeing on the order of two writes.",
                    counted(self.folded, "test")
                ));
            }
        }
        if self.failed > 0 {
            lines.push(format!("{} could not be read or run.", counted(self.failed, "test")));
        }
        if self.ran > 0 {
            lines.push(
                "A state that was seen is certain. A state that was not seen may still be possible.".into(),
            );
        }
        lines
    }

    fn model_line(&self, index: usize) -> String {
        let (model, broken_by, names) = &self.models[index];
        let mut line = match broken_by {
            0 => format!("{}: no forbidden state was seen", model.title),
            _ => {
                let more = if *broken_by > NAMED { ", ..." } else { "" };
                format!(
                    "{}: a forbidden state was seen in {} ({}{more})",
                    model.title,
                    counted(*broken_by, "test"),
                    names.join(", ")
                )
            }
        };
        if index == self.reference {
            line += &format!("; {} showed exactly its states", counted(self.exact, "test"));
            if self.undecided > 0 {
                line +=
                    &format!("; {} showed states that it could not decide", counted(self.undecided, "test"));
            }
        }
        line + "."
    }
}
