//! The generic operations that every dialect's code means.

use super::{Expr, IntType, Operator, RegisterId, Value, Width};
use crate::diagnostic::Span;

/// A thread as a list of operations with branches. It ends by running off the end.
#[derive(Clone, Debug, Default)]
pub struct Flow {
    pub ops: Vec<(Op, Span)>,
    /// How many registers it uses: the thread's own, then flags and temporaries, which start at zero.
    pub registers: usize,
}

impl Flow {
    /// Whether the thread can be held up by another.
    pub fn may_wait(&self) -> bool {
        self.has_loops() || self.ops.iter().any(|(op, _)| matches!(op, Op::Wait { .. } | Op::Lock(_)))
    }

    pub fn has_loops(&self) -> bool {
        self.loop_heads().next().is_some()
    }

    /// The operations that some branch goes back to.
    pub fn loop_heads(&self) -> impl Iterator<Item = usize> {
        self.ops.iter().enumerate().filter_map(|(at, (op, _))| match *op {
            Op::Branch { target, .. } if target <= at => Some(target),
            _ => None,
        })
    }
}

#[derive(Clone, Debug)]
pub enum Op {
    Assign {
        register: RegisterId,
        value: Expr,
    },
    Load {
        register: RegisterId,
        access: Access,
    },
    Store {
        access: Access,
        value: Expr,
    },
    /// An atomic read-modify-write, which leaves the value read in `old`.
    Update {
        old: RegisterId,
        access: Access,
        change: Change,
    },
    /// A load that blocks until it can read something other than zero.
    Wait {
        register: RegisterId,
        access: Access,
    },
    /// An atomic update from 0 to 1, which blocks until it can read 0.
    Lock(Access),
    Fence(Fence),
    /// The test is in error if this is reached, for the reason given.
    Fail(&'static str),
    /// Goes to the operation numbered `target` if `condition` is not zero.
    Branch {
        condition: Expr,
        target: usize,
    },
}

#[derive(Clone, Debug)]
pub struct Access {
    pub address: Expr,
    /// The type that the code takes the cell to have. Only its width must be right.
    pub cell: IntType,
    pub order: Order,
    /// Whether it implements a lock, `start` or `join`, on a location that the test cannot name.
    pub is_signal: bool,
}

impl Access {
    pub fn new(address: Expr, cell: IntType, order: Order) -> Self {
        Self { address, cell, order, is_signal: false }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// An ordinary machine instruction, or an access that is not atomic.
    #[default]
    Plain,
    /// Also Java's opaque mode.
    Relaxed,
    Acquire,
    Release,
    AcqRel,
    /// Also Java's volatile mode.
    SeqCst,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fence {
    /// A language-level fence.
    Thread(Order),
    Mfence,
    Lfence,
    Sfence,
}

impl Fence {
    /// Whether it orders every earlier access before every later one.
    pub fn is_full(self) -> bool {
        matches!(self, Fence::Thread(Order::SeqCst) | Fence::Mfence)
    }
}

#[derive(Clone, Debug)]
pub enum Change {
    /// Writes the result of combining the old value with an operand.
    Apply(Rmw, Expr),
    /// Writes `new` if the old value is `expected`, and sets `succeeded` to 1 or 0. A weak one may fail anyway.
    CompareExchange { expected: Expr, new: Expr, succeeded: RegisterId, weak: bool, on_failure: Order },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rmw {
    Swap,
    Add,
    Sub,
    /// The operand minus the old value.
    SubFrom,
    And,
    Or,
    Xor,
    Nand,
    Max,
    Min,
}

impl Rmw {
    /// The value to write over `old`, which is of type `cell`.
    pub fn apply(self, old: Value, operand: Value, cell: IntType) -> Value {
        let operand = cell.wrap(operand);
        let less = if cell == Width::W64.unsigned() { Operator::LessUnsigned } else { Operator::Less };
        cell.wrap(match self {
            Rmw::Swap => operand,
            Rmw::Add => Operator::Add.apply(old, operand),
            Rmw::Sub => Operator::Sub.apply(old, operand),
            Rmw::SubFrom => Operator::Sub.apply(operand, old),
            Rmw::And => Operator::And.apply(old, operand),
            Rmw::Or => Operator::Or.apply(old, operand),
            Rmw::Xor => Operator::Xor.apply(old, operand),
            Rmw::Nand => Operator::Xor.apply(Operator::And.apply(old, operand), Value::Int(-1)),
            Rmw::Max | Rmw::Min => match less.apply(old, operand) {
                Value::Undefined => Value::Undefined,
                grows if grows == Value::from(self == Rmw::Max) => operand,
                _ => old,
            },
        })
    }
}

impl Op {
    pub fn access(&self) -> Option<&Access> {
        match self {
            Op::Load { access, .. }
            | Op::Store { access, .. }
            | Op::Update { access, .. }
            | Op::Wait { access, .. }
            | Op::Lock(access) => Some(access),
            _ => None,
        }
    }

    pub fn access_mut(&mut self) -> Option<&mut Access> {
        match self {
            Op::Load { access, .. }
            | Op::Store { access, .. }
            | Op::Update { access, .. }
            | Op::Wait { access, .. }
            | Op::Lock(access) => Some(access),
            _ => None,
        }
    }

    /// The expressions that it evaluates.
    pub fn inputs(&self) -> impl Iterator<Item = &Expr> {
        let operands = match self {
            Op::Assign { value, .. } | Op::Store { value, .. } => [Some(value), None],
            Op::Update { change: Change::Apply(_, operand), .. } => [Some(operand), None],
            Op::Update { change: Change::CompareExchange { expected, new, .. }, .. } => {
                [Some(expected), Some(new)]
            }
            Op::Branch { condition, .. } => [Some(condition), None],
            Op::Load { .. } | Op::Wait { .. } | Op::Lock(_) | Op::Fence(_) | Op::Fail(_) => [None, None],
        };
        self.access().map(|access| &access.address).into_iter().chain(operands.into_iter().flatten())
    }

    /// The registers that it sets.
    pub fn outputs(&self) -> impl Iterator<Item = RegisterId> {
        let registers = match *self {
            Op::Assign { register, .. } | Op::Load { register, .. } | Op::Wait { register, .. } => {
                [Some(register), None]
            }
            Op::Update { old, change: Change::CompareExchange { succeeded, .. }, .. } => {
                [Some(old), Some(succeeded)]
            }
            Op::Update { old, .. } => [Some(old), None],
            Op::Store { .. } | Op::Lock(_) | Op::Fence(_) | Op::Fail(_) | Op::Branch { .. } => [None, None],
        };
        registers.into_iter().flatten()
    }
}
