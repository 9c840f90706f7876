//! What is known about memory and registers while a file is being read.

use indexmap::IndexMap;

use super::anchors::Anchors;
use super::initial::differ;
use super::landings::Locations;
use super::tokens::Token;
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::architecture::x86::Usage;
use crate::program::{IntType, Language, Location, LocationId, Part, RegisterId, Value, Width};

const MAX_LOCATIONS: usize = Locations::CAPACITY;

#[derive(Default)]
pub struct Declarations {
    /// The test's language. An assembly test has none.
    pub language: Option<Language>,
    /// Whether that is C as the Linux kernel's tests write it.
    pub is_linux: bool,
    /// The numbers that a source test has given names to.
    pub constants: IndexMap<String, Value>,
    /// The variables that a condition cannot name, by their thread and name, each with the reason.
    pub unobservable: IndexMap<(usize, String), Diagnostic>,
    /// In the order of their [`LocationId`]s. A location exists from its first mention.
    pub locations: IndexMap<String, DeclaredLocation>,
    pub registers: Vec<DeclaredRegister>,
    /// As in `%x0=x`, until a dialect that has such registers takes them.
    pub symbolic: IndexMap<String, (Value, Span)>,
    /// What is legal but probably a mistake.
    pub warnings: Vec<Diagnostic>,
    pub anchors: Anchors,
    pub x86: Usage,
    /// The count of the prints and the array of what they print, if there are any.
    pub output: Option<[LocationId; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Int(IntType),
    Bool,
    /// As wide as the accesses to it.
    Pointer,
}

pub struct DeclaredLocation {
    /// Where its initial value is given, or else its first mention.
    pub span: Span,
    pub declared: Option<Type>,
    /// For a pointer, the type before its stars, if that is a known one, and their number.
    pub stars: Option<(Option<Type>, usize)>,
    /// The type of a cell, once the threads' accesses have settled it.
    pub cell: Option<IntType>,
    /// The parts into which the location is cut if those accesses have mixed sizes.
    pub parts: Vec<Part>,
    pub initial: Option<Vec<Value>>,
    /// The number of cells, if it is an array.
    pub length: Option<usize>,
    /// The `volatile` in its declaration, if there is one.
    pub volatile: Option<Span>,
    /// The word that gives it an atomic type, if there is one.
    pub atomic: Option<Span>,
    /// Whether it has an entry of its own in the initial state.
    pub is_listed: bool,
}

#[derive(Clone)]
pub struct DeclaredRegister {
    pub thread: usize,
    pub name: String,
    pub declared: Option<Type>,
    pub initial: Option<Value>,
    pub span: Span,
}

impl Type {
    pub fn int(self) -> Option<IntType> {
        match self {
            Type::Int(int) => Some(int),
            Type::Bool => Some(Width::W8.unsigned()),
            Type::Pointer => None,
        }
    }
}

impl DeclaredLocation {
    pub fn is_pointer(&self) -> bool {
        self.declared == Some(Type::Pointer) || self.initial_values().iter().any(|value| value.is_address())
    }

    pub fn declared_int(&self) -> Option<IntType> {
        self.declared.and_then(Type::int)
    }

    pub fn cell(&self) -> IntType {
        self.cell.or(self.declared_int()).unwrap_or(Width::W64.signed())
    }

    pub fn bytes(&self) -> usize {
        self.length.unwrap_or(1) * self.cell().width.bytes()
    }

    /// How its final value is read: as declared, or else as a signed number of at least 32 bits.
    pub fn shown_as(&self) -> IntType {
        self.declared_int().unwrap_or(self.cell().width.max(Width::W32).signed())
    }

    pub fn initial_values(&self) -> &[Value] {
        self.initial.as_deref().unwrap_or_default()
    }
}

impl Declarations {
    pub fn for_language(language: Option<Language>) -> Self {
        Self { language, ..Self::default() }
    }

