//! Settles each location's size from the instructions that access it, and refuses mixed sizes.
//!
//! Accesses through a register cannot be traced here. The models check those as they execute them.

use crate::diagnostic::{Diagnostic, Result};
use crate::program::x86::{Base, Instruction};
use crate::program::{IntType, Value, Width};
use crate::syntax::declarations::{Declarations, DeclaredLocation};

/// `word` is the size of a pointer.
pub fn settle(threads: &[Vec<Instruction>], word: Width, declarations: &mut Declarations) -> Result<()> {
    let mut direct: Vec<Option<Width>> = vec![None; declarations.locations.len()];
    let mut indirect = Vec::new();
    for instruction in threads.iter().flatten().filter(|instruction| !instruction.is_lea()) {
        match instruction.memory().map(|memory| memory.base) {
            Some(Base::Location(location)) => {
                let earlier = *direct[location].get_or_insert(instruction.width);
                if earlier != instruction.width {
                    let (name, here) = (&declarations.locations.keys()[location], instruction.width.bits());
                    let cause = format!(
                        "`{name}` is accessed with {here} bits here and with {} elsewhere",
                        earlier.bits()
                    );
                    return Err(Diagnostic::at(
                        instruction.span,
                        format!("mixed-size accesses are not supported: {cause}"),
                    ));
                }
            }
            Some(Base::Register(_)) => indirect.push(instruction.width),
            None => {}
        }
    }
    indirect.dedup();

    for ((name, location), direct) in declarations.locations.iter_mut().zip(direct) {
        let declared = location.declared_int().map(|int| int.width);
        let width = match (declared, direct) {
            // An array's type fixes where its elements are.
            (Some(declared), _) if location.length.is_some() => declared,
            (_, Some(direct)) => direct,
            (Some(declared), None) => declared,
            _ if location.is_pointer() => word,
            _ if indirect.len() == 1 => indirect[0],
            _ => Width::W32,
        };
        location.cell = Some(cell_type(name, location, width)?);
    }
    Ok(())
}

/// Where every access is narrower than the declared type, the cell is its low part and the rest stays zero.
fn cell_type(name: &str, location: &DeclaredLocation, width: Width) -> Result<IntType> {
    let whole = location.declared_int().unwrap_or(width.max(Width::W32).signed());
    if width >= whole.width {
        return Ok(IntType { width, ..whole });
    }
    if location
        .initial_values()
        .iter()
        .any(|value| matches!(value, &Value::Int(number) if !width.unsigned().holds(number)))
    {
        let cause = format!("the initial value of `{name}` is wider than its {}-bit accesses", width.bits());
        return Err(Diagnostic::at(location.span, format!("mixed-size accesses are not supported: {cause}")));
    }
    Ok(width.unsigned())
}
