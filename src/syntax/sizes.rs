//! Settles each location's size from the instructions that access it, and cuts it into parts if their sizes are mixed.
//!
//! An address that depends on what is read is taken to be aligned. The models check that as they execute the access.
//!
//! Parts are as coarse as the accesses allow. To the cat search each is a cell, and an access has an event for each.
//! A model is compiled a second time for such tests, so that its rules for parts cost the others nothing. The
//! machines and the explorer move whole cells, and are not asked. Kernels know nothing of parts.
//!
//! An x86 vector access is an access for each quadword, and a string an access for each element, so both make a test
//! mixed. Elements that no other thread touches are merged into quadwords, which keeps a long string within the limit
//! on events.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::declarations::{Declarations, DeclaredLocation};
use super::landings::{self, Landing};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::program::{IntType, LocationId, Part, Thread, Value, Width};

/// `word` is the size of a pointer.
pub fn settle(threads: &[Thread], word: Width, declarations: &mut Declarations) -> Result<Vec<Landing>> {
    let landings = landings::of_accesses(threads, declarations);
    let locations = declarations.locations.values().enumerate();
    let widths: Vec<Width> =
        locations.map(|(id, location)| usual_width(LocationId(id), location, &landings, word)).collect();
    // A pointer that may lead to several locations says nothing of the others, if its access suits one of them.
    let counts = |landing: &&Landing| {
        landing.locations.is_single()
            || landing.is_one_of_several
            || landing.locations.iter().all(|location| widths[location.0] != landing.width)
    };
    for (id, (name, location)) in declarations.locations.iter_mut().enumerate() {
        let own = landings.iter().filter(|landing| landing.locations.has(LocationId(id)));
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
    Ok(landings)
}

/// Gives the width that all accesses of the location have, unless they are mixed.
fn usual_width(id: LocationId, location: &DeclaredLocation, landings: &[Landing], word: Width) -> Width {
    let (direct, indirect): (Vec<&Landing>, Vec<&Landing>) =
        landings.iter().partition(|landing| landing.locations.is_single());
    let declared = location.declared_int().map(|int| int.width);
    match (declared, direct.iter().find(|landing| landing.locations.has(id))) {
        // An array's type fixes where its elements are.
        (Some(declared), _) if location.length.is_some() => declared,
        (_, Some(direct)) => direct.width,
        (Some(declared), None) => declared,
        _ if location.is_pointer() => word,
        _ if let Ok(width) = indirect.iter().map(|landing| landing.width).all_equal_value() => width,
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
    mut own: impl Iterator<Item = &'t Landing>,
) -> bool {
    let whole = whole_type(location, width).width;
    let is_misplaced = |offset: i64| match location.length {
        Some(_) => offset % width.bytes() as i64 != 0,
        None => (1..whole.bytes() as i64).contains(&offset),
    };
    let has_upper_bits =
        |value: &Value| matches!(*value, Value::Int(number) if !width.unsigned().holds(number));
    own.any(|landing| {
        landing.is_one_of_several || landing.width != width || landing.offset.is_some_and(is_misplaced)
    }) || width < whole && location.initial_values().iter().any(has_upper_bits)
}

fn cut(name: &str, location: &mut DeclaredLocation, own: &[&Landing]) -> Result<()> {
    let widest = own.iter().map(|landing| landing.width).max().unwrap_or(Width::W8);
    let mut cell = whole_type(location, widest);
    if location.length.is_none() {
        cell.width = cell.width.max(widest);
    }
    let bytes = location.length.unwrap_or(1) * cell.width.bytes();
    let mut cuts = BTreeSet::new();
    for landing in own {
        let size = landing.width.bytes();
        match landing.offset.map(usize::try_from) {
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
