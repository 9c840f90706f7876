//! The classes of `run --as-is`, in each format.

use std::io::{self, Write};
use std::time::Duration;

use itertools::Itertools;
use serde::Serialize;

use crate::judge::class::ClassResult;
use crate::judge::{Grade, Strictness};
use crate::report::format::junit::{CaseText, Junit};
use crate::report::format::{Format, Reporter, csv, json};
use crate::report::page::{self, ALARM, BOLD, DIM, GOOD, NOTABLE, PLAIN, Page, Ruler, Table};
use crate::report::phrase::summary::CERTAINTY;
use crate::report::phrase::{class as phrase, sentences};

const CSV_HEADER: [&str; 11] = [
    "file",
    "test",
    "status",
    "error",
    "outcome",
    "count",
    "iterations",
    "expect",
    "configuration",
    "rulings",
    "grade",
];

/// Gets each class as soon as it is done, between one call of `begin` and one of `end`.
pub struct ClassReporter {
    format: Format,
    /// Whether each class gets only a row, unless it has failed.
    is_brief: bool,
    package: String,
    /// With a ruler each row is written at once.
    ruler: Option<Ruler>,
    results: Vec<ClassResult>,
    junit: Junit,
}

impl ClassReporter {
    /// `names` are those of the classes that will come. The format must not be herd's.
    pub fn new(format: Format, names: &[&str], is_brief: bool, strictness: Strictness) -> Self {
        let package = phrase::common_package(names.iter().copied());
        let longest = names.iter().map(|name| &name[package.len()..]).max_by_key(|name| name.len());
        let widest = [longest.unwrap_or_default(), "100,000,000", "", "10,000,000", "FORBIDDEN"];
        let sample = Table::new(phrase::OVERVIEW, [widest]).with_numbers(1..4);
        let ruler = format.medium().and_then(|medium| Ruler::of(&sample, medium)).filter(|_| is_brief);
        Self {
            format,
            is_brief,
            package: package.into(),
            ruler,
            results: Vec::new(),
            junit: Junit::new(strictness),
        }
    }

    pub fn begin(&mut self, out: &mut dyn Write, machine: &str) -> io::Result<()> {
        let Some(medium) = self.format.medium() else {
            return if self.format == Format::Csv { csv::rows(out, [CSV_HEADER]) } else { Ok(()) };
        };
        let page = &mut Page::new(out, medium);
        page.say(DIM, &format!("This runs on {}.", sentences::machine(machine)))?;
        page.gap()?;
        let headings = Table::new(phrase::OVERVIEW, [[""; 0]; 0]).headings(BOLD);
        self.ruler.as_ref().map_or(Ok(()), |ruler| page.row(ruler, &headings))
    }

    pub fn add(&mut self, out: &mut dyn Write, result: ClassResult) -> io::Result<()> {
        let result = &*self.results.push_mut(result);
        match (self.format, self.format.medium(), &self.ruler) {
            (Format::Json, ..) => write_record(out, result),
            (Format::Csv, ..) => csv::rows(out, csv_rows(result)),
            (_, None, _) => add_case(&mut self.junit, result),
            (_, Some(medium), Some(ruler)) => {
                Page::new(out, medium).row(ruler, &phrase::overview_row(result, &self.package))
            }
            (_, Some(_), None) if self.is_brief => Ok(()),
            (_, Some(medium), None) => write_details(&mut Page::new(out, medium), result),
        }
    }

    /// `gap` says that some classes have no result.
    pub fn end(&mut self, out: &mut dyn Write, gap: Option<String>) -> io::Result<()> {
        if self.format == Format::Junit {
            gap.into_iter().for_each(|sentence| self.junit.gap(sentence));
            return self.junit.end(out);
        }
        let Some(medium) = self.format.medium() else { return Ok(()) };
        let page = &mut Page::new(out, medium);
        if self.is_brief {
            if self.ruler.is_none() {
                page.table(&overview(&self.results))?;
            }
            write_alarms(page, &self.results)?;
        }
        if self.results.len() > 1 {
            phrase::totals(&self.results).iter().try_for_each(|sentence| page.say(PLAIN, sentence))?;
        }
        if self.results.iter().any(ClassResult::has_run) {
            page.say(PLAIN, CERTAINTY)?;
        }
        if self.is_brief && medium.is_text() {
            page.say(DIM, "Add --full to see the outcomes of every test.")?;
        }
        gap.map_or(Ok(()), |sentence| page.say(NOTABLE, &sentence))
    }
}

/// Writes stored results, under a heading for each JVM and machine.
pub fn write_stored(page: &mut Page, results: &[ClassResult], is_full: bool) -> io::Result<()> {
    for results in results.chunk_by(|one, other| one.site == other.site) {
        page.heading(&format!("Run as is on {}", phrase::one_line(&results[0].site)))?;
        page.gap()?;
        if is_full || results.len() == 1 {
            results.iter().try_for_each(|result| write_details(page, result))?;
        } else {
            page.table(&overview(results))?;
            write_alarms(page, results)?;
        }
    }
    Ok(())
}

