//! The sets and relations that a model starts from, under herd7's names.

use std::sync::LazyLock;

use crate::model::event::{Event, Kind, is_atomic_pair, is_one_instruction, same_instruction, same_thread};
use crate::program::architecture::MachineAccess;

use crate::program::linux::Class;
use crate::program::{Architecture, Fence, Form, Order, Program};

/// The kind of program whose events a model speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vocabulary {
    /// Accesses with orderings, under both C's names and Java's. An update is one event.
    Source,
    /// An update is a read and a write, related by `rmw`, and not by `po` if one instruction makes both. Only a
    /// RISC-V AMO is one event.
    Machine(Architecture),
    /// The Linux kernel's events, with the tags that a model's macros give them. An update is a read and a write.
    Linux,
}

/// Whether an access can have several events.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sizes {
    One,
    Mixed,
}

impl Vocabulary {
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Source].into_iter().chain(Architecture::ALL.map(Self::Machine)).chain([Self::Linux])
    }

    pub fn of(program: &Program) -> Self {
        program.architecture().map_or(Self::Source, Self::Machine)
    }

    pub fn architecture(self) -> Option<Architecture> {
        if let Self::Machine(architecture) = self { Some(architecture) } else { None }
    }

    pub fn subject(self) -> String {
        match self {
            Self::Source => "source programs".into(),
            Self::Machine(architecture) => format!("{} machine code", architecture.title()),
            Self::Linux => "the Linux kernel's C".into(),
        }
    }

    /// Every model starts with these files of ours.
    pub fn standard_files(self) -> &'static [&'static str] {
        if self == Self::Linux { &["stdlib.cat", "linux-stdlib.cat"] } else { &["stdlib.cat"] }
    }
}

pub struct BaseSet {
    pub name: &'static str,
    pub vocabulary: Vocabulary,
    members: Members,
}

enum Members {
    Events(fn(&Event) -> bool),
    Accesses(fn(MachineAccess) -> bool),
    Fences(Fence),
}

impl BaseSet {
    pub fn has(&self, event: &Event) -> bool {
        match self.members {
            Members::Events(has) => has(event),
            Members::Accesses(has) => event.machine_access().is_some_and(has),
            Members::Fences(fence) => event.kind == Kind::Fence(fence),
        }
    }
}

/// The sets of all vocabularies. `FW` is not here, because the search chooses it.
pub static SETS: LazyLock<Vec<BaseSet>> = LazyLock::new(|| Vocabulary::all().flat_map(sets_of).collect());

fn sets_of(vocabulary: Vocabulary) -> Vec<BaseSet> {
    let mut sets = Vec::new();
    let mut add = |name, members| sets.push(BaseSet { name, vocabulary, members });
    let further = match vocabulary {
        Vocabulary::Source => OF_SOURCE,
        Vocabulary::Machine(_) => OF_MACHINES,
        Vocabulary::Linux => OF_LINUX,
    };
    for &(name, has) in COMMON.iter().chain(further) {
        add(name, Members::Events(has));
    }
    if let Some(description) = vocabulary.architecture().map(Architecture::description) {
        for &(name, has) in description.access_sets {
            add(name, Members::Accesses(has));
        }
        for &fence in description.fences {
            if let Fence::Machine(instruction) = fence {
                add(instruction.set, Members::Fences(fence));
            }
        }
    }
    sets
}

type Sets = &'static [(&'static str, fn(&Event) -> bool)];

const COMMON: Sets = &[
    ("_", |_| true),
    ("M", |event| event.read.is_some() || event.written.is_some()),
    ("R", |event| event.read.is_some()),
    ("W", |event| event.written.is_some()),
    ("IW", |event| event.thread.is_none()),
    ("F", |event| matches!(event.kind, Kind::Fence(_))),
];

const OF_MACHINES: Sets = &[("X", |event| event.is_locked), ("EX", |event| event.form == Form::Exclusive)];

/// The events of locks have a location, but are neither reads nor writes until a model makes them so.
const OF_LINUX: Sets = &[
    ("X", |event| event.is_locked),
    ("RMW", |event| event.is_locked),
    ("LKR", |event| event.class() == Some(Class::LockRead)),
    ("LKW", |event| event.class() == Some(Class::LockWrite)),
    ("UL", |event| event.class() == Some(Class::Unlock)),
    ("LF", |event| event.class() == Some(Class::LockFailed)),
    ("RL", |event| event.class() == Some(Class::ReadLocked)),
    ("RU", |event| event.class() == Some(Class::ReadUnlocked)),
    // Our own. It has the initial writes of the locations that the test observes.
    ("OBSERVED", |event| event.is_observed),
];

