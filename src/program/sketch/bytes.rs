//! The part of a location that an access of a mixed-size test touches, and the values that such a test uses.

use std::fmt;

use super::dialect::Direction;
use super::{Access, Sketch};

/// In a mixed-size test, every location has 8 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bytes {
    pub size: usize,
    pub offset: usize,
}

impl Bytes {
    pub const WHOLE: Self = Self { size: 8, offset: 0 };

    /// Gives every aligned part, from the largest.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        [8, 4, 2, 1]
            .into_iter()
            .flat_map(|size| (0..8).step_by(size).map(move |offset| Self { size, offset }))
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|bytes| bytes.to_string().eq_ignore_ascii_case(name))
    }

    /// Takes its own entry from a table that has one for each size, from the smallest.
    pub fn pick<T: Copy>(self, table: [T; 4]) -> T {
        table[self.size.trailing_zeros() as usize]
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.offset < other.offset + other.size && other.offset < self.offset + self.size
    }

    fn mask(self) -> u64 {
        u64::MAX >> (64 - 8 * self.size) << (8 * self.offset)
    }
}

/// As diy writes it: a letter for the size, and then the offset.
impl fmt::Display for Bytes {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", self.pick(['b', 'h', 'w', 'q']), self.offset)
    }
}

impl Sketch {
    pub fn is_mixed(&self) -> bool {
        self.threads.iter().flatten().any(|access| access.bytes.is_some())
    }

    /// Each value has so far been the number of a write among those of its location. Now each write puts that number
    /// into every one of its bytes, and any other value becomes what the writes up to that number leave behind.
    pub(super) fn spread_values(&mut self) {
        let accesses: Vec<Access> = self.threads.concat();
        let contents = |location: usize, last: usize| {
            let mut contents = 0;
            for number in 1..=last {
                let is_it = |write: &&Access| {
                    write.direction == Direction::Write
                        && write.location == location
                        && write.value == Some(number)
                };
                let mask =
                    accesses.iter().find(is_it).map_or(0, |write| write.bytes.unwrap_or(Bytes::WHOLE).mask());
                contents = contents & !mask | u64::from_le_bytes([number as u8; 8]) & mask;
            }
            contents
        };
        for access in self.threads.iter_mut().flatten() {
            let bytes = *access.bytes.get_or_insert(Bytes::WHOLE);
            let own = |number| (contents(access.location, number) & bytes.mask()) >> (8 * bytes.offset);
            access.value = access.value.map(|number| own(number) as usize);
        }
        for (location, value) in &mut self.finals {
            *value = contents(*location, *value) as usize;
        }
    }
}
