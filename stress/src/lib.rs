#![doc = include_str!("../README.md")]

mod batch;
mod caveat;
mod column;
mod environment;
mod failure;
mod grades;
mod histogram;
mod interrupter;
mod pace;
mod race;
mod racing;
mod reservation;
mod serial;
mod test;
mod trial;
mod watch;

pub use histogram::Histogram;
pub use race::{Finally, Race, Shared, finally, shared};
pub use test::{Test, test};
