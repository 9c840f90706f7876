//! The results that a resumed run need not gather again.

use std::collections::HashMap;
use std::path::Path;
use std::{fs, io};

use itertools::Itertools;

use super::{ClassRecord, Context, Entry, Record, SoakRecord, StoreReader, is_run_file, read_text};
use crate::base::file::FileError;
use crate::base::hash::sha256;
use crate::judge::Plan;
use crate::judge::findings::Run;

#[derive(Default)]
pub struct Earlier {
    /// What is stored of each test, by the hash of its text.
    tests: HashMap<String, Stored>,
    pub seed: Option<u64>,
    /// How many results were gathered here with other settings, and so cannot stand in.
    pub unlike: usize,
    pub soaks: Vec<SoakRecord>,
    pub classes: Vec<ClassRecord>,
}

/// What a store has of one test on this kind of machine.
#[derive(Default)]
pub struct Stored {
    /// The results and the checkpoints that have this run's settings.
    alike: Vec<Record>,
    /// Those that ran the same code with other settings. They count only if they are violations.
    unlike: Vec<Record>,
    /// How often the list is still going to name the test. It needs a result for each time.
    mentions: usize,
}

/// The sum of what a store has of one test, judged afresh.
pub struct Recollection {
    pub run: Run,
    /// The ids of the records that it rests on.
    pub ids: Vec<String>,
    /// Whether the test need not be run again, because it has had its whole budget or has convicted the machine.
    pub is_enough: bool,
}

impl Earlier {
    /// A test that failed is tried again, and so is one whose line is damaged, of which `warn` is told.
    pub fn read(folder: &Path, context: &Context, warn: impl Fn(String)) -> Result<Self, FileError> {
        let files = match fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            files => files.map_err(FileError::reading(folder))?,
        };
        let mut earlier = Self::default();
        let mut reader = StoreReader::default();
        for path in files.iter().map(fs::DirEntry::path).filter(|path| is_run_file(path)).sorted() {
            let text = read_text(&path).map_err(FileError::reading(&path))?;
            let entries = reader.entries(&path, &text);
            if entries.is_empty() {
                warn(format!("{} is empty or damaged, so whatever it held is lost", path.display()));
            }
            for (line, entry) in entries {
                match entry {
                    Ok(Entry::Test(test)) => earlier.add(*test, context),
                    Ok(_) => {}
                    Err(cause) => warn(format!("{}:{line}: {cause}", path.display())),
                }
            }
        }
        for checkpoint in reader.unfinished() {
            earlier.add(checkpoint.record, context);
        }
        earlier.soaks = reader.soaks();
        earlier.classes = reader.classes();
        for record in earlier
            .classes
            .iter()
            .filter(|record| record.class.site == context.site && record.class.has_run())
        {
            if record.settings.asks_the_same(&context.settings) {
                earlier.seed = Some(record.settings.seed);
            } else {
                earlier.unlike += 1;
            }
        }
        Ok(earlier)
    }

    fn add(&mut self, test: Record, context: &Context) {
        if test.outcome.is_none() || test.site != context.site {
            return;
        }
        let stored = self.tests.entry(test.hash.clone()).or_default();
        if test.settings.asks_the_same(&context.settings) {
            self.seed = Some(test.settings.seed);
            stored.alike.push(test);
            return;
        }
        self.unlike += 1;
        if test.settings.mapping == context.settings.mapping {
            stored.unlike.push(test);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.tests.is_empty()
    }

    /// Notes that the list names a test with this text.
    pub fn expect(&mut self, text: &str) {
        if let Some(stored) = self.tests.get_mut(&sha256(text)) {
            stored.mentions += 1;
        }
    }

    /// Gives all that is stored of the test, but for one finished result for each of its later mentions.
    pub fn take(&mut self, text: &str) -> Stored {
        let stored = if self.is_empty() { None } else { self.tests.get_mut(&sha256(text)) };
        let Some(stored) = stored else { return Stored::default() };
        stored.mentions = stored.mentions.saturating_sub(1);
        let (mut alike, unfinished): (Vec<_>, Vec<_>) = stored.alike.drain(..).partition(Record::is_finished);
        let spare = stored.mentions.min(alike.len().saturating_sub(1));
        stored.alike = alike.split_off(alike.len() - spare);
        alike.extend(unfinished);
        Stored { alike, unlike: std::mem::take(&mut stored.unlike), mentions: 0 }
    }
}

impl Stored {
    /// Adds up all that fits the plan's test, so that a clean run cannot hide an earlier violation.
    pub fn recall(self, plan: &Plan) -> Option<Recollection> {
        let mut sum: Option<Recollection> = None;
        let alike = self.alike.into_iter().map(|record| (record, true));
        for (record, is_alike) in alike.chain(self.unlike.into_iter().map(|record| (record, false))) {
            let Some(run) = run_of(&record, plan) else { continue };
            let is_violation = plan.findings.with_run(run.clone()).has_failed();
            if !is_alike && !is_violation {
                continue;
            }
            let is_enough = is_alike && (record.is_finished() || is_violation);
            match &mut sum {
                None => sum = Some(Recollection { run, ids: vec![record.id], is_enough }),
                // Only a damaged store has so many iterations that another run could not be added to them.
                Some(sum) if sum.run.hardware.iterations() > MAX_ITERATIONS => {}
                Some(sum) => {
                    sum.run.add(run);
                    sum.ids.push(record.id);
                    sum.is_enough |= is_enough;
                }
            }
        }
        sum
    }
}

const MAX_ITERATIONS: u64 = u64::MAX / 4;

/// A stored result is judged afresh, so that it counts in the output and the exit status like a new one.
fn run_of(record: &Record, plan: &Plan) -> Option<Run> {
    let outcome = record.outcome.as_ref().filter(|outcome| outcome.iterations <= MAX_ITERATIONS)?;
    let reference = plan.expectation.name();
    let hardware = outcome.resolve(&plan.test().program, record.host.clone()?).ok()?;
    Some(Run {
        rerun: Some(record.settings.rerun(&plan.test().file, reference)),
        control: outcome.control.clone().filter(|_| record.settings.reference == reference),
        ..Run::new(hardware, plan.expectation.clone())
    })
}
