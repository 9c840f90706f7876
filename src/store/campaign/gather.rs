//! Finds results in files and folders, telling their kinds by their contents. A bad line costs only itself.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use walkdir::WalkDir;

use super::board;
use super::companions::{FenceRecord, Fences, StoredStudy};
use super::error::ResultError;
use super::gaps::Assignments;
use super::kind::Kind;
use super::litmus7::{self, Block};
use super::logged::Library;
use super::merge::{Column, Merged, Merger, Origin, Sighting};
use crate::base::hash::sha256;
use crate::base::words::counted;
use crate::inquiry::soak::Soaked;
use crate::inquiry::study::Study;
use crate::judge::class::ClassResult;
use crate::store::{self, ClassRecord, Entry, LineError, Record, SoakRecord, StoreReader, read_text};
use crate::suite::input;

/// In a folder, only files that end so are looked at.
const EXTENSIONS: [&str; 5] = ["jsonl", "json", "log", "out", "txt"];

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Problem {
    pub file: String,
    /// The cause, which starts with the file.
    pub message: String,
}

pub struct Gathered {
    pub columns: Vec<Column>,
    pub tests: Vec<Merged>,
    pub problems: Vec<Problem>,
    pub gaps: Vec<String>,
    pub studies: Vec<StoredStudy>,
    pub fences: Vec<Fences>,
    pub soaks: Vec<Soaked>,
    pub classes: Vec<ClassResult>,
}

/// A site, a mapping, and a test's file or its hash. A later success with the same puts a failure right.
type Attempt = [String; 3];

/// A stored result's time, which sorts as text does, and its nanoseconds.
type Moment = (String, u32);

struct Failure {
    attempts: [Attempt; 2],
    moment: Moment,
    problem: Problem,
}

#[derive(Default)]
struct Gatherer {
    merger: Merger,
    assignments: Assignments,
    /// The gaps that are not those of a store.
    gaps: Vec<String>,
    problems: Vec<Problem>,
    stores: StoreReader,
    /// The hashes of a board's lines and of whole files, so that a copy is not counted again.
    hashes: HashSet<String>,
    failures: Vec<Failure>,
    /// When each last succeeded.
    successes: HashMap<Attempt, Moment>,
    blocks: Vec<(PathBuf, usize, Block)>,
    test_files: Vec<OsString>,
    studies: Vec<StoredStudy>,
    fences: Vec<Fences>,
}

impl Gathered {
    /// `tests` are further ones that logs may name.
    pub fn from(paths: &[PathBuf], tests: &[OsString]) -> Self {
        let mut gatherer = Gatherer { test_files: tests.into(), ..Gatherer::default() };
        for path in paths.iter() {
            gatherer.add_path(path);
        }
        for checkpoint in gatherer.stores.unfinished() {
            gatherer.add_record(&checkpoint.path, checkpoint.line, checkpoint.record);
        }
        gatherer.add_blocks();
        let mut gaps = gatherer.assignments.gaps(&gatherer.stores);
        gaps.append(&mut gatherer.gaps);
        let soaks = SoakRecord::sums(gatherer.stores.soaks());
        let classes = ClassRecord::sums(gatherer.stores.classes());
        let Gatherer { merger, problems, failures, successes, studies, fences, .. } = gatherer;
        let standing = failures.into_iter().filter(|Failure { attempts, moment, .. }| {
            attempts.iter().filter_map(|attempt| successes.get(attempt)).all(|success| success <= moment)
        });
        Self {
            columns: merger.columns.into_values().collect(),
            tests: merger.tests.into_values().collect(),
            problems: problems.into_iter().chain(standing.map(|failure| failure.problem)).unique().collect(),
            gaps,
            studies,
            fences,
            soaks,
            classes,
        }
    }
}

impl Gatherer {
    fn complain(&mut self, path: &Path, line: Option<usize>, cause: impl std::fmt::Display) {
        let file = path.display().to_string();
        let line = line.map_or(String::new(), |line| format!(":{line}"));
        self.problems.push(Problem { message: format!("{file}{line}: {cause}"), file });
    }

