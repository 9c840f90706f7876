//! What each RISC-V instruction does, as generic operations.

use super::fences::{self, Sets};
use super::{Amo, Computation, Instruction, Memory, Operand, ZERO};
use crate::base::diagnostic::Span;
use crate::program::architecture::risc::{self, Builder, RESULT, SUCCEEDED};
use crate::program::{Access, Change, Expr, Fence, Flow, Form, Op, Operator, Order, RegisterId, Rmw, Width};

pub fn meaning(instructions: &[(Instruction, Span)], registers: usize) -> Flow {
    risc::meaning(instructions, registers, lower)
}

fn lower(builder: &mut Builder, instruction: &Instruction) {
    match *instruction {
        Instruction::Compute { computation, width, to, left, right } => {
            let right = match right {
                Operand::Register(register) => read(register),
                Operand::Immediate(number) => Expr::int(number),
            };
            write(builder, to, compute(computation, width, read(left), right));
        }
        Instruction::LoadImmediate { to, value } => write(builder, to, Expr::int(value)),
        Instruction::Load { to, memory, by_fences } => {
            plain(builder, memory, by_fences.then_some(Sets::R), |access| Op::Load {
                register: RESULT,
                access,
            });
            write(builder, to, Expr::Register(RESULT).wrapped(memory.cell));
        }
        Instruction::Store { from, memory, by_fences } => {
            plain(builder, memory, by_fences.then_some(Sets::W), |access| Op::Store {
                access,
                value: read(from),
            });
        }
        Instruction::LoadReserved { to, memory } => {
            let loaded = builder.load(exclusive(memory, Order::Release));
            write(builder, to, loaded.wrapped(memory.cell));
        }
        Instruction::StoreConditional { status, from, memory } => {
            let succeeded = builder.store_exclusive(exclusive(memory, Order::Acquire), read(from));
            write(builder, status, succeeded.is_zero());
        }
        Instruction::Amo { amo, to, from, memory } => {
            let change = match rmw(amo, memory.cell.width) {
                Some(rmw) => Change::Apply(rmw, read(from)),
                // One that fails is only a load, and so no release.
                None => Change::CompareExchange {
                    expected: read(to),
                    new: read(from),
                    succeeded: SUCCEEDED,
                    weak: false,
                    on_failure: Order::of(memory.order.acquires(), false),
                },
            };
            builder.emit(Op::Update { old: RESULT, access: access(memory), change });
            write(builder, to, Expr::Register(RESULT).wrapped(memory.cell));
        }
        Instruction::Branch(test, target) => {
            let condition = test.map_or(Expr::int(1), |(test, [left, right])| {
                let compared = read(left).with(test.comparison, read(right));
                if test.holds { compared } else { compared.is_zero() }
            });
            builder.emit(Op::Branch { condition, target });
        }
        Instruction::Fence(sets) => fence(builder, fences::between(sets)),
        Instruction::SpecialFence(special) => fence(builder, Some(special)),
        Instruction::Nop => {}
    }
}

fn compute(computation: &Computation, width: Width, mut left: Expr, mut right: Expr) -> Expr {
    let operator = computation.operator;
    if width == Width::W32 && computation.is_shift() {
        left = left.wrapped(if operator == Operator::ShiftRight { width.signed() } else { width.unsigned() });
        right = right.with(Operator::And, Expr::int(31));
    }
    let ty =
        if matches!(operator, Operator::Div | Operator::Rem) { width.signed() } else { width.unsigned() };
    let divided = || risc::divided(left.clone().wrapped(ty), operator, right.clone().wrapped(ty));
    // A quotient by zero has all its bits set, and the remainder is the dividend.
    let result = match (operator, computation.high) {
        (_, Some(signs)) => risc::high_product([left, right], signs),
        (Operator::Div | Operator::DivUnsigned, _) => {
            let [quotient, is_by_zero] = divided();
            quotient.with(Operator::Or, Expr::int(0).with(Operator::Sub, is_by_zero))
        }
        (Operator::Rem | Operator::RemUnsigned, _) => {
            let [remainder, is_by_zero] = divided();
            remainder.with(Operator::Or, left.with(Operator::Mul, is_by_zero))
        }
        _ => left.with(operator, right),
    };
    result.wrapped(width.signed())
}

/// Emits a plain load or store. `fenced` is its kind, if fences stand for its annotation.
fn plain(builder: &mut Builder, memory: Memory, fenced: Option<Sets>, op: impl FnOnce(Access) -> Op) {
    let Some(own) = fenced else { return builder.emit(op(access(memory))) };
    let [before, after] = memory.fences(own);
    fence(builder, before);
    builder.emit(op(Access { order: Order::Plain, ..access(memory) }));
    fence(builder, after);
}

fn fence(builder: &mut Builder, fence: Option<Fence>) {
    if let Some(fence) = fence {
        builder.emit(Op::Fence(fence));
    }
}

fn rmw(amo: Amo, width: Width) -> Option<Rmw> {
    Some(match amo {
        Amo::CompareAndSwap => return None,
        Amo::Swap => Rmw::Swap,
        Amo::Add => Rmw::Add,
        Amo::And => Rmw::And,
        Amo::Or => Rmw::Or,
        Amo::Xor => Rmw::Xor,
        Amo::Max => Rmw::MaxAs(width.signed()),
        Amo::Min => Rmw::MinAs(width.signed()),
        Amo::MaxUnsigned => Rmw::MaxAs(width.unsigned()),
        Amo::MinUnsigned => Rmw::MinAs(width.unsigned()),
    })
}

fn access(Memory { base, offset, cell, order }: Memory) -> Access {
    let address = if offset == 0 { read(base) } else { read(base).with(Operator::Add, Expr::int(offset)) };
    Access::new(address, cell, order)
}

/// The manual promises nothing for `lr.rl` or `sc.aq` without the other bit. `idle` is that annotation.
fn exclusive(memory: Memory, idle: Order) -> Access {
    let order = if memory.order == idle { Order::Plain } else { memory.order };
    Access { form: Form::Exclusive, order, ..access(memory) }
}

fn read(register: RegisterId) -> Expr {
    if register == ZERO { Expr::int(0) } else { Expr::Register(register) }
}

fn write(builder: &mut Builder, register: RegisterId, value: Expr) {
    if register != ZERO {
        builder.assign(register, value);
    }
}
