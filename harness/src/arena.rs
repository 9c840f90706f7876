//! Raw memory that test threads race on.

use std::{io, ptr};

use crate::arch;

/// Zeroed, page-aligned memory. It is reached only through raw pointers, since threads race on it by design.
pub(crate) struct Arena {
    start: *mut u8,
    bytes: usize,
}

// SAFETY: an arena hands out only raw pointers; whoever dereferences them answers for the synchronisation.
unsafe impl Sync for Arena {}

impl Arena {
    pub(crate) fn new(bytes: usize) -> io::Result<Self> {
        Self::map(bytes, 0)
    }

    /// An arena whose addresses fit 32 bits, on systems that can arrange that, and equal none of `numbers`.
    pub(crate) fn low(bytes: usize, numbers: &[u64]) -> io::Result<Self> {
        // Rejected arenas stay mapped meanwhile, so that the next one lies elsewhere.
        let mut rejected = Vec::new();
        loop {
            let arena = Self::map(bytes, arch::LOW_ADDRESS_FLAG)?;
            if numbers.iter().all(|&number| (number as usize).wrapping_sub(arena.start.addr()) >= bytes) {
                return Ok(arena);
            }
            rejected.push(arena);
        }
    }

    fn map(bytes: usize, extra_flags: libc::c_int) -> io::Result<Self> {
        let bytes = bytes.max(1);
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | extra_flags;
        // SAFETY: a fresh anonymous mapping aliases nothing.
        let start =
            unsafe { libc::mmap(ptr::null_mut(), bytes, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Self { start: start.cast(), bytes })
    }

    #[inline]
    pub(crate) fn at(&self, offset: usize) -> *mut u8 {
        debug_assert!(offset <= self.bytes);
        self.start.wrapping_add(offset)
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        // SAFETY: this is the mapping made in `map`, and the threads that used it have ended.
        unsafe { libc::munmap(self.start.cast(), self.bytes) };
    }
}

/// Stores the low `bytes` bytes of `value`.
///
/// # Safety
/// `address` must be valid and aligned for that size, and no other thread may be using it.
#[inline]
pub(crate) unsafe fn store(address: *mut u8, bytes: usize, value: u64) {
    // SAFETY: the caller's promise.
    unsafe {
        match bytes {
            1 => address.write_volatile(value as u8),
            2 => address.cast::<u16>().write_volatile(value as u16),
            4 => address.cast::<u32>().write_volatile(value as u32),
            _ => address.cast::<u64>().write_volatile(value),
        }
    }
}

/// Loads `bytes` bytes, zero-extended.
///
/// # Safety
/// `address` must be valid and aligned for that size, and no other thread may be writing it.
#[inline]
pub(crate) unsafe fn load(address: *const u8, bytes: usize) -> u64 {
    // SAFETY: the caller's promise.
    unsafe {
        match bytes {
            1 => address.read_volatile().into(),
            2 => address.cast::<u16>().read_volatile().into(),
            4 => address.cast::<u32>().read_volatile().into(),
            _ => address.cast::<u64>().read_volatile(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_low_arena_avoids_the_given_numbers() {
        // Linux starts low mappings within 32 MB of 1 GB.
        let (bytes, page) = (1 << 20, 4096);
        let numbers: Vec<u64> = ((1 << 30)..(1 << 30) + (40 << 20)).step_by(page).collect();
        let start = Arena::low(bytes, &numbers).unwrap().at(0).addr() as u64;
        assert!(numbers.iter().all(|number| !(start..start + bytes as u64).contains(number)));
    }
}
