//! Takes the ordering out of an AArch64 instruction.

use super::{Instruction, Ordering};
use crate::program::Order;
use crate::program::weaken::{RELAXED, REMOVED};

pub fn weaken(mut instruction: Instruction) -> Option<(Instruction, &'static str)> {
    match &mut instruction {
        Instruction::Barrier(_) => return Some((Instruction::Nop, REMOVED)),
        Instruction::Load { ordering, .. } | Instruction::Store { ordering, .. }
            if *ordering != Ordering::Plain =>
        {
            *ordering = Ordering::Plain
        }
        Instruction::Atomic { acquire, release, .. } if *acquire || *release => {
            (*acquire, *release) = (false, false)
        }
        Instruction::Pair(pair) if pair.order != Order::Plain => pair.order = Order::Plain,
        _ => return None,
    }
    Some((instruction, RELAXED))
}
