//! A campaign, in the formats that a run has.

mod conclusion;
pub mod html;

use std::io::{self, Write};

use itertools::Itertools;
use thousands::Separable;

use super::fences::name_cheapest;
use super::{classes, soak, study};
use crate::base::words::listed;
use crate::judge::{Grade, Strictness};
use crate::report::format::overview::Overview;
use crate::report::format::{Failure, Format, Reporter, csv, details, reporter};
use crate::report::page::{ALARM, BOLD, Cell, DIM, GOOD, NOTABLE, PLAIN, Page, Table};
use crate::report::phrase::outline::Outline;
use crate::report::phrase::shown::View;
use crate::report::phrase::summary::{CERTAINTY, Summary};
use crate::report::phrase::{self, marks, sentences};
use crate::store::campaign::{Campaign, Column, Fences, Row};
use conclusion::{Tone, conclusion, undecided};

/// Gives the warnings for standard error.
pub fn write(
    out: &mut dyn Write,
    format: Format,
    campaign: &Campaign,
    view: View,
    strictness: Strictness,
) -> io::Result<Vec<String>> {
    let outline = Outline { strictness, ..outline(campaign, view) };
    if let Some(medium) = format.medium() {
        return write_page(&mut Page::new(out, medium), campaign, &outline).map(|()| Vec::new());
    }
    let mut reporter: Box<dyn Reporter> = match format {
        Format::Csv => Box::new(csv::Csv {
            models: campaign.models.clone(),
            has_hardware: true,
            has_sources: true,
            warnings: Vec::new(),
        }),
        _ => reporter(format, &outline),
    };
    reporter.begin(out)?;
    for (.., findings) in campaign.findings() {
        reporter.findings(out, findings)?;
    }
    for soaked in campaign.soaks.iter().filter(|_| format == Format::Json) {
        soak::write_record(out, soaked, soaked.grade_of_machine().unwrap_or_default())?;
    }
    for result in campaign.classes.iter().filter(|_| format == Format::Json) {
        classes::write_record(out, result)?;
    }
    for problem in &campaign.problems {
        reporter
            .failure(out, &Failure { file: &problem.file, test: None, message: problem.message.clone() })?;
    }
    for gap in campaign.gaps.iter() {
        reporter.gap(gap.clone());
    }
    let mut warnings = add_companions(&mut *reporter, campaign);
    reporter.end(out)?;
    warnings.extend(reporter.take_warnings());
    Ok(warnings)
}

/// Adds the studies' claims, the surveys of fences, the soaks and the classes. It gives those that fall short and have
/// no place in the format.
fn add_companions(reporter: &mut dyn Reporter, campaign: &Campaign) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut add = |group: &str, name: &str, grade: Grade, sentence: String| {
        if !reporter.companion(group, name, grade, &sentence) && grade != Grade::Pass {
            warnings.push(format!("{group}: {sentence}"));
        }
    };
    for study in campaign.studies.iter().map(|stored| &stored.study) {
        for claim in &study.claims {
            let sentence =
                format!("{} ({})", claim.sentence().trim_end_matches('.'), study::standing(claim).0);
            add(&format!("study {}", study.name), &claim.claim, claim.standing.grade(), sentence);
        }
    }
    for fences in &campaign.fences {
        let broken = fences.headline().into_iter().filter(|record| record.is_violation());
        let sentence = match fences.grade() {
            Grade::Fail => {
                format!("a forbidden outcome got past {}", listed(broken.map(|record| &record.primitive)))
            }
            _ => fences.records[0].warnings.join(". "),
        };
        add("fences", "no barrier lets a forbidden outcome through", fences.grade(), sentence);
    }
    for soaked in &campaign.soaks {
        add(
            "soak",
            &phrase::soak::heading(soaked),
            soaked.grade_of_machine().unwrap_or_default(),
            soak::summary(soaked),
        );
    }
    for result in &campaign.classes {
        add(&result.site, &result.test, result.grade(), classes::summary(result));
    }
    warnings
}

pub fn outline(campaign: &Campaign, view: View) -> Outline {
    let runs = campaign.rows.iter().flat_map(Row::runs);
    let references = runs.filter_map(|run| run.expectation.answer()).map(|answer| answer.model);
    Outline {
        models: campaign.models.clone(),
        are_named: campaign.are_named,
        references: references.unique_by(|model| &model.name).collect(),
        has_runs: true,
        machine: None,
        tests: campaign.rows.len(),
        longest_name: campaign.rows.iter().map(|row| row.label.chars().count()).max().unwrap_or(0),
        view,
        strictness: Strictness::Lenient,
    }
}

/// Gives a summary for each column.
pub fn summaries(campaign: &Campaign, outline: &Outline) -> Vec<Summary> {
    let mut summaries = campaign.columns.iter().map(|_| Summary::new(outline)).collect_vec();
    for (_, column, findings) in campaign.findings() {
        summaries[column].add(findings);
    }
    summaries
}

pub fn cheapest_barrier(fences: &Fences) -> String {
    let processor = &fences.records[0].processor;
    let cheapest = fences.cheapest_full_barriers();
    let cheapest: Vec<(&str, f64)> =
        cheapest.iter().map(|record| (&*record.primitive, record.median_ns)).collect();
    match name_cheapest(&cheapest) {
        Some(sentence) => format!("On {processor} the {sentence}"),
        None if fences.is_interrupted() => {
            format!(
                "On {processor} the measurement was interrupted, so the cheapest full barrier is not known."
            )
        }
        None => format!("On {processor} none of the primitives measured was shown to be a full barrier."),
    }
}

