//! Adds up the results of one program on one kind of machine, and of nothing else.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;

use super::Row;
use super::error::ResultError;
use crate::base::hash::sha256;
use crate::base::words::counted;
use crate::judge::findings::{Run, Source};
use crate::judge::twin::Control;
use crate::judge::verdict::Verdict;
use crate::judge::{Expectation, Judge, NoAnswer, Purpose, Test};
use crate::model::Model;
use crate::program::Program;
use crate::program::mapping::Mapping;
use crate::run::{Hardware, Machine, Toolchain};
use crate::store::{Misfit, Settings, StoredRun};

/// One run of one test, wherever it was read from.
pub struct Sighting {
    pub file: String,
    pub text: String,
    pub mapping: String,
    /// The name of the model that it is held to. Without one, that is the test's own.
    pub reference: Option<String>,
    pub machine: Machine,
    pub origin: Origin,
    pub outcome: StoredRun,
}

pub enum Origin {
    Store {
        settings: Settings,
        toolchain: Toolchain,
    },
    Board {
        rerun: String,
    },
    /// With the iterations that the log says satisfied the proposition.
    Log {
        positive: Option<u64>,
    },
}

/// A kind of machine. Another tool's results stand apart, since they come with no bursts and no placement.
pub struct Column {
    pub name: String,
    /// What else is known of the machines of this kind: "linux 6.1", "rustc 1.95.0".
    pub details: BTreeSet<String>,
    /// The strongest models that allow all that it has shown.
    pub strongest: Vec<&'static Model>,
}

#[derive(Default)]
pub struct Merger {
    pub columns: IndexMap<String, Column>,
    /// By fingerprint and mapping.
    pub tests: IndexMap<(String, &'static str), Merged>,
    iterations: u64,
}

pub struct Merged {
    pub test: Arc<Test>,
    pub mapping: &'static Mapping,
    /// By column.
    parts: IndexMap<usize, Vec<Part>>,
}

struct Part {
    file: String,
    reference: Option<String>,
    origin: Origin,
    hardware: Hardware,
    control: Option<Control>,
}

impl Merger {
    pub fn add(&mut self, sighting: Sighting) -> Result<(), ResultError> {
        let Sighting { file, text, mapping, reference, machine, origin, outcome } = sighting;
        let test = Test::parse_canonical(&file, text).map_err(|rejection| rejection.locate())?;
        // litmus7 hands every instruction to the assembler as it is.
        let test = if matches!(origin, Origin::Log { .. }) { test } else { test.as_it_runs() };
        let program = &test.program;
        let misfit = |cause| ResultError::Misfit { test: program.name.clone(), file: file.clone(), cause };
        let hardware = outcome.resolve(program, machine).map_err(misfit)?;
        let positive = hardware.count_where(|state| program.question.condition.proposition.holds(state));
        if matches!(origin, Origin::Log { positive: Some(logged) } if logged != positive) {
            return Err(misfit(Misfit::OtherCondition));
        }
        let known = Mapping::find(&mapping).ok_or(ResultError::UnknownMapping(mapping))?;
        let mapping = if program.is_source() { known } else { Mapping::DEFAULT };
        self.iterations = self.iterations.checked_add(hardware.iterations()).ok_or(ResultError::Overflow)?;

        let column = self.column(&hardware, &origin);
        let merged = self.tests.entry((program.fingerprint(), mapping.name));
        let merged = merged.or_insert_with(|| Merged { test, mapping, parts: IndexMap::new() });
        merged.parts.entry(column).or_default().push(Part {
            file,
            reference,
            origin,
            hardware,
            control: outcome.control,
        });
        Ok(())
    }

    fn column(&mut self, hardware: &Hardware, origin: &Origin) -> usize {
        let machine = &hardware.machine;
        let name = match origin {
            Origin::Store { settings, .. } => settings.qualify(hardware.site()),
            Origin::Board { .. } => hardware.site(),
            Origin::Log { .. } => hardware.site() + ", by litmus7",
        };
        let entry = self.columns.entry(name.clone());
        let index = entry.index();
        let details = [
            (machine.cpus > 0).then(|| {
                format!(
                    "{}, {} on {}",
                    machine.architecture,
                    counted(machine.cpus, "CPU"),
                    counted(machine.cores, "core")
                )
            }),
            machine.hypervisor.as_ref().map(|name| format!("hypervisor: {name}")),
            Some(machine.kernel.clone()),
            machine.stepping.as_ref().map(|stepping| format!("stepping {stepping}")),
            machine.microcode.as_ref().map(|microcode| format!("microcode {microcode}")),
            if let Origin::Store { toolchain, .. } = origin {
                Some(toolchain.version().into())
            } else {
                None
            },
        ];
        let column = entry.or_insert(Column { name, details: BTreeSet::new(), strongest: Vec::new() });
        column.details.extend(details.into_iter().flatten().filter(|detail| !detail.is_empty()));
        index
    }
}

impl Merged {
    /// The names of those that its runs had.
    pub fn references(&self) -> impl Iterator<Item = &str> {
        self.parts.values().flatten().filter_map(|part| part.reference.as_deref())
    }

