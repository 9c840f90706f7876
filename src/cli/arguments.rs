//! The commands and their options.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};
use litmuslab_harness::lever::Lever;

use super::machine::{Label, Machine, On};
use super::modelling::{ModelOptions, Modelling};
use super::{advise, check, compare, compile, explain, help, show, soak, study, values};
use crate::judge::Strictness;
use crate::kernel::project::Triple;
use crate::report::command::{fences, listing, refinement};
use crate::report::format::Format;
use crate::run::jvm::Configuration;
use crate::run::worker;
use crate::suite::generate::dialect::Dialect;
use crate::suite::generate::random::ControlFlow;
use crate::suite::input::shard::Shard;

/// Runs litmus tests on this machine, and judges what it sees against memory models
#[derive(Parser)]
#[command(name = "litmuslab", version, after_help = help::TOP)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Say on standard error where the time goes. -vv says more
    #[arg(short, long, global = true, action = ArgAction::Count, display_order = 100)]
    pub verbose: u8,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile tests, run them, and compare the states seen with those that each model allows
    #[command(after_help = help::RUN)]
    Run(Run),
    /// Run large random programs for as long as you like, and judge every execution
    #[command(after_help = help::SOAK)]
    Soak(soak::Arguments),
    /// Check that your code is right: that no execution breaks its condition or an assertion, races or hangs
    #[command(after_help = help::CHECK)]
    Check(check::Arguments),
    /// Find the cheapest orderings and fences under which your code passes `check`
    #[command(after_help = help::ADVISE)]
    Advise(advise::Arguments),
    /// Show the states that each model allows, without running anything
    #[command(mut_arg("tests", |tests| tests.required(true)))]
    #[command(after_help = help::ALLOWED)]
    Allowed(Judging),
    /// Show why a state is allowed (a witness) or forbidden (a cycle or a reason)
    #[command(after_help = help::EXPLAIN)]
    Explain(explain::Arguments),
    /// Check that program B adds no state, race or hang to program A, and show a witness if it does
    #[command(after_help = help::REFINES)]
    Refines(Refines),
    /// Find the smallest tests that tell two models apart, or the states that only one of two sets of results has
    #[command(after_help = help::COMPARE)]
    Compare(compare::Arguments),
    /// Have your compiler compile tests in C, C++ or Rust, and check that its code adds no state or hang
    #[command(after_help = help::COMPILE)]
    Compile(compile::Arguments),
    /// Write tests as a Cargo project that runs them on a board without litmuslab or rustc, or as jcstress classes
    #[command(mut_arg("models", |models| models.hide(true)))]
    #[command(after_help = help::EMIT)]
    Emit(Emit),
    /// Measure what each barrier costs here, and test what it forbids
    #[command(after_help = help::FENCES)]
    Fences(Fences),
    /// Write tests: of cycles that you give, of all critical cycles up to a size, or at random
    #[command(after_help = help::GEN)]
    Gen(Gen),
    /// Answer a research question, with the evidence and its limits
    #[command(after_help = help::STUDY)]
    Study(study::Arguments),
    /// Merge stored results and logs, and judge them under any model
    #[command(after_help = help::REPORT)]
    Report(Report),
    /// Print a test's text, and with --mapping the instructions that run
    #[command(after_help = help::SHOW)]
    Show(show::Arguments),
    /// Show the built-in tests, models and mappings
    List {
        /// What to write on standard output
        #[arg(long, value_enum, default_value = "text")]
        format: listing::Format,
    },
    /// Print the completion script for a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    #[command(after_help = help::MAN)]
    Man,
    #[command(name = worker::COMMAND, hide = true)]
    Worker,
}

impl Command {
    pub fn strictness(&self) -> Strictness {
        match self {
            Command::Check(_) | Command::Advise(_) | Command::Compile(_) | Command::Compare(_) => {
                Strictness::Strict
            }
            Command::Refines(_) => Strictness::Decisive,
            Command::Run(Run { judging, .. }) | Command::Allowed(judging) => {
                Strictness::of_flag(judging.strict)
            }
            Command::Report(report) => Strictness::of_flag(report.strict),
            Command::Soak(soak) => Strictness::of_flag(soak.strict),
            Command::Study(study) => Strictness::of_flag(study.strict),
            _ => Strictness::Lenient,
        }
    }
}

