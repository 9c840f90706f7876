//! What each Power instruction does, as generic operations.

use super::{Address, Bit, Carry, Formula, Instruction, Operand, Rotation};
use crate::base::diagnostic::Span;
use crate::program::architecture::risc::{self, Builder, FLAGS, RESULT};
use crate::program::{Access, Expr, Flow, Form, IntType, Op, Operator, Order, RegisterId, Width};

/// These spare registers come after one for each bit of the condition register.
const CARRY: usize = 32;
const COUNTER: usize = 33;

pub fn meaning(instructions: &[(Instruction, Span)], registers: usize) -> Flow {
    risc::meaning(instructions, registers, lower)
}

fn lower(builder: &mut Builder, instruction: &Instruction) {
    match *instruction {
        Instruction::Compute { computation, records, to, left, right } => {
            let result = compute(builder, computation.formula, value(left), value(right));
            builder.assign(to, result);
            if records {
                compare(builder, 0, Width::W64.signed(), Expr::Register(to), Expr::int(0));
            }
        }
        Instruction::Rotate { rotation, records, to, from, by, mask } => {
            builder.assign(to, rotated(rotation, [to, from].map(Expr::Register), by.into(), mask));
            if records {
                compare(builder, 0, Width::W64.signed(), Expr::Register(to), Expr::int(0));
            }
        }
        Instruction::Compare { field, as_type, left, right } => {
            compare(builder, field, as_type, Expr::Register(left), value(right))
        }
        Instruction::Load { to, cell, address, reserves } => {
            let loaded = builder.load(access(address, cell, reserves));
            builder.assign(to, loaded.wrapped(cell));
        }
        Instruction::Store { from, width, address, is_conditional } => {
            let access = access(address, width.signed(), is_conditional);
            let value = Expr::Register(from);
            if is_conditional {
                let succeeded = builder.store_exclusive(access, value);
                set_field(builder, 0, [Expr::int(0), Expr::int(0), succeeded]);
            } else {
                builder.emit(Op::Store { access, value });
            }
        }
        Instruction::Branch(test, target) => {
            let passes =
                |(bit, is_set)| if is_set { read(builder, bit) } else { read(builder, bit).is_zero() };
            let condition = test.map_or(Expr::int(1), passes);
            builder.emit(Op::Branch { condition, target });
        }
        Instruction::Select { to, then, otherwise, bit } => {
            let chosen = read(builder, bit)
                .select(then.map_or(Expr::int(0), Expr::Register), Expr::Register(otherwise));
            builder.assign(to, chosen);
        }
        Instruction::Combine(&(_, table), [to, left, right]) => {
            let row = read(builder, left)
                .with(Operator::Mul, Expr::int(2))
                .with(Operator::Add, read(builder, right));
            write(builder, to, bit_of(Expr::int(table.into()), row));
        }
        Instruction::ReadFields { to, fields } => {
            let placed = |bit| read(builder, bit).with(Operator::ShiftLeft, Expr::int(31 - i64::from(bit)));
            let word =
                bits_of(fields).map(placed).fold(Expr::int(0), |word, bit| word.with(Operator::Or, bit));
            builder.assign(to, word);
        }
        Instruction::WriteFields { from, fields } => {
            for bit in bits_of(fields) {
                write(builder, bit, bit_of(Expr::Register(from), Expr::int(31 - i64::from(bit))));
            }
        }
        Instruction::SetCounter(from) => {
            let counter = builder.spare(COUNTER);
            builder.assign(counter, Expr::Register(from));
        }
        Instruction::CountDown(if_zero, target) => {
            let counter = builder.spare(COUNTER);
            builder.assign(counter, Expr::Register(counter).with(Operator::Sub, Expr::int(1)));
            let is_zero = Expr::Register(counter).is_zero();
            builder.emit(Op::Branch { condition: if if_zero { is_zero } else { is_zero.is_zero() }, target });
        }
        Instruction::Barrier(fence) => builder.emit(Op::Fence(fence)),
        Instruction::Nop => {}
    }
}

fn bits_of(fields: u8) -> impl Iterator<Item = Bit> {
    (0..32).filter(move |bit| fields << (bit / 4) & 0x80 != 0)
}

fn bit_of(value: Expr, index: Expr) -> Expr {
    value.with(Operator::ShiftRight, index).with(Operator::And, Expr::int(1))
}

fn inverted(value: Expr) -> Expr {
    value.with(Operator::Xor, Expr::int(-1))
}

