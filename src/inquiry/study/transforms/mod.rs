//! Three published tables of valid transformations, recomputed by transforming programs and checking refinement.

mod code;
mod programs;
mod published;
mod rules;
mod search;

use std::time::Instant;

use itertools::Itertools;
use serde_json::json;

use super::{Cell, Claim, Example, Scope, Standing, Study, StudyError, Table, refutation};
use crate::base::interrupt;
use crate::base::words::{counted, listed};
use crate::inquiry::chart::{self, Bar, Chart, Panel};
use crate::model::Model;
use published::{BMM, COLUMNS, MODELS, Mark, ROWS, SOURCES, Source};
use search::{Counterexample, Search};

const PROGRAMS: usize = 400;

/// Programs between two looks at the clock.
const STEP: usize = 16;

/// A cell of a published table that has a verdict.
struct PublishedCell<'a> {
    source: &'a Source,
    row: usize,
    model: usize,
    mark: Mark,
}

pub fn study(scope: &Scope) -> Result<Study, StudyError> {
    let mut models = MODELS.map(Model::built_in);
    if let Some(reference) = scope.reference {
        models[BMM] = reference;
    }
    let mut search = Search::new(models);
    let start = Instant::now();
    let wanted = scope.programs.unwrap_or(if scope.time.is_some() { usize::MAX } else { PROGRAMS });
    search.add(&programs::known().collect_vec())?;
    for step in &programs::random(scope.seed).take(wanted).chunks(STEP) {
        let spent = scope.time.map_or(0.0, |time| start.elapsed().div_duration_f64(time));
        if spent >= 1.0 || interrupt::is_requested() {
            break;
        }
        (scope.progress)(spent.max(search.programs as f64 / wanted as f64));
        search.add(&step.collect_vec())?;
    }

    let verdicts = SOURCES.iter().flat_map(verdicts).collect_vec();
    let is_refuted =
        |verdict: &&PublishedCell| search.cell(verdict.row, verdict.model).counterexample.is_some();
    let named = |verdicts: &[&PublishedCell]| {
        let name = |verdict: &&PublishedCell| {
            format!(
                "{} under {} ({})",
                ROWS[verdict.row].short,
                search.title(verdict.model),
                verdict.source.short
            )
        };
        listed(verdicts.iter().map(name))
    };
    let (valid, invalid): (Vec<&PublishedCell>, Vec<&PublishedCell>) =
        verdicts.iter().partition(|verdict| verdict.mark == Mark::Valid);
    let contradicted = valid.iter().copied().filter(is_refuted).collect_vec();
    let unconfirmed = invalid.iter().copied().filter(|verdict| !is_refuted(verdict)).collect_vec();
    let programs = counted(search.programs, "program");
    let claims = vec![
        Claim::new(
            Standing::of(false, unconfirmed.is_empty()),
            "each transformation that the papers call invalid has a counterexample",
            match &unconfirmed[..] {
                [] => format!(
                    "a counterexample was found for each of the {} verdicts of invalid or partly invalid",
                    invalid.len()
                ),
                _ => format!("none was found for {}", named(&unconfirmed)),
            },
        )
        .with("verdicts", invalid.len())
        .with("without_counterexample", unconfirmed.len()),
        Claim::new(
            Standing::of(
                !contradicted.is_empty(),
                valid.iter().all(|verdict| search.cell(verdict.row, verdict.model).programs > 0),
            ),
            "no transformation that they call valid has a counterexample",
            match &contradicted[..] {
                [] => format!(
                    "{programs} gave no counterexample to any of the {} verdicts of valid",
                    valid.len()
                ),
                _ => format!("there is one for {}", named(&contradicted)),
            },
        )
        .with("verdicts", valid.len())
        .with("contradicted", contradicted.len())
        .with("programs", search.programs),
    ];
    let conclusion = refutation(&claims).unwrap_or_else(|| {
        let opening = if claims.iter().all(|claim| claim.standing == Standing::Holds) {
            "The three tables are reproduced"
        } else {
            "No table is contradicted"
        };
        format!("{opening}: {}, and {}.", claims[0].evidence, claims[1].evidence)
    });
    let examples = examples(&search);
    let undecided: usize = search.cells().map(|(.., cell)| cell.undecided).sum();
    let mut limits = vec![
        "A cell without a counterexample is not proved valid: the programs are small, and each is transformed once".into(),
        format!("{} of the programs are fixed, most of them in shapes known from the literature, and the others are random", programs::known().len()),
        "Only registers and prints are observed. An eliminated access has its partner as a neighbour, with at most a branch between".into(),
        "The BMM paper's JMM column is set against JMM-alt: its table 1 says that reordering is legal only in that version".into(),
        "The DRF column counts only programs without a race, and a race that is added is a counterexample".into(),
        "Only the fixed programs print, and a print changes places only with a normal access".into(),
    ];
    limits.extend((undecided > 0).then(|| {
        format!("{} could not be decided in time, and count for nothing", counted(undecided, "comparison"))
    }));
    Ok(Study {
        name: "transforms".into(),
        question: "Which program transformations are valid under the Java papers' models?".into(),
        conclusion,
        claims,
        tables: SOURCES.iter().map(|source| table(source, &search, &examples)).collect(),
        examples: examples
            .iter()
            .enumerate()
            .map(|(index, example)| describe(index, example, &search))
            .collect(),
        limits,
        seed: scope.seed,
        chart: chart(&search),
        ..Study::default()
    })
}