#[derive(Args)]
pub struct Judging {
    /// A litmus or jcstress file, a folder, a herd @list file, - for standard input, or a built-in test or family
    #[arg(value_name = "TEST")]
    pub tests: Vec<OsString>,

    #[command(flatten)]
    pub modelling: Modelling,

    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,

    /// Show the details of every test, under every model [default: a line for each of several tests, and the main models]
    #[arg(long)]
    pub full: bool,

    /// Exit with 3 if anything was undecided, not applicable, untested or unfinished
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
#[command(mut_arg("tests", |tests| {
    let help = format!("{} [default: the built-in classics]", tests.get_help().cloned().unwrap_or_default());
    tests.help(help)
}))]
pub struct Run {
    #[command(flatten)]
    pub judging: Judging,

    /// The reference, which decides the exit status [default: the hardware's model, or x86 for a test that needs it; on a JVM, jmm or else java9]
    #[arg(long, value_name = "MODEL")]
    pub expect: Option<String>,

    /// Run each test at least this often: 5M, 1e9, 1_000 [default: 2M; on a JVM, --time 2s]
    #[arg(short = 'n', long, value_name = "N", value_parser = values::count)]
    pub iterations: Option<u64>,

    /// Run each test for this long instead, tuning included: 300ms, 2m
    #[arg(long, value_name = "DURATION", conflicts_with = "iterations", value_parser = values::duration)]
    pub time: Option<Duration>,

    /// Spend this long on the whole run instead, where states are still missing. --time then bounds each test
    #[arg(long, value_name = "DURATION", conflicts_with = "iterations", value_parser = values::duration)]
    pub total_time: Option<Duration>,

    /// Stop a test early once every allowed state that these CPUs can show was seen
    #[arg(long)]
    pub until_covered: bool,

    /// Do not run a weakened twin beside a test whose target is forbidden
    #[arg(long)]
    pub no_control: bool,

    /// Also run a locked instruction that crosses a cache line, which locks the bus for every user of the machine
    #[arg(long)]
    pub split_locks: bool,

    /// Shrink each violation to a small test, and see whether that shows too
    #[arg(long)]
    pub shrink: bool,

    /// Stress without these, to see what they contribute: bursts, clog, stall, ownership, layout, delays, search,
    /// switches, placement
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = values::lever)]
    pub no_lever: Vec<Lever>,

    /// Also store the results in this folder, test by test, for `report`
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    #[command(flatten)]
    pub label: Label,

    /// Run only the tests of which that folder has no result with these settings
    #[arg(long, requires = "out")]
    pub resume: bool,

    /// Run only the I-th of N equal shares of the tests, with I from 1
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,

    #[command(flatten)]
    pub machine: Machine,

    #[command(flatten)]
    pub on: On,

    /// Run the code that this compiler makes of tests in C, C++ or Rust, and hold it to the source's model: 'clang -O2'
    #[arg(long, value_name = "COMMAND", value_parser = values::command, requires = "tests", conflicts_with_all = ["as_is", "shrink"])]
    pub cc: Option<values::Words>,

    /// Compile the threads only so, as a run prints it: c2+lcm+seed=7,interpreter [default: search]
    #[arg(long, value_name = "CONFIGURATION")]
    pub jit: Option<Configuration>,

    /// With --on jvm: have javac compile jcstress classes, and judge them by their own grades. Their code runs with
    /// your rights. A TEST is then a source, a jar, a folder, or the name of a class or a package
    #[arg(long)]
    pub as_is: bool,

    /// With --as-is: the jars and the folders of classes that the tests need, or that have the tests. May be repeated
    #[arg(long, value_name = "PATHS", requires = "as_is")]
    pub class_path: Vec<OsString>,
}

#[derive(Args)]
pub struct Fences {
    /// Only these primitives, or these scenarios, or both: mfence,lock-or,after-store. `none` is always measured
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub only: Vec<String>,

    /// About how long to measure, building aside
    #[arg(long, value_name = "DURATION", default_value = "8s", value_parser = values::duration)]
    pub time: Duration,

    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    pub format: fences::Format,

