//! The fence instructions of RISC-V.

use crate::program::{Fence, MachineFence};

bitflags::bitflags! {
    /// The kinds of operation on one side of a `fence`: device input and output, and reads and writes of memory.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Sets: u8 {
        const I = 8;
        const O = 4;
        const R = 2;
        const W = 1;
    }
}

impl Sets {
    /// Gives it as an assembler reads it.
    pub fn letters(self) -> String {
        self.iter_names().map(|(name, _)| name.to_lowercase()).collect()
    }
}

pub const R_R: Fence = Fence::Machine(&MachineFence::partial("fence r,r", "Fence.r.r"));
pub const R_W: Fence = Fence::Machine(&MachineFence::partial("fence r,w", "Fence.r.w"));
pub const R_RW: Fence = Fence::Machine(&MachineFence::partial("fence r,rw", "Fence.r.rw"));
pub const W_R: Fence = Fence::Machine(&MachineFence::partial("fence w,r", "Fence.w.r"));
pub const W_W: Fence = Fence::Machine(&MachineFence::partial("fence w,w", "Fence.w.w"));
pub const W_RW: Fence = Fence::Machine(&MachineFence::partial("fence w,rw", "Fence.w.rw"));
pub const RW_R: Fence = Fence::Machine(&MachineFence::partial("fence rw,r", "Fence.rw.r"));
pub const RW_W: Fence = Fence::Machine(&MachineFence::partial("fence rw,w", "Fence.rw.w"));
pub const RW_RW: Fence = Fence::Machine(&MachineFence::full("fence rw,rw", "Fence.rw.rw"));
pub const TSO: Fence = Fence::Machine(&MachineFence::partial("fence.tso", "Fence.tso"));
pub const FENCE_I: Fence = Fence::Machine(&MachineFence::partial("fence.i", "Fence.i"));

pub const ALL: &[Fence] = &[R_R, R_W, R_RW, W_R, W_W, W_RW, RW_R, RW_W, RW_RW, TSO, FENCE_I];

/// Gives what a fence between these sets does to ordinary memory. A test has no devices, so that may be nothing.
pub fn between(sets: [Sets; 2]) -> Option<Fence> {
    let of_memory = [Sets::R, Sets::W, Sets::R | Sets::W];
    let [before, after] = sets.map(|side| of_memory.iter().position(|&known| known == side & of_memory[2]));
    Some([[R_R, R_W, R_RW], [W_R, W_W, W_RW], [RW_R, RW_W, RW_RW]][before?][after?])
}
