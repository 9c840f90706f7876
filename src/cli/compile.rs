//! The `compile` command.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::console::Console;
use super::folder::Folder;
use super::modelling::ModelOptions;
use super::parallel::in_order;
use super::{Stop, values};
use crate::base::interrupt;
use crate::judge::compilation::{BATCH, Compilation, Compiled};
use crate::judge::{Grade, Judge, Rejection, Test};
use crate::kernel::compiler::UsersCompiler;
use crate::program::Language;
use crate::report::command::compilation::{Format, Report};
use crate::report::format::Failure;
use crate::suite::input::{self, Input};

const EXPECT: &str =
    "The reference, which is a model of the source: built in, or the path of a .cat file [default: cpp20]";

#[derive(Args)]
#[command(mut_arg("models", |models| models.long("expect").alias("model").value_name("MODEL").help(EXPECT)))]
pub struct Arguments {
    /// A test in C, C++ or Rust, a folder, a herd @list file, - for standard input, or a built-in test or family
    #[arg(value_name = "TEST", required = true)]
    tests: Vec<OsString>,

    /// A compiler with its options, such as 'clang -O2' or 'rustc -O'. It may be repeated
    #[arg(long, value_name = "COMMAND", required = true, value_parser = values::command)]
    cc: Vec<values::Words>,

    #[command(flatten)]
    models: ModelOptions,

    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,

    /// Also write each compiled test into this folder, with the file that the compiler was given
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// A test, with what each compiler that takes it has made of it. A compiler goes by its index.
type Results = (Arc<Test>, Vec<(usize, Result<Compilation, Rejection>)>);

pub fn compilers(commands: &[values::Words]) -> Result<Vec<UsersCompiler>, Stop> {
    commands.iter().map(|words| UsersCompiler::new(words.0.clone()).map_err(Stop::failed)).collect()
}

pub fn compile(arguments: &Arguments, console: &Console, grade: &mut Grade) -> Result<(), Stop> {
    let inputs = input::expand(&arguments.tests);
    let judge = arguments.models.load(None, &inputs)?;
    if judge.named.len() > 1 {
        return Err(Stop::Usage("compile takes one model, which is that of the source".into()));
    }
    let compilers = compilers(&arguments.cc)?;
    let folder = arguments.out.as_deref().map(Folder::create).transpose()?;
    let mut report = Report::new(arguments.format);
    let mut stems = HashSet::new();
    interrupt::catch();
    console.start_progress(inputs.len());
    let batches = Vec::from_iter(inputs.chunks((inputs.len() / 8).clamp(1, BATCH)));
    let work = |batch: &&[Input]| Stop::if_interrupted().map(|()| compile_batch(&judge, &compilers, batch));
    let mut tell = |results: Result<Results, Rejection>| {
        let (test, results) = match results {
            Ok(results) => results,
            Err(rejection) => return tell_of_rejection(&rejection, None, &mut report, console, grade),
        };
        Stop::if_interrupted()?;
        console.advance();
        console.show_warnings(&test);
        for (index, result) in results {
            match result {
                Ok(found) => {
                    grade.include(found.grade());
                    let kept = folder.as_ref().map_or(Ok(()), |folder| {
                        keep(folder, &test, &found.compiled, &compilers[index], &mut stems)
                    });
                    console.print(|out| report.add(out, &compilers[index], found))?;
                    kept?;
                }
                Err(rejection) => {
                    tell_of_rejection(&rejection, Some(&compilers[index]), &mut report, console, grade)?
                }
            }
        }
        Ok(())
    };
    let ending = in_order(&batches, work, |batch| batch?.into_iter().try_for_each(&mut tell));
    console.end_progress();
    console.print(|out| report.end(out, ending.is_ok()))?;
    ending
}

/// A test goes to the compilers of its language. If there is none, the first says why it cannot take it.
fn compile_batch(
    judge: &Judge,
    compilers: &[UsersCompiler],
    batch: &[Input],
) -> Vec<Result<Results, Rejection>> {
    let mut all: Vec<Result<Results, _>> =
        batch.iter().map(|input| Ok((Test::load(input)?, Vec::new()))).collect();
    for (index, compiler) in compilers.iter().enumerate() {
        let mut chosen: Vec<&mut Results> =
            all.iter_mut().flatten().filter(|(test, _)| compiler.takes(&test.program)).collect();
        let tests: Vec<Arc<Test>> = chosen.iter().map(|(test, _)| test.clone()).collect();
        for ((_, results), found) in chosen.iter_mut().zip(judge.judge_compiler(compiler, &tests)) {
            results.push((index, found));
        }
    }
    for (test, results) in all.iter_mut().flatten().filter(|(_, results)| results.is_empty()) {
        results.push((0, Err(compilers[0].refuse_language(test))));
    }
    all
}

/// Writes `TEST.COMPILER.litmus`. No two results of one command share a name.
fn keep(
    folder: &Folder,
    test: &Test,
    compiled: &Compiled,
    compiler: &UsersCompiler,
    stems: &mut HashSet<String>,
) -> Result<(), Stop> {
    let plain = |text: &str| {
        text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '+')
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join("-")
    };
    let stem: String =
        format!("{}.{}", plain(&test.program.name), plain(&compiler.command())).chars().take(200).collect();
    let mut candidates = [stem.clone()].into_iter().chain((2..).map(|copy| format!("{stem}.{copy}")));
    let stem = candidates.find(|stem| stems.insert(stem.to_lowercase())).expect("the numbers never run out");
    let extension = if compiler.language() == Language::Rust { "rs" } else { "c" };
    folder.write(format!("{stem}.{extension}"), |out| out.write_all(compiled.input.as_bytes()))?;
    for variant in &compiled.variants {
        let case = if variant.case.is_empty() { String::new() } else { format!(".{}", plain(variant.case)) };
        folder.write(format!("{stem}{case}.litmus"), |out| out.write_all(variant.test.text.as_bytes()))?;
    }
    Ok(())
}

fn tell_of_rejection(
    rejection: &Rejection,
    compiler: Option<&UsersCompiler>,
    report: &mut Report,
    console: &Console,
    grade: &mut Grade,
) -> Result<(), Stop> {
    grade.include(Grade::Error);
    console.reject(rejection);
    Ok(console.print(|out| report.add_failure(out, compiler, &Failure::of(rejection)))?)
}
