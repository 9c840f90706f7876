//! The AArch64 instructions that user-level tests are made of. Aliases such as `CMP` are resolved by the parser.

mod description;
pub mod fences;
mod generated;
mod meaning;
mod menu;
mod pair;
mod weaken;

pub(super) use description::DESCRIPTION;
pub(super) use meaning::meaning;
pub use pair::{Pair, PairKind};
pub(super) use weaken::weaken;

use crate::program::{Fence, IntType, RegisterId, Width};

/// Reads as zero, and discards what is written to it.
pub const ZERO: RegisterId = 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Register {
    pub id: RegisterId,
    /// 32 bits for the `W` view, and 64 for `X`.
    pub width: Width,
}

#[derive(Clone, Copy, Debug, Hash)]
pub enum Operand {
    Immediate(i64),
    /// Modified so, by this many bits.
    Register(Register, Modifier, u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Modifier {
    Lsl,
    Lsr,
    Asr,
    /// This and the rest extend a part of a `W` register, and then shift it left.
    Sxtw,
    Uxtw,
    Sxth,
    Uxth,
    Sxtb,
    Uxtb,
}

impl Modifier {
    /// Gives the part of a register that it extends, unless it only shifts.
    pub fn extended(self) -> Option<IntType> {
        Some(match self {
            Modifier::Lsl | Modifier::Lsr | Modifier::Asr => return None,
            Modifier::Sxtw => Width::W32.signed(),
            Modifier::Uxtw => Width::W32.unsigned(),
            Modifier::Sxth => Width::W16.signed(),
            Modifier::Uxth => Width::W16.unsigned(),
            Modifier::Sxtb => Width::W8.signed(),
            Modifier::Uxtb => Width::W8.unsigned(),
        })
    }
}

#[derive(Clone, Copy, Debug, Hash)]
pub struct Address {
    pub base: RegisterId,
    pub offset: Operand,
    pub write_back: Option<WriteBack>,
}

/// Whether the offset is added to the base register before the access or after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WriteBack {
    Before,
    After,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Sub,
    And,
    Orr,
    Eor,
    Bic,
    Orn,
    Mul,
    Lsl,
    Lsr,
    Asr,
    Ror,
    Eon,
    Sdiv,
    Udiv,
    Smulh,
    Umulh,
}

/// What becomes of the bits around a field that is moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bitfield {
    /// The other bits are cleared.
    Ubfm,
    /// The bits above the field copy its sign, and those below are cleared.
    Sbfm,
    /// The other bits stay.
    Bfm,
}

/// What `CSEL` and its kin do to their second operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Selection {
    Sel,
    Inc,
    Inv,
    Neg,
}

/// The LSE atomics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atomic {
    Cas,
    Swp,
    Add,
    Clr,
    Eor,
    Set,
    Smax,
    Smin,
    Umax,
    Umin,
}

/// How a load or a store is ordered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ordering {
    Plain,
    /// Acquire for a load, and release for a store.
    Ordered,
    /// `LDAPR`.
    ProcessorConsistent,
}

/// The names of the conditions, in the order of their encodings: each odd one negates the one before it.
pub const CONDITIONS: [&str; 14] =
    ["eq", "ne", "cs", "cc", "mi", "pl", "vs", "vc", "hi", "ls", "ge", "lt", "gt", "le"];

/// An index into [`CONDITIONS`].
pub type Condition = usize;

#[derive(Clone, Copy, Debug, Hash)]
pub enum Guard {
    Always,
    Flags(Condition),
    /// Whether the register, or this one bit of it, is zero; or with `negated`, is not.
    Zero {
        register: Register,
        bit: Option<u8>,
        negated: bool,
    },
}

