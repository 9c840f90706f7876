//! The fences of the languages, and what all machines' fences have in common.

use super::Order;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fence {
    /// A language-level fence.
    Thread(Order),
    /// Java's fence between earlier and later loads. Unlike an acquire fence, it holds back no store.
    LoadLoad,
    /// Java's fence between earlier and later stores. Unlike a release fence, it waits for no load.
    StoreStore,
    Machine(&'static MachineFence),
    /// The macros of the Linux kernel's model have made it.
    Tagged(super::linux::Tag),
    /// The end of a Java constructor, which freezes the final fields that it has written (JLS 17.5.1).
    Freeze(u16),
}

/// A fence instruction. Each architecture lists its own.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct MachineFence {
    /// How an assembler spells the fence.
    pub instruction: &'static str,
    /// The name of the set of the fence's events in a cat model.
    pub set: &'static str,
    pub is_full: bool,
    /// Whether it orders a read only after a branch on the value, which a mapping must then add.
    pub needs_branch: bool,
}

impl MachineFence {
    pub const fn partial(instruction: &'static str, set: &'static str) -> Self {
        Self { instruction, set, is_full: false, needs_branch: false }
    }

    pub const fn full(instruction: &'static str, set: &'static str) -> Self {
        Self { is_full: true, ..Self::partial(instruction, set) }
    }

    pub const fn after_branch(instruction: &'static str, set: &'static str) -> Self {
        Self { needs_branch: true, ..Self::partial(instruction, set) }
    }
}

impl Fence {
    /// Whether it orders every earlier access before every later one.
    pub fn is_full(self) -> bool {
        match self {
            Fence::Thread(order) => order == Order::SeqCst,
            Fence::LoadLoad | Fence::StoreStore | Fence::Tagged(_) | Fence::Freeze(_) => false,
            Fence::Machine(fence) => fence.is_full,
        }
    }

    pub fn needs_branch(self) -> bool {
        matches!(self, Fence::Machine(fence) if fence.needs_branch)
    }

    /// Gives it as an assembler reads it. A language-level fence is no one instruction.
    pub fn instruction(self) -> Option<&'static str> {
        if let Fence::Machine(fence) = self { Some(fence.instruction) } else { None }
    }
}
