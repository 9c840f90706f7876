//! The sentences that close the report of a campaign.

use itertools::Itertools;
use thousands::Separable;

use crate::base::words::{counted, listed};
use crate::inquiry::soak::Soaked;
use crate::inquiry::study::Standing;
use crate::judge::Grade;
use crate::judge::findings::Findings;
use crate::judge::verdict::Verdict;
use crate::report::phrase::{class, doubts};
use crate::store::campaign::Campaign;

/// How far the results bear the references out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Clear,
    Qualified,
    Alarm,
}

/// The campaign in a sentence or two.
pub fn conclusion(campaign: &Campaign) -> (Tone, Vec<String>) {
    let broken = campaign.violations().map(|(row, ..)| &row.label).dedup().count();
    let tests = counted(campaign.rows.len(), "test");
    let machines = counted(campaign.columns.len(), "machine");
    let barriers = listed(campaign.failed_barriers().map(|record| &record.primitive));
    let count = |is_wanted: fn(&Findings) -> bool| {
        campaign.findings().filter(|(.., findings)| is_wanted(findings)).count()
    };
    let undecided = count(|findings| findings.verdict() == Some(Verdict::Undecided));
    let hung = count(Findings::has_unwanted_hang);
    let may_hang =
        count(|findings| !findings.has_hung() && findings.run.iter().any(|run| run.expectation.may_hang()));
    let tests_that = |is_wanted: fn(&Findings) -> bool| {
        campaign
            .findings()
            .filter(|(.., findings)| is_wanted(findings))
            .map(|(row, ..)| &row.label)
            .dedup()
            .count()
    };
    let gone_wrong = tests_that(|findings| findings.has_gone_wrong());
    let misgraded = tests_that(|findings| findings.forbidden_outcomes() > 0);
    let racy = tests_that(|findings| findings.has_undefined_race());
    let untested = campaign.claims(Standing::Untested).count();
    let too_short = count(Findings::is_too_short);
    let out_of_sight = count(|findings| findings.is_target_untested() && !findings.is_too_short());
    let blind = count(|findings| {
        findings.run.iter().map(|run| &run.hardware).any(|hardware| {
            let is_serial = hardware.lanes() == 1 && hardware.is_folded() || hardware.hardly_overlapped();
            is_serial || hardware.machine.emulated || hardware.histogram.is_empty()
        })
    });
    let soaks = || campaign.soaks.iter().filter(|soaked| soaked.fault.is_none());
    let graded = |grade| soaks().filter(move |soaked| soaked.grade() == grade);
    let soaks_broken = listed(graded(Grade::Fail).map(Soaked::title).unique());
    let soaks_open = graded(Grade::Undecided).chain(graded(Grade::Error)).count();
    let soaked = soaks()
        .filter(|soaked| soaked.not_judged_under.is_none())
        .fold(0u64, |sum, soaked| sum.saturating_add(soaked.executions));
    let has_no_test = campaign.rows.is_empty() && soaked == 0 && campaign.classes.is_empty();
    let alarms = [
        (!soaks_broken.is_empty(), format!("A soak has seen a violation of {soaks_broken}.")),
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
        (
            misgraded > 0,
            format!("An outcome that the class forbids was seen in {}.", counted(misgraded, "test")),
        ),
        (hung > 0, format!("{} did not end.", counted(hung, "test"))),
    ];
    let clear = (
        broken == 0 && misgraded == 0 && !campaign.rows.is_empty(),
        format!("No forbidden state was seen in {tests} on {machines}."),
    );
    let clear_soaks = (
        soaks_broken.is_empty() && soaked > 0,
        format!("No violation was found in {} of soaks.", counted(soaked, "execution")),
    );
    let doubts = [
        (soaks_open > 0, format!("Little or nothing is shown by {}.", counted(soaks_open, "soak"))),
        (
            soaks().count() < campaign.soaks.len(),
            "A soak with a planted fault says nothing about its machine.".into(),
        ),
        (undecided > 0, format!("The reference could not decide on {}.", counted(undecided, "result"))),
        (racy > 0, format!("{} can race, and so behave in undefined ways.", counted(racy, "test"))),
        (may_hang > 0, format!("The reference finds that {} may hang.", counted(may_hang, "test"))),
        (
            out_of_sight > 0,
            format!("The forbidden target of {} is untested.", counted(out_of_sight, "result")),
        ),
        (
            too_short > 0,
            format!(
                "Too short a run leaves the forbidden states of {} untested.",
                counted(too_short, "result")
            ),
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
        (has_no_test, "There are no results of single tests.".into()),
    ];
    // The grade is of the machines. What is wrong with the tests themselves, or limits their runs, can only darken it.
    let tone = match campaign.grade() {
        Grade::Fail | Grade::Hung => Tone::Alarm,
        _ if gone_wrong > 0 => Tone::Alarm,
        Grade::Error | Grade::Undecided | Grade::MayHang => Tone::Qualified,
        _ if racy > 0 || blind > 0 || has_no_test => Tone::Qualified,
        Grade::Qualified | Grade::Pass => Tone::Clear,
    };
    let of_classes = class::totals(&campaign.classes).into_iter().map(|sentence| (true, sentence));
    let sentences = alarms.into_iter().chain([clear, clear_soaks]).chain(of_classes).chain(doubts);
    (tone, sentences.filter(|&(applies, _)| applies).map(|(_, sentence)| sentence).collect())
}

/// What the campaign has not decided, as one line.
pub fn undecided(campaign: &Campaign) -> Option<String> {
    let unfinished = (!campaign.gaps.is_empty()).then(|| "the tests that have no result (unfinished)".into());
    doubts::undecided(
        &campaign.doubts(),
        doubts::untested(campaign.claims(Standing::Untested)).chain(unfinished),
    )
}
