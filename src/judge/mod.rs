//! The one place that judges. Commands, inquiries and the library all go through it, in this order:
//!
//! 1. [`Test`] is a test that has been read.
//! 2. A [`Judge`] holds what the user asked for. For a test and a [`Purpose`] it chooses the models, and their limits.
//! 3. The judge asks those models. That gives [`findings::Findings`], a [`check::Checked`] or a
//!    [`refinement::Refined`].
//! 4. A test that is to run gets a [`Plan`], with the program that really runs and the [`Expectation`] of its run.
//! 5. Every result has one [`Grade`]. The exit status, JUnit, JSON and the closing sentence derive from it.

pub mod check;
#[cfg(feature = "cli")]
pub mod class;
#[cfg(feature = "cli")]
pub mod compilation;
#[cfg(feature = "cli")]
pub mod difference;
pub mod doubt;
mod expectation;
pub mod findings;
pub mod gap;
mod grade;
mod linux_trees;
mod member;
#[cfg(feature = "cli")]
pub mod objects;
mod panel;
mod plan;
pub mod problem;
pub mod refinement;
mod test;
#[cfg(test)]
pub mod testing;
#[cfg(feature = "cli")]
pub mod trace;
pub mod twin;
pub mod verdict;
pub mod violation;

pub use expectation::Expectation;
pub use grade::{Grade, Strictness};
pub use linux_trees::LinuxTrees;
pub use member::{Member, NoAnswer};
pub use panel::{Judge, Purpose};
pub use plan::{Plan, run_until_interrupted};
pub use test::{Rejection, Test};
