//! What the runs set out to do and did not, so that half a campaign does not pass for an all-clear.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::base::words::{counted, some_of};
use crate::store::soak::is_list_of_soak;
use crate::store::{Assignment, Ending, Entry, StoreReader, start_time};
use crate::suite::input::shard::Shard;

/// What the runs have done.
#[derive(Default)]
pub struct Assignments {
    /// By list, shard and site.
    runs: BTreeMap<(String, Shard, String), Progress>,
    /// The files of runs in which not one line is left.
    blank_files: Vec<PathBuf>,
    /// For each folder, when the last resumed run began that got to its end.
    resumed: HashMap<PathBuf, String>,
    /// How many results each site has.
    results: HashMap<String, usize>,
}

/// The times are those at which the runs began.
#[derive(Default)]
struct Progress {
    tests: usize,
    last_started: String,
    last_ended: Option<(String, Option<Vec<String>>)>,
}

impl Assignments {
    /// Takes note of a line of the file at `path`.
    pub fn note(&mut self, path: &Path, entry: &Entry) {
        match entry {
            Entry::Start(assignment) => _ = self.progress(path, assignment),
            Entry::Test(record) => *self.results.entry(record.site.clone()).or_default() += 1,
            Entry::Checkpoint(_) | Entry::Soak(_) | Entry::Class(_) => {}
            Entry::End(Ending { assignment, results, resumed }) => {
                let (progress, began) = self.progress(path, assignment);
                progress.last_ended = progress.last_ended.take().max(Some((began.clone(), results.clone())));
                if *resumed {
                    let last = self.resumed.entry(folder_of(path).into()).or_default();
                    *last = began.max(last.clone());
                }
            }
        }
    }

    pub fn note_blank_file(&mut self, path: &Path) {
        self.blank_files.push(path.into());
    }

    /// Gives the progress of the assignment, and when this run of it began.
    fn progress(&mut self, path: &Path, assignment: &Assignment) -> (&mut Progress, String) {
        let Assignment { list, shard, site, tests, began } = assignment.clone();
        let began = began.unwrap_or_else(|| start_time(path).unwrap_or_default().into());
        let progress = self.runs.entry((list, shard, site)).or_default();
        progress.tests = tests;
        progress.last_started = progress.last_started.as_str().max(&began).into();
        (progress, began)
    }

    /// `reader` has read every file.
    pub fn gaps(&self, reader: &StoreReader) -> Vec<String> {
        let mut gaps = Vec::new();
        for ((list, shard, site), progress) in &self.runs {
            let (command, work) = match is_list_of_soak(list) {
                true => ("soak", "a soak".into()),
                false => ("run", counted(progress.tests, "test")),
            };
            let subject = if *shard == Shard::WHOLE { "A run".into() } else { format!("Shard {shard}") };
            let subject = format!("{subject} of {work} on {site}");
            // An older run that got to its end does not make up for a newer one that did not.
            let ending = progress.last_ended.as_ref().filter(|(began, _)| *began >= progress.last_started);
            let lost = match ending {
                None => {
                    gaps.push(format!("{subject} did not finish; `{command} --resume` goes on with it."));
                    continue;
                }
                Some((_, Some(ids))) => ids.iter().filter(|id| !reader.has_read(id)).count(),
                // A store of the first releases tells only how many results there must be.
                Some((_, None)) => {
                    progress.tests.saturating_sub(self.results.get(site).copied().unwrap_or(0))
                }
            };
            if lost > 0 {
                let lost = counted(lost, "result");
                gaps.push(format!("{subject} has lost {lost}; `{command} --resume` runs what is missing."));
            }
        }
        for path in &self.blank_files {
            // A later resumed run has done without the file.
            if self.resumed.get(folder_of(path)).map(String::as_str) < start_time(path) {
                gaps.push(format!(
                    "{} is empty or damaged; `run --resume` runs what is missing.",
                    path.display()
                ));
            }
        }
        gaps.extend(self.missing_shards());
        gaps
    }

    fn missing_shards(&self) -> Vec<String> {
        let mut lists: BTreeMap<_, BTreeSet<usize>> = BTreeMap::new();
        for (list, shard, _) in self.runs.keys() {
            lists.entry((list, shard.count)).or_default().insert(shard.number);
        }
        let missing = lists.into_iter().filter(|((_, count), present)| present.len() < *count).map(
            |((_, count), present)| {
                let absent = (1..=count)
                    .filter(|number| !present.contains(number))
                    .map(|number| number.to_string())
                    .collect_vec();
                let (noun, verb) = if absent.len() == 1 { ("Shard", "is") } else { ("Shards", "are") };
                format!("{noun} {} of {count} {verb} missing.", some_of(absent.iter().map(String::as_str)))
            },
        );
        missing.collect()
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}
