//! A RISC-V thread's own instructions, as the assembler reads them.

use itertools::Itertools;

use super::listing::{Switching, reference};
use super::risc::{Assembler, Operands};
use crate::program::architecture::riscv::fences::Sets;
use crate::program::architecture::riscv::{AMOS, Amo, Instruction, Memory, Operand, ZERO};
use crate::program::{Fence, Order, RegisterId, Width};

pub(super) const ASSEMBLER: Assembler<Instruction> = Assembler {
    instruction: |instruction, index, operands| Printer { operands }.instruction(*instruction, index),
    branch_target: |instruction| {
        if let Instruction::Branch(_, target) = instruction { Some(*target) } else { None }
    },
    class: "reg",
    clobbers: &[],
    clear_flags: &[],
    clear_reservation: "let mut spare = 0u32;\nasm!(\"sc.w zero, zero, ({})\", in(reg) &mut spare, options(nostack));\n",
    // There are no flags to keep.
    switching: Switching {
        enter: &["/* {flags} */"],
        dispatch: &["addi {point}, {point}, -1", "beqz {point}, HEREf"],
        point: &["HERE:", "li {point}, NUMBER", "beqz {left}, OUTf", "addi {left}, {left}, -1"],
        leave: &["li {point}, -1", "OUT:"],
    },
    switching_clobbers: &[],
};

struct Printer<'o> {
    operands: &'o mut Operands,
}

impl Printer<'_> {
    fn instruction(&mut self, instruction: Instruction, index: usize) -> String {
        match instruction {
            Instruction::Compute { computation, width, to, left, right } => {
                let (name, right) = match right {
                    Operand::Register(register) => (computation.name, self.register(register)),
                    Operand::Immediate(number) => (computation.immediate_name, number.to_string()),
                };
                let word = if width == Width::W32 { "w" } else { "" };
                format!("{name}{word} {}, {right}", self.registers(&[to, left]))
            }
            Instruction::LoadImmediate { to, value } => format!("li {}, {value}", self.register(to)),
            Instruction::Load { to, memory, .. } => self.plain(to, memory, Sets::R),
            Instruction::Store { from, memory, .. } => self.plain(from, memory, Sets::W),
            Instruction::LoadReserved { to, memory } => self.atomic("lr", &[to], memory),
            Instruction::StoreConditional { status, from, memory } => {
                self.atomic("sc", &[status, from], memory)
            }
            // Not every assembler knows the name, and a processor without it traps.
            Instruction::Amo { amo: Amo::CompareAndSwap, to, from, memory } => {
                let ordering = 2 * u8::from(memory.order.acquires()) + u8::from(memory.order.releases());
                let registers = self.registers(&[to, memory.base, from]);
                format!(".insn r 0x2f, {}, {}, {registers}", memory.cell.width as u8, 0x14 + ordering)
            }
            Instruction::Amo { amo, to, from, memory } => {
                let (name, _) = AMOS.iter().find(|(_, known)| *known == amo).expect("every AMO has a name");
                self.atomic(name, &[to, from], memory)
            }
            Instruction::Branch(None, target) => format!("j {}", reference(index, target)),
            Instruction::Branch(Some((test, registers)), target) => {
                format!("{} {}, {}", test.name, self.registers(&registers), reference(index, target))
            }
            Instruction::Fence([before, after]) => format!("fence {}, {}", before.letters(), after.letters()),
            Instruction::SpecialFence(fence) => fence.instruction().unwrap_or_default().into(),
            Instruction::Nop => "nop".into(),
        }
    }

    /// An annotation always becomes a fence. That is within the model's answer for the test as it was written, too.
    fn plain(&mut self, data: RegisterId, memory: Memory, own: Sets) -> String {
        let kind = if own == Sets::R { 'l' } else { 's' };
        let unsigned = if memory.cell.signed { "" } else { "u" };
        let [data, base] = [data, memory.base].map(|register| self.register(register));
        let access = format!("{kind}{}{unsigned} {data}, {}({base})", size(memory), memory.offset);
        let [before, after] = memory.fences(own).map(|fence| fence.and_then(Fence::instruction));
        [before, Some(&access), after].into_iter().flatten().join("\\n")
    }

    fn atomic(&mut self, name: &str, data: &[RegisterId], memory: Memory) -> String {
        let annotation = match memory.order {
            Order::Acquire => ".aq",
            Order::Release => ".rl",
            Order::AcqRel => ".aqrl",
            _ => "",
        };
        format!(
            "{name}.{}{annotation} {}, ({})",
            size(memory),
            self.registers(data),
            self.register(memory.base)
        )
    }

    fn register(&mut self, register: RegisterId) -> String {
        if register == ZERO { "zero".into() } else { format!("{{{}}}", self.operands.register(register)) }
    }

    fn registers(&mut self, registers: &[RegisterId]) -> String {
        registers.iter().map(|&register| self.register(register)).join(", ")
    }
}

fn size(memory: Memory) -> char {
    memory.cell.width.pick(['b', 'h', 'w', 'd'])
}
