//! The studies, as far as they need no weak outcome.

use crate::common::{Lab, assert_contains, cpus};
use serde_json::Value;

fn study(arguments: &str, status: i32) -> Value {
    Lab::new().run(&format!("study {arguments} --format json")).exits(status).record()
}

fn standings(study: &Value) -> String {
    let claims = study["claims"].as_array().unwrap().iter();
    claims.map(|claim| claim["standing"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

fn conclusion(study: &Value) -> &str {
    study["conclusion"].as_str().unwrap()
}

fn one_cpu() -> String {
    format!("--cpus {}", cpus()[0])
}

#[test]
#[cfg(target_arch = "x86_64")]
fn on_one_cpu_the_tso_study_claims_only_what_the_models_say_and_stores_every_run() {
    let lab = Lab::new();
    let output =
        lab.run(&format!("study tso --size 4 --random 5 --time 100ms {} --out out", one_cpu())).exits(0);
    assert_contains(&output.stdout, "neither shows nor refutes a match");
    let file = |extension| std::fs::read_to_string(lab.path(&format!("out/tso.{extension}"))).unwrap();
    let summary: Value = serde_json::from_str(&file("json")).unwrap();
    assert_eq!(standings(&summary), "holds untested untested untested untested untested untested");
    let runs: Vec<Value> = file("jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        summary["executions"],
        runs.iter().map(|run| run["outcome"]["iterations"].as_u64().unwrap()).sum::<u64>()
    );
    assert!(
        summary["tables"][1]["rows"]
            .as_array()
            .unwrap()
            .iter()
            .any(|row| row[0] == "SB" && row[1] == "0:rax=0 1:rax=0")
    );
    assert_contains(&file("md"), "](tso.svg)");
    roxmltree::Document::parse(&file("svg")).unwrap();
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_tso_study_fails_with_a_reference_that_is_too_strong_or_too_weak() {
    for (model, witness) in [("sc", "SB"), ("rmo-op", "MP")] {
        let study = study(&format!("tso --size 4 --random 0 --time 50ms {} --expect {model}", one_cpu()), 1);
        assert_eq!(study["claims"][0]["standing"], "fails");
        assert!(
            conclusion(&study).starts_with("It is not true") && conclusion(&study).contains(witness),
            "{study}"
        );
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn without_four_cpus_true_iriw_is_untested_and_a_wrong_reference_still_fails() {
    let arguments = format!("iriw --time 50ms {}", one_cpu());
    let found = study(&arguments, 0);
    assert_eq!(standings(&found), "untested holds holds untested untested");
    assert_contains(conclusion(&found), "The true form is untested here, not passed");
    let power = found["tables"][0]["rows"].as_array().unwrap().iter().find(|row| row[0] == "Power").unwrap();
    assert_eq!(
        *power,
        serde_json::json!(["Power", "allowed", "forbidden", "allowed", "forbidden", "allowed", "forbidden"])
    );
    for model in ["sc", "power"] {
        assert_eq!(study(&format!("{arguments} --expect {model}"), 1)["claims"][2]["standing"], "fails");
    }
}

#[test]
fn the_cookbook_study_finds_iriw_and_what_the_repair_misses() {
    let found = study("cookbook --size 6", 0);
    assert_eq!(standings(&found), "holds holds holds holds holds holds holds");
    let rows = found["tables"][0]["rows"].as_array().unwrap();
    let programs = |mapping: &str| {
        rows.iter().find(|row| row[0] == mapping && row[1] == "Power").unwrap()[3].as_str().unwrap()
    };
    assert!(programs("cookbook").starts_with("R, ") && programs("cookbook").contains("IRIW"));
    assert!(programs("cookbook-fixed").contains("WRW+WR") && !programs("cookbook-fixed").contains("IRIW"));
    assert!(programs("cookbook-recipe").contains("IRIW") && !programs("cookbook-recipe").starts_with("R, "));
    assert!(programs("cookbook-recipe-fixed").starts_with("none among"));
    assert_eq!(
        standings(&study("cookbook --size 4", 0)),
        "untested untested holds holds untested holds holds"
    );
}

#[test]
fn the_cookbook_study_fails_when_a_fence_is_dropped() {
    assert_contains(
        conclusion(&study("cookbook --size 4 --without mfence", 1)),
        "`cookbook` on x86-64 has R",
    );
    assert_contains(
        conclusion(&study("cookbook --size 4 --without dmb.ishst", 1)),
        "`cookbook` on AArch64 has 2+2W",
    );
    assert_contains(
        &study("cookbook --size 4 --without dmb.ishst", 1)["claims"][6].to_string(),
        "on AArch64 with a final field",
    );
}

#[test]
fn every_invalid_transformation_has_a_counterexample_and_no_valid_one_does() {
    let found = study("transforms --random 16", 0);
    assert_eq!(standings(&found), "holds holds");
    let rows = found["tables"].as_array().unwrap().iter().flat_map(|table| table["rows"].as_array().unwrap());
    for cell in rows.flat_map(|row| &row.as_array().unwrap()[1..]).map(|cell| cell.as_str().unwrap()) {
        assert!(cell.starts_with('·') || cell.starts_with('✓') == cell.contains("none among"), "{cell}");
    }
    assert_eq!(found["tables"][2]["header"][3], "DRF");
    assert_contains(
        &found["examples"].to_string(),
        "irrelevant read introduction adds a data race under DRF",
    );
}

#[test]
fn the_transforms_study_fails_with_a_wrong_model_in_bmms_place() {
    assert_contains(
        conclusion(&study("transforms --random 0 --expect sc", 1)),
        "moving a read before a write under SC",
    );
}

#[test]
fn an_option_that_a_study_would_ignore_is_refused() {
    let lab = Lab::new();
    assert_contains(&lab.run("study iriw --size 6").exits(2).stderr, "`study iriw` has no use for --size");
    assert_contains(&lab.run("study cookbook --without cpuid").exits(2).stderr, "no mapping adds `cpuid`");
    assert_contains(&lab.run("study cookbook --expect nonsense").exits(2).stderr, "there is no such model");
}

#[test]
fn a_second_study_or_survey_in_a_folder_keeps_the_first() {
    let lab = Lab::new();
    for (command, aside, file) in [
        ("study cookbook --size 4", "cookbook", "cookbook.json"),
        ("fences --time 1ms --only alone", "fences", "fences.jsonl"),
    ] {
        let mut written = Vec::new();
        for seed in 1..=3 {
            lab.run(&format!("{command} --seed {seed} --out kept")).exits(0);
            written.push(std::fs::read(lab.path(&format!("kept/{file}"))).unwrap());
        }
        for number in 1..=2 {
            assert_eq!(
                std::fs::read(lab.path(&format!("kept/{aside}-earlier-{number}/{file}"))).unwrap(),
                written[number - 1]
            );
        }
    }
    assert_eq!(lab.run("report kept").exits(0).stdout.matches("from the models alone").count(), 3);
}

#[test]
fn the_jam_study_reproduces_both_figures_and_decides_what_timed_out() {
    let found = study("jam", 0);
    assert_eq!(standings(&found), "holds holds holds holds holds holds holds");
    let figures = |claim: usize| &found["claims"][claim]["figures"];
    assert_eq!([&figures(0)["published"], &figures(0)["reproduced"]], [81, 81]);
    assert_eq!([&figures(1)["published"], &figures(1)["reproduced"], &figures(1)["as_in_text"]], [77, 76, 1]);
    assert_contains(conclusion(&found), "We allow WRC+addrs");
    assert_contains(
        conclusion(&found),
        "fig6 gives `never`, fig6_translated gives `never`, 6.SB gives `sometimes`",
    );
    let wrong = study("jam --expect sc --random 0", 1);
    assert_eq!(standings(&wrong), "holds fails fails untested untested untested untested");
    assert_contains(conclusion(&wrong), "ours differ on PPOCA, IRIW");
}

#[test]
fn the_bmm_study_confirms_the_theorems_and_that_the_biased_lock_needs_both_fences() {
    let found = study(&format!("bmm --random 100 --time 50ms {}", one_cpu()), 0);
    assert_eq!(
        standings(&found),
        "holds holds holds holds holds holds holds untested holds holds holds holds holds"
    );
    let rulings = |row: usize| {
        let cells = found["tables"][1]["rows"][row].as_array().unwrap()[1..].iter();
        cells.map(|cell| cell.as_str().unwrap().split(',').next().unwrap()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!([0, 1].map(rulings), ["forbidden forbidden forbidden"; 2]);
    assert_eq!([2, 3].map(rulings), ["forbidden forbidden allowed", "allowed allowed forbidden"]);
    assert!(found["tables"][2]["values"][0][1]["median_ns"].as_f64().unwrap() > 0.0);

    let wrong = study(&format!("bmm --random 0 --time 10ms {} --expect sc", one_cpu()), 1);
    assert_eq!([&wrong["claims"][0]["standing"], &wrong["claims"][6]["standing"]], ["fails"; 2]);
    assert_contains(wrong["examples"][0]["title"].as_str().unwrap(), "BMM equals SC");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn every_count_of_a_table_is_a_number_too_and_a_record_says_where_it_comes_from() {
    let arguments = format!("tso --size 4 --random 0 --time 10ms {}", one_cpu());
    let found = study(&arguments, 0);
    let cells = |field: &'static str| {
        let rows = found["tables"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(move |table| table[field].as_array().unwrap());
        rows.flat_map(|row| row.as_array().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(cells("rows").len(), cells("values").len());
    let mut numbers = 0;
    for (text, value) in cells("rows").into_iter().zip(cells("values")) {
        if let Ok(number) = text.as_str().unwrap().replace([',', '%'], "").parse::<f64>() {
            assert_eq!(value.as_f64(), Some(number));
            numbers += 1;
        }
    }
    assert!(numbers >= 12);

    let fences = Lab::new().run("fences --time 1ms --only none,alone --format json").exits(0).record();
    for (record, command) in
        [(&found, format!("study {arguments}")), (&fences, "fences --time 1ms --only 'none,alone'".into())]
    {
        assert_eq!(record["command"], format!("litmuslab {command} --format json"));
        assert_eq!(record["version"], env!("CARGO_PKG_VERSION"));
        assert!(
            record["date"].as_str().unwrap().ends_with('Z')
                && record["processor"].as_str().is_some_and(|name| !name.is_empty())
        );
    }
}

#[test]
fn the_help_gives_the_seed_that_a_study_takes() {
    assert_contains(&Lab::new().run("study --help").stdout, "of the stress [default: 1]");
    assert_eq!(study("cookbook --size 4", 0)["seed"], 1);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_plot_has_a_legend_and_no_empty_panel() {
    let lab = Lab::new();
    let texts = |arguments: &str| {
        let svg = lab.run(&format!("{arguments} --format svg")).exits(0).stdout;
        let document = roxmltree::Document::parse(&svg).unwrap();
        document
            .descendants()
            .filter(|node| node.is_text())
            .filter_map(|node| node.text())
            .collect::<String>()
    };
    let untested = texts(&format!("study iriw --time 10ms {}", one_cpu()));
    assert_contains(&untested, "This form is untested");
    assert!(!untested.contains("logarithmic"), "{untested}");
    assert_contains(
        &texts(&format!("study tso --size 4 --random 0 --time 10ms {}", one_cpu())),
        "Allowed, not seen: ",
    );
    let fences = texts("fences --time 10ms --only mfence");
    assert_contains(&fences, "stores before the primitive");
    assert_eq!(fences.contains("(contended)"), cpus().len() > 1);
}

/// Interrupts the command once it has started a worker, and gives what it then prints.
#[cfg(target_os = "linux")]
fn interrupted(lab: &Lab, arguments: &str, workers: usize) -> Vec<Value> {
    let child = lab
        .command(arguments)
        .stdout(std::process::Stdio::piped())
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let mut seen = std::collections::HashSet::new();
    crate::common::wait_until(|| {
        for task in std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().flatten() {
            let children = std::fs::read_to_string(task.path().join("children")).unwrap_or_default();
            let is_worker = |id: &&str| {
                std::fs::read_to_string(format!("/proc/{id}/cmdline"))
                    .is_ok_and(|words| words.contains("worker"))
            };
            seen.extend(children.split_whitespace().filter(is_worker).map(String::from));
        }
        seen.len() >= workers
    });
    // SAFETY: This only sends a signal, to a child that has not been waited for.
    unsafe { libc::kill(child.id() as i32, libc::SIGINT) };
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
#[cfg(target_os = "linux")]
fn an_interrupted_study_keeps_its_runs_and_claims_no_more_than_they_show() {
    let lab = Lab::new();
    // With more CPUs the tests would run side by side, and the second could start before the first has counted.
    let two_cpus = cpus().iter().take(2).map(usize::to_string).collect::<Vec<_>>().join(",");
    let arguments = format!("study iriw --time 12s --cpus {two_cpus} --format json --out kept");
    let found = interrupted(&lab, &arguments, 2).remove(0);
    assert_eq!(found["interrupted"], true);
    assert_eq!(found["claims"][0]["standing"], "untested");
    assert!(
        found["executions"].as_u64().unwrap() > 0
            && conclusion(&found).starts_with("The study was interrupted")
    );
    assert_contains(&found["limits"].to_string(), "without a run");
    assert_contains(&lab.run("report kept kept/iriw.jsonl").exits(0).stdout, "The study was interrupted");
}

#[test]
#[cfg(target_os = "linux")]
fn interrupted_fences_keep_their_costs_and_name_no_cheapest_barrier() {
    let lab = Lab::new();
    let records =
        interrupted(&lab, "fences --time 1h --only fence-seqcst,after-store --format json --out kept", 2);
    assert_eq!(records.len(), 2);
    for record in records {
        assert!(record["median_ns"].as_f64().unwrap() > 0.0);
        assert_eq!([&record["interrupted"], &record["cheapest_full_barrier"]], [true, false]);
    }
    assert_contains(&lab.run("report kept").exits(0).stdout, "the cheapest full barrier is not known");
}
