//! An AArch64 thread's own instructions, as the assembler reads them.
//!
//! herd7 takes any number as an operand. One that the instruction cannot encode comes from a spare register.

use super::listing::{Switching, reference};
use super::risc::{Assembler, Operands};
use crate::program::architecture::aarch64::{
    Address, Arithmetic, Atomic, CONDITIONS, Guard, Instruction, Modifier, Operand, Ordering, Pair, PairKind,
    Register, Selection, WriteBack, ZERO,
};
use crate::program::{RegisterId, Width};

pub(super) const ASSEMBLER: Assembler<Instruction> = Assembler {
    instruction: |instruction, index, operands| Printer { operands }.instruction(*instruction, index),
    branch_target: |instruction| {
        if let Instruction::Branch(_, target) = instruction { Some(*target) } else { None }
    },
    class: "reg",
    clobbers: &[],
    clear_flags: &["msr nzcv, xzr"],
    clear_reservation: "asm!(\"clrex\", options(nostack, preserves_flags));\n",
    switching: Switching {
        enter: &["msr nzcv, {flags}"],
        dispatch: &["sub {point}, {point}, #1", "cbz {point}, HEREf"],
        point: &["HERE:", "mov {point}, #NUMBER", "cbz {left}, OUTf", "sub {left}, {left}, #1"],
        leave: &["mov {point}, #-1", "OUT:", "mrs {flags}, nzcv"],
    },
    switching_clobbers: &[],
};

struct Printer<'o> {
    operands: &'o mut Operands,
}

