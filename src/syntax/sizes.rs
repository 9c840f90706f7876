//! Settles each location's size from the instructions that access it, and cuts it into parts if their sizes are mixed.
//!
//! An address that depends on what is read is taken to be aligned. The models check that as they execute the access.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::declarations::{Declarations, DeclaredLocation};
use super::targets::{self, Target};
use crate::diagnostic::{Diagnostic, Result};
use crate::program::{IntType, LocationId, Part, Thread, Value, Width};

/// `word` is the size of a pointer.
pub fn settle(threads: &[Thread], word: Width, declarations: &mut Declarations) -> Result<()> {
    let targets =
        targets::of_accesses(threads, declarations.locations.values().map(DeclaredLocation::initial_values));
    let locations = declarations.locations.values().enumerate();
    let widths: Vec<Width> =
        locations.map(|(id, location)| usual_width(LocationId(id), location, &targets, word)).collect();
    // A pointer that may lead to several locations says nothing of the others, if its access suits one of them.
    let counts = |target: &&Target| {
        target.locations.is_single()
            || target.is_half_of_pair
            || target.locations.iter().all(|location| widths[location.0] != target.width)
    };
    for (id, (name, location)) in declarations.locations.iter_mut().enumerate() {
        let own = targets.iter().filter(|target| target.locations.has(LocationId(id)));
        if is_mixed(location, widths[id], own.clone().filter(counts)) {
            cut(name, location, &own.collect_vec())?;
        } else {
            let whole = whole_type(location, widths[id]);
            // Where every access is narrower than the declared type, the cell is its low part and the rest stays zero.
            location.cell = Some(if widths[id] < whole.width {
                widths[id].unsigned()
            } else {
                IntType { width: widths[id], ..whole }
            });
        }
    }
    Ok(())
}

/// Gives the width that all accesses of the location have, unless they are mixed.
fn usual_width(id: LocationId, location: &DeclaredLocation, targets: &[Target], word: Width) -> Width {
    let (direct, indirect): (Vec<&Target>, Vec<&Target>) =
        targets.iter().partition(|target| target.locations.is_single());
    let declared = location.declared_int().map(|int| int.width);
    match (declared, direct.iter().find(|target| target.locations.has(id))) {
        // An array's type fixes where its elements are.
        (Some(declared), _) if location.length.is_some() => declared,
        (_, Some(direct)) => direct.width,
        (Some(declared), None) => declared,
        _ if location.is_pointer() => word,
        _ if let Ok(width) = indirect.iter().map(|target| target.width).all_equal_value() => width,
        _ if is_wider_than(Width::W32, location) => Width::W64,
        _ => Width::W32,
    }
}

/// Gives the declared type, or else a signed one that is at least an `int`.
fn whole_type(location: &DeclaredLocation, width: Width) -> IntType {
    location.declared_int().unwrap_or(width.max(Width::W32).signed())
}

fn is_wider_than(width: Width, location: &DeclaredLocation) -> bool {
    location.initial_values().iter().any(|value| matches!(*value, Value::Int(number) if !width.holds(number)))
}

fn is_mixed<'t>(
    location: &DeclaredLocation,
    width: Width,
    mut own: impl Iterator<Item = &'t Target>,
) -> bool {
    let whole = whole_type(location, width).width;
    let is_misplaced = |offset: i64| match location.length {
        Some(_) => offset % width.bytes() as i64 != 0,
        None => (1..whole.bytes() as i64).contains(&offset),
    };
    let has_upper_bits =
        |value: &Value| matches!(*value, Value::Int(number) if !width.unsigned().holds(number));
    own.any(|target| {
        target.is_half_of_pair || target.width != width || target.offset.is_some_and(is_misplaced)
    }) || width < whole && location.initial_values().iter().any(has_upper_bits)
}

fn cut(name: &str, location: &mut DeclaredLocation, own: &[&Target]) -> Result<()> {
    let widest = own.iter().map(|target| target.width).max().unwrap_or(Width::W8);
    let mut cell = whole_type(location, widest);
    if location.length.is_none() {
        cell.width = cell.width.max(widest);
    }
    let bytes = location.length.unwrap_or(1) * cell.width.bytes();
    let mut cuts = BTreeSet::new();
    for target in own {
        let size = target.width.bytes();
        match target.offset.map(usize::try_from) {
            Some(Ok(offset)) if offset.is_multiple_of(size) => cuts.extend([offset, offset + size]),
            // Only each byte of a misaligned access need be atomic.
            Some(Ok(offset)) => cuts.extend(offset..=offset + size),
            Some(Err(_)) => {}
            None => cuts.extend((0..bytes).step_by(size)),
        }
    }
    let cells = (0..bytes).step_by(cell.width.bytes()).map(|offset| Part { offset, width: cell.width });
    location.parts = cells.flat_map(|whole| whole.cut(&cuts)).collect();
    location.cell = Some(cell);
    let is_split = location.parts.iter().any(|part| part.width < cell.width);
    if is_split && location.initial_values().iter().any(|value| value.is_address()) {
        let message = format!("`{name}` holds an address, which cannot be accessed in parts");
        return Err(Diagnostic::at(location.span, message));
    }
    Ok(())
}