#[derive(Clone, Copy, Debug, Hash)]
pub enum Instruction {
    Move {
        to: Register,
        from: Operand,
    },
    Extend {
        to: Register,
        from: Register,
        part: IntType,
    },
    Arithmetic {
        operator: Arithmetic,
        sets_flags: bool,
        to: Register,
        left: Register,
        right: Operand,
    },
    /// `CCMP`, or with `Add` `CCMN`. Unless the condition holds, it sets the flags to `flags`.
    CompareIf {
        operator: Arithmetic,
        left: Register,
        right: Operand,
        flags: u8,
        condition: Condition,
    },
    /// `MOVK`, which replaces the 16 bits from `shift` on.
    Insert {
        to: Register,
        halfword: u16,
        shift: u8,
    },
    /// `MADD`, or with `subtracts` `MSUB`. Factors that are narrower than the result have a sign, unless `is_unsigned`.
    MultiplyAdd {
        is_unsigned: bool,
        to: Register,
        factors: [Register; 2],
        addend: Register,
        subtracts: bool,
    },
    /// `rotation` and `top` are the manual's `immr` and `imms`.
    MoveField {
        kind: Bitfield,
        to: Register,
        from: Register,
        rotation: u8,
        top: u8,
    },
    /// Reverses the bytes within each part of this width.
    Reverse {
        to: Register,
        from: Register,
        part: Width,
    },
    Select {
        selection: Selection,
        to: Register,
        then: Register,
        otherwise: Register,
        condition: Condition,
    },
    /// `cell` is signed if the load extends the sign.
    Load {
        to: Register,
        cell: IntType,
        address: Address,
        ordering: Ordering,
        is_exclusive: bool,
    },
    /// With a `status` register, it is exclusive.
    Store {
        from: Register,
        width: Width,
        address: Address,
        ordering: Ordering,
        status: Option<Register>,
    },
    /// For `CAS`, `source` is compared and gets the old value, and `target` is written.
    Atomic {
        atomic: Atomic,
        acquire: bool,
        release: bool,
        width: Width,
        source: Register,
        target: Register,
        base: RegisterId,
    },
    Pair(Pair),
    /// To the instruction with this index, or the end.
    Branch(Guard, usize),
    Barrier(Fence),
    Clrex,
    Nop,
    Yield,
}

impl Operand {
    pub fn plain(register: Register) -> Self {
        Operand::Register(register, Modifier::Lsl, 0)
    }

    pub fn register(self) -> Option<Register> {
        if let Operand::Register(register, ..) = self { Some(register) } else { None }
    }
}

impl Instruction {
    /// The registers that it names as data, as opposed to those in its address.
    pub fn data_registers(&self) -> Vec<Register> {
        let registers = match *self {
            Instruction::Move { to, from } => [Some(to), from.register(), None],
            Instruction::Extend { to, from, .. }
            | Instruction::MoveField { to, from, .. }
            | Instruction::Reverse { to, from, .. } => [Some(to), Some(from), None],
            Instruction::CompareIf { left, right, .. } => [Some(left), right.register(), None],
            Instruction::Insert { to, .. } => [Some(to), None, None],
            Instruction::MultiplyAdd { to, factors: [left, right], addend, .. } => {
                return [to, left, right, addend]
                    .into_iter()
                    .filter(|register| register.id != ZERO)
                    .collect();
            }
            Instruction::Arithmetic { to, left, right, .. } => [Some(to), Some(left), right.register()],
            Instruction::Select { to, then, otherwise, .. } => [to, then, otherwise].map(Some),
            Instruction::Load { to, .. } => [Some(to), None, None],
            Instruction::Store { from, status, .. } => [Some(from), status, None],
            Instruction::Atomic { source, target, .. } => [Some(source), Some(target), None],
            Instruction::Pair(pair) => match pair.kind {
                PairKind::StoreExclusive { status } => [Some(pair.data[0]), Some(pair.data[1]), Some(status)],
                PairKind::CompareAndSwap { new } => {
                    return pair.data.into_iter().chain(new).filter(|register| register.id != ZERO).collect();
                }
                _ => [Some(pair.data[0]), Some(pair.data[1]), None],
            },
            Instruction::Branch(Guard::Zero { register, .. }, _) => [Some(register), None, None],
            _ => [None; 3],
        };
        registers.into_iter().flatten().filter(|register| register.id != ZERO).collect()
    }
}