impl Printer<'_> {
    fn instruction(&mut self, instruction: Instruction, index: usize) -> String {
        let (mnemonic, operands): (String, Vec<String>) = match instruction {
            Instruction::Move { to, from } => {
                let fits = |number| to.id != ZERO && is_movable(number, to.width);
                ("mov".into(), vec![self.register(to), self.operand(from, to.width, fits)])
            }
            Instruction::Extend { to, from, part } => {
                let mnemonic = format!(
                    "{}xt{}",
                    if part.signed { 's' } else { 'u' },
                    part.width.pick(['b', 'h', 'w', 'x'])
                );
                (mnemonic, self.registers(&[to, from]))
            }
            Instruction::Arithmetic { operator, sets_flags, to, left, right } => {
                // Where these take a number, register 31 is the stack pointer.
                let is_discarded = to.id == ZERO && !sets_flags;
                let fits = |number: i64| match operator {
                    Arithmetic::Add | Arithmetic::Sub => {
                        !is_discarded && left.id != ZERO && (0..4096).contains(&number)
                    }
                    Arithmetic::And | Arithmetic::Orr | Arithmetic::Eor => {
                        !is_discarded && is_bitmask(number, to.width)
                    }
                    Arithmetic::Lsl | Arithmetic::Lsr | Arithmetic::Asr | Arithmetic::Ror => true,
                    _ => false,
                };
                let operands =
                    vec![self.register(to), self.register(left), self.operand(right, to.width, fits)];
                (format!("{}{}", name(operator), if sets_flags { "s" } else { "" }), operands)
            }
            Instruction::Insert { to, halfword, shift } => {
                ("movk".into(), vec![self.register(to), format!("#{halfword}, lsl #{shift}")])
            }
            Instruction::MultiplyAdd { to, factors: [left, right], addend, subtracts, is_unsigned } => {
                let stem = if subtracts { "msub" } else { "madd" };
                let widening = format!("{}{stem}l", if is_unsigned { 'u' } else { 's' });
                (
                    if left.width == to.width { stem.into() } else { widening },
                    self.registers(&[to, left, right, addend]),
                )
            }
            Instruction::CompareIf { operator, left, right, flags, condition } => {
                let right = self.operand(right, left.width, |_| true);
                let rest = format!("#{flags}, {}", CONDITIONS[condition]);
                (
                    if operator == Arithmetic::Sub { "ccmp" } else { "ccmn" }.into(),
                    vec![self.register(left), right, rest],
                )
            }
            Instruction::MoveField { kind, to, from, rotation, top } => {
                (name(kind), vec![self.register(to), self.register(from), format!("#{rotation}, #{top}")])
            }
            Instruction::Reverse { to, from, part } => (
                if part == to.width { "rev".into() } else { format!("rev{}", part.bits()) },
                self.registers(&[to, from]),
            ),
            Instruction::Select { selection, to, then, otherwise, condition } => {
                let mnemonic = match selection {
                    Selection::Sel => "csel",
                    Selection::Inc => "csinc",
                    Selection::Inv => "csinv",
                    Selection::Neg => "csneg",
                };
                (
                    mnemonic.into(),
                    [self.registers(&[to, then, otherwise]), vec![CONDITIONS[condition].into()]].concat(),
                )
            }
            Instruction::Load { to, cell, address, ordering, is_exclusive } => {
                self.operands.features.extend((ordering == Ordering::ProcessorConsistent).then_some("rcpc"));
                let size =
                    if cell.signed { cell.width.pick(["sb", "sh", "sw", ""]) } else { size(cell.width) };
                let order = match ordering {
                    Ordering::Plain => "",
                    Ordering::Ordered => "a",
                    Ordering::ProcessorConsistent => "ap",
                };
                let is_unscaled = ordering != Ordering::Plain && (cell.signed || has_offset(address));
                self.operands.features.extend(is_unscaled.then_some("rcpc2"));
                let kind = if is_exclusive {
                    "x"
                } else if is_unscaled {
                    "u"
                } else {
                    ""
                };
                (format!("ld{order}{kind}r{size}"), vec![self.register(to), self.address(address)])
            }
            Instruction::Store { from, width, address, ordering, status } => {
                let order = if ordering == Ordering::Plain { "" } else { "l" };
                let is_unscaled = ordering != Ordering::Plain && has_offset(address);
                self.operands.features.extend(is_unscaled.then_some("rcpc2"));
                let exclusive = status.map_or(if is_unscaled { "u" } else { "" }, |_| "x");
                let registers: Vec<Register> = status.into_iter().chain([from]).collect();
                (
                    format!("st{order}{exclusive}r{}", size(width)),
                    [self.registers(&registers), vec![self.address(address)]].concat(),
                )
            }
            Instruction::Atomic { atomic, acquire, release, width, source, target, base } => {
                self.operands.features.insert("lse");
                let stem = if matches!(atomic, Atomic::Cas | Atomic::Swp) { "" } else { "ld" };
                let order = [["", "l"], ["a", "al"]][usize::from(acquire)][usize::from(release)];
                let operands =
                    vec![self.register(source), self.register(target), format!("[{}]", self.base(base))];
                (format!("{stem}{}{order}{}", name(atomic), size(width)), operands)
            }
            Instruction::Pair(pair) => return self.pair(pair),
            Instruction::Branch(test, target) => {
                let (mnemonic, mut operands) = self.branch(test);
                operands.push(reference(index, target));
                (mnemonic, operands)
            }
            Instruction::Barrier(fence) => return fence.instruction().unwrap_or_default().into(),
            Instruction::Clrex | Instruction::Nop | Instruction::Yield => return name(instruction),
        };
        format!("{mnemonic} {}", operands.join(", "))
    }

    fn pair(&mut self, Pair { kind, data, address, order }: Pair) -> String {
        let acquire = if order.acquires() { "a" } else { "" };
        let release = if order.releases() { "l" } else { "" };
        let address = self.address(address);
        let own = self.registers(&data).join(", ");
        match kind {
            PairKind::Load => format!("ldp {own}, {address}"),
            PairKind::LoadSignedWords => format!("ldpsw {own}, {address}"),
            PairKind::Store => format!("stp {own}, {address}"),
            PairKind::LoadExclusive => format!("ld{acquire}xp {own}, {address}"),
            PairKind::StoreExclusive { status } => {
                format!("st{release}xp {}, {own}, {address}", self.register(status))
            }
            // It needs consecutive registers, which the compiler cannot be asked for. Moves keep the dependencies.
            PairKind::CompareAndSwap { new } => {
                self.operands.features.insert("lse");
                self.operands.scratch = &["x0", "x1", "x2", "x3"];
                let fixed = [0, 1, 2, 3].map(|number| format!("{}{number}", view(data[0].width)));
                let chosen = self.registers(&[data, new].concat());
                let mut lines: Vec<String> =
                    fixed.iter().zip(&chosen).map(|(to, from)| format!("mov {to}, {from}")).collect();
                lines.push(format!("casp{acquire}{release} {}, {address}", fixed.join(", ")));
                lines.extend(chosen.iter().zip(&fixed).take(2).map(|(to, from)| format!("mov {to}, {from}")));
                lines.join("\\n")
            }
        }
    }

    fn branch(&mut self, test: Guard) -> (String, Vec<String>) {
        match test {
            Guard::Always => ("b".into(), Vec::new()),
            Guard::Flags(condition) => (format!("b.{}", CONDITIONS[condition]), Vec::new()),
            Guard::Zero { register, bit, negated } => {
                let mnemonic = format!("{}b{}z", bit.map_or('c', |_| 't'), if negated { "n" } else { "" });
                (
                    mnemonic,
                    [self.register(register)].into_iter().chain(bit.map(|bit| format!("#{bit}"))).collect(),
                )
            }
        }
    }

    fn register(&mut self, Register { id, width }: Register) -> String {
        if id == ZERO {
            format!("{}zr", view(width))
        } else {
            format!("{{{}:{}}}", self.operands.register(id), view(width))
        }
    }

    fn registers(&mut self, registers: &[Register]) -> Vec<String> {
        registers.iter().map(|&register| self.register(register)).collect()
    }

    fn base(&mut self, id: RegisterId) -> String {
        self.register(Register { id, width: Width::W64 })
    }

    fn operand(&mut self, operand: Operand, width: Width, fits: impl Fn(i64) -> bool) -> String {
        match operand {
            Operand::Immediate(number) => match number & mask(width) as i64 {
                number if fits(number) => format!("#{number}"),
                number => format!("{{{}:{}}}", self.operands.constant(number), view(width)),
            },
            Operand::Register(register, Modifier::Lsl, 0) => self.register(register),
            Operand::Register(register, modifier, 0) if register.width != width => {
                format!("{}, {}", self.register(register), name(modifier))
            }
            Operand::Register(register, modifier, bits) => {
                format!("{}, {} #{bits}", self.register(register), name(modifier))
            }
        }
    }

    fn address(&mut self, Address { base, offset, write_back }: Address) -> String {
        let base = self.base(base);
        let text = self.operand(offset, Width::W64, |_| true);
        match (offset, write_back) {
            (Operand::Immediate(0), None) => format!("[{base}]"),
            (_, None) => format!("[{base}, {text}]"),
            (_, Some(WriteBack::Before)) => format!("[{base}, {text}]!"),
            (_, Some(WriteBack::After)) => format!("[{base}], {text}"),
        }
    }
}

