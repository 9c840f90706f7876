//! The one representation of a test, which everything after the parser reads.
//!
//! A thread keeps its [`Code`] as it was written, and kernels are generated from that. Models read the
//! [`Flow`] derived from it. So the meaning given to each instruction is itself checked against hardware.
//!
//! Values are numbers or symbolic addresses. Arithmetic with no meaning, such as masking an address, gives an
//! undefined value, and a test is refused only if an access, a branch or an observed value depends on one. Locks,
//! `start` and `join` become blocking accesses to hidden locations, and an assertion an assignment to an observed
//! register.

mod addresses;
pub mod architecture;
pub mod assertion;
mod condition;
mod expr;
mod fence;
pub mod linux;
pub mod mapping;
pub mod objects;
mod op;
mod orders;
pub mod output;
mod parts;
mod question;
mod requirement;
pub mod signal;
pub mod sketch;
pub mod stack;
mod statement;
pub mod tearing;
mod value;
mod wait;
pub mod weaken;

pub use architecture::{Architecture, Code};
pub use condition::{Condition, Proposition, Quantifier, Term};
pub use expr::{Expr, Operator};
pub use fence::{Fence, MachineFence};
pub use op::{Access, Bulk, Change, Flow, Form, Half, Op, Order, Rmw};
pub use orders::OtherOrders;
pub use parts::Part;
pub use question::{Expect, GradedOutcome, GradedOutcomes, Observed, Place, Question, State};
pub use statement::Statement;
pub use value::{IntType, NamedValue, Value, Width};
pub use wait::Wait;

use crate::base::diagnostic::Span;
use architecture::x86;
use assertion::Assertions;
use objects::Objects;

/// An index into [`Program::locations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocationId(pub usize);

impl std::ops::Index<LocationId> for Vec<Location> {
    type Output = Location;

    fn index(&self, id: LocationId) -> &Location {
        &self[id.0]
    }
}

impl std::ops::IndexMut<LocationId> for Vec<Location> {
    fn index_mut(&mut self, id: LocationId) -> &mut Location {
        &mut self[id.0]
    }
}

/// An index into a thread's registers.
pub type RegisterId = usize;

#[derive(Clone, Debug)]
pub struct Program {
    pub name: String,
    pub dialect: &'static str,
    /// The test's language. An assembly test has none.
    pub language: Option<Language>,
    /// The quoted line after the name, or nothing.
    pub description: String,
    pub locations: Vec<Location>,
    pub threads: Vec<Thread>,
    pub question: Question,
    pub claim: Option<linux::Claim>,
    pub x86: x86::Usage,
    pub objects: Objects,
}

/// The language of a source test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    /// C with the Linux kernel's primitives.
    Linux,
    Java,
    Rust,
}

/// A shared variable: a scalar, or an array of cells.
#[derive(Clone, Debug, Hash)]
pub struct Location {
    pub name: String,
    /// The type of each cell. Every access has exactly this width, unless the location has `parts`.
    pub cell: IntType,
    /// A value for each cell.
    pub initial: Vec<Value>,
    /// Whether each cell holds a truth value, and so is 0 or 1.
    pub is_boolean: bool,
    /// Whether it was declared `volatile`, which in C tells only the compiler something.
    pub is_volatile: bool,
    /// Whether each pair of cells is the two halves of a Java `long`.
    pub is_halved: bool,
    /// A location with accesses of mixed sizes is cut into these, so that each access covers whole ones.
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug, Hash)]
pub struct Thread {
    pub registers: Vec<Register>,
    pub code: Code,
    pub other_orders: OtherOrders,
    pub assertions: Option<Assertions>,
    /// A location that only this thread can reach, and its size in bytes.
    pub stack: Option<(LocationId, usize)>,
}

/// A machine register or a local variable.
#[derive(Clone, Debug, Hash)]
pub struct Register {
    pub name: String,
    pub initial: Value,
    /// How its final value is read.
    pub shown_as: IntType,
}

impl Register {
    /// herd7 reads an untyped machine register as an `int`. So do we, unless that could hide its upper half.
    pub fn of_machine(name: String, initial: Value, declared: Option<IntType>, has_wide_use: bool) -> Self {
        let is_wide = has_wide_use || matches!(initial, Value::Int(number) if !Width::W32.holds(number));
        Self {
            name,
            initial,
            shown_as: declared.unwrap_or(if is_wide { Width::W64 } else { Width::W32 }.signed()),
        }
    }
}

impl Program {
    /// Gives `value` in the test's own terms: a number of type `shown_as`, or what it points to.
    pub fn named(&self, value: Value, shown_as: IntType) -> NamedValue {
        if let Some(object) = self.objects.referent(value, shown_as) {
            return NamedValue::Address(object.name.clone());
        }
        match value {
            Value::Int(bits) => NamedValue::Number(shown_as.number(bits)),
            Value::Address { location, offset: 0 } => {
                NamedValue::Address(self.locations[location].name.clone())
            }
            Value::Address { location, offset } => {
                NamedValue::Address(format!("{}{offset:+}", self.locations[location].name))
            }
            Value::Undefined => NamedValue::Address("?".into()),
        }
    }

    /// Gives each value of `state` in the test's own terms.
    pub fn named_state(&self, state: &[Value]) -> Vec<NamedValue> {
        self.question.keys().iter().zip(state).map(|(key, &value)| self.named(value, key.shown_as)).collect()
    }

