//! The few primitives that differ between processors. Each file provides the same names.

#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(target_arch = "powerpc64", path = "powerpc64.rs")]
#[cfg_attr(target_arch = "riscv64", path = "riscv64.rs")]
#[cfg_attr(
    not(any(
        target_arch = "x86_64",
        target_arch = "aarch64",
        target_arch = "powerpc64",
        target_arch = "riscv64"
    )),
    path = "portable.rs"
)]
mod host;

pub use host::prefetch;
pub(crate) use host::{LINE, delay, flush, full_fence, hypervisor, spin_hint};

/// Whether kernels may use this feature of the processor or the system. Asking for `membarrier` enables it.
pub(crate) fn has_feature(name: &str) -> bool {
    #[cfg(target_os = "linux")]
    if name == "membarrier" {
        // SAFETY: the command takes no pointer, and only lets this process use the expedited barrier.
        return unsafe {
            libc::syscall(libc::SYS_membarrier, libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0)
        } == 0;
    }
    host::has_feature(name)
}
