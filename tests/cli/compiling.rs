//! `compile`, `run --cc` and `study compilers`, with the rustc that builds the tests.
//!
//! A fault is planted by a wrapper that edits rustc's assembly, so nothing here needs a compiler to have a bug.

use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::common::{Lab, Output, assert_contains, cpus, seen};

const SB: &str = "Rust SB { AtomicI32 x; AtomicI32 y; }
P0 { x.store(1, SeqCst); let a = y.load(SeqCst); }
P1 { y.store(1, SeqCst); let b = x.load(SeqCst); }
exists (0:a=0 /\\ 1:b=0)";

/// Has the test, and `./faulty`, a rustc whose assembly goes through this script of sed's.
fn lab_with(edit: &str) -> Lab {
    let lab = Lab::new();
    let script = format!(
        "#!/bin/sh\nrustc -O \"$@\" || exit\nwhile [ $# -gt 1 ]; do [ \"$1\" = -o ] && sed -i '{edit}' \"$2\"; shift; done; exit 0\n"
    );
    lab.file("sb.litmus", SB).file("faulty", script);
    std::fs::set_permissions(lab.path("faulty"), std::fs::Permissions::from_mode(0o755)).unwrap();
    lab
}

fn with_cc(lab: &Lab, arguments: &str, commands: &[&str]) -> Output {
    Output::of(lab.command(arguments).args(commands.iter().flat_map(|command| ["--cc", command])))
}

#[test]
fn a_dropped_barrier_is_a_miscompilation_in_every_format_and_its_control_is_right() {
    let lab = lab_with("s/xchgl/movl/");
    let both = ["./faulty", "rustc -O"];
    let records = with_cc(&lab, "compile sb.litmus --format json", &both).exits(1).records();
    assert_eq!([&records[0]["result"], &records[1]["result"]], ["miscompiled", "right"]);
    assert_eq!(records[0]["added"], json!([[0, 0]]));
    let text = with_cc(&lab, "compile sb.litmus", &both).exits(1).stdout;
    for part in ["MISCOMPILES SB", "x.store(1, SeqCst);", "movl", "Added: 0:a=0 1:b=0", "rf (reads-from)"] {
        assert_contains(&text, part);
    }
    assert_contains(
        &with_cc(&lab, "compile sb.litmus --format junit", &both).exits(1).stdout,
        r#"tests="2" failures="1""#,
    );
}

#[test]
fn every_level_of_optimisation_is_read_and_what_is_kept_is_a_test() {
    let lab = lab_with("");
    let levels = ["rustc", "rustc -Copt-level=1", "rustc -Copt-level=z"];
    with_cc(&lab, "compile sb.litmus --out kept", &levels).exits(0);
    let kept = lab.run("allowed kept --model x86-tso --format json").exits(0).records();
    assert_eq!(kept.len(), 3);
    assert!(kept.iter().all(|record| record["models"]["x86-tso"]["states"].as_array().unwrap().len() == 3));
}

#[test]
fn what_cannot_be_read_or_proves_nothing_is_never_a_pass() {
    for (edit, cause) in [
        ("s/xchgl/crc32l/", "crc32"),
        ("s/xchgl.*/callq elsewhere/", "elsewhere"),
        ("s/xchgl.*/.byte 144/", "data"),
    ] {
        assert_contains(&with_cc(&lab_with(edit), "compile sb.litmus", &["./faulty"]).exits(2).stderr, cause);
    }
    let lab = lab_with("s/xchgl.*/ud2/");
    assert_ne!(with_cc(&lab, "compile sb.litmus --format json", &["./faulty"]).record()["result"], "right");
    lab.file("racy.litmus", "Rust racy { static mut x: i32 = 0; } P0 { unsafe { x = 1; } } P1 { let a = unsafe { x }; } exists (1:a=1)");
    assert_contains(&with_cc(&lab, "compile racy.litmus", &["rustc -O"]).exits(3).stdout, "proves nothing");
    assert_contains(&with_cc(&lab, "compile SB", &["rustc -O"]).exits(2).stderr, "compiles only Rust");
    assert_contains(&with_cc(&lab, "compile sb.litmus", &["./absent"]).exits(2).stderr, "does not start");
}

