//! A generated test before it has a dialect's syntax, and the means for a dialect to print one.

pub mod assembly;
mod bytes;
pub mod dialect;

use itertools::Itertools;

pub use bytes::Bytes;
use dialect::{Direction, Link, Mode, UpdateKind};

/// Locations get these names, in this order.
pub const LOCATION_NAMES: &str = "xyzabcdefghijklmnopqrstuvw";

/// 32-bit x86 has a register for each of this many.
pub const MAX_ACCESSES: usize = 6;

#[derive(Default)]
pub struct Sketch {
    pub threads: Vec<Vec<Access>>,
    /// The locations whose final values the condition names, with those values.
    pub finals: Vec<(usize, usize)>,
}

#[derive(Clone, Copy)]
pub struct Access {
    /// What links the access to the one before it, if there is one.
    pub link: Option<&'static Link>,
    pub direction: Direction,
    pub mode: &'static Mode,
    pub location: usize,
    /// What it writes, or what the condition wants it to read.
    pub value: Option<usize>,
    pub control: Option<Control>,
    /// Whether it writes what its thread has last read, in the place of its own value. Only source dialects print this.
    pub copies: bool,
    /// In a finished sketch, either every access has this or none has.
    pub bytes: Option<Bytes>,
    /// A read with this is an RMW.
    pub then_writes: Option<AtomicWrite>,
}

/// The second half of an RMW.
#[derive(Clone, Copy)]
pub struct AtomicWrite {
    pub kind: UpdateKind,
    pub mode: &'static Mode,
    /// The value that the update writes or adds.
    pub operand: usize,
}

impl Access {
    pub fn new(direction: Direction, mode: &'static Mode, location: usize, value: Option<usize>) -> Self {
        Self {
            link: None,
            direction,
            mode,
            location,
            value,
            control: None,
            copies: false,
            bytes: None,
            then_writes: None,
        }
    }
}

/// The control flow around one access.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Control {
    /// The access is made only if the thread's last read saw this value.
    IfEqual(usize),
    /// The write is made only if the access before it was not. Only source dialects print this.
    Else,
    /// The access is made this many times.
    Repeat(usize),
    /// The read is repeated until it sees this value.
    Until(usize),
    /// The read is repeated for as long as it sees this value.
    While(usize),
}

/// An access, and what it needs from its place in the thread.
pub struct Placed {
    pub access: Access,
    pub index: usize,
    /// How many reads come before it. A read goes to the register of this number, and a dependency is on the one before.
    pub reads: usize,
    pub spelling: &'static str,
    pub location: &'static str,
}

pub fn location_name(location: usize) -> &'static str {
    &LOCATION_NAMES[location..=location]
}

pub fn placed(thread: &[Access]) -> impl Iterator<Item = Placed> {
    thread.iter().enumerate().map(|(index, &access)| Placed {
        access,
        index,
        reads: reads(&thread[..index]),
        spelling: access.mode.spelling(access.direction),
        location: location_name(access.location),
    })
}

pub fn reads(accesses: &[Access]) -> usize {
    accesses.iter().filter(|access| access.direction == Direction::Read).count()
}

/// Gives the names of the locations that are accessed, in the order of their numbers.
pub fn locations<'a>(accesses: impl IntoIterator<Item = &'a Access>) -> impl Iterator<Item = &'static str> {
    accesses.into_iter().map(|access| access.location).sorted().dedup().map(location_name)
}

impl Sketch {
    /// Gives the accesses of a mixed-size test their values, and makes one access of the two halves of each RMW.
    pub fn finish(&mut self) {
        if self.is_mixed() {
            self.spread_values();
        }
        for thread in &mut self.threads {
            thread.dedup_by(|write, read| {
                let Some(update) = write.link.and_then(|link| link.update) else { return false };
                let mut operand = write.value.unwrap_or_default();
                if update.kind == UpdateKind::Add {
                    operand = operand.saturating_sub(read.value.unwrap_or_default()).max(1);
                }
                read.then_writes = Some(AtomicWrite { kind: update.kind, mode: write.mode, operand });
                true
            });
        }
    }

    pub fn locations(&self) -> impl Iterator<Item = &'static str> {
        locations(self.threads.iter().flatten())
    }

    /// `register` names that of a thread's read with this number.
    pub fn condition(&self, register: impl Fn(usize) -> String) -> String {
        let finals =
            self.finals.iter().map(|&(location, value)| format!("{}={value}", location_name(location)));
        format!("exists ({})\n", finals.chain(self.wanted_reads(register)).join(r" /\ "))
    }

    /// Gives the part of the condition for each read that has one.
    pub fn wanted_reads(&self, register: impl Fn(usize) -> String) -> impl Iterator<Item = String> {
        self.threads.iter().enumerate().flat_map(move |(number, thread)| {
            let reads = placed(thread).filter(|placed| placed.access.direction == Direction::Read);
            reads
                .filter_map(|read| Some(format!("{number}:{}={}", register(read.reads), read.access.value?)))
                .collect_vec()
        })
    }
}

impl Placed {
    pub fn dependency(&self) -> Option<dialect::Dependency> {
        self.access.link?.dependency
    }

    pub fn fence(&self) -> Option<&'static str> {
        self.access.link?.fence
    }

    /// Gives what a write or an RMW needs in a register.
    pub fn operand(&self) -> Option<usize> {
        self.written().or(self.access.then_writes.map(|write| write.operand))
    }

    /// Takes its entry from a table for 1, 2, 4 and 8 bytes. A test of one size has 4.
    pub fn by_size<T: Copy>(&self, table: [T; 4]) -> T {
        self.access.bytes.map_or(table[2], |bytes| bytes.pick(table))
    }

    pub fn offset(&self) -> usize {
        self.access.bytes.map_or(0, |bytes| bytes.offset)
    }

    /// The value, if it is a write.
    pub fn written(&self) -> Option<usize> {
        self.access.value.filter(|_| self.access.direction == Direction::Write)
    }
}
