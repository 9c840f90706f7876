//! Models that are machines: a file for each, and the search that they share.

pub mod bmm_o;
pub mod explore;
pub mod sc;
pub mod termination;
mod threads;
pub mod witness;
