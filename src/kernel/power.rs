//! A Power thread's own instructions, as the assembler reads them.

use super::listing::{Switching, reference};
use super::risc::{Assembler, Operands};
use crate::program::Width;
use crate::program::architecture::power::{self, Address, Carry, Formula, Instruction, Operand, Rotation};

pub(super) const ASSEMBLER: Assembler<Instruction> = Assembler {
    instruction,
    branch_target: |instruction| {
        if let Instruction::Branch(_, target) | Instruction::CountDown(_, target) = instruction {
            Some(*target)
        } else {
            None
        }
    },
    // In an address, `r0` would mean zero.
    class: "reg_nonzero",
    // The compiler does not take `cr` for all of its fields, so each is named.
    clobbers: &[
        "out(\"cr0\") _",
        "out(\"cr1\") _",
        "out(\"cr2\") _",
        "out(\"cr3\") _",
        "out(\"cr4\") _",
        "out(\"cr5\") _",
        "out(\"cr6\") _",
        "out(\"cr7\") _",
        "out(\"xer\") _",
    ],
    clear_flags: &[
        "crclr 0",
        "crclr 1",
        "crclr 2",
        "crclr 3",
        "mcrf 2, 0",
        "mcrf 3, 0",
        "mcrf 4, 0",
        "mcrf 5, 0",
        "mcrf 6, 0",
        "mcrf 7, 0",
    ],
    clear_reservation: "let mut spare = 0u32;\n\
                        asm!(\"stwcx. {0}, 0, {0}\", in(reg_nonzero) &mut spare, out(\"cr0\") _, options(nostack));\n",
    // This has the second field of the condition register to itself.
    switching: Switching {
        enter: &["mtcrf 255, {flags}"],
        dispatch: &["cmpdi 1, {point}, NUMBER", "beq 1, HEREf"],
        point: &[
            "HERE:",
            "li {point}, NUMBER",
            "cmpdi 1, {left}, 0",
            "beq 1, OUTf",
            "addi {left}, {left}, -1",
        ],
        leave: &["li {point}, -1", "OUT:", "mfcr {flags}"],
    },
    switching_clobbers: &[],
};

fn instruction(instruction: &Instruction, index: usize, operands: &mut Operands) -> String {
    operands.unkept = operands.unkept.or(unkept(instruction));
    let mut text = |operand| match operand {
        Operand::Register(register) => format!("{{{}}}", operands.register(register)),
        Operand::Immediate(number) => number.to_string(),
    };
    let size = |width: Width| width.pick(['b', 'h', 'w', 'd']);
    let (stem, data, Address { base, offset }) = match *instruction {
        Instruction::Compute { computation, records, to, left, right } => {
            let sources = match computation.operands {
                power::Operands::Register => text(left),
                power::Operands::Number(..) => text(right),
                _ => format!("{}, {}", text(left), text(right)),
            };
            return format!(
                "{}{} {}, {sources}",
                computation.name,
                if records { "." } else { "" },
                text(Operand::Register(to))
            );
        }
        Instruction::Rotate { rotation, records, to, from, by, mask: [first, last] } => {
            let (mnemonic, mask) = match rotation {
                Rotation::Rlwinm => ("rlwinm", format!("{first}, {last}")),
                Rotation::Rldicl => ("rldicl", first.to_string()),
                Rotation::Rldicr => ("rldicr", last.to_string()),
                Rotation::Rldic => ("rldic", first.to_string()),
                Rotation::Rlwimi => ("rlwimi", format!("{first}, {last}")),
                Rotation::Rldimi => ("rldimi", first.to_string()),
            };
            let [to, from] = [to, from].map(|register| text(Operand::Register(register)));
            return format!("{mnemonic}{} {to}, {from}, {by}, {mask}", if records { "." } else { "" });
        }
        Instruction::Compare { field, as_type, left, right } => {
            let logical = if as_type.signed { "" } else { "l" };
            let immediate = if let Operand::Immediate(_) = right { "i" } else { "" };
            return format!(
                "cmp{logical}{}{immediate} {field}, {}, {}",
                size(as_type.width),
                text(Operand::Register(left)),
                text(right)
            );
        }
        Instruction::Branch(None, target) => return format!("b {}", reference(index, target)),
        Instruction::Branch(Some((bit, is_set)), target) => {
            return format!("bc {}, {bit}, {}", if is_set { 12 } else { 4 }, reference(index, target));
        }
        Instruction::Select { to, then, otherwise, bit } => {
            let then = text(then.map_or(Operand::Immediate(0), Operand::Register));
            return format!(
                "isel {}, {then}, {}, {bit}",
                text(Operand::Register(to)),
                text(Operand::Register(otherwise))
            );
        }
        Instruction::Combine((name, _), [to, left, right]) => return format!("{name} {to}, {left}, {right}"),
        Instruction::ReadFields { to, fields } => {
            return format!("mfocrf {}, {fields}", text(Operand::Register(to)));
        }
        Instruction::WriteFields { from, fields } => {
            return format!("mtcrf {fields}, {}", text(Operand::Register(from)));
        }
        Instruction::SetCounter(_) | Instruction::CountDown(..) => return String::new(),
        Instruction::Barrier(fence) => return fence.instruction().unwrap_or_default().into(),
        Instruction::Nop => return "nop".into(),
        Instruction::Load { to, cell, address, reserves } => {
            let kind = match cell.width {
                _ if reserves => "ar",
                Width::W64 => "",
                _ => ["z", "a"][usize::from(cell.signed)],
            };
            (format!("l{}{kind}", size(cell.width)), to, address)
        }
        Instruction::Store { from, width, address, is_conditional } => {
            (format!("st{}{}", size(width), if is_conditional { "c" } else { "" }), from, address)
        }
    };
    let data = text(Operand::Register(data));
    let base = text(base.map_or(Operand::Immediate(0), Operand::Register));
    match offset {
        Operand::Immediate(offset) => format!("{stem} {data}, {offset}({base})"),
        Operand::Register(_) => {
            format!("{stem}x{} {data}, {base}, {}", if stem.ends_with('c') { "." } else { "" }, text(offset))
        }
    }
}

/// Names the state that the instruction uses, if a thread that stops between two accesses could lose that.
fn unkept(instruction: &Instruction) -> Option<&'static str> {
    let field_one = 4..8;
    let uses_field_one = match *instruction {
        Instruction::Compute { computation, .. }
            if matches!(computation.formula, Formula::Carrying { third: Carry::Flag, .. }) =>
        {
            return Some("the carry");
        }
        Instruction::SetCounter(_) | Instruction::CountDown(..) => return Some("the count register"),
        Instruction::Compare { field, .. } => field == 1,
        Instruction::Branch(Some((bit, _)), _) | Instruction::Select { bit, .. } => field_one.contains(&bit),
        Instruction::Combine(_, bits) => bits.iter().any(|bit| field_one.contains(bit)),
        Instruction::ReadFields { fields, .. } | Instruction::WriteFields { fields, .. } => {
            fields & 0x40 != 0
        }
        _ => false,
    };
    uses_field_one.then_some("`cr1`")
}