    /// Gives `value` as people write it.
    pub fn show(&self, value: Value, shown_as: IntType) -> String {
        self.named(value, shown_as).to_string()
    }

    /// The value that [`Self::show`] gives this text for. A number may also be hexadecimal, or have the other sign.
    pub fn value_of(&self, text: &str, shown_as: IntType) -> Option<Value> {
        if shown_as == objects::REFERENCE && !self.objects.all.is_empty() {
            return self.objects.find(|object| object.name == text);
        }
        let number =
            text.strip_prefix("0x").map_or_else(|| text.parse::<i128>(), |hex| i128::from_str_radix(hex, 16));
        if let Ok(number) = number {
            return shown_as.value_of(number);
        }
        let (name, offset) = text.find(['+', '-']).map_or((text, "0"), |sign| text.split_at(sign));
        let location = self.locations.iter().position(|location| location.name == name)?;
        Some(Value::Address { location: LocationId(location), offset: offset.parse().ok()? })
    }

    /// The same for programs that differ only in layout and comments. It may change between releases.
    pub fn fingerprint(&self) -> String {
        let Self {
            name,
            dialect,
            language: _,
            description: _,
            locations,
            threads,
            question,
            claim: _,
            x86: _,
            objects: _,
        } = self;
        // The condition's text has no needless parentheses.
        let question = (question.keys(), &question.observed, &question.filter, self.condition_text());
        crate::base::hash::of_structure(&(name, dialect, locations, threads, question))
    }

    /// Each value of `state`, as people write it.
    pub fn show_state(&self, state: &[Value]) -> impl Iterator<Item = (&Observed, String)> {
        self.question.keys().iter().zip(state).map(|(key, &value)| (key, self.show(value, key.shown_as)))
    }

    /// `0:rax=0 x=1`.
    pub fn state_text(&self, state: &[Value]) -> String {
        self.show_state(state)
            .map(|(key, value)| format!("{}={value}", key.name))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// `exists (0:rax=0 /\ x=1)`.
    pub fn condition_text(&self) -> String {
        self.question.condition.show(self, &|key| key.name.clone())
    }

    pub fn may_wait(&self) -> bool {
        self.threads.iter().any(|thread| thread.flow().may_wait())
    }

    /// Whether its language leaves the behaviour of a program with a data race undefined.
    pub(crate) fn leaves_races_undefined(&self) -> bool {
        matches!(self.language, Some(Language::C | Language::Linux | Language::Rust))
    }

    pub fn is_source(&self) -> bool {
        self.architecture().is_none()
    }

    /// Whether its threads stand for several each, which share a CPU.
    pub fn is_merged(&self) -> bool {
        self.threads.iter().any(|thread| matches!(thread.code, Code::Merged(..)))
    }

    /// Gives the architecture of an assembly test, and nothing for a source test.
    pub fn architecture(&self) -> Option<Architecture> {
        self.threads.first()?.code.architecture()
    }

    /// Whether some location is accessed in pieces of different sizes or offsets, or by a pair.
    pub fn has_mixed_sizes(&self) -> bool {
        self.locations.iter().any(|location| !location.parts.is_empty())
    }

    /// Puts what hardware runs in the place of each instruction that it lacks.
    pub fn substitute(&mut self) {
        for thread in &mut self.threads {
            thread.code.substitute();
        }
    }

    /// Gives the thread and the place of each instruction that [`Self::substitute`] has replaced.
    pub fn substitutes(&self) -> Vec<(usize, Span)> {
        let mut all = Vec::new();
        for (number, thread) in self.threads.iter().enumerate() {
            all.extend(thread.code.substitutes().into_iter().map(|span| (number, span)));
        }
        all
    }

    pub fn has_exclusives(&self) -> bool {
        self.has_op(|op| op.access().is_some_and(|access| access.form == Form::Exclusive))
    }

    /// Whether any thread has an operation for which `is_wanted` holds.
    pub fn has_op(&self, is_wanted: impl Fn(&Op) -> bool) -> bool {
        self.threads.iter().any(|thread| thread.flow().ops.iter().any(|(op, _)| is_wanted(op)))
    }
}

impl Thread {
    pub fn new(registers: Vec<Register>, code: Code) -> Self {
        Self { registers, code, other_orders: OtherOrders::default(), assertions: None, stack: None }
    }

    /// The first value of every register that `flow`, this thread's own, uses.
    pub fn initial_registers(&self, flow: &Flow) -> Vec<Value> {
        let mut values: Vec<Value> = self.registers.iter().map(|register| register.initial).collect();
        values.resize(flow.registers, Value::ZERO);
        values
    }

    /// What the code means, as generic operations.
    pub fn flow(&self) -> Flow {
        let flow = self.code.flow(self.registers.len());
        let promoted =
            self.stack.and_then(|stack| stack::promote(&flow, self.initial_registers(&flow), stack));
        promoted.unwrap_or(flow)
    }
}

impl Location {
    /// The name of a location that stands for a part of a thread's stack starts so.
    pub const STACK: &str = "stack of ";

    pub fn is_on_stack(&self) -> bool {
        self.name.starts_with(Self::STACK)
    }

    pub fn bytes(&self) -> usize {
        self.initial.len() * self.cell.width.bytes()
    }

    /// `offset`, if that many bytes from the start is within the location.
    pub fn inside(&self, offset: i64) -> Option<usize> {
        usize::try_from(offset).ok().filter(|&offset| offset < self.bytes())
    }
}
