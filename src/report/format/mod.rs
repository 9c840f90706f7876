//! A file for each format in which findings, explanations and charts are written.

pub mod csv;
pub mod details;
pub mod dot;
mod herd;
pub mod json;
pub mod junit;
pub mod overview;
mod plot;
mod routing;
pub mod svg;
mod text;
pub mod tikz;

use std::io::{self, Write};

use super::page::Medium;
use super::phrase::outline::Outline;
use crate::judge::findings::Findings;
use crate::judge::{Grade, Rejection};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Tables and sentences, for people
    Text,
    /// One object for each test, on a line of its own
    Json,
    /// One row for each state of each test
    Csv,
    /// As herd7 (`allowed`) and litmus7 (`run`) write their logs
    Herd,
    /// XML for CI systems, with a failure for each violation
    Junit,
    /// The text's tables and sentences, as Markdown
    #[value(alias = "md")]
    Markdown,
    /// The same, to be input into a LaTeX document
    #[value(alias = "tex")]
    Latex,
}

impl Format {
    /// Gives the medium of a format that is for people.
    pub fn medium(self) -> Option<Medium> {
        match self {
            Format::Text => Some(Medium::terminal()),
            Format::Markdown => Some(Medium::Markdown),
            Format::Latex => Some(Medium::Latex),
            Format::Json | Format::Csv | Format::Herd | Format::Junit => None,
        }
    }
}

/// A test that could not be read or run, as a report has it.
pub struct Failure<'a> {
    /// The test's path, as it was given.
    pub file: &'a str,
    /// The test's name and its dialect, if it was read.
    pub test: Option<(&'a str, &'a str)>,
    /// `file:line:column: cause`.
    pub message: String,
}

impl<'a> Failure<'a> {
    pub fn of(rejection: &'a Rejection) -> Self {
        let test = rejection.test.as_ref().map(|test| (test.program.name.as_str(), test.program.dialect));
        // The cause may lie in a text that was made of the test, such as a compiler's code.
        let file = rejection.test.as_ref().map_or(&rejection.file, |test| &test.file);
        Self { file, test, message: rejection.locate().to_string() }
    }

    /// Gives the test's name, or else its file.
    pub fn name(&self) -> &'a str {
        self.test.map_or(self.file, |(name, _)| name)
    }
}

/// Gets each test as soon as it is done, between one call of `begin` and one of `end`.
pub trait Reporter {
    fn begin(&mut self, _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }

    fn findings(&mut self, out: &mut dyn Write, findings: &Findings) -> io::Result<()>;

    /// Failures are also shown on standard error, whatever the format.
    fn failure(&mut self, _out: &mut dyn Write, _failure: &Failure) -> io::Result<()> {
        Ok(())
    }

    /// Says that some tests have no result at all. It comes just before the end.
    fn gap(&mut self, _sentence: String) {}

    /// Adds a result that is not one test's, such as a study's claim. It is false if the format has no place for one.
    fn companion(&mut self, _group: &str, _name: &str, _grade: Grade, _sentence: &str) -> bool {
        false
    }

    /// Gives what the format had no place for since it was last asked, which belongs on standard error.
    fn take_warnings(&mut self) -> Vec<String> {
        Vec::new()
    }

    fn end(&mut self, _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }
}

pub fn reporter(format: Format, outline: &Outline) -> Box<dyn Reporter> {
    match format {
        Format::Text | Format::Markdown | Format::Latex => {
            Box::new(text::Text::new(outline, format.medium().expect("the format is for people")))
        }
        Format::Json => Box::new(json::Json),
        Format::Csv => Box::new(csv::Csv {
            models: outline.models.clone(),
            has_hardware: outline.has_runs,
            has_sources: false,
            warnings: Vec::new(),
        }),
        Format::Herd => Box::new(herd::Herd::default()),
        Format::Junit => Box::new(junit::Junit::new(outline.strictness)),
    }
}

/// Replaces the characters that XML has no way to write.
fn fit_for_xml(text: &str) -> String {
    text.replace(
        |c| matches!(c, '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    )
}
