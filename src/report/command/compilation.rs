//! What `compile` found, in each format.

use std::io::{self, Write};

use itertools::Itertools;
use serde_json::{Value, json};

use super::refinement::{additions, witness_record};
use crate::base::words::{counted, listed};
use crate::judge::compilation::Compilation;
use crate::judge::refinement::Refinement;
use crate::judge::{Grade, Strictness, Test};
use crate::kernel::compiler::UsersCompiler;
use crate::model::Termination;
use crate::model::explanation::Explanation;
use crate::program::Thread;
use crate::report::format::json::{self, SCHEMA};
use crate::report::format::junit::{CaseText, Junit};
use crate::report::format::{Failure, Reporter};
use crate::report::page::{self, ALARM, GOOD, Medium, NOTABLE, PLAIN, Page, Table};
use crate::report::phrase::caveats::cause_of_gap;
use crate::report::phrase::explanation::{self, Explained};
use crate::report::phrase::histogram::MAX_ROWS;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    /// One object for each test and compiler, on a line of its own
    Json,
    /// XML for CI systems, with a suite for each compiler
    Junit,
}

pub struct Report {
    format: Format,
    junit: Junit,
    grades: Vec<Grade>,
}

impl Report {
    pub fn new(format: Format) -> Self {
        Self { format, junit: Junit::new(Strictness::Strict), grades: Vec::new() }
    }

    pub fn add(
        &mut self,
        out: &mut dyn Write,
        compiler: &UsersCompiler,
        found: Compilation,
    ) -> io::Result<()> {
        let grade = found.grade();
        self.grades.push(grade);
        match self.format {
            Format::Text => write_text(&mut Page::new(out, Medium::terminal()), compiler, found),
            Format::Json => json::line(out, &record(compiler, &found)),
            Format::Junit => {
                let (source, message) = (found.source.clone(), headline(compiler, &found));
                let details = page::plain_text(|page| write_text(page, compiler, found))?;
                let (name, file) = (source.program.name.as_str(), source.file.as_str());
                self.junit.add(
                    &compiler.command(),
                    CaseText { name, file, grade, message: &message, details: Some(&details) },
                );
                Ok(())
            }
        }
    }

    /// The text has nothing to add to the error itself. A test that could not even be read has no compiler.
    pub fn add_failure(
        &mut self,
        out: &mut dyn Write,
        compiler: Option<&UsersCompiler>,
        failure: &Failure,
    ) -> io::Result<()> {
        self.grades.push(Grade::Error);
        match (self.format, compiler) {
            (Format::Text, _) => Ok(()),
            (Format::Json, _) => {
                let mut record = json!(json::failure_record(failure));
                record["cc"] = json!(compiler.map(UsersCompiler::command));
                json::line(out, &record)
            }
            (Format::Junit, None) => self.junit.failure(out, failure),
            (Format::Junit, Some(compiler)) => {
                let text = CaseText {
                    name: failure.name(),
                    file: failure.file,
                    grade: Grade::Error,
                    message: &failure.message,
                    details: None,
                };
                self.junit.add(&compiler.command(), text);
                Ok(())
            }
        }
    }

    pub fn end(&mut self, out: &mut dyn Write, is_whole: bool) -> io::Result<()> {
        match self.format {
            Format::Text if self.grades.len() > 1 => {
                let words = [
                    (Grade::Pass, "right"),
                    (Grade::Fail, "miscompiled"),
                    (Grade::Undecided, "undecided"),
                    (Grade::Error, "not judged"),
                ];
                let counts = self.grades.iter().counts_by(|grade| *grade as usize);
                let tallies = words
                    .iter()
                    .filter_map(|(grade, word)| Some(format!("{} {word}", counts.get(&(*grade as usize))?)));
                let page = &mut Page::new(out, Medium::terminal());
                page.gap()?;
                page.say(
                    PLAIN,
                    &format!("{}: {}.", counted(self.grades.len(), "compilation"), listed(tallies)),
                )
            }
            Format::Junit => {
                if !is_whole {
                    self.junit.gap("The command stopped early.".into());
                }
                self.junit.end(out)
            }
            Format::Text | Format::Json => Ok(()),
        }
    }
}

