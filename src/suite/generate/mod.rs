//! Writes tests: from cycles of edges, by enumerating cycles, or at random. docs/generating.md has the notation.

pub mod classic;
pub mod critical;
pub mod cycle;
pub mod dialect;
pub mod modes;
mod name;
mod notation;
pub mod random;
pub mod shrunk;
#[cfg(feature = "cli")]
pub mod space;
#[cfg(any(test, feature = "cli"))]
pub mod tearing;

mod source;

use crate::program::sketch::Sketch;
use dialect::Dialect;

/// Why no test can be made as asked.
#[derive(Debug, thiserror::Error)]
pub enum GenerateError {
    #[error("{dialect} has no {kind} `{name}`; choose from all, {}", known.join(", "))]
    UnknownName { dialect: &'static str, kind: &'static str, name: String, known: Vec<String> },
    #[error("none of those modes is for {0}")]
    NoModeFor(&'static str),
    #[error("mixed-size tests can be written in X86_64, AArch64, PPC and RISCV, but not in {0}")]
    OneSize(&'static str),
    /// No test has this cycle, for the reason given.
    #[error("{0}")]
    ImpossibleCycle(&'static str),
}

/// A test as a file would hold it.
#[derive(Clone)]
pub struct Generated {
    pub name: String,
    dialect: &'static str,
    /// All that follows the first line.
    rest: String,
}

impl Generated {
    fn new(name: String, description: &str, sketch: &Sketch, dialect: &'static Dialect) -> Self {
        Self { name, dialect: dialect.name, rest: format!("\"{description}\"\n{}", (dialect.print)(sketch)) }
    }

    pub fn text(&self) -> String {
        format!("{} {}\n{}", self.dialect, self.name, self.rest)
    }
}

/// Drops repeats, and numbers the tests that differ but have one name.
pub fn distinct(tests: impl IntoIterator<Item = Generated>) -> Vec<Generated> {
    let mut by_name: indexmap::IndexMap<String, Vec<Generated>> = Default::default();
    for mut test in tests {
        let namesakes = by_name.entry(test.name.clone()).or_default();
        if namesakes.iter().all(|other| other.rest != test.rest) {
            if !namesakes.is_empty() {
                test.name += &format!("{:03}", namesakes.len());
            }
            namesakes.push(test);
        }
    }
    by_name.into_values().flatten().collect()
}
