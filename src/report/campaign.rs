//! A campaign, in the formats that a run has.

use std::io::{self, Write};

use itertools::Itertools;
use thousands::Separable;

use super::fences::name_cheapest;
use super::summary::{CERTAINTY, Summary};
use super::text::{self, ALARM, BOLD, DIM, GOOD, NOTABLE, paint, table, wrapped};
use super::{Failure, Format, Reporter, csv, doubts, reporter, study};
use crate::campaign::{Campaign, Fences, Row};
use crate::findings::Findings;
use crate::study::Standing;
use crate::verdict::Verdict;
use crate::words::{counted, listed};

/// `is_full` asks the text for every histogram. It gives the warnings for standard error.
pub fn write(
    out: &mut dyn Write,
    format: Format,
    campaign: &Campaign,
    is_full: bool,
) -> io::Result<Vec<String>> {
    let mut reporter: Box<dyn Reporter> = match format {
        Format::Text => return write_text(out, campaign, is_full).map(|()| Vec::new()),
        Format::Csv => Box::new(csv::Csv {
            models: campaign.models.clone(),
            has_hardware: true,
            has_sources: true,
            warnings: Vec::new(),
        }),
        _ => reporter(format, &campaign.models, None),
    };
    reporter.begin(out)?;
    for (row, _, findings) in campaign.findings() {
        reporter.findings(out, &row.file, &findings)?;
    }
    for problem in &campaign.problems {
        reporter.failure(out, &problem.file, &Failure { test: None, message: problem.message.clone() })?;
    }
    for gap in campaign.gaps.iter() {
        reporter.gap(gap.clone());
    }
    reporter.end(out)?;
    Ok(reporter.take_warnings())
}

/// How far the results bear the references out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Clear,
    Qualified,
    Alarm,
}

/// The campaign in a sentence or two.
pub fn conclusion(campaign: &Campaign) -> (Tone, String) {
    let broken = campaign.violations().map(|(row, ..)| &row.label).dedup().count();
    let tests = counted(campaign.rows.len(), "test");
    let machines = counted(campaign.columns.len(), "machine");
    let barriers = listed(campaign.failed_barriers().map(|record| &record.primitive));
    let count = |is_wanted: fn(&Findings) -> bool| {
        campaign.findings().filter(|(.., findings)| is_wanted(findings)).count()
    };
    let undecided = count(|findings| findings.verdict() == Some(Verdict::Undecided));
    let hung = count(|findings| findings.has_hung());
    let may_hang = count(|findings| {
        let reference = findings.run.as_ref().map(|run| &findings.models[run.reference]);
        !findings.has_hung() && reference.is_some_and(|answer| answer.allowed.termination.hang().is_some())
    });
    let tests_that = |is_wanted: fn(&Findings) -> bool| {
        campaign
            .findings()
            .filter(|(.., findings)| is_wanted(findings))
            .map(|(row, ..)| &row.label)
            .dedup()
            .count()
    };
    let gone_wrong = tests_that(|findings| findings.has_gone_wrong());
    let racy = tests_that(|findings| findings.has_undefined_race());
    let untested = campaign.claims(Standing::Untested).count();
    let folded_away = count(|findings| findings.is_target_untested());
    let blind = count(|findings| {
        findings.run.iter().map(|run| &run.hardware).any(|hardware| {
            let is_serial = hardware.lanes() == 1 && hardware.is_folded() || hardware.hardly_overlapped();
            is_serial || hardware.machine.emulated || hardware.histogram.is_empty()
        })
    });
    let alarms = [
        (
            broken > 0,
            format!(
                "A state that the reference forbids was seen in {} of {tests}.",
                broken.separate_with_commas()
            ),
        ),
        (
            campaign.failed_claims() > 0,
            format!("The studies refute {}.", counted(campaign.failed_claims(), "claim")),
        ),
        (!barriers.is_empty(), format!("A forbidden outcome got past {barriers}.")),
        (
            gone_wrong > 0,
            format!("A `forall` or an assertion was seen to fail in {}.", counted(gone_wrong, "test")),
        ),
        (hung > 0, format!("{} did not end.", counted(hung, "test"))),
    ];
    let clear = (
        broken == 0 && !campaign.rows.is_empty(),
        format!("No forbidden state was seen in {tests} on {machines}."),
    );
    let doubts = [
        (undecided > 0, format!("The reference could not decide on {}.", counted(undecided, "result"))),
        (racy > 0, format!("{} can race, and so behave in undefined ways.", counted(racy, "test"))),
        (may_hang > 0, format!("The reference finds that {} may hang.", counted(may_hang, "test"))),
        (
            folded_away > 0,
            format!("Folding leaves the forbidden target of {} untested.", counted(folded_away, "result")),
        ),
        (untested > 0, format!("The studies leave {} untested.", counted(untested, "claim"))),
        (
            blind > 0,
            format!(
                "Little could show in {}: emulated, without overlap, or filtered away.",
                counted(blind, "result")
            ),
        ),
        (
            !campaign.problems.is_empty(),
            format!("{} could not be read or run.", counted(campaign.problems.len(), "input")),
        ),
        (!campaign.gaps.is_empty(), "The campaign is incomplete.".into()),
        (campaign.rows.is_empty(), "There are no results of single tests.".into()),
    ];
    let any = |sentences: &[(bool, String)]| sentences.iter().any(|&(applies, _)| applies);
    let tone = match () {
        () if any(&alarms) => Tone::Alarm,
        () if any(&doubts) => Tone::Qualified,
        () => Tone::Clear,
    };
    let sentences = alarms.into_iter().chain([clear]).chain(doubts);
    (tone, sentences.filter(|&(applies, _)| applies).map(|(_, sentence)| sentence).join(" "))
}

