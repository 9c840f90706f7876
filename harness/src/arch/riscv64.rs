use std::arch::asm;

pub(crate) use std::hint::spin_loop as spin_hint;

/// Bytes in a cache line.
pub(crate) const LINE: usize = 64;

#[inline]
pub(crate) fn full_fence() {
    // SAFETY: the fence has no operands and changes no state.
    unsafe { asm!("fence rw, rw", options(nostack, preserves_flags)) }
}

/// RV64GC has no flush. Going without one weakens the stress but cannot change a result.
///
/// # Safety
/// It asks nothing of its caller, and is unsafe only to match the other architectures.
#[inline]
pub(crate) unsafe fn flush(_address: *const u8) {}

/// Spends about `cycles` cycles without touching memory.
#[inline]
pub(crate) fn delay(cycles: u32) {
    let left = i64::from(cycles);
    // SAFETY: the loop only counts down its own register.
    unsafe { asm!("2:", "addi {0}, {0}, -1", "bgez {0}, 2b", inout(reg) left => _, options(nomem, nostack)) }
}

/// Tests use only what every RV64GC processor has.
/// The base instructions have no prefetch.
pub fn prefetch(_address: std::mem::MaybeUninit<usize>) {}

pub(crate) fn has_feature(_name: &str) -> bool {
    false
}

/// User code cannot ask.
pub(crate) fn hypervisor() -> Option<String> {
    None
}
