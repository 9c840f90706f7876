//! Questions that take many judgements or measurements to answer, each in a folder of its own.
//!
//! An inquiry asks `judge`, and ends in a value with a grade. It neither prints nor stores anything.

pub mod advise;
pub mod chart;
pub mod compare;
pub mod fence;
pub mod shrink;
pub mod soak;
pub mod study;
