//! The 64-bit Power instructions that user-level tests are made of.

mod description;
pub mod fences;
mod generated;
mod meaning;
mod menu;
mod weaken;

pub(super) use description::DESCRIPTION;
pub(super) use meaning::meaning;
pub(super) use weaken::weaken;

use crate::program::{Fence, IntType, Operator, RegisterId, Width};

#[derive(Clone, Copy, Debug, Hash)]
pub enum Operand {
    Register(RegisterId),
    Immediate(i64),
}

/// A mnemonic that computes a register from one or two operands.
#[derive(Clone, Copy, Debug, Hash)]
pub struct Computation {
    pub name: &'static str,
    pub operands: Operands,
    pub formula: Formula,
}

/// What follows the register that is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operands {
    Register,
    TwoRegisters,
    /// One from the least to the greatest of these.
    Number(i64, i64),
    RegisterAndNumber(i64, i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Copy,
    Negate,
    Extend(IntType),
    Of(Operator),
    /// The second operand less the first.
    SubtractFrom,
    /// With the number moved up by 16 bits.
    High(Operator),
    /// Of the low words, read as this type.
    OfWords(Operator, IntType),
    /// A shift of the low word, which leaves the upper one clear.
    ShiftWord(Operator),
    /// With the second operand inverted.
    WithInverse(Operator),
    /// With the result inverted. A missing second operand is zero.
    Inverted(Operator),
    /// A shift of this type by a register, which gives zero for a count of its width or more.
    ShiftBy(Operator, IntType),
    /// An arithmetic shift of this type by a number. It sets the carry if a negative number loses a bit that is set.
    ShiftCarrying(IntType),
    /// The upper half of the product of two numbers of this type.
    HighProduct(IntType),
    LeadingZeros(Width),
    /// The sum of the first operand, which may be inverted, the second, and a third. It sets the carry.
    Carrying {
        inverts: bool,
        third: Carry,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Carry {
    Zero,
    One,
    Flag,
}

/// Each has its mask's first and last bit in the manual's numbering, in which 0 is the highest of its word or doubleword.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rotation {
    Rlwinm,
    /// A rotation whose mask goes on to the last bit.
    Rldicl,
    /// A rotation whose mask starts at the first.
    Rldicr,
    /// A rotation whose mask ends where the bits that came round begin.
    Rldic,
    /// This and the next keep the destination's bits outside the mask.
    Rlwimi,
    Rldimi,
}

impl Rotation {
    pub fn is_of_a_word(self) -> bool {
        matches!(self, Rotation::Rlwinm | Rotation::Rlwimi)
    }
}

/// Zero stands in for a missing base.
#[derive(Clone, Copy, Debug, Hash)]
pub struct Address {
    pub base: Option<RegisterId>,
    pub offset: Operand,
}

/// A bit of the condition register. Each field has four: less, greater, equal, and one that a comparison clears.
pub type Bit = u8;

/// Each conditional branch, the bit of its field that it tests, and the value on which it is taken.
pub const BRANCHES: [(&str, Bit, bool); 6] = [
    ("blt", 0, true),
    ("bge", 0, false),
    ("bgt", 1, true),
    ("ble", 1, false),
    ("beq", 2, true),
    ("bne", 2, false),
];

/// Each operation on two bits of the condition register, by its truth table. The lowest bit is for two zeros, and the
/// next for a second operand of one.
pub const BIT_OPERATIONS: [(&str, u8); 8] = [
    ("crand", 0b1000),
    ("cror", 0b1110),
    ("crxor", 0b0110),
    ("crnand", 0b0111),
    ("crnor", 0b0001),
    ("creqv", 0b1001),
    ("crandc", 0b0100),
    ("crorc", 0b1101),
];

#[derive(Clone, Copy, Debug, Hash)]
pub enum Instruction {
    /// With `records`, written as a dot, it compares the result with zero.
    Compute {
        computation: &'static Computation,
        records: bool,
        to: RegisterId,
        left: Operand,
        right: Operand,
    },
    /// Rotates to the left, and keeps the bits of a mask. A word is rotated in both halves of the register.
    Rotate {
        rotation: Rotation,
        records: bool,
        to: RegisterId,
        from: RegisterId,
        by: u8,
        mask: [u8; 2],
    },
    Compare {
        field: u8,
        as_type: IntType,
        left: RegisterId,
        right: Operand,
    },
    /// `cell` is signed if the load extends the sign.
    Load {
        to: RegisterId,
        cell: IntType,
        address: Address,
        reserves: bool,
    },
    Store {
        from: RegisterId,
        width: Width,
        address: Address,
        is_conditional: bool,
    },
    /// To the instruction with this index, or the end.
    Branch(Option<(Bit, bool)>, usize),
    /// `isel`. Zero stands in for a missing first choice.
    Select {
        to: RegisterId,
        then: Option<RegisterId>,
        otherwise: RegisterId,
        bit: Bit,
    },
    /// One of [`BIT_OPERATIONS`], with its destination and its two operands.
    Combine(&'static (&'static str, u8), [Bit; 3]),
    /// `mfcr` or `mfocrf`. The highest bit of `fields` is for `cr0`.
    ReadFields {
        to: RegisterId,
        fields: u8,
    },
    /// `mtcrf` or `mtocrf`.
    WriteFields {
        from: RegisterId,
        fields: u8,
    },
    /// `mtctr`.
    SetCounter(RegisterId),
    /// `bdz`, or if the flag is false `bdnz`.
    CountDown(bool, usize),
    Barrier(Fence),
    Nop,
}

