//! Stored results. docs/campaigns.md describes the format, which every later release must read.
//!
//! Each run appends lines of JSON to a file of its own. So runs can share a folder without locks, and whatever stops
//! one can damage only its last line.

pub mod campaign;
mod class;
mod error;
mod outcome;
mod reader;
mod resume;
mod settings;
mod soak;
mod writer;

pub use class::ClassRecord;
pub use error::{AppendError, LineError, Misfit};
pub use outcome::{Bar, Need, StoredRun};
use reader::{StoreReader, read_text};
pub use resume::{Earlier, Recollection, Stored};
pub use settings::Settings;
pub use soak::SoakRecord;
pub use writer::{Writer, is_run_file, start_time};

use std::io::{self, Write};
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::base::hash::sha256;
use crate::inquiry::study::StudyRun;
use crate::judge::Rejection;
use crate::judge::findings::{Findings, NotRun};
use crate::program::mapping::Mapping;
use crate::run::{Machine, Setup, Toolchain};
use crate::suite::input::shard::Shard;

const VERSION: u64 = 1;

/// The field that marks a line as a store's, and holds the version.
pub const MARK: &str = "litmuslab_store";

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Entry {
    Start(Assignment),
    Test(Box<Record>),
    /// What a test had shown while it was still under way. A later line with the same id replaces it.
    Checkpoint(Box<Record>),
    Soak(Box<SoakRecord>),
    Class(Box<ClassRecord>),
    /// Every test of the assignment has had its turn.
    End(Ending),
}

/// What a finished run rests on, so that a report can tell if some of that has been lost since.
#[derive(Serialize, Deserialize)]
pub struct Ending {
    #[serde(flatten)]
    pub assignment: Assignment,
    /// The ids of its results, also of those that it took from other files. The first releases did not store them.
    #[serde(default)]
    pub results: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub resumed: bool,
}

/// What a run set out to do, so that a report can tell what is missing.
#[derive(Clone, Serialize, Deserialize)]
pub struct Assignment {
    pub list: String,
    pub shard: Shard,
    pub site: String,
    /// The shard has this many tests.
    pub tests: usize,
    /// When the run began, spelt as in its file's name but to the nanosecond. The first releases did not store it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub began: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    /// No two results share one, so a copy of a line can be told from a second run. A checkpoint has that of its result.
    pub id: String,
    pub time: String,
    /// The nanoseconds after `time`, so that results can be put in order. The first release did not store them.
    #[serde(default)]
    pub nanoseconds: u32,
    /// The kind of machine, or the target and its runner.
    pub site: String,
    pub litmuslab: String,
    #[serde(flatten)]
    pub toolchain: Toolchain,
    pub settings: Settings,
    pub file: String,
    pub test: Option<String>,
    pub hash: String,
    pub text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub host: Option<Machine>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outcome: Option<StoredRun>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// What the tests of one run have in common.
#[derive(Clone)]
pub struct Context {
    pub site: String,
    pub toolchain: Toolchain,
    pub settings: Settings,
}

impl Context {
    /// Gives a context whose settings have neither a seed nor a budget yet.
    pub fn new(setup: &Setup, mapping: &Mapping, reference: &str) -> Self {
        let settings = Settings {
            cpus: setup.cpus.clone(),
            mapping: mapping.name.into(),
            reference: reference.into(),
            ..Settings::default()
        };
        Self { site: setup.site.clone(), toolchain: setup.toolchain.clone(), settings }
    }

    /// Gives the record of a test that the models have answered.
    pub fn record(&self, findings: &Findings) -> Record {
        let test = &findings.test;
        let mut record = self.blank(&test.file, &test.text);
        record.test = Some(test.program.name.clone());
        if let Some(run) = &findings.run {
            // On a JVM the reference depends on the test.
            record.settings.reference = run.expectation.name().into();
            record.host = Some(run.hardware.machine.clone());
            record.outcome = Some(StoredRun::of(&test.program, run));
        }
        record.error = match &findings.not_run {
            None => None,
            Some(NotRun::Foreign(advice)) => Some(format!("{}: {advice}", test.file)),
            Some(NotRun::Refused(error)) => Some(error.clone()),
        };
        record
    }

    /// Gives the record of a test that could not be read or run.
    pub fn failure(&self, rejection: &Rejection) -> Record {
        let error = Some(rejection.locate().to_string());
        Record { error, ..self.blank(&rejection.file, &rejection.text) }
    }

    fn blank(&self, file: &str, text: &str) -> Record {
        let now = SystemTime::now();
        Record {
            id: uuid::Uuid::new_v4().simple().to_string(),
            time: humantime::format_rfc3339_seconds(now).to_string(),
            nanoseconds: now.duration_since(UNIX_EPOCH).unwrap_or_default().subsec_nanos(),
            site: self.site.clone(),
            litmuslab: env!("CARGO_PKG_VERSION").into(),
            toolchain: self.toolchain.clone(),
            settings: self.settings.clone(),
            file: file.into(),
            test: None,
            hash: sha256(text),
            text: text.into(),
            host: None,
            outcome: None,
            error: None,
        }
    }
}

impl Record {
    /// Counts the executions that it has a state for.
    fn iterations(&self) -> u64 {
        self.outcome.as_ref().map_or(0, |outcome| outcome.iterations)
    }

    fn is_finished(&self) -> bool {
        self.outcome.as_ref().is_some_and(|outcome| !outcome.interrupted)
    }
}

impl Entry {
    pub fn of_study_run(StudyRun { findings, mapping, setup, options }: &StudyRun) -> Self {
        // The entry takes its reference from the findings.
        let mut context = Context::new(setup, mapping, "");
        let mut flags = vec!["--no-control".to_owned()];
        flags.extend(options.until_covered.then(|| "--until-covered".into()));
        flags.extend(setup.options.clone());
        context.settings =
            Settings { seed: options.seed, options: flags, ..context.settings }.with_budget(options.budget);
        Entry::Test(context.record(findings).into())
    }

    /// As one line, in one write.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Line<'a> {
            litmuslab_store: u64,
            #[serde(flatten)]
            entry: &'a Entry,
        }
        out.write_all(
            (serde_json::to_string(&Line { litmuslab_store: VERSION, entry: self })? + "\n").as_bytes(),
        )
    }
}
