//! What a dialect offers a generated test.

use super::Sketch;

pub struct Dialect {
    pub name: &'static str,
    /// The first is plain program order, and the second a full fence.
    pub links: &'static [Link],
    /// The first is the default.
    pub modes: &'static [Mode],
    /// Each of these makes a read and the next write one atomic RMW.
    pub updates: &'static [Link],
    pub has_mixed_sizes: bool,
    /// All but the name and the description.
    pub print: fn(&Sketch) -> String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Read,
    Write,
}

/// What stands between two accesses of a thread.
#[derive(Debug, PartialEq, Eq)]
pub struct Link {
    /// The start of an edge's name.
    pub notation: &'static str,
    /// What stands for the link in a test's name.
    pub tag: &'static str,
    pub dependency: Option<Dependency>,
    pub fence: Option<&'static str>,
    pub update: Option<Update>,
}

/// A kind of RMW, and the fewest bytes that it can be of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Update {
    pub kind: UpdateKind,
    pub least_size: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UpdateKind {
    /// An exclusive load and a conditional store, which are tried until they succeed.
    Exclusive,
    Swap,
    Add,
    CompareAndSwap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dependency {
    Address,
    Data,
    Control,
}

/// A kind of access.
#[derive(Debug, PartialEq, Eq)]
pub struct Mode {
    pub notation: &'static str,
    /// How the dialect spells a read and a write of this kind. Empty where there is none.
    read: &'static str,
    write: &'static str,
}

impl Link {
    /// Whether it is program order and nothing more.
    pub fn is_bare(&self) -> bool {
        *self == PO
    }

    pub fn joins(&self, from: Direction, to: Direction) -> bool {
        if self.update.is_some() {
            return [from, to] == [Direction::Read, Direction::Write];
        }
        self.dependency.is_none_or(|kind| {
            from == Direction::Read && (kind != Dependency::Data || to == Direction::Write)
        })
    }
}

impl Mode {
    pub fn spelling(&self, direction: Direction) -> &'static str {
        match direction {
            Direction::Read => self.read,
            Direction::Write => self.write,
        }
    }

    pub fn suits(&self, direction: Direction) -> bool {
        !self.spelling(direction).is_empty()
    }
}

pub const fn fence(notation: &'static str, tag: &'static str, code: &'static str) -> Link {
    Link { notation, tag, fence: Some(code), ..PO }
}

pub const fn update(notation: &'static str, tag: &'static str, kind: UpdateKind, least_size: usize) -> Link {
    Link { notation, tag, update: Some(Update { kind, least_size }), ..PO }
}

pub const fn control_and(notation: &'static str, tag: &'static str, code: &'static str) -> Link {
    Link { dependency: Some(Dependency::Control), ..fence(notation, tag, code) }
}

pub const fn mode(notation: &'static str, read: &'static str, write: &'static str) -> Mode {
    Mode { notation, read, write }
}

pub const PO: Link = Link { notation: "Po", tag: "po", dependency: None, fence: None, update: None };
pub const ADDRESS: Link =
    Link { notation: "DpAddr", tag: "addr", dependency: Some(Dependency::Address), ..PO };
pub const DATA: Link = Link { notation: "DpData", tag: "data", dependency: Some(Dependency::Data), ..PO };
pub const CONTROL: Link =
    Link { notation: "DpCtrl", tag: "ctrl", dependency: Some(Dependency::Control), ..PO };