const SIGNED: (i64, i64) = (-0x8000, 0x7fff);
const UNSIGNED: (i64, i64) = (0, 0xffff);

pub const COMPUTATIONS: &[Computation] = {
    use {Formula::*, Operands::*, Operator::*};
    const fn row(name: &'static str, operands: Operands, formula: Formula) -> Computation {
        Computation { name, operands, formula }
    }
    const fn with(range: (i64, i64)) -> Operands {
        RegisterAndNumber(range.0, range.1)
    }
    const fn carrying(inverts: bool, third: Carry) -> Formula {
        Carrying { inverts, third }
    }
    const WORD: IntType = IntType { width: Width::W32, signed: true };
    const UNSIGNED_WORD: IntType = IntType { signed: false, ..WORD };
    const DOUBLE: IntType = IntType { width: Width::W64, signed: true };
    const UNSIGNED_DOUBLE: IntType = IntType { signed: false, ..DOUBLE };
    &[
        row("li", Number(SIGNED.0, SIGNED.1), Of(Add)),
        row("lis", Number(SIGNED.0, SIGNED.1), High(Add)),
        row("mr", Register, Copy),
        row("neg", Register, Negate),
        row("extsb", Register, Extend(IntType { width: Width::W8, signed: true })),
        row("extsh", Register, Extend(IntType { width: Width::W16, signed: true })),
        row("extsw", Register, Extend(WORD)),
        row("add", TwoRegisters, Of(Add)),
        row("sub", TwoRegisters, Of(Sub)),
        row("subf", TwoRegisters, SubtractFrom),
        row("and", TwoRegisters, Of(And)),
        row("or", TwoRegisters, Of(Or)),
        row("xor", TwoRegisters, Of(Xor)),
        row("mulld", TwoRegisters, Of(Mul)),
        row("mullw", TwoRegisters, OfWords(Mul, WORD)),
        row("addi", with(SIGNED), Of(Add)),
        row("addis", with(SIGNED), High(Add)),
        row("subi", with((-SIGNED.1, -SIGNED.0)), Of(Sub)),
        row("mulli", with(SIGNED), Of(Mul)),
        row("andi", with(UNSIGNED), Of(And)),
        row("ori", with(UNSIGNED), Of(Or)),
        row("oris", with(UNSIGNED), High(Or)),
        row("xori", with(UNSIGNED), Of(Xor)),
        row("slwi", with((0, 31)), ShiftWord(ShiftLeft)),
        row("srwi", with((0, 31)), ShiftWord(ShiftRightUnsigned)),
        row("sldi", with((0, 63)), Of(ShiftLeft)),
        row("srdi", with((0, 63)), Of(ShiftRightUnsigned)),
        row("andis", with(UNSIGNED), High(And)),
        row("xoris", with(UNSIGNED), High(Xor)),
        row("not", Register, Inverted(Or)),
        row("nand", TwoRegisters, Inverted(And)),
        row("nor", TwoRegisters, Inverted(Or)),
        row("eqv", TwoRegisters, Inverted(Xor)),
        row("andc", TwoRegisters, WithInverse(And)),
        row("orc", TwoRegisters, WithInverse(Or)),
        row("slw", TwoRegisters, ShiftBy(ShiftLeft, UNSIGNED_WORD)),
        row("srw", TwoRegisters, ShiftBy(ShiftRightUnsigned, UNSIGNED_WORD)),
        row("sld", TwoRegisters, ShiftBy(ShiftLeft, UNSIGNED_DOUBLE)),
        row("srd", TwoRegisters, ShiftBy(ShiftRightUnsigned, UNSIGNED_DOUBLE)),
        row("srawi", with((0, 31)), ShiftCarrying(WORD)),
        row("sradi", with((0, 63)), ShiftCarrying(DOUBLE)),
        row("cntlzw", Register, LeadingZeros(Width::W32)),
        row("cntlzd", Register, LeadingZeros(Width::W64)),
        row("mulhw", TwoRegisters, HighProduct(WORD)),
        row("mulhwu", TwoRegisters, HighProduct(UNSIGNED_WORD)),
        row("mulhd", TwoRegisters, HighProduct(DOUBLE)),
        row("mulhdu", TwoRegisters, HighProduct(UNSIGNED_DOUBLE)),
        row("divw", TwoRegisters, OfWords(Div, WORD)),
        row("divwu", TwoRegisters, OfWords(Div, UNSIGNED_WORD)),
        row("divd", TwoRegisters, Of(Div)),
        row("divdu", TwoRegisters, Of(DivUnsigned)),
        row("addc", TwoRegisters, carrying(false, Carry::Zero)),
        row("addic", with(SIGNED), carrying(false, Carry::Zero)),
        row("adde", TwoRegisters, carrying(false, Carry::Flag)),
        row("addze", Register, carrying(false, Carry::Flag)),
        row("subfc", TwoRegisters, carrying(true, Carry::One)),
        row("subfic", with(SIGNED), carrying(true, Carry::One)),
        row("subfe", TwoRegisters, carrying(true, Carry::Flag)),
        row("subfze", Register, carrying(true, Carry::Flag)),
    ]
};

/// The numbers that a comparison of this type can hold.
pub fn comparable(as_type: IntType) -> (i64, i64) {
    if as_type.signed { SIGNED } else { UNSIGNED }
}
