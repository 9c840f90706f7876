//! Tests that were written for jcstress.

use serde_json::{Value, json};

use crate::common::{Lab, allowed, assert_contains, seen, states};

const FILE: &str = include_str!("../cases/Samples.java");

fn lab() -> Lab {
    let lab = Lab::new();
    lab.file("Samples.java", FILE);
    lab
}

fn line_of(text: &str) -> usize {
    FILE.lines().position(|line| line.contains(text)).unwrap() + 1
}

fn check(class: &str, status: i32) -> Value {
    lab().run(&format!("check Samples.java:{class} --model-time 1m --format json")).exits(status).record()
}

#[test]
fn each_class_is_a_test_and_a_refusal_costs_only_its_own() {
    let records = lab().run("check Samples.java --model-time 1m --format json").exits(1).records();
    let results: Vec<_> = records.iter().map(|record| record["result"].as_str().unwrap_or("error")).collect();
    assert_eq!(results, ["fail", "pass", "pass", "fail", "error", "pass", "fail", "pass"]);
    assert!(records.iter().all(|record| record["file"] == "Samples.java"));
    assert_eq!(records[0]["test"], "Samples.Racy");
    // The cause names the type or, with a JDK, the class.
    assert_contains(
        records[4]["error"].as_str().unwrap(),
        &format!("Samples.java:{}:9: the ", line_of("List<Integer>")),
    );
    assert_contains(records[4]["error"].as_str().unwrap(), "` is not supported");
}

#[test]
fn a_forbidden_outcome_that_can_happen_is_a_problem() {
    let problem = &check("Racy", 1)["problems"][0];
    assert_eq!(
        (&problem["kind"], &problem["lines"]),
        (&json!("condition"), &json!([line_of("The flag overtook")]))
    );
    assert_contains(problem["message"].as_str().unwrap(), "r1=1 r2=0");
    assert_contains(check("Ungraded", 1)["problems"][0]["message"].as_str().unwrap(), "has no grade");
}

#[test]
fn an_acceptable_outcome_that_cannot_happen_is_noted() {
    assert_eq!(
        check("Guarded", 0)["impossible"],
        json!([{"id": "true, 0", "lines": [line_of("\"true, 0\"")]}])
    );
    assert_contains(&lab().run("check Samples.java:Guarded").exits(0).stdout, "\"true, 0\" cannot happen");
}

#[test]
fn the_arbiter_runs_last() {
    for (class, expected) in [("Counter", ["[1]", "[2]"]), ("Judged", ["[1,11]", "[1,21]"])] {
        let record =
            lab().run(&format!("run Samples.java:{class} -n 1k --model jmm --format json")).exits(0).record();
        assert_eq!(record["keys"][0], "r1");
        assert_eq!(allowed(&record, "jmm"), states(&expected));
        assert!(seen(&record).is_subset(&states(&expected)));
    }
}

#[test]
fn a_hang_fails_only_if_its_grade_says_so() {
    assert_eq!(check("MustEnd", 1)["problems"][0]["kind"], "hang");
    let warnings = check("MayStall", 0)["warnings"].to_string();
    assert_contains(&warnings, "hang");
}

#[test]
fn results_are_stored_and_reported_by_class() {
    let lab = lab();
    lab.run("run Samples.java:Racy Samples.java:Counter -n 1k --out store").exits(0);
    let records = lab.run("report store --html page.html --format json").exits(0).records();
    let names: Vec<_> = records.iter().filter_map(|record| record["test"].as_str()).collect();
    assert!(names.contains(&"Samples.Racy") && names.contains(&"Samples.Counter"), "{names:?}");
    assert_contains(
        &lab.run("explain Samples.java:Racy --model jmm --state r1=1,r2=0").exits(0).stdout,
        "allows r1=1 r2=0",
    );
    assert_contains(&lab.run("explain Samples.java").exits(2).stderr, "FILE.java:CLASS");
    assert_contains(&lab.run("check Samples.java:Nothing").exits(2).stderr, "its tests are Samples.Racy");
}

#[test]
fn a_folder_gives_its_java_tests_only_if_it_has_no_others() {
    let lab = Lab::new();
    lab.file("d/Samples.java", FILE).file("d/Other.java", "class Other {}");
    assert_eq!(lab.run("allowed d --model sc --format json").records().len(), 8);
    lab.file("d/t.litmus", "C t {} P0 {}");
    assert_eq!(lab.run("allowed d --model sc --format json").exits(0).records().len(), 1);
}

#[test]
fn what_is_emitted_for_jcstress_reads_back_as_passing() {
    let lab = Lab::new();
    lab.run("emit --as jcstress Java.SB+volatile Java.MP+rel+acq Java.Updates Java.Synchronized --out src")
        .exits(0);
    let records = lab.run("check src --model-time 1m --format json").exits(0).records();
    assert!(
        records.len() == 4 && records.iter().all(|record| record["impossible"] == json!([])),
        "{records:?}"
    );
}

fn graded(class: &str) -> Lab {
    let lab = Lab::new();
    let path = format!("{}/tests/grades/{class}.java", env!("CARGO_MANIFEST_DIR"));
    lab.file("T.java", std::fs::read(path).unwrap());
    lab
}

#[test]
fn grades_are_joined_and_inherited_as_in_jcstress() {
    for (class, status) in
        [("MetaAccepts", 0), ("MetaForbids", 1), ("InheritedGrades", 0), ("LastDefault", 1)]
    {
        graded(class).run("check T.java").exits(status);
    }
    assert_contains(&graded("DeadId").run("check T.java").stderr, "the id \"0,0\" matches no result");

    // Of two grades for one id the first counts, and those of the meta class come first.
    let lab = graded("MetaForbids");
    lab.file(
        "T.java",
        lab.read("T.java").replace("(expect = ACCEPTABLE)", "(id = {\"0, 0\", \".*\"}, expect = ACCEPTABLE)"),
    );
    lab.run("check T.java").exits(0);
}

#[test]
fn a_run_fails_on_an_outcome_that_the_class_forbids() {
    let lab = graded("ForbiddenSeen");
    let output = lab.run("run T.java -n 1k --out store").exits(1);
    assert_contains(&output.stdout, "FAILS: an outcome that the class forbids was seen");
    let record = lab.run("report store --format json").exits(1).record();
    assert_eq!(record["grade"], "fail");
    assert_eq!(record["hardware"]["forbidden_outcomes"], record["hardware"]["iterations"]);
    assert_contains(&lab.run("report store --format junit").exits(1).stdout, "<failure");
    assert_contains(&lab.run("report store").exits(1).stdout, "An outcome that the class forbids was seen");
    lab.run("run T.java -n 1k --out store --resume").exits(1);
}

#[test]
fn an_interesting_outcome_is_a_target_and_no_bug() {
    let lab = graded("ReadyFlag");
    assert_eq!(lab.answers("T.java", "jmm,sc")["jmm"]["observation"], "sometimes");
    assert_eq!(lab.answers("T.java", "jmm,sc")["sc"]["observation"], "never");
    lab.run("check T.java").exits(0);
}