const OF_SOURCE: Sets = &[
    ("X", |_| false),
    ("EX", |_| false),
    // These stand for C11's mutexes, and are empty: a lock is a `SIGNAL` here.
    ("LS", |_| false),
    ("LK", |_| false),
    ("LF", |_| false),
    ("UL", |_| false),
    ("RMW", |event| event.kind == Kind::Update),
    // Our own: herd7 cannot tell the read of a failed compare-exchange from a load.
    ("FAILED", |event| event.is_locked),
    ("A", Event::is_atomic),
    ("NA", |event| !event.is_atomic()),
    ("RLX", |event| event.order == Order::Relaxed),
    ("CON", |event| event.order == Order::Consume),
    ("ACQ", |event| event.order == Order::Acquire),
    ("REL", |event| event.order == Order::Release),
    ("ACQ_REL", |event| event.order == Order::AcqRel),
    ("SC", |event| event.order == Order::SeqCst),
    ("O", |event| event.order == Order::Relaxed),
    ("RA", |event| matches!(event.order, Order::Consume | Order::Acquire | Order::Release | Order::AcqRel)),
    ("V", |event| event.order == Order::SeqCst),
    // Our own: herd7 reads these two of Java's fences as acquire and release fences, which are stronger.
    ("LOADLOAD", |event| event.kind == Kind::Fence(Fence::LoadLoad)),
    ("STORESTORE", |event| event.kind == Kind::Fence(Fence::StoreStore)),
    (SIGNALS, |event| event.is_signal),
    (FREEZES, |event| matches!(event.kind, Kind::Fence(Fence::Freeze(_)))),
    // Our own. They have the accesses of Java's final fields, and of the fields and elements that hold references.
    ("FINAL", |event| event.form.field().is_some_and(|field| field.is_final)),
    ("REFERENCE", |event| event.form.field().is_some_and(|field| field.is_reference)),
    (PRINTS, |event| event.form == Form::External),
];

/// A set of our own, which has the ends of Java's constructors that write final fields.
pub const FREEZES: &str = "FREEZE";

/// A set of our own, which has the accesses that stand for Java's prints.
pub const PRINTS: &str = "PRINT";

/// A set of our own, which has the accesses that stand for Java's locks, `start` and `join`.
pub const SIGNALS: &str = "SIGNAL";

/// A relation of our own, which has the dependencies of a write that no compiler could remove.
pub const REAL_DEPENDENCIES: &str = "sdep";

/// A relation of our own, which joins the different parts of one single-copy atomic access.
pub const SAME_ACCESS: &str = "same-access";

pub type Relates = fn(&Event, &Event) -> bool;

/// `rf` is not here, because the search chooses it.
pub const RELATIONS: &[(&str, Relates)] = &[
    ("id", |a, b| std::ptr::eq(a, b)),
    ("loc", |a, b| a.cell.is_some() && a.cell == b.cell),
    ("int", same_thread),
    ("ext", |a, b| a.thread != b.thread),
    ("po", |a, b| same_thread(a, b) && a.position < b.position && !same_instruction(a, b)),
    (SAME_ACCESS, |a, b| same_thread(a, b) && a.access == b.access && a.position != b.position),
    // Our own. It joins the events of one execution of an x86 string instruction.
    ("same-string", |a, b| same_thread(a, b) && a.string.is_some() && a.string == b.string),
    // Our own. It leads from a constructor's write of a final field to the freeze of that field.
    ("frozen-by", |a, b| {
        let freeze = a.form.field().and_then(|field| field.freeze);
        same_thread(a, b) && freeze.is_some_and(|number| b.kind == Kind::Fence(Fence::Freeze(number)))
    }),
    ("rmw", is_atomic_pair),
    ("amo", is_one_instruction),
    ("addr", |a, b| same_thread(a, b) && b.address_from.carried.contains(a.position)),
    ("data", |a, b| same_thread(a, b) && b.data_from.carried.contains(a.position)),
    ("ctrl", |a, b| same_thread(a, b) && b.control_from.carried.contains(a.position)),
    (REAL_DEPENDENCIES, |a, b| same_thread(a, b) && b.needs.contains(a.position)),
    // Our own. They add the dependencies that go through the condition of a selection or a compare-and-swap.
    ("pick-addr", |a, b| same_thread(a, b) && b.address_from.includes(a.position)),
    ("pick-data", |a, b| same_thread(a, b) && b.data_from.includes(a.position)),
    ("pick-ctrl", |a, b| same_thread(a, b) && b.control_from.includes(a.position)),
];
