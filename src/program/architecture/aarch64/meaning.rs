//! What each AArch64 instruction does, as generic operations.
//!
//! Registers hold all 64 bits. Operands are read sign-extended, which keeps both their signed and their
//! unsigned order, so one set of flag formulas serves both widths.

use super::{
    Address, Arithmetic, Atomic, Bitfield, Condition, Guard, Instruction, Modifier, Operand, Ordering,
    Register, Selection, WriteBack, ZERO,
};
use crate::base::diagnostic::Span;
use crate::program::Operator::{self, And, Equal, Less, LessUnsigned, Or, Xor};
use crate::program::architecture::risc::{self, Builder, FLAGS, RESULT, SUCCEEDED};
use crate::program::{Access, Change, Expr, Flow, Form, IntType, Op, Order, RegisterId, Rmw, Width};

const NEGATIVE_FLAG: RegisterId = FLAGS;
const ZERO_FLAG: RegisterId = FLAGS + 1;
const CARRY_FLAG: RegisterId = FLAGS + 2;
const OVERFLOW_FLAG: RegisterId = FLAGS + 3;

pub fn meaning(instructions: &[(Instruction, Span)], registers: usize) -> Flow {
    risc::meaning(instructions, registers, lower)
}

fn lower(builder: &mut Builder, instruction: &Instruction) {
    match *instruction {
        Instruction::Move { to, from } => write(builder, to, operand(from, to.width)),
        Instruction::Extend { to, from, part } => write(builder, to, whole(from.id).wrapped(part)),
        Instruction::Arithmetic { operator, sets_flags, to, left, right } => {
            arithmetic(builder, operator, sets_flags, to, [read(left), operand(right, to.width)]);
        }
        Instruction::CompareIf { operator, left, right, flags, condition } => {
            builder.assign(SUCCEEDED, holds(condition));
            arithmetic(
                builder,
                operator,
                true,
                Register { id: ZERO, ..left },
                [read(left), operand(right, left.width)],
            );
            for (index, flag) in [OVERFLOW_FLAG, CARRY_FLAG, ZERO_FLAG, NEGATIVE_FLAG].into_iter().enumerate()
            {
                let otherwise = Expr::int((flags >> index & 1).into());
                builder.assign(flag, Expr::Register(SUCCEEDED).select(Expr::Register(flag), otherwise));
            }
        }
        Instruction::Insert { to, halfword, shift } => {
            let kept = read(to).with(And, Expr::int(!(0xffff << shift)));
            write(builder, to, kept.with(Or, Expr::int(i64::from(halfword) << shift)));
        }
        Instruction::MultiplyAdd { to, factors: [left, right], addend, subtracts, is_unsigned } => {
            let factor =
                |own: Register| if is_unsigned { read(own).wrapped(own.width.unsigned()) } else { read(own) };
            let product = factor(left).with(Operator::Mul, factor(right));
            write(
                builder,
                to,
                read(addend).with(if subtracts { Operator::Sub } else { Operator::Add }, product),
            );
        }
        Instruction::MoveField { kind, to, from, rotation, top } => {
            write(builder, to, moved_field(kind, to, from, rotation.into(), top.into()))
        }
        Instruction::Reverse { to, from, part } => write(builder, to, reversed(from, part)),
        Instruction::Select { selection, to, then, otherwise, condition } => {
            let otherwise = match selection {
                Selection::Sel => read(otherwise),
                Selection::Inc => read(otherwise).with(Operator::Add, Expr::int(1)),
                Selection::Inv => inverted(read(otherwise)),
                Selection::Neg => Expr::int(0).with(Operator::Sub, read(otherwise)),
            };
            write(builder, to, holds(condition).select(read(then), otherwise));
        }
        Instruction::Load { to, cell, address, ordering, is_exclusive } => {
            let access = access(address, cell, ordering, Order::Acquire, is_exclusive);
            let value = builder.load(access).wrapped(cell);
            write_back(builder, address);
            write(builder, to, value);
        }
        Instruction::Store { from, width, address, ordering, status } => {
            let access = access(address, width.signed(), ordering, Order::Release, status.is_some());
            match status {
                Some(status) => {
                    let failed = builder.store_exclusive(access, read(from)).is_zero();
                    write(builder, status, failed);
                }
                None => builder.emit(Op::Store { access, value: read(from) }),
            }
            write_back(builder, address);
        }
        Instruction::Atomic { atomic, acquire, release, width, source, target, base } => {
            let to = if atomic == Atomic::Cas { source } else { target };
            // A read whose value is discarded is no acquire.
            let (acquire, form) = if to.id == ZERO { (false, Form::Unread) } else { (acquire, Form::Usual) };
            let order = Order::of(acquire, release);
            let access = Access { form, ..Access::new(whole(base), width.signed(), order) };
            let change = change(atomic, width, read(source), read(target), Order::of(acquire, false));
            builder.emit(Op::Update { old: RESULT, access, change });
            write(builder, to, Expr::Register(RESULT).wrapped(width.unsigned()));
        }
        Instruction::Pair(pair) => pair.lower(builder),
        Instruction::Branch(test, target) => builder.emit(Op::Branch { condition: passes(test), target }),
        Instruction::Barrier(fence) => builder.emit(Op::Fence(fence)),
        Instruction::Clrex => builder.clear_reservation(),
        Instruction::Nop | Instruction::Yield => {}
    }
}

