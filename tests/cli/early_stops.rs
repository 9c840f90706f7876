//! A run that has not given forbidden states a fair chance says so. tests/weak_outcomes.rs has the runs that do.
#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

use std::fs;

use serde_json::{Value, json};

use crate::common::{Lab, assert_contains, assert_lacks};

/// Stores a run of MP on two CPUs that has seen every allowed state, with these fields in its outcome.
fn stored(fields: Value) -> Lab {
    let lab = Lab::new();
    lab.run("run MP -n 1 --out first").exits(0);
    let text = fs::read_to_string(&lab.files_in("first")[0]).unwrap();
    let mut record: Value = serde_json::from_str(text.lines().nth(1).unwrap()).unwrap();
    let cpu = |id| json!({"id": id, "package": 0, "core": id});
    let bars = [[0, 0], [0, 1], [1, 1]].map(|state| json!({"state": state, "count": 5, "finds": 1.0}));
    let usual = json!({
        "histogram": bars, "iterations": 15, "bursts": 100_000, "bursts_apart": 0, "needs_cpus": [], "control": null,
        "placement": {"threads": 2, "teams": [[cpu(0), cpu(1)]]}, "speculative_store_bypass": "enabled",
    });
    for (name, value) in usual.as_object().unwrap().iter().chain(fields.as_object().unwrap()) {
        record["outcome"][name] = value.clone();
    }
    lab.file("s.jsonl", format!("{record}\n"));
    lab
}

#[test]
fn a_run_that_is_too_short_is_untested_in_every_format() {
    assert_contains(&stored(json!({})).run("report s.jsonl --strict").exits(0).stdout, "MP matches");
    for fields in [json!({"bursts": 16}), json!({"bursts_apart": 99_990})] {
        let lab = stored(fields);
        for (format, words) in [
            ("text", "the forbidden states are untested"),
            ("markdown", "the forbidden states are untested"),
            ("latex", "the forbidden states are untested"),
            ("json", r#""forbidden_untested":true"#),
            ("csv", ",untested,"),
            ("herd", "Forbidden=untested"),
            ("junit", "<skipped"),
        ] {
            let output =
                lab.run(&format!("report s.jsonl --strict --format {format} --html page.html")).exits(3);
            assert_contains(&output.stdout, words);
            assert_lacks(&output.stdout, "matches");
        }
        assert_contains(&lab.read("page.html"), "untested");
    }
}

#[test]
fn a_control_that_shows_nothing_leaves_the_target_untested() {
    let report = |positive: u64| {
        let control = json!({"twin": "a fence removed", "iterations": 1000, "positive": positive});
        stored(json!({"control": control})).run("report s.jsonl --strict")
    };
    report(1).exits(0);
    let silent = report(0).exits(3).stdout;
    assert_contains(&silent, "The forbidden target is untested");
    assert_lacks(&silent, "matches");
}

#[test]
fn a_processor_without_store_bypass_is_named() {
    let lab = stored(json!({"speculative_store_bypass": "disabled"}));
    assert_contains(&lab.run("report s.jsonl").exits(0).stdout, "switched off speculative store bypass");
}

#[test]
fn a_long_histogram_keeps_the_states_that_were_seen() {
    let lab = Lab::with_cases();
    let cpu = crate::common::cpus()[0];
    // Each round draws the order of the two threads afresh, so it takes many rounds to be sure of both.
    lab.run(&format!("run line-split -n 2M --cpus {cpu} --out s")).exits(0);
    let text = lab.run("report s").exits(0).stdout;
    assert_contains(&text, "There is no room for");
    let mut rows = text.lines().skip_while(|line| !line.contains("count")).skip(1);
    let mut first = [(); 2].map(|()| rows.next().unwrap().split_whitespace().next().unwrap());
    first.sort_unstable();
    assert_eq!(first, ["-1", "0"], "{text}");
}
