//! `compare`, of models and of results, and what keeps results apart.

use std::fs;

use serde_json::{Value, json};

use crate::common::{Lab, assert_contains, assert_lacks};

/// Checks with `allowed` that the first model allows the witness's target, and that the second forbids it.
fn assert_tells_apart(lab: &Lab, witness: &Value, models: [&str; 2]) {
    lab.file("witness.litmus", witness["test"].as_str().unwrap());
    let output = lab.run(&format!("allowed witness.litmus --model {} --format json", models.join(",")));
    assert_eq!(output.stderr, "");
    let record = output.record();
    assert_eq!(
        models.map(|model| record["models"][model]["observation"] == "never"),
        [false, true],
        "{record}"
    );
    assert!(record["models"][models[0]]["states"].as_array().unwrap().contains(&witness["state"]));
}

#[test]
fn sc_and_tso_differ_in_store_buffering_and_in_nothing_smaller() {
    let lab = Lab::new();
    let found =
        lab.run("compare sc x86-tso --size 4 --search-time 2s --format json --out found").exits(1).record();
    assert_eq!([&found["only_first"], &found["only_second"]["accesses"]], [&Value::Null, &json!(4)]);
    assert_tells_apart(&lab, &found["only_second"], ["x86-tso", "sc"]);
    assert_eq!(lab.read("found/only-second.litmus"), found["only_second"]["test"]);
    let text = lab.run("compare x86-tso sc --size 4 --search-time 2s").exits(1).stdout;
    for part in
        ["x86-TSO allows a state that SC does not, in 4 accesses", "SC forbids that state", "It tried all"]
    {
        assert_contains(&text, part);
    }
    let same =
        lab.run("compare sc x86-tso --dialect X86 --size 3 --search-time 2s --format json").exits(0).record();
    assert_eq!([&same["only_first"], &same["only_second"]], [&Value::Null; 2]);
}

#[test]
fn a_planted_change_of_a_model_is_found_and_shrunk() {
    let lab = Lab::new();
    let tso = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/src/model/cat/library/x86-tso.cat"))
        .unwrap();
    for (from, to, side, accesses) in [
        ("rmw | rfe | co", "rmw | rf | co", "only_first", 5),
        ("empty rmw & (fre ; coe) as atomicity", "", "only_second", 2),
        ("acyclic po-loc | rmw | rf | co | fr as read-values", "", "only_second", 2),
    ] {
        assert!(tso.contains(from));
        lab.file("changed.cat", tso.replace(from, to));
        let found = lab
            .run(&format!("compare x86-tso changed.cat --size {accesses} --search-time 4s --format json"))
            .exits(1)
            .record();
        assert_eq!(found[side]["accesses"], accesses, "{found}");
        assert_tells_apart(
            &lab,
            &found[side],
            if side == "only_first" { ["x86-tso", "changed.cat"] } else { ["changed.cat", "x86-tso"] },
        );
    }
}

#[test]
fn a_race_and_a_hang_are_differences() {
    for (models, kind) in [("sc cpp20", "race"), ("sc jmm", "hang")] {
        let found = Lab::new()
            .run(&format!("compare {models} --size 2 --search-time 2s --format json"))
            .exits(1)
            .record();
        assert_eq!(found["only_second"]["kind"], kind, "{found}");
    }
}

#[test]
fn a_search_that_was_cut_is_undecided_and_a_wrong_request_is_refused() {
    let lab = Lab::new();
    let cut = lab.run("compare bmm-o x86-tso --size 8 --search-time 1ms --format json").exits(3).record();
    assert_eq!(cut["searched"]["cut"], true);
    lab.run("run SB -n 1k --out store").exits(0);
    for (arguments, cause) in [
        ("sc tsoo", "x86-tso"),
        ("power sc --dialect AArch64", "Power does not apply"),
        ("store sc", "two sets of results"),
        ("store store --size 4", "--size"),
    ] {
        assert_contains(&lab.run(&format!("compare {arguments}")).exits(2).stderr, cause);
    }
}

#[test]
fn gen_writes_updates_copies_and_else_in_source_and_gets_no_warning() {
    for dialect in ["C", "Java", "Rust"] {
        let lab = Lab::new();
        lab.run(&format!("gen --dialect {dialect} --modes all --links po,rmw,amo.ldadd --flow else,copies --size 8 --threads 2 --random 400 --out d")).exits(0);
        let all = lab.read_all("d");
        assert!(
            all.contains("else {") && (all.contains("r0)") || all.contains(" r0,") || all.contains("(r0,")),
            "{dialect}"
        );
        assert_eq!(lab.run("allowed d --model sc").exits(0).stderr, "");
    }
    assert_contains(
        &Lab::new().run("gen --dialect PPC --random 1 --flow else").exits(2).stderr,
        "not in PPC",
    );
}

