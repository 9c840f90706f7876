//! The `show` command.

use std::cell::LazyCell;
use std::ffi::OsString;
use std::sync::Arc;

use clap::Args;

use super::console::Console;
use super::{Stop, values};
use crate::base::diagnostic::{self, Diagnostic};
use crate::base::terminal::visible;
use crate::judge::objects::without_helpers;
use crate::judge::{Grade, Test};
use crate::kernel::project::Triple;
use crate::kernel::{BuildError, Rustc, assembly};
use crate::program::Architecture;
use crate::program::mapping::Mapping;
use crate::report::command::instructions::{self, Compiled};
use crate::report::command::threads;
use crate::report::page::{Medium, Page};
use crate::run::Platform;
use crate::suite::input;

#[derive(Args)]
pub struct Arguments {
    /// A litmus or jcstress file, a folder, a herd @list file, - for standard input, or a built-in test or family
    #[arg(value_name = "TEST", required = true)]
    tests: Vec<OsString>,

    /// Also show the instructions that run under this mapping [default if no NAME follows: rust]
    #[arg(long, value_name = "NAME", num_args = 0..=1, default_missing_value = Mapping::DEFAULT.name, value_parser = values::mapping)]
    mapping: Option<&'static Mapping>,

    /// Show the instructions for this Rust target: aarch64-unknown-linux-gnu [default: this machine]
    #[arg(long, value_name = "TRIPLE", requires = "mapping", value_parser = Triple::new)]
    target: Option<Triple>,

    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// The test as it is written
    Text,
    /// Its threads side by side, for a paper
    Latex,
}

pub fn show(arguments: &Arguments, console: &Console, grade: &mut Grade) -> Result<(), Stop> {
    let rustc = LazyCell::new(Rustc::find);
    for (number, input) in input::expand(&arguments.tests).iter().enumerate() {
        let loaded = Test::load(input);
        let text = loaded.as_ref().map_or_else(|rejection| &rejection.text, |test| &test.text);
        let text = without_helpers(text);
        let medium = if arguments.format == Format::Latex { Medium::Latex } else { Medium::terminal() };
        if !medium.is_text() {
            loaded.iter().try_for_each(|test| {
                console.print(|out| threads::write(&mut Page::new(out, medium), test))
            })?;
        } else if !text.is_empty() {
            let before = if number > 0 { "\n" } else { "" };
            let after = if text.ends_with('\n') { "" } else { "\n" };
            console.print(|out| write!(out, "{before}{}{after}", visible(text)))?;
        }
        let compiled = loaded.and_then(|test| {
            console.show_warnings(&test);
            let compile = |mapping| compile(&test, mapping, arguments.target.as_ref(), &rustc);
            arguments.mapping.map(compile).transpose().map_err(|cause| test.reject(cause))
        });
        match compiled {
            Ok(None) => {}
            Ok(Some(compiled)) => {
                console.print(|out| instructions::write(&mut Page::new(out, medium), &compiled))?;
            }
            Err(rejection) => {
                console.reject(&rejection);
                grade.include(Grade::Error);
            }
        }
    }
    Ok(())
}

/// `rustc` is sought only once a test needs it.
fn compile(
    test: &Arc<Test>,
    mapping: &'static Mapping,
    triple: Option<&Triple>,
    rustc: &LazyCell<Result<Rustc, BuildError>, impl FnOnce() -> Result<Rustc, BuildError>>,
) -> diagnostic::Result<Compiled> {
    let program = &test.program;
    let own = program.architecture();
    if let Some((own, triple)) = own.zip(triple).filter(|(own, triple)| triple.architecture != *own) {
        return Err(Diagnostic::new(format!("{} code cannot run on {}", own.title(), triple.name)));
    }
    if !program.is_source() {
        return Ok(Compiled::AsWritten(test.as_it_runs()));
    }
    program.refuse_unknown_primitive()?;
    let architecture = triple.map(|triple| triple.architecture).or(Architecture::host());
    let architecture =
        architecture.ok_or_else(|| Diagnostic::new("no test runs on this machine; name a --target"))?;
    Platform::Native(architecture).check(program).map_err(|foreign| Diagnostic::new(foreign.to_string()))?;
    let failed = |error: &BuildError| Diagnostic::new(error.to_string());
    let rustc = rustc.as_ref().map_err(failed)?;
    let triple = triple.map(|triple| triple.name.as_str());
    let threads = assembly::of_threads(rustc, &mapping.apply(program, architecture), architecture, triple)
        .map_err(|error| failed(&error))?;
    let mapping = (!program.is_linux()).then_some(mapping);
    Ok(Compiled::Source { mapping, architecture, compiler: rustc.version(), threads })
}
