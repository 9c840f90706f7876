//! What is said of a result, in words and tables. Every format for people draws on these, so none loses a caveat.

pub mod caveats;
pub mod class;
pub mod doubts;
pub mod explanation;
pub mod hangs;
pub mod histogram;
pub mod jvm;
pub mod marks;
pub mod outline;
pub mod reach;
pub mod sentences;
pub mod shown;
pub mod soak;
pub mod summary;
