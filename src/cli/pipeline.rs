//! The `run` and `allowed` commands: each test from its text to its report. A failure costs that test only.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;

use annotate_snippets::Level;

use super::arguments::{self, Judging};
use super::console::Console;
use super::{Status, Stop};
use crate::diagnostic::{self, Diagnostic};
use crate::input::{self, Input};
use crate::kernel::{self, Builder, Kernel};
use crate::model::{self, Limits, MODELS, Model};
use crate::program::Program;
use crate::report::{self, Failure, Reporter};
use crate::run::{self, Budget, Host, Settings};
use crate::syntax::{self, Parsed};
use crate::verdict::{Answer, Findings, Run, Verdict};

/// Tests are read and built this many at a time, which bounds memory and the wait for the first result.
const BATCH: usize = 256;

pub fn allowed(arguments: &Judging, console: &Console, status: &mut Status) -> Result<(), Stop> {
    let inputs = input::expand(&arguments.tests);
    let mut pipeline =
        Pipeline::start(arguments, chosen_models(arguments), None, inputs.len(), console, status)?;
    for input in &inputs {
        pipeline.conclude(&Test::read(input), |_, _| Ok(None))?;
    }
    pipeline.finish()
}

pub fn run(arguments: &arguments::Run, console: &Console, status: &mut Status) -> Result<(), Stop> {
    let judging = &arguments.judging;
    let no_reference = || {
        Stop::Usage(format!(
            "no built-in model describes {} hardware; choose one with --expect",
            std::env::consts::ARCH
        ))
    };
    let expected = arguments.expect.or_else(model::host_reference).ok_or_else(no_reference)?;
    let mut models = chosen_models(judging);
    let reference = include(&mut models, expected);
    let settings = settings(arguments)?;
    let mut builder = Builder::new(|warning| console.warning(&warning)).map_err(Stop::Usage)?;
    if settings.host.cpus.len() == 1 {
        console.warning("with one CPU the threads run one after another, so nothing weak can show");
    }

    let inputs = input::expand(&judging.tests);
    let mut pipeline = Pipeline::start(judging, models, Some(&settings), inputs.len(), console, status)?;
    for batch in inputs.chunks(BATCH) {
        console.activity("building kernels".into());
        let tests: Vec<Test> = batch.iter().map(Test::read).collect();
        for (test, built) in tests.iter().zip(build(&tests, judging, &mut builder, settings.host.parallelism))
        {
            let done = pipeline.done as f64;
            pipeline.conclude(test, |program, answers| {
                let (kernel, library) = built?;
                let progress = |share: f64| console.progress(done + share.min(1.0));
                let mapped = (judging.mapping.apply)(program);
                let hardware =
                    run::run(&mapped, &kernel, &library, &answers[reference].allowed, &settings, progress)?;
                Ok(Some(Run { hardware, reference }))
            })?;
        }
    }
    pipeline.finish()
}

fn settings(arguments: &arguments::Run) -> Result<Settings, Stop> {
    Ok(Settings {
        host: Host::new(arguments.cpus.as_ref().map(|list| &list.0[..])).map_err(Stop::Usage)?,
        budget: arguments.time.map_or(Budget::Iterations(arguments.iterations), Budget::Time),
        until_covered: arguments.until_covered,
        // Short enough to retype.
        seed: arguments.seed.unwrap_or_else(|| RandomState::new().hash_one(()) % 1_000_000),
        limits: limits(&arguments.judging),
    })
}

fn limits(arguments: &Judging) -> Limits {
    Limits { unroll: arguments.unroll, ..Limits::default() }
}

fn chosen_models(arguments: &Judging) -> Vec<&'static Model> {
    let mut models = Vec::new();
    arguments.models.iter().for_each(|model| _ = include(&mut models, model));
    if models.is_empty() { MODELS.iter().collect() } else { models }
}

/// The index of `model` among `models`, to which it is added if need be.
fn include(models: &mut Vec<&'static Model>, model: &'static Model) -> usize {
    models.iter().position(|known| known.name == model.name).unwrap_or_else(|| {
        models.push(model);
        models.len() - 1
    })
}