fn arithmetic(
    builder: &mut Builder,
    operator: Arithmetic,
    sets_flags: bool,
    to: Register,
    [left, right]: [Expr; 2],
) {
    let (width, combine) = (to.width, |operator, right: &Expr| left.clone().with(operator, right.clone()));
    let count = || right.clone().with(And, Expr::int(i64::from(width.bits()) - 1));
    let result = match operator {
        Arithmetic::Add => combine(Operator::Add, &right),
        Arithmetic::Sub => combine(Operator::Sub, &right),
        Arithmetic::And => combine(And, &right),
        Arithmetic::Orr => combine(Or, &right),
        Arithmetic::Eor => combine(Xor, &right),
        Arithmetic::Bic => combine(And, &inverted(right.clone())),
        Arithmetic::Orn => combine(Or, &inverted(right.clone())),
        Arithmetic::Eon => combine(Xor, &inverted(right.clone())),
        Arithmetic::Sdiv | Arithmetic::Udiv => {
            let (ty, division) = match operator {
                Arithmetic::Sdiv => (width.signed(), Operator::Div),
                _ => (width.unsigned(), Operator::DivUnsigned),
            };
            let [quotient, is_by_zero] =
                risc::divided(left.clone().wrapped(ty), division, right.clone().wrapped(ty));
            quotient.with(Operator::Mul, is_by_zero.is_zero())
        }
        Arithmetic::Smulh | Arithmetic::Umulh => {
            risc::high_product([left.clone(), right.clone()], [operator == Arithmetic::Smulh; 2])
        }
        Arithmetic::Mul => combine(Operator::Mul, &right),
        Arithmetic::Lsl => combine(Operator::ShiftLeft, &count()),
        Arithmetic::Lsr => left.clone().wrapped(width.unsigned()).with(Operator::ShiftRightUnsigned, count()),
        Arithmetic::Asr => combine(Operator::ShiftRight, &count()),
        Arithmetic::Ror => {
            let bits = left.clone().wrapped(width.unsigned());
            let rest = Expr::int(width.bits().into()).with(Operator::Sub, count());
            bits.clone()
                .with(Operator::ShiftRightUnsigned, count())
                .with(Or, bits.with(Operator::ShiftLeft, rest))
        }
    }
    .wrapped(width.signed());
    if sets_flags {
        let is_negative = |value: Expr| value.with(Less, Expr::int(0));
        let sign_changed = combine(Xor, &result);
        let signs_differ = combine(Xor, &right);
        let [zero, carry, overflow] = match operator {
            Arithmetic::Add => [
                result.is_zero(),
                result.clone().with(LessUnsigned, left.clone()),
                is_negative(sign_changed.with(And, inverted(signs_differ))),
            ],
            // Comparing the operands themselves has a meaning for addresses too.
            Arithmetic::Sub => [
                combine(Equal, &right),
                combine(LessUnsigned, &right).is_zero(),
                is_negative(sign_changed.with(And, signs_differ)),
            ],
            _ => [result.is_zero(), Expr::int(0), Expr::int(0)],
        };
        builder.assign(NEGATIVE_FLAG, is_negative(result.clone()));
        builder.assign(ZERO_FLAG, zero);
        builder.assign(CARRY_FLAG, carry);
        builder.assign(OVERFLOW_FLAG, overflow);
    }
    write(builder, to, result);
}

/// The field ends at the bit `top`. It starts at `rotation` and goes to bit 0, or else starts at 0 and goes upwards.
fn moved_field(kind: Bitfield, to: Register, from: Register, rotation: i64, top: i64) -> Expr {
    let (start, place) =
        if top >= rotation { (rotation, 0) } else { (0, i64::from(to.width.bits()) - rotation) };
    let spare = 64 - (top - start + 1);
    let down = if kind == Bitfield::Sbfm { Operator::ShiftRight } else { Operator::ShiftRightUnsigned };
    let field = read(from).with(Operator::ShiftLeft, Expr::int(63 - top)).with(down, Expr::int(spare));
    let placed = field.with(Operator::ShiftLeft, Expr::int(place));
    let mask = (u64::MAX >> spare << place) as i64;
    if kind == Bitfield::Bfm { read(to).with(And, Expr::int(!mask)).with(Or, placed) } else { placed }
}

