//! Lines that a thread stores to while they are in no cache, so that its own stores queue behind them.

use std::sync::atomic::AtomicU8;

use crate::arch::{self, LINE};
use crate::setting::{MAX_CLOG, Setting};

/// The lines lie an odd number of lines apart, over a page, beyond the reach of the prefetchers.
const SPACING: usize = 67 * LINE;

pub(crate) struct Clog(Box<[AtomicU8]>);

impl Clog {
    pub(crate) fn new(threads: usize) -> Self {
        // SAFETY: zero is a valid byte. Memory that is allocated so costs nothing until a line is used.
        Self(unsafe { Box::new_zeroed_slice(threads * MAX_CLOG * SPACING).assume_init() })
    }

    #[inline]
    pub(crate) fn lines(&self, thread: usize, setting: &Setting) -> impl Iterator<Item = *mut u8> {
        let lines = usize::from(setting.threads[thread].clog);
        (thread * MAX_CLOG..).take(lines).map(|line| self.0[line * SPACING].as_ptr())
    }

    /// Evicts the lines of these threads.
    #[inline]
    pub(crate) fn arm(&self, threads: impl Iterator<Item = usize>, setting: &Setting) {
        let mut armed = false;
        for line in threads.flat_map(|thread| self.lines(thread, setting)) {
            // SAFETY: the line is within the allocation.
            unsafe { arch::flush(line) };
            armed = true;
        }
        if armed {
            arch::full_fence();
        }
    }

    /// Stores to each of the thread's lines.
    ///
    /// # Safety
    /// No other lane may be using that thread's lines.
    #[inline]
    pub(crate) unsafe fn fill(&self, thread: usize, setting: &Setting) {
        for line in self.lines(thread, setting) {
            // SAFETY: the line is within the allocation, and the caller's promise.
            unsafe { line.write_volatile(1) };
        }
    }
}
