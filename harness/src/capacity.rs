//! How much a team can take on.

/// The most threads that a test may have.
pub const MAX_THREADS: usize = 32;

/// The most executions between two tallies.
pub const ROUND_CAPACITY: usize = 2048;

/// The most bursts between two tallies. More would make the search slow to move on from a poor setting.
pub const MAX_BURSTS: usize = 16;
