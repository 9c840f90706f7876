use std::arch::asm;
use std::mem::MaybeUninit;

/// Bytes in a cache line.
pub(crate) const LINE: usize = 128;

#[inline]
pub(crate) fn full_fence() {
    // SAFETY: `sync` has no operands and changes no state.
    unsafe { asm!("sync", options(nostack, preserves_flags)) }
}

/// Evicts a line from every cache.
///
/// # Safety
/// `address` must be mapped.
#[inline]
pub(crate) unsafe fn flush(address: *const u8) {
    // SAFETY: the address is mapped, and a flush changes no value.
    unsafe { asm!("dcbf 0, {}", in(reg) address, options(nostack, preserves_flags)) }
}

/// Asks for a copy of the line at `address`. It may be any bits at all, since a prefetch never faults.
#[inline]
pub fn prefetch(address: MaybeUninit<usize>) {
    // SAFETY: a prefetch changes no value, and ignores an address that is not mapped.
    unsafe { asm!("dcbt 0, {}", in(reg) address, options(nostack, preserves_flags, readonly)) }
}

/// Spends about `cycles` cycles without touching memory.
#[inline]
pub(crate) fn delay(cycles: u32) {
    let left = u64::from(cycles) + 1;
    // SAFETY: the loop only counts down its own register.
    unsafe {
        asm!("2:", "addi {0}, {0}, -1", "cmpdi {0}, 0", "bne 2b", inout(reg_nonzero) left => _, out("cr0") _, options(nomem, nostack))
    }
}

/// Lowers this hardware thread's priority for a moment. std has no hint here.
#[inline]
pub(crate) fn spin_hint() {
    // SAFETY: these two forms of `or` change no register.
    unsafe { asm!("or 1, 1, 1", "or 2, 2, 2", options(nomem, nostack, preserves_flags)) }
}

/// Every little-endian Power processor has all the instructions that tests may use.
pub(crate) fn has_feature(_name: &str) -> bool {
    false
}

/// User code cannot ask.
pub(crate) fn hypervisor() -> Option<String> {
    None
}
