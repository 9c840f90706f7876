//! The `compare` command.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::console::Console;
use super::folder::Folder;
use super::machine::{Machine, On, Runtime};
use super::modelling::Modelling;
use super::{Stop, models, values};
use crate::base::diagnostic::Diagnostic;
use crate::base::interrupt;
use crate::inquiry::compare::{self, Scope};
use crate::judge::{Grade, Judge};
use crate::report::command::comparison::{self, Format};
use crate::run::{Budget, Options};
use crate::store::campaign::{Contrast, Gathered};
use crate::suite::generate::dialect::Dialect;

const USUAL_SIZE: u8 = 6;
const USUAL_TIME: Duration = Duration::from_secs(40);
const TIME_OF_RUN: Duration = Duration::from_secs(2);

#[derive(Args)]
#[command(mut_arg("models", |models| models.hide(true)))]
#[command(mut_arg("seed", |seed| seed.help("The seed of the random programs and of the stress [default: 1]")))]
pub struct Arguments {
    /// A built-in model or a .cat file; or results, as `report` takes them
    #[arg(value_name = "A")]
    first: PathBuf,

    /// Another of the same kind
    #[arg(value_name = "B")]
    second: PathBuf,

    /// X86_64, X86, AArch64, PPC, RISCV, C, Java or Rust [default: one that both models judge]
    #[arg(long, value_name = "NAME", value_parser = values::dialect)]
    dialect: Option<&'static Dialect>,

    /// The most accesses in a test [default: 6]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=16))]
    size: Option<u8>,

    /// How long to search [default: 40s]
    #[arg(long, alias = "time", value_name = "DURATION", value_parser = values::duration)]
    search_time: Option<Duration>,

    /// Also write the tests that tell the models apart into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Run those tests, and say which model this machine sides with
    #[arg(long)]
    run: bool,

    /// For results: tests to look up the names of litmus7 logs in. May be repeated
    #[arg(long, value_name = "TEST")]
    tests: Vec<OsString>,

    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,

    #[command(flatten)]
    modelling: Modelling,

    #[command(flatten)]
    machine: Machine,

    #[command(flatten)]
    on: On,
}

/// Whatever exists, and is not the file of a model, is taken for results.
fn is_results(path: &Path) -> bool {
    path.exists() && !models::is_file_of_model(&path.to_string_lossy())
}

pub fn compare(arguments: &Arguments, console: &Console, grade: &mut Grade) -> Result<(), Stop> {
    let paths = [&arguments.first, &arguments.second];
    let names = paths.map(|path| path.to_string_lossy().into_owned());
    let are_results = match paths.map(|path| is_results(path)) {
        [first, second] if first == second => first,
        // A folder that happens to have a model's name does not hide that model.
        _ if names.iter().all(|name| models::find(name, &[], &[]).is_ok()) => false,
        [first, _] => {
            let [results, other] = if first { [&names[0], &names[1]] } else { [&names[1], &names[0]] };
            return Err(Stop::Usage(format!(
                "{results} is taken for results, and {other} has none; compare two models, or two sets of results"
            )));
        }
    };
    let Arguments { machine, .. } = arguments;
    let chooses_machine =
        machine.cpus.is_some() || machine.target.is_some() || arguments.on.runtime != Runtime::Native;
    let strays = [
        ("--model", !arguments.modelling.models.models.is_empty()),
        ("--tests", !are_results && !arguments.tests.is_empty()),
        ("a machine, without --run", chooses_machine && !arguments.run),
        ("--dialect", are_results && arguments.dialect.is_some()),
        ("--size", are_results && arguments.size.is_some()),
        ("--search-time", are_results && arguments.search_time.is_some()),
        ("--out", are_results && arguments.out.is_some()),
        ("--run", are_results && arguments.run),
    ];
    if let Some((option, _)) = strays.iter().find(|(_, is_stray)| *is_stray) {
        return Err(Stop::Usage(format!("this comparison has no use for {option}")));
    }
    if are_results {
        of_results(arguments, &names, console, grade)
    } else {
        of_models(arguments, &names, console, grade)
    }
}

fn of_models(
    arguments: &Arguments,
    names: &[String; 2],
    console: &Console,
    grade: &mut Grade,
) -> Result<(), Stop> {
    let options = &arguments.modelling.models;
    let judge = Judge { mapping: arguments.modelling.mapping, ..options.with_models(names).load(None, &[])? };
    let members =
        [judge.member(options.find(&judge, &names[0])?), judge.member(options.find(&judge, &names[1])?)];
    let dialect = match arguments.dialect {
        Some(dialect) => compare::admit(&members, dialect).map(|()| dialect),
        None => compare::dialect_for(&members),
    };
    let dialect = dialect.map_err(|error| {
        Stop::usage(Diagnostic::from(error).help("the two models must judge one dialect"))
    })?;
    let folder = arguments.out.as_deref().map(Folder::create).transpose()?;
    let backend =
        arguments.run.then(|| arguments.machine.backend(&arguments.on, None, console)).transpose()?;
    let progress = |share, activity| {
        console.activity(activity);
        console.progress(share);
    };
    let seed = arguments.machine.seed.unwrap_or(1);
    let size = arguments.size.unwrap_or(USUAL_SIZE).into();
    let scope = Scope { size, time: arguments.search_time.unwrap_or(USUAL_TIME), seed, progress: &progress };
    interrupt::catch();
    console.start_progress(1);
    let mut compared = compare::compare(members, dialect, &scope);
    if let Some(mut backend) = backend.filter(|_| !interrupt::is_requested()) {
        for witness in compared.only.iter_mut().flatten() {
            witness.run_on(&mut *backend, &judge, Options::new(Budget::Time(TIME_OF_RUN), seed));
        }
    }
    console.end_progress();
    grade.include(compared.grade());
    let tests: Vec<_> = compared.only.iter().flatten().map(|witness| witness.test.clone()).collect();
    // The files are written even if printing fails.
    let printed = console.print(|out| comparison::models::write(out, arguments.format, compared));
    if let Some(folder) = folder {
        let _lock = folder.set_aside(
            "compare",
            ["only-first.litmus", "only-second.litmus"].map(String::from),
            console,
        )?;
        tests
            .iter()
            .try_for_each(|test| folder.write(&test.file, |out| out.write_all(test.text.as_bytes())))?;
    }
    printed?;
    Stop::if_interrupted()
}

fn of_results(
    arguments: &Arguments,
    names: &[String; 2],
    console: &Console,
    grade: &mut Grade,
) -> Result<(), Stop> {
    let sides = [&arguments.first, &arguments.second]
        .map(|path| Gathered::from(std::slice::from_ref(path), &arguments.tests));
    for side in &sides {
        for problem in &side.problems {
            console.error(&problem.message);
            grade.include(Grade::Error);
        }
        console.warnings(side.gaps.clone());
    }
    let contrast = Contrast::of(sides.each_ref());
    if contrast.common == 0 {
        return Err(Stop::Usage(format!("{} and {} have results of no test in common", names[0], names[1])));
    }
    grade.include(contrast.grade());
    Ok(console.print(|out| comparison::results::write(out, arguments.format, names, &contrast, *grade))?)
}