fn reversed(from: Register, part: Width) -> Expr {
    let mut result = Expr::int(0);
    for index in 0..from.width.bytes() {
        let byte =
            read(from).with(Operator::ShiftRight, Expr::int(8 * index as i64)).with(And, Expr::int(0xff));
        result = result
            .with(Or, byte.with(Operator::ShiftLeft, Expr::int(8 * (index ^ (part.bytes() - 1)) as i64)));
    }
    result
}

fn change(atomic: Atomic, width: Width, source: Expr, target: Expr, on_failure: Order) -> Change {
    let rmw = match atomic {
        Atomic::Cas => {
            return Change::CompareExchange {
                expected: source,
                new: target,
                succeeded: SUCCEEDED,
                weak: false,
                on_failure,
            };
        }
        Atomic::Clr => return Change::Apply(Rmw::And, inverted(source)),
        Atomic::Swp => Rmw::Swap,
        Atomic::Add => Rmw::Add,
        Atomic::Eor => Rmw::Xor,
        Atomic::Set => Rmw::Or,
        Atomic::Smax => Rmw::MaxAs(width.signed()),
        Atomic::Smin => Rmw::MinAs(width.signed()),
        Atomic::Umax => Rmw::MaxAs(width.unsigned()),
        Atomic::Umin => Rmw::MinAs(width.unsigned()),
    };
    Change::Apply(rmw, source)
}

fn passes(test: Guard) -> Expr {
    match test {
        Guard::Always => Expr::int(1),
        Guard::Flags(condition) => holds(condition),
        Guard::Zero { register, bit, negated } => {
            let is_zero =
                bit.map_or(read(register), |bit| read(register).with(And, Expr::int(1 << bit))).is_zero();
            if negated { is_zero.is_zero() } else { is_zero }
        }
    }
}

fn holds(condition: Condition) -> Expr {
    let [negative, zero, carry, overflow] =
        [NEGATIVE_FLAG, ZERO_FLAG, CARRY_FLAG, OVERFLOW_FLAG].map(Expr::Register);
    let base = match condition / 2 {
        0 => zero,
        1 => carry,
        2 => negative,
        3 => overflow,
        4 => carry.with(And, zero.is_zero()),
        5 => negative.with(Equal, overflow),
        _ => negative.with(Equal, overflow).with(And, zero.is_zero()),
    };
    if condition % 2 == 1 { base.is_zero() } else { base }
}

/// `ordered` is what an ordered access of this direction is.
fn access(address: Address, cell: IntType, ordering: Ordering, ordered: Order, is_exclusive: bool) -> Access {
    let (order, form) = match ordering {
        Ordering::Plain => (Order::Plain, Form::Usual),
        Ordering::Ordered => (ordered, Form::Usual),
        Ordering::ProcessorConsistent => (ordered, Form::ProcessorConsistent),
    };
    Access {
        form: if is_exclusive { Form::Exclusive } else { form },
        ..Access::new(accessed(address), cell, order)
    }
}

pub(super) fn accessed(address: Address) -> Expr {
    if address.write_back == Some(WriteBack::After) { whole(address.base) } else { sum(address) }
}

fn sum(Address { base, offset, .. }: Address) -> Expr {
    match offset {
        Operand::Immediate(0) => whole(base),
        _ => whole(base).with(Operator::Add, operand(offset, Width::W64)),
    }
}

pub(super) fn write_back(builder: &mut Builder, address: Address) {
    if address.write_back.is_some() {
        builder.assign(address.base, sum(address));
    }
}

/// As an operand of an instruction of this width.
fn operand(operand: Operand, width: Width) -> Expr {
    let (register, modifier, bits) = match operand {
        Operand::Immediate(number) => return Expr::int(number).wrapped(width.signed()),
        Operand::Register(register, modifier, bits) => (register, modifier, bits),
    };
    let unsigned = whole(register.id).wrapped(register.width.unsigned());
    let (value, shift) = match modifier {
        _ if let Some(part) = modifier.extended() => (whole(register.id).wrapped(part), Operator::ShiftLeft),
        Modifier::Lsr => (unsigned, Operator::ShiftRightUnsigned),
        Modifier::Asr => (read(register), Operator::ShiftRight),
        _ => (read(register), Operator::ShiftLeft),
    };
    match (shift, bits) {
        (Operator::ShiftLeft, 0) if width == Width::W64 || modifier != Modifier::Uxtw => value,
        _ => value.with(shift, Expr::int(bits.into())).wrapped(width.signed()),
    }
}

fn whole(register: RegisterId) -> Expr {
    if register == ZERO { Expr::int(0) } else { Expr::Register(register) }
}

pub(super) fn read(register: Register) -> Expr {
    whole(register.id).wrapped(register.width.signed())
}

/// Writing the `W` view clears the upper half.
pub(super) fn write(builder: &mut Builder, register: Register, value: Expr) {
    if register.id != ZERO {
        builder.assign(register.id, value.wrapped(register.width.unsigned()));
    }
}

fn inverted(value: Expr) -> Expr {
    value.with(Xor, Expr::int(-1))
}
