//! Takes the ordering out of a RISC-V instruction.

use super::Instruction;
use crate::program::Order;
use crate::program::weaken::{RELAXED, REMOVED};

pub fn weaken(mut instruction: Instruction) -> Option<(Instruction, &'static str)> {
    match &mut instruction {
        Instruction::Fence(_) | Instruction::SpecialFence(_) => return Some((Instruction::Nop, REMOVED)),
        Instruction::Load { memory, .. }
        | Instruction::Store { memory, .. }
        | Instruction::LoadReserved { memory, .. }
        | Instruction::StoreConditional { memory, .. }
        | Instruction::Amo { memory, .. }
            if memory.order != Order::Plain =>
        {
            memory.order = Order::Plain
        }
        _ => return None,
    }
    Some((instruction, RELAXED))
}
