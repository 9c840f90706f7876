//! How a source-level test becomes the program that runs.

use std::borrow::Cow;

use super::Program;

pub struct Mapping {
    pub name: &'static str,
    pub summary: &'static str,
    pub apply: fn(&Program) -> Cow<'_, Program>,
}

/// The first is the default.
pub const MAPPINGS: &[Mapping] = &[Mapping {
    name: "rust",
    summary: "Each access and fence runs as the std atomic of the same ordering, compiled by rustc",
    apply: |program| Cow::Borrowed(program),
}];
