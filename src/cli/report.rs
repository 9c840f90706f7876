//! The `report` command.

use std::collections::HashMap;

use itertools::Itertools;

use super::console::Console;
use super::{Stop, arguments};
use crate::base::output;
use crate::judge::{Grade, Judge, Strictness};
use crate::model::Model;
use crate::report::command::campaign::{self, html};
use crate::report::format::Format;
use crate::report::phrase::class;
use crate::report::phrase::shown::View;
use crate::store::campaign::{Campaign, Gathered, Merged};

pub fn report(arguments: &arguments::Report, console: &Console, grade: &mut Grade) -> Result<(), Stop> {
    let judge = arguments.models.load(arguments.expect.as_deref(), &[])?;
    let gathered = Gathered::from(&arguments.results, &arguments.tests);
    let references = references(&gathered, &judge, arguments)?;
    let campaign = Campaign::new(gathered, &judge, &references, arguments.require_complete);
    for problem in campaign.problems.iter() {
        console.error(&problem.message);
    }
    for result in &campaign.classes {
        if let Some(error) = &result.error {
            console.error(&class::lines(&format!("{}: {error}", result.test)));
        }
    }
    if arguments.expect.is_some() && !campaign.classes.is_empty() {
        console.warning(
            "--expect does not apply to the classes that were run as they are, whose own grades decide",
        );
    }
    let is_empty = campaign.is_empty();
    if is_empty || arguments.format.medium().is_none() {
        for gap in campaign.gaps.iter() {
            console.warning(gap);
        }
    }
    if is_empty && campaign.problems.is_empty() {
        return Err(Stop::Usage("there are no results to report".into()));
    }
    grade.include(campaign.grade());
    if arguments.format == Format::Herd
        && !campaign.findings().map(|(row, ..)| &row.test.program.name).all_unique()
    {
        let cause =
            "a herd log knows a test by its name alone, and here one name has several machines or programs";
        return Err(Stop::Usage(format!("{cause}; report them apart")));
    }
    // The page is written even if printing fails.
    let view = View { is_full: arguments.full, ..View::default() };
    let strictness = Strictness::of_flag(arguments.strict);
    let printed = console.print(|out| campaign::write(out, arguments.format, &campaign, view, strictness));
    if let Some(path) = &arguments.html {
        output::write(path, html::page(&campaign).as_bytes())?;
    }
    console.warnings(printed?);
    Ok(())
}

/// Gives the model that stands for each reference that the results name.
fn references(
    gathered: &Gathered,
    judge: &Judge,
    arguments: &arguments::Report,
) -> Result<HashMap<String, &'static Model>, Stop> {
    let mut references = HashMap::new();
    for name in gathered.tests.iter().flat_map(Merged::references).unique() {
        let model = judge.expected.or_else(|| arguments.models.find(judge, name).ok()).ok_or_else(|| {
            Stop::Usage(format!(
                "some results have the reference `{name}`, which cannot be loaded; choose one with --expect"
            ))
        })?;
        references.insert(name.to_owned(), model);
    }
    Ok(references)
}
