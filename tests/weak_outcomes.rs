//! Tests that need threads to overlap. They run one at a time, and are reported as ignored with one CPU.

mod common;

use std::time::{Duration, Instant};

use common::{Lab, Output, allowed, assert_contains, cpus, seen};
use libtest_mimic::{Arguments, Trial};
use serde_json::Value;

const DEADLINE: Duration = Duration::from_secs(120);

fn main() {
    let tests: [(&str, fn()); _] = [
        ("a_soak_sees_weak_executions_and_no_violation", a_soak_sees_weak_executions_and_no_violation),
        ("a_soak_catches_each_planted_fault", a_soak_catches_each_planted_fault),
        ("a_soak_shrinks_what_sc_forbids", a_soak_shrinks_what_sc_forbids),
        ("a_run_convicts_and_shrinks_without_a_set", a_run_convicts_and_shrinks_without_a_set),
        ("no_early_stop_comes_before_a_violation", no_early_stop_comes_before_a_violation),
        ("an_early_stop_waits_for_the_control", an_early_stop_waits_for_the_control),
        ("a_byte_is_forwarded_from_a_wider_store", a_byte_is_forwarded_from_a_wider_store),
        ("a_lost_wakeup_is_a_finding_about_the_test", a_lost_wakeup_is_a_finding_about_the_test),
        ("a_twin_fires_and_counts_for_nothing", a_twin_fires_and_counts_for_nothing),
        ("a_read_gets_between_two_stores_to_one_line", a_read_gets_between_two_stores_to_one_line),
        ("the_studies_see_what_x86_shows", the_studies_see_what_x86_shows),
        ("only_full_barriers_stop_store_buffering", only_full_barriers_stop_store_buffering),
        ("the_mapping_decides_whether_x86_keeps_to_bmm_o", the_mapping_decides_whether_x86_keeps_to_bmm_o),
        ("store_buffering_shows_and_is_no_failure", store_buffering_shows_and_is_no_failure),
        ("a_soak_with_streams_breaks_tso_and_not_x86", a_soak_with_streams_breaks_tso_and_not_x86),
        ("a_small_test_keeps_its_unusual_accesses", a_small_test_keeps_its_unusual_accesses),
        (
            "the_atomicity_study_sees_tears_only_without_a_promise",
            the_atomicity_study_sees_tears_only_without_a_promise,
        ),
        ("store_buffering_violates_sc", store_buffering_violates_sc),
        ("non_temporal_message_passing_raises_the_alarm", non_temporal_message_passing_raises_the_alarm),
        ("std_atomics_and_32_bit_tests_show_it_too", std_atomics_and_32_bit_tests_show_it_too),
        ("a_folded_test_shows_its_weak_state", a_folded_test_shows_its_weak_state),
        ("two_cpus_show_all_states_of_four_threads", two_cpus_show_all_states_of_four_threads),
        ("folding_fakes_no_violation", folding_fakes_no_violation),
    ];
    let can_overlap = cfg!(target_arch = "x86_64") && cpus().len() >= 2;
    let trial = |(name, test): (&str, fn())| {
        let run = move || {
            test();
            Ok(())
        };
        Trial::test(name, run).with_ignored_flag(!can_overlap)
    };
    libtest_mimic::run(
        &Arguments { test_threads: Some(1), ..Arguments::from_args() },
        tests.map(trial).into(),
    )
    .exit();
}

/// Repeats a short run until one shows what is wanted.
fn first_sighting(lab: &Lab, arguments: &str, status: i32, is_wanted: impl Fn(&Output) -> bool) -> Output {
    first_output(lab, &format!("run --time 50ms {arguments}"), status, is_wanted)
}

/// The wanted run must exit with `status`. If that is 0, so must every run before it: a retry may hide no alarm.
fn first_output(lab: &Lab, command: &str, status: i32, is_wanted: impl Fn(&Output) -> bool) -> Output {
    let start = Instant::now();
    loop {
        let output = lab.run(command);
        let output = if status == 0 { output.exits(0) } else { output };
        if is_wanted(&output) {
            return output.exits(status);
        }
        assert!(start.elapsed() < DEADLINE, "not seen:\n{}{}", output.stdout, output.stderr);
    }
}

fn shows_target(output: &Output) -> bool {
    output.record()["hardware"]["positive"].as_u64().unwrap() > 0
}

fn two_cpus() -> String {
    format!("--cpus {},{}", cpus()[0], cpus()[1])
}

