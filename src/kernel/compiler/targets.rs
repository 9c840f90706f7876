//! What differs between a compiler's function and a test's thread, on each architecture.

use super::listing::parts_of;
use crate::program::Architecture::{self, AArch64, Power, RiscV, X86};

/// What an instruction does to the flow between functions.
pub enum Transfer<'l> {
    Call(&'l str),
    /// A jump, which is a call at the very end if its target is a function.
    Jump(&'l str),
    Return,
    /// An instruction that ends the program.
    Trap,
}

pub fn transfer(architecture: Architecture, line: &str) -> Option<Transfer<'_>> {
    let (mnemonic, operands) = parts_of(line);
    let target = operands.last().map(|last| last.trim_start_matches('*').split('@').next().unwrap_or(last));
    Some(match (architecture, mnemonic, target) {
        (X86, "call" | "callq", Some(target))
        | (AArch64 | Power, "bl", Some(target))
        | (RiscV, "call", Some(target)) => Transfer::Call(target),
        (X86, "jmp" | "jmpq", Some(target))
        | (AArch64 | Power, "b", Some(target))
        | (RiscV, "j" | "tail", Some(target)) => Transfer::Jump(target),
        (X86, "ret" | "retq", None) | (AArch64 | RiscV, "ret", None) | (Power, "blr", None) => {
            Transfer::Return
        }
        (_, "ud2" | "brk" | "trap" | "unimp", _) => Transfer::Trap,
        // An outlined part of a function has its return address in the second of these.
        (RiscV, "jr", Some("ra" | "t0")) => Transfer::Return,
        _ => return None,
    })
}

pub fn jump(architecture: Architecture, label: &str) -> String {
    format!(
        "{} {label}",
        match architecture {
            X86 => "jmp",
            AArch64 | Power => "b",
            RiscV => "j",
        }
    )
}

pub fn dialect(architecture: Architecture) -> &'static str {
    match architecture {
        X86 => "X86_64",
        AArch64 => "AArch64",
        Power => "PPC",
        RiscV => "RISCV",
    }
}

/// Gives the name of the stack pointer in the code, and the registers that a test can have in its place.
pub fn stack_pointer(architecture: Architecture) -> (&'static str, &'static [&'static str]) {
    match architecture {
        X86 => ("rsp", &["r15", "r14", "r13", "r12", "r11", "r10", "r9", "r8"]),
        AArch64 => ("sp", &["x28", "x27", "x26", "x25", "x24", "x18"]),
        Power => ("1", &["r1"]),
        RiscV => ("sp", &["sp"]),
    }
}

pub fn uses_stack(architecture: Architecture, line: &str) -> bool {
    let (mnemonic, operands) = parts_of(line);
    match architecture {
        // A locked instruction on the stack is a fence, which the dialect knows.
        X86 => line.contains("%rsp") && mnemonic != "lock",
        AArch64 | RiscV => operands
            .iter()
            .any(|operand| operand.split(|letter: char| !letter.is_alphanumeric()).any(|word| word == "sp")),
        Power => {
            let is_base = matches!(mnemonic, "addi" | "mr") && matches!(operands.get(1), Some(&("1" | "r1")));
            is_base || line.ends_with("(1)") || line.ends_with("(r1)")
        }
    }
}

/// Gives the instruction that moves a stack pointer, and leaves the flags alone.
pub fn move_stack(architecture: Architecture, register: &str, bytes: i64) -> String {
    match architecture {
        X86 => format!("leaq {bytes}(%{register}), %{register}"),
        AArch64 => format!("add {register}, {register}, #{bytes}"),
        Power | RiscV => format!("addi {register}, {register}, {bytes}"),
    }
}

/// Gives the instructions that do the same as this one in a test, which has no loader, no return address and no `push`.
pub fn rewrite(architecture: Architecture, line: &str) -> Vec<String> {
    let (mnemonic, operands) = parts_of(line);
    let stack = |bytes| move_stack(X86, "rsp", bytes);
    match (architecture, mnemonic, &operands[..]) {
        (X86, "pushq", [from]) => vec![stack(-8), format!("movq {from}, (%rsp)")],
        (X86, "popq", [to]) => vec![format!("movq (%rsp), {to}"), stack(8)],
        (X86, "leave", []) => vec!["movq %rbp, %rsp".into(), "movq (%rsp), %rbp".into(), stack(8)],
        (X86, "movq", [from, _]) if from.contains("@GOTPCREL") => {
            vec![line.replacen("movq", "leaq", 1).replace("@GOTPCREL", "")]
        }
        // A mask for bits 8 to 15 is applied to the register's lower half, and the test sets the flags by those bits.
        (X86, "andb" | "orb" | "xorb" | "testb", [mask, to @ ("%ah" | "%bh" | "%ch" | "%dh")])
            if let Some(Ok(mask)) = mask.strip_prefix('$').map(str::parse::<i16>) =>
        {
            let (stem, half) = (mnemonic.trim_end_matches('b'), to.replace('h', "x"));
            let mask = (mask as u16) << 8 | if stem == "and" { 0xff } else { 0 };
            let flags = (stem != "test").then(|| format!("testw $0xff00, {half}"));
            [format!("{stem}w ${mask:#x}, {half}")].into_iter().chain(flags).collect()
        }
        (AArch64, "adrp", _) => vec![line.replace(":got:", "")],
        (AArch64, "ldr", [to, base, part]) if let Some((_, symbol)) = part.split_once(":got_lo12:") => {
            vec![format!(
                "add {to}, {}, :lo12:{}",
                base.trim_start_matches('['),
                symbol.trim_end_matches(']')
            )]
        }
        // These guard the return address, or mark where an indirect jump may land.
        (AArch64, "hint" | "bti" | "paciasp" | "autiasp", _) | (Power, "mtlr", _) => Vec::new(),
        (Power, _, _) if line.contains(".TOC.") => Vec::new(),
        // gcc gives the mask of a rotation as a number, where the dialect has its first and its last bit.
        (Power, "rlwinm" | "rlwinm.", [to, from, shift, mask])
            if let Some(mask) = mask
                .strip_prefix("0x")
                .map_or(mask.parse().ok(), |hex| u32::from_str_radix(hex, 16).ok())
                && mask.count_zeros() == mask.leading_zeros() + mask.trailing_zeros() =>
        {
            vec![format!(
                "{mnemonic} {to},{from},{shift},{},{}",
                mask.leading_zeros(),
                31 - mask.trailing_zeros()
            )]
        }
        (Power, "mfcr", [to, fields]) => vec![format!("mfocrf {to},{fields}")],
        (Power, "mflr", [to]) => vec![format!("li {to}, 0")],
        (Power, "stdu", [from, address])
            if let Some((bytes, base)) = address.trim_end_matches(')').split_once('(') =>
        {
            vec![format!("std {from}, {address}"), format!("addi {base}, {base}, {bytes}")]
        }
        // An assembler makes two instructions of a load or a store that names a symbol.
        (RiscV, "lb" | "lbu" | "lh" | "lhu" | "lw" | "lwu" | "ld", [to, symbol]) if !symbol.contains('(') => {
            vec![format!("lla {to}, {symbol}"), format!("{mnemonic} {to}, 0({to})")]
        }
        (RiscV, "sb" | "sh" | "sw" | "sd", [from, symbol, spare]) => {
            vec![format!("lla {spare}, {symbol}"), format!("{mnemonic} {from}, 0({spare})")]
        }
        _ => vec![line.into()],
    }
}
