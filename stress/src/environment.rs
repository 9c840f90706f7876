//! The environment variables that change every test of a run.

use std::env;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

pub const SCALE: &str = "LITMUSLAB_STRESS_SCALE";
pub const SEED: &str = "LITMUSLAB_STRESS_SEED";

/// Multiplies a test's time as the environment says.
pub fn scaled(time: Duration) -> Result<Duration, String> {
    let Some(text) = value_of(SCALE) else { return Ok(time) };
    match text.parse::<f64>() {
        Ok(scale) if scale > 0.0 && scale.is_finite() => {
            Ok(Duration::try_from_secs_f64(time.as_secs_f64() * scale).unwrap_or(Duration::MAX))
        }
        _ => Err(format!("{SCALE} must be a number above zero, such as 60 or 0.5, and is `{text}`")),
    }
}

/// Gives the environment's seed, or else the test's `own`, or else a random one that is short enough to retype.
pub fn seed(own: Option<u64>) -> Result<u64, String> {
    match value_of(SEED) {
        Some(text) => text.parse().map_err(|_| format!("{SEED} must be a whole number, and is `{text}`")),
        None => Ok(own.unwrap_or_else(|| RandomState::new().hash_one(0) % 1_000_000)),
    }
}

/// An empty variable counts as none, which is how a CI system passes an input that was not given.
fn value_of(name: &str) -> Option<String> {
    let text = env::var_os(name)?.to_string_lossy().trim().to_owned();
    (!text.is_empty()).then_some(text)
}
