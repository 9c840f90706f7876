//! One access or fence of a candidate execution.

use fixedbitset::FixedBitSet;

use super::terms::TermId;
use crate::diagnostic::Span;
use crate::program::{Fence, Order};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    Read,
    #[default]
    Write,
    /// Reads and writes at once.
    Update,
    Fence(Fence),
}

/// The default is an initial write, but for its cell and value.
#[derive(Clone, Default)]
pub struct Event {
    pub thread: Option<usize>,
    /// Its index among its thread's events.
    pub position: usize,
    pub kind: Kind,
    pub cell: Option<usize>,
    pub order: Order,
    /// Whether it is part of a locked x86 instruction, or the read of a failed compare-exchange.
    pub is_locked: bool,
    pub read: Option<TermId>,
    pub written: Option<TermId>,
    /// The positions of the reads that its address, its value and its being reached depend on.
    pub address_from: FixedBitSet,
    pub data_from: FixedBitSet,
    pub control_from: FixedBitSet,
    pub span: Span,
}

impl Event {
    pub fn is_atomic(&self) -> bool {
        self.kind == Kind::Update || self.cell.is_some() && self.order != Order::Plain
    }
}

pub fn same_thread(a: &Event, b: &Event) -> bool {
    a.thread.is_some() && a.thread == b.thread
}

/// Whether the two are the halves of one locked instruction.
pub fn is_locked_pair(read: &Event, write: &Event) -> bool {
    same_thread(read, write)
        && write.is_locked
        && write.kind == Kind::Write
        && read.position + 1 == write.position
}
