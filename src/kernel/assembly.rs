//! The assembly that rustc makes of a source test's threads, for people to read.
//!
//! The statements are those of the kernel. Only their surroundings differ: here each location and each observed
//! register is a static variable, so that the instructions name it.

use itertools::Itertools;

use super::body::{self, Form};
use super::{BuildError, LIBRARY_HEAD, PRELUDE, Rustc, ThreadCode};
use crate::program::{Architecture, Program};

/// Without it, every address would first be loaded from a table.
const DIRECT_ADDRESSES: &str = "-Crelocation-model=static";

/// Gives the lines of each thread. `program` must be a source test that is mapped to `architecture`.
pub fn of_threads(
    rustc: &Rustc,
    program: &Program,
    architecture: Architecture,
    triple: Option<&str>,
) -> Result<Vec<Vec<String>>, BuildError> {
    let locations = program.locations.iter().map(|location| (location.name.as_str(), location.bytes()));
    let keys =
        program.question.observed.iter().map(|key| (key.name.rsplit(':').next().unwrap_or_default(), 8));
    let variables = locations.chain(keys).collect_vec();
    let mut source = format!("{LIBRARY_HEAD}{PRELUDE}");
    for (index, (_, bytes)) in variables.iter().enumerate() {
        source += &format!(
            "#[no_mangle] pub static mut {}: [u64; {}] = [0; _];\n",
            symbol(index),
            bytes.div_ceil(8)
        );
    }
    for thread in 0..program.threads.len() {
        source += &function(program, thread, architecture);
    }
    let assembly = rustc.assembly(&source, triple, &[DIRECT_ADDRESSES])?;
    let entries = table_of_contents(&assembly);
    let with_names = |line: String| {
        let line = entries
            .iter()
            .fold(line, |line, (label, symbol)| line.replace(&format!("{label}@"), &format!("{symbol}@")));
        variables.iter().enumerate().fold(line, |line, (index, (name, _))| line.replace(&symbol(index), name))
    };
    let thread = |thread: usize| {
        lines_of(&assembly, &format!("thread_{thread}")).into_iter().map(with_names).collect()
    };
    Ok((0..program.threads.len()).map(thread).collect())
}

/// Power reaches every variable through a table. This gives each entry's label with the symbol that it holds.
fn table_of_contents(assembly: &str) -> Vec<(&str, &str)> {
    let mut entries = Vec::new();
    for (label, entry) in assembly.lines().tuple_windows() {
        let symbol = entry.trim_start().strip_prefix(".tc ").and_then(|entry| entry.split('[').next());
        entries.extend(label.strip_suffix(':').zip(symbol));
    }
    entries
}

/// Gives a variable's symbol, which ends in a letter, so that no symbol is the start of another.
fn symbol(variable: usize) -> String {
    format!("variable_{variable}_s")
}

fn function(program: &Program, thread: usize, architecture: Architecture) -> String {
    let code =
        ThreadCode::of(program, thread, architecture, Form::Whole).expect("only assembly can lack a kernel");
    let locations = program.locations.len();
    let arms =
        (0..locations).map(|index| format!("{index} => &raw mut {} as *mut u8,", symbol(index))).join(" ");
    let save = |(key, register): (usize, _)| {
        format!("(&raw mut {} as *mut i64).write_volatile(r{register});\n", symbol(locations + key))
    };
    // The comment keeps equal functions from being merged.
    format!(
        "#[no_mangle] pub unsafe extern \"C\" fn thread_{thread}() {{\n\
         let at = |location: usize| -> *mut u8 {{ match location {{ {arms} _ => abort() }} }};\n\
         asm!(\"/* {thread} */\", options(nostack, preserves_flags));\n{}{}{}}}\n",
        body::declare(&code.registers),
        code.execution.statements,
        program.question.registers_of(thread).map(save).join("")
    )
}

/// Gives a function's instructions, and the labels that they branch to.
pub fn lines_of(assembly: &str, function: &str) -> Vec<String> {
    let label = format!("{function}:");
    let lines = assembly.lines().skip_while(|line| line.trim_start_matches('_') != label).skip(1);
    // On Power a function may have a second entry, whose label starts with a dot like all local ones.
    let code = lines.take_while(|line| {
        !line.starts_with(|first: char| first.is_lowercase() || first == '_') && !line.contains(".Lfunc_end")
    });
    let is_instruction =
        |line: &str| line.starts_with('\t') && line.trim_start().starts_with(char::is_alphabetic);
    let is_label = |line: &str| line.trim_start_matches('.').starts_with("LBB") || line.starts_with(".Ltmp");
    code.filter(|line| is_instruction(line) || is_label(line))
        .map(|line| line.split_whitespace().join(" "))
        .collect()
}
