//! Writes a run's store: each result, and before it the checkpoints of a test that is still under way.

use std::collections::HashMap;
use std::path::Path;

use super::Stop;
use crate::judge::Rejection;
use crate::judge::findings::Findings;
use crate::store::{Assignment, ClassRecord, Context, Entry, Record, Writer};

/// Tests are given by their places in the list. Without a folder, nothing is written.
#[derive(Default)]
pub struct Journal {
    store: Option<(Writer, Context)>,
    /// The id of each test that has a checkpoint. Its result gets the same, so that no count is added twice.
    ids: HashMap<usize, String>,
}

impl Journal {
    pub fn create(
        folder: &Path,
        assignment: Assignment,
        context: Context,
        resumed: bool,
    ) -> Result<Self, Stop> {
        let writer = Writer::create(folder, assignment, resumed).map_err(Stop::failed)?;
        Ok(Self { store: Some((writer, context)), ids: HashMap::new() })
    }

    /// Stores what a test has shown so far. If that fails, so does storing the next result.
    pub fn checkpoint(&mut self, place: usize, findings: &Findings) {
        let Some((writer, context)) = &mut self.store else { return };
        let record = context.record(findings);
        let id = self.ids.entry(place).or_insert(record.id.clone()).clone();
        _ = writer.append(&Entry::Checkpoint(Record { id, ..record }.into()), findings.has_failed());
    }

    /// A test that was cut short is stored as a checkpoint, so that a resumed run goes on with it.
    pub fn result(&mut self, place: usize, findings: &Findings) -> Result<(), Stop> {
        let Some((writer, context)) = &mut self.store else { return Ok(()) };
        let mut record = Box::new(context.record(findings));
        record.id = self.ids.remove(&place).unwrap_or(record.id);
        let is_partial = findings.was_interrupted() && !findings.has_failed();
        let entry = if is_partial { Entry::Checkpoint(record) } else { Entry::Test(record) };
        writer.append(&entry, is_partial || findings.grade().is_alarm()).map_err(Stop::failed)
    }

    /// A failure has an id of its own, so the test's last checkpoint stands beside it.
    pub fn failure(&mut self, rejection: &Rejection) -> Result<(), Stop> {
        let Some((writer, context)) = &mut self.store else { return Ok(()) };
        writer.append(&Entry::Test(context.failure(rejection).into()), false).map_err(Stop::failed)
    }

    /// Stores all that a class has shown so far.
    pub fn class(&mut self, record: &ClassRecord) -> Result<(), Stop> {
        let Some((writer, _)) = &mut self.store else { return Ok(()) };
        let is_urgent = record.class.interrupted || record.class.grade().is_alarm();
        writer.append(&Entry::Class(record.clone().into()), is_urgent).map_err(Stop::failed)
    }

    /// Notes the stored results that this run has taken as its own.
    pub fn rely_on(&mut self, ids: &[String]) {
        if let Some((writer, _)) = &mut self.store {
            writer.rely_on(ids.iter().cloned());
        }
    }

    pub fn finish(self) -> Result<(), Stop> {
        self.store.map_or(Ok(()), |(writer, _)| writer.finish().map_err(Stop::failed))
    }
}