    /// The location called `name`, which is created if it is new.
    pub fn location(&mut self, name: Token) -> Result<LocationId> {
        if let Some(id) = self.locations.get_index_of(name.text) {
            return Ok(LocationId(id));
        }
        if self.locations.len() == MAX_LOCATIONS {
            return Err(name.error(format!("a test can have at most {MAX_LOCATIONS} locations")));
        }
        let location = DeclaredLocation {
            span: name.span,
            declared: None,
            stars: None,
            cell: None,
            parts: Vec::new(),
            initial: None,
            length: None,
            volatile: None,
            atomic: None,
            is_listed: false,
        };
        Ok(LocationId(self.locations.insert_full(name.text.to_owned(), location).0))
    }

    /// Adds a warning, unless the same has been said already.
    pub fn warn(&mut self, warning: Diagnostic) {
        if self.warnings.iter().all(|known| known.message != warning.message) {
            self.warnings.push(warning);
        }
    }

    pub fn registers_of(&self, thread: usize) -> impl Iterator<Item = &DeclaredRegister> {
        self.registers.iter().filter(move |register| register.thread == thread)
    }

    pub fn check_thread_numbers(&self, threads: usize) -> Result<()> {
        let stray = self.registers.iter().find(|register| register.thread >= threads);
        stray.map_or(Ok(()), |register| Err(no_such_thread(register.thread, threads, register.span)))
    }

    pub fn into_locations(self) -> Result<Vec<Location>> {
        let finish = |(name, location): (String, DeclaredLocation)| {
            let cell = location.cell();
            let fit = |&value| fit(value, cell, &name, location.span);
            let mut initial = location.initial_values().iter().map(fit).collect::<Result<Vec<_>>>()?;
            initial.resize(location.length.unwrap_or(1), Value::ZERO);
            let is_boolean = location.declared == Some(Type::Bool);
            Ok(Location {
                name,
                cell,
                initial,
                is_boolean,
                is_volatile: location.volatile.is_some(),
                is_halved: false,
                parts: location.parts,
            })
        };
        self.locations.into_iter().map(finish).collect()
    }
}

/// The declared type and the initial value of each of a thread's `count` machine registers. `find` gives the register
/// that a name stands for, and the width of that view of it.
pub fn given_registers(
    declarations: &Declarations,
    thread: usize,
    count: usize,
    find: impl Fn(&str, Span) -> Result<(RegisterId, Width)>,
) -> Result<Vec<(Option<Type>, Value)>> {
    let mut given: Vec<(Option<Type>, Option<Value>)> = vec![(None, None); count];
    for entry in declarations.registers_of(thread) {
        let (register, width) = find(&entry.name, entry.span)?;
        let value =
            entry.initial.map(|value| fit(value, width.unsigned(), &entry.name, entry.span)).transpose()?;
        let (declared, initial) = &mut given[register];
        if differ(declared, &entry.declared) || differ(initial, &value) {
            return Err(Diagnostic::at(
                entry.span,
                format!("`{thread}:{}` is declared twice, in different ways", entry.name),
            ));
        }
        (*declared, *initial) = (declared.or(entry.declared), initial.or(value));
    }
    Ok(given.into_iter().map(|(declared, initial)| (declared, initial.unwrap_or(Value::ZERO))).collect())
}

/// `value` as a value of `target`, whose type is `ty`. Either sign is accepted, as in C, but no lost bits.
pub fn fit(value: Value, ty: IntType, target: &str, span: Span) -> Result<Value> {
    let bits = ty.width.bits();
    match value {
        Value::Int(number) if !ty.width.holds(number) => {
            Err(Diagnostic::at(span, format!("{number} does not fit the {bits} bits of `{target}`")))
        }
        Value::Address { .. } if ty.width < Width::W32 => {
            Err(Diagnostic::at(span, format!("an address does not fit the {bits} bits of `{target}`")))
        }
        _ => Ok(ty.wrap(value)),
    }
}

pub fn no_such_thread(thread: usize, threads: usize, span: Span) -> Diagnostic {
    Diagnostic::at(span, format!("there is no thread {thread}; the last is thread {}", threads - 1))
}
