//! Where each execution of a round finds its locations.

use crate::arch::LINE;
use crate::capacity::{MAX_BURSTS, ROUND_CAPACITY};
use crate::kernel::{APART_SPACING, Cell};
use crate::setting::Setting;

/// Bytes in the smallest page.
const PAGE: usize = 4096;

/// Offsets into the arena. No two cells of a round overlap, and no two bursts share a line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub bursts: usize,
    /// Executions in each burst.
    pub burst: usize,
    /// Bytes from one location to the next.
    pub spacing: usize,
    /// Bytes from one execution to the next within a burst.
    pub stride: usize,
    /// The offset of the first execution.
    origin: usize,
    burst_bytes: usize,
    slot: usize,
    locations: usize,
}

impl Layout {
    pub(crate) fn arena_bytes(locations: usize) -> usize {
        locations * APART_SPACING
    }

    /// `slot` is the size of the largest location.
    pub(crate) fn new(setting: &Setting, locations: usize, slot: usize, straddles_pages: bool) -> Self {
        let (spacing, footprint, room) = match setting.packed {
            true => (slot, slot * locations, Self::arena_bytes(locations)),
            false => (APART_SPACING, slot, APART_SPACING),
        };
        let (origin, step) = if straddles_pages { (PAGE - LINE, PAGE) } else { (0, setting.stride) };
        let (room, stride) = (room - origin, footprint.next_multiple_of(step));
        // Lines are prefetched in pairs, so each burst starts on a fresh pair.
        let pair = 2 * LINE;
        let (most_bursts, longest) = if setting.is_single { (1, 1) } else { (MAX_BURSTS, setting.burst) };
        let burst = longest.min((room - pair) / stride);
        let burst_bytes = (burst * stride).next_multiple_of(pair);
        let bursts = (room / burst_bytes).min(ROUND_CAPACITY / burst).min(most_bursts);
        Self { bursts, burst, spacing, stride, origin, burst_bytes, slot, locations }
    }

    pub(crate) fn executions(&self) -> usize {
        self.bursts * self.burst
    }

    /// The offset of an execution's first location.
    #[inline]
    pub(crate) fn start(&self, burst: usize, execution: usize) -> usize {
        self.origin + burst * self.burst_bytes + execution * self.stride
    }

    /// Calls `visit` with the index and the start of every execution.
    #[inline]
    pub(crate) fn each_execution(&self, mut visit: impl FnMut(usize, usize)) {
        for burst in 0..self.bursts {
            for execution in 0..self.burst {
                visit(burst * self.burst + execution, self.start(burst, execution));
            }
        }
    }

    /// Calls `visit` with an offset in every line that holds `location`.
    #[inline]
    pub(crate) fn each_line(&self, location: usize, mut visit: impl FnMut(usize)) {
        for burst in 0..self.bursts {
            let first = self.start(burst, 0) + location * self.spacing;
            (first..first + (self.burst - 1) * self.stride + self.slot)
                .step_by(self.stride.max(LINE))
                .for_each(&mut visit);
        }
    }

    /// A cell's offset from the start of its execution.
    #[inline]
    pub(crate) fn offset_of(&self, cell: Cell) -> usize {
        cell.location * self.spacing + cell.offset
    }

    /// The location, and the offset within it, that lies `offset` bytes from the start of an execution.
    pub(crate) fn locate(&self, offset: usize) -> Option<(usize, usize)> {
        let location = offset / self.spacing;
        let within = offset % self.spacing;
        (location < self.locations && within < self.slot).then_some((location, within))
    }
}

#[cfg(test)]
mod tests {
    use rand::{SeedableRng, rngs::SmallRng};

    use super::*;
    use crate::kernel::MAX_LOCATION_BYTES;
    use crate::setting::{Levers, Size, Space};

    #[test]
    fn executions_never_share_memory_or_leave_the_arena() {
        let mut rng = SmallRng::seed_from_u64(1);
        let levers = Levers::new(Size::new(2, 1, false), 1, 0, 2);
        for (locations, slot) in
            [(1, 8), (2, 8), (3, 24), (9, 8), (1, MAX_LOCATION_BYTES), (40, MAX_LOCATION_BYTES)]
        {
            for straddles_pages in [false, true].repeat(100) {
                let layout = Layout::new(&levers.random(&mut rng), locations, slot, straddles_pages);
                assert!((1..=ROUND_CAPACITY).contains(&layout.executions()), "{layout:?}");
                let mut starts = Vec::new();
                layout.each_execution(|_, start| {
                    assert!(!straddles_pages || (start + LINE).is_multiple_of(PAGE));
                    starts.extend((0..locations).map(|k| start + k * layout.spacing))
                });
                starts.sort_unstable();
                starts.push(Layout::arena_bytes(locations));
                assert!(
                    starts.windows(2).all(|pair| pair[0] % 8 == 0 && pair[0] + slot <= pair[1]),
                    "{layout:?}"
                );
            }
        }
    }
}
