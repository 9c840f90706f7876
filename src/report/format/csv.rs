//! One row for each state of each test, and a column for each model.

use std::io::{self, Write};

use super::{Failure, Reporter};
use crate::judge::findings::{Findings, NotRun};
use crate::judge::verdict::{Answer, Ruling, Verdict};
use crate::model::Model;
use crate::report::phrase::caveats::{contradictions, substitution};

pub struct Csv {
    pub models: Vec<&'static Model>,
    pub has_hardware: bool,
    /// Whether rows come from stored results, and so say which machine and program they are of.
    pub has_sources: bool,
    pub warnings: Vec<String>,
}

/// What a row is about.
struct RowSubject {
    state: String,
    is_target: Option<bool>,
    count: u64,
}

impl Csv {
    fn header(&self) -> Vec<&'static str> {
        let mut header = vec!["file", "test", "status", "error", "state", "target"];
        if self.has_hardware {
            header.extend(["count", "iterations", "placement", "reference", "verdict"]);
        }
        header.extend(self.models.iter().map(|model| model.name.as_str()));
        header.extend(["machine", "hash", "mapping"].into_iter().filter(|_| self.has_sources));
        header
    }

    fn row(
        &self,
        findings: &Findings,
        subject: RowSubject,
        ruling: impl Fn(&Answer) -> Ruling,
    ) -> Vec<String> {
        let Findings { test, run, .. } = findings;
        let mut row: Vec<String> = [&test.file, &test.program.name, "ok", ""].map(inert).into();
        row.extend([
            subject.state,
            subject.is_target.map_or(String::new(), |is_target| is_target.to_string()),
        ]);
        if let Some(run) = run {
            row.extend([subject.count, run.hardware.iterations()].map(|count| count.to_string()));
            let verdict = findings.verdict().map_or("", Verdict::name);
            row.extend([run.hardware.concurrency().name(), run.expectation.name(), verdict].map(inert));
        } else if self.has_hardware {
            row.extend(["", "", "", "", "not_run"].map(str::to_owned));
        }
        for model in &self.models {
            let answer = findings.answer(model);
            row.push(answer.map_or("not_applicable", |answer| ruling(answer).name()).to_owned());
        }
        if let Some(source) = run.as_ref().and_then(|run| run.source.as_ref()) {
            row.extend([&source.machine, &source.hash, source.mapping].map(inert));
        }
        row
    }

    /// A row for a test that has no states to show.
    fn stateless(&self, fields: [&str; 4]) -> Vec<String> {
        let mut row: Vec<String> = fields.map(inert).into();
        row.resize(self.header().len(), String::new());
        row
    }
}

impl Reporter for Csv {
    fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    fn begin(&mut self, out: &mut dyn Write) -> io::Result<()> {
        rows(out, [self.header().into_iter().map(inert)])
    }

    fn findings(&mut self, out: &mut dyn Write, findings: &Findings) -> io::Result<()> {
        let (file, program) = (findings.test.file.as_str(), findings.program());
        if let Some(NotRun::Refused(error)) = &findings.not_run {
            return rows(out, [self.stateless([file, &program.name, "error", error])]);
        }
        let caveats = substitution(program, findings.text()).into_iter().chain(contradictions(findings));
        self.warnings.extend(caveats.map(|caveat| format!("{file}: {caveat}")));
        let mut all = Vec::new();
        for state in findings.states() {
            let count = findings.run.as_ref().and_then(|run| run.hardware.histogram.get(state)).copied();
            let subject = RowSubject {
                state: program.state_text(state),
                is_target: Some(findings.is_target(state)),
                count: count.unwrap_or(0),
            };
            all.push(self.row(findings, subject, |answer| answer.ruling(state)));
        }
        // Without these two rows, the table would read as if its states were all that can happen.
        if findings.relevant().any(|answer| !answer.allowed.is_complete()) {
            let subject = RowSubject { state: "other".into(), is_target: None, count: 0 };
            all.push(self.row(findings, subject, |answer| Ruling::of(false, &answer.allowed)));
        }
        if findings.has_hung()
            || findings.may_hang()
            || findings.relevant().any(|answer| answer.allowed.termination.may_hang().is_none())
        {
            let subject = RowSubject {
                state: "hang".into(),
                is_target: None,
                count: findings.run.as_ref().map_or(0, |run| run.hardware.hangs()),
            };
            all.push(self.row(findings, subject, Answer::on_hanging));
        }
        // Nor must a count of 0 read as evidence against a state that the run could not have shown.
        if findings.is_too_short() || findings.has_silent_control() {
            let subject = RowSubject { state: "untested".into(), is_target: None, count: 0 };
            all.push(self.row(findings, subject, |_| Ruling::Undecided));
        }
        if all.is_empty() {
            all.push(self.stateless([file, &program.name, "ok", ""]));
        }
        rows(out, all)
    }

    fn failure(&mut self, out: &mut dyn Write, failure: &Failure) -> io::Result<()> {
        rows(
            out,
            [self.stateless([
                failure.file,
                failure.test.map_or("", |(name, _)| name),
                "error",
                &failure.message,
            ])],
        )
    }
}

pub fn rows<F: AsRef<[u8]>>(
    out: &mut dyn Write,
    rows: impl IntoIterator<Item = impl IntoIterator<Item = F>>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row)?;
    }
    out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}

/// Keeps a spreadsheet from taking a name for a formula.
pub fn inert(text: &str) -> String {
    if text.len() > 1 && text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}