#[test]
fn an_added_hang_is_a_miscompilation() {
    let lab = lab_with("s/^.*xchgl.*/1: jmp 1b/");
    let record = with_cc(&lab, "compile sb.litmus --format json", &["./faulty"]).exits(1).record();
    assert_ne!(record["added_hangs"], json!([]));
}

#[test]
fn a_run_is_of_the_compilers_code_and_is_kept_apart_from_ours() {
    // Every store now writes 2, which shows at once and on any number of CPUs.
    let lab = lab_with("s/movl\\s*$1,/movl $2,/");
    let record =
        with_cc(&lab, "run sb.litmus -n 10k --format json --out store", &["./faulty"]).exits(1).record();
    assert_eq!(record["reference"], "cpp20");
    assert!(seen(&record).iter().all(|state| state.contains('2')), "{record}");
    assert_contains(record["rerun"].as_str().unwrap(), "--cc ./faulty");
    lab.run("run sb.litmus -n 10k --out store").exits(0);
    let merged = lab.run("report store --format json").exits(1).records();
    assert_eq!(merged.iter().filter(|record| record["compiler"].is_string()).count(), 1);
    assert_eq!(merged.len(), 2);
    for refused in ["--mapping cookbook", "--expect x86-tso", "--shrink"] {
        with_cc(&lab, &format!("run sb.litmus {refused}"), &["rustc -O"]).exits(2);
    }
}

#[test]
fn the_study_finds_a_planted_fault_and_names_its_cause() {
    let lab = lab_with("s/lock\\s*xorl/xorl/");
    let study = with_cc(&lab, "study compilers --format json", &["./faulty"]).exits(1).stdout;
    let figures = &serde_json::from_str::<serde_json::Value>(&study).unwrap()["claims"][0]["figures"];
    assert!(
        figures["causes"].as_array().unwrap().contains(&json!("an update orders too little")),
        "{figures}"
    );
    assert_eq!([&figures["unread"], &figures["undecided"]], [0, 0]);
}

const ADD_ZERO: &str = "C add-zero { }
P0 (atomic_int* x, atomic_int* y, atomic_int* z) {
  atomic_store_explicit(x, 1, memory_order_relaxed);
  atomic_fetch_add_explicit(z, 0, memory_order_acq_rel);
  int a = atomic_load_explicit(y, memory_order_relaxed);
}
P1 (atomic_int* x, atomic_int* y, atomic_int* z) {
  atomic_store_explicit(y, 1, memory_order_relaxed);
  atomic_fetch_add_explicit(z, 1, memory_order_acq_rel);
  int b = atomic_load_explicit(x, memory_order_relaxed);
}
exists (0:a=0 /\\ 1:b=0)";

#[test]
#[ignore = "needs clang 19 and gcc"]
fn clang_19_drops_an_addition_of_zero_and_gcc_does_not() {
    let lab = Lab::new();
    lab.file("t.litmus", ADD_ZERO);
    with_cc(&lab, "compile t.litmus", &["clang-19 -O2"]).exits(1);
    with_cc(&lab, "compile t.litmus", &["gcc -O2", "gcc -O0", "clang-19 -O0"]).exits(0);
    with_cc(&lab, "run t.litmus", &["gcc -O2"]).exits(0);
    if cpus().len() < 2 {
        return eprintln!("SKIPPED: one CPU cannot show the miscompilation");
    }
    let is_seen = || {
        with_cc(&lab, "run t.litmus --time 1s --format json", &["clang-19 -O2"]).record()["grade"] == "fail"
    };
    assert!((0..120).any(|_| is_seen()));
}