fn store_buffering_shows_and_is_no_failure() {
    let output = Lab::new().run(&format!("run SB --until-covered --time {}s", DEADLINE.as_secs())).exits(0);
    assert_contains(&output.stdout, "SB matches x86-TSO and BMM_o");
    assert_contains(&output.stdout, ". SC forbids a state that was seen");
}

fn store_buffering_violates_sc() {
    let record = first_sighting(&Lab::new(), "SB --expect sc --format json", 1, shows_target).record();
    assert_eq!(
        [&record["models"]["sc"]["verdict"], &record["hardware"]["placement"]],
        ["violated", "parallel"]
    );
}

fn non_temporal_message_passing_raises_the_alarm() {
    // The missing file shows that status 1 wins over 2.
    let output =
        first_sighting(&Lab::new(), "MP+movnti missing", 1, |output| output.stdout.contains("FORBIDDEN"));
    assert_contains(&output.stdout, "MP+movnti VIOLATES");
    assert_contains(&output.stdout, "`x86` allows the state");
}

fn std_atomics_and_32_bit_tests_show_it_too() {
    let lab = Lab::new();
    lab.file(
        "intel",
        r"X86 t {} P0 | P1; MOV [x],$1 | MOV [y],$1; MOV EAX,[y] | MOV EAX,[x]; exists (0:EAX=0 /\ 1:EAX=0)",
    );
    for test in ["SB+rel+acq", "intel"] {
        first_sighting(&lab, &format!("{test} --format json"), 0, shows_target);
    }
}

fn a_folded_test_shows_its_weak_state() {
    let record =
        first_sighting(&Lab::new(), &format!("RWC --format json {}", two_cpus()), 0, shows_target).record();
    assert_eq!(record["hardware"]["placement"], "folded");
}

/// P0 holds its store back while the other CPU runs a part of P1, all of P2 and P3, and the rest of P1.
fn two_cpus_show_all_states_of_four_threads() {
    let lab = Lab::new();
    lab.file(
        "t",
        "X86 t {} P0 | P1 | P2 | P3; MOV [x],1 | MOV [y],1 | MOV EAX,[y] | MOV EAX,[z];
         MOV EAX,[y] | MOV EAX,[w] | MOV [z],1 | MOV [w],1; | MOV EBX,[x] | | ;
         locations [0:EAX; 1:EAX; 1:EBX; 2:EAX; 3:EAX]",
    );
    let command =
        format!("run t --until-covered --time {}s --format json {}", DEADLINE.as_secs(), two_cpus());
    let record = lab.run(&command).exits(0).record();
    assert_eq!(
        [&record["hardware"]["placement"], &record["models"]["x86-tso"]["verdict"]],
        ["folded", "exact"]
    );
    assert!(seen(&record).len() > allowed(&record, "sc").len());
}

/// Without the fence between folded threads, store forwarding shows IRIW's target within these iterations.
fn folding_fakes_no_violation() {
    let record = Lab::new().run(&format!("run IRIW -n 5M --format json {}", two_cpus())).exits(0).record();
    assert!(seen(&record).is_subset(&allowed(&record, "sc")));
}

fn the_mapping_decides_whether_x86_keeps_to_bmm_o() {
    let lab = Lab::new();
    for mapping in ["rust", "cookbook"] {
        let record = first_sighting(
            &lab,
            &format!("Java.SB+plain+volatile --mapping {mapping} --format json"),
            0,
            shows_target,
        )
        .record();
        assert_eq!(record["models"]["bmm-o"]["verdict"], "violated");
    }
    lab.run("run Java.SB+plain+volatile --mapping bmm --expect bmm-o").exits(0);
}

fn only_full_barriers_stop_store_buffering() {
    let result = |output: &Output, primitive: &str| {
        let record = output.records().into_iter().find(|record| record["primitive"] == primitive).unwrap();
        record["tests"]["sb"]["result"].clone()
    };
    let command = "fences --only sfence,mfence,lock-or,after-store --time 1s --format json";
    let shows_both = |output: &Output| ["none", "sfence"].iter().all(|weak| result(output, weak) == "seen");
    let output = first_output(&Lab::new(), command, 0, shows_both);
    assert_eq!(["mfence", "lock-or"].map(|full| result(&output, full)), ["stopped"; 2]);
}

fn a_twin_fires_and_counts_for_nothing() {
    let has_fired =
        |output: &Output| output.record()["hardware"]["control"]["positive"].as_u64().unwrap() > 0;
    let record = first_sighting(&Lab::new(), "SB+mfences --format json", 0, has_fired).record();
    assert!(seen(&record).is_subset(&allowed(&record, "sc")));
}

