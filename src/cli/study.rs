//! The `study` command.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};

use super::console::Console;
use super::folder::Folder;
use super::machine::{Java, Machine};
use super::{Stop, compile, models, values};
use crate::base::interrupt;
use crate::inquiry::study::{
    Name, Scope, atomicity, bmm, compilers, cookbook, iriw, jam, jvm, transforms, tso,
};
use crate::judge::Grade;
use crate::report::command::study::{self, FILES};
use crate::store::Entry;

/// The tests that a study draws are the same from run to run, unless a seed is given.
const USUAL_SEED: u64 = 1;

#[derive(Args)]
#[command(mut_arg("seed", |seed| seed.help(format!("The seed of the random programs and of the stress [default: {USUAL_SEED}]"))))]
pub struct Arguments {
    /// The question to answer
    #[arg(value_enum)]
    name: Name,

    /// How long to run tests, or to search on [default: 75s for tso, 12s for iriw, 150s for jvm, 10s for bmm, 24s for atomicity; the others go by their size]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    time: Option<Duration>,

    /// The most accesses in a cycle [default: 8 for tso, 10 for cookbook, 5 for jvm]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(4..=16))]
    size: Option<u8>,

    /// How many random programs [default: 200 for tso, 400 for transforms and jam, 1000 for bmm]
    #[arg(long, alias = "programs", value_name = "N", value_parser = clap::value_parser!(u32).range(..=100_000))]
    random: Option<u32>,

    /// The reference [default: bmm-o for tso and bmm, jam19 for jam, the hardware's model for iriw, sc for cookbook, bmm for transforms, x86 for atomicity, cpp20 for compilers, jmm or else java9 for jvm]
    #[arg(long, value_name = "MODEL")]
    expect: Option<String>,

    /// For cookbook: leave this instruction out of every mapping: mfence, 'dmb ish', lwsync
    #[arg(long, value_name = "FENCE")]
    without: Option<String>,

    /// For compilers: a compiler with its options. It may be repeated [default: gcc, clang and rustc on PATH, optimising]
    #[arg(long, value_name = "COMMAND", value_parser = values::command)]
    cc: Vec<values::Words>,

    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    format: study::Format,

    /// Exit with 3 if anything was undecided, not applicable, untested or unfinished
    #[arg(long)]
    pub strict: bool,

    /// Also write the page, the plot and the data into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    #[command(flatten)]
    machine: Machine,

    #[command(flatten)]
    java: Java,
}

pub fn study(arguments: &Arguments, console: &Console, grade: &mut Grade) -> Result<(), Stop> {
    let name = arguments.name.to_possible_value().expect("no study is hidden");
    let name = name.get_name();
    refuse_strays(arguments, name)?;
    let progress = |share| console.progress(share);
    let scope = Scope {
        time: arguments.time,
        size: arguments.size.map(usize::from),
        programs: arguments.random.map(|programs| programs as usize),
        reference: arguments.expect.as_deref().map(|name| models::find(name, &[], &[])).transpose()?,
        seed: arguments.machine.seed.unwrap_or(USUAL_SEED),
        progress: &progress,
    };
    let folder = arguments.out.as_deref().map(Folder::create).transpose()?;
    interrupt::catch();
    console.start_progress(1);
    let found = match arguments.name {
        Name::Tso => tso::study(&scope, &mut *arguments.machine.native(console)?),
        Name::Iriw => iriw::study(&scope, &mut *arguments.machine.native(console)?),
        Name::Atomicity => atomicity::study(&scope, &mut *arguments.machine.native(console)?),
        Name::Jvm => {
            let mut on_jvm = arguments.machine.jvm(&arguments.java, None, console)?;
            jvm::study(&scope, &mut on_jvm, &mut *arguments.machine.native(console)?)
        }
        Name::Cookbook => cookbook::study(&scope, arguments.without.as_deref()),
        Name::Transforms => transforms::study(&scope),
        Name::Compilers => compilers::study(&scope, compile::compilers(&arguments.cc)?),
        Name::Jam => jam::study(&scope),
        Name::Bmm => bmm::study(&scope, &mut *arguments.machine.native(console)?),
    };
    console.end_progress();
    let found = found.map_err(Stop::failed_or_interrupted)?.concluded();
    grade.include(found.grade());
    for failure in &found.failures {
        console.error(failure);
    }
    // The files are written even if printing fails.
    let printed = console.print(|out| study::write(out, arguments.format, &found));
    if let Some(folder) = folder {
        let extensions = FILES.iter().map(|&(_, extension)| extension).chain(["jsonl"]);
        let _lock =
            folder.set_aside(name, extensions.map(|extension| format!("{name}.{extension}")), console)?;
        if !found.runs.is_empty() {
            folder.write(format!("{name}.jsonl"), |out| {
                found.runs.iter().try_for_each(|run| Entry::of_study_run(run).write(out))
            })?;
        }
        for (format, extension) in FILES {
            folder.write(format!("{name}.{extension}"), |out| study::write(out, format, &found))?;
        }
    }
    printed?;
    Stop::if_interrupted()
}

/// An option that would be ignored must not look as if it had been obeyed.
fn refuse_strays(arguments: &Arguments, name: &str) -> Result<(), Stop> {
    use Name::*;
    let options: [(&str, bool, &[Name]); 9] = [
        ("--time", arguments.time.is_some(), &[Tso, Iriw, Cookbook, Transforms, Jvm, Bmm, Atomicity]),
        ("--size", arguments.size.is_some(), &[Tso, Cookbook, Jvm]),
        ("--random", arguments.random.is_some(), &[Tso, Transforms, Bmm, Jam]),
        ("--without", arguments.without.is_some(), &[Cookbook]),
        ("--cc", !arguments.cc.is_empty(), &[Compilers]),
        ("--cpus", arguments.machine.cpus.is_some(), &[Tso, Iriw, Jvm, Bmm, Atomicity]),
        ("--java", arguments.java.path.is_some(), &[Jvm]),
        ("--jvm-args", !arguments.java.jvm_args.is_empty(), &[Jvm]),
        ("--target", arguments.machine.target.is_some(), &[Tso, Iriw, Bmm, Atomicity]),
    ];
    let stray = options.iter().find(|(_, is_given, studies)| *is_given && !studies.contains(&arguments.name));
    stray.map_or(Ok(()), |(option, ..)| Err(Stop::Usage(format!("`study {name}` has no use for {option}"))))
}
