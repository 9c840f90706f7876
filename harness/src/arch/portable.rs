//! What std alone can do, for processors without a file of their own.

use std::sync::atomic::{Ordering, fence};

pub(crate) use std::hint::spin_loop as spin_hint;

/// Bytes in a cache line: the largest in common use.
pub(crate) const LINE: usize = 128;

pub(crate) fn full_fence() {
    fence(Ordering::SeqCst);
}

/// There is no portable flush. Going without one weakens the stress but cannot change a result.
///
/// # Safety
/// It asks nothing of its caller, and is unsafe only to match the other architectures.
pub(crate) unsafe fn flush(_address: *const u8) {}

pub(crate) fn delay(cycles: u32) {
    for step in 0..cycles {
        std::hint::black_box(step);
    }
}

/// There is no portable prefetch.
pub fn prefetch(_address: std::mem::MaybeUninit<usize>) {}

pub(crate) fn has_feature(_name: &str) -> bool {
    false
}

/// User code cannot ask.
pub(crate) fn hypervisor() -> Option<String> {
    None
}
