use std::arch::asm;
use std::arch::x86_64::__cpuid_count;
use std::mem::MaybeUninit;

pub(crate) use std::hint::spin_loop as spin_hint;

/// Bytes in a cache line.
pub(crate) const LINE: usize = 64;

/// Orders everything, non-temporal stores and flushes too, which std's fence does not promise.
#[inline]
pub(crate) fn full_fence() {
    // SAFETY: `mfence` has no operands and changes no state.
    unsafe { asm!("mfence", options(nostack, preserves_flags)) }
}

/// Evicts a line from every cache.
///
/// # Safety
/// `address` must be mapped.
#[inline]
pub(crate) unsafe fn flush(address: *const u8) {
    // SAFETY: the address is mapped, and a flush changes no value.
    unsafe { asm!("clflush [{}]", in(reg) address, options(nostack, preserves_flags)) }
}

/// Asks for a copy of the line at `address`. It may be any bits at all, since a prefetch never faults.
#[inline]
pub fn prefetch(address: MaybeUninit<usize>) {
    // SAFETY: a prefetch changes no value, and ignores an address that is not mapped.
    unsafe { asm!("prefetcht0 [{}]", in(reg) address, options(nostack, preserves_flags, readonly)) }
}

/// Spends about `cycles` cycles without touching memory.
#[inline]
pub(crate) fn delay(cycles: u32) {
    // SAFETY: the loop only counts down its own register.
    unsafe { asm!("2:", "sub {0:e}, 1", "jae 2b", inout(reg) cycles => _, options(nomem, nostack)) }
}

pub(crate) fn has_feature(name: &str) -> bool {
    match name {
        "serialize" => __cpuid_count(0, 0).eax >= 7 && __cpuid_count(7, 0).edx >> 14 & 1 == 1,
        "cmpxchg16b" => is_x86_feature_detected!("cmpxchg16b"),
        "sse2" => true,
        "sse3" => is_x86_feature_detected!("sse3"),
        "sse4.1" => is_x86_feature_detected!("sse4.1"),
        "avx" => is_x86_feature_detected!("avx"),
        "avx2" => is_x86_feature_detected!("avx2"),
        "avx512f" => is_x86_feature_detected!("avx512f"),
        "avx512vl" => is_x86_feature_detected!("avx512vl"),
        "avx512bw" => is_x86_feature_detected!("avx512bw"),
        "avx512dq" => is_x86_feature_detected!("avx512dq"),
        _ => false,
    }
}

pub(crate) fn hypervisor() -> Option<String> {
    let vendor = (__cpuid_count(1, 0).ecx >> 31 == 1).then(|| __cpuid_count(0x4000_0000, 0))?;
    let letters = [vendor.ebx, vendor.ecx, vendor.edx].into_iter().flat_map(u32::to_le_bytes);
    let name: String = letters.filter(u8::is_ascii_graphic).map(char::from).collect();
    // A short name is repeated to fill the registers.
    let period = (1..name.len()).find(|&period| name[..period].repeat(name.len() / period) == name);
    Some(name[..period.unwrap_or(name.len())].into())
}
