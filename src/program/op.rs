//! The generic operations that every dialect's code means.

use super::linux::Marking;
use super::objects::FieldAccess;
use super::{Expr, Fence, IntType, Operator, RegisterId, Value, Width};
use crate::base::diagnostic::{Diagnostic, Span};

/// The cause of an [`Op::Fail`] starts so if it is a limit of ours, and no fault of the test.
const LIMIT: &str = "limit reached: ";

/// A thread as a list of operations with branches. It ends by running off the end.
#[derive(Clone, Debug, Default, Hash)]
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

    /// Points each branch to `target` at the operation `places[target]`.
    pub fn retarget(&mut self, places: &[usize]) {
        for (op, _) in &mut self.ops {
            if let Op::Branch { target, .. } = op {
                *target = places[*target];
            }
        }
    }

    /// The operations that some branch goes back to.
    pub fn loop_heads(&self) -> impl Iterator<Item = usize> {
        self.ops.iter().enumerate().filter_map(|(at, (op, _))| match *op {
            Op::Branch { target, .. } if target <= at => Some(target),
            _ => None,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub address: Expr,
    /// The type that the code takes the cell to have. Only its width must be right.
    pub cell: IntType,
    pub order: Order,
    /// Whether it implements a lock, `start` or `join`, on a location that the test cannot name.
    pub is_signal: bool,
    pub form: Form,
    /// Which half the access is, if one instruction accesses a pair of neighbouring values. The second half follows the
    /// first.
    pub half: Option<Half>,
    /// Its place among the many accesses of a vector or string instruction.
    pub bulk: Option<Bulk>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bulk {
    /// A quadword of a vector access. They follow each other from the lowest, and program order does not part them.
    Lane {
        is_first: bool,
        /// The instruction faults unless its address is a multiple of this.
        alignment: u8,
        /// Whether it has two lanes, which are single-copy atomic together if they are aligned together.
        may_be_whole: bool,
    },
    /// A load or a store of a string instruction.
    Element { is_first: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Half {
    First,
    Second,
}

/// What sets a machine instruction's access apart, beyond its order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Form {
    #[default]
    Usual,
    /// A load that reserves its cell, or the conditional store that pairs with one.
    Exclusive,
    /// An acquire load that an earlier release store does not hold back.
    ProcessorConsistent,
    /// An update that discards what it reads.
    Unread,
    /// An update of std's that the compiler leaves out if it changes nothing and its result is unused.
    Droppable,
    /// An x86 access that goes past the caches.
    NonTemporal,
    /// The macros of the Linux kernel's model have made it.
    Linux(Marking),
    /// An access of a part of a Java object.
    Field(FieldAccess),
    /// A part of a [print](super::output).
    External,
}

impl Access {
    /// Whether the two accesses can be of one cell, as far as their addresses show without running.
    pub fn may_alias(&self, other: &Access) -> bool {
        if let (Expr::Const(own), Expr::Const(other)) = (&self.address, &other.address) {
            return own == other;
        }
        let locations = self.address.base_location().zip(other.address.base_location());
        locations.is_none_or(|(own, other)| own == other)
    }

    pub fn new(address: Expr, cell: IntType, order: Order) -> Self {
        Self { address, cell, order, is_signal: false, form: Form::Usual, half: None, bulk: None }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Order {
    /// An ordinary machine instruction, or an access that is not atomic.
    #[default]
    Plain,
    /// Also Java's opaque mode.
    Relaxed,
    /// C's `memory_order_consume`, which compilers and the built-in models take for acquire.
    Consume,
    Acquire,
    Release,
    AcqRel,
    /// Also Java's volatile mode.
    SeqCst,
}

impl Order {
    pub fn of(acquires: bool, releases: bool) -> Self {
        [[Order::Plain, Order::Release], [Order::Acquire, Order::AcqRel]][usize::from(acquires)]
            [usize::from(releases)]
    }

    pub fn acquires(self) -> bool {
        matches!(self, Order::Consume | Order::Acquire | Order::AcqRel | Order::SeqCst)
    }

    pub fn releases(self) -> bool {
        matches!(self, Order::Release | Order::AcqRel | Order::SeqCst)
    }

    /// The weakest that is as strong as both.
    pub fn join(self, other: Self) -> Self {
        match Order::of(self.acquires() || other.acquires(), self.releases() || other.releases()) {
            _ if self == Order::SeqCst || other == Order::SeqCst => Order::SeqCst,
            Order::Plain => self,
            joined => joined,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Change {
    /// Writes the result of combining the old value with an operand.
    Apply(Rmw, Expr),
    /// Writes `new` if the old value is `expected`, and sets `succeeded` to 1 or 0. A weak one may fail anyway.
    CompareExchange { expected: Expr, new: Expr, succeeded: RegisterId, weak: bool, on_failure: Order },
    /// A store that pairs with the last exclusive load, which read `loaded`. It reads nothing itself. It fails
    /// unless that load was of this cell and no other thread has written there since, and may fail anyway.
    /// The second half of a pair succeeds just if `is_reserved` says that the first did.
    Conditional { is_reserved: Expr, loaded: Expr, new: Expr, succeeded: RegisterId },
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
    /// Comparing as this type, which need not have the sign of the cell's.
    MaxAs(IntType),
    MinAs(IntType),
}

impl Rmw {
    /// Whether this operand leaves every value of type `cell` as it is.
    pub fn is_identity(self, operand: Value, cell: IntType) -> bool {
        // If these stay as they are, so does every value between them.
        let extremes = [0, -1, i64::MAX >> (64 - cell.width.bits()), i64::MIN >> (64 - cell.width.bits())];
        extremes
            .into_iter()
            .map(|bits| cell.wrap(Value::Int(bits)))
            .all(|old| self.apply(old, operand, cell) == old)
    }

    /// The value to write over `old`, which is of type `cell`.
    pub fn apply(self, old: Value, operand: Value, cell: IntType) -> Value {
        let operand = cell.wrap(operand);
        cell.wrap(match self {
            Rmw::Swap => operand,
            Rmw::Add => Operator::Add.apply(old, operand),
            Rmw::Sub => Operator::Sub.apply(old, operand),
            Rmw::SubFrom => Operator::Sub.apply(operand, old),
            Rmw::And => Operator::And.apply(old, operand),
            Rmw::Or => Operator::Or.apply(old, operand),
            Rmw::Xor => Operator::Xor.apply(old, operand),
            Rmw::Nand => Operator::Xor.apply(Operator::And.apply(old, operand), Value::Int(-1)),
            Rmw::MaxAs(ty) | Rmw::MinAs(ty) => {
                let less = if ty == Width::W64.unsigned() { Operator::LessUnsigned } else { Operator::Less };
                match less.apply(ty.wrap(old), ty.wrap(operand)) {
                    Value::Undefined => Value::Undefined,
                    grows if grows == Value::from(self == Rmw::MaxAs(ty)) => operand,
                    _ => old,
                }
            }
        })
    }
}

impl Op {
    /// Gives the error of a search that reaches an [`Op::Fail`].
    pub fn failure(cause: &'static str, span: Span) -> Diagnostic {
        Diagnostic { is_fault: !cause.starts_with(LIMIT), ..Diagnostic::at(span, cause) }
    }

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

    /// Gives the ordering of the operation's access. For a compare-exchange, enough for both outcomes.
    pub fn order(&self) -> Option<Order> {
        match self {
            Op::Update { access, change: Change::CompareExchange { on_failure, .. }, .. } => {
                Some(access.order.join(*on_failure))
            }
            _ => self.access().map(|access| access.order),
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
            Op::Assign { value, .. } | Op::Store { value, .. } => [Some(value), None, None],
            Op::Update { change, .. } => match change {
                Change::Apply(_, operand) => [Some(operand), None, None],
                Change::CompareExchange { expected, new, .. } => [Some(expected), Some(new), None],
                Change::Conditional { is_reserved, loaded, new, .. } => [is_reserved, loaded, new].map(Some),
            },
            Op::Branch { condition, .. } => [Some(condition), None, None],
            Op::Load { .. } | Op::Wait { .. } | Op::Lock(_) | Op::Fence(_) | Op::Fail(_) => [None; 3],
        };
        self.access().map(|access| &access.address).into_iter().chain(operands.into_iter().flatten())
    }

    /// Gives the same operation with `offset` added to the number of every register.
    pub fn renumbered(&self, offset: usize) -> Op {
        let shift = |expr: &mut Expr| *expr = expr.substituted(&|register| Expr::Register(register + offset));
        let mut op = self.clone();
        if let Some(access) = op.access_mut() {
            shift(&mut access.address);
        }
        match &mut op {
            Op::Assign { register, value } => {
                *register += offset;
                shift(value);
            }
            Op::Load { register, .. } | Op::Wait { register, .. } => *register += offset,
            Op::Store { value, .. } | Op::Branch { condition: value, .. } => shift(value),
            Op::Update { old, change, .. } => {
                *old += offset;
                match change {
                    Change::Apply(_, operand) => shift(operand),
                    Change::CompareExchange { expected, new, succeeded, .. } => {
                        *succeeded += offset;
                        shift(expected);
                        shift(new);
                    }
                    Change::Conditional { is_reserved, loaded, new, succeeded } => {
                        *succeeded += offset;
                        shift(is_reserved);
                        shift(loaded);
                        shift(new);
                    }
                }
            }
            Op::Lock(_) | Op::Fence(_) | Op::Fail(_) => {}
        }
        op
    }

    /// The registers that it sets.
    pub fn outputs(&self) -> impl Iterator<Item = RegisterId> {
        let registers = match *self {
            Op::Assign { register, .. } | Op::Load { register, .. } | Op::Wait { register, .. } => {
                [Some(register), None]
            }
            Op::Update {
                old,
                change: Change::CompareExchange { succeeded, .. } | Change::Conditional { succeeded, .. },
                ..
            } => [Some(old), Some(succeeded)],
            Op::Update { old, .. } => [Some(old), None],
            Op::Store { .. } | Op::Lock(_) | Op::Fence(_) | Op::Fail(_) | Op::Branch { .. } => [None, None],
        };
        registers.into_iter().flatten()
    }
}
