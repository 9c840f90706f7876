//! `report`, on stores and logs that need no run.

use std::fs;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::common::{Lab, assert_contains, assert_lacks};

/// Written by the first release of the format. These files must never change.
const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stores/1");

const SB: &str = "X86_64 SB\n{ uint64_t y; uint64_t x; }\nP0 | P1;\nmovq $1,(x) | movq $1,(y);\nmovq (y),%rax | movq (x),%rax;\nexists (0:rax=0 /\\ 1:rax=0)\n";

/// A store's line for that text, with ten sightings of SB's weak state, after `change`.
fn line(id: &str, text: &str, change: impl FnOnce(&mut Value)) -> String {
    let hash: String = Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect();
    let cpu = |id| json!({"id": id, "package": 0, "core": id});
    let mut line = json!({
        "litmuslab_store": 1, "kind": "test", "id": id, "time": "2026-01-01T00:00:00Z", "site": "A", "litmuslab": "0.1.0",
        "rustc": "rustc 1.95.0", "file": "SB.litmus", "hash": hash, "text": text,
        "settings": {"seed": 1, "cpus": "0-1", "iterations": 100, "mapping": "rust", "reference": "x86-tso", "options": []},
        "host": {"architecture": "x86_64", "processor": "A"},
        "outcome": {
            "keys": ["0:rax", "1:rax"], "histogram": [{"state": [0, 0], "count": 10}, {"state": [0, 1], "count": 90}],
            "iterations": 100, "filtered": 0, "bursts": 50, "bursts_apart": 0, "seconds": 1.0, "pinned": true, "seed": 1,
            "placement": {"threads": 2, "teams": [[cpu(0), cpu(1)]]}, "overflowed": false, "interrupted": false,
        },
    });
    change(&mut line);
    format!("{line}\n")
}

fn named(name: &str) -> String {
    SB.replacen("SB", name, 1)
}

/// Each record's test, machine and iterations.
fn rows(lab: &Lab, arguments: &str, status: i32) -> Vec<String> {
    let records = lab.run(&format!("report --model sc --format json {arguments}")).exits(status).records();
    let row = |record: &Value| {
        format!("{} {} {}", record["test"], record["machine"], record["hardware"]["iterations"])
            .replace('"', "")
    };
    records.iter().filter(|record| record["status"] == "ok").map(row).collect()
}

#[test]
fn the_first_format_opens_whole() {
    let lab = Lab::new();
    let output = lab.run(&format!("report {SAMPLE} --model sc,bmm-o --full --html r.html")).exits(1);
    insta::assert_snapshot!(output.stdout.replace(SAMPLE, ""));
    assert_eq!(output.stderr.matches("error").count(), 1, "{}", output.stderr);
    let page = fs::read_to_string(lab.path("r.html")).unwrap();
    for part in [
        "Fence costs",
        "Can two readers disagree",
        "data:image/svg+xml;base64,",
        "litmuslab run MP+movnti --seed",
    ] {
        assert_contains(&page, part);
    }
    assert!(page.find("id=\"violations\"") < page.find("id=\"matrix\""));
    assert!(!page.replace("xmlns=\"http", "").contains("http:") && !page.contains("https:"));
    assert_eq!(rows(&lab, &format!("{SAMPLE}/iriw.jsonl"), 0).len(), 12);
}

#[test]
fn the_page_sets_code_as_code_numbers_its_folds_and_links_by_name() {
    let lab = Lab::new();
    lab.run(&format!("report {SAMPLE} --html r.html")).exits(1);
    let page = fs::read_to_string(lab.path("r.html")).unwrap();
    let body = &page[page.find("<body>").unwrap()..page.rfind("<script>").unwrap()];
    assert!(body.contains("<code>movnti</code>") && !body.contains('`'));
    assert_contains(body, "href=\"#test=MP%2Bmovnti\"");
    let titles: Vec<&str> =
        body.split("<summary>").skip(1).map(|fold| fold.split_once("</summary>").unwrap().0).collect();
    assert!(
        titles.len() > 4
            && titles.iter().all(|title| titles.iter().filter(|other| *other == title).count() == 1)
    );
}

#[test]
fn a_large_page_takes_under_two_kilobytes_a_test() {
    let lab = Lab::new();
    let lines = (0..300)
        .map(|number| line(&number.to_string(), &SB.replacen("SB", &format!("SB{number}"), 1), |_| {}));
    lab.file("many.jsonl", lines.collect::<String>()).run("report many.jsonl --html r.html").exits(0);
    let page = fs::read_to_string(lab.path("r.html")).unwrap();
    assert_contains(&page, "in 300 tests");
    assert!(page.len() < 300 * 2000, "{}", page.len());
}

