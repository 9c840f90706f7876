//! A study, in each format.

use std::io::{self, Write};

use serde::Serialize;

use crate::base::terminal::wrap;
use crate::base::words::counted;
use crate::inquiry::study::{Claim, Standing, Study, Table};
use crate::judge::Grade;
use crate::judge::doubt::Doubts;
use crate::report::format::json;
use crate::report::page;
use crate::report::page::{ALARM, BOLD, DIM, GOOD, Medium, NOTABLE, PLAIN, Page};
use crate::report::phrase::{doubts, sentences};

/// The text shows this much of a table, and a paper far more. The JSON has it all.
const MAX_TEXT_ROWS: usize = 40;
const MAX_TEXT_CELL: usize = 70;
const MAX_PAPER_ROWS: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Tables and sentences, for people
    Text,
    /// One object
    Json,
    /// A page that shows the plot beside it
    #[value(alias = "md")]
    Markdown,
    /// The plot
    Svg,
    /// The page without the plot, to be input into a LaTeX document
    #[value(alias = "tex")]
    Latex,
}

/// With their extensions.
pub const FILES: [(Format, &str); 4] =
    [(Format::Json, "json"), (Format::Markdown, "md"), (Format::Latex, "tex"), (Format::Svg, "svg")];

pub fn write(out: &mut dyn Write, format: Format, study: &Study) -> io::Result<()> {
    #[derive(Serialize)]
    struct Record<'a> {
        schema: u32,
        grade: Grade,
        #[serde(flatten)]
        study: &'a Study,
    }
    match format {
        Format::Text => text(&mut Page::new(out, Medium::terminal()), study),
        Format::Json => json::line(out, &Record { schema: json::SCHEMA, grade: study.grade(), study }),
        Format::Markdown => paper(&mut Page::new(out, Medium::Markdown), study),
        Format::Latex => paper(&mut Page::new(out, Medium::Latex), study),
        Format::Svg => study.chart.write(out),
    }
}

fn setting(study: &Study) -> String {
    format!("{} The seed is {}.", origin(study), study.seed)
}

/// Names the machine that the study's conclusion means by "this machine".
pub fn origin(study: &Study) -> String {
    study.machine.as_ref().map_or("This comes from the models alone: nothing was run.".into(), |machine| {
        format!("This was measured on {}.", sentences::machine(machine))
    })
}

pub fn standing(claim: &Claim) -> (&'static str, anstyle::Style) {
    match claim.standing {
        Standing::Holds => ("holds", GOOD),
        Standing::Fails => ("FAILS", ALARM),
        Standing::Untested => ("untested", NOTABLE),
    }
}

/// The conclusion comes last, where it stays on the screen.
fn text(page: &mut Page, study: &Study) -> io::Result<()> {
    page.heading(&study.question)?;
    page.say(DIM, &setting(study))?;
    page.gap()?;
    examples(page, study)?;
    tables(page, study)?;
    page.heading("Claims")?;
    claims(page, study)?;
    limits(page, study)?;
    page.say(BOLD, &study.conclusion)?;
    let undecided =
        doubts::undecided(&Doubts::default(), doubts::untested(study.claims_that(Standing::Untested)));
    undecided.map_or(Ok(()), |line| page.say(NOTABLE, &line))
}

/// A page is read from the top, so its conclusion comes first.
fn paper(page: &mut Page, study: &Study) -> io::Result<()> {
    page.title(&study.question)?;
    page.say(PLAIN, &study.conclusion)?;
    page.say(PLAIN, &setting(study))?;
    if let Some(provenance) = &study.provenance {
        page.say(PLAIN, &provenance.sentence())?;
    }
    claims(page, study)?;
    if page.medium == Medium::Markdown {
        page.verbatim(&format!("![The study's plot]({}.svg)\n\n", study.name))?;
    }
    page.heading("Evidence")?;
    tables(page, study)?;
    examples(page, study)?;
    limits(page, study)
}

/// A title is a heading in text, and elsewhere a sentence.
fn caption(page: &mut Page, title: &str) -> io::Result<()> {
    page.caption(title);
    if page.medium.is_text() { page.heading(title) } else { page.say(PLAIN, &format!("{title}.")) }
}

fn examples(page: &mut Page, study: &Study) -> io::Result<()> {
    for example in &study.examples {
        caption(page, &example.title)?;
        page.code(&example.text)?;
        page.gap()?;
    }
    Ok(())
}

fn tables(page: &mut Page, study: &Study) -> io::Result<()> {
    let most = if page.medium.is_text() { MAX_TEXT_ROWS } else { MAX_PAPER_ROWS };
    for table in &study.tables {
        caption(page, &table.title)?;
        if table.rows.is_empty() {
            page.say(PLAIN, "There are none.")?;
        } else {
            page.table(&laid_out(table, most, page.medium))?;
        }
        if table.rows.len() > most {
            page.say(PLAIN, &format!("The JSON has {}.", counted(table.rows.len() - most, "more row")))?;
        }
        page.gap()?;
    }
    Ok(())
}

fn laid_out(table: &Table, most_rows: usize, medium: Medium) -> page::Table {
    let cell = |cell: &String| match &wrap(cell, Some(MAX_TEXT_CELL))[..] {
        [first, _, ..] if medium.is_text() => format!("{first} ..."),
        _ => cell.clone(),
    };
    let rows = table.rows.iter().take(most_rows).map(|row| row.iter().map(cell));
    let numbers = (0..table.header.len()).filter(|&column| table.has_only_numbers(column));
    page::Table::new(&table.header, rows).with_numbers(numbers)
}

fn claims(page: &mut Page, study: &Study) -> io::Result<()> {
    for claim in &study.claims {
        let (word, style) = standing(claim);
        page.item(style, &format!("{word:10}"), &claim.sentence())?;
    }
    page.gap()
}

fn limits(page: &mut Page, study: &Study) -> io::Result<()> {
    page.heading("Limits")?;
    for limit in &study.limits {
        page.item(PLAIN, "- ", &format!("{limit}."))?;
    }
    for failure in &study.failures {
        page.item(PLAIN, "- ", &format!("A run failed: {failure}."))?;
    }
    page.gap()
}
