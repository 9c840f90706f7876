//! `run --as-is`: classes for jcstress, compiled by javac and judged by their own grades.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use itertools::Itertools;
use rayon::prelude::*;

use super::console::Console;
use super::journal::Journal;
use super::machine::Runtime;
use super::{Stop, arguments, run};
use crate::base::interrupt;
use crate::base::words::counted;
use crate::judge::class::ClassResult;
use crate::judge::findings::Findings;
use crate::judge::{Grade, Judge, Strictness, Test};
use crate::report::command::classes::ClassReporter;
use crate::report::format::Format;
use crate::report::phrase::class as phrase;
use crate::report::phrase::shown::USUAL_MODELS;
use crate::run::jvm::classes::{Catalogue, Class, ClassRun, ClassRunner, Found, Wish};
use crate::run::{Backend, Budget, Options, Platform};
use crate::store::{Assignment, ClassRecord, Context, Earlier};
use crate::suite::input;
use crate::suite::input::shard::{self, Shard};

/// The models are asked about this many classes at a time, which bounds the wait for the first result.
const BATCH: usize = 256;

/// With `--total-time`, every class's first run comes out of this part of it. The rest goes to those that promise more.
const FIRST_RUNS: f64 = 0.5;

/// What stores have as the reference of such a run.
const REFERENCE: &str = "grades";

pub fn run(arguments: &arguments::Run, console: &Console, grade: &mut Grade) -> Result<(), Stop> {
    let start = Instant::now();
    refuse_idle_options(arguments)?;
    let judging = &arguments.judging;
    let class_path = class_path(&arguments.class_path)?;
    if judging.tests.is_empty() && class_path.is_empty() {
        return Err(Stop::Usage("--as-is needs a file, a folder, or a --class-path with tests".into()));
    }
    let jvm = arguments.machine.jvm(&arguments.on.java, arguments.jit.as_ref(), console)?;
    let judge = judging.modelling.load_for_runs(None, &[], Platform::Jvm)?;
    let mut context = Context::new(jvm.setup(), judge.mapping, REFERENCE);
    let (options, earlier) = run::settle(arguments, jvm.setup(), &mut context, console)?;

    interrupt::catch();
    let catalogue = Catalogue::of(&jvm, Wish::of(&judging.tests), &class_path);
    Stop::if_interrupted()?;
    let mut catalogue = catalogue.map_err(Stop::failed)?;
    console.warnings(catalogue.warnings.iter().map(|warning| phrase::lines(warning)).collect());
    let all = std::mem::take(&mut catalogue.tests);
    let list = shard::name_of_list(all.iter().map(|found| found.name.as_str()));
    let shard = arguments.shard.unwrap_or(Shard::WHOLE);
    let tests = run::share_of(shard, all, |found| &found.name, console);
    let assignment = Assignment { list, shard, site: context.site.clone(), tests: tests.len(), began: None };
    let names = tests.iter().map(|found| found.name.as_str()).collect_vec();
    let is_brief = !judging.full && tests.len() > 1;
    let mut session = Session {
        console,
        runner: jvm.class_runner().map_err(Stop::failed)?,
        reporter: ClassReporter::new(judging.format, &names, is_brief, Strictness::of_flag(judging.strict)),
        journal: match &arguments.out {
            Some(folder) => Journal::create(folder, assignment, context.clone(), arguments.resume)?,
            None => Journal::default(),
        },
        context,
        earlier,
        class_path: arguments
            .class_path
            .iter()
            .flat_map(|own| ["--class-path".into(), own.display().to_string()])
            .collect(),
        grade,
        waiting: tests.len(),
        recalled: 0,
        promising: VecDeque::new(),
    };
    let machine = format!("{} --seed {}", jvm.setup().description, options.seed);
    console.print(|out| session.reporter.begin(out, &machine))?;
    console.start_progress(tests.len());
    let share_of = |total: Duration, part: f64| {
        let share = total.saturating_sub(start.elapsed()).mul_f64(part);
        Options { budget: Budget::Time(share.min(arguments.time.unwrap_or(share))), ..options }
    };
    let ending = tests.chunks(BATCH).try_for_each(|batch| {
        console.activity("asking the models".into());
        for (found, findings) in batch.iter().zip(ask_models(&judge, batch)) {
            Stop::if_interrupted()?;
            let Some(total) = arguments.total_time else {
                session.take(found, findings, options, false)?;
                continue;
            };
            // A class that ends early leaves its time to the later ones. `--time` allows no second run.
            let may_repeat = arguments.time.is_none() && tests.len() > 1;
            let total = if may_repeat { total.mul_f64(FIRST_RUNS) } else { total };
            let not_begun = session.waiting - session.promising.len();
            session.take(found, findings, share_of(total, 1.0 / not_begun as f64), may_repeat)?;
        }
        Stop::if_interrupted()
    });
    let ending = ending.and_then(|()| {
        while let (Some(total), Some(next)) = (arguments.total_time, session.promising.front()) {
            let all: f64 = session.promising.iter().map(|class| class.result.promise()).sum();
            let options = share_of(total, next.result.promise() / all);
            // With the same seed it would try the same configurations again.
            session.repeat(Options { seed: options.seed.wrapping_add(1), ..options })?;
            Stop::if_interrupted()?;
        }
        Ok(())
    });
    session.finish(ending)
}

