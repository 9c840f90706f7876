//! What `compare` found, of two models or of two sets of results.

pub mod models;
pub mod results;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    /// One object
    Json,
}
