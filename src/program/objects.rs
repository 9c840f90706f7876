//! The objects of a Java test.
//!
//! A reference is a small number, and zero is `null`. A field is an array with a cell for each object that has it, so a
//! read through a reference has a true address dependency. Every cell holds its default value from the start.

use std::collections::BTreeMap;

use super::statement::rewrite;
use super::{Fence, Form, IntType, LocationId, Op, Program, Statement, Value, Width};
use crate::base::diagnostic::Span;

/// The type of a reference. No primitive type of Java's is the same.
pub const REFERENCE: IntType = IntType { width: Width::W32, signed: false };

/// What a test's numbers and cells stand for. It is empty for a test without objects.
#[derive(Clone, Debug, Default)]
pub struct Objects {
    /// The objects by their numbers, with `null` first.
    pub all: Vec<Object>,
    /// The cells of each location that holds a field or the elements of arrays.
    pub cells: BTreeMap<LocationId, Vec<ObjectCell>>,
    /// The assertion at each of these places stands for an exception of this class, which nothing catches.
    pub exceptions: BTreeMap<Span, String>,
    /// Whether a thread can get one reference from two reads, of which only one may carry a final field's promise.
    pub has_aliases: bool,
    /// Whether a constructor of an object with a final field stores `this` in shared memory.
    pub has_unsafe_publication: bool,
    /// Whether the threads change static fields or initialise classes, which a JVM would not undo for the next execution.
    pub has_lasting_effects: bool,
}

#[derive(Clone, Debug)]
pub struct Object {
    /// Its class and where it was made, such as `Node@P0:12`, or a constant's text. No two objects have one name.
    pub name: String,
    /// The text that a JVM prints for it, if that is always the same.
    pub text: Option<String>,
    /// The thread that makes it. A constant has none, nor has an object of the initial state.
    pub maker: Option<usize>,
    /// Whether the threads have it from the start, without a read.
    pub is_given: bool,
}

#[derive(Clone, Debug)]
pub struct ObjectCell {
    pub name: String,
    /// The number of the object that the cell is a part of. It is zero for a static field.
    pub owner: usize,
}

/// What the rules for final fields need to know of an access to a field or an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FieldAccess {
    pub is_reference: bool,
    /// Whether it is of a final field of an object.
    pub is_final: bool,
    /// For a constructor's write of a final field, the number of the [`Fence::Freeze`] that is to follow.
    pub freeze: Option<u16>,
}

impl Objects {
    /// Gives the object that a value of this type refers to.
    pub fn referent(&self, value: Value, ty: IntType) -> Option<&Object> {
        match value {
            Value::Int(number) if ty == REFERENCE => self.all.get(usize::try_from(number).ok()?),
            _ => None,
        }
    }

    /// Gives the reference to the first object for which `is_wanted` holds.
    pub fn find(&self, is_wanted: impl Fn(&Object) -> bool) -> Option<Value> {
        self.all.iter().position(is_wanted).map(|number| Value::Int(number as i64))
    }

    pub fn cell(&self, location: LocationId, index: usize) -> Option<&ObjectCell> {
        self.cells.get(&location)?.get(index)
    }
}

impl Form {
    pub fn field(self) -> Option<FieldAccess> {
        if let Form::Field(access) = self { Some(access) } else { None }
    }
}

impl Program {
    /// Whether a thread constructs an object with a final field.
    pub fn has_freezes(&self) -> bool {
        !self.objects.all.is_empty() && self.has_op(|op| matches!(op, Op::Fence(Fence::Freeze(_))))
    }

    /// Gives the program in which a final field is like any other.
    pub fn without_freezes(&self) -> Program {
        let mut program = self.clone();
        for body in program.source_bodies_mut() {
            rewrite(body, &mut |op, span| match op {
                Op::Fence(Fence::Freeze(_)) => Vec::new(),
                _ => vec![Statement::Op(op, span)],
            });
        }
        program
    }
}
