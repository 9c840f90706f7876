//! The names of the stress levers.

#[cfg(feature = "kernels")]
use serde::{Deserialize, Serialize};

/// A group of levers that can be switched off, to see what it contributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lever {
    /// Many executions after one barrier.
    Bursts,
    /// Stores to uncached lines ahead of a thread's own.
    Clog,
    /// Misses in the instruction cache.
    Stall,
    /// Which cache holds each line.
    Ownership,
    /// Executions and locations that share lines.
    Layout,
    /// Skew, jitter and pauses.
    Delays,
    /// Learning from the counts. Without it every setting is random.
    Search,
    /// Switches in the middle of a thread, which follow a model's witness or chance.
    Switches,
    /// Which CPUs a team has, and which thread gets which.
    Placement,
}

impl Lever {
    /// With their names.
    pub const ALL: [(Self, &str); 9] = [
        (Self::Bursts, "bursts"),
        (Self::Clog, "clog"),
        (Self::Stall, "stall"),
        (Self::Ownership, "ownership"),
        (Self::Layout, "layout"),
        (Self::Delays, "delays"),
        (Self::Search, "search"),
        (Self::Switches, "switches"),
        (Self::Placement, "placement"),
    ];
}

/// A set of them.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "kernels", derive(Serialize, Deserialize))]
pub struct LeverSet(u16);

impl LeverSet {
    /// Whether it is in the set.
    pub fn has(self, lever: Lever) -> bool {
        self.0 >> lever as u8 & 1 == 1
    }

    /// Gives the names of those that are in the set.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        Lever::ALL.into_iter().filter(move |&(lever, _)| self.has(lever)).map(|(_, name)| name)
    }
}

impl FromIterator<Lever> for LeverSet {
    fn from_iter<I: IntoIterator<Item = Lever>>(levers: I) -> Self {
        Self(levers.into_iter().fold(0, |set, lever| set | 1 << lever as u8))
    }
}
