//! The four theorems of the JAM paper, on generated programs.
//!
//! The first is about states, and so about any model. The others are about JAM19's own relations, and so are written as
//! cat files that include its definition.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use itertools::Itertools;
use rayon::prelude::*;

use crate::base::interrupt;
use crate::inquiry::study::case::Case;
use crate::inquiry::study::theorem::{self, Finding, Score};
use crate::inquiry::study::{Claim, Example, StudyError, Table};
use crate::judge::verdict::Answer;
use crate::model::Model;
use crate::program::mapping::Mapping;
use crate::suite::generate::modes::{LOADS, STORES, Sketch};

/// How many programs are judged between two looks at the interrupt.
const STEP: usize = 32;

/// Each theorem's words, and what makes a program telling.
const THEOREMS: [(&str, &str); 4] = [
    ("a stronger access mode never adds a state (theorem 1)", "lose a state by a stronger mode"),
    ("an execution without a race is sequentially consistent (theorem 2)", "also have one that is not"),
    ("acquire reads rule out causal cycles by themselves (theorem 3)", "have such a cycle with plain reads"),
    ("a total coherence order changes no state (theorem 4)", "can leave two writes unordered"),
];

/// The models that the theorems are put to.
#[derive(Clone, Copy)]
pub struct Models {
    jam: &'static Model,
    flagged: &'static Model,
    total: &'static Model,
}

/// A theorem, and how it has fared.
pub struct Tally {
    score: Score,
    telling: &'static str,
}

impl Models {
    /// `jam` stands in JAM19's place in the first theorem.
    pub fn with(jam: &'static Model) -> Self {
        static VARIANTS: LazyLock<[Model; 2]> = LazyLock::new(|| {
            ["jam19-theorems.cat", "jam19-total.cat"].map(|file| Model::built_in("jam19").defined_by(file))
        });
        Self { jam, flagged: &VARIANTS[0], total: &VARIANTS[1] }
    }

    fn examine(self, sketch: &Sketch) -> Result<[Finding; 4], StudyError> {
        let flagged = ask(self.flagged, sketch)?;
        Ok([
            self.monotonicity(sketch)?,
            flagged.as_ref().map_or(Finding::Undecided, |flagged| race_freedom(flagged, sketch)),
            self.causality(sketch)?,
            match (flagged, ask(self.total, sketch)?) {
                (Some(partial), Some(total)) if partial.allowed.states == total.allowed.states => {
                    Finding::Confirms { is_telling: raises(&partial, "unordered-writes") }
                }
                (Some(_), Some(_)) => Finding::Refutes(sketch.text()),
                _ => Finding::Undecided,
            },
        ])
    }

    fn monotonicity(self, sketch: &Sketch) -> Result<Finding, StudyError> {
        let Some(before) = ask(self.jam, sketch)? else { return Ok(Finding::Undecided) };
        let (mut finding, mut is_telling, mut is_decided) = (Finding::Silent, false, true);
        for stronger in sketch.strengthened() {
            let Some(after) = ask(self.jam, &stronger)? else {
                is_decided = false;
                continue;
            };
            if !after.allowed.states.is_subset(&before.allowed.states) {
                return Ok(Finding::Refutes(format!(
                    "{}\nhas fewer states than\n\n{}",
                    sketch.text(),
                    stronger.text()
                )));
            }
            is_telling |= after.allowed.states != before.allowed.states;
            finding = Finding::Confirms { is_telling };
        }
        Ok(if is_decided { finding } else { Finding::Undecided })
    }

    /// The writes are made plain, so that the model's own rule against causal cycles does not see them.
    fn causality(self, sketch: &Sketch) -> Result<Finding, StudyError> {
        let with_reads = |mode: &str| {
            let mut changed = sketch.clone();
            for line in changed.0.iter_mut().flatten() {
                let wanted = if line.modes == LOADS { mode } else { "" };
                // An update becomes volatile, and a fence stays as it is.
                line.mode = line.modes.iter().position(|own| *own == wanted).unwrap_or(line.mode);
            }
            changed
        };
        let has = |modes| sketch.0.iter().flatten().any(|line| line.modes == modes);
        if !has(LOADS) || !has(STORES) {
            return Ok(Finding::Silent);
        }
        let acquiring = with_reads("Acquire");
        Ok(match (ask(self.flagged, &acquiring)?, ask(self.flagged, &with_reads(""))?) {
            (Some(answer), _) if raises(&answer, "causal-cycle") => Finding::Refutes(acquiring.text()),
            (Some(_), Some(plain)) => Finding::Confirms { is_telling: raises(&plain, "causal-cycle") },
            _ => Finding::Undecided,
        })
    }
}

