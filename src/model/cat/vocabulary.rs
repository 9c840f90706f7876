//! The sets and relations that a model starts from, under herd7's names.

use crate::model::axiomatic::event::{Event, Kind, is_locked_pair, same_thread};
use crate::program::{Fence, Order, Program};

/// The kind of program whose events a model speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vocabulary {
    /// Machine instructions. A locked update is a read and a write, related by `rmw` but not by `po`.
    X86,
    /// Accesses with orderings, under both C's names and Java's. An update is one event.
    Source,
}

impl Vocabulary {
    pub fn of(program: &Program) -> Self {
        if program.is_source() { Self::Source } else { Self::X86 }
    }

    pub fn subject(self) -> &'static str {
        match self {
            Self::X86 => "x86 machine code",
            Self::Source => "source programs",
        }
    }
}

pub struct BaseSet {
    pub name: &'static str,
    /// None if every vocabulary has it.
    pub only_in: Option<Vocabulary>,
    pub has: fn(&Event) -> bool,
}

const fn set(name: &'static str, only_in: Option<Vocabulary>, has: fn(&Event) -> bool) -> BaseSet {
    BaseSet { name, only_in, has }
}

const X86: Option<Vocabulary> = Some(Vocabulary::X86);
const SOURCE: Option<Vocabulary> = Some(Vocabulary::Source);

/// `FW` is not here, because the search chooses it.
pub const SETS: &[BaseSet] = &[
    set("_", None, |_| true),
    set("M", None, |event| event.cell.is_some()),
    set("R", None, |event| event.read.is_some()),
    set("W", None, |event| event.written.is_some()),
    set("IW", None, |event| event.thread.is_none()),
    set("F", None, |event| matches!(event.kind, Kind::Fence(_))),
    set("X", X86, |event| event.is_locked),
    set("X", SOURCE, |_| false),
    set("MFENCE", X86, |event| event.kind == Kind::Fence(Fence::Mfence)),
    set("LFENCE", X86, |event| event.kind == Kind::Fence(Fence::Lfence)),
    set("SFENCE", X86, |event| event.kind == Kind::Fence(Fence::Sfence)),
    set("RMW", SOURCE, |event| event.kind == Kind::Update),
    // Our own: herd7 cannot tell the read of a failed compare-exchange from a load.
    set("FAILED", SOURCE, |event| event.is_locked),
    set("A", SOURCE, Event::is_atomic),
    set("NA", SOURCE, |event| !event.is_atomic()),
    set("RLX", SOURCE, |event| event.order == Order::Relaxed),
    // Consume is read as acquire.
    set("CON", SOURCE, |_| false),
    set("ACQ", SOURCE, |event| event.order == Order::Acquire),
    set("REL", SOURCE, |event| event.order == Order::Release),
    set("ACQ_REL", SOURCE, |event| event.order == Order::AcqRel),
    set("SC", SOURCE, |event| event.order == Order::SeqCst),
    set("O", SOURCE, |event| event.order == Order::Relaxed),
    set("RA", SOURCE, |event| matches!(event.order, Order::Acquire | Order::Release | Order::AcqRel)),
    set("V", SOURCE, |event| event.order == Order::SeqCst),
];

pub type Relates = fn(&Event, &Event) -> bool;

/// `rf` is not here, because the search chooses it.
pub const RELATIONS: &[(&str, Relates)] = &[
    ("id", |a, b| std::ptr::eq(a, b)),
    ("loc", |a, b| a.cell.is_some() && a.cell == b.cell),
    ("int", same_thread),
    ("ext", |a, b| a.thread != b.thread),
    ("po", |a, b| same_thread(a, b) && a.position < b.position && !is_locked_pair(a, b)),
    ("rmw", is_locked_pair),
    ("addr", |a, b| same_thread(a, b) && b.address_from.contains(a.position)),
    ("data", |a, b| same_thread(a, b) && b.data_from.contains(a.position)),
    ("ctrl", |a, b| same_thread(a, b) && b.control_from.contains(a.position)),
];
