//! The RV64 instructions that user-level tests are made of. Pseudo-instructions are resolved by the parser.

mod description;
pub mod fences;
mod generated;
mod meaning;
mod menu;
mod weaken;

pub(super) use description::DESCRIPTION;
pub(super) use meaning::meaning;
pub(super) use weaken::weaken;

use crate::program::{Fence, IntType, Operator, Order, RegisterId, Width};
use fences::Sets;

/// Reads as zero, and discards what is written to it.
pub const ZERO: RegisterId = 0;

#[derive(Clone, Copy, Debug, Hash)]
pub enum Operand {
    Register(RegisterId),
    Immediate(i64),
}

/// An operation on two registers. Most also have a form that takes a number, and one for the low words.
#[derive(Debug, Hash)]
pub struct Computation {
    pub name: &'static str,
    /// The name of the form that takes a number, which is empty if there is none.
    pub immediate_name: &'static str,
    pub operator: Operator,
    pub has_word_form: bool,
    /// If it gives the upper half of a product, whether each factor has a sign.
    pub high: Option<[bool; 2]>,
}

pub const COMPUTATIONS: &[Computation] = {
    use Operator::*;
    const fn row(
        name: &'static str,
        immediate_name: &'static str,
        operator: Operator,
        has_word_form: bool,
    ) -> Computation {
        Computation { name, immediate_name, operator, has_word_form, high: None }
    }
    const fn high(name: &'static str, signs: [bool; 2]) -> Computation {
        Computation { high: Some(signs), ..row(name, "", Mul, false) }
    }
    &[
        row("add", "addi", Add, true),
        row("sub", "", Sub, true),
        row("and", "andi", And, false),
        row("or", "ori", Or, false),
        row("xor", "xori", Xor, false),
        row("sll", "slli", ShiftLeft, true),
        row("srl", "srli", ShiftRightUnsigned, true),
        row("sra", "srai", ShiftRight, true),
        row("slt", "slti", Less, false),
        row("sltu", "sltiu", LessUnsigned, false),
        row("mul", "", Mul, true),
        high("mulh", [true, true]),
        high("mulhsu", [true, false]),
        high("mulhu", [false, false]),
        row("div", "", Div, true),
        row("divu", "", DivUnsigned, true),
        row("rem", "", Rem, true),
        row("remu", "", RemUnsigned, true),
    ]
};

impl Computation {
    pub fn is_shift(&self) -> bool {
        matches!(self.operator, Operator::ShiftLeft | Operator::ShiftRight | Operator::ShiftRightUnsigned)
    }
}

/// A conditional branch is taken if the comparison gives `holds`.
#[derive(Debug, Hash)]
pub struct Test {
    pub name: &'static str,
    pub comparison: Operator,
    pub holds: bool,
}

pub const TESTS: &[Test] = &[
    Test { name: "beq", comparison: Operator::Equal, holds: true },
    Test { name: "bne", comparison: Operator::Equal, holds: false },
    Test { name: "blt", comparison: Operator::Less, holds: true },
    Test { name: "bge", comparison: Operator::Less, holds: false },
    Test { name: "bltu", comparison: Operator::LessUnsigned, holds: true },
    Test { name: "bgeu", comparison: Operator::LessUnsigned, holds: false },
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Amo {
    Swap,
    Add,
    And,
    Or,
    Xor,
    Max,
    Min,
    MaxUnsigned,
    MinUnsigned,
    /// `amocas`, which compares with its destination register.
    CompareAndSwap,
}

pub const AMOS: [(&str, Amo); 10] = [
    ("amoswap", Amo::Swap),
    ("amoadd", Amo::Add),
    ("amoand", Amo::And),
    ("amoor", Amo::Or),
    ("amoxor", Amo::Xor),
    ("amomax", Amo::Max),
    ("amomin", Amo::Min),
    ("amomaxu", Amo::MaxUnsigned),
    ("amominu", Amo::MinUnsigned),
    ("amocas", Amo::CompareAndSwap),
];

/// What every instruction that accesses memory has.
#[derive(Clone, Copy, Debug, Hash)]
pub struct Memory {
    pub base: RegisterId,
    pub offset: i64,
    /// The type of the cell, which is unsigned if a load does not extend the sign.
    pub cell: IntType,
    /// The ordering that stands for `.aq` and `.rl`.
    pub order: Order,
}

#[derive(Clone, Copy, Debug, Hash)]
pub enum Instruction {
    /// With a width of 32 bits it computes on the low words, and extends the sign of the result.
    Compute {
        computation: &'static Computation,
        width: Width,
        to: RegisterId,
        left: RegisterId,
        right: Operand,
    },
    LoadImmediate {
        to: RegisterId,
        value: i64,
    },
    /// With `by_fences`, it stands for a plain access between [its fences](Memory::fences).
    Load {
        to: RegisterId,
        memory: Memory,
        by_fences: bool,
    },
    Store {
        from: RegisterId,
        memory: Memory,
        by_fences: bool,
    },
    LoadReserved {
        to: RegisterId,
        memory: Memory,
    },
    StoreConditional {
        status: RegisterId,
        from: RegisterId,
        memory: Memory,
    },
    Amo {
        amo: Amo,
        to: RegisterId,
        from: RegisterId,
        memory: Memory,
    },
    /// A branch to the instruction with this index, or to the end.
    Branch(Option<(&'static Test, [RegisterId; 2])>, usize),
    /// A fence, with its predecessor set, and then its successor set.
    Fence([Sets; 2]),
    /// Either `fence.tso` or `fence.i`.
    SpecialFence(Fence),
    Nop,
}

impl Memory {
    /// RV64GC has no `.aq` or `.rl` on a plain load or store. This gives the fences that stand for them, before the
    /// access and after it. They order all that the annotation does, and more. `own` is the kind of the access.
    pub fn fences(self, own: Sets) -> [Option<Fence>; 2] {
        let all = Sets::R | Sets::W;
        [
            fences::between([all, own]).filter(|_| self.order.releases()),
            fences::between([own, all]).filter(|_| self.order.acquires()),
        ]
    }
}

impl Instruction {
    pub(super) fn substitute(&mut self) {
        if let Self::Load { by_fences, memory, .. } | Self::Store { by_fences, memory, .. } = self {
            *by_fences = memory.order != Order::Plain;
        }
    }

    pub(super) fn is_substitute(self) -> bool {
        matches!(self, Self::Load { by_fences: true, .. } | Self::Store { by_fences: true, .. })
    }
}