    /// Adds up all its runs, on whichever machines.
    pub fn sum(&self) -> Hardware {
        let mut runs = self.parts.values().flatten().map(|part| part.hardware.clone());
        let mut sum = runs.next().unwrap_or_default();
        runs.for_each(|run| sum.add(run));
        sum
    }

    /// Judges the sum of the runs on each machine. `models` has the one to judge by for each of [`Self::references`].
    pub fn judged(
        self,
        judge: &Judge,
        models: &HashMap<String, &'static Model>,
        columns: &[Column],
    ) -> Result<Row, NoAnswer> {
        let judge = Judge { mapping: self.mapping, ..judge.clone() };
        let reference_of = |part: &Part| match (&part.reference, judge.expected) {
            (Some(name), _) => Ok(models[name]),
            (None, Some(expected)) => Ok(expected),
            (None, None) => judge.own_model(&self.test),
        };
        let references: Vec<&Model> = self.parts.values().flatten().map(reference_of).try_collect()?;
        let findings = judge.ask(&self.test, Purpose::Review(&references))?;
        let Self { ref test, mapping, ref parts } = self;
        let findings = findings.asked_about(parts.values().flatten().map(|part| &part.hardware));
        let mut results = Vec::new();
        for (&column, parts) in parts.iter().sorted_by_key(|&(column, _)| column) {
            let source = Source {
                machine: columns[column].name.clone(),
                hash: sha256(&test.text),
                mapping: mapping.name,
                runs: parts.len(),
                strongest_models: Vec::new(),
            };
            let expectations: Vec<Expectation> =
                parts.iter().map(|part| judge.expectation(&findings, reference_of(part)?)).try_collect()?;
            let run = Run { source: Some(source), ..sum(&test.program, parts, &expectations) };
            results.push((column, findings.with_run(run)));
        }
        Ok(Row { label: test.program.name.clone(), test: test.clone(), mapping, results })
    }
}

/// `expectations` has that of each part. Where they differ, one that is violated stands.
fn sum(program: &Program, parts: &[Part], expectations: &[Expectation]) -> Run {
    let culprit = expectations.iter().unique_by(|expectation| expectation.name()).find_map(|expectation| {
        let violates = |part: &&Part| expectation.verdict_on(program, &part.hardware) == Verdict::Violated;
        Some((expectation, parts.iter().find(violates)?))
    });
    let expectation = culprit.map_or(&expectations[0], |(expectation, _)| expectation);
    let model = expectation.name();

    let mut run = Run::new(parts[0].hardware.clone(), expectation.clone());
    for part in parts[1..].iter() {
        run.hardware.add(part.hardware.clone());
    }
    // A twin is chosen for its reference.
    let mut controls = parts
        .iter()
        .filter(|part| part.reference.as_deref() == Some(model))
        .filter_map(|part| part.control.as_ref());
    run.control = controls.next().cloned();
    for first in run.control.iter_mut() {
        for other in controls.by_ref() {
            first.add(other);
        }
    }
    // Any run on a JVM has a command for each of its states.
    let repeated = culprit.map(|(_, part)| part).or(parts.first().filter(|part| part.hardware.jvm.is_some()));
    run.rerun = repeated.and_then(|part| match &part.origin {
        Origin::Store { settings, .. } => Some(settings.rerun(&part.file, model)),
        Origin::Board { rerun } => Some(rerun.clone()),
        Origin::Log { .. } => None,
    });
    run
}

/// Sorts them by name, and gives those that share one a label each.
pub fn label(rows: &mut [Row]) {
    rows.sort_by(|a, b| {
        (&a.label, &a.test.text, a.mapping.name).cmp(&(&b.label, &b.test.text, b.mapping.name))
    });
    for namesakes in rows.chunk_by_mut(|a, b| a.test.program.name == b.test.program.name) {
        let programs_differ = !namesakes.iter().map(|row| row.test.program.fingerprint()).all_equal();
        let runs_differ = !namesakes.iter().map(|row| row.test.program.substitutes().is_empty()).all_equal();
        for row in namesakes {
            let hash = programs_differ.then(|| sha256(&row.test.text)[..8].to_owned());
            let marks = hash
                .into_iter()
                .chain((!row.mapping.is_default()).then(|| row.mapping.name.into()))
                .chain(
                    (runs_differ && !row.test.program.substitutes().is_empty()).then(|| "with fences".into()),
                )
                .join(", ");
            if !marks.is_empty() {
                row.label += &format!(" ({marks})");
            }
        }
    }
}