fn a_read_gets_between_two_stores_to_one_line() {
    let lab = Lab::new();
    lab.file("t", r"X86 t {} P0 | P1; MOV [x],1 | MOV [x],3; MOV [x],2 | MOV EAX,[x]; exists (1:EAX=1)");
    lab.file(
        "source",
        "Rust t {} P0 { x.store(1, Relaxed); x.store(2, Relaxed); }
         P1 { x.store(3, Relaxed); let r = x.load(Relaxed); } exists 1:r=1",
    );
    // Without switches, only a stall parts the two stores.
    for test in ["t", "source"] {
        first_sighting(&lab, &format!("{test} --no-lever switches --format json"), 0, shows_target);
    }
}

fn the_studies_see_what_x86_shows() {
    let lab = Lab::new();
    let stands = |claim: usize, standing: &'static str| {
        move |output: &Output| output.record()["claims"][claim]["standing"] == standing
    };
    let iriw = "study iriw --time 600ms --format json";
    first_output(&lab, iriw, 0, stands(3, "holds"));
    first_output(&lab, &format!("{iriw} --expect sc"), 1, stands(0, "fails"));
    let tso = "study tso --size 4 --random 0 --time 1s --format json";
    // In so short a study some test may run too briefly, which leaves a claim untested.
    first_output(&lab, tso, 0, |output| stands(1, "holds")(output) && stands(3, "holds")(output));
    first_output(&lab, &format!("{tso} --expect sc"), 1, stands(1, "fails"));
}

/// The run stops at the first hang.
fn a_lost_wakeup_is_a_finding_about_the_test() {
    let lab = Lab::with_cases();
    let output = lab.run(&format!("run lost-wakeup --time {}s --out store", DEADLINE.as_secs())).exits(2);
    assert_contains(&output.stdout, "lost-wakeup HANGS on this machine: after ");
    assert_contains(&output.stdout, "P0 was still spinning at line 6");
    assert_eq!(output.stderr, "");
    let record = lab.run("report store --format json").exits(2).record();
    assert_eq!(record["hardware"]["hang"], serde_json::json!([{"thread": 0, "line": 6}]));
    assert!(seen(&record).is_subset(&allowed(&record, "x86-tso")));
}

fn a_byte_is_forwarded_from_a_wider_store() {
    first_sighting(&Lab::new(), "SB+wide-to-narrow --format json", 0, |output| {
        output.record()["hardware"]["positive"] != 0
    });
}

/// Every run must convict the machine, so there is no second try. The last test is folded on two CPUs.
fn no_early_stop_comes_before_a_violation() {
    let lab = Lab::new();
    let seconds = DEADLINE.as_secs();
    for test in ["MP+movnti", "R --expect sc", "RWC --expect sc"] {
        for stop in [format!("--until-covered --time {seconds}s"), format!("--total-time {seconds}s")] {
            for _ in 0..8 {
                lab.run(&format!("run {test} {stop} --model sc {}", two_cpus())).exits(1);
            }
        }
    }
}

fn an_early_stop_waits_for_the_control() {
    let command =
        format!("run SB+mfences --until-covered --time {}s --strict --format json", DEADLINE.as_secs());
    let hardware = Lab::new().run(&command).exits(0).record()["hardware"].take();
    assert!(hardware["control"]["positive"].as_u64() >= Some(4), "{hardware}");
    assert!(hardware["bursts"].as_u64() >= Some(litmuslab_harness::chance::FAIR_BURSTS), "{hardware}");
}

fn a_soak_sees_weak_executions_and_no_violation() {
    for options in ["--expect bmm-o", "--threads 5"] {
        let command = format!("soak --time 300ms {} {options} --format json", two_cpus());
        let is_weak = |output: &Output| output.record()["weak"].as_u64() > Some(0);
        let record = first_output(&Lab::new(), &command, 0, is_weak).record();
        assert_eq!(record["undecided"], 0);
        assert_eq!(record["caveats"].to_string().contains("Folded"), options == "--threads 5");
    }
}

/// Gives the one violation that a soak stops at, which its reference must forbid as a test and as a trace.
fn first_violation(lab: &Lab, options: &str, reference: &str) -> Value {
    let command =
        format!("soak --time {}s {options} --expect {reference} --out d --format json", DEADLINE.as_secs());
    let [violation] =
        lab.run(&command).exits(1).record()["violations"].as_array().unwrap().clone().try_into().unwrap();
    let [file, execution] = ["file", "execution"].map(|field| violation[field].as_str().unwrap());
    assert_eq!(violation["test"], lab.read(file));
    assert_eq!(lab.answers(file, reference)[reference]["observation"], "never");
    lab.run(&format!("check {execution} --model {reference}")).exits(1);
    violation
}