fn overview(results: &[ClassResult]) -> Table {
    let package = phrase::common_package(results.iter().map(|result| result.test.as_str()));
    Table::new(phrase::OVERVIEW, results.iter().map(|result| phrase::overview_row(result, package)))
        .with_numbers(1..4)
}

/// Follows the rows with the details of the classes that have gone wrong.
fn write_alarms(page: &mut Page, results: &[ClassResult]) -> io::Result<()> {
    page.gap()?;
    let is_notable = |result: &&ClassResult| result.grade().is_alarm() || result.grade() == Grade::Qualified;
    results.iter().filter(is_notable).try_for_each(|result| write_details(page, result))
}

fn write_details(page: &mut Page, result: &ClassResult) -> io::Result<()> {
    page.heading(&phrase::one_line(&result.test))?;
    if !result.description.is_empty() {
        page.say(PLAIN, &phrase::one_line(&result.description))?;
    }
    page.gap()?;
    if result.iterations() > 0 {
        page.table(&phrase::table(result))?;
        page.gap()?;
    }
    // The cause of a class that did not run is on standard error.
    for (lead, text) in phrase::evidence(result).into_iter().filter(|_| result.has_run()) {
        page.say(PLAIN, &lead)?;
        page.code(&text)?;
        page.gap()?;
    }
    phrase::effort(result).iter().try_for_each(|sentence| page.say(PLAIN, sentence))?;
    let style = match result.grade() {
        Grade::Fail | Grade::Hung => ALARM,
        Grade::Pass => GOOD.bold(),
        _ => NOTABLE.bold(),
    };
    page.say(style, &phrase::verdict(result))?;
    phrase::caveats(result).iter().try_for_each(|caveat| page.say(NOTABLE, caveat))?;
    phrase::commands(result).iter().try_for_each(|(purpose, command)| page.command(purpose, command))?;
    page.gap()
}

/// Gives the verdict and its caveats as one line.
pub fn summary(result: &ClassResult) -> String {
    let cause = result.error.as_deref().map(phrase::one_line);
    [phrase::verdict(result)].into_iter().chain(cause).chain(phrase::caveats(result)).join(" ")
}

fn add_case(junit: &mut Junit, result: &ClassResult) -> io::Result<()> {
    let details = page::plain_text(|page| write_details(page, result))?;
    let ClassResult { test: name, file, .. } = result;
    let case =
        CaseText { name, file, grade: result.grade(), message: &summary(result), details: Some(&details) };
    junit.add(&result.site, case).set_time(Duration::try_from_secs_f64(result.seconds).unwrap_or_default());
    Ok(())
}

pub fn write_record(out: &mut dyn Write, result: &ClassResult) -> io::Result<()> {
    #[derive(Serialize)]
    struct Record<'a> {
        schema: u32,
        as_is: bool,
        status: &'a str,
        grade: Grade,
        iterations: u64,
        caveats: Vec<String>,
        #[serde(flatten)]
        result: &'a ClassResult,
    }
    let (grade, iterations, caveats) = (result.grade(), result.iterations(), phrase::caveats(result));
    json::line(
        out,
        &Record {
            schema: json::SCHEMA,
            as_is: true,
            status: status(result),
            grade,
            iterations,
            caveats,
            result,
        },
    )
}

fn status(result: &ClassResult) -> &'static str {
    if result.error.is_some() { "error" } else { "ok" }
}

/// Gives a row for each outcome, and one for whatever has ended the run.
fn csv_rows(result: &ClassResult) -> Vec<Vec<String>> {
    let grade =
        serde_json::to_value(result.grade()).unwrap_or_default().as_str().unwrap_or_default().to_owned();
    let row = |status: &str, error: &str, outcome: [&str; 6]| {
        let cells =
            [&result.file, &result.test, status, error].into_iter().chain(outcome).chain([grade.as_str()]);
        cells.map(csv::inert).collect_vec()
    };
    let mut rows = Vec::new();
    for own in &result.outcomes {
        let configuration = own.origin.as_ref().map_or("", |origin| &origin.configuration);
        let rulings =
            own.rulings.iter().map(|(model, ruling)| format!("{model}={}", ruling.name())).join(" ");
        let [count, iterations] = [own.count, result.iterations()].map(|count| count.to_string());
        rows.push(row(
            "ok",
            "",
            [&own.outcome, &count, &iterations, own.expect.name(), configuration, &rulings],
        ));
    }
    let thrown = result.exception.as_ref().map(|thrown| thrown.stack.clone());
    let hung = result.hang.as_ref().map(|hang| format!("it hung:\n{}", hang.stacks.join("\n\n")));
    for error in [thrown, hung, result.error.clone()].into_iter().flatten() {
        rows.push(row("error", &error, [""; 6]));
    }
    rows
}