/// The variants of these enums are named after their mnemonics.
fn name(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}

fn view(width: Width) -> char {
    if width == Width::W64 { 'x' } else { 'w' }
}

fn size(width: Width) -> &'static str {
    width.pick(["b", "h", "", ""])
}

fn mask(width: Width) -> u64 {
    u64::MAX >> (64 - width.bits())
}

/// Whether `mov` can take it: one halfword, the inverse of one, or a bitmask.
fn is_movable(number: i64, width: Width) -> bool {
    let is_halfword = |bits: u64| (0..4).any(|half| bits & !(0xffff << (16 * half)) == 0);
    is_halfword(number as u64) || is_halfword(!number as u64 & mask(width)) || is_bitmask(number, width)
}

/// Whether the logical instructions can take it: a rotated run of ones, repeated with a period that is a power of two.
fn is_bitmask(number: i64, width: Width) -> bool {
    let bits = if width == Width::W64 { number as u64 } else { number as u64 | (number as u64) << 32 };
    let edges = (bits ^ bits.rotate_left(1)).count_ones();
    [2, 4, 8, 16, 32, 64]
        .into_iter()
        .any(|period| bits.rotate_left(period) == bits && edges == 2 * 64 / period)
}

fn has_offset(address: Address) -> bool {
    !matches!(address.offset, Operand::Immediate(0))
}
