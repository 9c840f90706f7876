//! Has a compiler of the user's compile a source test, and makes a litmus test of its assembly.
//!
//! | File | Job |
//! | --- | --- |
//! | `names.rs` | The symbol of each location, each result and each thread |
//! | `source.rs` | Each thread as a function in C or Rust, with no barrier of ours |
//! | `listing.rs` | The compiler's assembly, cut into functions and constants |
//! | `thread.rs` | One function as a column of a test, with its calls written out |
//! | `targets.rs` | What each architecture needs for that: its stack, its calls and its global offset table |
//! | `idioms.rs` | The sequences that a test must spell otherwise |
//! | `outlined.rs` | AArch64's outlined atomics |
//! | `litmus.rs` | The text of the whole test |

mod idioms;
mod listing;
mod litmus;
mod names;
mod outlined;
mod source;
mod targets;
mod thread;

use std::fs;
use std::process::Command;

use itertools::Itertools;

use super::ToolError;
use super::tool::output;
use crate::base::provenance::command_line;
use crate::program::{Language, Program};
pub use listing::Listing;
pub use litmus::CompiledText;
pub use names::Names;
use outlined::Outlined;

/// A command that compiles C, or Rust.
#[derive(Clone)]
pub struct UsersCompiler {
    words: Vec<String>,
    /// The first line of its answer to `--version`.
    pub version: String,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum CompileError {
    #[error("`{command}` does not start: {cause}")]
    DoesNotStart { command: String, cause: ToolError },
    #[error("`{command}` cannot compile it: {cause}")]
    Failed { command: String, cause: ToolError },
    #[error("`{0}` wrote no assembly for x86-64, AArch64, little-endian Power or 64-bit RISC-V")]
    NoAssembly(String),
    #[error("cannot write the source for the compiler: {0}")]
    Unwritable(String),
    #[error("a compiler can be given only tests in C, C++ or Rust")]
    Language,
    #[error("a compiler cannot be given a test with {0}")]
    Unsupported(&'static str),
    #[error("the compiled code has `{line}`, which cannot be read: {cause}")]
    Unreadable { line: String, cause: &'static str },
}

/// What a compiler has made of one test.
pub struct Translation {
    pub names: Names,
    /// The functions that the compiler was given.
    pub source: String,
    /// A test for each way in which the code can run, with the words for that way if there are several.
    pub tests: Vec<(&'static str, CompiledText)>,
}

impl UsersCompiler {
    pub fn new(words: Vec<String>) -> Result<Self, CompileError> {
        let mut compiler = Self { words, version: String::new() };
        let answer = output(compiler.start().arg("--version"));
        let answer =
            answer.map_err(|cause| CompileError::DoesNotStart { command: compiler.command(), cause })?;
        compiler.version = answer.lines().next().unwrap_or_default().trim().into();
        Ok(compiler)
    }

    /// Gives each gcc, clang and rustc on `PATH` once, with its usual option for optimising.
    pub fn on_path() -> Vec<Self> {
        let folders = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect_vec();
        let files = folders.iter().flat_map(fs::read_dir).flatten().flatten();
        let names = files.filter_map(|file| file.file_name().into_string().ok()).filter(|name| {
            let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '-');
            matches!(stem, "gcc" | "clang" | "rustc") || stem.ends_with("-linux-gnu-gcc")
        });
        let names = names.sorted_by_key(|name| (name.len(), name.clone()));
        let names = names.unique_by(|name| which::which(name).ok().and_then(|path| path.canonicalize().ok()));
        let with_option =
            |name: String| vec![name.clone(), if name.starts_with("rustc") { "-O" } else { "-O2" }.into()];
        // One for another architecture than ours makes no assembly that we know.
        let compilers = names.filter_map(|name| Self::new(with_option(name)).ok());
        compilers.filter(|compiler| compiler.translate(&[]).is_ok()).collect()
    }

    /// Gives the command as it would be typed.
    pub fn command(&self) -> String {
        command_line(self.words.clone())
    }

    /// Gives the command with the version.
    pub fn title(&self) -> String {
        format!("`{}` ({})", self.command(), self.version)
    }

    pub fn language(&self) -> Language {
        if self.version.starts_with("rustc") { Language::Rust } else { Language::C }
    }

    fn start(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]);
        command
    }

    /// Compiles the programs, which must be in its language, in one run of the command.
    pub fn translate(
        &self,
        programs: &[&Program],
    ) -> Result<Vec<Result<Translation, CompileError>>, CompileError> {
        let mut parts = Vec::new();
        for (number, program) in programs.iter().enumerate() {
            let names = Names::of(program, (programs.len() > 1).then_some(number));
            parts.push(source::functions(program, &names).map(|functions| (names, functions)));
        }
        let whole = |functions: &str| source::file(self.language(), functions);
        let assembly =
            self.assemble(&whole(&parts.iter().flatten().map(|(_, functions)| functions).join("\n")))?;
        let listing = Listing::read(&assembly).ok_or(CompileError::NoAssembly(self.command()))?;
        let translate = |(program, part): (&&Program, Result<(Names, String), CompileError>)| {
            let (names, functions) = part?;
            let tests = listing.tests_of(program, &names, &self.command())?;
            Ok(Translation { source: whole(&functions), names, tests })
        };
        Ok(programs.iter().zip(parts).map(translate).collect())
    }

    fn assemble(&self, source: &str) -> Result<String, CompileError> {
        let unwritable = |error: std::io::Error| CompileError::Unwritable(error.to_string());
        let folder = tempfile::Builder::new().prefix("litmuslab-").tempdir().map_err(unwritable)?;
        let mut command = self.start();
        let input = folder.path().join(if self.language() == Language::Rust { "test.rs" } else { "test.c" });
        if self.language() == Language::Rust {
            command.args(["--crate-type=lib", "--emit=asm"]);
        } else {
            command.arg("-S");
        }
        fs::write(&input, source).map_err(unwritable)?;
        let assembly = folder.path().join("test.s");
        let ran = output(command.arg("-o").arg(&assembly).arg(input));
        ran.map_err(|cause| CompileError::Failed { command: self.command(), cause })?;
        let bytes = fs::read(assembly).map_err(|_| CompileError::NoAssembly(self.command()))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

impl Listing {
    /// Writes the program's test for each way in which this code can run.
    pub fn tests_of(
        &self,
        program: &Program,
        names: &Names,
        command: &str,
    ) -> Result<Vec<(&'static str, CompiledText)>, CompileError> {
        let write = |outlined| litmus::text(program, names, self, outlined, command);
        Ok(match [write(Outlined::Exclusives)?, write(Outlined::Lse)?] {
            [only, same] if only == same => vec![("", only)],
            [exclusives, lse] => vec![("without LSE", exclusives), ("with LSE", lse)],
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operands_that_no_assembler_takes_are_left_for_the_dialect_to_refuse() {
        let mut lines = Vec::from(["lwarx", "stwcx. 3,0,4", "bne 0,.L1", "isync"].map(String::from));
        idioms::depend_on_exchange(&mut lines);
        assert_eq!(lines.len(), 4);
        let rewritten = targets::rewrite(crate::program::Architecture::AArch64, "ldr x0, é, :got_lo12:x]");
        assert_eq!(rewritten, ["add x0, é, :lo12:x"]);
    }
}