fn a_soak_catches_each_planted_fault() {
    for fault in ["fence", "lock", "movnti"] {
        let lab = Lab::new();
        let violation = first_violation(&lab, &format!("--fault {fault}"), "x86-tso");
        assert_eq!(violation["trial"]["positive"], 0);
        assert_contains(&lab.run("report d --strict").exits(0).stdout, "does not count against the machine");
    }
}

fn a_soak_with_streams_breaks_tso_and_not_x86() {
    let lab = Lab::new();
    let file = first_violation(&lab, "--with movnti", "x86-tso")["file"].take();
    assert_eq!(lab.answers(file.as_str().unwrap(), "x86")["x86"]["observation"], "sometimes");
    let with_all = "--with vector,string,movnti,misaligned";
    let record = lab.run(&format!("soak --time 1s {with_all} --format json")).exits(0).record();
    assert!(record["reference"] == "x86" && record["undecided"] == 0, "{record}");
    first_violation(&Lab::new(), &format!("{with_all} --fault movnti"), "x86");
}

fn a_small_test_keeps_its_unusual_accesses() {
    for (with, instruction) in [("vector", "movups"), ("string", "rep "), ("misaligned", "+7)")] {
        let command =
            format!("soak --time 100ms --with {with} --expect sc --keep-going --size 32 --format json");
        first_output(&Lab::new(), &command, 1, |output| {
            let violations = output.record()["violations"].take();
            let mut tests = violations.as_array().unwrap().iter().filter(|found| found["trial"].is_object());
            tests.any(|found| found["test"].as_str().unwrap().contains(instruction))
        });
    }
}

fn the_atomicity_study_sees_tears_only_without_a_promise() {
    let has_torn = |output: &Output| output.record()["claims"][1]["standing"] == "holds";
    let record = first_output(&Lab::new(), "study atomicity --time 1s --format json", 0, has_torn).record();
    let rows = record["tables"][0]["rows"].as_array().unwrap();
    let promised = rows.iter().filter(|row| row[2] == "atomic").map(|row| format!("{} {}", row[0], row[1]));
    assert!(promised.eq([1, 2, 4, 8, 16].map(|bytes| format!(r#""{bytes}" "natural""#))), "{rows:?}");
    assert_eq!(rows.len(), 24);
}

fn a_soak_shrinks_what_sc_forbids() {
    let lab = Lab::new();
    let file = first_violation(&lab, &two_cpus(), "sc")["file"].take();
    assert_eq!(lab.answers(file.as_str().unwrap(), "x86-tso")["x86-tso"]["observation"], "sometimes");
    assert_contains(&lab.run("report d").exits(1).stdout, "VIOLATES SC");

    let command =
        format!("soak --time 200ms {} --expect sc --keep-going --out all --format json", two_cpus());
    let has_classic = |output: &Output| {
        let is_classic = |found: &Value| {
            found["name"] == "SB"
                && found["count"].as_u64() > Some(1)
                && found["trial"]["positive"].as_u64() > Some(0)
        };
        output.record()["violations"].as_array().unwrap().iter().any(is_classic)
    };
    let record = first_output(&lab, &command, 1, has_classic).record();
    let counts =
        record["violations"].as_array().unwrap().iter().map(|found| found["count"].as_u64().unwrap());
    assert_eq!(record["weak"], counts.sum::<u64>());
}

fn a_run_convicts_and_shrinks_without_a_set() {
    let lab = Lab::with_cases();
    let has_failed = |output: &Output| output.status != 0;
    first_sighting(&lab, "large --model sc --expect sc --model-time 500ms --out d", 1, has_failed);
    lab.run("report d --model sc --model-time 500ms").exits(1);
    for (test, reference, name, part) in
        [("large", "x86-tso", "MP+", "movnti"), ("Java.SB+plain+volatile", "bmm-o", "SB+", "getVolatile")]
    {
        let command = format!(
            "{test} --model {reference} --expect {reference} --model-time 1s --shrink --out e --format json"
        );
        let record = first_sighting(&lab, &command, 1, has_failed).record();
        let violation = &record["violations"][0];
        assert!(
            violation["name"].as_str().unwrap().starts_with(name) && violation["accesses"] == 4,
            "{violation}"
        );
        assert_contains(&lab.read(violation["file"].as_str().unwrap()), part);
    }
}