/// Gives the result, and sets the carry if the formula does.
fn compute(builder: &mut Builder, formula: Formula, left: Expr, right: Expr) -> Expr {
    use Operator::{Add, And, Less, LessUnsigned, Mul, Or, ShiftLeft, ShiftRight, Sub};
    let word = Width::W32.unsigned();
    match formula {
        Formula::Copy => left,
        Formula::Negate => Expr::int(0).with(Operator::Sub, left),
        Formula::Extend(part) => left.wrapped(part),
        Formula::Of(operator) => left.with(operator, right),
        Formula::SubtractFrom => right.with(Operator::Sub, left),
        Formula::High(operator) => left.with(operator, right.with(Operator::ShiftLeft, Expr::int(16))),
        Formula::OfWords(operator, word) => left.wrapped(word).with(operator, right.wrapped(word)),
        Formula::ShiftWord(operator) => left.wrapped(word).with(operator, right).wrapped(word),
        Formula::WithInverse(operator) => left.with(operator, inverted(right)),
        Formula::Inverted(operator) => inverted(left.with(operator, right)),
        Formula::ShiftBy(operator, ty) => {
            let is_within = right.clone().with(And, Expr::int(ty.width.bits().into())).is_zero();
            left.wrapped(ty).with(operator, right).wrapped(ty).with(Mul, is_within)
        }
        Formula::HighProduct(ty) if ty.width == Width::W64 => {
            risc::high_product([left, right], [ty.signed; 2])
        }
        Formula::HighProduct(ty) => {
            left.wrapped(ty).with(Mul, right.wrapped(ty)).with(ShiftRight, Expr::int(32)).wrapped(word)
        }
        Formula::LeadingZeros(width) => {
            let is_below =
                |bit: u32| left.clone().wrapped(width.unsigned()).with(LessUnsigned, Expr::int(1 << bit));
            (1..width.bits()).map(is_below).fold(is_below(0), |count, more| count.with(Add, more))
        }
        Formula::ShiftCarrying(ty) => {
            let (number, carry) = (left.wrapped(ty), builder.spare(CARRY));
            let lost =
                number.clone().with(And, Expr::int(1).with(ShiftLeft, right.clone()).with(Sub, Expr::int(1)));
            builder
                .assign(carry, number.clone().with(Less, Expr::int(0)).with(And, lost.is_zero().is_zero()));
            number.with(ShiftRight, right)
        }
        Formula::Carrying { inverts, third } => {
            let (left, carry) = (if inverts { inverted(left) } else { left }, builder.spare(CARRY));
            let third = if third == Carry::Flag {
                Expr::Register(carry)
            } else {
                Expr::int((third == Carry::One).into())
            };
            let partial = left.clone().with(Add, right);
            builder.assign(RESULT, partial.clone().with(Add, third));
            builder.assign(
                carry,
                partial
                    .clone()
                    .with(LessUnsigned, left)
                    .with(Or, Expr::Register(RESULT).with(LessUnsigned, partial)),
            );
            Expr::Register(RESULT)
        }
    }
}

/// A mask whose first bit comes after its last wraps around.
fn rotated(rotation: Rotation, [before, mut bits]: [Expr; 2], by: i64, mut mask: [u8; 2]) -> Expr {
    if rotation.is_of_a_word() {
        let word = bits.wrapped(Width::W32.unsigned());
        bits = word.clone().with(Operator::ShiftLeft, Expr::int(32)).with(Operator::Or, word);
        mask = mask.map(|bit| bit + 32);
    }
    let [from_first, to_last] = [u64::MAX >> mask[0], u64::MAX << (63 - mask[1])];
    let mask = if mask[0] <= mask[1] { from_first & to_last } else { from_first | to_last };
    let wrapped = bits.clone().with(Operator::ShiftRightUnsigned, Expr::int((64 - by) % 64));
    let kept = bits
        .with(Operator::ShiftLeft, Expr::int(by))
        .with(Operator::Or, wrapped)
        .with(Operator::And, Expr::int(mask as i64));
    match rotation {
        Rotation::Rlwimi | Rotation::Rldimi => {
            before.with(Operator::And, Expr::int(!mask as i64)).with(Operator::Or, kept)
        }
        _ => kept,
    }
}

fn compare(builder: &mut Builder, field: u8, as_type: IntType, left: Expr, right: Expr) {
    let left = left.wrapped(as_type);
    let right = right.wrapped(as_type);
    let less = if as_type.signed { Operator::Less } else { Operator::LessUnsigned };
    let holds = |operator, a: &Expr, b: &Expr| a.clone().with(operator, b.clone());
    set_field(
        builder,
        field,
        [holds(less, &left, &right), holds(less, &right, &left), holds(Operator::Equal, &left, &right)],
    );
}

/// No instruction here sets the summary of overflows, so the last bit of the field becomes zero.
fn set_field(builder: &mut Builder, field: u8, values: [Expr; 3]) {
    for (bit, value) in (4 * field..).zip(values.into_iter().chain([Expr::int(0)])) {
        write(builder, bit, value);
    }
}

fn register_of(builder: &mut Builder, bit: Bit) -> RegisterId {
    if bit < 4 { FLAGS + usize::from(bit) } else { builder.spare(bit.into()) }
}

fn read(builder: &mut Builder, bit: Bit) -> Expr {
    Expr::Register(register_of(builder, bit))
}

fn write(builder: &mut Builder, bit: Bit, value: Expr) {
    let register = register_of(builder, bit);
    builder.assign(register, value);
}

fn access(Address { base, offset }: Address, cell: IntType, is_exclusive: bool) -> Access {
    let address = match (base, offset) {
        (None, _) => value(offset),
        (Some(base), Operand::Immediate(0)) => Expr::Register(base),
        (Some(base), _) => Expr::Register(base).with(Operator::Add, value(offset)),
    };
    Access {
        form: if is_exclusive { Form::Exclusive } else { Form::Usual },
        ..Access::new(address, cell, Order::Plain)
    }
}

fn value(operand: Operand) -> Expr {
    match operand {
        Operand::Register(register) => Expr::Register(register),
        Operand::Immediate(number) => Expr::int(number),
    }
}