#[test]
fn counts_are_added_for_one_program_on_one_kind_of_machine_and_for_nothing_else() {
    let lab = Lab::new();
    let reworded = SB.replace("uint64_t y; uint64_t x;", "uint64_t x=0;\n(* and *) uint64_t y;");
    lab.file(
        "a/1.jsonl",
        line("1", SB, |_| {}) + &line("2", &reworded, |line| line["host"]["kernel"] = "other".into()),
    );
    lab.file("b/1.jsonl", line("3", SB, |line| line["host"]["processor"] = "B".into()));
    lab.file(
        "c/1.jsonl",
        line(
            "4",
            &SB.replace("$1,(x)", "$2,(x)").replace("(y),%rax | movq (x)", "(y),%rax | movq (y)"),
            |_| {},
        ),
    );
    lab.file("d/1.jsonl", line("5", SB, |line| line["host"]["emulated"] = true.into()));
    lab.file("copy/1.jsonl", line("1", SB, |_| {}));
    assert_eq!(rows(&lab, "a a copy b d", 0), ["SB A 200", "SB B 100", "SB A (emulating x86_64) 100"]);
    assert_eq!(rows(&lab, "a c", 1), ["SB A 200", "SB A 100"]);
    assert_eq!(lab.run("report a c").stdout.split("\n\n").next().unwrap().matches("\nSB (").count(), 2);
    assert_contains(&lab.run("report a b --format herd").exits(2).stderr, "report them apart");
    assert_contains(&lab.run("report a --format herd").exits(0).stdout, "20    *>0:rax=0; 1:rax=0;");
    assert_contains(
        &lab.run("report b --model sc --format csv").exits(0).stdout,
        "true,10,100,parallel,x86-tso,within,forbidden,allowed,B,",
    );
}

#[test]
fn a_sum_claims_no_more_than_its_parts_show() {
    let lab = Lab::new();
    lab.file("wide.jsonl", line("1", SB, |_| {}));
    lab.file(
        "narrow.jsonl",
        line("2", SB, |line| _ = line["outcome"]["placement"]["teams"][0].as_array_mut().unwrap().pop()),
    );
    lab.file("apart.jsonl", line("3", SB, |line| line["outcome"]["bursts_apart"] = 45.into()));
    lab.file("strict.jsonl", line("4", SB, |line| line["settings"]["reference"] = "sc".into()));
    let bound = |files: &str| {
        lab.run(&format!("report {files} --format json")).record()["hardware"]["unseen_bound"].as_f64()
    };
    assert_eq!(
        [bound("narrow.jsonl wide.jsonl"), bound("wide.jsonl narrow.jsonl")],
        [bound("wide.jsonl"); 2]
    );
    assert!(bound("apart.jsonl") > bound("wide.jsonl"));
    assert_contains(
        &lab.run("report narrow.jsonl wide.jsonl").stdout,
        "100 iterations that ran on fewer CPUs",
    );
    assert_contains(&lab.run("report apart.jsonl").stdout, "hardly overlapped: in 90% of the bursts");
    assert_contains(&lab.run("report wide.jsonl strict.jsonl").exits(1).stdout, "VIOLATES SC");
}

#[test]
fn damage_costs_its_own_line_and_is_named() {
    let good = line("1", SB, |_| {});
    for (bad, cause) in [
        (good[..200].to_owned() + "\n", "this line is damaged"),
        (line("2", SB, |line| line["litmuslab_store"] = 2.into()), "needs a newer litmuslab"),
        (line("2", SB, |line| line["text"] = named("other").into()), "does not have its hash"),
        (line("2", SB, |line| line["outcome"]["iterations"] = 5.into()), "do not add up"),
        (
            line("2", SB, |line| line["outcome"]["keys"][0] = "0:rbx".into()),
            "observes 0:rax, which the result lacks",
        ),
        (line("2", SB, |line| line["outcome"]["histogram"][0]["state"][0] = "z".into()), "cannot hold `z`"),
        (line("2", SB, |line| line["outcome"]["placement"]["teams"] = json!([])), "names no CPU"),
    ] {
        let lab = Lab::new();
        let output = lab
            .file("s.jsonl", format!("{bad}{good}{}", &good[..300]))
            .run("report s.jsonl --format json")
            .exits(2);
        assert!(
            output.stderr.contains("s.jsonl:1: ") && output.stderr.matches("error").count() == 1,
            "{}",
            output.stderr
        );
        assert_contains(&output.stderr, cause);
        assert_eq!(output.records()[0]["hardware"]["iterations"], 100);
    }
}

