//! Copies of a thread's body at every alignment, so that a miss in the instruction cache can fall anywhere in it.
//!
//! Two accesses of one line follow each other within a cycle, and no state of the data lets another CPU in between.
//! A fetch that waits for memory does, and adds no instruction.
//!
//! Copies are made only on x86 under glibc, and not in stand-alone programs.

use crate::arch::{self, LINE};
use crate::arena::Arena;
use crate::capacity::MAX_BURSTS;
use crate::kernel::ThreadBody;

/// Bytes between the places where a miss can be put. No access is shorter.
const STEP: usize = 2;

const ALIGNMENTS: usize = LINE / STEP;

pub(crate) struct Copies {
    code: Arena,
    length: usize,
    /// Bytes from one copy's line to the next one's.
    slot: usize,
}

impl Copies {
    /// None if the body's length is unknown or great, or the system does not let code be copied.
    ///
    /// # Safety
    /// The body must refer to nothing outside itself.
    pub(crate) unsafe fn of(body: ThreadBody) -> Option<Self> {
        let length =
            length_of(body).filter(|length| (2 * STEP..=STEP * usize::from(u8::MAX)).contains(length))?;
        let slot = (length + LINE).next_multiple_of(2 * LINE);
        let copies = Self { code: Arena::new(MAX_BURSTS * ALIGNMENTS * slot).ok()?, length, slot };
        for burst in 0..MAX_BURSTS {
            for place in 0..ALIGNMENTS {
                // SAFETY: the body has that length, and each copy has a slot of its own.
                unsafe { copies.start(burst, place).copy_from_nonoverlapping(body as *const u8, length) };
            }
        }
        copies.code.make_executable().ok().map(|()| copies)
    }

    /// How many places it has for a miss.
    pub(crate) fn places(&self) -> u8 {
        (self.length / STEP) as u8
    }

    /// Of the copy in which a line starts at that place. Each burst has its own, which no earlier one has fetched.
    fn start(&self, burst: usize, place: usize) -> *mut u8 {
        let padding = (ALIGNMENTS - place % ALIGNMENTS) % ALIGNMENTS;
        self.code.at((burst * ALIGNMENTS + padding) * self.slot + padding * STEP)
    }

    #[inline]
    pub(crate) fn body(&self, burst: usize, place: u8) -> ThreadBody {
        // SAFETY: this is executable, and an exact copy of a body that works anywhere.
        unsafe { std::mem::transmute::<*mut u8, ThreadBody>(self.start(burst, place.into())) }
    }

    /// Leaves the code before that place cached, and the line that starts there not.
    pub(crate) fn arm(&self, bursts: usize, place: u8) {
        let cut = (usize::from(place) * STEP).min(self.length);
        for start in (0..bursts).map(|burst| self.start(burst, place.into())) {
            // SAFETY: these bytes are within the copy's slot.
            unsafe {
                for offset in (0..cut).rev().step_by(LINE) {
                    _ = start.add(offset).read_volatile();
                }
                arch::flush(start.add(cut));
            }
        }
    }
}

/// As the dynamic loader knows it.
#[cfg(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu"))]
fn length_of(body: ThreadBody) -> Option<usize> {
    const RTLD_DL_SYMENT: i32 = 1;
    let mut place = std::mem::MaybeUninit::uninit();
    let mut symbol = std::ptr::null_mut();
    // SAFETY: the call only writes its two results. If it succeeds, the second is null or the loader's own entry.
    unsafe {
        let is_known = libc::dladdr1(body as *const _, place.as_mut_ptr(), &mut symbol, RTLD_DL_SYMENT) != 0;
        let is_exact = is_known && std::ptr::eq(place.assume_init().dli_saddr, body as *const _);
        symbol.cast::<libc::Elf64_Sym>().as_ref().filter(|_| is_exact).map(|symbol| symbol.st_size as usize)
    }
}

/// Elsewhere a data flush leaves the instruction cache alone, or there is no loader to ask.
#[cfg(not(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu")))]
fn length_of(_: ThreadBody) -> Option<usize> {
    None
}