fn headline(compiler: &UsersCompiler, found: &Compilation) -> String {
    let (name, command, comparison) = (&found.source.program.name, compiler.command(), &found.comparison);
    let case = if found.variant().case.is_empty() {
        String::new()
    } else {
        format!(" and {}", found.variant().case)
    };
    let (hardware, language) = (&comparison.model.title, &comparison.original_model.title);
    match comparison.refinement {
        _ if found.is_undefined => {
            format!(
                "{name} proves nothing about `{command}`: under {language} it has a data race or other undefined behaviour."
            )
        }
        Refinement::Refines => format!(
            "`{command}` compiles {name} right: under {hardware} its code adds nothing to {language}."
        ),
        Refinement::Undecided(gap) => {
            format!("Whether `{command}` compiles {name} right is undecided: {}.", cause_of_gap(gap))
        }
        Refinement::Adds => {
            format!(
                "`{command}` MISCOMPILES {name}: under {hardware}{case} its code adds {} to {language}.",
                additions(comparison)
            )
        }
    }
}

/// Gives the lines of the text that a thread's operations stand in, or for assembly the instructions themselves.
fn lines_of(test: &Test, thread: &Thread) -> Vec<String> {
    let spans = thread.flow().ops.into_iter().map(|(_, span)| span).filter(|span| span.end > 0);
    let lines = test.text.lines().collect_vec();
    let numbers = spans.flat_map(|span| {
        span.line(&test.text)..=span.line(&test.text) + test.text[span.start..span.end].matches('\n').count()
    });
    numbers.sorted().dedup().map(|number| lines[number - 1].trim().to_owned()).collect()
}

fn write_text(page: &mut Page, compiler: &UsersCompiler, found: Compilation) -> io::Result<()> {
    let grade = found.grade();
    if grade != Grade::Fail {
        return page.say(if grade == Grade::Pass { GOOD } else { NOTABLE }, &headline(compiler, &found));
    }
    page.gap()?;
    page.say(ALARM, &headline(compiler, &found))?;
    page.say(
        PLAIN,
        &format!("The compiler is {}, and the test is {}.", compiler.version, found.source.file),
    )?;
    let compiled = found.variant().test.clone();
    for ((number, thread), code) in
        found.source.program.threads.iter().enumerate().zip(&found.variant().instructions)
    {
        page.gap()?;
        let sides = [lines_of(&found.source, thread), code.clone()];
        page.table(&Table::side_by_side([format!("P{number}"), "becomes".into()], &sides))?;
    }
    page.gap()?;
    let comparison = found.comparison;
    for state in comparison.added.iter().take(MAX_ROWS) {
        page.say(PLAIN, &format!("Added: {}", compiled.program.state_text(state)))?;
    }
    if comparison.added.len() > MAX_ROWS {
        page.say(PLAIN, "There is no room for the others. `--format json` has them all.")?;
    }
    page.gap()?;
    let hang = comparison.added_hang.map(|hang| Explanation::Termination(Termination::Hangs(hang)));
    for explanation in comparison.witness.into_iter().chain(hang) {
        let (program, text) = (&compiled.program, compiled.text.as_str());
        explanation::write(
            page,
            &[Explained {
                program,
                text,
                model: comparison.model,
                subject: "the first added state",
                explanation,
            }],
        )?;
    }
    Ok(())
}

fn record(compiler: &UsersCompiler, found: &Compilation) -> Value {
    let (source, compiled, comparison) = (&found.source, &found.variant().test, &found.comparison);
    let added = if found.is_undefined { &[][..] } else { &comparison.added };
    let mut record = json!({
        "schema": SCHEMA,
        "status": "ok",
        "file": source.file,
        "test": source.program.name,
        "cc": compiler.command(),
        "version": compiler.version,
        "grade": found.grade(),
        "result": match found.grade() {
            Grade::Pass => "right",
            Grade::Fail => "miscompiled",
            _ => "undecided",
        },
        "source_model": comparison.original_model.name,
        "model": comparison.model.name,
        "keys": source.program.question.keys().iter().map(|key| &key.name).collect_vec(),
        "added": added.iter().map(|state| compiled.program.named_state(state)).collect_vec(),
        "added_hangs": json::waits(comparison.added_hang.iter().flat_map(|hang| &hang.waits), &compiled.text),
        "compiled": compiled.text,
    });
    match comparison.refinement {
        _ if found.is_undefined => record["cut"] = json!("undefined"),
        Refinement::Undecided(gap) => record["cut"] = json!(gap.name()),
        Refinement::Adds if let Some(witness) = comparison.witness.as_ref().and_then(witness_record) => {
            record["witness"] = witness
        }
        _ => {}
    }
    record
}
