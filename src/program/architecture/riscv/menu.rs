//! What `advise` may choose from on RISC-V: the fences that compilers use, and the annotations of atomic accesses.

use super::fences::{R_R, R_RW, R_W, RW_R, RW_RW, RW_W, TSO, W_R, W_RW, W_W};
use crate::program::Fence;
use crate::program::architecture::menu::{AccessForm, Barrier, Menu, Strength};

const READ_READ: Strength = 0b1;
const READ_WRITE: Strength = 0b10;
const WRITE_WRITE: Strength = 0b100;
const WRITE_READ: Strength = 0b1000;
const ALL_BUT_WRITE_READ: Strength = READ_READ | READ_WRITE | WRITE_WRITE;

pub const MENU: Menu = Menu {
    barriers: &[
        Barrier::new("fence r,r", READ_READ, 3, "fence-r-r"),
        Barrier::new("fence w,w", WRITE_WRITE, 3, "fence-w-w"),
        Barrier::new("fence r,rw", READ_READ | READ_WRITE, 4, "fence-r-rw"),
        Barrier::new("fence rw,w", READ_WRITE | WRITE_WRITE, 4, "fence-rw-w"),
        Barrier::new("fence.tso", ALL_BUT_WRITE_READ, 5, "fence-tso"),
        Barrier::new("fence rw,rw", ALL_BUT_WRITE_READ | WRITE_READ, 8, "fence-rw-rw"),
    ],
    strength_of,
    forms,
};

fn strength_of(fence: Fence) -> Strength {
    let orders: [(Strength, &[Fence]); 4] = [
        (READ_READ, &[R_R, R_RW, RW_R, RW_RW, TSO]),
        (READ_WRITE, &[R_W, R_RW, RW_W, RW_RW, TSO]),
        (WRITE_WRITE, &[W_W, W_RW, RW_W, RW_RW, TSO]),
        (WRITE_READ, &[W_R, W_RW, RW_R, RW_RW]),
    ];
    orders.iter().filter(|(_, fences)| fences.contains(&fence)).map(|(strength, _)| strength).sum()
}

const ACQUIRE: Strength = 0b1;
const RELEASE: Strength = 0b10;

/// A plain load or store may lose its annotation but gets none, since base hardware has no such instruction.
fn forms(mnemonic: &str, _: &str) -> Vec<AccessForm> {
    let stem = mnemonic.find(".aq").or(mnemonic.find(".rl")).map_or(mnemonic, |end| &mnemonic[..end]);
    let own = &mnemonic[stem.len()..];
    let is_atomic = ["amo", "lr.", "sc."].iter().any(|start| stem.starts_with(start));
    let both = if own == ".aqrl" { own } else { ".aq.rl" };
    let endings: [(&str, Strength, &[&str]); 4] = [
        ("", 0, &[]),
        (".aq", ACQUIRE, &["fence-r-rw"]),
        (".rl", RELEASE, &["fence-rw-w"]),
        (both, ACQUIRE | RELEASE, &["fence-r-rw", "fence-rw-w"]),
    ];
    // The manual tells software not to use these two, which hardware may take for no ordering at all.
    let is_advised = |ending: &str| !matches!((&stem[..2], ending), ("lr", ".rl") | ("sc", ".aq"));
    let is_offered = |ending: &str| ending.is_empty() || ending == own || is_atomic && is_advised(ending);
    let form = |(ending, strength, primitives): (&str, Strength, &[&'static str])| AccessForm {
        mnemonic: format!("{stem}{ending}"),
        strength,
        rank: 2 * strength.count_ones(),
        primitives: primitives.into(),
    };
    endings.into_iter().filter(|(ending, ..)| is_offered(ending)).map(form).collect()
}
