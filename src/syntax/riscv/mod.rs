//! The `RISCV` dialect.

mod access;
mod instruction;

use super::declarations::Declarations;
use super::risc::{self, Symbols, Syntax};
use super::symbols::Symbol;
use super::tokens::Tokens;
use super::{Dialect, RegisterView, table};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::program::architecture::riscv::{Instruction, ZERO};
use crate::program::{Code, Operator, RegisterId, Thread, Value, Width};

pub(super) const DIALECT: Dialect = Dialect {
    name: "RISCV",
    read_threads,
    find_register: |thread, name| Some(RegisterView::whole(thread, register(name)?)),
    may_observe_nothing: false,
    language: None,
};

/// The names of `x0` to `x31` in the calling convention.
const ABI_NAMES: [&str; 32] = [
    "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4", "a5", "a6",
    "a7", "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4", "t5", "t6",
];

const SYNTAX: Syntax<Instruction> = Syntax {
    register: |name| Some((register(name)?, Width::W64)),
    registers: ABI_NAMES.len(),
    prefix: 'x',
    instruction: |tokens, symbols| RiscVParser { tokens, symbols }.instruction(),
    branch_target: |instruction| {
        if let Instruction::Branch(_, target) = instruction { Some(target) } else { None }
    },
    wide_registers,
    code: Code::RiscV,
};

fn read_threads(tokens: &mut Tokens, declarations: &mut Declarations) -> Result<Vec<Thread>> {
    for entry in &declarations.registers {
        if register(&entry.name) == Some(ZERO) && entry.initial.is_some_and(|value| value != Value::ZERO) {
            return Err(Diagnostic::at(entry.span, format!("`{}` is always zero", entry.name)));
        }
    }
    SYNTAX.read_threads(tokens, declarations)
}

fn register(name: &str) -> Option<RegisterId> {
    let name = if name.eq_ignore_ascii_case("fp") { "s0" } else { name };
    risc::numbered(name, 'x', ABI_NAMES.len())
        .or_else(|| ABI_NAMES.iter().position(|known| known.eq_ignore_ascii_case(name)))
}

fn wide_registers(instruction: &Instruction) -> Vec<RegisterId> {
    match *instruction {
        Instruction::Load { to: data, memory, .. }
        | Instruction::LoadReserved { to: data, memory }
        | Instruction::Store { from: data, memory, .. }
        | Instruction::StoreConditional { from: data, memory, .. }
            if memory.cell.width == Width::W64 =>
        {
            vec![data]
        }
        Instruction::Amo { to, from, memory, .. } if memory.cell.width == Width::W64 => vec![to, from],
        Instruction::LoadImmediate { to, value } if !Width::W32.holds(value) => vec![to],
        Instruction::Compute { computation, width: Width::W64, to, .. }
            if matches!(computation.operator, Operator::ShiftLeft | Operator::Mul) =>
        {
            vec![to]
        }
        _ => Vec::new(),
    }
}

struct RiscVParser<'r, 'a> {
    tokens: &'r mut Tokens<'a>,
    symbols: &'r mut Symbols,
}

/// The range of the numbers that 12 bits hold.
const IMMEDIATES: (i64, i64) = (-2048, 2047);

impl RiscVParser<'_, '_> {
    fn register(&mut self) -> Result<RegisterId> {
        if let Some(symbolic) = self.symbols.read(self.tokens)? {
            return Ok(symbolic);
        }
        let name = self.tokens.next()?;
        register(name.text).ok_or_else(|| name.unexpected("a register from x0 to x31, or one such as `a0`"))
    }

    /// Reads `%name(`, if that comes next.
    fn eat_relocation(&mut self, name: &str) -> Result<bool> {
        let mut ahead = *self.tokens;
        let is_next = ahead.eat("%")? && ahead.eat(name)? && ahead.eat("(")?;
        if is_next {
            *self.tokens = ahead;
        }
        Ok(is_next)
    }

    /// Reads `%lo(x)` or `%pcrel_lo(label)`, if one comes next. The second has no symbol, since `auipc` gives it all.
    fn low_part(&mut self) -> Result<Option<Option<Symbol>>> {
        let symbol = if self.eat_relocation("lo")? {
            Some(self.symbols.symbol(self.tokens)?)
        } else if self.eat_relocation("pcrel_lo")? {
            table::label(self.tokens).map(|_| None)?
        } else {
            return Ok(None);
        };
        self.tokens.expect(")").map(|_| Some(symbol))
    }

    fn register_and_comma(&mut self) -> Result<RegisterId> {
        let register = self.register()?;
        self.tokens.expect(",").map(|_| register)
    }
}
