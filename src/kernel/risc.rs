//! What the AArch64, Power and RISC-V kernels share: one `asm!` block, in which the compiler picks every register.

use std::collections::BTreeSet;
use std::ops::Range;

use super::body::{self, Execution};
use super::listing::{Line, Switching, listing};
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::architecture::risc::{FIRST_SYMBOLIC, FLAGS};
use crate::program::{Expr, Flow, Form, Op, RegisterId, Thread};

/// What `asm!` can spare on all three.
const MAX_OPERANDS: usize = 25;

const FLAG_REGISTERS: Range<RegisterId> = FLAGS..FLAGS + 4;

/// Collects the operands of a block as its instructions are written.
#[derive(Default)]
pub struct Operands {
    registers: BTreeSet<RegisterId>,
    constants: Vec<i64>,
    pub features: BTreeSet<&'static str>,
    /// The instructions name these machine registers themselves, so the compiler must keep clear of them.
    pub scratch: &'static [&'static str],
    /// What an instruction needs that a kernel cannot keep for it.
    pub unkept: Option<&'static str>,
}

impl Operands {
    /// The operand's name.
    pub fn register(&mut self, register: RegisterId) -> String {
        self.registers.insert(register);
        format!("r{register}")
    }

    /// The name of an operand that holds `number`.
    pub fn constant(&mut self, number: i64) -> String {
        self.constants.extend((!self.constants.contains(&number)).then_some(number));
        format!("c{}", self.constants.iter().position(|&known| known == number).unwrap_or_default())
    }
}

pub struct Assembler<I> {
    /// Writes the instruction with this index.
    pub instruction: fn(&I, usize, &mut Operands) -> String,
    pub branch_target: fn(&I) -> Option<usize>,
    /// The class of registers that can serve for anything.
    pub class: &'static str,
    /// Operands for what the instructions change besides their registers.
    pub clobbers: &'static [&'static str],
    /// Clears the flags, as the models have them at the start.
    pub clear_flags: &'static [&'static str],
    /// A statement that drops any reservation that an earlier execution or another thread left.
    pub clear_reservation: &'static str,
    pub switching: Switching,
    /// Operands for what `switching` changes besides its variables.
    pub switching_clobbers: &'static [&'static str],
}

impl<I> Assembler<I> {
    pub(super) fn execution(
        &self,
        instructions: &[(I, Span)],
        thread: &Thread,
        form: body::Form,
    ) -> Result<Execution> {
        let flow = thread.flow();
        let mut operands = Operands::default();
        let uses = |is_wanted: &dyn Fn(RegisterId) -> bool| {
            flow.ops.iter().any(|(op, _)| op.inputs().any(|input| input.uses(is_wanted)))
        };
        let reads_flags = uses(&|register| FLAG_REGISTERS.contains(&register));
        let line = |(index, (instruction, span)): (usize, &(I, Span))| Line {
            text: (self.instruction)(instruction, index, &mut operands),
            span: *span,
            target: (self.branch_target)(instruction),
        };
        let lines = instructions.iter().enumerate().map(line).collect();
        let is_sliced = form == body::Form::Sliced;
        let start = if reads_flags { self.clear_flags } else { &[] };
        let (mut arguments, accesses) = listing(lines, &flow, start, is_sliced.then_some(&self.switching));
        let variables = if is_sliced { &["point", "left", "flags"][..] } else { &[] };
        let Operands { registers, constants, features, scratch, unkept } = operands;
        if let Some(state) = unkept {
            let message =
                format!("this thread uses {state}, which a model can follow but a kernel cannot keep");
            return Err(Diagnostic::at(instructions[0].1, message));
        }
        if registers.len() + constants.len() + variables.len() + scratch.len() > MAX_OPERANDS {
            let message = format!(
                "this thread uses more than {MAX_OPERANDS} registers, which is all that a kernel has for it"
            );
            return Err(Diagnostic::at(instructions[0].1, message));
        }

        let class = self.class;
        let is_exclusive =
            flow.ops.iter().any(|(op, _)| op.access().is_some_and(|access| access.form == Form::Exclusive));
        let is_empty = arguments.is_empty();
        arguments.extend(variables.iter().map(|variable| format!("{variable} = inout({class}) {variable}")));
        arguments
            .extend(registers.iter().map(|register| format!("r{register} = inout({class}) r{register}")));
        // Not `in`, with which a constant could share the register of a variable that starts out equal to it.
        arguments.extend(
            constants
                .iter()
                .enumerate()
                .map(|(index, number)| format!("c{index} = inout({class}) {number}i64 => _")),
        );
        arguments.extend(scratch.iter().map(|register| format!("out(\"{register}\") _")));
        arguments.extend(self.clobbers.iter().map(|&clobber| clobber.to_owned()));
        arguments
            .extend(self.switching_clobbers.iter().filter(|_| is_sliced).map(|&clobber| clobber.to_owned()));
        let before = if is_exclusive { self.clear_reservation } else { "" };
        let statements = match is_empty {
            true => String::new(),
            false => format!("{before}asm!(\n{},\noptions(nostack));\n", arguments.join(",\n")),
        };
        // A reservation covers a whole line, so a neighbour there could pass for the reserved location.
        Ok(Execution {
            statements,
            registers,
            accesses,
            keeps_flags: is_sliced,
            may_call: false,
            uses_addresses: computes_with_addresses(&flow, thread),
            fixed_spacing: is_exclusive,
            features,
        })
    }
}

/// Whether an address from the initial state can be anything but the base of an access.
fn computes_with_addresses(flow: &Flow, thread: &Thread) -> bool {
    let is_address = |register: RegisterId| thread.registers[register].initial.is_address();
    let is_bookkeeping = |op: &Op| matches!(op, Op::Assign { register, .. } if (FLAG_REGISTERS.end..FIRST_SYMBOLIC).contains(register));
    let values = flow
        .ops
        .iter()
        .filter(|(op, _)| !is_bookkeeping(op))
        .flat_map(|(op, _)| op.inputs().skip(op.access().iter().count()));
    values.into_iter().any(|value: &Expr| value.uses(is_address))
}
