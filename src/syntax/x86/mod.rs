//! The `X86_64` and `X86` dialects. As in herd7 they have AT&T syntax with 64 bits and Intel syntax with 32, unless a
//! test is plainly in Intel syntax with 64 bits.

mod instruction;
mod mnemonic;
mod operand;
mod stack;
mod string;
mod usage;
mod vector;
mod vector_table;

use litmuslab_harness::MAX_THREADS;

use super::declarations::{Declarations, Type, given_registers};
use super::table::{self, Column};
use super::tokens::{Kind, Tokens};
use super::{Dialect, RegisterView, condition, sizes};
use crate::base::diagnostic::Result;
use crate::program::architecture::x86::{Instruction, Operation, REGISTERS};
use crate::program::{Code, Register, RegisterId, Thread, Value, Width};
use instruction::{JumpGoal, Unlinked};
use stack::Stack;

pub(super) const ATT: Dialect = Dialect {
    name: "X86_64",
    read_threads: |tokens, declarations| Syntax::ATT.suited_to(*tokens).read_threads(tokens, declarations),
    find_register: |thread, name| Syntax::ATT.view(thread, name),
    may_observe_nothing: false,
    language: None,
};

pub(super) const INTEL: Dialect = Dialect {
    name: "X86",
    read_threads: |tokens, declarations| Syntax::INTEL.suited_to(*tokens).read_threads(tokens, declarations),
    find_register: |thread, name| {
        let word = if thread.registers[0].name == "RAX" { Width::W64 } else { Width::W32 };
        Syntax { word, ..Syntax::INTEL }.view(thread, name)
    },
    may_observe_nothing: false,
    language: None,
};

#[derive(Clone, Copy, PartialEq, Eq)]
struct Syntax {
    is_intel: bool,
    /// The width of a whole register.
    word: Width,
    /// Whether the output names registers in capitals.
    has_capitals: bool,
}

impl Syntax {
    const ATT: Self = Self { is_intel: false, word: Width::W64, has_capitals: false };
    const INTEL: Self = Self { is_intel: true, word: Width::W32, has_capitals: true };

    /// Looks through the table for what only Intel syntax with 64 bits has.
    fn suited_to(self, mut tokens: Tokens) -> Self {
        let [mut has_intel, mut has_wide] = [false; 2];
        tokens.in_x86 = true;
        let mut before = "";
        while before != ";" || !condition::comes_next(&tokens).unwrap_or(true) {
            let Some(token) = tokens.next().ok().filter(|token| token.kind != Kind::End) else { break };
            if !self.is_intel && matches!(token.text, "%" | "(") {
                return self;
            }
            let is = |word| token.text.eq_ignore_ascii_case(word);
            let is_register = token.kind == Kind::Word
                && Self::ATT.register(token.text).is_some_and(|(_, width)| width >= Width::W32);
            let is_vector = vector::register_named(token.text);
            has_wide |= is_vector.is_some_and(|(number, _)| number >= 8) && before != "["
                || is("movsq")
                || is("stosq");
            has_intel |= is_register
                || is_vector.is_some()
                || is("ptr")
                || before == "," && token.kind == Kind::Number;
            has_wide |= is_register && Self::INTEL.register(token.text).is_none() || is("qword");
            before = token.text;
        }
        let is_wide_intel = if self.is_intel { has_wide } else { has_intel };
        if is_wide_intel { Self { is_intel: true, word: Width::W64, ..self } } else { self }
    }

    /// The register and width that `name` stands for, in either letter case.
    fn register(self, name: &str) -> Option<(RegisterId, Width)> {
        let count = if self.word == Width::W64 { REGISTERS.len() } else { 7 };
        let widths =
            [Width::W8, Width::W16, Width::W32, Width::W64].into_iter().filter(|&width| width <= self.word);
        let mut views = widths.flat_map(|width| (0..count).map(move |register| (register, width)));
        views.find(|&(register, width)| width.pick(REGISTERS[register]).eq_ignore_ascii_case(name))
    }

    /// As herd7 prints it.
    fn spell(self, register: RegisterId, width: Width) -> String {
        let name = width.pick(REGISTERS[register]);
        if self.has_capitals { name.to_uppercase() } else { name.to_owned() }
    }

    fn view(self, thread: &Thread, name: &str) -> Option<RegisterView> {
        let (register, width) = self.register(name)?;
        let mut shown_as = thread.registers[register].shown_as;
        shown_as.width = shown_as.width.min(width);
        Some(RegisterView { register, name: self.spell(register, width), shown_as })
    }

    fn read_threads(self, tokens: &mut Tokens, declarations: &mut Declarations) -> Result<Vec<Thread>> {
        tokens.in_x86 = true;
        let mut stacks: Vec<Stack> = (0..MAX_THREADS).map(Stack::of).collect();
        let (columns, rows) = table::read(tokens, |tokens, thread| {
            instruction::read(self, tokens, declarations, &mut stacks[thread])
        })?;
        declarations.anchors.rows = rows;
        let code = columns.iter().map(link).collect::<Result<Vec<_>>>()?;
        let thread = |(number, instructions): (usize, Vec<Instruction>)| {
            Ok(Thread::new(self.registers(number, &instructions, declarations)?, Code::X86(instructions)))
        };
        let mut threads = code.into_iter().enumerate().map(thread).collect::<Result<Vec<_>>>()?;
        super::stack::find(&mut threads, declarations);
        string::settle(&mut threads, declarations)?;
        let landings = sizes::settle(&threads, self.word, declarations)?;
        string::check_bounds(&mut threads, &landings, declarations)?;
        declarations.x86 = usage::of(&threads, &landings, declarations);
        Ok(threads)
    }

    fn registers(
        self,
        thread: usize,
        code: &[Instruction],
        declarations: &Declarations,
    ) -> Result<Vec<Register>> {
        let find = |name: &str, span| self.register(name).ok_or_else(|| self.unknown_register(name, span));
        let given = given_registers(declarations, thread, REGISTERS.len(), find)?;
        let register = |(register, (declared, initial)): (RegisterId, (Option<Type>, Value))| {
            let is_wide = code
                .iter()
                .any(|line| line.width == Width::W64 && line.data_registers().any(|used| used == register));
            Register::of_machine(
                self.spell(register, self.word),
                initial,
                declared.and_then(Type::int),
                is_wide,
            )
        };
        Ok(given.into_iter().enumerate().map(register).collect())
    }
}

/// Replaces labels by the indices of their instructions.
fn link(column: &Column<Unlinked>) -> Result<Vec<Instruction>> {
    let link_one = |Unlinked { instruction, target }: &Unlinked| {
        let mut instruction = instruction.clone();
        if let (Operation::Jump(_, index), Some(target)) = (&mut instruction.operation, target) {
            *index = match target {
                JumpGoal::Label(label) => column.target(*label)?,
                JumpGoal::End => column.instructions.len(),
            };
        }
        Ok(instruction)
    };
    column.instructions.iter().map(link_one).collect()
}
