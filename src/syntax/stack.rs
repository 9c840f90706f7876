//! Finds the locations that are threads' stacks, as in the tests that `compile` writes.

use super::declarations::Declarations;
use crate::program::{Expr, LocationId, Thread, Value, stack};

/// Gives each thread its stack: a location with that name, which starts as zero and whose address nothing else has.
pub fn find(threads: &mut [Thread], declarations: &Declarations) {
    for number in 0..threads.len() {
        let Some((index, _, declared)) = declarations.locations.get_full(&stack::name_for(number)) else {
            continue;
        };
        let stack = LocationId(index);
        let is_its_address =
            |value: Value| matches!(value, Value::Address { location, .. } if location == stack);
        let has_it = |thread: &Thread| {
            let mut is_named = false;
            for (op, _) in &thread.flow().ops {
                op.inputs().for_each(|input: &Expr| {
                    input.each_constant(&mut |value| is_named |= is_its_address(value))
                });
            }
            is_named || thread.registers.iter().any(|register| is_its_address(register.initial))
        };
        let mut in_memory = declarations.locations.values().flat_map(|location| location.initial_values());
        let is_private = !threads.iter().enumerate().any(|(other, thread)| other != number && has_it(thread))
            && !in_memory.any(|&value| is_its_address(value));
        if is_private && declared.initial_values().iter().all(|&value| value == Value::ZERO) {
            threads[number].stack = Some((stack, declared.bytes()));
        }
    }
}