    fn add_path(&mut self, path: &Path) {
        if input::is_test(path) || input::is_list(path) {
            return self.test_files.push(path.into());
        }
        if !path.is_dir() {
            if !self.add_file(path) {
                self.complain(
                    path,
                    None,
                    "this is not a store, a board's output or a litmus7 log; `run --out DIR` makes a store",
                );
            }
            return;
        }
        let mut has_any = false;
        for entry in WalkDir::new(path).follow_links(true).sort_by_file_name() {
            match entry {
                Ok(entry) if !entry.file_type().is_file() => {}
                Ok(entry) if input::is_test(entry.path()) => {
                    self.test_files.push(entry.into_path().into());
                    has_any = true;
                }
                Ok(entry) => has_any |= may_hold_results(entry.path()) && self.add_file(entry.path()),
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error) => self.complain(path, None, error),
            }
        }
        if !has_any {
            self.complain(path, None, "this folder has no results");
        }
    }

    /// False if it is of no known kind.
    fn add_file(&mut self, path: &Path) -> bool {
        let text = match read_text(path) {
            Ok(text) => text,
            Err(error) => {
                self.complain(path, None, format!("cannot read the file: {error}"));
                return true;
            }
        };
        match Kind::of_file(&text).or(store::is_run_file(path).then_some(Kind::Store)) {
            Some(Kind::Store) => {
                let entries = self.stores.entries(path, &text);
                if entries.is_empty() && store::is_run_file(path) {
                    self.assignments.note_blank_file(path);
                }
                for (line, entry) in entries {
                    self.add_entry(path, line, entry);
                }
            }
            Some(Kind::Board) => {
                for (number, line) in (1..).zip(text.lines()) {
                    if Kind::of_line(line) == Some(Kind::Board) && self.hashes.insert(sha256(line)) {
                        self.add_sighting(path, number, board::sighting(line));
                    }
                }
                if let Some(tests) = board::tests_left(&text) {
                    let tests = counted(tests, "test");
                    self.gaps.push(format!(
                        "The program that wrote {} was stopped with {tests} to go.",
                        path.display()
                    ));
                }
            }
            Some(Kind::Study) => self.add_once(path, &text, Self::add_study),
            Some(Kind::Fences) => self.add_once(path, &text, Self::add_fences),
            None => return self.add_log(path, &text),
        }
        true
    }

    fn add_entry(&mut self, path: &Path, line: usize, entry: Result<Entry, LineError>) {
        let entry = match entry {
            Ok(entry) => entry,
            Err(cause) => return self.complain(path, Some(line), cause),
        };
        self.assignments.note(path, &entry);
        if let Entry::Test(record) = entry {
            self.add_record(path, line, *record);
        }
    }

    fn add_record(&mut self, path: &Path, line: usize, test: Record) {
        let Record { site, file, hash, text, settings, toolchain, time, nanoseconds, .. } = test;
        let attempts = [file.clone(), hash].map(|test| [site.clone(), settings.mapping.clone(), test]);
        let moment = (time, nanoseconds);
        let Some((machine, outcome)) = test.host.zip(test.outcome) else {
            let message = test.error.unwrap_or_else(|| format!("{file}: the store has no outcome for it"));
            return self.failures.push(Failure { attempts, moment, problem: Problem { file, message } });
        };
        // A part of a run puts no failure right.
        for attempt in attempts.into_iter().filter(|_| !outcome.interrupted) {
            let last = self.successes.entry(attempt).or_default();
            *last = moment.clone().max(last.clone());
        }
        let mapping = settings.mapping.clone();
        let reference = Some(settings.reference.clone());
        let origin = Origin::Store { settings, toolchain };
        self.add_sighting(
            path,
            line,
            Ok(Sighting { file, text, mapping, reference, machine, origin, outcome }),
        );
    }

    fn add_sighting(&mut self, path: &Path, line: usize, sighting: Result<Sighting, ResultError>) {
        if let Err(cause) = sighting.and_then(|sighting| self.merger.add(sighting)) {
            self.complain(path, Some(line), cause);
        }
    }

    fn add_once(
        &mut self,
        path: &Path,
        text: &str,
        add: fn(&mut Self, &Path, &str) -> serde_json::Result<()>,
    ) {
        if self.hashes.insert(sha256(text))
            && let Err(error) = add(self, path, text)
        {
            self.complain(path, None, format!("the file is damaged: {error}"));
        }
    }

    fn add_study(&mut self, path: &Path, text: &str) -> serde_json::Result<()> {
        let plot = Some(path.with_extension("svg"))
            .filter(|plot| plot.is_file())
            .and_then(|plot| read_text(&plot).ok())
            .map(String::into_bytes);
        let study: Study = serde_json::from_str(text)?;
        if study.interrupted {
            self.gaps.push(format!("The study in {} was interrupted.", path.display()));
        }
        for failure in &study.failures {
            self.complain(path, None, failure);
        }
        self.studies.push(StoredStudy { study, plot });
        Ok(())
    }

    fn add_fences(&mut self, path: &Path, text: &str) -> serde_json::Result<()> {
        let records: Vec<FenceRecord> = serde_json::Deserializer::from_str(text).into_iter().try_collect()?;
        let fences = Fences { records };
        if fences.is_interrupted() {
            self.gaps.push(format!("The measurement of fences in {} was interrupted.", path.display()));
        }
        for failure in fences.failures() {
            self.complain(path, None, failure);
        }
        self.fences.push(fences);
        Ok(())
    }

    /// Says whether the text is a log. A log's blocks wait until all test files are known.
    fn add_log(&mut self, path: &Path, text: &str) -> bool {
        let blocks = litmus7::blocks(text, &path.display().to_string());
        let is_log = !blocks.is_empty();
        if is_log && self.hashes.insert(sha256(text)) {
            for (line, block) in blocks {
                match block {
                    Ok(block) => self.blocks.push((path.into(), line, block)),
                    Err(cause) => self.complain(path, Some(line), cause),
                }
            }
        }
        is_log
    }

    fn add_blocks(&mut self) {
        let mut library = Library::default();
        let blocks = std::mem::take(&mut self.blocks);
        let inputs = if blocks.is_empty() { Vec::new() } else { input::expand(&self.test_files) };
        let unread = inputs.iter().filter_map(|input| {
            Some(Problem { message: library.add(input).err()?.to_string(), file: input.label.clone() })
        });
        let unread = unread.collect_vec();
        let before = self.problems.len();
        for (.., block) in blocks.iter() {
            library.note(block);
        }
        for (path, line, block) in blocks {
            self.add_sighting(&path, line, library.sighting(block, &path.display().to_string()));
        }
        // A test file that cannot be read matters only if it may be one that a log lacked.
        if self.problems.len() > before {
            self.problems.extend(unread);
        }
    }
}

/// A study's runs, some of which break a model on purpose, speak through the study unless they are named.
fn may_hold_results(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let is_a_studys = extension == "jsonl"
        && ["json", "md"].iter().all(|other| path.with_extension(other).is_file())
        && read_text(&path.with_extension("json"))
            .is_ok_and(|text| Kind::of_file(&text) == Some(Kind::Study));
    EXTENSIONS.iter().any(|known| extension == *known) && !is_a_studys
}
