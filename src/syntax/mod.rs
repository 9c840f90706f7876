//! Text to [`Program`]: the frame that all litmus files share, and a module for each dialect's threads.
//!
//! Whatever is not understood is refused by name, with its place. Nothing is skipped or guessed at.

mod condition;
mod declarations;
mod header;
mod initial;
mod rust;
mod table;
mod tokens;
mod x86;

use declarations::Declarations;
use tokens::Tokens;

use crate::diagnostic::{Diagnostic, Result};
use crate::program::{IntType, Program, RegisterId, Thread};

struct Dialect {
    /// The first word of a file.
    name: &'static str,
    /// Reads everything between the initial state and the condition.
    read_threads: fn(&mut Tokens, &mut Declarations) -> Result<Vec<Thread>>,
    /// The register that a condition means by a name.
    find_register: fn(&Thread, &str) -> Option<RegisterView>,
}

/// A register, or a part of one, as a condition names it.
struct RegisterView {
    register: RegisterId,
    name: String,
    shown_as: IntType,
}

const DIALECTS: &[Dialect] = &[x86::ATT, x86::INTEL, rust::DIALECT];

#[derive(Debug)]
pub struct Parsed {
    pub program: Program,
    /// What is legal but probably a mistake.
    pub warnings: Vec<Diagnostic>,
}

pub fn parse(text: &str) -> Result<Parsed> {
    let mut tokens = Tokens::new(text);
    let header = header::read(&mut tokens)?;
    let mut declarations = initial::read(&mut tokens)?;
    let threads = (header.dialect.read_threads)(&mut tokens, &mut declarations)?;
    declarations.check_thread_numbers(threads.len())?;
    let (question, warnings) = condition::read(&mut tokens, header.dialect, &threads, &mut declarations)?;
    let program = Program {
        name: header.name,
        dialect: header.dialect.name,
        description: header.description,
        locations: declarations.into_locations()?,
        threads,
        question,
    };
    Ok(Parsed { program, warnings })
}