#[test]
fn nothing_to_report_is_never_an_all_clear() {
    let lab = Lab::new();
    lab.file("d/notes.txt", "hello").file("t.litmus", SB);
    for (name, cause) in [
        ("d", "has no results"),
        ("d/notes.txt", "is not a store"),
        ("gone", "cannot read"),
        ("t.litmus", "no results"),
    ] {
        assert_contains(&lab.run(&format!("report {name}")).exits(2).stderr, cause);
    }
}

#[test]
fn the_page_goes_through_a_link_and_a_bad_path_is_named() {
    let lab = Lab::new();
    std::os::unix::fs::symlink("real.html", lab.path("link")).unwrap();
    lab.file("d/s.jsonl", line("1", SB, |_| {})).run("report d --html link").exits(0);
    assert_contains(&fs::read_to_string(lab.path("real.html")).unwrap(), "No forbidden state was seen");
    assert_contains(&lab.run("report d --html d").exits(2).stderr, "cannot write to d");
}

const BLOCK: &str = "Test SB Allowed\nHistogram (2 states)\n3     *>1:rax=0; 0:rax=0;\n97    :>1:rax=0x1; 0:rax=0;\nOk\n\n\
    Witnesses\nPositive: 3, Negative: 97\nCondition exists (0:rax=0 /\\ 1:rax=0) is validated\nHash=abc\n\
    Observation SB Sometimes 3 97\nTime SB 0.25\n\n";

#[test]
fn a_litmus7_log_is_judged_under_any_model() {
    let lab = Lab::new();
    lab.file("t/SB.litmus", SB).file("bare.log", BLOCK);
    let listed = format!(
        "%%%\n% Results for SB.litmus %\n%%%\n{SB}Generated assembler\n#START\n\n{BLOCK}Machine:m\nmodel name\t: Z\n"
    );
    lab.file("full.log", listed).file("s.jsonl", line("1", SB, |_| {}));
    assert_eq!(rows(&lab, "full.log s.jsonl full.log", 0), ["SB A 100", "SB Z, by litmus7 100"]);
    assert_eq!(rows(&lab, "bare.log t", 0), ["SB bare.log, by litmus7 100"]);
    let record = lab.run("report bare.log --tests t/SB.litmus --expect sc --format json").exits(1).record();
    assert_eq!(record["hardware"]["histogram"][1]["state"], json!([0, 1]));
    assert!(record["hardware"]["placement"] == "unknown" && record["hardware"]["unseen_bound"].is_null());
    assert_contains(&lab.run("report bare.log t --expect sc").exits(1).stdout, "has not changed");
}

#[test]
fn a_log_is_not_judged_against_a_program_that_may_be_another() {
    let lab = Lab::new();
    lab.file("a.litmus", SB).file("b.litmus", SB.replace("1:rax=0", "1:rax=1"));
    lab.file("l", BLOCK).file("other", BLOCK.replace("abc", "def")).file("cut", &BLOCK[..70]);
    for (arguments, cause) in [
        ("l", "no test has that name"),
        ("l a.litmus b.litmus", "different programs named SB"),
        ("l b.litmus", "another condition"),
        ("l other a.litmus", "the logs have different programs"),
        ("cut a.litmus", "cut off"),
    ] {
        let output = lab.run(&format!("report {arguments} --format json")).exits(2);
        assert_contains(&output.stderr, cause);
        assert!(output.records().iter().all(|record| record["status"] == "error"));
    }
}

#[test]
fn junit_has_a_case_for_each_test_and_says_which_failed() {
    let lab = Lab::new();
    let strict = line("2", &named("strict"), |line| line["settings"]["reference"] = "sc".into());
    let unfinished = r#"{"litmuslab_store":1,"kind":"start","list":"l","shard":"1/1","site":"A","tests":9}"#;
    lab.file("s.jsonl", format!("{unfinished}\n{}{strict}junk\n", line("1", SB, |_| {})));
    let xml = lab.run("report s.jsonl --format junit").exits(1).stdout;
    let document = roxmltree::Document::parse(&xml).unwrap();
    assert_eq!(
        ["tests", "failures", "errors"].map(|name| document.root_element().attribute(name).unwrap()),
        ["4", "1", "2"]
    );
    let failure = document.descendants().find(|node| node.has_tag_name("failure")).unwrap();
    assert_eq!(failure.parent().unwrap().attribute("name"), Some("strict"));
    assert_contains(
        failure.text().unwrap(),
        "litmuslab run SB.litmus --seed 1 --cpus 0-1 -n 100 --mapping rust --expect sc",
    );
}