/// Each test's kernel and the library that holds it.
fn build(
    tests: &[Test],
    arguments: &Judging,
    builder: &mut Builder,
    jobs: usize,
) -> Vec<diagnostic::Result<(Kernel, PathBuf)>> {
    let generate = |test: &Test| {
        kernel::generate(&(arguments.mapping.apply)(&test.parsed.as_ref().map_err(Clone::clone)?.program))
    };
    let kernels: Vec<diagnostic::Result<Kernel>> = tests.iter().map(generate).collect();
    let mut libraries = builder.build(&kernels.iter().flatten().collect::<Vec<_>>(), jobs).into_iter();
    let mut pair =
        |kernel| Ok((kernel, libraries.next().expect("each kernel has a result").map_err(Diagnostic::new)?));
    kernels.into_iter().map(|kernel| kernel.and_then(&mut pair)).collect()
}

struct Test<'a> {
    file: &'a str,
    text: String,
    parsed: diagnostic::Result<Parsed>,
}

impl<'a> Test<'a> {
    fn read(input: &'a Input) -> Self {
        match input.read() {
            Ok(text) => Self { file: &input.label, parsed: syntax::parse(&text), text },
            Err(error) => Self { file: &input.label, parsed: Err(error), text: String::new() },
        }
    }
}

struct Pipeline<'a> {
    models: Vec<&'static Model>,
    limits: Limits,
    reporter: Box<dyn Reporter>,
    console: &'a Console,
    status: &'a mut Status,
    done: usize,
}

impl<'a> Pipeline<'a> {
    fn start(
        arguments: &Judging,
        models: Vec<&'static Model>,
        settings: Option<&Settings>,
        tests: usize,
        console: &'a Console,
        status: &'a mut Status,
    ) -> Result<Self, Stop> {
        let mut reporter = report::reporter(arguments.format, &models, settings);
        console.print(|out| reporter.begin(out))?;
        console.start_progress(tests);
        Ok(Self { models, limits: limits(arguments), reporter, console, status, done: 0 })
    }

    /// Asks the models about `test`, lets `run` run it, and reports.
    fn conclude(
        &mut self,
        test: &Test,
        run: impl FnOnce(&Program, &[Answer]) -> diagnostic::Result<Option<Run>>,
    ) -> Result<(), Stop> {
        let findings = test.parsed.as_ref().map_err(Clone::clone).and_then(|Parsed { program, warnings }| {
            warnings.iter().for_each(|warning| {
                self.console.complain(&warning.render(Level::WARNING, test.file, &test.text))
            });
            self.console.activity(program.name.clone());
            let answer = |&model: &&'static Model| {
                Ok(Answer { model, allowed: (model.allowed)(program, self.limits)? })
            };
            let models = self.models.iter().map(answer).collect::<diagnostic::Result<Vec<_>>>()?;
            Ok(Findings { run: run(program, &models)?, program, models })
        });
        self.done += 1;
        self.console.progress(self.done as f64);
        Ok(match findings {
            Ok(findings) => {
                if findings.verdict() == Some(Verdict::Violated) {
                    *self.status = Status::Violated;
                }
                self.console.print(|out| self.reporter.findings(out, test.file, &findings))
            }
            Err(error) => {
                *self.status = Status::Failed.max(*self.status);
                self.console.complain(&error.render(Level::ERROR, test.file, &test.text));
                let name = test
                    .parsed
                    .as_ref()
                    .ok()
                    .map(|Parsed { program, .. }| (program.name.as_str(), program.dialect));
                let failure = Failure { test: name, message: error.one_line(test.file, &test.text) };
                self.console.print(|out| self.reporter.failure(out, test.file, &failure))
            }
        }?)
    }

    fn finish(mut self) -> Result<(), Stop> {
        self.console.end_progress();
        Ok(self.console.print(|out| self.reporter.end(out))?)
    }
}
