//! How two sets of results differ.

use std::io::{self, Write};

use itertools::Itertools;
use serde_json::{Value, json};
use thousands::Separable;

use super::Format;
use crate::base::words::counted;
use crate::judge::Grade;
use crate::report::format::json::{self, SCHEMA};
use crate::report::page::{BOLD, DIM, Medium, NOTABLE, Page, Table};
use crate::store::campaign::{Contrast, Lone};

/// `names` are those of the two sides.
pub fn write(
    out: &mut dyn Write,
    format: Format,
    names: &[String; 2],
    contrast: &Contrast,
    grade: Grade,
) -> io::Result<()> {
    if format == Format::Text {
        return write_text(&mut Page::new(out, Medium::terminal()), names, contrast);
    }
    let records = |side: usize, is_significant| {
        contrast.only[side]
            .iter()
            .filter(|lone| lone.is_significant == is_significant)
            .map(record)
            .collect_vec()
    };
    let record = json!({
        "schema": SCHEMA,
        "grade": grade,
        "results": names,
        "tests": contrast.common,
        "unmatched": contrast.unmatched,
        "only_first": records(0, true),
        "only_second": records(1, true),
        "too_rare": [records(0, false), records(1, false)],
    });
    json::line(out, &record)
}

fn record(lone: &Lone) -> Value {
    let program = &lone.test.program;
    json!({
        "test": program.name,
        "file": lone.test.file,
        "keys": program.question.keys().iter().map(|key| &key.name).collect_vec(),
        "state": program.named_state(&lone.state),
        "count": lone.count,
        "iterations": lone.iterations[0],
        "other_iterations": lone.iterations[1],
        "needs_cpus": lone.cpus_needed,
    })
}

fn write_text(page: &mut Page, names: &[String; 2], contrast: &Contrast) -> io::Result<()> {
    let row = |lone: &Lone| {
        let counts =
            [lone.count, lone.iterations[0], lone.iterations[1]].map(|count| count.separate_with_commas());
        let note = lone.cpus_needed.map(|cpus| format!("needs {cpus} CPUs")).unwrap_or_default();
        [
            [lone.test.program.name.clone(), lone.test.program.state_text(&lone.state)].as_slice(),
            &counts,
            &[note],
        ]
        .concat()
    };
    for (name, only) in names.iter().zip(&contrast.only) {
        let rows = only.iter().filter(|lone| lone.is_significant).map(row).collect_vec();
        if !rows.is_empty() {
            page.say(BOLD, &format!("Only {name} saw:"))?;
            page.gap()?;
            page.table(
                &Table::new(["test", "state", "count", "of", "the other ran", ""], rows).with_numbers(2..5),
            )?;
            page.gap()?;
        }
    }
    for (name, count) in names.iter().zip(contrast.unmatched).filter(|(_, count)| *count > 0) {
        page.say(DIM, &format!("Only {name} has results of {}.", counted(count, "further test")))?;
    }
    let (significant, rare): (Vec<&Lone>, Vec<&Lone>) =
        contrast.only.iter().flatten().partition(|lone| lone.is_significant);
    if !rare.is_empty() {
        let states = counted(rare.len(), "state");
        page.say(NOTABLE, &format!("For {states} that one side alone saw, the other ran too briefly to tell. `--format json` lists those."))?;
    }
    let tests = counted(contrast.common, "test");
    match significant.len() {
        0 => page.say(BOLD, &format!("No difference was shown on the {tests} that both have.")),
        count => page.say(
            BOLD,
            &format!("The results differ in {}, on the {tests} that both have.", counted(count, "state")),
        ),
    }
}
