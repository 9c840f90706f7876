//! The `study` command.

use clap::ValueEnum;

use super::console::Console;
use super::folder::Folder;
use super::{Status, Stop, arguments, models};
use crate::report::study::{self, FILES};
use crate::study::{Name, Scope, Standing, cookbook, iriw, jvm, transforms, tso};

/// The tests that a study draws are the same from run to run, unless a seed is given.
const USUAL_SEED: u64 = 1;

pub fn study(arguments: &arguments::Study, console: &Console, status: &mut Status) -> Result<(), Stop> {
    let name = arguments.name.to_possible_value().expect("no study is hidden");
    let name = name.get_name();
    refuse_strays(arguments, name)?;
    let progress = |share| console.progress(share);
    let scope = Scope {
        time: arguments.time,
        size: arguments.size.map(usize::from),
        programs: arguments.programs.map(|programs| programs as usize),
        reference: arguments.expect.as_deref().map(|name| models::find(name, &[], &[])).transpose()?,
        seed: arguments.machine.seed.unwrap_or(USUAL_SEED),
        progress: &progress,
    };
    let folder = arguments.out.as_deref().map(Folder::create).transpose()?;
    console.start_progress(1);
    let found = match arguments.name {
        Name::Tso => tso::study(&scope, &mut *arguments.machine.native(console)?),
        Name::Iriw => iriw::study(&scope, &mut *arguments.machine.native(console)?),
        Name::Jvm => {
            let mut on_jvm = arguments.machine.jvm(&arguments.java, None, console)?;
            jvm::study(&scope, &mut on_jvm, &mut *arguments.machine.native(console)?)
        }
        Name::Cookbook => cookbook::study(&scope, arguments.without.as_deref()),
        Name::Transforms => transforms::study(&scope),
    };
    console.end_progress();
    let found = found.map_err(Stop::failed)?;
    if found.claims_that(Standing::Fails).next().is_some() {
        *status = Status::Violated;
    } else if arguments.strict && found.claims_that(Standing::Untested).next().is_some() {
        *status = Status::Undecided;
    }
    // Neither failure is to cost the other copy.
    let printed = console.print(|out| study::write(out, arguments.format, &found));
    if let Some(folder) = folder {
        let extensions = FILES.iter().map(|&(_, extension)| extension).chain(["jsonl"]);
        folder.set_aside(name, extensions.map(|extension| format!("{name}.{extension}")), console)?;
        if !found.stored.is_empty() {
            folder.write(format!("{name}.jsonl"), |out| {
                found.stored.iter().try_for_each(|entry| entry.write(out))
            })?;
        }
        for (format, extension) in FILES {
            folder.write(format!("{name}.{extension}"), |out| study::write(out, format, &found))?;
        }
    }
    Ok(printed?)
}

/// An option that would be ignored must not look as if it had been obeyed.
fn refuse_strays(arguments: &arguments::Study, name: &str) -> Result<(), Stop> {
    use Name::*;
    let options: [(&str, bool, &[Name]); 7] = [
        ("--size", arguments.size.is_some(), &[Tso, Cookbook, Jvm]),
        ("--programs", arguments.programs.is_some(), &[Tso, Transforms]),
        ("--without", arguments.without.is_some(), &[Cookbook]),
        ("--cpus", arguments.machine.cpus.is_some(), &[Tso, Iriw, Jvm]),
        ("--java", arguments.java.path.is_some(), &[Jvm]),
        ("--jvm-args", !arguments.java.jvm_args.is_empty(), &[Jvm]),
        ("--target", arguments.machine.target.is_some(), &[Tso, Iriw]),
    ];
    let stray = options.iter().find(|(_, is_given, studies)| *is_given && !studies.contains(&arguments.name));
    stray.map_or(Ok(()), |(option, ..)| Err(Stop::Usage(format!("`study {name}` has no use for {option}"))))
}