/// For each column, how much was run and how each model fared.
pub fn totals(campaign: &Campaign) -> Vec<Vec<String>> {
    let mut summaries = campaign.columns.iter().map(|_| Summary::new(&campaign.models)).collect_vec();
    for (_, column, findings) in campaign.findings() {
        summaries[column].add(&findings);
    }
    summaries.iter().map(Summary::totals).collect()
}

pub fn cheapest_barrier(fences: &Fences) -> String {
    let processor = &fences.records[0].processor;
    let cheapest = fences.cheapest_full_barriers();
    let cheapest: Vec<(&str, f64)> =
        cheapest.iter().map(|record| (&*record.primitive, record.median_ns)).collect();
    match name_cheapest(&cheapest) {
        Some(sentence) => format!("On {processor} the {sentence}"),
        None => format!("On {processor} none of the primitives measured was shown to be a full barrier."),
    }
}

/// A short name for a column.
pub fn nickname(column: usize) -> String {
    format!("M{}", column + 1)
}

/// The conclusion comes last, where it stays on the screen.
fn write_text(out: &mut dyn Write, campaign: &Campaign, is_full: bool) -> io::Result<()> {
    let is_full = is_full || campaign.rows.len() == 1;
    if !is_full && !campaign.rows.is_empty() {
        side_by_side(out, campaign)?;
    }
    for (row, _, findings) in
        campaign.findings().filter(|(.., findings)| is_full || findings.is_violation() || findings.has_hung())
    {
        text::write_test(out, &row.file, &findings)?;
    }
    for (index, (column, totals)) in campaign.columns.iter().zip(totals(campaign)).enumerate() {
        writeln!(out, "{}", paint(BOLD, &format!("{}: {}", nickname(index), column.name)))?;
        if !column.details.is_empty() {
            writeln!(out, "{}", paint(DIM, &column.details.iter().join("; ")))?;
        }
        writeln!(out, "{}\n", totals.join("\n"))?;
    }
    for fences in &campaign.fences {
        writeln!(out, "{}", wrapped(&cheapest_barrier(fences)))?;
        for warning in &fences.records[0].warnings {
            writeln!(out, "{}", paint(NOTABLE, &format!("{warning}.")))?;
        }
        writeln!(out)?;
    }
    for study in campaign.studies.iter().map(|stored| &stored.study) {
        writeln!(out, "{}\n{}", paint(BOLD, &study.question), study::origin(study))?;
        writeln!(out, "{}\n", wrapped(&study.conclusion))?;
    }
    for gap in campaign.gaps.iter() {
        writeln!(out, "{}", paint(NOTABLE, gap))?;
    }
    let (tone, conclusion) = conclusion(campaign);
    let style = match tone {
        Tone::Clear => GOOD.bold(),
        Tone::Qualified => NOTABLE.bold(),
        Tone::Alarm => ALARM,
    };
    writeln!(out, "{CERTAINTY}\n{}", paint(style, &wrapped(&conclusion)))?;
    undecided(campaign).iter().try_for_each(|line| writeln!(out, "{}", paint(NOTABLE, line)))
}

/// What the campaign has not decided, as one line.
pub fn undecided(campaign: &Campaign) -> Option<String> {
    let unfinished = (!campaign.gaps.is_empty()).then(|| "the tests that have no result (unfinished)".into());
    doubts::undecided(
        &campaign.doubts(),
        doubts::untested(campaign.claims(Standing::Untested)).chain(unfinished),
    )
}

fn side_by_side(out: &mut dyn Write, campaign: &Campaign) -> io::Result<()> {
    let headings = (0..campaign.columns.len())
        .flat_map(|column| [format!("{}: target seen", nickname(column)), "verdict".into()]);
    let header = ["test".into()].into_iter().chain(headings).map(|heading| paint(BOLD, &heading)).collect();
    let line = |row: &Row| {
        let mut cells = vec!["-".to_owned(); 1 + 2 * campaign.columns.len()];
        cells[0] = row.label.clone();
        for (column, findings) in campaign.findings_of(row) {
            let (Some(run), Some(verdict)) = (&findings.run, findings.verdict()) else { continue };
            let [seen, all] =
                [findings.sightings(), run.hardware.iterations()].map(|count| count.separate_with_commas());
            let limit = run.hardware.concurrency().limit();
            let words = [verdict.name(), &findings.models[run.reference].model.title]
                .into_iter()
                .chain(limit)
                .chain(findings.has_hung().then_some("HUNG"))
                .join(", ");
            cells[1 + 2 * column] = format!("{seen} of {all}");
            cells[2 + 2 * column] = if verdict == Verdict::Violated {
                paint(ALARM, &words.replacen("violated", "VIOLATED", 1))
            } else {
                words
            };
        }
        cells
    };
    table(out, [header].into_iter().chain(campaign.rows.iter().map(line)).collect(), 0..0)?;
    writeln!(out)
}
