//! The command line.

mod advise;
mod allowed;
mod arguments;
mod batch;
mod caption;
mod check;
mod classes;
mod compare;
mod compile;
mod console;
mod emit;
mod explain;
mod fences;
mod folder;
#[cfg(any(test, feature = "fuzzing"))]
#[cfg_attr(
    not(feature = "fuzzing"),
    expect(dead_code, reason = "the property tests use only one entry point")
)]
pub mod fuzzing;
mod generate;
mod help;
mod jcstress;
mod journal;
mod keeper;
mod list;
mod machine;
mod manual;
mod modelling;
mod models;
mod parallel;
mod pipeline;
mod recorder;
mod refines;
mod report;
mod run;
mod show;
mod single;
mod soak;
mod study;
mod traces;
mod values;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use crate::base::diagnostic::Diagnostic;
use crate::base::file::FileError;
use crate::base::{interrupt, terminal};
use crate::judge::{Grade, Rejection};
use crate::run::worker;
use arguments::{Arguments, Command, Form};
use console::Console;

/// As much as the main thread has, for which the limits on nesting are set.
const STACK: usize = 8 << 20;

/// Runs the command line of this process.
///
/// Tests run in child processes of the current executable, whose `main` must therefore call this.
pub fn main() -> ExitCode {
    let Arguments { command, verbose } = parse().unwrap_or_else(|error| refuse(&error));
    if matches!(command, Command::Worker) {
        return worker::main();
    }
    // Failing that, the pool starts by itself when it is first needed.
    _ = rayon::ThreadPoolBuilder::new().stack_size(STACK).build_global();
    let console = Console::new(verbose);
    let strictness = command.strictness();
    let mut grade = Grade::Pass;
    let finished = match command {
        Command::Run(arguments) => run::run(&arguments, &console, &mut grade),
        Command::Soak(arguments) => soak::soak(&arguments, &console, &mut grade),
        Command::Check(arguments) => check::check(&arguments, &console, &mut grade),
        Command::Advise(arguments) => advise::advise(&arguments, &console, &mut grade),
        Command::Allowed(arguments) => allowed::allowed(&arguments, &console, &mut grade),
        Command::Explain(arguments) => explain::explain(&arguments, &console),
        Command::Refines(arguments) => refines::refines(&arguments, &console, &mut grade),
        Command::Compare(arguments) => compare::compare(&arguments, &console, &mut grade),
        Command::Compile(arguments) => compile::compile(&arguments, &console, &mut grade),
        Command::Emit(arguments) => match arguments.form {
            Form::Cargo => emit::emit(&arguments, &console, &mut grade),
            Form::Jcstress => jcstress::emit(&arguments, &console, &mut grade),
        },
        Command::Fences(arguments) => fences::fences(&arguments, &console, &mut grade),
        Command::Gen(arguments) => generate::generate(&arguments, &console),
        Command::Study(arguments) => study::study(&arguments, &console, &mut grade),
        Command::Report(arguments) => report::report(&arguments, &console, &mut grade),
        Command::Show(arguments) => show::show(&arguments, &console, &mut grade),
        Command::List { format } => list::list(format, &console),
        Command::Completions { shell } => {
            console.print(|out| manual::completions(out, shell)).map_err(Stop::Output)
        }
        Command::Man => console.print(manual::man_page).map_err(Stop::Output),
        Command::Worker => Ok(()),
    };
    if let Err(stop) = finished {
        // Tests were left undone, so this must not pass for an all-clear.
        grade.include(Grade::Error);
        match stop {
            Stop::Usage(cause) => console.error(&cause),
            Stop::Failed(error) => console.error(&error.to_string()),
            Stop::Interrupted => {
                console.error("interrupted");
                // As shells report a death by that signal.
                if let Some(signal) = interrupt::signal().filter(|_| grade != Grade::Fail) {
                    return ExitCode::from(128 + signal);
                }
            }
            Stop::Rejected(rejection) => console.reject(&rejection),
            Stop::Rendered(error) => console.complain(&error),
            Stop::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
            Stop::Output(error) => console.error(&format!("cannot write the output: {error}")),
        }
    }
    ExitCode::from(grade.exit_status(strictness))
}

fn parse() -> Result<Arguments, clap::Error> {
    Arguments::from_arg_matches(&help::with_groups(Arguments::command()).try_get_matches()?)
}

/// clap fits its help to the terminal, but not its errors.
fn refuse(error: &clap::Error) -> ! {
    if !error.use_stderr() {
        error.exit();
    }
    // The error quotes the user's arguments, whose escape codes could not be told from clap's colours.
    eprint!("{}", terminal::behind_label(&error.render().to_string(), 0, terminal::error_width()));
    std::process::exit(error.exit_code())
}

/// Why a command ended before its tests did.
enum Stop {
    Usage(String),
    /// A lower layer has failed.
    Failed(Box<dyn std::error::Error + Send + Sync>),
    /// The command's one test has no result.
    Rejected(Rejection),
    /// An error in another file, ready to print.
    Rendered(String),
    Output(io::Error),
    Interrupted,
}

impl Stop {
    fn usage(cause: Diagnostic) -> Self {
        Stop::Usage(cause.help.map_or(cause.message.clone(), |help| format!("{}; {help}", cause.message)))
    }

    fn failed(error: impl std::error::Error + Send + Sync + 'static) -> Self {
        Stop::Failed(Box::new(error))
    }

    /// A failure after a signal may be that signal's doing, and then says nothing of its own.
    fn failed_or_interrupted(error: impl std::error::Error + Send + Sync + 'static) -> Self {
        if interrupt::is_requested() { Stop::Interrupted } else { Stop::failed(error) }
    }

    fn if_interrupted() -> Result<(), Self> {
        if interrupt::is_requested() { Err(Stop::Interrupted) } else { Ok(()) }
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Stop::Output(error)
    }
}

impl From<Rejection> for Stop {
    fn from(rejection: Rejection) -> Self {
        Stop::Rejected(rejection)
    }
}

impl From<FileError> for Stop {
    fn from(error: FileError) -> Self {
        Stop::failed(error)
    }
}
