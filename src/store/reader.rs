//! The one reader of stores, which `report` and `--resume` share.

use std::collections::HashSet;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::de::IgnoredAny;

use super::{ClassRecord, Entry, LineError, MARK, Record, SoakRecord, VERSION};
use crate::base::file;
use crate::base::hash::sha256;

const MAX_MEGABYTES: u64 = 1024;

/// Reads the files of one or more stores, and gives each result once, however many copies of it they have.
#[derive(Default)]
pub struct StoreReader {
    ids: HashSet<String>,
    /// The fullest checkpoint of each test, by its id.
    checkpoints: IndexMap<String, Unfinished>,
    /// The fullest line of each soak, by its id.
    soaks: IndexMap<String, SoakRecord>,
    /// The same for each class that was run as it is.
    classes: IndexMap<String, ClassRecord>,
}

/// The last checkpoint of a test that has no result.
pub struct Unfinished {
    pub path: PathBuf,
    pub line: usize,
    pub record: Record,
}

impl StoreReader {
    /// Gives each entry after the number of its line. Checkpoints, soaks and classes are kept back, since any file may
    /// replace them.
    ///
    /// A last line that was cut off is the test under way, and no damage.
    pub fn entries(&mut self, path: &Path, text: &str) -> Vec<(usize, Result<Entry, LineError>)> {
        let mut entries = Vec::new();
        for (number, line) in (1..).zip(text.split_inclusive('\n')) {
            let is_cut = !line.ends_with('\n') && serde_json::from_str::<IgnoredAny>(line).is_err();
            if is_cut || line.trim().is_empty() {
                continue;
            }
            match entry(line) {
                Ok(Entry::Test(record)) if !self.ids.insert(record.id.clone()) => {}
                Ok(Entry::Checkpoint(record)) => {
                    self.keep(Unfinished { path: path.into(), line: number, record: *record })
                }
                Ok(Entry::Soak(record)) => self.keep_soak(*record),
                Ok(Entry::Class(record)) => self.keep_class(*record),
                entry => entries.push((number, entry)),
            }
        }
        entries
    }

    fn keep(&mut self, checkpoint: Unfinished) {
        let record = &checkpoint.record;
        if self
            .checkpoints
            .get(&record.id)
            .is_none_or(|known| known.record.iterations() <= record.iterations())
        {
            self.checkpoints.insert(record.id.clone(), checkpoint);
        }
    }

    fn keep_soak(&mut self, record: SoakRecord) {
        let progress =
            |record: &SoakRecord| (record.finished, record.soak.executions, record.soak.violations.len());
        if record.finished {
            self.ids.insert(record.id.clone());
        }
        if self.soaks.get(&record.id).is_none_or(|known| progress(known) <= progress(&record)) {
            self.soaks.insert(record.id.clone(), record);
        }
    }

    fn keep_class(&mut self, record: ClassRecord) {
        let progress = |record: &ClassRecord| (record.finished, record.class.iterations());
        if record.finished {
            self.ids.insert(record.id.clone());
        }
        if self.classes.get(&record.id).is_none_or(|known| progress(known) <= progress(&record)) {
            self.classes.insert(record.id.clone(), record);
        }
    }

    /// Gives the classes. Call it once every file has been read.
    pub fn classes(&mut self) -> Vec<ClassRecord> {
        std::mem::take(&mut self.classes).into_values().collect()
    }

    /// Gives the soaks. Call it once every file has been read.
    pub fn soaks(&mut self) -> Vec<SoakRecord> {
        std::mem::take(&mut self.soaks).into_values().collect()
    }

    /// Gives the checkpoints that no result has replaced. Call it once every file has been read.
    pub fn unfinished(&mut self) -> Vec<Unfinished> {
        let checkpoints = std::mem::take(&mut self.checkpoints).into_values();
        checkpoints.filter(|checkpoint| self.ids.insert(checkpoint.record.id.clone())).collect()
    }

    pub fn has_read(&self, id: &str) -> bool {
        self.ids.contains(id)
    }
}

fn entry(line: &str) -> Result<Entry, LineError> {
    let value: serde_json::Value = serde_json::from_str(line)?;
    if let Some(version) = value[MARK].as_u64().filter(|&version| version != VERSION) {
        return Err(LineError::NewerFormat(version));
    }
    match serde_json::from_value(value)? {
        Entry::Test(test) | Entry::Checkpoint(test) if test.hash != sha256(&test.text) => {
            Err(LineError::WrongHash)
        }
        entry => Ok(entry),
    }
}

/// Gives the text of a file of results.
pub fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    if file::open(path)?.take(MAX_MEGABYTES << 20).read_to_end(&mut bytes)? as u64 == MAX_MEGABYTES << 20 {
        return Err(io::Error::other(format!("it is larger than {MAX_MEGABYTES} MB")));
    }
    // A store may be cut off inside a character, so its encoding is not guessed.
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}
