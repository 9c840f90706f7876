use std::arch::{asm, is_aarch64_feature_detected};
use std::mem::MaybeUninit;

pub(crate) use std::hint::spin_loop as spin_hint;

/// Bytes in a cache line.
pub(crate) const LINE: usize = if cfg!(target_vendor = "apple") { 128 } else { 64 };

/// Also waits for flushes, which `dmb` does not.
#[inline]
pub(crate) fn full_fence() {
    // SAFETY: the barrier has no operands and changes no state.
    unsafe { asm!("dsb ish", options(nostack, preserves_flags)) }
}

/// Evicts a line from every cache.
///
/// # Safety
/// `address` must be mapped.
#[inline]
pub(crate) unsafe fn flush(address: *const u8) {
    // SAFETY: the address is mapped, and a flush changes no value. Linux and macOS let user code do it.
    unsafe { asm!("dc civac, {}", in(reg) address, options(nostack, preserves_flags)) }
}

/// Asks for a copy of the line at `address`. It may be any bits at all, since a prefetch never faults.
#[inline]
pub fn prefetch(address: MaybeUninit<usize>) {
    // SAFETY: a prefetch changes no value, and ignores an address that is not mapped.
    unsafe { asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, preserves_flags, readonly)) }
}

/// Spends about `cycles` cycles without touching memory.
#[inline]
pub(crate) fn delay(cycles: u32) {
    // SAFETY: the loop only counts down its own register.
    unsafe { asm!("2:", "subs {0:w}, {0:w}, #1", "b.hs 2b", inout(reg) cycles => _, options(nomem, nostack)) }
}

/// By Rust's name for it.
pub(crate) fn has_feature(name: &str) -> bool {
    match name {
        "lse" => is_aarch64_feature_detected!("lse"),
        "rcpc" => is_aarch64_feature_detected!("rcpc"),
        "rcpc2" => is_aarch64_feature_detected!("rcpc2"),
        _ => false,
    }
}

/// User code cannot ask.
pub(crate) fn hypervisor() -> Option<String> {
    None
}
