//! What a run on a JVM reports and stores.

use std::fs;

use serde_json::json;

use crate::common::{Lab, assert_contains, assert_lacks};

pub const TESTS: crate::Tests = crate::tests![
    the_reference_depends_on_the_test,
    a_batch_takes_one_javac_and_one_jvm_and_is_cached,
    results_of_a_jvm_are_kept_apart_from_all_others,
    a_compiler_that_is_off_is_reported_as_untested,
    what_a_jvm_cannot_do_is_refused_by_name,
];

fn the_reference_depends_on_the_test() {
    let lab = Lab::with_cases();
    let tests =
        "mp-plain Java.Synchronized Java.StartJoin Java.MP+opaque Java.MP+fences Java.Updates double-checked";
    let records = lab.run(&format!("run --on jvm {tests} --time 1ms --format json")).exits(0).records();
    let references: Vec<_> = records.iter().map(|record| record["reference"].as_str().unwrap()).collect();
    assert_eq!(references, ["jmm", "jmm", "jmm", "java9", "java9", "java9", "java9"]);
    assert!(records[0]["models"]["x86-tso"].is_null());
    // Later JVMs have two more.
    let flags = records[0]["jvm"]["stress_flags"].as_array().unwrap();
    assert_eq!(flags[..4], ["StressLCM", "StressGCM", "StressIGVN", "StressCCP"]);
    assert_eq!(records[0]["hardware"]["pinned"], cfg!(target_os = "linux"));

    // The reference that is not needed is not said to be inapplicable.
    let record =
        lab.run("run --on jvm Java.MP+fences --time 1ms --model x86-tso --format json").exits(0).record();
    assert_eq!(Vec::from_iter(record["models"].as_object().unwrap().keys()), ["java9", "x86-tso"]);
    assert_eq!(record["models"]["x86-tso"]["verdict"], "undecided");
}

fn a_batch_takes_one_javac_and_one_jvm_and_is_cached() {
    let lab = Lab::with_cases().with_own_cache();
    let counts = || {
        let log = lab.run("run --on jvm sb-plain mp-plain Java.SB+volatile --time 1ms -v").exits(0).stderr;
        ["javac built", "starting a JVM"].map(|event| log.matches(event).count())
    };
    assert_eq!([counts(), counts()], [[1, 1], [0, 1]]);
    for jar in
        lab.files_in("cache").iter().filter(|file| file.extension().is_some_and(|ending| ending == "jar"))
    {
        fs::write(jar, "damaged").unwrap();
    }
    assert_eq!(counts(), [1, 1]);
}

fn results_of_a_jvm_are_kept_apart_from_all_others() {
    let lab = Lab::with_cases();
    let run = |options: &str| {
        lab.run(&format!("run sb-plain mp-plain --time 1ms --out store --resume {options}")).exits(0).stderr
    };
    for options in ["", "--on jvm --shard 1/2", "--on jvm --shard 2/2", "--on jvm --jvm-args -Xmx200m"] {
        assert_lacks(&run(options), "came from the store");
    }
    assert_contains(&run("--on jvm"), "2 results came from the store");
    lab.run("run sb-plain --on jvm --time 1ms --out store").exits(0);

    let records =
        lab.run("report store --require-complete --format json --html page.html").exits(0).records();
    let mut of_sb: Vec<_> = records.iter().filter(|record| record["test"] == "sb-plain").collect();
    // Runs that start within one second are read in any order.
    of_sb.sort_by_key(|record| record["jvm"]["arguments"].as_array().map(Vec::len));
    let summary =
        |record: &&serde_json::Value| (record["jvm"]["arguments"].clone(), record["runs"].as_u64().unwrap());
    assert_eq!(
        Vec::from_iter(of_sb.iter().map(summary)),
        [(json!(null), 1), (json!([]), 2), (json!(["-Xmx200m"]), 1)]
    );
    let tiers = of_sb[1]["hardware"]["tiers"].as_object().unwrap();
    assert_eq!(
        of_sb[1]["hardware"]["iterations"],
        tiers.values().map(|count| count.as_u64().unwrap()).sum::<u64>()
    );
    assert_contains(
        of_sb[2]["hardware"]["histogram"][0]["rerun"].as_str().unwrap(),
        "--on jvm --jvm-args -Xmx200m --jit ",
    );
    let page = fs::read_to_string(lab.path("page.html")).unwrap();
    assert_contains(&page, of_sb[1]["jvm"]["version"].as_str().unwrap());
    assert_contains(&page, "most often with --jit");
}

fn a_compiler_that_is_off_is_reported_as_untested() {
    let lab = Lab::new();
    lab.file("t", "Java t { x = 0; } Thread0 { x = 1; } exists (x=1)");
    let run = |options: &str, status| {
        lab.run(&format!("run --on jvm t --time 1ms --model sc --strict {options}")).exits(status).stdout
    };
    run("", 0);
    assert_contains(&run("--jvm-args -Xint", 3), "Untested: nothing ran under C1 and C2");
    assert_contains(&run("--jvm-args -XX:TieredStopAtLevel=1", 3), "Untested: nothing ran under C2");
    assert_contains(&run("--jvm-args -XX:-TieredCompilation", 3), "Untested: nothing ran under C1.");
    assert_contains(&run("--jvm-args -XX:-WhiteBoxAPI", 3), "cannot be told which compiler to use");
}

fn what_a_jvm_cannot_do_is_refused_by_name() {
    let lab = Lab::with_cases();
    let mapped = lab.run("check sb-plain --run --on jvm --mapping cookbook").exits(2);
    assert_contains(&mapped.stderr, "--mapping cannot go with it");
    let sums = "r = (r * 123457 + 654321 ^ r >> 3) * 77777 + 99999;".repeat(3000);
    lab.file(
        "huge",
        format!("Java huge {{ long x; }} Thread0 {{ long r = x; {sums} x = r; }} locations [x]"),
    );
    let refusals = [
        ("huge --expect sc --model sc", "too large for a JVM"),
        ("sb-plain --jvm-args -XX:+NoSuchFlag", "NoSuchFlag"),
        ("sb-plain --jit c2 --jvm-args -Xint", "--jit asks for `c2`, but this JVM offers only interpreter"),
        ("sb-plain --jit c1,c2,c2", "--jit has 3 parts, but the test has 2 threads"),
        ("sb-plain --expect x86-tso", "cannot judge a JVM"),
        ("sb-plain --mapping bmm", "--mapping cannot go with it"),
        ("abba", "even under SC"),
    ];
    for (arguments, cause) in refusals {
        assert_contains(&lab.run(&format!("run --on jvm {arguments}")).exits(2).stderr, cause);
    }
    let records =
        lab.run("run --on jvm SB C.MP+relaxed sb-plain --time 1ms --format json").exits(2).records();
    assert_contains(records[1]["not_run"].as_str().unwrap(), "a JVM runs only Java tests");
    assert!(records[2]["hardware"].is_object());
}