    /// Also write every format into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    #[command(flatten)]
    pub machine: Machine,

    #[command(flatten)]
    pub on: On,
}

#[derive(Args)]
pub struct Gen {
    /// Edges in diy's notation: 'PodWR Fre PodWR Fre'. May be repeated
    #[arg(long = "cycle", value_name = "EDGES", conflicts_with_all = ["random", "size", "threads", "links", "modes"])]
    pub cycles: Vec<String>,

    /// This many random programs, in place of the critical cycles
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub random: Option<u64>,

    /// X86_64, X86, AArch64, PPC, RISCV, C, Java or Rust [default: this machine's assembly]
    #[arg(long, visible_alias = "arch", value_name = "NAME", value_parser = values::dialect)]
    pub dialect: Option<&'static Dialect>,

    /// The most accesses in a test, which is also the most edges in a cycle
    #[arg(long, value_name = "N", default_value_t = 6, value_parser = clap::value_parser!(u8).range(4..=32))]
    pub size: u8,

    /// The most threads in a test
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u8).range(2..=8))]
    pub threads: u8,

    /// What may stand between two accesses: po,lwsync,addr or all, and RMWs such as rmw [default: po and the full fence]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub links: Vec<String>,

    /// What the accesses may be: rlx,acq,rel,sc or all [default: the dialect's usual]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub modes: Vec<String>,

    /// The parts of a location that accesses may touch: q0,w0,w4,h2,b1 or all [default: tests of one size]
    #[arg(long, value_name = "A,B", value_delimiter = ',', conflicts_with = "flow")]
    pub parts: Vec<String>,

    /// What random programs may have beside straight code: branches,loops,waits or all, and in source else,copies [default: none]
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "random", value_parser = values::control_flow)]
    pub flow: Vec<&'static [ControlFlow]>,

    /// The seed of the random programs
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,

    /// The folder to write to [default: standard output, for given cycles or a single test]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Report {
    /// A folder of --out, the output of an emitted program, a litmus7 log, or a log's test files
    #[arg(value_name = "RESULTS", required = true)]
    pub results: Vec<PathBuf>,

    /// Tests to look up the names of litmus7 logs in, as `run` takes them. May be repeated
    #[arg(long, value_name = "TEST")]
    pub tests: Vec<OsString>,

    #[command(flatten)]
    pub models: ModelOptions,

    /// The reference, which decides the exit status [default: that of each run]
    #[arg(long, value_name = "MODEL")]
    pub expect: Option<String>,

    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,

    /// Show the details of every test, under every model [default: only those of violations, and the main models]
    #[arg(long)]
    pub full: bool,

    /// Also write one self-contained page
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,

    /// Exit with 2 if a run is unfinished or a shard is missing
    #[arg(long)]
    pub require_complete: bool,

    /// Exit with 3 if anything was undecided, not applicable, untested or unfinished
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct Emit {
    /// A litmus or jcstress file, a folder, a herd @list file, - for standard input, or a built-in test or family
    #[arg(value_name = "TEST", required = true)]
    pub tests: Vec<OsString>,

    /// A new or empty folder, or one with an earlier project
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,

    /// What to write
    #[arg(long = "as", value_name = "FORM", value_enum, default_value = "cargo")]
    pub form: Form,

    /// The board's Rust target [default: Linux on the tests' architecture, or on this machine's]
    #[arg(long, value_name = "TRIPLE", value_parser = Triple::new)]
    pub target: Option<Triple>,

    /// The reference, which steers the stress and decides the program's exit status, or grades jcstress's outcomes [default: as for `run`]
    #[arg(long, value_name = "MODEL")]
    pub expect: Option<String>,

    #[command(flatten)]
    pub modelling: Modelling,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Form {
    /// A project whose program runs the tests natively
    Cargo,
    /// A class for each Java test, with an @Outcome for each state that the reference allows
    Jcstress,
}

#[derive(Args)]
pub struct Refines {
    /// The original: a file, - for standard input, or a built-in's name
    #[arg(value_name = "A")]
    pub original: OsString,

    /// What it was transformed into
    #[arg(value_name = "B")]
    pub transformed: OsString,

    #[command(flatten)]
    pub modelling: Modelling,

    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    pub format: refinement::Format,
}