fn race_freedom(flagged: &Answer, sketch: &Sketch) -> Finding {
    if raises(flagged, "in-sync-and-not-sc") {
        Finding::Refutes(sketch.text())
    } else if raises(flagged, "in-sync") {
        Finding::Confirms { is_telling: raises(flagged, "not-sc") }
    } else {
        Finding::Silent
    }
}

/// Gives the model's answer, if that is complete.
fn ask(model: &'static Model, sketch: &Sketch) -> Result<Option<Answer>, StudyError> {
    // SC applies to every such program, and so can be the reference.
    let case = Case::new(sketch.text(), Mapping::DEFAULT, &[Model::built_in("sc"), model])?;
    Ok(case.answer(model).filter(|answer| answer.allowed.is_complete()).cloned())
}

fn raises(answer: &Answer, flag: &str) -> bool {
    answer.allowed.flags.contains(flag)
}

/// Half of the programs are rings, which often have weak states.
pub fn check(
    models: Models,
    programs: usize,
    seed: u64,
    progress: impl Fn(f64),
) -> Result<Vec<Tally>, StudyError> {
    let mut tallies =
        Vec::from(THEOREMS.map(|(statement, telling)| Tally { score: Score::of(statement), telling }));
    let sketch = |number: usize| {
        let seed = seed.wrapping_mul(1_000_000).wrapping_add(number as u64);
        if number.is_multiple_of(2) { Sketch::ring(seed) } else { Sketch::random(seed, 2, false) }
    };
    let mut known = BTreeSet::new();
    let mut fresh = (0..programs).map(sketch).filter(|sketch| known.insert(sketch.text()));
    let mut judged = 0;
    while !interrupt::is_requested() {
        let step = fresh.by_ref().take(STEP).collect_vec();
        if step.is_empty() {
            break;
        }
        progress(judged as f64 / programs as f64);
        judged += step.len();
        for findings in step.par_iter().map(|sketch| models.examine(sketch)).collect::<Result<Vec<_>, _>>()? {
            for (tally, finding) in tallies.iter_mut().zip(findings) {
                tally.score.add(finding);
            }
        }
    }
    Ok(tallies)
}

impl Tally {
    pub fn claim(&self) -> Claim {
        self.score.claim(self.score.summary(self.telling) + &self.score.undecided_clause())
    }

    pub fn example(&self) -> Option<Example> {
        self.score.example()
    }
}

pub fn table(tallies: &[Tally]) -> Table {
    let title = "The programs that each theorem was tried on. A telling one could have broken it";
    theorem::table(title, tallies.iter().map(|tally| &tally.score))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::cat::Cat;

    /// Gives a model of this text, which may include the built-in files.
    fn planted(text: &str) -> &'static Model {
        let file = tempfile::Builder::new().suffix(".cat").tempfile().unwrap();
        std::fs::write(&file, text).unwrap();
        let cat =
            Cat::load(file.path(), &[], &[]).unwrap_or_else(|error| panic!("{}", error.diagnostic.message));
        Box::leak(Box::new(Model::from_cat("planted.cat".into(), cat)))
    }

    #[test]
    fn each_theorem_catches_a_planted_fault() {
        let changed = |text: &str, from: &str, to: &str| {
            assert!(text.contains(from));
            text.replace(from, to)
        };
        let jam = include_str!("../../../model/cat/library/jam19.cat");
        let flags = include_str!("../../../model/cat/library/jam19-theorems.cat");
        // An acquire read no longer keeps its thread's later accesses after it, though it is still taken to be in sync.
        let lax = changed(jam, "let into =", "let ra = po ; [rel]\nlet into =");
        let flags = changed(
            flags.split_once("include \"jam19.cat\"").unwrap().1,
            "let barriers =",
            "let barriers = acq |",
        );
        let models = Models {
            jam: planted("\"odd\"\ninclude \"jam19.cat\"\nempty [R \\ opq] ; rf^-1 ; [W \\ IW] as blind"),
            flagged: planted(&format!("{lax}\n{flags}")),
            total: Model::built_in("sc"),
        };
        for tally in check(models, 120, 1, |_| {}).unwrap() {
            assert!(tally.example().is_some(), "{}: {}", tally.score.statement, tally.claim().evidence);
        }
    }
}
