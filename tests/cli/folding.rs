//! Switches inside threads, states that need more CPUs, and a budget for a whole run.
//!
//! On one CPU a script replays an interleaving exactly, so nothing here depends on luck or on speed.
#![cfg(target_arch = "x86_64")]

use serde_json::json;

use crate::common::{Lab, allowed, assert_contains, assert_lacks, cpus, seen};

/// A run that waited for a state in vain would take this long, and the test would be seen to hang.
fn on_one_cpu() -> String {
    format!("--cpus {} --until-covered --time 1h", cpus()[0])
}

#[test]
fn one_cpu_shows_every_interleaving_and_nothing_else() {
    let lab = Lab::new();
    lab.run("gen --random 40 --size 8 --links all --modes all --seed 2 --out x86").exits(0);
    lab.run(
        "gen --dialect Rust --random 40 --size 6 --threads 3 --modes all --flow branches --seed 2 --out rust",
    )
    .exits(0);
    let records =
        lab.run(&format!("run x86 rust --model sc --format json {}", on_one_cpu())).exits(0).records();
    assert_eq!(records.len(), 80);
    for record in records {
        assert_eq!(seen(&record), allowed(&record, "sc"), "{record}");
        let needs = record["hardware"]["needs_cpus"].as_array().map_or(0, Vec::len);
        assert_eq!(needs, allowed(&record, "x86-tso").len() - seen(&record).len(), "{record}");
    }
}

#[test]
fn locks_and_spin_loops_go_on_where_they_were_switched_out() {
    let lab = Lab::new();
    lab.file(
        "java",
        "Java t { int x; volatile int v; } Thread0 { synchronized (m) { x = 1; x = 2; } v = 1; } Thread1 { int a = x; int b = x; }
         Thread2 { int c = 0; do { c = v; } while (c == 0); synchronized (m) { x = 3; } } locations [1:a; 1:b; x]",
    );
    let record = lab.run(&format!("run java --model sc --format json {}", on_one_cpu())).exits(0).record();
    assert_eq!((seen(&record), seen(&record).len()), (allowed(&record, "sc"), 10));
}

#[test]
fn a_state_that_needs_more_cpus_says_so_in_every_format_and_in_a_report() {
    let lab = Lab::new();
    let run = |options: &str| lab.run(&format!("run SB {} {options}", on_one_cpu())).exits(0);
    let text = run("--out store").stdout;
    for text in [text, lab.run("report store --html page.html --format text").exits(0).stdout] {
        assert_contains(&text, "Out of reach: 1 allowed state needs 2 CPUs");
        assert_contains(&text, "not seen, and needs 2 CPUs");
        assert_lacks(&text, "shows the target in fewer");
    }
    assert_contains(&std::fs::read_to_string(lab.path("page.html")).unwrap(), "needs 2 CPUs");
    assert_contains(&run("--format herd").stdout, "Target=needs 2 CPUs");
    assert_contains(&run("--format junit").stdout, "needs 2 CPUs");
    for record in [run("--format json").record(), lab.run("report store --format json").exits(0).record()] {
        assert_eq!(record["hardware"]["needs_cpus"], json!([{"state": [0, 0], "cpus": 2}]));
        assert_eq!(record["models"]["x86-tso"]["verdict"], "within");
        let [bar, cpu] = [&record["hardware"]["histogram"][0], &json!(cpus()[0])];
        assert_eq!(
            bar["placements"],
            json!([{"spread": "one-cpu", "cpus": [cpu, cpu], "count": bar["count"]}])
        );
    }
}

#[test]
fn a_forbidden_target_that_folding_cannot_show_is_untested() {
    let lab = Lab::new();
    let run = |format: &str| {
        lab.run(&format!("run IRIW SB+mfences {} --full --format {format}", on_one_cpu())).exits(0)
    };
    let text = run("text").stdout;
    assert_eq!(text.matches("The forbidden target is untested").count(), 2, "{text}");
    assert_lacks(&text, "under 1 in");
    assert!(run("json").records().iter().all(|record| record["hardware"]["target_untested"] == true));
    assert_eq!(run("junit").stdout.matches("<skipped").count(), 2);
    assert_eq!(run("herd").stdout.matches("Target=untested").count(), 2);
}

#[test]
fn without_switches_the_threads_run_whole() {
    let command = format!("run SB -n 100k --cpus {} --no-lever switches --format json", cpus()[0]);
    assert_eq!(seen(&Lab::new().run(&command).exits(0).record()).len(), 2);
}

#[test]
fn total_time_goes_to_the_tests_that_lack_a_state() {
    let lab = Lab::new();
    // Its set is incomplete, so it is never covered.
    lab.file("loop", "Rust loop {} P0 { for i in 0..10 { x.fetch_add(1, Relaxed); } } exists x=10");
    lab.run("run MP loop INC+locks -n 1").exits(0);
    let command = "run MP loop INC+locks --unroll 3 --model sc --total-time 2s --format json --out store";
    let records = lab.run(command).exits(0).records();
    let names: Vec<_> = records.iter().map(|record| &record["test"]).collect();
    assert_eq!(names, ["MP", "loop", "INC+locks"]);
    assert_eq!(records[1]["models"]["x86-tso"]["complete"], false);
    assert_eq!(seen(&records[1]).len(), 1);
    assert_contains(
        &lab.run(&format!("{command} --resume")).exits(0).stderr,
        "3 results came from the store",
    );

    let covered =
        lab.run(&format!("run SB IRIW --total-time 1h --cpus {} --format json", cpus()[0])).exits(0);
    assert_eq!(covered.records().iter().map(|record| seen(record).len()).collect::<Vec<_>>(), [3, 15]);
    assert_contains(&lab.run("run SB --total-time 1s -n 5").exits(2).stderr, "cannot be used with");
}

#[test]
fn tests_run_side_by_side_on_cpus_of_their_own() {
    let lab = Lab::new();
    for number in 0..12 {
        lab.file(
            &format!("d/{number:02}.litmus"),
            format!("X86 t{number} {{}} P0; MOV [x],{number}; locations [x]"),
        );
    }
    let output = lab.run("run d --time 20ms --model sc --format json -v").exits(0);
    for (number, record) in output.records().iter().enumerate() {
        assert_eq!(record["hardware"]["histogram"][0]["state"], json!([number]));
    }
    let host = litmuslab_harness::host::Host::new(None).unwrap();
    assert_eq!(output.stderr.contains("side by side"), host.split(1, 12).len() > 1);
}

#[test]
fn the_order_of_the_cpus_is_kept_and_the_search_tries_the_others() {
    let [first, second, ..] = cpus()[..] else { return eprintln!("skipped: this needs two CPUs") };
    let lab = Lab::new();
    lab.file("t", "X86 t {} P0 | P1; MOV [x],1 | MOV [y],1; locations [x]");
    let seat = |options: &str| {
        let record =
            lab.run(&format!("run t -n 1 --cpus {second},{first} --format json {options}")).exits(0).record();
        assert_eq!(record["hardware"]["cpus"], json!([[second, first]]));
        record["hardware"]["histogram"][0]["placements"][0]["cpus"].clone()
    };
    assert!(
        (0..8).all(|seed| seat(&format!("--no-lever placement --seed {seed}")) == json!([second, first]))
    );
    assert!((0..64).any(|seed| seat(&format!("--seed {seed}")) == json!([first, second])));
}
