//! Why a model allows or forbids a state.

use super::memory::Memory;
use super::{Cut, Termination};
use crate::base::diagnostic::Span;
use crate::program::{Fence, Order, State, Value, signal};

pub enum Explanation {
    /// `steps` are a machine's, the reorderings, or the committing sequence. With them, `execution` may be empty.
    Allowed {
        state: State,
        execution: Execution,
        steps: Vec<String>,
    },
    /// Of the executions that end in such a state, one that gets furthest through the axioms.
    Forbidden {
        state: State,
        execution: Execution,
        breach: Breach,
    },
    /// By a model that has no axiom to name. The example ends in such a state.
    Excluded {
        reason: String,
        example: Option<Execution>,
    },
    /// Whatever the reads see, the code does not compute such a state.
    Unreachable,
    /// The machine has no run to such a state, but the search for a cycle to show was cut short.
    Unexplained,
    Undecided(Cut),
    /// An explanation that is about no state, but about whether the test ends at all.
    Termination(Termination),
}

#[derive(Clone, Debug, Default)]
pub struct Execution {
    /// Each thread's are in program order.
    pub events: Vec<Event>,
    /// Reads-from, coherence, and any other order that the model chose.
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug)]
pub struct Event {
    /// None for an initial write.
    pub thread: Option<usize>,
    /// `W x=1 release`.
    pub label: String,
    /// The event's place in the text. An initial write has no place, nor has a fence that a mapping adds.
    pub span: Option<Span>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub relation: String,
}

pub struct Breach {
    /// The axiom's name, if it has one.
    pub name: Option<String>,
    /// The axiom as written.
    pub text: String,
    /// A cycle, or the paths between a pair of events that must not exist.
    pub edges: Vec<Edge>,
    /// Each edge that the model derives from several others, with those others.
    pub details: Vec<(Edge, Vec<Edge>)>,
}

impl Execution {
    /// The initial writes alone, numbered as their cells are.
    pub(super) fn initial(memory: &Memory) -> Self {
        let write = |cell| Event::access(None, memory, cell, None, Some(memory.initial(cell)), "");
        Self { events: (0..memory.len()).map(write).collect(), edges: Vec::new() }
    }
}

impl Edge {
    pub fn new(from: usize, to: usize, relation: &str) -> Self {
        Self { from, to, relation: relation.to_owned() }
    }
}

impl Event {
    /// An access that reads, writes or both.
    pub(super) fn access(
        thread: Option<usize>,
        memory: &Memory,
        cell: usize,
        read: Option<Value>,
        written: Option<Value>,
        mode: &str,
    ) -> Self {
        if let Some(label) = signal::deed(&memory.name(cell), read.is_some()).filter(|_| thread.is_some()) {
            return Self { thread, label, span: None };
        }
        let part = |letter, value: Option<Value>| {
            value.map(|value| format!("{letter} {}", memory.show(cell, value)))
        };
        let parts: Vec<String> = part('R', read).into_iter().chain(part('W', written)).collect();
        Self { thread, label: format!("{} {mode}", parts.join(", ")).trim_end().to_owned(), span: None }
    }

    pub(super) fn fence(thread: usize, fence: Fence) -> Self {
        let label = match fence {
            Fence::Thread(order) => format!("fence {}", mode(order)),
            Fence::LoadLoad => "fence load-load".into(),
            Fence::StoreStore => "fence store-store".into(),
            Fence::Freeze(_) => "freeze".into(),
            _ => fence.instruction().unwrap_or_default().into(),
        };
        Self { thread: Some(thread), label, span: None }
    }

    pub(super) fn at(self, span: Span) -> Self {
        Self { span: (span != Span::default()).then_some(span), ..self }
    }
}

pub(super) fn mode(order: Order) -> &'static str {
    match order {
        Order::Plain => "",
        Order::Relaxed => "rlx",
        Order::Consume => "con",
        Order::Acquire => "acq",
        Order::Release => "rel",
        Order::AcqRel => "acq_rel",
        Order::SeqCst => "sc",
    }
}
