//! What the lowering knows of a value: an expression for it, and for a reference the objects that it can be.

use std::collections::BTreeSet;

use crate::program::objects::REFERENCE;
use crate::program::{self, Expr, IntType, Width};
use crate::syntax::source::lowering::folded;
use crate::syntax::source::types::{INT, Ty};

pub const LONG: IntType = IntType { width: Width::W64, signed: true };

/// An object's index in the order of discovery. Its number in the program is another matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub usize);

pub const NULL: ObjectId = ObjectId(0);

pub type ObjectSet = BTreeSet<ObjectId>;

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub expr: Expr,
    /// The type on the JVM's stack: [`INT`], [`LONG`] or [`REFERENCE`].
    pub ty: IntType,
    /// A reference is one of these. A number has none.
    pub objects: ObjectSet,
}

impl Value {
    /// Gives the number that `expr` comes to in this type. A type narrower than `int` is then widened to it.
    pub fn number(expr: Expr, ty: IntType) -> Self {
        Self::exact(folded(expr).wrapped(ty), ty)
    }

    /// Gives the number of an expression that is known to fit the type.
    pub fn exact(expr: Expr, ty: IntType) -> Self {
        Self { expr: folded(expr), ty: if ty == LONG { LONG } else { INT }, objects: ObjectSet::new() }
    }

    pub fn reference(expr: Expr, objects: ObjectSet) -> Self {
        Self { expr, ty: REFERENCE, objects }
    }

    pub fn null() -> Self {
        Self::reference(Expr::int(0), ObjectSet::from([NULL]))
    }

    /// Gives the default value of a variable with this descriptor.
    pub fn default_of(descriptor: &str) -> Self {
        match cell_type(descriptor).map(Ty::storage) {
            Some(REFERENCE) => Self::null(),
            ty => Self::exact(Expr::int(0), ty.unwrap_or(INT)),
        }
    }

    pub fn is_reference(&self) -> bool {
        self.ty == REFERENCE
    }

    pub fn words(&self) -> usize {
        if self.ty == LONG { 2 } else { 1 }
    }

    pub fn constant(&self) -> Option<i64> {
        if let Expr::Const(program::Value::Int(number)) = self.expr { Some(number) } else { None }
    }

    /// Gives the object that it is, if it can be only one.
    pub fn only_object(&self) -> Option<ObjectId> {
        self.objects.first().copied().filter(|_| self.objects.len() == 1)
    }
}

/// Gives the type of a variable with this descriptor, unless it is `float` or `double`.
pub fn cell_type(descriptor: &str) -> Option<Ty> {
    Some(Ty::Int(match descriptor {
        "Z" => return Some(Ty::Bool),
        "B" => Width::W8.signed(),
        "C" => Width::W16.unsigned(),
        "S" => Width::W16.signed(),
        "I" => INT,
        "J" => LONG,
        "F" | "D" => return None,
        _ => REFERENCE,
    }))
}