/// Writes a log of litmus7's in which SB's weak state has this count, and the others that many together.
fn log(lab: &Lab, name: &str, weak: u64, others: u64) {
    let weak_line = if weak > 0 { format!("{weak} *>0:rax=0; 1:rax=0;\n") } else { String::new() };
    let states = 1 + u8::from(weak > 0);
    lab.file("SB.litmus", lab.run("show SB").stdout).file(
        name,
        format!(
            "Test SB Allowed\nHistogram ({states} states)\n{weak_line}{others} :>0:rax=1; 1:rax=1;\nOk\n\nWitnesses\n\
             Positive: {weak}, Negative: {others}\nCondition exists (0:rax=0 /\\ 1:rax=0) is validated\n\
             Observation SB Sometimes {weak} {others}\nTime SB 0.10\n"
        ),
    );
}

#[test]
fn a_state_of_one_side_counts_only_if_the_other_ran_long_enough() {
    let lab = Lab::new();
    log(&lab, "weak.log", 5000, 995_000);
    log(&lab, "long.log", 0, 1_000_000);
    log(&lab, "short.log", 0, 100);
    let compare =
        |others: &str| lab.run(&format!("compare weak.log {others} --tests SB.litmus --format json"));
    let found = compare("long.log").exits(1).record();
    assert_eq!([&found["only_first"][0]["state"], &found["only_second"]], [&json!([0, 0]), &json!([])]);
    let open = compare("short.log").exits(0).record();
    assert_eq!([&open["only_first"], &open["too_rare"][0][0]["state"]], [&json!([]), &json!([0, 0])]);
    compare("weak.log").exits(0);

    let strongest = |log: &str| {
        lab.run(&format!("report {log} --tests SB.litmus --format json")).record()["strongest_models"].clone()
    };
    let has = |models: &Value, name: &str| models.as_array().unwrap().contains(&json!(name));
    assert!(has(&strongest("weak.log"), "x86-tso") && !has(&strongest("weak.log"), "sc"));
    assert!(has(&strongest("long.log"), "sc") && !has(&strongest("long.log"), "x86-tso"));
}

#[test]
fn the_command_that_repeats_a_labelled_violation_works() {
    let lab = Lab::new();
    lab.file("nothing.cat", "empty W");
    let command = "run SB -n 1k --expect nothing.cat --out store --label one --format json";
    let record = lab.run(command).exits(1).record();
    lab.run(record["rerun"].as_str().unwrap().trim_start_matches("litmuslab ")).exits(1);
}

#[test]
fn labels_and_runners_keep_results_apart() {
    let lab = Lab::new();
    for label in ["--label one", "--label one", "--label two", ""] {
        lab.run(&format!("run SB -n 1k --out store {label}")).exits(0);
    }
    let machines =
        |store: &str| {
            let records = lab.run(&format!("report {store} --format json")).exits(0).records();
            Vec::from_iter(records.iter().map(|record| {
                (record["machine"].as_str().unwrap().to_owned(), record["runs"].as_u64().unwrap())
            }))
        };
    let found = machines("store");
    assert_eq!(found.len(), 3);
    assert!(found.iter().any(|(name, runs)| name.starts_with("one: ") && *runs == 2), "{found:?}");

    lab.run("run SB -n 1k --out plain").exits(0);
    for runner in ["patched", "baseline"] {
        let options = format!(r#""options":["--runner","{runner}"]"#);
        let other_id = lab
            .read_all("plain")
            .replace(r#""id":""#, &format!(r#""id":"{runner}"#))
            .replace(r#""results":[""#, &format!(r#""results":["{runner}"#));
        lab.file(&format!("runners/{runner}.jsonl"), other_id.replace(r#""options":[]"#, &options));
    }
    let found = machines("runners");
    assert!(found.len() == 2 && found[0].0.ends_with("through `baseline`"), "{found:?}");
}

#[test]
fn the_table_of_allowed_marks_sets_that_differ_beside_the_target() {
    let lab = Lab::new();
    lab.file("sb.litmus", lab.run("show SB").stdout.replace("0:rax=0", "0:rax=1"));
    let table = lab.run("allowed sb.litmus MP --model sc,x86-tso").exits(0).stdout;
    assert_contains(&table, "SB (differ)");
    assert_lacks(&table, "MP (differ)");
}
