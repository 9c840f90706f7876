//! What AArch64, Power and RISC-V threads share: how registers are numbered, and how their meaning is built up.

use crate::base::diagnostic::Span;
use crate::program::{Access, Change, Expr, Flow, Form, Half, Op, Operator, RegisterId, Value};

/// The architecture's own registers come first, then its flags, then these.
pub const FLAGS: RegisterId = 32;
/// The address of the last exclusive load, or zero, and the value that it read.
const RESERVED: RegisterId = FLAGS + 4;
const RESERVED_VALUE: RegisterId = FLAGS + 5;
/// What the instruction under way has read or computed, and whether it succeeded.
pub const RESULT: RegisterId = FLAGS + 6;
pub const SUCCEEDED: RegisterId = FLAGS + 7;
/// What a pair has read second.
pub const SECOND_RESULT: RegisterId = FLAGS + 8;
/// From here on are the registers that a test names as `%x0`.
pub const FIRST_SYMBOLIC: RegisterId = FLAGS + 9;

pub struct Builder {
    flow: Flow,
    span: Span,
    /// The thread has this many registers of its own.
    own: usize,
}

/// The flow of `instructions`, each of which `lower` describes. Its branches go to the indices of instructions.
pub fn meaning<I>(instructions: &[(I, Span)], registers: usize, lower: impl Fn(&mut Builder, &I)) -> Flow {
    let mut builder =
        Builder { flow: Flow { ops: Vec::new(), registers }, span: Span::default(), own: registers };
    let mut first_ops = Vec::new();
    for (instruction, span) in instructions {
        first_ops.push(builder.flow.ops.len());
        builder.span = *span;
        lower(&mut builder, instruction);
    }
    first_ops.push(builder.flow.ops.len());
    builder.flow.retarget(&first_ops);
    builder.flow
}

impl Builder {
    pub fn emit(&mut self, op: Op) {
        self.flow.ops.push((op, self.span));
    }

    pub fn assign(&mut self, register: RegisterId, value: Expr) {
        self.emit(Op::Assign { register, value });
    }

    /// Gives a register for state that few tests use, and that therefore costs the others nothing.
    pub fn spare(&mut self, index: usize) -> RegisterId {
        self.flow.registers = self.flow.registers.max(self.own + index + 1);
        self.own + index
    }

    /// Leaves the value in [`RESULT`], and notes the reservation of an exclusive load.
    pub fn load(&mut self, access: Access) -> Expr {
        let reserved = (access.form == Form::Exclusive).then(|| access.address.clone());
        self.emit(Op::Load { register: RESULT, access });
        if let Some(address) = reserved {
            self.assign(RESERVED, address);
            self.assign(RESERVED_VALUE, Expr::Register(RESULT));
        }
        Expr::Register(RESULT)
    }

    /// Gives 1 if the store succeeds, and else 0.
    pub fn store_exclusive(&mut self, access: Access, new: Expr) -> Expr {
        let is_reserved = match access.half {
            Some(Half::Second) => Expr::Register(SUCCEEDED),
            _ => Expr::Register(RESERVED).with(Operator::Equal, access.address.clone()),
        };
        let change = Change::Conditional {
            is_reserved,
            loaded: Expr::Register(RESERVED_VALUE),
            new,
            succeeded: SUCCEEDED,
        };
        self.emit(Op::Update { old: RESULT, access, change });
        self.clear_reservation();
        Expr::Register(SUCCEEDED)
    }

    pub fn clear_reservation(&mut self) {
        self.assign(RESERVED, Expr::Const(Value::ZERO));
    }
}

/// Gives the upper 64 bits of a product. Each factor is read with a sign if `signed` says so.
pub fn high_product([left, right]: [Expr; 2], signed: [bool; 2]) -> Expr {
    use Operator::{Add, And, Mul, ShiftRight, ShiftRightUnsigned, Sub};
    let high = |value: Expr| value.with(ShiftRightUnsigned, Expr::int(32));
    let low = |value: Expr| value.with(And, Expr::int(0xffff_ffff));
    let [left_high, right_high, left_low, right_low] =
        [high(left.clone()), high(right.clone()), low(left.clone()), low(right.clone())];
    let first =
        left_high.clone().with(Mul, right_low.clone()).with(Add, high(left_low.clone().with(Mul, right_low)));
    let second = left_low.with(Mul, right_high.clone()).with(Add, low(first.clone()));
    let mut product = left_high.with(Mul, right_high).with(Add, high(first)).with(Add, high(second));
    // A negative factor is less by 2^64 than its bits are without a sign.
    for (is_signed, (factor, other)) in signed.into_iter().zip([(&left, &right), (&right, &left)]) {
        if is_signed {
            product =
                product.with(Sub, factor.clone().with(ShiftRight, Expr::int(63)).with(And, other.clone()));
        }
    }
    product
}

/// Divides by one in the place of zero, and gives also 1 if the divisor is zero.
pub fn divided(dividend: Expr, operator: Operator, divisor: Expr) -> [Expr; 2] {
    let is_zero = divisor.is_zero();
    [dividend.with(operator, divisor.with(Operator::Or, is_zero.clone())), is_zero]
}