/// Names the strongest models that allow all that a machine has shown.
pub fn strongest(column: &Column) -> String {
    match listed(column.strongest.iter().map(|model| &model.title)) {
        none if none.is_empty() => {
            "No model that has decided all of its tests allows all that it showed.".into()
        }
        models => format!(
            "Of the models that have decided all of its tests, the strongest to allow all that it showed: {models}."
        ),
    }
}

/// A short name for a column.
pub fn nickname(column: usize) -> String {
    format!("M{}", column + 1)
}

/// The conclusion comes last, where it stays on the screen.
fn write_page(page: &mut Page, campaign: &Campaign, outline: &Outline) -> io::Result<()> {
    if outline.is_brief() {
        overview(page, campaign, outline)?;
    }
    for (.., findings) in campaign.findings() {
        if !outline.is_brief() || findings.grade().is_alarm() {
            details::write(page, findings, outline.view)?;
        }
    }
    let summaries = summaries(campaign, outline);
    for (index, (column, summary)) in campaign.columns.iter().zip(&summaries).enumerate() {
        page.heading(&format!("{}: {}", nickname(index), column.name))?;
        if !column.details.is_empty() {
            page.say(DIM, &column.details.iter().join("; "))?;
        }
        for line in summary.totals().into_iter().chain([strongest(column)]) {
            page.say(PLAIN, &line)?;
        }
        page.gap()?;
    }
    classes::write_stored(page, &campaign.classes, outline.view.is_full)?;
    companions(page, campaign)?;
    for gap in &campaign.gaps {
        page.say(NOTABLE, gap)?;
    }
    if let Some(hint) = summaries.iter().find_map(Summary::hint).filter(|_| page.medium.is_text()) {
        page.say(DIM, &hint)?;
    }
    let (tone, conclusion) = conclusion(campaign);
    let style = match tone {
        Tone::Clear => GOOD.bold(),
        Tone::Qualified => NOTABLE.bold(),
        Tone::Alarm => ALARM,
    };
    page.say(PLAIN, CERTAINTY)?;
    page.say(style, &conclusion.join(" "))?;
    undecided(campaign).map_or(Ok(()), |line| page.say(NOTABLE, &line))
}

/// Writes what each soak, each survey of fences and each study has concluded.
fn companions(page: &mut Page, campaign: &Campaign) -> io::Result<()> {
    for soaked in &campaign.soaks {
        soak::write_page(page, soaked)?;
        page.gap()?;
    }
    for fences in &campaign.fences {
        page.say(PLAIN, &cheapest_barrier(fences))?;
        for warning in &fences.records[0].warnings {
            page.say(NOTABLE, &format!("{warning}."))?;
        }
        page.gap()?;
    }
    for study in campaign.studies.iter().map(|stored| &stored.study) {
        page.say(BOLD, &study.question)?;
        page.say(PLAIN, &study::origin(study))?;
        page.say(PLAIN, &study.conclusion)?;
        page.gap()?;
    }
    Ok(())
}

/// One machine is set against the main models, and several against each other.
fn overview(page: &mut Page, campaign: &Campaign, outline: &Outline) -> io::Result<()> {
    if campaign.columns.len() > 1 {
        page.caption("The machines side by side");
        page.table(&side_by_side(campaign))?;
        page.gap()?;
        page.say(
            DIM,
            "Each machine has how often it showed the test's target, and the verdict of the reference.",
        )?;
        return page.gap();
    }
    let mut overview = Overview::new(outline, page.medium);
    for (row, _, findings) in campaign.findings() {
        overview.add(page, &row.label, findings)?;
    }
    overview.finish(page)
}

fn side_by_side(campaign: &Campaign) -> Table {
    let machines = campaign.columns.len();
    let headings =
        (0..machines).map(nickname).flat_map(|name| [format!("{name}: target"), format!("{name}: verdict")]);
    let line = |row: &Row| {
        let mut cells = vec![Cell::from("-"); 1 + 2 * machines];
        cells[0] = Cell::from(&row.label);
        for (column, findings) in &row.results {
            let (Some(run), Some(verdict)) = (&findings.run, findings.verdict()) else { continue };
            let (style, verdict) =
                if findings.is_violation() { (ALARM, "VIOLATED") } else { (PLAIN, verdict.name()) };
            let marks = marks::of(findings).into_iter().map(|mark| mark.word);
            let words = [verdict, run.expectation.title()].into_iter().chain(marks).join(", ");
            let seen = sentences::sightings(findings);
            cells[1 + 2 * column] = if findings.is_target_out_of_reach() {
                seen
            } else {
                format!("{seen} of {}", run.hardware.iterations().separate_with_commas())
            }
            .into();
            cells[2 + 2 * column] = Cell::styled(style, words);
        }
        cells
    };
    let table = Table::new(["test".into()].into_iter().chain(headings), campaign.rows.iter().map(line));
    table.with_numbers((0..machines).map(|column| 1 + 2 * column))
}