fn refuse_idle_options(arguments: &arguments::Run) -> Result<(), Stop> {
    let refusals = [
        (arguments.on.runtime != Runtime::Jvm, "--as-is goes only with `--on jvm`"),
        (
            arguments.expect.is_some(),
            "with --as-is a class's own grades decide, so --expect cannot go with it; --model adds a column",
        ),
        (arguments.shrink, "a class that runs as it is cannot be shrunk, so --shrink cannot go with --as-is"),
        (
            arguments.split_locks,
            "a JVM chooses its own machine code, so --split-locks cannot go with --as-is",
        ),
        (
            arguments.judging.format == Format::Herd,
            "a herd log has no place for a class's outcomes; with --as-is choose another --format",
        ),
    ];
    refusals.iter().find(|(applies, _)| *applies).map_or(Ok(()), |&(_, cause)| Err(Stop::Usage(cause.into())))
}

/// Reads class paths as `java` does, with `FOLDER/*` for the jars in a folder. An entry that is not there is an error.
fn class_path(given: &[OsString]) -> Result<Vec<PathBuf>, Stop> {
    let mut entries = Vec::new();
    for entry in given.iter().flat_map(std::env::split_paths).filter(|entry| !entry.as_os_str().is_empty()) {
        let unusable = |error| Stop::Usage(format!("--class-path has {}: {error}", entry.display()));
        if entry.ends_with("*") {
            let files =
                entry.with_file_name(".").read_dir().map_err(unusable)?.flatten().map(|file| file.path());
            entries.extend(
                files
                    .filter(|file| file.extension().is_some_and(|own| own.eq_ignore_ascii_case("jar")))
                    .sorted(),
            );
        } else {
            entry.metadata().map_err(unusable)?;
            entries.push(entry);
        }
    }
    Ok(entries)
}

/// Gives the models' answers for each class that our parser reads too.
fn ask_models(judge: &Judge, batch: &[Found]) -> Vec<Option<Findings>> {
    let class_in_file = |found: &Found| {
        let class = found.class.as_ref().ok()?;
        let within_package = class.binary_name.rsplit('.').next()?.replace('$', ".");
        input::class_of(&found.file, &within_package)
    };
    let ask = |found: &Found| judge.ask_about_class(&Test::load(&class_in_file(found)?).ok()?, &USUAL_MODELS);
    batch.par_iter().map(ask).collect()
}

/// Runs, stores and reports the classes. It stores a result even if printing it fails, and the other way round.
struct Session<'a> {
    console: &'a Console,
    runner: ClassRunner<'a>,
    reporter: ClassReporter,
    journal: Journal,
    context: Context,
    earlier: Earlier,
    /// A command needs these options to run one of the classes again.
    class_path: Vec<String>,
    grade: &'a mut Grade,
    waiting: usize,
    recalled: usize,
    promising: VecDeque<Promising<'a>>,
}

/// A class that waits for its second run, and has not been reported.
struct Promising<'a> {
    found: &'a Found,
    findings: Option<Findings>,
    result: ClassResult,
}