fn verdicts(source: &Source) -> Vec<PublishedCell<'_>> {
    let cells =
        (0..ROWS.len()).flat_map(|row| source.marks(row).map(move |(model, mark)| (row, model, mark)));
    cells.filter_map(|(row, model, mark)| Some(PublishedCell { source, row, model, mark: mark? })).collect()
}

/// Each once, though it may serve several models.
fn examples(search: &Search) -> Vec<&Counterexample> {
    let is_shown = |row, model| {
        SOURCES.iter().any(|source| source.has_row(row) && source.marks(row).any(|(own, _)| own == model))
    };
    search
        .cells()
        .filter(|&(row, model, _)| is_shown(row, model))
        .filter_map(|(.., cell)| cell.counterexample.as_ref())
        .unique()
        .collect()
}

fn table(source: &Source, search: &Search, examples: &[&Counterexample]) -> Table {
    let row = |row: usize| {
        let cell = |(model, mark): (usize, Option<Mark>)| {
            let cell = search.cell(row, model);
            let found =
                match examples.iter().position(|&example| Some(example) == cell.counterexample.as_ref()) {
                    Some(index) => format!("example {}", index + 1),
                    None => format!("none among {}", cell.programs),
                };
            let figures =
                json!({"programs": cell.programs, "refuting": cell.refuting, "undecided": cell.undecided});
            Cell::new(format!("{} {found}", mark.map_or('·', Mark::sign)), figures)
        };
        [ROWS[row].title.into()].into_iter().chain(source.marks(row).map(cell)).collect()
    };
    let header = ["transformation"].into_iter().chain(source.marks(0).map(|(model, _)| search.title(model)));
    let title = format!(
        "{}. A cell has the paper's verdict (✓ valid, ✗ invalid, ⊗ partly invalid, · none), and then our counterexample or the number of programs tried",
        source.title
    );
    Table::new(title, &header.collect_vec(), (0..ROWS.len()).filter(|&row| source.has_row(row)).map(row))
}

fn describe(index: usize, example: &Counterexample, search: &Search) -> Example {
    let cells =
        search.cells().filter(|(.., cell)| cell.counterexample.as_ref() == Some(example)).collect_vec();
    let rows = cells.iter().map(|&(row, ..)| ROWS[row].short).unique();
    let models = cells.iter().map(|&(_, model, _)| search.title(model)).unique();
    let [before, after] = &example.programs;
    let thread = |(number, (old, new)): (usize, (&Vec<_>, &Vec<_>))| {
        let change = (old != new).then(|| format!("    becomes {{ {} }}\n", new.iter().join(" ")));
        format!("Thread{number}     {{ {} }}\n{}", old.iter().join(" "), change.unwrap_or_default())
    };
    Example {
        title: format!(
            "Example {}: {} adds {} under {}",
            index + 1,
            listed(rows),
            example.added,
            listed(models)
        ),
        text: before.threads.iter().zip(&after.threads).enumerate().map(thread).collect(),
    }
}

fn chart(search: &Search) -> Chart {
    let panel = |model: usize| {
        let bar = |row: usize| {
            let cell = search.cell(row, model);
            let bar = Bar::of_count(ROWS[row].short, cell.refuting as u64, chart::Mark::Hatched);
            Bar { note: format!("{} of {}", cell.refuting, cell.programs), ..bar }
        };
        Panel {
            title: search.title(model).into(),
            bars: (0..ROWS.len()).map(bar).collect(),
            if_empty: "No transformation was found to add a state.",
        }
    };
    let panels = (0..COLUMNS).map(panel).collect();
    Chart {
        title: "Programs to which a transformation adds a state".into(),
        axis: "programs",
        legend: vec![(
            chart::Mark::Hatched,
            "These are the counterexamples, of the programs in which the transformation fits.",
        )],
        panels,
        sweep: None,
    }
}
