//! The happens-before model, and the Java Memory Model that is built on its executions.

mod execution;
mod finals;
mod generate;
mod hang;
pub mod hmm;
pub mod jmm;
