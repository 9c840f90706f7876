//! What one pass over the threads finds out for the next: the objects, who uses each cell, and what it can hold.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::class::{INITIALISER, Member, Name};
use super::library;
use super::path::{Position, Slot, Stride};
use super::value::{NULL, ObjectId, ObjectSet};
use crate::base::diagnostic::Span;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Object {
    pub class: Name,
    pub identity: Identity,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Identity {
    Null,
    /// With calls and loops written out, each place in a thread makes at most one object.
    Made {
        /// An object of the initial state has no thread.
        thread: Option<usize>,
        at: Position,
        span: Span,
        content: Content,
    },
    /// There is only one such object in a JVM.
    Constant(Content),
}

/// What never changes about an object, beside its class.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Content {
    None,
    Length(usize),
    /// The characters of a string.
    Text(Name),
    /// The number in a box.
    Number(i64),
    /// The class that a `Class` stands for, or the arrays whose elements a handle reaches.
    Class(Name),
    /// The descriptor of the primitive type that a `Class` stands for.
    Primitive(&'static str),
    /// The field that a handle or an updater reaches.
    Field(Member),
    /// The class whose initialisation this object is the lock of.
    Initialisation(Name),
}

/// A field of an object or a class, or an element of an array.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell {
    /// A static field has [`NULL`] here.
    pub owner: ObjectId,
    pub part: Part,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Field(Member),
    /// The element with this index, in an array of this class.
    Element(Name, usize),
}

#[derive(Clone, Default, PartialEq)]
pub struct CellFacts {
    pub users: BTreeSet<usize>,
    pub is_written: bool,
    /// Whether it is in shared memory. Any other cell is a constant, or as private as a local variable.
    pub is_shared: bool,
    /// A shared cell is given these references by the threads.
    pub stored: ObjectSet,
}

/// How the turns of a loop are lowered. Each way is tried if the one before it fails.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Turns {
    /// Each is written out, which works if their number is small and does not depend on a read.
    #[default]
    Unrolled,
    /// It stays a loop, which works if it makes no object.
    Rolled,
    /// The first is written out, which works if only that makes objects, as by initialising a class.
    Peeled,
    /// A few are written out, and it is an error if a further one can be reached.
    Bounded,
}

#[derive(Clone, Default, PartialEq)]
pub struct Facts {
    pub objects: IndexSet<Object>,
    pub cells: BTreeMap<Cell, CellFacts>,
    /// The slots that change in the loop at this place of this thread, each with the objects that it can then be.
    pub varying: BTreeMap<(usize, Position), BTreeMap<Slot, ObjectSet>>,
    /// A read of shared memory can give these objects.
    pub loaded: ObjectSet,
    pub has_freezes: bool,
    /// The initialisation of each of these classes can fail.
    pub failing: BTreeSet<Name>,
}

/// What changes the shape of the code, so that all facts must be found anew.
#[derive(Default)]
pub struct Choices {
    /// The loop that starts at this instruction of this method is lowered so.
    pub loops: BTreeMap<(Member, usize), Turns>,
    /// These classes are initialised before the threads start.
    pub early: BTreeSet<Name>,
    /// These classes are left to the threads, since their initialisers fail.
    pub late: BTreeSet<Name>,
}

impl Facts {
    pub fn new() -> Self {
        let null = Object { class: "".into(), identity: Identity::Null };
        Self { objects: IndexSet::from([null]), ..Self::default() }
    }

    pub fn object(&self, id: ObjectId) -> &Object {
        &self.objects[id.0]
    }
}

impl Object {
    pub fn content(&self) -> &Content {
        match &self.identity {
            Identity::Null => &Content::None,
            Identity::Made { content, .. } | Identity::Constant(content) => content,
        }
    }

    pub fn maker(&self) -> Option<usize> {
        if let Identity::Made { thread, .. } = self.identity { thread } else { None }
    }

    pub fn span(&self) -> Option<Span> {
        if let Identity::Made { span, .. } = self.identity { Some(span) } else { None }
    }

    pub fn is_made_by_initialiser(&self) -> bool {
        let is_initialiser =
            |stride: &Stride| matches!(stride, Stride::Call(method) if *method.name == *INITIALISER);
        matches!(&self.identity, Identity::Made { at, .. } if at.iter().any(is_initialiser))
    }

    /// Gives the text that a JVM prints for it, if that is always the same.
    pub fn text(&self) -> Option<String> {
        match self.content() {
            _ if self.identity == Identity::Null => Some("null".into()),
            Content::Text(text) => Some(text.to_string()),
            Content::Number(number) => library::text_of(*number, library::box_of(&self.class)?.letter),
            Content::Class(class) if *self.class == *library::CLASS && !class.contains("$Lambda") => {
                Some(format!("class {}", class.replace('/', ".")))
            }
            _ => None,
        }
    }

    pub fn length(&self) -> usize {
        if let Content::Length(length) = self.content() { *length } else { 0 }
    }
}

impl Cell {
    pub fn field(owner: ObjectId, field: &Member) -> Self {
        Self { owner, part: Part::Field(field.clone()) }
    }

    pub fn is_static(&self) -> bool {
        self.owner == NULL
    }
}

impl Part {
    pub fn descriptor(&self) -> &str {
        match self {
            Part::Field(field) => &field.descriptor,
            Part::Element(array, _) => &array[1..],
        }
    }

    /// Gives what the parts in one location have in common: a field, or the class of the arrays.
    pub fn pool(&self) -> Part {
        match self {
            Part::Field(_) => self.clone(),
            Part::Element(array, _) => Part::Element(array.clone(), 0),
        }
    }
}
