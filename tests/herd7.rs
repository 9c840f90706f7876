//! Our models against herd7's answers to tests of our own generator. `scripts/record_herd7.py` writes the data.

use std::collections::{BTreeMap, BTreeSet};

use litmuslab::{Observation, State, Test};
use serde::Deserialize;

#[derive(Deserialize)]
struct Recorded {
    test: String,
    keys: Vec<String>,
    states: Vec<State>,
    undefined: bool,
}

fn by_key<'a>(
    keys: &[&'a str],
    states: impl IntoIterator<Item = State>,
) -> BTreeSet<BTreeMap<&'a str, litmuslab::Value>> {
    states.into_iter().map(|state| keys.iter().copied().zip(state).collect()).collect()
}

/// The sample is named after its model.
fn agrees_with_herd7(sample: &str) {
    let model = sample.trim_end_matches("-mixed");
    let data = std::fs::read_to_string(format!("{}/tests/herd7/{sample}.jsonl", env!("CARGO_MANIFEST_DIR")))
        .unwrap();
    let mut observations = Vec::new();
    // The first line names herd7's version and its model.
    for line in data.lines().skip(1) {
        let recorded: Recorded = serde_json::from_str(line).unwrap();
        let test: Test = litmuslab::parse(&recorded.test).unwrap();
        let ours = litmuslab::allowed(&test, model).unwrap();
        let keys: Vec<&str> = recorded.keys.iter().map(String::as_str).collect();
        assert!(ours.is_complete(), "{}", recorded.test);
        assert_eq!(by_key(&test.keys(), ours.states()), by_key(&keys, recorded.states), "{}", recorded.test);
        assert_eq!(ours.is_undefined(), recorded.undefined, "{}", recorded.test);
        observations.push(ours.observation());
    }
    assert!(observations.len() >= 300);
    for kind in [Observation::Never, Observation::Sometimes] {
        assert!(
            observations.iter().filter(|&&found| found == kind).count() >= 20,
            "few targets are {kind:?}"
        );
    }
}

#[test]
fn x86_tso() {
    agrees_with_herd7("x86-tso");
}

#[test]
fn armv8() {
    agrees_with_herd7("armv8");
}

#[test]
fn power() {
    agrees_with_herd7("power");
}

#[test]
fn rc11() {
    agrees_with_herd7("rc11");
}

#[test]
fn rvwmo() {
    agrees_with_herd7("rvwmo");
}

#[test]
fn x86_tso_with_mixed_sizes() {
    agrees_with_herd7("x86-tso-mixed");
}

#[test]
fn armv8_with_mixed_sizes() {
    agrees_with_herd7("armv8-mixed");
}
