//! Text to [`Program`]: the frame that all litmus files share, and a module for each dialect's threads.
//!
//! Whatever is not understood is refused by name, with its place. Nothing is skipped or guessed at.

mod aarch64;
pub mod anchors;
mod condition;
mod declarations;
mod header;
mod initial;
mod landings;
mod lexical;
mod power;
mod risc;
mod riscv;
mod sizes;
mod slips;
mod source;
mod stack;
mod symbols;
mod system;
mod table;
#[cfg(test)]
mod tests;
mod tokens;
mod x86;

use anchors::Anchors;
use declarations::Declarations;
use header::Header;
use itertools::Itertools;
pub use source::jcstress;
use tokens::{Kind, Token, Tokens};

use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::linux::Claim;
use crate::program::objects::Objects;
use crate::program::{IntType, Language, Place, Program, RegisterId, Thread};

const MAX_OPERATIONS: usize = 8192;

struct Dialect {
    /// The first word of a file.
    name: &'static str,
    /// Reads everything up to the condition. For a language that includes the initial state, which may hold code.
    read_threads: fn(&mut Tokens, &mut Declarations) -> Result<Vec<Thread>>,
    /// The register that a condition means by a name.
    find_register: fn(&Thread, &str) -> Option<RegisterView>,
    /// Whether a test may observe nothing, as C tests that only ask about data races do.
    may_observe_nothing: bool,
    /// The dialect's language, unless its threads are machine instructions.
    language: Option<Language>,
}

/// A register, or a part of one, as a condition names it.
struct RegisterView {
    register: RegisterId,
    name: String,
    shown_as: IntType,
}

impl RegisterView {
    fn whole(thread: &Thread, register: RegisterId) -> Self {
        let known = &thread.registers[register];
        Self { register, name: known.name.clone(), shown_as: known.shown_as }
    }
}

const DIALECTS: &[Dialect] = &[
    x86::ATT,
    x86::INTEL,
    source::C,
    source::CPP,
    source::JAVA,
    source::RUST,
    aarch64::DIALECT,
    power::DIALECT,
    riscv::DIALECT,
];

#[derive(Clone, Debug)]
pub struct Parsed {
    pub program: Program,
    /// What is legal but probably a mistake.
    pub warnings: Vec<Diagnostic>,
    pub anchors: Anchors,
}

pub fn parse(text: &str) -> Result<Parsed> {
    if jcstress::is_source_of_tests(text) {
        return jcstress::read(text);
    }
    read(text, Declarations::default())
}

/// With the locations of an assembly test numbered by name. Tools that print tests declare them in any order, which
/// must not make another program of one.
pub fn parse_canonical(text: &str) -> Result<Program> {
    let program = parse(text)?.program;
    if program.is_source() {
        return Ok(program);
    }
    parse_numbered(text, program.locations.iter().map(|location| location.name.as_str()).sorted())
}

/// Parses a test whose first locations are these, in this order.
pub fn parse_numbered<'a>(text: &str, locations: impl Iterator<Item = &'a str>) -> Result<Program> {
    let mut declarations = Declarations::default();
    for name in locations {
        declarations.location(Token { kind: Kind::Word, text: name, span: Span::default() })?;
    }
    Ok(read(text, declarations)?.program)
}

fn read(text: &str, mut declarations: Declarations) -> Result<Parsed> {
    let mut tokens = Tokens::new(text);
    let header = header::read(&mut tokens, &mut declarations)?;
    let is_assembly = header.dialect.language.is_none();
    read_body(tokens, header, declarations)
        .map_err(|error| is_assembly.then(|| system::find_feature(tokens)).flatten().unwrap_or(error))
}

fn read_body(mut tokens: Tokens, header: Header, mut declarations: Declarations) -> Result<Parsed> {
    declarations.language = header.dialect.language;
    if header.dialect.language.is_none() {
        initial::read(&mut tokens, &mut declarations)?;
    }
    let threads = (header.dialect.read_threads)(&mut tokens, &mut declarations)?;
    check_length(&threads)?;
    if let Some((_, (_, span))) = declarations.symbolic.first() {
        return Err(Diagnostic::at(*span, "only `AArch64`, `PPC` and `RISCV` tests have symbolic registers"));
    }
    declarations.check_thread_numbers(threads.len())?;
    let mut warnings = std::mem::take(&mut declarations.warnings);
    warnings.extend(slips::warnings(&threads, &declarations));
    let question = condition::read(&mut tokens, header.dialect, &threads, &mut declarations, &mut warnings)?;
    if header.dialect.language.is_none() {
        system::check_names(&threads, &declarations)?;
    }
    for thread in &threads {
        let is_observed = |stack| {
            question
                .observed
                .iter()
                .any(|own| matches!(own.place, Place::Cell { location, .. } if location == stack))
        };
        if thread.stack.is_some_and(|(stack, _)| is_observed(stack)) {
            return Err(Diagnostic::at(
                question.span.unwrap_or_default(),
                "a test cannot observe a thread's stack",
            ));
        }
    }
    let anchors = std::mem::take(&mut declarations.anchors);
    let mut program = Program {
        x86: declarations.x86,
        objects: Objects::default(),
        name: header.name,
        dialect: header.dialect.name,
        language: if declarations.is_linux { Some(Language::Linux) } else { header.dialect.language },
        claim: declarations.is_linux.then(|| Claim::in_text(tokens.text())).flatten(),
        description: header.description,
        locations: declarations.into_locations()?,
        threads,
        question,
    };
    if program.is_source() && program.only_architecture().is_some() {
        let locations = program.locations.clone();
        program.honour_volatile(|location| locations[location].is_volatile);
    }
    Ok(Parsed { program, warnings, anchors })
}

/// The models' tables grow with the square of this.
fn check_length(threads: &[Thread]) -> Result<()> {
    let mut spans = threads.iter().flat_map(|thread| thread.flow().ops).map(|(_, span)| span);
    spans.nth(MAX_OPERATIONS).map_or(Ok(()), |span| Err(Diagnostic::at(span, length_limit())))
}

fn length_limit() -> String {
    format!("a test can have at most {MAX_OPERATIONS} accesses, fences, assignments and branches")
}
