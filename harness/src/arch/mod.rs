//! The few primitives that differ between processors. Each file provides the same names.

#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
#[cfg_attr(not(target_arch = "x86_64"), path = "portable.rs")]
mod host;

pub(crate) use host::{LINE, LOW_ADDRESS_FLAG, delay, flush, full_fence};
