//! Several tests at a glance: a row for each, with a column for each of the main models.

use std::io;

use itertools::Itertools;
use thousands::Separable;

use crate::base::words::counted;
use crate::judge::findings::Findings;
use crate::judge::verdict::{Answer, Ruling, Verdict};
use crate::model::Model;
use crate::report::page::PLAIN;
use crate::report::page::{ALARM, BOLD, Cell, DIM, Medium, NOTABLE, Page, Ruler, Table};
use crate::report::phrase::marks;
use crate::report::phrase::outline::Outline;
use crate::report::phrase::sentences;
use crate::report::phrase::shown::{Shown, USUAL_MODELS, heading};

const RUN_LEGEND: &str = "The target is the state that a test looks for, and its column says how often it was seen. \
    A run is exact if it showed just the states that a model allows, within if it showed only some of them, and beyond \
    if it showed a forbidden one.";
const ALLOWED_LEGEND: &str = "Each cell says whether the model allows the target, the state that the test looks for. \
    A test is marked `differ` if the models' sets of states are not all the same.";

/// A longer name moves only its own row to the right, and not all the others.
const LONGEST_NAME: usize = 60;

pub struct Overview {
    outline: Outline,
    /// The models that have a column each. Any other model that a test shows is its own, and is named in the last
    /// column.
    models: Vec<&'static Model>,
    /// With a ruler each row is written at once. Without one, the rows wait here for the end.
    table: Table,
    ruler: Option<Ruler>,
    is_begun: bool,
}

impl Overview {
    pub fn new(outline: &Outline, medium: Medium) -> Self {
        let models = columns(outline);
        let longest_name = "x".repeat(outline.longest_name.min(LONGEST_NAME) + " (folded)".len());
        let linux = outline.models.iter().find(|model| model.is_of_linux());
        let own =
            linux.map_or(if outline.has_runs { "Java9" } else { "x86-TSO" }, |model| heading(model, []));
        let widest_own = format!("{own}: {}", if outline.has_runs { "within" } else { "forbidden" });
        let mut layout = vec![("test", longest_name.as_str())];
        if outline.has_runs {
            layout.push(("target", "2,000,000"));
            if !medium.is_text() {
                layout.push(("iterations", ""));
            }
        }
        let numbers = 1..layout.len();
        for model in &models {
            let is_reference = outline.references.iter().any(|reference| reference.name == model.name);
            let widest = match (outline.has_runs, is_reference) {
                (true, true) => "VIOLATED",
                (true, false) => "within",
                (false, _) => "forbidden",
            };
            layout.push((heading(model, models.iter().copied()), widest));
        }
        if !outline.are_named {
            layout.push(("own model", &widest_own));
        }
        let (header, widest): (Vec<&str>, Vec<&str>) = layout.into_iter().unzip();
        let sample = Table::new(header, [widest]).with_numbers(numbers);
        let ruler = Ruler::of(&sample, medium);
        Self {
            outline: outline.clone(),
            models,
            table: Table { rows: Vec::new(), ..sample },
            ruler,
            is_begun: false,
        }
    }

    pub fn add(&mut self, page: &mut Page, name: &str, findings: &Findings) -> io::Result<()> {
        let shown = Shown::of(findings, self.outline.view);
        let mut words = marks::of(findings).iter().map(|mark| mark.word).collect_vec();
        if shown.answers.iter().any(|answer| !answer.allowed.is_complete()) {
            words.push("incomplete");
        }
        let sets = shown
            .answers
            .iter()
            .filter(|answer| answer.allowed.is_complete())
            .map(|answer| &answer.allowed.states);
        if !self.outline.has_runs && !{ sets }.all_equal() {
            words.push("differ");
        }
        let name = if words.is_empty() { name.into() } else { format!("{name} ({})", words.join(", ")) };
        let mut row = vec![Cell::from(name)];
        if self.outline.has_runs {
            row.push(sightings(findings));
            if !page.medium.is_text() {
                let iterations = findings.run.as_ref().map(|run| run.hardware.iterations());
                row.push(iterations.map_or("-".into(), |count| count.separate_with_commas()).into());
            }
        }
        let cell = |answer: &Answer| {
            if self.outline.has_runs { verdict(findings, answer) } else { ruling(findings, answer) }
        };
        for model in &self.models {
            let answer = shown.answers.iter().find(|answer| answer.model.name == model.name);
            row.push(answer.map_or(Cell::styled(DIM, "n/a"), |answer| cell(answer)));
        }
        let has_column = |answer: &&&Answer| self.models.iter().any(|model| model.name == answer.model.name);
        let own = shown.answers.iter().filter(|answer| !has_column(answer)).collect_vec();
        if !self.outline.are_named && findings.not_run.is_none() {
            let text = own
                .iter()
                .map(|answer| format!("{}: {}", heading(answer.model, []), cell(answer).text))
                .join(", ");
            let style = own.first().map(|answer| cell(answer).style).unwrap_or_default();
            row.push(Cell::styled(style, text));
        }
        self.push(page, row)
    }

