//! The `gen` command.

use std::fs;
use std::path::Path;

use annotate_snippets::Level;
use itertools::Itertools;

use super::console::Console;
use super::folder::Folder;
use super::{Stop, arguments};
use crate::base::diagnostic::Diagnostic;
use crate::base::words::counted;
use crate::program::Architecture;
use crate::suite::generate::cycle::Cycle;
use crate::suite::generate::dialect::Dialect;
use crate::suite::generate::{self, Generated, critical, random};

/// More is surely a mistake, and would take long to find out.
const MAX_TESTS: usize = 200_000;

pub fn generate(arguments: &arguments::Gen, console: &Console) -> Result<(), Stop> {
    let tests = generate::distinct(tests(arguments)?);
    let is_listed = !arguments.cycles.is_empty();
    match (&arguments.out, &tests[..]) {
        (_, []) => Err(Stop::Usage("no critical cycle fits those limits and links".into())),
        (Some(folder), _) => {
            store(folder, &tests)?;
            let line = format!("Wrote {} to {}.", counted(tests.len(), "test"), folder.display());
            Ok(console.say(&line)?)
        }
        (None, [_, _, ..]) if !is_listed => Err(Stop::Usage(format!(
            "that makes {}; name a folder for them with --out",
            counted(tests.len(), "test")
        ))),
        (None, _) => {
            Ok(console.print(|out| write!(out, "{}", tests.iter().map(Generated::text).join("\n")))?)
        }
    }
}

fn tests(arguments: &arguments::Gen) -> Result<Vec<Generated>, Stop> {
    let dialect = arguments.dialect.unwrap_or(Dialect::of(Architecture::host().unwrap_or(Architecture::X86)));
    if !arguments.cycles.is_empty() {
        let test = |text: &String| {
            let test = Cycle::parse(text, dialect)
                .and_then(|cycle| cycle.test().map_err(|error| Diagnostic::new(error.to_string())));
            test.map_err(|error| {
                Stop::Rendered(error.render(Level::ERROR, &format!("the cycle `{text}`"), ""))
            })
        };
        return arguments.cycles.iter().map(test).collect();
    }
    let palette = dialect.palette(&arguments.links, &arguments.modes);
    let palette = palette.and_then(|palette| palette.with_parts(&arguments.parts)).map_err(Stop::failed)?;
    if !dialect.is_source() && arguments.flow.concat().iter().any(|flow| flow.needs_source()) {
        return Err(Stop::Usage(format!(
            "`else` and `copies` can be written in C, Java and Rust, but not in {}",
            dialect.name
        )));
    }
    let size = arguments.size.into();
    let threads = arguments.threads.into();
    let too_many = || Stop::Usage(format!("that makes over {}; ask for fewer", counted(MAX_TESTS, "test")));
    if let Some(count) = arguments.random {
        let count = usize::try_from(count).ok().filter(|&count| count <= MAX_TESTS).ok_or_else(too_many)?;
        return Ok(random::programs(&palette, &arguments.flow.concat(), size, threads, arguments.seed)
            .take(count)
            .collect());
    }
    let cycles = (4..=size)
        .flat_map(|edges| critical::cycles(&palette, edges, threads))
        .take(MAX_TESTS + 1)
        .collect_vec();
    if cycles.len() > MAX_TESTS {
        return Err(too_many());
    }
    cycles.iter().map(|cycle| cycle.test().map_err(Stop::failed)).collect()
}

/// Writes nothing if that would overwrite another test.
fn store(path: &Path, tests: &[Generated]) -> Result<(), Stop> {
    let file = |test: &Generated| format!("{}.litmus", test.name);
    let is_taken =
        |test: &&Generated| fs::read(path.join(file(test))).is_ok_and(|held| held != test.text().as_bytes());
    if let Some(test) = tests.iter().find(is_taken) {
        let taken = path.join(file(test));
        return Err(Stop::Usage(format!("{} holds another test; choose another folder", taken.display())));
    }
    let folder = Folder::create(path)?;
    tests.iter().try_for_each(|test| folder.write(file(test), |out| out.write_all(test.text().as_bytes())))
}
