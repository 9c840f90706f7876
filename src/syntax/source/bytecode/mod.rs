//! Lowers the classes that javac has made of a test with objects.
//!
//! javac has settled overloads, generics, conversions and the order of initialisers, so each construct has the meaning
//! that a JVM gives it. What is left is to follow the code:
//!
//! 1. The test's state is made. No other thread runs yet, so every value is a constant.
//! 2. Each actor is followed with its calls written out. A number is an expression, and a reference also has the set of
//!    objects that it can be. That set decides which methods a call can reach, and which cells an access can touch.
//! 3. What one thread stores, another can read. So the whole is repeated until no new [fact](facts) turns up.

mod calls;
mod class;
mod classes;
mod execute;
mod facts;
mod fields;
mod graph;
mod handles;
mod instruction;
mod intrinsics;
mod layout;
mod library;
mod lowerer;
mod opcodes;
mod passes;
mod path;
mod references;
mod synthetic;
mod value;

use std::collections::{BTreeMap, BTreeSet};

pub use class::Member;
use class::Name;
pub use passes::lower;
use value::ObjectId;

use super::types::Ty;
use crate::base::diagnostic::Span;
use crate::program::objects::Objects;
use crate::program::{Fence, Observed, Order, Thread, Value};
use crate::syntax::anchors::Role;
use crate::syntax::declarations::Declarations;

/// What javac has made of one class.
pub struct ClassFile {
    pub bytes: Vec<u8>,
    /// Whether its source is another file than the test's.
    pub is_helper: bool,
}

/// The parts of a test. Its classes have the JVM's spelling of their names.
pub struct Request<'a> {
    pub text: &'a str,
    pub files: &'a [ClassFile],
    pub test: String,
    /// The place of the test's name.
    pub span: Span,
    /// Each thread is the method with this name at this place.
    pub threads: Vec<(&'a str, Span)>,
    /// Whether the last thread is an arbiter, which waits for all the others.
    pub has_arbiter: bool,
}

#[derive(Default)]
pub struct Lowered {
    pub threads: Vec<Thread>,
    pub declarations: Declarations,
    pub objects: Objects,
    /// The fields of the test's result.
    pub results: Vec<(Observed, Printed)>,
    /// An execution counts only if each of these ends as zero.
    pub must_be_zero: Vec<Observed>,
    pub notes: Vec<Note>,
}

/// How jcstress prints a field of a result.
#[derive(Clone)]
pub enum Printed {
    Primitive(Ty),
    /// The field is one of these references, each with its text.
    Object(Vec<(String, Value)>),
}

/// Something in the threads that `advise` could change.
pub enum Note {
    /// An access of a shared field that is neither volatile nor final.
    Field { field: Member, role: Role, could_be_final: bool },
    /// A call of the method with this name, in this line.
    Call { line: Span, name: String, callee: Callee },
}

pub enum Callee {
    Access { role: Role, order: Order, kin: Vec<(String, Order)> },
    Fence(Fence),
}

/// What a pass finds out that no later pass needs.
#[derive(Default)]
struct Findings {
    notes: Vec<Note>,
    must_be_zero: Vec<Observed>,
    /// Exceptions of these classes are made at each place, and not caught.
    exceptions: BTreeMap<Span, BTreeSet<String>>,
    /// A constructor of each of these classes stores `this` in shared memory.
    escaping: BTreeSet<Name>,
    /// Each thread can have got these objects so far.
    known: BTreeSet<(Option<usize>, ObjectId)>,
    has_aliases: bool,
}