    /// The cause is on standard error.
    pub fn add_failure(&mut self, page: &mut Page, name: &str) -> io::Result<()> {
        self.push(page, vec![name.into(), Cell::styled(NOTABLE, "error")])
    }

    fn push(&mut self, page: &mut Page, row: Vec<Cell>) -> io::Result<()> {
        let is_first = !std::mem::replace(&mut self.is_begun, true);
        let Some(ruler) = &self.ruler else {
            self.table.rows.push(row);
            return Ok(());
        };
        if is_first {
            page.row(ruler, &self.table.headings(BOLD))?;
        }
        page.row(ruler, &row)
    }

    pub fn finish(&self, page: &mut Page) -> io::Result<()> {
        if !self.is_begun {
            return Ok(());
        }
        if self.ruler.is_none() {
            page.caption(if self.outline.has_runs {
                "Runs against the models"
            } else {
                "What each model allows"
            });
            page.table(&self.table)?;
        }
        page.gap()?;
        page.say(DIM, if self.outline.has_runs { RUN_LEGEND } else { ALLOWED_LEGEND })?;
        page.gap()
    }
}

fn columns(outline: &Outline) -> Vec<&'static Model> {
    if outline.are_named {
        return outline.models.clone();
    }
    // Where the reference depends on the test, it is that test's own model.
    let reference = outline.references.iter().copied().exactly_one().ok();
    let shows_hardware = outline.view.has_mapping && !outline.has_runs;
    let hardware = outline.models.iter().copied().filter(|model| shows_hardware && model.shows_mappings());
    reference
        .into_iter()
        .chain(USUAL_MODELS.map(Model::built_in))
        .chain(hardware)
        .unique_by(|model| &model.name)
        .collect()
}

fn sightings(findings: &Findings) -> Cell {
    if findings.run.is_none() {
        Cell::styled(NOTABLE, "not run")
    } else if !findings.has_target() {
        "-".into()
    } else {
        Cell::styled(
            if findings.is_target_out_of_reach() { NOTABLE } else { PLAIN },
            sentences::sightings(findings),
        )
    }
}

fn verdict(findings: &Findings, answer: &Answer) -> Cell {
    let Some(run) = findings.run.as_ref().filter(|run| !run.hardware.histogram.is_empty()) else {
        return "-".into();
    };
    let is_reference = run.expectation.is_of(answer.model);
    match answer.verdict_on(findings.program(), &run.hardware) {
        Verdict::Violated if is_reference => Cell::styled(ALARM, "VIOLATED"),
        Verdict::Violated => Cell::styled(NOTABLE, "beyond"),
        Verdict::Undecided => Cell::styled(NOTABLE, Verdict::Undecided.name()),
        other => other.name().into(),
    }
}

fn ruling(findings: &Findings, answer: &Answer) -> Cell {
    match answer.on_target(findings.program()) {
        _ if !findings.has_target() => counted(answer.allowed.states.len(), "state").into(),
        Ruling::Allowed => Ruling::Allowed.name().into(),
        other => Cell::styled(NOTABLE, other.name()),
    }
}
