//! The pieces of a location that is accessed with mixed sizes.
//!
//! A model could take each byte for a cell of its own. But bytes that every access covers together also behave as one,
//! so a location is cut only where some access starts or ends.

use std::collections::BTreeSet;

use super::Width;

/// Some bytes of a location, whose offset is a multiple of their number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Part {
    pub offset: usize,
    pub width: Width,
}

impl Part {
    pub fn end(self) -> usize {
        self.offset + self.width.bytes()
    }

    /// Halves it, again and again, until none of the `cuts` lies inside a piece.
    pub fn cut(self, cuts: &BTreeSet<usize>) -> Vec<Part> {
        if cuts.range(self.offset + 1..self.end()).next().is_none() {
            return vec![self];
        }
        let width = self.width.pick([Width::W8, Width::W8, Width::W16, Width::W32]);
        let halves = [self.offset, self.offset + width.bytes()].map(|offset| Part { offset, width });
        halves.into_iter().flat_map(|half| half.cut(cuts)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_cuts_only_its_own_surroundings_finely() {
        let parts = Part { offset: 8, width: Width::W64 }.cut(&[0, 8, 10, 11, 16].into());
        let ranges: Vec<_> = parts.iter().map(|part| part.offset..part.end()).collect();
        assert_eq!(ranges, [8..10, 10..11, 11..12, 12..16]);
    }
}
