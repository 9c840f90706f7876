//! The output of each command that has results of its own kind, in all of that command's formats.
//!
//! `run` and `allowed` have only findings, which `format` writes.

pub mod advice;
pub mod campaign;
pub mod check;
pub mod classes;
pub mod comparison;
pub mod compilation;
pub mod fences;
pub mod instructions;
pub mod listing;
pub mod refinement;
pub mod soak;
pub mod study;
pub mod threads;
