//! What the `AArch64`, `PPC` and `RISCV` dialects share: numbered and symbolic registers, and the making of threads.

use std::collections::BTreeSet;

use super::declarations::{Declarations, Type, given_registers};
pub use super::symbols::Symbols;
use super::table::{self, Column};
use super::tokens::{Token, Tokens};
use super::{sizes, stack};
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::architecture::risc::FIRST_SYMBOLIC;
use crate::program::{Code, Register, RegisterId, Thread, Value, Width};

/// An instruction, and the label that it branches to. A branch without a label ends the thread.
pub type Unlinked<'a, I> = (I, Option<Token<'a>>);

pub struct Syntax<I> {
    /// The register that a name stands for, and the width of that view of it.
    pub register: fn(&str) -> Option<(RegisterId, Width)>,
    /// How many there are, and what herd7 writes before their numbers.
    pub registers: usize,
    pub prefix: char,
    pub instruction: for<'a> fn(&mut Tokens<'a>, &mut Symbols) -> Result<Unlinked<'a, I>>,
    pub branch_target: fn(&mut I) -> Option<&mut usize>,
    /// The registers that an instruction uses as 64-bit data.
    pub wide_registers: fn(&I) -> Vec<RegisterId>,
    pub code: fn(Vec<(I, Span)>) -> Code,
}

/// The register called `prefix` and a number below `count`, in either letter case.
pub fn numbered(name: &str, prefix: char, count: usize) -> Option<RegisterId> {
    let digits = name.strip_prefix([prefix.to_ascii_lowercase(), prefix.to_ascii_uppercase()])?;
    digits.parse().ok().filter(|&number| number < count && digits == format!("{number}"))
}

/// A number from `least` to `greatest`.
pub fn number_within(tokens: &mut Tokens, (least, greatest): (i64, i64)) -> Result<i64> {
    let first = tokens.peek()?.span;
    let number = tokens.integer()?;
    let error = || {
        Diagnostic::at(
            tokens.since(first),
            format!("this instruction takes a number from {least} to {greatest}"),
        )
    };
    Some(number).filter(|number| (least..=greatest).contains(number)).ok_or_else(error)
}

impl<I: Copy> Syntax<I> {
    pub fn read_threads(&self, tokens: &mut Tokens, declarations: &mut Declarations) -> Result<Vec<Thread>> {
        let mut symbols = Symbols::new(declarations);
        let (columns, rows) = table::read(tokens, |tokens, thread| {
            let first = tokens.peek()?.span;
            let instruction = (self.instruction)(tokens, &mut symbols)?;
            symbols.end_instruction(thread, tokens.since(first), declarations)?;
            Ok((instruction, tokens.since(first)))
        })?;
        declarations.anchors.rows = rows;
        let names: Vec<String> = (0..self.registers).map(|id| format!("{}{id}", self.prefix)).collect();
        let thread = |(number, column)| self.thread(number, column, &names, &symbols, declarations);
        let mut threads = columns.iter().enumerate().map(thread).collect::<Result<Vec<_>>>()?;
        stack::find(&mut threads, declarations);
        symbols.check_low_parts(&threads)?;
        sizes::settle(&threads, Width::W64, declarations)?;
        Ok(threads)
    }

    fn thread(
        &self,
        number: usize,
        column: &Column<(Unlinked<I>, Span)>,
        names: &[String],
        symbols: &Symbols,
        declarations: &Declarations,
    ) -> Result<Thread> {
        let link = |&((mut instruction, label), span): &(Unlinked<I>, Span)| {
            if let Some(target) = (self.branch_target)(&mut instruction) {
                *target = label.map_or(Ok(column.instructions.len()), |label| column.target(label))?;
            }
            Ok((instruction, span))
        };
        let code = column.instructions.iter().map(link).collect::<Result<Vec<_>>>()?;
        let wide: BTreeSet<RegisterId> =
            code.iter().flat_map(|(instruction, _)| (self.wide_registers)(instruction)).collect();
        let find = |name: &str, span| {
            let error = || {
                Diagnostic::at(
                    span,
                    format!(
                        "there is no register `{name}`; they are {0}0 to {0}{1}",
                        self.prefix,
                        self.registers - 1
                    ),
                )
            };
            (self.register)(name).ok_or_else(error)
        };
        let given = given_registers(declarations, number, FIRST_SYMBOLIC, find)?;
        let register = |(id, (declared, initial)): (RegisterId, (Option<Type>, Value))| {
            let name = names.get(id).cloned().unwrap_or_default();
            Register::of_machine(name, initial, declared.and_then(Type::int), wide.contains(&id))
        };
        let all = given.into_iter().chain(symbols.values().map(|value| (None, value)));
        Ok(Thread::new(all.enumerate().map(register).collect(), (self.code)(code)))
    }
}
