//! The places in a test's text that say how it is ordered, or at which a fence could stand.

use crate::base::diagnostic::Span;
use crate::program::{Fence, Order};

/// Stands for the orderings in the edits of [`Anchor::Implied`].
pub const ORDERINGS: &str = "@";

#[derive(Clone, Debug, Default)]
pub struct Anchors {
    /// One in a helper is here once for each call.
    pub source: Vec<Anchor>,
    /// The rows of an assembly test's table.
    pub rows: Vec<Row>,
}

/// What an ordering is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Load,
    Store,
    Update,
    /// The read of a compare-exchange that fails.
    Failure,
    Fence,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Anchor {
    /// The name of an ordering, or of a constant that is one.
    Named { at: Span, role: Role, order: Order },
    /// A C access that leaves an ordering out. These edits spell them all.
    Implied { at: Span, orders: Vec<(Role, Order)>, edits: Vec<(Span, String)> },
    /// The name of a Java method, with those of its kin for every access mode.
    Method { at: Span, role: Role, order: Order, kin: Vec<(String, Order)> },
    /// The call of a fence. In Java it has the name of its method at `name`.
    Fence { call: Span, java: Option<(Span, Fence)> },
    /// An access of a plain Java field, whose declaration has room for a modifier here.
    PlainField { declaration: usize, name: Span, role: Role, could_be_final: bool },
    /// `is_gap` says that a fence before it would come between two accesses.
    Statement { span: Span, is_in_block: bool, is_gap: bool },
}

#[derive(Clone, Debug)]
pub struct Row {
    /// The offset of the row's first token.
    pub start: usize,
    /// Each cell has here the labels that it starts with, if any, and the place of the `|` or `;` after it.
    pub cells: Vec<(Option<Span>, usize)>,
}
