//! Appends to a run's own file.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use super::{AppendError, Assignment, Ending, Entry};
use crate::base::file::FileError;

const PREFIX: &str = "run-";
const SUFFIX: &str = ".jsonl";

/// What a power cut can cost. Waiting for the disk after every test would slow a run of short ones.
const SYNC_PERIOD: Duration = Duration::from_secs(1);

pub fn is_run_file(path: &Path) -> bool {
    start_time(path).is_some()
}

/// Gives the start time in the name of a run's file, in a form that sorts as text does.
pub fn start_time(path: &Path) -> Option<&str> {
    let stem = path.file_name()?.to_str()?.strip_prefix(PREFIX)?.strip_suffix(SUFFIX)?;
    stem.split_once("Z-").map(|(time, _)| time)
}

pub struct Writer {
    file: File,
    path: PathBuf,
    ending: Ending,
    synced: Instant,
    /// After a failure nothing more is appended, since the last line may be cut off.
    failure: Option<FileError>,
}

impl Writer {
    /// The file appears with its first line whole.
    pub fn create(folder: &Path, assignment: Assignment, resumed: bool) -> Result<Self, FileError> {
        let began =
            humantime::format_rfc3339_nanos(SystemTime::now()).to_string().replace([':', '-', 'Z'], "");
        let seconds = began.split('.').next().unwrap_or_default();
        let path =
            folder.join(format!("{PREFIX}{seconds}Z-{:08x}{SUFFIX}", uuid::Uuid::new_v4().as_fields().0));
        let assignment = Assignment { began: Some(began), ..assignment };
        let create = || -> io::Result<File> {
            fs::create_dir_all(folder)?;
            let mut file = crate::base::system::with_mode(0o666).tempfile_in(folder)?;
            Entry::Start(assignment.clone()).write(file.as_file_mut())?;
            Ok(file.persist_noclobber(&path)?)
        };
        let file = create().map_err(FileError::writing(folder))?;
        let ending = Ending { assignment, results: Some(Vec::new()), resumed };
        Ok(Self { file, path, ending, synced: Instant::now(), failure: None })
    }

    /// An entry that `is_urgent` reaches the disk before this returns.
    pub fn append(&mut self, entry: &Entry, is_urgent: bool) -> Result<(), AppendError> {
        if self.failure.is_none() {
            self.failure = self.write(entry, is_urgent).map_err(FileError::writing(&self.path)).err();
        }
        match entry {
            Entry::Test(record) => self.rely_on([record.id.clone()]),
            Entry::Class(record) if record.finished => self.rely_on([record.id.clone()]),
            _ => {}
        }
        self.failure.clone().map_or(Ok(()), |failure| Err(failure.into()))
    }

    /// Notes results without which this run would not be complete.
    pub fn rely_on(&mut self, ids: impl IntoIterator<Item = String>) {
        self.ending.results.get_or_insert_default().extend(ids);
    }

    pub fn finish(mut self) -> Result<(), AppendError> {
        let Ending { ref assignment, ref mut results, resumed } = self.ending;
        let ending = Ending { assignment: assignment.clone(), results: results.take(), resumed };
        self.append(&Entry::End(ending), true)
    }

    fn write(&mut self, entry: &Entry, is_urgent: bool) -> io::Result<()> {
        entry.write(&mut self.file)?;
        if is_urgent || self.synced.elapsed() > SYNC_PERIOD {
            self.file.sync_data()?;
            self.synced = Instant::now();
        }
        Ok(())
    }
}
