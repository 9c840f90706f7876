//! Results from many runs and machines, put together and judged afresh.

mod board;
mod companions;
mod contrast;
mod error;
mod gaps;
mod gather;
mod kind;
pub mod litmus7;
mod logged;
mod merge;

pub use companions::{FenceRecord, Fences, StoredStudy};
pub use contrast::{Contrast, Lone};
pub use gather::{Gathered, Problem};
pub use merge::{Column, Merged};

use std::collections::HashMap;
use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use crate::inquiry::soak::Soaked;
use crate::inquiry::study::{Claim, Standing};
use crate::judge::class::ClassResult;
use crate::judge::difference::strongest_models;
use crate::judge::doubt::Doubts;
use crate::judge::findings::{Findings, Run};
use crate::judge::verdict::Answer;
use crate::judge::{Grade, Judge, Purpose, Test};
use crate::model::Model;
use crate::program::mapping::Mapping;

pub struct Campaign {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub models: Vec<&'static Model>,
    /// Whether the user chose them.
    pub are_named: bool,
    /// What could not be read, run or judged.
    pub problems: Vec<Problem>,
    /// Sentences on unfinished runs and missing shards.
    pub gaps: Vec<String>,
    /// Whether a gap is an error, and not only a doubt.
    pub must_be_complete: bool,
    pub studies: Vec<StoredStudy>,
    pub fences: Vec<Fences>,
    pub soaks: Vec<Soaked>,
    /// The classes that were run as they are, in the order of their sites.
    pub classes: Vec<ClassResult>,
}

/// One program under one mapping.
pub struct Row {
    /// The test's name, and what tells it from others of that name.
    pub label: String,
    pub test: Arc<Test>,
    pub mapping: &'static Mapping,
    /// The findings on each machine, after the index of its column. There is at least one.
    pub results: Vec<(usize, Findings)>,
}

impl Row {
    pub fn answer(&self, model: &Model) -> Option<&Answer> {
        self.results[0].1.answer(model)
    }

    pub fn runs(&self) -> impl Iterator<Item = &Run> {
        self.results.iter().flat_map(|(_, findings)| &findings.run)
    }
}

impl Campaign {
    /// Judges all that was gathered. `references` has the model that stands for each name that a run has.
    pub fn new(
        gathered: Gathered,
        judge: &Judge,
        references: &HashMap<String, &'static Model>,
        must_be_complete: bool,
    ) -> Self {
        let Gathered { mut columns, tests, mut problems, gaps, studies, fences, mut soaks, classes } =
            gathered;
        for (soaked, expected) in soaks.iter_mut().filter_map(|soaked| Some((soaked, judge.expected?))) {
            soaked.hold_to(expected);
        }
        let row = |merged: Merged| {
            let test = merged.test.clone();
            merged.judged(judge, references, &columns).map_err(|error| Problem {
                file: test.file.clone(),
                message: test.reject(error).locate().to_string(),
            })
        };
        let judged: Vec<_> = tests.into_par_iter().map(row).collect();
        let (mut rows, unjudged): (Vec<_>, Vec<_>) = judged.into_iter().partition_result();
        problems.extend(unjudged);
        merge::label(&mut rows);
        for (index, column) in columns.iter_mut().enumerate() {
            let results = rows.iter_mut().flat_map(|row| &mut row.results).filter(|(own, _)| *own == index);
            let mut all = results.map(|(_, findings)| findings).collect_vec();
            column.strongest = strongest_models(&all.iter().map(|findings| &**findings).collect_vec());
            for source in all.iter_mut().filter_map(|findings| findings.run.as_mut()?.source.as_mut()) {
                source.strongest_models = column.strongest.iter().map(|model| model.name.as_str()).collect();
            }
        }
        let used = rows
            .iter()
            .flat_map(Row::runs)
            .filter_map(|run| run.expectation.answer())
            .map(|answer| answer.model);
        let references =
            references.values().copied().chain(used).sorted_by_key(|model| &model.name).collect_vec();
        let models = judge.candidates(Purpose::Review(&references));
        let are_named = judge.are_named();
        Self {
            columns,
            rows,
            models,
            are_named,
            problems,
            gaps,
            must_be_complete,
            studies,
            fences,
            soaks,
            classes,
        }
    }

    /// Whether it has no result of any kind.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
            && self.studies.is_empty()
            && self.fences.is_empty()
            && self.soaks.is_empty()
            && self.classes.is_empty()
    }

    pub fn grade(&self) -> Grade {
        let mut grade = Grade::worst(self.findings().map(|(.., findings)| findings.grade()));
        grade.include(Grade::worst(self.studies.iter().map(|stored| stored.study.grade())));
        grade.include(Grade::worst(self.fences.iter().map(Fences::grade)));
        grade.include(Grade::worst(self.soaks.iter().filter_map(Soaked::grade_of_machine)));
        grade.include(Grade::worst(self.classes.iter().map(ClassResult::grade)));
        if !self.problems.is_empty() {
            grade.include(Grade::Error);
        }
        if !self.gaps.is_empty() {
            grade.include(if self.must_be_complete { Grade::Error } else { Grade::Undecided });
        }
        grade
    }

    /// Gives the findings of each test on each machine, after the test's row and the index of the machine's column.
    pub fn findings(&self) -> impl Iterator<Item = (&Row, usize, &Findings)> {
        self.rows
            .iter()
            .flat_map(|row| row.results.iter().map(move |(column, findings)| (row, *column, findings)))
    }

    pub fn violations(&self) -> impl Iterator<Item = (&Row, usize, &Findings)> {
        self.findings().filter(|(.., findings)| findings.is_violation())
    }

    pub fn failed_claims(&self) -> usize {
        self.claims(Standing::Fails).count()
    }

    pub fn claims(&self, standing: Standing) -> impl Iterator<Item = &Claim> {
        self.studies.iter().flat_map(move |stored| stored.study.claims_that(standing))
    }

    pub fn has_hang(&self) -> bool {
        self.rows.iter().flat_map(Row::runs).any(|run| run.hardware.has_hung())
    }

    pub fn doubts(&self) -> Doubts {
        let mut doubts = Doubts::default();
        for (.., findings) in self.findings() {
            doubts.add(findings);
        }
        doubts
    }

    /// Gives the barriers that let through what the hardware's model forbids.
    pub fn failed_barriers(&self) -> impl Iterator<Item = &FenceRecord> {
        self.fences.iter().flat_map(Fences::headline).filter(|record| record.is_violation())
    }
}