#[test]
fn hostile_names_stay_text_in_every_format() {
    for name in ["<script>alert(1)</script>", "=cmd()", "]]><!--&amp;'\u{ffff}"] {
        let (lab, text) = (Lab::new(), named(name) + "(* </script><img src=x onerror=alert(2)> \u{1} *)");
        lab.file("t", &text).file(
            "s.jsonl",
            line("1", &text, |line| (line["file"], line["host"]["processor"]) = (name.into(), name.into())),
        );
        let csv = lab.run("report s.jsonl --format csv --html r.html").exits(0).stdout;
        for row in csv::Reader::from_reader(csv.as_bytes()).records().map(Result::unwrap) {
            assert!(row.iter().all(|cell| !cell.starts_with('=')) && row[1].ends_with(name));
        }
        for command in ["report s.jsonl --format junit", "explain t --model sc --format svg"] {
            let xml = lab.run(command).exits(0).stdout;
            let document = roxmltree::Document::parse(&xml).unwrap();
            let has_name = |node: roxmltree::Node| {
                node.text().is_some_and(|text| text.contains(name.trim_end_matches('\u{ffff}')))
            };
            assert!(
                document.descendants().any(has_name)
                    && !document.descendants().any(|node| node.has_tag_name("script"))
            );
        }
        let page = fs::read_to_string(lab.path("r.html")).unwrap();
        // The page's own script, and the inert one that holds the test's details.
        assert_eq!(
            ["<script", "</script", "<img", "<!--"].map(|markup| page.matches(markup).count()),
            [2, 2, 0, 0]
        );
    }
}

#[test]
fn only_a_later_success_puts_a_stored_failure_right() {
    let failure = line("failure", SB, |line| {
        line["time"] = "2026-01-02T00:00:00Z".into();
        line["nanoseconds"] = 5.into();
        line["error"] = "SB.litmus: the kernel crashed".into();
        line["outcome"] = Value::Null;
    });
    for (time, nanoseconds, mapping, status) in [
        ("2026-01-01T00:00:00Z", 9, "rust", 2),
        ("2026-01-02T00:00:00Z", 4, "rust", 2),
        ("2026-01-02T00:00:00Z", 6, "rust", 0),
        ("2026-01-03T00:00:00Z", 0, "rust", 0),
        ("2026-01-03T00:00:00Z", 0, "bmm", 2),
    ] {
        let success = line("success", SB, |line| {
            line["time"] = time.into();
            line["nanoseconds"] = nanoseconds.into();
            line["settings"]["mapping"] = mapping.into();
        });
        Lab::new()
            .file("s.jsonl", format!("{failure}{success}"))
            .run("report s.jsonl --model sc")
            .exits(status);
    }
}

#[test]
fn an_older_run_does_not_finish_a_newer_one() {
    let mark = |kind| json!({"litmuslab_store": 1, "kind": kind, "list": "l", "shard": "1/1", "site": "A", "tests": 1});
    for (day_of_the_unfinished, status) in [(1, 0), (3, 2)] {
        let lab = Lab::new();
        lab.file(
            "s/run-20260102T000000Z-1.jsonl",
            format!("{}\n{}{}\n", mark("start"), line("1", SB, |_| {}), mark("end")),
        );
        lab.file(
            &format!("s/run-2026010{day_of_the_unfinished}T000000Z-2.jsonl"),
            format!("{}\n", mark("start")),
        );
        lab.run("report s --model sc --require-complete").exits(status);
    }
}

#[test]
fn a_tie_of_barriers_is_reported_as_one_and_an_update_is_no_barrier() {
    let sample = fs::read_to_string(format!("{SAMPLE}/fences.jsonl")).unwrap();
    let mfence: Value = serde_json::from_str(sample.lines().last().unwrap()).unwrap();
    let mut records = String::new();
    for (primitive, median) in [("fetch-add", 2.0), ("lock-or", 3.0), ("fence-seqcst", 3.2), ("mfence", 20.0)]
    {
        let mut record = mfence.clone();
        record["primitive"] = primitive.into();
        record["cheapest_full_barrier"] = (primitive == "fetch-add").into();
        record["warnings"] = json!(["Noisy: other work took 30% of a CPU during one pass"]);
        for (field, factor) in [("low_ns", 0.9), ("median_ns", 1.0), ("high_ns", 1.1)] {
            record[field] = (median * factor).into();
        }
        records += &format!("{record}\n");
    }
    let text = Lab::new()
        .file("fences.jsonl", records)
        .run("report fences.jsonl")
        .exits(0)
        .stdout
        .replace('\n', " ");
    assert_contains(
        &text,
        "barriers are lock-or and fence-seqcst, at 3.00 to 3.20 ns. Their intervals overlap",
    );
    assert_contains(&text, "Noisy");
    assert_lacks(&text, "fetch-add");
}