impl<'a> Session<'a> {
    fn take(
        &mut self,
        found: &'a Found,
        findings: Option<Findings>,
        options: Options,
        may_repeat: bool,
    ) -> Result<(), Stop> {
        let earlier = self.record_of(found).recall(&self.earlier.classes);
        self.journal.rely_on(earlier.as_ref().map_or(&[], |earlier| &earlier.ids));
        let earlier = match earlier {
            Some(earlier) if earlier.is_enough => {
                self.recalled += 1;
                return self.report(earlier.result);
            }
            earlier => earlier.map(|earlier| earlier.result),
        };
        let (mut result, stored) = self.run_and_store(found, findings.as_ref(), options);
        if let Some(earlier) = earlier.filter(|_| result.has_run()) {
            result.add(earlier);
        }
        if may_repeat && result.promise() > 0.0 {
            self.promising.push_back(Promising { found, findings, result });
            return stored;
        }
        stored.and(self.report(result))
    }

    /// Gives the first of the promising classes its second run.
    fn repeat(&mut self, options: Options) -> Result<(), Stop> {
        let Some(Promising { found, findings, mut result }) = self.promising.pop_front() else {
            return Ok(());
        };
        let (second, stored) = self.run_and_store(found, findings.as_ref(), options);
        result.add(second);
        stored.and(self.report(result))
    }

    fn record_of(&self, found: &Found) -> ClassRecord {
        let tests = found.needs.iter().chain([&found.name]).map(String::as_str);
        let arguments = [self.context.settings.arguments(tests, None), self.class_path.clone()].concat();
        ClassRecord::new(&self.context, ClassResult::new(found, &self.context.site, arguments))
    }

    fn run_and_store(
        &mut self,
        found: &Found,
        findings: Option<&Findings>,
        options: Options,
    ) -> (ClassResult, Result<(), Stop>) {
        self.console.activity(found.name.clone());
        let mut record = self.record_of(found);
        if let Ok(class) = &found.class {
            record.class = self.run(class, &record, options);
            if let Some(findings) = findings {
                record.class.add_rulings(class, findings);
            }
        }
        record.finished = !record.class.interrupted || record.class.has_failed();
        let stored = self.journal.class(&record);
        (record.class, stored)
    }

    fn run(&mut self, class: &Class, record: &ClassRecord, options: Options) -> ClassResult {
        let (console, journal, has_warned) =
            (self.console, RefCell::new(&mut self.journal), Cell::new(false));
        let on_checkpoint = |run: ClassRun| {
            let so_far = record.class.with_run(class, run);
            if so_far.has_failed() && !has_warned.replace(true) {
                console.warning(&phrase::verdict(&so_far));
            }
            // If this fails, so does storing the result.
            _ = journal.borrow_mut().class(&ClassRecord { class: so_far, ..record.clone() });
        };
        let conclude = |run: ClassRun| record.class.with_run(class, run);
        let result =
            self.runner.run(class, options, &|share| console.progress(share), &on_checkpoint, conclude);
        result.unwrap_or_else(|error| ClassResult { error: Some(error.to_string()), ..record.class.clone() })
    }

    fn report(&mut self, result: ClassResult) -> Result<(), Stop> {
        result.note_users_texts();
        if let Some(error) = &result.error {
            self.console.error(&phrase::lines(&format!("{}: {error}", result.test)));
        }
        self.grade.include(result.grade());
        self.waiting -= usize::from(!result.interrupted);
        self.console.advance();
        Ok(self.console.print(|out| self.reporter.add(out, result))?)
    }

    /// Closes the store if the run is complete, and the report in any case.
    fn finish(mut self, ending: Result<(), Stop>) -> Result<(), Stop> {
        // These have had their first run, which is a result by itself.
        let reported =
            std::mem::take(&mut self.promising).into_iter().try_for_each(|class| self.report(class.result));
        let ending = ending.and(reported);
        self.console.end_progress();
        if self.recalled > 0 {
            self.console.note(&format!("{} came from the store", counted(self.recalled, "result")));
        }
        let ending = ending.and_then(|()| self.journal.finish());
        let gap = (self.waiting > 0)
            .then(|| format!("The run stopped early, with {} unfinished.", counted(self.waiting, "test")));
        let printed = self.console.print(|out| self.reporter.end(out, gap));
        ending.and(printed.map_err(Stop::Output))
    }
}
