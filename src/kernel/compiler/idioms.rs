//! Sequences of a compiler's that a test must spell otherwise. Each function changes a thread's lines in place.

use super::listing::{Listing, parts_of};
use crate::program::Architecture::{self, AArch64, Power, RiscV, X86};

/// RISC-V loads from its global offset table in two instructions, the second of which names the label of the first.
/// This makes the two compute the address in the place of loading it.
pub fn bypass_offset_table(lines: &mut [String]) {
    for at in 1..lines.len() {
        if lines[at].contains("%got_pcrel_hi") {
            lines[at] = lines[at].replace("%got_pcrel_hi", "%pcrel_hi");
            let low_part = format!("%pcrel_lo({})", lines[at - 1].trim_end_matches(':'));
            for line in lines.iter_mut().filter(|line| line.contains(&low_part)) {
                if let ("ld", [to, address]) = (parts_of(line).0, &parts_of(line).1[..]) {
                    *line = format!(
                        "addi {to}, {}, {low_part}",
                        address.replace(&low_part, "").trim_matches(['(', ')'])
                    );
                }
            }
        }
    }
}

/// Power loads an address from its table of contents. This computes the address in the place of that.
pub fn bypass_table_of_contents(lines: &mut [String], listing: &Listing) {
    for line in lines {
        let (mnemonic, operands) = parts_of(line);
        let Some((entry, part)) = operands.last().and_then(|last| last.split_once("@toc@")) else { continue };
        let Some((_, values)) = listing.constant(entry) else { continue };
        let symbol = values[0];
        match (mnemonic, &operands[..], part.strip_prefix("l(")) {
            _ if !symbol.starts_with(char::is_alphabetic) => {}
            ("addis", [to, base, _], _) => *line = format!("addis {to},{base},{symbol}@toc@ha"),
            ("ld", [to, _], Some(base)) => {
                *line = format!("addi {to},{},{symbol}@toc@l", base.trim_end_matches(')'))
            }
            _ => {}
        }
    }
}

/// On Power a `stwcx.` sets its flag only after the reserving load is done, which orders an exchange that is followed by a
/// branch and `isync` (Power ISA, Book II, B.2.1.1). The model knows only the dependencies of registers, so this adds
/// one on the loaded value. It leaves the flags as they were.
pub fn depend_on_exchange(lines: &mut Vec<String>) {
    for at in (3..lines.len()).rev() {
        let [load, store, branch, sync] = [3, 2, 1, 0].map(|back| parts_of(&lines[at - back]));
        let is_of_first_field = matches!(branch.1[..], [_] | ["0" | "cr0", _]);
        if load.0.ends_with("arx")
            && store.0.ends_with("cx.")
            && branch.0.starts_with("bne")
            && is_of_first_field
            && sync.0 == "isync"
            && let Some(loaded) = load.1.first()
        {
            let compare = format!("cmpw {loaded},{loaded}");
            lines.splice(at..at, [compare, "bne .+4".into()]);
        }
    }
}

/// Unoptimised x86 code copies a byte into a register that may hold an address, and widens it from there. A model cannot
/// take an address apart, so this widens the byte from where it was.
pub fn widen_at_source(lines: &mut [String]) {
    for at in 1..lines.len() {
        let [copy, widening] = [at - 1, at].map(|at| parts_of(&lines[at]));
        if let (("movb", [from, between]), ("movzbl", [copied, to])) =
            ((copy.0, &copy.1[..]), (widening.0, &widening.1[..]))
            && from.starts_with('%')
            && between == copied
        {
            lines[at] = format!("movzbl {from}, {to}");
        }
    }
}

/// Gives the register and the labels of a jump table of x86's, if `lines` end in the three that compute the jump. It takes
/// those away.
pub fn take_jump_table<'l>(lines: &mut Vec<String>, listing: &'l Listing) -> Option<(String, Vec<&'l str>)> {
    let [table, entry, sum] = lines.last_chunk()?.each_ref().map(|line| parts_of(line));
    let (("leaq", [table, _]), ("movslq", [_, index, "4)", _]), "addq") =
        ((table.0, &table.1[..]), (entry.0, &entry.1[..]), sum.0)
    else {
        return None;
    };
    let (_, entries) = listing.constant(table.strip_suffix("(%rip)")?)?;
    let labels = entries.into_iter().map(|entry| Some(entry.split_once('-')?.0)).collect::<Option<_>>()?;
    let index = index.to_string();
    lines.truncate(lines.len() - 3);
    Some((index, labels))
}

/// Puts a load from address zero in the place of a panic or a trap, which a model refuses if an execution gets there. The
/// instructions that prepare the panic's message go too.
pub fn trap(lines: &mut Vec<String>, architecture: Architecture) {
    let is_straight = |line: &String| {
        !line.ends_with(':') && !["j", "b", "cb", "tb"].iter().any(|branch| line.starts_with(branch))
    };
    while lines.pop_if(|line| is_straight(line)).is_some() {}
    lines.extend(
        match architecture {
            X86 => ["movl $0, %eax", "movl (%rax), %eax"],
            AArch64 => ["mov x0, #0", "ldr w0, [x0]"],
            Power => ["li 3, 0", "lwz 3, 0(3)"],
            RiscV => ["li a0, 0", "lw a0, 0(a0)"],
        }
        .map(String::from),
    );
}
